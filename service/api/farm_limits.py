"""Keeping a key that is limited to some farms inside them.

A route with `{farm}` or `{turbine}` in its path is open to such a key for its own farms and their turbines. Any other
route is closed to it, unless it is marked.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from service.api.context import Service
from service.auth import caller
from service.formats.problems import Problem

_Route = TypeVar("_Route", bound=Callable[..., Any])
_OPEN: dict[Callable[..., Any], bool] = {}


def open_to_farm_keys(route: _Route) -> _Route:
    """Opens a route whose path names no farm or turbine. It must show nothing but what `service.auth.caller` allows."""
    _OPEN[route] = True
    return route


def closed_to_farm_keys(route: _Route) -> _Route:
    """Closes a route although its path names a farm or a turbine, because its effect reaches beyond that farm."""
    _OPEN[route] = False
    return route


def is_open_to_farm_keys(route: Callable[..., Any], path: str) -> bool:
    """Tells whether a key that is limited to farms may use the route with this path template at all."""
    return _OPEN.get(route, "{farm}" in path or "{turbine}" in path)


def _require_turbine(service: Service, name: str) -> None:
    with service.database.read() as connection:
        caller.require_turbine(connection, name)


async def check_farms(request: Request) -> None:
    """Refuses a key that reaches outside its farms, before the body is read."""
    if not caller.is_limited():
        return
    named = request.path_params
    if not is_open_to_farm_keys(request.scope["endpoint"], request.scope["route"].path):
        raise Problem(403, "forbidden", "This concerns the whole fleet, and this key is limited to some farms.")
    if "farm" in named:
        caller.require_farm(named["farm"])
    if "turbine" in named:
        await run_in_threadpool(_require_turbine, request.app.state.service, named["turbine"])
