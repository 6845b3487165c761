"""Crossings of a slow process plus a fast one come in bursts, and only a burst's first crossing is a first passage.

The margin is s A + f B with s² + f² = 1, for standard processes A (slow) and B (fast). Peaks of A of the height a come
at the rate r_A a exp(-a²/2). Near one, A = a cos(ω_A τ), and B crosses N(a) times on average. So bursts come at

    r = r_A ∫ a exp(-a²/2) (1 - exp(-N(a))) da

with r_A = ω_A / 2π. That is Rice's rate where N is small, and that of A alone where f is.
A is also already somewhere at time 0, which adds the first burst.
"""

import math

import numpy as np
from scipy import interpolate, special

from engine.base.arrays import Floats

SEPARATION = 2.0
"""Processes whose frequencies differ by less than this factor have one time scale."""
_LEVELS = np.linspace(0.5, 12.5, 25)
_PHASES = (np.arange(24) + 0.5) / 24


class Bursts:
    """The share of crossings that start a burst, against the level, for one split into slow and fast processes."""

    def __init__(self, normal: Floats, frequencies: Floats, fast: Floats) -> None:
        self._shares = [max(float(np.linalg.norm(normal * own)), 1e-3) for own in (1 - fast, fast)]
        self._omegas = [
            max(float(np.linalg.norm(normal * own * frequencies)) / share, float(frequencies[own > 0].min()))
            for own, share in zip((1 - fast, fast), self._shares, strict=True)
        ]
        rice = math.hypot(*np.multiply(self._shares, self._omegas)) / (2 * math.pi) * np.exp(-0.5 * _LEVELS**2)
        rates = np.array([self._rate(level) for level in _LEVELS.tolist()])
        self._log_share = np.log(np.clip(rates / rice, 1e-30, 1.0))

    def _heights(self, level: float) -> tuple[Floats, Floats, Floats]:
        """Return heights of A up to the one that fails alone, and at each the fast rate and the crossings in a peak."""
        (slow, fast), (omega, quick) = self._shares, self._omegas
        top = min(level / slow, level + 6)
        heights = np.linspace(max(min(top - 9 * fast / slow, level * slow - 5 * fast), -6.0), top, 120)
        left = (level - slow * heights) / fast
        # Beyond this phase the fast process has 5 more standard deviations to go.
        reach = np.arccos(np.clip(1 - 5 * fast / (slow * np.maximum(heights, 1e-9)), -1, 1))
        lefts = (level - slow * heights[:, None] * np.cos(reach[:, None] * _PHASES**2)) / fast
        crossings = quick / omega / math.pi * reach * (np.exp(-0.5 * lefts**2) * 2 * _PHASES).mean(axis=1)
        return heights, quick / (2 * math.pi) * np.exp(-0.5 * left**2), crossings

    def _rate(self, level: float) -> float:
        heights, _, crossings = self._heights(level)
        peaks = np.maximum(heights, 0) * np.exp(-0.5 * heights**2) * -np.expm1(-crossings)
        (slow, fast), (omega, quick) = self._shares, self._omegas
        bursts = omega / (2 * math.pi) * (float(np.trapezoid(peaks, heights)) + math.exp(-0.5 * heights[-1] ** 2))
        # Peaks describe A only where it is high. Where it need not be, the crossings do not cluster.
        crowded = float(np.interp(level * slow, heights, crossings)) > 0.3
        rice = math.hypot(slow * omega, fast * quick) / (2 * math.pi) * math.exp(-0.5 * level**2)
        return bursts if level * slow > 1.5 or crowded else rice

    def share(self, levels: Floats) -> Floats:
        """Return the share of the crossings of these levels that are the first of a burst."""
        return np.asarray(np.exp(np.interp(levels, _LEVELS, self._log_share)))

    def first_burst(self, levels: Floats, time: float) -> Floats:
        """Return the probability of a crossing by `time` in the swing of the slow process that is under way at 0."""
        chances = []
        for level in _LEVELS.tolist():
            heights, rates, crossings = self._heights(level)
            hit = np.exp(-0.5 * heights**2) * -np.expm1(-np.minimum(rates * time, crossings / 2))
            chances.append(np.trapezoid(hit, heights) / math.sqrt(2 * math.pi) + special.ndtr(-heights[-1]))
        curve = interpolate.PchipInterpolator(_LEVELS, np.log(np.maximum(chances, 1e-300)))
        return np.where(levels < _LEVELS[-1], np.exp(curve(levels.clip(_LEVELS[0], _LEVELS[-1]))), 0.0)


def time_scales(normal: Floats, frequencies: Floats, level: float) -> list[Bursts]:
    """Return each split into slow and fast processes that makes crossings of `level` cluster, the strongest first."""
    rates = np.unique(frequencies[np.abs(normal) > 1e-3])
    splits = [
        Bursts(normal, frequencies, (frequencies >= rate) / 1.0)
        for rate in rates[1:][rates[1:] > SEPARATION * rates[:-1]]
    ]
    shares = [float(split.share(np.array(level))) for split in splits]
    return [splits[k] for k in np.argsort(shares).tolist() if shares[k] < 0.95]
