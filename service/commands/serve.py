"""`windrel serve`: checking the store and running the HTTP server."""

import logging
import multiprocessing
import os
import signal
import tempfile
import threading
from contextlib import closing
from typing import Any

import uvicorn
from fastapi import FastAPI

from service.auth import keys
from service.commands import CommandError
from service.runtime import logs
from service.runtime.startup import quick_imports
from service.server.protocol import Protocol
from service.settings import Settings
from service.storage.upgrade import open_store

_log = logging.getLogger(__name__)
_GRACE_S = 20


def check_store(settings: Settings) -> None:
    """Creates or upgrades the store, and sees that it has a key if one is needed."""
    with closing(open_store(settings.store_url)) as store, store.read() as connection:
        if settings.always_needs_key and not keys.active_names(connection):
            rule = f"Without a key windrel listens on loopback only, not on {settings.host}"
            raise CommandError(
                f"{'WINDREL_REQUIRE_KEY is set' if settings.require_key else rule}, and {store.name} has no key. "
                "Make one first: windrel keys create NAME --scope admin"
            )
        if not keys.load(connection):  # not every proxy can be told from a local caller
            _log.info(
                "%s has no key, so whoever reaches this port is an admin. Before you put a proxy in front, make one "
                "with `windrel keys create`, and set WINDREL_REQUIRE_KEY=true.",
                store.name,
            )


def _app(settings: Settings) -> FastAPI:
    with quick_imports():  # only here, so that a process that only supervises others stays small
        from service.server.application import create_app

    return create_app(settings)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)


def process_app() -> FastAPI:
    """Builds the application in each of several server processes."""
    settings = Settings()
    logs.configure(settings.log_level)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    return _app(settings)


def serve(settings: Settings) -> None:
    logs.configure(settings.log_level)
    check_store(settings)
    options: dict[str, Any] = {"host": settings.host, "port": settings.port, "log_config": None, "access_log": False}
    options |= {
        "timeout_graceful_shutdown": _GRACE_S,
        "timeout_keep_alive": settings.keep_alive_s,
        "server_header": False,
        "ws": "none",
        "http": Protocol,
        "workers": settings.processes,
    }
    if settings.processes == 1:
        uvicorn.run(_app(settings), **options)
        return
    shares = settings.model_copy(update={"workers": -(-settings.workers // settings.processes)})
    with tempfile.TemporaryDirectory(prefix="windrel-metrics-") as folder:
        os.environ.update(shares.environment(), PROMETHEUS_MULTIPROC_DIR=folder)
        uvicorn.run(f"{__name__}:process_app", factory=True, timeout_worker_healthcheck=60, **options)
