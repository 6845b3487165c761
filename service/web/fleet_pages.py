"""The pages of the fleet and of one component."""

from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

from engine.base.errors import AnalysisError
from engine.turbines.turbine_reliability import turbine_reliability
from service.api.authentication import allows, require
from service.api.context import Running, Service
from service.api.errors import as_problem
from service.api.farm_limits import open_to_farm_keys
from service.api.routes.paths import ComponentName, TurbineName
from service.auth import caller
from service.fleet import component_registry, events, farms, ranking, roll_up, turbine_registry, uploads
from service.formats import json_body
from service.formats.problems import Problem
from service.plots.chart import charts
from service.plots.monitoring_plots import FORECAST
from service.storage.paging import PageQuery
from service.web import verdicts
from service.web.farm_view import FarmView, farm_of
from service.web.forms import FileForm, Filled
from service.web.rendering import page

router = APIRouter()
_COMPONENT = "/turbines/{turbine}/components/{component}"
_ROWS, _MOST_FARMS = 50, 1000
_MOST_JUDGED = 100
"""The most turbines that the fleet's page judges for its farms' headlines, which takes a few milliseconds each."""


def _judged_farms(connection: Connection, names: Sequence[str]) -> dict[str, FarmView | None]:
    """Gives the view of each farm, or None for those that would slow the page."""
    views: dict[str, FarmView | None] = dict.fromkeys(names)
    room = _MOST_JUDGED
    for name in names[:_MOST_JUDGED]:
        farm = farms.find_farm(connection, name)
        if (size := len(farms.members(connection, farm))) <= room:
            views[name], room = FarmView.of(connection, farm.id, roll_up.farm_records(connection, name)), room - size
    return views


@router.get("/")
@allows("read")
@open_to_farm_keys
def fleet(request: Request, service: Running, query: Annotated[ranking.FleetQuery, Query()]) -> Response:
    if "limit" not in request.query_params:
        query = query.model_copy(update={"limit": _ROWS})
    with service.database.read() as connection:
        listed = _judged_farms(connection, farms.list_farms(connection, PageQuery(limit=_MOST_FARMS)).farms)
        ranked = ranking.ranking(connection, query)
    if not (listed or ranked.total or request.query_params or caller.is_limited()):
        return page(request, "setup", form=Filled(), first=True)
    judged = [verdicts.of_part(part, part.target_annual_pf) for part in ranked.components]
    return page(request, "fleet", fleet=ranked, verdicts=judged, query=query, farms=listed)


def _component_page(
    request: Request, service: Service, turbine: str, name: str, status: int = 200, **upload: Any
) -> Response:
    with service.database.read() as connection:
        part = component_registry.component(connection, turbine, name)
        now = component_registry.component_reliability(connection, turbine, name)
        happened = [event.root for event in events.list_events(connection, turbine, name).events]
        record = roll_up.turbine_record(connection, turbine)
        farm = farm_of(turbine_registry.find_turbine(connection, turbine))
    whole = turbine_reliability(record)
    verdict = verdicts.of_subassembly(verdicts.findings(record, whole), name, now, now.target_annual_pf)
    has_cycles = part.definition.law.counts_cycles and len(part.state.residue) > 1
    shown = {"definition": part.definition, "has_cycles": has_cycles, "events": happened}
    shown |= {"farm": farm, "verdict": verdict, "basis": whole.subassemblies[name].basis}
    forecasts = charts(FORECAST, now.model_dump(mode="json"))
    upload = {"pushed": None, "problem": None, "fields": {}} | upload
    return page(
        request, "component", status, turbine=turbine, name=name, now=now, forecasts=forecasts, **shown, **upload
    )


@router.get(_COMPONENT)
@allows("read")
def component(request: Request, service: Running, turbine: TurbineName, component: ComponentName) -> Response:
    return _component_page(request, service, turbine, component)


@router.post(_COMPONENT)
@allows("push")
def upload(
    request: Request, service: Running, turbine: TurbineName, component: ComponentName, form: FileForm
) -> Response:
    require(request, "read")  # the answer is the component's page
    pairs = [(name, value) for name, value in form.fields.items() if name != "more"]
    pairs += [
        (name.strip(), value.strip())
        for name, _, value in (
            line.partition("=") for line in form.fields.get("more", "").splitlines()[:200] if line.strip()
        )
    ]
    with service.database.read() as connection:  # nothing is stored from a page that is gone
        component_registry.component(connection, turbine, component)
    try:
        options = json_body.of_pairs(uploads.PushOptions, pairs)
        pushed = uploads.push_to_turbine(service.database, service.settings, turbine, form.file, options)
    except (Problem, AnalysisError) as error:
        problem = as_problem(request, error).document
        return _component_page(
            request, service, turbine, component, problem.status, problem=problem, fields=form.fields
        )
    return _component_page(request, service, turbine, component, pushed=pushed, fields=form.fields)
