"""What browsers' forms send."""

import math
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO, Annotated
from urllib.parse import parse_qsl

from fastapi import Depends, Request
from starlette.datastructures import UploadFile

from engine.base.errors import AnalysisError
from service.api.body_limits import JsonToStore, multipart_parts
from service.api.concurrency import wait_for_turn
from service.api.context import Running
from service.formats.problems import Fault, Problem

_MOST_FIELDS = 2000


def _pairs_of(raw: bytes) -> list[tuple[str, str]]:
    try:
        return parse_qsl(raw.decode(), keep_blank_values=True, max_num_fields=_MOST_FIELDS)
    except ValueError:
        raise Problem(400, "invalid_request", "This is not what the page's form sends.") from None


def fields_of(raw: bytes) -> dict[str, str]:
    return dict(_pairs_of(raw))


class Filled:
    """A form's values and what is wrong with them.

    A field is named after its place in the API's request, as `costs/gearbox/failure`, so that a fault finds its field.
    """

    def __init__(self, pairs: Iterable[tuple[str, object]] = ()) -> None:
        self.pairs = [(name, _as_typed(value)) for name, value in pairs]
        self.faults: list[Fault] = []
        self.status = 200

    def __getitem__(self, name: str) -> str:
        return next(iter(self.all(name)), "")

    def has(self, name: str) -> bool:
        """Tells whether the form had this field at all, filled in or not."""
        return any(own == name for own, _ in self.pairs)

    def all(self, name: str) -> list[str]:
        return [value for own, value in self.pairs if own == name and value]

    def number(self, name: str) -> float | None:
        try:
            value = float(self[name]) if self[name] else None
        except ValueError:
            value = math.nan
        if value is not None and not math.isfinite(value):
            raise AnalysisError(f"{self[name]!r:.40} is no number. Write one as 1234.5.", *name.split("/"))
        return value

    def needed(self, name: str) -> float:
        if (value := self.number(name)) is None:
            raise AnalysisError("Give a number.", *name.split("/"))
        return value

    def numbers(self, *names: str) -> dict[str, float]:
        """Gives those of these numbers that were filled in."""
        return {name: value for name in names if (value := self.number(name)) is not None}

    def texts(self, *names: str) -> dict[str, str]:
        """Gives those of these texts that were filled in."""
        return {name: self[name] for name in names if self[name]}

    @property
    def faulty(self) -> list[str]:
        """The name of each fault's field; empty for a fault of the whole form."""
        return [fault.parameter or fault.pointer[1:] for fault in self.faults]

    @contextmanager
    def checked(self) -> Iterator[None]:
        """Keeps a refusal from inside the block, for the form to show it beside what was typed."""
        try:
            yield
        except (Problem, AnalysisError) as error:
            problem = (error if isinstance(error, Problem) else Problem.of_analysis(error)).document
            self.faults, self.status = problem.errors, problem.status


def _as_typed(value: object) -> str:
    text = "" if value is None else repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
    return text.replace("\r\n", "\n").strip()


def _filled(raw: JsonToStore) -> Filled:
    return Filled(_pairs_of(raw))


Form = Annotated[Filled, Depends(_filled, scope="function")]


@dataclass(frozen=True)
class Submitted:
    file: IO[bytes]
    file_name: str
    fields: dict[str, str]
    """Those that were filled in."""


async def _file_form(request: Request, service: Running) -> AsyncIterator[Submitted]:
    parts = await multipart_parts(request)
    with ExitStack() as stack:
        sent = [part for _, part in parts if isinstance(part, UploadFile)]
        files = [stack.enter_context(part.file) for part in sent]
        if len(files) != 1:
            raise Problem(422, "invalid_multipart", "Choose one file.")
        async with wait_for_turn(service, service.writes, files[0]):
            fields = {name: part.strip() for name, part in parts if isinstance(part, str) and part.strip()}
            yield Submitted(files[0], sent[0].filename or "", fields)


FileForm = Annotated[Submitted, Depends(_file_form, scope="function")]
