"""Weighing the readings of a file's time by their columns' names, and by how their times run on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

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
from service.tables.steps import DAY, HOUR, MINUTE, SECOND, orderliness, regularity, steps_of, usual
from service.tables.time_columns import Columns
from service.tables.time_names import (
    name_weight,
    names_any_time,
    names_clock,
    names_day_alone,
    names_duration,
    names_end,
)
from service.tables.time_sources import TimeSource

_TRIAL_ROWS = 5000
_MOST_READINGS = 16
_NEAR_TIE = 1.5
_IN_UTC = re.compile(r"(utc|gmt)(?! ?[-+]\d)", re.IGNORECASE)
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
    timed: bool = False
    """The column is meant to have a time of day, so a single midnight is no bare date."""

    @property
    def known(self) -> Ints:
        return self.times[self.readable]

    @property
    def is_daily(self) -> bool:
        if self.timed and np.ptp(self.known) == 0:
            return False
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

    def is_close_to(self, other: "Trial") -> bool:
        """Tells whether the two differ by too little for the choice to matter much, as a server's and a logger's do."""
        lead, step = np.abs(self.lead(other)), usual(steps_of(self.known)) or 10 * MINUTE
        return bool(lead.size) and lead.max() <= min(step / 10, MINUTE)

    def is_other_clock(self, other: "Trial") -> bool:
        """Tells whether the two join one date with clocks in different zones, of which only one can belong to it."""
        lead = np.unique(self.lead(other) % DAY)
        is_pair = self.source.date == other.source.date and self.absolute != other.absolute
        return is_pair and bool(self.source.clock) and 0 < lead.size <= 2 and not (lead % _QUARTER).any()

    def is_zone_away(self, other: "Trial") -> bool:
        """Tells whether one has the other's times in UTC."""
        lead = self.lead(other)
        apart = 0 < lead.size <= 2 and not (lead % _QUARTER).any() and np.abs(lead).max() <= 14 * HOUR
        return bool(apart) and self.absolute != other.absolute


def _is_timed(grid: Grid, index: int) -> bool:
    return any(":" in cell for cell in grid.seen(index)[:1]) and not names_day_alone(grid.names[index])


def _try(grid: Grid, source: TimeSource, heads: dict[int, pl.Series], options: ReadOptions) -> Trial | None:
    loaded, labels = [heads[index] for index in source.indices], " ".join(source.labels(grid))
    in_utc = bool(_IN_UTC.search(labels))
    if source.numeric:
        try:
            rows, counted, unit = counted_time.read_counts(grid, source, loaded, options)
        except Problem:
            return None
        times, readable = np.zeros(loaded[0].len(), dtype=np.int64), np.zeros(loaded[0].len(), dtype=np.bool_)
        times[rows], readable[rows] = counted, True
        is_epoch = unit.startswith("epoch")
        return Trial(source, times, readable, in_utc or is_epoch, counted_time.is_elapsed(unit), timed=is_epoch)
    text, _ = source.text(grid, loaded)
    stamps, readable = rough_stamps(text, options.date_order or source.declared_order(grid))
    if not readable.any() or 2 * readable.sum() < text.count():
        return None
    absolute = in_utc or bool(stamps.zoned[readable].all())
    return Trial(source, stamps.microseconds, readable, absolute, timed=_is_timed(grid, source.date[0]))


def _is_mismatched(grid: Grid, source: TimeSource) -> bool:
    """Tells whether a local date is joined with a clock in UTC, or the other way round, where the file has both."""
    dates = {bool(_IN_UTC.search(name)) for name in grid.names if names_day_alone(name)} if source.clock else set()
    own = {bool(_IN_UTC.search(grid.names[index])) for index in (*source.date[:1], *source.clock[:1])}
    return len(dates) > 1 and len(own) > 1


def _is_beside(source: TimeSource) -> bool:
    return any(abs(clock - index) == 1 for clock in source.clock[:1] for index in source.date)


def _by_names(grid: Grid, trial: Trial, best_clock: float) -> float:
    source = trial.source
    date = grid.names[source.date[0]]
    weight = name_weight(date) + trial.absolute / 2 - 2 * source.guessed
    if not source.clock:
        return weight - 1.8 * (trial.is_daily and not trial.timed)
    clock = grid.names[source.clock[0]]
    weight -= 3 * _is_mismatched(grid, source)
    weight -= 1.25 * (name_weight(clock) < best_clock)
    return (
        weight + 0.6 * (name_weight(clock) - 3) + 0.5 * _is_beside(source) - 2 * (names_end(date) != names_end(clock))
    )


