"""Turbines: create, read, change, list and delete."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field
from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from engine.base.arrays import Moment, to_datetime, to_microseconds
from engine.base.errors import suggestion
from engine.base.model import Model, Notice
from engine.turbines.turbine_type import Name
from service.auth import caller
from service.fleet import equipment, farms, tails, turbine_types
from service.fleet.component_state import components_of
from service.fleet.equipment import Turbine
from service.formats import name_matching
from service.formats.problems import Problem, not_found
from service.storage import schema
from service.storage.paging import Page, PageQuery, page
from service.storage.schema import blocks, turbines

_HOW_TO_CREATE = (
    "Push it to a farm, or create it with PUT /v1/turbines/{turbine}, or with one of its components: "
    "PUT /v1/turbines/{turbine}/components/{component}."
)
_TURBINE = select(turbines).where(turbines.c.name == bindparam("name"))
_BY_IDS = select(turbines).where(turbines.c.id.in_(bindparam("ids", expanding=True)))


class StoredChannel(Model):
    """The extent of one channel's stored history."""

    samples: int
    """The number of stored samples."""
    first_time: Moment
    """The time of the earliest sample, in UTC."""
    last_time: Moment
    """The time of the latest sample, in UTC."""


class TurbineSettings(Model):
    """A turbine's farm, type and date. A field that is left out stays, or follows a new farm; null clears it."""

    farm: Name | None = None
    """The name of its farm."""
    turbine_type: Name | None = None
    """The name of its type. With a type it keeps all its numeric columns."""
    in_service_since: Moment | None = None
    """The time when the turbine was new. A component's own date overrides it."""


class StoredTurbine(TurbineSettings):
    """A turbine with its components and its stored channels. With no farm, type or date it has no other field."""

    name: str
    """The turbine's name."""
    components: list[str]
    """The names of its components."""
    channels: dict[str, StoredChannel]
    """The extent of each stored channel, by its name."""
    signals: dict[str, str] = Field(default_factory=dict)
    """The column that serves as each signal."""
    warnings: list[Notice] = Field(default_factory=list)
    """The doubts about its signals and its components."""


class TurbineQuery(PageQuery):
    """The query options of the list of turbines."""

    farm: Annotated[str, Field(max_length=100)] | None = None
    """Lists only the turbines of the farm of this name."""


class TurbinePage(Page):
    """One page of the list of turbines."""

    turbines: list[str]
    """The names of the turbines on this page, in order."""


def unknown_turbine(turbine: str) -> Problem:
    return not_found("turbine", turbine, _HOW_TO_CREATE)


def find_turbine(connection: Connection, turbine: str) -> Turbine:
    if (row := connection.execute(_TURBINE, {"name": turbine}).first()) is None:
        raise unknown_turbine(turbine)
    return Turbine(connection, row)


def turbine_id(connection: Connection, turbine: str) -> int:
    return int(find_turbine(connection, turbine).row.id)


def turbines_by_id(connection: Connection, ids: Sequence[int]) -> dict[int, Turbine]:
    rows = connection.execute(_BY_IDS, {"ids": ids}).all() if ids else ()
    return {row.id: Turbine(connection, row) for row in rows}


def create_if_new(connection: Connection, turbine: str) -> bool:
    if created := connection.execute(_TURBINE, {"name": turbine}).first() is None:
        connection.execute(insert(turbines), {"name": turbine})
    return created


def put_turbine(connection: Connection, turbine: str, settings: TurbineSettings) -> bool:
    """Create or change a turbine, and bring its components in line. True if it is new."""
    created, given = create_if_new(connection, turbine), settings.model_fields_set
    old = find_turbine(connection, turbine).row
    place: dict[str, int | None] = {"farm_id": old.farm_id, "type_id": old.type_id, "since_us": old.since_us}
    if settings.farm is not None and (farm := farms.find_farm(connection, settings.farm, "farm")).id != old.farm_id:
        place |= {column: value for column, value in farm.membership.items() if value is not None}
    elif settings.farm is None and "farm" in given:
        place["farm_id"] = None
    if "turbine_type" in given:
        kind = settings.turbine_type
        place["type_id"] = None if kind is None else turbine_types.type_id(connection, kind, "turbine_type")
    if "in_service_since" in given:
        since = settings.in_service_since
        place["since_us"] = None if since is None else to_microseconds(farms.past(since))
    connection.execute(update(turbines).where(turbines.c.name == turbine), place)
    equipment.refresh(find_turbine(connection, turbine), strict=True)
    return created


def describe_turbine(connection: Connection, turbine: str) -> StoredTurbine:
    found = find_turbine(connection, turbine)
    owner, farm = found.row.id, select(schema.farms.c.name).where(schema.farms.c.id == found.row.farm_id)
    spans = select(
        blocks.c.channel, func.sum(blocks.c.samples), func.min(blocks.c.first_us), func.max(blocks.c.last_us)
    )
    channels = {
        name: StoredChannel(samples=samples, first_time=to_datetime(first), last_time=to_datetime(last))
        for name, samples, first, last in connection.execute(
            spans.where(blocks.c.turbine_id == owner).group_by(blocks.c.channel).order_by(blocks.c.channel)
        )
    }
    tail = tails.tail_of(connection, owner)
    for name, (times_us, _) in (tail.samples() if tail else {}).items():
        latest = {"samples": channels[name].samples + times_us.size, "last_time": to_datetime(int(times_us[-1]))}
        channels[name] = channels[name].model_copy(update=latest)
    parts = [part.row.name for part in components_of(connection, owner)]
    plain = StoredTurbine(name=turbine, components=parts, channels=channels)
    placed = {
        "farm": connection.execute(farm).scalar(),
        "turbine_type": found.type and found.type.name,
        "in_service_since": found.since,
        "signals": found.equipment.found.signals,
        "warnings": found.notices,
    }
    return plain.model_copy(update=placed) if any(placed.values()) else plain


def stored_channels(connection: Connection, turbine: str, only: str | None) -> list[str]:
    """Lists the names of all stored channels, or of the one that `only` matches."""
    stored = find_turbine(connection, turbine).stored_columns()
    if only is None:
        return stored
    if (index := name_matching.find(only, stored)) is None:
        raise not_found("stored channel", only, suggestion(only, stored))
    return [stored[index]]


def list_turbines(connection: Connection, query: TurbineQuery) -> TurbinePage:
    chosen = [] if query.farm is None else [turbines.c.farm_id == farms.find_farm(connection, query.farm).id]
    listing = select(turbines.c.name).where(caller.visible_turbines(), *chosen)
    rows, cursors = page(connection, listing, [turbines.c.name], query, descending=False)
    return TurbinePage(turbines=[row.name for row in rows], **cursors)


def delete_turbine(connection: Connection, turbine: str) -> None:
    connection.execute(delete(turbines).where(turbines.c.id == turbine_id(connection, turbine)))
