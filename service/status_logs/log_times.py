"""The start and the end of each row of a status log, in UTC."""

import re
from typing import NamedTuple

import numpy as np
import polars as pl

from engine.base.arrays import Bools, Ints
from service.status_logs.log_columns import LogOptions
from service.tables import counted_time
from service.tables.cells import MISSING
from service.tables.dates import Stamps, parse_stamps, rough_stamps
from service.tables.grid import Grid
from service.tables.local_time import to_utc
from service.tables.options import ELAPSED_US, ReadOptions, unreadable
from service.tables.time_sources import TimeSource
from service.tables.timeline import Timeline
from service.tables.titles import entries

_OFFSET = r"(?i)(:[0-9]{2}(?:\.[0-9]+)?) ?(z|utc|[-+][0-9]{2}:?[0-9]{2})$"
_CLOCK = (
    r"^(?:(?<d>[0-9]{1,5})(?: days?,? |d |[.:]))??(?<h>[0-9]{1,6}):(?<m>[0-9]{2})(?::(?<s>[0-9]{2}(?:\.[0-9]+)?))?$"
)
_UNITS = {"s": r"s|secs?|seconds?", "min": r"mins?|minutes?", "h": r"h|hrs?|hours?|stunden", "d": r"d|days?"}
_INTERVAL = re.compile(r"(time |date )?(interval|period|range)|zeitraum", re.IGNORECASE)
_STAMP = r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?"


class RowTimes(NamedTuple):
    """A time for each of the grid's rows."""

    microseconds: Ints
    given: Bools
    """The cell is not empty."""
    readable: Bools


class LogClock:
    """Reads the times of one file, all in the same order of day and month, and in the zone that it states."""

    def __init__(self, grid: Grid, options: LogOptions, groups: Ints) -> None:
        self._grid, self._groups, self._order = grid, groups, options.date_order
        self._options = ReadOptions(**options.model_dump(include={"timezone", "repeated_hour", "time_unit", "decimal"}))
        self._offsets_us: Ints | None = None
        """The offset that each row's start states."""

    def _stamps(self, source: TimeSource) -> tuple[Ints, Stamps, Bools]:
        grid = self._grid
        loaded = grid.load(source.indices)
        if source.numeric and loaded[0].count():
            rows, times, unit = counted_time.read_counts(grid, source, loaded, self._options)
            if counted_time.is_elapsed(unit):
                raise unreadable(f"{source.name(grid)!r:.80} holds no dates. Give 'time_column'.", "time_column")
            given = np.isin(np.arange(grid.lines.size), rows)
            return rows, Stamps(times, np.full(rows.size, unit != counted_time.EXCEL)), given
        cells, declared = source.text(grid, loaded)[0], source.declared_order(grid)
        given = cells.is_not_null().to_numpy()
        rows, cells = np.flatnonzero(given), cells.drop_nulls()
        if rows.size:
            readable = rough_stamps(cells, self._order or declared)[1]
            rows, cells = rows[readable], cells.filter(readable)
        if not rows.size:
            return rows, Stamps(rows, rows > 0), given
        stamps = parse_stamps(
            cells,
            self._order,
            lambda row: grid.place(int(rows[row]), source.indices[0]),
            declared=declared,
            zone_given=self._options.timezone is not None,
        )
        grid.notices += stamps.notices
        self._order = self._order or stamps.date_order  # type: ignore[assignment]
        if self._offsets_us is not None and not stamps.zoned.all():  # an end without an offset has that of its start
            stamps = Stamps(stamps.microseconds - self._offsets_us[rows] * ~stamps.zoned, rows >= 0)
        elif stamps.zoned.all() and self._offsets_us is None:
            self._offsets_us = np.zeros(given.size, dtype=np.int64)
            local = rough_stamps(cells.str.replace(_OFFSET, "${1}"), self._order or declared)[0]
            self._offsets_us[rows] = local.microseconds - stamps.microseconds
        return rows, stamps, given

    def _in_utc(self, source: TimeSource, rows: Ints, stamps: Stamps) -> Ints:
        grid = self._grid
        timeline = Timeline(source, rows, stamps, None, lambda row: grid.place(int(rows[row]), source.indices[0]))
        return to_utc(grid, timeline, self._options, self._groups[rows], None)[0]

    def read(self, source: TimeSource) -> RowTimes:
        rows, stamps, given = self._stamps(source)
        times, readable = np.zeros(given.size, dtype=np.int64), np.zeros(given.size, dtype=np.bool_)
        times[rows], readable[rows] = self._in_utc(source, rows, stamps), True
        if self._order:
            self._grid.assumed["date_order"] = self._order
        return RowTimes(times, given, readable)

    def titled_span(self, source: TimeSource, part: int) -> tuple[int, int] | None:
        """The time that a part's title says was exported, as in "Time interval: 2020-01-01 - 2021-01-01"."""
        own = self._grid.parts[part]
        for _, values in entries(own.titles, _INTERVAL):
            if len(found := re.findall(_STAMP, " ".join(values[:1]))) == 2:
                stamps, readable = rough_stamps(pl.Series(found), None)
                if readable.all() and own.first_row < self._groups.size:
                    low, high = self._in_utc(source, np.full(2, own.first_row), stamps).tolist()
                    return low, high
        return None


def read_durations(grid: Grid, index: int, stated_unit: str | None) -> RowTimes:
    """Reads durations that are written as 26:10:00, as 1 days 02:10:00, or as numbers in a stated unit."""
    cells = grid.text(index)
    cells = cells.set(cells.str.to_lowercase().is_in(sorted(MISSING)).fill_null(False), None)
    parts = cells.str.extract_groups(_CLOCK).struct.unnest().cast(pl.Float64)
    seconds = ((24 * parts["d"].fill_null(0) + parts["h"]) * 60 + parts["m"]) * 60 + parts["s"].fill_null(0)
    numbers = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    if numbers.count():
        labels = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join(grid.labels(index))).lower())
        named = (unit for unit, pattern in _UNITS.items() if any(re.fullmatch(pattern, word) for word in labels))
        if (unit := stated_unit or next(named, None)) is None:
            detail = f"The durations in {grid.names[index]!r:.60} have no unit. Give 'duration_unit'."
            raise unreadable(detail, "duration_unit")
        seconds = seconds.fill_null(numbers * ELAPSED_US[unit] / 1e6)
    values = seconds.to_numpy()
    readable = np.abs(values) < 1e10
    return RowTimes(
        np.rint(np.where(readable, values, 0) * 1e6).astype(np.int64), cells.is_not_null().to_numpy(), readable
    )
