"""What a single cell or column name looks like. Loose on purpose: the strict reading comes later."""

import re
from enum import Enum

from service.formats.name_matching import fold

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

_WORD = r"[^\W\d_]{3,10}"
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’\s]*([eEdD][-+]?\d+)?")
_DATE = re.compile(
    rf"({_WORD}\.?,?\s+)?("
    r"\d{4}[-/.年]\s?\d\d?[-/.月]\s?\d\d?(?!\d)"
    r"|\d\d?[-/.]\s?\d\d?[-/.]\s?(\d{4}|\d\d)(?!\d)"
    r"|\d{8}[Tt _]\d"
    rf"|\d{{1,4}}(st|nd|rd|th)?[-/. ]*{_WORD}[-/., ]*\d\d"
    rf"|{_WORD}[-/. ]+\d\d?(st|nd|rd|th)?[-/., ]+\d\d)"
)
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?\s*(z|utc|gmt)?([-+]\d\d:?(\d\d)?)?", re.IGNORECASE)
_TIME_NAME = re.compile(
    r"t|ts|dt|utc|.*(timestamp|datetime|dateandtime|zeitstempel|zeitpunkt|horodat).*|(unix|epoch|elapsed|excel|posix).*"
    r"|(local|sample|log|utc)?(time|date|datum|zeit|uhrzeit|tid|dato|fecha|hora|temps|heure|tijd)"
    r"(utc|local|s|ms|sec|seconds|min|h|hours|unix|epoch|excel|serial|elapsed)?|seconds|secs"
)
TURBINE_WORD = (
    r"(wind)?turb(ine|ina)?|wtg|wt|wea|wec|asset|anlage|windenergieanlage|[eé]olienne|aerogenerador|mølle|vindmølle"
)
_LABEL = r"name|id|no|nr|num|number|nummer|code|label|tag|serial"
_TURBINE_NAME = re.compile(
    rf"({TURBINE_WORD})({_LABEL})?|(unit|station|device|machine|plant|system)({_LABEL})|station|device|machine"
)


class Kind(Enum):
    EMPTY = "empty"
    NUMBER = "number"
    DATE = "date"
    CLOCK = "clock"
    TEXT = "text"


def kind_of(cell: str) -> Kind:
    if cell.lower() in MISSING:
        return Kind.EMPTY
    if _DATE.match(cell):
        return Kind.DATE
    if _CLOCK.fullmatch(cell):
        return Kind.CLOCK
    return Kind.NUMBER if len(cell) < 64 and _NUMBER.fullmatch(cell) else Kind.TEXT


def usual_kind(cells: list[str]) -> Kind:
    """Finds the commonest kind of the filled cells; in a tie, anything but text."""
    kinds = [kind_of(cell) for cell in cells if cell.lower() not in MISSING]
    return max(Kind, key=kinds.count)


def bare(name: str) -> str:
    """Folds a column's name, and strips its unit and punctuation."""
    return re.sub(r"\W", "", fold(re.sub(r"[(\[].*", "", name[:200])))


def names_time(name: str) -> bool:
    """Tells whether a column's name suggests a time. A capital T alone is a temperature."""
    return bool(_TIME_NAME.fullmatch(bare(name))) and not re.match(r"T\s*($|[(\[])", name)


def names_turbine(name: str) -> bool:
    """Tells whether a column's name says that it holds the turbines' names."""
    return bool(_TURBINE_NAME.fullmatch(bare(name)))
