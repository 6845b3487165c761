"""A life or a repair time, in the forms that standby and repair need."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.probability.survival import CumulativeHazard
from engine.probability.variable import Variable
from engine.systems.hazard_tables import HazardTable
from engine.systems.life_figures import life_figures
from engine.systems.lifetimes import hazard_of

JUST_BEFORE = 1 - 1e-11
"""A fixed time ends this much early, so that at a sum of such times all have ended, however the sum is rounded."""


@dataclass(frozen=True, eq=False)
class Duration:
    """A random time in the caller's unit, given by its cumulative hazard."""

    hazard: CumulativeHazard
    fixed: float | None = None
    """The time, if it is fixed."""
    rate: float | None = None
    """The hazard rate, if it is constant."""

    @cached_property
    def table(self) -> HazardTable:
        """The cumulative hazard as a table."""
        return self.hazard if isinstance(self.hazard, HazardTable) else HazardTable(self.hazard)

    @cached_property
    def mean(self) -> float | None:
        """The mean, or None if it is infinite or out of reach."""
        return self.fixed or (1 / self.rate if self.rate else life_figures(self.hazard).mttf)


def at_rate(rate: float) -> Duration:
    """Make the exponential time of a constant rate."""
    return Duration(lambda times: rate * times, rate=rate)


def lasting(time: Variable | float) -> Duration:
    """Make the time that a request states as a distribution or as a fixed number."""
    if isinstance(time, Variable):
        return Duration(hazard_of(time))
    return Duration(lambda times: np.where(times >= time * JUST_BEFORE, 1e100, 0.0), fixed=time)
