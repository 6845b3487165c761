"""S-N curves, for stresses and loads."""

import math
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Bools, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Number, Positive
from engine.fatigue.laws.base import Law, Loading, per_cycle

_Slope = Annotated[Number, Field(gt=0, le=100)]


class SnCurve(Law):
    """An S-N (Wöhler) curve, with an optional second slope and endurance limit.

        N = 10^log10_k S^-slope

    N is the cycles to failure, and S a cycle's range (not its amplitude) in the unit of the series. The curve stays
    continuous at its knee, and the mean stress is ignored. The constants and their valid range are yours, so no damage
    counts as extrapolated. For a probability, give the median curve and not a design curve.
    """

    kind: Literal["sn_curve"]
    """Selects an S-N curve."""
    slope: _Slope
    """The Wöhler exponent m, dimensionless; with a knee, that at lives up to `knee_cycles`."""
    log10_k: Annotated[Number, Field(ge=-300, le=300)]
    """The intercept: log10 of the cycles to failure at a range of 1 in the unit of the series."""
    second_slope: _Slope | None = None
    """The Wöhler exponent at lives beyond `knee_cycles`, dimensionless."""
    knee_cycles: Positive | None = None
    """The life at which the curve bends to `second_slope`, in cycles. Give both or neither."""
    endurance_limit: Positive | None = None
    """The range below which a cycle does no damage, in the unit of the series."""

    floor: ClassVar[float] = -math.inf
    load_unit: ClassVar[str | None] = None
    node_stride: ClassVar[int] = 1

    @model_validator(mode="after")
    def _knee_is_whole(self) -> Self:
        if (self.second_slope is None) != (self.knee_cycles is None):
            absent = "knee_cycles" if self.knee_cycles is None else "second_slope"
            raise AnalysisError("'second_slope' and 'knee_cycles' go together.", absent)
        return self

    def _segments(self) -> list[tuple[float, float, float, float]]:
        """Each straight part as ln K, slope, and the logarithms of the ranges that it runs from and to."""
        log_k = self.log10_k * math.log(10)
        low = math.log(self.endurance_limit) if self.endurance_limit else -math.inf
        if self.second_slope is None or self.knee_cycles is None:
            return [(log_k, self.slope, low, math.inf)]
        knee = (log_k - math.log(self.knee_cycles)) / self.slope
        second_k = math.log(self.knee_cycles) + self.second_slope * knee
        return [(log_k, self.slope, max(low, knee), math.inf), (second_k, self.second_slope, low, max(low, knee))]

    def log_life(self, loading: Loading) -> Floats:
        log_range = np.log(loading.range)
        life = np.full(log_range.size, np.inf)
        for log_k, slope, low, high in self._segments():
            life = np.where((log_range >= low - 1e-14) & (log_range < high), log_k - slope * log_range, life)
        return life

    def exponent(self) -> float | None:
        return self.slope if self.second_slope is None and self.endurance_limit is None else None

    def scaled_damage(self, loading: Loading, log_factors: Floats) -> Floats:
        """Miner's sum with every range multiplied by each factor in turn.

        It uses running sums over the sorted ranges, so that the cost does not grow with the number of factors.
        """
        order = np.argsort(loading.range)
        log_range, count = np.log(loading.range[order]), loading.count[order]
        total = np.zeros(log_factors.size)
        for log_k, slope, low, high in self._segments():
            running = np.concatenate([[0.0], np.cumsum(count * per_cycle(log_k - slope * log_range))])
            first, end = (log_range.searchsorted(bound - 1e-14 - log_factors) for bound in (low, high))
            total += (running[end] - running[first]) * per_cycle(-slope * log_factors)
        return total

    def outside(self, loading: Loading) -> Bools:
        return np.zeros(loading.range.size, dtype=np.bool_)

    def tested_range(self) -> str:
        return "yours to judge"
