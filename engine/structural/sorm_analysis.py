"""The second-order reliability method (SORM): failure probabilities from the curvatures at the design point."""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg, special

from engine.base.arrays import Floats
from engine.base.model import Model, Notice, Result
from engine.probability.limit_state import LimitState, compile_limit_state
from engine.structural.design_point.global_search import DesignPoint
from engine.structural.form_analysis import DesignPointRequest, describe, locate
from engine.structural.quadratic_form import probability_at_most_zero
from engine.structural.sampling.form_check import Check

_SINGULAR = 1e-4  # a factor 1 + beta * curvature below this is zero to the accuracy of the curvature


class SormRequest(DesignPointRequest):
    """A limit state to analyse by the second-order reliability method (SORM)."""


class Approximation(Model):
    """The failure probability by one formula, or the reason why the formula does not apply."""

    pf: float | None = None
    """The failure probability (0 to 1); null if the formula does not apply."""
    beta: float | None = None
    """The generalised reliability index, -Φ⁻¹(pf) (dimensionless); null if the formula does not apply."""
    reason: str | None = None
    """Why the formula does not apply, if pf is null."""


class SormResult(Result):
    """The failure probability by four formulas of the second-order reliability method (SORM), beside FORM's."""

    form: Approximation
    """The first-order (FORM) estimate, Φ(-beta)."""
    breitung: Approximation
    """Breitung's estimate, Φ(-beta) Π (1 + beta k)^(-1/2) over the curvatures k."""
    hohenbichler: Approximation
    """Hohenbichler's estimate: Breitung's, with φ(beta) / Φ(-beta) in place of beta in the product."""
    tvedt: Approximation
    """Tvedt's three-term estimate."""
    quadratic: Approximation
    """The estimate that is exact for the second-order Taylor expansion of g at the design point."""
    curvatures: list[float] | None
    """The principal curvatures in standard normal space (dimensionless), ascending.

    A positive one makes the failure set smaller. Null on a corner or a jump of g.
    """
    design_point: dict[str, float]
    """The value of each variable at the design point, in its own unit."""
    alpha: dict[str, float]
    """The sensitivity factor of each variable (dimensionless): negative for a strength, positive for a load."""
    check: Check | None
    """The estimate of pf by importance sampling; null if `verify` is false."""


def _hessian(state: LimitState, u: Floats, step: float) -> Floats:
    """Compute the Hessian of g among the inputs in use, by central differences of the exact gradient."""
    used = np.flatnonzero(state.needed[: u.size])

    def gradient(axis: int, shift: float) -> Floats:
        moved = u.copy()
        moved[axis] += shift
        return state.tape.gradient(state.tape.evaluate(moved), state.row)[used]

    with np.errstate(invalid="ignore"):
        hessian = np.array([gradient(axis, step) - gradient(axis, -step) for axis in used.tolist()]) / (2 * step)
        return np.asarray(0.5 * (hessian + hessian.T))


def _from_far_side(probability: float, sign: float) -> Approximation:
    """Build the approximation from the probability of the side of the surface that does not hold the origin."""
    if not 0 < probability < 1:
        return Approximation(reason=f"The formula gives {probability:.3g}, which is no probability.")
    return Approximation(
        pf=probability if sign > 0 else 1 - probability, beta=-sign * float(special.ndtri(probability))
    )


def _paraboloid(distance: float, curvatures: Floats, sign: float) -> dict[str, Approximation]:
    """Apply the formulas of Breitung, Hohenbichler and Tvedt.

    `curvatures` are positive where the surface bends away from the origin.
    """
    tail, density = float(special.ndtr(-distance)), math.exp(-0.5 * distance**2) / math.sqrt(2 * math.pi)

    def factor(at: complex) -> float:
        return float(np.exp(-0.5 * np.log(1 + complex(at) * curvatures).sum()).real)

    def tvedt() -> float:
        lead, base = distance * tail - density, factor(distance)
        return tail * base + lead * (base - factor(distance + 1) + (distance + 1) * (base - factor(distance + 1j)))

    formulas: dict[str, tuple[float, Callable[[], float]]] = {
        "breitung": (distance, lambda: tail * factor(distance)),
        "hohenbichler": (density / tail, lambda: tail * factor(density / tail)),
        "tvedt": (distance + 1, tvedt),
    }
    results = {}
    for name, (largest, formula) in formulas.items():
        if 1 + largest * curvatures.min(initial=0.0) > _SINGULAR:
            results[name] = _from_far_side(formula(), sign)
        else:
            reason = (
                f"The surface bends towards the origin by {-curvatures.min():.3g}; "
                f"the formula ends at {1 / largest:.3g}."
            )
            results[name] = Approximation(reason=reason)
    return results


