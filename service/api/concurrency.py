"""Waiting for a turn to work on a request, so that no kind of work crowds out the others."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext
from typing import IO

import anyio
from starlette.concurrency import run_in_threadpool

from service.api import body_size
from service.api.context import Service
from service.tables.containers import IN_MEMORY


@asynccontextmanager
async def wait_for_turn(service: Service, lane: anyio.Semaphore, file: IO[bytes]) -> AsyncIterator[bool]:
    """Waits until a request may be worked on, and yields whether its body is large.

    A large body takes several times its unpacked size in memory, so few are worked on at once.
    """
    large = file.seek(0, 2) > IN_MEMORY
    file.seek(0)
    if not large and body_size.may_grow(file.read()):
        async with service.measuring:
            large = await run_in_threadpool(body_size.grows_large, service.database, file)
    file.seek(0)
    async with service.large_bodies if large else nullcontext(), lane:
        yield large
