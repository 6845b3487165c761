"""Checking a first-order probability against the true model, and choosing which of the two to report."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from engine.base.arrays import Bools, Floats
from engine.base.model import Model, Notice, Seed
from engine.base.sharding import stream
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import LimitState
from engine.structural.design_point.joint_design_point import Element
from engine.structural.sampling.form_check import Check, undefined_notice
from engine.structural.sampling.mixture import Mixture
from engine.structural.sampling.true_model import NEGLIGIBLE, Effort, Estimates, descend, integrate

UNCERTAIN_COV = 0.15
"""Above this, an error of 1.5 times is within three standard errors."""

Method = Literal["first_order", "sampling"]


class Checked(Model):
    """The options of the importance sampling that checks a first-order result."""

    verify: bool = True
    """Whether to check the result by importance sampling on the true limit states."""
    verify_samples: Annotated[int, Field(ge=1000, le=100_000_000)] | None = None
    """The number of samples for the check.

    By default the run is quick, to a coefficient of variation of 2 to 3 % if it can. A long one becomes a job.
    """
    seed: Seed = 0

    @property
    def effort(self) -> Effort:
        """How long the main result is sampled."""
        return Effort(self.seed, self.verify_samples)


def agrees(first_order: Floats | float, sampled: Floats | float, cov: Floats | float) -> Bools:
    """Tell where sampling gives no reason to leave the first-order value, which has no noise."""
    with np.errstate(all="ignore"):
        off = np.abs(np.log(np.divide(first_order, sampled)))
    return np.asarray((off < 0.03 + np.minimum(3.5 * np.asarray(cov), 0.2)) | (np.asarray(first_order) == sampled))


def settle(first_order: float, check: Check | None) -> tuple[float, Method]:
    """Return the probability to report, and how it was got."""
    if check is None or check.pf is None or agrees(first_order, check.pf, check.cov or 0.0):
        return first_order, "first_order"
    cov = check.cov or 0.0
    if first_order and cov > UNCERTAIN_COV and abs(math.log(first_order / check.pf)) < 3 * cov:
        return first_order, "first_order"  # too noisy to be the better value
    return check.pf, "sampling"


def is_uncertain(pf: float, check: Check | None, floor: float = NEGLIGIBLE) -> bool:
    """Tell whether sampling leaves a reported probability above `floor` in doubt."""
    return check is not None and pf > floor and (check.cov is None or check.cov > UNCERTAIN_COV)


def uncertainty_notices(figures: Sequence[str]) -> list[Notice]:
    """Warn of the reported `figures` that sampling could neither confirm nor replace."""
    if not figures:
        return []
    listed = ", ".join(figures[:8]) + (", ..." if len(figures) > 8 else "")
    message = f"Sampling could not establish {listed} to within 1.5 times. Raise 'verify_samples'."
    return [Notice(code="form_inaccurate", message=message)]


def hints_of(element: Element) -> Floats:
    """Return the points around which an element fails: its design points, or the origin if that fails."""
    points = np.maximum(element.betas[:, None], 0) * element.normals
    return points if len(points) else np.zeros((1, element.state.tape.inputs))


def _on_used_inputs(function: Callable[[Floats], Floats], used: Bools) -> Callable[[Floats], Floats]:
    """Return `function` as one of the `used` inputs alone; the others stay at their medians."""

    def narrowed(v: Floats) -> Floats:
        u = np.zeros((used.size, v.shape[1]))
        u[used] = v
        return function(u)

    return function if used.all() else narrowed


def estimate_failure(margin: Callable[[Floats], Floats], hints: Floats, used: Bools, effort: Effort) -> Estimates:
    """Estimate P(margin <= 0) from the true model. Without a hint away from the origin, failure is searched for."""
    margin, hints = _on_used_inputs(margin, used), hints[:, used]
    if not hints.any():
        hints = descend(margin, hints[0], effort.seed)
    return integrate(lambda u: (margin(u) <= 0).astype(np.float64), hints, effort)


def sample_failure(margin: Callable[[Floats], Floats], hints: Floats, used: Bools, effort: Effort) -> Check:
    """Return `estimate_failure` as the check of a probability."""
    return estimate_failure(margin, hints, used, effort).check()


def sample_element(element: Element, effort: Effort) -> Check:
    """Estimate the failure probability of one limit state from the true model."""
    state = element.state
    g, used = BlockFunction(state.tape, state.row), state.needed[: state.tape.inputs]
    return sample_failure(g, hints_of(element), used, effort)


def check_element(element: Element, effort: Effort, verify: bool) -> tuple[float, Check | None]:
    """Return FORM's pf of one limit state, and its check; none without `verify`, or if it never or always fails."""
    pf = float(special.ndtr(-element.design.beta))
    return pf, sample_element(element, effort) if verify and 0 < pf < 1 else None


def undefined_notices(elements: Sequence[Element], pf: float, seed: int, share: float = 1.0) -> list[Notice]:
    """Warn if the limit states, which hold in this `share` of cases, are not a number often enough to matter."""
    inputs, generator, chance = elements[0].state.tape.inputs, stream(seed, 3), 0.0
    for element in elements:
        mixture = Mixture(
            np.vstack([np.zeros(inputs), hints_of(element)[0]]), np.full(2, 0.5), (1 + 12 / inputs) ** 0.5
        )
        u = mixture.draw(generator, max(12_000 // len(elements), 2000))
        if (missing := np.isnan(BlockFunction(element.state.tape, element.state.row)(u))).any():
            chance = max(chance, share * float(mixture.weights(u[:, missing]).sum()) / missing.size)
    return [undefined_notice(min(chance, 1.0))] if chance > max(1e-3 * pf, NEGLIGIBLE) else []


def unused_notices(states: Sequence[LimitState], besides: Sequence[str] = ()) -> list[Notice]:
    """Warn of the variables, `besides` those named, that none of the limit states uses."""
    used = np.any([state.needed[state.variable_rows] for state in states], axis=0).tolist()
    unused = [name for name, needed in zip(states[0].names, used, strict=True) if not needed and name not in besides]
    return [Notice(code="unused_variable", message=f"No expression uses: {', '.join(unused)}.")] if unused else []


def inaccuracy_notices(check: Check | None, pf: float) -> list[Notice]:
    if check is None or (pf == 0 and check.pf is None):
        return []
    return check.doubt(pf, "form_inaccurate", "The first-order method", "Raise 'verify_samples', and prefer 'check'.")


def reliability_index(pf: float) -> float | None:
    return -float(special.ndtri(pf)) if 0 < pf < 1 else None
