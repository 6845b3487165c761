"""Small line charts that a page draws itself, so that they stretch to any width while their text keeps its size."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints, to_datetime

Ticks = list[tuple[float, str]]


class Sketch(NamedTuple):
    """Places are per cent of the width from the left, and of the height from the top."""

    x_ticks: Ticks
    y_ticks: Ticks
    paths: list[str]
    """The SVG path of each series; empty for one without values."""


def round_ticks(low: float, high: float, most: int = 4) -> Ticks:
    """Gives evenly spaced round values that enclose a range."""
    rough = max(high - low, 1.0) / most
    step = next(size for factor in (1, 2, 5, 10) if (size := factor * 10 ** math.floor(math.log10(rough))) >= rough)
    first = math.floor(low / step)
    return [(k * step, f"{k * step:,g}") for k in range(first, max(math.ceil(high / step), first + 1) + 1)]


def time_ticks(times_us: Ints) -> Ticks:
    """Gives the first, a middle and the last of some times."""
    moments = np.unique(times_us[[0, times_us.size // 2, -1]]).tolist()
    form = "%b %Y" if moments[-1] - moments[0] > 100 * 86_400e6 else "%d %b %Y"
    return [(moment, f"{to_datetime(moment):{form}}") for moment in moments]


def _path(x: Floats, y: Floats) -> str:
    """Joins the points, but not across a missing one. A lone point shows as a dot."""
    known = ~np.isnan(y)
    begins = known & ~np.append(False, known[:-1])
    points = zip(x[known].tolist(), y[known].tolist(), begins[known].tolist(), strict=True)
    return "".join(
        f"M{across:.1f} {down:.1f}h0" if new else f"L{across:.1f} {down:.1f}" for across, down, new in points
    )


def sketch(x: Floats | Ints, series: Sequence[Floats], x_ticks: Ticks, y_ticks: Ticks) -> Sketch:
    """Lays out some series between the first and the last tick of each axis."""
    (left, right), (low, high) = ((ticks[0][0], ticks[-1][0]) for ticks in (x_ticks, y_ticks))
    width, height = (right - left) / 100 or 1, (high - low) / 100
    return Sketch(
        [(round((value - left) / width, 1), text) for value, text in x_ticks],
        [(round((high - value) / height, 1), text) for value, text in y_ticks],
        [_path((x - left) / width, (high - y) / height) for y in series],
    )
