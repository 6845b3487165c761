"""Finding the column that says which turbine a row belongs to, so that turbines are never merged unnoticed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from engine.base.arrays import Ints
from engine.base.errors import suggestion
from service.formats import name_matching
from service.tables.cells import TURBINE_WORD, Kind, bare, names_turbine, usual_kind
from service.tables.grid import Grid, as_text
from service.tables.options import NONE, unreadable
from service.tables.timeline import Timeline

_MAX_TURBINES = 20_000


@dataclass(frozen=True)
class Turbines:
    index: int
    column: str
    names: list[str]
    codes: Ints
    """For each row, its turbine's place in `names`."""

    def rows(self) -> list[Ints]:
        order = np.argsort(self.codes, kind="stable")
        return np.split(order, self.codes[order].searchsorted(np.arange(1, len(self.names))))


def _by_repeats(grid: Grid, timeline: Timeline, candidates: list[int]) -> int | None:
    """Finds a column with few values that tells rows apart, where times repeat throughout."""
    times = pl.Series("time", timeline.stamps.microseconds)
    distinct = times.n_unique()
    if distinct > 0.75 * times.len():
        return None
    most = int(times.unique_counts().max())  # type: ignore[arg-type]
    for index, column in zip(candidates, grid.columns(candidates), strict=True):
        labels = as_text(column).gather(timeline.rows).alias("label")
        few = 1 < labels.n_unique() <= min(2 * most, _MAX_TURBINES)
        sure = distinct >= 4 or usual_kind(grid.seen(index)[:12]) is Kind.TEXT
        if few and sure and pl.DataFrame([times, labels]).n_unique() >= 0.95 * times.len():
            return index
    return None


def _find(grid: Grid, timeline: Timeline | None, known: Sequence[str], channels: Sequence[str]) -> int | None:
    taken, loads = timeline.source.indices if timeline else (), set(map(name_matching.fold, channels))
    cells = {
        index: seen
        for index, name in enumerate(grid.names)
        if index not in taken and name_matching.fold(name) not in loads and (seen := grid.seen(index)[:12])
    }
    kinds = {index: Kind.TEXT if all(map(str.isdigit, seen)) else usual_kind(seen) for index, seen in cells.items()}
    candidates = [index for index, kind in kinds.items() if kind is Kind.TEXT]
    folded = {name_matching.fold(name) for name in known if not name.isdigit()}
    # A name such as 01WTG02 looks like a date, and one such as 3.1 like a measurement.
    labels = [index for index, kind in kinds.items() if kind in (Kind.TEXT, Kind.DATE)]
    by_name = [
        index
        for index in cells
        if names_turbine(grid.names[index])
        and (index in labels or not folded.isdisjoint(map(name_matching.fold, cells[index])))
    ]
    by_name.sort(key=lambda index: not re.match(TURBINE_WORD, bare(grid.names[index])))
    by_value = [index for index in labels if not folded.isdisjoint(map(name_matching.fold, set(grid.seen(index))))]
    likely = by_value + by_name
    # A column that is the same throughout, such as the plant's name, must not hide one that differs.
    if likely and grid.text(likely[0]).drop_nulls().n_unique() > 1:
        return likely[0]
    repeated = _by_repeats(grid, timeline, candidates) if timeline else None
    return repeated if repeated is not None else next(iter(likely), None)


def find_turbines(
    grid: Grid, timeline: Timeline | None, rows: Ints, stated: str | None, known: Sequence[str], channels: Sequence[str]
) -> Turbines | None:
    """Finds the turbine of each of `rows`. `known` are names of turbines, and `channels` of columns with loads."""
    if stated == NONE:
        return None
    index = _find(grid, timeline, known, channels) if stated is None else name_matching.find(stated, grid.names)
    if index is None:
        if stated is not None:
            raise unreadable(f"There is no column {stated!r:.60}. {suggestion(stated, grid.names)}", "turbine_column")
        return None
    labels = grid.text(index).gather(rows)
    found = labels.drop_nulls().unique().sort()
    if found.len() > _MAX_TURBINES or found.is_empty():
        raise unreadable(f"Column {grid.names[index]!r:.60} has {found.len()} names; choose another.", "turbine_column")
    if labels.null_count() and found.len() > 1:
        row = int(rows[labels.is_null().arg_true()[0]])
        raise unreadable(
            f"{grid.place(row, index)} names no turbine. Fill it in, or give turbine_column=none.", "turbine_column"
        )
    codes = found.search_sorted(labels.fill_null(found[0])).to_numpy().astype(np.int64)
    return Turbines(index, grid.names[index], found.to_list(), codes)
