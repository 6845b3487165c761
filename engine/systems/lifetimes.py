"""Lifetimes as cumulative hazards, and the figures that every system result gives of one."""

import math
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field
from scipy import special

from engine.base.arrays import Column, Floats, Values
from engine.base.errors import AnalysisError
from engine.base.model import Notice, Result
from engine.probability import survival
from engine.probability.blocks import elementwise
from engine.probability.marginals import marginal
from engine.probability.quadrature import NODES, WEIGHTS
from engine.probability.survival import Hazard
from engine.probability.variable import Variable

Name = Annotated[str, Field(min_length=1, max_length=200)]
MAX_TIMES = 2000

_Z = np.linspace(-8.5, 8.5, 341)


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


def quantiles(variable: Variable, z: Floats) -> Floats:
    return elementwise(marginal(variable, {}).from_normal, z)


def hazard_of(variable: Variable) -> Hazard:
    distribution = marginal(variable, {})
    return lambda times: np.minimum(-special.log_ndtr(-elementwise(distribution.to_normal, times)), 1e100)


def negative_life_notices(lifetimes: dict[str, Variable]) -> list[Notice]:
    early = [name for name, variable in lifetimes.items() if quantiles(variable, np.array([-4.0]))[0] < 0]
    message = f"The life of {', '.join(early[:10])} can be negative, which counts as failing at 0. Consider 'truncate'."
    return [Notice(code="negative_life", message=message)] if early else []


def hazard_from(failed: Floats, working: Floats) -> Floats:
    """From both probabilities, each of which is accurate where it is small."""
    return np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(np.maximum(working, 1e-300)))


def _followed_by(first: Variable, rest: Hazard, rest_times: Floats, switch: float) -> tuple[Hazard, Floats]:
    """The sum of two lives, integrated over the first in normal space; and the times at which it is tabulated."""
    own = np.maximum(quantiles(first, _Z), 0.0)
    times = np.concatenate([own + np.interp(_Z, np.linspace(_Z[0], _Z[-1], rest_times.size), rest_times), own[::2]])
    times = np.exp(np.unique(np.log(times[times > 0]).round(4)))
    end = elementwise(marginal(first, {}).to_normal, times).clip(-30, 30)[:, None]
    width = np.maximum(end + 9, 5.0)
    z = end - width * NODES
    weight = np.exp(-0.5 * z**2) * width * WEIGHTS / math.sqrt(2 * math.pi)
    later = rest(np.maximum(times[:, None] - np.maximum(quantiles(first, z), 0.0), 1e-300))
    failed = (weight * (1 - switch - switch * np.expm1(-later))).sum(axis=1)
    working = special.ndtr(-end[:, 0]) + switch * (weight * np.exp(-later)).sum(axis=1)
    log_times, log_hazard = (
        np.log(times),
        np.log(np.maximum.accumulate(np.maximum(hazard_from(failed, working), 1e-300))),
    )
    curve = survival.monotone_curve(log_times, log_hazard)
    return lambda at: np.exp(np.minimum(curve(np.log(np.maximum(at, 1e-300))), 200)), times


def standby(units: list[Variable], switch: float) -> Hazard:
    """Cold standby: each unit starts new when the one before fails, if the switch works."""
    hazard, times = hazard_of(units[-1]), np.maximum(quantiles(units[-1], _Z), 0.0)
    for unit in reversed(units[:-1]):
        hazard, times = _followed_by(unit, hazard, times, switch)
    return hazard


class Survival(Result):
    """In the unit of time of the request. A figure that is infinite or out of reach is null."""

    times: Column
    reliability: Column
    failure_probability: Column
    hazard: Column
    mttf: float | None
    b1: float | None
    b10: float | None
    b50: float | None


def survival_fields(hazard: Hazard, times: Floats) -> dict[str, object]:
    at, life = hazard(times), survival.life(hazard)
    rate = np.full(times.size, np.nan)
    usable = (times > 0) & (at < 600)
    rate[usable] = survival.rate(hazard, times[usable])
    curves = {
        "times": times,
        "reliability": np.where(at < 690, np.exp(-at), 0.0),
        "failure_probability": -np.expm1(-at),
        "hazard": rate,
    }
    return curves | {"mttf": life.mttf, "b1": life.b1, "b10": life.b10, "b50": life.b50}
