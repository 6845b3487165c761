"""Normal probabilities of regions bounded by planes, to a small relative error however rare or singular.

A region is where normals @ u >= betas, for unit normals. Its variables are separated (Genz 1992) and exponentially
tilted (Botev 2017), and integrated on randomly shifted lattices, whose scatter gives the error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize, special

from engine.base.arrays import Floats
from engine.base.deadline import check_deadline
from engine.base.sharding import stream
from engine.probability.quadrature import NODES, WEIGHTS

SHIFTS = 8
_DEPENDENT = 1e-6
_GOAL = 2e-4
_MAX_WORK = 4e6  # coordinates a shift; about two seconds in all


def both_beyond(first: Floats, second: Floats, rho: Floats) -> Floats:
    """Compute the bivariate normal probability P(Z1 > first, Z2 > second) at the correlation `rho`.

    It is integrated over the correlation from -1, so that nothing cancels.
    """
    a, b, span = first[..., None], second[..., None], np.arcsin(rho.clip(-1, 1))[..., None] + np.pi / 2
    angle = span * NODES - np.pi / 2
    side = np.where(angle > 0, 1.0, -1.0)
    exponent = (a - side * b) ** 2 / (2 * np.cos(angle) ** 2) + side * a * b / (1 + np.abs(np.sin(angle)))
    opposed = special.ndtr(-np.maximum(first, second)) - special.ndtr(np.minimum(first, second))
    return np.asarray(np.maximum(opposed, 0.0) + (np.exp(-exponent) * span * WEIGHTS).sum(axis=-1) / (2 * np.pi))


@cache
def _generators() -> Floats:
    prime = np.ones(10_000, dtype=np.bool_)
    for factor in range(2, 100):
        prime[2 * factor :: factor] = False
    return np.sqrt(np.flatnonzero(prime)[2:]) % 1


def lattice(generator: np.random.Generator, dimensions: int, count: int) -> Floats:
    """Return Richtmyer's quasi-random points in the unit cube, shifted at random and folded; a column each."""
    steps = np.append(1 / count, _generators())[:dimensions, None]
    points = (steps * np.arange(count) + generator.random((dimensions, 1))) % 1
    points[1:] = np.abs(2 * points[1:] - 1)
    return np.asarray(points.clip(1e-15, 1 - 1e-15))


def multipliers(normals: Floats, betas: Floats) -> Floats | None:
    """Return the Lagrange multipliers of the region's point nearest to the origin; None if the region is empty.

    That point is multipliers @ normals (Lawson and Hanson's least distance).
    """
    if not betas.size:
        return betas
    weights, residual = optimize.nnls(np.vstack([normals.T, betas]), np.eye(normals.shape[1] + 1)[-1], maxiter=100_000)
    return weights / residual**2 if residual > 1 / 40 else None


def _log_density(z: Floats) -> Floats:
    return -0.5 * z**2 - 0.5 * math.log(2 * math.pi)


