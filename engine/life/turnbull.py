"""Turnbull's estimate: the nonparametric maximum likelihood estimate for censored and left-truncated lives.

The unknowns are the steps of the cumulative hazard, in which the log-likelihood is concave even with late entry.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from engine.base.arrays import Floats, Ints
from engine.base.deadline import check_deadline
from engine.life.observations import FAILED, RIGHT, LifeData

MAX_BOUNDED_STEPS = 1500
_MAX_ITERATIONS = 3000
_TOLERANCE = 1e-7


def _covering(first: Ints, after: Ints, weight: Floats, size: int) -> Floats:
    """For each of `size` cells, the weight of the ranges from `first` to before `after` that hold it."""
    return np.cumsum(np.bincount(first, weight, size + 1) - np.bincount(after, weight, size + 1), dtype=np.float64)[:-1]


def _joined(first: Ints, after: Ints, weight: Floats) -> tuple[Ints, Ints, Floats]:
    """Join equal ranges of cells, and add up their weights."""
    base = int(after.max(initial=0)) + 1
    keys, which = np.unique(first * base + after, return_inverse=True)
    return keys // base, keys % base, np.bincount(which, weight).astype(np.float64)


@dataclass(frozen=True)
class _Likelihood:
    """ln L = −Σ survivors · step over the cells + Σ weight · ln(1 − exp(−Σ step)) over the failures' ranges."""

    survivors: Floats
    first: Ints
    after: Ints
    weight: Floats

    def within(self, steps: Floats) -> Floats:
        total = np.append(0.0, steps.cumsum())
        return np.where(self.after - self.first == 1, steps[self.first], total[self.after] - total[self.first])

    def value(self, steps: Floats) -> float:
        return float(self.weight @ np.log(-np.expm1(-self.within(steps))) - self.survivors @ steps)

    def pull(self, steps: Floats) -> Floats:
        """The failures' part of the gradient. At the maximum it equals `survivors` wherever a step is above 0."""
        return _covering(self.first, self.after, self.weight / np.expm1(self.within(steps)), steps.size)

    def curvatures(self, steps: Floats) -> Floats:
        return np.asarray(self.weight / (2 * np.sinh(self.within(steps) / 2)) ** 2)

    def towards(self, steps: Floats, target: Floats) -> Floats:
        """Move towards `target` as far as the likelihood rises."""
        value = self.value(steps)
        for share in 0.5 ** np.arange(20):
            if self.value(trial := steps + share * (target - steps)) >= value - 1e-15 * abs(value):
                return np.asarray(trial)
        return steps

    def convex_minorant(self, steps: Floats) -> Floats:
        """A Newton step in the cumulative hazard with the Hessian's diagonal, kept monotone (Groeneboom's ICM)."""
        slopes, bends = self.pull(steps) - self.survivors, self.curvatures(steps)
        diagonal = (np.bincount(self.first, bends, steps.size + 1) + np.bincount(self.after, bends, steps.size + 1))[1:]
        diagonal = np.maximum(diagonal, 1e-9 * self.survivors)
        target = steps.cumsum() - np.diff(slopes, append=0.0) / diagonal
        return np.diff(np.maximum(optimize.isotonic_regression(target, weights=diagonal).x, 0.0), prepend=0.0)

    def maximise(self) -> tuple[Floats, bool]:
        """The steps at the maximum, and whether its conditions are met."""
        spread = _covering(self.first, self.after, self.weight / (self.after - self.first), self.survivors.size)
        steps = np.log1p(np.maximum(spread, 1e-12) / self.survivors)
        best = -np.inf
        for iteration in range(_MAX_ITERATIONS):
            check_deadline()
            if not iteration % 25:
                if not (value := self.value(steps)) > best:  # rounding hides any further gain
                    break
                best = value
            ratio = np.maximum(self.pull(steps), 0.0) / self.survivors
            if np.where(steps > 1e-13, np.abs(ratio - 1), ratio - 1).max(initial=0.0) < _TOLERANCE:
                return steps, True
            steps = self.towards(steps, np.log1p(np.expm1(steps) * ratio))  # exact for a failure in one cell
            steps = self.towards(steps, self.convex_minorant(steps))
        return steps, bool((self.pull(steps) / self.survivors).max() < 1.001)

    def variances(self, steps: Floats) -> Floats:
        """The variance of the cumulative hazard after each step above 0, from the observed information."""
        position, bends = np.append(0, np.cumsum(steps > 0)), self.curvatures(steps)
        size, low, high = int(position[-1]), position[self.first], position[self.after]
        if not 0 < size <= MAX_BOUNDED_STEPS:
            return np.full(size, np.nan)
        links = np.bincount(low * (size + 1) + high, bends, (size + 1) ** 2).reshape(size + 1, -1)
        links = links + links.T
        try:
            root = linalg.cholesky((np.diag(links.sum(axis=0)) - links)[1:, 1:], lower=True)
        except (linalg.LinAlgError, ValueError):
            return np.full(size, np.nan)
        return np.asarray(np.square(linalg.solve_triangular(root, np.eye(size), lower=True)).sum(axis=0))


