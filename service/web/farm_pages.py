"""The pages of a farm: its overview, its availability, its forecast and its report."""

import json
import uuid
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse
from sqlalchemy import Connection, select

from service.analyses.catalogue import FORECAST
from service.api.authentication import allows, require
from service.api.context import Running, Service
from service.api.routes.paths import FarmName
from service.auth import caller
from service.fleet import farms, roll_up
from service.jobs import records
from service.reports.cells import currency_sign
from service.reports.html import report_html
from service.reports.stored_report import stored_report
from service.status_logs import forecasts
from service.status_logs.farm_downtime import FarmLogs
from service.storage.schema import jobs, status_logs, turbines
from service.web import downtime_view
from service.web.downtime_view import Operation
from service.web.farm_view import FarmView, last_inspections
from service.web.forms import Filled, Form
from service.web.held_uploads import outcome_of
from service.web.rendering import farm_path, html_response, page

router = APIRouter()
FARM = "/farms/{farm}"
Year = Annotated[int | None, Query(ge=1900, le=2198)]
MOST_AT_ONCE = 20
"""The most turbines of a farm whose year of SCADA is read for a page's first answer. More follow in a second one."""
DOWNTIME = {"groups": downtime_view.GROUPS, "month_bars": downtime_view.month_bars}


def _mark(farm: farms.Farm) -> str:
    """Marks a job's idempotency key as that of a farm's page. No header can hold the line breaks."""
    return f"\rforecast of farm {farm.id}\r"


def _forecast(connection: Connection, farm: farms.Farm, form: Filled) -> dict[str, object]:
    """Gives the latest forecast that was started from the farm's page, and the form for another."""
    own = jobs.c.kind == FORECAST.path, jobs.c.idempotency_key.contains(_mark(farm)), caller.visible_rows(jobs)
    row = connection.execute(select(jobs).where(*own).order_by(jobs.c.id.desc()).limit(1)).first()
    result = row and records.result_of(connection, row)
    logged = select(status_logs.c.turbine_id).join(turbines).where(turbines.c.farm_id == farm.id)
    return {
        "job": row and records.summary(row),
        "foreseen": result and json.loads(result),
        "has_log": connection.execute(logged.limit(1)).first() is not None,
        "form": form,
        "token": uuid.uuid4().hex,
    }


@router.get(FARM)
@allows("read")
def farm_page(request: Request, service: Running, farm: FarmName, stored: str = "") -> Response:
    with service.database.read() as connection:
        found = farms.find_farm(connection, farm)
        turbine_records = roll_up.farm_records(connection, farm)
        view = FarmView.of(connection, found.id, turbine_records)
        inspected = last_inspections(connection, {matter.turbine.name for matter in view.matters})
        operation = Operation(FarmLogs(connection, found), None) if len(view.turbines) <= MOST_AT_ONCE else None
        ahead = _forecast(connection, found, Filled())
    shown = {"view": view, "inspected": inspected, "operation": operation, "sign": currency_sign(turbine_records)}
    shown |= {"settings": found.settings, "stored": outcome_of(service.settings, farm, stored)}
    return page(request, "farm", 200, farm=farm, **shown, **ahead, **DOWNTIME)


@router.get(FARM + "/availability")
@allows("read")
def availability_page(request: Request, service: Running, farm: FarmName, year: Year = None) -> Response:
    with service.database.read() as connection:
        operation = Operation(FarmLogs.of(connection, farm), year)
    return page(request, "availability", 200, farm=farm, operation=operation, **DOWNTIME)


def _forecast_page(request: Request, service: Service, farm: str, form: Filled) -> Response:
    with service.database.read() as connection:
        ahead = _forecast(connection, farms.find_farm(connection, farm), form)
    return page(request, "forecast", form.status, farm=farm, **ahead)


@router.get(FARM + "/forecast")
@allows("read")
def forecast_page(request: Request, service: Running, farm: FarmName) -> Response:
    return _forecast_page(request, service, farm, Filled())


@router.post(FARM + "/forecast")
@allows("compute")
def start_forecast(request: Request, service: Running, farm: FarmName, form: Form) -> Response:
    require(request, "read")  # the answer is the forecast's page
    with service.database.read() as connection:
        key = _mark(farms.find_farm(connection, farm)) + uuid.uuid5(uuid.NAMESPACE_URL, repr(form.pairs)).hex
    with form.checked():
        raw = json.dumps(form.numbers("price_per_mwh", "replacement_hours")).encode()
        forecasts.submit(service.database, service.settings, farm, raw, key)
        service.reconciler.wake()
        return RedirectResponse(f"{farm_path(farm)}/forecast", 303)
    return _forecast_page(request, service, farm, form)


@router.get(FARM + "/report")
@allows("read")
def farm_report(service: Running, farm: FarmName) -> Response:
    with service.database.read() as connection:
        report = stored_report(connection, farm)
    return html_response(report_html(report))
