"""A file of statuses, alarms or repairs, as rows with a start, an end and their words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np
import polars as pl

from engine.base.arrays import Bools, Ints, to_microseconds
from engine.base.errors import suggestion
from engine.base.model import Model, Notice
from engine.downtime.spans import DAY_US, Spans
from engine.downtime.status_log import NO_END, Entry, Form
from service.formats import name_matching
from service.formats.problems import too_large
from service.runtime.clock import CLOCK_SLACK_US, now_us
from service.status_logs.log_columns import OFF, LogColumns, LogOptions, find_columns
from service.status_logs.log_times import LogClock, RowTimes, read_durations
from service.tables.cells import MISSING
from service.tables.containers import scratch_file, unpacked
from service.tables.grid import Grid
from service.tables.opening import open_grid
from service.tables.options import EACH_FILE, ReadOptions, unreadable
from service.tables.part_turbines import turbines_of_parts
from service.tables.titles import titled_turbine

MAX_LOG_ROWS = 5_000_000
_MOST_TURBINES = 20_000
_LONGEST_TEXT = 500
_MOST_NAMED = 10
_EARLIEST_US = to_microseconds("1980-01-01")
_ONLY = "Name their column with 'turbine_column', or the file's only turbine with 'turbine'."


class SkippedRows(Model):
    """The rows of a file that could not be used, for one reason."""

    reason: str
    """Why they could not be used."""
    count: int
    """The number of such rows."""
    rows: list[str]
    """The places of the first ten, as "Row 17"."""


@dataclass(frozen=True)
class LogFile:
    """What a file holds. `rows` has the columns `start`, `end` and those of an `Entry`."""

    rows: pl.DataFrame
    turbines: dict[str, Ints]
    """The rows of each turbine, by its label in the file."""
    exported: dict[str, Spans]
    form: Form
    assumed: dict[str, str]
    skipped: list[SkippedRows]
    notices: list[Notice]


def _text(grid: Grid, index: int) -> pl.Series:
    cells = grid.text(index).str.slice(0, _LONGEST_TEXT).str.replace_all("\0", "")
    return cells.set(cells.str.to_lowercase().is_in(sorted(MISSING - {"none"})).fill_null(True), "")


def _labels(grid: Grid, columns: LogColumns, options: LogOptions, known: Sequence[str]) -> pl.Series:
    if columns.turbine is not None:
        return _text(grid, columns.turbine)
    forced = options.turbine_column == EACH_FILE
    if len(grid.parts) > 1 and (names := turbines_of_parts(grid, None, known, forced)):
        return pl.Series(names).gather(grid.part_of(np.arange(grid.lines.size)))
    if (name := options.turbine or titled_turbine(grid.parts[0].titles)) is None:
        raise unreadable(f"Nothing says which turbine this is. {_ONLY}", "turbine")
    return pl.repeat(name, grid.lines.size, eager=True)


def _ends(grid: Grid, columns: LogColumns, options: LogOptions, clock: LogClock, start: Ints) -> RowTimes:
    if "duration" in columns.texts:
        lasting = read_durations(grid, columns.texts["duration"], options.duration_unit)
        return lasting._replace(microseconds=start + lasting.microseconds)
    if columns.end is None:
        return RowTimes(start, start != start, start != start)
    end = clock.read(columns.end)
    past_midnight = (columns.end.date == columns.start.date) & (end.microseconds < start)
    return end._replace(microseconds=end.microseconds + DAY_US * past_midnight)


def _paired(rows: pl.DataFrame, groups: Ints, going: Bools) -> tuple[Ints, Bools]:
    """Gives each alarm that came the time at which it next went, and marks the rows of one that never came."""
    alarm = ["group", "code" if rows["code"].count() else "message"]
    table = rows.with_columns(group=groups, going=going).with_row_index().sort("start", maintain_order=True)
    table = table.select(
        "index",
        end=pl.when("going").then("start").backward_fill().over(alarm).fill_null(NO_END),
        lone=pl.col("going") & pl.col("going").shift(fill_value=True).over(alarm),
    ).sort("index")
    return table["end"].to_numpy(), table["lone"].to_numpy()


def _skipped(grid: Grid, faults: dict[str, Bools]) -> tuple[Bools, list[SkippedRows]]:
    usable, skipped = np.ones(grid.lines.size, dtype=np.bool_), []
    for reason, faulty in faults.items():
        if (rows := np.flatnonzero(faulty & usable)).size:
            places = [grid.row_place(row) for row in rows[:_MOST_NAMED].tolist()]
            skipped.append(SkippedRows(reason=reason, count=rows.size, rows=places))
            usable[rows] = False
    if 2 * usable.sum() < usable.size:
        worst = max(skipped, key=lambda own: own.count)
        detail = f"Most rows cannot be used. {worst.rows[0]} and {worst.count - 1} more: {worst.reason}."
        raise unreadable(f"{detail} Check 'time_column', 'end_column' and 'date_order'.", "time_column")
    return usable, skipped


def _exported(
    grid: Grid, columns: LogColumns, options: LogOptions, clock: LogClock, rows: Ints, start: Ints
) -> list[Spans]:
    """Gives the time that each part of the file covers. The files of a zip that state none are one export."""
    first, last = int(start[rows].min()), int(start[rows].max()) + 1
    stated = [None if edge is None else to_microseconds(edge) for edge in (options.start, options.end)]
    if (stated[0] or first) >= (stated[1] or last):
        raise unreadable("The export's 'start' must be before its 'end', and its rows between them.", "end")
    spans = []
    for part in range(len(grid.parts)):
        low, high = clock.titled_span(columns.start, part) or (first, last)
        low, high = max(stated[0] or low, _EARLIEST_US), min(stated[1] or high, max(now_us(), last))
        spans.append(Spans.between(low, high))
    return spans


def _assumed(grid: Grid, columns: LogColumns) -> dict[str, str]:
    named = {f"{role}_column": index for role, index in (columns.texts | {"turbine": columns.turbine}).items()}
    times = {"time_column": columns.start, "end_column": columns.end}
    return (
        grid.assumed
        | {option: source.name(grid) for option, source in times.items() if source}
        | {option: grid.names[index] for option, index in named.items() if index is not None}
        | {"form": columns.form}
    )


def _read(grid: Grid, options: LogOptions, known: Sequence[str]) -> LogFile:
    if not grid.lines.size:
        raise unreadable("The file has no data rows.")
    if grid.lines.size > MAX_LOG_ROWS:
        raise too_large("The log", f"{MAX_LOG_ROWS} rows")
    columns = find_columns(grid, options, list(known))
    labels = _labels(grid, columns, options, known)
    names = labels.unique().sort()
    if names.len() > _MOST_TURBINES:
        raise unreadable(f"The file names {names.len()} turbines. {_ONLY}", "turbine_column")
    groups = names.search_sorted(labels).to_numpy().astype(np.int64)
    clock = LogClock(grid, options, groups)
    start, _, timed = clock.read(columns.start)
    end = _ends(grid, columns, options, clock, start)
    # Some systems write a day such as 1970-01-01 or 9999-12-31 for an end that has not come.
    latest_us = now_us() + CLOCK_SLACK_US
    ended = end.readable & (end.microseconds > _EARLIEST_US) & (end.microseconds < latest_us + 3650 * DAY_US)
    words = {
        role: _text(grid, columns.texts[role]) if role in columns.texts else pl.lit(None, pl.String)
        for role in Entry._fields[1:]
    }
    rows = pl.DataFrame({"start": start, "end": np.where(ended, end.microseconds, NO_END)})
    rows = rows.with_columns(form=pl.lit(columns.form), **words)
    faults = {
        "the start is missing, or is no time": ~timed,
        "the start is before 1980, or in the future": (start < _EARLIEST_US) | (start > latest_us),
        "no turbine is named": (labels == "").to_numpy(),
        "the end or the duration cannot be read": end.given & ~end.readable,
        "the end is before the start": ended & (end.microseconds < start),
        "the end is in the future": ended & (end.microseconds > latest_us),
    }
    going = np.zeros(start.size, dtype=np.bool_)
    if columns.transition is not None:
        going = _text(grid, columns.transition).str.to_lowercase().is_in(sorted(OFF)).to_numpy() & timed
        ends, faults["an alarm goes that has not come"] = _paired(rows, groups, going)
        rows = rows.with_columns(end=ends)
    usable, skipped = _skipped(grid, faults)
    kept, parts = np.flatnonzero(usable & ~going), grid.part_of(np.arange(start.size))
    spans = _exported(grid, columns, options, clock, np.flatnonzero(usable), start)
    kept = kept[np.argsort(groups[kept], kind="stable")]
    codes, firsts = np.unique(groups[kept], return_index=True)
    turbines = dict(zip(names.gather(codes).to_list(), np.split(kept, firsts[1:]), strict=False))
    if options.turbine and (columns.turbine is not None or len(turbines) > 1):
        if (index := name_matching.find(options.turbine, list(turbines))) is None:
            detail = f"The file has no turbine {options.turbine!r:.60}. {suggestion(options.turbine, turbines)}"
            raise unreadable(detail, "turbine")
        turbines = dict([list(turbines.items())[index]])
    exported = {label: Spans.union([spans[part] for part in np.unique(parts[own])]) for label, own in turbines.items()}
    notices = list(dict.fromkeys(grid.notices))
    for own_rows in skipped:
        message = f"{own_rows.count} row(s) were skipped, as {own_rows.reason}: {', '.join(own_rows.rows[:3])}."
        notices.append(Notice(code="rows_skipped", message=message))
    return LogFile(rows, turbines, exported, columns.form, _assumed(grid, columns), skipped, notices)


def read_log(body: IO[bytes], options: LogOptions, limit: int, known: Sequence[str] = ()) -> LogFile:
    """Reads a log in any of the formats of a history, of up to `limit` bytes. `known` are names of turbines."""
    opening = ReadOptions(**options.model_dump(include={"decimal", "separator", "encoding", "header_row", "sheet"}))
    with unpacked(body, limit) as file, scratch_file() as store:
        return _read(open_grid(file, opening, limit, (), store, known), options, known)
