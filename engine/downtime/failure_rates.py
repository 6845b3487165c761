"""A farm's own failure rates and repair times, from its status log or its logbook."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from engine.base.arrays import END_US, FIRST_US, Bools, Floats, Moment, to_datetime
from engine.base.model import Model, Notice, Result
from engine.downtime.availability import named
from engine.downtime.logbook import event_of
from engine.downtime.spans import DAY_US, YEAR_US, Spans
from engine.downtime.stoppages import SUBASSEMBLIES, UNKNOWN, Failures, TurbineStops
from engine.life.event_histories import RepairableUnit, Window
from engine.life.event_trends import PowerLaw, RateTrend
from engine.life.recurrent_events import MeanCumulative, RecurrentEventsRequest, RecurrentEventsResult, recurrent_events
from engine.turbines.field_rates import MAJOR_HOURS, LoggedFailures

_Hours = Annotated[float, Field(ge=0, le=8766, allow_inf_nan=False)]
Source = Literal["status_log", "logbook"]
_UNATTRIBUTED = "unattributed"
_LEAST_YEARS = 0.05


class FailureDefinition(Model):
    """What counts as a failure."""

    min_hours: _Hours = 1.0
    """The least time, in hours, for which the turbine must have stood in all."""
    merge_hours: _Hours = 1.0
    """Stops that are less than this many hours apart are one failure."""
    source: Source | None = None
    """The records to count: by default the status log, or the logbook if no status log covers the period."""

    @property
    def in_words(self) -> str:
        return (
            f"A failure is a run of stops that are forced outages or have no category, less than "
            f"{self.merge_hours:g} h apart, that stood for at least {self.min_hours:g} h in all; or a repair in "
            "a logbook."
        )


class RepairTimes(Model):
    """The time for which a failure kept the turbine standing, with all waiting and the maintenance that followed."""

    mean: float
    """The mean time to repair (MTTR), in hours."""
    median: float
    """The median, in hours."""
    p90: float
    """The 90th percentile, in hours."""
    longest: float
    """The longest, in hours."""


class FailureRate(Model):
    """The failures of one subassembly, of one turbine, or of all."""

    failures: int
    """The number of failures."""
    turbine_years: float
    """The time that the log covers, in turbine-years."""
    rate_per_year: float | None
    """The failures per turbine-year; null if the log covers no time."""
    lower: float | None
    """The lower 95 % bound of the rate, per turbine-year: the exact Poisson bound, widened where turbines differ or
    failures cluster."""
    upper: float | None
    """The upper 95 % bound of the rate, per turbine-year."""
    repair_hours: RepairTimes | None
    """The repair times; null if the log gives none."""
    trend: RateTrend | None
    """The test for a rate that changes with age; null with fewer than 4 failures."""
    power_law: PowerLaw | None
    """The Crow-AMSAA fit, with ages in years; null with fewer than 2 failures."""


class FarmFailureRates(Result):
    """A farm's failure rates over a period, in all, by subassembly and by turbine."""

    start: Moment | None
    """The first time in the period that a log covers; null if there is none."""
    end: Moment | None
    """The last time in the period that a log covers; null if there is none."""
    definition: str
    """What was counted as a failure. The rate depends strongly on it."""
    source: Source | None
    """The records that were counted; null if none covers the period."""
    ages_from: Literal["in_service_since", "first_record"]
    """The time from which ages count: each turbine's date, or the start of the farm's log if one has no date."""
    total: FailureRate
    """The failures of any subassembly."""
    subassemblies: dict[str, FailureRate]
    """The failures of each subassembly that has any, the most frequent first; `unattributed` are those of none."""
    turbines: dict[str, FailureRate]
    """The failures of each turbine that has a log."""
    mean_cumulative: MeanCumulative | None
    """The mean cumulative function: the mean number of failures of a turbine by its age in years."""


class _Observed(NamedTuple):
    windows: tuple[Window, ...]
    ages: Floats
    failures: Failures


def _of_one_kind(
    turbines: Mapping[str, TurbineStops], period: Spans, source: Source | None = None
) -> dict[str, TurbineStops]:
    """The status logs that reach into the period, or else the logbooks. A logbook lists less, so the two never mix."""
    records = [
        (name, own)
        for name, stops in turbines.items()
        for own in (stops, stops.logbook)
        if own and own.covered & period
    ]
    logs, books = ({name: own for name, own in records if own.from_logbook == kind} for kind in (False, True))
    return {"status_log": logs, "logbook": books, None: logs or books}[source]


def _logbook_notices(turbines: Mapping[str, TurbineStops], period: Spans) -> Iterator[Notice]:
    times = [(stops, np.array([own.start_us for own in stops.repairs], dtype=np.int64)) for stops in turbines.values()]
    if count := sum(int(((period & stops.in_service) - stops.covered).holds(own).sum()) for stops, own in times):
        message = f"{count} repair(s) of the logbook lie outside the status log. For its rates, give source=logbook."
        yield Notice(code="logbook_not_counted", message=message)


def _observed(stops: TurbineStops, period: Spans, origin_us: int, definition: FailureDefinition) -> _Observed:
    covered, failures = stops.covered & period, stops.failures(definition.min_hours, definition.merge_hours)
    failures = Failures._make(column[covered.holds(failures.start)] for column in failures)
    edges = zip(*(((edge - origin_us) / YEAR_US).tolist() for edge in (covered.start, covered.end)), strict=True)
    windows = tuple(Window.model_construct(start=start, end=end) for start, end in edges)
    return _Observed(windows, (failures.start - origin_us) / YEAR_US, failures)


