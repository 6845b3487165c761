"""Routes for turbines."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from sqlalchemy import Connection

from service.api import openapi
from service.api.authentication import allows
from service.api.body_limits import JsonToStore
from service.api.context import Running
from service.api.farm_limits import closed_to_farm_keys, open_to_farm_keys
from service.api.responses import json_response
from service.api.routes.paths import TURBINE, TurbineName
from service.fleet import turbine_registry
from service.formats import json_body
from service.storage.database import FARMS, turbine_lock

router = APIRouter(tags=["fleet"])


def _turbine_response(connection: Connection, turbine: str, status: int = 200) -> Response:
    return json_response(
        turbine_registry.describe_turbine(connection, turbine).model_dump_json(exclude_unset=True).encode(), status
    )


@router.get("/v1/turbines", response_model=turbine_registry.TurbinePage)
@allows("read")
@open_to_farm_keys
def list_turbines(service: Running, query: Annotated[turbine_registry.TurbineQuery, Query()]) -> Response:
    """Lists the names of the turbines in order, a page at a time."""
    with service.database.read() as connection:
        return json_response(turbine_registry.list_turbines(connection, query))


@router.get(TURBINE, response_model=turbine_registry.StoredTurbine)
@allows("read")
def get_turbine(service: Running, turbine: TurbineName) -> Response:
    """Gives the turbine's farm, type and components, each stored channel's span, and the column of each signal."""
    with service.database.read() as connection:
        return _turbine_response(connection, turbine)


@router.put(
    TURBINE,
    response_model=turbine_registry.StoredTurbine,
    responses={201: {"model": turbine_registry.StoredTurbine}},
    openapi_extra=openapi.takes(turbine_registry.TurbineSettings, "turbine"),
)
@closed_to_farm_keys
def put_turbine(service: Running, turbine: TurbineName, raw: JsonToStore) -> Response:
    """Creates a turbine, or changes its farm, type or date. Its history stays, and its components are computed anew."""
    settings = json_body.parse(turbine_registry.TurbineSettings, raw)
    with service.database.write(FARMS, turbine_lock(turbine)) as connection:
        created = turbine_registry.put_turbine(connection, turbine, settings)
        return _turbine_response(connection, turbine, 201 if created else 200)


@router.delete(TURBINE, status_code=204)
def delete_turbine(service: Running, turbine: TurbineName) -> None:
    """Deletes the turbine with its components and all its history."""
    with service.database.write(turbine_lock(turbine)) as connection:
        turbine_registry.delete_turbine(connection, turbine)
