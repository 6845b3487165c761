"""The time that a status log covers: that of its exports, less the silences that are too long to be chance."""

import math

import numpy as np

from engine.base.arrays import Ints
from engine.downtime.spans import DAY_US, Spans

_FEWEST_DAYS = 20
_SHORTEST_HOLE_DAYS = 14
_USUAL, _NEVER_BY_CHANCE = 1e-3, 1e-9


def _days_as_rare_as(days: Ints, chance: float) -> float:
    """The length of a silence that has this probability, if each day has rows as often as the others do."""
    gaps = np.diff(days)
    usual = gaps[gaps <= np.quantile(gaps, 0.95)]
    return math.log(chance) / math.log1p(-usual.size / (usual.sum() + 2))


def covered_time(exported: Spans, row_us: Ints, stopped: Spans) -> Spans:
    """The time in which every stop would be in the log. `row_us` are the starts of all rows, in order.

    A turbine that stands may be silent for any length of time.
    """
    days = np.unique(row_us // DAY_US)
    if days.size < _FEWEST_DAYS or not exported:
        return Spans.of(exported.start, exported.end, DAY_US + 1)
    joined = Spans.of(exported.start, exported.end, round(max(_days_as_rare_as(days, _USUAL), 1) * DAY_US) + 1)
    heard = Spans.of(days * DAY_US, (days + 1) * DAY_US) | stopped
    silent = joined - heard
    holes = silent.end - silent.start > max(_days_as_rare_as(days, _NEVER_BY_CHANCE), _SHORTEST_HOLE_DAYS) * DAY_US
    return joined - Spans(silent.start[holes], silent.end[holes])
