"""The runner for Celery workers. Redis carries only task ids, so it may lose or repeat any message."""

import logging

from celery import Celery
from kombu.exceptions import OperationalError
from redis import RedisError
from sqlalchemy import ColumnElement, func, select, true, update

from service.jobs.machine import PENDING
from service.runtime.clock import now_us
from service.settings import Settings
from service.storage.database import JOBS, UNAVAILABLE, Database
from service.storage.schema import tasks

QUEUE = "windrel"
TASK = "windrel.run_task"
_log = logging.getLogger(__name__)
_WINDOW = 3
"""Messages of one job in the queue at a time: all that another job can find ahead of its own."""
_RESEND_AFTER_US = 3_000_000
_SOCKET_TIMEOUT_S = 3
_BROKER_DOWN = (OperationalError, RedisError, OSError)


def celery_app(settings: Settings) -> Celery:
    app = Celery("windrel", broker=settings.broker_url, set_as_current=False, fixups=[])
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_default_queue=QUEUE,
        # A busy worker takes no message that an idle one could run. A prefetch limit would do that too, but an
        # acknowledgement that fails while Redis is down keeps its slot for good, and the worker goes deaf.
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=0,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            "visibility_timeout": settings.visibility_timeout_s,
            "socket_timeout": _SOCKET_TIMEOUT_S,
            "socket_connect_timeout": _SOCKET_TIMEOUT_S,
            "max_retries": 0,
        },
    )
    return app


class CeleryRunner:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._app = database, celery_app(settings)
        self._reachable = True

    def _note(self, *, reachable: bool) -> None:
        if reachable != self._reachable:
            _log.warning("Redis is back." if reachable else "Redis does not answer; jobs wait.")
        self._reachable = reachable

    def _send(self, which: ColumnElement[bool]) -> None:
        """Fill each job's window. Marked first: a message that then fails to leave is sent again as a lost one."""
        turn = func.row_number().over(partition_by=tasks.c.job_id, order_by=(tasks.c.sent_us.is_(None), tasks.c.id))
        ranked = select(tasks.c.id, tasks.c.sent_us, turn.label("turn")).where(PENDING, which).subquery()
        due = select(ranked.c.id).where(ranked.c.turn <= _WINDOW, ranked.c.sent_us.is_(None))
        with self._database.read() as connection:
            if connection.execute(due).first() is None:
                return
        with self._database.write(JOBS) as connection:
            marking = update(tasks).where(tasks.c.id.in_(due)).values(sent_us=now_us())
            marked = connection.execute(marking.returning(tasks.c.id)).scalars().all()
        for task in sorted(marked):
            self._app.send_task(TASK, args=[task], retry=False)

    def send_more_of(self, job: int) -> None:
        """Sends more of a job's tasks. Workers call it, to keep the job's window full without the API's help."""
        try:
            self._send(tasks.c.job_id == job)
        except _BROKER_DOWN:
            self._note(reachable=False)
        except UNAVAILABLE:
            pass  # the service sends them once the store is back

    def _forget_lost(self) -> None:
        """Marks tasks as unsent if the queue is shorter than it should be, as there is no telling which were lost."""
        with self._app.connection_for_write() as broker:
            broker.ensure_connection(max_retries=0)
            queued = broker.default_channel.client.llen(QUEUE)  # type: ignore[attr-defined]
        stale = PENDING & (tasks.c.sent_us < now_us() - _RESEND_AFTER_US)
        with self._database.write(JOBS) as connection:
            if queued < connection.execute(select(func.count(tasks.c.sent_us)).where(PENDING)).scalar_one():
                connection.execute(update(tasks).where(stale).values(sent_us=None))

    def tend(self, *, busy: bool) -> None:
        if not busy:
            return
        try:
            self._forget_lost()
            self._send(true())
            self._note(reachable=True)
        except _BROKER_DOWN:
            self._note(reachable=False)

    def stop(self) -> None:
        self._app.close()
