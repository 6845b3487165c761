"""The one way in which a file is read, for history, datasets and `windrel run`."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import polars as pl

from engine.base.arrays import Floats, Ints
from engine.base.errors import suggestion
from engine.base.model import Notice
from service.formats import name_matching
from service.formats.formula_guard import unguarded
from service.formats.problems import Problem
from service.tables.cells import bare
from service.tables.containers import magic, scratch_file
from service.tables.delimited import read_delimited
from service.tables.grid import Grid, as_text
from service.tables.numbers import NumberReader
from service.tables.options import ReadOptions, unreadable
from service.tables.parquet import read_parquet
from service.tables.timeline import as_one_year, read_timeline, to_utc
from service.tables.turbines import Turbines, find_turbines
from service.tables.workbooks import read_workbook

_LABEL_NAME = re.compile(
    r".*(status|state|code|flag|source|comment|note|remark|name|message|alarm|serial)|id|.*(turbine|unit|part)id"
)


@dataclass(frozen=True)
class TimeAxis:
    name: str
    sources: tuple[int, ...]
    microseconds: Ints
    elapsed: bool
    """Counted from zero, not from 1970."""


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


def _grid(file: IO[bytes], options: ReadOptions, limit: int, channels: Sequence[str], store: IO[bytes]) -> Grid:
    head = magic(file)
    if head == b"PAR1":
        return read_parquet(file, limit)
    if head == b"PK\3\4":
        return read_workbook(file, options, channels, store)
    if head == b"\xd0\xcf\x11\xe0":
        raise Problem(415, "unsupported_file", "This is an old or encrypted Excel file. Save it as xlsx or CSV.")
    return read_delimited(file, options, channels, store)


def _only(turbines: Turbines | None, wanted: str) -> int:
    if turbines is None:
        raise unreadable("No column names the turbines. Name it with 'turbine_column'.", "turbine_column")
    if (code := name_matching.find(wanted, turbines.names)) is None:
        raise unreadable(f"The file has no turbine {wanted!r:.60}. {suggestion(wanted, turbines.names)}", "turbine")
    return code


def _arrange(grid: Grid, options: ReadOptions, channels: Sequence[str], known: Sequence[str], naming: bool) -> Table:
    timeline = read_timeline(grid, options)
    rows = timeline.rows if timeline else np.arange(grid.lines.size)
    turbines = find_turbines(grid, timeline, rows, options.turbine_column, known, channels)
    groups = turbines.codes if turbines else np.zeros(rows.size, dtype=np.int64)
    order = np.arange(rows.size)
    if options.turbine is not None and (turbines or not naming):
        order = np.flatnonzero(groups == _only(turbines, options.turbine))
    time = None
    if timeline:
        elapsed = timeline.is_elapsed(options)
        if not elapsed and (year := as_one_year(timeline.stamps.microseconds)) is not None:
            timeline.stamps.microseconds = year
            message = (
                "The months come from different years, as in a typical-year file. "
                "They keep their order, dated as one year."
            )
            grid.notices.append(Notice(code="typical_year", message=message))
        times, keep = to_utc(grid, timeline, options, groups, turbines.index if turbines else None)
        order = order[keep[order]]
        if not order.size:
            raise unreadable("The file has no data rows.")
        if options.order == "time" and (np.diff(times[order]) < 0).any():
            order = order[np.lexsort((times[order], groups[order]))]
            grid.assumed["order"] = "time"
        time = TimeAxis(timeline.source.name(grid), timeline.source.indices, times[order], elapsed)
    if turbines:
        present, codes = np.unique(groups[order], return_inverse=True)
        turbines = replace(turbines, names=[turbines.names[code] for code in present], codes=codes)
        grid.assumed["turbine_column"] = turbines.column
    return Table(grid, NumberReader(grid, options), rows[order], time, turbines)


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
        grid = _grid(file, options, limit, channels, store)
        grid.names = list(map(unguarded, grid.names))  # as in our own CSV, so that it can be read back
        yield _arrange(grid, options, channels, turbines, naming)
