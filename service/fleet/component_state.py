"""Deriving a component's state from its history. Replacements cut that history into lives."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from pydantic import RootModel, TypeAdapter
from sqlalchemy import Connection, Row, bindparam, delete, insert, select, update

from engine.base.arrays import END_US, FIRST_US, Floats, Ints, to_microseconds
from engine.base.model import Notice
from engine.components.kinds import AnyComponent
from engine.monitoring.component import WearingPart
from engine.monitoring.damage_state import DamageState
from engine.monitoring.joint_advance import JointAdvance
from engine.monitoring.packed_state import pack, unpack
from engine.monitoring.part_events import Finding
from engine.monitoring.remaining_life import (
    ABOUT_THE_DATA,
    Condition,
    Reliability,
    condition,
    data_notices,
    finding_of,
    reliability,
)
from engine.monitoring.trend import Trend, trend
from service.fleet.aligned_history import aligned, batches
from service.storage.schema import checkpoints, components, events, standings

CHECKPOINT_SAMPLES = 8192
_BATCH = 65536
EVERY_COMPONENT = select(components, standings).join_from(components, standings)
"""The rows that a `Monitored` takes."""
_COMPONENTS = EVERY_COMPONENT.where(components.c.turbine_id == bindparam("turbine")).order_by(components.c.name)
_BY_IDS = EVERY_COMPONENT.where(components.c.id.in_(bindparam("ids", expanding=True)))
_SAVE = update(components).where(components.c.id == bindparam("component"))
_STAND = update(standings).where(standings.c.component_id == bindparam("component"))

_FINDINGS = TypeAdapter(list[Finding])

Change = tuple[int, tuple[Any, Any] | None]
"""From when on a channel has changed; and if the samples were only appended, their times and values, as sequences."""
UNKNOWN_RISK = -1.0
IN_ORDER = (events.c.time_us, events.c.kind)  # at one time, a replacement comes after what happened to the old part


class Definition(RootModel[AnyComponent]):
    """A component of any kind."""


@lru_cache(maxsize=4096)
def parse_definition(text: str) -> WearingPart:
    return Definition.model_validate_json(text).root


class Outline(NamedTuple):
    """What a push needs of a component's definition."""

    channels: tuple[str, ...]
    """The names under which its channels are stored."""
    joint: JointAdvance | None
    """The same object for all components that can be advanced together."""
    failure_cost: float | None


@lru_cache(maxsize=4096)
def _joint(text: str) -> JointAdvance | None:
    return JointAdvance.of(parse_definition(text))


@lru_cache(maxsize=2**16)
def outline_of(definition: str, channels: str | None) -> Outline:
    part = parse_definition(definition)
    alike = part.reads_load and part.model_dump_json(
        exclude={"type", "costs", "target", "in_service_since"}, exclude_none=True
    )
    stored = part.channels if channels is None else tuple(json.loads(channels))
    return Outline(stored, _joint(alike) if alike else None, part.costs.failure if part.costs else None)


def life_key(median_years: float | None, annual_pf: float | None) -> float:
    """Gives the sort key of a remaining life: one without end comes late, and an unknown one last."""
    return median_years if median_years is not None else 1e305 if annual_pf is None else 1e300


