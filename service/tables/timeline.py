"""Each row's time, as the file writes it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from engine.base.arrays import END_US, FIRST_US, Ints, to_microseconds
from engine.base.model import Notice
from service.formats.problems import Problem
from service.tables import counted_time
from service.tables.asides import PAGE, is_summary
from service.tables.cells import Kind, kind_of, names_time
from service.tables.corrections import earlier_columns
from service.tables.dates import Stamps, parse_stamps, plain_iso, rough_stamps
from service.tables.grid import Grid, as_text
from service.tables.options import ReadOptions, unreadable
from service.tables.steps import DAY, HOUR
from service.tables.time_choice import choose_source
from service.tables.time_columns import Columns, stated_source
from service.tables.time_sources import TimeSource
from service.tables.titled_days import days_of, in_titled_period

_MOST_ASIDES = 10_000
_REPORT_CELLS = 1_000_000  # a larger file is no report with pages
_NAMED_ZONE = r" [(\[]?([A-Z][A-Za-z]+(?:/[A-Za-z_]+)+)[)\]]?$"


@dataclass
class Timeline:
    """The times of the grid's `rows`, which are those that have one."""

    source: TimeSource
    rows: Ints
    stamps: Stamps
    unit: str | None
    """Of a time written as a number."""
    place: Callable[[int], str]

    def is_elapsed(self, options: ReadOptions) -> bool:
        return self.unit is not None and counted_time.is_elapsed(self.unit) and options.start is None


def _placer(grid: Grid, source: TimeSource, rows: Ints) -> Callable[[int], str]:
    return lambda row: grid.place(int(rows[row]), source.indices[0])


def _counted(grid: Grid, source: TimeSource, options: ReadOptions) -> Timeline:
    counts, *others = grid.load(source.indices)
    if counts.dtype == pl.String and counts.cast(pl.Float64, strict=False).null_count() > counts.null_count():
        worded = counts.str.contains(r"\pL{3}").arg_true()[:_MOST_ASIDES]
        counts = counts.scatter([row for row in worded if is_summary(counts[row])], None)
    rows, times, unit = counted_time.read_counts(grid, source, [counts, *others], options)
    if counted_time.is_elapsed(unit) and options.start:
        times += to_microseconds(options.start)
    stamps = Stamps(times, np.full(rows.size, unit != counted_time.EXCEL))
    return Timeline(source, rows, stamps, unit, _placer(grid, source, rows))


def _asides(grid: Grid, source: TimeSource, cells: pl.Series, order: str | None) -> Ints:
    """Finds the rows whose time is unreadable because they are totals or page lines that begin like data."""
    odd = np.flatnonzero(~rough_stamps(cells, order)[1] & cells.is_not_null().to_numpy())
    if not 0 < odd.size <= cells.count() / 2:
        return odd[:0]
    aside = np.array([is_summary(cell) for cell in cells.gather(odd)])
    if not aside.all():
        alone = np.full(odd.size, len(grid.names) > len(source.indices))
        for column in grid.columns([index for index in range(len(grid.names)) if index not in source.indices]):
            alone &= as_text(column).gather(odd).is_null().to_numpy()
        is_text = [kind_of(cell) is not Kind.DATE or re.search(r"\d\W+[^\W\d]{3}", cell) for cell in cells.gather(odd)]
        aside |= alone & np.array(is_text, dtype=np.bool_)
    return np.asarray(odd[aside])


