"""`windrel worker`: a Celery worker that runs the tasks whose ids it is sent."""

import logging
import os
import socket
from functools import cache
from typing import Any

from celery.signals import setup_logging
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

from service.analyses.warmup import warm_kernels
from service.jobs.celery_runner import TASK, CeleryRunner, celery_app
from service.jobs.execution import Executor, yield_to_requests
from service.runtime import logs
from service.settings import Settings
from service.storage.database import UNAVAILABLE, cause, connect
from service.storage.upgrade import open_store

_log = logging.getLogger(__name__)
_RETRY_S = 5


class PromptConsumer(Consumer):
    """A consumer that reconnects promptly. Celery's own waits ever longer, up to 30 s, for a Redis that is down."""

    def ensure_connected(self, conn: Any) -> Any:
        def report(error: Exception, _: float) -> None:
            _log.warning("Redis does not answer (%s); trying again.", error)

        conn.ensure_connection(report, None, interval_start=1, interval_max=_RETRY_S, callback=maybe_shutdown)
        return super().ensure_connected(conn)


def run_worker(settings: Settings) -> None:
    logs.configure(settings.log_level)
    setup_logging.connect(lambda **_: None, weak=False)  # Celery then leaves the log alone
    open_store(settings.store_url).close()
    warm_kernels(for_jobs=True)  # before the fork, so that a replaced child is ready at once
    yield_to_requests(settings)

    @cache  # first called in the child: connections must not cross a fork
    def parts() -> tuple[Executor, CeleryRunner]:
        database = connect(settings.store_url)
        return Executor(database, settings), CeleryRunner(database, settings)

    def run_task(task: int) -> None:
        executor, runner = parts()
        try:
            executor.run(int(task), runner.send_more_of)
        except UNAVAILABLE as error:  # the service finds the message gone, and sends another
            _log.warning("The store failed: %s", cause(error))

    app = celery_app(settings)
    app.conf.worker_consumer = f"{__name__}:{PromptConsumer.__name__}"
    app.task(name=TASK, shared=False)(run_task)
    name = f"windrel-{os.getpid()}@{socket.gethostname()}"
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat", "--loglevel=WARNING"]
    _log.info("The worker is starting %d processes.", settings.workers)
    app.worker_main(
        ["--quiet", "worker", "--pool=prefork", f"--concurrency={settings.workers}", f"--hostname={name}", *quiet]
    )
