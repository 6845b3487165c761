"""What a single cell or column name looks like. Loose on purpose: the strict reading comes later."""

import re
from enum import Enum
from functools import lru_cache

from service.formats.name_matching import fold
from service.tables.spellings import MONTH, tidy

MISSING = frozenset(
    {
        "",
        "-",
        "--",
        "---",
        "\u2013",
        "\u2014",
        "?",
        ".",
        "\\n",
        "missing",
        "mm",
        "nat",
        "nil",
        "no data",
        "nodata",
        "none",
    }
    | {
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "<na>",
        "#na",
        "#n/a",
        "#n/a n/a",
        "n/d",
        "#n/d",
        "#nv",
        "n.v.",
        "k.a.",
        "#n/b",
        "#i/t",
    }
    | {"nan", "-nan", "+nan", "nan(ind)", "-nan(ind)", "1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind", "null", "(null)"}
    | {"#value!", "#div/0!", "#num!", "#ref!", "#name?", "#null!", "#wert!", "#zahl!", "#bezug!", "#valeur!"}
    | {"inf", "-inf", "+inf", "infinity", "-infinity"}
)
"""In lower case."""

_PLAIN_NUMBER = re.compile(r"[-+]?\d+([.,]\d*)?")
_PLAIN_DATE = re.compile(r"\d{4}-\d\d-\d\d(?!\d)")
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’\s]*([eEdD][-+]?\d+)?")
_DATE = re.compile(
    r"\d{4}[-/._] ?\d\d?[-/._] ?\d\d?(?!\d)"
    r"|(1[89]|2[01])\d\d \d\d? \d\d?(?!\d)"
    r"|\d\d?[-/.] ?\d\d?[-/.] ?(\d{4}|\d\d)(?!\d)"
    r"|\d\d?[ _]\d\d?[ _]((19|20)\d\d(?!\d)|\d\d[ _]\d\d?:)|[0-3]\d [0-3]\d \d\d$"
    r"|(19|20)\d\d[-/ ][0-3]\d\d[t ]\d\d?:"
    rf"|\d{{1,4}}[-/._ ]*({MONTH})[-/._, ]*\d\d"
    rf"|({MONTH})[-/._ ]+\d\d?[-/._, ]+\d\d"
)
_CLOCK = re.compile(
    r"(\d\d?:\d\d?(:\d\d?([.,]\d+)?)?|\d\d?(\.\d\d){0,2}(?= ?[ap]m)) ?([ap]m)? ?(z|[a-z]{2,4}t|utc|mes?z)?"
    r" ?([-+]\d\d?:?(\d\d)?)?"
)
_DIGITS_AND_CLOCK = re.compile(r"\d{6,14}|\d{6}[-_ ]\d{1,3}")
_LONGEST_STAMP = 80
_TIME_NAME = re.compile(
    r"t|ts|dt|utc|.*(timestamp|datetime|dateandtime|zeitstempel|zeitpunkt|horodat).*|(unix|epoch|elapsed|excel|posix).*"
    r"|(local|sample|log|utc)?(time|date|datum|zeit|uhrzeit|tid|dato|fecha|hora|temps|heure|tijd)"
    r"(utc|local|s|ms|sec|seconds|min|h|hours|unix|epoch|excel|serial|elapsed)?|seconds|secs"
)
TURBINE_WORD = (
    r"(wind)?turb(ine|ina|in)?|wtg|wt|wea|wec|wka|asset|anlagen?|windenergieanlage|[eé]olienne|aerogenerador"
    r"|aerogerador|aerogeneratore|mølle|vindmølle|türbin|турбина|вэу|风机|机组|風車|号機"
)
_LABEL = (
    r"name|id|identifier|no|nr|num|number|nummer|code|label|tag|serial|sn|serien|key|title|ref|alias|bezeichnung"
    r"|nom|nombre|nome|navn|n[uú]m[eé]ro|编号|名称"
)
_TURBINE_NAME = re.compile(
    rf"({TURBINE_WORD})({_LABEL}){{0,3}}|({_LABEL}){{1,2}}(of|de|del|der|du)?({TURBINE_WORD})"
    r"|(unit|station|device|machine|plant|system)(name|id|no|nr|num|number|nummer|code|label|tag|serial)"
    r"|station|device|machine"
)
TURBINE_LABEL = re.compile(r"(?<![^\W_])(wtg?|wea|wec|wka|(wind ?)?turbine?)[-_ #]?[a-z]?\d+(?![^\W_])", re.IGNORECASE)
"""A name such as WT01 or Turbine 7, which can hardly be anything but a turbine's."""


class Kind(Enum):
    EMPTY = "empty"
    NUMBER = "number"
    DATE = "date"
    CLOCK = "clock"
    TEXT = "text"


@lru_cache(maxsize=4096)
def _kind_of_shape(cell: str) -> Kind:
    text = tidy(cell)
    if _DATE.match(text) and not _DIGITS_AND_CLOCK.fullmatch(cell):
        return Kind.DATE
    if _CLOCK.fullmatch(text):
        return Kind.CLOCK
    return Kind.NUMBER if _NUMBER.fullmatch(cell) else Kind.TEXT


def kind_of(cell: str) -> Kind:
    if _PLAIN_NUMBER.fullmatch(cell):
        return Kind.NUMBER if len(cell) < 64 else Kind.TEXT
    if _PLAIN_DATE.match(cell):
        return Kind.DATE
    if cell.lower() in MISSING:
        return Kind.EMPTY
    if len(cell) > _LONGEST_STAMP or not re.search(r"\d", cell):
        return Kind.TEXT
    # The digits of a clock or a fraction do not change the kind, so most cells of a column share one entry.
    return _kind_of_shape(re.sub(r"(?<=:)\d\d|(?<=\.)\d{5,}(?=[eE])", lambda digits: "0" * len(digits[0]), cell))


def usual_kind(cells: list[str]) -> Kind:
    """Finds the commonest kind of the filled cells; in a tie, anything but text."""
    kinds = [kind_of(cell) for cell in cells if cell.lower() not in MISSING]
    return max(Kind, key=kinds.count)


@lru_cache(maxsize=4096)
def bare(name: str) -> str:
    """Folds a column's name, and strips its unit and punctuation."""
    return re.sub(r"\W", "", fold(re.sub(r"[(\[].*", "", name[:200])))


@lru_cache(maxsize=4096)
def names_time(name: str) -> bool:
    """Tells whether a column's name suggests a time. A capital T alone is a temperature."""
    return bool(_TIME_NAME.fullmatch(bare(name))) and not re.match(r"T\s*($|[(\[])", name)


@lru_cache(maxsize=4096)
def names_turbine(name: str) -> bool:
    """Tells whether a column's name says that it holds the turbines' names."""
    return bool(_TURBINE_NAME.fullmatch(bare(name)))
