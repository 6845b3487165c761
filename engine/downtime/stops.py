"""The stops in a turbine's status log, each with its end, whichever way the log gives that."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Bools, Ints
from engine.base.sharding import JobData
from engine.downtime import status_words
from engine.downtime.log_coverage import covered_time
from engine.downtime.spans import DAY_US, HOUR_US, NEVER, Spans, first_of_runs
from engine.downtime.status_log import NO_END, UPTIME, Entry, Interpreter, Reading, StatusLog
from engine.turbines.status_rules import Category

RULES_VERSION = 4
"""Raise this when a change here or in the words gives other stops, so that stored ones are found anew."""
_LATE = 2**62
_FEW_ROWS, _FEW_STOPS = 50, 3
_ALARM_BEFORE_US, _ALARM_AFTER_US = 10_000_000, 2_000_000


class Cause(NamedTuple):
    """The alarm or state of a stop."""

    code: str
    message: str
    category: Category
    subassembly: str | None


class Repair(NamedTuple):
    """A row of a logbook."""

    start_us: int
    end_us: int
    """The same as the start, if the logbook gives no duration."""
    cause: Cause
    component: str


class LoggedStops(JobData):
    """All that a turbine's log says of its downtime. The stops are in order of their start, and may overlap."""

    start_us: list[int]
    end_us: list[int]
    cause: list[int]
    """Each stop's place in `causes`."""
    causes: list[Cause]
    open: list[int]
    """The stops whose end is not in the log. They last to the end of its export."""
    covered: tuple[list[int], list[int]]
    """The starts and the ends of the time in which every stop is known."""
    repairs: list[Repair]
    logbook: tuple[list[int], list[int]]
    """The starts and the ends of the time that the logbooks spanned."""


@dataclass(frozen=True)
class _Rows:
    log: StatusLog
    readings: list[Reading]

    def where(self, **wanted: object) -> Bools:
        """Marks the rows whose entry or reading has these values."""
        chosen = [
            all(getattr(entry if name == "form" else reading, name) == value for name, value in wanted.items())
            for entry, reading in zip(self.log.entries, self.readings, strict=True)
        ]
        return np.array(chosen, dtype=np.bool_)[self.log.entry]

    def saying(self, field: str, test: Callable[[str], bool]) -> Bools:
        """Marks the rows whose plain words in a field pass a test."""
        passed = [test(status_words.plain(getattr(entry, field) or "")) for entry in self.log.entries]
        return np.array(passed, dtype=np.bool_)[self.log.entry]

    def next_start(self, among: Bools) -> Ints:
        """The start of the next row `among` these, for each row. Rows of one second keep the file's order."""
        starts = np.where(among, self.log.start_us, _LATE)
        return np.append(np.minimum.accumulate(starts[::-1])[::-1][1:], _LATE)[: starts.size]


def _cause(entry: Entry, reading: Reading) -> Cause:
    told = entry.message or entry.status or entry.component or entry.category or ""
    return Cause(entry.code or "", told, reading.category, reading.subassembly)


def _next_of_its_kind(log: StatusLog, among: Bools) -> Ints:
    """The start of the next row with the same words: an alarm cannot come again before it has gone."""
    following, rows = np.full(among.size, _LATE), np.flatnonzero(among)
    rows = rows[np.argsort(log.entry[rows], kind="stable")]
    same = log.entry[rows[1:]] == log.entry[rows[:-1]]
    following[rows[:-1][same]] = log.start_us[rows[1:][same]]
    return following


def _shower_ends(rows: _Rows, alarms: Bools, running: Bools) -> Ints:
    """The rows' ends, where alarms last until the turbine runs again, if the log says so after each shower.

    It does if such a row mostly comes within the hour; or else between each shower and the next, and seldom otherwise.
    """
    start, end, again = rows.log.start_us, rows.log.end_us, rows.next_start(running)
    restarts = running & ~rows.saying("message", status_words.is_calm)
    if not (alarms.any() and restarts.any()):
        return end
    restart = rows.next_start(restarts)
    firsts = np.flatnonzero(first_of_runs(start[alarms], end[alarms], 0))
    answer = np.maximum.reduceat(restart[alarms], firsts)
    lags = answer - np.maximum.reduceat(end[alarms], firsts)
    prompt = np.quantile(lags, 0.75) <= HOUR_US
    answers = np.unique(answer[answer < _LATE]).size
    showers = first_of_runs(start[alarms], end[alarms], HOUR_US)[restart[alarms] < _LATE].sum()
    alternate = 2 * answers >= showers and 3 * answers >= 2 * np.unique(start[restarts]).size
    alternate &= answers >= _FEW_STOPS or lags[answer < _LATE].max(initial=0) <= DAY_US
    if not (prompt or alternate or rows.where(meaning="running", evidence="rule").any()):
        return end
    return np.where(alarms & (restart < _LATE), np.maximum(again, end), end)


