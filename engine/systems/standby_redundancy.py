"""Standby redundancy: the life of units that take over from each other in turn."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from engine.base.arrays import Floats
from engine.systems.hazard_tables import CEILING, FLOOR, HazardTable
from engine.systems.lifetimes import hazard_from

_SHARES = np.concatenate([[0.0], np.geomspace(1e-4, 0.1, 9), np.linspace(0.2, 1, 9)])
_TIMES_AT_ONCE = 64


def _while_short(own: HazardTable, other: HazardTable, times: Floats) -> Floats:
    """The probabilities that `own` life is at most half of each time, and the sum of both is within or beyond it.

    The integral is over the probability of `own` life, so it needs no density. It is cut wherever either life has a
    break, so a narrow one is never stepped over. Keeping to the shorter life keeps the digits of time minus life.
    """
    half = times[:, None] / 2
    cuts = np.hstack([np.tile(own.breaks, (times.size, 1)), times[:, None] - other.breaks, half * _SHARES])
    cuts = np.sort(np.clip(cuts, 0.0, half), axis=1)
    row, column = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
    start, end = cuts[row, column], cuts[row, column + 1]
    lives = np.array([start, (start + end) / 2, end])
    spent, remaining = own(lives), other(times[row] - lives)
    early, late = np.exp(-spent[:2]) * -np.expm1(np.minimum(spent[:2] - spent[1:], 0.0))
    mass, at_once, whole = early + late, -np.expm1(-own(np.zeros(1))), other(times)
    # These weights extrapolate the trapezoidal rule from one and two steps, which is Simpson's rule for even masses.
    weights = np.array([early / 2 - late / 6, 2 / 3 * mass, late / 2 - early / 6])
    sums = []
    for chance, with_whole in ((-np.expm1(-remaining), -np.expm1(-whole)), (np.exp(-remaining), np.exp(-whole))):
        cells = np.maximum((weights * chance).sum(axis=0), mass * np.minimum(chance[0], chance[2]))
        sums.append(np.bincount(row, cells, times.size) + at_once * with_whole)
    return np.array(sums)


def _followed_by(first: HazardTable, rest: HazardTable, switch: float, times: Floats) -> Floats:
    """The cumulative hazard of one life plus, with the probability `switch`, another."""
    own, halves = first(times), np.array([first(times / 2), rest(times / 2)])
    over = halves.min(axis=0) > 0.999 * CEILING
    failed, working = over.astype(np.float64), (~over).astype(np.float64)
    open_times = np.flatnonzero(~over & (own * rest(times) > FLOOR))
    for low in range(0, open_times.size, _TIMES_AT_ONCE):
        some = open_times[low : low + _TIMES_AT_ONCE]
        within, beyond = _while_short(first, rest, times[some]) + _while_short(rest, first, times[some])
        failed[some] = within - np.expm1(-halves[:, some]).prod(axis=0)
        working[some] = beyond + np.exp(-halves[:, some].sum(axis=0))
    failed = switch * failed - (1 - switch) * np.expm1(-own)
    working = switch * working + (1 - switch) * np.exp(-own)
    return np.where(working > 1e-300, hazard_from(failed, working), CEILING)


def standby(units: Sequence[HazardTable], switch: float) -> HazardTable:
    """Tabulate the cumulative hazard of a cold standby system, whose life is the sum of its units' lives.

    Each unit starts new when the one before fails, if the switch works, which it does with the probability `switch`.
    The lives are convolved numerically, to about 1e-4. They may be fixed, may end at once, and may never end.
    """
    table = units[-1]
    for unit in reversed(units[:-1]):
        table = HazardTable(partial(_followed_by, unit, table, switch))
    return table
