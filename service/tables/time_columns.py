"""Forming every reading of a file's columns as its time. `time_choice` then weighs them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from engine.base.errors import suggestion
from service.formats import name_matching
from service.tables import time_names
from service.tables.cells import Kind, bare, names_time, usual_kind
from service.tables.date_order import declared_order
from service.tables.digit_times import clock_numbers, digit_layout, whole
from service.tables.grid import Grid
from service.tables.options import NONE, unreadable
from service.tables.sorted_columns import SortedColumns, is_day
from service.tables.spellings import MONTHS
from service.tables.steps import DAY, HOUR, MINUTE, SECOND, evenness, is_round, orderliness, regularity, usual
from service.tables.time_names import (
    mentions_clock,
    name_weight,
    names_clock,
    names_date,
    names_duration,
    names_hours,
    names_part,
)
from service.tables.time_sources import TimeSource

_OF_ROW = r"(?:ts|log|sample|obs|mess)?"
_FULL_DIGITS = re.compile(r"[0-2]\d[0-5]\d([0-5]\d)?")
_PAST_NOON = re.compile(r"(^|[ T])(1[3-9]|2[0-4])([:h]\d\d|$)|[ap]m$", re.IGNORECASE)
_EPOCH = re.compile(r"(1\d|9)\d{8}(\d{3}){0,3}([.,]\d+)?|1[.,]\d+[eE]\+?(09|9|12|15|18)")
_EXACT_SERIAL = re.compile(r"4\d{4}[.,]\d{5,}")
_SERIAL = re.compile(r"[345]\d{4}([.,]\d+)?")


class Columns(SortedColumns):
    """A grid's columns, with the readings of the time that they allow."""

    def _named(self, pattern: str, taken: Sequence[int]) -> int | None:
        for index, kind in self.kinds.items():
            if (
                index not in taken
                and kind is not Kind.EMPTY
                and names_part(self.names[index], f"{_OF_ROW}(?:{pattern})")
            ):
                first = whole(self._first(index))
                if re.fullmatch(r"\d{1,4}([.,]\d+)?", first) or first.lower().rstrip(".") in MONTHS:
                    return index
        return None

    def _runs_like_a_clock(self, index: int) -> bool:
        """Tells whether numbers under an unknown name go round the clock in regular steps."""
        seen = self.seen(index)
        if len(seen) < 3 or re.search(r"id$|no$|nr$|num|unit|index|row|record|count", bare(self.names[index])):
            return False
        if (of_day := clock_numbers(pl.Series(seen), "")) is None:
            return False
        steps = np.diff(of_day) % DAY
        steps = steps[steps > 0]
        reaches_midnight = of_day.max() + usual(steps) >= DAY
        spelt = all(re.fullmatch(r"\d{4}|\d{6}|\d\d?\.\d\d", cell) for cell in seen) and usual(steps) > 60 * SECOND
        jumps = int((np.diff(self._values(index)) > 40).sum())  # from 50 to 100, as no count does
        spelt |= 1 < jumps < len(seen) / 2 and usual(steps) >= 5 * MINUTE
        # A count would begin at 1, and a history has no use for rows without a time of their own.
        hourly = self._needs_time and usual(steps) == HOUR and of_day.min() != HOUR and len(set(seen)) == len(seen)
        return evenness(steps) >= 0.9 and is_round(usual(steps)) and (reaches_midnight or spelt or hourly)

    def _with_smaller_parts(self, hour: int, taken: Sequence[int]) -> tuple[int, ...]:
        parts = [hour]
        if any(re.fullmatch(r"\d{3,}", whole(cell)) for cell in self.seen(hour)):  # it holds the minutes itself
            return (hour,)
        extremes = any(bare(name) == "max" for name in self.names)  # then "min" is no minute
        for pattern in (time_names.MINUTE, time_names.SECOND):
            index = self._named(pattern, [*taken, *range(parts[-1] + 1)]) or self._named(pattern, [*taken, *parts])
            if index is None:
                break
            if bare(self.names[index]) == "min" and (extremes or abs(index - hour) > 1):
                in_steps = not any(value % 5 for value in self._values(index))
                if index != hour + 1 or ("max" in map(bare, self.names[index + 1 : index + 2]) and not in_steps):
                    break
            if max(self._values(index), default=99) > 60 or (len(parts) == 1 and not self._is_within(index, 0, 59)):
                break
            parts.append(index)
        if len(parts) == 1 and self._is_within(hour + 1, 0, 59) and self._is_within(hour, 0, 24):
            minutes = np.array(self._values(hour + 1))
            steps = np.diff(minutes) % 60
            if steps.size > 2 and steps[0] and not 60 % steps[0] and (steps == steps[0]).all() and 0 in minutes:
                parts.append(hour + 1)
        return tuple(parts)

    def _is_daily_clock(self, index: int) -> bool:
        """Tells whether numbers beside dates that seldom repeat are plainly times of day, and not lengths of time."""
        packed = all(re.fullmatch(r"0|[0-2]?\d[0-5]\d([0-5]\d)?", whole(cell)) for cell in self.seen(index))
        plain = packed or len(self.grid.sample) <= 3 or max(self._values(index), default=25) <= 24
        return plain and bare(self.names[index]) not in ("h", "he")

    def _is_packed_clock(self, index: int) -> bool:
        """Tells whether digits are hhmm under a name such as "log_time", or under that of their zone."""
        if re.fullmatch(r"UTC|GMT|[ECMP]ST|CET|MEZ", self.names[index]):
            return self._all(index, re.compile(r"[0-5]?\d|[0-2]?\d[0-5]\d"))
        return mentions_clock(self.names[index]) and self._all(index, _FULL_DIGITS)

    def may_be_minutes(self, index: int) -> bool:
        """Tells whether so few numbers could be hours, or the first clocks of a day without their zeros, as 10 is."""
        seen = set(self.seen(index))
        return len(seen) < 3 and seen <= {"10", "15", "20"} and not names_part(self.names[index], time_names.HOUR)

    def _with_clocks(self, day: TimeSource) -> Iterator[TimeSource]:
        """Pairs a date with each column that may hold its time of day, and offers it alone unless one plainly does."""
        plain = False
        for index in self._best(self.clocks):
            plain |= name_weight(self.names[index]) > 1 or names_clock(self.names[index]) or self._is_untold(index)
            yield replace(
                day, clock=(index,), half=self.half, guessed=self._is_untold(index) and not self._fills_days(index)
            )
        for index in self.dates if len(day.date) == 1 and names_date(self.names[day.date[0]]) else ():
            # A spreadsheet may also fill in the day of the export.
            days = {cell[:10] for cell in self.seen(index)}
            is_pair = name_weight(self.names[day.date[0]]) >= name_weight(self.names[index])
            if index not in day.date and names_clock(self.names[index]) and is_pair and len(days) == 1:
                yield replace(day, clock=(index,), half=self.half)
        dates = self.seen(day.date[-1])
        repeated = 2 * len(set(dates)) <= len(self.grid.sample)
        for index in self.numbers if not plain else ():
            name = self.names[index]
            is_hours = names_hours(name) and repeated and self._is_within(index, 0, 24) and self._fills_days(index)
            if index in day.date or (names_duration(name) and not is_hours):
                continue
            is_part = len(day.date) > 1 and self._named(time_names.HOUR, day.date) == index and len(bare(name)) > 1
            is_part |= index == max(day.date) + 1 and self._is_packed_clock(index)
            if (names_clock(name) or is_hours or is_part) and (repeated or self._is_daily_clock(index)):
                plain |= self._is_within(index, 0, 240_000)
                clock = self._with_smaller_parts(index, day.date)
                yield replace(day, clock=clock, half=self.half, guessed=len(clock) == 1 and self.may_be_minutes(index))
            elif repeated and abs(index - max(day.date)) <= 2 and self._runs_like_a_clock(index):
                clock = self._with_smaller_parts(index, day.date)
                yield replace(day, clock=clock, half=self.half, guessed=not name_weight(name))
            elif repeated and index == max(day.date) + 1 and len(self._with_smaller_parts(index, day.date)) > 1:
                yield replace(day, clock=self._with_smaller_parts(index, day.date), half=self.half, guessed=True)
        if not plain:
            yield day

    def digits(self, index: int) -> str | None:
        """Gives the layout of a column of dates in digits alone."""
        if not re.fullmatch(r"\d{6,17}([.,]0*)?", self._first(index)) or index not in self.numbers:
            return None
        declared = declared_order(self.grid.labels(index), ())
        if declared is None and names_date(self.names[index]):
            declared = declared_order((), self.grid.titles)
        return digit_layout(self.seen(index), names_date(self.names[index]), declared)

    def _in_digits(self) -> Iterator[TimeSource]:
        for index in self.numbers:
            if layout := self.digits(index):
                seen, name = [whole(cell) for cell in self.seen(index)], self.names[index]
                rising = len(set(seen)) > 1 and orderliness(np.array([int(cell[:14]) for cell in seen])) > 0.8
                beside_clock = index + 1 in self.clocks or any(map(names_clock, self.names[index + 1 : index + 2]))
                if name_weight(name) > 0 or not index or rising or beside_clock or len(seen[0]) >= 12:
                    source = TimeSource((index,), digits=layout)
                    yield from self._with_clocks(source) if len(seen[0]) <= 8 else [source]

    def _in_parts(self) -> Iterator[TimeSource]:
        if (year := self._named(time_names.YEAR, [])) is None:
            return
        month = self._named(time_names.MONTH, [year])
        day = self._named(time_names.DAY, [year])
        if month is not None and day is not None and (month < day + 2 or bare(self.names[month]) != "mm"):
            yield from self._with_clocks(TimeSource((year, month, day)))
        elif (day := self._named(f"{time_names.DAY_OF_YEAR}|{time_names.DAY}", [year])) is not None:
            yield from self._with_clocks(TimeSource((year, day)))

    def _in_unnamed_parts(self) -> Iterator[TimeSource]:
        for year in self.numbers[:6]:
            for date in ((year, year + 1, year + 2), (year, year - 1, year - 2)):
                if all(map(self._is_within, date, (1950, 1, 1), (2100, 12, 31))):
                    sources = self._with_clocks(TimeSource(date))
                    yield from (replace(source, guessed=True) for source in sources if source.clock)

    def _is_paced(self, index: int, unit: float) -> bool:
        times = np.rint(np.array(self._values(index)) * unit / SECOND).astype(np.int64) * SECOND
        return regularity(times) >= 0.8 and usual(np.diff(np.unique(times))) <= 24 * HOUR

    def _counted(self) -> Iterator[TimeSource]:
        """Yields the columns that count from 1970 or from a spreadsheet's day zero."""
        for index in self.numbers:
            first, name = self._first(index), self.names[index]
            if not (_EPOCH.fullmatch(first) or _SERIAL.fullmatch(first)) or self.digits(index):
                continue
            named = name_weight(name) > 0 and not names_duration(name)
            unnamed = not index and re.fullmatch(r"|column1|unnamed0", bare(name))
            alone = named and len(self.grid.sample) == 1 and not self.dates  # a single row at midnight
            source = TimeSource((index,), numeric=True)
            if self._all(index, _EPOCH):
                unit = SECOND / 1000 ** round(np.log10(float(first.replace(",", ".")) / 1.5e9) / 3)
                if named or unnamed or self._is_paced(index, unit):
                    yield replace(source, guessed=not (named or unnamed))
            elif self._all(index, _SERIAL) and not self._is_within(index, 0, 99_999):
                if named or unnamed or self._is_paced(index, DAY):
                    yield replace(source, guessed=not (named or unnamed))
            elif self._all(index, _SERIAL) and (names_date(name) or unnamed or index + 1 in self.clocks or alone):
                yield from self._with_clocks(source)

    def _lone_counts(self) -> list[TimeSource]:
        """Finds the one column that could be a count of time, in a history whose rows are too few to show steps."""
        few = self._needs_time and len(self.grid.sample) < 3
        found = [index for index in self.numbers if few and self._all(index, _EPOCH)]
        if few and not found:
            found = [index for index in self.numbers if self._all(index, _EXACT_SERIAL)]
        return [TimeSource((found[0],), numeric=True, guessed=True)] if len(found) == 1 else []

    def _elapsed(self) -> list[TimeSource]:
        days = self._named(f"{time_names.DAY}|{time_names.DAY_OF_YEAR}", []) if self.clocks else None
        if days is not None and self._named(time_names.MONTH, []) is None:
            return [TimeSource((days,), (self._best(self.clocks)[0],), self.half, numeric=True)]
        return [TimeSource((index,), numeric=True) for index in self.numbers if names_time(self.names[index])][:1]

    def sources(self) -> list[TimeSource]:
        """Lists the readings."""
        found: list[TimeSource] = []
        for index in self._best(self.dates):
            source = TimeSource((index,))
            found += self._with_clocks(source) if self._has_days(index) else [replace(source, half=self.half)]
        found += [*self._in_digits(), *self._in_parts(), *self._counted()]
        found = found or list(self._in_unnamed_parts())
        if all(name_weight(self.names[source.date[0]]) < -1 or source.guessed for source in found):
            clocks = {
                index for source in found if name_weight(self.names[source.date[0]]) > 1 for index in source.clock
            }
            found += [source for source in self._elapsed() if source not in found and source.date[0] not in clocks]
        if all(name_weight(self.names[source.date[0]]) < -1 for source in found):
            found += [source for source in self._lone_counts() if source.date not in [other.date for other in found]]
        return [self._without_idle_half(source) for source in found]

    def _without_idle_half(self, source: TimeSource) -> TimeSource:
        """Leaves a column of AM and PM to the data, if the clock needs none."""
        idle = source.half and any(map(_PAST_NOON.search, self.seen((source.clock or source.date)[0])))
        return replace(source, half=()) if idle else source

    def stated(self, indices: Sequence[int]) -> TimeSource:
        """Makes the reading of columns that the user has named, from the year to the second."""
        half = self.half if set(self.half) <= set(indices[1:]) or len(indices) <= 2 else ()
        first, *rest = (index for place, index in enumerate(indices) if index not in half or not place)
        seen = self.seen(first)
        if usual_kind(seen[:30]) is not Kind.NUMBER:
            if len(rest) == 1 and first in self.clocks and rest[0] not in self.clocks:
                return TimeSource((rest[0],), (first,), half)
            return TimeSource((first,), tuple(rest), half if rest or not all(map(is_day, seen[:30])) else ())
        declared = declared_order(self.grid.labels(first), self.grid.titles)
        if layout := digit_layout(seen, names_date(self.names[first]), declared):
            return TimeSource((first,), tuple(rest), half, digits=layout)
        if not rest or any(len(whole(cell)) > 4 for cell in seen) or (len(rest) == 1 and rest[0] in self.clocks):
            return TimeSource((first,), tuple(rest[:1]), half if rest else (), numeric=True)
        ordinal = len(rest) == 1 or names_part(self.names[rest[0]], f"{time_names.DAY_OF_YEAR}|{time_names.DAY}")
        return TimeSource((first, *rest[: 2 - ordinal]), tuple(rest[2 - ordinal :]), half)


def _indices(grid: Grid, stated: tuple[str, ...]) -> list[int]:
    if len(stated) == 1 and name_matching.find(stated[0], grid.names) is None and "," in stated[0]:
        stated = tuple(stated[0].split(","))[:6]
    indices = []
    for name in stated:
        if (index := name_matching.find(name, grid.names)) is None:
            raise unreadable(f"There is no column {name!r:.60}. {suggestion(name, grid.names)}", "time_column")
        indices.append(index)
    return indices


def stated_source(grid: Grid, stated: tuple[str, ...]) -> TimeSource | None:
    """Makes the reading that the option `time_column` asks for."""
    return None if stated == (NONE,) else Columns(grid).stated(_indices(grid, stated))
