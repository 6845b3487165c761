"""Turning every failure into a problem document."""

import errno
import logging
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import DataError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from engine.base.errors import AnalysisError
from service.formats.problems import MEDIA_TYPE, Fault, Problem, internal_error, printable
from service.storage.database import UNAVAILABLE, cause

_log = logging.getLogger(__name__)
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_RETRY = {"Retry-After": "5"}

Responder = Callable[[Request, Exception], Awaitable[Response]]


def store_unavailable(error: Exception) -> Problem:
    """Makes the problem for a store that is down. The driver's words name hosts and users, so only the log has them."""
    _log.error("The store failed: %s", reason := cause(error))
    full = isinstance(error, OSError) or any(sign in reason for sign in ("disk is full", "No space left", "disk I/O"))
    state = "The disk is full or cannot be written" if full else "The store does not answer"
    if any(sign in reason for sign in ("read-only", "readonly", "permission denied")):
        state = "The store takes no writes"
    detail = f"{state}. A request is stored whole or not at all, and a push may safely be sent again."
    return Problem(503, "store_unavailable", detail, headers=_RETRY)


def _option_fault(item: Mapping[str, Any]) -> Fault:
    """Names the option at fault. A check of several options together names one in its own error."""
    names = [*item["loc"][1:], *getattr(item.get("ctx", {}).get("error"), "path", ())]
    detail = printable(item["msg"].removeprefix("Value error, "))
    return Fault(pointer="", parameter=printable(str(names[0])) if names else None, detail=detail)


def as_problem(request: Request, error: Exception) -> Problem:
    match error:
        case Problem():
            return error
        case AnalysisError():
            return Problem.of_analysis(error)
        case RequestValidationError():
            return Problem.of_faults([_option_fault(item) for item in error.errors()[:20]])
        case HTTPException():
            detail = f"{request.method} {request.scope['path']!r:.200}: {error.detail}. /docs lists the routes."
            return Problem(error.status_code, "no_route", detail, headers=error.headers)
        case ClientDisconnect():
            return Problem(400, "incomplete_body", "The connection closed before the body ended.")
        case DataError() if "NUL" in cause(error):
            return Problem(422, "invalid_request", "A name or id holds the character NUL.")
        case MemoryError():
            return Problem(503, "out_of_memory", "The service lacks the memory for this now.", headers=_RETRY)
    if isinstance(error, UNAVAILABLE) or (isinstance(error, OSError) and error.errno in _NO_ROOM):
        return store_unavailable(error)
    _log.error("A request failed.", exc_info=error)
    return internal_error()


def install(app: FastAPI, as_page: Callable[[Request, Problem], Response | None]) -> Responder:
    """Installs the error handlers, and returns the responder for what FastAPI leaves to the middleware.

    `as_page` answers the requests that come from a person.
    """

    async def respond(request: Request, error: Exception) -> Response:
        problem = as_problem(request, error)
        return as_page(request, problem) or Response(
            problem.to_json(), problem.document.status, problem.headers, MEDIA_TYPE
        )

    for kind in (RequestValidationError, HTTPException):
        app.add_exception_handler(kind, respond)
    return respond