def _score(grid: Grid, trial: Trial, most_distinct: int, best_clock: float) -> float:
    """Adds the evidence of the names to that of the times: that they are there, differ, and run on in regular steps."""
    times = trial.known
    steps = 2.5 * regularity(times) + 1.5 * orderliness(times) + 4 * np.unique(times).size / most_distinct
    if most_distinct < 3 and not trial.is_daily:  # too few for steps, but a logger keeps to round minutes
        steps += 0.75 * (not (times % MINUTE).any())
    return _by_names(grid, trial, best_clock) + steps + 4 * float(trial.readable.mean())


def _is_other_event(grid: Grid, source: TimeSource) -> bool:
    return any(name_weight(grid.names[index]) < -1 for index in source.indices)


def _in_utc(grid: Grid, trials: Sequence[Trial], options: ReadOptions) -> Trial:
    """Prefers the twin in UTC to the best reading, unless the user has given the zone of the local one."""
    best = trials[0]
    for other in trials[1:]:
        plain = not _is_other_event(grid, other.source) and not names_end(other.source.name(grid))
        plain &= not _is_mismatched(grid, other.source)
        if plain and other.is_zone_away(best) and other.absolute == (options.timezone is None):
            return other
        if plain and other.is_other_clock(best) and not other.is_zone_away(best):
            return max(best, other, key=lambda trial: (orderliness(trial.known), _is_beside(trial.source)))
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
    times, readable = TimeSource((index,), (index,)).clocks_alone(grid, cells)
    lead = np.unique((times - best.times)[readable & best.readable] % DAY)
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
        if len(grid.sample) < 3 and len(source.indices) == 1 and not _is_timed(grid, source.date[0]):
            doubtful |= any(columns.kinds[index] is Kind.TEXT and names_clock(grid.names[index]) for index in unused)
        grid.notices.append(Notice(code="several_time_columns" if doubtful else "time_column_assumed", message=message))
    elif source.guessed:
        message = f"{source.name(grid)!r:.100} was taken as the time by its values alone. If not, give 'time_column'."
        if columns.may_be_minutes(source.indices[-1]):
            message = f"{grid.names[source.indices[-1]]!r:.60} was read as hours. If it is hhmm, write all four digits."
        grid.notices.append(Notice(code="time_column_assumed", message=message))


def _unread(columns: Columns, source: TimeSource) -> list[int]:
    """Finds the columns that are called a time and hold digits, but in no form that is read."""
    lacks_clock = not (source.clock or source.numeric or _is_timed(columns.grid, source.date[0]))
    return (columns.doubtful_clocks if lacks_clock else []) + [
        index
        for index, kind in columns.kinds.items()
        if kind is Kind.TEXT
        and index not in (*source.indices, *columns.clocks)
        and names_any_time(columns.names[index])
        and not names_duration(columns.names[index])
        and any(re.search(r"\d\d", cell) for cell in columns.seen(index)[:3])
    ]


def _may_be_a_length(grid: Grid, best: Trial) -> bool:
    """Tells whether a clock that nothing vouches for, one a day and within its first hours, could be a duration."""
    if not best.source.clock or name_weight(grid.names[best.source.clock[0]]) > 1:
        return False
    days, of_day = np.divmod(best.known, DAY)
    return np.unique(days).size == days.size and bool((of_day % MINUTE).any()) and of_day.max() < 2 * HOUR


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
    best_clock = max((name_weight(grid.names[index]) for t in trials for index in t.source.clock[:1]), default=0.0)
    scores = {trial.source: _score(grid, trial, most, best_clock) for trial in trials}
    trials.sort(key=lambda trial: -scores[trial.source])
    best = _in_utc(grid, trials, options)
    explained = set(best.source.indices)
    for other in trials:
        twin = (other.is_zone_away(best) or other.is_other_clock(best)) and not _is_other_event(grid, other.source)
        is_rival = scores[trials[0].source] - scores[other.source] < _NEAR_TIE
        if twin or other.repeats(best):
            explained.update(other.source.indices)
        elif is_rival and not (best.repeats(other) or best.is_close_to(other)):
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
    guesses |= {index for index in timely.intersection(columns.numbers) if not name_weight(grid.names[index])}
    source = replace(best.source, guessed=best.source.guessed or _may_be_a_length(grid, best))
    _report_unused(columns, source, sorted(timely - explained - guesses) + _unread(columns, source))
    return source
