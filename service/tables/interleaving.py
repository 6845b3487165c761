"""Noticing the rows of several turbines, seconds apart, in a file that has no column to tell them apart."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from engine.base.arrays import Ints
from engine.base.model import Notice
from service.formats import name_matching
from service.tables.grid import Grid
from service.tables.steps import MINUTE

_ROWS = 2000
_FEWEST_ROUNDS = 4


def _round_size(times: Ints) -> int:
    """Gives the number of rows in each clump, if the times come in clumps of one size with minutes between; else 1."""
    steps = np.diff(times)
    sizes = np.diff(np.flatnonzero(steps > MINUTE))
    if sizes.size < _FEWEST_ROUNDS or not steps.all():
        return 1
    size = int(np.median(sizes))
    return size if np.mean(sizes == size) >= 0.8 else 1


def interleaving_notices(grid: Grid, rows: Ints, times: Ints, channels: Sequence[str]) -> list[Notice]:
    """Warns if a channel's values differ far more within seconds than they do from one clump of rows to the next."""
    if times.size <= 2 * _FEWEST_ROUNDS or (size := _round_size(times[:_ROWS])) < 2:
        return []
    for channel in channels:
        if (index := name_matching.find(channel, grid.names)) is None:
            continue
        cells = grid.text(index).gather(rows[:_ROWS]).str.replace(",", ".", literal=True)
        values = cells.cast(pl.Float64, strict=False).fill_nan(None)
        near, far = (values.diff(lag).abs().drop_nulls().to_numpy() for lag in (1, size))
        if near.size > _FEWEST_ROUNDS and far.size and np.median(near) > 2 * np.median(far):
            message = (
                f"The rows come {size} at a time, seconds apart, and {channel!r:.60} jumps between them as if they "
                f"were {size} turbines'. Add a column that names them, or give turbine_column=none."
            )
            return [Notice(code="several_turbines", message=message)]
    return []
