"""`windrel worker`: a Celery worker that runs the tasks whose ids it is sent."""

import logging
import os
import socket
import time
from contextlib import closing
from functools import cache
from typing import Any, ClassVar

from celery.exceptions import WorkerShutdown
from celery.signals import setup_logging, task_received, worker_shutting_down
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

from service.analyses.warmup import warm_kernels
from service.jobs.broker import BROKER_FAULTS, TASK, StoreLabel, announced, celery_app, trouble
from service.jobs.celery_runner import CeleryRunner
from service.jobs.execution import Executor, yield_to_requests
from service.runtime import logs
from service.settings import Settings
from service.storage.database import UNAVAILABLE, Database, StoreError, cause, connect
from service.storage.notes import identity_of
from service.storage.upgrade import NoStore, explained, open_store

_log = logging.getLogger(__name__)
_LONGEST_PAUSE_S = 5
_STORE_PATIENCE_S = 10
_SAME_STORE = "Give the worker the service's --data-dir or WINDREL_DATABASE_URL"


class PromptConsumer(Consumer):
    """A consumer that reconnects promptly, names the cause, and serves no other store than its own.

    Celery's own waits ever longer, up to 30 s, for a Redis that is down, and not at all for one that refuses writes.
    """

    store: ClassVar[StoreLabel]

    def require_own_store(self, connection: Any) -> None:
        """Ends the worker if the service on this Redis has another store, as its jobs would vanish here."""
        served = announced(connection.default_channel.client)
        if served and served.identity != self.store.identity:
            _log.critical(
                "The service on this Redis uses the store %s, and this worker another one, %s. %s, or give each "
                "installation a Redis database of its own.",
                served.name,
                self.store.name,
                _SAME_STORE,
            )
            raise WorkerShutdown(1)

    def on_connection_error_after_connected(self, exc: Exception) -> None:
        _log.warning("%s; reconnecting.", trouble(exc))
        super().on_connection_error_after_connected(exc)

    def ensure_connected(self, conn: Any) -> Any:
        pause_s = 0.5
        while True:
            try:
                conn.ensure_connection(max_retries=0)
                self.require_own_store(conn)
                # A replica and a full Redis take connections, and show what they are only on a write.
                conn.default_channel.client.set("windrel.probe", "", ex=1)
                return super().ensure_connected(conn)
            except BROKER_FAULTS as error:
                _log.warning("%s; trying again.", trouble(error))
                conn.collect()
                conn.maybe_switch_next()
            resume = time.monotonic() + pause_s
            while time.monotonic() < resume:
                maybe_shutdown()
                time.sleep(0.1)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)


def _check_sender(sender: PromptConsumer, request: Any, **_: object) -> None:
    """Catches a service with another store that started after this worker."""
    if list(request.args[1:]) not in ([], [sender.store.identity]):
        sender.require_own_store(sender.connection)


def _service_s_store(settings: Settings) -> Database:
    """Opens the store but never makes one, which would be the wrong one. A service that is starting gets some time."""
    deadline, told = time.monotonic() + _STORE_PATIENCE_S, False
    while True:
        try:
            return open_store(settings.store_url, create=False)
        except NoStore as error:
            if time.monotonic() > deadline:
                raise StoreError(f"{error} {_SAME_STORE}, and start the service first.") from None
            if not told:
                _log.warning("%s Waiting %d s for the service to make it.", error, _STORE_PATIENCE_S)
            told = True
        time.sleep(0.2)


def run_worker(settings: Settings) -> bool:
    """Runs the worker until it ends, and returns whether a signal had asked it to."""
    logs.configure(settings.log_level)
    setup_logging.connect(lambda **_: None, weak=False)  # Celery then leaves the log alone
    with closing(_service_s_store(settings)) as opened, explained(f"open {opened.name}"):
        PromptConsumer.store = own = StoreLabel(identity_of(opened), opened.name)
    warm_kernels(for_jobs=True)  # before the fork, so that a replaced child is ready at once
    yield_to_requests(settings)

    @cache  # first called in the child: connections must not cross a fork
    def parts() -> tuple[Executor, CeleryRunner]:
        database = connect(settings.store_url)
        return Executor(database, settings), CeleryRunner(database, settings)

    def run_task(task: int, store: str = own.identity) -> None:  # a message from an earlier release names no store
        if store != own.identity:
            _log.warning("Dropped a message that a service with another store left in Redis.")
            return
        executor, runner = parts()
        try:
            executor.run(int(task), runner.send_more_of)
        except UNAVAILABLE as error:  # the service finds the message gone, and sends another
            _log.warning("The store failed: %s", cause(error))

    app, signals = celery_app(settings), list[str]()
    app.conf.worker_consumer = f"{__name__}:{PromptConsumer.__name__}"
    app.task(name=TASK, shared=False)(run_task)
    task_received.connect(_check_sender)
    worker_shutting_down.connect(lambda sig, **_: signals.append(sig), weak=False)
    name = f"windrel-{os.getpid()}@{socket.gethostname()}"
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat", "--loglevel=WARNING"]
    _log.info("The worker is starting %d processes on the store %s.", settings.workers, own.name)
    app.worker_main(  # it returns in the same way whatever ended the worker
        ["--quiet", "worker", "--pool=prefork", f"--concurrency={settings.workers}", f"--hostname={name}", *quiet]
    )
    return bool(signals)
