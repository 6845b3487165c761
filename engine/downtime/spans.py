"""Sets of time, as spans in order that do not touch. Times are microseconds since 1970."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Bools, Ints
from engine.base.model import SECONDS_PER_YEAR

MINUTE_US = 60_000_000
HOUR_US = 60 * MINUTE_US
DAY_US = 24 * HOUR_US
YEAR_US = SECONDS_PER_YEAR * 1e6


def first_of_runs(start: Ints, end: Ints, gap_us: int) -> Bools:
    """Marks each span, in order of `start`, that begins `gap_us` or more after all before it have ended."""
    first = np.ones(start.size, dtype=np.bool_)
    first[1:] = start[1:] - np.maximum.accumulate(end)[:-1] >= max(gap_us, 1)
    return first


@dataclass(frozen=True)
class Spans:
    """A set of time. Each span holds its start, but not its end."""

    start: Ints
    end: Ints

    @classmethod
    def of(cls, start: Ints, end: Ints, gap_us: int = 0) -> "Spans":
        """The union of any spans, with the gaps of less than `gap_us` closed."""
        order = np.flatnonzero(end > start)
        order = order[np.argsort(start[order], kind="stable")]
        start, end = start[order], end[order]
        firsts = np.flatnonzero(first_of_runs(start, end, gap_us))
        return cls(start[firsts], np.maximum.reduceat(end, firsts) if firsts.size else end)

    @classmethod
    def between(cls, start_us: int, end_us: int) -> "Spans":
        return cls.of(np.array([start_us], dtype=np.int64), np.array([end_us], dtype=np.int64))

    @classmethod
    def union(cls, sets: Sequence["Spans"]) -> "Spans":
        return cls.of(np.concatenate([own.start for own in sets]), np.concatenate([own.end for own in sets]))

    @classmethod
    def where(cls, chosen: Bools, first_us: int, step_us: int) -> "Spans":
        """The chosen steps of a regular grid."""
        edges = first_us + step_us * np.flatnonzero(np.diff(chosen, prepend=False, append=False))
        return cls(edges[::2], edges[1::2])

    def __bool__(self) -> bool:
        return bool(self.start.size)

    def __or__(self, other: "Spans") -> "Spans":
        return Spans.union([self, other])

    def __and__(self, other: "Spans") -> "Spans":
        _, start, end = other.cut(self.start, self.end)
        return Spans(start, end)

    def __sub__(self, other: "Spans") -> "Spans":
        return self & Spans(np.append(-(2**62), other.end), np.append(other.start, 2**62))

    def cut(self, start: Ints, end: Ints) -> tuple[Ints, Ints, Ints]:
        """The pieces of any spans that lie in this set: the index of each piece's span, its start and its end."""
        low, high = self.end.searchsorted(start, "right"), self.start.searchsorted(end)
        counts = np.where(end > start, high - low, 0)
        owner = np.repeat(np.arange(start.size), counts)
        own = np.arange(owner.size) - (counts.cumsum() - counts - low)[owner]
        return owner, np.maximum(start[owner], self.start[own]), np.minimum(end[owner], self.end[own])

    @property
    def total_us(self) -> int:
        return int((self.end - self.start).sum())

    def before(self, times: Ints) -> Ints:
        """The amount of this set before each time, in microseconds."""
        index = self.end.searchsorted(times)
        whole = np.append(0, (self.end - self.start).cumsum())
        return np.asarray(whole[index] + np.maximum(times - np.append(self.start, 2**62)[index], 0))

    def within(self, start: Ints, end: Ints) -> Ints:
        """The amount of this set within each span, in microseconds."""
        return self.before(end) - self.before(start)

    def holds(self, times: Ints) -> Bools:
        return np.asarray(self.start.searchsorted(times, "right") > self.end.searchsorted(times, "right"))


NEVER = Spans.between(0, 0)
