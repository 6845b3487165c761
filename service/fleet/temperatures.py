"""The weekly sums of a turbine's part temperatures, by which it is compared with its sisters."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from sqlalchemy import Connection, delete, insert

from engine.base.arrays import Floats, Ints
from engine.turbines.signals import Recognition
from engine.turbines.sister_turbines import (
    COMPARED_WEEKS,
    TALLY_SHAPE,
    WEEK_US,
    Comparison,
    WeeklyTemperatures,
    compare_sisters,
    compared_columns,
    tally_weeks,
)
from engine.turbines.turbine_type import TurbineType
from service.fleet.aligned_history import batches
from service.storage.packing import pack, unpack
from service.storage.plain_sql import run
from service.storage.schema import weekly_temperatures

_own = weekly_temperatures.c
_LATEST = "SELECT week, data FROM weekly_temperatures WHERE turbine_id = ? ORDER BY week DESC LIMIT ?"


def _whole_weeks(pieces: Iterator[tuple[Ints, list[Floats]]]) -> Iterator[tuple[Ints, list[Floats]]]:
    held: tuple[Ints, list[Floats]] | None = None
    for times_us, columns in pieces:
        if held:
            times_us = np.concatenate([held[0], times_us])
            columns = [np.concatenate(pair) for pair in zip(held[1], columns, strict=True)]
        if cut := int(times_us.searchsorted(times_us[-1] // WEEK_US * WEEK_US)):
            yield times_us[:cut], [column[:cut] for column in columns]
        held = times_us[cut:], [column[cut:] for column in columns]
    if held:
        yield held


def retally(
    connection: Connection, turbine_id: int, design: TurbineType | None, found: Recognition, start_us: int, end_us: int
) -> None:
    """Sum the weeks that touch this span anew, from the stored history."""
    first, last = start_us // WEEK_US, (end_us - 1) // WEEK_US
    connection.execute(delete(weekly_temperatures).where(_own.turbine_id == turbine_id, _own.week.between(first, last)))
    if design is None:
        return
    stored = batches(connection, turbine_id, compared_columns(found), first * WEEK_US, (last + 1) * WEEK_US)
    for times_us, columns in _whole_weeks(stored):
        summed = tally_weeks(design, found, times_us, columns)
        rows = [
            {"turbine_id": turbine_id, "week": week, "data": pack(tally.ravel())}
            for week, tally in zip(summed.weeks.tolist(), summed.tallies, strict=True)
        ]
        connection.execute(insert(weekly_temperatures), rows)


@dataclass(frozen=True)
class _StoredWeeks:
    """The packed weeks of like turbines. It equals another of the same content, without holding on to that."""

    digest: bytes
    rows: dict[str, tuple[Mapping[str, str], Sequence[Sequence[Any]]]] = field(compare=False)


@lru_cache(maxsize=16)
def _comparisons(stored: _StoredWeeks) -> dict[str, Comparison]:
    weeks = {}
    for name, (parts, rows) in stored.rows.items():
        tallies = np.array([unpack(data, "<f8") for _, data in rows]).reshape(len(rows), len(parts), *TALLY_SHAPE)
        weeks[name] = WeeklyTemperatures(parts, np.array([week for week, _ in rows], dtype=np.int64), tallies)
    stored.rows.clear()
    return compare_sisters(weeks)


def compared(connection: Connection, sisters: Mapping[str, tuple[int, Recognition]]) -> dict[str, Comparison]:
    """Compares like turbines, given by name with their ids and signals. Unchanged weeks are not compared again."""
    digest, rows = hashlib.sha256(), {}
    for name, (turbine_id, found) in sisters.items():
        latest = run(connection, _LATEST, turbine_id, COMPARED_WEEKS)[::-1]
        digest.update(repr((name, found.part_temperatures, [(week, len(data)) for week, data in latest])).encode())
        digest.update(b"".join([data for _, data in latest]))
        rows[name] = found.part_temperatures, latest
    return _comparisons(_StoredWeeks(digest.digest(), dict(rows)))
