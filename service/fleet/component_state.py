"""Deriving a component's state from its history. Replacements cut that history into lives."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pydantic import RootModel, TypeAdapter
from sqlalchemy import Connection, Row, bindparam, delete, insert, select, update

from engine.base.arrays import END_US, FIRST_US, Floats, Ints, to_microseconds
from engine.components.kinds import AnyComponent
from engine.monitoring.component import WearingPart
from engine.monitoring.damage_state import DamageState
from engine.monitoring.part_events import Finding
from engine.monitoring.remaining_life import Condition, Reliability, condition, finding_of, reliability
from engine.monitoring.trend import Trend, trend
from service.fleet.aligned_history import batches
from service.storage.schema import checkpoints, components, events

_CHECKPOINT_SAMPLES = 8192
_BATCH = 65536
_COMPONENTS = select(components).where(components.c.turbine_id == bindparam("turbine")).order_by(components.c.name)
_SAVE = update(components).where(components.c.id == bindparam("component"))

_FINDINGS = TypeAdapter(list[Finding])

UNKNOWN_RISK = -1.0
IN_ORDER = (events.c.time_us, events.c.kind)  # at one time, a replacement comes after what happened to the old part


class Definition(RootModel[AnyComponent]):
    """A component of any kind."""


@lru_cache(maxsize=4096)
def parse_definition(text: str) -> WearingPart:
    return Definition.model_validate_json(text).root


def _life_key(now: Condition) -> float:
    """Gives the sort key of a remaining life: one without end comes late, and an unknown one last."""
    median = now.remaining_life_years.p50
    return median if median is not None else 1e305 if now.annual_pf is None else 1e300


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
        return self.definition.channels if self.row.channels is None else json.loads(self.row.channels)

    @property
    def state(self) -> DamageState:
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
            if (state.samples + state.implausible) // _CHECKPOINT_SAMPLES > before // _CHECKPOINT_SAMPLES:
                saved = {"component_id": self.row.id, "time_us": int(times_us[-1]), "state": state.model_dump_json()}
                self.connection.execute(insert(checkpoints), saved)
        return state

    def _save(self, state: DamageState, since_us: int | None, findings: Sequence[Finding]) -> Condition:
        now = condition(self.definition, state, since_us, None, findings)
        derived = {
            "since_us": since_us,
            "risk": UNKNOWN_RISK if now.annual_pf is None else now.annual_pf,
            "damage": now.damage,
            "money": UNKNOWN_RISK if now.money_at_risk is None else now.money_at_risk,
            "life_years": _life_key(now),
            "last_us": to_microseconds(now.last_time) if now.last_time else FIRST_US,
            "type": self.definition.type,
            "findings": _FINDINGS.dump_json(list(findings), exclude_unset=True).decode(),
            "condition": now.model_dump_json(),
            "state": state.model_dump_json(),
        }
        self.connection.execute(_SAVE, {"component": self.row.id, **derived})
        return now

    @property
    def condition(self) -> Condition:
        return Condition.model_validate_json(self.row.condition)

    def reliability(self) -> Reliability:
        return reliability(self.definition, self.state, self.row.since_us, self.findings)

    def update(self, changed_from_us: int, appended: tuple[Ints, Floats] | None) -> Condition:
        """Take in a change to the stored samples. New ones at the end cost the same however long the history is.

        `appended` saves reading them back, where they are all there is to a component with one channel.
        """
        state, findings = self.state, self.findings
        settled = [
            FIRST_US if state.seen_us is None else state.seen_us,
            *(to_microseconds(f.event.time) for f in findings),
        ]
        if changed_from_us <= max(settled) or (self.row.since_us is not None and changed_from_us < self.row.since_us):
            return self.replay(changed_from_us)
        if appended is None or len(self.channels) > 1:
            return self._save(self._consume(state, self._stored(changed_from_us, END_US)), self.row.since_us, findings)
        times_us, values = appended
        rows = ((times_us[low : low + _BATCH], [values[low : low + _BATCH]]) for low in range(0, values.size, _BATCH))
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


def components_of(connection: Connection, turbine_id: int, name: str | None = None) -> list[Monitored]:
    """Loads all of a turbine's components, or the one of this name."""
    chosen = _COMPONENTS if name is None else _COMPONENTS.where(components.c.name == name)
    return [Monitored(connection, row) for row in connection.execute(chosen, {"turbine": turbine_id}).all()]
