"""The distribution of a logarithm as a table of its quantiles, which assumes no shape and resolves both tails."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.probability.blocks import elementwise
from engine.probability.marginals import marginal
from engine.probability.survival import monotone_curve
from engine.probability.variable import Variable

Z = np.arange(-640, 641, dtype=np.float64) / 64
"""The standard normal values at whose probabilities the quantiles are tabulated."""
WEIGHTS = np.exp(-0.5 * Z**2) / np.exp(-0.5 * Z**2).sum()
"""The probability that each quantile stands for."""

_BELOW, _ABOVE = special.ndtr(Z), special.ndtr(-Z)
_RESOLUTION = 1e-10
_SAMPLES_BEYOND = 40


@dataclass(frozen=True)
class LogDistribution:
    """The distribution of the logarithm of a positive quantity."""

    quantiles: Floats
    """The quantiles of the logarithm at the probabilities Φ(`Z`)."""

    def at(self, z: Floats) -> Floats:
        """The quantiles at the probabilities Φ(z)."""
        position = (z.clip(Z[0], Z[-1]) - Z[0]) / (Z[1] - Z[0])
        low = np.minimum(position.astype(np.intp), Z.size - 2)
        return np.asarray(self.quantiles[low] + (position - low) * np.diff(self.quantiles)[low])

    @property
    def median(self) -> float:
        return float(self.quantiles[Z.size // 2])

    @property
    def spread(self) -> float:
        """The standard deviation of a normal variable whose middle 95 % are as wide."""
        low, high = np.interp([-2, 2], Z, self.quantiles)
        return float(high - low) / 4

    @property
    def is_fixed(self) -> bool:
        return self.spread < 10 * _RESOLUTION

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation of the quantity itself."""
        values = np.exp(self.quantiles.clip(max=300))
        mean = float(values @ WEIGHTS)
        return mean, 0.0 if self.is_fixed else float(np.sqrt((values - mean) ** 2 @ WEIGHTS))

    def plus(self, other: "LogDistribution") -> "LogDistribution":
        """The distribution of the sum with an independent logarithm.

        P(X + Y < s) = E[F_X(s - Y)] is integrated over the narrower of the two, where the integrand is smooth. The sums
        of like quantiles serve as the values of s, because they follow the sum into both tails and up to its bounds.
        """
        narrow, wide = sorted((self, other), key=lambda each: each.spread)
        if narrow.is_fixed:
            return LogDistribution(wide.quantiles + narrow.median)
        sums = (narrow.quantiles + wide.quantiles)[::8]
        rest, weights, middle = sums[:, None] - narrow.quantiles[::2], 2 * WEIGHTS[::2], sums.size // 2
        below = np.interp(rest[:middle], wide.quantiles, _BELOW, left=0.0) @ weights
        above = np.interp(rest[middle:], wide.quantiles, _ABOVE, right=0.0) @ weights
        z = np.concatenate([special.ndtri(below), -special.ndtri(above)])
        return _through(z[np.abs(z) < 9], sums[np.abs(z) < 9])

    def probit(self) -> Callable[[Floats], Floats]:
        """Φ⁻¹ of the distribution function, as a smooth function of the logarithm."""
        values, z = self.quantiles[::4], Z[::4]
        distinct = np.unique(np.round(values / _RESOLUTION), return_index=True)[1]
        return monotone_curve(values[distinct], z[distinct])


def _through(z: Floats, values: Floats) -> LogDistribution:
    """The distribution with these quantiles, and normal tails beyond them."""
    rising = np.diff(np.maximum.accumulate(z), prepend=-np.inf) > 1e-6
    return LogDistribution(np.maximum.accumulate(monotone_curve(z[rising], values[rising])(Z)))


def of_sample(values: Floats, weights: Floats) -> LogDistribution:
    """The distribution of a weighted sample of logarithms, smoothed over a quarter of a standard deviation."""
    order = np.argsort(values)
    values, weights = values[order], weights[order] / weights.sum()

    def tail(ranked: Floats, shares: Floats) -> tuple[Floats, Floats]:
        beyond = np.cumsum(shares) - shares / 2
        z = np.arange(-36, 0, dtype=np.float64) / 4
        z = z[(special.ndtr(z) >= beyond[_SAMPLES_BEYOND]) | (z >= -1)]
        z = np.append(z, 0.0)
        return z, np.interp(special.ndtr(z), beyond, ranked)

    (low_z, low), (high_z, high) = tail(values, weights), tail(values[::-1], weights[::-1])
    return _through(np.concatenate([low_z, -high_z[-2::-1]]), np.concatenate([low, high[-2::-1]]))


@lru_cache(maxsize=256)
def of_factor(factor: Variable | float) -> tuple[LogDistribution, float]:
    """The distribution of a factor's logarithm given that the factor is positive, and the probability that it isn't."""
    if not isinstance(factor, Variable):
        return LogDistribution(np.full(Z.size, np.log(factor))), 0.0
    distribution = marginal(factor, {})
    negative = float(special.ndtr(elementwise(distribution.to_normal, np.zeros(1))[0]))
    if not negative > _BELOW[0]:
        negative = 0.0
    z = np.where(Z < 0, special.ndtri(negative + (1 - negative) * _BELOW), -special.ndtri((1 - negative) * _ABOVE))
    values = elementwise(distribution.from_normal, z)
    known = values > 0
    logs = np.interp(Z, Z[known], np.log(values[known].clip(1e-300, 1e300)))
    return LogDistribution(np.maximum.accumulate(logs)), negative
