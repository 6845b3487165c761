"""How a mission's damage responds to the factors on its load and on the constants of its life model."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import interpolate

from engine.base.arrays import Floats
from engine.base.constants import KELVIN
from engine.base.deadline import check_deadline
from engine.converter.log_distribution import LogDistribution
from engine.fatigue.laws import ThermalModel
from engine.fatigue.laws.base import Loading
from engine.fatigue.laws.capacitor import ElectrolyticCapacitor
from engine.fatigue.laws.power_cycling import NorrisLandzberg
from engine.fatigue.laws.solder import SolderCrack

FACTORS = ("load_factor", "temperature_factor", "exponent_factor", "activation_factor")
"""The factors that act on the damage, in the order in which this module takes their logarithms."""

_NODES, _DEGREES = (49, 9, 9, 9), (3, 2, 2, 2)  # of the spline along each factor
_LOG_LIMITS = (50.0, 3.0, 5.0, 5.0)  # beyond these, factors are absurd and powers overflow
_LEADING_EXPONENT = {"cips2008": 4.416, "skim63": 4.923, "semikron_an21001": 4.3}


def _exponent_term(law: ThermalModel, cycles: Loading) -> Floats:
    """The term of ln N that is proportional to the law's exponent."""
    if isinstance(law, ElectrolyticCapacitor):
        return np.full(cycles.mean.shape, law.log_voltage_gain())
    if isinstance(law, SolderCrack):
        return -law.b * law.strain_surface.log_strain(cycles)
    if isinstance(law, NorrisLandzberg):
        return np.asarray(law.m * (np.log(law.test_range_k) - np.log(cycles.range)))
    return -(law.exponent() or _LEADING_EXPONENT[law.kind]) * np.log(cycles.range)


def _neutral_mean_c(law: ThermalModel, cycles: Loading) -> Floats | float:
    """The mean temperature at which the law's term for the temperature is 0."""
    if isinstance(law, ElectrolyticCapacitor):
        return law.rated_c
    if isinstance(law, NorrisLandzberg):
        return law.test_peak_c - cycles.range / 2
    return -KELVIN if isinstance(law, SolderCrack) else np.inf


class DamageResponse:
    """The logarithm of the damage under the `FACTORS`, over the nominal damage.

        D / D_nominal = Σ share N(ΔT, Tm) / N'(load_factor ΔT, temperature_factor Tm)

    The sum runs over the cells of the mission's spectrum, and Tm is in kelvin. N' is the whole law, with its exponent
    times `exponent_factor` and its activation energy times `activation_factor`.
    """

    def __init__(self, law: ThermalModel, cycles: Loading, shares: Floats) -> None:
        self._law, self._cycles = law, cycles
        self._log_counts = np.log(shares) + law.log_life(cycles)

    def on_grid(self, log_factors: Sequence[Floats]) -> Floats:
        """The response at every combination of the factors' logarithms, with one axis for each factor."""
        law, cells = self._law, self._cycles
        load, temperature, exponent, activation = (
            np.exp(logs.clip(-limit, limit)) for logs, limit in zip(log_factors, _LOG_LIMITS, strict=True)
        )
        response = np.empty((load.size, temperature.size, exponent.size, activation.size))
        ranges = load[:, None] * cells.range
        for j, warmer in enumerate(temperature):
            means = np.broadcast_to(warmer * (cells.mean + KELVIN) - KELVIN, ranges.shape)
            cycles = replace(cells, range=ranges, mean=means)
            log_life, thermal, by_exponent = law.log_life(cycles), np.zeros(1), np.zeros(1)
            if (activation != 1).any():
                neutral = np.broadcast_to(_neutral_mean_c(law, cycles), ranges.shape)
                thermal = log_life - law.log_life(replace(cycles, mean=neutral))
            if (exponent != 1).any():
                by_exponent = _exponent_term(law, cycles)
            for k, steeper in enumerate(exponent):
                check_deadline()
                # The solder's exponent acts on the strain, which holds the term for the temperature.
                slopes = (activation - 1) * (steeper if isinstance(law, SolderCrack) else 1.0)
                logs = self._log_counts - log_life - (steeper - 1) * by_exponent - slopes[:, None, None] * thermal
                largest = logs.max(axis=2)
                response[:, j, k] = (largest + np.log(np.exp(logs - largest[..., None]).sum(axis=2))).T
        # Far beyond its tests a law may turn, but more load never does less damage.
        return np.maximum.accumulate(response, axis=0)

    def interpolant(self, factors: Sequence[LogDistribution]) -> Callable[[Sequence[Floats]], Floats]:
        """The response as a function of the logarithms of those `factors` that are not fixed.

        One at least must be random. The function is a spline over all the values that they take.
        """
        nodes = [_nodes(*each) for each in zip(factors, _NODES, _LOG_LIMITS, strict=True)]
        random = [k for k, factor in enumerate(factors) if not factor.is_fixed]
        coefficients, knots = self.on_grid(nodes).squeeze(), []

        def coordinate(k: int, logs: Floats) -> Floats:
            """A scale on which the response to a power law is straight."""
            held = logs.clip(nodes[k][0], nodes[k][-1])
            return held if k == 0 else np.exp(-held if k == 1 and self._law.counts_cycles else held)

        for axis, k in enumerate(random):
            x = coordinate(k, nodes[k])
            order = np.argsort(x)
            along = interpolate.make_interp_spline(x[order], coefficients.take(order, axis), _DEGREES[k], axis=axis)
            coefficients = np.moveaxis(along.c, 0, axis)
            knots.append(along.t)
        spline = interpolate.NdBSpline(tuple(knots), coefficients, tuple(_DEGREES[k] for k in random))
        return lambda logs: np.asarray(
            spline(np.column_stack([coordinate(k, own) for k, own in zip(random, logs, strict=True)]))
        )


def _nodes(factor: LogDistribution, count: int, limit: float) -> Floats:
    """Logarithms that span a factor's range, closest together about its median."""
    if factor.is_fixed:
        return np.array([factor.median])
    middle, scale = min(max(factor.median, 1 - limit), limit - 1), min(factor.spread, 0.5)
    low, high = np.arcsinh((factor.quantiles[[0, -1]].clip(-limit, limit) - middle) / scale)
    return np.asarray(middle + scale * np.sinh(np.linspace(min(low, -0.1), max(high, 0.1), count)))
