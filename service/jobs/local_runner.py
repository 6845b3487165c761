"""The runner that needs no broker: worker processes that start when there is work and leave when there is none."""

import subprocess
import sys
from contextlib import suppress

from service.jobs import machine
from service.jobs.execution import worker_name
from service.settings import Settings
from service.storage.database import JOBS, UNAVAILABLE, Database
from service.storage.schema import tasks


def start_worker(environment: dict[str, str]) -> "subprocess.Popen[bytes]":
    # -P: a folder named `service` in the working directory must not be imported.
    command = [sys.executable, "-P", "-m", "service.jobs.local_worker"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, start_new_session=True)


class LocalRunner:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings
        self._workers: list[subprocess.Popen[bytes]] = []

    def _retire(self, worker: subprocess.Popen[bytes], *, lost: bool) -> None:
        """Hand its task on at once, instead of waiting for the lease to run out."""
        worker.communicate()
        self._workers.remove(worker)
        with suppress(*UNAVAILABLE), self._database.write(JOBS) as connection:
            machine.release(connection, tasks.c.worker == worker_name(worker.pid), lost=lost)

    def tend(self, *, busy: bool) -> None:
        for worker in [worker for worker in self._workers if worker.poll() is not None]:
            self._retire(worker, lost=True)
        while busy and len(self._workers) < self._settings.workers:
            self._workers.append(start_worker(self._settings.environment()))

    def stop(self) -> None:
        for worker in list(self._workers):
            worker.kill()
            self._retire(worker, lost=False)
