"""The distribution of a device's wear-out life, by FORM, by stress-strength analysis (SSAM), or by Monte Carlo.

All three use one limit state: the life under the uncertain factors, over the nominal life, less the time over the
nominal life. The law enters by its slopes at the cycle that is typical of the damage, which is exact for a power law
under equal cycles. Source: Peyghami, Wang and Blaabjerg (2020), section IV.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.base.constants import KELVIN
from engine.base.errors import AnalysisError
from engine.converter.exposure import Wear
from engine.converter.parts import WearUncertainty
from engine.fatigue.laws.base import Loading
from engine.fatigue.laws.capacitor import ElectrolyticCapacitor
from engine.fatigue.miner_limit_state import log_median_over_law
from engine.probability.blocks import BlockFunction, elementwise
from engine.probability.draws import normals
from engine.probability.limit_state import LimitState, LimitStateRequest, compile_limit_state
from engine.probability.marginals import marginal
from engine.probability.survival import monotone_curve
from engine.probability.variable import Variable
from engine.structural.design_point.global_search import find_design_points

ProbitOfPf = Callable[[Floats], Floats]
"""Φ⁻¹ of the failure probability, as a function of ln(time / nominal life)."""

_SCALE = "median * scatter * miner_sum * life_factor"
_CYCLING = (
    "alpha * (exponent_factor * log(load_factor * range) - log(range)) + beta / "
    "mean * (activation_factor / temperature_factor - 1)"
)
_AGEING = (
    "gain * (exponent_factor - 1) + slope * (activation_factor * (rated - temperature_factor * mean) - (rated - mean))"
)
_SPREADS = np.array([-7, -5, -3.3, -2.2, -1.1, 0.01, 1, 2, 3.2, 5])
_BLOCK = 8192


def _terms(wear: Wear) -> tuple[str, dict[str, float]]:
    """The formula of ln(life / nominal life) under the factors on the law, and its constants at the typical cycle."""
    law, (size, mean, duration) = wear.laws[0], wear.typical()
    if isinstance(law, ElectrolyticCapacitor):
        return _AGEING, {
            "gain": law.log_voltage_gain(),
            "slope": math.log(2) / law.n1_k,
            "rated": law.rated_c + KELVIN,
            "mean": mean,
        }
    h = 1e-5
    ranges, means = size * np.exp([-h, h, 0, 0]), mean / (1 + np.array([0, 0, -h, h]))
    lives = law.log_life(Loading(ranges, means - KELVIN, np.ones(4), np.full(4, duration))).tolist()
    return _CYCLING, {
        "alpha": (lives[1] - lives[0]) / (2 * h),
        "beta": mean * (lives[3] - lives[2]) / (2 * h),
        "range": size,
        "mean": mean,
    }


@lru_cache(maxsize=64)
def _moments(variable: Variable) -> Variable:
    """The normal variable of the same mean and spread."""
    if variable.distribution == "normal" and variable.truncate is None:
        return variable
    z, weights = np.polynomial.hermite_e.hermegauss(48)
    x = elementwise(marginal(variable, {}).from_normal, z)
    mean = float(np.average(x, weights=weights))
    return Variable(distribution="normal", mean=mean, std=math.sqrt(np.average((x - mean) ** 2, weights=weights)))


@dataclass(frozen=True)
class LifeRatio:
    """A device's wear-out life over its nominal life, as a function of the uncertain factors."""

    request: LimitStateRequest

    @classmethod
    def of(cls, wear: Wear, uncertainty: WearUncertainty) -> "LifeRatio":
        law, (exponent, constants) = wear.laws[0], _terms(wear)
        text = f"{_SCALE} * exp({exponent}) - 1"
        scatter = Variable(distribution="lognormal", mu=0.0, sigma=law.log_scatter()) if law.log_scatter() else 1.0
        factors = {name: factor for name, factor in (*uncertainty, ("scatter", scatter)) if name in text}
        variables = {name: factor for name, factor in factors.items() if isinstance(factor, Variable)}
        if not variables:
            raise AnalysisError(
                "A life without any uncertainty has no distribution; make a factor a variable.", "uncertainty"
            )
        constants |= {name: factor for name, factor in factors.items() if not isinstance(factor, Variable)}
        constants["median"] = math.exp(log_median_over_law(uncertainty.life_factor, law.failed_share))
        return cls(LimitStateRequest(limit_state=text, variables=variables, constants=constants, correlation=[]))

    @staticmethod
    def _linearised(state: LimitState) -> tuple[float, float]:
        value = state.tape.evaluate(np.zeros(state.tape.inputs))
        ratio, spread = (
            float(value[state.tape.code[state.row, 1]]),
            float(np.linalg.norm(state.tape.gradient(value, state.row))),
        )
        if not 1e-9 * ratio < spread < math.inf:
            raise AnalysisError("These factors leave the life without any scatter, or without a value.", "uncertainty")
        return ratio, spread

    def ssam(self) -> ProbitOfPf:
        """The life's distribution by SSAM: linearised at the means, and taken as normal.

        It is poor in the lower tail. Source: Peyghami, Wang and Blaabjerg (2020), eq. 25 to 27.
        """
        moments = {name: _moments(variable) for name, variable in self.request.variables.items()}
        mean, std = self._linearised(compile_limit_state(self.request.model_copy(update={"variables": moments})))
        return lambda log_time: (np.exp(np.minimum(log_time, 600)) - mean) / std

    def form(self) -> ProbitOfPf:
        """The life's distribution by FORM at up to ten times, interpolated between them and extended straight."""
        state = compile_limit_state(self.request)
        median, spread = self._linearised(state)
        log_times, indices = [], []
        for log_time in (math.log(median) + min(spread / median, 20) * _SPREADS).tolist():
            constants = state.tape.constants.copy()
            constants[state.tape.code[state.row, 2]] = math.exp(log_time)
            with suppress(AnalysisError):  # a bounded factor cannot fail so early, or last so long
                indices.append(-find_design_points(replace(state, tape=replace(state.tape, constants=constants))).beta)
                log_times.append(log_time)
        return _through(np.array(log_times), np.array(indices))

    def monte_carlo(self, generator: np.random.Generator, samples: int) -> tuple[ProbitOfPf, float]:
        """The life's distribution by sampling, and the relative standard error of its B1 life."""
        state = compile_limit_state(self.request)
        ratio = BlockFunction(state.tape, int(state.tape.code[state.row, 1]))
        blocks = [
            ratio(normals(generator, state.tape.inputs, min(_BLOCK, samples - low)))
            for low in range(0, samples, _BLOCK)
        ]
        reach = -float(special.ndtri(10 / samples))  # ten samples lie beyond
        z = np.linspace(-reach, reach, 15)
        log_times = np.log(
            np.fmax(np.quantile(np.nan_to_num(np.concatenate(blocks), posinf=1e300), special.ndtr(z)), 1e-300)
        )
        distinct = np.diff(log_times, prepend=-np.inf) > 0
        at = float(special.ndtri(0.01))
        slope = float(np.interp(at + 0.25, z, log_times) - np.interp(at - 0.25, z, log_times)) / 0.5
        return _through(log_times[distinct], z[distinct]), slope * math.sqrt(0.0099 / samples * 2 * math.pi) * math.exp(
            at * at / 2
        )


def _through(log_times: Floats, indices: Floats) -> ProbitOfPf:
    if log_times.size < 3:
        raise AnalysisError(
            "The distribution of the life could not be traced; check the factors.", "uncertainty", code="no_convergence"
        )
    return monotone_curve(log_times, indices)
