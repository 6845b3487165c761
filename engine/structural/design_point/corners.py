"""Design points on a corner or a jump of g, where the gradient search stalls.

With every switch held to one side, g is smooth, and the region in which that holds is bounded by smooth
constraints. That is an ordinary constrained problem; a constraint that ends up active leads to the next piece.
"""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize

from engine.base.arrays import Floats
from engine.probability import ops
from engine.probability.limit_state import LimitState

_MAX_PIECES = 24
_ON = 1e-6  # a distance in standard normal space that counts as none


def half_square(u: Floats) -> tuple[float, Floats]:
    return float(0.5 * u @ u), u.copy()


class _Piece:
    """One smooth piece of the far side of the surface, as constraints that are at least 0 inside it."""

    def __init__(self, state: LimitState, sign: float, at: Floats, flipped: int = -1) -> None:
        self.tape = replace(state.tape, code=state.tape.code.copy())
        self.bounds = [(state.row, -1, -sign)]  # (row, row to subtract, sign)
        self.switches = [-1]
        code, value = self.tape.code, state.tape.evaluate(at)
        if flipped >= 0:
            op, a, b = code[flipped, :3].tolist()
            code[flipped, ops.FORCED] = ops.FIRST + ops.SECOND - ops.side(op, value[a], value[b])
            value = self.tape.evaluate(at)
        live = {state.row}
        for row in range(state.row, -1, -1):
            if row not in live:
                continue
            op, a, b, c, forced = code[row].tolist()
            if op >= ops.FIRST_SWITCH:
                code[row, ops.FORCED] = side = forced or ops.side(op, value[a], value[b])
                if op == ops.WHERE:
                    code[row, ops.FORCED], b, c = ops.FREE, b if side == ops.FIRST else c, -1
                else:
                    positive = (side == ops.FIRST) == (op in (ops.MAX, ops.ABS))
                    self.bounds.append((a, b, 1.0 if positive else -1.0))
                    self.switches.append(row)
            live.update((a, b, c))
        norms = np.linalg.norm(self._raw_jacobian(at), axis=1)
        self.scale = 1.0 / np.where((norms > 0) & np.isfinite(norms), norms, 1.0)

    def _raw_jacobian(self, u: Floats) -> Floats:
        value, gradient = self.tape.evaluate(u), self.tape.gradient
        return np.array([s * (gradient(value, a) - (gradient(value, b) if b >= 0 else 0.0)) for a, b, s in self.bounds])

    def margins(self, u: Floats) -> Floats:
        value = self.tape.evaluate(u)
        margins = [s * (value[a] - (value[b] if b >= 0 else 0.0)) for a, b, s in self.bounds]
        return np.asarray(np.nan_to_num(self.scale * margins, nan=-1e3, posinf=1e9, neginf=-1e9))

    def jacobian(self, u: Floats) -> Floats:
        return np.asarray(np.nan_to_num(self.scale[:, None] * self._raw_jacobian(u), posinf=0.0, neginf=0.0))

    def nearest(self, start: Floats) -> tuple[Floats, list[int]] | None:
        """The piece's point nearest the origin, with the switches whose edge it lies on."""
        # Slightly inside, so that the point is on the right side of a jump.
        inset = np.where(np.array(self.switches) >= 0, 1e-8, 0.0)
        constraint: Any = {"type": "ineq", "fun": lambda u: self.margins(u) - inset, "jac": self.jacobian}
        options: Any = {"method": "SLSQP", "constraints": constraint, "options": {"maxiter": 100, "ftol": 1e-12}}
        with warnings.catch_warnings(action="ignore"):
            u: Floats = optimize.minimize(half_square, start, jac=True, **options).x
        if not np.isfinite(u).all():
            return None
        margins, normals = self.margins(u), self.jacobian(u)
        lengths = np.linalg.norm(normals, axis=1)
        active = (np.abs(margins) <= _ON * lengths) & (lengths > 0)
        if (margins < -_ON * lengths).any() or not active.any():
            return None
        # Trust the optimality conditions, not the solver's word.
        _, residual = optimize.nnls((normals[active] / lengths[active, None]).T, u)
        if residual > 1e-3 * np.linalg.norm(u):
            return None
        return u, [row for row, on in zip(self.switches, active, strict=True) if on and row >= 0]


def resolve(state: LimitState, sign: float, stall: Floats) -> tuple[Floats, bool] | None:
    """The local design point near a stalled search, and whether it lies on a corner or a jump."""
    with np.errstate(all="ignore"):
        best = _Piece(state, sign, stall).nearest(stall)
        if best is None:
            return None
        edges = list(best[1])
        for _ in range(_MAX_PIECES):
            if not edges:
                break
            other = _Piece(state, sign, best[0], flipped=edges.pop()).nearest(best[0])
            if other is not None and np.linalg.norm(other[0]) < np.linalg.norm(best[0]) - _ON:
                best, edges = other, list(other[1])
    return best[0], bool(best[1])
