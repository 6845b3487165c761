"""The store's two kinds of transaction, on SQLite or PostgreSQL."""

import sqlite3
import stat
import threading
import time
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from service.storage.plain_sql import run
from service.storage.turnstile import Turnstile

STORE, JOBS, FARMS = -1, -2, -3
"""Locks: of the format and the keys; of all jobs, and the datasets that they use; of types, farms and their members."""
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)
"""The errors of a store that is down, busy or full."""

_BUSY_S = 120
_TURBINE_LOCKS = 1024  # PostgreSQL's table of locks is small, and one file may hold a whole fleet
EVERY_TURBINE = range(_TURBINE_LOCKS)
_LOCK_SPACE = 0x77726C  # keeps our advisory locks apart from other programs'
_FROZEN_S = 30
_LOCK_NOT_AVAILABLE = "55P03"
# Nothing is set for a whole session, which a pooler would pass on to other clients, and take from us.
_EACH_TRANSACTION = f"SET LOCAL lock_timeout = '{_BUSY_S}s'; SET LOCAL extra_float_digits = 3"
_EXACT_AND_SYNCED = (
    "set_config('extra_float_digits', '3', true)",
    "CASE current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END",
)
_PRAGMAS = (
    "synchronous=FULL",
    "foreign_keys=ON",
    "journal_size_limit=67108864",
    "cache_size=-16384",  # KiB
    "wal_autocheckpoint=4000",  # pages: pushes rewrite the same ones, which are then copied to the file less often
)
_POSTGRES_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "tcp_user_timeout": "30000",
    "application_name": "windrel",
}


class StoreError(Exception):
    """The store cannot be opened or copied."""


class LockedOut(Exception):
    """A writer that would not wait for long did not get its locks."""


def turbine_lock(name: str) -> int:
    return zlib.crc32(name.encode(errors="replace")) % _TURBINE_LOCKS


class Database(ABC):
    name: str
    """For people; it holds no password."""
    write_failed = False
    """Whether the store has failed a write of this process since the last probe."""
    _engine: Engine

    @abstractmethod
    def read(self) -> AbstractContextManager[Connection]:
        """Opens a consistent snapshot, which never waits for a writer."""

    @abstractmethod
    def _write(self, locks: tuple[int, ...], patience_s: float | None) -> AbstractContextManager[Connection]: ...

    @contextmanager
    def write(self, *locks: int, patience_s: float | None = None) -> Iterator[Connection]:
        """Opens the only transaction, in any process, that holds any of these locks. It stores all, or nothing.

        What it stores is on disk at its end. Where each lock has a queue of its own, a writer with `patience_s` raises
        `LockedOut` after waiting that long for one.
        """
        try:
            with self._write(locks, patience_s) as connection:
                yield connection
        except (*UNAVAILABLE, exc.ProgrammingError):
            self.write_failed = True
            raise

    def maintain(self, *statements: str) -> None:
        """Runs statements that no transaction may hold."""
        with self._engine.connect() as connection:
            if connection.dialect.name != "sqlite":  # whose driver is told to begin none anyway
                connection.execution_options(isolation_level="AUTOCOMMIT")
            for statement in statements:
                connection.exec_driver_sql(statement).close()

    @abstractmethod
    def prepare(self) -> None:
        """Makes the database fit to be written to."""

    def exists(self) -> bool:
        return True

    def close(self) -> None:
        self._engine.dispose()


