"""A file's cells under their column names, before anything is known of their meaning."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from engine.base.arrays import Ints
from engine.base.model import Notice
from service.formats.problems import too_large
from service.tables.options import MAX_CELLS, MAX_COLUMNS, MAX_ROWS

_PASSES = 12
_CELLS_PER_PASS = 2_000_000


@dataclass
class Grid:
    names: list[str]
    units: list[str]
    titles: list[str]
    """The lines above the header."""
    sample: list[list[str]]
    """The first rows."""
    lines: Ints
    """Each row's number in the file, for messages."""
    load: Callable[[Sequence[int]], list[pl.Series]]
    """Columns as trimmed text with null for an empty cell, or as floats where the file has typed them."""
    separator: str | None = None
    assumed: dict[str, str] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def columns(self, indices: Sequence[int]) -> Iterator[pl.Series]:
        """Loads columns a few at a time, with a fraction of the file in memory and a bounded number of passes."""
        width = max(-(-len(self.names) // _PASSES), _CELLS_PER_PASS // max(self.lines.size, 1))
        for low in range(0, len(indices), width):
            yield from self.load(indices[low : low + width])

    def text(self, index: int) -> pl.Series:
        (column,) = self.load([index])
        return as_text(column)

    def seen(self, index: int) -> list[str]:
        """Gives the column's filled cells among the first rows."""
        return [row[index] for row in self.sample if index < len(row) and row[index]]

    def place(self, row: int, index: int) -> str:
        return (
            f"Row {self.lines[row]}, column {self.names[index]!r:.80}"
            if self.names[index]
            else f"Row {self.lines[row]}, column {index + 1}"
        )


def as_text(column: pl.Series) -> pl.Series:
    return column if column.dtype == pl.String else column.cast(pl.String).str.strip_suffix(".0")


def check_size(rows: int, columns: int) -> None:
    for size, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if size > limit:
            raise too_large("The table", f"{limit} {what}")
