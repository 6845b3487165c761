"""Spikes: up to three readings that jump further than the quantity can, after which the signal comes back."""

import math
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.jit import kernel
from engine.base.model import Model

NEVER = 2**62
_LONGEST = 3
_NAMED = 3
_NEAR_US = 4 * 3600e6


class SpikeLimits(NamedTuple):
    """A jump must pass `least_jump`, and one of three tests. All are in the quantity's unit."""

    least_jump: float = 0.0
    lowest: float = -math.inf
    highest: float = math.inf
    """First test: it leaves what the quantity can be."""
    longest_jump: float = math.inf
    """Second test: the quantity cannot go this far and back within hours."""
    spans: float = math.inf
    steps: float = 0.0
    learning_s: float = 0.0
    """Third test, after this much history: it leaves the range seen so far by `spans` times that range's width, and
    is `steps` times the mean change between readings."""
    stops: bool = False
    """Zero belongs to that range from the start."""


@kernel
def _find_spikes(times_us: Ints, values: Floats, limits: Floats, seen: Floats, cleared_us: Ints) -> int:
    """Updates `seen`, and moves a reading's `cleared_us` to when it proved sound, or to `NEVER` for a spike.

    Returns how many readings are decided; the rest wait for later ones.
    """
    least_jump, lowest, highest, longest_jump, spans, steps, learning_s, stops = limits
    count, first_us, last_us, last, low, high, travelled, moves = seen
    if stops:
        low = min(low, 0.0)
    i = 0
    while i < values.size:
        value = values[i]
        jump, impossible = abs(value - last), value < lowest or value > highest
        suspect = impossible
        if count > 0:
            margin = (high - low) * (spans if count >= 200 else 7.0 * spans)
            learnt = count >= 20 and high > low and times_us[i] - first_us >= 1e6 * learning_s
            unheard_of = learnt and (value > high + margin or value < low - margin) and jump * moves > steps * travelled
            sudden = jump > longest_jump and times_us[i] - last_us < _NEAR_US
            suspect = jump > least_jump and lowest <= last <= highest and (impossible or unheard_of or sudden)
        if suspect:
            back, end = i + 1, min(i + _LONGEST + 1, values.size)
            while back < end:
                if count > 0 and abs(values[back] - last) < 0.5 * jump:
                    break
                if count == 0 and lowest <= values[back] <= highest and abs(values[back] - value) > least_jump:
                    break
                back += 1
            if back < end:
                cleared_us[i:back] = NEVER
                i = back
                continue
            if i + _LONGEST >= values.size:
                break
            if count > 0:
                cleared_us[i : i + _LONGEST] = times_us[i + _LONGEST]
        if count == 0:
            first_us = times_us[i]
        elif jump > 0.0 and not impossible and lowest <= last <= highest:
            travelled, moves = travelled + jump, moves + 1.0
        if not impossible:
            low, high = min(low, value), max(high, value)
        count, last_us, last = count + 1.0, times_us[i], value
        i += 1
    seen[0], seen[1], seen[2], seen[3] = count, first_us, last_us, last
    seen[4], seen[5], seen[6], seen[7] = low, high, travelled, moves
    return i


class SpikeFilter(Model):
    """What is remembered of one channel. Times are microseconds since 1970."""

    seen: tuple[float, ...] = (0, 0, 0, 0, 1e300, -1e300, 0, 0)
    """The kernel's own."""
    waiting: tuple[tuple[int, float], ...] = ()
    """The latest readings, if they jumped and nothing later tells yet whether they are spikes."""
    count: int = 0
    first: tuple[tuple[int, float], ...] = ()
    """The first few spikes, each with its time."""

    def plus(self, limits: SpikeLimits, times_us: Ints, values: Floats) -> tuple["SpikeFilter", list[tuple[int, int]]]:
        """The state after more readings, and for each reading in doubt its time and when it proved sound."""
        if self.waiting:
            earlier_us, earlier = zip(*self.waiting, strict=True)
            times_us, values = np.concatenate([earlier_us, times_us]), np.concatenate([earlier, values])
        seen, cleared_us = np.array(self.seen, dtype=np.float64), times_us.copy()
        decided = _find_spikes(times_us, values, np.array(limits, dtype=np.float64), seen, cleared_us)
        spiky, doubted = cleared_us == NEVER, cleared_us > times_us
        found_us = times_us[spiky]
        named = zip(found_us[:_NAMED].tolist(), values[spiky][:_NAMED].tolist(), strict=True)
        after = SpikeFilter(
            seen=seen.tolist(),
            waiting=tuple(zip(times_us[decided:].tolist(), values[decided:].tolist(), strict=True)),
            count=self.count + found_us.size,
            first=(*self.first, *named)[:_NAMED],
        )
        return after, list(zip(times_us[doubted].tolist(), cleared_us[doubted].tolist(), strict=True))

    @property
    def presumed(self) -> tuple[tuple[int, float], ...]:
        """The waiting readings count as spikes until later ones confirm them, unless there is no other reading."""
        return self.waiting if self.seen[0] else ()
