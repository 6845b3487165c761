"""The level that the processes must reach to fail a part, given its fixed variables: FORM in their own space."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Bools, Floats
from engine.structural.sampling.lines import first_crossing

OUT_OF_REACH = 40.0
_STEP = 1e-4
_TURNS = 3


@dataclass(frozen=True)
class Thresholds:
    """For each way to fail (the first axis) and each part (the last), the distance to failure and its direction."""

    level: Floats
    """In standard normal space; negative if the part is failed with the processes at their medians."""
    normal: Floats
    """A unit vector in the processes' space, along the middle axis."""


def _turned(g: Callable[[Floats], Floats], point: Floats, way: Floats, fluctuating: Bools) -> Floats:
    """Return the direction of failure at `point` within the processes' space; `way` where there is none."""
    here, normal = g(point), np.zeros(point.shape)
    with np.errstate(all="ignore"):
        for row in np.flatnonzero(fluctuating).tolist():
            moved = point.copy()
            moved[row] += _STEP
            normal[row] = here - g(moved)
        normal /= np.linalg.norm(normal, axis=0)
    return np.where(np.isfinite(normal).all(axis=0), normal, way)


def thresholds(
    g: Callable[[Floats], Floats], parts: Floats, ways: Floats, fluctuating: Bools, scan: Sequence[float]
) -> Thresholds:
    """Find the thresholds of the columns `parts`, whose process inputs are 0, starting along each row of `ways`."""
    middle, levels, normals = g(parts), list[Floats](), list[Floats]()
    failed = middle <= 0
    sign = np.where(failed, -1.0, 1.0)
    for start in ways:
        way = np.broadcast_to(start[:, None], parts.shape)
        level = distance = first_crossing(g, parts, sign * way, middle, scan)
        for turn in range(_TURNS * (fluctuating.sum() > 1)):
            normal = _turned(g, parts + sign * way * np.where(np.isfinite(distance), distance, 0), way, fluctuating)
            if (cosine := (normal * way).sum(axis=0)).min() > 0.9995 or turn == _TURNS - 1:
                level, way = distance * np.maximum(cosine, 0.98), normal
                break
            other = first_crossing(g, parts, sign * normal, middle, scan)
            way, distance = np.where(other < distance, normal, way), np.minimum(other, distance)
        own = np.minimum(level, OUT_OF_REACH) * sign
        for earlier, direction in zip(levels, normals, strict=True):
            # Two starts that end at one point are one way to fail, and a failed part has one way back: the nearest.
            twin = failed | ((direction * way[fluctuating]).sum(axis=0) > 0.9) & (earlier < OUT_OF_REACH)
            nearer = twin & (np.abs(own) < np.abs(earlier)) & (earlier < OUT_OF_REACH)
            earlier[nearer], direction[:, nearer] = own[nearer], way[fluctuating][:, nearer]
            own[twin] = OUT_OF_REACH
        levels.append(own)
        normals.append(way[fluctuating])
    return Thresholds(np.array(levels), np.array(normals))
