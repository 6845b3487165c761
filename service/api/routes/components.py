"""Routes for a turbine's components."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from engine.decisions.replacement_policies import PolicyOptions, ReplacementResult, replacement_of
from engine.monitoring.remaining_life import Reliability
from engine.monitoring.trend import Trend
from service.analyses.catalogue import CATALOGUE
from service.api import openapi
from service.api.authentication import allows
from service.api.body_limits import JsonToAnalyse, JsonToStore
from service.api.context import Running
from service.api.responses import PlotQuery, ResultQuery, json_response, result_response
from service.api.routes.paths import COMPONENT, TURBINE, ComponentName, TurbineName
from service.datasets.references import prepare
from service.fleet import component_registry, trends
from service.fleet.component_state import Definition
from service.formats import json_body
from service.plots.monitoring_plots import FORECAST, TREND
from service.storage.database import turbine_lock

router = APIRouter(tags=["fleet"])
_Results = Annotated[ResultQuery, Query()]


@router.get(TURBINE + "/components", response_model=component_registry.ComponentList)
@allows("read")
def list_components(service: Running, turbine: TurbineName) -> Response:
    """Lists the definitions of all the turbine's components, by name."""
    with service.database.read() as connection:
        return json_response(component_registry.list_components(connection, turbine))


@router.put(
    COMPONENT,
    response_model=Definition,
    responses={201: {"model": Definition}},
    openapi_extra=openapi.takes(
        Definition, "component-igbt", "component-converter", "component-tower", "component-gearbox"
    ),
)
def put_component(service: Running, turbine: TurbineName, component: ComponentName, raw: JsonToStore) -> Response:
    """Creates or changes a component, and creates its turbine if that is new.

    The component's damage is computed anew from the stored history. The answer is the stored definition, with status
    201 if the component is new.
    """
    definition = prepare(service.database, service.settings, Definition, raw).request.root
    with service.database.write(turbine_lock(turbine)) as connection:
        created = component_registry.put_component(connection, turbine, component, definition)
        stored = component_registry.component(connection, turbine, component).row.definition
    return json_response(stored.encode(), 201 if created else 200)


@router.get(COMPONENT, response_model=Definition)
@allows("read")
def get_component(service: Running, turbine: TurbineName, component: ComponentName) -> Response:
    """Gives the component's definition as it was put, filled in with the defaults and its turbine's values."""
    with service.database.read() as connection:
        return json_response(component_registry.component(connection, turbine, component).row.definition.encode())


@router.delete(COMPONENT, status_code=204)
def delete_component(service: Running, turbine: TurbineName, component: ComponentName) -> None:
    """Deletes the component with its events. The history of its channels stays."""
    with service.database.write(turbine_lock(turbine)) as connection:
        component_registry.delete_component(connection, turbine, component)


@router.get(
    COMPONENT + "/reliability",
    response_model=Reliability,
    responses={200: openapi.other_media_types(csv=True, svg=True)},
)
@allows("read")
def get_reliability(
    request: Request, service: Running, turbine: TurbineName, component: ComponentName, query: _Results
) -> Response:
    """Gives the component's damage, failure probability and remaining life now, and the forecast for 25 years.

    The figures follow from its stored history and its recorded events.
    """
    with service.database.read() as connection:
        reliability = component_registry.component_reliability(connection, turbine, component)
    return result_response(request, reliability.model_dump_json().encode(), query, ("forecast", "life_used"), FORECAST)


@router.get(COMPONENT + "/trend", response_model=Trend, responses={200: openapi.other_media_types(csv=True, svg=True)})
@allows("read")
def get_trend(
    request: Request, service: Running, turbine: TurbineName, component: ComponentName, query: _Results
) -> Response:
    """Gives the load, the cycles and the damage over time of the part in service, from its whole stored history."""
    with service.database.read() as connection:
        trend = trends.trend_json(connection, turbine, component)
    return result_response(request, trend, query, ("windows", "histogram"), TREND)


@router.post(
    COMPONENT + "/replacement",
    response_model=ReplacementResult,
    responses={200: openapi.other_media_types(svg=True)},
    openapi_extra=openapi.takes(PolicyOptions, "replacement-component"),
)
@allows("read")
def compare_replacement_policies(
    request: Request,
    service: Running,
    turbine: TurbineName,
    component: ComponentName,
    raw: JsonToAnalyse,
    query: Annotated[PlotQuery, Query()],
) -> Response:
    """Compares replacement policies as `/v1/om/replacement` does, for new parts under this one's measured loading.

    Nothing is stored, and the request never becomes a job.
    """
    options = json_body.parse(PolicyOptions, raw)
    with service.database.read() as connection:
        part = component_registry.component(connection, turbine, component)
    result = replacement_of(options, part.definition, part.state).model_dump_json().encode()
    return result_response(request, result, query, plots=CATALOGUE["om/replacement"].plots)
