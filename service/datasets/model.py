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
    kind: ColumnKind
    """`elapsed` is a time axis that counts from zero, in `unit`."""
    unit: str | None = None
    missing: int = 0
    min: float | None = None
    max: float | None = None


class TimeSpan(Model):
    column: str
    first: Moment | None
    """Null for elapsed time."""
    last: Moment | None
    duration_s: float
    step_s: float | None
    """The median interval."""
    gaps: int
    """Intervals over 1.5 steps."""
    longest_gap_s: float | None


class DatasetSummary(Model):
    id: str
    name: str | None
    created_at: Moment
    rows: int


class Dataset(DatasetSummary, Result):
    columns: list[str]
    details: dict[str, ColumnDetails]
    time: TimeSpan | None
    assumed: dict[str, str]
    """What the reader found, under the names of the options that would override it."""


class DatasetPage(Page):
    datasets: list[DatasetSummary]


@dataclass(frozen=True)
class PackedDataset:
    description: Dataset
    columns: list[bytes]


def as_written(dataset: Dataset, cells: Cells) -> Cells:
    """Elapsed time as numbers in the file's own unit; any other column as it is."""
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
