"""Finding out whether the store takes writes, as one that is full or read-only still answers every read."""

import secrets
import threading
import time

from sqlalchemy.exc import SQLAlchemyError

from service.storage.database import JOBS, Database
from service.storage.notes import write_note

_GOOD_FOR_S = 1.0
_PATIENCE_S = 0.5
_LIKE_A_PUSH_BYTES = 2**18


class WriteProbe:
    """Writes to the store when asked, one write at a time, and while all is well at most once a second."""

    def __init__(self, database: Database) -> None:
        self._database, self._starting = database, threading.Lock()
        self._running: threading.Thread | None = None
        self._failure: Exception | None = None
        self._good_until = 0.0

    def _write(self) -> None:
        # A full disk often has room for a few bytes, so after any failed write the probe needs real room.
        doubted, self._database.write_failed = self._database.write_failed, False
        try:
            with self._database.write(JOBS) as connection:
                write_note(connection, "probe", secrets.token_hex(_LIKE_A_PUSH_BYTES // 2 if doubted else 8))
        except SQLAlchemyError as error:
            self._failure = error
        else:
            self._failure, self._good_until = None, time.monotonic() + _GOOD_FOR_S

    def failure(self) -> Exception | None:
        """Gives the reason why the store takes no writes, or None if it does.

        A probe that queues behind a long push is not awaited, as a busy store is healthy. The last outcome stands.
        """
        with self._starting:
            due = self._database.write_failed or time.monotonic() >= self._good_until
            if due and not (self._running and self._running.is_alive()):
                self._running = threading.Thread(target=self._write, name="write-probe", daemon=True)
                self._running.start()
            latest = self._running  # outside the lock it could be one that has not started yet
        if latest:
            latest.join(_PATIENCE_S)
        return self._failure
