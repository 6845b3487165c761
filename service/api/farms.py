"""Routes for turbine types and farms, and for the reliability of a whole turbine or farm."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from engine.turbines.farm_reliability import FarmReliability, farm_reliability
from engine.turbines.turbine_reliability import TurbineReliability, turbine_reliability
from engine.turbines.turbine_type import TurbineType
from service import bodies
from service.api import contract
from service.api.access import allows
from service.api.components import TURBINE, Name
from service.api.context import Running
from service.api.intake import JsonToStore, Upload
from service.api.jobs import job_response
from service.api.responses import json_response
from service.datasets.references import prepare
from service.fleet import farm_uploads, farms, recomputing, roll_up, turbine_types
from service.fleet.uploads import FleetPushResult, PushOptions
from service.jobs.records import Job
from service.paging import PageQuery
from service.storage.database import EVERY_TURBINE, FARMS, JOBS
from service.storage.schema import turbines

router = APIRouter(tags=["farms"])
_TYPE, _FARM = "/v1/turbine-types/{type}", "/v1/farms/{farm}"
_RECOMPUTING: dict[str, Any] = {"model": Job, "description": "It is stored, and this job recomputes its turbines."}


@router.get("/v1/turbine-types", response_model=turbine_types.TurbineTypePage)
@allows("read")
def list_turbine_types(service: Running, query: Annotated[PageQuery, Query()]) -> Response:
    """The names of the turbine types, in order."""
    with service.database.read() as connection:
        return json_response(turbine_types.list_types(connection, query))


@router.put(
    _TYPE,
    response_model=TurbineType,
    responses={201: {"model": TurbineType}, 202: _RECOMPUTING},
    openapi_extra=contract.takes(TurbineType, "turbine-type", "turbine-type-detailed"),
)
def put_turbine_type(service: Running, type: Name, raw: JsonToStore) -> Response:
    """Create a type, or change it. A change recomputes its turbines, as a job if that takes over about two seconds."""
    definition = prepare(service.database, service.settings, TurbineType, raw).request
    with service.database.write(FARMS, JOBS, *EVERY_TURBINE) as connection:
        created = turbine_types.put_type(connection, type, definition)
        own = turbines.c.type_id == turbine_types.type_id(connection, type)
        if job := recomputing.now_or_as_job(connection, service.settings, own):
            return job_response(connection, job, 202)
    return json_response(definition, 201 if created else 200)


@router.get(_TYPE, response_model=TurbineType)
@allows("read")
def get_turbine_type(service: Running, type: Name) -> Response:
    """The type as it was put, with the defaults filled in."""
    with service.database.read() as connection:
        return json_response(turbine_types.load_type(connection, turbine_types.type_id(connection, type)).definition)


@router.delete(_TYPE, status_code=204)
def delete_turbine_type(service: Running, type: Name) -> None:
    """Delete a type that no farm and no turbine has."""
    with service.database.write(FARMS) as connection:
        turbine_types.delete_type(connection, type)


@router.get("/v1/farms", response_model=farms.FarmPage)
@allows("read")
def list_farms(service: Running, query: Annotated[PageQuery, Query()]) -> Response:
    """The names of the farms, in order."""
    with service.database.read() as connection:
        return json_response(farms.list_farms(connection, query))


@router.put(
    _FARM,
    response_model=farms.StoredFarm,
    responses={201: {"model": farms.StoredFarm}, 202: _RECOMPUTING},
    openapi_extra=contract.takes(farms.FarmSettings, "farm"),
)
def put_farm(service: Running, farm: Name, raw: JsonToStore) -> Response:
    """Create a farm, or change it. Its turbines keep their type, and their date if they have one."""
    settings = bodies.parse(farms.FarmSettings, raw)
    with service.database.write(FARMS, JOBS, *EVERY_TURBINE) as connection:
        created, notices = farms.put_farm(connection, farm, settings)
        own = turbines.c.farm_id == farms.find_farm(connection, farm).id
        if job := recomputing.now_or_as_job(connection, service.settings, own):
            return job_response(connection, job, 202)
        return json_response(farms.describe_farm(connection, farm, notices), 201 if created else 200)


@router.get(_FARM, response_model=farms.StoredFarm)
@allows("read")
def get_farm(service: Running, farm: Name) -> Response:
    """The farm's settings, and the names of its turbines."""
    with service.database.read() as connection:
        return json_response(farms.describe_farm(connection, farm, []))


@router.delete(_FARM, status_code=204)
def delete_farm(service: Running, farm: Name, removal: Annotated[farms.FarmRemoval, Query()]) -> None:
    """Delete a farm. If it has turbines, the option `turbines` must say what becomes of them."""
    with service.database.write(FARMS, *EVERY_TURBINE) as connection:
        farms.delete_farm(connection, farm, removal)


@router.post(_FARM + "/history", response_model=FleetPushResult, openapi_extra=contract.takes(file=True))
@allows("push")
def push_farm_history(
    request: Request, service: Running, farm: Name, options: Annotated[PushOptions, Query()], body: Upload
) -> Response:
    """A SCADA export of one or many turbines; new ones join the farm. All of it is stored, or none.

    Where no column and no title names the turbine, the option `turbine` does.
    """
    only = request.state.key.turbines
    return json_response(farm_uploads.push_to_farm(service.database, service.settings, farm, body, options, only))


@router.get(_FARM + "/reliability", response_model=FarmReliability)
@allows("read")
def get_farm_reliability(service: Running, farm: Name) -> Response:
    """The farm's failures, spares and money at risk in the coming year, what drives each, and what needs attention."""
    with service.database.read() as connection:
        records = roll_up.farm_records(connection, farm)
    return json_response(farm_reliability({record.name: turbine_reliability(record) for record in records}))


@router.get(TURBINE + "/reliability", response_model=TurbineReliability)
@allows("read")
def get_turbine_reliability(service: Running, turbine: Name) -> Response:
    """The turbine as a series system of subassemblies, each with its field failure rate plus its wear-out."""
    with service.database.read() as connection:
        return json_response(turbine_reliability(roll_up.turbine_record(connection, turbine)))
