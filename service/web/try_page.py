"""Trying an analysis: its example, edited and run."""

import shlex
from typing import Any

from fastapi import APIRouter, Request, Response

from engine.base.errors import AnalysisError, suggestion
from service.analyses import examples
from service.analyses.catalogue import CATALOGUE
from service.analyses.definition import Analysis
from service.api.authentication import allows
from service.api.body_limits import JsonToAnalyse
from service.api.context import Running
from service.api.errors import as_problem
from service.api.farm_limits import open_to_farm_keys
from service.api.routes.analyses import analyse
from service.formats.problems import Problem, not_found
from service.web.error_location import locate
from service.web.forms import fields_of
from service.web.job_pages import job_view
from service.web.rendering import page, service_url
from service.web.result_view import outcome

router = APIRouter()
_BY_EXAMPLE = {name: analysis for analysis in CATALOGUE.values() for name in analysis.examples}
_FIRST = next(iter(_BY_EXAMPLE))


def _analysis(example: str) -> Analysis:
    if example not in _BY_EXAMPLE:
        raise not_found("example", example, suggestion(example, _BY_EXAMPLE))
    return _BY_EXAMPLE[example]


def _page(request: Request, example: str, body: str, status: int = 200, **shown: Any) -> Response:
    analysis = _analysis(example)
    url = f"{service_url(request)}/v1/{analysis.path}"
    line = " ".join(row.strip() for row in body.split("\n")).strip()
    shown = {"outcome": None, "job": None, "faults": []} | shown
    curl = f"{shlex.quote(url)} --data-raw {shlex.quote(line)}"
    return page(
        request,
        "try_page",
        status,
        analyses=CATALOGUE,
        analysis=analysis,
        example=example,
        body=body,
        curl=curl,
        **shown,
    )


@router.get("/try")
@allows("read", "compute")
@open_to_farm_keys
def choose(request: Request, example: str = _FIRST) -> Response:
    _analysis(example)
    return _page(request, example, examples.text(example))


@router.post("/try")
@allows("compute")
@open_to_farm_keys
def run(request: Request, service: Running, raw: JsonToAnalyse, example: str = _FIRST) -> Response:
    analysis, body = _analysis(example), fields_of(raw).get("body", "").replace("\r\n", "\n")
    try:
        answer = analyse(analysis, service, analysis.as_json(body.encode()))
    except (Problem, AnalysisError) as error:
        problem = as_problem(request, error).document
        return _page(
            request, example, body, problem.status, faults=[(fault, locate(body, fault)) for fault in problem.errors]
        )
    if isinstance(answer, bytes):
        return _page(request, example, body, outcome=outcome(analysis.path, answer))
    return _page(request, example, body, 200, **job_view(service, answer.uid))
