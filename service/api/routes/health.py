"""Routes for supervisors and monitoring."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from sqlalchemy import select

from engine.base.model import Model
from service.api.authentication import allows
from service.api.context import Running
from service.api.errors import store_unavailable
from service.formats.problems import Problem
from service.runtime import metrics
from service.storage.schema import turbines

router = APIRouter(tags=["health"])


class Health(Model):
    """The answer of a healthy service."""

    status: Literal["ok"] = "ok"
    """Always `ok`; an unhealthy service answers with a problem document."""


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def check_health() -> Health:
    """Answers as long as the process is alive. It needs no key."""
    return Health()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
def check_readiness(service: Running) -> Health:
    """Answers 200 once a push's kernels are loaded and the store takes writes, and 503 otherwise. It needs no key.

    Redis is not asked, as without it only jobs wait.
    """
    if service.stopping.is_set():
        raise Problem(503, "stopping", "The service is shutting down.", headers={"Retry-After": "1"})
    if not service.warm.is_set():
        raise Problem(503, "warming_up", "The kernels are being compiled or loaded.", headers={"Retry-After": "1"})
    with service.database.read() as connection:
        connection.execute(select(turbines.c.id).limit(1))
    if failure := service.write_probe.failure():
        raise store_unavailable(failure)
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
@allows("read")
def get_metrics(service: Running) -> Response:
    """Gives latency, queue depth, pushed samples and each turbine's last push, in Prometheus's text format."""
    text = metrics.exposition(service.database, takes_writes=service.write_probe.failure() is None)
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)
