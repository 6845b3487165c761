"""Keeping a turbine's signals and components in line with its type and its stored columns."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

from sqlalchemy import Connection, Row, delete, func, select, update

from engine.base.arrays import END_US, FIRST_US, Floats, Ints, to_datetime, to_microseconds
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice
from engine.monitoring.component import WearingPart
from engine.turbines.signals import JUDGED_SAMPLES, Recognition, recognise_signals
from engine.turbines.sister_turbines import compared_columns
from engine.turbines.turbine_type import equip_turbine, in_service
from service.fleet import tails, temperatures
from service.fleet.component_state import Monitored, add_component, components_of, parse_definition
from service.fleet.history import Channel
from service.fleet.turbine_types import NamedType, load_type, spelt_as
from service.formats import name_matching
from service.storage.schema import blocks, components, events, turbines

STALE = Notice(
    code="recomputing",
    message="These figures may be from before a change of type or an upgrade. A job `turbines/recompute` is bringing "
    "them up to date; a push to a turbine, or PUT on it or its type, does so too.",
)


class Equipment(Model):
    """The signals and warnings that were derived from a typed turbine's columns."""

    columns: tuple[str, ...] = ()
    found: Recognition = Recognition()
    judged_until_us: dict[str, int] = {}  # noqa: RUF012 (pydantic copies defaults)
    """For each column that was judged by its values, the time up to which a change could alter the verdict."""
    tallied_with: str = ""
    """All that the weekly temperatures depend on, besides the history."""
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Turbine:
    """A stored turbine inside a transaction."""

    connection: Connection
    row: Row[*tuple[Any, ...]]

    @cached_property
    def type(self) -> NamedType | None:
        return None if self.row.type_id is None else load_type(self.connection, self.row.type_id)

    @cached_property
    def equipment(self) -> Equipment:
        return Equipment.model_validate_json(self.row.equipment) if self.row.equipment else Equipment()

    @property
    def since(self) -> datetime | None:
        return None if self.row.since_us is None else to_datetime(self.row.since_us)

    @property
    def stale_notices(self) -> list[Notice]:
        return [STALE] if self.row.stale else []

    @property
    def notices(self) -> list[Notice]:
        return [*self.stale_notices, *self.equipment.found.notices, *self.equipment.notices]

    def stored_columns(self) -> list[str]:
        own = select(blocks.c.channel).distinct().where(blocks.c.turbine_id == self.row.id).order_by(blocks.c.channel)
        return list(self.connection.execute(own).scalars())


def _equip(turbine: Turbine, own: Mapping[str, WearingPart]) -> tuple[dict[str, WearingPart], Equipment]:
    if turbine.type is None:
        return dict(own), Equipment()
    tails.fold_now(turbine.connection, turbine.row.id)
    columns, judged_until_us = turbine.stored_columns(), {}
    design = spelt_as(turbine.type.definition, columns)

    def earliest(column: str) -> Floats:
        times_us, values = Channel(turbine.connection, turbine.row.id, column).earliest(JUDGED_SAMPLES)
        judged_until_us[column] = int(times_us[-1]) if times_us.size == JUDGED_SAMPLES else END_US
        return values

    found = recognise_signals(columns, earliest, design.signals, design.units, design.rated_power_kw)
    parts, notices = equip_turbine(turbine.type.name, design, found, own)
    if not columns:
        notices = [Notice(code="no_data", message="The turbine has no history yet, so its signals are unknown.")]
    return parts, Equipment(
        columns=tuple(columns),
        found=found,
        judged_until_us=judged_until_us,
        tallied_with=json.dumps([compared_columns(found), design.units, design.rated_power_kw]),
        notices=tuple(notices),
    )


def _first_event_us(part: Monitored) -> int | None:
    return part.connection.execute(
        select(func.min(events.c.time_us)).where(events.c.component_id == part.row.id)
    ).scalar()


def _with_possible_date(old: Monitored, new: WearingPart, notices: list[Notice] | None) -> WearingPart:
    """Checks that a part enters service before its first event.

    A later date is an error, unless there are `notices` to add to; then the old date stays.
    """
    since = new.in_service_since
    if (
        not since
        or since == old.definition.in_service_since
        or to_microseconds(since) < (_first_event_us(old) or END_US)
    ):
        return new
    message = (
        f"This is the date of the first {old.row.name!r}, so it must precede the event of "
        f"{to_datetime(_first_event_us(old) or 0)}."
    )
    if notices is None:
        raise AnalysisError(message, "in_service_since")
    notices.append(Notice(code="date_ignored", message=f"'in_service_since' was not used. {message}"))
    return new.model_copy(update={"in_service_since": old.definition.in_service_since})


