"""The weekly sums of a turbine's part temperatures, by which it is compared with its sisters."""

from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection, delete, insert, select

from engine.base.arrays import Floats, Ints
from engine.turbines.signals import Recognition
from engine.turbines.sister_turbines import (
    COMPARED_WEEKS,
    TALLY_SHAPE,
    WEEK_US,
    WeeklyTemperatures,
    compared_columns,
    tally_weeks,
)
from engine.turbines.turbine_type import TurbineType
from service.fleet.aligned_history import batches
from service.storage.packing import pack, unpack
from service.storage.schema import weekly_temperatures

_own = weekly_temperatures.c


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


def latest_weeks(connection: Connection, turbine_id: int, found: Recognition) -> WeeklyTemperatures:
    latest = select(_own.week, _own.data).where(_own.turbine_id == turbine_id).order_by(_own.week.desc())
    rows = connection.execute(latest.limit(COMPARED_WEEKS)).all()[::-1]
    parts = found.part_temperatures
    tallies = np.array([unpack(row.data, "<f8") for row in rows]).reshape(len(rows), len(parts), *TALLY_SHAPE)
    return WeeklyTemperatures(parts, np.array([row.week for row in rows], dtype=np.int64), tallies)
