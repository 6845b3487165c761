"""The kernels of `JointAdvance`. They do to a packed state what `WearingPart.advance` does, and to the same bits.

They take only uneventful rows. A component that meets anything else is passed over, and is left to `advance`.
"""

import math

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.jit import kernel
from engine.base.sentinel_values import CANDIDATES, HUGE
from engine.fatigue.rainflow_counting import PADDING, count_into
from engine.monitoring import packed_state as at
from engine.monitoring.coverage import CLASSES_PER_OCTAVE, GAP, MONTH_US, RUN
from engine.monitoring.guards.frozen_signals import KEPT, find_frozen
from engine.monitoring.guards.screening import MAX_HELD
from engine.monitoring.guards.spikes import find_spikes
from engine.monitoring.guards.unit_checks import has_fahrenheit_steps

FACTOR, OFFSET, LEAST, MOST, FLOOR, MAX_GAP_US, LONGEST_STAY_US, RATING = range(8)
"""The places among a component's settings. The edges of its unit check follow, if it has one."""
RANGE, MEAN, COUNT, DURATION_S, END_US = range(5)
"""The rows of the table of cycles."""
END, SETTLED_CYCLES, ALL_CYCLES = range(3)
"""The columns of the marks: where a component's array ends, and its cycles. One that was passed over has no length."""
SAMPLES, SERVED_FROM_US, LAST_US, MONITORED_S, DOUBTED, DAMAGE = range(6)
"""The rows of the table of figures."""
_EDGES = RATING + 1

_Index = int | np.int64
"""A plain 0 would make numba compile a kernel once more, for that constant."""


@kernel
def _copy(source: Floats, start: _Index, size: _Index, target: Floats, to: _Index) -> None:
    """A loop, as numba takes seconds to compile the assignment of a slice."""
    for i in range(size):
        target[to + i] = source[start + i]


@kernel
def _tally_bands(state: Floats, times_us: Ints, values: Floats, settings: Floats) -> bool:
    """Add readings to the unit check. Only one above the lowest band can raise a doubt."""
    for i in range(values.size):
        length, before = times_us[i] - state[at.LAST_US], state[at.LAST_INTERVAL_US]
        if values[i] != state[at.LAST_VALUE]:
            if times_us[i] // MONTH_US != int(state[at.BANDS_FROM_US]) // MONTH_US:
                return False
            band, stay = 0, before if before > 0 and length > GAP * before else length
            for edge in range(_EDGES, settings.size):
                band += settings[edge] < values[i] / settings[RATING]
            state[at.MONTH_BANDS + band] += 1
            state[at.WHOLE_BANDS + band] += 1
            state[at.BANDS_MONTH_US] += stay
            state[at.BANDS_WHOLE_US] += stay
            state[at.BANDS_TO_US] = times_us[i]
            if band:
                state[at.DOUBTED] = 1.0
        state[at.LAST_US], state[at.LAST_VALUE], state[at.LAST_INTERVAL_US] = times_us[i], values[i], length
    return True


@kernel
def _screen(state: Floats, times_us: Ints, values: Floats, spikes: Floats, frozen: Floats) -> float:
    """Pass readings through the guards. Returns from when on they are undecided, or NaN if a guard finds anything."""
    seen, run, size = state[at.SPIKES : at.FROZEN], state[at.FROZEN : at.LAST_US], values.size
    cleared_us, void_from_us, shifted, was_frozen = np.empty(size, np.int64), np.empty(size), seen[9], run[9]
    for i in range(size):
        cleared_us[i], void_from_us[i] = times_us[i], KEPT
    if find_spikes(times_us, values, spikes, seen, cleared_us) < size or seen[9] != shifted or was_frozen:
        return np.nan
    if find_frozen(times_us, values, frozen, run, np.full(1, KEPT), void_from_us) < KEPT or run[9]:
        return np.nan
    if has_fahrenheit_steps(run[1], run[6], run[8]):
        state[at.DOUBTED] = 1.0
    for i in range(size):
        if cleared_us[i] != times_us[i] or void_from_us[i] < KEPT:
            return np.nan
    at_rest = frozen[4] <= run[1] <= frozen[5] and frozen[6] == math.inf
    return KEPT if at_rest or not run[8] else float(run[2])


