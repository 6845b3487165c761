"""The base class of all life models, and the loading that they take."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from engine.base.arrays import Bools, Floats
from engine.base.constants import KELVIN
from engine.base.model import Model, Notice

_MAX_LOG_DAMAGE = 230.0  # 1e100: absurd input then gives an absurd sum, not an infinite one
_BLOCK = 2048


@dataclass(frozen=True, slots=True)
class Loading:
    """Counted cycles, with the time between each one's turning points.

    For a law of ageing, each is a stay of `count` seconds at the temperature `mean`.
    """

    range: Floats
    mean: Floats
    count: Floats
    duration_s: Floats

    def __getitem__(self, part: slice | Bools) -> "Loading":
        return Loading(self.range[part], self.mean[part], self.count[part], self.duration_s[part])

    @classmethod
    def of_stays(cls, temperature: Floats, seconds: Floats) -> "Loading":
        """The loading of a law of ageing: `seconds` spent at each `temperature` in °C."""
        return cls(np.ones(seconds.size), temperature, seconds, seconds)


def per_cycle(log_life: Floats) -> Floats:
    """The damage of one cycle, 1 / N, from ln N. It is capped at 1e100."""
    return np.exp(np.minimum(-log_life, _MAX_LOG_DAMAGE))


def beyond(values: Floats, low: float, high: float) -> Bools:
    """Which values lie outside the range from `low` to `high`, by more than rounding."""
    return (values < low - 1e-9) | (values > high + 1e-9)


class Law(Model):
    """A life model: the cycles or the time to failure under a loading, and the range in which it was tested."""

    floor: ClassVar[float] = -KELVIN
    """Values at or below this are physically impossible."""
    load_unit: ClassVar[str | None] = "°C"
    """The unit of the load; None where it is the user's own."""
    needs_time: ClassVar[bool] = False
    counts_cycles: ClassVar[bool] = True
    failed_share: ClassVar[float] = 0.5
    """The share of parts that has failed at the law's life."""
    node_stride: ClassVar[int] = 8
    """A law that is smooth in the range is summed at only every so-manyth load factor."""

    @abstractmethod
    def log_life(self, loading: Loading) -> Floats:
        """The natural logarithm of the cycles to failure; for a law of ageing, of the seconds."""

    @abstractmethod
    def outside(self, loading: Loading) -> Bools:
        """Which cycles lie outside the conditions that the law was fitted to."""

    @abstractmethod
    def tested_range(self) -> str:
        """The conditions that the law was fitted to, in words."""

    def exponent(self) -> float | None:
        """The exponent m, if the damage of every cycle is proportional to range**m; else None."""
        return None

    def log_scatter(self) -> float:
        """The standard deviation of ln life that belongs to the law itself."""
        return 0.0

    def caveats(self) -> list[Notice]:
        """The warnings that apply whatever the loading, such as an unconfirmed constant."""
        return []

    def damage(self, loading: Loading) -> Floats:
        """Each cycle's part of Miner's sum."""
        return loading.count * per_cycle(self.log_life(loading))

    def scaled_damage(self, loading: Loading, log_factors: Floats) -> Floats:
        """Miner's sum with every range multiplied by each factor in turn."""
        total, factors = np.zeros(log_factors.size), np.exp(log_factors.clip(-math.log(1e3), math.log(1e3)))[:, None]
        for low in range(0, loading.range.size, _BLOCK):
            block = loading[low : low + _BLOCK]
            total += self.damage(Loading(factors * block.range, block.mean, block.count, block.duration_s)).sum(axis=1)
        return total

    def notices(self, extrapolated_share: float) -> list[Notice]:
        """The law's warnings, with `extrapolated` if at least 1 % of the damage lies outside its tested range."""
        if extrapolated_share < 0.01:
            return self.caveats()
        message = f"{extrapolated_share:.0%} of the damage lies outside the law's tested range ({self.tested_range()})."
        return [Notice(code="extrapolated", message=message), *self.caveats()]
