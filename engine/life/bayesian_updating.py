"""Bayesian updating with conjugate priors: from prior to posterior to predictive (Gintautas and Sørensen 2015, D)."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, RootModel
from scipy import special

from engine.base.arrays import Column, Floats, Values
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number, Result
from engine.life.observations import RIGHT, Confidence, Observations

_Size = Annotated[Number, Field(ge=1e-30, le=1e30)]
_Weight = Annotated[Number, Field(ge=0, le=1e12)]
_Shares = Annotated[tuple[Annotated[Number, Field(ge=1e-12, le=1 - 1e-12)], ...], Field(max_length=100)]


class _Update(Model):
    """The options that all Bayesian updates share."""

    confidence: Confidence = 0.95
    quantiles: _Shares = (0.01, 0.05, 0.1, 0.5, 0.9, 0.95)
    """The probabilities, between 0 and 1, at which to give the quantiles of the predictive distribution."""


class NormalBelief(Model):
    """A normal-inverse-gamma prior or posterior of a normal mean and standard deviation.

    It is as if `count` values had this mean, and `freedom` + 1 values this spread. For a lognormal, it is about the
    natural logarithm of the values.
    """

    mean: Annotated[Number, Field(ge=-1e100, le=1e100)]
    """The believed mean, in the values' unit; for a lognormal, the mean of their natural logarithm."""
    count: _Weight
    """The weight of `mean`, as an equivalent number of values; 0 is no knowledge."""
    std: _Size
    """The believed standard deviation, in the values' unit; for a lognormal, that of their natural logarithm."""
    freedom: _Weight
    """The weight of `std`, in degrees of freedom; 0 is no knowledge. A posterior with `known_std` has 1e12."""


class RateBelief(Model):
    """A gamma prior or posterior of a constant failure rate.

    It is as if `failures` had been seen in the running time `exposure`. The uncertainty of the rate then has the
    coefficient of variation 1 / √failures.
    """

    failures: _Weight
    """The equivalent number of failures: the gamma distribution's shape."""
    exposure: Annotated[Number, Field(ge=0, le=1e100)]
    """The equivalent running time, in the caller's unit: the gamma distribution's rate parameter."""


class ScaleBelief(Model):
    """A prior or posterior of a Weibull scale, gamma in scale^-shape: as if `failures` had given this scale."""

    failures: _Weight
    """The weight of `scale`, as an equivalent number of failures."""
    scale: _Size
    """The believed Weibull scale (characteristic life), in the observations' unit of time."""


class SampleUpdate(_Update):
    """A Bayesian update of the mean and standard deviation of a normal or lognormal quantity by a sample."""

    model: Literal["normal", "lognormal"]
    """The distribution of the values, which selects this kind of update."""
    values: Values
    """The sample, in the caller's unit. None may be missing, and for a lognormal all are above 0."""
    prior: NormalBelief | None = None
    """The prior of the mean and standard deviation; non-informative by default."""
    known_std: _Size | None = None
    """The standard deviation, if it is known, so that only the mean is uncertain.

    It is in the values' unit, or for a lognormal that of their natural logarithm.
    """


class RateUpdate(_Update):
    """A Bayesian update of a constant failure rate by the failures in a running time."""

    model: Literal["failure_rate"]
    """Selects the update of a constant failure rate."""
    failures: Annotated[int, Field(ge=0, le=10**12)]
    """The number of failures observed."""
    exposure: _Size
    """The running time of all units together, in any unit; the rate is per that unit."""
    prior: RateBelief | None = None
    """The gamma prior of the rate. By default it is Jeffreys's: half a failure in no running time."""


class ScaleUpdate(_Update):
    """A Bayesian update of the scale of a Weibull life whose shape is known."""

    model: Literal["weibull_scale"]
    """Selects the update of a Weibull scale."""
    shape: Annotated[Number, Field(ge=0.1, le=50)]
    """The known Weibull shape; dimensionless."""
    observations: Observations
    """The failures and suspensions (right-censored lives), as rows or as columns, in any one unit of time."""
    prior: ScaleBelief | None = None
    """The prior of the scale.

    By default it is flat in scale^-shape, which gives the classical lower bound even without a failure.
    """


class BayesRequest(RootModel[Annotated[SampleUpdate | RateUpdate | ScaleUpdate, Field(discriminator="model")]]):
    """Data and a conjugate prior for a Bayesian update, whose kind is chosen by `model`."""


class Credible(Model):
    """A parameter's posterior median, and its equal-tailed credible interval at the request's `confidence`."""

    median: float
    """The posterior median, in the parameter's unit."""
    lower: float
    """The lower credible bound, in the parameter's unit."""
    upper: float
    """The upper credible bound, in the parameter's unit."""


class Predictive(Model):
    """Quantiles of the predictive distribution: of the next value or life, with the parameters' uncertainty."""

    probability: Column
    """The probability of not exceeding `value`, from 0 to 1: the request's `quantiles`."""
    value: Column
    """The quantile of the next value or life, in the unit of the data."""


class BayesResult(Result):
    """The posterior and predictive distributions of a Bayesian update."""

    posterior: NormalBelief | RateBelief | ScaleBelief
    """The posterior in the form of a `prior`, for the next update."""
    parameters: dict[str, Credible]
    """The posterior of each parameter, by name.

    `mu` and `sigma` are in the values' unit, or for a lognormal of their logarithm; `rate` is per unit of `exposure`;
    and `scale` is in the observations' unit of time.
    """
    distribution: dict[str, str | float] | None
    """The gamma posterior of a failure rate, as a random variable that other routes take; null for other models."""
    predictive: Predictive
    """The quantiles of the next value or life."""


def _credible(values: Floats) -> Credible:
    lower, median, upper = np.sort(values).tolist()
    return Credible(median=median, lower=lower, upper=upper)


