"""A dataset's description, and the encoding of its columns."""

import json
import zlib
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Moment
from engine.base.model import Model, Result
from service.storage.packing import pack, unpack
from service.storage.paging import Page
from service.tables.options import ELAPSED_US

ColumnKind = Literal["number", "text", "time", "elapsed"]
Cells = NDArray[Any] | list[str | None]


class ColumnDetails(Model):
    """What one column of a dataset holds."""

    kind: ColumnKind
    """The kind of its cells. `elapsed` is a time axis that counts from zero, in `unit`."""
    unit: str | None = None
    """The unit that the file states for its numbers, or that of elapsed time; otherwise null."""
    missing: int = 0
    """The number of cells without a value."""
    min: float | None = None
    """The smallest value, in the column's own unit; null unless the column holds numbers."""
    max: float | None = None
    """The largest value, in the column's own unit; null unless the column holds numbers."""


class TimeSpan(Model):
    """The extent and regularity of a dataset's time axis."""

    column: str
    """The name of the column that holds the time."""
    first: Moment | None
    """The earliest time, in UTC; null for elapsed time."""
    last: Moment | None
    """The latest time, in UTC; null for elapsed time."""
    duration_s: float
    """The span from the earliest to the latest time, in seconds."""
    step_s: float | None
    """The median interval between distinct times, in seconds; null if there is only one time."""
    gaps: int
    """The number of intervals that are longer than 1.5 steps."""
    longest_gap_s: float | None
    """The longest of those intervals, in seconds; null if there is none."""


class DatasetSummary(Model):
    """An uploaded table, as a list shows it."""

    id: str
    """The identifier to use in paths, and in `{"dataset": ID, "column": NAME}`."""
    name: str | None
    """The label that was given with the upload, if any."""
    created_at: Moment
    """The time of the upload, in UTC."""
    rows: int
    """The number of data rows."""


class Dataset(DatasetSummary, Result):
    """An uploaded table, with what the reader found in it."""

    columns: list[str]
    """The names of the columns, with the time first."""
    details: dict[str, ColumnDetails]
    """What each column holds, by its name."""
    time: TimeSpan | None
    """The extent of the time axis; null if the table has none."""
    assumed: dict[str, str]
    """What the reader found, under the names of the options that would override it."""


class DatasetPage(Page):
    """One page of the list of datasets."""

    datasets: list[DatasetSummary]
    """The datasets on this page, newest first."""


@dataclass(frozen=True)
class PackedDataset:
    description: Dataset
    columns: list[bytes]


def as_written(dataset: Dataset, cells: Cells) -> Cells:
    """Gives elapsed time as numbers in the file's own unit, and any other column as it is."""
    if isinstance(cells, list) or cells.dtype.kind != "m":
        return cells
    return np.asarray(cells.astype(np.int64) / ELAPSED_US[dataset.assumed["time_unit"]])


def pack_column(cells: Cells) -> bytes:
    if isinstance(cells, list):
        return zlib.compress(json.dumps(cells).encode(), 1)
    return pack(cells)


def unpack_column(kind: ColumnKind, data: bytes) -> Cells:
    if kind == "text":
        return json.loads(zlib.decompress(data))  # type: ignore[no-any-return]
    return unpack(data, {"number": "<f8", "time": "<M8[us]", "elapsed": "<m8[us]"}[kind])
