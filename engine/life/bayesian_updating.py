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
    confidence: Confidence = 0.95
    quantiles: _Shares = (0.01, 0.05, 0.1, 0.5, 0.9, 0.95)
    """Of the predictive distribution."""


class NormalBelief(Model):
    """As if `count` values had this mean, and `freedom` + 1 values this spread. For a lognormal, of the logarithm."""

    mean: Annotated[Number, Field(ge=-1e100, le=1e100)]
    count: _Weight
    std: _Size
    freedom: _Weight


class RateBelief(Model):
    """As if `failures` had been seen in this much running time: a gamma rate with a COV of 1 / √failures."""

    failures: _Weight
    exposure: Annotated[Number, Field(ge=0, le=1e100)]


class ScaleBelief(Model):
    """As if `failures` had given this Weibull scale."""

    failures: _Weight
    scale: _Size


class SampleUpdate(_Update):
    model: Literal["normal", "lognormal"]
    values: Values
    prior: NormalBelief | None = None
    """Non-informative by default."""
    known_std: _Size | None = None
    """If given, only the mean is uncertain."""


class RateUpdate(_Update):
    model: Literal["failure_rate"]
    failures: Annotated[int, Field(ge=0, le=10**12)]
    exposure: _Size
    prior: RateBelief | None = None
    """Jeffreys's by default."""


class ScaleUpdate(_Update):
    model: Literal["weibull_scale"]
    shape: Annotated[Number, Field(ge=0.1, le=50)]
    observations: Observations
    prior: ScaleBelief | None = None
    """By default flat in scale^-shape, whose lower bound is the classical one even without a failure."""


class BayesRequest(RootModel[Annotated[SampleUpdate | RateUpdate | ScaleUpdate, Field(discriminator="model")]]):
    pass


class Credible(Model):
    median: float
    lower: float
    upper: float


class Predictive(Model):
    """Of the next value or life, with the parameters' uncertainty."""

    probability: Column
    value: Column


class BayesResult(Result):
    posterior: NormalBelief | RateBelief | ScaleBelief
    """In the form of a prior, for the next update."""
    parameters: dict[str, Credible]
    distribution: dict[str, str | float] | None
    """The posterior of a failure rate, as a random variable."""
    predictive: Predictive


def _credible(values: Floats) -> Credible:
    lower, median, upper = np.sort(values).tolist()
    return Credible(median=median, lower=lower, upper=upper)


def _sample(update: SampleUpdate, ends: Floats, shares: Floats) -> tuple[NormalBelief, dict[str, Floats], Floats]:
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
    """A prior updated by data: a normal or lognormal sample, a failure rate, or a Weibull scale."""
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
