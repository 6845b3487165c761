"""Recording a logbook's replacements and failures as the events of the components."""

from collections.abc import Iterator, Sequence
from typing import Literal

from engine.base.arrays import Moment, to_datetime, to_microseconds
from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.downtime.logbook import event_of
from engine.downtime.spans import DAY_US
from engine.downtime.stops import Repair
from service.fleet import events
from service.fleet.component_state import components_of
from service.fleet.equipment import Turbine
from service.formats.problems import Problem
from service.status_logs.farm_downtime import FarmLogs

_REPLACED_WITHIN_US = 365 * DAY_US


class EventsQuery(Model):
    """The query option of the recording of a logbook's events."""

    dry_run: bool = False
    """Whether only to say what would be recorded."""


class LogbookEvent(Model):
    """A row of a logbook that tells of a whole subassembly's replacement or failure."""

    turbine: str
    """The turbine's name."""
    component: str
    """The subassembly, and so the component that gets the event."""
    kind: Literal["replacement", "failure"]
    """The kind of event."""
    time: Moment
    """The event's time: a failure's start, or the end of the work of a replacement."""
    message: str
    """The logbook's words, which become the event's note."""
    left_out_because: str | None
    """Why it is not recorded; null if it is."""


class LogbookEvents(Model):
    """What a farm's logbooks say of its components."""

    events: list[LogbookEvent]
    """The replacements and failures of whole subassemblies, by turbine and time."""
    other_rows: int
    """The number of other rows, such as repairs and the replacements of small parts, which become no event."""


def _objection(turbine: Turbine, repair: Repair, kind: str, repairs: Sequence[Repair]) -> str | None:
    if not (parts := components_of(turbine.connection, turbine.row.id, repair.cause.subassembly)):
        return "The turbine has no such component. Push its history first."
    if kind == "replacement" or any(
        other.cause.subassembly == repair.cause.subassembly
        and 0 <= other.end_us - repair.start_us < _REPLACED_WITHIN_US
        and event_of(other) == "replacement"
        for other in repairs
    ):
        return None
    if (last := parts[0].condition.last_time) and to_microseconds(last) > repair.end_us + 30 * DAY_US:
        return "No replacement follows, yet the history goes on, so the part would count as failed for good."
    return None


def _record(turbine: Turbine, repairs: Sequence[Repair], dry_run: bool) -> Iterator[LogbookEvent]:
    for repair in repairs:
        if (kind := event_of(repair)) is None or (component := repair.cause.subassembly) is None:
            continue
        time = to_datetime(repair.end_us if kind == "replacement" else repair.start_us)
        if not ((objection := _objection(turbine, repair, kind, repairs)) or dry_run):
            event = events.NewEvent.model_validate({"kind": kind, "time": time, "note": repair.cause.message})
            try:
                events.add_event(turbine.connection, turbine.row.name, component, event)
            except (AnalysisError, Problem) as error:  # these are raised before anything is written
                objection = str(error)
        yield LogbookEvent(
            turbine=turbine.row.name,
            component=component,
            kind=kind,
            time=time,
            message=repair.cause.message,
            left_out_because=objection,
        )


def record_events(logs: FarmLogs, dry_run: bool) -> LogbookEvents:
    """Records the events of the farm's logbooks. Those that are recorded already stay as they are."""
    found = [event for name, own in logs.members.items() for event in _record(own, logs.stops[name].repairs, dry_run)]
    return LogbookEvents(events=found, other_rows=sum(len(stops.repairs) for stops in logs.stops.values()) - len(found))