def _sample(update: SampleUpdate, ends: Floats, shares: Floats) -> tuple[NormalBelief, dict[str, Floats], Floats]:
    """Update a normal or lognormal model: its posterior, the quantiles of mu and sigma, and the predictive ones."""
    wrong = np.isnan(update.values) | ((update.values <= 0) & (update.model == "lognormal"))
    if wrong.any() or not update.values.size:
        raise AnalysisError("Give values, none missing, and for a lognormal all above 0.", "values")
    x = np.log(update.values) if update.model == "lognormal" else update.values
    prior = update.prior or NormalBelief(mean=0.0, count=0.0, std=1.0, freedom=0.0)
    count = prior.count + x.size
    mean = (prior.count * prior.mean + float(x.sum())) / count
    freedom = prior.freedom + x.size - (prior.count == 0)
    squares = (
        prior.freedom * prior.std**2
        + float(np.square(x - x.mean()).sum())
        + prior.count * x.size / count * (float(x.mean()) - prior.mean) ** 2
    )
    if not update.known_std and not (freedom >= 1 and squares > 0):
        raise AnalysisError("The spread is unknown: give two different values, a prior, or 'known_std'.", "values")
    std = update.known_std or math.sqrt(squares / freedom)

    def standard(probabilities: Floats) -> Floats:
        return np.asarray(special.ndtri(probabilities) if update.known_std else special.stdtrit(freedom, probabilities))

    sigma = np.full(3, std) if update.known_std else np.sqrt(squares / special.chdtri(freedom, ends))
    coming = mean + std * math.sqrt(1 + 1 / count) * standard(shares)
    belief = NormalBelief.model_construct(
        mean=mean, count=count, std=std, freedom=1e12 if update.known_std else freedom
    )
    return (
        belief,
        {"mu": mean + std / math.sqrt(count) * standard(ends), "sigma": sigma},
        np.exp(coming) if update.model == "lognormal" else coming,
    )


def _scale(update: ScaleUpdate) -> ScaleBelief:
    """The posterior of a Weibull scale: the failures add up, and so do the running times raised to the shape."""
    data, prior = update.observations, update.prior
    data.refuse(data.status > RIGHT, "status", "This update takes failures and suspensions only.")
    data.refuse(data.time < 0, "time", "A life is not negative.")
    unit = max(float(data.time.max()), prior.scale if prior else 0.0, 1e-100)  # so that no power overflows
    exposure = float(
        (data.count * ((data.time / unit) ** update.shape - (np.fmax(data.entry, 0) / unit) ** update.shape)).sum()
    )
    failures, exposure = (
        data.failures + (prior.failures if prior else 1.0),
        exposure + (prior.failures * (prior.scale / unit) ** update.shape if prior else 0.0),
    )
    if not (failures > 0 and exposure > 0):
        raise AnalysisError(
            "The posterior is improper: it needs some running time, and a failure or a prior.", "observations"
        )
    return ScaleBelief.model_construct(failures=failures, scale=unit * (exposure / failures) ** (1 / update.shape))


def bayes(request: BayesRequest) -> BayesResult:
    """Update a conjugate prior by Bayes' rule, for a normal or lognormal sample, a failure rate or a Weibull scale.

    A sample of n values x updates the prior mean m0 of weight n0 to a normal-inverse-gamma posterior, whose predictive
    distribution is Student's t, or normal with a known standard deviation. A constant failure rate has a gamma(a, b)
    posterior, with the predictive reliability R:

        m = (n0 m0 + Σx) / (n0 + n)
        a = a0 + failures,    b = b0 + exposure,    R(t) = (1 + t / b)^−a

    A Weibull life of known shape is the same in t^shape. Units are the caller's. The data are taken as independent and
    of one population; with under 5 values or 3 failures, the result rests on the prior.

    Source: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, appendix D.
    """
    update, distribution = request.root, None
    ends, shares = 0.5 + update.confidence / 2 * np.array([-1, 0, 1]), np.array(update.quantiles)
    belief: NormalBelief | RateBelief | ScaleBelief
    with np.errstate(all="ignore"):
        if isinstance(update, SampleUpdate):
            belief, parameters, coming = _sample(update, ends, shares)
            vague = update.values.size < 5
        elif isinstance(update, RateUpdate):
            prior = update.prior or RateBelief(failures=0.5, exposure=0.0)
            belief = RateBelief.model_construct(
                failures=prior.failures + update.failures, exposure=prior.exposure + update.exposure
            )
            if not belief.failures:
                raise AnalysisError(
                    "With no failure in the prior or the data, the posterior is improper.", "prior", "failures"
                )
            parameters = {"rate": special.gammaincinv(belief.failures, ends) / belief.exposure}
            coming, vague = belief.exposure * np.expm1(-np.log1p(-shares) / belief.failures), update.failures < 3
            distribution = {"distribution": "gamma", "shape": belief.failures, "rate": belief.exposure}
        else:
            belief, vague = _scale(update), update.observations.failures < 3
            parameters = {
                "scale": belief.scale
                * (belief.failures / special.gammaincinv(belief.failures, ends)) ** (1 / update.shape)
            }
            coming = belief.scale * (belief.failures * np.expm1(-np.log1p(-shares) / belief.failures)) ** (
                1 / update.shape
            )
    notices = (
        [Notice(code="prior_matters", message="With so little data, the result rests on the default prior.")]
        if vague and not update.prior
        else []
    )
    return BayesResult.model_validate(
        {
            "posterior": belief,
            "parameters": {name: _credible(values) for name, values in parameters.items()},
            "distribution": distribution,
            "predictive": Predictive(probability=shares, value=coming),
            "warnings": notices,
        }
    )