@kernel
def _tally_interval(state: Floats, length: float, settings: Floats) -> bool:
    """Add an interval to its class, and to the latest month's monitored time; False if it needs a new class."""
    key, place = np.rint(np.log2(length) * CLASSES_PER_OCTAVE), at.HEAD
    months_at, before = at.HEAD + at.CLASS_SIZE * int(state[at.CLASSES]), state[at.RECENT + RUN - 1]
    while place < months_at and state[place] != key:
        place += at.CLASS_SIZE
    if place == months_at:
        return False
    sound, stay = True, before if length > GAP * before else length
    for k in range(at.RECENT, at.RECENT + RUN):
        sound = sound and abs(length - state[k]) * 20 <= length
        state[k] = state[k + 1] if k < at.RECENT + RUN - 1 else length
    if settings[MAX_GAP_US]:
        sound, stay = length <= settings[MAX_GAP_US], min(length, settings[LONGEST_STAY_US])
    state[place + 1] += 1
    state[place + 2] += length
    state[place + 3] += sound
    state[place + 4] += sound * length
    state[months_at + 2 * int(state[at.MONTHS]) - 1] += stay
    state[at.MONITORED_US] += stay
    return True


@kernel
def _residue_at(state: Floats) -> int:
    return at.HEAD + at.CLASS_SIZE * int(state[at.CLASSES]) + 2 * int(state[at.MONTHS])


@kernel
def _count(state: Floats, rows: Floats, settings: Floats, cycles: Floats, filled: _Index) -> _Index:
    """Count rows, as pairs of a time and a load. Returns up to where the closed cycles fill `cycles`, or -1."""
    residue_at, kept = _residue_at(state), int(state[at.RESIDUE])
    size, pairs = kept + rows.size // 2, state[residue_at:]
    _copy(rows, 0, rows.size, pairs, 2 * kept)
    series = np.empty(size)
    for i in range(size):
        series[i] = load = pairs[2 * i + 1]
        if i < kept:
            continue
        plain = settings[FLOOR] < load and abs(load) < HUGE
        for candidate in CANDIDATES:
            plain &= load != candidate
        if not plain or int(pairs[2 * i]) // MONTH_US != state[at.LAST_MONTH]:
            return -1
        if not _tally_interval(state, pairs[2 * i] - pairs[2 * i - 2], settings):
            return -1
        state[at.LOW], state[at.HIGH] = min(state[at.LOW], load), max(state[at.HIGH], load)
    starts, ends, places = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size + PADDING, np.int64)
    ranges, means, counts = np.empty(size), np.empty(size), np.empty(size)
    closed, height = count_into(series, ranges, means, counts, starts, ends, places)
    for k in range(closed):
        to, end_us = filled + k, pairs[2 * ends[k]]
        cycles[RANGE, to], cycles[MEAN, to], cycles[COUNT, to], cycles[END_US, to] = (
            ranges[k],
            means[k],
            counts[k],
            end_us,
        )
        cycles[DURATION_S, to] = (end_us - pairs[2 * starts[k]]) / 1e6
        state[at.CYCLES] += counts[k]
    for k in range(height):
        pairs[2 * k], pairs[2 * k + 1] = pairs[2 * places[PADDING + k]], series[places[PADDING + k]]
    state[at.SAMPLES] += size - kept
    state[at.OTHERS] += size - kept
    state[at.RESIDUE] = height
    return filled + closed


@kernel
def _monitored_s(state: Floats, max_gap_us: float) -> float:
    """As `Intervals.monitored_s`."""
    end, remaining, median, monitored = at.HEAD + at.CLASS_SIZE * int(state[at.CLASSES]), 0.0, 0.0, 0.0
    for place in range(at.HEAD, end, at.CLASS_SIZE):
        remaining += state[place + 1] / 2
    for place in range(at.HEAD, end, at.CLASS_SIZE):
        if remaining > 0:
            median, remaining = state[place + 2] / state[place + 1], remaining - state[place + 1]
    credit = min(median, max_gap_us) if max_gap_us else median
    for place in range(at.HEAD, end, at.CLASS_SIZE):
        count, total = state[place + 1], state[place + 2]
        regular = not max_gap_us and total / count <= GAP * median
        monitored += total if regular else state[place + 4] + (count - state[place + 3]) * credit
    return monitored / 1e6


