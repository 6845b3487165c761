"""The statements of a push, as text with `?` for each value, and with tuples.

SQLAlchemy's own statements cost several times as much for each row as SQLite takes to store it.
"""

import json
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, CursorResult

AMONG = "IN (SELECT value FROM json_each(?))"
"""Follows a column, in a statement for `run_for_keys`."""


def _in_dialect(connection: Connection, statement: str) -> str:
    return statement if connection.dialect.name == "sqlite" else statement.replace(AMONG, "= ANY(?)").replace("?", "%s")


def run(connection: Connection, statement: str, *values: Any) -> CursorResult[Any]:
    return connection.exec_driver_sql(_in_dialect(connection, statement), values)


def run_for_keys(connection: Connection, statement: str, *values: Any, keys: list[Any]) -> CursorResult[Any]:
    """Runs a statement whose last parameter is that of `AMONG`."""
    listed = json.dumps(keys) if connection.dialect.name == "sqlite" else keys
    return run(connection, statement, *values, listed)


def run_for_each(connection: Connection, statement: str, rows: Sequence[tuple[Any, ...]]) -> None:
    if rows:
        connection.exec_driver_sql(_in_dialect(connection, statement), rows)
