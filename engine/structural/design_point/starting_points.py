"""Kernels that run the local search from many starts, so as to find every design point that matters."""

import math

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.jit import kernel
from engine.probability import ops
from engine.structural.design_point.local_search import (
    CONVERGED,
    KNOWN,
    REACH,
    STALLED,
    approach,
    blend,
    crossed,
    dot,
    find_surface,
    g_at,
    gap,
    slide,
)

MAX_POINTS = 512
OFF_ORIGIN = 1e-3
"""The distance of a search's start from the origin, which may lie on a line of symmetry or have no gradient."""
_MAX_STALLS = 16
_MAX_PIECES = 1200
_GRADIENT_STARTS = 32
_MAX_RAY_SLIDES = 48
_PLANE_SHARE = 0.8
_PROBES = 8
_TAME_COSINE = 0.5
_NEAR, _FAR, _TRIAL, _AIM = range(4)


@kernel
def _cast(
    code: Ints, value: Floats, row: int, sign: float, aim: Floats, reach: float, steps: int, work: Floats
) -> float:
    """Bracket the first crossing along the ray through `aim`, and return its distance, or infinity."""
    near, far = work[_NEAR], work[_FAR]
    unit = 1.0 / math.sqrt(dot(aim, aim))
    safe, defined = 0.0, True
    for step in range(1, steps + 1):
        distance = reach * step / steps
        blend(far, distance * unit, aim, 0.0, aim)
        g = g_at(code, value, row, far)
        if g != g and defined:  # a sliver of failure often lies just before g stops being defined
            defined, undefined, probe = False, distance, safe
            for _ in range(8):
                middle = 0.5 * (probe + undefined)
                blend(far, middle * unit, aim, 0.0, aim)
                g = g_at(code, value, row, far)
                if crossed(g, sign):
                    distance = middle
                    break
                probe, undefined = (middle, undefined) if g == g else (probe, middle)
        if crossed(g, sign):
            blend(near, safe * unit, aim, 0.0, aim)
            return distance
        safe = distance
    return math.inf


@kernel
def _unexplained(ray: Floats, points: Floats, reach: float) -> float:
    """How many times `ray` one may go before nearing a known design point's tangent plane; failure there is no news."""
    for k in range(points.shape[0]):
        along = dot(ray, points[k])
        if along > 0.0:
            reach = min(reach, _PLANE_SHARE * dot(points[k], points[k]) / along)
    return reach


@kernel
def _keep(points: Floats, count: int, u: Floats) -> int:
    """Add `u` to the first `count` points, unless a nearer one is next to it; return the new count."""
    square = dot(u, u)
    slot = count
    for k in range(count):
        if gap(u, points[k]) < 0.12 * math.sqrt(square) + 1e-9:
            slot = k
            break
    if slot == points.shape[0]:
        slot = 0
        for k in range(count):
            if dot(points[k], points[k]) > dot(points[slot], points[slot]):
                slot = k
    if slot == count or square < dot(points[slot], points[slot]):
        blend(points[slot], 1.0, u, 0.0, u)
    return max(count, slot + 1)


@kernel
def _force_path(code: Ints, parent: Ints, row: int, release: bool) -> None:
    """Make every switch between `row` and g pass `row` on, or free them again."""
    while parent[row] >= 0:
        above = parent[row]
        op = code[above, 0]
        if op == ops.MIN or op == ops.MAX:
            code[above, ops.FORCED] = ops.FIRST if code[above, 1] == row else ops.SECOND
        elif op == ops.WHERE and code[above, 1] != row:
            code[above, ops.FORCED] = ops.FIRST if code[above, 2] == row else ops.SECOND
        if release:
            code[above, ops.FORCED] = ops.FREE
        row = above


@kernel
def piece_aims(code: Ints, value: Floats, row: int, sign: float, origin: Floats) -> Floats:
    """The design point of each smooth piece of g, and of each condition, as directions worth a look.

    From the origin the gradient shows only the piece that is lowest there, which need not be the nearest.
    """
    aims = np.empty((_MAX_PIECES, origin.size))
    work, slope = np.empty((4, origin.size)), np.empty(value.size)
    near, far = work[_NEAR], work[_FAR]
    parent = np.empty(value.size, dtype=np.int64)
    for i in range(parent.size):
        parent[i] = -1
    for i in range(row, -1, -1):
        if i == row or parent[i] >= 0:
            for operand in range(1, 4):
                if code[i, operand] >= 0:
                    parent[code[i, operand]] = i
    count = 0
    for i in range(row, -1, -1):
        op = code[i, 0]
        if op < ops.FIRST_SWITCH or (i != row and parent[i] < 0):
            continue
        for side in range(ops.FIRST, ops.SECOND + 1):
            target, target_sign = row, sign
            if op > ops.WHERE:
                if side == ops.SECOND:
                    continue
                target = code[i, 1]
                target_sign = 1.0 if g_at(code, value, target, origin) > 0.0 else -1.0
            elif op <= ops.MAX and code[code[i, side], 0] == op:
                continue  # a longer min or max, whose own turn comes
            else:
                _force_path(code, parent, i, side < 0)
                code[i, ops.FORCED] = side
            blend(near, 1.0, origin, 0.0, origin)
            if count < _MAX_PIECES and approach(code, value, slope, target, target_sign, near, far):
                if find_surface(code, value, target, target_sign, near, far, work[_TRIAL]):
                    slide(code, value, slope, target, target_sign, far, aims[:0])
                blend(aims[count], 1.0, far, 0.0, far)
                count += 1
            _force_path(code, parent, i, side > 0)
            code[i, ops.FORCED] = ops.FREE
    return aims[:count]


