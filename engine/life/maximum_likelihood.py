"""Maximum likelihood estimation: finding the maximum, proving that it is one, and likelihood-ratio bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from engine.base.arrays import Bools, Floats
from engine.base.deadline import check_deadline
from engine.base.errors import AnalysisError
from engine.life.families import Family, LocationScale, ShiftedWeibull, Slopes
from engine.life.observations import FAILED, LEFT, RIGHT


@dataclass(frozen=True)
class Peak:
    """The fitted parameters theta, and the log-likelihood at them."""

    theta: Floats
    value: float
    spread: Floats | None
    """A square root of theta's covariance, which is spread @ spread.T. None unless the point is a strict maximum."""


def no_maximum(reason: str) -> AnalysisError:
    return AnalysisError(f"The likelihood has no finite maximum: {reason}", "observations", code="no_maximum")


def climb(slopes: Callable[[Floats], Slopes], theta: Floats, free: Bools, iterations: int = 300) -> Peak:
    """Maximise a log-likelihood by Newton's method with a line search.

    It is done when the step vanishes; on a plateau only the gain does.
    """
    axes, reach = np.eye(theta.size)[:, free], 2.0
    value, gradient, hessian = slopes(theta)
    for _ in range(iterations):
        check_deadline()
        curvatures, turns, failed = lapack.dsyev(-axes.T @ hessian @ axes)
        if failed or not math.isfinite(value + float(curvatures.sum())):
            break
        turns, sizes = axes @ turns, np.maximum(np.abs(curvatures), 1e-14 * abs(curvatures[-1]) + 1e-300)
        step = turns @ (gradient @ turns / sizes)
        length, gain = float(np.abs(step).max()), float(step @ gradient)
        strict = curvatures[0] > 1e-13 * curvatures[-1] > 0
        if strict and length < 1e-4 and gain < 1e-11 * (1 + 1e-3 * abs(value)):
            return Peak(theta + step, value, turns / np.sqrt(curvatures))
        share = min(1.0, reach / length) if length else 0.0
        reach *= 2.0 if share < 1 else 1.0
        for _ in range(50):
            trial = slopes(theta + share * step)
            if math.isfinite(trial[0]) and trial[0] >= value - 1e-13 * abs(value):
                break
            share, reach = share / 3, max(reach / 2, 1.0)
        else:
            break
        theta, (value, gradient, hessian) = theta + share * step, trial
        if not share or np.abs(theta).max() > 1e5:
            break
    return Peak(theta, value if math.isfinite(value) else -math.inf, None)


def _refuse_hopeless(family: Family) -> None:
    own = family.weight > 0
    if (family.status[own] == RIGHT).all():
        raise no_maximum(
            "no unit has failed, so any life is too short. With a known shape, /v1/life/bayes gives a lower bound."
        )
    if (family.status == LEFT).all():
        raise no_maximum("every unit was found failed, so any life is too long.")
    if family.free[-1] and family.start.size == 2 and family.low[own].max() <= family.high.min():
        which = (
            "the failures are all at one time, with no unit older"
            if (family.status == FAILED).any()
            else "one time fits every unit's bounds"
        )
        raise no_maximum(f"{which}, so the scatter shrinks to nothing. Fix the 'shape', or add data.")


def _shifted_starts(family: ShiftedWeibull) -> list[Floats]:
    """Find the local maxima of a three-parameter Weibull likelihood along its location.

    Towards the first failure the likelihood is unbounded, which is no fit.
    """
    peaks, theta = [], family.start[:2]
    gaps = np.linspace(math.log(1e-6), math.log(100), 48)
    for gap in gaps:

        def slopes(own: Floats, gap: float = gap) -> Slopes:
            return family.at_location(np.append(own, gap))

        peaks.append(
            max(
                (climb(slopes, start, family.free[:2]) for start in (theta, family.start[:2])),
                key=lambda peak: peak.value,
            )
        )
        theta = peaks[-1].theta
    values = [peak.value for peak in peaks]
    starts = [
        np.append(peaks[k].theta, gaps[k])
        for k in range(1, len(gaps) - 1)
        if values[k - 1] < values[k] >= values[k + 1]
    ]
    if not starts:
        towards = "the first failure" if values[0] > values[-1] else "minus infinity, where it becomes 'gumbel_min'"
        raise no_maximum(f"it keeps rising as the location nears {towards}. Use the two-parameter 'weibull'.")
    return starts