def _dated_asides(grid: Grid, timeline: Timeline, cells: pl.Series) -> Ints:
    """Finds the rows with a bare date that is out of turn among rising times: a day's total, or a page line."""
    timed = cells.gather(timeline.rows).str.contains(":", literal=True).to_numpy()
    bare, times = np.flatnonzero(~timed), timeline.stamps.microseconds
    if not 0 < bare.size <= timed.sum():
        return bare[:0]
    paged = np.zeros(bare.size, dtype=np.bool_)
    for column in grid.columns(range(len(grid.names))) if len(grid.names) * times.size < _REPORT_CELLS else ():
        paged |= as_text(column).gather(timeline.rows[bare]).str.contains(PAGE).fill_null(False).to_numpy()
    if paged.any() or 2 * bare.size > timed.sum() or np.mean(np.diff(times[timed]) < 0) > 0.1:
        return np.asarray(timeline.rows[bare[paged]])
    around = np.concatenate([[END_US], times[timed], [END_US]])
    place = np.cumsum(timed)[bare]
    before, own, after = around[place], times[bare], around[place + 1]
    sums_up = (own // DAY == before // DAY) & (own // DAY != after // DAY)
    interrupts = (own > before + DAY) & (before <= after) & (after < own)
    return np.asarray(timeline.rows[bare[(own % DAY == 0) & (sums_up | interrupts)]])


def _check_carried(timeline: Timeline, carried: pl.Series) -> None:
    """Refuses a date that was carried down past midnight."""
    steps = np.diff(timeline.stamps.microseconds)
    direction = -1 if np.count_nonzero(steps < 0) > max(int(np.count_nonzero(steps > 0)), 1) else 1
    if (wrong := (direction * steps < -12 * HOUR) & carried.gather(timeline.rows).to_numpy()[1:]).any():
        detail = f"{timeline.place(int(wrong.argmax()) + 1)} has no date, and its clock goes back. Fill in its date."
        raise unreadable(detail, "time_column")


def _read(grid: Grid, source: TimeSource, options: ReadOptions) -> Timeline:
    if source.numeric:
        return _counted(grid, source, options)
    columns, declared = grid.load(source.indices), source.declared_order(grid)
    if len(columns) == 1 and declared != "year_day_month" and (stamps := plain_iso(columns[0])):
        rows = np.arange(grid.lines.size)
        return Timeline(source, rows, stamps, None, _placer(grid, source, rows))
    cells, carried = source.text(grid, columns)
    if (
        re.search(_NAMED_ZONE, grid.sample[0][source.indices[-1]]) and not rough_stamps(cells.head(1), None)[1].any()
    ):  # such as Europe/Berlin or CET/CEST
        grid.add_column("time zone in the cell", cells.str.extract(_NAMED_ZONE))
        cells = cells.str.replace(_NAMED_ZONE, "")

    def parse() -> Timeline:
        rows = cells.is_not_null().arg_true().to_numpy().astype(np.int64)
        if not rows.size:
            raise unreadable(f"The time column {source.name(grid)!r:.80} is empty.", "time_column")
        place, given = _placer(grid, source, rows), options.timezone is not None
        stamps = parse_stamps(
            cells.drop_nulls(),
            options.date_order,
            place,
            declared=declared,
            zone_given=given,
            clock_apart=bool(source.clock),
        )
        return Timeline(source, rows, stamps, None, place)

    try:
        timeline = parse()
    except Problem:
        if not cells.count() or not (asides := _asides(grid, source, cells, options.date_order or declared)).size:
            raise
        cells = cells.scatter(asides, None)
        timeline = parse()
    if len(columns) == 1 and (asides := _dated_asides(grid, timeline, cells)).size:
        cells = cells.scatter(asides, None)
        timeline = parse()
    if carried.any():
        _check_carried(timeline, carried)
    return timeline


def _on_titled_days(columns: Columns, options: ReadOptions) -> Timeline | None:
    """Reads a column of clocks alone, on the day that each part's title gives. The day moves on at midnight."""
    grid = columns.grid
    if len(columns.clocks) != 1:
        return None
    days = [days_of(part) for part in grid.parts]
    if any(len(found) != 1 or ":" in min(found) for found in days):
        return None
    parts = grid.part_of(np.arange(grid.lines.size))
    index = grid.add_column("date in the title", pl.Series([min(found) for found in days]).gather(parts))
    timeline = _read(grid, TimeSource((index,), (columns.clocks[0],), columns.half), options)
    times, parts = timeline.stamps.microseconds, parts[timeline.rows]
    passed = np.cumsum(np.diff(times, prepend=times[0]) < -20 * HOUR)
    times += DAY * (passed - passed[parts.searchsorted(parts)])
    message = f"The rows have no date, so they begin on {min(days[0])!r:.40}, from the title or the name."
    grid.notices.append(Notice(code="time_column_assumed", message=message))
    return timeline


def _note_other_columns(columns: Columns, timeline: Timeline, options: ReadOptions) -> None:
    """Records that earlier releases made other times, from other columns."""
    grid, source = columns.grid, timeline.source
    timely = [index for index, kind in columns.kinds.items() if kind in (Kind.DATE, Kind.CLOCK)]
    if len(timely) == 1 and timely == list(source.indices):
        return
    if source.half and len(source.clock) and source.clock[0] in columns.numbers:
        timeline.stamps.corrections["time_column"] = f"{grid.names[source.half[0]]!r:.60} is part of the time"
        return
    if (earlier := earlier_columns(columns)) is None or earlier == source.indices:
        return
    if len(source.clock) and source.clock[0] in columns.numbers and earlier == source.date:
        return  # hours under a known name were read before
    text, _ = TimeSource(earlier[:1], earlier[1:]).text(grid, [cells.head(1000) for cells in grid.load(earlier)])
    stamps, readable = rough_stamps(text, options.date_order or timeline.stamps.date_order)
    rows = timeline.rows[timeline.rows < readable.size]
    if (readable[rows] & (stamps.microseconds[rows] != timeline.stamps.microseconds[: rows.size])).any():
        timeline.stamps.corrections["time_column"] = f"the time is that of {source.name(grid)!r:.100}"


def _find(grid: Grid, options: ReadOptions, channels: Sequence[str]) -> Timeline | None:
    if options.time_column:
        if (source := stated_source(grid, options.time_column)) is None:
            return None
        timeline = _read(grid, source, options)
        timeline.stamps.corrections.pop("time_column", None)
        if source.half and len(source.indices) > len(",".join(options.time_column).split(",")):
            timeline.stamps.corrections["time_column"] = f"{grid.names[source.half[0]]!r:.60} is part of the time"
        return timeline
    columns = Columns(grid, channels)
    if source := choose_source(columns, options):
        is_day_number = source.numeric and source.clock and not (options.start or options.time_unit)
        if is_day_number and (dated := in_titled_period(grid, source)):
            return _read(grid, dated, options)
        timeline = _read(grid, source, options)
        _note_other_columns(columns, timeline, options)
        return timeline
    if titled := _on_titled_days(columns, options):
        return titled
    if unread := [name for index, name in enumerate(grid.names) if names_time(name) or index in columns.clocks]:
        message = f"{unread[0]!r} holds no dates that can be read, so the rows stay in the file's order."
        grid.notices.append(Notice(code="time_not_read", message=message))
    return None


def _half_day_notices(timeline: Timeline) -> list[Notice]:
    """Warns of a clock that goes from 12 back to 1 within a day, as one of twelve hours without AM and PM does."""
    times = timeline.stamps.microseconds
    if times.size < 2 or timeline.unit or not (back := np.flatnonzero(times[1:] < times[:-1])).size:
        return []
    back = back[(times[back] % DAY // HOUR == 12) & (times[back + 1] // HOUR == times[back] // HOUR - 11)]
    if not back.size or not np.isin(times % DAY // HOUR, range(1, 13)).all():
        return []
    message = f"{timeline.place(int(back[0]) + 1)}: the clock goes from 12 back to 1. If it lacks AM and PM, add them."
    return [Notice(code="time_column_assumed", message=message)]


def read_timeline(grid: Grid, options: ReadOptions, channels: Sequence[str] = ()) -> Timeline | None:
    """Reads the times as the file writes them, or gives None if it has none. `channels` are never the time."""
    if (timeline := _find(grid, options, channels)) is None:
        return None
    times = timeline.stamps.microseconds
    if (outside := (times < FIRST_US + DAY) | (times >= END_US - DAY)).any():
        raise unreadable(
            f"{timeline.place(int(outside.argmax()))}: the time is outside the years 1800 to 2199.", "time_column"
        )
    if options.start and not (timeline.unit and counted_time.is_elapsed(timeline.unit)):
        raise unreadable("The file has dates of its own; 'start' is for elapsed time.", "start")
    if options.date_order:
        timeline.stamps.corrections.pop("date_order", None)
    stated = {
        "time_column": timeline.source.name(grid),
        "time_unit": timeline.unit,
        "date_order": timeline.stamps.date_order,
    }
    grid.assumed.update({name: value for name, value in stated.items() if value is not None})
    grid.notices += timeline.stamps.notices + _half_day_notices(timeline)
    if lacking := grid.lines.size - timeline.rows.size:
        first = np.setdiff1d(np.arange(grid.lines.size), timeline.rows, assume_unique=True)[0]
        message = f"{lacking} rows have no time and were skipped; the first: {grid.row_place(first)}."
        grid.notices.append(Notice(code="rows_skipped", message=message))
    return timeline
