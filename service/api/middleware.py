"""What every request passes: it gets an id, is admitted or refused, and is logged and timed."""

import logging
import re
import secrets
import time

from fastapi import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api import authentication, short_pushes
from service.api.errors import Responder
from service.auth import caller
from service.formats.url_paths import with_plain_dots
from service.runtime import logs, metrics

_log = logging.getLogger("windrel.requests")
_GIVEN_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)
_QUIET = (*authentication.PROBES, "/metrics")
_Headers = list[tuple[bytes, bytes]]


def _set_own_path(scope: Scope, prefix: str) -> None:
    """Gives the request the path that the routes know, whether or not a proxy has taken the prefix off."""
    if prefix and f"{scope['path']}/".startswith(f"{prefix}/"):
        scope["path"] = scope["path"].removeprefix(prefix) or "/"
        scope["raw_path"] = scope["raw_path"].removeprefix(prefix.encode()) or b"/"
    scope["path"] = with_plain_dots(scope["path"])


def _with_prefix(headers: _Headers, prefix: str) -> _Headers:
    """Puts the prefix before the `Location` that a route gave."""
    if not prefix:
        return headers
    return [(name, prefix.encode() + value if name == b"location" else value) for name, value in headers]


class RequestMiddleware:
    def __init__(self, app: ASGIApp, respond: Responder) -> None:
        self._app, self._respond = app, respond

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        prefix = scope["app"].state.service.settings.root_path
        _set_own_path(scope, prefix)
        request, status, started = Request(scope, receive), 0, time.perf_counter()
        given = request.headers.get("x-request-id", "")
        request_id = given if _GIVEN_ID.fullmatch(given) else secrets.token_hex(8)

        async def sending(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = [(b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")]
                message = {**message, "headers": [*_with_prefix(message["headers"], prefix), *added]}
            await send(message)

        with logs.tagged_with(request_id=request_id):
            try:
                with caller.acting_as(await authentication.admit(request)):
                    turbine = short_pushes.turbine_of(request)
                    app = self._app if turbine is None else await short_pushes.answer(request, turbine)
                    await app(scope, receive, sending)
            except Exception as error:
                if status:  # too late for an answer; a broken connection shows that the body is not whole
                    raise
                await (await self._respond(request, error))(scope, receive, sending)
            finally:
                _record(request, status, time.perf_counter() - started)
        return None


def _record(request: Request, status: int, seconds: float) -> None:
    scope = request.scope
    metrics.time_request(request.method, getattr(scope.get("route"), "path_format", "none"), status, seconds)
    level = logging.DEBUG if status == 200 and scope["path"] in _QUIET else logging.INFO
    if _log.isEnabledFor(level):  # without the query and the headers, which may hold secrets
        key = scope.get("state", {}).get("key")
        facts = {"method": request.method, "path": scope["path"][:500], "status": status, "ms": round(1e3 * seconds, 2)}
        facts |= {"client": request.client and request.client.host, "key": (key and key.name) or None}
        if scope["path"].startswith(("/v1/jobs/", "/jobs/")):
            facts["job_id"] = scope.get("path_params", {}).get("id", "")[:100]
        _log.log(level, "request", extra=facts)
