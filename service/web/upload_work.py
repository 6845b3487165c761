"""Reading and storing a held file in the background, so that its page can show how far that is."""

import contextvars
import logging
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import count
from typing import Literal, NamedTuple

from pydantic import BaseModel
from sqlalchemy import Connection, select

from engine.base.errors import AnalysisError
from engine.turbines.turbine_type import Name, TurbineType
from service.api.context import Service
from service.api.errors import store_unavailable
from service.auth.keys import Key
from service.fleet import farm_uploads, farms, turbine_types
from service.fleet.uploads import PushOptions
from service.formats import json_body
from service.formats.problems import Problem, internal_error
from service.status_logs import log_uploads
from service.status_logs.log_columns import LogOptions
from service.storage import schema
from service.storage.database import EVERY_TURBINE, FARMS, UNAVAILABLE
from service.web import type_forms, upload_preview
from service.web.forms import Filled
from service.web.held_uploads import HEARTBEAT_S, Held, Kind, Note, Stored
from service.web.wording import counted

OPTIONS: dict[Kind, type[PushOptions] | type[LogOptions]] = {"scada": PushOptions, "log": LogOptions}
_log = logging.getLogger(__name__)
_WORKERS = ThreadPoolExecutor(2, "upload")  # a file takes several times its size in memory


class _NewFarm(BaseModel):
    name: Name


class Target(NamedTuple):
    """The type by which a file is read, and the labels that the farm's turbines have in files."""

    design: TurbineType
    known: list[str]


def require_new(connection: Connection, name: str) -> None:
    json_body.validate(_NewFarm, {"name": name})
    if connection.execute(select(schema.farms.c.id).where(schema.farms.c.name == name)).first():
        raise AnalysisError(
            "There is a farm of this name already. Add the file on its page, or choose another.", "name"
        )


def target_of(service: Service, note: Note) -> Target:
    if not note.new_farm:
        with service.database.read() as connection:
            farm = farms.find_farm(connection, note.farm)
            known = [name.removeprefix(farm.settings.turbine_prefix) for name in farms.members(connection, farm)]
            return Target(turbine_types.load_type(connection, farm.type_id).definition, known)
    form = Filled(note.fields)
    plain = json_body.validate(TurbineType, type_forms.design_of(form))
    if since := type_forms.farm_settings(form, "new").in_service_since:
        farms.past(since)
    shown = {name.removeprefix("found/"): column for name, column in form.pairs if name.startswith("found/")}
    recognised = json_body.validate(TurbineType, dict(plain) | {"signals": {k: v or None for k, v in shown.items()}})
    rows = type_forms.signal_rows(recognised, {})
    return Target(type_forms.with_signals(plain, rows, form), [])


def _options(note: Note) -> PushOptions | LogOptions:
    model = OPTIONS[note.kind]
    pairs = [(name, value) for name, value in note.fields if value and name in model.model_fields]
    return json_body.of_pairs(LogOptions, pairs) if model is LogOptions else json_body.of_pairs(PushOptions, pairs)


def _read(service: Service, held: Held, note: Note) -> upload_preview.Preview:
    target, options, limit = target_of(service, note), _options(note), service.settings.max_file_bytes
    with held.path.open("rb") as body:
        if isinstance(options, LogOptions):
            return upload_preview.of_log(body, options, limit, target.known)
        return upload_preview.of_export(body, options, limit, *target)


def _push(service: Service, held: Held, note: Note, key: Key) -> Stored:
    options, store = _options(note), (service.database, service.settings, note.farm)
    with held.path.open("rb") as body:
        if isinstance(options, LogOptions):
            logged = log_uploads.push_log(*store, body, options, key.turbines)
            said = f"{counted(logged.accepted, 'new row')} of the log; {logged.duplicates:,} were known already"
            return Stored(summary=said, warnings=logged.warnings)
        pushed = farm_uploads.push_to_farm(*store, body, options, key.turbines)
    said = f"{counted(pushed.accepted, 'new value')}; {pushed.duplicates:,} were known already"
    said += f"; {pushed.conflicts:,} differed from another at their time" * bool(pushed.conflicts)
    return Stored(summary=said, warnings=pushed.warnings)


def _store(service: Service, held: Held, note: Note, key: Key) -> Stored:
    """Stores the file. A farm that was made for it goes again if the file is refused."""
    if not note.new_farm:
        return _push(service, held, note, key)
    design = target_of(service, note).design
    with service.database.write(FARMS, *EVERY_TURBINE) as connection:
        require_new(connection, note.farm)
        taken = set(connection.execute(select(schema.turbine_types.c.name)).scalars())
        names = (f"{note.farm[:90]} {number}" if number > 1 else note.farm for number in count(1))
        turbine_types.put_type(connection, type_name := next(name for name in names if name not in taken), design)
        farms.put_farm(connection, note.farm, type_forms.farm_settings(Filled(note.fields), type_name))
    try:
        return _push(service, held, note, key)
    except Exception:
        with suppress(Problem), service.database.write(FARMS, *EVERY_TURBINE) as connection:  # if it is still empty
            farms.delete_farm(connection, note.farm, farms.FarmRemoval())
            turbine_types.delete_type(connection, type_name)
        raise


def _work(service: Service, held: Held, note: Note, key: Key) -> None:
    outcome: dict[str, object] = {}
    try:
        with (form := Filled()).checked():
            if note.work == "storing":
                outcome["stored"] = _store(service, held, note, key)
            else:
                outcome["preview"] = _read(service, held, note)
    except UNAVAILABLE as error:
        form.faults = store_unavailable(error).document.errors
    except Exception:  # the page must not wait for ever
        _log.exception("Work on an uploaded file failed.")
        form.faults = internal_error().document.errors
    held.write(note.model_copy(update=outcome | {"work": None, "faults": form.faults}))
    if "stored" in outcome:
        held.path.unlink(missing_ok=True)


def begin(service: Service, held: Held, note: Note, key: Key, work: Literal["reading", "storing"]) -> None:
    """Starts on a file, and waits as long as an analysis may take before it becomes a job."""
    held.write(note := note.model_copy(update={"work": work, "began_s": time.time(), "faults": []}))
    running = _WORKERS.submit(contextvars.copy_context().run, _work, service, held, note, key)

    def show_life() -> None:
        while wait([running], HEARTBEAT_S).not_done:
            held.show_life()

    threading.Thread(target=show_life, name="upload-heartbeat", daemon=True).start()
    wait([running], service.settings.max_inline_s)
