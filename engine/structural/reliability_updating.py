"""The probability of failure given what has been observed (Gintautas and Sørensen 2015, appendix D)."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import special

from engine.base.arrays import Floats
from engine.base.model import Notice, Result, finite
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import LimitState, LimitStateRequest, Space
from engine.probability.multinormal import Region, union
from engine.structural.design_point.joint_design_point import Element, Joint, joint_point
from engine.structural.observed_events import Event, Evidence, impossible_events
from engine.structural.sampling import sampling_check
from engine.structural.sampling.form_check import Check
from engine.structural.sampling.posterior import Posterior
from engine.structural.sampling.sampling_check import Method
from engine.structural.sampling.true_model import Effort, descend
from engine.structural.targets import Target, TargetVerdict, judge

_SURELY_SEEN = 0.1
"""Sampling cannot miss a probability above this."""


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
    """The failure probability without the events (0 to 1)."""
    prior_beta: float | None
    """The reliability index without the events (dimensionless); null if the limit state never or always fails."""
    design_point: dict[str, float] | None
    """The likeliest value of each variable given failure and the events, in its own unit; null if none is found."""
    likeliest_values: dict[str, float]
    """The likeliest value of each variable given the events alone, in its own unit."""
    check: Check | None
    """The estimate of the updated pf by importance sampling; null if `verify` is false."""
    target: TargetVerdict | None
    """The verdict on the target reliability index; null without a target."""
    method: Method = "first_order"
    """How `pf` was got: `first_order` unless sampling the true model shows that to be off, and then `sampling`."""
    prior_method: Method = "first_order"
    """How `prior_pf` was got, by the same rule."""
    posterior_mean: dict[str, float | None] | None = None
    """The mean of each variable given the events, in its own unit, by sampling; null if `verify` is false."""
    posterior_std: dict[str, float | None] | None = None
    """The standard deviation of each variable given the events, in its own unit; null if `verify` is false."""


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
    # What exact measurements fix has no normal left: it holds or it does not.
    if (betas[lengths < 1e-7] > 1e-7).any():
        return -math.inf
    near = (betas / lengths > -30) & (lengths >= 1e-7)
    chance = union([Region((normals / lengths[:, None])[near], (betas / lengths)[near])], seed).total
    return log_density + math.log(chance) if chance else -math.inf


def _first_order(evidence: Evidence, failure: Element, both: Joint | None, seed: int) -> float | None:
    """Return the linearised probability of failure given the events; None if they seem impossible."""
    events, seen, measured = evidence.elements, evidence.likeliest, evidence.measured
    with np.errstate(divide="ignore"):
        if seen is None or not math.isfinite(alone := _log_measure(events, seen, measured, seed)):
            return None
        return math.exp(min(_log_measure([*events, failure], both, measured, seed) - alone, 0.0)) if both else 0.0


def _sample(request: UpdateRequest, posterior: Posterior, failure: Element, both: Joint | None) -> Check:
    g, count = BlockFunction(failure.state.tape, failure.state.row), len(request.variables)
    hints = np.vstack([*([both.u] if both else []), sampling_check.hints_of(failure)])[:, :count]
    if both is None:
        hints = np.vstack([hints, descend(g, posterior.base[0].centre, request.seed)[-3:]])
    found = posterior.integrate(lambda u: (g(u) <= 0) / 1.0, hints, request.effort, lambda mean: mean > 0, ties=True)
    return found.check()


def _moments(posterior: Posterior, state: LimitState) -> list[dict[str, float | None]]:
    functions = [BlockFunction(state.tape, row) for row in state.variable_rows]
    moments = posterior.moments(lambda u: np.array([function(u) for function in functions]))
    return [dict(zip(state.names, map(finite, column), strict=True)) for column in moments]


def _values(state: LimitState, u: Floats) -> dict[str, float]:
    return state.physical(state.tape.evaluate(np.append(u, np.zeros(state.tape.inputs - u.size))))


def update(request: UpdateRequest) -> UpdateResult:
    """Update a failure probability with observed survivals, proof loads, inspections and measurements.

    By Bayes' rule:

        pf = P(g <= 0 and the events) / P(the events)

    Numerator and denominator are each linearised at their own joint design point; a measurement enters by its density.
    Quantities keep the caller's units. It takes up to 50 events, whose inspection and measurement errors are
    independent; a shared error must be a variable. The true model is then sampled, weighted by the events'
    likelihood, and the sampled value is reported where the first-order one is off.

    Source: Gintautas and Sørensen (2015), appendix D.
    """
    space = Space(request, len(request.events))
    evidence = Evidence([space] * len(request.events), request.events)
    failure = Element.of(space.limit_state(request.limit_state, "limit_state"), "limit_state")
    both, state = joint_point([*evidence.elements, failure], evidence.measured), failure.state
    linear, check, prior_check = _first_order(evidence, failure, both, request.seed), None, None
    posterior = Posterior(evidence.observations(), evidence.hints(), request.seed) if request.verify else None
    moments: Sequence[dict[str, float | None] | None] = (None, None)
    if posterior and posterior.is_possible:
        check, moments = _sample(request, posterior, failure, both), _moments(posterior, state)
        if check.pf is None and (linear or 0.0) > _SURELY_SEEN:  # an exact measurement has put g just above 0
            linear = 0.0
    elif linear is None:
        raise impossible_events()
    elif posterior:
        check = Check(pf=None, cov=None, samples=posterior.evidence.samples, seed=request.seed)
    if request.verify:
        prior_check = sampling_check.sample_element(failure, Effort(request.seed, cov=0.03))
    pf, method = sampling_check.settle(linear or 0.0, check)
    prior, prior_method = sampling_check.settle(float(special.ndtr(-failure.design.beta)), prior_check)
    doubts = sampling_check.uncertainty_notices(
        ["pf"] * sampling_check.is_uncertain(pf, check, 0.0)
        + ["prior_pf"] * sampling_check.is_uncertain(prior, prior_check)
    )
    notices = doubts + evidence.surprise_notices(posterior)
    if not pf:
        notices.append(Notice(code="no_design_point", message="No failure was found that agrees with the events."))
    elements = [failure, *evidence.elements]
    notices += sampling_check.unused_notices([element.state for element in elements])
    notices += sampling_check.undefined_notices(elements, max(pf, prior), request.seed)
    likeliest = posterior.base[0].centre if posterior and not evidence.likeliest else evidence.hints()[0]
    return UpdateResult(
        pf=pf,
        beta=sampling_check.reliability_index(pf),
        prior_pf=prior,
        prior_beta=finite(failure.design.beta)
        if prior_method == "first_order"
        else sampling_check.reliability_index(prior),
        design_point=_values(state, both.u) if both else None,
        likeliest_values=_values(state, likeliest),
        check=check,
        target=judge(request.target, -float(special.ndtri(pf)), check, bool(doubts) or method == "sampling"),
        method=method,
        prior_method=prior_method,
        posterior_mean=moments[0],
        posterior_std=moments[1],
        warnings=notices,
    )
