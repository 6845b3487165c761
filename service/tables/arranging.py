"""Putting a grid's rows in order: each with its time in UTC and its turbine, and each signal in a column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from engine.base.arrays import Bools, Ints
from engine.base.errors import suggestion
from engine.base.model import Notice
from service.formats import name_matching
from service.tables.asides import TOTAL
from service.tables.corrections import correction_notices
from service.tables.grid import Grid, as_text
from service.tables.interleaving import interleaving_notices
from service.tables.local_time import to_utc
from service.tables.long_tables import (
    Column,
    Signals,
    find_signals,
    merged,
    names_quality,
    row_groups,
    signal_columns,
    split_turbines,
)
from service.tables.options import NONE, ReadOptions, unreadable
from service.tables.part_turbines import column_sets
from service.tables.timeline import Timeline, read_timeline
from service.tables.turbines import Turbines, find_turbines
from service.tables.typical_year import as_one_year

_TOTAL_LABEL = re.compile(r"(?i)^((daily|day|hourly|monthly|grand) |sub-?)?total:?$|^(zwischen|tages)?summe:?$")
_REPORT_CELLS = 50_000


@dataclass(frozen=True)
class TimeAxis:
    name: str
    sources: tuple[int, ...]
    microseconds: Ints
    elapsed: bool
    """Counted from zero, not from 1970."""
    corrections: Sequence[Notice] = ()
    """Warnings for a push, where earlier releases read the file's times otherwise."""


@dataclass(frozen=True)
class Arranged:
    """The `rows` of a grid that are read, with the time and the turbine of each."""

    grid: Grid
    rows: Ints
    time: TimeAxis | None
    turbines: Turbines | None

    @property
    def groups(self) -> Ints:
        return self.turbines.codes if self.turbines else np.zeros(self.rows.size, dtype=np.int64)

    def taken(self, places: Ints) -> "Arranged":
        time = self.time and replace(self.time, microseconds=self.time.microseconds[places])
        turbines = self.turbines and replace(self.turbines, codes=self.turbines.codes[places])
        return Arranged(self.grid, self.rows[places], time, turbines)


def _only(turbines: Turbines | None, wanted: str) -> int:
    if turbines is None:
        raise unreadable("No column names the turbines. Name it with 'turbine_column'.", "turbine_column")
    if (code := name_matching.find(wanted, turbines.names)) is None:
        raise unreadable(f"The file has no turbine {wanted!r:.60}. {suggestion(wanted, turbines.names)}", "turbine")
    return code


def _totals(grid: Grid, turbines: Turbines, known: Sequence[str]) -> list[int]:
    """Finds the labels in the turbine column under which the farm's totals stand."""
    pattern = re.compile(rf"((wind ?)?(farm|park|plant|site) )?({TOTAL})", re.IGNORECASE)
    codes = [code for code, name in enumerate(turbines.names) if pattern.fullmatch(name) and name not in known]
    if not 0 < len(codes) < len(turbines.names):
        return []
    message = (
        f"The rows of {turbines.names[codes[0]]!r:.60} in column {turbines.column!r:.60} are totals and were skipped."
    )
    grid.notices.append(Notice(code="rows_skipped", message=message))
    return codes


def _labelled_totals(table: Arranged) -> Bools:
    """Finds the few rows of a report that have a time, but are called totals in a column of text."""
    grid, found = table.grid, np.zeros(table.rows.size, dtype=np.bool_)
    if table.time is None or found.size < 3 or not np.diff(table.time.microseconds, 2).any():  # a total is out of step
        return found
    texts = [index for index, cell in enumerate(grid.sample[0]) if not cell or cell[-1].isalpha()]
    if len(grid.sample) == grid.lines.size:  # a short push is spared the loading of its columns
        texts = [index for index in texts if any(map(_TOTAL_LABEL.match, grid.seen(index)))]
    if len(texts) * grid.lines.size > _REPORT_CELLS:
        return found
    texts = [index for index in texts if not (table.turbines and index == table.turbines.index)]
    for index, cells in zip(texts, grid.columns(texts), strict=True):
        own = as_text(cells).gather(table.rows).str.contains(_TOTAL_LABEL.pattern).fill_null(False).to_numpy()
        if 0 < own.sum() <= own.size / 3:
            message = f"{own.sum()} rows are called totals in column {grid.names[index]!r:.60}, and were skipped."
            grid.notices.append(Notice(code="rows_skipped", message=message))
            found |= own
    return found


def _in_utc(table: Arranged, timeline: Timeline, options: ReadOptions, series: Ints) -> tuple[TimeAxis, Ints]:
    """Gives the time of each row, and the rows whose time exists. `series` numbers the runs of rows in time order."""
    grid, elapsed = table.grid, timeline.is_elapsed(options)
    if not elapsed and (year := as_one_year(timeline.stamps.microseconds)) is not None:
        timeline.stamps.microseconds = year
        message = (
            "The months come from different years, as in a typical-year file. They keep their order, dated as one year."
        )
        grid.notices.append(Notice(code="typical_year", message=message))
    times, keep = to_utc(grid, timeline, options, series, table.turbines.index if table.turbines else None)
    notices = correction_notices(timeline.stamps.corrections)
    return TimeAxis(timeline.source.name(grid), timeline.source.indices, times, elapsed, notices), np.flatnonzero(keep)


