"""Backups and restores. A backup is a SQLite file whatever the store, so it also moves a store between databases."""

import os
import shutil
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from sqlalchemy import Connection, MetaData, Table, insert, select, text

from service.storage.database import JOBS, STORE, Sqlite, StoreError, connect
from service.storage.schema import metadata, store_notes
from service.storage.upgrade import explained, format_of, formats, migrate, open_store

_LARGE_ROWS = ("dataset_columns", "job_payloads", "queued_shares", "queued_outcomes")
_BATCH = 500


def _last_id(connection: Connection, table: str) -> int | None:
    query = (
        "SELECT seq FROM sqlite_sequence WHERE name = :table"
        if connection.dialect.name == "sqlite"
        else "SELECT pg_sequence_last_value(CAST(pg_get_serial_sequence(:table, 'id') AS regclass))"
    )
    return connection.execute(text(query), {"table": table}).scalar()


def _set_last_id(connection: Connection, table: str, last: int) -> None:
    statements = (
        ("DELETE FROM sqlite_sequence WHERE name = :table", "INSERT INTO sqlite_sequence VALUES (:table, :last)")
        if connection.dialect.name == "sqlite"
        else ("SELECT setval(pg_get_serial_sequence(:table, 'id'), :last)",)
    )
    for statement in statements:
        connection.execute(text(statement), {"table": table, "last": last})


def _copy(source: Connection, target: Connection, tables: list[Table]) -> dict[str, int]:
    """Copies the tables, and returns the number of rows of each."""
    counts = dict.fromkeys((table.name for table in tables), 0)
    for table in tables:
        reading = select(table).execution_options(yield_per=1 if table.name in _LARGE_ROWS else _BATCH)
        for rows in source.execute(reading).mappings().partitions():
            target.execute(insert(table), [dict(row) for row in rows])
            counts[table.name] += len(rows)
        if "id" in table.c and (last := _last_id(source, table.name)):  # the ids of deleted rows stay used
            _set_last_id(target, table.name, last)
    return counts


def back_up(url: str, file: Path) -> dict[str, int]:
    """Saves one snapshot of a store that may be in use, in its own format: it is not upgraded, or changed at all."""
    if file.exists():
        raise StoreError(f"{file} exists already; a backup never overwrites.")
    with closing(connect(url)) as store, explained(f"back {store.name} up to {file}"), ExitStack() as stack:
        if not store.exists() or not (found := format_of(store, source := stack.enter_context(store.read()))):
            raise StoreError(f"There is no store at {store.name}.")
        draft = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".windrel-", dir=file.parent))) / "draft"
        draft.touch(0o600)
        with closing(Sqlite(draft)) as copy, copy.write() as target:
            migrate(target, found)
            (layout := MetaData()).reflect(target)
            counts = _copy(source, target, [table for table in layout.sorted_tables if table.name != "alembic_version"])
        draft.replace(file)  # only a whole backup ever has the name
        if os.name == "posix":
            stack.callback(os.close, folder := os.open(file.parent, os.O_RDONLY))
            os.fsync(folder)
    return counts


def restore(url: str, file: Path) -> dict[str, int]:
    """Copies a backup into a store that is new or empty, all or nothing."""
    with explained(f"restore {file}"), ExitStack() as stack:
        backup = stack.enter_context(closing(Sqlite(file)))
        with backup.read() as source:
            found = format_of(backup, source)
            if not found or source.exec_driver_sql("PRAGMA quick_check(1)").scalar() != "ok":
                raise StoreError(f"{file} is not a backup of windrel, or is damaged.")
        if found != formats()[0]:
            draft = shutil.copyfile(file, Path(stack.enter_context(tempfile.TemporaryDirectory())) / "draft")
            stack.callback((upgraded := open_store(f"sqlite:///{draft}")).close)
        else:
            upgraded = backup
        store = stack.enter_context(closing(open_store(url)))
        tables = [table for table in metadata.sorted_tables if table is not store_notes]
        with upgraded.read() as source, store.write(STORE, JOBS) as target:
            if used := [
                table.name for table in tables if target.execute(select(1).select_from(table).limit(1)).first()
            ]:
                raise StoreError(f"{store.name} has {used[0]} already. Restore into a new folder or database.")
            return _copy(source, target, tables)
