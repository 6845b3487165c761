"""Tables of a cumulative hazard that follow its steps, kinks and tails, whatever the scale and spread of the life."""

import math

import numpy as np

from engine.base.arrays import Floats
from engine.base.deadline import check_deadline
from engine.base.errors import AnalysisError
from engine.probability.survival import CumulativeHazard

FLOOR, CEILING = 1e-100, 700.0
"""The range of a tabulated cumulative hazard. Below it nothing has failed, and above it everything has."""

_FIRST, _LAST = 1e-15, 1e16
_NARROWEST = 4e-13
_MAX_CELLS = 6000
_QUARTERS = np.array([[0.25], [0.75]])
_LEVELS = np.concatenate(
    [np.arange(-45, -3, 0.6), 2 * np.log(np.arange(0.24, 6.5, 0.12)), np.log(np.geomspace(45, CEILING, 20))]
)
"""Values of ln H, between two of which the probabilities of failure and of survival change smoothly."""


def _parabolas(heights: Floats) -> tuple[Floats, Floats, Floats]:
    """The start, rise and bend of the parabolas through three rows of heights. The bend is kept from turning back."""
    start, middle, end = heights
    rise = end - start
    return start, rise, np.clip(2 * (start + end) - 4 * middle, -np.abs(rise), np.abs(rise))


def _tolerance(heights: Floats) -> Floats:
    """The error allowed in ln H: 1e-4 in the body of the distribution, and more far out in its tails."""
    nearest = np.clip(0.0, heights[0], heights[2])
    return np.asarray(1e-4 * (1 + (nearest / 12) ** 4 + (np.exp(nearest) / 15) ** 4))


def _cells(hazard: CumulativeHazard) -> tuple[Floats, Floats]:
    """Halve cells of ln t until a parabola fits ln H in each; return their starts, and ln H at three points."""

    def height(log_times: Floats) -> Floats:
        return np.log(np.clip(hazard(np.exp(log_times).ravel()), FLOOR, CEILING)).reshape(log_times.shape)

    knots = np.linspace(math.log(_FIRST), math.log(_LAST), 81)
    first = height(knots)
    starts, width, heights = knots[:-2:2], knots[2] - knots[0], np.array([first[:-2:2], first[1::2], first[2::2]])
    settled, count = [], 0
    while starts.size:
        check_deadline()
        if (count := count + starts.size) > _MAX_CELLS:
            message = "The life of a standby or repaired block has too many steps to follow. Use fewer fixed lives."
            raise AnalysisError(message, "diagram")
        early, late = found = height(starts + width * _QUARTERS)
        start, rise, bend = _parabolas(heights)
        error = np.abs(start + _QUARTERS * (rise + bend * (_QUARTERS - 1)) - found).max(axis=0)
        rough = np.tile((error > _tolerance(heights)) & (width > _NARROWEST), 2)
        width /= 2
        starts = np.concatenate([starts, starts + width])
        heights = np.hstack([[heights[0], early, heights[1]], [heights[1], late, heights[2]]])
        settled.append((starts[~rough], heights[:, ~rough]))
        starts, heights = starts[rough], heights[:, rough]
    starts, heights = np.concatenate([each[0] for each in settled]), np.hstack([each[1] for each in settled])
    order = np.argsort(starts)
    return starts[order], np.maximum.accumulate(heights[:, order].T.ravel()).reshape(-1, 3).T


class HazardTable:
    """A cumulative hazard H as piecewise parabolas of ln H over ln t. A step is placed to 12 digits."""

    def __init__(self, hazard: CumulativeHazard) -> None:
        self._starts, heights = _cells(hazard)
        self._widths = np.diff(self._starts, append=math.log(_LAST))
        self._start, self._rise, self._bend = _parabolas(heights)
        self._at_zero = min(float(hazard(np.zeros(1))[0]), CEILING)
        self._log_times = (self._starts + np.array([[0.0], [0.5], [1.0]]) * self._widths).T.ravel()
        self._heights = heights.T.ravel()
        changing = (self._rise[::2] + self._rise[1::2]) > 1e-9
        pairs = np.append(self._starts[::2], math.log(_LAST))
        edges = np.exp(pairs[np.append(changing, False) | np.append(False, changing)])
        self.breaks: Floats = np.union1d(edges, self.times_at(np.exp(_LEVELS)))
        """The times between which the distribution is smooth enough for Simpson's rule."""

    def times_at(self, cumulative: Floats) -> Floats:
        """The rough times at which the cumulative hazard reaches the given values."""
        return np.asarray(np.exp(np.interp(np.log(cumulative), self._heights, self._log_times)))

    def __call__(self, times: Floats) -> Floats:
        log_times = np.log(np.clip(times, _FIRST, _LAST))
        cell = np.maximum(self._starts.searchsorted(log_times, side="right") - 1, 0)
        share = (log_times - self._starts[cell]) / self._widths[cell]
        found: Floats = np.exp(self._start[cell] + share * (self._rise[cell] + self._bend[cell] * (share - 1)))
        found[found < 1.01 * FLOOR] = 0.0
        early = times < _FIRST
        found[early] = self._at_zero + (found[early] - self._at_zero) * (times[early] / _FIRST)
        return found
