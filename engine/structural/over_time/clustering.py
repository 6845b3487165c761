"""Crossings of a slow process plus a fast one come in bursts, and only a burst's first crossing is a first passage.

Peaks of the standard slow process A of the height a come at the rate r_A a exp(-a²/2), with r_A = ω_A / 2π. Near one,
A = a cos(ω_A τ), and the fast process B crosses what is left to failure N(a) times on average. So bursts come at

    r = r_A ∫ a exp(-a²/2) (1 - exp(-N(a))) da

That is Rice's rate where N is small, and that of A alone where B is weak. A burst may also be under way at
time 0. Both are tabulated for a plane limit state, and corrected at a few parts by the true one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, special

from engine.base.arrays import Floats
from engine.structural.sampling.lines import first_crossing

SEPARATION = 2.0
"""Processes whose frequencies differ by less than this factor have one time scale."""
_LEVELS = np.linspace(0.5, 12.5, 25)
_PHASES = (np.arange(24) + 0.5) / 24
_DEPTHS = np.union1d(np.linspace(0, 1, 150), np.geomspace(1e-5, 0.05, 50))[::-1]
"""Heights of A from -6 (at 1) to the one that fails alone (at 0); dense there, for a weak B."""


def _heights(top: float) -> Floats:
    return np.asarray(top - (top + 6) * _DEPTHS)


@dataclass(frozen=True)
class _Peaks:
    """For rising heights of A, the rate of B's crossings at that height, and their number during a peak of it."""

    level: float
    heights: Floats
    rates: Floats
    crossings: Floats

    @classmethod
    def of(cls, level: float, heights: Floats, left: Floats, omega: float, quick: float) -> "_Peaks":
        """`left` is how far B is from failure at each height, in its standard deviations."""
        left = np.minimum.accumulate(np.minimum(left, 40.0))
        # Beyond this phase B has 5 more standard deviations to go.
        lowest = np.interp(-left - 5, -left, heights)
        reach = np.arccos(np.clip(lowest / np.maximum(heights, 1e-9), -1, 1))
        around = np.interp(heights[:, None] * np.cos(reach[:, None] * _PHASES**2), heights, left)
        crossings = quick / omega / math.pi * reach * (np.exp(-0.5 * around**2) * 2 * _PHASES).mean(axis=1)
        return cls(level, heights, quick / (2 * math.pi) * np.exp(-0.5 * left**2), crossings)

    def bursts(self) -> float:
        """Return the share of A's peaks that hold a burst, given that none is under way."""
        peaks = np.maximum(self.heights, 0) * np.exp(-0.5 * self.heights**2) * -np.expm1(-self.crossings)
        share = float(np.trapezoid(peaks, self.heights)) + math.exp(-0.5 * max(float(self.heights[-1]), 0.0) ** 2)
        return share / max(1 - self.first_burst(1e100), 0.05)

    def first_burst(self, time: float) -> float:
        """Return the probability of a crossing by `time` in a burst that began before 0."""
        hit = np.exp(-0.5 * self.heights**2) * -np.expm1(-np.minimum(self.rates * time, self.crossings / 2))
        hit *= -np.expm1(-self.crossings / 2)
        return float(np.trapezoid(hit, self.heights) / math.sqrt(2 * math.pi) + special.ndtr(-self.heights[-1]))


class Bursts:
    """The share of crossings that start a burst, against the level, for one split into slow and `fast` processes."""

    def __init__(self, normal: Floats, frequencies: Floats, fast: Floats) -> None:
        self._slow, self._fast = (max(float(np.linalg.norm(normal * own)), 1e-3) for own in (1 - fast, fast))
        self._ways = normal * (1 - fast) / self._slow, normal * fast / self._fast
        self._omega, self._quick = (float(np.linalg.norm(way * frequencies)) for way in self._ways)
        self._planes = [self._plane(level) for level in _LEVELS.tolist()]
        self._log_share = np.log([self._share(peaks) for peaks in self._planes])
        self._true: list[tuple[_Peaks, _Peaks, float]] = []

    @property
    def _speed(self) -> float:
        return math.hypot(self._slow * self._omega, self._fast * self._quick)

    def _plane(self, level: float) -> _Peaks:
        heights = _heights(min(level / self._slow, level + 6))
        return _Peaks.of(level, heights, (level - self._slow * heights) / self._fast, self._omega, self._quick)

    def _share(self, peaks: _Peaks) -> float:
        # Peaks describe A only where it is high. Where it need not be, the crossings do not cluster.
        likeliest = peaks.level * self._slow
        if likeliest < 1.5 and np.interp(likeliest, peaks.heights, peaks.crossings) < 0.3:
            return 1.0
        return min(max(self._omega * peaks.bursts() / self._speed * math.exp(0.5 * peaks.level**2), 1e-30), 1.0)

    def learn(self, g: Callable[[Floats], Floats], level: float, speed: float) -> None:
        """Note how one part's true limit state `g`, of the processes alone, differs from a plane at its `level`.

        In a burst B is far higher than at the design point, where the slope in A may be another.
        """
        if not _LEVELS[0] < level < _LEVELS[-1] or self._share(plane := self._plane(level)) > 0.9:
            return
        slow, fast = (way[:, None] for way in self._ways)
        heights = _heights(min(float(first_crossing(g, 0 * slow, slow, g(0 * slow))[0]), level + 6))
        at_rest = g(slow * heights)
        left = np.where(at_rest <= 0, 0.0, first_crossing(g, slow * heights, fast, at_rest))
        self._true.append((_Peaks.of(level, heights, left, self._omega, self._quick), plane, self._speed / speed))
        self._true.sort(key=lambda known: known[0].level)

    def _correction(self, levels: Floats, ratios: list[float]) -> Floats:
        known = [true.level for true, _, _ in self._true]
        return np.asarray(np.interp(levels, known, np.log(np.maximum(ratios, 1e-300))) if known else 0.0)

    def share(self, levels: Floats) -> Floats:
        """Return the share of the crossings of these levels that are the first of a burst."""
        ratios = [true.bursts() / plane.bursts() * slower for true, plane, slower in self._true]
        return np.exp(np.minimum(np.interp(levels, _LEVELS, self._log_share) + self._correction(levels, ratios), 0))

    def first_burst(self, levels: Floats, time: float) -> Floats:
        """Return the probability of a crossing by `time` in a burst that began before 0."""
        chances = np.log([max(peaks.first_burst(time), 1e-300) for peaks in self._planes])
        ratios = [true.first_burst(time) / plane.first_burst(time) for true, plane, _ in self._true]
        plane = interpolate.PchipInterpolator(_LEVELS, chances)(levels.clip(_LEVELS[0], _LEVELS[-1]))
        return np.where((levels < _LEVELS[-1]) & (time > 0), np.exp(plane + self._correction(levels, ratios)), 0.0)


def time_scales(normal: Floats, frequencies: Floats, level: float) -> list[Bursts]:
    """Return each split into slow and fast processes that makes crossings of `level` cluster, the strongest first."""
    rates = np.unique(frequencies[np.abs(normal) > 1e-3])
    splits = [
        Bursts(normal, frequencies, (frequencies >= rate) / 1.0)
        for rate in rates[1:][rates[1:] > SEPARATION * rates[:-1]]
    ]
    shares = [float(split.share(np.array(level))) for split in splits]
    return [splits[k] for k in np.argsort(shares).tolist() if shares[k] < 0.95]
