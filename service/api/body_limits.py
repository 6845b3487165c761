"""Taking in a request's body, within the limits of its size and of its pauses."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from typing import IO, Annotated

import anyio
from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from service.api.concurrency import wait_for_turn
from service.api.context import Service
from service.formats.problems import Problem, too_large
from service.tables.containers import IN_MEMORY, scratch_file

_MULTIPART_OVERHEAD = 2**16


async def chunks(request: Request, limit: int) -> AsyncGenerator[bytes, None]:
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large("The body", f"{limit} bytes")
    size, stream, pause_s = 0, request.stream(), request.app.state.service.settings.max_body_pause_s
    while True:
        with anyio.move_on_after(pause_s) as waiting:
            chunk = await anext(stream)
        if waiting.cancelled_caught:
            raise Problem(
                408, "body_stalled", f"Nothing of the body came for {pause_s:g} s.", headers={"Connection": "close"}
            )
        if (size := size + len(chunk)) > limit:
            raise too_large("The body", f"{limit} bytes")
        yield chunk
        if not chunk:
            return


async def _spool(request: Request, limit: int, file: IO[bytes]) -> None:
    async for chunk in chunks(request, limit):
        if file.tell() + len(chunk) <= IN_MEMORY:
            file.write(chunk)
        else:
            await run_in_threadpool(file.write, chunk)


@asynccontextmanager
async def _whole(request: Request, lane: anyio.Semaphore) -> AsyncIterator[bytes]:
    """Reads the whole body whatever its content type, as `curl -d` calls JSON a form."""
    service: Service = request.app.state.service
    with scratch_file() as file:
        await _spool(request, service.settings.max_json_bytes, file)
        async with wait_for_turn(service, lane, file) as large:
            yield await run_in_threadpool(file.read) if large else file.read()


async def _to_store(request: Request) -> AsyncIterator[bytes]:
    async with _whole(request, request.app.state.service.writes) as raw:
        yield raw


async def _to_analyse(request: Request) -> AsyncIterator[bytes]:
    async with _whole(request, request.app.state.service.analyses) as raw:
        yield raw


async def small_body(request: Request) -> bytes:
    return b"".join([chunk async for chunk in chunks(request, _MULTIPART_OVERHEAD)])


async def multipart_parts(request: Request) -> list[tuple[str, str | UploadFile]]:
    limit = request.app.state.service.settings.max_file_bytes + _MULTIPART_OVERHEAD
    try:
        parser = MultiPartParser(request.headers, chunks(request, limit), max_files=8, max_fields=50)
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


async def _upload(request: Request) -> AsyncIterator[IO[bytes]]:
    service: Service = request.app.state.service
    multipart = request.headers.get("content-type", "").lower().startswith("multipart/form-data")
    with await _multipart_file(request) if multipart else scratch_file() as file:
        if not multipart:
            await _spool(request, service.settings.max_file_bytes, file)
        async with wait_for_turn(service, service.writes, file):
            yield file


# A turn ends with the route, and not once a slow client has read the answer.
JsonToStore = Annotated[bytes, Depends(_to_store, scope="function")]
JsonToAnalyse = Annotated[bytes, Depends(_to_analyse, scope="function")]
Upload = Annotated[IO[bytes], Depends(_upload, scope="function")]
