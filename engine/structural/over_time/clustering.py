"""Crossings of a fast process on a slow one come in bursts, and only a burst's first crossing is a first passage.

Peaks of the standard slow process A of the height a come at the rate r a exp(-a²/2), with r = ω / 2π, and so do
troughs. Near one, A = a cos(ω τ), and the fast processes cross into failure N(a) times on average. So bursts come at

    r ∫ a exp(-a²/2) (1 - exp(-N(a))) da

That is Rice's rate where N is small, and that of A alone where the fast ones are weak. A burst may also be under way
at time 0.

Arrays have the axes time, part, side and height. The two sides are the peaks and the troughs.
"""

import math

import numpy as np
from scipy import special

from engine.base.arrays import Floats, Ints

_RAREST = 8.0
"""Peaks are followed until the horizon holds as few as one cycle holds of this height."""
_USUAL = 1.5
_CERTAIN = 1e3
"""A number of crossings that leaves no chance of survival."""


def cumulative(rates: Floats, times: Floats) -> Floats:
    """Integrate a rate over time, its logarithm running straight. A single row holds at all times."""
    times = times.reshape(-1, *[1] * (rates.ndim - 1))
    if len(rates) == 1:
        return rates * times
    steps = mean_between(rates[:-1], rates[1:]) * np.diff(times, axis=0)
    return np.concatenate([np.zeros_like(steps[:1]), steps.cumsum(axis=0)])


def mean_between(first: Floats, second: Floats) -> Floats:
    """Return the mean over an interval of a rate whose logarithm runs straight between these two values."""
    high, low = np.maximum(first, second), np.minimum(first, second)
    fall = np.log(np.clip(low / np.maximum(high, 1e-300), 1e-300, 1 - 1e-15))
    return np.asarray(high * np.expm1(fall) / fall)


class Peaks:
    """The peaks and troughs of a slow process of the angular frequency `omega`, in `count` classes of height."""

    def __init__(self, omega: float, horizon: float, count: int) -> None:
        self.highest = math.sqrt(_RAREST**2 + 2 * math.log1p(omega * horizon / (2 * math.pi)))
        edges = np.linspace(0, self.highest, count + 1)
        self.omega, self.heights, self._width = omega, (edges[1:] + edges[:-1]) / 2, self.highest / count
        self.chances = -np.diff(special.ndtr(-edges))
        self._peak_rates = omega / (2 * math.pi) * -np.diff(np.exp(-0.5 * edges**2))
        self._stays = -2 / omega * np.diff(np.arccos(np.minimum(edges[:, None] / self.heights, 1)), axis=0)
        """The time spent in each class during a peak of each height."""
        self.durations = math.sqrt(2 * math.pi) / omega / np.maximum(self.heights, 1.0)
        """The mean length of an excursion above each height."""

    def _as_a_peak_meets(self, values: Floats, times: Floats) -> Floats:
        """Average over an excursion's length, as one peak outlasts a short season. A steady rise does not lag."""
        if (values[1:] >= 0.999 * values[:-1]).all():
            return values
        totals, starts = cumulative(values, times), np.maximum(times[:, None] - self.durations, 0.0)
        places = np.interp(starts, times, np.arange(times.size)).clip(max=times.size - 1 - 1e-9)[:, None, None, :]
        before, after = (np.take_along_axis(totals, places.astype(int) + k, axis=0) for k in (0, 1))
        lengths = np.maximum(times[:, None] - starts, 1e-300)[:, None, None, :]
        means = (totals - before - (after - before) * (places % 1)) / lengths
        means[0] = values[0]
        return np.asarray(np.maximum(means, np.minimum.accumulate(values[::-1], axis=0)[::-1]))

    def hazard(self, rates: Floats, failed: Floats, times: Floats, marks: Ints, factor: float) -> Floats:
        """Return each part's cumulative hazard at the places `marks` among the `times`.

        At each height, `rates` is that of the fast processes' crossings, and `failed` the probability of being failed.
        `factor` multiplies the frequency of the heights that matter.
        """
        # Crossings that come at any usual height do not cluster.
        steady = rates[..., self.heights < _USUAL].min(axis=(2, 3))
        rates = np.maximum(rates - steady[:, :, None, None], 0.0)
        with np.errstate(divide="ignore"):
            standing = np.minimum(-np.log1p(-failed), _CERTAIN)
        crossings = self._as_a_peak_meets(rates, times) @ self._stays
        always = standing[..., self.heights < _USUAL].min(axis=(2, 3), keepdims=True)
        carried = np.maximum.accumulate(self._as_a_peak_meets(np.maximum(standing - always, 0), times), axis=3)
        # The fast and the slow process carry a part into failure, and their speeds add as squares.
        bursts = -np.expm1(-np.sqrt(np.square(crossings) + np.square(carried))) @ self._peak_rates
        halves = np.maximum.accumulate(crossings, axis=0) / 2
        clustered, worst = -np.expm1(-halves), np.maximum.accumulate(standing, axis=0)
        under_way = (-np.expm1(-standing - crossings / 2 * -np.expm1(-crossings / 2)) @ self.chances).sum(axis=2)
        later = cumulative(factor * bursts.sum(axis=2) / np.maximum(1 - under_way, 0.05) + steady, times)[marks]
        own = marks if len(rates) > 1 else slice(None)
        so_far = np.minimum(cumulative(rates, times)[marks], halves[own]) * clustered[own]
        first = (-np.expm1(-worst[own] - so_far) @ self.chances).sum(axis=2)
        with np.errstate(divide="ignore"):
            return np.asarray(np.maximum.accumulate(later - factor * np.log1p(-np.minimum(first, 1.0)), axis=0))

    def crossing_rate(self, rates: Floats, failed: Floats) -> Floats:
        """Return the rate of all out-crossings, by the fast processes and by the slow one."""
        carried = self.omega / math.sqrt(2 * math.pi) * np.gradient(failed, self._width, axis=3)
        return np.asarray((np.hypot(rates, carried) @ self.chances).sum(axis=2))
