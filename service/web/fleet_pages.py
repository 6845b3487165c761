"""The pages of the fleet and of one component."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from engine.base.errors import AnalysisError
from service.api.authentication import allows, require
from service.api.context import Running, Service
from service.api.errors import as_problem
from service.api.farm_limits import open_to_farm_keys
from service.api.routes.paths import ComponentName, FarmName, TurbineName
from service.fleet import component_registry, events, farms, ranking, roll_up, uploads
from service.formats import json_body
from service.formats.problems import Problem
from service.plots.chart import charts
from service.plots.monitoring_plots import FORECAST
from service.reports.farm_report import FarmReport
from service.reports.html import report_html
from service.storage.paging import PageQuery
from service.web.forms import FileForm
from service.web.rendering import html_response, page

router = APIRouter()
_COMPONENT = "/turbines/{turbine}/components/{component}"
_ROWS = 50


@router.get("/")
@allows("read")
@open_to_farm_keys
def fleet(request: Request, service: Running, query: Annotated[ranking.FleetQuery, Query()]) -> Response:
    if "limit" not in request.query_params:
        query = query.model_copy(update={"limit": _ROWS})
    with service.database.read() as connection:
        listed = farms.list_farms(connection, PageQuery(limit=_ROWS)).farms
        return page(request, "fleet", fleet=ranking.ranking(connection, query), query=query, farms=listed)


@router.get("/farms/{farm}/report")
@allows("read")
def farm_report(service: Running, farm: FarmName) -> Response:
    with service.database.read() as connection:
        records = roll_up.farm_records(connection, farm, forecasts=True)
    return html_response(report_html(FarmReport(farm, records)))


def _component_page(
    request: Request, service: Service, turbine: str, name: str, status: int = 200, **upload: Any
) -> Response:
    with service.database.read() as connection:
        part = component_registry.component(connection, turbine, name)
        now = component_registry.component_reliability(connection, turbine, name)
        happened = [event.root for event in events.list_events(connection, turbine, name).events]
    has_cycles = part.definition.law.counts_cycles and len(part.state.residue) > 1
    shown = {"definition": part.definition, "has_cycles": has_cycles, "events": happened}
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
