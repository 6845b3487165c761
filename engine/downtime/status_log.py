"""A turbine's status log as it was exported, and what each of its rows means."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from engine.base.arrays import Ints
from engine.downtime import status_words
from engine.downtime.spans import Spans
from engine.downtime.status_words import plain
from engine.turbines.status_rules import Category, Meaning, StatusRule

Form = Literal["alarms", "states", "stops", "logbook"]
CAME, GONE = "came", "gone"
"""The forms under which the rows for an alarm's coming and going are stored. In pairs, they are `alarms`."""
NO_END = -1
UPTIME: tuple[Category, ...] = ("full_performance", "partial_performance")


class Entry(NamedTuple):
    """The words of a row. A field is None if the file has no such column, and empty if the cell is."""

    form: Form
    status: str | None
    category: str | None
    code: str | None
    message: str | None
    component: str | None


@dataclass(frozen=True)
class StatusLog:
    """One turbine's rows, in order of their start."""

    start_us: Ints
    end_us: Ints
    """`NO_END` where a row gives none."""
    entry: Ints
    """Each row's place in `entries`."""
    entries: Sequence[Entry]
    exported: Spans
    """The time that the exports of statuses and alarms spanned."""
    logbook: Spans
    """The time that the logbooks spanned."""

    def like(self, words: Sequence[str | None]) -> "StatusLog":
        """The rows from files of the same form and columns as the row with the words of this `Entry`."""
        given = [own is None for own in words]
        form = "alarms" if words[0] in (CAME, GONE) else words[0]
        alike = [entry.form == form and [own is None for own in entry] == given for entry in self.entries]
        kept = np.array(alike, dtype=np.bool_)[self.entry]
        return replace(self, start_us=self.start_us[kept], end_us=self.end_us[kept], entry=self.entry[kept])


class Reading(NamedTuple):
    """What a row means."""

    meaning: Meaning
    evidence: Literal["rule", "status", "category", "form", "text", "none"]
    category: Category
    subassembly: str | None


def _code(code: str | int) -> str:
    """A code without what a spreadsheet adds or drops."""
    text = "".join(str(code).casefold().split()).removesuffix(".0")
    return text.lstrip("0") or "0" if text.isdigit() else text


def _of_work(named: Category | None, status: str, message: str) -> Category:
    """The category of a logbook's row."""
    routine = status_words.is_routine(message)
    kind = named or status_words.category_named(status)
    return kind if kind and kind not in UPTIME else "scheduled_maintenance" if routine else "forced_outage"


@lru_cache(maxsize=65536)
def _by_words(form: Form, status: str, category: str | None, message: str, component: str) -> Reading:
    named = status_words.category_named(category) if category else None
    text = message if status_words.meaning_of_status(status) else f"{status} {message}".strip(" x") or message
    cause = status_words.category_of_cause(f"{status} {message}".removeprefix("stop ").strip())
    # A subassembly's name says whose fault a stop is, but not that the row is one.
    of_part: Category | None = "forced_outage" if status_words.subassembly_of(category or "") else None
    kind = named or (cause if category != "" else None) or of_part or "uncategorised"
    down: Category = "uncategorised" if kind in UPTIME else kind  # a stop is one, whatever a category of uptime says
    if kind == "partial_performance":  # curtailed to a standstill
        down = "requested_shutdown"
    part = next(filter(None, map(status_words.subassembly_of, (component, category or "", text))), None)
    said = status_words.meaning_of_text(message) or status_words.meaning_of_text(text)
    calm = status_words.is_calm(f"{category or ''} {text}")
    if form == "logbook":
        return Reading("stop", "form", _of_work(named, status, message), part)
    if meaning := status_words.meaning_of_status(status) or (
        not named and status_words.meaning_of_status(category or "")
    ):
        if meaning == "running" and status == "normal" and form == "alarms":  # a severity
            meaning = "message"
        derated = form == "states" and status_words.is_derated(status)
        if meaning in ("stop", "message") and (calm or derated or (meaning == "message" and said == "running")):
            meaning = "running"
        return Reading(meaning, "status", down, part)
    if named in UPTIME:
        runs = said == "running" or (form == "states" and "warn" not in (category or ""))
        return Reading("running" if runs else "message", "category", kind, part)
    if named and form == "alarms" and message.startswith(("warning ", "warnung ")):
        return Reading("message", "text", kind, part)
    if named:
        return Reading("running" if calm else "stop", "category", kind, part)
    if form == "stops":
        return Reading("running" if calm else "stop", "form", down, part)
    if said:
        return Reading(said, "text", kind, part)
    if form == "states" and kind in UPTIME and status_words.tells_of_stop(text):
        return Reading("stop", "text", down, part)
    if form == "states":
        return Reading("running" if kind in UPTIME else "stop", "none", kind, part)
    return Reading("message", "none", kind, part)


class Interpreter:
    """Reads the rows of a log by a turbine type's rules, and else by the usual words."""

    def __init__(self, rules: Sequence[StatusRule]) -> None:
        self._rules = [
            (rule, frozenset(map(_code, rule.codes)), [word.casefold() for word in rule.words]) for rule in rules
        ]
        self._known: dict[Entry, Reading] = {}
        self.names_stops = any(rule.meaning == "stop" or rule.category not in (None, *UPTIME) for rule in rules)

    def _matching(self, entry: Entry) -> list[StatusRule]:
        text = "\n".join(filter(None, (entry.status, entry.category, entry.message, entry.component))).casefold()
        code = _code(entry.code) if entry.code else None
        return [rule for rule, codes, words in self._rules if code in codes or any(word in text for word in words)]

    def __call__(self, entry: Entry) -> Reading:
        if entry not in self._known:
            self._known[entry] = self._read(entry)
        return self._known[entry]

    def _read(self, entry: Entry) -> Reading:
        category = None if entry.category is None else plain(entry.category)
        status, message, component = plain(entry.status or ""), plain(entry.message or ""), plain(entry.component or "")
        reading = _by_words(entry.form, status, category, message, component)
        if entry.form == "states" and not any(entry[1:]):
            reading = reading._replace(meaning="no_data")
        if not self._rules or not (rules := self._matching(entry)):
            return reading
        # Of each field, the first rule that gives it counts.
        meaning = next((rule.meaning for rule in rules if rule.meaning), None)
        kind = next((rule.category for rule in rules if rule.category), None)
        part = next((rule.subassembly for rule in rules if rule.subassembly), reading.subassembly)
        if not meaning and kind in UPTIME:
            meaning = "running" if entry.form == "states" or reading.meaning == "running" else "message"
        elif not meaning and kind and reading.evidence != "status":
            meaning = "stop"
        if meaning == "stop" and not kind and reading.category in UPTIME:
            kind = "uncategorised"
        return Reading(
            meaning or reading.meaning, "rule" if meaning else reading.evidence, kind or reading.category, part
        )
