"""Survival without a distribution: the risk sets of Kaplan-Meier, and the ranks of probability paper."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.life.observations import FAILED, RIGHT, LifeData
from engine.life.turnbull import turnbull

Ranks = Literal["mean", "median", "kaplan_meier"]
_MAX_RANKED = 2_000_000
_MAX_TURNBULL = 4000


def _from_each_on(counts: Floats) -> Floats:
    return np.append(counts[::-1].cumsum()[::-1], 0.0)


def _in_order(data: LifeData) -> tuple[Floats, Floats, Floats]:
    """Sort the observations by time, and return their times, numbers of units and numbers of failures."""
    if (data.count == 1).all() and data.time.min() >= 0:
        # A sort is faster than an argsort. Such times order as their bits do, and the sign's bit can carry the status.
        keys = data.time.view(np.uint64) << 1
        keys |= data.status == FAILED
        keys.sort()
        failed = (keys & 1).astype(np.float64)
        keys >>= 1
        return keys.view(np.float64), data.count, failed
    order = np.argsort(data.time)
    return data.time[order], data.count[order], (data.count * (data.status == FAILED))[order]


@dataclass(frozen=True)
class Steps:
    """The risk set at each time of a failure. A unit is at risk after its entry, up to and at its own time."""

    time: Floats
    at_risk: Floats
    failures: Floats

    @classmethod
    def of(cls, data: LifeData) -> "Steps":
        times, counts, failed = _in_order(data)
        starts = np.append(True, times[1:] != times[:-1])
        if starts.all():
            rows = np.flatnonzero(failed > 0)
            failures = failed[rows]
        else:
            failures = np.add.reduceat(failed, firsts := np.flatnonzero(starts))
            rows, failures = firsts[failures > 0], failures[failures > 0]
        at_risk = (times.size - rows) / 1.0 if (counts == 1).all() else _from_each_on(counts)[rows]
        times = times[rows]
        if (late := ~np.isnan(data.entry)).any():
            # A unit that fails on entry was at risk at that instant.
            entries = np.where(
                (data.entry == data.time) & (data.status == FAILED), np.nextafter(data.entry, -np.inf), data.entry
            )[late]
            order = np.argsort(entries)
            at_risk -= _from_each_on(data.count[late][order])[entries[order].searchsorted(times)]
        return cls(times, at_risk, failures)

    def survival(self) -> Floats:
        return np.cumprod(1 - self.failures / self.at_risk, dtype=np.float64)


def _turnbull(data: LifeData) -> tuple[Floats, Floats]:
    """Turnbull's estimate of the share failed at the ends of its intervals; none if there are too many to be quick."""
    low, high = data.bounds()
    if np.unique(np.append(low, high)).size > _MAX_TURNBULL:
        return np.empty(0), np.empty(0)
    estimate = turnbull(data, with_variance=False)
    return estimate.end, 1 - estimate.survival


def has_intervals(data: LifeData) -> bool:
    return bool((data.status > RIGHT).any())


def positions(data: LifeData, ranks: Ranks, *, every_unit: bool) -> tuple[Floats, Floats]:
    """Plotting positions: the times of failure and the share failed, by Johnson's ranks adjusted for suspensions.

    With `every_unit`, tied failures get a point each; otherwise they share one, at their middle.
    """
    if has_intervals(data):
        return _turnbull(data)
    steps = Steps.of(data)
    if ranks == "kaplan_meier" or (data.entry > 0).any():  # the middle of each step, so that the last is not at 1
        after = steps.survival()
        return steps.time, 1 - (np.append(1.0, after[:-1]) + after) / 2
    total = float(data.count.sum())
    left = np.append(1.0, np.cumprod(1 - steps.failures / (steps.at_risk + 1))[:-1])
    if not every_unit:
        time, rank = steps.time, (total + 1) * (1 - left * (1 - (steps.failures + 1) / 2 / (steps.at_risk + 1)))
        return time, rank / (total + 1) if ranks == "mean" else (rank - 0.3) / (total + 0.4)  # Benard's approximation
    if steps.failures.sum() > _MAX_RANKED:
        raise AnalysisError(f"Rank regression takes up to {_MAX_RANKED} failures; use maximum likelihood.", "method")
    step = np.repeat(np.arange(steps.time.size), steps.failures.astype(np.int64))
    within = np.arange(step.size) + 1 - (steps.failures.cumsum() - steps.failures)[step]
    rank = (total + 1) * (1 - left[step] * (1 - within / (steps.at_risk[step] + 1)))
    return steps.time[step], rank / (total + 1) if ranks == "mean" else special.betaincinv(rank, total + 1 - rank, 0.5)
