"""The API's background thread, which brings the runner in line with the database, and frees unused room."""

import logging
import threading
from typing import Protocol

from sqlalchemy import delete, select

from service.jobs import machine
from service.jobs.local_runner import LocalRunner
from service.jobs.records import ACTIVE
from service.runtime.clock import now_us
from service.settings import Settings
from service.storage import disk_space
from service.storage.database import JOBS, UNAVAILABLE, Database, cause
from service.storage.schema import jobs, tasks

_log = logging.getLogger(__name__)
_TICK_S = 0.5


class Runner(Protocol):
    def tend(self, *, busy: bool) -> None:
        """See that pending tasks get run. `busy` says that some job is active."""

    def stop(self) -> None: ...


def _runner(database: Database, settings: Settings) -> Runner:
    if settings.broker_url is None:
        return LocalRunner(database, settings)
    from service.jobs.celery_runner import CeleryRunner  # slow to import, and not needed without a broker

    return CeleryRunner(database, settings)


class Reconciler:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings
        self._runner = _runner(database, settings)
        self._wake, self._stopping = threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="reconciler", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._wake.set()

    def stop(self) -> None:
        self._stopping = True
        self.wake()
        self._thread.join()
        self._runner.stop()

    def _tick(self) -> None:
        # Taken before any wait for the store: a long push holds up heartbeats too, and must not end their leases.
        now = now_us()
        expired = jobs.c.finished_us < now - int(min(self._settings.job_retention_s, 1e12) * 1e6)
        with self._database.read() as connection:
            busy = connection.execute(select(jobs.c.id).where(jobs.c.status.in_(ACTIVE)).limit(1)).first() is not None
            old = connection.execute(select(jobs.c.id).where(expired).limit(1)).first() is not None
        if busy or old:
            with self._database.write(JOBS) as connection:
                machine.release(connection, tasks.c.lease_us < now, lost=True)
                connection.execute(delete(jobs).where(expired))
        self._runner.tend(busy=busy)
        disk_space.release_some(self._database)

    def _run(self) -> None:
        down = False
        while not self._stopping:
            self._wake.clear()
            try:
                self._tick()
                down = False
            except UNAVAILABLE as error:
                _log.log(logging.DEBUG if down else logging.ERROR, "The store failed, and jobs wait: %s", cause(error))
                down = True
            except Exception:
                _log.exception("Reconciling the jobs failed; trying again.")
            self._wake.wait(_TICK_S)
