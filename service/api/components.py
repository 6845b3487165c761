"""Routes for turbines, their components and events, and the fleet's ranking."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field
from sqlalchemy import Connection

from engine.decisions.replacement_policies import PolicyOptions, ReplacementResult, replacement_of
from engine.monitoring.calibration import Calibration
from engine.monitoring.remaining_life import Reliability
from engine.monitoring.trend import Trend
from service import bodies, export
from service.api import contract
from service.api.access import allows
from service.api.context import Running
from service.api.intake import JsonToAnalyse, JsonToStore
from service.api.responses import PlotQuery, ResultQuery, csv_response, json_response, result_response, wants_csv
from service.catalogue import CATALOGUE
from service.datasets.references import prepare
from service.fleet import events, experience, ranking, registry
from service.fleet.lives import Definition
from service.plots.fleet import CALIBRATION, FORECAST, TREND
from service.storage.database import FARMS, turbine_lock

router = APIRouter(tags=["fleet"])

Name = Annotated[
    str, Path(min_length=1, max_length=100, pattern=r"^[^\x00-\x20\x7f]([^\x00-\x1f\x7f]*[^\x00-\x20\x7f])?$")
]
_EventId = Annotated[int, Path(ge=1, lt=2**63)]
TURBINE = "/v1/turbines/{turbine}"
_COMPONENT = TURBINE + "/components/{component}"
_Results = Annotated[ResultQuery, Query()]


class TypeQuery(PlotQuery):
    type: Annotated[str, Field(max_length=200)]


def _turbine_response(connection: Connection, turbine: str, status: int = 200) -> Response:
    return json_response(
        registry.describe_turbine(connection, turbine).model_dump_json(exclude_unset=True).encode(), status
    )


@router.get("/v1/fleet", response_model=ranking.FleetPage, responses={200: contract.also(csv=True)})
@allows("read")
def rank_fleet(request: Request, service: Running, query: Annotated[ranking.FleetQuery, Query()]) -> Response:
    """Every component, most at risk first. As CSV it is the whole fleet, not a page."""
    with service.database.read() as connection:
        if not wants_csv(request):
            return json_response(ranking.ranking(connection, query))
        return csv_response(export.to_csv(ranking.HEADER, list(ranking.table_rows(connection, query))))


@router.get("/v1/fleet/calibration", response_model=Calibration, responses={200: contract.also(svg=True)})
@allows("read")
def calibrate_type(request: Request, service: Running, query: Annotated[TypeQuery, Query()]) -> Response:
    """Life-data fits and a calibrated life factor, from the failures and survivors of one type of component."""
    with service.database.read() as connection:
        calibration = experience.calibration(connection, query.type)
    return result_response(request, calibration.model_dump_json().encode(), query, plots=CALIBRATION)


@router.get("/v1/turbines", response_model=registry.TurbinePage)
@allows("read")
def list_turbines(service: Running, query: Annotated[registry.TurbineQuery, Query()]) -> Response:
    """Their names, in order."""
    with service.database.read() as connection:
        return json_response(registry.list_turbines(connection, query))


@router.get(TURBINE, response_model=registry.StoredTurbine)
@allows("read")
def get_turbine(service: Running, turbine: Name) -> Response:
    """Its farm, type and components, the span of each stored channel, and which column serves as which signal."""
    with service.database.read() as connection:
        return _turbine_response(connection, turbine)


@router.put(
    TURBINE,
    response_model=registry.StoredTurbine,
    responses={201: {"model": registry.StoredTurbine}},
    openapi_extra=contract.takes(registry.TurbineSettings, "turbine"),
)
def put_turbine(service: Running, turbine: Name, raw: JsonToStore) -> Response:
    """Create it, or change its farm, type or date. Its history stays, and its components are computed anew."""
    settings = bodies.parse(registry.TurbineSettings, raw)
    with service.database.write(FARMS, turbine_lock(turbine)) as connection:
        created = registry.put_turbine(connection, turbine, settings)
        return _turbine_response(connection, turbine, 201 if created else 200)


@router.delete(TURBINE, status_code=204)
def delete_turbine(service: Running, turbine: Name) -> None:
    """With its components and all its history."""
    with service.database.write(turbine_lock(turbine)) as connection:
        registry.delete_turbine(connection, turbine)


@router.get(TURBINE + "/components", response_model=registry.ComponentList)
@allows("read")
def list_components(service: Running, turbine: Name) -> Response:
    """Their definitions, by name."""
    with service.database.read() as connection:
        return json_response(registry.list_components(connection, turbine))


@router.put(
    _COMPONENT,
    response_model=Definition,
    responses={201: {"model": Definition}},
    openapi_extra=contract.takes(
        Definition, "component-igbt", "component-converter", "component-tower", "component-gearbox"
    ),
)
def put_component(service: Running, turbine: Name, component: Name, raw: JsonToStore) -> Response:
    """Create it, and the turbine too, or change it. It is computed anew from the stored history."""
    definition = prepare(service.database, service.settings, Definition, raw).request.root
    with service.database.write(turbine_lock(turbine)) as connection:
        created = registry.put_component(connection, turbine, component, definition)
        stored = registry.component(connection, turbine, component).row.definition
    return json_response(stored.encode(), 201 if created else 200)


@router.get(_COMPONENT, response_model=Definition)
@allows("read")
def get_component(service: Running, turbine: Name, component: Name) -> Response:
    """As it was put, with the defaults and what it takes from its turbine filled in."""
    with service.database.read() as connection:
        return json_response(registry.component(connection, turbine, component).row.definition.encode())


@router.delete(_COMPONENT, status_code=204)
def delete_component(service: Running, turbine: Name, component: Name) -> None:
    """With its events. The channel's history stays."""
    with service.database.write(turbine_lock(turbine)) as connection:
        registry.delete_component(connection, turbine, component)


