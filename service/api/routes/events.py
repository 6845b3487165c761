"""Routes for a component's inspections, failures and replacements."""

from typing import Annotated

from fastapi import APIRouter, Path, Response

from service.api import openapi
from service.api.authentication import allows
from service.api.body_limits import JsonToStore
from service.api.context import Running
from service.api.responses import json_response
from service.api.routes.paths import COMPONENT, ComponentName, TurbineName
from service.fleet import events
from service.formats import json_body
from service.storage.database import turbine_lock

router = APIRouter(tags=["fleet"])
_EventId = Annotated[int, Path(ge=1, lt=2**63, description="The event's `id`, from the answer that recorded it.")]


@router.post(
    COMPONENT + "/events",
    response_model=events.Event,
    responses={201: {"model": events.Event}},
    openapi_extra=openapi.takes(events.NewEvent, "event-replacement", "event-inspection", "event-failure"),
)
def add_event(service: Running, turbine: TurbineName, component: ComponentName, raw: JsonToStore) -> Response:
    """Records a replacement, an inspection or a failure of the component.

    A replacement starts the component anew; an inspection or a failure updates its reliability. An event of the same
    kind and time as a stored one takes its place, and is answered with 200 instead of 201.
    """
    wanted = json_body.parse(events.NewEvent, raw)
    with service.database.write(turbine_lock(turbine)) as connection:
        event, created = events.add_event(connection, turbine, component, wanted)
    return json_response(event.root, 201 if created else 200)


@router.put(COMPONENT + "/events/{event}", response_model=events.Event, openapi_extra=openapi.takes(events.NewEvent))
def correct_event(
    service: Running, turbine: TurbineName, component: ComponentName, event: _EventId, raw: JsonToStore
) -> Response:
    """Puts another event in the place of this one, also at another time, and recomputes the component."""
    wanted = json_body.parse(events.NewEvent, raw)
    with service.database.write(turbine_lock(turbine)) as connection:
        return json_response(events.correct_event(connection, turbine, component, event, wanted).root)


@router.get(COMPONENT + "/events", response_model=events.EventList)
@allows("read")
def list_events(service: Running, turbine: TurbineName, component: ComponentName) -> Response:
    """Lists the component's events, oldest first, each with the part's state at its time."""
    with service.database.read() as connection:
        return json_response(events.list_events(connection, turbine, component))


@router.delete(COMPONENT + "/events/{event}", status_code=204)
def delete_event(service: Running, turbine: TurbineName, component: ComponentName, event: _EventId) -> None:
    """Withdraws an event, and recomputes the component as if it had never been recorded."""
    with service.database.write(turbine_lock(turbine)) as connection:
        events.delete_event(connection, turbine, component, event)
