"""Opening the store, and its two kinds of transaction."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event

_BUSY_SECONDS = 120


class StoreError(Exception):
    """The store cannot be opened."""


def _configure(connection: Any, _: object) -> None:
    connection.isolation_level = None  # the driver must not begin transactions of its own
    # FULL: a commit returns only once it is on disk.
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON", "journal_size_limit=67108864"):
        connection.execute(f"PRAGMA {pragma}")


class Database:
    def __init__(self, url: str) -> None:
        self.path = Path(url.removeprefix("sqlite:///"))
        self._engine = create_engine(
            URL.create("sqlite", database=str(self.path)), connect_args={"timeout": _BUSY_SECONDS}, max_overflow=-1
        )
        event.listen(self._engine, "connect", _configure)
        # SQLite lets waiting writers poll; a lock hands over at once.
        self._writer = threading.Lock()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        with self._engine.begin() as connection:
            connection.exec_driver_sql(begin)
            yield connection

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A consistent snapshot, which never waits for a writer."""
        with self._transaction("BEGIN") as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """The only writer until it ends, in any process; all of it is stored or none."""
        with self._writer, self._transaction("BEGIN IMMEDIATE") as connection:
            yield connection

    def close(self) -> None:
        self._engine.dispose()
