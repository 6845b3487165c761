"""Running sums of independent, unbiased estimates of pf."""

import math

import numpy as np

from engine.base.arrays import Bools, Floats
from engine.base.sharding import JobData


class Tally(JobData):
    """The running sums of a simulation, in the sampler's unit.

    A draw is one sample, or one whole run of subset simulation.
    """

    draws: int = 0
    evaluations: int = 0
    hits: int = 0
    """The number of draws with an estimate above 0."""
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


def _next_mark(draws: int) -> int:
    """The number of draws at which a run is next noted: evenly on a logarithmic axis."""
    return math.ceil(1.2 * draws)


def note(points: list[Tally], tally: Tally) -> None:
    """Add `tally` to the points of a trace, unless it is too close to the last."""
    if not points or tally.draws >= _next_mark(points[-1].draws):
        points.append(tally)


class Trace:
    """The tally at rising numbers of draws, to show how an estimate settles."""

    def __init__(self, first: int) -> None:
        self.points: list[Tally] = []
        self._mark, self._draws, self._hits, self._total, self._square = first, 0, 0, 0.0, 0.0

    def add(self, estimates: Floats | Bools) -> None:
        """Add the estimates of further draws, which must be in random order."""
        while estimates.size:
            piece, estimates = estimates[: self._mark - self._draws], estimates[self._mark - self._draws :]
            hits = int(np.count_nonzero(piece))
            total, square = (hits, hits) if piece.dtype == np.bool_ else (piece.sum(), np.square(piece).sum())
            self._draws, self._hits = self._draws + piece.size, self._hits + hits
            self._total, self._square = self._total + float(total), self._square + float(square)
            if self._draws == self._mark:
                self.points.append(Tally(draws=self._draws, hits=self._hits, total=self._total, square=self._square))
                self._mark = _next_mark(self._mark)