def _store(turbine: Turbine, name: str, old: Monitored | None, part: WearingPart, columns: tuple[str, ...]) -> bool:
    """Stores a component, and returns whether it had to be computed from its history."""
    connection = turbine.connection
    derived = {
        "definition": part.model_dump_json(exclude_none=True),
        "channels": json.dumps([name_matching.spelt(channel, columns) for channel in part.channels]),
        "label": "\n".join(name_matching.fold(word) for word in (turbine.row.name, name, part.type or "")),
    }
    if old is None:
        add_component(connection, turbine_id=turbine.row.id, name=name, **derived)
    elif (old.row.definition, old.row.channels) == (derived["definition"], derived["channels"]):
        return False
    else:
        connection.execute(update(components).where(components.c.id == old.row.id), derived)
    stored = components_of(connection, turbine.row.id, name)[0]
    if old and old.row.channels == stored.row.channels and old.definition.wears_like(stored.definition):
        stored.reassess()
        return False
    stored.replay()
    return True


def refresh(
    turbine: Turbine, put: Mapping[str, WearingPart] | None = None, *, strict: bool = False
) -> tuple[Turbine, set[str]]:
    """Recognise the signals anew, and recompute what that, the type or the components to `put` have changed.

    Returns the turbine as it now is, and the components that were recomputed. If `strict`, a date that cannot be
    used is an error.
    """
    connection, put = turbine.connection, put or {}
    stored = {part.row.name: part for part in components_of(connection, turbine.row.id)}
    own = {name: parse_definition(part.row.given) for name, part in stored.items() if part.row.given}
    parts, equipment = _equip(turbine, own | dict(put))
    notices, replayed = list(equipment.notices), set()
    for name in sorted(stored.keys() - parts.keys()):
        if _first_event_us(stored[name]) is None:
            connection.execute(delete(components).where(components.c.id == stored[name].row.id))
            continue
        parts[name] = stored[name].definition
        message = f"The type no longer gives {name!r}, but it has events, so it stays as it was until it is deleted."
        notices.append(Notice(code="component_kept", message=message))
    for name, template in parts.items():
        part = in_service(template, turbine.since)
        if name in stored:
            part = _with_possible_date(stored[name], part, None if strict and (name in put or not put) else notices)
        if _store(turbine, name, stored.get(name), part, equipment.columns):
            replayed.add(name)
    for name, part in put.items():
        giving = update(components).where(components.c.turbine_id == turbine.row.id, components.c.name == name)
        connection.execute(giving, {"given": part.model_dump_json(exclude_none=True)})
    text = equipment.model_copy(update={"notices": tuple(notices)}).model_dump_json(exclude_defaults=True)
    saving = update(turbines).where(turbines.c.id == turbine.row.id).returning(turbines)
    fresh = Turbine(connection, connection.execute(saving, {"stale": False, "equipment": text}).one())
    if equipment.tallied_with != turbine.equipment.tallied_with:
        tally_temperatures(fresh, FIRST_US, END_US)
    return fresh, replayed


def tally_temperatures(turbine: Turbine, start_us: int, end_us: int) -> None:
    """Sum the weeks that touch this span anew."""
    design = turbine.type and spelt_as(turbine.type.definition, turbine.equipment.columns)
    temperatures.retally(turbine.connection, turbine.row.id, design, turbine.equipment.found, start_us, end_us)


def follow(turbine: Turbine, changed_from_us: Mapping[str, int], pushed_us: Ints) -> tuple[Turbine, set[str]]:
    """Runs `refresh` after a push that changed each of these channels from a time on, but only if that can matter."""
    before, replayed = turbine.equipment, set[str]()
    if any(
        name not in before.columns or time_us <= before.judged_until_us.get(name, FIRST_US - 1)
        for name, time_us in changed_from_us.items()
    ):
        turbine, replayed = refresh(turbine)
    changed_us = [
        changed_from_us[name] for name in compared_columns(turbine.equipment.found) if name in changed_from_us
    ]
    if changed_us and turbine.equipment.tallied_with == before.tallied_with:
        tally_temperatures(turbine, min(changed_us), int(pushed_us.max()) + 1)
    return turbine, replayed
