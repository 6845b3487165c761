"""Adaptive importance sampling of the true model: many probabilities from one set of draws.

Design points are only hints. A wide normal covers what they miss, and the mixture grows a centre wherever that finds
failure. Draws go to the probabilities that are least certain so far.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Bools, Floats
from engine.base.deadline import check_deadline
from engine.base.sharding import stream
from engine.probability.draws import normals
from engine.structural.sampling.adaptive_mixture import AdaptiveMixture, Bell, Shaping
from engine.structural.sampling.form_check import Check

NEGLIGIBLE = 1e-12
"""A probability below this is not pursued, unless it is the answer itself."""
_PILOTS, _MAX_PILOTS, _MAX_RESTARTS = 2, 9, 2
_SETTLED_COV = 0.25
_FARTHEST = 12.0

Measure = Callable[[Floats], Floats]
"""From columns of standard normals to a value of 0 or more for each, in one row for each quantity."""
Matters = Callable[[Floats], Bools]
"""From the means of a measure's rows to those that are worth making precise."""


@dataclass(frozen=True)
class Effort:
    """When sampling stops: at the coefficient of variation `cov`, or after `batches`; or else after `samples`."""

    seed: int
    samples: int | None = None
    cov: float = 0.02
    batch: int = 4000
    batches: int = 40


@dataclass(frozen=True)
class Estimates:
    """The mean of each row of a measure, and its coefficient of variation: infinite where no draw was above 0."""

    mean: Floats
    cov: Floats
    samples: int
    seed: int
    mixture: AdaptiveMixture

    def check(self, row: int = 0) -> Check:
        """Return one row as the check of a probability."""
        seen = self.mean[row] > 0
        pf, cov = (min(float(self.mean[row]), 1.0), float(self.cov[row])) if seen else (None, None)
        return Check(pf=pf, cov=cov, samples=self.samples, seed=self.seed)


class _Sums:
    """Running sums of the rows' terms, each in a unit of its own, so that squares do not underflow."""

    def __init__(self, rows: int) -> None:
        self.unit, self.total, self.square, self.count = np.zeros(rows), np.zeros(rows), np.zeros(rows), 0

    def add(self, terms: Floats) -> None:
        unit = np.maximum(np.maximum(self.unit, terms.max(axis=1)), 1e-300)
        scaled, shrink = terms / unit[:, None], self.unit / unit
        self.total = self.total * shrink + scaled.sum(axis=1)
        self.square = self.square * shrink**2 + np.einsum("kj,kj->k", scaled, scaled)
        self.unit, self.count = unit, self.count + terms.shape[1]

    @property
    def mean(self) -> Floats:
        return self.total / self.count * self.unit

    @property
    def cov(self) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(
                self.square > 0, np.sqrt(np.maximum(self.square / self.total**2 - 1 / self.count, 0)), np.inf
            )


def descend(margin: Callable[[Floats], Floats], start: Floats, seed: int) -> Floats:
    """Find centres on the way from `start` to margin <= 0: each is the mean of the lowest tenth around the last."""
    centres, generator = [start], stream(seed, 0)
    while len(centres) < 16 and np.linalg.norm(centres[-1]) < _FARTHEST:
        u = centres[-1][:, None] + normals(generator, start.size, 2000)
        values = np.fmin(margin(u), np.inf)
        lowest = np.argsort(values, kind="stable")[:200]
        if not values[lowest[0]] < values.max():
            break
        exponents = -np.einsum("i,ij->j", centres[-1] - start, u[:, lowest]) / 2  # half, or a few draws would rule
        weights = np.exp(exponents - exponents.max())
        centres.append(np.einsum("ij,j->i", u[:, lowest], weights) / weights.sum())
        if values[lowest[-1]] <= 0:
            break
    return np.array(centres)


def integrate(
    measure: Measure,
    hints: Floats,
    effort: Effort,
    matters: Matters = lambda mean: mean > 0,
    base: Sequence[Bell] = (),
    shaping: Shaping = Bell,
) -> Estimates:
    """Estimate the mean of each row of `measure` under the standard normal distribution.

    `hints` has a row for each point near which a row is expected to be large. `matters` picks, from the means so far,
    the rows to make precise. `base` and `shaping` say where observed events put the variables.
    """
    mixture = AdaptiveMixture(hints, base or [Bell(np.zeros(hints.shape[1]))], shaping)
    generator, sums, pilots, restarts = stream(effort.seed, 1), None, 0, 0
    piloting, most = True, effort.samples or effort.batch * effort.batches
    while True:
        check_deadline()
        size = effort.batch if piloting or sums is None else min(effort.batch, most - sums.count)
        u, weights, origins = mixture.draw(generator, size)
        terms = np.atleast_2d(measure(u)) * weights
        sums = _Sums(len(terms)) if piloting or sums is None else sums
        before = sums.cov if sums.count else np.full(len(terms), np.inf)
        sums.add(terms)
        mean, cov = sums.mean, sums.cov
        rows = np.flatnonzero(matters(mean) & np.isfinite(cov))
        worst = cov[rows].max(initial=0.0)
        if not piloting and sums.count >= (most if effort.samples or not rows.size or worst > effort.cov else 0):
            return Estimates(mean, cov, sums.count, effort.seed, mixture)
        if piloting or worst > effort.cov:
            need = np.square(np.minimum(cov[rows], 0.5)) + 1e-12
            mixture.fit(u, np.einsum("k,kj->j", need, terms[rows] / mean[rows, None]), origins)
        if piloting:
            pilots += 1
            piloting = pilots < (_PILOTS if rows.size and worst < _SETTLED_COV else _MAX_PILOTS)
            sums = sums if piloting else None
        elif restarts < _MAX_RESTARTS and (cov[rows] > np.maximum(2 * before[rows], 0.1)).any():
            # One heavy draw has shown a new mode. The mixture covers it now, which the sums so far did not.
            sums, restarts = None, restarts + 1
