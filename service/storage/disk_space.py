"""Giving the room of deleted data back to the file system."""

import sqlite3
from contextlib import closing

from service.storage.database import Database, Sqlite
from service.storage.schema import metadata
from service.storage.upgrade import explained, open_store

_INCREMENTAL = 2
_SPARE_PAGES = 256
"""Free pages that stay in a SQLite file for the next pushes: 1 MiB."""
_PAGES_A_STEP = 4096
_ROOM = "SELECT * FROM pragma_auto_vacuum, pragma_page_count, pragma_freelist_count, pragma_page_size"


def release_some(database: Database) -> None:
    """Shrinks a SQLite file that has free pages by up to 16 MiB, so that no writer is held up for long.

    It never waits for another connection. PostgreSQL reuses its room by itself.
    """
    if not isinstance(database, Sqlite):
        return
    with database.read() as connection:
        mode, pages, free, page_bytes = connection.exec_driver_sql(_ROOM).one()
    # By the file's own size, as a reader may have kept the last checkpoint from shrinking it.
    unused = max(free, database.path.stat().st_size // page_bytes - pages)
    if unused <= _SPARE_PAGES or mode != _INCREMENTAL:
        return
    try:
        with closing(sqlite3.connect(database.path, timeout=0, isolation_level=None)) as own:
            # The file shrinks only with a checkpoint, and the log would otherwise keep the room.
            own.executescript(f"PRAGMA incremental_vacuum({_PAGES_A_STEP}); PRAGMA wal_checkpoint(TRUNCATE)")
    except sqlite3.OperationalError:
        pass  # the store is busy or full, and the next call tries again


def _bytes_of(database: Database) -> int:
    if isinstance(database, Sqlite):
        log = database.path.with_name(f"{database.path.name}-wal")
        return sum(file.stat().st_size for file in (database.path, log) if file.exists())
    with database.read() as connection:
        return int(connection.exec_driver_sql("SELECT pg_database_size(current_database())").scalar_one())


def compact(url: str) -> tuple[int, int]:
    """Rewrites the store without its free room, and returns its bytes before and after. Writers wait meanwhile."""
    with closing(open_store(url, create=False)) as store, explained(f"compact {store.name}"):
        before = _bytes_of(store)
        if isinstance(store, Sqlite):  # the first also lets a file from an earlier release shrink by itself
            store.maintain(f"PRAGMA auto_vacuum={_INCREMENTAL}", "VACUUM", "PRAGMA wal_checkpoint(TRUNCATE)")
        else:
            store.maintain(*(f'VACUUM FULL "{table}"' for table in metadata.tables))
        return before, _bytes_of(store)
