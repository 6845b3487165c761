"""Routes for the fleet's ranking and calibration."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from engine.monitoring.calibration import Calibration
from service.api import openapi
from service.api.authentication import allows
from service.api.context import Running
from service.api.farm_limits import open_to_farm_keys
from service.api.responses import PlotQuery, csv_response, json_response, result_response, wants_csv
from service.fleet import failure_records, ranking
from service.formats import csv_export
from service.plots.monitoring_plots import CALIBRATION

router = APIRouter(tags=["fleet"])


class TypeQuery(PlotQuery):
    """The query options of a calibration."""

    type: Annotated[str, Field(max_length=200)]
    """The `type` that the components to calibrate have in their definitions."""


@router.get("/v1/fleet", response_model=ranking.FleetPage, responses={200: openapi.other_media_types(csv=True)})
@allows("read")
@open_to_farm_keys
def rank_fleet(request: Request, service: Running, query: Annotated[ranking.FleetQuery, Query()]) -> Response:
    """Ranks the components of all turbines, most at risk first, and sums the expected failures of each type.

    With `Accept: text/csv` the answer is the whole ranking, not a page.
    """
    with service.database.read() as connection:
        if not wants_csv(request):
            return json_response(ranking.ranking(connection, query))
        return csv_response(csv_export.to_csv(ranking.HEADER, list(ranking.table_rows(connection, query))))


@router.get("/v1/fleet/calibration", response_model=Calibration, responses={200: openapi.other_media_types(svg=True)})
@allows("read")
def calibrate_type(request: Request, service: Running, query: Annotated[TypeQuery, Query()]) -> Response:
    """Fits lives and calibrates the life factor, from the failures and survivors of one type of component.

    It needs at least one recorded failure after measured damage. Nothing is stored.
    """
    with service.database.read() as connection:
        calibration = failure_records.calibration(connection, query.type)
    return result_response(request, calibration.model_dump_json().encode(), query, plots=CALIBRATION)
