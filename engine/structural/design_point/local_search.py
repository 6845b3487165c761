"""Kernels for one local search: reach the surface g = 0, then slide along it towards the origin.

Every iterate lies on the surface and is nearer than the last, so the search cannot oscillate as HL-RF does,
and where it stalls it leaves a bound on beta. `sign` is that of g at the origin. The loops are written out
because array expressions take numba many times longer to compile.
"""

import math

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.jit import kernel
from engine.probability.ops import backward, forward

REACH = 37.0
"""The furthest distance searched in standard normal space; beyond it a normal probability underflows."""

CONVERGED, STALLED, KNOWN = range(3)
_MEMORY = 8


@kernel
def dot(a: Floats, b: Floats) -> float:
    """Return the dot product of `a` with as many leading entries of `b`."""
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@kernel
def blend(out: Floats, p: float, a: Floats, q: float, b: Floats) -> None:
    for i in range(out.size):
        out[i] = p * a[i] + q * b[i]


@kernel
def gap(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(a.size):
        total += (a[i] - b[i]) ** 2
    return math.sqrt(total)


@kernel
def g_at(code: Ints, value: Floats, row: int, u: Floats) -> float:
    forward(code, value, u)
    return float(value[row])


@kernel
def crossed(g: float, sign: float) -> bool:
    return g <= 0.0 if sign > 0.0 else g > 0.0


@kernel
def find_surface(code: Ints, value: Floats, row: int, sign: float, near: Floats, far: Floats, trial: Floats) -> bool:
    """Close in on the surface between `near` and the crossed `far`, which ends on it. False at a jump or a pole."""
    g_near, g_far = g_at(code, value, row, near), g_at(code, value, row, far)
    size = abs(g_near) + abs(g_far)
    weight_near, weight_far, last = 1.0, 1.0, 0
    width = gap(near, far)
    for step in range(120):
        if width < 1e-9:
            break
        t = weight_near * g_near / (weight_near * g_near - weight_far * g_far)  # the Illinois rule
        if not 0.0 <= t <= 1.0 or (step > 7 and step % 2 == 0):
            t = 0.5
        margin = 4e-10 / width
        t = min(max(t, margin), 1.0 - margin)
        blend(trial, 1.0 - t, near, t, far)
        g = g_at(code, value, row, trial)
        if crossed(g, sign):
            blend(far, 1.0, trial, 0.0, trial)
            weight_near *= 0.5 if last > 0 else 1.0
            g_far, weight_far, last, width = g, 1.0, 1, width * t
        else:
            blend(near, 1.0, trial, 0.0, trial)
            weight_far *= 0.5 if last < 0 else 1.0
            g_near, weight_near, last, width = g, 1.0, -1, width * (1.0 - t)
    return abs(g_near - g_far) <= 1e-3 * size and abs(g_near - g_far) < math.inf


@kernel
def approach(code: Ints, value: Floats, slope: Floats, row: int, sign: float, near: Floats, far: Floats) -> bool:
    """Take Newton steps from `near`, overshooting a little, until `far` has crossed the surface."""
    g = g_at(code, value, row, near)
    if crossed(g, sign):
        return False
    for _ in range(50):
        backward(code, value, row, slope)
        norm = math.sqrt(dot(slope[: near.size], slope))
        distance = math.sqrt(dot(near, near))
        if not 0.0 < norm < math.inf or g != g or distance > REACH:
            return False
        length = min(1.05 * abs(g) / norm + 1e-3, max(3.0, 0.5 * distance))
        for _ in range(20):
            blend(far, 1.0, near, -sign * length / norm, slope)
            g = g_at(code, value, row, far)
            if g == g:
                break
            length *= 0.5
        if crossed(g, sign):
            return True
        blend(near, 1.0, far, 0.0, far)
    return False


@kernel
def _project(code: Ints, value: Floats, row: int, point: Floats, normal: Floats, norm: float) -> bool:
    """Move `point` along `normal` onto the surface, by secants. `norm` is the slope of g expected there."""
    g, rate = g_at(code, value, row, point), norm
    for _ in range(14):
        step = -g / rate
        if not abs(step) < REACH:
            return False
        blend(point, 1.0, point, step, normal)
        if abs(step) < 1e-8 and abs(g) < 1e-7 * norm:
            return True
        before, g = g, g_at(code, value, row, point)
        rate = (g - before) / step
    return False


@kernel
def _quasi_newton(direction: Floats, pull: Floats, moves: Floats, changes: Floats, stored: int) -> None:
    """The L-BFGS direction. With nothing stored it is -pull, the HL-RF step."""
    weights = np.empty(_MEMORY)
    oldest = max(0, stored - _MEMORY)
    blend(direction, -1.0, pull, 0.0, pull)
    for age in range(stored - 1, oldest - 1, -1):
        k = age % _MEMORY
        weights[k] = dot(moves[k], direction) / dot(moves[k], changes[k])
        blend(direction, 1.0, direction, -weights[k], changes[k])
    if stored:
        k = (stored - 1) % _MEMORY
        blend(direction, dot(moves[k], changes[k]) / dot(changes[k], changes[k]), direction, 0.0, direction)
    for age in range(oldest, stored):
        k = age % _MEMORY
        correction = weights[k] - dot(changes[k], direction) / dot(moves[k], changes[k])
        blend(direction, 1.0, direction, correction, moves[k])


@kernel
def slide(code: Ints, value: Floats, slope: Floats, row: int, sign: float, u: Floats, known: Floats) -> int:
    """Slide `u` along the surface to a local design point, or until it runs into a nearer one of `known`."""
    work = np.empty((5 + 2 * _MEMORY, u.size))
    normal, pull, last_pull, direction, trial = work[0], work[1], work[2], work[3], work[4]
    moves, changes = work[5 : 5 + _MEMORY], work[5 + _MEMORY :]
    stored, residual, radius = 0, math.inf, 1.0
    for iteration in range(300):
        radius = math.sqrt(dot(u, u))
        for k in range(known.shape[0]):
            if gap(u, known[k]) < 0.06 * radius and dot(known[k], known[k]) <= radius * radius:
                return KNOWN
        forward(code, value, u)
        backward(code, value, row, slope)
        norm = math.sqrt(dot(slope[: u.size], slope))
        if not 0.0 < norm < math.inf:
            return STALLED
        blend(normal, 1.0 / norm, slope, 0.0, slope)
        blend(pull, 1.0, u, -dot(u, normal), normal)  # the part of u along the surface: zero at a design point
        residual = math.sqrt(dot(pull, pull))
        if residual < 1e-7 * max(radius, 0.01):
            break
        if iteration:
            blend(last_pull, 1.0, pull, -1.0, last_pull)
            if dot(direction, last_pull) > 1e-8 * math.sqrt(dot(direction, direction) * dot(last_pull, last_pull)):
                blend(moves[stored % _MEMORY], 1.0, direction, 0.0, direction)
                blend(changes[stored % _MEMORY], 1.0, last_pull, 0.0, last_pull)
                stored += 1
        _quasi_newton(direction, pull, moves, changes, stored)
        blend(direction, 1.0, direction, -dot(direction, normal), normal)
        gain, length = dot(direction, pull), math.sqrt(dot(direction, direction))
        t, t_max, best = min(1.0, radius / length), radius / length, radius * radius
        moved = False
        for _ in range(26):
            blend(trial, 1.0, u, t, direction)
            if _project(code, value, row, trial, normal, norm) and dot(trial, trial) < best + 2e-4 * t * gain:
                moved = True
                break
            if residual < 1e-5 * radius and t < 0.2:  # the gain is lost in rounding
                break
            t *= 0.4
        if not moved:
            break
        # Away from a saddle the distance falls ever faster: keep going, as no curvature can be learnt there.
        while dot(trial, trial) < best + 2.0 * t * gain and 2.0 * t < t_max:
            blend(last_pull, 1.0, u, 2.0 * t, direction)
            if not (
                _project(code, value, row, last_pull, normal, norm) and dot(last_pull, last_pull) < dot(trial, trial)
            ):
                break
            blend(trial, 1.0, last_pull, 0.0, last_pull)
            t *= 2.0
        blend(direction, 1.0, trial, -1.0, u)
        blend(u, 1.0, trial, 0.0, trial)
        blend(last_pull, 1.0, pull, 0.0, pull)
    faces_origin = sign * dot(u, normal) <= 1e-9
    return CONVERGED if faces_origin and residual < 1e-4 * max(radius, 0.01) else STALLED
