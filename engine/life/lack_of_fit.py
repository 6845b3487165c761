"""Likelihood-ratio tests of a fitted life distribution, for any censoring and late entry."""

import math
from itertools import pairwise

import numpy as np
from scipy import optimize, special

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.life.families import Family, LocationScale, family_of
from engine.life.maximum_likelihood import Peak, maximise
from engine.life.observations import FAILED, RIGHT, LifeData

ALARM = 0.003
"""The p-value below which a check warns. A route has several, and together they should flag 1 % of sound data."""

_MOST_CELLS = 8


def ratio_p_value(gain: float, added: int, failures: float, locations: int | None) -> float:
    """The p-value of a `gain` in log-likelihood from `added` parameters.

    If the scale is estimated, `locations` is the larger model's number of other parameters. The gain is then turned
    into an F statistic, which is exact for a complete normal sample and keeps small samples from false alarms.
    """
    if locations is None:
        return float(special.chdtrc(added, 2 * max(gain, 0.0) / (1 + 1 / (3 * failures))))
    if (spare := failures - locations) < 1:
        return 1.0
    return float(special.fdtrc(added, spare, math.expm1(min(2 * max(gain, 0.0) / failures, 700.0)) * spare / added))


def shape_doubt(data: LifeData, name: str, shape: float, value: float | None = None) -> str | None:
    """Say so if the data contradict a `shape` that is held. `value` is the log-likelihood with it, if that is known."""
    try:
        value = maximise(family_of(name, data, shape)).value if value is None else value
        peak = maximise(family := family_of(name, data, None))
    except AnalysisError:
        return None
    return held_shape_doubt(family, peak, shape, value, data.failures)


def held_shape_doubt(free: Family, peak: Peak, shape: float, value: float, failures: float) -> str | None:
    """Compare the log-likelihood `value` of a held shape with the `peak` of a family whose shape is `free`."""
    spare = failures - peak.theta.size + 0.5  # Bartlett's correction, roughly
    if spare < 1 or special.chdtrc(1, 2 * max(peak.value - value, 0.0) * spare / failures) >= ALARM:
        return None
    found = free.parameters(peak.theta[None])["shape"].item()
    return f"The data contradict the shape {shape:g}; by themselves they give {found:.3g}."


def outlier_p_value(
    data: LifeData, family: LocationScale, peak: Peak, shape: float | None, x: Floats, row: int
) -> float:
    """Test whether one failure, the most extreme of all, needs a life of its own. `x` holds the fit's covariates."""
    try:
        wider = maximise(LocationScale(family.name, data, shape, np.vstack([x, np.arange(data.time.size) == row])))
    except AnalysisError:
        return 1.0
    alone = ratio_p_value(wider.value - peak.value, 1, data.failures, len(x) + 2 if family.free[-1] else None)
    # A skewed distribution has about twice the normal one's extreme residuals.
    return min(1.0, 2 * alone * data.failures)


def _cell_edges(data: LifeData, low: Floats, high: Floats, cells: int) -> Floats:
    """Cut the axis of cumulative hazard into cells with about equal numbers of failures.

    An edge lies at the end of an interval, or between two exact failures.
    """
    failed = data.status != RIGHT
    ends, which = np.unique(high[failed], return_inverse=True)
    counts, exact = np.bincount(which, data.count[failed]), np.bincount(which, data.status[failed] == FAILED) > 0
    shares = np.arange(1, cells) / cells * counts.sum()
    edges = np.where(exact, (ends + np.append(ends[1:], ends[-1] * (1 + 1e-9))) / 2, ends)
    chosen = np.arange(ends.size) if ends.size <= cells else counts.cumsum().searchsorted(shares)
    inner = np.unique(np.append(edges[chosen], edges[-1]))
    # Survivors far beyond the last failure get a cell of their own, as they show a population that stops failing.
    beyond = float(data.count @ np.maximum(low - inner[-1], 0.0))
    inner = inner if beyond > 1 else inner[:-1]
    return np.concatenate([[0.0], inner[np.isfinite(inner) & (inner > 0)], [np.inf]])


def hazard_p_value(data: LifeData, entry: Floats, low: Floats, high: Floats, parameters: int) -> float | None:
    """Test a fit against one whose hazard has a free factor in each of a few cells; None if the data are too coarse.

    The three arrays hold the fitted cumulative hazard at each row's entry and at the two ends of its life.
    """
    cells = int(np.clip(data.failures // 5, 3, _MOST_CELLS))
    if data.failures < 6 or not np.isfinite(low[data.count > 0]).all():
        return None
    kept = data.count > 0
    data, entry, low, high = data.where(kept), entry[kept], low[kept], np.minimum(high[kept], low[kept] + 700)
    edges, exact, spanned = _cell_edges(data, low, high, cells), data.status == FAILED, data.status > RIGHT
    limits = list(pairwise(edges))
    survived = np.array([data.count @ (np.clip(low, a, b) - np.clip(entry, a, b)) for a, b in limits])
    failures = np.bincount(edges[1:].searchsorted(low[exact]), data.count[exact], survived.size)
    if (freedom := survived.size - parameters) < 1:
        return None
    spans, which = np.unique(low[spanned] + 1j * high[spanned], return_inverse=True)
    weight = np.bincount(which, data.count[spanned])
    parts = np.array([np.clip(spans.imag, a, b) - np.clip(spans.real, a, b) for a, b in limits])
    size = data.failures

    def loss(logs: Floats) -> tuple[float, Floats]:
        factors = np.exp(logs)
        within = np.maximum(factors @ parts, 1e-300)
        value = failures @ logs - survived @ factors + weight @ np.log(-np.expm1(-within))
        return -value / size, -(failures + factors * (parts @ (weight / np.expm1(within)) - survived)) / size

    start = np.zeros(survived.size)
    best = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[(-15, 15)] * start.size)
    gain = size * (loss(start)[0] - best.fun)
    # The parameters were fitted to finer data than the cells, which gives back part of their freedom.
    return float(special.chdtrc(freedom + 0.5, 2 * max(gain, 0.0))) if math.isfinite(gain) else None


def fit_p_value(data: LifeData, family: Family, theta: Floats) -> float | None:
    """Test a distribution without covariates by `hazard_p_value`."""
    floor = 0.0 if family.logarithmic else -np.inf
    low, high = data.bounds()

    def hazard(times: Floats) -> Floats:
        return np.where(times > floor, -family.log_survival(theta[None], np.maximum(times, floor))[0], 0.0)

    return hazard_p_value(data, hazard(np.fmax(data.entry, floor)), hazard(low), hazard(high), int(family.free.sum()))
