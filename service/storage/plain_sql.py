"""The statements of a push, as text with `?` for each value, and with tuples for rows.

SQLAlchemy takes several times as long for a statement, and for each row, as SQLite does. So these go straight to its
driver, and only their errors are SQLAlchemy's.
"""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, exc

AMONG = "IN (SELECT value FROM json_each(?))"
"""Follows a column, in a statement for `run_for_keys`."""


def _run(connection: Connection, statement: str, values: Any, many: bool) -> Sequence[Sequence[Any]]:
    if not isinstance(driver := connection.connection.dbapi_connection, sqlite3.Connection):
        found = connection.exec_driver_sql(statement.replace(AMONG, "= ANY(?)").replace("?", "%s"), values)
        return found.all() if found.returns_rows else ()
    try:
        return (driver.executemany if many else driver.execute)(statement, values).fetchall()
    except sqlite3.Error as error:
        raise exc.DBAPIError.instance(statement, None, error, sqlite3.Error) from error


def run(connection: Connection, statement: str, *values: Any) -> Sequence[Sequence[Any]]:
    """Runs a statement, and returns its rows."""
    return _run(connection, statement, values, False)


def run_for_keys(connection: Connection, statement: str, *values: Any, keys: list[Any]) -> Sequence[Sequence[Any]]:
    """Runs a statement whose last parameter is that of `AMONG`."""
    return run(connection, statement, *values, json.dumps(keys) if connection.dialect.name == "sqlite" else keys)


def run_for_each(connection: Connection, statement: str, rows: list[tuple[Any, ...]]) -> None:
    if rows:
        _run(connection, statement, rows, True)
