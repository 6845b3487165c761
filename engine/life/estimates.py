"""Estimates from a fitted distribution, with confidence bounds: parameters, B-lives, MTTF and remaining life."""

import math
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy import special

from engine.base.arrays import Column, Floats
from engine.base.model import Model, Number, Result, finite
from engine.life.families import Family
from engine.life.maximum_likelihood import Peak, likelihood_bound, no_maximum
from engine.life.observations import Confidence, Observations, as_notices

_FEW_FAILURES = 15
_STEP = 1e-5
_UNBOUNDED = ("mu", "location")
_Time = Annotated[Number, Field(ge=0, le=1e100)]


class LifeRequest(Model):
    """Life data, and the figures wanted from the distribution that is fitted to them."""

    observations: Observations
    """The failures and censored lives, as rows or as columns. Times are in any one unit, which the results keep."""
    shape: Annotated[Number, Field(ge=0.01, le=1000)] | None = None
    """A known Weibull, Fréchet or gamma shape, dimensionless, to hold fixed. By default the shape is estimated."""
    confidence: Confidence = 0.95
    likelihood_ratio: bool = False
    """Whether to add likelihood-ratio intervals of the parameters and B-lives; they are better with few failures."""
    b_lives: Annotated[tuple[Annotated[Number, Field(gt=0, lt=100)], ...], Field(max_length=20)] = (1.0, 10.0, 50.0)
    """The percentages failed at which to give the life: 10 is the B10 life."""
    times: Annotated[tuple[_Time, ...], Field(max_length=2000)] = ()
    """The times at which to give the reliability and hazard rate, in the observations' unit."""
    age: _Time | None = None
    """The age of a surviving unit whose remaining life is wanted, in the observations' unit."""


class Interval(Model):
    """A two-sided confidence interval. A bound is null where it is open or could not be found."""

    lower: float | None
    """The lower confidence bound, in the unit of the estimate."""
    upper: float | None
    """The upper confidence bound, in the unit of the estimate."""


class Estimate(Model):
    """A point estimate with its Wald confidence interval."""

    value: float | None
    """The estimate, in the unit of the quantity; null if it is infinite or undefined."""
    wald: Interval
    """Its Wald confidence interval, by the delta method."""


class Bounded(Model):
    """Estimates with their Wald confidence bounds, as columns."""

    value: Column
    """The estimate, in the unit of the quantity."""
    wald_lower: Column
    """The lower Wald confidence bound, in the unit of `value`; null where there is none."""
    wald_upper: Column
    """The upper Wald confidence bound, in the unit of `value`; null where there is none."""


class BLives(Bounded):
    """B-lives as columns: each `value` is the time by which `percent` have failed, in the observations' unit."""

    percent: Column
    """The share of units failed, in percent."""
    likelihood_ratio_lower: Column | None
    """The lower likelihood-ratio bound of the life, in the observations' unit; null without `likelihood_ratio`."""
    likelihood_ratio_upper: Column | None
    """The upper likelihood-ratio bound of the life, in the observations' unit; null without `likelihood_ratio`."""


class FittedCurves(Model):
    """The fitted reliability and hazard rate over time, with confidence bounds."""

    time: Column
    """The time, in the observations' unit."""
    reliability: Bounded
    """The probability of surviving each time, from 0 to 1."""
    hazard: Bounded
    """The hazard rate at each time, in failures per unit of the observations' time."""


class LifeResult(Result):
    """A fitted life distribution. Wald bounds are taken on a logarithmic scale, so that they stay in range."""

    distribution: dict[str, str | float]
    """The fitted distribution's name and parameters, as a random variable that other routes take.

    They do not take a distribution of several parts, but they take each of its `parts`.
    """
    parameters: dict[str, float]
    """The estimated parameters by name.

    `scale` and `location` are in the observations' unit of time, `rate` is per that unit, and `shape` is dimensionless.
    `mu` and `sigma` are of the time, or for a lognormal of its natural logarithm. `share` is from 0 to 1. With several
    parts, each name ends in its part's number, as `shape_1` does.
    """
    standard_errors: dict[str, float | None]
    """The standard error of each parameter, in its unit; 0 for a fixed shape, and null after rank regression."""
    covariance: list[list[float]] | None
    """The covariance matrix of `parameters`, in their order and the products of their units.

    It is null after rank regression.
    """
    wald_intervals: dict[str, Interval]
    """The Wald confidence interval of each parameter, in its unit."""
    likelihood_ratio_intervals: dict[str, Interval] | None
    """The likelihood-ratio confidence interval of each estimated parameter, in its unit.

    It is null without `likelihood_ratio`, and after rank regression.
    """
    log_likelihood: float | None
    """The log-likelihood ln L at the estimate. It compares fits of the same data in the same unit of time."""
    aic: float | None
    """The Akaike information criterion, 2k − 2 ln L for k free parameters; dimensionless, and lower is better."""
    aicc: float | None
    """The AIC corrected for small samples, AIC + 2k(k + 1) / (n − k − 1) for n units; null with too few units."""
    bic: float | None
    """The Bayesian information criterion, k ln n − 2 ln L for n units; dimensionless, and lower is better."""
    units: int
    """The number of units observed: the sum of the counts."""
    failures: int
    """The number of units that failed, the left-censored and interval-censored ones included."""
    b10: float | None
    """The B10 life, by which 10 % have failed, in the observations' unit of time."""
    b_lives: BLives
    """The life at each percentage of the request's `b_lives`, in the observations' unit of time."""
    mttf: Estimate
    """The mean time to failure (MTTF), in the observations' unit."""
    curves: FittedCurves | None
    """The reliability and hazard rate at the request's `times`; null without them."""
    smooth_curves: FittedCurves | None = None
    """The same at 101 even steps from 0 to the last of `times`, for a smooth plot; null without them."""
    remaining_life: dict[str, Estimate] | None
    """The percentiles `p10`, `p50` and `p90` of the remaining life, in the observations' unit of time.

    They are counted from `age`, and null without it.
    """


