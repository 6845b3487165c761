"""Expressions for the probabilities of basic events: parameters, units, arithmetic, built-in laws and deviates."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from numpy.random import Generator
from pydantic import Discriminator, Field, Tag, model_validator

from engine.base.arrays import Floats
from engine.base.deadline import check_deadline
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Notice, Number
from engine.systems import time_units
from engine.systems.event_operations import ARITHMETIC, FORMS, OPERATIONS, PROBABILITY, Argument, wrong_count
from engine.systems.lifetimes import Name
from engine.systems.time_units import Quantity, Unit

DEFAULT_MISSION_TIME_H = 8760.0
_AS_HOURS = "a number without a unit stands beside one in years or FIT, and was taken in hours or per hour"


class Expression(Model):
    """A value that is computed by an operation of the Open-PSA Model Exchange Format, or that has a unit."""

    operation: Annotated[str, Field(max_length=60, json_schema_extra={"enum": [*OPERATIONS]})] = "value"
    """The operation's Open-PSA name, such as `exponential`, `mul`, `lognormal-deviate` or `system-mission-time`.

    The default, `value`, passes on its one argument.
    """
    of: Annotated["tuple[Operand, ...]", Field(max_length=2001)] = ()
    """The arguments, in Open-PSA's order: numbers, the names of parameters, or further expressions."""
    unit: Unit | None = None
    """The unit of the value. Times without one are in hours, and rates per hour. A year is 365.25 days."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.operation not in OPERATIONS:
            raise AnalysisError(f"There is no such operation. {suggestion(self.operation, OPERATIONS)}", "operation")
        if wanted := wrong_count(self.operation, len(self.of)):
            raise AnalysisError(f"'{self.operation}' takes {wanted} arguments, not {len(self.of)}.", "of")
        return self


def _kind(given: object) -> str:
    return "name" if isinstance(given, str) else "object" if isinstance(given, dict | Expression) else "number"


Operand = Annotated[
    Annotated[Number, Tag("number")] | Annotated[Name, Tag("name")] | Annotated[Expression, Tag("object")],
    Discriminator(_kind),
]
Probability = Annotated[
    Annotated[Number, Field(ge=0, le=1), Tag("number")]
    | Annotated[Name, Tag("name")]
    | Annotated[Expression, Tag("object")],
    Discriminator(_kind),
]
Expression.model_rebuild()


def parameters_in(operand: Operand) -> Iterator[str]:
    """Yield the names of the parameters that an operand uses."""
    if isinstance(operand, str):
        yield operand
    elif isinstance(operand, Expression):
        for inner in operand.of:
            yield from parameters_in(inner)


class Evaluation:
    """An evaluation of expressions, with each deviate at its mean or, given a generator, drawn `draws` times.

    At the means, a value outside its range is refused. A draw outside its range is moved to the bound.
    """

    def __init__(self, mission_time_h: float | None, rng: Generator | None = None, draws: int = 0) -> None:
        self._mission_time_h = DEFAULT_MISSION_TIME_H if mission_time_h is None else mission_time_h
        self._rng, self._draws = rng, draws
        self._parameters: dict[str, Quantity] = {}
        self._doubts: dict[tuple[str, str], dict[str, None]] = {}
        self._subject = ""
        self.mission_time_h: float | None = None
        """The mission time in hours, once an expression has used it."""
        self.has_deviates = False
        self.cost = 0
        """A rough count of the passes over the draws that the evaluation takes."""
        self.most_moved = 0.0
        """The largest share of the draws of one value that were outside its range."""

    @property
    def is_sampled(self) -> bool:
        """Whether the deviates are drawn, and not taken at their means."""
        return self._rng is not None

    def define(self, parameters: Mapping[str, Operand]) -> None:
        """Evaluate parameters, each of which comes after those that it uses."""
        for name, operand in parameters.items():
            self._parameters[name] = self._named(operand, None, name, ("parameters", name))

    def probability(self, operand: Operand, subject: str, *path: str | int) -> Floats:
        """Evaluate a probability. Messages name it as `subject`, and errors lie at `path` in the request."""
        return self._named(operand, PROBABILITY, subject, path).value

    def notices(self) -> list[Notice]:
        """Gather the doubts about the expressions, one warning for each kind."""
        return [
            Notice(code=code, message=f"In {', '.join(list(subjects)[:10])}, {doubt}.")
            for (code, doubt), subjects in self._doubts.items()
        ]

    def _note(self, doubt: Notice) -> None:
        self._doubts.setdefault((doubt.code, doubt.message), {})[self._subject] = None

    def _doubt_unit(self, doubt: str) -> None:
        self._note(Notice(code="unit_suspect", message=doubt))

    def _named(self, operand: Operand, wanted: Argument | None, subject: str, path: Sequence[str | int]) -> Quantity:
        check_deadline()
        self._subject = subject
        try:
            with np.errstate(all="ignore"):
                found = self._quantity(operand)
                return Quantity(self._checked(found, wanted, "The value")) if wanted else found
        except AnalysisError as error:
            raise error.under(*path) from None

    def _check_unit(self, given: Quantity, wanted: Argument, place: str) -> None:
        if wanted.power is None or given.power in (None, wanted.power):
            return
        if given.converted and not given.is_partial:
            units = " and ".join(map(repr, sorted(given.converted)))
            raise AnalysisError(f"{place} must be {wanted.meaning}, but its unit, from {units}, is of another kind.")
        if given.from_years:
            self._doubt_unit(_AS_HOURS)
        elif not given.is_partial:
            self._doubt_unit(f"a value whose unit is of another kind stands for {wanted.meaning}")

    def _checked(self, given: Quantity, wanted: Argument, place: str) -> Floats:
        self._check_unit(given, wanted, place)
        inside = (given.value >= wanted.low) & (given.value <= wanted.high) & np.isfinite(given.value)
        if inside.all():
            return given.value
        if self._rng is None:
            raise AnalysisError(f"{place} must be {wanted.meaning}, but is {float(given.value):.6g}.")
        self.most_moved = max(self.most_moved, 1 - float(inside.mean()))
        return np.asarray(np.nan_to_num(given.value).clip(wanted.low, wanted.high))

    def _alike(self, value: Any, terms: Sequence[Quantity]) -> Quantity:
        if time_units.is_ambiguous(terms):
            self._doubt_unit(_AS_HOURS)
        return time_units.alike(np.asarray(value, dtype=np.float64), terms)

    def _quantity(self, operand: Operand) -> Quantity:
        if isinstance(operand, str):
            return self._parameters[operand]
        if not isinstance(operand, Expression):
            return Quantity(np.asarray(operand, dtype=np.float64))
        operation, arguments = operand.operation, [self._quantity(inner) for inner in operand.of]
        self.cost += 1000 if operation == "periodic-test" and len(arguments) > 4 else 4 + 2 * len(arguments)
        if operation == "system-mission-time":
            self.mission_time_h = self._mission_time_h
            found = Quantity(np.asarray(self._mission_time_h), 1)
        elif operation in ("ite", "switch"):
            conditions, values = arguments[:-1:2], [*arguments[1::2], arguments[-1]]
            chosen = values[-1].value
            for condition, value in zip(conditions[::-1], values[-2::-1], strict=True):
                chosen = np.where(np.isnan(condition.value), np.nan, np.where(condition.value, value.value, chosen))
            found = self._alike(chosen, values)
        elif operation == "histogram":
            found = self._histogram([arguments[0], *arguments[1::2]], arguments[2::2])
        elif operation in FORMS:
            found = self._form(operation, arguments)
        else:
            found = self._arithmetic(operation, arguments)
        return time_units.stated_in(found, operand.unit) if operand.unit else found

    def _arithmetic(self, operation: str, arguments: list[Quantity]) -> Quantity:
        _, function, rule = ARITHMETIC[operation]
        value = np.asarray(function(*(each.value for each in arguments)), dtype=np.float64)
        if rule in ("kept", "compared"):
            found = self._alike(value, arguments)
            return found if rule == "kept" else Quantity(value)
        if rule in ("product", "quotient"):
            return time_units.product(value, arguments, [1] + [1 if rule == "product" else -1] * (len(arguments) - 1))
        if rule == "power" and (operation == "sqrt" or arguments[1].power is None):
            exponent = 0.5 if operation == "sqrt" else float(arguments[1].value.flat[0])
            return time_units.product(value, arguments[:1], [exponent])
        for each in arguments:
            if each.converted:
                self._check_unit(each, Argument("a pure number", 0), f"An argument of '{operation}'")
        return Quantity(value)

    def _form(self, operation: str, arguments: list[Quantity]) -> Quantity:
        form = next(form for form in FORMS[operation] if len(form.arguments) == len(arguments))
        pairs = list(zip(arguments, form.arguments, strict=True))
        values = [self._checked(*pair, f"Argument {k} of '{operation}'") for k, pair in enumerate(pairs, 1)]
        if self._rng is None:
            self._check_together(operation, [float(value) for value in values])
        if form.draw is None:
            timed = [given for given, wanted in pairs if wanted.power]
            time_units.refuse_double_conversion(timed)
            if any(each.from_years for each in timed) and time_units.is_ambiguous(timed):
                self._doubt_unit(_AS_HOURS)
            return Quantity(np.asarray(form.value(*np.broadcast_arrays(*values))))
        self.has_deviates = True
        drawn = (
            form.draw(self._rng, *(np.broadcast_to(v, self._draws) for v in values))
            if self._rng
            else form.value(*values)
        )
        return self._alike(drawn, [given for given, wanted in pairs if wanted.power is None])

    def _check_together(self, operation: str, values: list[float]) -> None:
        if operation == "uniform-deviate" and values[0] > values[1]:
            raise AnalysisError("The lower bound of a 'uniform-deviate' lies above its upper bound.")
        if operation == "periodic-test" and len(values) == 11 and values[6] > values[3]:
            raise AnalysisError("A periodic test lasts longer than the interval between tests.")
        if operation == "periodic-test" and len(values) == 11 and values[9]:
            doubt = "a restart may fail after each test, as the format defines it; in SCRAM it may only after a repair"
            self._note(Notice(code="format_ambiguous", message=doubt))
        if operation == "exponential" and values[0] * values[1] > 20:
            self._doubt_unit("a rate times a time is over 20, so failure is certain; rates are per hour unless stated")

    def _histogram(self, bounds: list[Quantity], values: list[Quantity]) -> Quantity:
        """Each bin's value has a probability in proportion to the bin's width."""
        self.has_deviates = True
        doubt = (
            "a histogram's bins were read as the format defines them, as an upper bound and a value; "
            "SCRAM takes the second number for a weight"
        )
        self._note(Notice(code="format_ambiguous", message=doubt))
        edges = np.array(np.broadcast_arrays(*(each.value for each in bounds)))
        if self._rng is None:
            if not (np.diff(edges) > 0).all():
                raise AnalysisError("The bounds of a 'histogram' must rise.")
            return self._alike(np.average([each.value for each in values], weights=np.diff(edges)), values)
        place, drawn = edges[0] + (edges[-1] - edges[0]) * self._rng.random(self._draws), values[0].value
        for edge, value in zip(edges[1:-1], values[1:], strict=True):
            drawn = np.where(place > edge, value.value, drawn)
        return self._alike(drawn, values)
