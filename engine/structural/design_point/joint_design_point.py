"""The joint design point of several limit states, and their tangent planes there."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.probability.limit_state import LimitState
from engine.probability.multinormal import multipliers
from engine.structural.design_point.corners import half_square
from engine.structural.design_point.global_search import DesignPoints, design_points_if_any
from engine.structural.design_point.local_search import REACH
from engine.structural.form_analysis import failure_normal

_ON = 1e-5  # a distance in standard normal space that counts as none
_MAX_STARTS = 6


@dataclass(frozen=True)
class Element:
    """The event g <= 0, with a tangent plane at each of its own design points."""

    state: LimitState
    design: DesignPoints
    normals: Floats
    betas: Floats

    @classmethod
    def of(cls, state: LimitState, *path: str | int) -> "Element":
        try:
            design = design_points_if_any(state)
            normals = np.array([failure_normal(state, design.sign, point) for point in design.points])
        except AnalysisError as error:
            raise AnalysisError(str(error), *path, code=error.code) from None
        betas = design.sign * np.array([point.distance for point in design.points])
        return cls(state, design, normals.reshape(-1, state.tape.inputs), betas)

    @classmethod
    def of_any_shape(cls, state: LimitState, sampled: bool, *path: str | int) -> "Element":
        """Like `of`; but a limit state that will be `sampled` does without design points if their search fails."""
        try:
            return cls.of(state, *path)
        except AnalysisError as error:
            if error.code != "no_convergence" or not sampled:
                raise
            return cls.unsolved(state)

    @classmethod
    def unsolved(cls, state: LimitState) -> "Element":
        """Return the event without design points, for sampling alone."""
        return cls(state, DesignPoints(1.0, []), np.zeros((0, state.tape.inputs)), np.zeros(0))

    def at(self, u: Floats) -> tuple[float, Floats]:
        value = self.state.tape.evaluate(u)
        return float(value[self.state.row]), self.state.tape.gradient(value, self.state.row)

    def plane_near(self, u: Floats) -> tuple[Floats, float] | None:
        """The tangent where Newton's steps from u meet the surface; for one that passes through u, that is at u."""
        for _ in range(60):
            g, slope = self.at(u)
            if not 0 < (length := float(np.linalg.norm(slope))) < math.inf or not math.isfinite(g):
                break
            u = u - slope / length * np.clip(g / length, -2, 2)
            if abs(g) < _ON * length:
                return -slope / length, float(-slope @ u / length)
        return None


@dataclass(frozen=True)
class Joint:
    """A joint design point `u`, and the elements' tangent planes there."""

    u: Floats
    normals: Floats
    betas: Floats
    members: list[int]
    """The index of the element that each plane belongs to; an element whose surface is out of reach has none."""


def _descend(elements: Sequence[Element], equalities: int, u: Floats) -> Floats | None:
    """Minimise |u| from a start, with the first `equalities` elements at g = 0 and the others at or below it."""

    def raw(at: Floats) -> tuple[Floats, Floats]:
        values, slopes = zip(*(element.at(at) for element in elements), strict=True)
        return np.nan_to_num(values, nan=1e30, posinf=1e30, neginf=-1e30), np.nan_to_num(slopes, posinf=0, neginf=0)

    def constraint(kind: str, rows: slice, scale: Floats) -> dict[str, Any]:
        return {
            "type": kind,
            "fun": lambda at: (-raw(at)[0] / scale)[rows],
            "jac": lambda at: (-raw(at)[1] / scale[:, None])[rows],
        }

    for _ in range(4):  # each time rescaled to distances where the last one ended
        lengths = np.linalg.norm(raw(u)[1], axis=1)
        scale = np.where(lengths > 0, lengths, 1.0)
        constraints = [constraint("eq", slice(equalities), scale)] * (equalities > 0)
        constraints += [constraint("ineq", slice(equalities, None), scale)] * (equalities < len(elements))
        options: Any = {"method": "SLSQP", "constraints": constraints, "options": {"maxiter": 60, "ftol": 1e-11}}
        with warnings.catch_warnings(action="ignore"):
            found = optimize.minimize(half_square, u, jac=True, **options)
        if not np.linalg.norm(found.x) < REACH:
            return None
        u, (values, slopes) = found.x, raw(found.x)
        values[:equalities] = np.abs(values[:equalities])
        if found.status in (0, 8) and (values <= _ON * np.linalg.norm(slopes, axis=1)).all():
            return u
    return None


def joint_point(elements: Sequence[Element], equalities: int = 0) -> Joint | None:
    """Find the nearest point at which all the elements fail, the first `equalities` at g = 0; None if none is found."""
    if any(element.design.beta == math.inf for element in elements):
        return None
    kept = [index for index, element in enumerate(elements) if element.betas.size]
    if kept[:equalities] != list(range(equalities)):
        return None
    own, inputs = [elements[index] for index in kept], elements[0].state.tape.inputs
    u: Floats | None = np.zeros(inputs)
    if equalities or any(element.design.sign > 0 for element in own):
        normals, betas = np.array([e.normals[0] for e in own]), np.array([e.betas[0] for e in own])
        starts = [] if (pulls := multipliers(normals, betas)) is None else [pulls @ normals]
        starts += sorted((point.u for e in own for point in e.design.points), key=lambda at: -at @ at)[:_MAX_STARTS]
        found: list[Floats] = []
        tame = all(element.betas.size == 1 for element in own)
        for start in starts:
            if (end := _descend(own, equalities, start)) is not None:
                found.append(end)
                if tame and len(found) == 2 and np.linalg.norm(found[0] - end) < 0.01:
                    break
        u = min(found, key=lambda at: float(at @ at), default=None)
    if u is None:
        return None
    planes = {index: plane for index in kept if (plane := elements[index].plane_near(u))}
    normals = np.array([normal for normal, _ in planes.values()]).reshape(-1, inputs)
    return Joint(u, normals, np.array([beta for _, beta in planes.values()]), list(planes))
