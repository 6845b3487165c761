"""Finding the column, or columns, that hold the time."""

import re
from dataclasses import dataclass

import polars as pl

from engine.base.errors import suggestion
from service.formats import name_matching
from service.tables.cells import MISSING, Kind, bare, names_time, names_turbine, usual_kind
from service.tables.grid import Grid, as_text
from service.tables.options import NONE, unreadable

_PART_NAMES = (
    r"y{2,4}|yr|year|jahr|år|année",
    r"mm|mo|mon|month|monat|måned|mois",
    r"dd|dy|day|tag|dag|jour",
    r"hh|hr|hour|hourofday|hourending|stunde|time|heure",
    r"mm|mn|mi|min|minute|minut",
    r"ss|sec|second|sekunde",
)
_DAY_OF_YEAR = r"doy|dayofyear|julianday|jday"
_COMPACT = re.compile(r"(19|20)\d\d[01]\d[0-3]\d([0-2]\d([0-5]\d){0,2})?")


@dataclass(frozen=True)
class TimeSource:
    indices: tuple[int, ...]
    numeric: bool = False
    """A count of seconds or days; a second column is then the time of day."""

    def name(self, grid: Grid) -> str:
        return " + ".join(grid.names[index] for index in self.indices)

    def text(self, grid: Grid, loaded: list[pl.Series]) -> pl.Series:
        """Joins the columns into one date and time; null where a part is missing."""
        columns = [as_text(column).alias(str(k)) for k, column in enumerate(loaded)]
        parts = [
            pl.when(~pl.col(c.name).str.to_lowercase().is_in(sorted(MISSING))).then(pl.col(c.name)) for c in columns
        ]
        return pl.DataFrame(columns).select(self._joined(grid, list(parts))).to_series()

    def _joined(self, grid: Grid, parts: list[pl.Expr]) -> pl.Expr:
        if len(parts) == 1:
            return parts[0]
        if _is_date(grid, self.indices[0]):
            date, clock = parts[0].str.replace(r"[T ]0?0:00(:00)?$", ""), parts[1:]
        else:
            year = (
                pl.when(parts[0].str.len_chars() > 2)
                .then(parts[0])
                .when(parts[0] < "69")
                .then("20" + parts[0].str.zfill(2))
                .otherwise("19" + parts[0])
            )
            if len(parts) == 2 or re.fullmatch(_DAY_OF_YEAR, bare(grid.names[self.indices[1]])):
                ordinal = year + "-" + parts[1].str.zfill(3)
                date, clock = ordinal.str.to_date("%Y-%j", strict=False).cast(pl.String).fill_null(ordinal), parts[2:]
            else:
                date, clock = pl.concat_str([year, *parts[1:3]], separator="-"), parts[3:]
        if len(clock) == 1:  # hours, unless some are too large to be: then 10 is 00:10
            hhmm = clock[0].str.contains(r"^[0-9]{3,4}$").any()
            clock = [
                pl.when(hhmm).then(clock[0].str.zfill(4).str.replace(r"^(..)(..)$", "${1}:${2}")).otherwise(clock[0])
            ]
        return date + " " + pl.concat_str(clock, separator=":") if clock else date


def _is_date(grid: Grid, index: int) -> bool:
    if names_turbine(grid.names[index]):  # a name such as 71acc46c looks like a date
        return False
    seen = grid.seen(index)[:30]
    kind = usual_kind(seen)
    if kind is Kind.NUMBER and (names_time(grid.names[index]) or "yyyymmdd" in bare(grid.names[index]) or not index):
        return all(_COMPACT.fullmatch(cell) and cell[4:6] <= "12" and cell[6:8] <= "31" for cell in seen)
    return kind is Kind.DATE


def _named(grid: Grid, pattern: str, taken: list[int]) -> int | None:
    found = (index for index, name in enumerate(grid.names) if index not in taken and re.fullmatch(pattern, bare(name)))
    return next((index for index in found if grid.seen(index)), None)


def _with_parts(grid: Grid, taken: list[int], patterns: tuple[str, ...]) -> list[int]:
    for pattern in patterns:
        index = _named(grid, pattern, taken)
        if index is None or not all(re.fullmatch(r"[0-9]{1,4}|[^\W\d]{3,10}", cell) for cell in grid.seen(index)[:5]):
            break
        taken = [*taken, index]
    return taken


def _with_time_of_day(grid: Grid, date: list[int], clocks: list[int]) -> tuple[int, ...]:
    if clocks:
        return (*date, min(clocks, key=lambda index: abs(index - date[-1] - 0.5)))
    return tuple(_with_parts(grid, date, _PART_NAMES[3:]))


def _is_day_only(grid: Grid, index: int) -> bool:
    return not any(
        re.search(r"\d:\d|\d[T ]\d{4}|^\d{9}", re.sub(r"[T ]0?0:00(:00)?$", "", cell)) for cell in grid.seen(index)
    )


def _stated(grid: Grid, stated: tuple[str, ...]) -> TimeSource:
    if len(stated) == 1 and name_matching.find(stated[0], grid.names) is None and "," in stated[0]:
        stated = tuple(stated[0].split(","))[:6]
    indices = []
    for name in stated:
        if (index := name_matching.find(name, grid.names)) is None:
            raise unreadable(f"There is no column {name!r:.60}. {suggestion(name, grid.names)}", "time_column")
        indices.append(index)
    count = usual_kind(grid.seen(indices[0])[:30]) is Kind.NUMBER and not all(
        map(_COMPACT.fullmatch, grid.seen(indices[0]))
    )
    year = len(indices) > 1 and all(len(cell) <= 4 for cell in grid.seen(indices[0]))
    return TimeSource(tuple(indices[:2] if count and not year else indices), numeric=count and not year)


def find_time_sources(grid: Grid, stated: tuple[str, ...]) -> list[TimeSource]:
    """Lists the columns, or groups of them, that could hold the time, likeliest first."""
    if stated:
        return [] if stated == (NONE,) else [_stated(grid, stated)]
    every = range(len(grid.names))
    kinds = [usual_kind(grid.seen(index)[:12]) for index in every]
    clocks = [index for index in every if kinds[index] is Kind.CLOCK]
    dates = [index for index in every if kinds[index] in (Kind.DATE, Kind.NUMBER) and _is_date(grid, index)]
    if full := [index for index in dates if not _is_day_only(grid, index)]:
        return [TimeSource((index,)) for index in sorted(full, key=lambda index: not names_time(grid.names[index]))]
    if dates:
        return [TimeSource(_with_time_of_day(grid, [index], clocks)) for index in dates]
    if len(date := _with_parts(grid, [], _PART_NAMES[:3])) == 3:
        return [TimeSource(_with_time_of_day(grid, date, clocks))]
    if len(date := _with_parts(grid, [], (_PART_NAMES[0], _DAY_OF_YEAR))) == 2:
        return [TimeSource(_with_time_of_day(grid, date, clocks))]
    counts = [index for index in every if kinds[index] is Kind.NUMBER and names_time(grid.names[index])]
    if not counts and kinds[0] is Kind.NUMBER and re.fullmatch(r"|column1|unnamed0", bare(grid.names[0])):
        counts = (
            [0]
            if all(re.match(r"1\d{9}(\d{3})*(\.|$)|[345]\d{4}[.,]\d|[345]\d{4}$", cell) for cell in grid.seen(0))
            else []
        )
    fractions = [index for index in counts[1:] if all(re.match(r"0($|[.,])|1$", cell) for cell in grid.seen(index))]
    return [TimeSource((counts[0], *(clocks or fractions)[:1]), numeric=True)] if counts else []
