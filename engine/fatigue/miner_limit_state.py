"""The fatigue limit state, which turns Miner's sum into a failure probability (Kostandyan 2013, eq. 37).

    g = miner_sum * life_factor - damage(load_factor * ranges)

The probability is integrated, not approximated by FORM, since an endurance limit makes g discontinuous. All sums of two
variables are integrated over the narrower one, where the integrand is smooth.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Tag, model_validator
from scipy import optimize, special

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import OBJECT_OR_PLAIN, Model, Positive
from engine.fatigue.laws.base import Law
from engine.probability import families
from engine.probability.blocks import elementwise
from engine.probability.marginals import marginal
from engine.probability.variable import Characteristic, Variable

# Trapezoids on a stretched axis: fine near the middle, yet reaching the smallest probabilities a float holds.
_STRETCHED = np.arange(-244, 245) / 96
_Z = 6 * np.sinh(_STRETCHED)
_WEIGHTS = np.exp(-0.5 * _Z**2) * np.cosh(_STRETCHED)
_WEIGHTS /= _WEIGHTS.sum()
_MIDDLE = _Z.size // 2
_BODY = np.abs(_Z) < 6
_Z_LIMIT = 39.0
_TINY = 1e-300
_LOG_TINY = math.log(_TINY)
NORMAL_NODES = _Z
"""The standard normal values at which a `FailureModel` tabulates its quantiles."""
NO_DAMAGE = _LOG_TINY
"""The logarithm that stands for a Miner's sum of zero."""

Factor = Annotated[Annotated[Variable, Tag("object")] | Annotated[Positive, Tag("plain")], OBJECT_OR_PLAIN]


def median_one(cov: float) -> Variable:
    """A lognormal factor with a median of 1."""
    return Variable(distribution="lognormal", characteristic=Characteristic(value=1.0, quantile=0.5), cov=cov)


class Uncertainty(Model):
    """The factors of the fatigue limit state g = miner_sum * life_factor - damage(load_factor * ranges).

    Each is a random variable, or a number to fix it. The defaults are assumptions: lognormal with a median of 1.
    """

    miner_sum: Factor = median_one(0.3)
    """Miner's sum at failure, dimensionless; by default with a coefficient of variation of 0.3."""
    life_factor: Factor = median_one(0.5)
    """The true life over the life model's, dimensionless; by default with a coefficient of variation of 0.5."""
    load_factor: Factor = median_one(0.1)
    """The true ranges over the measured ones, dimensionless; by default with a coefficient of variation of 0.1."""

    @model_validator(mode="after")
    def _factors_are_positive(self) -> Self:
        for name, factor in self:
            if factor is None:  # a subclass leaves it to its life model
                continue
            try:
                median = _log_factor(factor).nodes[_MIDDLE]
            except AnalysisError as error:
                raise error.under(name) from None
            if not abs(median) < 50:
                raise AnalysisError("The median must be positive, and between 1e-20 and 1e20.", name)
        return self


@dataclass(frozen=True)
class _LogVariable:
    """The distribution of a factor's logarithm."""

    nodes: Floats
    """Its quantiles at `_Z`."""
    to_normal: Callable[[Floats], Floats]
    normal: tuple[float, float] | None = None
    """The mean and the variance, if it is normal or fixed."""


def _log(values: Floats) -> Floats:
    return np.log(np.clip(values, _TINY, 1 / _TINY))


def _normal(mean: float, variance: float) -> _LogVariable:
    std = math.sqrt(variance)
    return _LogVariable(mean + std * _Z, lambda w: (w - mean) / max(std, _TINY**0.5), (mean, variance))


def _tabulated(values: Floats, z: Floats) -> _LogVariable:
    return _LogVariable(np.interp(_Z, z, values), lambda w: np.interp(w, values, z, -_Z_LIMIT, _Z_LIMIT))


