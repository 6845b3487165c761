"""Recurrent events of repairable units: the mean cumulative function, the rate, and its trend."""

import math
from collections import Counter
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from engine.base.arrays import Column, Floats, Ints
from engine.base.deadline import check_deadline
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Result
from engine.life.event_histories import Histories, RepairableUnit, gaps
from engine.life.event_trends import (
    BoundedValue,
    PowerLaw,
    RateTrend,
    Scatter,
    bend_p_value,
    laplace_test,
    power_law,
    scatter_between_units,
    scatter_in_time,
    widest,
)
from engine.life.observations import MAX_ROWS, Confidence, as_notices

_MAX_STEPS = 1000
_FEW_EVENTS = 10
_ALARM = 0.002
_SLIVER = 0.02


class RecurrentEventsRequest(Model):
    """The histories of repairable units, each of which may have any number of events."""

    units: Annotated[list[RepairableUnit], Field(min_length=1, max_length=20_000)]
    """The units, those without an event included. All ages are in one unit of time, which the results keep."""
    confidence: Confidence = 0.95

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        if sum(unit.events.size + len(unit.windows) for unit in self.units) > MAX_ROWS:
            raise AnalysisError(f"Give at most {MAX_ROWS} events and windows in all.", "units")
        names = Counter(unit.name for unit in self.units if unit.name)
        if repeated := [name for name, count in names.items() if count > 1]:
            raise AnalysisError(f"Several units are named {repeated[0]!r}; give one unit all its windows.", "units")
        return self


class MeanCumulative(Model):
    """The mean cumulative function (MCF) as columns, at each age with an event; at most at 1000 of them."""

    time: Column
    """The age, in the events' unit of time."""
    at_risk: Column
    """The number of units under observation at this age."""
    events: Column
    """The number of events since the row before, up to and at this age."""
    value: Column
    """The mean number of events of one unit up to and at this age."""
    standard_error: Column
    """The robust standard error of `value` by Lawless and Nadeau, in events; null for a single unit."""
    lower: Column
    """The lower confidence bound of `value`, in events; null for a single unit."""
    upper: Column
    """The upper confidence bound of `value`, in events; null for a single unit."""
    power_law: Column
    """The events that the Crow-AMSAA fit expects over the same observed ages; null without a fit."""


class Rate(Model):
    """The mean rate of events of one unit, in events per unit of time."""

    value: float
    """The number of events over the exposure."""
    lower: float
    """The exact lower confidence bound for a Poisson process (Garwood), per unit of time."""
    upper: float
    """The exact upper confidence bound for a Poisson process (Garwood), per unit of time."""
    robust_lower: float
    """The lower bound where units differ or events cluster, per unit of time; never above `lower`."""
    robust_upper: float
    """The upper bound where units differ or events cluster, per unit of time; never below `upper`."""


class UnitRates(Model):
    """Each unit's own rate, as columns in the order of the request."""

    name: list[str]
    """The unit's `name`, or else its number from 1."""
    events: Column
    """Its number of events."""
    exposure: Column
    """Its observed time, in the events' unit."""
    rate: Column
    """Its events per unit of time."""
    lower: Column
    """The exact lower Poisson bound of its rate, per unit of time."""
    upper: Column
    """The exact upper Poisson bound of its rate, per unit of time."""


class RecurrentEventsResult(Result):
    """The rate of recurrent events, and how it changes with age."""

    events: int
    """The number of events of all units."""
    exposure: float
    """The observed time of all units together, in the events' unit."""
    rate: Rate
    """The mean rate of one unit, taken as constant."""
    mtbf: BoundedValue
    """The mean time between events (MTBF), 1 / `rate` with its exact bounds, in the events' unit of time."""
    mean_cumulative: MeanCumulative
    """The mean number of events of one unit by age, without a model."""
    power_law: PowerLaw | None
    """The Crow-AMSAA fit; null with fewer than 2 events, or if its likelihood has no maximum."""
    trend: RateTrend | None
    """The test for a trend within the units; null with fewer than 4 events."""
    units: UnitRates
    """The rate of each unit."""


