"""Routes for jobs."""

import time
from typing import Annotated

import anyio
from fastapi import APIRouter, Path, Query, Request, Response
from sqlalchemy import Connection
from starlette.concurrency import run_in_threadpool

from service.analyses.catalogue import result_forms
from service.api import openapi
from service.api.authentication import allows
from service.api.context import Running
from service.api.farm_limits import open_to_farm_keys
from service.api.responses import ResultQuery, json_response, result_response
from service.jobs import records
from service.jobs.records import ACTIVE, Job, JobPage, JobQuery, JobRow
from service.storage.database import JOBS

router = APIRouter(tags=["jobs"])
JobId = Annotated[str, Path(max_length=100, description="The job's `id`, from the answer that started it.")]
_LONGEST_PAUSE_S = 0.1


def job_response(connection: Connection, row: JobRow, status: int = 200) -> Response:
    headers = {"Location": f"/v1/jobs/{row.uid}"} if status == 202 else {}
    if row.status in ACTIVE:
        headers["Retry-After"] = "1"
    return json_response(records.as_json(connection, row), status, headers)


@router.get("/v1/jobs", response_model=JobPage)
@allows("read", "compute")
@open_to_farm_keys
def list_jobs(service: Running, query: Annotated[JobQuery, Query()]) -> Response:
    """Lists the jobs without their results, newest first, a page at a time."""
    with service.database.read() as connection:
        return json_response(records.list_jobs(connection, query))


@router.get("/v1/jobs/{id}", response_model=Job)
@allows("read", "compute")
@open_to_farm_keys
async def get_job(
    service: Running,
    id: JobId,
    wait: Annotated[float, Query(ge=0, le=60, description="How long to wait for the job to end, in seconds.")] = 0,
) -> Response:
    """Gives the job's status and progress, and once it has ended its result or error.

    The result has the form and the warnings of the operation that started the job.
    """
    deadline, pause = time.monotonic() + wait, 0.01

    def look() -> Response | None:
        with service.database.read() as connection:
            row = records.find(connection, id)
            waiting = row.status in ACTIVE and time.monotonic() < deadline and not service.stopping.is_set()
            return None if waiting else job_response(connection, row)

    # No thread is held between looks, so waiting clients cannot starve other requests.
    while (response := await run_in_threadpool(look)) is None:
        await anyio.sleep(pause := min(1.3 * pause, _LONGEST_PAUSE_S))
    return response


@router.get("/v1/jobs/{id}/result", responses={200: openapi.other_media_types(csv=True, svg=True)})
@allows("read", "compute")
@open_to_farm_keys
def get_job_result(request: Request, service: Running, id: JobId, query: Annotated[ResultQuery, Query()]) -> Response:
    """Gives the job's result alone, as the analysis would have answered inline, with the same warnings.

    A job that has not succeeded has no result, and the answer is 409.
    """
    with service.database.read() as connection:
        row = records.find(connection, id)
        result = records.required_result(connection, row)
    return result_response(request, result, query, *result_forms(row.kind))


@router.post("/v1/jobs/{id}/cancel", response_model=Job)
@allows("compute")
@open_to_farm_keys
def cancel_job(service: Running, id: JobId) -> Response:
    """Cancels a queued or running job. Its workers are free again within about two seconds.

    A job that has succeeded or failed cannot be cancelled, and the answer is 409.
    """
    with service.database.write(JOBS) as connection:
        return job_response(connection, records.cancel(connection, id))


@router.delete("/v1/jobs/{id}", status_code=204)
@allows("compute")
@open_to_farm_keys
def delete_job(service: Running, id: JobId) -> None:
    """Deletes the job and its result, and stops it if it is running."""
    with service.database.write(JOBS) as connection:
        records.remove(connection, id)
