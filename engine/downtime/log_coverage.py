"""The time that a status log covers: that of its exports, less the silences that are too long to be chance."""

import math

import numpy as np

from engine.base.arrays import Bools, Ints
from engine.downtime.spans import DAY_US, MINUTE_US, Spans

_FEWEST_DAYS, _MANY_DAYS = 4, 20
_SHORTEST_HOLE_DAYS, _SHORTEST_HOLE_OF_FEW_DAYS = 14, 366
_USUAL, _NEVER_BY_CHANCE = 1e-3, 1e-9


def ending_at_row(last_us: int) -> int:
    """The end of an export that states none. Its odd microsecond tells it from a stated end."""
    return -(-last_us // 1000) * 1000 + 1


def without(exported: Spans, erased: Spans) -> Spans:
    """The exports less a span of time, which none of them then reaches over."""
    left = exported - erased
    before = erased.within(left.end, np.append(left.start[1:], left.end[-1:])) > 0
    return Spans.of(left.start, left.end + 999_999 * (before & _is_unstated(left.end)))


def _is_unstated(end_us: Ints) -> Bools:
    return np.asarray(end_us % 1000 == 1)


def _days_as_rare_as(days: Ints, chance: float) -> float:
    """The length of a silence that has this probability, if each day has rows as often as the others do."""
    gaps = np.diff(days)
    usual = gaps[gaps <= np.quantile(gaps, 0.95)]
    return math.log(chance) / math.log1p(-usual.size / (usual.sum() + 2))


def covered_time(exported: Spans, row_us: Ints, stopped: Spans) -> Spans:
    """The time in which every stop would be in the log. `row_us` are the starts of all rows, in order.

    An export that states no end reaches to the next one, if the turbine is often silent for so long. A turbine that
    stands may be silent for any length of time.
    """
    if not exported:
        return exported
    days = np.unique(row_us // DAY_US)
    usual, never = (
        _days_as_rare_as(days, chance) if days.size >= _FEWEST_DAYS else few
        for chance, few in ((_USUAL, 1), (_NEVER_BY_CHANCE, math.inf))
    )
    unstated = _is_unstated(exported.end)
    end, following = exported.end - unstated, np.append(exported.start[1:], 2**62)
    reach = np.where(unstated, round(max(usual, 1) * DAY_US), MINUTE_US)
    silence = following - end - unstated * np.minimum(stopped.within(end, following), reach)
    joined = Spans.of(exported.start, np.where(silence <= reach, following, end))
    if days.size < _MANY_DAYS and not unstated.all():
        return joined
    silent = joined - (Spans.of(days * DAY_US, (days + 1) * DAY_US) | stopped)
    shortest = _SHORTEST_HOLE_DAYS if days.size >= _MANY_DAYS else _SHORTEST_HOLE_OF_FEW_DAYS
    holes = silent.end - silent.start > max(never, shortest) * DAY_US
    return joined - Spans(silent.start[holes], silent.end[holes])
