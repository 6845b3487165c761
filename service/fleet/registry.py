"""Turbines and their components: create, read, change, list and delete."""

from typing import Any

from sqlalchemy import Connection, Row, bindparam, delete, func, insert, select, update

from engine.base.arrays import Moment, to_datetime, to_microseconds
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model
from engine.components.kinds import AnyComponent
from engine.monitoring.component import WearingPart
from engine.monitoring.remaining_life import Reliability, reliability
from service import names
from service.clock import now_us
from service.fleet.lives import UNKNOWN_RISK, Monitored
from service.paging import Page, PageQuery, page
from service.problems import Problem, not_found
from service.storage.schema import blocks, components, events, turbines

MAX_COMPONENTS = 1000
_HOW_TO_CREATE = "Create it with PUT /v1/turbines/{turbine}/components/{component}."
_TURBINE = select(turbines.c.id).where(turbines.c.name == bindparam("name"))
_PUSHED = update(turbines).where(turbines.c.name == bindparam("turbine")).returning(turbines.c.id)
_COMPONENTS = select(components).where(components.c.turbine_id == bindparam("turbine")).order_by(components.c.name)


class ComponentList(Model):
    components: dict[str, AnyComponent]


class StoredChannel(Model):
    samples: int
    first_time: Moment
    last_time: Moment


class StoredTurbine(Model):
    name: str
    components: list[str]
    channels: dict[str, StoredChannel]


class TurbinePage(Page):
    turbines: list[str]


def turbine_id(connection: Connection, turbine: str) -> int:
    found: int | None = connection.execute(_TURBINE, {"name": turbine}).scalar()
    if found is None:
        raise not_found("turbine", turbine, _HOW_TO_CREATE)
    return found


def note_push(connection: Connection, turbine: str) -> int:
    """The turbine's id."""
    found: int | None = connection.execute(_PUSHED, {"turbine": turbine, "pushed_us": now_us()}).scalar()
    return found or turbine_id(connection, turbine)


def components_of(connection: Connection, turbine: int) -> list[Monitored]:
    return [Monitored(connection, row) for row in connection.execute(_COMPONENTS, {"turbine": turbine}).all()]


def _find(connection: Connection, turbine: int, name: str) -> Row[*tuple[Any, ...]] | None:
    return connection.execute(_COMPONENTS.where(components.c.name == name), {"turbine": turbine}).first()


def component(connection: Connection, turbine: str, name: str) -> Monitored:
    if (row := _find(connection, turbine_id(connection, turbine), name)) is None:
        raise not_found("component", name, _HOW_TO_CREATE)
    return Monitored(connection, row)


def put_component(connection: Connection, turbine: str, name: str, definition: WearingPart) -> bool:
    """Create or change a component, and compute it from the stored history. True if it is new."""
    owner = connection.execute(_TURBINE, {"name": turbine}).scalar()
    if owner is None:
        owner = connection.execute(insert(turbines).returning(turbines.c.id), {"name": turbine}).scalar_one()
    text, old = definition.model_dump_json(exclude_none=True), _find(connection, owner, name)
    given = {
        "definition": text,
        "label": "\n".join(names.fold(word) for word in (turbine, name, definition.type or "")),
    }
    if old is None:
        if (
            connection.execute(select(func.count()).where(components.c.turbine_id == owner)).scalar_one()
            >= MAX_COMPONENTS
        ):
            raise Problem(422, "too_many_components", f"A turbine has at most {MAX_COMPONENTS} components.")
        blank = {
            "risk": UNKNOWN_RISK,
            "money": UNKNOWN_RISK,
            "damage": 0.0,
            "findings": "[]",
            "condition": "",
            "state": "",
        }
        connection.execute(insert(components), {"turbine_id": owner, "name": name, **given, **blank})
    elif old.definition == text:
        return False
    else:
        replaced = connection.execute(
            select(func.min(events.c.time_us)).where(events.c.component_id == old.id)
        ).scalar()
        since = definition.in_service_since
        if since and replaced is not None and to_microseconds(since) >= replaced:
            message = f"This is the first part's date, so it must precede the event of {to_datetime(replaced)}."
            raise AnalysisError(message, "in_service_since")
        connection.execute(update(components).where(components.c.id == old.id), given)
    component(connection, turbine, name).replay()
    return old is None


def list_components(connection: Connection, turbine: str) -> ComponentList:
    found = components_of(connection, turbine_id(connection, turbine))
    return ComponentList.model_validate({"components": {part.row.name: part.definition for part in found}})


def delete_component(connection: Connection, turbine: str, name: str) -> None:
    connection.execute(delete(components).where(components.c.id == component(connection, turbine, name).row.id))


def component_reliability(connection: Connection, turbine: str, name: str) -> Reliability:
    part = component(connection, turbine, name)
    return reliability(part.definition, part.state, part.row.since_us, part.findings)


def describe_turbine(connection: Connection, turbine: str) -> StoredTurbine:
    owner = turbine_id(connection, turbine)
    spans = select(
        blocks.c.channel, func.sum(blocks.c.samples), func.min(blocks.c.first_us), func.max(blocks.c.last_us)
    )
    channels = {
        name: StoredChannel(samples=samples, first_time=to_datetime(first), last_time=to_datetime(last))
        for name, samples, first, last in connection.execute(
            spans.where(blocks.c.turbine_id == owner).group_by(blocks.c.channel).order_by(blocks.c.channel)
        )
    }
    return StoredTurbine(
        name=turbine, components=[part.row.name for part in components_of(connection, owner)], channels=channels
    )


def stored_channels(connection: Connection, turbine: str, only: str | None) -> list[str]:
    """The names of all stored channels, or of the one that `only` matches."""
    stored = list(describe_turbine(connection, turbine).channels)
    if only is None:
        return stored
    if (index := names.find(only, stored)) is None:
        raise not_found("stored channel", only, suggestion(only, stored))
    return [stored[index]]


def list_turbines(connection: Connection, query: PageQuery) -> TurbinePage:
    rows, cursors = page(connection, select(turbines.c.name), [turbines.c.name], query, descending=False)
    return TurbinePage(turbines=[row.name for row in rows], **cursors)


def delete_turbine(connection: Connection, turbine: str) -> None:
    connection.execute(delete(turbines).where(turbines.c.id == turbine_id(connection, turbine)))
