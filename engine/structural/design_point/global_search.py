"""The global search for a limit state's design points."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.base.arrays import Floats
from engine.base.deadline import check_deadline
from engine.base.errors import AnalysisError
from engine.probability import ops
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import LimitState
from engine.structural.design_point import corners, starting_points
from engine.structural.design_point.local_search import REACH, dot

RELEVANT = 2 * math.log(1000)
"""The most by which a design point's beta² may exceed the nearest's: it then has a thousandth of its density."""

_BRIEF_RAYS, _THOROUGH_RAYS = 8, 64
_FEW_VARIABLES = 4  # below this, the thorough search is as quick
_MAX_CORNERS = 6
_USE_SAMPLING = "Use /v1/structural/simulation, which needs no design point."


@dataclass(frozen=True, slots=True)
class DesignPoint:
    u: Floats
    distance: float
    corner: bool = False


@dataclass(frozen=True, slots=True)
class DesignPoints:
    sign: float
    """The sign of beta: 1 if the origin is safe, else -1."""
    points: list[DesignPoint]
    """The local design points, nearest first."""

    @property
    def beta(self) -> float:
        return self.sign * (self.points[0].distance if self.points else math.inf) + 0.0


@lru_cache(maxsize=32)
def _rays(used: tuple[bool, ...], random: int) -> Floats:
    """Return fixed unit directions among the used inputs: `random` ones in opposite pairs, then the axes."""
    count = sum(used)
    generator = np.random.default_rng(count)
    # Off the axes by a little: a search that starts on a line of symmetry can end on a saddle.
    axes = np.eye(count) + generator.normal(0, 0.02 / math.sqrt(count), (count, count))
    halves = np.vstack([generator.standard_normal((random // 2, count)), axes])
    halves /= np.linalg.norm(halves, axis=1, keepdims=True)
    rays = np.zeros((2 * len(halves), len(used)))
    rays[0::2, used], rays[1::2, used] = halves, -halves
    return rays


def _origin_value(state: LimitState, rays: Floats) -> float:
    g = float(state.tape.evaluate(np.zeros(state.tape.inputs))[state.row])
    if math.isnan(g):  # a removable gap such as sin(x)/x, if g is defined all round it
        around = [float(state.tape.evaluate(1e-6 * ray)[state.row]) for ray in rays[:8]]
        if all(other > 0 for other in around) or all(other < 0 for other in around):
            return around[0]
        raise AnalysisError(
            "The limit state is not a number with every variable at its median. Look for a root or logarithm of "
            "a negative number, 0/0, or a conditional parameter out of its range.",
            "limit_state",
            code="undefined_limit_state",
        )
    return g


def _scattered_crossings(state: LimitState, sign: float) -> Floats:
    """Return the nearest of many random points across the surface: the last resort if no ray or gradient finds it."""
    g, generator = BlockFunction(state.tape, state.row), np.random.default_rng(0)
    used = state.needed[: state.tape.inputs, None]
    for spread in (1.0, 2.0, 4.0, 8.0):
        u = spread * used * generator.standard_normal((state.tape.inputs, 4096))
        hits = u[:, g(u) <= 0 if sign > 0 else g(u) > 0].T
        if len(hits):
            return np.ascontiguousarray(hits[np.argsort(np.square(hits).sum(axis=1))[:8]])
    return np.empty((0, state.tape.inputs))


def _only_rounding(state: LimitState, u: Floats) -> bool:
    """Tell whether a variable merely rounds to its bound at `u`, so that g falls to 0 but never below."""
    value = state.tape.evaluate(1.02 * u)
    return bool(value[state.row] == 0 and state.tape.gradient(value, state.row).any())


def _add_corners(state: LimitState, sign: float, points: list[DesignPoint], stalls: Floats) -> None:
    for stall in sorted(stalls, key=lambda u: u @ u)[:_MAX_CORNERS]:
        nearest = min((point.distance for point in points), default=math.inf)
        distance = math.sqrt(stall @ stall)
        if _only_rounding(state, stall):
            continue
        if resolved := corners.resolve(state, sign, stall):
            point = DesignPoint(resolved[0], math.sqrt(resolved[0] @ resolved[0]), resolved[1])
            twins = [other for other in points if np.linalg.norm(other.u - point.u) < 0.12 * point.distance + 1e-9]
            if all(point.distance < twin.distance - 1e-6 for twin in twins):
                points[:] = [other for other in points if not any(other is twin for twin in twins)] + [point]
            nearest = min(nearest, point.distance)
        if distance < nearest - 1e-3:
            where = ", ".join(f"{k} = {x:.6g}" for k, x in list(state.physical(state.tape.evaluate(stall)).items())[:8])
            raise AnalysisError(
                f"The search for the design point did not converge. It stopped at a distance of {distance:.3g}, near "
                f"{where}, where g has a pole, a cusp or the edge of its domain. {_USE_SAMPLING}",
                "limit_state",
                code="no_convergence",
            )


def _search(state: LimitState, sign: float, used: tuple[bool, ...], aims: Floats | None) -> tuple[Floats, Floats]:
    """Search for design points and stalls: briefly for a tame limit state, thoroughly at any sign of a second mode."""
    check_deadline()
    code, value = state.tape.code, state.tape.constants.copy()
    switches = max(code[:, 0].tolist()) >= ops.FIRST_SWITCH
    if aims is None and not switches and sum(used) >= _FEW_VARIABLES:
        rays = _rays(used, _BRIEF_RAYS)
        found, stalls = starting_points.search(code, value, state.row, sign, rays[:0], rays, False)
        if len(found) == 1 and not len(stalls) and starting_points.is_tame(code, value, state.row, found[0], rays):
            return found, stalls
    rays = _rays(used, _THOROUGH_RAYS)
    aims = rays[:0] if aims is None else aims
    if switches:
        aims = np.vstack(
            [
                aims,
                starting_points.piece_aims(code.copy(), value, state.row, sign, starting_points.OFF_ORIGIN * rays[0]),
            ]
        )
    return starting_points.search(code, value, state.row, sign, aims, rays, True)


def _points(state: LimitState, sign: float, used: tuple[bool, ...], aims: Floats | None) -> list[DesignPoint]:
    found, stalls = _search(state, sign, used, aims)
    points = [DesignPoint(u.copy(), math.sqrt(dot(u, u))) for u in found]
    points = [point for point in points if point.distance < 5 or not _only_rounding(state, point.u)]
    if len(stalls):
        _add_corners(state, sign, points, stalls)
    return points


def follow(state: LimitState, before: DesignPoints) -> DesignPoints | None:
    """Track the lone design point to a slightly safer limit state; None if that needs a full search."""
    if len(before.points) != 1 or before.beta < 0.5 or before.points[0].corner:
        return None
    ray = before.points[0].u[None] / before.beta
    found, stalls = starting_points.search(
        state.tape.code, state.tape.constants.copy(), state.row, 1.0, ray[:0], ray, False
    )
    if len(found) != 1 or len(stalls) or not 0 <= (distance := math.sqrt(dot(found[0], found[0]))) - before.beta < 1:
        return None
    return DesignPoints(1.0, [DesignPoint(found[0], distance)])


def design_points_if_any(state: LimitState) -> DesignPoints:
    """Find the design points; a limit state that never or always fails has none, and an infinite beta."""
    try:
        return find_design_points(state)
    except AnalysisError as error:
        if error.code not in ("never_fails", "always_fails"):
            raise
        return DesignPoints(1.0 if error.code == "never_fails" else -1.0, [])


def find_design_points(state: LimitState, hints: Floats | None = None) -> DesignPoints:
    """Find every local design point that matters. `hints` are rows of points known to lie across the surface."""
    inputs = state.tape.inputs
    used = tuple(state.needed[:inputs].tolist())
    g = _origin_value(state, _rays(used, _BRIEF_RAYS))
    sign = 1.0 if g > 0 else -1.0
    if g == 0 and state.tape.gradient(state.tape.evaluate(np.zeros(inputs)), state.row).any():
        return DesignPoints(1.0, [DesignPoint(np.zeros(inputs), 0.0)])
    points = _points(state, sign, used, hints)
    if not points and len(scattered := _scattered_crossings(state, sign)):
        points = _points(state, sign, used, scattered)
    if not points:
        raise AnalysisError(
            f"The limit state {'never fails' if sign > 0 else 'always fails'} as far as the search can see: g stayed "
            f"{'above' if sign > 0 else 'at or below'} 0 at every point tried, out to a distance of {REACH:g}. "
            "Check its signs, units and bounds; failure is g <= 0.",
            "limit_state",
            code="never_fails" if sign > 0 else "always_fails",
        )
    points.sort(key=lambda point: point.distance)
    limit = points[0].distance ** 2 + RELEVANT
    return DesignPoints(sign, [point for point in points if point.distance**2 <= limit])