def _alarms_of_bare_stops(rows: _Rows, bare: Bools) -> Ints:
    """The row that names each row's cause. A row that says only "Stop" follows its alarm within seconds."""
    log, cause = rows.log, np.arange(bare.size)
    if not bare.any():
        return cause
    unread = rows.where(meaning="message", evidence="none")
    for alarms in (
        unread & rows.saying("message", status_words.is_fault),
        unread & (log.end_us != NO_END),
    ):  # one that was reset is surer
        if (found := np.flatnonzero(alarms)).size:
            stops = np.flatnonzero(bare)
            first = found[
                log.start_us[found].searchsorted(log.start_us[stops] - _ALARM_BEFORE_US).clip(max=found.size - 1)
            ]
            lead = log.start_us[stops] - log.start_us[first]
            near = (lead <= _ALARM_BEFORE_US) & (lead >= -_ALARM_AFTER_US)
            cause[stops[near]] = first[near]
    return cause


def _with_ends_of_twins(log: StatusLog, stop: Bools) -> Ints:
    """The rows' ends, where a stop without one has that of the same stop from an export with other columns."""
    end, ended = log.end_us.copy(), np.flatnonzero(stop & (log.end_us != NO_END))
    starts = log.start_us[ended]
    unended = np.flatnonzero(stop & (log.end_us == NO_END) & np.isin(log.start_us, starts))
    lows, highs = (starts.searchsorted(log.start_us[unended] + past) for past in (0, 1))
    for row, low, high in zip(unended.tolist(), lows.tolist(), highs.tolist(), strict=True):
        own = log.entries[log.entry[row]]
        for twin in ended[low:high][:_FEW_ROWS].tolist():
            other = log.entries[log.entry[twin]]
            names = [pair for pair in ((own.code, other.code), (own.message, other.message)) if None not in pair]
            if len(names) == 1 and len(set(names[0])) == 1 and (own.code, own.message) != (other.code, other.message):
                end[row] = log.end_us[twin]
    return end


def _ends(rows: _Rows, stop: Bools, running: Bools, lost: Bools) -> tuple[Ints, Bools]:
    """Each row's end, or `_LATE`; and the stops whose end is unknown although the log goes on."""
    log, given = rows.log, rows.log.end_us != NO_END
    alarms = stop & given & rows.where(form="alarms") & ~rows.saying("status", lambda words: words.startswith("stop"))
    # Where lack of wind comes and goes as an alarm of its own, it also does so while the turbine stands.
    restarts = running & ~(rows.saying("message", status_words.is_calm) & np.isin(log.entry, log.entry[given]))
    end = np.where(given, _shower_ends(rows, alarms, running), rows.next_start(restarts))
    states = ~given & rows.where(form="states")
    end = np.where(states | (lost & ~given), rows.next_start(stop | running | lost), end)
    unended = stop & ~given & ~states
    end = np.where(unended & (end == _LATE), _next_of_its_kind(log, stop), end)
    # Without rows for running, only the stops that came and went since show that the turbine has run again.
    later = np.append(log.start_us[stop & given], _LATE)
    later = later[later.searchsorted(log.start_us + DAY_US)]
    unknown = unended & (later < end) & (not restarts.any())
    return np.where(unknown, later, end), unknown


def _listed(spans: Spans) -> tuple[list[int], list[int]]:
    return spans.start.tolist(), spans.end.tolist()


def _repairs(rows: _Rows) -> list[Repair]:
    log, found = rows.log, []
    for row in np.flatnonzero(rows.where(form="logbook", meaning="stop")).tolist():
        entry, start = log.entries[log.entry[row]], int(log.start_us[row])
        cause = _cause(entry, rows.readings[log.entry[row]])
        found.append(Repair(start, max(int(log.end_us[row]), start), cause, entry.component or ""))
    return found


