"""Jobs as clients see them: submit, read, list, cancel, delete."""

import hashlib
import json
import logging
import uuid
from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import Field
from sqlalchemy import Connection, Row, delete, func, insert, select, update

from engine.base.arrays import Moment, to_datetime
from engine.base.model import Model
from service.auth import caller
from service.datasets import store
from service.formats.problems import Problem, ProblemDocument, not_found
from service.runtime.clock import now_us
from service.storage.paging import Page, PageQuery, page
from service.storage.schema import job_datasets, job_payloads, jobs, tasks

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ACTIVE = ("queued", "running")
_RETRY_AFTER_FULL_S = 5
_log = logging.getLogger(__name__)

JobRow = Row[*tuple[Any, ...]]


class JobSummary(Model):
    """A job without its result."""

    id: str
    """The job's identifier, as in `/v1/jobs/{id}`."""
    kind: str
    """The analysis's route, without /v1/; or `turbines/recompute`."""
    status: Status
    """The job's stage. It has ended once that is neither `queued` nor `running`."""
    progress: float
    """The estimated share of the work that is done, from 0 to 1."""
    created_at: Moment
    """The time when the job was submitted, in UTC."""
    started_at: Moment | None
    """The time when a worker first took it up, in UTC; null until then."""
    finished_at: Moment | None
    """The time when it ended, in UTC; null until then."""
    error: ProblemDocument | None
    """The cause of its failure; null unless it has failed."""


class Job(JobSummary):
    """A computation that runs in the background, with its result once it has one."""

    result: dict[str, Any] | None
    """What the analysis answers, once the job has succeeded."""


class JobPage(Page):
    """One page of the list of jobs."""

    jobs: list[JobSummary]
    """The jobs on this page, newest first."""


class JobQuery(PageQuery):
    """The query options of the list of jobs."""

    status: Status | None = None
    """Lists only the jobs with this status."""
    kind: Annotated[str, Field(max_length=100)] | None = None
    """Lists only the jobs of this kind, such as `structural/simulation`."""


def summary(row: JobRow) -> JobSummary:
    return JobSummary(
        id=row.uid,
        kind=row.kind,
        status=row.status,
        progress=row.progress,
        created_at=to_datetime(row.created_us),
        started_at=row.started_us and to_datetime(row.started_us),
        finished_at=row.finished_us and to_datetime(row.finished_us),
        error=row.error and ProblemDocument.model_validate_json(row.error),
    )


def find(connection: Connection, uid: str) -> JobRow:
    """Gives a job that the caller may see. Any other is a 404, like one that does not exist."""
    if (row := connection.execute(select(jobs).where(jobs.c.uid == uid, caller.visible_rows(jobs))).first()) is None:
        raise not_found("job", uid, "Finished jobs are removed after a while.")
    return row


def result_of(connection: Connection, row: JobRow) -> bytes | None:
    if row.status != "succeeded":
        return None
    return bytes(connection.execute(select(job_payloads.c.result).where(job_payloads.c.job_id == row.id)).scalar_one())


def required_result(connection: Connection, row: JobRow) -> bytes:
    if (result := result_of(connection, row)) is None:
        raise Problem(409, "no_result", f"The job's status is '{row.status}', so it has no result.")
    return result


def as_json(connection: Connection, row: JobRow) -> bytes:
    """Encodes a `Job`. The result is spliced in as stored, since it can be large."""
    return b'%b,"result":%b}' % (summary(row).model_dump_json().encode()[:-1], result_of(connection, row) or b"null")


def fingerprint(kind: str, body: Any) -> str:
    """Hashes a request. Spacing does not count, but the order of names does, as that of `variables` has a meaning."""
    top_sorted = sorted(body.items()) if isinstance(body, dict) else body
    return hashlib.sha256(json.dumps([kind, top_sorted]).encode()).hexdigest()


def _of_caller(idempotency_key: str) -> str:
    """Makes an idempotency key the caller's own. No header can hold the line break, so none can pass for another's."""
    return idempotency_key if caller.key_id() is None else f"{caller.key_id()}\n{idempotency_key}"


