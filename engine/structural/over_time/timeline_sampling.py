"""Sampling a whole timeline at once, as the probability of first failing in each of its intervals."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Bools, Floats
from engine.structural.annual_probability import Period
from engine.structural.sampling import sampling_check
from engine.structural.sampling.form_check import Check
from engine.structural.sampling.true_model import NEGLIGIBLE, Estimates

_THIN, _UNSEEN = 1e-4, 1e-8
"""An interval that adds a smaller share than these to the cumulative probability is not judged; not pursued."""


def significant(intervals: Floats, least: float = _UNSEEN) -> Bools:
    """Tell which intervals are worth sampling precisely; the last row is that of surviving to the horizon."""
    cumulative = intervals.cumsum()
    floor = min(NEGLIGIBLE, 1e-3 * cumulative[-2])
    return np.append(intervals[:-1] > np.maximum(floor, least * cumulative[:-1]), _THIN < intervals[-1] < 0.5)


def first_rows(count: int) -> Callable[[Floats], Bools]:
    """Return `significant` for a measure whose first `count` rows are a timeline's intervals."""
    return lambda mean: np.append(significant(mean[:count]), np.full(mean.size - count, False))


def cumulative_hazard(intervals: Floats) -> Floats:
    """Return -ln(1 - pf) at each mark. Small probabilities are summed from the start, and large ones from the end."""
    failed, left = intervals[:-1].cumsum(), intervals[::-1].cumsum()[::-1][1:]
    # The survivors of a rare failure are not sampled well, and need not be.
    total = failed[-1] + left[-1] if failed[-1] > 0.5 else 1.0
    with np.errstate(all="ignore"):
        return np.asarray(np.where(failed <= 0.5 * total, -np.log1p(-failed / total), -np.log(left / total)))


@dataclass(frozen=True)
class SampledTimeline:
    """The probability of first failing by the first mark, between each two, and not by the last; with its errors."""

    intervals: Floats
    errors: Floats
    """The standard error of each."""
    samples: int
    seed: int

    @classmethod
    def of(cls, found: Estimates, count: int) -> "SampledTimeline":
        """Take the first `count` rows of a sampled measure."""
        mean, cov = found.mean[:count], found.cov[:count]
        return cls(mean, mean * np.where(np.isfinite(cov), cov, 0.0), found.samples, found.seed)

    def cov(self) -> Floats:
        """Return the coefficient of variation of pf at each mark; infinite at pf = 0."""
        failed, errors = self.intervals[:-1].cumsum(), np.hypot.accumulate(self.errors[:-1])
        return np.where(failed > 0, errors / np.maximum(failed, 1e-300), np.inf)

    def check(self) -> Check:
        """Return the estimate of pf at the horizon."""
        pf = -float(np.expm1(-cumulative_hazard(self.intervals)[-1]))
        return Check(pf=pf or None, cov=float(self.cov()[-1]) if pf else None, samples=self.samples, seed=self.seed)

    def confirms(self, intervals: Floats) -> bool:
        """Tell whether another timeline, free of noise, agrees with this one wherever either is significant."""
        cov = np.where(self.intervals > 0, self.errors / np.maximum(self.intervals, 1e-300), np.inf)
        rows = (significant(self.intervals) | significant(intervals, _THIN))[:-1]
        off = np.abs(intervals - self.intervals) > 4.5 * self.errors
        whole = sampling_check.settle(float(intervals[:-1].sum()), self.check())[1] == "first_order"
        return whole and bool((sampling_check.agrees(intervals, self.intervals, cov) | ~off)[:-1][rows].all())

    def uncertain_times(self, period: Period, negligible: float = NEGLIGIBLE) -> Floats:
        """Return the times whose cumulative or annual probability is too noisy to be within 1.5 times."""
        failed, variance = self.intervals[:-1].cumsum(), np.square(self.errors[:-1]).cumsum()
        ends = period.rows_of(period.times)
        starts = period.rows_of(np.maximum(period.times - max(period.year_length, period.step), 0.0))
        rises, floor = failed[ends] - failed[starts], min(negligible, 1e-3 * failed[-1])
        noisy = np.sqrt(np.maximum(variance[ends] - variance[starts], 0)) > sampling_check.UNCERTAIN_COV * rises
        noisy &= rises > np.maximum(floor, 10 * _THIN * failed[ends])
        noisy |= (np.sqrt(variance[ends]) > sampling_check.UNCERTAIN_COV * failed[ends]) & (failed[ends] > floor)
        return np.asarray(period.times[noisy])
