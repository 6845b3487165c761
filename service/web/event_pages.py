"""Recording an inspection, a failure or a replacement in a form, and withdrawing one."""

from datetime import UTC, datetime

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from engine.base.errors import AnalysisError
from service.api.authentication import allows
from service.api.context import Running, Service
from service.api.routes.paths import ComponentName, TurbineName
from service.fleet import events, turbine_registry
from service.formats import json_body
from service.storage.database import turbine_lock
from service.web.farm_view import farm_of
from service.web.forms import Filled, Form
from service.web.rendering import component_path, page

router = APIRouter()
_EVENTS = "/turbines/{turbine}/components/{component}/events"
_DETECTION_COV = 0.3
"""The scatter of the wear from which an inspection finds something. It is our assumption, and the form says so."""
_DEFAULTS = {"what": "nothing_found", "pod": 50, "error_std": 10, "error_cov": 20, "indicator/growth": "crack"}


def _percent(form: Filled, name: str, least: float, most: float) -> float:
    if not least <= (value := form.needed(name)) <= most:
        raise AnalysisError(f"Give a percentage from {least:g} to {most:g}.", name)
    return value / 100


def _finding(form: Filled) -> dict[str, object]:
    match form["what"]:
        case "failure" | "replacement":
            return {"kind": form["what"]}
        case "nothing_found":
            seen_from = _percent(form, "pod", 1, 100)
            return {"pod": {"distribution": "lognormal", "mean": seen_from, "std": _DETECTION_COV * seen_from}}
        case "wear_found":
            return {"damage": _percent(form, "damage", 0, 150), "error_std": _percent(form, "error_std", 0.1, 100)}
        case "measurement":
            ends = {name: form.needed(f"indicator/{name}") for name in ("new", "at_failure")}
            reading = {"measured": form.needed("measured"), "error_cov": _percent(form, "error_cov", 0.1, 1000)}
            return reading | {"indicator": ends | {"growth": form["indicator/growth"]}}
    raise AnalysisError("Choose what happened.", "what")


def _event(form: Filled) -> events.NewEvent:
    # A value that was typed under another choice than the chosen one would otherwise be dropped without a word.
    for name, choice in (("damage", "wear_found"), ("measured", "measurement")):
        if form[name] and form["what"] != choice:
            raise AnalysisError("This belongs to another choice than the one that is marked. Clear or mark it.", name)
    if not form["time"]:
        raise AnalysisError("Give the time at which it happened.", "time")
    return json_body.validate(events.NewEvent, {"kind": "inspection"} | form.texts("time", "note") | _finding(form))


def _page(request: Request, service: Service, turbine: str, name: str, form: Filled) -> Response:
    with service.database.read() as connection:
        happened = [event.root for event in events.list_events(connection, turbine, name).events]
        farm = farm_of(turbine_registry.find_turbine(connection, turbine))
    shown = {"events": happened, "form": form, "detection_cov": _DETECTION_COV}
    return page(request, "events", form.status, farm=farm, turbine=turbine, name=name, **shown)


def _blank() -> Filled:
    return Filled((_DEFAULTS | {"time": f"{datetime.now(UTC):%FT%R}"}).items())


@router.get(_EVENTS)
@allows("read")
def events_page(request: Request, service: Running, turbine: TurbineName, component: ComponentName) -> Response:
    return _page(request, service, turbine, component, _blank())


@router.post(_EVENTS)
def record(request: Request, service: Running, turbine: TurbineName, component: ComponentName, form: Form) -> Response:
    withdrawn = form["withdraw"]
    shown = _blank() if withdrawn else form
    with shown.checked():
        if withdrawn and not (withdrawn.isdecimal() and len(withdrawn) < 18):
            raise AnalysisError("This is no event's number.", "withdraw")
        event = None if withdrawn else _event(form)
        with service.database.write(turbine_lock(turbine)) as connection:
            if event:
                events.add_event(connection, turbine, component, event)
            else:
                events.delete_event(connection, turbine, component, int(withdrawn))
        done = event.root.kind if event else "withdrawal"
        return RedirectResponse(f"{component_path(turbine, component)}?recorded={done}", 303)
    return _page(request, service, turbine, component, shown)
