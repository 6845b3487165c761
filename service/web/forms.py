"""What browsers' forms send."""

from collections.abc import AsyncIterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO, Annotated
from urllib.parse import parse_qsl

from fastapi import Depends, Request
from starlette.datastructures import UploadFile

from service.api.body_limits import multipart_parts
from service.api.concurrency import wait_for_turn
from service.api.context import Running
from service.formats.problems import Problem


def fields_of(raw: bytes) -> dict[str, str]:
    try:
        return dict(parse_qsl(raw.decode(), max_num_fields=20))
    except ValueError:
        raise Problem(400, "invalid_request", "This is not what the page's form sends.") from None


@dataclass(frozen=True)
class Submitted:
    file: IO[bytes]
    fields: dict[str, str]
    """Those that were filled in."""


async def _file_form(request: Request, service: Running) -> AsyncIterator[Submitted]:
    parts = await multipart_parts(request)
    with ExitStack() as stack:
        files = [stack.enter_context(part.file) for _, part in parts if isinstance(part, UploadFile)]
        if len(files) != 1:
            raise Problem(422, "invalid_multipart", "Choose one file.")
        async with wait_for_turn(service, service.writes, files[0]):
            yield Submitted(
                files[0], {name: part.strip() for name, part in parts if isinstance(part, str) and part.strip()}
            )


FileForm = Annotated[Submitted, Depends(_file_form, scope="function")]
