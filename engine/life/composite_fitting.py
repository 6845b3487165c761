"""Maximum likelihood for distributions of several parts, whose likelihood has many peaks."""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import linalg, optimize, special

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.life.composite_families import (
    CompetingRisks,
    Composite,
    KnownModes,
    LimitedFailure,
    Mixture,
    Population,
)
from engine.life.families import Family, LocationScale
from engine.life.maximum_likelihood import Peak, climb, maximise, no_maximum
from engine.life.observations import FAILED, RIGHT, LifeData

_SEARCH_ROWS = 600
_CUTS = {2: (0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95), 3: (0.1, 0.3, 0.5, 0.7, 0.9), 4: (0.1, 0.3, 0.5, 0.7, 0.9)}
_WIDEST_RATIO = 60.0
_FEWEST_FAILURES = 1.5
_FEW_FAILURES = 8
_KINDS: dict[str, type[Composite]] = {
    "mixture": Mixture,
    "competing_risks": CompetingRisks,
    "limited_failure": LimitedFailure,
}


class LifePart(Model):
    """One population of a mixture, one mode of competing risks, or the units that can fail at all."""

    name: str
    """The failure mode, or else the part's number from 1, in order of median life."""
    distribution: dict[str, str | float]
    """The part's own life distribution, as a random variable that other routes take."""
    share: float
    """The share of all units that this part ends, if all run until they fail; from 0 to 1."""
    failures: float
    """The number of the observed failures that belong to it; an expected number, unless their modes were given."""


@dataclass(frozen=True)
class CompositeFit:
    family: Composite
    peak: Peak
    parts: list[LifePart]
    found: dict[str, str]
    """The warnings by code."""


def _family(population: Population, data: LifeData, part: LocationScale, count: int) -> Composite:
    logits = {"mixture": count - 1, "limited_failure": 1}.get(population, 0)
    return _KINDS[population](f"{part.name}_{population}", data, [part] * count, logits)


def _thinned(data: LifeData) -> LifeData:
    """A few rows that stand for the data in the search: failures and suspensions each at even steps of their counts."""
    counts = np.zeros(data.time.size)
    for kind in (data.status == RIGHT, data.status != RIGHT):
        rows = np.flatnonzero(kind & (data.count > 0))
        rows = rows[np.argsort(data.time[rows], kind="stable")]
        if rows.size <= _SEARCH_ROWS / 2:
            counts[rows] = data.count[rows]
        else:
            running = data.count[rows].cumsum()
            step = running[-1] / (_SEARCH_ROWS / 2)
            np.add.at(counts, rows[running.searchsorted(np.arange(step / 2, running[-1], step))], step)
    return replace(data, count=counts).where(counts > 0)


def _typical_times(data: LifeData) -> Floats:
    low, high = data.bounds()
    return np.where(data.status > RIGHT, (np.fmax(low, np.minimum(0.0, high)) + high) / 2, data.time)


def _starts(family: Composite, data: LifeData) -> list[Floats]:
    """Starting points that give each part a run of the failures in order of age, or all of them with unlike scatter."""
    part, count, failed = family.parts[0], len(family.parts), data.status != RIGHT
    y = (part.axis(_typical_times(data)[failed]) - part.centre) / part.spread
    order = np.argsort(y)
    running = data.count[failed][order].cumsum()
    y = y[order][running.searchsorted((np.arange(200) + 0.5) / 200 * running[-1])]
    seen, whole = float(running[-1] / data.count.sum()), max(float(y.std()), 0.02)

    def start(locations: list[float], scales: list[float], shares: Floats) -> Floats:
        logits = np.log(shares[:-1] / shares[-1])[: family.start.size - 2 * count]
        theta = np.append(np.column_stack([locations, np.log(scales)]).ravel(), logits)
        return np.where(family.free, theta, family.start)

    if count == 1:
        shares = np.clip([seen, (1 + seen) / 2, math.sqrt(seen)], 1e-12, 0.98)
        return [start([y.mean() + k * whole], [whole], np.array([p, 1 - p])) for k, p in enumerate(shares)]
    starts = []
    for cuts in combinations(_CUTS[count], count - 1):
        runs = np.split(y, (200 * np.array(cuts)).astype(np.int64))
        locations, scales = [float(run.mean()) for run in runs], [max(float(run.std()), whole / 8) for run in runs]
        shares = np.diff([0, *cuts, 1.0])
        if isinstance(family, CompetingRisks):  # an early mode is a wide one, of which only the tail is seen
            scales[0] = max(scales[0], whole)
            locations[0] -= scales[0] * math.log(shares[0] * seen)
        starts.append(start(locations, scales, shares))
        if seen < 0.9:  # the survivors may all belong to the last part
            shares = np.append(shares[:-1] * seen, 1 - seen * cuts[-1])
            starts.append(start([*locations[:-1], max(locations[-1], 0.0) + whole / 2], [*scales[:-1], whole], shares))
    nested = list(whole * np.geomspace(0.3, 1.5, count))
    return starts + [start([float(at)] * count, nested, np.ones(count)) for at in np.quantile(y, [0.25, 0.5, 0.75])]