def _quadratic(state: LimitState, point: DesignPoint, sign: float, normal: Floats, hessian: Floats) -> Approximation:
    """Compute the exact pf of g's second-order Taylor expansion.

    `normal` and `hessian` are the derivatives of g over the length of its gradient.
    """
    used = state.needed[: point.u.size]
    u, bend = point.u[used], float(normal @ hessian @ normal)
    if abs(bend) > 1e-3:  # the expansion has a second zero along the normal; g itself may not
        zero, beyond = u - 2 / bend * normal, point.u.copy()
        beyond[used] = zero - math.copysign(0.3, bend) * normal
        if zero @ zero < point.distance**2 + 6 and not state.tape.evaluate(beyond)[state.row] * bend > 0:
            return Approximation(reason="The Taylor expansion has a second, likely failure surface that g lacks.")
    eigenvalues, axes = np.linalg.eigh(hessian)
    constant, linear = float(0.5 * u @ hessian @ u - normal @ u), axes.T @ (normal - hessian @ u)
    exact = probability_at_most_zero(sign * constant, sign * linear, sign * eigenvalues)
    if exact is None:
        return Approximation(reason="The integral of the quadratic form did not converge.")
    return _from_far_side(exact, sign)


def _second_order(
    state: LimitState, point: DesignPoint, sign: float, notices: list[Notice]
) -> tuple[dict[str, Approximation], list[float] | None]:
    used = state.needed[: point.u.size]
    gradient = state.tape.gradient(state.tape.evaluate(point.u), state.row)[used]
    norm, hessian = float(np.linalg.norm(gradient)), _hessian(state, point.u, 1e-5)
    if point.corner or not (0 < norm < math.inf and np.isfinite(hessian).all()):
        absent = Approximation(reason="The design point lies on a corner or a jump of g, which has no curvature.")
        return dict.fromkeys(("breitung", "hohenbichler", "tvedt", "quadratic"), absent), None
    hessian, normal = hessian / norm, gradient / norm
    tangents = linalg.null_space(normal[None, :])
    curvatures = np.linalg.eigvalsh(tangents.T @ hessian @ tangents)
    wider = tangents.T @ (_hessian(state, point.u, 0.02) / norm - hessian) @ tangents
    if not np.abs(wider).max(initial=0.0) <= 0.05 + 0.1 * np.abs(curvatures).max(initial=0.0):
        message = "The curvature changes quickly near the design point, so it says little about the surface."
        notices.append(Notice(code="unstable_curvature", message=message))
    results = _paraboloid(point.distance, sign * curvatures, sign)
    return {**results, "quadratic": _quadratic(state, point, sign, normal, hessian)}, curvatures.tolist()


def sorm(request: SormRequest) -> SormResult:
    """Estimate the failure probability of a limit state by the second-order reliability method (SORM).

    With FORM's index b, the principal curvatures k at the design point, and P(x) = Π (1 + x k)^(-1/2):

        Breitung:      Φ(-b) P(b)
        Hohenbichler:  Φ(-b) P(φ(b) / Φ(-b))
        Tvedt:         Φ(-b) P(b) + (b Φ(-b) - φ(b)) [P(b) - P(b + 1) + (b + 1) (P(b) - Re P(b + i))]

    `quadratic` is exact for the second-order Taylor expansion of g. All are dimensionless. A formula needs g to be
    smooth at the design point, and 1 + x k > 0 for each real x that it uses; otherwise it gives a reason and no pf.

    Source: Kostandyan (2013), 2.3.1. Its eq. 30 prints the exponent as +1/2; it is -1/2.
    """
    state = compile_limit_state(request)
    design, verification, notices = locate(state, request)
    nearest = describe(state, design)
    results, curvatures = _second_order(state, design.points[0], design.sign, notices)
    if verification:
        doubts = [
            verification.doubt(result.pf, "sorm_inaccurate", f"'{name}'")
            for name, result in results.items()
            if result.pf is not None
        ]
        notices += [notice for doubt in doubts for notice in doubt]
    return SormResult(
        form=Approximation(pf=float(special.ndtr(-nearest.beta)), beta=nearest.beta),
        **results,
        curvatures=curvatures,
        design_point=nearest.design_point,
        alpha=nearest.alpha,
        check=verification.check if verification else None,
        warnings=notices,
    )
