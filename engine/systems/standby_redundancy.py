"""Standby redundancy: the life of units that take over from each other in turn."""

import math

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.probability import survival
from engine.probability.blocks import elementwise
from engine.probability.marginals import marginal
from engine.probability.quadrature import NODES, WEIGHTS
from engine.probability.survival import CumulativeHazard
from engine.probability.variable import Variable
from engine.systems.lifetimes import hazard_from, hazard_of, quantiles

_Z = np.linspace(-8.5, 8.5, 341)


def _followed_by(
    first: Variable, rest: CumulativeHazard, rest_times: Floats, switch: float
) -> tuple[CumulativeHazard, Floats]:
    """Convolve two lives: the cumulative hazard of their sum, and the times at which it is tabulated.

    The integral is over the first life, in standard normal space.
    """
    own = np.maximum(quantiles(first, _Z), 0.0)
    times = np.concatenate([own + np.interp(_Z, np.linspace(_Z[0], _Z[-1], rest_times.size), rest_times), own[::2]])
    times = np.exp(np.unique(np.log(times[times > 0]).round(4)))
    end = elementwise(marginal(first, {}).to_normal, times).clip(-30, 30)[:, None]
    width = np.maximum(end + 9, 5.0)
    z = end - width * NODES
    weight = np.exp(-0.5 * z**2) * width * WEIGHTS / math.sqrt(2 * math.pi)
    later = rest(np.maximum(times[:, None] - np.maximum(quantiles(first, z), 0.0), 1e-300))
    failed = (weight * (1 - switch - switch * np.expm1(-later))).sum(axis=1)
    working = special.ndtr(-end[:, 0]) + switch * (weight * np.exp(-later)).sum(axis=1)
    log_times, log_hazard = (
        np.log(times),
        np.log(np.maximum.accumulate(np.maximum(hazard_from(failed, working), 1e-300))),
    )
    curve = survival.monotone_curve(log_times, log_hazard)
    return lambda at: np.exp(np.minimum(curve(np.log(np.maximum(at, 1e-300))), 200)), times


def standby(units: list[Variable], switch: float) -> CumulativeHazard:
    """The cumulative hazard of a cold standby system, whose life is the sum of its units' lives.

    Each unit starts new when the one before fails, if the switch works, which it does with the probability `switch`.
    The lives are convolved numerically, to about 1e-4.
    """
    hazard, times = hazard_of(units[-1]), np.maximum(quantiles(units[-1], _Z), 0.0)
    for unit in reversed(units[:-1]):
        hazard, times = _followed_by(unit, hazard, times, switch)
    return hazard
