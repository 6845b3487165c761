"""Routes for farms, and for the reliability of a whole farm or turbine."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from engine.turbines.farm_reliability import FarmReliability, farm_reliability
from engine.turbines.turbine_reliability import TurbineReliability, turbine_reliability
from service.api import openapi
from service.api.authentication import allows
from service.api.body_limits import JsonToStore, Upload
from service.api.context import Running
from service.api.farm_limits import closed_to_farm_keys, open_to_farm_keys
from service.api.reference import job_rules
from service.api.responses import json_response
from service.api.routes.jobs import job_response
from service.api.routes.paths import FARM, TURBINE, FarmName, TurbineName
from service.api.routes.push_answers import PREFER, push_response, wants_minimal
from service.auth import caller
from service.fleet import farm_uploads, farms, recomputing, roll_up
from service.fleet.ingest import PushCounts
from service.fleet.uploads import FleetHistory, FleetPushResult, PushOptions
from service.formats import json_body
from service.formats.problems import Problem
from service.jobs.records import Job
from service.storage.database import EVERY_TURBINE, FARMS, JOBS
from service.storage.paging import PageQuery
from service.storage.schema import turbines

router = APIRouter(tags=["farms"])
TYPE = "/v1/turbine-types/{type}"
_NAME_TAKEN = (
    "A turbine of the file has a name that is in use outside this farm, and names are global. Nothing was stored. "
    "Whoever runs the service can give this farm a 'turbine_prefix'."
)
RECOMPUTING: dict[str, Any] = {"model": Job, "description": job_rules.RECOMPUTING_ANSWER}


@router.get("/v1/farms", response_model=farms.FarmPage)
@allows("read")
@open_to_farm_keys
def list_farms(service: Running, query: Annotated[PageQuery, Query()]) -> Response:
    """Lists the names of the farms in order, a page at a time."""
    with service.database.read() as connection:
        return json_response(farms.list_farms(connection, query))


@router.put(
    FARM,
    response_model=farms.StoredFarm,
    responses={201: {"model": farms.StoredFarm}, 202: RECOMPUTING},
    openapi_extra=openapi.takes(farms.FarmSettings, "farm"),
)
@closed_to_farm_keys
def put_farm(service: Running, farm: FarmName, raw: JsonToStore) -> Response:
    """Creates or changes a farm. Its turbines keep their type, and their date if they have one."""
    settings = json_body.parse(farms.FarmSettings, raw)
    with service.database.write(FARMS, JOBS, *EVERY_TURBINE) as connection:
        created, notices = farms.put_farm(connection, farm, settings)
        own = turbines.c.farm_id == farms.find_farm(connection, farm).id
        if job := recomputing.now_or_as_job(connection, service.settings, own):
            return job_response(connection, job, 202)
        return json_response(farms.describe_farm(connection, farm, notices), 201 if created else 200)


@router.get(FARM, response_model=farms.StoredFarm)
@allows("read")
def get_farm(service: Running, farm: FarmName) -> Response:
    """Gives the farm's settings, and the names of its turbines."""
    with service.database.read() as connection:
        return json_response(farms.describe_farm(connection, farm, []))


@router.delete(FARM, status_code=204)
@closed_to_farm_keys
def delete_farm(service: Running, farm: FarmName, removal: Annotated[farms.FarmRemoval, Query()]) -> None:
    """Deletes a farm. If it has turbines, the option `turbines` must say what becomes of them."""
    with service.database.write(FARMS, *EVERY_TURBINE) as connection:
        farms.delete_farm(connection, farm, removal)


@router.post(
    FARM + "/history",
    response_model=FleetPushResult | PushCounts,
    openapi_extra=openapi.takes(FleetHistory, "fleet-history", file=True) | PREFER,
)
@allows("push")
def push_farm_history(
    request: Request, service: Running, farm: FarmName, options: Annotated[PushOptions, Query()], body: Upload
) -> Response:
    """Stores a SCADA export or JSON of one or many turbines, and updates their components. New turbines join the farm.

    All of it is stored, or none. Where no column and no title of a file names the turbine, the option `turbine` does.
    """
    only, minimal = request.state.key.turbines, wants_minimal(request)
    try:
        return push_response(
            farm_uploads.push_to_farm(service.database, service.settings, farm, body, options, only, minimal=minimal)
        )
    except Problem as problem:
        if problem.document.code == "name_taken" and caller.is_limited():  # its words name the other farm
            raise Problem(409, "name_taken", _NAME_TAKEN) from None
        raise


@router.get(FARM + "/reliability", response_model=FarmReliability)
@allows("read")
def get_farm_reliability(service: Running, farm: FarmName) -> Response:
    """Gives the farm's expected failures, spares and money at risk in the coming year.

    The answer also says what drives each figure, and what needs attention.
    """
    with service.database.read() as connection:
        records = roll_up.farm_records(connection, farm)
    return json_response(farm_reliability({record.name: turbine_reliability(record) for record in records}))


@router.get(TURBINE + "/reliability", response_model=TurbineReliability)
@allows("read")
def get_turbine_reliability(service: Running, turbine: TurbineName) -> Response:
    """Gives the turbine's reliability as a series system of subassemblies.

    Each subassembly has its field failure rate, plus the wear-out that is computed from the stored history.
    """
    with service.database.read() as connection:
        return json_response(turbine_reliability(roll_up.turbine_record(connection, turbine)))
