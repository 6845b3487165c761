"""The marginal distribution of a variable, from its moments, its characteristic value or its own parameters."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from engine.base.errors import AnalysisError
from engine.probability import families, ops
from engine.probability.expression import parse
from engine.probability.families import Marginal
from engine.probability.tape import Node, Term, call
from engine.probability.variable import Variable

_Given = dict[str, Term]

_MOMENTS = (("mean", "std"), ("mean", "cov"), ("characteristic", "cov"))
_SHAPE_SCALE = ((*_MOMENTS, ("shape", "scale")), ("location",))
_GUMBEL = ((*_MOMENTS, ("location", "scale")), ())
# Per family: the ways to give it, and the fields that may join any of them.
_FORMS: dict[str, tuple[tuple[tuple[str, ...], ...], tuple[str, ...]]] = {
    "normal": ((*_MOMENTS, ("mu", "sigma")), ()),
    "lognormal": ((*_MOMENTS, ("mu", "sigma")), ("location",)),
    "gumbel": _GUMBEL,
    "gumbel_min": _GUMBEL,
    "frechet": _SHAPE_SCALE,
    "frechet_min": _SHAPE_SCALE,
    "weibull": _SHAPE_SCALE,
    "weibull_max": _SHAPE_SCALE,
    "exponential": ((("rate",), ("scale",), ("mean",), ("characteristic",), *_MOMENTS), ("location",)),
    "gamma": ((*_MOMENTS, ("shape", "scale"), ("shape", "rate")), ("location",)),
    "beta": ((*_MOMENTS[:2], ("alpha", "beta")), ("lower", "upper")),
    "uniform": ((*_MOMENTS, ("lower", "upper")), ()),
    "rayleigh": ((("scale",), ("mean",), ("characteristic",)), ("location",)),
    "gev": ((("location", "scale", "shape"),), ()),
}
_POSITIVE = frozenset(("std", "cov", "sigma", "shape", "scale", "rate", "alpha", "beta"))
_NOT_PARAMETERS = frozenset(("distribution", "truncate"))
# Per family: the signs of the scale and of the exponent, and 1 for largest or -1 for smallest values.
_POWERS = {
    "weibull": (1.0, 1.0, -1.0),
    "weibull_max": (-1.0, 1.0, 1.0),
    "frechet": (1.0, -1.0, 1.0),
    "frechet_min": (-1.0, -1.0, -1.0),
}


def _positive(term: Term, message: str, *path: str) -> Term:
    """Refuse a number now; a conditional parameter becomes NaN wherever it is not positive."""
    if isinstance(term, Node):
        return call(ops.POSITIVE, term)
    if not 1e-150 < term < 1e150:
        raise AnalysisError(message if not term > 0 else "The parameters are too large or too small to use.", *path)
    return term


def _resolve(parameter: float | str, names: Mapping[str, Term], *path: str) -> Term:
    if not isinstance(parameter, str):
        return parameter
    try:
        term = parse(parameter, names)
    except AnalysisError as error:
        raise error.under(*path) from None
    if not isinstance(term, Node) and not math.isfinite(term):
        raise AnalysisError(f"The expression gives {term}.", *path)
    return term


@lru_cache(maxsize=1024)
def _parameters(family: str, fields: tuple[str, ...]) -> tuple[str, ...]:
    """The plain parameters among `fields`, once these are known to be a way to give the family."""
    forms, extras = _FORMS[family]
    stated = set(fields) - _NOT_PARAMETERS
    core = stated.difference(extras)
    for form in forms:
        if len(form) == len(core) and core.issuperset(form):
            return tuple(sorted(stated - {"characteristic"}))
    ways = "; or ".join(" and ".join(form) for form in forms)
    foreign = sorted(core.difference(*forms))
    hint = " To cut its range use 'truncate'." if {"lower", "upper"} & set(foreign) else ""
    raise AnalysisError(
        f"A {family} variable is given by {ways}. Found: {', '.join(sorted(stated)) or 'nothing'}.{hint}", *foreign[:1]
    )


def _beyond_location(given: _Given, direction: float = 1.0) -> Term:
    message = f"The mean must lie {'above' if direction > 0 else 'below'} the location (0 unless given)."
    return _positive(direction * (given["mean"] - given.get("location", 0.0)), message, "mean")


def _lognormal(given: _Given) -> Marginal:
    location = given.get("location", 0.0)
    if "mu" in given:
        return families.Lognormal(given["mu"], given["sigma"], location)
    mean = _beyond_location(given)
    cov = given["std"] / mean
    variance = _positive(call(ops.LOG1P, cov * cov), "The spread is too small.")
    return families.Lognormal(call(ops.LOG, mean) - 0.5 * variance, call(ops.SQRT, variance), location)


def _gumbel(given: _Given, sign: float) -> Marginal:
    if "scale" in given:
        return families.Gumbel(given["location"], given["scale"], sign)
    scale = given["std"] * (math.sqrt(6) / math.pi)
    return families.Gumbel(given["mean"] - sign * np.euler_gamma * scale, scale, sign)


def _power_family(given: _Given, direction: float, exponent_sign: float, sign: float) -> Marginal:
    if "shape" in given:
        scale, exponent = given["scale"], exponent_sign / given["shape"]
    else:
        mean = _beyond_location(given, direction)
        exponent = call(ops.EXTREME_EXPONENT, given["std"] / mean, exponent_sign)
        scale = _positive(mean * call(ops.EXP, -call(ops.LGAMMA, 1.0 + exponent)), "No shape gives this spread.")
    return families.ExponentialPower(given.get("location", 0.0), direction * scale, exponent, sign)


def _exponential(given: _Given) -> Marginal:
    location = given.get("location", 0.0)
    if "std" in given:
        if "location" in given:
            raise AnalysisError("An exponential's mean and spread fix its location; leave it out.", "location")
        scale, location = given["std"], given["mean"] - given["std"]
    elif "mean" in given:
        scale = _beyond_location(given)
    else:
        scale = given["scale"] if "scale" in given else 1.0 / given["rate"]
    return families.ExponentialPower(location, scale, 1.0, -1.0)


def _rayleigh(given: _Given) -> Marginal:
    scale = math.sqrt(2) * given["scale"] if "scale" in given else _beyond_location(given) * (2 / math.sqrt(math.pi))
    return families.ExponentialPower(given.get("location", 0.0), scale, 0.5, -1.0)


def _gamma(given: _Given) -> Marginal:
    if "shape" in given:
        shape, scale = given["shape"], given["scale"] if "scale" in given else 1.0 / given["rate"]
    else:
        ratio = _positive(_beyond_location(given) / given["std"], "The spread is too large.")
        shape, scale = ratio * ratio, given["std"] / ratio
    return families.Gamma(shape, scale, given.get("location", 0.0))


def _width(given: _Given) -> Term:
    return _positive(given.get("upper", 1.0) - given.get("lower", 0.0), "'upper' must exceed 'lower'.", "upper")


def _beta(given: _Given) -> Marginal:
    lower, width = given.get("lower", 0.0), _width(given)
    if "alpha" in given:
        return families.Beta(given["alpha"], given["beta"], lower, width)
    mean, precision = (given["mean"] - lower) / width, width / given["std"]
    room = _positive(mean * (1.0 - mean), "The mean must lie between 'lower' and 'upper' (0 and 1 by default).", "mean")
    total = _positive(room * precision * precision - 1.0, "The spread is too large for a beta between these bounds.")
    return families.Beta(mean * total, (1.0 - mean) * total, lower, width)


def _uniform(given: _Given) -> Marginal:
    if "lower" in given:
        return families.Uniform(given["lower"], _width(given))
    return families.Uniform(given["mean"] - math.sqrt(3) * given["std"], math.sqrt(12) * given["std"])


def _build(family: str, given: _Given) -> Marginal:
    if "cov" in given:
        size = call(ops.ABS, mean) if isinstance(mean := given["mean"], Node) else abs(mean)
        given["std"] = _positive(given["cov"] * size, "A mean of 0 has no COV; give 'std'.", "cov")
    if family == "lognormal":
        return _lognormal(given)
    if family == "normal":
        return families.Normal(*((given["mu"], given["sigma"]) if "mu" in given else (given["mean"], given["std"])))
    if family.startswith("gumbel"):
        return _gumbel(given, 1.0 if family == "gumbel" else -1.0)
    if family == "gev":
        return families.GeneralisedExtreme(given["location"], given["scale"], given["shape"])
    if family in _POWERS:
        return _power_family(given, *_POWERS[family])
    others = {"exponential": _exponential, "rayleigh": _rayleigh, "gamma": _gamma, "beta": _beta, "uniform": _uniform}
    return others[family](given)


def _mean_from_characteristic(family: str, given: _Given, value: Term, quantile: float) -> Term:
    """Find the mean that gives a characteristic value.

    At a fixed COV the quantiles scale with the mean, so one distribution of unit mean settles it.
    """
    if bounds := sorted(set(given) - {"cov"}):
        raise AnalysisError(f"With '{bounds[0]}', give the mean instead of a characteristic value.", "characteristic")
    unit = -1.0 if not isinstance(value, Node) and value < 0 else 1.0
    ratio = _build(family, {**given, "mean": unit}).from_normal(call(ops.NDTRI, quantile))
    message = "No such distribution has this COV and this characteristic value."
    return unit * _positive(call(ops.DIV, value, ratio), message, "characteristic")


def marginal(variable: Variable, names: Mapping[str, Term]) -> Marginal:
    """Build the distribution of `variable`, whose parameters may be expressions of `names`."""
    fields = variable.__dict__
    stated = tuple([name for name in variable.__pydantic_fields_set__ if fields[name] is not None])
    given: _Given = {}
    for name in _parameters(variable.distribution, stated):
        term = _resolve(fields[name], names, name)
        if name in _POSITIVE and (variable.distribution, name) != ("gev", "shape"):
            term = _positive(term, "It must be above 0; a fixed value belongs in 'constants'.", name)
        given[name] = term
    if variable.characteristic:
        value = _resolve(variable.characteristic.value, names, "characteristic", "value")
        given["mean"] = _mean_from_characteristic(variable.distribution, given, value, variable.characteristic.quantile)
    parent = _build(variable.distribution, given)
    if variable.truncate is None:
        return parent
    low, high = (
        default if bound is None else parent.to_normal(_resolve(bound, names, "truncate", name))
        for name, bound, default in (
            ("lower", variable.truncate.lower, -math.inf),
            ("upper", variable.truncate.upper, math.inf),
        )
    )
    if not (isinstance(low, Node) or isinstance(high, Node) or (low < high and low < 37 and high > -37)):
        raise AnalysisError("The distribution has no probability between these bounds.", "truncate")
    return families.Truncated(parent, low, high)
