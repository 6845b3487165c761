"""Routes for a supervisor's probes."""

from typing import Literal

from fastapi import APIRouter
from sqlalchemy import select

from engine.base.model import Model
from service.api.context import Running
from service.problems import Problem
from service.storage.schema import turbines

router = APIRouter(tags=["health"])


class Health(Model):
    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def check_health() -> Health:
    """The process is alive."""
    return Health()


@router.get("/readyz")
def check_readiness(service: Running) -> Health:
    """The kernels are warm and the store answers. Redis is not asked: without it only jobs wait."""
    if not service.warm.is_set():
        raise Problem(503, "warming_up", "The kernels are being compiled or loaded.", headers={"Retry-After": "1"})
    with service.database.read() as connection:
        connection.execute(select(turbines.c.id).limit(1))
    return Health()
