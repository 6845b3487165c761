"""Running one claimed task in a worker process of either runner."""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import count
from typing import Any

from sqlalchemy import Connection, select

from engine.base.errors import AnalysisError
from engine.base.sharding import Round
from service.analyses.catalogue import JOB_KINDS
from service.datasets.references import Prepared, prepare
from service.fleet import recomputing
from service.formats.problems import Problem, internal_error
from service.jobs import machine
from service.jobs.machine import Claim, NextRound, Outcome
from service.runtime import logs
from service.settings import Settings
from service.storage.database import JOBS, UNAVAILABLE, Database, cause
from service.storage.schema import job_payloads, tasks

_log = logging.getLogger(__name__)
_BEAT_S = 1.0
_GRACE_S = 1.0


def worker_name(pid: int) -> str:
    return f"{socket.gethostname()}:{pid}"


def yield_to_requests(settings: Settings) -> None:
    """Lowers this worker's priority, so that inline requests on the same machine come before jobs."""
    if hasattr(os, "nice"):
        os.nice(settings.worker_niceness)


class Executor:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings, self._lease_s = database, settings, settings.job_lease_s
        self._charged_until = 0.0
        self._request = lru_cache(maxsize=2)(self._load_request)

    def _payload(self, job: int, column: str) -> Any:
        with self._database.read() as connection:
            return connection.execute(select(job_payloads.c[column]).where(job_payloads.c.job_id == job)).scalar()

    def _load_request(self, job: int, kind: str) -> Prepared[Any]:
        return prepare(
            self._database, self._settings, JOB_KINDS[kind].request_type, self._payload(job, "request") or b""
        )

    def _compute(self, held: Claim) -> Outcome:
        if held.kind == recomputing.KIND:
            return recomputing.run_task(self._database, self._payload(held.job, "state"), held.shard)
        analysis = JOB_KINDS[held.kind]
        if (sharded := analysis.sharded) is None:
            prepared = self._load_request(held.job, held.kind)
            return prepared.finish(analysis.solve(prepared.request, self._settings.max_bdd_nodes))
        prepared = self._request(held.job, held.kind)
        if not held.round:
            step = sharded.plan(prepared.request)
        else:
            state = sharded.state_type.model_validate_json(self._payload(held.job, "state"))
            if held.shard is not None:
                return str(sharded.run_shard(prepared.request, state, held.shard).model_dump_json())
            with self._database.read() as connection:
                shards = select(tasks.c.part).where(tasks.c.job_id == held.job, tasks.c.shard.is_not(None))
                parts = connection.execute(shards.order_by(tasks.c.shard)).scalars().all()
            step = sharded.merge(
                prepared.request, state, [sharded.part_type.model_validate_json(part) for part in parts]
            )
        if isinstance(step, Round):
            return NextRound(step.state.model_dump_json(), step.shards, step.progress)
        return prepared.finish(step)

    def _charge(self, connection: Connection, held: Claim) -> None:
        since, self._charged_until = self._charged_until, time.monotonic()
        machine.charge(connection, held, min(self._charged_until - since, self._lease_s), self._settings.max_job_s)

    def _still_held(self, held: Claim) -> bool:
        with self._database.write(JOBS) as connection:
            self._charge(connection, held)
            return machine.renew(connection, held, self._lease_s)

    @contextmanager
    def _heartbeat(self, held: Claim) -> Iterator[None]:
        done = threading.Event()

        def beat() -> None:
            while not done.wait(min(_BEAT_S, self._lease_s / 4)):
                try:
                    wanted = self._still_held(held)
                except UNAVAILABLE:
                    continue
                # A kernel cannot be interrupted, so the process goes and the runner starts another.
                if not wanted and not done.wait(_GRACE_S):
                    _log.warning("The job no longer needs this task; stopping.", extra={"job_id": held.job_uid})
                    os._exit(0)

        threading.Thread(target=beat, daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def _outcome(self, held: Claim) -> Outcome:
        try:
            return self._compute(held)
        except AnalysisError as error:
            return Problem.of_analysis(error)
        except Problem as problem:
            return problem
        except (*UNAVAILABLE, MemoryError):
            raise  # not the job's fault: the lease runs out and the task is tried again
        except Exception:
            if self._still_held(held):  # otherwise a cancellation took its inputs away
                _log.exception("The job failed.")
            return internal_error()

    def _complete(self, held: Claim, outcome: Outcome) -> None:
        """Stores a task's outcome, and keeps trying until the store takes it."""
        for attempt in count():
            try:
                with self._database.write(JOBS) as connection:
                    machine.complete(connection, held, outcome)
                    self._charge(connection, held)
                return
            except UNAVAILABLE as error:
                _log.log(logging.DEBUG if attempt else logging.WARNING, "The store failed: %s", cause(error))
                time.sleep(_BEAT_S)

    def run(self, task: int | None, on_change: Callable[[int], None] = lambda _: None) -> bool:
        """Claim and run `task`, or the one whose turn it is. `on_change` hears of the job after each transition."""
        with self._database.write(JOBS) as connection:
            task = machine.next_task(connection) if task is None else task
            held = None if task is None else machine.claim(connection, task, worker_name(os.getpid()), self._lease_s)
        if held is None:
            return False
        self._charged_until = time.monotonic()
        with logs.tagged_with(job_id=held.job_uid):
            with self._heartbeat(held):
                on_change(held.job)
                outcome = self._outcome(held)
            self._complete(held, outcome)
        on_change(held.job)
        return True
