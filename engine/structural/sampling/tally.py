"""Running sums of independent, unbiased estimates of pf."""

import math

from engine.base.sharding import Portable


class Tally(Portable):
    """A draw is one sample, or one whole run of subset simulation. Estimates are in the plan's unit."""

    draws: int = 0
    evaluations: int = 0
    hits: int = 0
    """Draws with an estimate above 0."""
    total: float = 0.0
    square: float = 0.0
    undefined: float = 0.0
    """The sum of the estimates, not in the unit, of the probability that g is NaN."""

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(**{name: mine + getattr(other, name) for name, mine in self})

    @property
    def mean(self) -> float:
        return self.total / self.draws

    @property
    def cov(self) -> float:
        """The standard error over the mean."""
        if not self.square or self.draws < 2:
            return math.inf
        return math.sqrt(max(self.square / self.total / self.total * self.draws - 1, 0.0) / (self.draws - 1))