def information(value: float, parameters: int, units: float) -> dict[str, float | None]:
    """The information criteria AIC, AICc and BIC for the log-likelihood `value`."""
    aic, spare = 2 * parameters - 2 * value, units - parameters - 1
    aicc = aic + 2 * parameters * (parameters + 1) / spare if spare > 0 else math.nan
    return {
        "log_likelihood": finite(value),
        "aic": finite(aic),
        "aicc": finite(aicc),
        "bic": finite(parameters * math.log(units) - 2 * value),
    }


class Delta:
    """The delta method, by differences along the principal axes of the covariance."""

    def __init__(self, peak: Peak, confidence: float) -> None:
        self.known = peak.spread is not None
        moves = _STEP * peak.spread.T if peak.spread is not None else np.full((1, peak.theta.size), np.nan)
        self.thetas = peak.theta + np.concatenate([np.zeros((1, peak.theta.size)), moves, -moves])
        self.z = float(special.ndtri(0.5 + confidence / 2))

    @staticmethod
    def slopes(values: Floats) -> Floats:
        half = len(values) // 2
        return (values[1 : 1 + half] - values[1 + half :]) / (2 * _STEP)

    def bounds(self, scaled: Floats, back: Callable[[Floats], Floats]) -> Floats:
        """The value and the lower and upper Wald bounds of each column of `scaled`, transformed by `back`.

        `scaled` has a row for each of `thetas`.
        """
        width = self.z * np.sqrt(np.square(self.slopes(scaled)).sum(axis=0))
        return back(np.array([scaled[0], scaled[0] - width, scaled[0] + width]))


def _is_positive(name: str) -> bool:
    """Whether a parameter is above 0. In a distribution of several parts, its name ends in the part's number."""
    return name.partition("_")[0] not in _UNBOUNDED


def _same(values: Floats) -> Floats:
    return values


def _interval(lower: float, upper: float) -> Interval:
    return Interval(lower=finite(lower), upper=finite(upper))


def estimate(value: float, lower: float, upper: float) -> Estimate:
    return Estimate(value=finite(value), wald=_interval(lower, upper))


def _likelihood_ratio(
    family: Family, peak: Peak, z: float, errors: dict[str, float], shares: Floats
) -> tuple[dict[str, Interval], Floats]:
    def both(quantity: Callable[[Floats], Floats], logarithmic: bool) -> list[float]:
        def scaled(theta: Floats) -> float:
            return float((np.log if logarithmic else _same)(quantity(theta[None])).item())

        ends = np.array([likelihood_bound(family, peak, scaled, z * z / 2, side) for side in (-1, 1)])
        return list((np.exp(ends) if logarithmic else ends).tolist())

    def parameter(name: str) -> Interval:
        return _interval(*both(lambda thetas: family.parameters(thetas)[name], _is_positive(name)))

    def life(share: float) -> list[float]:
        return both(
            lambda thetas: family.time_at(thetas, np.array([share])), family.logarithmic and "location" not in errors
        )

    return {name: parameter(name) for name, error in errors.items() if error}, np.array(
        [life(share) for share in shares]
    ).reshape(-1, 2).T


def _curves(family: Family, delta: Delta, times: Floats) -> FittedCurves:
    survival = family.log_survival(delta.thetas, times)
    reliability, upper, lower = delta.bounds(np.log(-survival), lambda scaled: np.exp(-np.exp(scaled)))
    hazard = delta.bounds(family.log_density(delta.thetas, times) - survival, np.exp)
    certain = delta.known & ((survival == 0).all(axis=0) | np.isinf(survival).all(axis=0))
    lower, upper = (np.where(certain, reliability, bound) for bound in (lower, upper))
    return FittedCurves(
        time=times,
        reliability=Bounded(value=reliability, wald_lower=lower, wald_upper=upper),
        hazard=Bounded(value=hazard[0], wald_lower=hazard[1], wald_upper=hazard[2]),
    )


