"""Routes for turbine types."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from engine.turbines.turbine_type import TurbineType
from service.api import openapi
from service.api.authentication import allows
from service.api.body_limits import JsonToStore
from service.api.context import Running
from service.api.responses import json_response
from service.api.routes.farms import RECOMPUTING, TYPE
from service.api.routes.jobs import job_response
from service.api.routes.paths import TypeName
from service.datasets.references import prepare
from service.fleet import recomputing, turbine_types
from service.storage.database import EVERY_TURBINE, FARMS, JOBS
from service.storage.paging import PageQuery
from service.storage.schema import turbines

router = APIRouter(tags=["farms"])


@router.get("/v1/turbine-types", response_model=turbine_types.TurbineTypePage)
@allows("read")
def list_turbine_types(service: Running, query: Annotated[PageQuery, Query()]) -> Response:
    """Lists the names of the turbine types in order, a page at a time."""
    with service.database.read() as connection:
        return json_response(turbine_types.list_types(connection, query))


@router.put(
    TYPE,
    response_model=TurbineType,
    responses={201: {"model": TurbineType}, 202: RECOMPUTING},
    openapi_extra=openapi.takes(TurbineType, "turbine-type", "turbine-type-detailed"),
)
def put_turbine_type(service: Running, type: TypeName, raw: JsonToStore) -> Response:
    """Creates or changes a turbine type. A change recomputes the components of its turbines."""
    definition = prepare(service.database, service.settings, TurbineType, raw).request
    with service.database.write(FARMS, JOBS, *EVERY_TURBINE) as connection:
        created = turbine_types.put_type(connection, type, definition)
        own = turbines.c.type_id == turbine_types.type_id(connection, type)
        if job := recomputing.now_or_as_job(connection, service.settings, own):
            return job_response(connection, job, 202)
    return json_response(definition, 201 if created else 200)


@router.get(TYPE, response_model=TurbineType)
@allows("read")
def get_turbine_type(service: Running, type: TypeName) -> Response:
    """Gives the turbine type as it was put, with the defaults filled in."""
    with service.database.read() as connection:
        return json_response(turbine_types.load_type(connection, turbine_types.type_id(connection, type)).definition)


@router.delete(TYPE, status_code=204)
def delete_turbine_type(service: Running, type: TypeName) -> None:
    """Deletes a turbine type. This is refused with 409 while a farm or a turbine has it."""
    with service.database.write(FARMS) as connection:
        turbine_types.delete_type(connection, type)
