"""Life models: the number of cycles to failure for a cycle of given range, mean and duration."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Bools, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number, Positive

KELVIN = 273.15
_MAX_LOG_DAMAGE = 230.0  # 1e100: absurd input then gives an absurd sum, not an infinite one

_Slope = Annotated[Number, Field(gt=0, le=100)]


@dataclass(frozen=True, slots=True)
class Loading:
    """Counted cycles, with the time between each one's turning points."""

    range: Floats
    mean: Floats
    count: Floats
    duration_s: Floats

    def __getitem__(self, part: slice) -> "Loading":
        return Loading(self.range[part], self.mean[part], self.count[part], self.duration_s[part])


def _per_cycle(log_life: Floats) -> Floats:
    return np.exp(np.minimum(-log_life, _MAX_LOG_DAMAGE))


class _Law(Model):
    floor: ClassVar[float] = -math.inf
    """Values at or below this are physically impossible."""
    tested: ClassVar[str] = ""
    needs_time: ClassVar[bool] = False

    @abstractmethod
    def log_life(self, loading: Loading) -> Floats:
        """The natural logarithm of the cycles to failure."""

    @abstractmethod
    def exponent(self) -> float | None:
        """m, if the damage of every cycle is proportional to range**m."""

    def scaled_damage(self, loading: Loading, log_factors: Floats) -> Floats:
        """Miner's sum with every range multiplied by each factor in turn."""
        return np.array([self.damage(replace(loading, range=f * loading.range)).sum() for f in np.exp(log_factors)])

    def outside(self, loading: Loading) -> Bools:
        """Which cycles lie outside the conditions that the law was fitted to."""
        return np.zeros(loading.range.size, dtype=np.bool_)

    def damage(self, loading: Loading) -> Floats:
        """Each cycle's part of Miner's sum."""
        return loading.count * _per_cycle(self.log_life(loading))

    def extrapolation(self, share: float) -> list[Notice]:
        if share < 0.01:
            return []
        message = f"{share:.0%} of the damage comes from cycles outside the law's tested range ({self.tested})."
        return [Notice(code="extrapolated", message=message)]


class SnCurve(_Law):
    """N = K range^-slope, in the unit of the series, with an optional second slope and endurance limit."""

    kind: Literal["sn_curve"]
    slope: _Slope
    log10_k: Annotated[Number, Field(ge=-300, le=300)]
    second_slope: _Slope | None = None
    """The slope at lives beyond `knee_cycles`."""
    knee_cycles: Positive | None = None
    endurance_limit: Positive | None = None
    """Ranges below this do no damage."""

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
        """By running sums over the sorted ranges, so that the cost does not grow with the number of factors."""
        order = np.argsort(loading.range)
        log_range, count = np.log(loading.range[order]), loading.count[order]
        total = np.zeros(log_factors.size)
        for log_k, slope, low, high in self._segments():
            running = np.concatenate([[0.0], np.cumsum(count * _per_cycle(log_k - slope * log_range))])
            first, end = (log_range.searchsorted(bound - 1e-14 - log_factors) for bound in (low, high))
            total += (running[end] - running[first]) * _per_cycle(-slope * log_factors)
        return total


class Lesit(_Law):
    """Held et al. (1997): N = 640 ΔT^-5 exp(78000 / (8.314 Tm)), for junction temperatures in °C."""

    kind: Literal["lesit"]

    floor: ClassVar[float] = -KELVIN
    tested: ClassVar[str] = "swings of 30 to 80 K about means of 60 to 100 °C"

    def log_life(self, loading: Loading) -> Floats:
        return np.asarray(math.log(640) - 5 * np.log(loading.range) + 78000 / 8.314 / (loading.mean + KELVIN))

    def exponent(self) -> float:
        return 5.0

    def outside(self, loading: Loading) -> Bools:
        return (loading.range < 30) | (loading.range > 80) | (loading.mean < 60) | (loading.mean > 100)


class PowerCycling(_Law):
    """Peyghami et al. (2020), eq. 14: N = a ΔT^alpha exp(beta_k / Tm) (t_on / 1.5 s)^gamma, for °C."""

    kind: Literal["power_cycling"]
    a: Positive
    alpha: Annotated[Number, Field(lt=0, ge=-100)]
    beta_k: Annotated[Number, Field(ge=0, le=1e6)]
    gamma: Annotated[Number, Field(le=0, ge=-10)]
    """Not above 0, as longer heating shortens life. t_on is held between 0.1 and 60 s."""

    floor: ClassVar[float] = -KELVIN
    tested: ClassVar[str] = "that of the CIPS 2008 tests: swings of 45 to 150 K, peaks of 80 to 205 °C, 1 to 15 s"
    needs_time: ClassVar[bool] = True

    def log_life(self, loading: Loading) -> Floats:
        heating = self.gamma * np.log(loading.duration_s.clip(0.1, 60) / 1.5)
        return np.asarray(
            math.log(self.a) + self.alpha * np.log(loading.range) + self.beta_k / (loading.mean + KELVIN) + heating
        )

    def exponent(self) -> float:
        return -self.alpha

    def outside(self, loading: Loading) -> Bools:
        peak, heating = loading.mean + loading.range / 2, loading.duration_s
        return (
            (loading.range < 45) | (loading.range > 150) | (peak < 80) | (peak > 205) | (heating < 1) | (heating > 15)
        )


LifeModel = Annotated[SnCurve | Lesit | PowerCycling, Field(discriminator="kind")]