def find_stops(log: StatusLog, interpreter: Interpreter) -> LoggedStops:
    """Find a turbine's stops, and the time that its log covers.

    A stop lasts to its own end; a state until the next one; and an alarm, or a stop without an end, until the turbine
    runs again. A loss of communication is a hole in the log only if the turbine wrote nothing meanwhile.
    """
    rows = _Rows(log, [interpreter(entry) for entry in log.entries])
    statuses = ~rows.where(form="logbook")
    stop, running, lost = (rows.where(meaning=meaning) & statuses for meaning in ("stop", "running", "no_data"))
    log = replace(log, end_us=_with_ends_of_twins(log, stop))
    rows = replace(rows, log=log)
    start, (end, unknown) = log.start_us, _ends(rows, stop, running, lost)
    is_open = end == _LATE
    exports = covered_time(log.exported, start[statuses], Spans.of(start[stop], end[stop]))
    export_end = np.append(exports.end, 0)[exports.end.searchsorted(start)]
    end = np.where(is_open, np.maximum(export_end, start), end)
    stop &= ~unknown
    stopped = Spans.of(start[stop], end[stop])
    written = start[stop | running]
    lost &= written.searchsorted(end - 60_000_000) <= written.searchsorted(start + 60_000_000)
    holes = Spans.of(start[lost | unknown], end[lost | unknown]) - stopped
    closed = (stop | (running & rows.where(form="states"))) & (log.end_us != NO_END)
    covered = (exports | Spans.of(start[closed], end[closed])) - holes

    bare = stop & rows.where(evidence="text", form="alarms") & rows.saying("message", status_words.is_bare_stop)
    entry = log.entry[_alarms_of_bare_stops(rows, bare)][stop]
    used, cause = np.unique(entry, return_inverse=True)
    causes = [_cause(log.entries[index], rows.readings[index]) for index in used.tolist()]
    return LoggedStops.model_construct(
        start_us=start[stop].tolist(),
        end_us=end[stop].tolist(),
        cause=cause.tolist(),
        causes=[own._replace(category="uncategorised") if own.category in UPTIME else own for own in causes],
        open=np.flatnonzero(is_open[stop]).tolist(),
        covered=_listed(covered),
        repairs=_repairs(rows),
        logbook=_listed(log.logbook),
    )


def tells_stops(log: StatusLog, interpreter: Interpreter) -> bool:
    """Whether the log gives a way to tell its stops from its messages, and when they end."""
    rows = _Rows(log, [interpreter(entry) for entry in log.entries])
    statuses = ~rows.where(form="logbook")
    stop, running = rows.where(meaning="stop") & statuses, rows.where(meaning="running")
    told = ~(rows.where(evidence="none") | rows.where(evidence="text"))
    if stop.any() and not running.any() and (log.end_us[stop] == NO_END).all():
        # A first export may end in its first stop.
        vague = rows.where(evidence="none", category="uncategorised")
        return bool(stop.sum() <= _FEW_STOPS and not vague[stop].any() and (told[stop].all() or stop.size <= _FEW_ROWS))
    return bool(
        2 * told[statuses].sum() >= statuses.sum()
        or rows.where(evidence="rule", meaning="stop").any()
        or (running.any() and (stop.any() or not rows.where(evidence="none").any()))
        # A short one may have no stop at all.
        or (stop.size <= _FEW_ROWS and (interpreter.names_stops or running.any()) and not _lone_faults(rows).any())
    )


def _lone_faults(rows: _Rows, stopped: Spans = NEVER) -> Bools:
    """Marks the messages that read like faults, and lasted for over an hour outside the stops."""
    start, end = rows.log.start_us, np.maximum(rows.log.end_us, rows.log.start_us)
    faults = rows.where(meaning="message", evidence="none") & rows.saying("message", status_words.is_fault)
    return faults & (end - start - stopped.within(start, end) > HOUR_US)


def unread_words(log: StatusLog, interpreter: Interpreter) -> Counter[str]:
    """The number of rows with each of the words whose meaning is only a guess.

    They are unknown statuses, categories and states; and, unless rules name the stops, faults that stop nothing.
    """
    rows = _Rows(log, [interpreter(entry) for entry in log.entries])
    unread = Counter[str]()
    lone = _lone_faults(rows) & (not interpreter.names_stops)
    if lone.any():
        stops = find_stops(log, interpreter)
        lone = _lone_faults(rows, Spans.of(np.array(stops.start_us, np.int64), np.array(stops.end_us, np.int64)))
    counts, faults = (np.bincount(own, minlength=len(log.entries)).tolist() for own in (log.entry, log.entry[lone]))
    # Where statuses tell the stops, a row of another status may be a warning that only carries a stop's category.
    by_status = rows.where(form="alarms", meaning="stop", evidence="status").any()
    for entry, reading, count, lone_count in zip(log.entries, rows.readings, counts, faults, strict=True):
        if reading[:3] == ("stop", "none", "uncategorised"):
            unread[entry.status or entry.message or entry.code or ""] += count
        elif by_status and reading[:2] == ("stop", "category") and entry.status:
            unread[entry.status] += 0 if status_words.category_named(status_words.plain(entry.status)) else count
        elif reading[:2] == ("message", "none"):
            words = entry.status or entry.category
            unread[words or entry.message or ""] += count if words else lone_count
    return +unread