@router.get(_COMPONENT + "/reliability", response_model=Reliability, responses={200: contract.also(csv=True, svg=True)})
@allows("read")
def get_reliability(request: Request, service: Running, turbine: Name, component: Name, query: _Results) -> Response:
    """Its state now, and the forecast for 25 years."""
    with service.database.read() as connection:
        reliability = registry.component_reliability(connection, turbine, component)
    return result_response(request, reliability.model_dump_json().encode(), query, ("forecast", "life_used"), FORECAST)


@router.get(_COMPONENT + "/trend", response_model=Trend, responses={200: contract.also(csv=True, svg=True)})
@allows("read")
def get_trend(request: Request, service: Running, turbine: Name, component: Name, query: _Results) -> Response:
    """The load, the cycles and the damage of the part in service, from its whole stored history."""
    with service.database.read() as connection:
        trend = registry.component(connection, turbine, component).trend()
    return result_response(request, trend.model_dump_json().encode(), query, ("windows", "histogram"), TREND)


@router.post(
    _COMPONENT + "/replacement",
    response_model=ReplacementResult,
    responses={200: contract.also(svg=True)},
    openapi_extra=contract.takes(PolicyOptions, "replacement-component"),
)
@allows("read")
def compare_replacement_policies(
    request: Request,
    service: Running,
    turbine: Name,
    component: Name,
    raw: JsonToAnalyse,
    query: Annotated[PlotQuery, Query()],
) -> Response:
    """As /v1/om/replacement, for new parts under this one's measured loading. Nothing is stored."""
    options = bodies.parse(PolicyOptions, raw)
    with service.database.read() as connection:
        part = registry.component(connection, turbine, component)
    result = replacement_of(options, part.definition, part.state).model_dump_json().encode()
    return result_response(request, result, query, plots=CATALOGUE["om/replacement"].plots)


@router.post(
    _COMPONENT + "/events",
    response_model=events.Event,
    responses={201: {"model": events.Event}},
    openapi_extra=contract.takes(events.NewEvent, "event-replacement", "event-inspection", "event-failure"),
)
def add_event(service: Running, turbine: Name, component: Name, raw: JsonToStore) -> Response:
    """A replacement starts the component anew; an inspection or a failure updates its reliability."""
    wanted = bodies.parse(events.NewEvent, raw)
    with service.database.write(turbine_lock(turbine)) as connection:
        event, created = events.add_event(connection, turbine, component, wanted)
    return json_response(event.root, 201 if created else 200)


@router.put(_COMPONENT + "/events/{event}", response_model=events.Event, openapi_extra=contract.takes(events.NewEvent))
def correct_event(service: Running, turbine: Name, component: Name, event: _EventId, raw: JsonToStore) -> Response:
    """Put another in its place, also at another time."""
    wanted = bodies.parse(events.NewEvent, raw)
    with service.database.write(turbine_lock(turbine)) as connection:
        return json_response(events.correct_event(connection, turbine, component, event, wanted).root)


@router.get(_COMPONENT + "/events", response_model=events.EventList)
@allows("read")
def list_events(service: Running, turbine: Name, component: Name) -> Response:
    """Oldest first, each with the part's state at its time."""
    with service.database.read() as connection:
        return json_response(events.list_events(connection, turbine, component))


@router.delete(_COMPONENT + "/events/{event}", status_code=204)
def delete_event(service: Running, turbine: Name, component: Name, event: _EventId) -> None:
    """Withdraw an event, as if it had never been recorded."""
    with service.database.write(turbine_lock(turbine)) as connection:
        events.delete_event(connection, turbine, component, event)
