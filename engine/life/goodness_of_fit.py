"""How well a fitted distribution follows life data: the probability plot, and the measures of fit."""

import math

import numpy as np

from engine.base.arrays import Column, Floats
from engine.base.model import Model
from engine.life.composite_families import Composite
from engine.life.families import Family, LocationScale, ShiftedWeibull
from engine.life.lack_of_fit import ALARM, fit_p_value
from engine.life.maximum_likelihood import Peak
from engine.life.nonparametric import Ranks, has_intervals, positions
from engine.life.observations import FAILED, LifeData

_MAX_POINTS = 500


class ProbabilityPlot(Model):
    """A probability plot of up to 500 points. On paper with the axes x and y, a good fit is a straight line."""

    time: Column
    """The time of each plotted failure, in the caller's unit of time."""
    failed: Column
    """The empirical share failed, from 0 to 1: by rank, or by Turnbull's estimate for data with intervals."""
    fitted: Column
    """The share failed under the fitted distribution, from 0 to 1."""
    x: Column
    """The paper's time axis: the natural logarithm of the time, less the location for `weibull_3`.

    For the normal, Gumbel and gamma distributions it is the time itself, in the caller's unit.
    """
    y: Column
    """The paper's probability axis: the dimensionless standardised quantile of `failed`, such as ln(−ln R).

    For the gamma distribution it is the fitted quantile, in the caller's unit of time.
    """


class Goodness(Model):
    """Measures of the goodness of fit."""

    largest_distance: float | None
    """The largest difference between the plot's `failed` and `fitted`, from 0 to 1; null without points."""
    r_squared: float | None
    """The squared correlation R² of the plot's x and y, from 0 to 1; null with fewer than three points."""
    anderson_darling: float | None
    """The Anderson-Darling statistic A², dimensionless; null for data with censoring or late entry."""
    p_value: float | None = None
    """The p-value of a likelihood-ratio test of the fit, for data with intervals or late entry; otherwise null.

    It is also null if the data are too few or too coarse to test.
    """


def _anderson_darling(data: LifeData, family: Family, theta: Floats) -> float | None:
    if (data.status != FAILED).any() or family.truncated:
        return None
    order, n = np.argsort(data.time), float(data.count.sum())
    survival, count = family.log_survival(theta[None], data.time[order])[0], data.count[order]
    twice_rank = 2 * count.cumsum() - count
    value = -n - float((count * (twice_rank * np.log(-np.expm1(survival)) + (2 * n - twice_rank) * survival)).sum()) / n
    return value if math.isfinite(value) else None


def judge(data: LifeData, family: Family, peak: Peak, ranks: Ranks) -> tuple[ProbabilityPlot, Goodness, bool]:
    """Make the probability plot and the goodness-of-fit measures, and say whether the fit is poor."""
    times, failed = positions(data, ranks, every_unit=peak.spread is None)
    shown = slice(None) if times.size <= _MAX_POINTS else np.linspace(0, times.size - 1, _MAX_POINTS).astype(np.int64)
    times, failed = times[shown], failed[shown]
    survival = family.log_survival(peak.theta[None], times)[0]
    if family.truncated and (data.entry > 0).all():  # the ranks know only of survival from the first entry on
        earlier = family.log_survival(peak.theta[None], data.entry.min(keepdims=True)).item()
        failed = -np.expm1(np.log1p(-failed) + earlier)
    paper = family.parts[0] if isinstance(family, Composite) else family
    if isinstance(paper, LocationScale):
        shift = family.location(peak.theta[None]).item() if isinstance(family, ShiftedWeibull) else 0.0
        x, y = paper.axis(times - shift), paper.standard(np.log1p(-failed))
    else:
        x, y = times, family.time_at(peak.theta[None], np.log1p(-failed))[0]
    drawn, fitted = np.isfinite(y), -np.expm1(survival)
    across, up = (axis[drawn] - axis[drawn].sum() / max(drawn.sum(), 1) for axis in (x, y))
    # Neither ranks nor Turnbull's estimate have a known scatter with intervals or late entry.
    by_likelihood = peak.spread is not None and (has_intervals(data) or family.truncated)
    goodness = Goodness(
        p_value=fit_p_value(data, family, peak.theta) if by_likelihood else None,
        largest_distance=float(np.abs(failed - fitted).max()) if times.size else None,
        r_squared=float((across @ up) ** 2 / size)
        if across.size > 2 and (size := (across @ across) * (up @ up)) > 0
        else None,
        anderson_darling=_anderson_darling(data, family, peak.theta),
    )
    # About the 1 % points where the parameters are estimated (Stephens); a fixed shape allows more.
    lenient = 1.0 if family.free.all() else 1.9
    if by_likelihood:
        poor = goodness.p_value is not None and goodness.p_value < 2 * ALARM
    elif goodness.anderson_darling is not None and np.unique(data.time).size > 0.8 * data.count.sum():  # ties raise A²
        poor = goodness.anderson_darling > 1.05 * lenient
    else:
        allowed = 1.2 * math.sqrt(lenient / data.failures) * failed.max(initial=0)
        poor = (goodness.largest_distance or 0) > allowed
    return ProbabilityPlot(time=times, failed=failed, fitted=fitted, x=x, y=y), goodness, bool(poor)
