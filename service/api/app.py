"""The ASGI application."""

import gc
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from importlib.metadata import version

from fastapi import Depends, FastAPI
from starlette.concurrency import run_in_threadpool

from service.api import analyses, components, contract, datasets, errors, guards, health, history, jobs
from service.api.context import Service
from service.jobs.reconciler import Reconciler
from service.settings import Settings
from service.storage.upgrade import open_store
from service.warmup import warm_for_requests
from service.web import assets, fleet_pages, job_pages, rendering, trial


def _warm(service: Service) -> None:
    warm_for_requests()
    gc.collect()
    gc.freeze()  # a full collection over numba's objects would stall a request for a tenth of a second
    service.warm.set()


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    service: Service = app.state.service
    threading.Thread(target=_warm, args=(service,), name="warm-up", daemon=True).start()
    service.reconciler.start()
    yield
    await run_in_threadpool(service.reconciler.stop)
    service.database.close()


def routed_app() -> FastAPI:
    """The routes alone, which is all that the OpenAPI document needs."""
    app = FastAPI(
        title="windrel",
        summary="How likely each part of a wind turbine is to fail, and when.",
        version=version("windrel"),
        lifespan=_lifespan,
        dependencies=[Depends(guards.refuse_other_sites)],
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,
        docs_url=None,  # both pages load scripts from the internet
        redoc_url=None,
    )
    for module in (history, components, analyses, jobs, datasets, health):
        app.include_router(module.router, dependencies=[Depends(guards.refuse_unknown_options)])
    for module in (fleet_pages, job_pages, trial, assets):
        app.include_router(module.router, include_in_schema=False)
    errors.install(app, rendering.problem_page)
    app.openapi = cache(lambda: contract.document(app))  # type: ignore[method-assign]
    return app


def create_app(settings: Settings) -> FastAPI:
    app, database = routed_app(), open_store(settings.store_url)
    app.state.service = Service(settings, database, Reconciler(database, settings))
    return app
