"""The operations from which a basic event's probability is computed, under their Open-PSA names."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special

from engine.base.arrays import Floats
from engine.systems import event_laws


class Argument(NamedTuple):
    """What a law or deviate asks of an argument."""

    meaning: str
    power: int | None
    """The power of time in its unit: 1 for a time, -1 for a rate, 0 for a pure number; None for that of the result."""
    low: float = -math.inf
    high: float = math.inf


_TINY = 1e-300
_RATE, _TIME = Argument("a rate of 0 or more", -1, 0.0), Argument("a time of 0 or more", 1, 0.0)
_SPAN, _SHAPE = Argument("a time above 0", 1, _TINY), Argument("a number above 0", 0, _TINY)
_NUMBER, _LIKE = Argument("a pure number", 0), Argument("a value", None)
_SIZE, _SPREAD = Argument("a value above 0", None, _TINY), Argument("a value of 0 or more", None, 0.0)
_ERROR_FACTOR = Argument("an error factor of 1 or more", 0, 1.0)
_LEVEL = Argument("a confidence level between 0.5 and 1", 0, 0.5 + 1e-9, 1 - 1e-15)
PROBABILITY = Argument("a probability from 0 to 1", 0, 0.0, 1.0)


class Form(NamedTuple):
    """A law or deviate with a fixed number of arguments."""

    arguments: tuple[Argument, ...]
    value: Callable[..., Any]
    """The law itself, or the deviate's mean."""
    draw: Callable[..., Any] | None = None
    """For a deviate, the function of a generator and the arguments that draws from it."""


def _by_error_factor(rng: Generator, mean: Floats, error_factor: Floats, level: Floats) -> Floats:
    sigma = np.log(error_factor) / special.ndtri(level)
    return np.asarray(mean * rng.lognormal(-0.5 * sigma**2, sigma))


_FULL_TEST = (_RATE, _RATE, _RATE, _SPAN, _TIME, PROBABILITY, _TIME, PROBABILITY, PROBABILITY, PROBABILITY, _TIME)
FORMS: dict[str, tuple[Form, ...]] = {
    "exponential": (Form((_RATE, _TIME), event_laws.exponential),),
    "GLM": (Form((PROBABILITY, _RATE, _RATE, _TIME), event_laws.repaired),),
    "Weibull": (Form((_SPAN, _SHAPE, _TIME, _TIME), event_laws.weibull),),
    "periodic-test": (
        Form((_RATE, _SPAN, _TIME, _TIME), event_laws.tested),
        Form((_RATE, _RATE, _SPAN, _TIME, _TIME), event_laws.tested_and_repaired),
        Form(_FULL_TEST, event_laws.tested_in_full),
    ),
    "uniform-deviate": (
        Form((_LIKE, _LIKE), lambda a, b: (a + b) / 2, lambda rng, a, b: a + (b - a) * rng.random(a.shape)),
    ),
    "normal-deviate": (Form((_LIKE, _SPREAD), lambda mean, _: mean, Generator.normal),),
    "lognormal-deviate": (
        Form((_NUMBER, _SHAPE), lambda mu, sigma: np.exp(mu + sigma**2 / 2), Generator.lognormal),
        Form((_SIZE, _ERROR_FACTOR, _LEVEL), lambda mean, *_: mean, _by_error_factor),
    ),
    "gamma-deviate": (Form((_SHAPE, _SIZE), operator.mul, Generator.gamma),),
    "beta-deviate": (Form((_SHAPE, _SHAPE), lambda a, b: a / (a + b), Generator.beta),),
}


class Arithmetic(NamedTuple):
    """An operation of plain arithmetic or logic, in which true is 1 and false is 0."""

    takes: int | None
    """The number of arguments; None for one or more."""
    function: Callable[..., Any]
    unit: Literal["kept", "compared", "pure", "product", "quotient", "power"]
    """How the result's unit follows from the arguments'."""


def _folded(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *values: reduce(function, values)


_PURE = {"acos": np.arccos, "asin": np.arcsin, "atan": np.arctan, "not": np.logical_not} | {
    name: getattr(np, name)
    for name in ("cos", "cosh", "sin", "sinh", "tan", "tanh", "exp", "log", "log10", "ceil", "floor")
}
_KEPT = {"add": np.add, "sub": np.subtract, "min": np.minimum, "max": np.maximum}
_COMPARED = {
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
}
ARITHMETIC: dict[str, Arithmetic] = {
    "value": Arithmetic(1, np.positive, "kept"),
    "pi": Arithmetic(0, lambda: np.pi, "pure"),
    "neg": Arithmetic(1, np.negative, "kept"),
    "abs": Arithmetic(1, np.abs, "kept"),
    "mean": Arithmetic(None, lambda *values: sum(values) / len(values), "kept"),
    "mod": Arithmetic(2, np.fmod, "kept"),
    "mul": Arithmetic(None, _folded(np.multiply), "product"),
    "div": Arithmetic(None, _folded(np.divide), "quotient"),
    "pow": Arithmetic(2, np.power, "power"),
    "sqrt": Arithmetic(1, np.sqrt, "power"),
    "and": Arithmetic(None, lambda *values: reduce(np.logical_and, values, np.True_), "pure"),
    "or": Arithmetic(None, lambda *values: reduce(np.logical_or, values, np.False_), "pure"),
    **{name: Arithmetic(None, _folded(function), "kept") for name, function in _KEPT.items()},
    **{name: Arithmetic(1, function, "pure") for name, function in _PURE.items()},
    **{name: Arithmetic(2, function, "compared") for name, function in _COMPARED.items()},
}
OPERATIONS = (*ARITHMETIC, *FORMS, "ite", "switch", "histogram", "system-mission-time")


def wrong_count(operation: str, count: int) -> str | None:
    """Say how many arguments an operation takes, if that is not `count`."""
    if operation in ("switch", "histogram"):
        return None if count % 2 and (count > 1 or operation == "switch") else "an odd number of"
    if operation in ARITHMETIC and ARITHMETIC[operation].takes is None:
        return None if count else "1 or more"
    if operation in FORMS:
        counts: list[int | None] = [len(form.arguments) for form in FORMS[operation]]
    else:
        counts = [ARITHMETIC[operation].takes if operation in ARITHMETIC else 3 if operation == "ite" else 0]
    return None if count in counts else " or ".join(map(str, counts))
