"""A file of statuses, alarms or repairs, as rows with a start, an end and their words."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np
import polars as pl

from engine.base.arrays import Bools, Ints, to_microseconds
from engine.base.errors import suggestion
from engine.base.model import Model, Notice
from engine.downtime.log_coverage import ending_at_row
from engine.downtime.spans import DAY_US, MINUTE_US, NEVER, Spans
from engine.downtime.status_log import CAME, GONE, NO_END, Entry, Form
from service.formats import name_matching
from service.formats.problems import Problem, too_large
from service.runtime.clock import CLOCK_SLACK_US, now_us
from service.status_logs.log_columns import NO, OFF, ON, SEEN, YES, LogColumns, LogOptions, find_columns, is_stop_flag
from service.status_logs.log_times import LogClock, RowTimes, newest_first, read_durations
from service.status_logs.turbine_logs import TurbineLog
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
_WHOLE_FARM = r"(?i)^(all( (turbines|wtgs?))?|alle|(wind ?)?(farm|park)|site)$"
_FEW_ROWS_EACH = 20
_NO_ROWS = "The file has no data rows."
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
    quiet: Spans = NEVER
    """The time for which it says that the turbines without a row had nothing to log."""


def _text(grid: Grid, index: int) -> pl.Series:
    cells = grid.text(index).str.slice(0, _LONGEST_TEXT).str.replace_all("\0", "")
    return cells.set(cells.str.to_lowercase().is_in(sorted(MISSING - {"none", "no data"})).fill_null(True), "")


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
    end = RowTimes(start, start != start, start != start)
    if columns.end:
        end = clock.ends(columns.end, start, undated=columns.end.date == columns.start.date)
    if "duration" not in columns.texts:
        return end
    try:
        lasting = read_durations(grid, columns.texts["duration"], options)
    except Problem:
        if columns.end and not options.duration_column and columns.form != "logbook":
            return end
        raise
    lasted = start + lasting.microseconds
    if not columns.end:
        return lasting._replace(microseconds=lasted)
    # A duration is often rounded; but a work order stays open for longer than the turbine stands.
    # A spreadsheet subtracts the clock's readings, also across a change of the clocks.
    excess = lasted - end.microseconds
    off = np.minimum(np.abs(excess), np.abs(excess - clock.put_forward_us))
    differs = lasting.readable & end.readable & (off > 30 * MINUTE_US)
    return end._replace(microseconds=np.where(differs, lasted, end.microseconds))


def _refuse_scada(grid: Grid, columns: LogColumns, options: LogOptions, start: Ints) -> None:
    """Refuses samples of wind and power at even steps, whose status would be mixed into the log."""
    others = " ".join(name for index, name in enumerate(grid.names) if index not in columns.texts.values()).lower()
    if (
        options.form
        or columns.end
        or not (re.search(r"wind|\bws", others) and re.search(r"pow|pwr|kw|p_avg|leist", others))
    ):
        return
    steps = np.diff(np.unique(start))
    if steps.size and not (start % MINUTE_US).any() and (steps == steps.min()).mean() >= 0.8 and steps.min() < DAY_US:
        raise unreadable(
            "This looks like SCADA data, with wind and power at even steps, which goes to the farm's history. To take "
            "its statuses as a log, give form=states.",
            "form",
        )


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


def _stated_span(options: LogOptions) -> Spans:
    if not (options.start and options.end):
        return NEVER
    return Spans.between(max(to_microseconds(options.start), _EARLIEST_US), min(to_microseconds(options.end), now_us()))


def _exported(grid: Grid, columns: LogColumns, options: LogOptions, clock: LogClock, rows: pl.DataFrame) -> list[Spans]:
    """Gives the time that each part of the file covers. The files of a zip that state none are one export."""
    start, end = rows["start"].to_numpy(), rows["end"].to_numpy()
    first, last, ended = int(start.min()), int(start.max()), int(np.maximum(start, end).max())
    last = max(last + 1, ended) if columns.form == "logbook" else ending_at_row(last)
    stated = [None if edge is None else to_microseconds(edge) for edge in (options.start, options.end)]
    low, high = (edge if own is None else own for own, edge in zip(stated, (first, last), strict=True))
    if low >= high or first >= high or (low > ended and (end != NO_END).all()):
        raise unreadable("The export's 'start' must be before its 'end', and its rows between them.", "end")
    spans = []
    for part in range(len(grid.parts)):
        titled = clock.titled_span(columns.start, part) or (first, last)
        low, high = (edge if own is None else own for own, edge in zip(stated, titled, strict=True))
        spans.append(Spans.between(max(low, _EARLIEST_US), min(high, max(now_us() // 1000 * 1000, last))))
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
        raise unreadable(_NO_ROWS)
    if grid.lines.size > MAX_LOG_ROWS:
        raise too_large("The log", f"{MAX_LOG_ROWS} rows")
    columns = find_columns(grid, options, list(known))
    labels = _labels(grid, columns, options, known)
    names = labels.unique().sort()
    if names.len() > _MOST_TURBINES:
        raise unreadable(f"The file names {names.len()} turbines. {_ONLY}", "turbine_column")
    groups = names.search_sorted(labels).to_numpy().astype(np.int64)
    clock = LogClock(grid, options, groups, (columns.start, columns.end))
    start, _, timed = clock.starts(columns.start)
    _refuse_scada(grid, columns, options, start[timed])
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
    if "status" in columns.texts and is_stop_flag(grid, columns.texts["status"]):
        statuses = dict.fromkeys(YES, "Stop") | dict.fromkeys(NO, "Info")
        rows = rows.with_columns(pl.col("status").str.to_lowercase().replace(statuses))
    faults = {
        "the start is missing, or is no time": ~timed,
        "the start is before 1980, or in the future": (start < _EARLIEST_US) | (start > latest_us),
        "no turbine is named": (labels == "").to_numpy(),
        "the whole farm is named, and no turbine": (labels.str.contains(_WHOLE_FARM) & ~labels.is_in(known)).to_numpy(),
        "the end or the duration cannot be read": end.given & ~end.readable,
        "the end is before the start": ended & (end.microseconds < start),
        "the end is in the future": ended & (end.microseconds > latest_us),
    }
    seen = np.zeros(start.size, dtype=np.bool_)
    if columns.transition is not None:
        turns = _text(grid, columns.transition).str.to_lowercase()
        seen, going = turns.is_in(sorted(SEEN)).to_numpy(), turns.is_in(sorted(OFF | NO))
        faults["nothing says whether the alarm came or went"] = (
            ~(going | turns.is_in(sorted(ON | YES))).to_numpy() & ~seen
        )
        rows = rows.with_columns(form=pl.when(going).then(pl.lit(GONE)).otherwise(pl.lit(CAME)))
        if columns.form == "stops":
            rows = rows.with_columns(status=pl.col("status").fill_null("Stop"))
    usable, skipped = _skipped(grid, faults)
    spans = _exported(grid, columns, options, clock, rows.filter(usable))
    usable, parts = usable & ~seen, grid.part_of(np.arange(start.size))
    if newest_first(start[timed]):  # so that the rows of one second keep their order
        rows, usable, parts, groups = rows.reverse(), usable[::-1], parts[::-1], groups[::-1]
    kept = np.flatnonzero(usable)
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
    # Where turbines have many rows each, one without any was left out of the export.
    sparse = columns.turbine is not None and not options.turbine and kept.size <= _FEW_ROWS_EACH * len(turbines)
    quiet = _stated_span(options) if sparse and columns.form != "logbook" else NEVER
    return LogFile(rows, turbines, exported, columns.form, _assumed(grid, columns), skipped, notices, quiet)


def read_log(body: IO[bytes], options: LogOptions, limit: int, known: Sequence[str] = ()) -> LogFile:
    """Reads a log in any of the formats of a history, of up to `limit` bytes. `known` are names of turbines."""
    opening = ReadOptions(**options.model_dump(include={"decimal", "separator", "encoding", "header_row", "sheet"}))
    with unpacked(body, limit) as file, scratch_file() as store:
        try:
            return _read(open_grid(file, opening, limit, (), store, known), options, known)
        except Problem as problem:
            if problem.document.detail != _NO_ROWS:
                raise
    if not (quiet := _stated_span(options)):
        raise unreadable(f"{_NO_ROWS} If nothing was logged in its period, give that as 'start' and 'end'.", "start")
    return LogFile(TurbineLog.empty().rows, {}, {}, "alarms", {}, [], [], quiet)
