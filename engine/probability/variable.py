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
    "rayleigh",
    "gev",
]


class Characteristic(Model):
    """A characteristic value: one with a known probability of not being exceeded."""

    value: Parameter
    """The characteristic value, in the variable's unit."""
    quantile: Annotated[Number, Field(gt=0, lt=1)]
    """The probability that the value is not exceeded: 0.05 for a typical strength, 0.98 for a 50-year load."""


class Truncation(Model):
    """The bounds to which a distribution is truncated."""

    lower: Parameter | None = None
    """The lower bound, in the variable's unit; by default there is none."""
    upper: Parameter | None = None
    """The upper bound, in the variable's unit; by default there is none."""


class Variable(Model):
    """A random variable's probability distribution.

    It is given by `mean` with `std` or `cov`, by `characteristic` with `cov`, or by its own parameters. Each parameter
    is a number, or an expression of constants and of variables defined earlier. The variable's unit is the caller's,
    unless the field that holds it names one.
    """

    distribution: Family
    """The family of the distribution.

    `gumbel`, `frechet` and `weibull_max` are of largest values; `gumbel_min`, `frechet_min` and `weibull` of smallest.
    `gev` is the generalised extreme value distribution of largest values.
    """
    mean: Parameter | None = None
    """The mean, in the variable's unit."""
    std: Parameter | None = None
    """The standard deviation, in the variable's unit."""
    cov: Parameter | None = None
    """The coefficient of variation, std / |mean|; a ratio, not a percentage."""
    characteristic: Characteristic | None = None
    """A characteristic value and its quantile, in place of `mean`; it goes with `cov`."""
    mu: Parameter | None = None
    """The mean of a normal variable, in its unit; or the mean of ln(x - location) of a lognormal one."""
    sigma: Parameter | None = None
    """The standard deviation of a normal variable, in its unit; or that of ln(x - location) of a lognormal one."""
    shape: Parameter | None = None
    """The shape parameter of a Weibull, Fréchet, gamma or GEV distribution (dimensionless).

    For a GEV it is ξ in F = exp(-(1 + ξ (x - location) / scale)^(-1/ξ)): above 0 for a heavy tail, so minus SciPy's c.
    """
    scale: Parameter | None = None
    """The scale parameter of a Gumbel, GEV, Weibull, Fréchet, exponential or gamma, in the variable's unit.

    For a Rayleigh it is σ in F = 1 - exp(-x² / (2 σ²)), the mode.
    """
    location: Parameter | None = None
    """The location parameter, in the variable's unit.

    For a Gumbel it is the mode, and for a GEV the quantile 1/e. For a lognormal, Fréchet, Weibull, Rayleigh,
    exponential or gamma it is the bound of the range, 0 by default.
    """
    rate: Parameter | None = None
    """The rate parameter of an exponential or gamma distribution, 1 / scale, per unit of the variable."""
    alpha: Parameter | None = None
    """The first shape parameter of a beta distribution (dimensionless)."""
    beta: Parameter | None = None
    """The second shape parameter of a beta distribution (dimensionless)."""
    lower: Parameter | None = None
    """The lower bound of a uniform or beta distribution, in the variable's unit; 0 by default for a beta.

    To cut another distribution use `truncate`.
    """
    upper: Parameter | None = None
    """The upper bound of a uniform or beta distribution, in the variable's unit; 1 by default for a beta."""
    truncate: Truncation | None = None
    """Bounds to cut the distribution to. The other parameters describe it before the cut."""
