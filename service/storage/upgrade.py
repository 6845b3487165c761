"""Creating a store, or bringing it up to this version's format."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from sqlalchemy import Connection, inspect
from sqlalchemy.exc import SQLAlchemyError

from service.storage.database import STORE, Database, StoreError, cause, connect

_MIGRATIONS = Path(__file__).parent / "migrations"


class NoStore(StoreError):
    """There is no store at the place that the settings name."""


@cache
def formats() -> list[str]:
    """Lists the stored formats that this version knows, the newest first."""
    return sorted((script.name[:4] for script in _MIGRATIONS.glob("versions/[0-9]*.py")), reverse=True)


def format_of(database: Database, connection: Connection) -> str | None:
    """Reads a store's format; None for an empty store."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    found: str | None = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    if found and found not in formats():
        raise StoreError(f"{database.name} was written by a newer windrel (format {found}); upgrade windrel.")
    return found


def migrate(connection: Connection, to: str = "head") -> None:
    from alembic import command  # only here, as it adds a fifth of a second to a start
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    config.attributes["connection"] = connection
    command.upgrade(config, to)


@contextmanager
def explained(action: str) -> Iterator[None]:
    try:
        yield
    except (OSError, SQLAlchemyError) as error:
        raise StoreError(f"Cannot {action}: {cause(error)}") from None


def open_store(url: str, *, create: bool = True) -> Database:
    database = connect(url)
    try:
        with explained(f"open {database.name}"):
            found = None
            if database.exists():
                with database.read() as connection:
                    found = format_of(database, connection)
            if not (found or create):
                raise NoStore(f"There is no store at {database.name}.")
            database.prepare()
            if found != formats()[0]:
                with database.write(STORE) as connection:
                    format_of(database, connection)  # another process may have come first
                    migrate(connection)
    except StoreError:
        database.close()
        raise
    return database
