"""How a request states a random variable."""

from typing import Annotated, Literal

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from engine.base.model import Model, Number


def _one_error(given: object, handler: ValidatorFunctionWrapHandler) -> object:
    try:
        return handler(given)
    except ValidationError:
        raise ValueError("Give a finite number, or an expression of up to 2000 characters.") from None


Parameter = Annotated[Number | Annotated[str, Field(max_length=2000)], WrapValidator(_one_error)]
"""A number, or an expression of constants and of variables defined earlier."""

Family = Literal[
    "normal",
    "lognormal",
    "gumbel",
    "gumbel_min",
    "frechet",
    "frechet_min",
    "weibull",
    "weibull_max",
    "exponential",
    "gamma",
    "beta",
    "uniform",
]


class Characteristic(Model):
    """A value with a known probability of not being exceeded."""

    value: Parameter
    quantile: Annotated[Number, Field(gt=0, lt=1)]
    """0.05 for a typical strength, 0.98 for a 50-year load."""


class Truncation(Model):
    lower: Parameter | None = None
    upper: Parameter | None = None


class Variable(Model):
    """A distribution, given by `mean` with `std` or `cov`, by `characteristic` with `cov`, or by its own parameters."""

    distribution: Family
    mean: Parameter | None = None
    std: Parameter | None = None
    cov: Parameter | None = None
    """std / |mean|."""
    characteristic: Characteristic | None = None
    mu: Parameter | None = None
    """Normal: the mean. Lognormal: the mean of the logarithm."""
    sigma: Parameter | None = None
    """Normal: the standard deviation. Lognormal: that of the logarithm."""
    shape: Parameter | None = None
    scale: Parameter | None = None
    location: Parameter | None = None
    """Gumbel: the mode. Lognormal, Fréchet, Weibull, exponential, gamma: the bound of the range, 0 by default."""
    rate: Parameter | None = None
    alpha: Parameter | None = None
    beta: Parameter | None = None
    lower: Parameter | None = None
    """Uniform and beta only; to cut another distribution use `truncate`."""
    upper: Parameter | None = None
    truncate: Truncation | None = None
    """Bounds to cut the distribution to. The other parameters describe it before the cut."""