@lru_cache(maxsize=1024)
def _log_factor(factor: Variable | float) -> _LogVariable:
    if not isinstance(factor, Variable):
        return _normal(math.log(factor), 0.0)
    distribution: Any = marginal(factor, {})
    if isinstance(distribution, families.Lognormal) and distribution.location == 0:
        mu, sigma = np.array([distribution.mu, distribution.sigma], dtype=np.float64).tolist()
        return _normal(mu, sigma**2)
    quantiles = elementwise(distribution.from_normal, _Z)
    known = ~np.isnan(quantiles)
    if not known[_BODY].all():
        raise AnalysisError("This distribution cannot be evaluated; check its parameters.")
    nodes = np.interp(_Z, _Z[known], _log(quantiles[known]))
    return _LogVariable(nodes, lambda w: elementwise(distribution.to_normal, np.exp(w.clip(_LOG_TINY, -_LOG_TINY))))


def _index(z: Floats) -> Floats:
    """Φ⁻¹ of the mean of Φ(z) over the last axis, accurate in both tails."""
    below = (special.ndtr(z) * _WEIGHTS).sum(axis=-1)
    index = special.ndtri(np.minimum(below, 0.75))
    if (upper := below > 0.5).any():
        index[upper] = -special.ndtri((special.ndtr(-z[upper]) * _WEIGHTS).sum(axis=-1))
    return np.asarray(index.clip(-_Z_LIMIT, _Z_LIMIT))


def _sum(first: _LogVariable, second: _LogVariable) -> _LogVariable:
    """The distribution of the sum of two independent variables."""
    narrow, wide = sorted((first, second), key=lambda part: float(np.ptp(part.nodes[_BODY])))
    if narrow.normal and wide.normal:
        return _normal(narrow.normal[0] + wide.normal[0], narrow.normal[1] + wide.normal[1])
    median = narrow.nodes[_MIDDLE] + wide.nodes[_MIDDLE]
    grids = [wide.nodes + narrow.nodes[_MIDDLE], wide.nodes + narrow.nodes, median + np.linspace(-25, 5, 601)]
    values = np.unique(np.concatenate(grids))
    z = _index(wide.to_normal(values[:, None] - narrow.nodes))
    return _tabulated(values, np.maximum.accumulate(z))


def log_median_over_law(life_factor: Variable | float, failed_share: float) -> float:
    """The logarithm of the median life over the life that a law gives, at which `failed_share` have failed.

    A law that gives an early failure point understates the median life, by as much as the lives scatter.
    """
    nodes = _log_factor(life_factor).nodes
    return float(min(nodes[_MIDDLE] - np.interp(special.ndtri(failed_share), _Z, nodes), 5.0))


@lru_cache(maxsize=256)
def _log_capacity(
    miner_sum: Variable | float, life_factor: Variable | float, failed_share: float, scatter: float
) -> _LogVariable:
    """The distribution of ln(miner_sum * life_factor), with what the law itself adds.

    A factor at or below 0 counts as 0.
    """
    life = _log_factor(life_factor)
    if scatter or failed_share != 0.5:
        life = _sum(life, _normal(log_median_over_law(life_factor, failed_share), scatter**2))
    return _sum(_log_factor(miner_sum), life)


@lru_cache(maxsize=256)
def _log_capacity_over_load(capacity: tuple[Any, ...], load_factor: Variable | float, exponent: float) -> Floats:
    """The quantiles of ln(miner_sum * life_factor / load_factor**exponent); `capacity` is for `_log_capacity`."""
    load = _log_factor(load_factor if exponent else 1.0)
    normal = load.normal and (-exponent * load.normal[0], exponent**2 * load.normal[1])
    relief = _LogVariable(-exponent * load.nodes[::-1], lambda w: -load.to_normal(-w / (exponent or 1.0)), normal)
    return _sum(_log_capacity(*capacity), relief).nodes


def _summed_nodes(law: Law) -> slice:
    return slice(_MIDDLE % law.node_stride, None, law.node_stride)


def log_load_factors(uncertainty: Uncertainty, law: Law) -> Floats:
    """The load factors at which a law without a single exponent must be summed."""
    return _log_factor(uncertainty.load_factor).nodes[_summed_nodes(law)].clip(-100, 100)


