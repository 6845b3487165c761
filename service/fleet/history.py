"""One channel's raw samples, stored in time order as blocks that do not overlap.

The latest samples may still be in the turbine's tail: `aligned_history` reads both.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, bindparam, delete, func, select

from engine.base.arrays import END_US, FIRST_US, Floats, Ints
from service.storage.packing import pack_samples, unpack_samples
from service.storage.plain_sql import run, run_for_each
from service.storage.schema import blocks

BLOCK_SAMPLES = 1024
_BLOCKS_PER_BATCH = 64

# Built once: a push runs these, and building a statement costs more than running it.
_OWN = (blocks.c.turbine_id == bindparam("turbine"), blocks.c.channel == bindparam("name"))
_LAST = "SELECT id, last_us, data FROM blocks WHERE turbine_id = ? AND channel = ? ORDER BY first_us DESC LIMIT 1"
_FIRST_OF_BLOCK_AT = select(func.max(blocks.c.first_us)).where(*_OWN, blocks.c.first_us <= bindparam("start"))
_FROM = (*_OWN, blocks.c.first_us >= func.coalesce(_FIRST_OF_BLOCK_AT.correlate(None).scalar_subquery(), FIRST_US))
_SPAN = (
    select(blocks.c.id, blocks.c.first_us, blocks.c.last_us)
    .where(*_FROM, blocks.c.first_us < bindparam("end"))
    .order_by(blocks.c.first_us)
)
_BATCH = _SPAN.with_only_columns(blocks.c.data).where(blocks.c.last_us >= bindparam("start")).limit(_BLOCKS_PER_BATCH)
_REWRITE = "UPDATE blocks SET first_us = ?, last_us = ?, samples = ?, data = ? WHERE id = ?"
_INSERT = "INSERT INTO blocks (first_us, last_us, samples, data, turbine_id, channel) VALUES (?, ?, ?, ?, ?, ?)"


class _Block(NamedTuple):
    id: int
    last_us: int
    data: bytes


@dataclass
class Merged:
    accepted: int = 0
    duplicates: int = 0
    conflicts: int = 0
    first_conflict_us: int | None = None
    changed_from_us: int | None = None
    appended: bool = False
    """Every sample was later than all that were stored."""

    def conflict(self, times_us: Ints) -> None:
        self.conflicts += times_us.size
        if times_us.size and self.first_conflict_us is None:
            self.first_conflict_us = int(times_us[0])


@dataclass(frozen=True)
class Channel:
    connection: Connection = field(repr=False)
    turbine_id: int
    name: str

    @property
    def _key(self) -> dict[str, object]:
        return {"turbine": self.turbine_id, "name": self.name}

    def _last(self) -> _Block | None:
        return next(map(_Block._make, run(self.connection, _LAST, self.turbine_id, self.name)), None)

    def _load(self, block: int) -> tuple[Ints, Floats]:
        return unpack_samples(self.connection.execute(select(blocks.c.data).where(blocks.c.id == block)).scalar_one())

    def _store(self, block: int | None, times_us: Ints, values: Floats, *, last: bool) -> None:
        """Put samples in the place of `block`. The last block fills up uncompressed, as every fold rewrites it."""
        size = times_us.size
        if last:
            cuts = [*range(0, size, BLOCK_SAMPLES), size]
        else:  # evenly, or each late sample would split off a block of one
            parts = -(-size // BLOCK_SAMPLES)
            cuts = [size * part // max(parts, 1) for part in range(parts + 1)]
        rows = [
            (
                int(times_us[low]),
                int(times_us[high - 1]),
                high - low,
                pack_samples(times_us[low:high], values[low:high], compress=not last or high - low == BLOCK_SAMPLES),
            )
            for low, high in pairwise(cuts)
        ]
        if block is not None and rows:
            run(self.connection, _REWRITE, *rows.pop(0), block)
        elif block is not None:
            self.connection.execute(delete(blocks).where(blocks.c.id == block))
        run_for_each(self.connection, _INSERT, [(*row, self.turbine_id, self.name) for row in rows])

    def merge(self, times_us: Ints, values: Floats, *, replace: bool) -> Merged:
        """Add samples with distinct, ascending times."""
        last = self._last()
        if last is None or last.last_us < times_us[0]:
            merged = Merged(accepted=times_us.size, changed_from_us=int(times_us[0]), appended=True)
            if last is not None:
                old_times, old_values = unpack_samples(last.data)
                times_us, values = np.concatenate([old_times, times_us]), np.concatenate([old_values, values])
            self._store(last.id if last else None, times_us, values, last=True)
            return merged
        span = self.connection.execute(
            _SPAN, {**self._key, "start": int(times_us[0]), "end": int(times_us[-1]) + 1}
        ).all()
        if not span:  # all before the first block, which takes them
            span = self.connection.execute(_SPAN.limit(1), {**self._key, "start": FIRST_US, "end": END_US}).all()
        cuts = [0, *times_us.searchsorted([block.first_us for block in span[1:]]).tolist(), times_us.size]
        merged = Merged()
        for block, (low, high) in zip(span, pairwise(cuts), strict=True):
            if low < high:
                self._merge_block(block.id, times_us[low:high], values[low:high], merged, replace, block.id == last.id)
        return merged

    def _merge_block(
        self, block: int, times_us: Ints, values: Floats, merged: Merged, replace: bool, last: bool
    ) -> None:
        old_times, old_values = self._load(block)
        place = old_times.searchsorted(times_us)
        nearest = place.clip(max=old_times.size - 1)
        new = old_times[nearest] != times_us
        differs = ~new & (old_values[nearest] != values)
        merged.accepted += int(new.sum())
        merged.duplicates += int((~new & ~differs).sum())
        merged.conflict(times_us[differs])
        changed = times_us[new | differs if replace else new]
        if not changed.size:
            return
        if merged.changed_from_us is None:
            merged.changed_from_us = int(changed[0])
        if replace:
            old_values[nearest[differs]] = values[differs]
        joined = np.insert(old_times, place[new], times_us[new]), np.insert(old_values, place[new], values[new])
        self._store(block, *joined, last=last)

    def extent(self) -> tuple[int, int] | None:
        """Gives the times of the first and last samples in the blocks, if there are any."""
        if (last := self._last()) is None:
            return None
        first = select(func.min(blocks.c.first_us)).where(*_OWN)
        return self.connection.execute(first, self._key).scalar_one(), last.last_us

    def scan(self, start_us: int, end_us: int) -> Iterator[tuple[Ints, Floats]]:
        """Yields the samples from `start_us` up to `end_us`, in batches of bounded size."""
        while rows := self.connection.execute(_BATCH, {**self._key, "start": start_us, "end": end_us}).scalars().all():
            times_us, values = (np.concatenate(column) for column in zip(*map(unpack_samples, rows), strict=True))
            first, stop = times_us.searchsorted([start_us, end_us])
            if first < stop:
                yield times_us[first:stop], values[first:stop]
            if len(rows) < _BLOCKS_PER_BATCH:
                return
            start_us = int(times_us[-1]) + 1

    def earliest(self, count: int) -> tuple[Ints, Floats]:
        """Gives the first samples of a channel that has some."""
        pieces: list[tuple[Ints, Floats]] = []
        start_us = FIRST_US
        while sum(times_us.size for times_us, _ in pieces) < count:
            first = self.connection.execute(_BATCH.limit(1), {**self._key, "start": start_us, "end": END_US}).scalar()
            if first is None:
                break
            pieces.append(unpack_samples(first))
            start_us = int(pieces[-1][0][-1]) + 1
        times_us, values = (np.concatenate(column)[:count] for column in zip(*pieces, strict=True))
        return times_us, values

    def erase(self, start_us: int, end_us: int) -> int:
        erased = 0
        for block in self.connection.execute(_SPAN, {**self._key, "start": start_us, "end": end_us}).all():
            times_us, values = self._load(block.id)
            keep = (times_us < start_us) | (times_us >= end_us)
            erased += int((~keep).sum())
            self._store(block.id, times_us[keep], values[keep], last=False)
        return erased
