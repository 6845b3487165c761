"""The lifetimes of parts as requests state them, and the figures of a system's life."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, Tag
from scipy import special

from engine.base.arrays import Column, Floats, Values
from engine.base.errors import AnalysisError
from engine.base.model import OBJECT_OR_PLAIN, Model, Notice, Number, Result
from engine.probability import survival
from engine.probability.blocks import elementwise
from engine.probability.marginals import marginal
from engine.probability.survival import CumulativeHazard
from engine.probability.variable import Variable
from engine.systems.life_figures import life_figures

Name = Annotated[str, Field(min_length=1, max_length=200)]
MAX_TIMES = 2000


def _check_times(times: Floats) -> Floats:
    if times.size > MAX_TIMES or not ((times >= 0) & (times <= 1e15)).all():
        raise AnalysisError(f"Give up to {MAX_TIMES} times from 0 to 1e15.")
    return times


def _check_lifetime(variable: Variable) -> Variable:
    if not 1e-6 <= (median := float(quantiles(variable, np.zeros(1))[0])) <= 1e12:
        raise AnalysisError(f"The median life is {median:.3g}; choose a unit of time in which it is from 1e-6 to 1e12.")
    return variable


Instants = Annotated[Values, AfterValidator(_check_times)]
Lifetime = Annotated[Variable, AfterValidator(_check_lifetime)]
FixedOrRandom = Annotated[
    Annotated[Number, Field(ge=1e-6, le=1e12), Tag("plain")] | Annotated[Lifetime, Tag("object")], OBJECT_OR_PLAIN
]
"""A time that is a fixed number, or has a distribution."""


def quantiles(variable: Variable, z: Floats) -> Floats:
    """The quantiles of a random variable at the standard normal values z."""
    return elementwise(marginal(variable, {}).from_normal, z)


def hazard_of(variable: Variable) -> CumulativeHazard:
    """The cumulative hazard H(t) = -ln R(t) of a lifetime."""
    distribution = marginal(variable, {})
    return lambda times: np.minimum(-special.log_ndtr(-elementwise(distribution.to_normal, times)), 1e100)


def can_be_negative(variable: Variable, count: int = 1) -> bool:
    """Tell whether a time is below 0 with a probability over 3e-5, or one of `count` such with one over 1e-3."""
    return bool(quantiles(variable, np.array([min(-4.0, special.ndtri(1e-3 / count))]))[0] < 0)


def negative_life_notices(lifetimes: dict[str, Variable], count: int = 1) -> list[Notice]:
    """Warn of the lives, by name, that can be negative in a system of `count` parts."""
    negative = {variable for variable in set(lifetimes.values()) if can_be_negative(variable, count)}
    early = [name for name, variable in lifetimes.items() if variable in negative]
    message = f"The life of {', '.join(early[:10])} can be negative, which counts as failing at 0. Consider 'truncate'."
    return [Notice(code="negative_life", message=message)] if early else []


def negative_repair_notices(repair_times: dict[str, Variable]) -> list[Notice]:
    """Warn of the repair times, by the name of what is repaired, that can be negative."""
    negative = {variable for variable in set(repair_times.values()) if can_be_negative(variable)}
    early = [name for name, variable in repair_times.items() if variable in negative]
    message = (
        f"The repair time of {', '.join(early[:10])} can be negative, which counts as 0 and so raises its mean. "
        "Consider a lognormal distribution."
    )
    return [Notice(code="negative_life", message=message)] if early else []


def hazard_from(failed: Floats, working: Floats) -> Floats:
    """The cumulative hazard -ln R, from the probabilities of having failed and of working.

    Each of the two is accurate where it is small.
    """
    return np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(np.maximum(working, 1e-300)))


class ReliabilityCurve(Model):
    """The reliability at 101 even steps, for a smooth plot; empty if nothing gives a scale of time.

    They run from 0 to the last of `times`, or without those to three times a typical life.
    """

    time: Column
    """The time, in the caller's unit."""
    reliability: Column
    """The probability that the system has not failed by then."""


def curve_times(times: Floats, typical_life: float | None) -> Floats:
    end = float(times.max(initial=0.0)) or 3 * (typical_life or 0.0)
    return np.linspace(0, end, 101 if end else 0)


class Survival(Result):
    """The distribution of a system's life. A figure that is infinite or out of reach is null."""

    times: Column
    """The request's `times`, in the caller's unit."""
    reliability: Column
    """The probability that the system has not failed by each of `times`."""
    failure_probability: Column
    """The probability that the system has failed by each of `times`, 1 − `reliability`."""
    hazard: Column
    """The hazard rate at each of `times`, in failures per unit of the caller's time; null at time 0."""
    mttf: float | None
    """The mean time to failure (MTTF), in the caller's unit of time."""
    b1: float | None
    """The B1 life, by which the system has failed with a probability of 1 %, in the caller's unit of time."""
    b10: float | None
    """The B10 life, by which the system has failed with a probability of 10 %, in the caller's unit of time."""
    b50: float | None
    """The median (B50) life, in the caller's unit of time."""
    curve: ReliabilityCurve | None = None
    """The reliability between the `times` too."""


def _reliability(cumulative_hazard: Floats) -> Floats:
    return np.where(cumulative_hazard < 690, np.exp(-cumulative_hazard), 0.0)


def survival_fields(hazard: CumulativeHazard, times: Floats) -> dict[str, object]:
    at, life = hazard(times), life_figures(hazard)
    rate = np.full(times.size, np.nan)
    usable = (times > 1e-300) & (at < 600)
    rate[usable] = survival.rate(hazard, times[usable])
    curves = {
        "times": times,
        "reliability": _reliability(at),
        "failure_probability": -np.expm1(-at),
        "hazard": rate,
    }
    steps = curve_times(times, life.b50 or life.b10 or life.b1)
    return curves | life._asdict() | {"curve": ReliabilityCurve(time=steps, reliability=_reliability(hazard(steps)))}
