"""What happens to a component, apart from its loads."""

from typing import Annotated, Any, Literal

from pydantic import Field
from sqlalchemy import Connection, Row, delete, insert, select, update

from engine.base.arrays import Moment, to_datetime, to_microseconds
from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.fatigue.reliability import Condition
from service.clock import now_us
from service.fleet import registry
from service.problems import not_found
from service.storage.schema import events

CLOCK_SLACK_US = 86_400_000_000
"""How far ahead of our clock a time may be before it counts as the future."""


class Replacement(Model):
    kind: Literal["replacement"]
    time: Moment
    """Samples from this time on count for the new part."""
    note: Annotated[str, Field(max_length=2000)] | None = None


class Event(Replacement):
    id: int
    replaced_part: Condition
    """The old part's state when it was taken out."""


class EventList(Model):
    events: list[Event]


def _event(row: Row[*tuple[Any, ...]]) -> Event:
    ended = Condition.model_validate_json(row.condition)
    return Event(id=row.id, kind=row.kind, time=to_datetime(row.time_us), note=row.note, replaced_part=ended)


def add_event(connection: Connection, turbine: str, name: str, event: Replacement) -> tuple[Event, bool]:
    """The stored event, and whether it is new: the same kind at the same time is the same event."""
    part, time_us = registry.component(connection, turbine, name), to_microseconds(event.time)
    if (since := part.definition.in_service_since) and event.time <= since:
        raise AnalysisError(f"The component has been in service only since {since}.", "time")
    if time_us > now_us() + CLOCK_SLACK_US:
        raise AnalysisError("This is in the future; record a replacement once it is done.", "time")
    key = {"component_id": part.row.id, "kind": event.kind, "time_us": time_us}
    known = connection.execute(select(events.c.id).filter_by(**key)).first()
    if known is None:
        connection.execute(insert(events), {**key, "note": event.note})
        part.replay(time_us)
    elif event.note is not None:
        connection.execute(update(events).filter_by(**key), {"note": event.note})
    return _event(connection.execute(select(events).filter_by(**key)).one()), known is None


def list_events(connection: Connection, turbine: str, name: str) -> EventList:
    own = select(events).where(events.c.component_id == registry.component(connection, turbine, name).row.id)
    return EventList(events=[_event(row) for row in connection.execute(own.order_by(events.c.time_us))])


def delete_event(connection: Connection, turbine: str, name: str, event: int) -> None:
    part = registry.component(connection, turbine, name)
    removal = delete(events).where(events.c.id == event, events.c.component_id == part.row.id)
    if (time_us := connection.execute(removal.returning(events.c.time_us)).scalar()) is None:
        raise not_found("event", event)
    part.replay(time_us)
