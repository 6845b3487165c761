"""The first-order reliability method (FORM): the reliability index as the distance to the failure surface."""

import math

import numpy as np
from scipy import linalg

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Result, Seed
from engine.probability.limit_state import LimitState, LimitStateRequest, compile_limit_state
from engine.structural.design_point.global_search import DesignPoint, DesignPoints, find_design_points
from engine.structural.design_point.local_search import dot
from engine.structural.sampling.form_check import Check, Verification, verify
from engine.structural.targets import Target, TargetVerdict, judge

_MAX_OTHERS = 20


class DesignPointRequest(LimitStateRequest):
    """A limit state whose design point is to be found, and the options of the sampling check."""

    verify: bool = True
    """Whether to check pf by a quick importance-sampling run."""
    seed: Seed = 0


class FormRequest(DesignPointRequest):
    """A limit state to analyse by the first-order reliability method (FORM)."""

    target: Target | None = None
    """The target reliability index (dimensionless): a number, or a class of a standard."""


class LocalDesignPoint(Model):
    """A point of the failure surface that is locally nearest to the origin of standard normal space."""

    beta: float
    """The point's distance from the origin (dimensionless); negative if g <= 0 at the medians."""
    design_point: dict[str, float]
    """The value of each variable at the point, in the variable's own unit."""
    alpha: dict[str, float]
    """The sensitivity factor of each variable (dimensionless): negative for a strength, positive for a load."""


class FormResult(Result):
    """The reliability index, failure probability and design point by the first-order reliability method (FORM)."""

    beta: float
    """The reliability index (dimensionless); negative if g <= 0 with every variable at its median."""
    pf: float
    """The failure probability, Φ(-beta) (0 to 1)."""
    design_point: dict[str, float]
    """The most likely failure point in standard normal space, as each variable's value in its own unit."""
    alpha: dict[str, float]
    """The sensitivity factor of each variable (dimensionless).

    They form a unit vector that points at failure: negative for a strength, positive for a load.
    """
    importance: dict[str, float]
    """The importance factor of each variable, alpha² (dimensionless); they add up to 1."""
    omission: dict[str, float | None]
    """The omission sensitivity factor of each variable (dimensionless).

    It is the factor on beta if the variable were fixed at its median; null if nothing else is random.
    """
    other_design_points: list[LocalDesignPoint]
    """Up to 20 further local design points, nearest first; pf leaves them out."""
    check: Check | None
    """The estimate of pf by importance sampling; null if `verify` is false."""
    target: TargetVerdict | None
    """The verdict on the target reliability index; null without a target."""


def _directions(state: LimitState, sign: float, point: DesignPoint, value: Floats) -> tuple[Floats, Floats]:
    """Return the unit normal towards failure in u, and the same slope per variable in its own normal space z."""
    slope = state.tape.gradient(value, state.row)
    length = math.sqrt(dot(slope, slope))
    if point.corner or not 0 < length < math.inf:
        if point.distance < 1e-6:
            raise AnalysisError(
                "The medians lie on a corner or a flat part of g = 0, so there is no direction of failure. "
                "Use /v1/structural/simulation.",
                "limit_state",
                code="no_convergence",
            )
        slope, length = -sign * point.u, point.distance
    normal = 0.0 - slope / length
    if state.cholesky is None or len(state.cholesky) < normal.size:
        return normal, normal
    per_variable = linalg.solve_triangular(state.cholesky, normal, lower=True, trans="T")
    return normal, np.where(state.needed[state.variable_rows], per_variable, 0.0)


def failure_normal(state: LimitState, sign: float, point: DesignPoint) -> Floats:
    """Return the failure surface's unit normal at a design point, towards failure, in standard normal space."""
    return _directions(state, sign, point, state.tape.evaluate(point.u))[0]


def _sensitivities(
    state: LimitState, sign: float, point: DesignPoint, value: Floats
) -> tuple[list[float], list[float]]:
    """Return alpha, and the share of the linearised variance that is left with each variable fixed."""
    normal, slope = _directions(state, sign, point, value)
    if state.cholesky is None:
        return (alpha := normal.tolist()), [1.0 - part * part for part in alpha]
    left = np.square(normal - slope[:, None] * state.cholesky).sum(axis=1)
    return (slope / np.linalg.norm(slope)).tolist(), left.tolist()


def _shape_notices(design: DesignPoints) -> list[Notice]:
    notices = []
    first, *others = design.points
    if first.corner:
        message = "The design point lies on a corner or a jump of g, where a tangent plane describes failure poorly."
        notices.append(Notice(code="corner_design_point", message=message))
    if others and (share := sum(math.exp((first.distance**2 - other.distance**2) / 2) for other in others)) > 0.1:
        message = (
            f"Other design points carry about {share:.2g} times the nearest one's probability; pf leaves them out."
        )
        notices.append(Notice(code="multiple_design_points", message=message))
    return notices


def locate(state: LimitState, request: DesignPointRequest) -> tuple[DesignPoints, Verification | None, list[Notice]]:
    """Find the design points; return them, their sampling check if it is asked for, and the warnings about both."""
    design = find_design_points(state)
    if not request.verify:
        return design, None, state.notices() + _shape_notices(design)
    checked = verify(state, design, request.seed)
    return checked.design, checked, state.notices() + _shape_notices(checked.design) + checked.notices


def describe(state: LimitState, design: DesignPoints, index: int = 0) -> LocalDesignPoint:
    point = design.points[index]
    value = state.tape.evaluate(point.u)
    alpha = dict(zip(state.names, _sensitivities(state, design.sign, point, value)[0], strict=True))
    return LocalDesignPoint(beta=design.sign * point.distance + 0.0, design_point=state.physical(value), alpha=alpha)


def form(request: FormRequest) -> FormResult:
    """Compute the reliability index and design point of a limit state by the first-order reliability method (FORM).

    With the variables mapped to independent standard normals u, the design point is the point of g = 0 nearest to the
    origin:

        beta = min |u| subject to g(u) = 0,    pf = Φ(-beta)

    beta is negative if g <= 0 at the medians. Variables keep the caller's units; beta and pf are dimensionless and
    refer to the period that the variables describe. The result is exact if g is linear in u, and is checked by
    importance sampling unless `verify` is false. The search reaches to |beta| = 37.

    Sources: Kostandyan (2013), 2.3.1; Gintautas and Sørensen (2015), appendix A.
    """
    state = compile_limit_state(request)
    design, verification, notices = locate(state, request)
    value = state.tape.evaluate(design.points[0].u)
    alpha, left = _sensitivities(state, design.sign, design.points[0], value)
    pf = 0.5 * math.erfc(design.beta / math.sqrt(2))
    check, doubts = (
        (verification.check, verification.doubt(pf, "form_inaccurate", "FORM")) if verification else (None, [])
    )
    return FormResult(
        beta=design.beta,
        pf=pf,
        design_point=state.physical(value),
        alpha=dict(zip(state.names, alpha, strict=True)),
        importance={name: part * part for name, part in zip(state.names, alpha, strict=True)},
        omission={name: rest**-0.5 if rest > 1e-12 else None for name, rest in zip(state.names, left, strict=True)},
        other_design_points=[describe(state, design, k) for k in range(1, min(len(design.points), 1 + _MAX_OTHERS))],
        check=check,
        target=judge(request.target, design.beta, check, bool(doubts)),
        warnings=notices + doubts,
    )
