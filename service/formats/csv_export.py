"""Tables as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from engine.base.arrays import to_iso
from service.datasets.model import Cells

_FORMULA = re.compile(r"\s*[-=+@\uff0d\uff1d\uff0b\uff20]|[\t\r\n]")
_ROWS_PER_CHUNK = 20_000


def _cell(value: object) -> object:
    """Prepares a cell. Text that begins like a formula gets an apostrophe, or a spreadsheet would run it."""
    if isinstance(value, str):
        return "'" + value if _FORMULA.match(value) else value
    return None if value != value else value


def to_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    rows, batch = iter(rows), [list[object](header)]
    while batch:
        text = io.StringIO()
        csv.writer(text).writerows([map(_cell, row) for row in batch])
        yield text.getvalue().encode()
        batch = list(map(list, islice(rows, _ROWS_PER_CHUNK)))


def _plain(cells: Cells) -> list[Any]:
    if isinstance(cells, list):
        return cells
    return to_iso(cells.astype(np.int64)) if cells.dtype.kind == "M" else list(cells.tolist())


def rows_of(columns: Sequence[Cells]) -> Iterator[Sequence[object]]:
    step = max(1, 200_000 // len(columns))
    for low in range(0, len(columns[0]), step):
        yield from zip(*(_plain(column[low : low + step]) for column in columns), strict=True)


def _flattened(columns: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Cells]]:
    for name, column in columns.items():
        yield from _flattened(column, f"{prefix}{name}.") if isinstance(column, dict) else [(prefix + name, column)]


def columns_to_csv(columns: Mapping[str, Any] | list[Mapping[str, Any]]) -> Iterator[bytes]:
    """Writes columns, or like rows, as CSV. Nested ones are named by their path, such as `trips.mean`."""
    if isinstance(columns, list):
        return to_csv(
            [name for name, _ in _flattened(columns[0])], ([cell for _, cell in _flattened(row)] for row in columns)
        )
    header, cells = zip(*_flattened(columns), strict=True)
    return to_csv(header, rows_of(cells))
