"""The reference for every column of a timeline, from the cumulative probability given some of the variables."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from tests.support.random_requests.cases import MOST_COV, Comparison, pairs
from tests.support.random_requests.laws import Array, Estimate, Points, one_of


@dataclass(frozen=True)
class Period:
    horizon: float
    step: float = 1.0
    target: float = 3.3
    target_on: str = "annual"

    @property
    def body(self) -> dict[str, Any]:
        return {"horizon": self.horizon, "step": self.step, "target": self.target, "target_on": self.target_on}

    @cached_property
    def times(self) -> Array:
        return (self.step * np.arange(math.ceil(self.horizon / self.step - 1e-9) + 1)).round(9)

    @cached_property
    def judged(self) -> Array:
        return np.union1d(self.times, np.arange(int(self.times[-1]) + 1))

    @cached_property
    def marks(self) -> Array:
        """The times at which the cumulative probability is needed."""
        return np.union1d(self.judged, np.maximum(self.judged - 1, 0).round(9))

    def grid(self, per_year: float) -> Array:
        """The marks, and times between them."""
        return np.union1d(self.marks, np.arange(0, self.marks[-1], 1 / per_year).round(9))

    def rows(self, times: Array) -> Array:
        return np.asarray(self.marks.searchsorted(np.maximum(times, 0) - 1e-7))


def period(rng: Generator, steps: tuple[float, ...] = (1.0,), longest: int = 40) -> Period:
    step = one_of(rng, steps)
    horizon = min(int(rng.integers(longest // 4 + 1, longest + 1)), round(120 * step))
    return Period(horizon, step, one_of(rng, [2.7, 3.1, 3.3, 3.7]), one_of(rng, ["annual", "annual", "cumulative"]))


def _target(span: Period, time: float | None, judged: Estimate, since: float) -> Iterator[Comparison]:
    """The target must hold until the reported time, and be missed by the next one that is judged."""
    allowed, times = float(special.ndtr(-span.target)), span.judged
    trusted = (judged.cov < MOST_COV) & (times >= since)
    highest = judged.value[trusted & (times < (math.inf if time is None else time))].max(initial=allowed)
    yield Comparison(f"pf allowed before target_time {time}", allowed, float(highest))
    if time is not None and time >= since and trusted[k := min(int(times.searchsorted(time, "right")), times.size - 1)]:
        yield Comparison(f"pf reached at target_time {time}", allowed, min(float(judged.value[: k + 1].max()), allowed))


def timeline(result: Any, span: Period, where: Points, failed: Array, yearly: bool = False) -> Iterator[Comparison]:
    """Compare with `failed`, the probability of having failed by each mark (rows) at each point (columns).

    With `yearly` loads time 0 belongs to no year, so what depends on it is left out.
    """
    line, times, cumulative = result.timeline, span.times, where.mean(failed)

    def rise(ends: Array, length: float, per: float, given_survival: bool) -> Estimate:
        starts = span.rows(ends - length)
        found = where.mean(failed[span.rows(ends)] - failed[starts])
        left = np.maximum(1 - cumulative.value[starts], 1e-300)
        unknown = (yearly & (starts == 0)) | (given_survival & (left < 0.05))
        return Estimate(found.value / per / (left if given_survival else 1), np.where(unknown, np.inf, found.cov))

    def so_far(ends: Array) -> Estimate:
        rows = span.rows(ends)
        return Estimate(cumulative.value[rows], np.where(yearly & (rows == 0), np.inf, cumulative.cov[rows]))

    yield from pairs("pf", line.pf, so_far(times), times)
    yield from pairs("annual_pf", line.annual_pf, rise(times, span.step, span.step, False), times)
    yield from pairs("hazard", line.hazard, rise(times, span.step, span.step, True), times)
    yield from pairs("Φ(-annual_beta)", special.ndtr(-line.annual_beta), rise(times, 1, 1, True), times)
    judged = so_far(span.judged)
    if span.target_on == "annual":
        annual, later = rise(span.judged, 1, 1, True), span.judged > 0
        judged = Estimate(np.where(later, annual.value, judged.value), np.where(later, annual.cov, judged.cov))
    yield from _target(span, result.target_time, judged, 2 * yearly)


def instants(result: Any, span: Period, where: Points, failed: Array) -> Iterator[Comparison]:
    """Compare with the probability of being failed at each of the timeline's times."""
    yield from pairs("Φ(-instantaneous_beta)", special.ndtr(-result.instantaneous_beta), where.mean(failed), span.times)
