"""The forms that edit a turbine type and a farm's settings."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse
from sqlalchemy import Connection, select, update

from engine.base.arrays import to_microseconds
from engine.turbines.turbine_type import TurbineType
from service.api.authentication import allows
from service.api.context import Running
from service.api.farm_limits import closed_to_farm_keys
from service.api.routes.paths import FarmName, TypeName
from service.fleet import farms, recomputing, turbine_types
from service.fleet.equipment import Turbine
from service.formats.url_paths import segment
from service.jobs.records import JobRow
from service.storage import schema
from service.storage.database import EVERY_TURBINE, FARMS, JOBS
from service.storage.schema import turbines
from service.web import type_forms
from service.web.forms import Filled, Form
from service.web.rendering import farm_path, page

router = APIRouter()
_TYPE, _SETTINGS = "/turbine-types/{type}", "/farms/{farm}/settings"


class _StoredType:
    """A type, with the columns and the signals of its turbines."""

    def __init__(self, connection: Connection, name: str) -> None:
        self.name, self.id = name, turbine_types.type_id(connection, name)
        self.design: TurbineType = turbine_types.load_type(connection, self.id).definition
        rows = connection.execute(select(turbines).where(turbines.c.type_id == self.id).order_by(turbines.c.id)).all()
        own = [Turbine(connection, row).equipment for row in rows]
        self.turbines, self.columns = len(own), sorted({column for each in own for column in each.columns})
        found = max((each.found.signals for each in own), key=len, default={})
        self.signals = type_forms.signal_rows(self.design, found)
        users = select(schema.farms.c.name).where(schema.farms.c.type_id == self.id).order_by(schema.farms.c.name)
        self.farms = connection.execute(users).scalars().all()

    def page(self, request: Request, form: Filled) -> Response:
        return page(request, "turbine_type", form.status, kind=self, form=form, priced=type_forms.priced(self.design))


def _onwards(path: str, job: JobRow | None) -> Response:
    return RedirectResponse(f"/jobs/{job.uid}" if job else f"{path}?saved=true", 303)


@router.get(_TYPE)
@allows("read")
def type_page(request: Request, service: Running, type: TypeName) -> Response:
    with service.database.read() as connection:
        kind = _StoredType(connection, type)
    return kind.page(request, Filled([*type_forms.type_fields(kind.design), *type_forms.signal_fields(kind.signals)]))


@router.post(_TYPE)
def edit_type(request: Request, service: Running, type: TypeName, form: Form) -> Response:
    with form.checked():
        with service.database.write(FARMS, JOBS, *EVERY_TURBINE) as connection:
            kind = _StoredType(connection, type)
            turbine_types.put_type(connection, type, type_forms.edited_type(kind.design, kind.signals, form))
            job = recomputing.now_or_as_job(connection, service.settings, turbines.c.type_id == kind.id)
        return _onwards(f"/turbine-types/{segment(type)}", job)
    with service.database.read() as connection:
        return _StoredType(connection, type).page(request, form)


def _since_text(settings: farms.FarmSettings) -> str:
    return f"{settings.in_service_since:%F}" if settings.in_service_since else ""


@router.get(_SETTINGS)
@allows("read")
def settings_page(request: Request, service: Running, farm: FarmName) -> Response:
    with service.database.read() as connection:
        settings = farms.find_farm(connection, farm).settings
    form = Filled((dict(settings) | {"in_service_since": _since_text(settings)}).items())
    return page(request, "farm_settings", farm=farm, form=form, settings=settings)


@router.post(_SETTINGS)
@closed_to_farm_keys
def edit_settings(request: Request, service: Running, farm: FarmName, form: Form) -> Response:
    with form.checked():
        with service.database.write(FARMS, JOBS, *EVERY_TURBINE) as connection:
            old = farms.find_farm(connection, farm)
            new, own = type_forms.farm_settings(form, old.settings.turbine_type), turbines.c.farm_id == old.id
            if form["in_service_since"] == _since_text(old.settings):  # the form does not show the time of day
                new = new.model_copy(update={"in_service_since": old.settings.in_service_since})
            elif old.settings.in_service_since:
                since_us = new.in_service_since and to_microseconds(new.in_service_since)
                followers = update(turbines).where(own, turbines.c.since_us == old.membership["since_us"])
                connection.execute(followers, {"since_us": since_us, "stale": True})
            farms.put_farm(connection, farm, new)
            job = recomputing.now_or_as_job(connection, service.settings, own)
        return _onwards(f"{farm_path(farm)}/settings", job)
    with service.database.read() as connection:
        settings = farms.find_farm(connection, farm).settings
    return page(request, "farm_settings", form.status, farm=farm, form=form, settings=settings)
