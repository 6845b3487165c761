"""The key of the request that is being served, and what it may see.

Code that looks up a farm, a turbine, a job or a dataset asks here, so no route has a key to pass on, or to forget.
Outside a request, as in a worker or a command, the caller may see everything.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sqlalchemy import ColumnElement, Connection, Table, select, true

from service.auth.keys import ANYONE, Key
from service.formats.problems import Problem
from service.storage.schema import farms, turbines

_key: ContextVar[Key] = ContextVar("caller", default=ANYONE)


@contextmanager
def acting_as(key: Key) -> Iterator[None]:
    """Makes this key the caller inside the block, also on the threads that the block hands work to."""
    token = _key.set(key)
    try:
        yield
    finally:
        _key.reset(token)


def key_id() -> int | None:
    """Gives the id of the caller's key, which marks the jobs and datasets that it makes; None without a key."""
    return _key.get().id or None


def is_limited() -> bool:
    """Tells whether the caller's key is limited to some farms."""
    return _key.get().farms is not None


def visible_rows(table: Table) -> ColumnElement[bool]:
    """Selects the jobs or the datasets that the caller may see. A key that is limited to farms sees only its own."""
    return table.c.key_id == key_id() if is_limited() else true()


def visible_farms() -> ColumnElement[bool]:
    """Selects the farms that the caller may see."""
    names = _key.get().farms
    return true() if names is None else farms.c.name.in_(sorted(names))


def visible_turbines() -> ColumnElement[bool]:
    """Selects the turbines that the caller may see."""
    own_farms = select(farms.c.id).where(visible_farms()).correlate(None)
    return turbines.c.farm_id.in_(own_farms) if is_limited() else true()


def require_farm(name: str) -> None:
    """Refuses a farm that is not the caller's, in the same words whether it exists or not."""
    if (names := _key.get().farms) is not None and name not in names:
        raise Problem(403, "forbidden", f"This key is limited to other farms than {name!r:.120}.")


def require_turbine(connection: Connection, name: str) -> None:
    """Refuses a turbine outside the caller's farms, in the same words whether it exists or not."""
    own = select(turbines.c.id).where(turbines.c.name == name, visible_turbines())
    if is_limited() and connection.execute(own).first() is None:
        raise Problem(403, "forbidden", f"This key is limited to some farms, and they have no turbine {name!r:.120}.")


def pushable_turbines(connection: Connection) -> frozenset[str] | None:
    """Gives the names of the existing turbines that the caller may push to; None for all."""
    named = _key.get().turbines
    if not is_limited():
        return named
    own = frozenset(connection.execute(select(turbines.c.name).where(visible_turbines())).scalars())
    return own if named is None else own & named
