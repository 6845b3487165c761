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
MAX_TITLE_LINES = 10_000
MAX_PARTS = 10_000

ELAPSED_US = {"ms": 10**3, "s": 10**6, "min": 60 * 10**6, "h": 3600 * 10**6, "d": 86_400 * 10**6}
NONE = "none"
EACH_FILE = "file"
_Name = Annotated[str, Field(max_length=500)]


class FileOptions(Model):
    """The options that settle how a file of any table is opened, and its times and turbines are read."""

    time_column: Annotated[tuple[_Name, ...], Field(max_length=6)] = ()
    """The name of the time's column. Repeat it for a split time, from year to second; `none` if there is no time."""
    timezone: _Name | None = None
    """The zone of times without an offset: a name such as Europe/Berlin, or +01:00. UTC by default."""
    date_order: Literal["day_first", "month_first", "year_first", "dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates. It is needed where a date such as 07/10/2011 could be either."""
    time_unit: Literal["excel", "epoch_s", "epoch_ms", "epoch_us", "epoch_ns", "ms", "s", "min", "h", "d"] | None = None
    """What a time written as a number means; the last five are elapsed time."""
    repeated_hour: Literal["first", "second"] | None = None
    """Which pass of a clock change's repeated hour is meant, where the file does not show it."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark of numbers; found from the file by default."""
    separator: Literal["comma", "semicolon", "tab", "pipe", "blank"] | None = None
    """The character between the cells of a text file; found from the file by default."""
    encoding: _Name | None = None
    """The encoding of a text file, such as cp1250; found from the file by default."""
    header_row: Annotated[int, Field(ge=0, le=MAX_TITLE_LINES)] | None = None
    """The row with the column names, counted from 1; 0 if there is none."""
    sheet: _Name | None = None
    """The one sheet of a workbook, or file of a zip, to read. By default, all that continue one table are read."""
    turbine_column: _Name | None = None
    """The column that names each row's turbine; `file` if each file of a zip, or each sheet, is one; or `none`."""
    turbine: _Name | None = None
    """The name of the one turbine whose rows to read. In a push to a farm, it also names the turbine of a file that
    names none.
    """


class ReadOptions(FileOptions):
    """The options that settle what a file leaves open. Each is found from the file unless it is given."""

    start: Moment | None = None
    """The time at which elapsed time is zero, in ISO 8601."""
    order: Literal["time", "file"] = "time"
    """Whether a dataset's rows are sorted by `time`, or stay as in the `file`. History is always in time order."""
    missing: Annotated[tuple[_Name, ...], Field(max_length=50)] = ()
    """A number or text that means "no value"; may be repeated."""
    text_column: Annotated[tuple[_Name, ...], Field(max_length=200)] = ()
    """A column of a dataset to keep as text although it holds numbers; may be repeated."""
    signal_column: _Name | None = None
    """The column that names each row's signal, in an export with one row for each signal and time; or `none`."""
    value_column: _Name | None = None
    """The column that holds the value of each row's signal, in such an export."""


def unreadable(detail: str, option: str | None = None) -> Problem:
    """Makes the problem of a file that cannot be read as it is; `option` is what would settle it."""
    return Problem(422, "unreadable_file", detail, parameter=option)