class Sqlite(Database):
    """The store in a SQLite file, which has one writer at a time, whatever the locks."""

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, str(path)
        url = URL.create("sqlite", database=self.name)
        self._engine = create_engine(
            url, connect_args={"timeout": _BUSY_S}, max_overflow=-1, pool_use_lifo=True, hide_parameters=True
        )
        event.listen(self._engine, "connect", self._configure)
        self._writer = threading.Lock()  # SQLite lets waiting writers poll; a lock hands over at once
        self._turnstile = Turnstile(path.parent)

    @staticmethod
    def _configure(connection: Any, _: object) -> None:
        connection.isolation_level = None  # the driver must not begin transactions of its own
        for pragma in _PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")

    def exists(self) -> bool:
        return self.path.exists()

    def _make_private(self) -> None:
        """Creates the file for its owner alone, or closes an existing one to all but its owner and its group."""
        self.path.parent.mkdir(0o700, parents=True, exist_ok=True)
        with suppress(FileExistsError):
            self.path.touch(0o600, exist_ok=False)  # SQLite gives its other files the same mode
        for suffix in ("", "-wal", "-shm"):
            with suppress(OSError):  # it is absent, or another user's
                file = self.path.with_name(self.path.name + suffix)
                if (mode := stat.S_IMODE(file.stat().st_mode)) & stat.S_IRWXO:
                    file.chmod(mode & ~stat.S_IRWXO)

    def prepare(self) -> None:
        self._make_private()
        deadline = time.monotonic() + _BUSY_S
        while True:  # of two processes that switch at once, one is refused without the usual wait
            try:
                with self._engine.connect() as connection:
                    if not connection.exec_driver_sql("PRAGMA page_count").scalar():  # only an empty file can switch
                        connection.exec_driver_sql("PRAGMA auto_vacuum=INCREMENTAL")
                    connection.exec_driver_sql("PRAGMA journal_mode=WAL")
                return
            except exc.OperationalError as error:
                if (
                    getattr(error.orig, "sqlite_errorcode", 0) & 0xFF != sqlite3.SQLITE_BUSY
                    or time.monotonic() > deadline
                ):
                    raise
                time.sleep(0.05)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._engine.begin() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def _write(self, locks: tuple[int, ...], patience_s: float | None) -> Iterator[Connection]:
        with ExitStack() as stack:
            with self._turnstile.passing():
                stack.enter_context(self._writer)
                connection = stack.enter_context(self._engine.begin())
                run(connection, "BEGIN IMMEDIATE")
            yield connection


class Postgres(Database):
    """The store in PostgreSQL. Writers take advisory locks first, so they see all that earlier holders stored."""

    def __init__(self, text: str) -> None:
        try:
            url = make_url(text).set(drivername="postgresql+psycopg")
        except (exc.ArgumentError, ValueError):
            url = None
        if url is None or "@" in (url.host or ""):  # either way the text may hold a password
            raise StoreError("WINDREL_DATABASE_URL cannot be read. In a password, write @ as %40 and / as %2F.")
        self.name = url.set(drivername="postgresql", query={}).render_as_string()
        self._engine = create_engine(
            url.set(query={**_POSTGRES_DEFAULTS, **url.query, "client_encoding": "utf8"}),
            isolation_level="READ COMMITTED",
            pool_size=8,
            max_overflow=16,
            pool_pre_ping=True,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        event.listen(self._engine, "connect", self._configure)

    @staticmethod
    def _configure(connection: Any, _: object) -> None:
        # A pooler such as PgBouncer makes up the process id. Behind one, the next transaction may get another
        # session, which lacks the statements that were prepared.
        if connection.execute("SELECT pg_backend_pid()").fetchone() != (connection.info.backend_pid,):
            connection.prepare_threshold = None
        connection.commit()

    def prepare(self) -> None:
        with self.read() as connection:
            if (encoding := connection.exec_driver_sql("SHOW server_encoding").scalar()) not in ("UTF8", "SQL_ASCII"):
                raise StoreError(f"{self.name} is encoded in {encoding}, which cannot hold all names; use UTF8.")

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._engine.begin() as connection:
            connection.exec_driver_sql(
                f"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; {_EACH_TRANSACTION}"
            )
            yield connection

    @contextmanager
    def _write(self, locks: tuple[int, ...], patience_s: float | None) -> Iterator[Connection]:
        steps = [
            "current_setting('transaction_read_only')",
            f"set_config('lock_timeout', '{1000 * (patience_s or _BUSY_S):.0f}ms', true)",
            *_EXACT_AND_SYNCED,
        ]
        # In one order, or two writers could wait for each other.
        steps += [f"pg_advisory_xact_lock({_LOCK_SPACE}, {lock:d})" for lock in sorted(set(locks))]
        if patience_s:
            steps.append(f"set_config('lock_timeout', '{_BUSY_S}s', true)")
        if locks == (JOBS,):  # a worker that freezes inside its transaction must not stop all others
            steps.append(f"set_config('idle_in_transaction_session_timeout', '{_FROZEN_S}s', true)")
        for is_fresh in (False, True):
            with self._engine.begin() as connection:
                try:
                    read_only = connection.exec_driver_sql(f"SELECT {', '.join(steps)}").scalar()
                except exc.OperationalError as error:
                    if patience_s and getattr(error.orig, "sqlstate", None) == _LOCK_NOT_AVAILABLE:
                        raise LockedOut from None
                    raise
                if read_only == "off" or is_fresh:
                    yield connection
                    return
            # A session stays read-only after the server has recovered, or the address has moved to a new primary.
            self._engine.dispose()


def connect(url: str) -> Database:
    return Sqlite(Path(url.removeprefix("sqlite:///"))) if url.startswith("sqlite:///") else Postgres(url)


def cause(error: Exception) -> str:
    return str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
