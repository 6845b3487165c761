"""A turbine's latest rows, which wait in one narrow record until they are folded into its channels' blocks.

A small push then rewrites that record, and not a block of each channel. Every row of a tail is later than all blocks,
and each of its channels has a block.
"""

import json
import struct
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from sqlalchemy import Connection, bindparam, delete, func, select

from engine.base.arrays import FIRST_US, Floats, Ints
from service.fleet.history import Channel
from service.storage.plain_sql import run_for_each
from service.storage.schema import blocks, tails

TAIL_ROWS = 64
_MOST_BYTES = 2**15
_OWN = select(tails).where(tails.c.turbine_id == bindparam("turbine"))
_SAVE = (
    "INSERT INTO tails (turbine_id, channels, last_us, room, data) VALUES (?, ?, ?, ?, ?) ON CONFLICT (turbine_id) DO "
    "UPDATE SET channels = excluded.channels, last_us = excluded.last_us, room = excluded.room, data = excluded.data"
)


@lru_cache(maxsize=256)
def _names(listed: str) -> tuple[str, ...]:
    return tuple(json.loads(listed))


@dataclass(slots=True)
class Tail:
    turbine_id: int
    listed: str
    """All of the turbine's stored channels, as JSON."""
    last_us: int
    """The time of the turbine's latest sample, here or in a block."""
    room: int
    """The number of rows that may still come before the next fold."""
    data: bytes
    """Rows of 8-byte floats: the time, and then each channel's value, or NaN."""

    @property
    def channels(self) -> tuple[str, ...]:
        return _names(self.listed)

    def rows(self) -> tuple[Ints, dict[str, Floats]]:
        times_us, *columns = np.frombuffer(self.data, "<f8").reshape(-1, 1 + len(self.channels)).T
        return times_us.astype(np.int64), dict(zip(self.channels, columns, strict=True))

    def samples(self) -> dict[str, tuple[Ints, Floats]]:
        """Gives the times and values of each channel that has any."""
        times_us, columns = self.rows()
        known = {name: ~np.isnan(values) for name, values in columns.items()}
        return {name: (times_us[own], columns[name][own]) for name, own in known.items() if own.any()}

    def append(self, connection: Connection, words: Sequence[float], rows: int, last_us: int) -> None:
        self.data += struct.pack(f"<{len(words)}d", *words)
        self.room, self.last_us = self.room - rows, last_us
        if self.room <= 0 or len(self.data) > _MOST_BYTES:
            self.fold(connection)
            self.room = TAIL_ROWS

    def fold(self, connection: Connection) -> None:
        """Moves the rows into the blocks. The tail must then be saved."""
        if self.data:
            for name, (times_us, values) in self.samples().items():
                Channel(connection, self.turbine_id, name).merge(times_us, values, replace=False)
            self.data = b""

    def note_blocks(self, last_us: Mapping[str, int]) -> None:
        """Takes note that these channels' blocks have samples up to these times. The tail must be empty."""
        self.listed = json.dumps(sorted({*self.channels, *last_us}))
        self.last_us = max([self.last_us, *last_us.values()])


def new_tail(connection: Connection, turbine_id: int) -> Tail:
    # Turbines that push in step would all fold at once, if their first tails had the same room.
    tail = Tail(turbine_id, "[]", FIRST_US - 1, 1 + turbine_id % TAIL_ROWS, b"")
    ends = select(blocks.c.channel, func.max(blocks.c.last_us)).where(blocks.c.turbine_id == turbine_id)
    tail.note_blocks(dict(connection.execute(ends.group_by(blocks.c.channel)).all()))
    return tail


def tail_of(connection: Connection, turbine_id: int) -> Tail | None:
    row = connection.execute(_OWN, {"turbine": turbine_id}).first()
    return Tail(*row) if row else None


def save(connection: Connection, changed: Iterable[Tail]) -> None:
    run_for_each(connection, _SAVE, [(t.turbine_id, t.listed, t.last_us, t.room, t.data) for t in changed])


def fold_now(connection: Connection, turbine_id: int) -> None:
    """Brings all of a turbine's samples into its blocks."""
    if (tail := tail_of(connection, turbine_id)) and tail.data:
        tail.fold(connection)
        save(connection, [tail])


def drop(connection: Connection, turbine_id: int) -> None:
    """Folds and removes a turbine's tail, before samples are erased. Its next push makes a new one."""
    fold_now(connection, turbine_id)
    connection.execute(delete(tails).where(tails.c.turbine_id == turbine_id))
