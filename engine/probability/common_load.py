"""A series system whose members are independent once a few shared variables are given. Only those are integrated."""

from collections.abc import Callable

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.base.sharding import stream
from engine.probability.multinormal import SHIFTS, lattice, scatter

_CELLS = 100_000  # stays in the cache
_MAX_ROUNDS = 16


def _conditional(margins: Floats, counts: Floats) -> Floats:
    least = margins.min(axis=0)
    member, point = np.nonzero((margins < np.maximum(least, 0) + 5) & (least > -5))  # the others change nothing
    survival = np.bincount(point, counts[member] * np.log1p(-special.ndtr(-margins[member, point])), least.size)
    return np.where(least > -5, -np.expm1(survival), 1.0)


def any_fails(
    margins: Callable[[Floats], Floats],
    counts: Floats,
    centres: Floats,
    seed: int,
    goal: float,
    samples: int | None = None,
) -> tuple[float, float, int]:
    """Return the probability that any member fails, its standard error, and the number of points taken.

    The points lie around `centres`; there are `samples` of them, or enough for the relative error `goal`. `margins`
    gives the normal quantile of survival, by kind of member and column of shared standard normals.
    """
    frame = np.linalg.svd(centres.sum(axis=0, keepdims=True))[2].T  # the lattice's evenly spaced axis points at failure
    generator, sums, rounds, size = stream(seed), np.zeros(SHIFTS), 0, 128 if samples is None else 1024
    while True:
        points = np.hstack([lattice(generator, len(frame), size) for _ in range(SHIFTS * len(centres))])
        v = frame @ special.ndtri(points) + np.tile(centres.T.repeat(size, axis=1), SHIFTS)
        density = np.exp(centres @ v - 0.5 * np.square(centres).sum(axis=1, keepdims=True)).mean(axis=0)
        blocks = np.array_split(v, min(1 + density.size * counts.size // _CELLS, density.size), axis=1)
        chances = np.concatenate([_conditional(margins(block), counts) for block in blocks])
        sums, rounds = sums + (chances / density).reshape(SHIFTS, -1).mean(axis=1), rounds + 1
        pf, error, used = float(sums.mean()) / rounds, scatter(sums) / rounds, rounds * density.size
        if used >= samples if samples else error <= goal * pf or rounds == _MAX_ROUNDS:
            return min(pf, 1.0), error, used
