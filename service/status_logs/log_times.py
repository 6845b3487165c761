"""The start and the end of each row of a status log, in UTC."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from engine.base.arrays import Bools, Ints
from engine.base.model import Notice
from engine.downtime.spans import DAY_US, HOUR_US
from service.status_logs.log_columns import LogOptions, labelled_zone
from service.tables import counted_time
from service.tables.cells import MISSING
from service.tables.dates import Stamps, parse_stamps, rough_stamps
from service.tables.grid import Grid
from service.tables.local_time import to_utc
from service.tables.numbers import NumberReader
from service.tables.options import ELAPSED_US, ReadOptions, unreadable
from service.tables.time_sources import TimeSource
from service.tables.timeline import Timeline
from service.tables.titles import entries

_OFFSET = r"(?i)(:[0-9]{2}(?:\.[0-9]+)?) ?(z|utc|[-+][0-9]{2}:?[0-9]{2})$"
_CLOCK = (
    r"^(?:(?<d>[0-9]{1,5})(?: days?,? |d |[.:]))??(?<h>[0-9]{1,6}):(?<m>[0-9]{2})(?::(?<s>[0-9]{2}(?:\.[0-9]+)?))?$"
)
_UNITS = {
    "ms": r"ms|milliseconds?",
    "s": r"s|secs?|seconds?|sekunden",
    "min": r"mins?|minutes?|minuten",
    "h": r"h|hrs?|hours?|std|stunden|heures?|horas?",
    "d": r"d|days?|tage",
}
_AMOUNT = r"[0-9]{1,9}(?:\.[0-9]+)?"
_SPELT = (  # 2h 30m, 150 min, or P1DT2H
    rf"^p?(?:(?<d>{_AMOUNT}) ?(?:{_UNITS['d']}),? ?)?t?(?:(?<h>{_AMOUNT}) ?(?:{_UNITS['h']}),? ?)?"
    rf"(?:(?<m>{_AMOUNT}) ?(?:m|{_UNITS['min']}),? ?)?(?:(?<s>{_AMOUNT}) ?(?:{_UNITS['s']}))?$"
)
_NOT_YET = r"(?i)^((still )?(ongoing|active|open|running|pending)|in progress|aktiv|offen|en cours|[-0:/. ]+)$"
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

    def __init__(self, grid: Grid, options: LogOptions, groups: Ints, sources: Sequence[TimeSource | None]) -> None:
        self._grid, self._groups, self._order = grid, groups, options.date_order
        self._options = ReadOptions(**options.model_dump(include={"timezone", "repeated_hour", "time_unit", "decimal"}))
        self._offsets_us: Ints | None = None
        """The offset that each row's start states."""
        self._pass = options.repeated_hour
        self._labelled = next((own for own in sources if own and labelled_zone(grid, own.indices)), None)
        """A column whose name states a zone, which then holds for one that states none."""
        self._next_day_before = np.zeros(groups.size, dtype=np.int64)
        """For each row, the reading of the clock before which an end without a date is on the next day."""
        self.put_forward_us = np.zeros(groups.size, dtype=np.int64)
        """For each row with a start and an end that were read, how far the clocks were put forward between them."""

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
        cells = cells.set(cells.str.contains(_NOT_YET).fill_null(False), None)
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

    def _in_utc(self, source: TimeSource, rows: Ints, stamps: Stamps, which: str = "first") -> Ints:
        """Converts each time on its own, since a log may have many rows of one time, and ends in any order."""
        grid, options = self._grid, self._options.model_copy(update={"repeated_hour": which})
        zoned = source if labelled_zone(grid, source.indices) else self._labelled or source
        timeline = Timeline(zoned, rows, stamps, None, lambda row: grid.place(int(rows[row]), source.indices[0]))
        return to_utc(grid, timeline, options, np.arange(rows.size), None)[0]

    def _read(self, source: TimeSource, rows: Ints, stamps: Stamps, given: Bools) -> tuple[RowTimes, Ints]:
        """Gives the times in the first pass of any hour that the clocks repeat, and in the second."""
        early, readable = np.zeros(given.size, dtype=np.int64), np.zeros(given.size, dtype=np.bool_)
        early[rows], readable[rows] = self._in_utc(source, rows, stamps), True
        late = early.copy()
        if self._grid.assumed.get("timezone", "UTC") != "UTC":
            late[rows] = self._in_utc(source, rows, stamps, "second")
        if self._order:
            self._grid.assumed["date_order"] = self._order
        return RowTimes(early, given, readable), late

    def _settled(self, source: TimeSource, times: RowTimes, late: Ints, second: Bools, unsure: Bools) -> RowTimes:
        if unsure.any() and not self._pass:
            place = self._grid.place(int(unsure.argmax()), source.indices[0])
            message = (
                f"{unsure.sum()} time(s) in an hour that the clocks repeat were taken as its first pass, beginning "
                f"with {place}; see 'repeated_hour'."
            )
            self._grid.notices.append(Notice(code="repeated_hour", message=message))
        second |= unsure & (self._pass == "second")
        return times._replace(microseconds=np.where(second, late, times.microseconds))

    def starts(self, source: TimeSource) -> RowTimes:
        """Reads the starts. The second pass of a repeated hour begins where a turbine's times go back."""
        timed, stamps, given = self._stamps(source)
        times, late = self._read(source, timed, stamps, given)
        early, second = times.microseconds, np.zeros(late.size, dtype=np.bool_)
        unsure = late != early
        self._next_day_before[timed] = stamps.microseconds - unsure[timed] * (stamps.microseconds % HOUR_US)
        twice = np.flatnonzero(unsure)[:: -1 if newest_first(early[times.readable]) else 1]
        nights = pl.DataFrame({"row": twice, "group": self._groups[twice], "night": late[twice] // (30 * DAY_US)})
        for rows in map(np.array, nights.group_by("group", "night").agg("row")["row"].to_list()):
            if (back := np.flatnonzero(np.diff(early[rows]) < 0)).size == 1:
                second[rows[back[0] + 1 :]], unsure[rows] = True, False
        times = self._settled(source, times, late, second, unsure)
        self.put_forward_us[timed] -= stamps.microseconds - times.microseconds[timed]
        return times

    def ends(self, source: TimeSource, start: Ints, undated: bool) -> RowTimes:
        """Reads the ends. Those that are `undated` get their day by the clock, since a day may have 23 or 25 hours."""
        rows, stamps, given = self._stamps(source)
        if undated:
            next_day = stamps.microseconds < self._next_day_before[rows]
            stamps = Stamps(stamps.microseconds + DAY_US * next_day, stamps.zoned)
        times, late = self._read(source, rows, stamps, given)
        twice, too_early = late != times.microseconds, times.microseconds < start
        times = self._settled(source, times, late, twice & too_early, twice & ~too_early)
        self.put_forward_us[rows] += stamps.microseconds - times.microseconds[rows]
        return times

    def titled_span(self, source: TimeSource, part: int) -> tuple[int, int] | None:
        """The time that a part's title says was exported, as in "Time interval: 2020-01-01 - 2021-01-01".

        A last day without a time is included, unless it is the first of a month.
        """
        own = self._grid.parts[part]
        for _, values in entries(own.titles, _INTERVAL):
            if len(found := re.findall(_STAMP, " ".join(values[:1]))) == 2:
                stamps, readable = rough_stamps(pl.Series(found), None)
                if readable.all() and own.first_row < self._groups.size:
                    low, high = self._in_utc(source, np.full(2, own.first_row), stamps).tolist()
                    whole_day = ":" not in found[1] and (not found[1].endswith("-01") or low == high)
                    return low, high + DAY_US * whole_day
        return None


def newest_first(times: Ints) -> bool:
    steps = np.diff(times)
    return bool((steps < 0).sum() > (steps > 0).sum())


def _seconds(cells: pl.Series, pattern: str) -> pl.Series:
    parts = cells.str.extract_groups(pattern).struct.unnest().cast(pl.Float64)
    total = pl.sum_horizontal(86_400 * pl.col("d"), 3600 * pl.col("h"), 60 * pl.col("m"), "s")
    return parts.select(pl.when(pl.any_horizontal(pl.all().is_not_null())).then(total)).to_series()


def read_durations(grid: Grid, index: int, options: LogOptions) -> RowTimes:
    """Reads durations that are written as 26:10:00, as 1 days 02:10:00, as 2h 10m, or as numbers in a stated unit."""
    cells, label = grid.text(index).str.to_lowercase(), " ".join(grid.labels(index))
    is_number = cells.str.contains(r"^-?[0-9.,' ]*[0-9](e[-+]?[0-9]+)?$").fill_null(False)
    cells = cells.set(
        (cells.is_in(sorted(MISSING)) | (cells.str.contains(_NOT_YET) & ~cells.str.contains("0"))).fill_null(False),
        None,
    )
    in_minutes = re.search(r"(?i)(?<![h:])\bmm?:ss?\b", label)
    clocks = cells.str.replace(r"^([0-9]+):([0-9]{2})$", "${1}m ${2}s") if in_minutes else cells
    if re.search(r"(?i)\bdd?:hh?:mm?\b(?!:)", label):
        clocks = cells.str.replace(r"^([0-9]+):([0-9]+):([0-9]{2})$", "${1}d ${2}h ${3}m")
    seconds = _seconds(clocks, _CLOCK).fill_null(_seconds(clocks.str.replace(r"([0-9]),([0-9])", "${1}.${2}"), _SPELT))
    if is_number.any():
        reader = NumberReader(grid, ReadOptions(decimal=options.decimal))
        numbers = reader.strict(index, cells.set(~is_number, None))
        words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower())
        named = (unit for unit, pattern in _UNITS.items() if any(re.fullmatch(pattern, word) for word in words))
        unit = next(named, None) if options.duration_unit is None else options.duration_unit
        if unit is None and np.nansum(np.abs(numbers)):
            detail = f"The durations in {grid.names[index]!r:.60} have no unit. Give 'duration_unit'."
            raise unreadable(detail, "duration_unit")
        seconds = seconds.fill_null(pl.Series(numbers.clip(-1e20, 1e20) * ELAPSED_US[unit or "s"] / 1e6))
    values = seconds.to_numpy()
    readable = np.abs(values) < 1e10
    return RowTimes(
        np.rint(np.where(readable, values, 0) * 1e6).astype(np.int64), cells.is_not_null().to_numpy(), readable
    )
