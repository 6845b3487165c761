"""A route for each row of the catalogue."""

import logging
import re
from contextlib import nullcontext
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response

from engine.base.deadline import abandoned_if
from service.analyses import request_limits
from service.analyses.catalogue import CATALOGUE
from service.analyses.definition import Analysis
from service.api import openapi
from service.api.authentication import allows
from service.api.body_limits import JsonToAnalyse
from service.api.context import Running, Service
from service.api.farm_limits import open_to_farm_keys
from service.api.reference import job_rules
from service.api.responses import ResultQuery, result_response
from service.api.routes.jobs import job_response
from service.datasets.references import prepare
from service.formats import json_body, open_psa
from service.jobs import records
from service.jobs.records import JobRow
from service.storage.database import JOBS

router = APIRouter()
_ASYNC = re.compile(r"(^|,)\s*respond-async\s*($|[,;])", re.I)
_log = logging.getLogger(__name__)

Prefer = Annotated[str | None, Header(description="`respond-async` makes a job of a short analysis.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        min_length=1,
        max_length=255,
        description="Any text that makes a retry safe: the same key and body give the same job.",
    ),
]


class XmlQuery(ResultQuery, open_psa.ModelOptions):
    """The query options of an analysis that also reads XML."""


def analyse(
    analysis: Analysis, service: Service, raw: bytes, as_job: bool = False, key: str | None = None
) -> JobRow | bytes:
    """The job that was started, or the result."""
    identity = None if key is None else (key, records.fingerprint(analysis.path, json_body.decode(raw)))
    if identity:  # before validation, as a dataset that the first request used may be gone
        with service.database.read() as connection:
            if earlier := records.submitted_before(connection, *identity):
                return earlier
    settings = service.settings
    prepared = prepare(service.database, settings, analysis.request_type, raw)
    request_limits.check(settings, prepared.request, prepared.body)
    if not (as_job or analysis.sharded or analysis.seconds(prepared.request) >= settings.max_inline_s):
        with (
            abandoned_if(request_limits.overdue(settings)) if service.warm.is_set() else nullcontext()
        ):  # compiling does not count
            if (result := analysis.attempt(prepared.request, settings.max_bdd_nodes)) is not None:
                return prepared.finish(result)
    analysis.check(prepared.request)
    with service.database.write(JOBS) as connection:
        job = records.submit(connection, analysis.path, raw, prepared.datasets, identity, settings.max_active_jobs)
    _log.info("job submitted", extra={"job_id": job.uid, "kind": job.kind})
    service.reconciler.wake()
    return job


def _add_route(analysis: Analysis) -> None:
    options: Any = XmlQuery if analysis.from_xml else ResultQuery

    @allows("compute")
    @open_to_farm_keys
    def route(
        request: Request,
        service: Running,
        raw: JsonToAnalyse,
        query: Annotated[options, Query()],
        prefer: Prefer = None,
        idempotency_key: IdempotencyKey = None,
    ) -> Response:
        as_job = prefer is not None and bool(_ASYNC.search(",".join(request.headers.getlist("prefer"))))
        answer = analyse(analysis, service, analysis.as_json(raw, query), as_job, idempotency_key)
        if isinstance(answer, bytes):
            return result_response(request, answer, query, analysis.tables, analysis.plots)
        with service.database.read() as connection:
            response = job_response(connection, answer, 202)
        if as_job:
            response.headers["Preference-Applied"] = "respond-async"
        return response

    result: dict[str, Any] = {
        "model": analysis.result_type,
        "description": "The result.",
        **openapi.other_media_types(csv=bool(analysis.tables), svg=bool(analysis.plots)),
    }
    if analysis.sharded:
        result["description"] = "Never sent by this route, which always starts a job: the form of that job's `result`."
    router.add_api_route(
        f"/v1/{analysis.path}",
        route,
        methods=["POST"],
        name=analysis.operation_id,
        summary=analysis.summary,
        description=f"{analysis.details or analysis.summary}\n\n{job_rules.of_analysis(analysis)}",
        tags=[analysis.path.partition("/")[0]],
        response_model=None,
        responses={200: result, 202: {"model": records.Job, "description": "A job, to poll at `Location`."}},
        openapi_extra=openapi.takes(analysis.request_type, *analysis.examples, xml=bool(analysis.from_xml)),
    )


for _analysis in CATALOGUE.values():
    _add_route(_analysis)
