"""Weighing the readings of a file's time by their columns' names, and by how their times run on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from engine.base.arrays import Bools, Ints
from engine.base.model import Notice
from service.formats.problems import Problem
from service.tables import counted_time
from service.tables.cells import Kind
from service.tables.dates import rough_stamps
from service.tables.grid import Grid
from service.tables.options import ReadOptions, unreadable
from service.tables.steps import DAY, HOUR, MINUTE, SECOND, orderliness, regularity
from service.tables.time_columns import Columns
from service.tables.time_names import name_weight, names_any_time, names_duration, names_end
from service.tables.time_sources import TimeSource

_TRIAL_ROWS = 5000
_MOST_READINGS = 16
_NEAR_TIE = 1.5
_QUARTER = 15 * MINUTE


@dataclass(frozen=True)
class Trial:
    """A reading, tried on the first rows."""

    source: TimeSource
    times: Ints
    readable: Bools
    absolute: bool
    """The times are in UTC whatever the zone: they have offsets, count from 1970, or are called UTC."""
    elapsed: bool = False

    @property
    def known(self) -> Ints:
        return self.times[self.readable]

    @property
    def is_daily(self) -> bool:
        return not self.source.clock and not (self.known % (12 * HOUR)).any() and np.ptp(self.known % DAY) == 0

    def lead(self, other: "Trial") -> Ints:
        """Gives the distinct amounts by which these times are ahead of the other's, to the second."""
        return np.unique((self.times - other.times + SECOND // 2)[self.readable & other.readable] // SECOND * SECOND)

    def repeats(self, other: "Trial") -> bool:
        """Tells whether this says nothing that the other does not: it has the same times, or only their days."""
        lead = self.lead(other)
        if self.elapsed or other.elapsed:
            return lead.size == 1
        return bool(lead.size) and (not lead.any() or (self.is_daily and lead[0] >= -DAY and lead[-1] <= 0))

    def is_zone_away(self, other: "Trial") -> bool:
        """Tells whether one has the other's times in UTC."""
        lead = self.lead(other)
        apart = 0 < lead.size <= 2 and not (lead % _QUARTER).any() and np.abs(lead).max() <= 14 * HOUR
        return bool(apart) and self.absolute != other.absolute


def _try(grid: Grid, source: TimeSource, heads: dict[int, pl.Series], options: ReadOptions) -> Trial | None:
    loaded, labels = [heads[index] for index in source.indices], " ".join(source.labels(grid))
    in_utc = bool(re.search(r"(utc|gmt)(?! ?[-+]\d)", labels, re.IGNORECASE))
    if source.numeric:
        try:
            rows, counted, unit = counted_time.read_counts(grid, source, loaded, options)
        except Problem:
            return None
        times, readable = np.zeros(loaded[0].len(), dtype=np.int64), np.zeros(loaded[0].len(), dtype=np.bool_)
        times[rows], readable[rows] = counted, True
        return Trial(source, times, readable, in_utc or unit.startswith("epoch"), counted_time.is_elapsed(unit))
    text, _ = source.text(grid, loaded)
    stamps, readable = rough_stamps(text, options.date_order or source.declared_order(grid))
    if not readable.any() or 2 * readable.sum() < text.count():
        return None
    return Trial(source, stamps.microseconds, readable, in_utc or bool(stamps.zoned[readable].all()))


def _by_names(grid: Grid, trial: Trial) -> float:
    source = trial.source
    date = grid.names[source.date[0]]
    weight = name_weight(date) + trial.absolute / 2 - 2 * source.guessed
    if not source.clock:
        return weight - 1.8 * (trial.is_daily and not any(":" in cell for cell in grid.seen(source.date[0])[:1]))
    clock = grid.names[source.clock[0]]
    beside = min(abs(source.clock[0] - index) for index in source.date) == 1
    return weight + 0.6 * (name_weight(clock) - 3) + 0.5 * beside - 2 * (names_end(date) != names_end(clock))


def _score(grid: Grid, trial: Trial, most_distinct: int) -> float:
    """Adds the evidence of the names to that of the times: that they are there, differ, and run on in regular steps."""
    times = trial.known
    steps = 2.5 * regularity(times) + 1.5 * orderliness(times) + 4 * np.unique(times).size / most_distinct
    return _by_names(grid, trial) + steps + 4 * float(trial.readable.mean())


def _is_other_event(grid: Grid, source: TimeSource) -> bool:
    return any(name_weight(grid.names[index]) < -1 for index in source.indices)


def _in_utc(grid: Grid, trials: Sequence[Trial], options: ReadOptions) -> Trial:
    """Prefers the twin in UTC to the best reading, unless the user has given the zone of the local one."""
    best = trials[0]
    for other in trials[1:]:
        plain = not _is_other_event(grid, other.source) and not names_end(other.source.name(grid))
        if plain and other.is_zone_away(best) and other.absolute == (options.timezone is None):
            return other
        if plain and best.is_daily and not other.is_daily and best.repeats(other) and not other.source.clock:
            return other
    return best


def _tie(grid: Grid, best: Trial, rival: Trial) -> None:
    """Refuses two rival series. A list of events with several dates is left to the route, as it needs no time."""
    first, second = best.source, rival.source
    message = f"Both {first.name(grid)!r:.80} and {second.name(grid)!r:.80} could be the time, and they differ."
    if min(regularity(best.known), regularity(rival.known)) >= 0.8 and best.known.size > 3:
        raise unreadable(f"{message} Choose with 'time_column'.", "time_column")
    grid.notices.append(Notice(code="several_time_columns", message=f"{message} Choose with 'time_column'."))


def _shows_clock_of(grid: Grid, index: int, cells: pl.Series, best: Trial) -> bool:
    text, _ = TimeSource((index,), (index,)).on_days(grid, pl.repeat("1970-01-01", cells.len(), eager=True), [cells])
    stamps, readable = rough_stamps(text, None)
    lead = np.unique((stamps.microseconds - best.times)[readable & best.readable] % DAY)
    return not best.is_daily and 0 < lead.size <= 2 and not (lead % _QUARTER).any()


def _report_unused(columns: Columns, source: TimeSource, unused: Sequence[int]) -> None:
    grid = columns.grid
    if unused:
        listed = ", ".join(f"{grid.names[index] or index + 1!r:.60}" for index in unused[:4])
        message = (
            f"{source.name(grid)!r:.100} was taken as the time, not {listed}. If that is wrong, give 'time_column'."
        )
        doubtful = (_is_other_event(grid, source) or columns.lacks_clock(source)) and any(
            names_any_time(grid.names[index]) for index in unused
        )
        grid.notices.append(Notice(code="several_time_columns" if doubtful else "time_column_assumed", message=message))
    elif source.guessed:
        message = f"{source.name(grid)!r:.100} was taken as the time by its regular steps. If not, give 'time_column'."
        grid.notices.append(Notice(code="time_column_assumed", message=message))


def _unread(columns: Columns, source: TimeSource) -> list[int]:
    """Finds the columns that are called a time and hold digits, but in no form that is read."""
    return [
        index
        for index, kind in columns.kinds.items()
        if kind is Kind.TEXT
        and index not in source.indices
        and names_any_time(columns.names[index])
        and not names_duration(columns.names[index])
        and any(re.search(r"\d\d", cell) for cell in columns.seen(index)[:3])
    ]


def choose_source(columns: Columns, options: ReadOptions) -> TimeSource | None:
    """Chooses the time among all readings. A near tie is refused, and a column of other times is reported."""
    grid, sources = columns.grid, columns.sources()
    if not sources:
        return None
    timely = {*columns.dates, *columns.clocks, *(index for source in sources for index in source.indices)}
    if len(sources) == 1 and timely <= set(sources[0].indices):
        _report_unused(columns, sources[0], _unread(columns, sources[0]))
        return sources[0]
    sources = sorted(sources, key=lambda source: _is_other_event(grid, source))[:_MOST_READINGS]
    needed = sorted({*columns.clocks[:4], *(index for source in sources for index in source.indices)})
    heads = {index: cells.head(_TRIAL_ROWS) for index, cells in zip(needed, grid.columns(needed), strict=True)}
    trials = [trial for source in sources if (trial := _try(grid, source, heads, options))]
    if not trials:
        return sources[0]  # whose fault is then reported with its place
    most = max(np.unique(trial.known).size for trial in trials)
    scores = {trial.source: _score(grid, trial, most) for trial in trials}
    trials.sort(key=lambda trial: -scores[trial.source])
    best = _in_utc(grid, trials, options)
    explained = set(best.source.indices)
    for other in trials:
        twin = other.is_zone_away(best) and not _is_other_event(grid, other.source)
        if twin or other.repeats(best):
            explained.update(other.source.indices)
        elif scores[trials[0].source] - scores[other.source] < _NEAR_TIE and not best.repeats(other):
            _tie(grid, best, other)
            return best.source
    explained.update(
        index
        for index in columns.clocks[:4]
        if index not in explained and _shows_clock_of(grid, index, heads[index], best)
    )
    guesses = {index for source in sources if source.guessed for index in source.indices} - {*columns.dates}
    tried = {index for trial in trials for index in trial.source.indices}
    guesses |= {index for index in columns.dates if index not in tried and not name_weight(grid.names[index])}
    _report_unused(columns, best.source, sorted(timely - explained - guesses) + _unread(columns, best.source))
    return best.source
