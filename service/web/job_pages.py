"""The pages of the list of jobs and of one job."""

import json
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from service.analyses.catalogue import result_forms
from service.api.authentication import allows
from service.api.context import Running, Service
from service.api.farm_limits import open_to_farm_keys
from service.api.responses import table_response
from service.api.routes.jobs import JobId
from service.formats.problems import Problem
from service.jobs import records
from service.storage.database import JOBS
from service.web.rendering import page
from service.web.result_view import outcome

router = APIRouter()


def job_view(service: Service, uid: str) -> dict[str, object]:
    with service.database.read() as connection:
        row = records.find(connection, uid)
        result = records.result_of(connection, row)
    shown = result and outcome(row.kind, result, f"{service.settings.root_path}/v1/jobs/{row.uid}/result")
    return {"job": records.summary(row), "outcome": shown}


@router.get("/jobs")
@allows("read", "compute")
@open_to_farm_keys
def jobs(request: Request, service: Running, query: Annotated[records.JobQuery, Query()]) -> Response:
    with service.database.read() as connection:
        return page(request, "jobs", listing=records.list_jobs(connection, query), query=query)


@router.get("/jobs/{id}")
@allows("read", "compute")
@open_to_farm_keys
def job(request: Request, service: Running, id: JobId) -> Response:
    return page(request, "job", 200, **job_view(service, id))


@router.get("/jobs/{id}/{table}.csv")
@allows("read", "compute")
@open_to_farm_keys
def table(service: Running, id: JobId, table: str) -> Response:
    """Serves a table of a job's result as CSV, which a link cannot ask of the API, as it sends no Accept header."""
    with service.database.read() as connection:
        row = records.find(connection, id)
        return table_response(json.loads(records.required_result(connection, row)), result_forms(row.kind)[0], table)


@router.post("/jobs/{id}/cancel")
@allows("compute")
@open_to_farm_keys
def cancel(service: Running, id: JobId) -> Response:
    try:
        with service.database.write(JOBS) as connection:
            records.cancel(connection, id)
    except Problem as problem:
        if problem.document.code != "job_finished":  # it ended first, and its page says how
            raise
    return RedirectResponse(f"/jobs/{id}", 303)
