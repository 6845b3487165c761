"""What a store notes about itself. It is no part of the data, so a restore leaves it behind."""

import uuid

from sqlalchemy import Connection, delete, insert, select

from service.storage.database import STORE, Database
from service.storage.schema import store_notes

_IDENTITY = "identity"


def _read(connection: Connection, name: str) -> str | None:
    return connection.execute(select(store_notes.c.value).where(store_notes.c.name == name)).scalar()


def write_note(connection: Connection, name: str, value: str) -> None:
    """Stores a note in the place of any other of its name."""
    connection.execute(delete(store_notes).where(store_notes.c.name == name))
    connection.execute(insert(store_notes), {"name": name, "value": value})


def identity_of(database: Database) -> str:
    """Gives the random id that tells this store from all others, by whichever path or address it is reached."""
    with database.read() as connection:
        if known := _read(connection, _IDENTITY):
            return known
    with database.write(STORE) as connection:
        if not (known := _read(connection, _IDENTITY)):  # another process may have come first
            write_note(connection, _IDENTITY, known := uuid.uuid4().hex)
    return known