def _widened(table: Arranged, time: TimeAxis, signals: Signals | None, sets: Ints) -> Arranged:
    """Merges the rows that one turbine has for one time, whose `sets` say which signals each brings."""
    grid, rows = table.grid, table.rows
    groups, firsts = row_groups(time.microseconds, table.groups, sets)
    kept = [*time.sources, *([table.turbines.index] if table.turbines else [])]
    columns = [Column(grid.names[index], grid.units[index], index, firsts) for index in kept]
    if signals:
        columns += signal_columns(grid, signals, rows, kept)
    else:
        parts = grid.part_of(rows)
        for index in sorted(set(range(len(grid.names))) - set(kept)):
            chosen = np.flatnonzero(np.array([index in part.columns for part in grid.parts])[parts])
            columns.append(Column(grid.names[index], grid.units[index], index, chosen))
    time = replace(time, sources=tuple(range(len(time.sources))), microseconds=time.microseconds[firsts])
    turbines = table.turbines and replace(table.turbines, index=len(kept) - 1, codes=table.turbines.codes[firsts])
    return Arranged(merged(grid, rows, groups, firsts, columns), np.arange(firsts.size), time, turbines)


def _with_turbines(
    grid: Grid, timeline: Timeline | None, options: ReadOptions, channels: Sequence[str], known: Sequence[str]
) -> tuple[Arranged, Signals | None]:
    rows, stated = timeline.rows if timeline else np.arange(grid.lines.size), options.turbine_column
    signals = find_signals(grid, timeline, options, channels, known) if timeline else None
    if signals is None:
        if timeline is None and (options.signal_column not in (None, NONE) or options.value_column):
            raise unreadable("Signals are put into columns by their time, and the file has none.", "time_column")
        return Arranged(grid, rows, None, find_turbines(grid, timeline, rows, stated, known, channels)), None
    if (unnamed := signals.tags.gather(rows).is_null()).any():
        place = grid.place(int(rows[unnamed.arg_true()[0]]), signals.index)
        raise unreadable(f"{place} names no signal. Fill it in, or give signal_column=none.", "signal_column")
    if stated is None:
        signals, split = split_turbines(grid, signals, channels, [*known, *filter(None, [options.turbine])])
        stated = grid.names[-1] if split else None
    others = [grid.names[index] for index in (signals.index, *signals.values)]
    others += filter(names_quality, grid.names)
    turbines = find_turbines(grid, timeline, rows, stated, known, others, signals.tags.gather(rows))
    return Arranged(grid, rows, None, turbines), signals


def arrange(grid: Grid, options: ReadOptions, channels: Sequence[str], known: Sequence[str], naming: bool) -> Arranged:
    """Reads a grid's time and turbines, and picks and sorts its rows as the options ask."""
    timeline = read_timeline(grid, options, channels)
    table, signals = _with_turbines(grid, timeline, options, channels, known)
    places, sets = np.arange(table.rows.size), None
    if timeline:
        if signals:
            sets = signals.tags.gather(table.rows).rank("dense").cast(pl.Int64).to_numpy()
        elif len(grid.parts) > 1:
            sets = column_sets(
                grid, table.rows, {*timeline.source.indices, table.turbines.index if table.turbines else -1}
            )
        series = table.groups if sets is None else table.groups * (sets.max() + 1) + sets
        time, places = _in_utc(table, timeline, options, series)
        table = replace(table, time=time)
    if options.turbine is not None and (table.turbines or not naming):
        places = places[table.groups[places] == _only(table.turbines, options.turbine)]
    elif table.turbines and timeline and (totals := _totals(grid, table.turbines, known)):
        places = places[~np.isin(table.groups[places], totals)]
    if channels and not signals:
        places = places[~_labelled_totals(table)[places]]
    if not places.size:
        raise unreadable("The file has no data rows.")
    table = table.taken(places) if places.size < table.rows.size else table
    if table.time and sets is not None:
        table = _widened(table, table.time, signals, sets[places])
    if table.time and options.order == "time" and (np.diff(table.time.microseconds) < 0).any():
        table = table.taken(np.lexsort((table.time.microseconds, table.groups)))
        grid.assumed["order"] = "time"
    if turbines := table.turbines:
        present, codes = np.unique(turbines.codes, return_inverse=True)
        table = replace(
            table, turbines=replace(turbines, names=[turbines.names[code] for code in present], codes=codes)
        )
        grid.assumed["turbine_column"] = turbines.column
    elif table.time and options.turbine_column is None:
        grid.notices += interleaving_notices(table.grid, table.rows, table.time.microseconds, channels)
    return table
