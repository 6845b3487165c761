"""`windrel worker`: a Celery worker that runs the tasks whose ids it is sent."""

import os
import socket
from functools import cache

from service.jobs.celery_runner import TASK, CeleryRunner, celery_app
from service.jobs.execution import Executor, yield_to_requests
from service.settings import Settings
from service.storage.database import Database
from service.storage.upgrade import open_store
from service.warmup import warm_kernels


def run_worker(settings: Settings) -> None:
    open_store(settings.store_url).close()
    warm_kernels()  # before the fork, so that a replaced child is ready at once
    yield_to_requests()

    @cache  # first called in the child: connections must not cross a fork
    def parts() -> tuple[Executor, CeleryRunner]:
        database = Database(settings.store_url)
        return Executor(database, settings.job_lease_s), CeleryRunner(database, settings)

    def run_task(task: int) -> None:
        executor, runner = parts()
        executor.run(int(task), runner.send_more_of)

    app = celery_app(settings)
    app.task(name=TASK, shared=False)(run_task)
    name = f"windrel-{os.getpid()}@{socket.gethostname()}"
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat", "--loglevel=WARNING"]
    app.worker_main(["worker", "--pool=prefork", f"--concurrency={settings.workers}", f"--hostname={name}", *quiet])
