"""Observed events: survivals, proof loads, inspections and measurements, and their likelihood."""

from collections.abc import Callable, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number
from engine.probability import ops
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import Expression, Space
from engine.probability.marginals import marginal
from engine.probability.tape import Term, call
from engine.probability.variable import Variable
from engine.structural.design_point.joint_design_point import Element, Joint, joint_point
from engine.structural.sampling.posterior import Observations, Posterior

_SURPRISING = 3.7


class Outcome(Model):
    """An observed survival or failure, such as of a proof load or of the years in service so far."""

    kind: Literal["survived", "failed"]
    """The outcome: `survived` if the limit state was seen to be above 0, `failed` if at or below 0."""
    limit_state: Expression
    """The limit state g that was observed, as an expression of the variables and constants."""


class Inspection(Model):
    """An inspection that did or did not detect a defect."""

    kind: Literal["not_detected", "detected"]
    """Whether the inspection detected the defect."""
    size: Expression
    """The defect's size at the inspection, as an expression of the variables and constants, in the unit of `pod`."""
    pod: Variable
    """The probability of detection (POD), as the distribution of the smallest size that is found."""


class Measurement(Model):
    """A measured value of a quantity, with a normal measurement error."""

    kind: Literal["measured"]
    """The kind of event: `measured`."""
    quantity: Expression
    """The quantity that was measured, as an expression of the variables and constants."""
    value: Number
    """The measured value, in the unit of `quantity`."""
    error_std: Annotated[Number, Field(ge=0, le=1e30)]
    """The standard deviation of the measurement error, which is normal and unbiased, in the unit of `quantity`.

    0 is an exact measurement.
    """


Event = Annotated[Outcome | Inspection | Measurement, Field(discriminator="kind")]


def _observed(space: Space, index: int, event: Event) -> Term:
    """Return the event's margin, which is at or below 0 where it agrees with the event; for a measurement, at 0."""
    if isinstance(event, Measurement):
        return (
            space.term(event.quantity, "events", index, "quantity") + event.error_std * space.spare[index] - event.value
        )
    if isinstance(event, Outcome):
        g = space.term(event.limit_state, "events", index, "limit_state")
        return g if event.kind == "failed" else -g
    try:
        smallest = marginal(event.pod, space.scope).from_normal(space.spare[index])
    except AnalysisError as error:
        raise error.under("events", index, "pod") from None
    excess = space.term(event.size, "events", index, "size") - smallest
    return excess if event.kind == "not_detected" else -excess


def _function(space: Space, index: int, event: Event) -> Callable[[Floats], Floats]:
    """Compile the event's probability given the variables; for a measurement, the quantity less its value."""
    if isinstance(event, Inspection):
        z = marginal(event.pod, space.scope).to_normal(space.term(event.size))
        term = call(ops.NDTR, z if event.kind == "detected" else -z)
    elif isinstance(event, Measurement):
        term = space.term(event.quantity) - event.value
    else:
        g = space.term(event.limit_state)
        term = call(ops.AT_MOST_ZERO, g) if event.kind == "failed" else call(ops.BELOW_ZERO, -g)
    row = space.recorder.row_of(term)
    function = BlockFunction(space.recorder.finish(), row)
    return lambda u: np.broadcast_to(function(u), u.shape[1])


class Evidence:
    """The events, each in its own `Space`: all have the same variables, and a spare input for each event's error."""

    def __init__(self, spaces: Sequence[Space], events: Sequence[Event]) -> None:
        errors = {k: event.error_std for k, event in enumerate(events) if isinstance(event, Measurement)}
        order = [*errors, *(k for k in range(len(events)) if k not in errors)]
        self.measured = len(errors)
        self.elements = [
            Element.of(spaces[k].close(_observed(spaces[k], k, events[k]), "events", k), "events", k) for k in order
        ]
        """The events as limit states, the measurements first."""
        self._spaces, self._events, self._order, self._errors = spaces, events, order, np.array([*errors.values()])
        self.likeliest = joint_point(self.elements, self.measured)

    def observations(self) -> Observations:
        """Compile the events' likelihood, as a function of the variables' inputs alone."""
        functions = [_function(self._spaces[k], k, self._events[k]) for k in self._order]
        measured, others = functions[: self.measured], functions[self.measured :]
        count = len(self._spaces[0].names)
        return Observations(
            lambda u: np.prod([np.ones(u.shape[1]), *(chance(u) for chance in others)], axis=0),
            lambda u: np.array([residual(u) for residual in measured]),
            self._errors,
            [k for k in range(count) if any(element.state.needed[k] for element in self.elements[: self.measured])],
        )

    def hints(self, joint: Joint | None = None) -> Floats:
        """Return points that agree with some of the events, in the variables' inputs; the likeliest comes first."""
        count = len(self._spaces[0].names)
        own = [point.u for e in self.elements for point in e.design.points[:6] if point.distance < 8]
        first = [found.u for found in (joint, self.likeliest) if found] or [np.zeros(count)]
        return np.array([u[:count] for u in (*first, *own)])

    def surprise_notices(self, posterior: Posterior | None) -> list[Notice]:
        """Warn if the model makes the events very unlikely."""
        if self.likeliest:
            return surprise_notices(float(self.likeliest.u @ self.likeliest.u), self.measured)
        return surprise_notices(posterior.surprise() if posterior else 0.0, self.measured)


def surprise_notices(squared_distance: float, measured: int) -> list[Notice]:
    """Warn if the likeliest point that agrees with the events is this far out in standard normal space."""
    if special.chdtrc(max(measured, 1), squared_distance) >= 2 * special.ndtr(-_SURPRISING):
        return []
    message = "The model makes these events very unlikely; check it, and their units."
    return [Notice(code="surprising_events", message=message)]


def impossible_events(field: str = "events") -> AnalysisError:
    """Return the error for events that contradict each other or the model."""
    return AnalysisError(
        "No values of the variables were found that agree with all the events.", field, code="impossible_events"
    )