def _rate(units: Iterable[tuple[_Observed, Bools]]) -> tuple[FailureRate, RecurrentEventsResult]:
    chosen = list(units)
    histories = [
        RepairableUnit.model_construct(name=None, events=own.ages[kept], windows=own.windows) for own, kept in chosen
    ]
    found = recurrent_events(RecurrentEventsRequest.model_construct(units=histories))
    hours = np.concatenate([own.failures.repair_hours[kept] for own, kept in chosen])
    times = None
    if (hours := hours[~np.isnan(hours)]).size:
        times = RepairTimes(
            mean=hours.mean(), median=np.median(hours), p90=np.quantile(hours, 0.9), longest=hours.max()
        )
    return FailureRate(
        failures=found.events,
        turbine_years=found.exposure,
        rate_per_year=found.rate.value,
        lower=found.rate.robust_lower,
        upper=found.rate.robust_upper,
        repair_hours=times,
        trend=found.trend,
        power_law=found.power_law,
    ), found


def _notices(total: FailureRate, by_part: Mapping[str, FailureRate], left_out: list[str]) -> Iterator[Notice]:
    if left_out:
        message = f"{named(left_out)}: no log of the same kind as the others' covers the period, so they are left out."
        yield Notice(code="low_coverage", message=message)
    if (unnamed := by_part.get(_UNATTRIBUTED)) and 2 * unnamed.failures > total.failures >= 4:
        message = (
            f"{unnamed.failures} of the {total.failures} failures name no subassembly, so the rates by subassembly are "
            "too low. Map their codes in the type's 'status_rules', or correct the stoppages."
        )
        yield Notice(code="unattributed_failures", message=message)


def failure_rates(
    turbines: Mapping[str, TurbineStops], period: Spans, definition: FailureDefinition
) -> FarmFailureRates:
    """A farm's failures per turbine-year of the time that its log covers, with their bounds, repair times and trend.

    The statistics are those of `recurrent_events`, with each turbine as a repairable unit.
    """
    logged = _of_one_kind(turbines, period, definition.source)
    by_logbook = any(stops.from_logbook for stops in logged.values())
    dated = all(stops.in_service.start[0] > FIRST_US for stops in logged.values())
    fields = {"definition": definition.in_words, "ages_from": "in_service_since" if dated else "first_record"}
    if not logged:
        nothing = dict.fromkeys(FailureRate.model_fields) | {"failures": 0, "turbine_years": 0.0}
        warning = Notice(code="no_data", message="No status log or logbook covers any of this period.")
        empty: dict[str, object] = {
            "source": None,
            "start": None,
            "end": None,
            "subassemblies": {},
            "turbines": {},
            "mean_cumulative": None,
        }
        return FarmFailureRates.model_validate(fields | empty | {"total": nothing, "warnings": [warning]})
    # A day before the first record, as the power law has no fit with a failure at the age 0.
    first_us = min(int(stops.covered.start[0]) for stops in logged.values()) - DAY_US
    units = {
        name: _observed(stops, period, int(stops.in_service.start[0]) if dated else first_us, definition)
        for name, stops in logged.items()
    }
    total, found = _rate((own, own.ages >= 0) for own in units.values())
    parts = Counter(np.concatenate([own.failures.subassembly for own in units.values()]).tolist())
    by_part = {
        _UNATTRIBUTED if part == UNKNOWN else SUBASSEMBLIES[part]: _rate(
            (own, own.failures.subassembly == part) for own in units.values()
        )[0]
        for part, _ in parts.most_common()
    }
    spans = [stops.covered & period for stops in logged.values()]
    left_out = [name for name, stops in turbines.items() if name not in logged and stops.in_service & period]
    figures = {
        "start": to_datetime(min(int(own.start[0]) for own in spans)),
        "end": to_datetime(max(int(own.end[-1]) for own in spans)),
        "source": "logbook" if by_logbook else "status_log",
        "total": total,
        "subassemblies": by_part,
        "turbines": {name: _rate([(own, own.ages >= 0)])[0] for name, own in units.items()},
        "mean_cumulative": found.mean_cumulative,
        "warnings": [
            *_notices(total, by_part, left_out),
            *(() if definition.source else _logbook_notices(turbines, period)),
        ],
    }
    return FarmFailureRates.model_validate(fields | figures)


def logged_failures(turbines: Mapping[str, TurbineStops]) -> LoggedFailures | None:
    """The failures that update the published rates of like turbines; None if their log covers next to no time."""
    logged, usual = _of_one_kind(turbines, Spans.between(FIRST_US, END_US)), FailureDefinition()
    if (years := sum(stops.covered.total_us for stops in logged.values()) / YEAR_US) < _LEAST_YEARS:
        return None
    failures, major = Counter[str | None](), Counter[str | None]()
    for stops in logged.values():
        found = stops.failures(usual.min_hours, usual.merge_hours)
        names = [None if part == UNKNOWN else SUBASSEMBLIES[part] for part in found.subassembly.tolist()]
        long = Counter(name for name, hours in zip(names, found.repair_hours, strict=True) if hours >= MAJOR_HOURS)
        noted = [own for own in stops.repairs if stops.covered.holds(np.array(own.start_us))]
        failures.update(names)
        major.update(long | Counter(own.cause.subassembly for own in noted if event_of(own) == "replacement"))
    return LoggedFailures(years, failures, major)
