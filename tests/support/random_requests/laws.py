"""Distributions, and rules to integrate over them, in numpy and scipy alone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import optimize, special
from scipy.stats import qmc

Array = NDArray[Any]
_T = TypeVar("_T")
ROUGH, FINE = 9, 15
"""The base-2 logarithms of the numbers of points with which a request is tuned, and its reference computed."""


def between(rng: Generator, low: float, high: float) -> float:
    return float(f"{rng.uniform(low, high):.3g}")


def decades(rng: Generator, low: float, high: float) -> float:
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def one_of(rng: Generator, options: Sequence[_T]) -> _T:
    return options[int(rng.integers(len(options)))]


@dataclass(frozen=True)
class Law:
    family: str
    mean: float
    std: float

    @property
    def body(self) -> dict[str, Any]:
        if self.family == "uniform":
            return {"distribution": "uniform", "lower": self._own[0], "upper": sum(self._own)}
        spread = {} if self.family == "exponential" else {"std": self.std}
        return {"distribution": self.family, "mean": self.mean, **spread}

    @cached_property
    def _own(self) -> tuple[float, float]:
        """The location, or the shape where there is none, and the scale."""
        if self.family == "normal":
            return self.mean, self.std
        if self.family == "gumbel":
            scale = self.std * math.sqrt(6) / math.pi
            return self.mean - np.euler_gamma * scale, scale
        if self.family == "uniform":
            return self.mean - math.sqrt(3) * self.std, math.sqrt(12) * self.std
        spread = math.log1p((self.std / self.mean) ** 2)
        if self.family == "lognormal":
            return math.log(self.mean) - spread / 2, math.sqrt(spread)
        shape = optimize.brentq(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - spread, 0.2, 500)
        return shape, self.mean / math.gamma(1 + 1 / shape)  # an exponential is a Weibull with std = mean

    def at(self, z: Array | float) -> Array:
        """The value with the same probability below it as the standard normal `z`."""
        a, b = self._own
        match self.family:
            case "normal":
                return np.asarray(a + b * z)
            case "lognormal":
                return np.asarray(np.exp(a + b * z))
            case "gumbel":
                return np.asarray(a - b * np.log(-special.log_ndtr(z)))
            case "uniform":
                return np.asarray(a + b * special.ndtr(z))
        return np.asarray(b * (-special.log_ndtr(-z)) ** (1 / a))

    def _tail(self, x: Array | float, upper: bool) -> Array:
        (a, b), sign = self._own, -1 if upper else 1
        match self.family:
            case "normal":
                return np.asarray(special.ndtr(sign * (x - a) / b))
            case "lognormal":
                return np.asarray(special.ndtr(sign * (np.log(np.maximum(x, 1e-300)) - a) / b))
            case "uniform":
                return np.asarray(np.clip(upper + sign * (x - a) / b, 0, 1))
        largest = self.family == "gumbel"
        exponent = (a - x) / b if largest else a * np.log(np.maximum(x, 1e-300) / b)
        hazard = np.exp(np.clip(exponent, -600, 6))
        return np.asarray(-np.expm1(-hazard) if upper == largest else np.exp(-hazard))

    def below(self, x: Array | float) -> Array:
        return self._tail(x, False)

    def above(self, x: Array | float) -> Array:
        return self._tail(x, True)

    def to_normal(self, x: Array) -> Array:
        return np.asarray(-special.ndtri(self.above(x).clip(1e-250, 1 - 1e-15)))


def law(rng: Generator, families: str, mean: float, least_cov: float, most_cov: float) -> Law:
    return Law(one_of(rng, families.split()), mean, float(f"{mean * rng.uniform(least_cov, most_cov):.3g}"))


def strength(rng: Generator, mean: float = 100.0) -> Law:
    return law(rng, "lognormal lognormal weibull normal", mean, 0.05, 0.14)


def load(rng: Generator, mean: float = 50.0) -> Law:
    return law(rng, "gumbel gumbel normal lognormal weibull", mean, 0.12, 0.3)


def model_error(rng: Generator) -> Law:
    return law(rng, "lognormal lognormal normal uniform", 1.0, 0.03, 0.1)


def bodies(laws: dict[str, Law]) -> dict[str, Any]:
    return {name: each.body for name, each in laws.items()}


@dataclass(frozen=True)
class Estimate:
    value: Array
    cov: Array


@dataclass(frozen=True)
class Points:
    """Weighted points of standard normal space, a row for each dimension."""

    z: Array
    weights: Array
    exact: bool = False

    def values(self, laws: dict[str, Law]) -> dict[str, Array]:
        return {name: each.at(z) for (name, each), z in zip(laws.items(), self.z, strict=False)}

    def given(self, likelihood: Array) -> "Points":
        return Points(self.z, self.weights * likelihood, self.exact)

    def mean(self, values: Array) -> Estimate:
        """The mean over the last axis. Its cov is that of independent points, which overstates that of Sobol points."""
        weights = self.weights / self.weights.sum()
        mean, squares = values @ weights, weights**2
        variance = (values * values) @ squares - 2 * mean * (values @ squares) + mean**2 * squares.sum()
        error = np.sqrt(np.maximum(variance, 0.0)) * (not self.exact)
        return Estimate(np.asarray(mean), np.asarray(error / np.maximum(np.abs(mean), 1e-300)))


@cache
def points(dimensions: int, size: int = FINE) -> Points:
    """The trapezoidal rule in one dimension; in more, 2^size Sobol points, spread wide to reach every tail alike."""
    if dimensions == 1:
        z = np.linspace(-8.5, 8.5, 2 ** min(size - 2, 10) + 1)[None]
        return Points(z, np.exp(-(z[0] ** 2) / 2), exact=True)
    spread = 1 + 2 / dimensions**0.75
    uniform = qmc.Sobol(dimensions, rng=np.random.default_rng(dimensions)).random_base2(size).T
    z = special.ndtri(uniform.clip(1e-9, 1 - 1e-9))
    return Points(spread * z, np.exp((1 - spread**2) * (z**2).sum(axis=0) / 2))


def tuned(probability: Callable[[float], Array], wanted: float, low: float = 0.1, high: float = 30.0) -> float:
    """The size at which a probability that falls with it is about as wanted."""
    for _ in range(9):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if probability(middle) > wanted else (low, middle)
    return float(f"{math.sqrt(low * high):.3g}")
