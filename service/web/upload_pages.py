"""Setting up a farm from an export, and adding an export or a status log to one: upload, check, store."""

import time
from collections.abc import Iterator
from functools import cache
from typing import Literal, NamedTuple, get_args, get_origin
from zoneinfo import available_timezones

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from engine.turbines.turbine_type import TurbineType
from service.api.authentication import allows, require
from service.api.context import Running, Service
from service.api.routes.paths import FarmName
from service.fleet import farms
from service.formats import name_matching
from service.formats.problems import Problem, printable
from service.web import held_uploads, type_forms, upload_work
from service.web.forms import FileForm, Filled, Form, Submitted
from service.web.held_uploads import Kind, Note
from service.web.rendering import farm_path, page

router = APIRouter()
_UPLOADS = "/farms/{farm}/uploads"
_ONLY_FOR_DATASETS = ("order", "text_column")
_ANY_TYPE = TurbineType.model_validate({"rated_power_kw": 2000, "iec_class": "IIA"})


class Option(NamedTuple):
    name: str
    meaning: str
    choices: tuple[str, ...]
    repeats: bool


@cache
def _options(kind: Kind) -> list[Option]:
    def choices(annotation: object) -> Iterator[str]:
        if get_origin(annotation) is Literal:
            yield from (own for own in get_args(annotation) if own not in ("dmy", "mdy", "ymd"))
        else:
            yield from (own for inner in get_args(annotation) for own in choices(inner))

    return [
        Option(
            name,
            (field.description or "").replace("`", "'"),
            tuple(choices(field.annotation)),
            get_origin(field.annotation) is tuple,
        )
        for name, field in upload_work.OPTIONS[kind].model_fields.items()
        if name not in _ONLY_FOR_DATASETS
    ]


@cache
def _zones() -> list[str]:
    return sorted(zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc/"))


def _hold(request: Request, service: Service, sent: Submitted, farm: str, kind: Kind, *, new: bool) -> Response:
    fields = [(name, printable(value)) for name, value in sent.fields.items()]
    note = Note(farm=farm, new_farm=new, kind=kind, file_name=printable(sent.file_name)[:200], fields=fields)
    held = held_uploads.hold(service.settings, sent.file, note)
    upload_work.begin(service, held, note, request.state.key, "reading")
    return RedirectResponse(f"{farm_path(farm)}/uploads/{held.name}", 303)


@router.get("/setup")
@allows("read")
def setup_page(request: Request) -> Response:
    return page(request, "setup", form=Filled(), first=False)


@router.post("/setup")
def set_up(request: Request, service: Running, sent: FileForm) -> Response:
    with (form := Filled(sent.fields.items())).checked():
        with service.database.read() as connection:
            upload_work.require_new(connection, form["name"])
        return _hold(request, service, sent, form["name"], "scada", new=True)
    return page(request, "setup", form.status, form=form, first=False)


@router.get(_UPLOADS)
@allows("read")
def uploads_page(request: Request, service: Running, farm: FarmName) -> Response:
    with service.database.read() as connection:
        farms.find_farm(connection, farm)
    return page(request, "uploads", farm=farm)


@router.post(_UPLOADS)
@allows("push")
def add_file(request: Request, service: Running, farm: FarmName, sent: FileForm) -> Response:
    require(request, "read")  # the pages that follow show the farm
    with service.database.read() as connection:
        farms.find_farm(connection, farm)
    if sent.fields.get("kind") not in upload_work.OPTIONS:
        raise Problem(422, "invalid_request", "Say whether the file is 'scada' or a 'log'.", parameter="kind")
    return _hold(request, service, sent, farm, "log" if sent.fields["kind"] == "log" else "scada", new=False)


def _review(request: Request, service: Service, name: str, note: Note) -> Response:
    form, found = Filled(note.fields), note.preview.signals if note.preview else {}
    target = upload_work.Target(_ANY_TYPE, [])
    with Filled().checked():  # whatever is wrong with the form is among the note's faults
        target = upload_work.target_of(service, note)
    rows = type_forms.signal_rows(target.design, found)
    if not note.faults or not form.has(f"signals/{rows[0].signal}"):
        form = Filled([*(own for own in form.pairs if "/" not in own[0]), *type_forms.signal_fields(rows)])
    # A correction is told from a recognition by what the signal was before any.
    recognised = {f"found/{row.signal}": row.column for row in rows}
    recognised |= {name: column for name, column in note.fields if name in recognised}
    form.faults = note.faults
    known = set(map(name_matching.fold, target.known))
    labels = [own.label for own in note.preview.turbines] if note.preview else []
    shown = {"signals": rows, "recognised": recognised, "options": _options(note.kind), "zones": _zones()}
    joining = [label for label in labels if known and name_matching.fold(label) not in known]
    return page(request, "review", 200, farm=note.farm, upload=name, note=note, form=form, joining=joining, **shown)


@router.get(_UPLOADS + "/{upload}")
@allows("push")
def upload_page(request: Request, service: Running, farm: FarmName, upload: str) -> Response:
    note = held_uploads.find(service.settings, farm, upload)[1]
    if note.stored:
        return RedirectResponse(f"{farm_path(farm)}?stored={upload}", 303)
    if note.work:
        return page(request, "working", farm=farm, note=note, seconds=int(time.time() - note.began_s))
    return _review(request, service, upload, note)


@router.post(_UPLOADS + "/{upload}")
@allows("push")
def go_on(request: Request, service: Running, farm: FarmName, upload: str, form: Form) -> Response:
    held, note = held_uploads.find(service.settings, farm, upload)
    if not (note.work or note.stored):  # a second click changes nothing
        if form["step"] == "discard":
            held.discard()
            return RedirectResponse("/" if note.new_farm else farm_path(farm), 303)
        note = note.model_copy(update={"fields": form.pairs})
        upload_work.begin(service, held, note, request.state.key, "storing" if form["step"] == "store" else "reading")
    return RedirectResponse(f"{farm_path(farm)}/uploads/{upload}", 303)
