"""The unavailability of repaired units, and of redundant groups of them."""

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.probability.survival import CumulativeHazard

# The steps within an interval crowd towards its start, for early failures, and towards its end, as a quick repair
# leaves only the latest failures open.
_STEPS = np.concatenate([special.expit(np.linspace(-11, 11, 67)), [1.0]])


def unit_down(hazard: CumulativeHazard, repair_rate: float, years: Floats) -> Floats:
    """The probability q that a unit is under repair at each of the rising ages `years`.

        dq/dt = h(t) (1 - q) - repair_rate q,    q(0) = 0

    h is the unit's hazard rate, and both rates are per year. A repair takes an exponential time and is minimal: it
    leaves the unit as old as it was. Each short step is solved exactly for its mean hazard rate, so the result holds
    however quick or slow the repair is beside the ageing.
    """
    starts = np.append(0.0, years[:-1])
    ages = (starts[:, None] + (years - starts)[:, None] * _STEPS).ravel()
    failures = np.maximum(np.diff(hazard(ages), prepend=0.0), 0.0).reshape(years.size, -1)
    changes = failures + repair_rate * np.diff(ages, prepend=0.0).reshape(years.size, -1)
    to_end = np.cumsum(changes[:, ::-1], axis=1)[:, ::-1]
    later = np.column_stack([to_end[:, 1:], np.zeros(years.size)])
    fresh = (failures * special.exprel(-changes) * np.exp(-later)).sum(axis=1)
    down, now = np.empty(years.size), 0.0
    for k, kept in enumerate(np.exp(-to_end[:, 0])):
        down[k] = now = min(now * kept + fresh[k], 1.0)
    return down


def group_down(needed: int, count: int, down: Floats) -> Floats:
    """The probability that fewer than `needed` of `count` independent units work, if each is `down` so likely."""
    return np.asarray(special.betainc(count - needed + 1, needed, down))


def any_down(downs: list[Floats]) -> Floats:
    """The probability that at least one of several independent groups is down."""
    total = np.zeros(downs[0].size)
    for down in downs:
        total += (1 - total) * down
    return total