def _beyond_any_life(request: LifeRequest, family: Family, peak: Peak) -> dict[str, str]:
    """Warn of an `age`, or of `times` throughout, that practically no unit reaches, as hours do among years."""
    asked = {"age": request.age or 0.0, "times": min((time for time in request.times if time), default=0.0)}
    if not any(asked.values()):
        return {}
    last = family.time_at(peak.theta[None], np.log([1e-3])).item()
    for name, time in asked.items():
        if time > 2 * last > 0:
            text = f"99.9 % of the units fail by {last:.3g}, far before the {name!r} of {time:g}; check its unit."
            return {"unit_suspect": text}
    return {}


def describe(request: LifeRequest, family: Family, peak: Peak, delta: Delta) -> dict[str, Any]:
    """Compute the fields of a `LifeResult` from a fitted distribution."""
    data, thetas, named = request.observations, delta.thetas, family.parameters(delta.thetas)
    percent, values = np.array([*request.b_lives, 10.0]), np.array(list(named.values())).T
    shares, slopes, positive = (
        np.log1p(-percent / 100),
        delta.slopes(values),
        np.array([_is_positive(name) for name in named]),
    )
    covariance = slopes.T @ slopes
    parameters, errors = (
        dict(zip(named, row.tolist(), strict=True)) for row in (values[0], np.sqrt(covariance.diagonal()))
    )
    lives = np.concatenate([family.time_at(thetas, shares), family.mean(thetas)], axis=1)
    in_logs = np.append(positive, np.full(lives.shape[1], family.logarithmic) & (lives[0] > 0))
    table = np.concatenate([values, lives], axis=1)
    bounded = delta.bounds(
        np.where(in_logs, np.log(table), table), lambda scaled: np.where(in_logs, np.exp(scaled), scaled)
    )
    if portions := [k for k, name in enumerate(named) if name.startswith("share")]:
        bounded[:, portions] = delta.bounds(special.logit(values[:, portions]), special.expit)
    intervals, ratio, lived = None, (None, None), bounded[:, len(named) : -2]
    if request.likelihood_ratio and delta.known:
        intervals, ends = _likelihood_ratio(family, peak, delta.z, errors, shares[:-1])
        ratio = ends[0], ends[1]
    remaining = None
    if request.age is not None:
        left = (
            family.time_at(thetas, family.log_survival(thetas, np.array([request.age])) + np.log([0.9, 0.5, 0.1]))
            - request.age
        )
        remaining = {
            name: estimate(*row)
            for name, row in zip(("p10", "p50", "p90"), delta.bounds(np.log(left), np.exp).T.tolist(), strict=True)
        }
    failures, units, found = data.failures, float(data.count.sum()), {}
    if not np.isfinite(values[0]).all() or not values[0, positive].all():
        raise no_maximum("a parameter lies beyond the range of numbers. Check the data and their units.")
    if failures < _FEW_FAILURES and delta.known:
        advice = "Prefer the likelihood-ratio intervals." if intervals else "Ask for 'likelihood_ratio'."
        found["few_failures"] = (
            f"With {failures:g} failures the estimate is biased and Wald bounds are too narrow. {advice}"
        )
    if not family.logarithmic and (data.time.min() < 0 or (data.entry < 0).any()):
        found["negative_life"] = "Some observed times are below 0, which an age cannot be."
    elif table[0, len(named) : -1].min() < 0:
        found["negative_life"] = "The fitted distribution gives negative lives."
    found |= _beyond_any_life(request, family, peak)
    return {
        "distribution": {"distribution": family.name, **parameters},
        "parameters": parameters,
        "standard_errors": {name: finite(error) for name, error in errors.items()},
        "covariance": covariance.tolist() if delta.known else None,
        "wald_intervals": {name: _interval(*ends) for name, ends in zip(named, bounded[1:].T.tolist(), strict=False)},
        "likelihood_ratio_intervals": intervals,
        **information(peak.value, int(family.free.sum()), units),
        "units": int(units),
        "failures": int(failures),
        "b10": finite(float(bounded[0, -2])),
        "b_lives": BLives(
            percent=percent[:-1],
            value=lived[0],
            wald_lower=lived[1],
            wald_upper=lived[2],
            likelihood_ratio_lower=ratio[0],
            likelihood_ratio_upper=ratio[1],
        ),
        "mttf": estimate(*bounded[:, -1].tolist()),
        "curves": _curves(family, delta, np.array(request.times)) if request.times else None,
        "smooth_curves": _curves(family, delta, np.linspace(0, max(request.times), 101)) if request.times else None,
        "remaining_life": remaining,
        "warnings": as_notices(found),
    }
