"""First passage of slow and fast processes together.

At each height of the slow ones, the true limit state gives each part's rate of crossings by the fast ones, in all their
ways to fail. `Peaks` makes a hazard of that. Several slow processes are followed along the axis that matters most.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from engine.base.arrays import Bools, Floats
from engine.base.model import Notice
from engine.structural.over_time.clustering import Peaks, cumulative
from engine.structural.over_time.first_passage import Crossings, frequencies_of, inaccuracy, passage_rows
from engine.structural.over_time.history import History
from engine.structural.over_time.thresholds import OUT_OF_REACH
from engine.structural.sampling.lines import first_crossing
from engine.structural.sampling.sampling_check import UNCERTAIN_COV
from engine.structural.sampling.true_model import Effort, integrate
from engine.structural.time_variant_request import TimeVariantRequest

_SEPARATION, _THIRD_SCALE = 3.0, 10.0
"""Frequencies that differ by these factors are two time scales; and within one of those, yet another."""
_FAST_REACH, _NEVER = 11.0, 35.0
_SOLVED_HEIGHTS = (12, 24, 48, 96, 192)
_CLASSES_OF_ONE_PART, _CLASSES_AT_REST, _CLASSES = 800, 400, 100
"""The classes of height can be few where many parts and times even out their steps."""
_BLOCK = 300_000


def _gaps(frequencies: Floats) -> tuple[Floats, Floats]:
    """Return the ratios between neighbouring frequencies, and the lower frequency of each pair."""
    rates = np.unique(frequencies[frequencies > 0])
    return rates[1:] / rates[:-1], rates[:-1]


def slow_processes(request: TimeVariantRequest, history: History) -> Bools:
    """Tell which variables are processes below the widest gap in frequency; none if there is no such gap."""
    frequencies = frequencies_of(request) * history.used
    gaps, below = _gaps(frequencies)
    return (frequencies > 0) & (frequencies <= (below[gaps.argmax()] if gaps.max(initial=0) >= _SEPARATION else 0))


class TwoTimeScales:
    """The crossings of each part, as a measure with the rows of `passage_rows`."""

    def __init__(self, request: TimeVariantRequest, history: History, slow: Bools) -> None:
        self._request, self._history, self._slow = request, history, slow
        self._frequencies = frequencies_of(request)
        self._fast = Crossings(request, history, self._frequencies * ~slow)
        self.fluctuating = self._frequencies > 0
        self._one_part = not (history.used & ~self.fluctuating).any()
        self._solved, self._factor = _SOLVED_HEIGHTS[0], 1.0
        self._follow(np.vstack([*(history.hints() * slow), 1e-3 * slow]))
        self.notices: list[Notice] = []

    def _follow(self, points: Floats) -> None:
        """Take the slow processes' axis through the first of the points that is not the origin."""
        point = points[(np.linalg.norm(points, axis=1) > 1e-6).argmax()]
        self._axis = point / np.linalg.norm(point)
        omega = float(np.linalg.norm(self._axis * self._frequencies))
        count = _CLASSES_OF_ONE_PART if self._one_part else _CLASSES if self._history.changes else _CLASSES_AT_REST
        self._peaks = Peaks(omega, float(self._history.times[-1]), count)
        self._scan = np.linspace(0, self._peaks.highest, 17)[1:].tolist()

    def prepare(self, parts: Floats) -> None:
        """Prepare the fast processes' search, for these parts at all heights of the slow ones."""
        heights = np.resize([0, 1.5, -1.5, 3, -3, 4.5, -4.5, 6, -6, 7.5, -7.5], parts.shape[1])
        self._fast.prepare(parts + self._axis[:, None] * heights)

    def _given_slow(self, k: int, points: Floats) -> tuple[Floats, Floats]:
        """Return the reliability index at each point, and the rate of the fast processes' crossings over its own."""
        found = self._fast.thresholds(k, points)
        failed = np.minimum(special.logsumexp(special.log_ndtr(-found.level), axis=0), -1e-300)
        index = -special.ndtri_exp(failed).clip(-OUT_OF_REACH, OUT_OF_REACH)
        rates = self._fast.speeds(found) * np.exp(-0.5 * np.maximum(found.level**2 - np.maximum(index, 0) ** 2, 0))
        return index, self._fast.factor * rates.sum(axis=0) / (2 * math.pi)

    def _span(self, g: Callable[[Floats], Floats], parts: Floats, sides: Floats) -> tuple[Floats, Floats]:
        """Return the heights from which the fast processes can fail each part, and from which the slow ones do."""
        at_rest, lows = g(parts), []
        top = np.where(at_rest <= 0, np.inf, first_crossing(g, parts, sides, at_rest, self._scan))
        for way in self._fast.ways:
            at_far = g(far := parts + _FAST_REACH * way[:, None])
            lows.append(np.where(at_far <= 0, 0.0, first_crossing(g, far, sides, at_far, self._scan)))
        low = np.min(lows, axis=0)
        return np.where((low < np.minimum(top, self._peaks.highest)) & (at_rest > 0), low, 0.0), top

    def _at_heights(self, k: int, parts: Floats) -> tuple[Floats, Floats]:
        """Return the rate of crossings and the probability of being failed, by part, side and height."""
        count, heights = self._solved, self._peaks.heights
        parts, sides = np.repeat(parts, 2, axis=1), np.tile(np.outer(self._axis, [1, -1]), parts.shape[1])
        low, top = (end[:, None] for end in self._span(self._history.functions[k], parts, sides))
        step = np.maximum(np.minimum(top, self._peaks.highest) - low, 1e-9) / count
        points = parts[:, :, None] + sides[:, :, None] * (low + step * (np.arange(count) + 0.5))
        index, speed = (own.reshape(-1, count) for own in self._given_slow(k, points.reshape(len(parts), -1)))
        places = (heights - low) / step - 0.5
        left = np.floor(places).clip(0, count - 2).astype(int)
        before, after = np.take_along_axis(index, left, axis=1), np.take_along_axis(index, left + 1, axis=1)
        at_heights = np.where(heights < low, OUT_OF_REACH, before + (after - before) * (places - left))
        # Beyond the top the index runs on, if it has come down to 0 there. Otherwise the slow ones fail the part alone.
        alone = (1.5 * index[:, -1:] - 0.5 * index[:, -2:-1] > 0.5) | (index[:, -1:] >= index[:, -2:-1])
        at_heights = np.where((heights > top) & alone, -OUT_OF_REACH, at_heights).clip(-OUT_OF_REACH, OUT_OF_REACH)
        speeds = np.take_along_axis(speed, left + (places - left > 0.5), axis=1)
        rates = np.where(at_heights < _NEVER, speeds * np.exp(-0.5 * np.square(at_heights.clip(0, _NEVER))), 0.0)
        return rates.reshape(-1, 2, heights.size), special.ndtr(-at_heights).reshape(-1, 2, heights.size)

    def _rows(self, parts: Floats) -> Floats:
        history, peaks = self._history, self._peaks
        places = range(history.times.size if history.changes else 1)
        rates, failed = (np.array(own) for own in zip(*(self._at_heights(k, parts) for k in places), strict=True))
        hazard = peaks.hazard(rates, failed, history.times, history.marks, self._factor)
        crossings = self._factor * peaks.crossing_rate(rates * (failed < 0.9), failed)
        standing = self._factor * np.maximum.accumulate((failed @ peaks.chances).sum(axis=2), axis=0)
        bound = np.maximum((standing + cumulative(crossings, history.times))[history.marks], -np.expm1(-hazard))
        return passage_rows(
            hazard, np.broadcast_to(crossings, (history.times.size, len(bound.T)))[history.marks], bound
        )

    def measure(self, u: Floats) -> Floats:
        """Return the rows of each part, in blocks that keep the arrays small."""
        size = max(_BLOCK // self._peaks.heights.size // self._history.times.size, 40)
        parts = u * ~self.fluctuating[:, None]
        return np.hstack([self._rows(parts[:, start : start + size]) for start in range(0, u.shape[1], size)])

    def _in_one_burst(self, k: int, points: Floats) -> Floats:
        """Return the probability of failing while the slow processes stay at each point."""
        index, speed = self._given_slow(k, points)
        stay = min(float(self._peaks.durations[0]) / 3, float(self._history.times[-1]))
        return np.asarray(-np.expm1(special.log_ndtr(index) - stay * speed * np.exp(-0.5 * index.clip(0) ** 2)))

    def _along_axis(self, k: int, part: Floats) -> tuple[float, Floats]:
        """Return the mean of `_in_one_burst` over the slow processes' axis, and the point that adds most to it."""
        points = part[:, None] + np.outer(self._axis, np.append(self._peaks.heights, -self._peaks.heights))
        terms = self._in_one_burst(k, points) * np.tile(self._peaks.chances, 2)
        return float(terms.sum()), points[:, terms.argmax()]

    def _off_axis(self, k: int, part: Floats, turn: bool) -> float:
        """Return the mean of `_in_one_burst` over all slow processes, over that along their axis, which may `turn`."""

        def chance(v: Floats) -> Floats:
            points = np.repeat(part[:, None], v.shape[1], axis=1)
            points[self._slow] = v
            return self._in_one_burst(k, points)

        hints = np.vstack([self._along_axis(k, part)[1], self._history.hints(np.array([k]))])[:, self._slow]
        found = integrate(chance, hints, Effort(self._request.seed, cov=0.03, batch=2000))
        if turn:
            centre = np.zeros(part.size)
            centre[self._slow] = found.mixture.bells[int(found.mixture.shares.argmax())].centre
            self._follow(np.vstack([centre, self._axis]))
        along = self._along_axis(k, part)[0]
        return float(found.mean[0]) / along if along and found.cov[0] < UNCERTAIN_COV else math.nan

    def calibrate(self, part: Floats) -> None:
        """Choose the axis, the corrections for curvature and the number of heights for the part likeliest to fail."""
        part, history, reasons = part * ~self.fluctuating, self._history, []
        worst, usual = np.argsort(history.betas, kind="stable")[[0, history.times.size // 4]].tolist()
        if self._slow.sum() > 1:
            factors = self._off_axis(worst, part, turn=True), self._off_axis(usual, part, turn=False)
            self._factor = factors[0] if abs(math.log(factors[0])) > 0.08 else 1.0
            if not 1 / 1.4 < factors[1] / factors[0] < 1.4 or not 0.2 < self._factor < 8:
                reasons.append("The limit state is far from linear in the slow processes")
        if self._fast.fluctuating.sum() > 1:
            self._fast.calibrate(self._along_axis(worst, part)[1])
        if not self._settle_heights(worst, part):
            reasons.append("The limit state changes abruptly with the slow processes")
        gaps = _gaps(self._frequencies * (np.abs(history.hints()).max(axis=0) > 0.1))[0]
        if (gaps > _THIRD_SCALE).sum() > 1:
            reasons.append("The processes have three or more time scales")
        self.notices = inaccuracy(reasons) or self._fast.notices

    def _settle_heights(self, k: int, part: Floats) -> bool:
        """Take the fewest heights that give this part the hazard that more do; tell whether there are such."""
        hazards, ends = [], self._history.times[[0, -1]]
        for self._solved in _SOLVED_HEIGHTS:
            rates, failed = self._at_heights(k, part[:, None])
            hazard = self._peaks.hazard(rates[None], failed[None], ends, np.array([1]), 1.0)
            hazards.append(math.log(min(max(hazard.item(), 1e-300), 5.0)))
        errors = np.maximum.accumulate(np.abs(np.array(hazards[::-1]) - hazards[-1]))[::-1]
        self._solved = _SOLVED_HEIGHTS[int((errors < 0.05).argmax())]
        return bool(errors[-2] < 0.25)
