"""Each distribution as a map from and to a standard normal z, written once for numbers and tape rows alike."""

import math
from dataclasses import dataclass
from typing import Protocol

from engine.probability import ops
from engine.probability.tape import Term, affine, call


class Marginal(Protocol):
    """A variable's distribution F, as a map from and to a standard normal."""

    def from_normal(self, z: Term) -> Term:
        """Return the quantile at Φ(z)."""

    def to_normal(self, x: Term) -> Term:
        """Return Φ⁻¹(F(x)), which is infinite outside the range."""


def _log_or_minus_infinity(x: Term) -> Term:
    return call(ops.LOG, call(ops.MAX, x, 0.0))


def _unit_interval(x: Term, lower: Term, width: Term) -> Term:
    return call(ops.MIN, call(ops.MAX, (x - lower) / width, 0.0), 1.0)


@dataclass(slots=True)
class Normal:
    """The normal distribution, F(x) = Φ((x - mu) / sigma)."""

    mu: Term
    sigma: Term

    def from_normal(self, z: Term) -> Term:
        return affine(z, self.sigma, self.mu)

    def to_normal(self, x: Term) -> Term:
        return (x - self.mu) / self.sigma


@dataclass(slots=True)
class Lognormal:
    """The lognormal distribution, F(x) = Φ((ln(x - location) - mu) / sigma) for x > location."""

    mu: Term
    sigma: Term
    location: Term

    def from_normal(self, z: Term) -> Term:
        return self.location + call(ops.EXP, affine(z, self.sigma, self.mu))

    def to_normal(self, x: Term) -> Term:
        return (_log_or_minus_infinity(x - self.location) - self.mu) / self.sigma


@dataclass(slots=True)
class Gumbel:
    """The Gumbel distribution of largest values (`sign` 1) or of smallest values (`sign` -1).

    With y = (x - location) / scale, F(x) is exp(-exp(-y)) for largest values, and 1 - exp(-exp(y)) for smallest.
    """

    location: Term
    scale: Term
    sign: float

    def from_normal(self, z: Term) -> Term:
        return affine(call(ops.LOGLOG, self.sign * z), -self.sign * self.scale, self.location)

    def to_normal(self, x: Term) -> Term:
        return self.sign * call(ops.LOGLOG_INVERSE, self.sign * (self.location - x) / self.scale)


@dataclass(slots=True)
class ExponentialPower:
    """The Weibull, Fréchet and exponential distributions, as location + scale * E**exponent of a unit exponential E.

    A negative scale mirrors the distribution. `sign` is 1 for largest values and -1 for smallest.
    """

    location: Term
    scale: Term
    exponent: Term
    sign: float

    def from_normal(self, z: Term) -> Term:
        return self.location + self.scale * call(ops.EXP, self.exponent * call(ops.LOGLOG, self.sign * z))

    def to_normal(self, x: Term) -> Term:
        log_e = _log_or_minus_infinity((x - self.location) / self.scale) / self.exponent
        return self.sign * call(ops.LOGLOG_INVERSE, log_e)


@dataclass(slots=True)
class GeneralisedExtreme:
    """The GEV distribution of largest values, F = exp(-(1 + shape (x - location) / scale)^(-1 / shape))."""

    location: Term
    scale: Term
    shape: Term

    def _xi(self) -> Term:
        return self.shape + 1e-100  # at 0 this gives the Gumbel limit, and not 0 / 0

    def from_normal(self, z: Term) -> Term:
        xi = self._xi()
        return self.location + self.scale * (call(ops.EXPM1, -xi * call(ops.LOGLOG, z)) / xi)

    def to_normal(self, x: Term) -> Term:
        xi = self._xi()
        reduced = call(ops.MAX, xi * ((x - self.location) / self.scale), -1.0)
        return call(ops.LOGLOG_INVERSE, -call(ops.LOG1P, reduced) / xi)


@dataclass(slots=True)
class Gamma:
    """The gamma distribution: F(x) is the regularised incomplete gamma function of (x - location) / scale."""

    shape: Term
    scale: Term
    location: Term

    def from_normal(self, z: Term) -> Term:
        return self.location + self.scale * call(ops.GAMMA_QUANTILE, z, self.shape)

    def to_normal(self, x: Term) -> Term:
        return call(ops.GAMMA_TO_NORMAL, call(ops.MAX, (x - self.location) / self.scale, 0.0), self.shape)


@dataclass(slots=True)
class Beta:
    """The beta distribution: F(x) is the regularised incomplete beta function of (x - lower) / width."""

    alpha: Term
    beta: Term
    lower: Term
    width: Term

    def from_normal(self, z: Term) -> Term:
        return self.lower + self.width * call(ops.BETA_QUANTILE, z, self.alpha, self.beta)

    def to_normal(self, x: Term) -> Term:
        return call(ops.BETA_TO_NORMAL, _unit_interval(x, self.lower, self.width), self.alpha, self.beta)


@dataclass(slots=True)
class Uniform:
    """The uniform distribution from `lower` to `lower + width`."""

    lower: Term
    width: Term

    def from_normal(self, z: Term) -> Term:
        return self.lower + self.width * call(ops.NDTR, z)

    def to_normal(self, x: Term) -> Term:
        return call(ops.NDTRI, _unit_interval(x, self.lower, self.width))


@dataclass(slots=True)
class Truncated:
    """A truncated distribution; `low` and `high` are the bounds in the parent's normal space."""

    parent: Marginal
    low: Term = -math.inf
    high: Term = math.inf

    def from_normal(self, z: Term) -> Term:
        return self.parent.from_normal(call(ops.TRUNCATE, z, self.low, self.high))

    def to_normal(self, x: Term) -> Term:
        z = call(ops.MIN, call(ops.MAX, self.parent.to_normal(x), self.low), self.high)
        mass = self._mass(self.low, self.high)
        below, above = self._mass(self.low, z) / mass, self._mass(z, self.high) / mass
        return call(ops.WHERE, above - below, call(ops.NDTRI, below), -call(ops.NDTRI, above))

    @staticmethod
    def _mass(low: Term, high: Term) -> Term:
        upper_tail = call(ops.NDTR, -low) - call(ops.NDTR, -high)
        return call(ops.WHERE, low, upper_tail, call(ops.NDTR, high) - call(ops.NDTR, low))
