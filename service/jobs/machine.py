"""The state machine of a job's tasks, which both runners share. Each function runs under the lock `JOBS`.

A task is pending, then running under a lease, then done. A lease that runs out makes it pending again, and only
the latest claim may finish it, so a task can be delivered any number of times and counts once.
"""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, delete, func, select, update

from service.formats.problems import Problem
from service.jobs import records
from service.runtime.clock import now_us
from service.storage.schema import job_payloads, jobs, tasks

MAX_LOSSES = 4
PENDING = tasks.c.status == "pending"


@dataclass(frozen=True)
class Claim:
    task: int
    number: int
    """How often the task has been claimed, this time included."""
    shard: int | None
    job: int
    job_uid: str
    kind: str
    round: int

    @property
    def held(self) -> ColumnElement[bool]:
        return (tasks.c.id == self.task) & (tasks.c.claims == self.number) & (tasks.c.status == "running")


@dataclass(frozen=True)
class NextRound:
    state: str
    shards: int
    progress: float


Outcome = NextRound | Problem | bytes | str
"""What a task gives: more work, a failure, the job's result, or a shard's part."""


def _lease_end(lease_s: float) -> int:
    return now_us() + int(lease_s * 1e6)


def next_task(connection: Connection) -> int | None:
    """Picks a task of the job that has waited longest for a turn, so that a big job cannot starve a small one."""
    query = select(tasks.c.id).join(jobs).where(PENDING).order_by(jobs.c.served_us, tasks.c.id).limit(1)
    return connection.execute(query).scalar()


def claim(connection: Connection, task: int, worker: str, lease_s: float) -> Claim | None:
    """Claims a task for a worker, or returns None if the task is taken, done or gone."""
    running = {"status": "running", "claims": tasks.c.claims + 1, "worker": worker, "lease_us": _lease_end(lease_s)}
    taking = update(tasks).where(tasks.c.id == task, PENDING).values(running)
    if (taken := connection.execute(taking.returning(tasks.c.job_id, tasks.c.shard, tasks.c.claims)).first()) is None:
        return None
    served = {"status": "running", "served_us": now_us(), "started_us": func.coalesce(jobs.c.started_us, now_us())}
    serving = update(jobs).where(jobs.c.id == taken.job_id).values(served)
    job = connection.execute(serving.returning(jobs.c.uid, jobs.c.kind, jobs.c.round)).one()
    return Claim(task, taken.claims, taken.shard, taken.job_id, job.uid, job.kind, job.round)


def renew(connection: Connection, held: Claim, lease_s: float) -> bool:
    """Extends a claim's lease, or returns False if the job has ended or the task has passed to another worker."""
    return bool(connection.execute(update(tasks).where(held.held).values(lease_us=_lease_end(lease_s))).rowcount)


def charge(connection: Connection, held: Claim, seconds: float, limit_s: float) -> None:
    """Count a worker's time, so that waiting and outages do not. A job that has used too much fails."""
    charging = update(jobs).where(jobs.c.id == held.job, jobs.c.status == "running")
    used = connection.execute(charging.values(worked_s=jobs.c.worked_s + seconds).returning(jobs.c.worked_s)).scalar()
    if used is not None and used > limit_s:
        detail = f"The job has used over {limit_s:g} s of the workers' time (WINDREL_MAX_JOB_S). Ask for less."
        records.finish(connection, held.job, "failed", error=Problem(422, "over_limit", detail))


def complete(connection: Connection, held: Claim, outcome: Outcome) -> None:
    done = {"status": "done", "part": outcome if isinstance(outcome, str) else None}
    if not connection.execute(update(tasks).where(held.held).values(done)).rowcount:
        return
    job, own = update(jobs).where(jobs.c.id == held.job), tasks.c.job_id == held.job
    if isinstance(outcome, Problem):
        records.finish(connection, held.job, "failed", error=outcome)
    elif isinstance(outcome, bytes):
        records.finish(connection, held.job, "succeeded", result=outcome)
    elif isinstance(outcome, NextRound):
        so_far = connection.execute(select(jobs.c.progress).where(jobs.c.id == held.job)).scalar_one()
        connection.execute(
            job.values(round=held.round + 1, shard_progress=max(outcome.progress - so_far, 0.0) / outcome.shards)
        )
        connection.execute(update(job_payloads).where(job_payloads.c.job_id == held.job).values(state=outcome.state))
        connection.execute(delete(tasks).where(own))
        records.add_tasks(connection, held.job, list(range(outcome.shards)))
    else:
        connection.execute(job.values(progress=jobs.c.progress + jobs.c.shard_progress))
        if connection.execute(select(tasks.c.id).where(own, tasks.c.status != "done").limit(1)).first() is None:
            records.add_tasks(connection, held.job, [None])


def release(connection: Connection, which: ColumnElement[bool], *, lost: bool) -> None:
    """Make running tasks pending again. If they were `lost` with their worker too often, their job fails."""
    freeing = update(tasks).where(which, tasks.c.status == "running")
    freeing = freeing.values(
        status="pending", sent_us=None, lease_us=None, worker=None, losses=tasks.c.losses + int(lost)
    )
    freed = connection.execute(freeing.returning(tasks.c.job_id, tasks.c.losses)).all()
    for job in {task.job_id for task in freed if task.losses >= MAX_LOSSES}:
        detail = f"A worker died {MAX_LOSSES} times on the same part of this job, perhaps for lack of memory."
        records.finish(connection, job, "failed", error=Problem(500, "worker_died", detail))