@kernel
def is_tame(code: Ints, value: Floats, row: int, point: Floats, rays: Floats) -> bool:
    """Whether g slopes the same way in every variable, and in much the same direction, all round `point`'s sphere."""
    normal, slope, probe = np.empty(value.size), np.empty(value.size), np.empty(point.size)
    ops.forward(code, value, point)
    ops.backward(code, value, row, normal)
    for k in range(_PROBES):
        blend(probe, math.sqrt(dot(point, point)) + 1.0, rays[k], 0.0, point)
        ops.forward(code, value, probe)
        ops.backward(code, value, row, slope)
        along = mine = theirs = 0.0
        for i in range(point.size):
            if slope[i] * normal[i] < 0.0:
                return False
            along, mine, theirs = along + slope[i] * normal[i], mine + slope[i] ** 2, theirs + normal[i] ** 2
        if not along > _TAME_COSINE * math.sqrt(mine * theirs):
            return False
    return True


@kernel
def search(
    code: Ints, value: Floats, row: int, sign: float, aims: Floats, rays: Floats, thorough: bool
) -> tuple[Floats, Floats]:
    """The design points, and the surface points at which a search stalled.

    Starts: the gradient from the origin; the rays through `aims`; if `thorough`, the gradient from points along the
    first `rays`; and where `rays` cross the surface.
    """
    inputs = rays.shape[1]
    points, stalls = np.empty((MAX_POINTS if thorough else 2, inputs)), np.empty((_MAX_STALLS, inputs))
    work, slope = np.empty((4, inputs)), np.empty(value.size)
    near, far, trial, aim = work[_NEAR], work[_FAR], work[_TRIAL], work[_AIM]
    found, stalled, ray_slides, nearest = 0, 0, 0, math.inf
    steps = 12 if thorough else 2
    first_ray = 1 + aims.shape[0] + (_GRADIENT_STARTS if thorough else 0)
    for start in range(first_ray + rays.shape[0]):
        if start == 0:
            blend(near, OFF_ORIGIN, rays[0], 0.0, rays[0])
            bracketed = approach(code, value, slope, row, sign, near, far)
        elif start <= aims.shape[0]:
            blend(aim, 1.0, aims[start - 1], 0.0, rays[0])
            bracketed = (
                _cast(code, value, row, sign, aim, 1.0001 * math.sqrt(dot(aim, aim)), steps // 2, work) < math.inf
            )
            if not bracketed:  # the piece lies elsewhere, but may lead to a corner
                blend(near, 1.0, aim, 0.0, aim)
                bracketed = start <= 32 and approach(code, value, slope, row, sign, near, far)
        elif start < first_ray:
            ray = rays[first_ray - start - 1]
            blend(near, min(max(nearest, 2.0), 6.0) * (0.6 + 0.25 * (start % 3)), ray, 0.0, ray)
            bracketed = approach(code, value, slope, row, sign, near, far)
        else:
            ray, reach = rays[start - first_ray], min(REACH, 2.0 * nearest + 4.0)
            if not thorough:
                reach = _unexplained(ray, points[:found], reach)
            distance = _cast(
                code, value, row, sign, ray, reach, max(steps, int(reach / 3)) if thorough else steps, work
            )
            bracketed = distance < math.inf and (ray_slides < _MAX_RAY_SLIDES or distance < 1.2 * nearest + 1.0)
            ray_slides += bracketed
        for _ in range(4):
            if not bracketed:
                break
            status = STALLED
            if find_surface(code, value, row, sign, near, far, trial):
                status = slide(code, value, slope, row, sign, far, points[:found])
            length = math.sqrt(dot(far, far))
            if status == KNOWN or not length < REACH:
                break
            nearest = min(nearest, length)
            if status == CONVERGED:
                found = _keep(points, found, far)
            else:
                stalled = _keep(stalls, stalled, far)
            # The search may have gone round a part of the failure set that lies in front.
            blend(aim, 1.0, far, 0.0, far)
            bracketed = _cast(code, value, row, sign, aim, 0.999 * length - 1e-6, steps, work) < math.inf
    return points[:found], stalls[:stalled]