class FailureModel:
    """The reliability index once the measured loading has been repeated e**growth times."""

    def __init__(
        self, uncertainty: Uncertainty, law: Law, damage: float, by_load_factor: Sequence[float], scatter: float = 0.0
    ) -> None:
        """Build the limit state of a loading whose Miner's sum is `damage`.

        `by_load_factor` are the sums at each of `log_load_factors`, if the law needs them. `scatter` is a further
        standard deviation of the logarithm of the life.
        """
        self._factors = (
            uncertainty.miner_sum,
            uncertainty.life_factor,
            law.failed_share,
            math.hypot(law.log_scatter(), scatter),
        )
        self._capacity, self._law, self._load_factor = _log_capacity(*self._factors), law, uncertainty.load_factor
        self._log_damage = math.log(max(damage, _TINY))
        load, exponent = _log_factor(uncertainty.load_factor), law.exponent()
        self._margin: tuple[float, float] | None = None
        self.normal_terms: tuple[float, float, float] | None = None
        """Where the margin is normal: the mean log capacity, the load factor's part of the mean log demand, and the
        margin's standard deviation. They do not depend on the damage."""
        if exponent is None:
            self._demand = self.log_demand(by_load_factor)
        else:
            self._demand = self._log_damage + exponent * load.nodes
            if load.normal and self._capacity.normal:
                std = math.sqrt(self._capacity.normal[1] + exponent**2 * load.normal[1])
                self._margin = (self._capacity.normal[0] - float(self._demand[_MIDDLE]), std) if std else None
                self.normal_terms = self._margin and (self._capacity.normal[0], exponent * load.nodes[_MIDDLE], std)

    @property
    def has_endurance_limit(self) -> bool:
        """Whether the damage jumps where the load factor lifts a range over a limit."""
        return getattr(self._law, "endurance_limit", None) is not None

    @cached_property
    def _over_load(self) -> bool:
        harmful = self._demand[_BODY & (self._demand > _LOG_TINY)]
        return bool(not harmful.size or np.ptp(harmful) <= np.ptp(self._capacity.nodes[_BODY]))

    def log_demand(self, by_load_factor: Sequence[float] | Floats) -> Floats:
        """The logarithm of Miner's sum at the load factor's quantiles, from the sums at `log_load_factors`."""
        nodes, sums = _log_factor(self._load_factor).nodes, np.maximum.accumulate(_log(np.array(by_load_factor)))
        return np.asarray(np.interp(nodes, nodes[_summed_nodes(self._law)], sums))

    def quantiles(self) -> tuple[Floats, Floats]:
        """The quantiles at `NORMAL_NODES` of two independent variables: a log capacity, and a log demand.

        The part fails at the growth that is the first less the second. Under a law of one exponent, the load factor
        scales the damage of all times alike. It is then part of the capacity, and the demand is fixed.
        """
        if (exponent := self._law.exponent()) is None:
            return self._capacity.nodes, self._demand
        capacity = _log_capacity_over_load(self._factors, self._load_factor, exponent)
        return capacity, np.full(_Z.size, self._log_damage)

    def beta(self, growth: Floats) -> Floats:
        """The reliability index at each growth; infinite where pf is 0 or 1 to the precision of a float."""
        if self._margin:
            return (self._margin[0] - growth) / self._margin[1]
        if self._over_load:
            z = self._capacity.to_normal(growth[:, None] + self._demand)
            z[:, self._demand <= _LOG_TINY] = -np.inf  # no damage, no failure
        else:
            z = -np.interp(self._capacity.nodes - growth[:, None], self._demand, _Z, -_Z_LIMIT, _Z_LIMIT)
        beta = -_index(z)
        return np.where(np.abs(beta) < 37, beta, np.copysign(np.inf, beta))

    def growth_at(self, beta: float, since: float) -> float | None:
        """The growth, from `since` on, at which the index falls to `beta`; None if it never does."""
        if self._margin:
            return max(self._margin[0] - beta * self._margin[1], since)

        def excess(growth: float) -> float:
            return min(max(float(self.beta(np.array([growth]))[0]), -_Z_LIMIT), _Z_LIMIT) - beta

        if not math.isfinite(beta) or excess(since) <= 0:
            return since if beta < math.inf else None
        for span in (8.0, 300.0):
            if excess(since + span) < 0:
                return float(optimize.brentq(excess, since, since + span, xtol=1e-9))
        return None