class Region:
    def __init__(self, normals: Floats, betas: Floats) -> None:
        self.normals, self.betas = normals, betas
        pulls = multipliers(normals, betas)
        self.empty, self.pulls = pulls is None, np.zeros(betas.size) if pulls is None else pulls
        rest, axes, room = normals.copy(), [], betas.copy()
        self._last = np.full(betas.size, -1)
        while (open_ := np.flatnonzero(self._last < 0)).size:  # the plane that is hardest to pass comes next
            lengths = np.linalg.norm(rest[open_], axis=1)
            pick = int((room[open_] / lengths).argmax())
            axes.append(rest[open_[pick]] / lengths[pick])
            bound, along = np.clip(room[open_[pick]] / lengths[pick], -30, 30), rest @ axes[-1]
            room -= along * np.exp(_log_density(bound) - special.log_ndtr(-bound))
            rest -= np.outer(along, axes[-1])
            self._last[open_[np.linalg.norm(rest[open_], axis=1) < _DEPENDENT]] = len(axes) - 1
        self.axes = np.array(axes).reshape(len(axes), normals.shape[1])
        self._factors = normals @ self.axes.T
        self._tilt = self.pulls @ (self._factors * (self._last[:, None] > np.arange(len(axes))))
        self.guess = 0.0 if self.empty else self._adapt()

    def _adapt(self) -> float:
        """Move the tilt by cross-entropy steps, keep the best, and return its estimate of the probability."""
        points, best, guess, kept = lattice(stream(0), len(self.axes), 512), -1.0, 0.0, self._tilt
        for _ in range(5):
            x, weights, means, variances = self.draw(points)
            if not (top := weights.max()) > 0:
                break
            shares = weights / top / (weights / top).sum()
            if (effective := 1 / float(shares @ shares)) > best:
                best, guess, kept = effective, float(weights.mean()), self._tilt
            if effective > 450:
                break
            step = (x - means) @ shares / np.maximum(variances @ shares, 1e-9)
            self._tilt = np.append((self._tilt + step * effective / (effective + len(x)))[:-1], 0.0)
        self._tilt = kept
        return guess

    def draw(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return points along `axes`, weights whose mean is the probability, and each draw's own mean and variance."""
        check_deadline()
        x, means, variances = np.zeros((3, len(self.axes), points.shape[1]))
        log_weight = np.zeros(points.shape[1])
        for k, tilt in enumerate(self._tilt.tolist()):
            own = self._factors[self._last == k]
            bounds = (self.betas[self._last == k, None] - own[:, :k] @ x[:k]) / own[:, k, None] - tilt
            low, high = bounds[own[:, k] > 0].max(axis=0), bounds[own[:, k] < 0].min(axis=0, initial=1e9)
            side = np.where(low + high > 0, -1.0, 1.0)  # mirrored into the lower tail, where Φ is accurate
            inner, outer = np.where(side < 0, -low, high), np.where(side < 0, -high, low)
            top = special.log_ndtr(inner)
            share = -np.expm1(np.minimum(special.log_ndtr(outer) - top, -1e-300))
            z = special.ndtri_exp(top + np.log1p(-share * np.where(side < 0, points[k], 1 - points[k])))
            x[k], mass = tilt + side * z, top + np.log(share)
            log_weight += np.where(share > 1e-14, mass, -np.inf) + tilt * (tilt / 2 - x[k])
            near, far = (np.exp(np.minimum(_log_density(end) - mass, 30)) for end in (inner, outer))
            means[k], variances[k] = tilt + side * (far - near), 1 + outer * far - inner * near - (far - near) ** 2
        return x, np.exp(log_weight), means, variances.clip(0, 1)


@dataclass(frozen=True)
class Integral:
    """The probability of a union of regions, with its error."""

    parts: Floats
    """The probability that each region contributes; what several cover is split evenly among them."""
    error: float
    """The standard error of the total."""

    @property
    def total(self) -> float:
        return min(float(self.parts.sum()), 1.0)


def scatter(estimates: Floats) -> float:
    """The standard error of the mean of the shifts' estimates."""
    top = float(estimates.max())
    return top * float((estimates / top).std(ddof=1)) / math.sqrt(estimates.size) if top else 0.0


def union(regions: Sequence[Region], seed: int) -> Integral:
    """Compute the standard normal probability of a union of regions.

    Each region's points count by one over the number of regions that hold them (Karp and Luby 1983).
    """
    live = [index for index, region in enumerate(regions) if not region.empty]
    parts = np.zeros((SHIFTS, len(regions)))
    if whole := [index for index in live if not regions[index].betas.size]:
        parts[:, whole] = 1 / len(whole)
    if whole or not live:
        return Integral(parts[0], 0.0)
    normals, betas = np.vstack([regions[k].normals for k in live]), np.concatenate([regions[k].betas for k in live])
    firsts = np.cumsum([0] + [regions[k].betas.size for k in live[:-1]])
    _, sizes, span = np.linalg.svd(normals, full_matrices=False)
    span, guesses = span[sizes > 1e-9], np.array([regions[k].guess for k in live]) + 1e-300
    frames = [np.linalg.qr(span @ regions[k].axes.T, "complete")[0][:, len(regions[k].axes) :].T @ span for k in live]
    cost, count = 4 * len(span) + betas.size * (1 + len(span) / 20) / 10, 512
    while True:
        for place, index in enumerate(live):
            region, generator = regions[index], stream(seed, index)
            slopes = normals @ np.vstack([region.axes, frames[place]]).T
            for shift in range(SHIFTS):
                points = lattice(generator, len(span), 16 + int(count * guesses[place] / guesses.sum()))
                x, weights, _, _ = region.draw(points)
                beyond = slopes @ np.vstack([x, special.ndtri(points[len(x) :])]) >= betas[:, None]
                inside = np.logical_and.reduceat(beyond, firsts)
                inside[place] = True
                parts[shift, index] = (weights / inside.sum(axis=0)).mean()
        totals, count = parts.sum(axis=1), 4 * count
        if (totals.mean() > 0 and scatter(totals) <= _GOAL * totals.mean()) or count * cost > _MAX_WORK:
            return Integral(parts.mean(axis=0), scatter(totals))
