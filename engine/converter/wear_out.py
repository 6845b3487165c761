"""The distribution of a device's wear-out life, by integration, by Monte Carlo, or by stress-strength analysis (SSAM).

    life / nominal life = miner_sum life_factor / damage(load, temperature, exponent and activation factors)

The damage is that of all the mission's cycles under the whole law, over the nominal damage. A `miner_sum` or
`life_factor` at or below 0 is a failure at once, and such a `load_factor` does no damage. The other factors are cut off
at 0. Source: Peyghami, Wang and Blaabjerg (2020), section IV, who use one average cycle.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.base.deadline import check_deadline
from engine.base.errors import AnalysisError
from engine.base.sharding import stream
from engine.converter.damage_response import FACTORS, DamageResponse
from engine.converter.exposure import Wear
from engine.converter.log_distribution import WEIGHTS, LogDistribution, Z, of_factor, of_sample
from engine.converter.parts import WearUncertainty
from engine.fatigue.miner_limit_state import log_median_over_law
from engine.probability.draws import normals
from engine.probability.multinormal import lattice
from engine.probability.survival import CumulativeHazard
from engine.probability.variable import Variable

_BLOCK = 16_384
_WIDENING = 2.2
_LATTICE_POINTS = 2**15


def _widened(z: Floats) -> tuple[Floats, Floats]:
    """Standard normal points, of which the second half is spread out to reach the tails, and their weights."""
    half, z = z.shape[1] // 2, z.copy()
    z[:, half:] *= _WIDENING
    wide_over_plain = np.exp(0.5 * (1 - _WIDENING**-2) * (z * z).sum(axis=0)) / _WIDENING ** len(z)
    return z, z.shape[1] / (half + (z.shape[1] - half) * wide_over_plain)


@lru_cache(maxsize=3)
def _even_points(dimensions: int) -> tuple[Floats, Floats]:
    """A fixed rule of lattice points and weights, for integrals over several standard normal variables."""
    generator = stream(0)
    return _widened(special.ndtri(np.hstack([lattice(generator, dimensions, _LATTICE_POINTS) for _ in range(2)])))


@lru_cache(maxsize=64)
def _capacity(miner_sum: Variable | float, life_factor: Variable | float, scatter: float) -> LogDistribution:
    return of_factor(miner_sum)[0].plus(of_factor(life_factor)[0]).plus(LogDistribution(scatter * Z))


class WearOutLife:
    """A device's wear-out life under its uncertain factors. Each method gives its cumulative hazard against years."""

    def __init__(self, wear: Wear, uncertainty: WearUncertainty) -> None:
        law = wear.laws[0]
        self._response = DamageResponse(law, *wear.spectrum.cells())
        load, self._unloaded = of_factor(uncertainty.load_factor if law.counts_cycles else 1.0)
        self._on_damage = [load, *(of_factor(getattr(uncertainty, name))[0] for name in FACTORS[1:])]
        self._random = [factor for factor in self._on_damage if not factor.is_fixed]
        (miner_sum, no_sum), (life_factor, no_life) = map(of_factor, (uncertainty.miner_sum, uncertainty.life_factor))
        self._on_life = [miner_sum, life_factor, LogDistribution(law.log_scatter() * Z)]
        if all(factor.is_fixed for factor in (*self._on_damage, *self._on_life)):
            raise AnalysisError(
                "A life without any uncertainty has no distribution; make a factor a variable.", "uncertainty"
            )
        self._capacity = _capacity(uncertainty.miner_sum, uncertainty.life_factor, law.log_scatter())
        self._at_once = -math.log1p(-no_sum) - math.log1p(-no_life)
        self._log_years = log_median_over_law(uncertainty.life_factor, law.failed_share) - math.log(wear.per_year[0])

    @cached_property
    def _log_damage(self) -> Callable[[list[Floats]], Floats]:
        """ln(damage / nominal damage), as a function of the logarithms of the random factors on the damage."""
        if self._random:
            return self._response.interpolant(self._on_damage)
        fixed = self._response.on_grid([np.array([factor.median]) for factor in self._on_damage]).ravel()
        return lambda _: fixed

    def _log_damage_at(self, z: Floats) -> Floats:
        return self._log_damage([factor.at(row) for factor, row in zip(self._random, z, strict=True)])

    def _hazard(self, log_life: LogDistribution) -> CumulativeHazard:
        if log_life.is_fixed:
            raise AnalysisError("These factors leave the life without any scatter.", "uncertainty")
        probit, unloaded = log_life.probit(), self._unloaded

        def hazard(years: Floats) -> Floats:
            z = probit(np.log(years) - self._log_years)
            if not unloaded:
                return np.asarray(self._at_once - special.log_ndtr(-z))
            early = np.log1p(-(1 - unloaded) * special.ndtr(np.minimum(z, 0.0)))
            return self._at_once - np.where(z < 0, early, np.log(unloaded + (1 - unloaded) * special.ndtr(-z)))

        return hazard

    def integrated(self) -> CumulativeHazard:
        """The life's distribution by numerical integration over the factors, whatever their distributions."""
        if len(self._random) > 1:
            z, weights = _even_points(len(self._random))
            return self._hazard(self._capacity.plus(of_sample(-self._log_damage_at(z), weights)))
        gain = np.broadcast_to(-self._log_damage([factor.quantiles for factor in self._random]), Z.size)
        body = np.diff(gain[np.abs(Z) < 7])
        if min(body.max(), -body.min()) > 1e-6 * np.abs(body).max():  # it shortens some cycles' life, and not others'
            return self._hazard(self._capacity.plus(of_sample(gain, WEIGHTS)))
        return self._hazard(self._capacity.plus(LogDistribution(np.sort(gain))))

    def monte_carlo(self, generator: np.random.Generator, samples: int) -> tuple[CumulativeHazard, float]:
        """The life's distribution by sampling, and the relative standard error of its B1 life.

        Half of the samples come from a wider distribution and are weighted, so that they reach far into both tails.
        """
        on_life = [factor for factor in self._on_life if not factor.is_fixed]
        lives, weights = np.empty(samples), np.empty(samples)
        for low in range(0, samples, _BLOCK):
            check_deadline()
            block = slice(low, min(low + _BLOCK, samples))
            z, weights[block] = _widened(normals(generator, len(on_life) + len(self._random), block.stop - low))
            capacity = sum(factor.at(row) for factor, row in zip(on_life, z[: len(on_life)], strict=True))
            lives[block] = capacity - self._log_damage_at(z[len(on_life) :])
        lives += sum(factor.median for factor in self._on_life if factor.is_fixed)
        log_life = of_sample(lives, weights)
        # B1 lies earlier among the sampled lives by as many as fail at once.
        share = max(-math.expm1(math.log(0.99) + min(self._at_once, 1.0)), 1e-4)
        at = float(special.ndtri(share))
        before, b1, after = log_life.at(at + np.array([-0.25, 0.0, 0.25])).tolist()
        error = float(np.linalg.norm(weights * ((lives < b1) - share)) / weights.sum())
        return self._hazard(log_life), (after - before) / 0.5 * error * math.sqrt(2 * math.pi) * math.exp(at * at / 2)

    def ssam(self) -> CumulativeHazard:
        """The life's distribution by SSAM: linearised at the factors' means, and taken as normal.

        It is poor in the lower tail. Source: Peyghami, Wang and Blaabjerg (2020), eq. 25 to 27.
        """
        step, moments = 1e-5, [factor.moments() for factor in (*self._on_damage, *self._on_life)]
        on_damage, on_life = moments[: len(FACTORS)], moments[len(FACTORS) :]
        grid = self._response.on_grid([math.log(mean) + np.array([0.0, step]) for mean, _ in on_damage])
        slopes = [(grid[tuple(along)] - grid[0, 0, 0, 0]) / step for along in np.eye(len(FACTORS), dtype=np.intp)]
        slopes += [1.0] * len(on_life)
        cov = math.hypot(*(slope * std / mean for slope, (mean, std) in zip(slopes, moments, strict=True)))
        if not 1e-9 < cov < math.inf:
            raise AnalysisError("These factors leave the life without any scatter, or without a value.", "uncertainty")
        log_mean = self._log_years + sum(math.log(mean) for mean, _ in on_life) - float(grid[0, 0, 0, 0])
        return lambda years: -special.log_ndtr(-np.expm1(np.minimum(np.log(years) - log_mean, 100)) / cov)
