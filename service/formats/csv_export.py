"""Tables as CSV."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from engine.base.arrays import to_iso
from service.datasets.model import Cells
from service.formats.formula_guard import guarded

# Spreadsheets in many countries split at semicolons, and some at tabs, which would start a new cell inside a text.
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]')
_ROWS_PER_CHUNK = 20_000


def _cell(value: object) -> str:
    """Writes a cell. Text that begins like a formula gets an apostrophe, or a spreadsheet would run it."""
    if isinstance(value, float):
        return str(value) if value == value else ""
    if value is None:
        return ""
    text = guarded(value) if isinstance(value, str) else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _line(row: Sequence[object]) -> str:
    return (",".join(map(_cell, row)) or '""') + "\r\n"  # an empty line would be no row at all


def to_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    yield _line(header).encode()
    rows = iter(rows)
    while chunk := "".join(map(_line, islice(rows, _ROWS_PER_CHUNK))):
        yield chunk.encode()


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
