"""Turbine types: create, read, change, list and delete."""

from collections.abc import Container, Sequence
from functools import lru_cache
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from engine.base.errors import AnalysisError, suggestion
from engine.turbines.turbine_type import TurbineType
from service.formats import name_matching
from service.formats.problems import Problem, not_found
from service.storage.database import Database
from service.storage.paging import Page, PageQuery, page
from service.storage.schema import farms, turbine_types, turbines

_BY_ID = select(turbine_types).where(turbine_types.c.id == bindparam("type"))


class NamedType(NamedTuple):
    name: str
    definition: TurbineType


class TurbineTypePage(Page):
    """One page of the list of turbine types."""

    turbine_types: list[str]
    """The names of the types on this page, in order."""


@lru_cache(maxsize=256)
def _parsed(text: str) -> TurbineType:
    return TurbineType.model_validate_json(text)


def load_type(connection: Connection, id: int) -> NamedType:
    row = connection.execute(_BY_ID, {"type": id}).one()
    return NamedType(row.name, _parsed(row.definition))


def types_of(database: Database, chosen: Container[str]) -> list[TurbineType]:
    """Loads the distinct types of the `chosen` turbines."""
    with database.read() as connection:
        typed = select(turbines.c.name, turbines.c.type_id).where(turbines.c.type_id.is_not(None))
        if isinstance(chosen, list):
            typed = typed.where(turbines.c.name.in_(chosen))
        ids = {row.type_id for row in connection.execute(typed) if row.name in chosen}
        return [load_type(connection, id).definition for id in sorted(ids)]


def spelt_as(turbine_type: TurbineType, columns: Sequence[str]) -> TurbineType:
    """Copies the type, with the columns in its `signals` and `units` spelt as they are among `columns`."""
    signals = {
        signal: column and name_matching.spelt(column, columns) for signal, column in turbine_type.signals.items()
    }
    units = {name_matching.spelt(column, columns): unit for column, unit in turbine_type.units.items()}
    return turbine_type.model_copy(update={"signals": signals, "units": turbine_type.units | units})


def _find(connection: Connection, name: str) -> int | None:
    return connection.execute(select(turbine_types.c.id).where(turbine_types.c.name == name)).scalar()


def type_id(connection: Connection, name: str, field: str | None = None) -> int:
    """Finds a type's id by its name, or raises a problem. `field` is where a body names the type, if it does."""
    if (found := _find(connection, name)) is not None:
        return found
    known = connection.execute(select(turbine_types.c.name).limit(1000)).scalars().all()
    advice = f"{suggestion(name, known)} Create it with PUT /v1/turbine-types/{{type}}."
    if field:
        raise AnalysisError(f"There is no turbine type {name!r}. {advice}", field)
    raise not_found("turbine type", name, advice)


def put_type(connection: Connection, name: str, definition: TurbineType) -> bool:
    """Create or change a type, and mark its turbines stale if it has changed. True if it is new."""
    text = definition.model_dump_json()
    if (id := _find(connection, name)) is None:
        connection.execute(insert(turbine_types), {"name": name, "definition": text})
    elif load_type(connection, id).definition != definition:
        connection.execute(update(turbine_types).where(turbine_types.c.id == id), {"definition": text})
        connection.execute(update(turbines).where(turbines.c.type_id == id), {"stale": True})
    return id is None


def list_types(connection: Connection, query: PageQuery) -> TurbineTypePage:
    rows, cursors = page(connection, select(turbine_types.c.name), [turbine_types.c.name], query, descending=False)
    return TurbineTypePage(turbine_types=[row.name for row in rows], **cursors)


def delete_type(connection: Connection, name: str) -> None:
    id = type_id(connection, name)
    for what, table in (("Farm", farms), ("Turbine", turbines)):
        if user := connection.execute(select(table.c.name).where(table.c.type_id == id).limit(1)).scalar():
            raise Problem(409, "in_use", f"{what} {user!r} has this type. Give it another, or delete it first.")
    connection.execute(delete(turbine_types).where(turbine_types.c.id == id))
