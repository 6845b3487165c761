"""The options that settle what a file leaves open, and the reader's limits."""

from typing import Annotated, Literal

from pydantic import Field

from engine.base.arrays import Moment
from engine.base.model import Model
from service.formats.problems import Problem

MAX_ROWS = 20_000_000
MAX_COLUMNS = 2000
MAX_CELLS = 150_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_LINE = 1_000_000

ELAPSED_US = {"ms": 10**3, "s": 10**6, "min": 60 * 10**6, "h": 3600 * 10**6, "d": 86_400 * 10**6}
NONE = "none"
_Name = Annotated[str, Field(max_length=500)]


class ReadOptions(Model):
    time_column: Annotated[tuple[_Name, ...], Field(max_length=6)] = ()
    """Repeat it for a time split over columns, from year to second; `none` if the file has no time."""
    timezone: _Name | None = None
    """Of times without an offset: a name such as Europe/Berlin, or +01:00. UTC by default."""
    date_order: Literal["day_first", "month_first", "year_first", "dmy", "mdy", "ymd"] | None = None
    time_unit: Literal["excel", "epoch_s", "epoch_ms", "epoch_us", "epoch_ns", "ms", "s", "min", "h", "d"] | None = None
    """What a time written as a number means; the last five are elapsed time."""
    start: Moment | None = None
    """The zero of elapsed time."""
    repeated_hour: Literal["first", "second"] | None = None
    """Which pass of a clock change's repeated hour is meant, where the file does not show it."""
    order: Literal["time", "file"] = "time"
    missing: Annotated[tuple[_Name, ...], Field(max_length=50)] = ()
    """A number or text that means "no value"; may be repeated."""
    decimal: Literal["point", "comma"] | None = None
    separator: Literal["comma", "semicolon", "tab", "pipe", "blank"] | None = None
    encoding: _Name | None = None
    """Such as cp1250."""
    header_row: Annotated[int, Field(ge=0, le=300)] | None = None
    """The row with the column names, counted from 1; 0 if there is none."""
    sheet: _Name | None = None
    text_column: Annotated[tuple[_Name, ...], Field(max_length=200)] = ()
    """A column of a dataset to keep as text although it holds numbers; may be repeated."""
    turbine_column: _Name | None = None
    """The column that names each row's turbine, or `none`."""
    turbine: _Name | None = None
    """Read only this turbine's rows."""


def unreadable(detail: str, option: str | None = None) -> Problem:
    """A file that cannot be read as it is; `option` is what would settle it."""
    return Problem(422, "unreadable_file", detail, parameter=option)
