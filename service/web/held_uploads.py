"""Files that wait on disk between a browser's upload and its user's word to store them.

Each has a note beside it, which is how the service's other processes see what became of it.
"""

import os
import re
import shutil
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal

from engine.base.model import Model, Notice
from service.auth import caller
from service.formats.problems import Fault, Problem, not_found
from service.settings import Settings
from service.web.upload_preview import Preview

KEPT_S = 6 * 3600
MOST_HELD = 8
"""The most files that wait for one key. A further one pushes out the oldest."""
HEARTBEAT_S = 2
_GIVEN_UP_S = 120
_NAME = re.compile(r"[0-9a-f]{32}")

Kind = Literal["scada", "log"]


class Stored(Model):
    """What came of storing a file."""

    summary: str
    warnings: list[Notice]


class Note(Model):
    """What is known of a held file."""

    farm: str
    new_farm: bool
    kind: Kind
    file_name: str
    fields: list[tuple[str, str]]
    """The form, as it was last sent."""
    preview: Preview | None = None
    faults: list[Fault] = []  # noqa: RUF012 (pydantic copies defaults)
    work: Literal["reading", "storing"] | None = None
    began_s: float = 0.0
    stored: Stored | None = None


def _folder(settings: Settings) -> Path:
    """Gives the caller's own folder, so that no key reaches another's files."""
    return settings.data_dir / "uploads" / str(caller.key_id() or 0)


@dataclass(frozen=True)
class Held:
    path: Path

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def _note_path(self) -> Path:
        return self.path.with_suffix(".json")

    def note(self) -> Note:
        note = Note.model_validate_json(self._note_path.read_bytes())
        if note.work and time.time() - self._note_path.stat().st_mtime > _GIVEN_UP_S:
            detail = "The service stopped while it worked on this file. Trying again is harmless."
            return note.model_copy(update={"work": None, "faults": [Fault(pointer="", detail=detail)]})
        return note

    def write(self, note: Note) -> None:
        draft = self.path.with_suffix(f".{uuid.uuid4().hex}")
        draft.write_text(note.model_dump_json(), encoding="utf-8")
        draft.replace(self._note_path)

    def show_life(self) -> None:
        with suppress(OSError):
            os.utime(self._note_path)

    def discard(self) -> None:
        for path in (self._note_path, self.path):
            path.unlink(missing_ok=True)


def _make_room(own: Path) -> None:
    ages = {}
    for path in own.parent.glob("*/*"):
        with suppress(OSError):  # another process may be clearing up too
            ages[path] = time.time() - path.stat().st_mtime
    waiting = sorted((path for path in ages if path.parent == own and not path.suffix), key=ages.__getitem__)
    for path in waiting[MOST_HELD - 1 :]:
        Held(path).discard()
    for path in (path for path, age in ages.items() if age > KEPT_S):
        path.unlink(missing_ok=True)


def hold(settings: Settings, file: IO[bytes], note: Note) -> Held:
    held = Held((folder := _folder(settings)) / uuid.uuid4().hex)
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        _make_room(folder)
        with held.path.open("wb") as target:
            shutil.copyfileobj(file, target)
        held.write(note)
    except OSError as error:
        with suppress(OSError):
            held.discard()
        detail = f"The file cannot be held in WINDREL_DATA_DIR: {error.strerror}. Nothing was stored."
        raise Problem(503, "store_unavailable", detail) from None
    return held


def find(settings: Settings, farm: str, name: str) -> tuple[Held, Note]:
    held = Held(_folder(settings) / name)
    with suppress(FileNotFoundError):
        if _NAME.fullmatch(name) and (note := held.note()).farm == farm and (note.stored or held.path.exists()):
            return held, note
    advice = f"A file waits for {KEPT_S // 3600} hours, on the machine that received it. Choose it again."
    raise not_found("waiting file", name, advice)


def outcome_of(settings: Settings, farm: str, name: str) -> Stored | None:
    """Gives what came of a file, for as long as that is known."""
    with suppress(Problem):
        return find(settings, farm, name)[1].stored
    return None
