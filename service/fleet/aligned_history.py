"""Stored history as one table, a row for each time at which any channel has a value."""

from collections.abc import Iterator, Sequence

import numpy as np
from sqlalchemy import Connection

from engine.base.arrays import Floats, Ints
from service.fleet.history import Channel
from service.fleet.tails import tail_of
from service.formats.problems import Problem
from service.storage.database import Database

MAX_WHOLE = 1_000_000

_Batch = tuple[Ints, Floats]


def aligned(pieces: Sequence[_Batch | None]) -> tuple[Ints, list[Floats]]:
    """Gives every time that any of the channels has, and each channel at those times."""
    given = [piece for piece in pieces if piece]
    if len(given) == len(pieces) and all(np.array_equal(times, given[0][0]) for times, _ in given[1:]):
        return given[0][0], [values for _, values in given]
    times = np.sort(np.concatenate([piece[0] for piece in given]), kind="stable")  # it merges sorted runs
    times = times[np.diff(times, prepend=times[:1] - 1) > 0]
    columns = [np.full(times.size, np.nan) for _ in pieces]
    for column, piece in zip(columns, pieces, strict=True):
        if piece:
            column[times.searchsorted(piece[0])] = piece[1]
    return times, columns


def batches(
    connection: Connection, turbine_id: int, channels: Sequence[str], start_us: int, end_us: int
) -> Iterator[tuple[Ints, list[Floats]]]:
    """Yields times with a column for each channel, in pieces of bounded size."""
    tail = tail_of(connection, turbine_id)
    latest_us, latest = tail.rows() if tail else (np.empty(0, dtype=np.int64), {})
    if not latest_us.size or start_us < latest_us[0]:
        yield from _in_blocks(connection, turbine_id, channels, start_us, end_us)
    if latest_us.size and channels:
        table = np.array([latest.get(name, np.full(latest_us.size, np.nan)) for name in channels])
        if (rows := (latest_us >= start_us) & (latest_us < end_us) & ~np.isnan(table).all(axis=0)).any():
            yield latest_us[rows], [column[rows] for column in table]


def _in_blocks(
    connection: Connection, turbine_id: int, channels: Sequence[str], start_us: int, end_us: int
) -> Iterator[tuple[Ints, list[Floats]]]:
    scans = [Channel(connection, turbine_id, name).scan(start_us, end_us) for name in channels]
    held = [next(scan, None) for scan in scans]
    while any(held):
        horizon = min(batch[0][-1] for batch in held if batch)  # every channel is known up to here
        pieces: list[_Batch | None] = []
        for index, batch in enumerate(held):
            cut = int(batch[0].searchsorted(horizon, "right")) if batch else 0
            pieces.append((batch[0][:cut], batch[1][:cut]) if batch else None)
            if batch:
                held[index] = (batch[0][cut:], batch[1][cut:]) if cut < batch[0].size else next(scans[index], None)
        yield aligned(pieces)


def extent(connection: Connection, turbine_id: int, channel: str) -> tuple[int, int] | None:
    """Gives the times of a channel's first and last samples, if it has any."""
    span, tail = Channel(connection, turbine_id, channel).extent(), tail_of(connection, turbine_id)
    latest = tail.samples().get(channel) if tail else None
    return (span[0], int(latest[0][-1])) if span and latest else span


def streamed(
    database: Database, turbine_id: int, channels: Sequence[str], start_us: int, end_us: int
) -> Iterator[tuple[Ints, list[Floats]]]:
    """Yields the `batches`, each from a transaction of its own, so that a slow client holds nothing of the store."""
    while True:
        with database.read() as connection:
            if (batch := next(batches(connection, turbine_id, channels, start_us, end_us), None)) is None:
                return
        yield batch
        start_us = int(batch[0][-1]) + 1


def whole(
    connection: Connection, turbine_id: int, channels: Sequence[str], start_us: int, end_us: int
) -> tuple[Ints, list[Floats]]:
    times, table, size = [np.empty(0, dtype=np.int64)], [np.empty((len(channels), 0))], 0
    for batch, columns in batches(connection, turbine_id, channels, start_us, end_us):
        if (size := size + batch.size * len(channels)) > MAX_WHOLE:
            detail = f"JSON holds up to {MAX_WHOLE} values. Narrow 'start' and 'end', or send Accept: text/csv."
            raise Problem(422, "too_many_values", detail, parameter="end")
        times.append(batch)
        table.append(np.array(columns))
    return np.concatenate(times), list(np.hstack(table))