@dataclass(frozen=True)
class Monitored:
    """A stored component inside a transaction."""

    connection: Connection
    row: Row[*tuple[Any, ...]]

    @property
    def definition(self) -> WearingPart:
        return parse_definition(self.row.definition)

    @property
    def channels(self) -> Sequence[str]:
        """The names under which its definition's channels are stored."""
        return outline_of(self.row.definition, self.row.channels).channels

    @cached_property
    def state(self) -> DamageState:
        if self.row.packed:
            return unpack(self.definition, self.row.packed, self.row.state)
        return DamageState.model_validate_json(self.row.state)

    @property
    def findings(self) -> list[Finding]:
        """The inspections and failure of the part that is in service."""
        return _FINDINGS.validate_json(self.row.findings)

    def _stored(self, start_us: int, end_us: int) -> Iterator[tuple[Ints, list[Floats]]]:
        return batches(self.connection, self.row.turbine_id, self.channels, start_us, end_us)

    def trend(self) -> Trend:
        """Computes the trend of the part that is in service."""
        rows = self._stored(FIRST_US if self.row.since_us is None else self.row.since_us, END_US)
        notices = self.condition.warnings
        return trend(self.definition, self.state, rows, self.findings, notices)

    def _consume(self, state: DamageState, rows: Iterable[tuple[Ints, list[Floats]]]) -> DamageState:
        for times_us, columns in rows:
            before = state.samples + state.implausible
            state = self.definition.advance(state, times_us, columns)
            if (state.samples + state.implausible) // CHECKPOINT_SAMPLES > before // CHECKPOINT_SAMPLES:
                self.checkpoint(state)
        return state

    def checkpoint(self, state: DamageState) -> None:
        """Keeps a state, from which a replay can go on."""
        saved = {"component_id": self.row.id, "time_us": state.seen_us, "state": state.model_dump_json()}
        self.connection.execute(insert(checkpoints), saved)

    def _save(self, state: DamageState, since_us: int | None, findings: Sequence[Finding]) -> Condition:
        now = condition(self.definition, state, since_us, None, findings)
        joint = not findings and outline_of(self.row.definition, self.row.channels).joint
        doubted = any(notice.code in ABOUT_THE_DATA for notice in now.warnings)
        packed, text = (joint and pack(state, doubted=doubted)) or (None, state.model_dump_json())
        standing = {
            "risk": UNKNOWN_RISK if now.annual_pf is None else now.annual_pf,
            "damage": now.damage,
            "money": UNKNOWN_RISK if now.money_at_risk is None else now.money_at_risk,
            "life_years": life_key(now.remaining_life_years.p50, now.annual_pf),
            "last_us": to_microseconds(now.last_time) if now.last_time else FIRST_US,
            "assessed": True,
            "packed": packed,
        }
        derived = {
            "since_us": since_us,
            "type": self.definition.type,
            "findings": _FINDINGS.dump_json(list(findings), exclude_unset=True).decode(),
            "condition": now.model_dump_json(),
            "state": text,
        }
        self.connection.execute(_SAVE, {"component": self.row.id, **derived})
        self.connection.execute(_STAND, {"component": self.row.id, **standing})
        return now

    @property
    def condition(self) -> Condition:
        if self.row.assessed:
            return Condition.model_validate_json(self.row.condition)
        return condition(self.definition, self.state, self.row.since_us)  # a packed state has no findings

    @property
    def data_notices(self) -> list[Notice]:
        return data_notices(self.definition, self.state)

    def reliability(self) -> Reliability:
        return reliability(self.definition, self.state, self.row.since_us, self.findings)

    def update(self, changes: Mapping[str, Change]) -> Condition:
        """Take in changes to the stored samples. New ones at the end cost the same however long the history is."""
        own = [changes.get(name) for name in self.channels]
        changed_from_us = min(change[0] for change in own if change)
        state, findings = self.state, self.findings
        settled = [
            FIRST_US if state.seen_us is None else state.seen_us,
            *(to_microseconds(f.event.time) for f in findings),
        ]
        if changed_from_us <= max(settled) or (self.row.since_us is not None and changed_from_us < self.row.since_us):
            return self.replay(changed_from_us)
        if any(change and not change[1] for change in own):
            return self._save(self._consume(state, self._stored(changed_from_us, END_US)), self.row.since_us, findings)
        appended = [change[1] if change else None for change in own]
        times_us, columns = aligned([new and (np.asarray(new[0]), np.asarray(new[1])) for new in appended])
        spans = (slice(low, low + _BATCH) for low in range(0, times_us.size, _BATCH))
        rows = ((times_us[span], [column[span] for column in columns]) for span in spans)
        return self._save(self._consume(state, rows), self.row.since_us, findings)

    def _replay_life(self, start_us: int, end_us: int) -> DamageState:
        within = (checkpoints.c.component_id == self.row.id, checkpoints.c.time_us.between(start_us, end_us - 1))
        saved = self.connection.execute(
            select(checkpoints).where(*within).order_by(checkpoints.c.time_us.desc()).limit(1)
        ).first()
        state = DamageState.model_validate_json(saved.state) if saved else DamageState()
        return self._consume(state, self._stored(saved.time_us + 1 if saved else start_us, end_us))

    def replay(self, changed_from_us: int = FIRST_US) -> Condition:
        """Recompute every life that a change to the samples or events from this time on can reach."""
        stale = (checkpoints.c.component_id == self.row.id, checkpoints.c.time_us >= changed_from_us)
        self.connection.execute(delete(checkpoints).where(*stale))
        return self._recompute(changed_from_us)

    def reassess(self) -> None:
        """Works out the advice anew, also at each event, for which it goes on from the checkpoint before that."""
        if self.connection.execute(select(events.c.id).where(events.c.component_id == self.row.id).limit(1)).first():
            self._recompute(FIRST_US)
        else:
            self._save(self.state, self.row.since_us, [])

    def _recompute(self, changed_from_us: int) -> Condition:
        first = self.definition.in_service_since
        since_us = None if first is None else to_microseconds(first)
        findings: list[Finding] = []
        for event in self.connection.execute(
            select(events).where(events.c.component_id == self.row.id).order_by(*IN_ORDER)
        ).all():
            changed = event.time_us >= changed_from_us
            by_load_factor = event.kind == "inspection" and self.definition.law.exponent() is None
            state = DamageState()
            if changed or by_load_factor:
                state = self._replay_life(FIRST_US if since_us is None else since_us, event.time_us)
            if changed:
                then = condition(self.definition, state, since_us, event.time_us, findings)
                self.connection.execute(
                    update(events).where(events.c.id == event.id), {"condition": then.model_dump_json()}
                )
            else:
                then = Condition.model_validate_json(event.condition)
            if event.kind == "replacement":
                since_us, findings = event.time_us, []
            else:
                findings.append(finding_of(json.loads(event.body), self.definition, state, then))
        return self._save(self._replay_life(FIRST_US if since_us is None else since_us, END_US), since_us, findings)


def add_component(connection: Connection, **columns: object) -> None:
    """Adds a component that has yet to be replayed."""
    adding = insert(components).values(findings="[]", condition="", state="", **columns).returning(components.c.id)
    blank = dict.fromkeys(("risk", "damage", "money", "life_years", "last_us"), 0) | {"assessed": False}
    connection.execute(insert(standings), {"component_id": connection.execute(adding).scalar_one(), **blank})


def components_of(connection: Connection, turbine_id: int, name: str | None = None) -> list[Monitored]:
    """Loads all of a turbine's components, or the one of this name."""
    chosen = _COMPONENTS if name is None else _COMPONENTS.where(components.c.name == name)
    return [Monitored(connection, row) for row in connection.execute(chosen, {"turbine": turbine_id}).all()]


def components_by_id(connection: Connection, ids: Sequence[int]) -> dict[int, Monitored]:
    found = (connection.execute(_BY_IDS, {"ids": ids[low : low + 5000]}) for low in range(0, len(ids), 5000))
    return {row.id: Monitored(connection, row) for rows in found for row in rows}