def _search(family: Composite, start: Floats, failures: float) -> Peak:
    """Climb from one start by a quasi-Newton method, within bounds that keep a part from collapsing on one failure."""
    size = 2 * len(family.parts)

    def loss(theta: Floats) -> tuple[float, Floats]:
        moves = family.moves(theta) / 1000
        values = -family.values(theta + np.vstack([np.zeros(theta.size), moves])) / failures
        if not np.isfinite(values).all():
            return 1e10, np.zeros(theta.size)
        # The hyperbolic sine tames the doubly exponential walls, at which a line search would give up.
        scaled = np.arcsinh(values - level)
        return float(scaled[0]), (scaled[1:] - scaled[0]) / moves.diagonal()

    level = -family.value(start) / failures
    reach = np.append(np.tile([200.0, 5.0], size // 2), np.full(start.size - size, 25.0)) * family.free
    bounds = optimize.Bounds(start - reach, start + reach)
    theta = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 150}).x
    return Peak(theta, float(np.nan_to_num(family.value(theta), nan=-np.inf)), None)


def _failures_by_part(family: Composite, theta: Floats, data: LifeData) -> Floats:
    failed = (data.status != RIGHT) & (data.count > 0)
    causes = family.log_causes(theta[None], _typical_times(data)[failed])[:, 0]
    return np.asarray(np.nan_to_num(special.softmax(causes, axis=0)) @ data.count[failed])


def _merit(family: Composite, peak: Peak, data: LifeData) -> float:
    """The log-likelihood, less a penalty on a narrow part, which can always be laid on a few close failures."""
    scales = peak.theta[1 : 2 * len(family.parts) : 2]
    ratios = np.exp(scales.max() - scales)
    if ratios.max() > _WIDEST_RATIO or _failures_by_part(family, peak.theta, data).min() < _FEWEST_FAILURES:
        return -math.inf
    return peak.value - float((ratios**2 - 1 - 2 * np.log(ratios)).sum()) / data.failures


def _in_order(family: Composite, theta: Floats) -> Floats:
    """The same distribution with its parts in order of their median life."""
    if len(family.parts) == 1:
        return theta
    order = np.argsort([part.time_at(own, np.log([0.5])).item() for part, own in family.split(theta[None])])
    size, shares = 2 * order.size, family.log_shares(theta[None])[0, order]
    return np.append(theta[:size].reshape(-1, 2)[order], (shares[:-1] - shares[-1])[: theta.size - size])


def _is_determined(peak: Peak) -> bool:
    """Whether a peak is a maximum, and not a point far along a ridge that only rounding has closed."""
    return peak.spread is not None and bool(np.abs(peak.spread).max() < 100)


def _parts(family: Composite, theta: Floats, names: list[str], failures: Floats) -> list[LifePart]:
    competing = isinstance(family, CompetingRisks)
    shares = family.eventual_shares(theta) if competing else np.exp(family.log_shares(theta[None])[0])  # type: ignore[attr-defined]
    return [
        LifePart(
            name=name,
            distribution={"distribution": part.name}
            | {key: value.item() for key, value in part.parameters(own).items()},
            share=share,
            failures=count,
        )
        for name, (part, own), share, count in zip(names, family.split(theta[None]), shares, failures, strict=True)
    ]


