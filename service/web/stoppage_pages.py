"""The pages of a farm's stoppages, and the form that corrects one."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from engine.base.arrays import END_US, to_microseconds
from engine.downtime.stoppages import CATEGORIES, SUBASSEMBLIES
from service.api.authentication import allows
from service.api.context import Running, Service
from service.api.routes.paths import FarmName
from service.api.routes.status_logs import StoppageId
from service.formats import json_body
from service.formats.url_paths import segment
from service.status_logs import stoppage_records
from service.status_logs.farm_downtime import FarmLogs
from service.status_logs.stoppage_records import StoppageCorrection, StoppageQuery
from service.storage.database import turbine_lock
from service.web.forms import Filled, Form
from service.web.rendering import farm_path, page

router = APIRouter()
_STOPPAGES = "/farms/{farm}/stoppages"
_CHOICES = {"categories": CATEGORIES, "subassemblies": SUBASSEMBLIES}
_ROWS = 50


@router.get(_STOPPAGES)
@allows("read")
def stoppages_page(request: Request, service: Running, farm: FarmName) -> Response:
    form, listing = Filled(request.query_params.items()), None
    options = form.texts(*request.query_params)  # a filter that is left empty chooses all
    with service.database.read() as connection:
        names = list((logs := FarmLogs.of(connection, farm)).members)
        with form.checked():
            query = json_body.validate(StoppageQuery, {"limit": _ROWS} | options)
            listing = stoppage_records.list_stoppages(logs, query)
    shown = {"form": form, "listing": listing, "options": {"cursor": None} | options, "turbines": names}
    return page(request, "stoppages", form.status, farm=farm, **shown, **_CHOICES)


def _page(request: Request, service: Service, farm: str, uid: str, form: Filled | None) -> Response:
    with service.database.read() as connection:
        stoppage = stoppage_records.get_stoppage(logs := FarmLogs.of(connection, farm), uid)
    if form is None:
        start_us, end_us = to_microseconds(stoppage.start), to_microseconds(stoppage.end) if stoppage.end else END_US
        made = logs.stops[stoppage.turbine].corrections
        latest = [own for own in made if own.start_us <= end_us and own.end_us >= start_us][-1:]
        form = Filled(field for own in latest for field in own._asdict().items())
    return page(request, "stoppage", form.status, farm=farm, stoppage=stoppage, form=form, **_CHOICES)


@router.get(_STOPPAGES + "/{stoppage}")
@allows("read")
def stoppage_page(request: Request, service: Running, farm: FarmName, stoppage: StoppageId) -> Response:
    return _page(request, service, farm, stoppage, None)


@router.post(_STOPPAGES + "/{stoppage}")
def correct(request: Request, service: Running, farm: FarmName, stoppage: StoppageId, form: Form) -> Response:
    with form.checked():
        given = form.texts(*StoppageCorrection.model_fields)
        correction = None if form["withdraw"] else json_body.validate(StoppageCorrection, given)
        with service.database.write(turbine_lock(stoppage_records.turbine_of(stoppage))) as connection:
            stoppage_records.correct_stoppage(FarmLogs.of(connection, farm), stoppage, correction)
        return RedirectResponse(f"{farm_path(farm)}/stoppages/{segment(stoppage)}?saved=true", 303)
    return _page(request, service, farm, stoppage, form)
