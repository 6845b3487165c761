"""The requests, priors and results of Bayesian updating."""

from typing import Annotated, Literal, Self

from pydantic import Field, RootModel, model_validator

from engine.base.arrays import Column, Values
from engine.base.errors import AnalysisError
from engine.base.model import Model, Number, Result
from engine.life.observations import Confidence, Observations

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


class ShareBelief(Model):
    """A beta prior or posterior of the probability that a trial fails: as if these outcomes had been seen."""

    failures: _Weight
    """The equivalent number of failed trials: the beta distribution's first shape."""
    successes: _Weight
    """The equivalent number of passed trials: the beta distribution's second shape."""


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


class PassFailUpdate(_Update):
    """A Bayesian update of the probability of failure on demand, by trials that each pass or fail."""

    model: Literal["pass_fail"]
    """Selects the update of a probability of failure."""
    trials: Annotated[int, Field(strict=True, ge=1, le=10**12)]
    """The number of trials or demands."""
    failures: Annotated[int, Field(strict=True, ge=0, le=10**12)]
    """The number of the trials that failed."""
    prior: ShareBelief | None = None
    """The beta prior of the probability. By default it is Jeffreys's: half a failure and half a success."""
    next_trials: Annotated[int, Field(strict=True, ge=1, le=10**6)] = 100
    """The number of coming trials, of whose number of failures `predictive` gives the quantiles."""

    @model_validator(mode="after")
    def _failures_are_trials(self) -> Self:
        if self.failures > self.trials:
            raise AnalysisError("There are more failures than trials.", "failures")
        return self


_AnyUpdate = SampleUpdate | RateUpdate | ScaleUpdate | PassFailUpdate


class BayesRequest(RootModel[Annotated[_AnyUpdate, Field(discriminator="model")]]):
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
    """The quantile of the next value or life in the unit of the data, or of the failures among `next_trials`."""


class BayesResult(Result):
    """The posterior and predictive distributions of a Bayesian update."""

    posterior: NormalBelief | RateBelief | ScaleBelief | ShareBelief
    """The posterior in the form of a `prior`, for the next update."""
    parameters: dict[str, Credible]
    """The posterior of each parameter, by name.

    `mu` and `sigma` are in the values' unit, or for a lognormal of their logarithm; `rate` is per unit of `exposure`;
    `scale` is in the observations' unit of time; and `failure_probability` and `reliability` are from 0 to 1.
    """
    distribution: dict[str, str | float] | None
    """The posterior of a failure rate or probability, as a random variable that other routes take; otherwise null."""
    predictive: Predictive
    """The quantiles of the next value or life."""
