"""Each row's time, in UTC."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from engine.base.arrays import END_US, FIRST_US, Bools, Ints, to_microseconds
from engine.base.model import Notice
from service.formats.problems import Problem
from service.tables import counted_time
from service.tables.cells import MISSING, names_time
from service.tables.dates import DAY, Stamps, civil_days, parse_stamps, plain_iso
from service.tables.grid import Grid
from service.tables.numbers import NumberReader
from service.tables.options import ReadOptions, unreadable
from service.tables.time_columns import TimeSource, find_time_sources
from service.tables.zones import Localiser, declared_zone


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
    index, numbers = source.indices[0], NumberReader(grid, options.model_copy(update={"missing": ()}))
    counts = numbers.strict(index, *grid.load([index]))
    if len(source.indices) > 1:
        of_day = grid.text(source.indices[1])
        if of_day.str.contains(":").any():
            clock = parse_stamps(
                "1970-01-01 " + of_day.fill_null("?"), None, lambda row: grid.place(row, source.indices[1])
            )
            counts = np.floor(counts) + clock.microseconds / DAY
        else:
            counts = np.floor(counts) + numbers.strict(source.indices[1], of_day)
    rows = np.flatnonzero(~np.isnan(counts))
    if not rows.size:
        raise unreadable(f"The time column {source.name(grid)!r:.80} is empty.", "time_column")
    unit = options.time_unit or counted_time.find_unit(counts[rows], f"{grid.names[index]} {grid.units[index]}")
    if len(source.indices) > 1 and unit != counted_time.EXCEL:
        raise unreadable(f"{source.name(grid)!r:.80} do not make one time. Choose with 'time_column'.", "time_column")
    times = counted_time.to_microseconds(counts[rows], unit)
    if counted_time.is_elapsed(unit) and options.start:
        times += to_microseconds(options.start)
    return Timeline(
        source, rows, Stamps(times, np.full(rows.size, unit != counted_time.EXCEL)), unit, _placer(grid, source, rows)
    )


def _read(grid: Grid, source: TimeSource, options: ReadOptions) -> Timeline:
    if source.numeric:
        return _counted(grid, source, options)
    columns = grid.load(source.indices)
    if len(columns) == 1 and (stamps := plain_iso(columns[0])):
        rows = np.arange(grid.lines.size)
        return Timeline(source, rows, stamps, None, _placer(grid, source, rows))
    cells = source.text(grid, columns)
    rows = cells.is_not_null().arg_true().to_numpy().astype(np.int64)
    if not rows.size:
        raise unreadable(f"The time column {source.name(grid)!r:.80} is empty.", "time_column")
    place = _placer(grid, source, rows)
    return Timeline(source, rows, parse_stamps(cells.drop_nulls(), options.date_order, place), None, place)


def _labels(grid: Grid, source: TimeSource) -> list[str]:
    return [text for index in source.indices for text in (grid.names[index], grid.units[index])]


def _choose(grid: Grid, sources: list[TimeSource], options: ReadOptions) -> Timeline:
    """Chooses among time columns the one in UTC; otherwise the first, with a warning if the others differ."""
    in_utc = [source for source in sources if "utc" in " ".join(_labels(grid, source)).lower()]
    if len(sources) == 1 or (len(in_utc) == 1 and not options.timezone):
        return _read(grid, (in_utc or sources)[0], options)
    chosen = _read(grid, sources[0], options)
    for source in sources[1:4]:
        try:
            other = _read(grid, source, options).stamps.microseconds
        except Problem:
            continue
        plainly_named = names_time(grid.names[sources[0].indices[0]]) and not names_time(grid.names[source.indices[0]])
        if not (plainly_named or np.array_equal(other, chosen.stamps.microseconds)):
            message = (
                f"{sources[0].name(grid)!r} was taken as the time, not {source.name(grid)!r}. "
                "Choose with 'time_column'."
            )
            grid.notices.append(Notice(code="several_time_columns", message=message))
            break
    return chosen


def read_timeline(grid: Grid, options: ReadOptions) -> Timeline | None:
    """Reads the times as the file writes them, or gives None if it has none."""
    sources = find_time_sources(grid, options.time_column)
    if not sources:
        unread = [name for name in grid.names if names_time(name)]
        if unread and not options.time_column:
            message = f"{unread[0]!r} holds no dates that can be read, so the rows stay in the file's order."
            grid.notices.append(Notice(code="time_not_read", message=message))
        return None
    timeline = _choose(grid, sources, options)
    times = timeline.stamps.microseconds
    if (outside := (times < FIRST_US + DAY) | (times >= END_US - DAY)).any():
        raise unreadable(
            f"{timeline.place(int(outside.argmax()))}: the time is outside the years 1800 to 2199.", "time_column"
        )
    if options.start and not (timeline.unit and counted_time.is_elapsed(timeline.unit)):
        raise unreadable("The file has dates of its own; 'start' is for elapsed time.", "start")
    stated = {
        "time_column": timeline.source.name(grid),
        "time_unit": timeline.unit,
        "date_order": timeline.stamps.date_order,
    }
    grid.assumed.update({name: value for name, value in stated.items() if value is not None})
    grid.notices += [timeline.stamps.notice] if timeline.stamps.notice else []
    if lacking := grid.lines.size - timeline.rows.size:
        first = np.setdiff1d(np.arange(grid.lines.size), timeline.rows, assume_unique=True)[0]
        message = f"{lacking} rows, from row {grid.lines[first]} on, have no time and were skipped."
        grid.notices.append(Notice(code="rows_skipped", message=message))
    return timeline


def as_one_year(times: Ints) -> Ints | None:
    """Moves a typical year, whose twelve months come from different years, into one year; else gives None."""
    if not 360 <= times.size <= 600_000 or np.ptp(times) < 367 * DAY:
        return None
    at_end = bool((times[0] % DAY) and not times[-1] % DAY)  # hours 01:00 to 24:00 belong to the day before their end
    moments = (times - at_end).astype("M8[us]")
    months = moments.astype("M8[M]")
    count = months.astype(np.int64)
    starts = np.flatnonzero(np.diff(count, prepend=count[0] - 1))
    if (
        starts.size != 12
        or (np.diff(count[starts]) % 12 != 1).any()
        or np.count_nonzero(np.diff(count[starts]) != 1) < 2
    ):
        return None
    into_month = (moments - months).astype(np.int64)
    leap_day = bool(((count % 12 == 1) & (into_month >= 28 * DAY)).any())
    first = count[0] // 12 + 1970
    spring = int(count[0] % 12 > 1)  # February then falls in the following year
    year = next(
        y for y in range(first, first + 9) if civil_days(*np.array([[y + spring], [2], [29]]))[1][0] == leap_day
    )
    moved = (year - 1970) * 12 + count[0] % 12 + (count - count[0]) % 12
    return np.asarray(moved.astype("M8[M]").astype("M8[us]").astype(np.int64) + into_month + at_end)


def _has_values(grid: Grid, source: TimeSource, rows: Ints, skip: int | None) -> Bools:
    filled = np.zeros(rows.size, dtype=np.bool_)
    for column in grid.columns([index for index in range(len(grid.names)) if index not in (*source.indices, skip)]):
        filled |= (
            ~column.gather(rows).cast(pl.String).str.to_lowercase().fill_null("").is_in(sorted(MISSING)).to_numpy()
        )
    return filled


def to_utc(
    grid: Grid, timeline: Timeline, options: ReadOptions, groups: Ints, turbine_index: int | None
) -> tuple[Ints, Bools]:
    """Gives UTC times, and which rows to keep: an empty row in the hour that a clock change skips is dropped."""
    times, zoned, labels = timeline.stamps.microseconds, timeline.stamps.zoned, _labels(grid, timeline.source)
    keep = np.ones(times.size, dtype=np.bool_)
    if zoned.all():
        return times, keep
    zone = options.timezone or declared_zone(labels, grid.titles)
    local = np.flatnonzero(~zoned)
    if zone is None and zoned.any():
        detail = f"{timeline.place(int(local[0]))} has no offset, while other times have one. Give its 'timezone'."
        raise unreadable(detail, "timezone")
    if zone is None and any(word in " ".join(labels).lower() for word in ("local", "lokal", "ortszeit", "cet", "mez")):
        grid.notices.append(
            Notice(
                code="timezone_assumed", message="The times are called local, but were read as UTC. Give 'timezone'."
            )
        )
    grid.assumed["timezone"] = zone = zone or "UTC"
    times = times.copy()
    localiser = Localiser(zone, options.repeated_hour, lambda row: timeline.place(int(local[row])), grid.notices)
    times[local], keep[local] = localiser.to_utc(times[local], groups[local])
    if not keep.all():
        skipped = np.flatnonzero(~keep)
        if (filled := _has_values(grid, timeline.source, timeline.rows[skipped], turbine_index)).any():
            raise unreadable(
                f"{timeline.place(int(skipped[filled.argmax()]))}: "
                f"this time does not exist in {zone}, whose clocks skip that "
                "hour. If the logger keeps no summer time, give its fixed offset, such as +01:00, as 'timezone'.",
                "timezone",
            )
    return times, keep
