"""A file's cells under their column names, before anything is known of their meaning."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
import polars as pl

from engine.base.arrays import Ints
from engine.base.model import Notice
from service.formats.problems import too_large
from service.tables.options import MAX_CELLS, MAX_COLUMNS, MAX_ROWS

_Said = TypeVar("_Said")
_PASSES = 12
_CELLS_PER_PASS = 2_000_000


@dataclass(frozen=True)
class Part:
    """A run of rows with titles of its own: a file of a zip, a sheet, or one of several exports joined end to end."""

    first_row: int
    titles: list[list[str]]
    """The cells of each line above its header."""
    name: str = ""
    kind: str = ""
    """What it is called in a message, "File" or "Sheet"; empty within one file."""
    columns: frozenset[int] = frozenset()
    """The columns that it has, if it may lack some."""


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
    captions: list[list[str]] = field(default_factory=list)
    """The rows between the header and the data, such as heights and descriptions."""
    endnotes: list[str] = field(default_factory=list)
    """The lines below the data."""
    parts: list[Part] = field(default_factory=lambda: [Part(0, [])])
    locate: Callable[[int, int], str] | None = None
    """Describes a cell for a message, where the rows are not those of the file."""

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

    def labels(self, index: int) -> list[str]:
        """Gives all that the header says of a column: its name, its unit and any further rows."""
        return [self.names[index], self.units[index], *(row[index] for row in self.captions if index < len(row))]

    def part_of(self, rows: Ints) -> Ints:
        """Gives each row's place in `parts`."""
        return np.array([part.first_row for part in self.parts]).searchsorted(rows, "right") - 1

    def per_part(self, said: Callable[[list[list[str]]], _Said | None]) -> list[_Said | None]:
        """Gives what each part's titles have `said`. If nothing, what was said earlier in the same file holds."""
        found: list[_Said | None] = []
        for place, part in enumerate(self.parts):
            earlier = found[-1] if place and self.parts[place - 1].name == part.name else None
            found.append((said(part.titles) if part.titles else None) or earlier)
        return found

    def add_column(self, name: str, cells: pl.Series) -> int:
        """Appends a column of text that the file gives outside its rows, and returns its index."""
        added, load = len(self.names), self.load

        def load_with_added(indices: Sequence[int]) -> list[pl.Series]:
            own = iter(load(others) if (others := [index for index in indices if index != added]) else ())
            return [cells.clone() if index == added else next(own) for index in indices]

        self.names, self.units, self.load = [*self.names, name], [*self.units, ""], load_with_added
        self.sample = [[*row, cell or ""] for row, cell in zip(self.sample, cells.head(len(self.sample)), strict=False)]
        return added

    def row_place(self, row: int) -> str:
        part = self.parts[bisect_right(self.parts, row, key=lambda part: part.first_row) - 1]
        return f"{part.kind} {part.name!r:.80}, row {self.lines[row]}" if part.kind else f"Row {self.lines[row]}"

    def place(self, row: int, index: int) -> str:
        if self.locate:
            return self.locate(row, index)
        return f"{self.row_place(row)}, column " + (
            f"{self.names[index]!r:.80}" if self.names[index] else f"{index + 1}"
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
