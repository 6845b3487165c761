"""One way of making each row's time from a file's columns, and the text that it gives."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from engine.base.arrays import Bools, Ints
from service.tables.cells import MISSING
from service.tables.date_order import declared_order, order_by_example
from service.tables.dates import rough_stamps
from service.tables.digit_times import WITH_EXPONENT, spelt_clocks, spelt_dates
from service.tables.grid import Grid, as_text
from service.tables.spellings import AFTERNOON, MORNING
from service.tables.time_names import HOUR, names_hours, names_part

BARE_INTERVAL = r"^([0-2][0-9])\.?([0-5][0-9]) ?[-\u2013] ?([0-2][0-9])\.?([0-5][0-9])$"
"""Two clocks without colons, such as 2110-2120."""
_WITHOUT_HOURS = r"^[0-9]{2}:[0-9]{2}\.[0-9]$"  # a spreadsheet's mm:ss.0
_HOUR_TO_HOUR = r"^([0-2]?[0-9])\s*[-\u2013]\s*([0-2]?[0-9])$"
_LEADING_DATE = r"^\W?[0-9]{1,4}[-/.]\w{1,3}[-/.][0-9]{1,4}[T ]+([0-9])"
_FILLER_ALONE = r"^(1899-12-3[01]|1900-01-0[01]|1970-01-01|[0-9]{1,2}[/.][0-9]{1,2}[/.](1899|1900))$"
_TRAILING_CLOCK = r"([0-9])[T ,_]+([0-9]{1,2}:[0-9]{2}.*|0?0\.00(\.00)?)$"
_LONE_CLOCK = r"(?i)^[0-9]{1,2}:[0-9]{2}(:[0-9.,]+)?( ?[ap]m)?$"


@dataclass(frozen=True)
class TimeSource:
    """The columns of a time: those of the date, then those of the time of day, then one of AM and PM."""

    date: tuple[int, ...]
    """One column, which may also hold the time of day; or year and day of year; or year, month and day."""
    clock: tuple[int, ...] = ()
    """One column; or hours, minutes and perhaps seconds."""
    half: tuple[int, ...] = ()
    numeric: bool = False
    """The date is a count of seconds or days."""
    digits: str | None = None
    """The layout of a date that is written in digits alone."""
    guessed: bool = False
    """Nothing but their steps says that these numbers are a time."""

    @property
    def indices(self) -> tuple[int, ...]:
        return (*self.date, *self.clock, *self.half)

    def name(self, grid: Grid) -> str:
        return " + ".join(grid.names[index] for index in self.indices)

    def labels(self, grid: Grid) -> list[str]:
        """Gives all that the header says of these columns."""
        return [text for index in self.indices for text in grid.labels(index)]

    def declared_order(self, grid: Grid) -> str | None:
        """Gives the order of day, month and year that the file states."""
        if len(self.date) > 1:
            return None
        examples = [*grid.titles, *(part.name for part in grid.parts[:1] if part.name)]
        stated = declared_order(grid.labels(self.date[0]), [*grid.titles, *grid.endnotes])
        return stated or order_by_example(grid.sample[0][self.date[0]], examples)

    def _clock_text(self, grid: Grid, columns: Sequence[pl.Series]) -> pl.Series:
        """Joins the `clock` columns into a time of day, without the date that a spreadsheet has filled in."""
        parts = [_filled(column) for column in columns]
        if len(parts) > 1:
            hour, *rest = (part.str.replace(r"[.,]0*$", "") for part in parts)
            return pl.select(pl.concat_str([hour, *rest], separator=":")).to_series()
        clock = parts[0].str.replace(_LEADING_DATE, "${1}").str.replace(_FILLER_ALONE, "00:00")
        clock = clock.str.replace(BARE_INTERVAL, "${1}:${2}-${3}:${4}")
        if clock.len() and re.match(_WITHOUT_HOURS, clock[0] or ""):
            return clock + " (?)"
        if _are_hours_to_hours(clock, grid.names[self.clock[0]]):
            return clock.str.replace(_HOUR_TO_HOUR, "${1}:00")
        return spelt_clocks(clock, " ".join(grid.labels(self.clock[0])))

    def _date_text(self, columns: Sequence[pl.Series]) -> pl.Series:
        parts = [_filled(column) for column in columns]
        if len(parts) == 1:
            return spelt_dates(parts[0], self.digits) if self.digits else parts[0]
        year, *rest = (part.str.replace(r"[.,]0*$", "") for part in parts)
        year = year.str.replace(r"^([0-9])$", "0${1}").str.replace(r"^(69|[7-9][0-9])$", "19${1}")
        year = year.str.replace(r"^([0-9]{2})$", "20${1}")
        if len(rest) == 2:
            return year + "-" + rest[0] + "-" + rest[1]
        ordinal = year + "-" + rest[0].str.replace(r"[.,].*", "").str.zfill(3)
        date = ordinal.str.to_date("%Y-%j", strict=False).cast(pl.String).fill_null(ordinal)
        if self.clock or not rest[0].str.contains("[.,]").any():
            return date
        fraction = rest[0].str.replace(r"^[0-9]+", "0")
        return date + " " + spelt_clocks(fraction, "")

    def text(self, grid: Grid, loaded: Sequence[pl.Series]) -> tuple[pl.Series, pl.Series]:
        """Joins the columns into one date and time, null where a part is missing.

        It also tells which rows took their date from a row above, as in a report that writes each date once.
        """
        return self.on_days(grid, self._date_text(loaded[: len(self.date)]), loaded[len(self.date) :])

    def clocks_alone(self, grid: Grid, cells: pl.Series) -> tuple[Ints, Bools]:
        """Reads the one `clock` column as times of day, and tells which cells are such."""
        text, _ = self.on_days(grid, pl.repeat("1970-01-01", cells.len(), eager=True), [cells])
        stamps, readable = rough_stamps(text, None)
        return stamps.microseconds, readable

    def on_days(self, grid: Grid, date: pl.Series, loaded: Sequence[pl.Series]) -> tuple[pl.Series, pl.Series]:
        """Does the same for dates that are text already. `loaded` are the columns after those of the date."""
        if self.clock:
            clock = self._clock_text(grid, loaded[: len(self.clock)])
            offset = date.str.extract(r":00(?:\.0+)? ?([-+][0-9]{2}:?[0-9]{2})$")
            if offset.count() and not clock.str.contains("[-+Z]").any():
                clock += offset.fill_null("")
            date = date.str.replace(_TRAILING_CLOCK, "${1}")
            carried = date.is_null() & clock.is_not_null()
            given = date.drop_nulls()
            if 2 * carried.sum() < date.len() and (given == given.shift()).any():  # then a blank date is only missing
                carried &= False
            text = (date.forward_fill() if carried.any() else date) + " " + clock
        else:
            text, carried = date, date.str.contains(_LONE_CLOCK).fill_null(False)
            if carried.any():
                day = date.set(carried, None).str.replace(_TRAILING_CLOCK, "${1}").forward_fill()
                text = (day + " " + date).zip_with(carried & day.is_not_null(), date)
        if self.half and not text.str.contains(r"(?i)[ T](1[3-9]|2[0-4])[:.h][0-9]{1,2}([:.][0-9.]+)?$|m\.?$").any():
            half = _filled(loaded[-1]).str.to_lowercase()
            text += " " + half.str.replace(rf"^({AFTERNOON}|p)$", "pm").str.replace(rf"^({MORNING}|a)$", "am")
        return text, carried


def _are_hours_to_hours(clocks: pl.Series, name: str) -> bool:
    """Tells intervals such as 09-10 from clocks with a dash before their minutes."""
    if not re.match(_HOUR_TO_HOUR, next(iter(clocks.head(20).drop_nulls()), "")):
        return False
    hours = clocks.str.extract_groups(_HOUR_TO_HOUR).struct.unnest().drop_nulls().cast(pl.Int64)
    is_hourly = ((hours["2"] - hours["1"]) % 24 == 1).sum() > 0.9 * hours.height
    return is_hourly and (hours["1"].n_unique() > 1 or names_part(name, HOUR) or names_hours(name))


def _filled(column: pl.Series) -> pl.Series:
    text = as_text(column)
    if (scientific := text.str.contains(WITH_EXPONENT).fill_null(False)).any():
        text = as_text(text.cast(pl.Float64, strict=False)).zip_with(scientific, text)
    return text.set(text.str.to_lowercase().is_in(sorted(MISSING)).fill_null(False), None)
