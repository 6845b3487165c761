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
    """The limits of the spike guard, in the quantity's unit. A jump must pass `least_jump` and one of three tests."""

    least_jump: float = 0.0
    lowest: float = -math.inf
    highest: float = math.inf
    """First test: it leaves what the quantity can be."""
    longest_jump: float = math.inf
    """Second test: the quantity cannot go this far and back within hours, and it is five mean changes."""
    spans: float = math.inf
    steps: float = 0.0
    learning_s: float = 0.0
    """Third test: it leaves the range seen so far by `spans` times that range's width, and is `steps` times the mean
    change between readings. Before `learning_s` of history it must also be thrice the least jump."""
    stops: bool = False
    """Whether zero belongs to the range seen so far from the start."""
    temperature: bool = False
    """Whether an impossible value, or a dropout to zero, is left out however long it lasts; and whether a lasting jump
    hints at another unit."""


@kernel
def _comes_back(values: Floats, i: int, last: float, limits: Floats) -> int:
    """Where the signal is back after a jump at `i`, or -1. Before the first reading, `last` is NaN."""
    least_jump, lowest, highest = limits[0], limits[1], limits[2]
    if last == last:
        for back in range(i + 1, min(i + _LONGEST + 1, values.size)):
            if abs(values[back] - last) < 0.5 * abs(values[i] - last):
                return back
    elif i + _LONGEST < values.size and lowest <= values[i + 1] <= highest:
        jump, later = abs(values[i] - values[i + 1]), values[i + 1 : i + _LONGEST + 1]
        if jump > least_jump and not lowest <= values[i] <= highest:
            return i + 1
        if jump > 3.0 * least_jump and later.max() - later.min() < 0.1 * jump:
            return i + 1
    return -1


@kernel
def find_spikes(times_us: Ints, values: Floats, limits: Floats, seen: Floats, cleared_us: Ints) -> int:
    """Find spikes: update `seen`, and move a reading's `cleared_us` to when it proved sound, or to `NEVER`.

    Returns how many readings are decided; the rest wait for later ones.
    """
    least_jump, lowest, highest, longest_jump, spans, steps, learning_s, stops, temperature = limits
    count, first_us, last_us, last, low, high, travelled, moves, spikes = seen[:9]
    if stops:
        low = min(low, 0.0)
    i = 0
    while i < values.size:
        value = values[i]
        jump, impossible = abs(value - last), value < lowest or value > highest
        suspect, shifted = least_jump > 0 and (impossible or temperature > 0), False
        if count > 0:
            margin = (high - low) * (spans if count >= 200 else 7.0 * spans)
            steep, near = jump * moves > steps * travelled, times_us[i] - last_us < _NEAR_US
            if temperature and value == 0.0 and jump > least_jump and steep and near and count >= 100:
                cleared_us[i], last_us = NEVER, times_us[i]  # a logger that writes zero for no reading
                i += 1
                continue
            learnt = times_us[i] - first_us >= 1e6 * learning_s or jump > 3.0 * least_jump
            rare = count >= 8 and high > low and 50 * spikes < count + 250  # frequent pulses are the load itself
            unheard_of = learnt and rare and steep and (value > high + margin or value < low - margin)
            sudden = near and jump > (max(longest_jump, 5.0 * travelled / moves) if moves >= 30 else 2.0 * longest_jump)
            # A cold start can look like a change to Fahrenheit, but stays within the values seen so far.
            scaled = value > high and abs(1.8 * last + 32 - value) < 12
            scaled |= last > 100 and abs(1.8 * value + 32 - last) < 12
            shifted = (
                temperature > 0
                and near
                and steep
                and count >= 100
                and (scaled or value > 150 or (sudden and value > last))
            )
            suspect = (
                jump > least_jump and lowest <= last <= highest and (impossible or unheard_of or sudden or shifted)
            )
            back = i + 1 if impossible and temperature else _comes_back(values, i, last, limits) if suspect else -1
            spiky = back > 0 and (impossible or unheard_of or sudden)
        else:
            back = _comes_back(values, i, np.nan, limits) if suspect else -1
            spiky = back > 0
        if suspect and spiky:
            cleared_us[i:back] = NEVER
            i, spikes = back, spikes + (not impossible)
            continue
        if suspect and back < 0:
            if i + _LONGEST >= values.size:
                break
            if count > 0:
                cleared_us[i : i + _LONGEST] = times_us[i + _LONGEST]
            if shifted and not seen[9]:
                seen[9], seen[10], seen[11], seen[12] = 1.0, times_us[i], last, value
        if count == 0:
            first_us = times_us[i]
        elif jump > 0.0 and not impossible and lowest <= last <= highest:
            travelled, moves = travelled + jump, moves + 1.0
        if not impossible:
            low, high = min(low, value), max(high, value)
        count, last_us, last = count + 1.0, times_us[i], value
        i += 1
    seen[0], seen[1], seen[2], seen[3], seen[4] = count, first_us, last_us, last, low
    seen[5], seen[6], seen[7], seen[8] = high, travelled, moves, spikes
    return i


class SpikeFilter(Model):
    """The state of the spike guard for one channel. Times are microseconds since 1970."""

    seen: tuple[float, ...] = (0, 0, 0, 0, 1e300, -1e300, 0, 0, 0, 0, 0, 0, 0)
    """The running state of `find_spikes`."""
    waiting: tuple[tuple[int, float], ...] = ()
    """The latest readings, if they jumped and nothing later tells yet whether they are spikes."""
    count: int = 0
    first: tuple[tuple[int, float], ...] = ()
    """The first few spikes, each with its time."""

    def plus(self, limits: SpikeLimits, times_us: Ints, values: Floats) -> tuple["SpikeFilter", Ints, Ints]:
        """The state after more readings, the times of those in doubt, and when each proved sound."""
        if self.waiting:
            earlier_us, earlier = zip(*self.waiting, strict=True)
            times_us, values = np.concatenate([earlier_us, times_us]), np.concatenate([earlier, values])
        seen, cleared_us = np.array(self.seen, dtype=np.float64), times_us.copy()
        decided = find_spikes(times_us, values, np.array(limits, dtype=np.float64), seen, cleared_us)
        spiky, doubted = cleared_us == NEVER, cleared_us > times_us
        found_us = times_us[spiky]
        named = zip(found_us[:_NAMED].tolist(), values[spiky][:_NAMED].tolist(), strict=True)
        after = SpikeFilter(
            seen=seen.tolist(),
            waiting=tuple(zip(times_us[decided:].tolist(), values[decided:].tolist(), strict=True)),
            count=self.count + found_us.size,
            first=(*self.first, *named)[:_NAMED],
        )
        return after, times_us[doubted], cleared_us[doubted]

    @property
    def presumed(self) -> tuple[tuple[int, float], ...]:
        """The waiting readings, which count as spikes until later ones confirm them, unless no other exists."""
        return self.waiting if self.seen[0] else ()

    @property
    def level_shift(self) -> tuple[int, float, float] | None:
        """The first jump of a temperature that was far too steep but lasted: its time, and from what to what."""
        return (int(self.seen[10]), self.seen[11], self.seen[12]) if self.seen[9] else None