def submitted_before(connection: Connection, key: str, digest: str) -> JobRow | None:
    """Finds the job that the caller has submitted with this idempotency key; `digest` is the request's fingerprint."""
    row = connection.execute(select(jobs).where(jobs.c.idempotency_key == _of_caller(key))).first()
    if row is None:  # a retry may span an upgrade, or the first key, and such a job belongs to no key
        unowned = (jobs.c.idempotency_key == key, jobs.c.fingerprint == digest, caller.visible_rows(jobs))
        row = connection.execute(select(jobs).where(*unowned)).first()
    if row is not None and row.fingerprint != digest:
        detail = f"This Idempotency-Key belongs to job {row.uid}, which has another request. Use a new key."
        raise Problem(422, "idempotency_key_reused", detail, parameter="Idempotency-Key")
    return row


def add_tasks(connection: Connection, job_id: int, shards: list[int | None]) -> None:
    """Adds a task for each shard. One without a number is a step: it plans, merges, or is the whole analysis."""
    rows = [{"job_id": job_id, "shard": shard, "status": "pending", "claims": 0, "losses": 0} for shard in shards]
    connection.execute(insert(tasks), rows)


def submit(
    connection: Connection, kind: str, raw: bytes, datasets: Iterable[str], key: tuple[str, str] | None, max_active: int
) -> JobRow:
    """Queues a job, or returns the earlier one with this `key`: the idempotency key and the request's fingerprint."""
    if key and (earlier := submitted_before(connection, *key)):
        return earlier
    if connection.execute(select(func.count()).where(jobs.c.status.in_(ACTIVE))).scalar_one() >= max_active:
        detail = f"{max_active} jobs are waiting or running. Try again shortly."
        raise Problem(429, "queue_full", detail, headers={"Retry-After": str(_RETRY_AFTER_FULL_S)})
    fresh = {"status": "queued", "progress": 0.0, "shard_progress": 0.0, "round": 0, "served_us": 0}
    identity = {"idempotency_key": _of_caller(key[0]), "fingerprint": key[1]} if key else {}
    values = {
        "uid": uuid.uuid4().hex,
        "kind": kind,
        "created_us": now_us(),
        "key_id": caller.key_id(),
        **fresh,
        **identity,
    }
    row = connection.execute(insert(jobs).returning(jobs), values).one()
    connection.execute(insert(job_payloads), {"job_id": row.id, "request": raw})
    for uid in datasets:
        connection.execute(insert(job_datasets), {"job_id": row.id, "dataset_uid": store.describe(connection, uid).id})
    add_tasks(connection, row.id, [None])
    return row


def finish(
    connection: Connection, job_id: int, status: Status, *, result: bytes | None = None, error: Problem | None = None
) -> None:
    """End a job. Its tasks go, which is how a worker learns to stop."""
    ended: dict[str, object] = {"status": status, "finished_us": now_us(), "error": error and error.to_json()}
    ending = update(jobs).where(jobs.c.id == job_id).returning(jobs.c.uid)
    uid = connection.execute(ending, ended if result is None else {**ended, "progress": 1.0}).scalar()
    _log.info("job ended", extra={"job_id": uid, "status": status, "error": error and error.document.code})
    connection.execute(
        update(job_payloads).where(job_payloads.c.job_id == job_id), {"result": result, "request": None, "state": None}
    )
    for table in (tasks, job_datasets):
        connection.execute(delete(table).where(table.c.job_id == job_id))


def cancel(connection: Connection, uid: str) -> JobRow:
    row = find(connection, uid)
    if row.status in ACTIVE:
        finish(connection, row.id, "cancelled")
    elif row.status != "cancelled":
        raise Problem(409, "job_finished", f"The job has {row.status} already.")
    return find(connection, uid)


def remove(connection: Connection, uid: str) -> None:
    connection.execute(delete(jobs).where(jobs.c.id == find(connection, uid).id))


def list_jobs(connection: Connection, query: JobQuery) -> JobPage:
    filters = {name: value for name in ("status", "kind") if (value := getattr(query, name)) is not None}
    if query.kind:
        filters["kind"] = query.kind.lstrip("/").removeprefix("v1/")
    listing = select(jobs).filter_by(**filters).where(caller.visible_rows(jobs))
    rows, cursors = page(connection, listing, [jobs.c.id], query, descending=True)
    return JobPage(jobs=[summary(row) for row in rows], **cursors)
