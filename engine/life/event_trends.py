"""How the rate of recurrent events changes with age: a robust Laplace test, and the Crow-AMSAA power law."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize, special

from engine.base.arrays import Floats
from engine.base.model import Model, finite
from engine.life.event_histories import Histories

_SLICES = 16
_SLICE_FREEDOM = 2 * (_SLICES - 1) ** 2 / (3 * _SLICES - 4)  # of a variance from successive differences
_FEWEST_UNITS = 3
_FEWEST_EVENTS = 4
_SHAPES = (1e-3, 1e3)


class BoundedValue(Model):
    """An estimate with its two-sided confidence interval."""

    value: float | None
    """The estimate, in the unit of the quantity; null if it is beyond the range of numbers."""
    lower: float | None
    """The lower confidence bound, in the unit of the estimate."""
    upper: float | None
    """The upper confidence bound, in the unit of the estimate; null if it is open."""


class RateTrend(Model):
    """The Laplace test of a constant rate in each unit, against a rate that rises or falls with age."""

    direction: Literal["increasing", "decreasing", "none"]
    """The trend of the rate; `none` unless `p_value` is below 1 − `confidence`."""
    statistic: float
    """The Laplace statistic, divided by the root of `dispersion`; dimensionless, and above 0 for a rising rate."""
    p_value: float
    """The two-sided p-value of `statistic` by Student's t, from 0 to 1."""
    laplace: float
    """The classical Laplace statistic, which is standard normal only for events that come independently."""
    dispersion: float
    """The variance of the statistic over that for independent events, from 1. Clusters of events raise it."""


class PowerLaw(Model):
    """The Crow-AMSAA model: a unit expects coefficient · t^shape = (t / scale)^shape events by the age t."""

    shape: BoundedValue
    """The exponent β, dimensionless: above 1 the rate rises with age, and below 1 it falls."""
    scale: BoundedValue
    """The age by which one event is expected, in the events' unit of time."""
    coefficient: float | None
    """The coefficient λ = scale^−shape, in events per unit of time raised to the shape."""
    final_rate: BoundedValue
    """The rate of one unit at the greatest observed age, in events per unit of time."""


@dataclass(frozen=True)
class Scatter:
    """A variance relative to that of a Poisson process, and the degrees of freedom of its estimate."""

    ratio: float
    freedom: float

    @property
    def p_value(self) -> float:
        """The probability of so much scatter in a Poisson process."""
        return float(special.chdtrc(self.freedom, self.ratio * self.freedom))

    def quantile(self, confidence: float) -> float:
        """The half-width of an interval, in standard errors of a Poisson process; never below the normal one."""
        level = 0.5 + confidence / 2
        return max(float(special.stdtrit(self.freedom, level)) * math.sqrt(self.ratio), float(special.ndtri(level)))


def scatter_in_time(histories: Histories, weights: Floats) -> Scatter:
    """Measure how events cluster, within units or across them, with a weight for each event.

    Each unit's observed time is cut into equal slices, which are pooled. Differences between neighbours are blind to a
    smooth trend.
    """
    slices = np.minimum((histories.positions() * _SLICES).astype(np.int64), _SLICES - 1)
    variance = float(np.square(np.diff(np.bincount(slices, weights, _SLICES))).mean()) / 2
    return Scatter(variance * _SLICES / (float(weights @ weights) or 1.0), _SLICE_FREEDOM)


def scatter_between_units(scores: Floats, variances: Floats) -> Scatter | None:
    """Measure the sandwich variance of a sum of the units' scores, against the sum of their Poisson `variances`."""
    if not (total := float(variances.sum())) > 0:
        return None
    shares = variances / total
    if (units := 1 / float(shares @ shares)) < _FEWEST_UNITS - 0.5:
        return None
    left = scores - shares * scores.sum()
    return Scatter(float((left**2 / (1 - shares)).sum()) / total, units - 1)


def widest(confidence: float, *scatters: Scatter | None) -> float:
    """The largest of the half-widths that the measures of scatter call for, in Poisson standard errors."""
    return max(scatter.quantile(confidence) for scatter in scatters if scatter)


def log_bounds(log_value: float, width: float) -> BoundedValue:
    """An estimate and its bounds, from its logarithm and the half-width of the logarithm's interval."""
    value, lower, upper = np.exp(log_value + width * np.array([0, -1, 1])).tolist()
    return BoundedValue(value=finite(value), lower=finite(lower), upper=finite(upper))


def _cautious(statistic: float, *scatters: Scatter | None) -> tuple[float, float]:
    """The highest two-sided p-value of a Poisson process's standard normal statistic, and the dispersion for it."""
    return max(
        (2 * float(special.stdtr(each.freedom, -abs(statistic) / math.sqrt(each.ratio))), each.ratio)
        for each in (Scatter(1.0, 1e12), *scatters)
        if each and each.ratio >= 1
    )


