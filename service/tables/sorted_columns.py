"""Sorting a file's columns into dates, clocks and numbers, by their names and their first cells."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl

from service.formats import name_matching
from service.tables.cells import MISSING, Kind, bare, kind_of, names_time, names_turbine, usual_kind
from service.tables.grid import Grid
from service.tables.spellings import AFTERNOON, MORNING, tidy
from service.tables.time_names import (
    mentions_clock,
    name_weight,
    names_clock,
    names_date,
    names_duration,
    names_hours,
)
from service.tables.time_sources import BARE_INTERVAL, TimeSource

_MOST = 8  # of the columns of one kind, only so many of the best named are tried
_HALF = re.compile(rf"{MORNING}|{AFTERNOON}")
_DOTTED_CLOCK = re.compile(r"([01]?\d|2[0-4])[-._ ][0-5]\d([-._ ][0-5]\d([.,]\d{3,})?)?( ?(uhr|h))?", re.IGNORECASE)
_BARE_INTERVAL = re.compile(BARE_INTERVAL)
_LIKE_DATES = re.compile(r"version|firmware|software|revision|address|^ip$")
_NO_DAY = re.compile(r"(?<!\d)(1899|1900|0001)(?![\d:])\D|\D(1899|1900|0001)$")
_DAY_ZERO = re.compile(r"(1970|1904|2000)\D0?1\D0?1(?!\d)|0?1\D0?1\D(1970|1904|2000|00|70)\b|12/30/99|30\D12\D99")
_MIDNIGHT_OR_NOON = re.compile(r"[t ,_]+(0?0|12)[:.]00([:.]00([.,]0+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$")


def is_day(cell: str) -> bool:
    """Tells whether a date has no time of day, or only the one that a program fills in."""
    return not re.search(r"\d:\d|\d{2}[-/._ ]\d\d?[-/._ ]\d+[-t _]+\d", _MIDNIGHT_OR_NOON.sub("", _tidied(cell)))


def _tidied(cell: str) -> str:
    return cell.lower() if re.fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d:[\d:]+Z?", cell) else tidy(cell)


class SortedColumns:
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
        dates = [other for other in self._of(Kind.DATE) if other < index]
        dates += [other for other in self.kinds if names_date(self.names[other])]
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
        return self.kinds[index] is Kind.DATE and all(map(is_day, self.seen(index)[:30]))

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
        return steps.size >= (1 if names_hours(self.names[index]) else 5) and bool(abs(np.sign(steps).mean()) > 0.9)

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