def _poisson_bounds(events: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Garwood's exact bounds of the mean of a Poisson count."""
    tail = (1 - confidence) / 2
    lower, upper = special.gammaincinv(events, tail), special.gammainccinv(events + 1, tail)
    return np.where(events > 0, lower, 0.0), np.asarray(upper)


def _robust_variance(histories: Histories, steps: Ints, spans: Ints, at_risk: Floats, shown: Ints) -> Floats:
    """Sum over the units the square of each one's deviation from the mean function, at the `shown` steps.

    `steps` is the step of each event, and `spans` the first step of each window and the first after it.
    """
    expected = np.append(0.0, np.cumsum(np.bincount(steps, minlength=at_risk.size) / at_risk**2))
    units, variance = np.arange(histories.counts.size + 1), np.zeros(shown.size)
    events, windows = histories.unit.searchsorted(units), histories.owner.searchsorted(units)
    for unit in units[:-1]:
        check_deadline()
        own, (first, after) = steps[events[unit] : events[unit + 1]], spans[:, windows[unit] : windows[unit + 1]]
        seen = np.append(0.0, np.cumsum(1 / at_risk[own]))[own.searchsorted(shown, "right")]
        whole = np.append(0.0, np.cumsum(expected[after] - expected[first]))
        last = np.maximum(first.searchsorted(shown, "right") - 1, 0)
        due = whole[last] + expected[np.clip(shown + 1, first[last], after[last])] - expected[first[last]]
        variance += (seen - due) ** 2
    return variance


def _fitted_events(histories: Histories, fit: PowerLaw | None, times: Floats) -> Floats:
    """The events that the power law expects of one unit by each time, over the ages at which some unit was watched."""
    if not (fit and fit.shape.value and fit.final_rate.value):
        return np.full(times.size, np.nan)
    oldest, shape = float(histories.end.max()), fit.shape.value
    first, reached = (histories.start.min() / oldest) ** shape, (times / oldest) ** shape
    starts, ends = ((ages / oldest) ** shape for ages in gaps(histories.start, histories.end))
    unseen = np.append(0.0, np.cumsum(ends - starts))[ends.searchsorted(reached, "right")]
    return np.asarray(fit.final_rate.value * oldest / shape * (reached - first - unseen))


def _mean_cumulative(histories: Histories, fit: PowerLaw | None, confidence: float) -> MeanCumulative:
    times, steps, counts = np.unique(histories.time, return_inverse=True, return_counts=True)
    spans = times.searchsorted(np.array([histories.start, histories.end]), "right")
    on_entry = histories.time == histories.start[histories.window]  # such a unit was at risk at that instant
    spans[0, histories.window[on_entry]] = steps[on_entry]
    entered, left = (np.bincount(edge, minlength=times.size + 1) for edge in spans)
    at_risk = np.cumsum(entered - left, dtype=np.float64)[:-1]
    shown = np.linspace(0, times.size - 1, min(times.size, _MAX_STEPS)).round().astype(np.int64)
    value, units = np.cumsum(counts / at_risk)[shown], histories.counts.size
    error = width = np.full(shown.size, np.nan)
    if units > 1:
        error = np.sqrt(_robust_variance(histories, steps, spans, at_risk, shown))
        # The robust variance is too low with few units, and 0 where one is alone, so Poisson's is the floor.
        level, poisson = 0.5 + confidence / 2, np.sqrt(np.cumsum(counts / at_risk**2))[shown]
        robust = special.stdtrit(units - 1, level) * math.sqrt(units / (units - 1)) * error
        width = np.exp(np.maximum(robust, special.ndtri(level) * poisson) / value)
    return MeanCumulative(
        time=times[shown],
        at_risk=at_risk[shown],
        events=np.diff(counts.cumsum()[shown], prepend=0).astype(np.float64),
        value=value,
        standard_error=error,
        lower=value / width,
        upper=value * width,
        power_law=_fitted_events(histories, fit, times[shown]),
    )


def _rate(histories: Histories, confidence: float, clustering: Scatter) -> Rate:
    events, exposure = float(histories.time.size), float(histories.exposures.sum())
    expected = events * histories.exposures / exposure
    width = widest(confidence, clustering, scatter_between_units(histories.counts - expected, expected))
    inflation = np.array([1.0, (width / special.ndtri(0.5 + confidence / 2)) ** 2])
    lower, upper = (bound * inflation / exposure for bound in _poisson_bounds(events / inflation, confidence))
    return Rate(value=events / exposure, lower=lower[0], upper=upper[0], robust_lower=lower[1], robust_upper=upper[1])


def _in_expected_events(histories: Histories, fit: PowerLaw | None) -> Histories:
    """The histories on an axis of age along which the fitted power law has a constant rate."""
    shape, oldest = (fit.shape.value if fit else None) or 1.0, histories.end.max()
    time, start, end = ((ages / oldest) ** shape for ages in (histories.time, histories.start, histories.end))
    return replace(histories, time=time, start=start, end=end, exposures=histories.over_windows(end - start) + 1e-300)


def _units_differ(histories: Histories) -> bool:
    """Test whether the units' counts differ by more than chance, and by more than their exposures explain."""
    shares = histories.exposures
    expected = histories.time.size * shares / shares.sum()
    if shares.size < 2 or not histories.time.size:
        return False
    # The score test for a random factor on each unit's rate, as a scaled chi-square with the same three moments.
    excess = float(((histories.counts - expected) ** 2 - histories.counts).sum())
    squares, cubes = float((expected**2).sum()), float((expected**3).sum())
    variance, third = 2 * squares, 4 * squares + 8 * cubes
    factor, freedom = third / (4 * variance), 8 * variance**3 / third**2
    return bool(special.chdtrc(freedom, max(freedom + excess / factor, 0.0)) < _ALARM)


def _window_doubts(histories: Histories) -> dict[str, str]:
    """Warn of windows that end with an event, or that are in another unit or from another origin than the events."""
    found, events = {}, histories.time.size
    last = histories.end[np.append(np.diff(histories.owner) > 0, True)]
    _, which, sharing = np.unique(last, return_inverse=True, return_counts=True)
    # An end that several units share is a date, on which a coarse record may well have events.
    cut = np.count_nonzero(
        (histories.over_events((histories.time == last[histories.unit]) / 1.0) > 0) & (sharing[which] == 1)
    )
    if cut > 0.04 * events and cut > last.size / 2:
        found["ends_at_event"] = (
            f"The record of {cut} of the {last.size} units ends at an event, which overstates the rate and feigns a "
            "rising trend. End each window where the observation ended."
        )
    positions = histories.positions()
    if np.unique(histories.time).size >= 5 and (positions.max() < _SLIVER or positions.min() > 1 - _SLIVER):
        found["unit_suspect"] = (
            f"All events lie in the {'first' if positions.max() < _SLIVER else 'last'} {_SLIVER:.0%} of the observed "
            "time; check that the windows have the events' unit and origin."
        )
    return found


def _doubts(histories: Histories, fit: PowerLaw | None, clustering: Scatter) -> list[Notice]:
    found, events = _window_doubts(histories), histories.time.size
    if not events:
        found["no_failures"] = "No unit has had an event, so only the rate's upper bound says anything."
    elif events < _FEW_EVENTS:
        found["few_failures"] = f"With {events} events the power law is biased, and a trend can hardly be seen."
    if events >= 2 and not fit:
        reason = "an event lies at the age 0" if histories.time.min() <= 0 else "the events crowd at one end"
        found["no_power_law"] = f"The Crow-AMSAA model has no best fit, as {reason}."
    if (first := histories.start.min()) > 0:
        found["conditional_on_entry"] = (
            f"No unit was watched before {first:g}, so the mean cumulative function counts from that age."
        )
    starts, ends = gaps(histories.start, histories.end)
    if (ends - starts).sum() > 0.01 * (histories.end.max() - first):
        longest = (ends - starts).argmax()
        found["empty_risk_set"] = (
            f"No unit was watched from {starts[longest]:g} to {ends[longest]:g}. The mean cumulative function leaves "
            "out the events of such ages, so it is too low after them."
        )
    levelled = _in_expected_events(histories, fit)
    if fit and bend_p_value(levelled) < 2.5 * _ALARM:
        found["poor_fit"] = (
            "The rate has a hump or a trough, which neither the power law nor the trend test describes. "
            "Go by the mean cumulative function."
        )
    clustered = max(clustering.p_value, scatter_in_time(levelled, np.ones(events)).p_value) < _ALARM
    causes = ["the units differ in rate"] * _units_differ(levelled) + ["the events come in clusters"] * clustered
    if causes:
        found["overdispersed"] = (
            f"The exact bounds of the rate are too narrow, as {' and '.join(causes)}; use the robust ones. "
            "Judge a trend by 'trend' and not by the power law, which gives all units one rate."
        )
    return as_notices(found)


def recurrent_events(request: RecurrentEventsRequest) -> RecurrentEventsResult:
    """Analyse the recurrent events of repairable units: mean cumulative function, rate, Crow-AMSAA fit and trend.

    With d events among n units under observation at each age up to t, and N events in the exposure T:

        MCF(t) = Σ d / n                     Nelson's estimate, with the robust variance of Lawless and Nadeau
        rate = N / T                         with Garwood's exact Poisson bounds
        E N(t) = (t / scale)^shape           the Crow-AMSAA power law, by maximum likelihood

    The Laplace test compares each event's age with the mean observed age of its own unit, so units may differ in rate
    and in their windows. Its variance is the largest of Poisson's, that between units and that between slices of time,
    so clusters of events are not taken for a trend.

    Ages are in any one unit. The windows must not depend on the events: a record that ends at an event overstates the
    rate.

    Source: Lawless and Nadeau (1995), Technometrics 37, and Crow (1974), AMSAA report 138, in their standard forms.
    """
    histories, confidence = Histories.of(request.units), request.confidence
    with np.errstate(all="ignore"):
        clustering = scatter_in_time(histories, np.ones(histories.time.size))
        fit, trend = power_law(histories, confidence), laplace_test(histories, confidence)
        rate, (lower, upper) = _rate(histories, confidence, clustering), _poisson_bounds(histories.counts, confidence)
        return RecurrentEventsResult(
            events=histories.time.size,
            exposure=float(histories.exposures.sum()),
            rate=rate,
            mtbf=BoundedValue(
                value=1 / rate.value if rate.value else None,
                lower=1 / rate.upper,
                upper=1 / rate.lower if rate.lower else None,
            ),
            mean_cumulative=_mean_cumulative(histories, fit, confidence),
            power_law=fit,
            trend=trend,
            units=UnitRates(
                name=[unit.name or str(number) for number, unit in enumerate(request.units, 1)],
                events=histories.counts,
                exposure=histories.exposures,
                rate=histories.counts / histories.exposures,
                lower=lower / histories.exposures,
                upper=upper / histories.exposures,
            ),
            warnings=_doubts(histories, fit, clustering),
        )
