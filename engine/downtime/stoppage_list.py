"""Stoppages as an operator reads them: each with its first alarm, its category and what it cost."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.base.arrays import Moment, to_datetime
from engine.base.model import Model, finite
from engine.downtime.availability import Downtime
from engine.downtime.failure_rates import FailureDefinition
from engine.downtime.production import FarmProduction
from engine.downtime.spans import Spans
from engine.downtime.stoppages import CATEGORIES, SUBASSEMBLIES, UNKNOWN
from engine.turbines.status_rules import Category


class Alarm(Model):
    """An alarm or a state, in the log's own words."""

    code: str
    """Its code; empty if the log has none."""
    message: str
    """Its text."""


class Stoppage(Model):
    """A run of a turbine's stops, each less than an hour after those before it."""

    id: str
    """The turbine's name and the start, as WT01@2024-05-31T12:00:00Z. A correction is addressed by it."""
    turbine: str
    """The turbine's name."""
    start: Moment
    """The start of its first stop."""
    end: Moment | None
    """The end of its last stop; null if the log does not have that yet."""
    duration_hours: float
    """The time for which the turbine stood, in hours, without the pauses between its stops."""
    first_alarm: Alarm
    """The alarm or state with which it began."""
    alarms: int
    """The number of its stops in the log."""
    category: Category
    """The category of IEC 61400-26 that took most of its time. A fault that goes on as maintenance stays a fault."""
    hours_by_category: dict[str, float]
    """Its duration by category, in hours."""
    subassembly: str | None
    """The subassembly that it is put down to; null if the log names none."""
    lost_energy_mwh: float | None
    """The energy that it cost, in MWh; null if the farm has no wind speed and power for that time."""
    failure: bool
    """Whether it holds a failure, by the default definition of the failure rates."""
    corrected: bool
    """Whether a user has corrected its category or subassembly."""
    note: str | None
    """The note of that correction."""


def describe_stoppages(production: FarmProduction, turbine: str, chosen: Sequence[int]) -> Iterator[Stoppage]:
    """Some of a turbine's stoppages, by their numbers. The grid of the `production` must span them."""
    stops, usual = production.turbines[turbine].stops, FailureDefinition()
    whole = stops.stoppages
    downtime = Downtime.of(production, turbine, Spans.of(whole.start[chosen], whole.end[chosen]))
    lost = downtime.by_stoppage(downtime.lost_mwh, whole.start.size)
    failed = set(stops.failures(usual.min_hours, usual.merge_hours).stoppage.tolist())
    alarms = np.diff(whole.first_stop, append=stops.start.size)
    for index in chosen:
        start_us, end_us, hours = int(whole.start[index]), int(whole.end[index]), whole.hours_by_category[index]
        cause, part = stops.causes[stops.cause[whole.first_stop[index]]], whole.subassembly[index]
        corrections = [own for own in stops.corrections if own.start_us <= end_us and own.end_us >= start_us]
        start = to_datetime(start_us)
        yield Stoppage(
            id=f"{turbine}@{start.isoformat().removesuffix('+00:00')}Z",
            turbine=turbine,
            start=start,
            end=None if whole.is_open[index] else to_datetime(end_us),
            duration_hours=hours.sum(),
            first_alarm=Alarm(code=cause.code, message=cause.message),
            alarms=alarms[index],
            category=CATEGORIES[whole.category[index]],
            hours_by_category={CATEGORIES[rank]: hours[rank] for rank in np.flatnonzero(hours).tolist()},
            subassembly=None if part == UNKNOWN else SUBASSEMBLIES[part],
            lost_energy_mwh=finite(lost[index]) if production.has_wind and stops.knows_durations else None,
            failure=index in failed,
            corrected=bool(corrections),
            note=corrections[-1].note if corrections else None,
        )
