"""Accelerated life tests: the logarithm of the life is linear in 1 / T, in ln stress, or in both."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Column, Floats
from engine.base.constants import BOLTZMANN_EV
from engine.base.errors import AnalysisError
from engine.base.model import Model, Number
from engine.life.accelerated_checks import AcceleratedChecks
from engine.life.estimates import Delta, Estimate, LifeRequest, LifeResult, describe, estimate
from engine.life.families import LocationScale
from engine.life.maximum_likelihood import maximise
from engine.life.observations import RIGHT, as_notices

_PER_EV = 1 / BOLTZMANN_EV
_COLDEST_K = 150.0
_COLDEST_USE_K = 218.0
_COLDEST_TEST_K = 273.0
_FAR = 10.0
_Stress = Annotated[Number, Field(ge=1e-100, le=1e100)]


class AcceleratedRequest(LifeRequest):
    """Life data from tests at several levels of stress, and the stress in use to extrapolate to."""

    distribution: Literal["weibull", "lognormal", "exponential", "frechet"] = "weibull"
    """The life distribution. Its scale depends on the stress, and its shape is common to all levels."""
    life_stress: Literal["arrhenius", "inverse_power", "arrhenius_inverse_power"]
    """The life-stress law: Arrhenius, life ∝ exp(Ea / kT); inverse power, life ∝ stress^-exponent; or both.

    For Arrhenius, `stress` is in kelvin. With both, the inverse power is of `second_stress`.
    """
    use_stress: _Stress
    """The stress in use: in kelvin for Arrhenius, and otherwise in the unit of the observations' `stress`."""
    use_second_stress: _Stress | None = None
    """The second stress in use, in the unit of `second_stress`; for `arrhenius_inverse_power` only."""

    def terms(self) -> dict[str, tuple[Floats, float]]:
        """The observations' stresses and the stress in use, by the name of the coefficient that they go with."""
        data = self.observations
        first = {
            "exponent" if self.life_stress == "inverse_power" else "activation_energy_ev": (
                data.stress,
                self.use_stress,
            )
        }
        return first | ({"exponent": (data.second_stress, self.use_second_stress)} if self.use_second_stress else {})

    @model_validator(mode="after")
    def _stresses_are_given(self) -> Self:
        data, both = self.observations, self.life_stress == "arrhenius_inverse_power"
        if both != (self.use_second_stress is not None) or both == bool(np.isnan(data.second_stress).all()):
            raise AnalysisError(
                "'second_stress' and 'use_second_stress' go with 'arrhenius_inverse_power'.", "use_second_stress"
            )
        if self.shape and self.distribution not in ("weibull", "frechet"):
            raise AnalysisError("This distribution has no shape to hold.", "shape")
        for field, (name, (stresses, use)) in zip(("stress", "second_stress"), self.terms().items(), strict=False):
            data.refuse(~(stresses >= 1e-100), field, "Each observation needs a stress above 0.")
            if name != "exponent" and min(use, stresses.min()) < _COLDEST_K:
                raise AnalysisError(
                    f"Arrhenius needs kelvin, and {min(use, stresses.min()):g} looks like °C.",
                    "use_stress" if use < _COLDEST_K else "observations",
                )
            if np.ptp(stresses[data.count > 0]) == 0:
                raise AnalysisError(f"One level of '{field}' cannot show how life depends on it.", "observations")
        return self


class Levels(Model):
    """The distinct stress levels of the test, up to 1000, as columns."""

    stress: Column
    """The level's stress: in kelvin for Arrhenius, and otherwise in the caller's unit."""
    second_stress: Column
    """The level's second stress, in the caller's unit; null for a law with one stress."""
    acceleration_factor: Column
    """The life in use over the life at this level; dimensionless."""


class AcceleratedResult(LifeResult):
    """The fitted life distribution at the stress in use, and the life-stress law that leads to it."""

    coefficients: dict[str, Estimate]
    """The coefficients of the life-stress law, by name.

    `activation_energy_ev` is Ea of life ∝ exp(Ea / kT), in eV, and the dimensionless `exponent` is that of life ∝
    stress^-exponent.
    """
    levels: Levels
    """The tested stress levels, with their acceleration factors."""
    checks: dict[str, float | None] = Field(default_factory=dict)
    """The p-value of each check of the model, from 0 to 1; null where the data do not allow it.

    A small one speaks against the `life_stress` law, the `common_shape` or the `distribution`, or for an `outlier`.
    """