def _few_failures(parts: list[LifePart]) -> dict[str, str]:
    least = min(parts, key=lambda part: part.failures)
    if least.failures >= _FEW_FAILURES:
        return {}
    text = f"The part {least.name!r} rests on {least.failures:.3g} failures, so it is biased and its bounds too narrow."
    return {"few_failures": text}


def fit_known_modes(name: str, data: LifeData, shape: float | None) -> CompositeFit:
    """Fit each failure mode by itself, with the other modes' failures as suspensions, and join them in series."""
    data.refuse(data.status > RIGHT, "status", "Failures with a mode need their exact times.")
    parts, peaks = [], []
    for number, mode in enumerate(data.modes):
        own = (data.mode == number) & (data.status == FAILED)
        parts.append(LocationScale(name, replace(data, status=np.where(own, FAILED, RIGHT)), shape))
        try:
            peaks.append(maximise(parts[-1]))
        except AnalysisError as error:
            raise AnalysisError(f"The mode {mode!r} cannot be fitted. {error}", *error.path, code=error.code) from None
    family, theta = KnownModes(f"{name}_competing_risks", data, parts, 0), np.concatenate([p.theta for p in peaks])
    peak = Peak(theta, sum(p.value for p in peaks), linalg.block_diag(*(np.asarray(p.spread) for p in peaks)))
    failures = np.array([data.count[(data.mode == k) & (data.status == FAILED)].sum() for k in range(len(parts))])
    described = _parts(family, theta, list(data.modes), failures)
    return CompositeFit(family, peak, described, _few_failures(described))


def _maxima(
    population: Population, data: LifeData, single: LocationScale, count: int, least: float
) -> tuple[Composite, list[tuple[float, Peak]]]:
    """The family of `count` parts, and its best maxima above `least` that are not degenerate, each with its merit."""
    few = _thinned(data)
    family, rough = (_family(population, rows, single, count) for rows in (data, few))
    tops = [_search(rough, start, data.failures) for start in _starts(rough, few)]
    ranked = sorted(((_merit(rough, top, few), top) for top in tops), key=lambda pair: -pair[0])
    peaks: list[tuple[float, Peak]] = []
    tried: list[float] = []
    for merit, top in ranked:
        if merit == -math.inf or len(tried) == 4 or (peaks and merit < ranked[0][0] - 3):
            break
        if all(abs(merit - other) > 0.01 for other in tried):
            tried.append(merit)
            peak = climb(family.slopes, _in_order(family, top.theta), family.free, 40)
            if _is_determined(peak) and peak.value > least and (own := _merit(family, peak, data)) > -math.inf:
                peaks.append((own, peak))
    return family, peaks


def fit_composite(population: Population, name: str, data: LifeData, shape: float | None, count: int) -> CompositeFit:
    """Fit a distribution of `count` parts from many starts, and keep the best maximum that is not degenerate."""
    single = LocationScale(name, data, shape)
    simple = maximise(single)
    family, peaks = _maxima(population, data, single, count, simple.value)
    if not peaks:
        raise no_maximum(
            "the failures do not level off, so the share that can fail runs to 1. Fit a single population."
            if count == 1
            else f"the data do not separate into {count} parts, as one vanishes, merges with another or shrinks onto "
            "a few failures. Fit fewer parts, or a limited failure population."
        )
    best, peak = max(peaks, key=lambda pair: pair[0])
    parts = _parts(family, peak.theta, [str(k + 1) for k in range(count)], _failures_by_part(family, peak.theta, data))
    found = _few_failures(parts)
    rivals: list[tuple[str, Family, Peak]] = [(f"A single {name} distribution", single, simple)]
    if count > 2:
        fewer, tops = _maxima(population, data, single, count - 1, simple.value)
        rivals += [(f"A fit of {count - 1} parts", fewer, top) for _, top in tops]
    if enough := [
        label
        for label, rival, top in rivals
        if 2 * (peak.value - top.value) < (family.free.sum() - rival.free.sum()) * math.log(data.failures)
    ]:
        found["overfitted"] = (
            f"{enough[0]} explains the data about as well by the Bayesian information criterion, "
            "so the parts and their shares may be chance."
        )
    elif any(merit > best - 1 and abs(other.value - peak.value) > 1e-3 for merit, other in peaks):
        found["close_call"] = "Another division into parts fits almost as well, which the bounds do not allow for."
    return CompositeFit(family, peak, parts, found)
