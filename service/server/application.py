"""The ASGI application."""

import gc
import logging
import signal
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from importlib.metadata import version
from types import FrameType
from typing import Any

from anyio.to_thread import current_default_thread_limiter
from fastapi import Depends, FastAPI
from starlette.concurrency import run_in_threadpool

from service.analyses import compiling
from service.analyses.warmup import load_stage
from service.api import authentication, errors, openapi
from service.api.context import THREADS, Service
from service.api.group_commit import GroupCommit
from service.api.middleware import RequestMiddleware
from service.api.query_options import refuse_unknown_options
from service.api.routes import (
    analyses,
    components,
    datasets,
    events,
    farms,
    fleet,
    health,
    history,
    jobs,
    status_logs,
    turbine_types,
    turbines,
)
from service.auth.keyring import Keyring
from service.auth.rate_limit import Rates
from service.commands import CommandError
from service.fleet import push_queue, recomputing
from service.jobs.reconciler import Reconciler
from service.settings import Settings
from service.storage.database import connect
from service.storage.upgrade import open_store
from service.storage.write_probe import WriteProbe
from service.web import (
    assets,
    event_pages,
    farm_pages,
    fleet_pages,
    job_pages,
    rendering,
    settings_pages,
    signing_in,
    stoppage_pages,
    try_page,
    turbine_pages,
    upload_pages,
)

_log = logging.getLogger(__name__)
_WARM_AGAIN_S = 10
_YOUNG_OBJECTS = 20_000  # between collections; at Python's 700, a fleet's push would be searched again and again
_RESOURCES = (
    history,
    fleet,
    turbines,
    components,
    events,
    turbine_types,
    farms,
    status_logs,
    analyses,
    jobs,
    datasets,
    health,
)
_API = [module.router for module in _RESOURCES]
_SHOWN = (
    fleet_pages,
    farm_pages,
    turbine_pages,
    event_pages,
    stoppage_pages,
    settings_pages,
    upload_pages,
    job_pages,
    try_page,
    signing_in,
    assets,
)
_PAGES = [module.router for module in _SHOWN]


def _load_kernels(service: Service, stage: str) -> bool:
    """Tries until the stage's kernels are loaded, or returns False once the service stops."""
    while True:
        try:
            load_stage(stage)
            return True
        except Exception:  # such as a lack of memory, which may pass
            _log.exception("Warming the kernels failed; trying again in %d s.", _WARM_AGAIN_S)
        if service.stopping.wait(_WARM_AGAIN_S):
            return False


def _warm_analyses(service: Service) -> None:
    """Readiness does not wait for this: an analysis that comes sooner loads or compiles what it needs."""
    service.warm.wait()
    if _load_kernels(service, "array_pass") and _load_kernels(service, "analyses"):
        gc.collect()
        gc.freeze()
    compiling.wait_for("jobs")


def _warm(service: Service) -> None:
    if not _load_kernels(service, "pushes"):
        return
    try:
        push_queue.finish_orphans(service.database)
    except Exception:  # `watch` tries again
        _log.exception("Finishing a queued push failed.")
    try:
        recomputing.catch_up(service.database, service.settings)
    except Exception:  # such turbines keep their warning, and their next push tries again
        _log.exception("Recomputing the turbines of an upgraded store failed.")
    gc.collect()
    gc.freeze()  # a full collection over numba's objects would stall a request for a tenth of a second
    gc.set_threshold(_YOUNG_OBJECTS)
    compiling.begin_unless_cached("array_pass")  # before any push, which would otherwise compile it under its lock
    service.warm.set()
    push_queue.watch(service.database, service.stopping)


def _note_signals(service: Service) -> None:
    """Sets `stopping` on a signal. The server tells the app only once requests have ended, too late for long polls."""
    if threading.current_thread() is not threading.main_thread():
        return
    servers: dict[int, Any] = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def noted(number: int, frame: FrameType | None) -> None:
        service.stopping.set()
        servers[number](number, frame)

    for number in servers:
        signal.signal(number, noted)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    service: Service = app.state.service
    current_default_thread_limiter().total_tokens = THREADS
    _note_signals(service)
    for task in (_warm, _warm_analyses):
        threading.Thread(target=task, args=(service,), name="warm-up", daemon=True).start()
    service.reconciler.start()
    yield
    service.stopping.set()
    await run_in_threadpool(service.reconciler.stop)
    service.keyring.close()
    service.database.close()


def routed_app() -> FastAPI:
    """Builds the application with its routes alone, which is all that the OpenAPI document needs."""
    app = FastAPI(
        title="windrel",
        summary="How likely each part of a wind turbine is to fail, and when.",
        version=version("windrel"),
        lifespan=_lifespan,
        dependencies=[Depends(authentication.check_scope)],
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,
        docs_url=None,  # both pages load scripts from the internet
        redoc_url=None,
    )
    for router in _API:
        app.include_router(router, dependencies=[Depends(refuse_unknown_options)])
    for router in _PAGES:
        app.include_router(router, include_in_schema=False)
    app.add_middleware(RequestMiddleware, respond=errors.install(app, rendering.problem_page))
    app.openapi = cache(lambda: openapi.document(app, _API))  # type: ignore[method-assign]
    return app


def _serve_under(app: FastAPI, prefix: str) -> None:
    """Names the path prefix in the OpenAPI document. It must not be mistaken for a path of the service's own."""
    paths = ["/openapi.json", *(getattr(route, "path", "") for router in (*_API, *_PAGES) for route in router.routes)]
    if (first := prefix.split("/")[1]) in {path.split("/")[1] for path in paths}:
        raise CommandError(f"WINDREL_ROOT_PATH cannot begin with /{first}, as paths of the service itself do.")
    plain = app.openapi
    app.openapi = lambda: plain() | {"servers": [{"url": prefix}]}  # type: ignore[method-assign]


def create_app(settings: Settings) -> FastAPI:
    app = routed_app()
    if settings.root_path:
        _serve_under(app, settings.root_path)
    database = open_store(settings.store_url)
    # With connections of its own, as every request waits for it.
    keyring = Keyring(connect(settings.store_url), always=settings.always_needs_key)
    app.state.service = Service(
        settings,
        database,
        Reconciler(database, settings),
        keyring,
        Rates(settings.max_requests_per_s),
        WriteProbe(database),
        GroupCommit(database),
    )
    return app
