"""The running service, as its routes see it."""

import threading
from dataclasses import dataclass, field
from typing import Annotated

from anyio import Semaphore
from fastapi import Depends, Request

from service.api.group_commit import GroupCommit
from service.auth.keyring import Keyring
from service.auth.rate_limit import Rates
from service.jobs.reconciler import Reconciler
from service.settings import Settings
from service.storage.database import Database
from service.storage.write_probe import WriteProbe

THREADS = 100


@dataclass(frozen=True)
class Service:
    settings: Settings
    database: Database
    reconciler: Reconciler
    keyring: Keyring
    rates: Rates
    write_probe: WriteProbe
    group_commit: GroupCommit
    warm: threading.Event = field(default_factory=threading.Event)
    stopping: threading.Event = field(default_factory=threading.Event)
    # Each kind of slow work gets only some of the threads, so that a queue of one kind leaves room for the others.
    analyses: Semaphore = field(default_factory=lambda: Semaphore(16, fast_acquire=True))
    writes: Semaphore = field(default_factory=lambda: Semaphore(12, fast_acquire=True))
    large_bodies: Semaphore = field(default_factory=lambda: Semaphore(2))
    measuring: Semaphore = field(default_factory=lambda: Semaphore(4, fast_acquire=True))


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Running = Annotated[Service, Depends(_service)]
