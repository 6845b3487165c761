"""Warnings for figures that are far more likely a slip of unit than a true system."""

from collections.abc import Mapping

import numpy as np

from engine.base.arrays import Floats
from engine.base.model import Notice
from engine.probability.survival import CumulativeHazard
from engine.probability.variable import Variable


def suspect(message: str) -> Notice:
    """Make the warning of a likely slip of unit."""
    return Notice(code="unit_suspect", message=message)


def _slip_in(variable: Variable) -> str | None:
    cov, sigma, shape, scale = (
        value if isinstance(value, float | int) else 0.0
        for value in (variable.cov, variable.sigma, variable.shape, variable.scale)
    )
    if cov >= 5:
        return f"a 'cov' of {cov:g}, which is a ratio and not a percentage"
    if variable.distribution == "lognormal" and sigma >= 5:
        return f"a 'sigma' of {sigma:g}, which is of the logarithm; 'mean' and 'std' are of the time itself"
    if variable.distribution == "weibull" and shape > 100 and 0.3 <= scale <= 10:
        return f"a 'shape' of {shape:g} and a 'scale' of {scale:g}, which may be swapped"
    return None


def parameter_notices(times: Mapping[str, Variable]) -> list[Notice]:
    """Warn of distributions, by the name of what they describe, whose parameters look mistaken for others."""
    slips = {slip: name for name, variable in reversed(list(times.items())) if (slip := _slip_in(variable))}
    return [suspect(f"The distribution of {name} has {slip}.") for slip, name in list(slips.items())[:10]]


def is_long_over(hazard: CumulativeHazard, times: Floats, medians: float) -> bool:
    """Tell whether a life has surely ended by the first time above 0, which lies beyond so many median lives."""
    if not (times > 0).any():
        return False
    at_start, early, first = hazard(times[times > 0].min() * np.array([0.0, 1 / medians, 1.0]))
    return bool(at_start < np.log(2) < early and first > 20)


def late_times_notice(name: str) -> Notice:
    """Make the warning that every time that was asked for lies far beyond a life."""
    return suspect(f"Long before the first of 'times', {name} has surely failed. Are lives and times in one unit?")


def late_times_notices(hazard: CumulativeHazard, times: Floats) -> list[Notice]:
    """Warn if every time above 0 lies far beyond the life of a system that is not repaired."""
    return [late_times_notice("the system")] if is_long_over(hazard, times, 30) else []
