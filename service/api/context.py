"""What a route needs besides its parameters: the running service, and the request's body."""

import threading
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import AbstractAsyncContextManager, nullcontext
from dataclasses import dataclass, field
from typing import IO, Annotated

import anyio
from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from service.jobs.reconciler import Reconciler
from service.problems import Problem, too_large
from service.settings import Settings
from service.storage.database import Database
from service.tables.containers import IN_MEMORY, scratch_file

_LARGE_FILES_AT_ONCE = 2
_MULTIPART_OVERHEAD = 2**16


@dataclass(frozen=True)
class Service:
    settings: Settings
    database: Database
    reconciler: Reconciler
    warm: threading.Event = field(default_factory=threading.Event)
    stopping: threading.Event = field(default_factory=threading.Event)
    large_files: anyio.Semaphore = field(default_factory=lambda: anyio.Semaphore(_LARGE_FILES_AT_ONCE))


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Running = Annotated[Service, Depends(_service)]


async def _chunks(request: Request, limit: int) -> AsyncGenerator[bytes, None]:
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large("The body", f"{limit} bytes")
    size = 0
    async for chunk in request.stream():
        if (size := size + len(chunk)) > limit:
            raise too_large("The body", f"{limit} bytes")
        yield chunk


async def _json_bytes(request: Request) -> bytes:
    """Of any content type, as `curl -d` calls it a form."""
    limit = request.app.state.service.settings.max_json_bytes
    return b"".join([chunk async for chunk in _chunks(request, limit)])


async def multipart_parts(request: Request) -> list[tuple[str, str | UploadFile]]:
    limit = request.app.state.service.settings.max_file_bytes + _MULTIPART_OVERHEAD
    try:
        parser = MultiPartParser(request.headers, _chunks(request, limit), max_files=8, max_fields=50)
        return (await parser.parse()).multi_items()
    except (MultiPartException, KeyError, ValueError) as error:
        raise Problem(400, "invalid_multipart", f"The multipart body cannot be read: {error}") from None


async def _multipart_file(request: Request) -> IO[bytes]:
    parts = await multipart_parts(request)
    files = [part.file for _, part in parts if isinstance(part, UploadFile)]
    if len(files) == len(parts) == 1:
        return files[0]
    for file in files:
        file.close()
    detail = (
        f"Send one part that is a file, and any options in the URL. Found {len(files)} files among {len(parts)} parts."
    )
    raise Problem(422, "invalid_multipart", detail)


def turn_to_read(service: Service, size: int) -> AbstractAsyncContextManager[object]:
    """A large body takes a few times its size in memory, so few are read at once."""
    return service.large_files if size > IN_MEMORY else nullcontext()


async def _upload(request: Request) -> AsyncIterator[IO[bytes]]:
    service: Service = request.app.state.service
    multipart = request.headers.get("content-type", "").lower().startswith("multipart/form-data")
    with await _multipart_file(request) if multipart else scratch_file() as file:
        if not multipart:
            async for chunk in _chunks(request, service.settings.max_file_bytes):
                if file.tell() + len(chunk) <= IN_MEMORY:
                    file.write(chunk)
                else:
                    await run_in_threadpool(file.write, chunk)
        async with turn_to_read(service, file.seek(0, 2)):
            yield file


JsonBytes = Annotated[bytes, Depends(_json_bytes)]
Upload = Annotated[IO[bytes], Depends(_upload)]
