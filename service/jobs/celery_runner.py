"""The runner for Celery workers. Redis carries only task ids, so it may lose or repeat any message."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

from sqlalchemy import ColumnElement, func, select, true, update

from service.jobs.broker import BROKER_FAULTS, QUEUE, TASK, StoreLabel, announce, celery_app, trouble
from service.jobs.machine import PENDING
from service.runtime.clock import now_us
from service.settings import Settings
from service.storage.database import JOBS, UNAVAILABLE, Database
from service.storage.notes import identity_of
from service.storage.schema import tasks

_log = logging.getLogger(__name__)
_WINDOW = 3
"""Messages of one job in the queue at a time: all that another job can find ahead of its own."""
_RESEND_AFTER_US = 3_000_000


class CeleryRunner:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._app = database, celery_app(settings)
        self._broker: Any = None
        self._cause: str | None = None

    @cached_property
    def _store(self) -> StoreLabel:
        return StoreLabel(identity_of(self._database), self._database.name)

    def _connected(self) -> Any:
        if self._broker is None:
            self._broker = self._app.connection_for_write()
            self._broker.ensure_connection(max_retries=0)
        return self._broker

    def _disconnect(self) -> None:
        broker, self._broker = self._broker, None
        if broker is not None:
            with suppress(*BROKER_FAULTS):
                broker.release()

    @contextmanager
    def _faults_logged(self) -> Iterator[None]:
        """Logs each new cause once, and drops the connection, which after a failover still leads to the old primary."""
        try:
            yield
        except BROKER_FAULTS as error:
            self._disconnect()
            said = trouble(error)
            if (cause := said.partition(" (")[0]) != self._cause:
                _log.warning("%s; jobs wait.", said)
            self._cause = cause
        else:
            if self._cause and self._broker is not None:
                _log.warning("Redis is back.")
                self._cause = None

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
            self._app.send_task(TASK, args=[task, self._store.identity], connection=self._connected(), retry=False)

    def send_more_of(self, job: int) -> None:
        """Sends more of a job's tasks. Workers call it, to keep the job's window full without the API's help."""
        with suppress(*UNAVAILABLE), self._faults_logged():  # the service sends them once the store is back
            self._send(tasks.c.job_id == job)

    def _forget_lost(self, queued: int) -> None:
        """Marks tasks as unsent if the queue is shorter than it should be, as there is no telling which were lost."""
        stale = PENDING & (tasks.c.sent_us < now_us() - _RESEND_AFTER_US)
        with self._database.write(JOBS) as connection:
            if queued < connection.execute(select(func.count(tasks.c.sent_us)).where(PENDING)).scalar_one():
                connection.execute(update(tasks).where(stale).values(sent_us=None))

    def tend(self, *, busy: bool) -> None:
        with self._faults_logged():
            client = self._connected().default_channel.client
            announce(client, self._store)  # as a write, it also shows a Redis that is full or a replica
            if busy:
                self._forget_lost(client.llen(QUEUE))
                self._send(true())

    def stop(self) -> None:
        self._disconnect()
        self._app.close()
