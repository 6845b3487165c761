"""Exact rainflow counting (ASTM E1049), whole or as a stream."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.base.arrays import Floats, Ints
from engine.base.errors import AnalysisError
from engine.base.jit import kernel

_CHUNK = 4096
PADDING = 2
"""The places that `count_into` keeps free before the residue's."""


@dataclass(frozen=True, slots=True)
class Cycles:
    """Rainflow cycles as columns, one entry per cycle. `start` and `end` index its two turning points."""

    range: Floats
    mean: Floats
    count: Floats
    """1 for a closed cycle, 0.5 for a half cycle."""
    start: Ints
    end: Ints


@kernel
def count_into(
    values: Floats, ranges: Floats, means: Floats, counts: Floats, starts: Ints, ends: Ints, places: Ints
) -> tuple[int, int]:
    """Count cycles by the three-point rule.

    Returns the number of settled cycles, and of residue points in `places` after padding.

    Valleys are stacked with their sign flipped, so one exact comparison serves rises and falls. Indices are unsigned
    because numba would test a signed one for being negative.
    """
    one, two, bottom = np.uint64(1), np.uint64(2), np.uint64(PADDING)
    first = 0
    while first < values.size and values[first] != values[first]:
        first += 1
    if first == values.size:
        return 0, 0
    stack, turns = np.empty(places.size), np.empty(_CHUNK + 1, dtype=np.int64)
    stack[0] = stack[1] = np.nan  # no cycle closes against these
    closed, height, top = np.uint64(0), bottom, np.uint64(0)
    last, direction, flip = values[first], 0, 1.0
    turns[0] = first
    for begin in range(first, values.size, _CHUNK):
        turns[0], top = turns[top], np.uint64(0)
        stop = min(begin + _CHUNK, values.size)
        for i in range(begin, stop):  # each sample overwrites the last, unless the direction changes
            x = values[np.uint64(i)]
            if abs(x - last) > 0.0:
                step = 1 + np.int64(x > last)
                top += np.uint64(step != direction)
                direction, last = int(step), x
                turns[top] = i
            elif x == last:
                turns[top] = i
        if height == bottom and top > 0:
            flip = 1.0 if values[turns[0]] > values[turns[1]] else -1.0
        for k in range(np.int64(top) + (stop == values.size)):
            place = turns[np.uint64(k)]
            x, flip = values[np.uint64(place)] * flip, -flip
            while x >= stack[height - two]:
                b, c = stack[height - two], stack[height - one]
                ranges[closed], means[closed] = b + c, 0.5 * flip * (c - b) + 0.0
                starts[closed], ends[closed] = places[height - two], places[height - one]
                counts[closed] = 1.0
                height -= two
                if height == bottom:  # it holds the starting point, so it is half a cycle and the start moves on
                    counts[closed] = 0.5
                    stack[bottom], places[bottom] = c, ends[closed]
                    height += one
                closed += one
            stack[height], places[height] = x, place
            height += one
    return int(np.int64(closed)), int(np.int64(height - bottom))


def count_with_residue(values: Floats) -> tuple[Cycles, Ints]:
    """The settled cycles followed by the residue's half cycles, and the residue's indices.

    To go on counting, put the residue's values in front of the next piece: the same cycles close as in one pass.
    """
    size = values.size
    # Room for the worst case; pages that are never written cost nothing.
    ranges, means, counts = np.empty(size), np.empty(size), np.empty(size)
    starts, ends, places = (np.empty(size + PADDING, dtype=np.int64) for _ in range(3))
    closed, height = count_into(values, ranges, means, counts, starts, ends, places)
    places = places[PADDING : PADDING + height]
    residue = values[places]
    total = closed + max(height - 1, 0)
    ranges[closed:total] = np.abs(residue[1:] - residue[:-1])
    means[closed:total] = 0.5 * (residue[1:] + residue[:-1])
    starts[closed:total], ends[closed:total] = places[:-1], places[1:]
    counts[closed:total] = 0.5
    return Cycles(ranges[:total], means[:total], counts[:total], starts[:total], ends[:total]), places


def count_cycles(values: ArrayLike) -> Cycles:
    """Count the rainflow cycles of a series by the three-point rule of ASTM E1049, without binning.

        range = peak - valley        mean = (peak + valley) / 2

    Both are in the unit of `values`. The first and last values are turning points, and the residue counts as half
    cycles. NaN is skipped, and a plateau turns at its last sample. A series that is not one-dimensional, or that holds
    an infinite value, raises `AnalysisError`.
    """
    series = np.require(values, np.float64, ["C", "W", "A"])
    if series.ndim != 1:
        raise AnalysisError("Give a one-dimensional series.")
    with np.errstate(invalid="ignore"):
        cycles, residue = count_with_residue(series)
    if np.isinf(series[residue]).any():  # the highest and the lowest value always stay in the residue
        raise AnalysisError("The series holds an infinite value; use NaN for a missing one.")
    return cycles
