"""Forming every reading of a file's columns as its time. `time_choice` then weighs them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from engine.base.errors import suggestion
from service.formats import name_matching
from service.tables import time_names
from service.tables.cells import MISSING, Kind, bare, kind_of, names_time, names_turbine, usual_kind
from service.tables.date_order import declared_order
from service.tables.digit_times import clock_numbers, digit_layout, whole
from service.tables.grid import Grid
from service.tables.options import NONE, unreadable
from service.tables.spellings import AFTERNOON, MONTHS, MORNING, tidy
from service.tables.steps import DAY, HOUR, SECOND, evenness, is_round, orderliness, regularity, usual
from service.tables.time_names import (
    mentions_clock,
    name_weight,
    names_clock,
    names_date,
    names_duration,
    names_hours,
    names_part,
)
from service.tables.time_sources import BARE_INTERVAL, TimeSource

_MOST = 8  # of the columns of one kind, only so many of the best named are tried
_HALF = re.compile(rf"{MORNING}|{AFTERNOON}")
_DOTTED_CLOCK = re.compile(r"([01]?\d|2[0-4])[-._ ][0-5]\d([-._ ][0-5]\d([.,]\d{3,})?)?( ?(uhr|h))?", re.IGNORECASE)
_BARE_INTERVAL = re.compile(BARE_INTERVAL)
_OF_ROW = r"(?:ts|log|sample|obs|mess)?"
_PAST_NOON = re.compile(r"(^|[ T])(1[3-9]|2[0-4])([:h]\d\d|$)|[ap]m$", re.IGNORECASE)
_LIKE_DATES = re.compile(r"version|firmware|software|revision|address|^ip$")
_NO_DAY = re.compile(r"(?<!\d)(1899|1900|0001)(?![\d:])\D|\D(1899|1900|0001)$")
_DAY_ZERO = re.compile(r"(1970|1904|2000)\D0?1\D0?1(?!\d)|0?1\D0?1\D(1970|1904|2000|00|70)\b|12/30/99|30\D12\D99")
_MIDNIGHT_OR_NOON = re.compile(r"[t ,_]+(0?0|12)[:.]00([:.]00([.,]0+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$")
_EPOCH = re.compile(r"(1\d|9)\d{8}(\d{3}){0,3}([.,]\d+)?|1[.,]\d+[eE]\+?(09|9|12|15|18)")
_SERIAL = re.compile(r"[345]\d{4}([.,]\d+)?")


def _is_day(cell: str) -> bool:
    """Tells whether a date has no time of day, or only the one that a program fills in."""
    return not re.search(r"\d:\d|\d{2}[-/._ ]\d\d?[-/._ ]\d+[-t _]+\d", _MIDNIGHT_OR_NOON.sub("", _tidied(cell)))


def _tidied(cell: str) -> str:
    return cell.lower() if re.fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d:[\d:]+Z?", cell) else tidy(cell)


class Columns:
    """A grid's columns, sorted by what their names and first cells say about time."""

    def __init__(self, grid: Grid, channels: Sequence[str] = ()) -> None:
        self.grid, self.names, self._needs_time = grid, grid.names, bool(channels)
        loads = set(map(name_matching.fold, channels))
        first = [[row[index] for row in grid.sample[:12] if index < len(row)] for index in range(len(grid.names))]
        self.kinds = {
            index: kind if (kind := usual_kind(first[index])) is not Kind.EMPTY else usual_kind(self.seen(index)[:12])
            for index, name in enumerate(grid.names)
            if not (
                names_turbine(name) or (_LIKE_DATES.search(bare(name)) and not names_date(name))
            )  # whose cells may look like dates
        }
        for index in self._of(Kind.CLOCK):  # a report may write the date only in each day's first row
            if kind_of(cell := self._first(index)) is Kind.DATE and not _NO_DAY.search(cell[:11]):
                self.kinds[index] = Kind.DATE
        self.numbers = [
            index
            for index in self._of(Kind.NUMBER)
            if name_matching.fold(self.names[index]) not in loads or names_time(self.names[index])
        ]

    def _of(self, kind: Kind) -> list[int]:
        return [index for index, found in self.kinds.items() if found is kind]

    def seen(self, index: int) -> list[str]:
        """Gives a column's first values, without the odd line of text among them."""
        cells = [cell for cell in self.grid.seen(index) if cell.lower() not in MISSING]
        return [cell for cell in cells if not re.search(r"[^\W\d]{3}", cell) or not cells[0][-1].isdigit()] or cells

    def _all(self, index: int, pattern: re.Pattern[str]) -> bool:
        return all(map(pattern.fullmatch, self.seen(index)))

    def _first(self, index: int) -> str:
        return next((row[index] for row in self.grid.sample if row[index].lower() not in MISSING), "")

    def _best(self, indices: Sequence[int]) -> list[int]:
        return sorted(indices, key=lambda index: -name_weight(self.names[index]))[:_MOST]

    def _is_clock_in_disguise(self, index: int) -> bool:
        """Tells whether what looks like dates are times of day: 21.10.00, or clocks on a spreadsheet's day zero."""
        first, name, others = self._first(index), self.names[index], len(self._of(Kind.DATE)) > 1 or self.numbers
        if _NO_DAY.search(first[:11]) or (others and mentions_clock(name) and _DAY_ZERO.match(first)):
            seen = self.seen(index)
            return all(_NO_DAY.search(cell[:11]) or _DAY_ZERO.match(cell) for cell in seen) and (
                bool(_NO_DAY.search(first[:11])) or any(self._has_days(other) for other in self.kinds if other != index)
            )
        if mentions_clock(name) and _BARE_INTERVAL.fullmatch(first) and self._all(index, _BARE_INTERVAL):
            return True
        if names_clock(name) and ":" in first and len(self._of(Kind.DATE)) > 1 and self._stays_on_one_day(index):
            return True
        if not (_DOTTED_CLOCK.fullmatch(first) and self._all(index, _DOTTED_CLOCK)) or names_date(name):
            return False
        dates = [other for other in self._of(Kind.DATE) if other < index or names_date(self.names[other])]
        return any(cell[:8][-5:-3] == "00" or cell[:8][-5:-3] > "31" for cell in self.seen(index)) or bool(
            dates and (mentions_clock(name) or all(cell.endswith("00") for cell in self.seen(index)))
        )

    def _stays_on_one_day(self, index: int) -> bool:
        """Tells whether a column's day is filled in, as it stands still while a column called a date moves on."""
        return len({cell[:10] for cell in self.seen(index)}) == 1 and any(
            names_date(self.names[other]) and self._has_days(other) and len(set(self.seen(other))) > 1
            for other in self._of(Kind.DATE)
        )

    def lacks_clock(self, source: TimeSource) -> bool:
        """Tells whether a reading gives only days, although most of them have several rows."""
        days = self.seen(source.date[0])
        return len(source.indices) == 1 and self._has_days(source.date[0]) and 2 * len(set(days)) <= len(days)

    def _has_days(self, index: int) -> bool:
        return self.kinds[index] is Kind.DATE and all(map(_is_day, self.seen(index)[:30]))

    def _reads_as_clock(self, index: int) -> bool:
        """Tells whether text under the name of a clock makes times of day once it follows a date, as 2110Z does."""
        name, seen = self.names[index], self.seen(index)
        if not ((mentions_clock(name) or names_hours(name)) and seen and re.match(r"[^-+\d]{0,5}\d", seen[0])):
            return False
        readable = TimeSource((index,), (index,)).clocks_alone(self.grid, pl.Series(seen[:30]))[1]
        return bool(readable.mean() > 0.8)

    def _fills_days(self, index: int) -> bool:
        """Tells whether a column moves on steadily within days that have several rows, as no length of time does."""
        days = [other for other in self.kinds if other != index and self._has_days(other)]
        if not days or len(days) < len(self.dates):
            return False
        cells = pl.Series([row[index] or None for row in self.grid.sample], dtype=pl.String)
        times, readable = TimeSource((index,), (index,)).clocks_alone(self.grid, cells)
        day = np.array([row[days[0]] for row in self.grid.sample])[readable]
        steps = np.diff(times[readable])[(day[1:] == day[:-1]) | (day[1:] == "")]
        steps = steps[steps != 0]
        return steps.size >= (1 if names_hours(self.names[index]) else 5) and abs(np.sign(steps).mean()) > 0.9

    @cached_property
    def _like_clocks(self) -> list[int]:
        disguised = [index for index in self._of(Kind.DATE) if index not in self.dates]
        return sorted([*self._of(Kind.CLOCK), *disguised, *filter(self._reads_as_clock, self._of(Kind.TEXT))])

    @cached_property
    def clocks(self) -> list[int]:
        """The columns that hold times of day as text. One named like a length of time must be borne out by its rows."""
        found = [index for index in self._like_clocks if not names_duration(self.names[index])]
        return found or [index for index in self._like_clocks if self._fills_days(index) or self._is_untold(index)][:1]

    def _is_untold(self, index: int) -> bool:
        """Tells whether a column such as "Hours" has too few rows to show what it is."""
        return self._needs_time and len(self.grid.sample) < 3 and names_hours(self.names[index])

    @cached_property
    def doubtful_clocks(self) -> list[int]:
        """The columns such as "Hours" that may hold times of day, although their rows do not show it."""
        hours = [index for index in self.numbers if self._is_untold(index) and self._is_within(index, 1, 23)]
        return [] if self.clocks else hours + [index for index in self._like_clocks if names_hours(self.names[index])]

    @cached_property
    def dates(self) -> list[int]:
        """The columns that hold dates as text, with or without a time of day."""
        return [index for index in self._of(Kind.DATE) if not self._is_clock_in_disguise(index)]

    @cached_property
    def half(self) -> tuple[int, ...]:
        """The column of AM and PM, if there is one."""
        for index in self._of(Kind.TEXT):
            letters = ("a", "p") if bare(self.names[index]) in ("ampm", "ap", "meridiem") else ()
            halves = all(_HALF.fullmatch(cell.lower()) or cell.lower() in letters for cell in self.seen(index))
            if halves and not re.search("shift|schicht|turno", bare(self.names[index])):
                return (index,)
        return ()

    def _values(self, index: int) -> list[float]:
        try:
            return [float(cell.replace(",", ".")) for cell in self.seen(index)]
        except ValueError:
            return []

    def _is_within(self, index: int, low: int, high: int) -> bool:
        values = self._values(index) if index in self.numbers else []
        return bool(values) and all(low <= value <= high and not value % 1 for value in values)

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
        # A count would begin at 1, and a history has no use for rows without a time of their own.
        hourly = self._needs_time and usual(steps) == HOUR and of_day.min() != HOUR and len(set(seen)) == len(seen)
        return evenness(steps) >= 0.9 and is_round(usual(steps)) and (reaches_midnight or spelt or hourly)

    def _with_smaller_parts(self, hour: int, taken: Sequence[int]) -> tuple[int, ...]:
        parts = [hour]
        extremes = any(bare(name) == "max" for name in self.names)  # then "min" is no minute
        for pattern in (time_names.MINUTE, time_names.SECOND):
            index = self._named(pattern, [*taken, *parts])
            if index is None:
                break
            if extremes and bare(self.names[index]) == "min":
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
        """Finds the one column that could count from 1970, in a history whose rows are too few to show steps."""
        few = self._needs_time and len(self.grid.sample) < 3
        found = [index for index in self.numbers if few and self._all(index, _EPOCH)]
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
            found += [source for source in self._elapsed() if source not in found]
        return [self._without_idle_half(source) for source in found or self._lone_counts()]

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
            return TimeSource((first,), tuple(rest), half if rest or not all(map(_is_day, seen[:30])) else ())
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
