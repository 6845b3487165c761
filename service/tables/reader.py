"""The one way in which a file is read, for history, datasets and `windrel run`."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np
import polars as pl

from engine.base.arrays import Floats, Ints
from engine.base.errors import suggestion
from engine.base.model import Notice
from service.formats import name_matching
from service.formats.formula_guard import unguarded
from service.formats.problems import Problem
from service.tables.arranging import TimeAxis, arrange
from service.tables.cells import bare
from service.tables.containers import scratch_file
from service.tables.grid import Grid, as_text
from service.tables.numbers import NumberReader
from service.tables.opening import open_grid
from service.tables.options import ReadOptions, unreadable
from service.tables.turbines import Turbines

__all__ = ["Table", "TimeAxis", "read_table"]

_LABEL_NAME = re.compile(
    r".*(status|state|code|flag|source|comment|note|remark|name|message|alarm|serial)|id|.*(turbine|unit|part)id"
)


@dataclass(frozen=True)
class Table:
    """A file that has been read. Its columns are loaded on demand, as the grid's `rows` in that order."""

    grid: Grid
    reader: NumberReader
    rows: Ints
    time: TimeAxis | None
    turbines: Turbines | None

    @property
    def names(self) -> list[str]:
        return self.grid.names

    @property
    def notices(self) -> list[Notice]:
        return self.grid.notices

    def _own(self, cells: pl.Series) -> pl.Series:
        """Blanks the cells of rows that were left out, so that they cannot spoil a column."""
        if self.rows.size == cells.len():
            return cells
        return cells.scatter(np.setdiff1d(np.arange(cells.len()), self.rows, assume_unique=True), None)

    def numbers(self, indices: Sequence[int]) -> Iterator[Floats]:
        for index, cells in zip(indices, self.grid.columns(indices), strict=True):
            yield self.reader.strict(index, self._own(cells))[self.rows]

    def measurements(self, indices: Sequence[int]) -> Iterator[Floats | Problem | None]:
        """Yields each column as numbers; None if it is mostly text; or the problem of a column that mixes the two."""
        for index, cells in zip(indices, self.grid.columns(indices), strict=True):
            try:
                values = self.reader.lenient(index, self._own(cells))
            except Problem as problem:
                yield problem
            else:
                yield None if values is None else values[self.rows]

    def columns(self, indices: Sequence[int]) -> Iterator[Floats | list[str | None]]:
        """Yields each column as numbers, or as text if it mostly is."""
        as_words = {self.turbines.index} if self.turbines else set()
        for name in self.reader.options.text_column:
            if (index := name_matching.find(name, self.names)) is None:
                raise unreadable(f"There is no column {name!r:.60}. {suggestion(name, self.names)}", "text_column")
            as_words.add(index)
        for index, cells in zip(indices, self.grid.columns(indices), strict=True):
            try:
                values = None if index in as_words else self.reader.lenient(index, self._own(cells))
            except Problem:
                if not _LABEL_NAME.fullmatch(bare(self.names[index])):  # codes mix digits and letters by nature
                    raise
                values = None
            yield as_text(cells).gather(self.rows).to_list() if values is None else values[self.rows]


@contextmanager
def read_table(
    file: IO[bytes],
    options: ReadOptions,
    limit: int,
    *,
    channels: Sequence[str] = (),
    turbines: Sequence[str] = (),
    naming: bool = False,
) -> Iterator[Table]:
    """Read an unpacked file. The names of expected `channels` and `turbines` help to find the way in it.

    With `naming`, the option `turbine` may be the name of a file's only turbine, which no column gives.
    """
    with scratch_file() as store:
        grid = open_grid(file, options, limit, channels, store, turbines)
        grid.names = list(map(unguarded, grid.names))  # as in our own CSV, so that it can be read back
        table = arrange(grid, options, channels, turbines, naming)
        yield Table(table.grid, NumberReader(table.grid, options), table.rows, table.time, table.turbines)
