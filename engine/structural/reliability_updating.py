"""The probability of failure given what has been observed (Gintautas and Sørensen 2015, appendix D)."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number, Result
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import Expression, LimitStateRequest, Space
from engine.probability.marginals import marginal
from engine.probability.multinormal import Region, union
from engine.probability.tape import Term
from engine.probability.variable import Variable
from engine.structural.design_point.joint_design_point import Element, Joint, joint_point
from engine.structural.sampling import sampling_check
from engine.structural.sampling.form_check import Check
from engine.structural.targets import Target, TargetVerdict, judge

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
    error_std: Annotated[Number, Field(ge=1e-30, le=1e30)]
    """The standard deviation of the measurement error, which is normal and unbiased, in the unit of `quantity`."""


Event = Annotated[Outcome | Inspection | Measurement, Field(discriminator="kind")]


class UpdateRequest(LimitStateRequest, sampling_check.Checked):
    """A limit state, and the observed events with which to update its failure probability."""

    events: Annotated[list[Event], Field(min_length=1, max_length=50)]
    """The observed outcomes, inspections and measurements. Inspections and measurements err independently."""
    target: Target | None = None
    """The target for the updated reliability index (dimensionless): a number, or a class of a standard."""


class UpdateResult(Result):
    """The failure probability before and after updating with the observed events."""

    pf: float
    """The updated (posterior) failure probability, given the events (0 to 1)."""
    beta: float | None
    """The updated reliability index, -Φ⁻¹(pf) (dimensionless); null if pf is 0 or 1."""
    prior_pf: float
    """The failure probability by FORM without the events (0 to 1)."""
    prior_beta: float | None
    """The reliability index without the events (dimensionless); null if the limit state never or always fails."""
    design_point: dict[str, float] | None
    """The likeliest value of each variable given failure and the events, in its own unit; null if none is found."""
    likeliest_values: dict[str, float]
    """The likeliest value of each variable given the events alone, in its own unit."""
    check: Check | None
    """The estimate of the updated pf by importance sampling; null if `verify` is false or no failure is found."""
    target: TargetVerdict | None
    """The verdict on the target reliability index; null without a target."""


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


def _log_measure(elements: Sequence[Element], joint: Joint, equalities: int, seed: int) -> float:
    """Return ln of the measurements' density times the probability of the other events given them.

    Every limit state is linearised at the joint design point.
    """
    normals, betas, log_density = joint.normals[equalities:], joint.betas[equalities:], 0.0
    if equalities:
        frame, triangle = np.linalg.qr(np.array([element.at(joint.u)[1] for element in elements[:equalities]]).T)
        along = joint.u @ frame
        log_density = -0.5 * float(along @ along) - float(np.log(np.abs(triangle.diagonal())).sum())
        normals, betas = normals - normals @ frame @ frame.T, betas - normals @ frame @ along
    lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-100)
    near = betas / lengths > -30
    chance = union([Region((normals / lengths[:, None])[near], (betas / lengths)[near])], seed).total
    return log_density + math.log(chance) if chance else -math.inf


def _sampled(
    request: UpdateRequest, elements: Sequence[Element], errors: dict[int, float], centre: Floats, scale: float
) -> Check:
    """Estimate the measure of `_log_measure`, over exp(scale), by sampling the true limit states.

    The draws are narrowed across what was measured.
    """
    functions, centre = [BlockFunction(e.state.tape, e.state.row) for e in elements], centre.copy()
    slopes = np.array([e.at(centre)[1] / std for e, std in zip(elements, errors.values(), strict=False)]).reshape(
        -1, centre.size
    )
    centre[list(errors)], slopes[:, list(errors)] = 0.0, 0.0
    _, sizes, frame = np.linalg.svd(np.vstack([slopes / 2, np.eye(centre.size)]), full_matrices=False)
    stretch = frame.T / sizes @ frame

    def measure(v: Floats) -> Floats:
        u = centre[:, None] + stretch @ v
        log = 0.5 * (np.square(v) - np.square(u)).sum(axis=0) - np.log(sizes).sum() - scale
        u[list(errors)] = 0.0
        for g, std in zip(functions, errors.values(), strict=False):
            log -= 0.5 * np.square(np.nan_to_num(g(u) / std, nan=1e9).clip(-1e9, 1e9)) + math.log(std)
        return np.where(np.all([g(u) <= 0 for g in functions[len(errors) :]], axis=0), np.exp(log), 0.0)

    return sampling_check.sample(request, measure, np.zeros((1, centre.size)))


def _ratio(both: Check, seen: Check, pf: float) -> Check:
    known = both.pf and seen.pf
    return Check(
        pf=min(pf * (both.pf or 0) / (seen.pf or 1), 1.0) if known else None,
        cov=math.hypot(both.cov or 0, seen.cov or 0) if known else None,
        samples=both.samples + seen.samples,
        seed=both.seed,
    )


def update(request: UpdateRequest) -> UpdateResult:
    """Update a failure probability with observed survivals, proof loads, inspections and measurements.

        pf = P(g <= 0 and the events) / P(the events)

    Numerator and denominator are each linearised at their own joint design point; a measurement enters by its density.
    Quantities keep the caller's units. It takes up to 50 events, whose inspection and measurement errors are
    independent; a shared error must be a variable. The first-order result is checked by importance sampling.

    Source: Gintautas and Sørensen (2015), appendix D.
    """
    space = Space(request, len(request.events))
    errors = {index: event.error_std for index, event in enumerate(request.events) if isinstance(event, Measurement)}
    order = [*errors, *(index for index in range(len(request.events)) if index not in errors)]
    events = [Element.of(space.close(_observed(space, k, request.events[k]), "events", k), "events", k) for k in order]
    failure = Element.of(space.limit_state(request.limit_state, "limit_state"), "limit_state")
    seen, both = joint_point(events, len(errors)), joint_point([*events, failure], len(errors))
    if seen is None or (evidence := _log_measure(events, seen, len(errors), request.seed)) == -math.inf:
        raise AnalysisError(
            "No values of the variables were found that agree with all the events.", "events", code="impossible_events"
        )
    together = _log_measure([*events, failure], both, len(errors), request.seed) if both else -math.inf
    pf, check, notices = math.exp(min(together - evidence, 0.0)), None, []
    if both is None or not pf:
        notices.append(Notice(code="no_design_point", message="No failure was found that agrees with the events."))
    elif request.verify:
        inputs = {len(request.variables) + index: std for index, std in errors.items()}
        parts = (
            _sampled(request, [*events, failure], inputs, both.u, together),
            _sampled(request, events, inputs, seen.u, evidence),
        )
        notices += sampling_check.inaccuracy_notices(
            check := _ratio(*parts, math.exp(min(together - evidence, 700))), pf
        )
    if special.chdtrc(max(len(errors), 1), seen.u @ seen.u) < 2 * special.ndtr(-_SURPRISING):
        message = "The model makes these events very unlikely; check it, and their units."
        notices.append(Notice(code="surprising_events", message=message))
    state, prior = failure.state, failure.design.beta
    return UpdateResult(
        pf=pf,
        beta=sampling_check.reliability_index(pf),
        prior_pf=float(special.ndtr(-prior)),
        prior_beta=prior if math.isfinite(prior) else None,
        design_point=state.physical(state.tape.evaluate(both.u)) if both else None,
        likeliest_values=state.physical(state.tape.evaluate(seen.u)),
        check=check,
        target=judge(request.target, -float(special.ndtri(pf)), check, bool(notices)),
        warnings=notices,
    )
