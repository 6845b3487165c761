"""Every failure as a problem document."""

import logging
from collections.abc import Callable

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import OperationalError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from engine.base.errors import AnalysisError
from service.problems import MEDIA_TYPE, Fault, Problem, internal_error, printable

_log = logging.getLogger(__name__)


def problem_response(problem: Problem) -> Response:
    return Response(problem.to_json(), problem.document.status, problem.headers, MEDIA_TYPE)


def as_problem(request: Request, error: Exception) -> Problem:
    match error:
        case Problem():
            return error
        case AnalysisError():
            return Problem.of_analysis(error)
        case RequestValidationError():
            return Problem.of_faults(
                [
                    Fault(
                        pointer="",
                        parameter=printable(str(item["loc"][1])),
                        detail=printable(item["msg"].removeprefix("Value error, ")),
                    )
                    for item in error.errors()[:20]
                ]
            )
        case HTTPException():
            detail = f"{request.method} {request.url.path!r:.200}: {error.detail}. /openapi.json lists the routes."
            return Problem(error.status_code, "no_route", detail, headers=error.headers)
        case ClientDisconnect():
            return Problem(400, "incomplete_body", "The connection closed before the body ended.")
        case OperationalError():
            _log.error("The store failed: %s", error.orig)
            detail = f"The store cannot be used now ({error.orig}). Nothing was changed; try again."
            return Problem(503, "store_unavailable", detail, headers={"Retry-After": "5"})
    return internal_error()


def install(app: FastAPI, as_page: Callable[[Request, Problem], Response | None]) -> None:
    """`as_page` answers for the requests that come from a person."""

    async def handle(request: Request, error: Exception) -> Response:
        problem = as_problem(request, error)
        return as_page(request, problem) or problem_response(problem)

    for kind in (
        Problem,
        AnalysisError,
        RequestValidationError,
        HTTPException,
        ClientDisconnect,
        OperationalError,
        Exception,
    ):
        app.add_exception_handler(kind, handle)