@dataclass(frozen=True)
class Turnbull:
    """The intervals in which the estimate falls, in order. It is not known where within one it does so."""

    start: Floats
    end: Floats
    survival: Floats
    """The reliability at the end of each interval."""
    failures: Floats
    """The expected number of the observed failures that lie in each interval."""
    at_risk: Floats
    variance: Floats
    """The variance of ln `survival`; NaN if it is unknown or was not asked for."""
    converged: bool


def turnbull(data: LifeData, *, with_variance: bool) -> Turnbull:
    """Estimate the reliability from failures that are exact or lie in intervals, with suspensions and late entry."""
    data = data.where(data.count > 0)
    (low, high), failed = data.bounds(), data.status != RIGHT
    # An exact failure lies just before its time. Ranks keep that apart from any real age, and the time 0 from new.
    ages = np.unique(np.concatenate([low, high, np.fmax(data.entry, -np.inf)]))
    lefts, rights = 2 * ages.searchsorted(low) - (data.status == FAILED), 2 * ages.searchsorted(high)
    entries = np.minimum(2 * ages.searchsorted(np.fmax(data.entry, -np.inf)), lefts)
    # The hazard is best placed after a left end and before a right end or an entry, with no other end between them.
    opens, closes = np.unique(lefts), np.unique(np.append(rights[failed], entries))
    previous = opens.searchsorted(closes) - 1
    innermost = (previous >= 0) & (opens[previous] >= np.append(-2, closes[:-1]))
    starts, ends = opens[previous][innermost], closes[innermost]

    def cells(ranks: Ints) -> Ints:
        return ends.searchsorted(ranks, "right")

    needed = _covering(cells(lefts[failed]), cells(rights[failed]), np.ones(failed.sum()), ends.size) > 0
    starts, ends = starts[needed], ends[needed]
    survivors = _covering(cells(entries), cells(lefts), data.count, ends.size)
    first, after, weight = _joined(cells(lefts[failed]), cells(rights[failed]), data.count[failed])

    # Where no unit is known to have survived, all fail. That explains every failure whose range holds such a cell.
    finite = survivors > 0.5
    position = np.append(0, finite.cumsum())
    open_question = position[after] - position[first] == after - first
    likelihood = _Likelihood(
        survivors[finite], position[first[open_question]], position[after[open_question]], weight[open_question]
    )
    steps, variance = np.full(ends.size, np.inf), np.full(ends.size, np.nan)
    with np.errstate(all="ignore"):
        found, converged = likelihood.maximise() if open_question.any() else (np.zeros(finite.sum()), True)
        found[found * likelihood.survivors < 1e-9] = 0.0
        steps[finite] = found
        if with_variance:
            variance[finite & (steps > 0)] = likelihood.variances(found)
        survival = np.exp(-np.append(0.0, steps.cumsum()))
        chances, mass = survival[first] - survival[after], -np.diff(survival)
        failures = mass * _covering(first, after, np.where(chances > 0, weight / chances, 0.0), ends.size)
        shown = (steps > 0) & (survival[:-1] > 0)
        return Turnbull(
            start=np.maximum(ages[(starts[shown] + 1) // 2], min(0.0, float(data.time.min()))),
            end=ages[ends[shown] // 2],
            survival=survival[1:][shown],
            failures=failures[shown],
            at_risk=(failures / -np.expm1(-steps))[shown],
            variance=variance[shown],
            converged=converged,
        )
