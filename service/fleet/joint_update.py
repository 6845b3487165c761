"""Advancing the stored states of many components together, where a `JointAdvance` serves them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from engine.monitoring.joint_advance import JointAdvance
from service.fleet.component_state import CHECKPOINT_SAMPLES, UNKNOWN_RISK, Outline, components_by_id, life_key
from service.storage.plain_sql import run_for_each

MOST_ROWS = 4096
"""Beyond this, a component's own advance costs no more."""
_SAVE = (
    "UPDATE standings SET packed = ?, damage = ?, risk = ?, money = ?, life_years = ?, last_us = ?, assessed = false "
    "WHERE component_id = ?"
)


class Part(NamedTuple):
    """What a push needs to know of every component."""

    id: int
    name: str
    outline: Outline
    since_us: int | None
    packed: bytes | None


@dataclass(slots=True)
class _Group:
    parts: list[Part] = field(default_factory=list)
    row_counts: list[int] = field(default_factory=list)
    times_us: list[int] = field(default_factory=list)
    values: list[float] = field(default_factory=list)


class JointUpdate:
    """Gathers components with their new samples, and then advances and stores them."""

    def __init__(self) -> None:
        self._groups: dict[JointAdvance | None, _Group] = defaultdict(_Group)

    def add(self, part: Part, times_us: Sequence[int], values: Sequence[float]) -> None:
        """Adds a component that has a packed state, with the samples that were appended to its channel."""
        group = self._groups[part.outline.joint]
        group.parts.append(part)
        group.row_counts.append(len(values))
        group.times_us.extend(times_us)
        group.values.extend(values)

    def run(self, connection: Connection) -> dict[int, float]:
        """Returns the ids of the components that it advanced, each with whether its data may be in doubt.

        Their conditions are worked out when they are read.
        """
        rows, doubted, due = [], {}, []
        for joint, group in self._groups.items():
            if joint is None:
                continue
            advanced = joint.advance(
                [part.packed or b"" for part in group.parts],
                np.array([math.nan if part.since_us is None else part.since_us for part in group.parts], np.float64),
                np.array(group.row_counts, np.int64),
                np.array(group.times_us, np.int64),
                np.array(group.values, np.float64),
            )
            for place, packed, doubt, samples, last_us, damage, annual_pf, life in zip(*advanced, strict=True):
                part = group.parts[place]
                money = UNKNOWN_RISK if (cost := part.outline.failure_cost) is None else cost * annual_pf
                rows.append((packed, damage, annual_pf, money, life_key(life, annual_pf), last_us, part.id))
                doubted[part.id] = doubt
                if samples % CHECKPOINT_SAMPLES < group.row_counts[place]:
                    due.append(part.id)
        rows.sort(key=lambda row: row[-1])  # each page of the table is then visited once
        run_for_each(connection, _SAVE, rows)
        for stored in components_by_id(connection, due).values():
            stored.checkpoint(stored.state)
        return doubted