def laplace_test(histories: Histories, confidence: float) -> RateTrend | None:
    """Test for a trend, given each unit's number of events, so that units may differ in rate and in their windows."""
    if histories.time.size < _FEWEST_EVENTS:
        return None
    lengths, middles = histories.end - histories.start, (histories.start + histories.end) / 2
    means = histories.over_windows(lengths * middles) / histories.exposures
    squares = lengths**2 / 12 + (middles - means[histories.owner]) ** 2
    variances = histories.over_windows(lengths * squares) / histories.exposures
    scores = histories.over_events(histories.time - means[histories.unit])
    laplace = float(scores.sum()) / math.sqrt(float(histories.counts @ variances))
    p_value, dispersion = _cautious(
        laplace,
        scatter_in_time(histories, np.sqrt(variances)[histories.unit]),
        scatter_between_units(scores, histories.counts * variances),
    )
    return RateTrend(
        direction="none" if p_value >= 1 - confidence else "increasing" if laplace > 0 else "decreasing",
        statistic=laplace / math.sqrt(dispersion),
        p_value=p_value,
        laplace=laplace,
        dispersion=dispersion,
    )


def bend_p_value(histories: Histories) -> float:
    """Test a constant rate in each unit against one with a hump or a trough, as cautiously as the trend.

    The score is the second Legendre polynomial of each event's position, of the mean 0 and the variance 1.
    """
    if (events := histories.time.size) < _FEWEST_EVENTS:
        return 1.0
    scores = histories.over_events(math.sqrt(5) * (6 * (histories.positions() - 0.5) ** 2 - 0.5))
    scatters = scatter_in_time(histories, np.ones(events)), scatter_between_units(scores, histories.counts)
    return _cautious(float(scores.sum()) / math.sqrt(events), *scatters)[0]


def _log_age_moments(histories: Histories, shape: float) -> tuple[Floats, Floats, Floats]:
    """For each window, the power law's expected events, and the mean and variance of their ln age.

    Ages are shares of the greatest. Within a window, ln(end / age) is a truncated exponential variable.
    """
    log_end = np.log(histories.end / histories.end.max())
    x = np.minimum(shape * np.log1p((histories.end - histories.start) / histories.start), 700.0)
    mean = np.where(x < 1e-3, x / 2 - x**2 / 12, 1 - x / np.expm1(x))
    variance = np.where(x < 1e-3, x**2 / 12, 1 - (x / 2 / np.sinh(x / 2)) ** 2)
    return np.exp(shape * log_end) * -np.expm1(-x), log_end - mean / shape, variance / shape**2


def power_law(histories: Histories, confidence: float) -> PowerLaw | None:
    """Fit the Crow-AMSAA model by maximum likelihood; None if the likelihood has no maximum."""
    events, oldest = histories.time.size, float(histories.end.max())
    if events < 2 or histories.time.min() <= 0:
        return None
    logs = np.log(histories.time) - math.log(oldest)
    observed = float(logs.mean())

    def score(log_shape: float) -> float:
        expected, means, _ = _log_age_moments(histories, math.exp(log_shape))
        return observed - float(expected @ means / expected.sum())

    low, high = map(math.log, _SHAPES)
    if not score(low) > 0 > score(high):
        return None
    shape = math.exp(optimize.brentq(score, low, high, xtol=1e-13))
    expected, means, variances = _log_age_moments(histories, shape)
    log_total = math.log(events / float(expected.sum()))  # of the events that one unit expects by the greatest age
    expected *= events / expected.sum()
    information = float(expected @ (variances + (means - observed) ** 2))
    clustering = scatter_in_time(histories, np.ones(events))

    def width(by_count: float, by_shape: float) -> float:
        """The half-width for a quantity with these slopes in ln(events) and in the shape, which are uncorrelated."""
        level, tilt = by_count / events, by_shape / information
        at_windows = level + tilt * (means - observed)
        scores = histories.over_events(level + tilt * (logs - observed)) - histories.over_windows(expected * at_windows)
        poisson = histories.over_windows(expected * (at_windows**2 + tilt**2 * variances))
        return math.sqrt(poisson.sum()) * widest(confidence, clustering, scatter_between_units(scores, poisson))

    log_scale, drift = math.log(oldest) - log_total / shape, -observed - 1 / shape
    return PowerLaw(
        shape=log_bounds(math.log(shape), width(0, 1 / shape)),
        scale=log_bounds(log_scale, width(-1 / shape, log_total / shape**2 - drift / shape)),
        coefficient=finite(float(np.exp(-shape * log_scale))) or None,
        final_rate=log_bounds(log_total + math.log(shape / oldest), width(1, -observed)),
    )
