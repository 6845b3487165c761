"""A component's events: its replacements, inspections and failures."""

from typing import Annotated, Any, Literal

from pydantic import Field, RootModel
from sqlalchemy import Connection, Row, delete, insert, select, update

from engine.base.arrays import to_microseconds
from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.monitoring.part_events import DatedEvent, PartFailure, PartInspection
from engine.monitoring.remaining_life import Condition
from service.fleet import component_registry
from service.fleet.component_state import IN_ORDER, Monitored
from service.formats.problems import Problem, not_found
from service.runtime.clock import CLOCK_SLACK_US, now_us
from service.storage.schema import events

MAX_EVENTS = 500


class Replacement(DatedEvent):
    """The exchange of a part for a new one. Samples from its time on count for the new part."""

    kind: Literal["replacement"]
    """Marks the event as a replacement."""


class NewEvent(RootModel[Annotated[Replacement | PartInspection | PartFailure, Field(discriminator="kind")]]):
    """A replacement, an inspection or a failure to record; `kind` says which."""


class StoredReplacement(Replacement):
    """A recorded replacement, with the state of the part that was taken out."""

    id: int
    """The number by which the event is corrected or deleted."""
    replaced_part: Condition
    """The old part's state when it was taken out."""


class StoredInspection(PartInspection):
    """A recorded inspection, with the state of the part before it."""

    id: int
    """The number by which the event is corrected or deleted."""
    state_before: Condition
    """The part's state at the time of the inspection, before its finding is taken in."""


class StoredFailure(PartFailure):
    """A recorded failure, with the state of the part before it."""

    id: int
    """The number by which the event is corrected or deleted."""
    state_before: Condition
    """The part's state just before it failed."""


class Event(RootModel[Annotated[StoredReplacement | StoredInspection | StoredFailure, Field(discriminator="kind")]]):
    """A recorded replacement, inspection or failure; `kind` says which."""


class EventList(Model):
    """All the recorded events of one component."""

    events: list[Event]
    """The events, oldest first."""


def _event(row: Row[*tuple[Any, ...]]) -> Event:
    state = {
        "replaced_part" if row.kind == "replacement" else "state_before": Condition.model_validate_json(row.condition)
    }
    return Event.model_validate(dict(NewEvent.model_validate_json(row.body).root) | state | {"id": row.id})


def _own(part: Monitored) -> list[Row[*tuple[Any, ...]]]:
    return list(part.connection.execute(select(events).where(events.c.component_id == part.row.id).order_by(*IN_ORDER)))


def _store(
    part: Monitored, event: Replacement | PartInspection | PartFailure, old: Row[*tuple[Any, ...]] | None
) -> Event:
    time_us = to_microseconds(event.time)
    if (since := part.definition.in_service_since) and event.time <= since:
        raise AnalysisError(f"The component has been in service only since {since}.", "time")
    if time_us > now_us() + CLOCK_SLACK_US:
        raise AnalysisError("This is in the future; record an event once it has happened.", "time")
    key = {"component_id": part.row.id, "kind": event.kind, "time_us": time_us}
    statement = update(events).where(events.c.id == old.id) if old else insert(events)
    part.connection.execute(statement, {**key, "body": event.model_dump_json(exclude_none=True)})
    part.replay(min(time_us, old.time_us) if old else time_us)
    return _event(part.connection.execute(select(events).filter_by(**key)).one())


def _twin(
    rows: list[Row[*tuple[Any, ...]]], event: Replacement | PartInspection | PartFailure
) -> Row[*tuple[Any, ...]] | None:
    return next((row for row in rows if (row.kind, row.time_us) == (event.kind, to_microseconds(event.time))), None)


def add_event(connection: Connection, turbine: str, name: str, new: NewEvent) -> tuple[Event, bool]:
    """Stores an event, and returns it and whether it is new. The same kind at the same time is the same event."""
    part, event = component_registry.component(connection, turbine, name), new.root
    old = _twin(rows := _own(part), event)
    if old is None and len(rows) >= MAX_EVENTS:
        raise Problem(422, "too_many_events", f"A component has at most {MAX_EVENTS} events.")
    if old and event.note is None:
        event = event.model_copy(update={"note": _event(old).root.note})
    return _store(part, event, old), old is None


def correct_event(connection: Connection, turbine: str, name: str, event: int, new: NewEvent) -> Event:
    rows = _own(part := component_registry.component(connection, turbine, name))
    if (old := next((row for row in rows if row.id == event), None)) is None:
        raise not_found("event", event)
    if (twin := _twin(rows, new.root)) and twin.id != event:
        raise AnalysisError(f"Event {twin.id} is of this kind and at this time already.", "time")
    return _store(part, new.root, old)


def list_events(connection: Connection, turbine: str, name: str) -> EventList:
    return EventList(events=[_event(row) for row in _own(component_registry.component(connection, turbine, name))])


def delete_event(connection: Connection, turbine: str, name: str, event: int) -> None:
    part = component_registry.component(connection, turbine, name)
    removal = delete(events).where(events.c.id == event, events.c.component_id == part.row.id)
    if (time_us := connection.execute(removal.returning(events.c.time_us)).scalar()) is None:
        raise not_found("event", event)
    part.replay(time_us)
