"""A short cut for the request that a fleet sends most: a few samples for one turbine, with no query option.

FastAPI's routing and its solving of a route's dependencies cost more than all the rest of such a push. The short cut
makes the same checks, and calls the same code as the route.
"""

import re
from io import BytesIO

from fastapi import Request, Response
from pydantic import TypeAdapter

from service.api import authentication
from service.api.body_limits import chunks
from service.api.concurrency import wait_for_turn
from service.api.context import Service
from service.api.routes import history
from service.api.routes.paths import TURBINE, TurbineName
from service.fleet.uploads import PushOptions

_PATH = re.compile(TURBINE.format(turbine="([^/]+)") + "/history")
_NAME = TypeAdapter(TurbineName).validator
_ROUTE = next(route for route in history.router.routes if getattr(route, "endpoint", None) is history.push_history)
_NO_OPTIONS = PushOptions()


def turbine_of(request: Request) -> str | None:
    """Names the turbine of a short push; None for any other request."""
    scope = request.scope
    if scope["method"] != "POST" or scope["query_string"] or not (found := _PATH.fullmatch(scope["path"])):
        return None
    length, kind = request.headers.get("content-length", ""), request.headers.get("content-type", "")
    short = length.isdecimal() and int(length) < history.SHORT_BYTES and "multipart" not in kind.lower()
    return found[1] if short and _NAME.isinstance_python(found[1]) else None


async def answer(request: Request, turbine: str) -> Response:
    service: Service = request.app.state.service
    request.scope.update(route=_ROUTE, endpoint=history.push_history, path_params={"turbine": turbine})
    await authentication.check_scope(request)
    body = BytesIO(b"".join([chunk async for chunk in chunks(request, service.settings.max_file_bytes)]))
    if history.is_short_json(body):
        return await history.push_history(request, service, turbine, _NO_OPTIONS, body)
    async with wait_for_turn(service, service.writes, body):
        return await history.push_history(request, service, turbine, _NO_OPTIONS, body)