def _slip_of_unit(request: AcceleratedRequest) -> dict[str, str]:
    """Warn of temperatures that are likelier °C than kelvin, and of a stress in use of another order of magnitude."""
    for name, (stresses, use) in request.terms().items():
        least, most = float(stresses.min()), float(stresses.max())
        if name != "exponent" and (use < _COLDEST_USE_K or least < _COLDEST_TEST_K):
            kelvin = use if use < _COLDEST_USE_K else least
            return {"unit_suspect": f"Arrhenius needs kelvin, and {kelvin:g} K is {kelvin - 273.15:.0f} °C."}
        if not least / 300 < use < most * (1.3 if name != "exponent" else 30):
            text = f"The stress in use is {use:g}, and the tests have {least:g} to {most:g}; check their units."
            return {"unit_suspect": text}
    return {}


def accelerated(request: AcceleratedRequest) -> AcceleratedResult:
    """Estimate the life at the stress in use from an accelerated life test, by an Arrhenius or inverse power law.

    All levels are fitted at once by maximum likelihood, with one shape, and a scale proportional to

        exp(Ea / (k T))                        arrhenius
        stress^−exponent                       inverse_power
        exp(Ea / (k T)) · stress^−exponent     arrhenius_inverse_power

    T is in kelvin, from 150 K; the activation energy Ea is in eV, and Boltzmann's constant k in eV/K. Other stresses
    are above 0, and like times are in the caller's unit. Each stress needs two levels or more. The result holds only
    while the failure mechanism in use is the one that was tested. Likelihood-ratio tests check the law, the common
    shape and the distribution, and look for an outlier.

    Source: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, 6.6, for accelerated testing; the two
    laws are in their standard forms.
    """
    data, terms = request.observations, request.terms()
    columns = np.array([np.append(stresses, use) for stresses, use in terms.values()])
    x = np.array(
        [-np.log(row) if name == "exponent" else _PER_EV / row for name, row in zip(terms, columns, strict=True)]
    )
    spread = x[:, :-1].std(axis=1, keepdims=True)
    if not (spread > 1e-12 * np.abs(x[:, :-1]).max(axis=1, keepdims=True)).all():
        raise AnalysisError("The levels of stress are too close to tell apart.", "observations")
    x = (x - x[:, :-1].mean(axis=1, keepdims=True)) / spread
    if np.linalg.matrix_rank(x[:, :-1], 1e-6) < len(x):
        raise AnalysisError(
            "The two stresses always change together, so their effects cannot be told apart.", "observations"
        )
    with np.errstate(all="ignore"):
        family = LocationScale(request.distribution, data, request.shape, x[:, :-1])
        family.use, peak = x[:, -1], maximise(family)
        fields = describe(request, family, peak, delta := Delta(peak, request.confidence))
        slopes = family.spread * delta.thetas[:, 1:-1]
        coefficients = delta.bounds(slopes / spread.T, lambda same: same).T.tolist()
        _, firsts, level = np.unique(x[0, :-1] + 1j * x[-1, :-1], return_index=True, return_inverse=True)
        factors = np.exp(slopes[0] @ (x[:, -1:] - x[:, firsts]))
        tested = data.count > 0
        level = np.unique(level[tested], return_inverse=True)[1] if not tested.all() else level
        checks = AcceleratedChecks(data.where(tested), x[:, :-1][:, tested], level, family, peak, request.shape)
        checks.run()
        telling = np.exp(slopes[0] @ (x[:, -1:] - x[:, :-1][:, tested & (data.status != RIGHT)]))
    found = data.doubts("stress", "second_stress") | _slip_of_unit(request) | checks.found
    if any(value < 0 for value, _, _ in coefficients):
        found["stress_lengthens_life"] = "In this fit a higher stress lengthens life; check the data."
    if telling.min() > _FAR or telling.max() < 1 / _FAR:
        factor, which = (telling.min(), "mildest") if telling.min() > _FAR else (telling.max(), "harshest")
        found["extrapolated"] = (
            f"The life in use is {factor:.3g} times that at the {which} level with failures; "
            "the bounds assume that the law holds so far."
        )
    fields["warnings"] = [each for each in fields["warnings"] if each.code not in found] + as_notices(found)
    firsts, factors = firsts[:1000], factors[:1000]
    return AcceleratedResult(
        **fields,
        coefficients={name: estimate(*row) for name, row in zip(terms, coefficients, strict=True)},
        levels=Levels(
            stress=data.stress[firsts], second_stress=data.second_stress[firsts], acceleration_factor=factors
        ),
        checks=checks.p_values,
    )