@kernel
def advance_all(
    before: Floats,
    sizes: Ints,
    times_us: Ints,
    raw: Floats,
    row_counts: Ints,
    settings: Floats,
    spikes: Floats,
    frozen: Floats,
    after: Floats,
    cycles: Floats,
    marks: Ints,
    figures: Floats,
) -> None:
    """Advance the states that follow each other in `before` by their rows, into `after`.

    The damage is still to be added, from the `cycles`: each component's settled ones, then those that count for now.
    """
    filled: _Index = np.int64(0)
    old_end = row_end = end = np.int64(0)
    for part in range(sizes.size):
        marks[part, END], marks[part, SETTLED_CYCLES], marks[part, ALL_CYCLES] = end, filled, filled
        size, added = sizes[part], row_counts[part]
        old_end, row_end = old_end + size, row_end + added
        state, own_us = after[end:], times_us[row_end - added : row_end]
        held = int(before[old_end - size + at.HELD])
        _copy(before, old_end - size, size - 2 * held, state, np.int64(0))
        rows, values, usable = np.empty(2 * (held + added)), np.empty(added), own_us[0] > state[at.SEEN_US]
        _copy(before, old_end - 2 * held, 2 * held, rows, np.int64(0))
        for i in range(added):
            value = raw[row_end - added + i]
            usable &= settings[LEAST] <= value <= settings[MOST]
            if settings[FACTOR] != 1 or settings[OFFSET] != 0:
                value = value * settings[FACTOR] + settings[OFFSET]
            rows[2 * (held + i)], rows[2 * (held + i) + 1], values[i] = own_us[i], value, value
        if not usable or (settings.size > _EDGES and not _tally_bands(state, own_us, values, settings)):
            continue
        undecided_us, cut = _screen(state, own_us, values, spikes, frozen), max(held + added - MAX_HELD, 0)
        while cut < held + added and rows[2 * cut] < undecided_us:
            cut += 1
        settled = _count(state, rows[: 2 * cut], settings, cycles, filled) if undecided_us == undecided_us else -1
        if settled < 0:
            continue
        held, residue_at = held + added - cut, _residue_at(state)
        held_at, counted, closed = residue_at + 2 * int(state[at.RESIDUE]), state, settled
        if held:
            counted = np.empty(held_at + 2 * held)
            _copy(state, np.int64(0), held_at, counted, np.int64(0))
            closed = _count(counted, rows[2 * cut :], settings, cycles, settled)
            if closed < 0:
                continue
        _copy(rows, 2 * cut, 2 * held, state, held_at)
        state[at.HELD], state[at.SEEN_US] = held, own_us[added - 1]
        for k in range(residue_at, residue_at + 2 * int(counted[at.RESIDUE]) - 2, 2):
            first, second = counted[k + 1], counted[k + 3]
            cycles[RANGE, closed], cycles[MEAN, closed] = abs(second - first), 0.5 * (second + first)
            cycles[COUNT, closed], cycles[DURATION_S, closed] = 0.5, (counted[k + 2] - counted[k]) / 1e6
            closed += 1
        end, filled = end + held_at + 2 * held, closed
        marks[part, END], marks[part, SETTLED_CYCLES], marks[part, ALL_CYCLES] = end, settled, filled
        figures[SAMPLES, part], figures[SERVED_FROM_US, part] = counted[at.SAMPLES], state[at.SERVED_FROM_US]
        figures[LAST_US, part], figures[DOUBTED, part] = state[at.SEEN_US], state[at.DOUBTED]
        figures[MONITORED_S, part] = _monitored_s(counted, settings[MAX_GAP_US])


@kernel
def add_damage(after: Floats, marks: Ints, ends_us: Floats, damage: Floats, outside: Floats, totals: Floats) -> None:
    """Add the settled cycles' damage to each state, one by one, and note its total with the other cycles."""
    start = first = 0
    for part in range(totals.size):
        if marks[part, END] == start:
            continue
        state = after[start:]
        months_at, months = at.HEAD + at.CLASS_SIZE * int(state[at.CLASSES]), int(state[at.MONTHS])
        for k in range(first, marks[part, SETTLED_CYCLES]):
            state[at.DAMAGE] += damage[k]
            state[at.EXTRAPOLATED] += outside[k]
            month = int(ends_us[k]) // MONTH_US - int(state[at.LAST_MONTH]) + months - 1
            if month >= 0:
                state[months_at + month] += damage[k]
        totals[part] = state[at.DAMAGE]
        for k in range(marks[part, SETTLED_CYCLES], marks[part, ALL_CYCLES]):
            totals[part] += damage[k]
        start, first = marks[part, END], marks[part, ALL_CYCLES]
