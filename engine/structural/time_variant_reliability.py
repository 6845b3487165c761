"""Time-variant reliability: a limit state in the time t, by FORM at each time."""

import numpy as np
from scipy import special

from engine.base.arrays import Column, Floats
from engine.base.model import Notice
from engine.structural.annual_probability import TimelineResult, describe
from engine.structural.design_point.joint_design_point import Element
from engine.structural.design_point.local_search import REACH
from engine.structural.first_passage import FirstPassage, first_passage
from engine.structural.sampling import sampling_check
from engine.structural.sampling.form_check import Check
from engine.structural.time_variant_request import TimeVariantRequest, at, function

_MIN_SOLVED = 100


class TimeVariantResult(TimelineResult):
    """The reliability of a limit state over time."""

    instantaneous_beta: Column
    """The point-in-time reliability index (dimensionless): that of being failed at each of the timeline's times."""
    first_passage: FirstPassage | None
    """The out-crossing rate, and the upper bound on pf from it; null without `processes`."""
    check: Check | None
    """The estimate of pf at the horizon by importance sampling; null if no check ran.

    With processes, it estimates the probability of an out-crossing in a short step at the worst time.
    """


def _check_degradation(request: TimeVariantRequest, elements: list[Element], betas: Floats) -> Check:
    worst = int(betas.argmin())
    tried = [elements[k] for k in {worst, *np.linspace(0, betas.size - 1, 25).astype(int).tolist()}]
    functions = [function(element.state) for element in tried]
    centres = [
        max(beta, 0) * normal
        for e in tried
        for normal, beta in zip(e.normals, e.betas, strict=True)
        if beta < max(betas[worst], 0) + 1
    ]
    return sampling_check.sample(
        request,
        lambda u: np.asarray(np.any([g(u) <= 0 for g in functions], axis=0), dtype=np.float64),
        np.array(centres or [np.zeros(len(request.variables))]),
    )


def time_variant(request: TimeVariantRequest) -> TimeVariantResult:
    """Compute the cumulative and annual failure probabilities of a limit state that changes with time.

    Without `processes`, the cumulative probability F(t) is the highest of FORM's pf up to t. That holds while g only
    falls with time, and is a lower bound otherwise. With them, F is the probability of first passage, from the PHI2
    out-crossing rate (Sudret 2008); it is best for high thresholds, and errs on the safe side for narrow-band loads.
    With the step Δ:

        annual_pf = (F(t) - F(t - Δ)) / Δ,    hazard = annual_pf / (1 - F(t - Δ))

    Time is in the caller's unit, that of `horizon` and `step`, for up to 1000 steps.

    Source: Kostandyan (2013), 3.2, eq. 38 and 39.
    """
    steps = request.times.size - 1
    every = -(-_MIN_SOLVED // steps)
    solved = np.linspace(0, request.times[-1], steps * every + 1)
    elements = [at(request, time) for time in solved.tolist()]
    betas, passage = np.array([element.design.beta for element in elements]), None
    if request.processes:
        normals = np.array([e.normals[0] if e.betas.size else np.zeros(len(request.variables)) for e in elements])
        hazard, passage, check, notices = first_passage(request, solved, betas, normals, every)
        if np.abs(np.diff(betas.clip(-6, np.clip(betas.min() + 3, -6, REACH)))).max() > 0.5:
            notices.append(
                Notice(code="coarse_step", message="Beta changes fast between the times solved; shorten 'step'.")
            )
    else:
        lowest = np.minimum.accumulate(betas)
        hazard, check = (
            -special.log_ndtr(lowest[::every]),
            _check_degradation(request, elements, betas) if request.verify else None,
        )
        notices = sampling_check.inaccuracy_notices(check, float(special.ndtr(-lowest[-1])))
        if (betas > lowest + 1e-3).any():
            message = "The probability of being failed falls at times. Its highest so far was used, a lower bound."
            notices.append(Notice(code="not_monotonic", message=message))
        if lowest[-1] > lowest[0] - 1e-9:
            message = "pf does not grow with t. A variable is drawn once, unless it is among 'processes'."
            notices.append(Notice(code="constant_in_time", message=message))
    fields = describe(request, hazard, elements[-1].state.notices() + notices)
    return TimeVariantResult(**fields, instantaneous_beta=betas[::every], first_passage=passage, check=check)