def _near_start(family: Family) -> Floats:
    if isinstance(family, LocationScale) and not family.truncated and (stride := family.status.size // 3000) > 3:
        rough = climb(family.thinned(stride), family.start, family.free)
        if rough.spread is not None:
            return rough.theta
    return family.start


def maximise(family: Family) -> Peak:
    """Find the maximum likelihood estimate, or raise `no_maximum` with the reason why there is none."""
    _refuse_hopeless(family)
    if isinstance(family, ShiftedWeibull):
        peaks = [
            peak
            for start in _shifted_starts(family)
            if (peak := climb(family.slopes, start, family.free)).spread is not None
        ]
    else:
        peaks = [climb(family.slopes, _near_start(family), family.free)]
        # Without late entry a location-scale likelihood has one peak; otherwise look for others.
        if family.truncated or family.name == "gamma" or peaks[0].spread is None:
            for shift, widening in ((0, 0), (-3, 0), (2, 1.5), (-1, -1.5), (-8, 2)):
                start = family.start.copy()
                start[0], start[-1] = start[0] + shift, start[-1] + widening * family.free[-1]
                peaks.append(climb(family.slopes, start, family.free))
    best = max(peaks, key=lambda peak: peak.value + 1e-6 * (peak.spread is not None), default=None)
    if best is None or best.spread is None:
        raise no_maximum(
            "it keeps rising as a parameter runs to 0 or infinity. "
            "That happens when failures do not become more likely "
            "with age, after late entry, or when a stress level separates failures from survivors. "
            "Fix the 'shape', or add data."
        )
    return best


def likelihood_bound(
    family: Family, peak: Peak, quantity: Callable[[Floats], float], drop: float, side: float
) -> float:
    """Find a likelihood-ratio confidence bound of `quantity`; NaN if it is open or was not found.

    It is the lowest (`side` -1) or highest (1) value among parameters whose log-likelihood is within `drop` of the
    peak's.
    """
    spread = np.asarray(peak.spread)
    middle = quantity(peak.theta)
    slope = np.array([quantity(peak.theta + 1e-5 * axis) - middle for axis in spread.T]) / 1e-5
    if not 0 < (norm := float(np.linalg.norm(slope))) < math.inf:
        return math.nan

    def margin(u: Floats) -> float:
        check_deadline()
        value = family.value(peak.theta + spread @ u) - peak.value + drop
        return float(np.arcsinh(value)) if value > -1e300 else -700.0

    def objective(u: Floats) -> float:
        return float(
            np.nan_to_num(-side * (quantity(peak.theta + spread @ u) - middle) / norm, nan=1e6, posinf=1e6, neginf=-1e6)
        )

    u, box = side * slope / norm * 0.3, 1.0
    while box < 3000:  # in a widening box, so that no step lands where the likelihood underflows
        options = {"method": "SLSQP", "constraints": {"type": "ineq", "fun": margin}, "options": {"ftol": 1e-10}}
        found = optimize.minimize(objective, u, bounds=[(at - box, at + box) for at in u], **options)  # type: ignore[call-overload]
        if margin(found.x) < -1e-4:
            return math.nan
        inside, u, box = np.abs(found.x - u).max() < 0.999 * box, found.x, 1.5 * box
        if inside:
            return quantity(peak.theta + spread @ u) if margin(u) < 1e-4 else math.nan
    return math.nan
