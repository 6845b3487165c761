"""Kernels for time: the agenda of next events, random lives, and weather windows."""

import math

import numpy as np

from engine.base.arrays import Floats
from engine.base.jit import borrowing_kernel, kernel
from engine.maintenance.world import EPS, NEVER, World


@borrowing_kernel
def schedule(w: World, slot: int, hour: float) -> None:
    """Each slot has one next event, so none is ever stale. Of two at the same time, the lower slot's comes first."""
    node = np.uint64(w.farm[0].leaves + slot)
    w.due[node], w.winner[node] = hour, slot
    while node > 1:
        left = node & ~np.uint64(1)
        first = left + np.uint64(w.due[left + np.uint64(1)] < w.due[left])
        node >>= np.uint64(1)
        if w.winner[node] == w.winner[first] and w.due[node] == w.due[first]:
            break
        w.due[node], w.winner[node] = w.due[first], w.winner[first]


@borrowing_kernel
def _mixed(bits: np.uint64, more: int) -> np.uint64:
    """The SplitMix64 finaliser (Steele, Lea and Flood 2014)."""
    bits += np.uint64(more + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@borrowing_kernel
def draw_life(w: World, rotor: int, k: int) -> float:
    """A part's n-th life depends only on the seed, the part and n: every setting of a sweep meets the same lives."""
    farm, task = w.farm[0], w.tasks[k]
    bits = _mixed(
        _mixed(np.uint64(farm.seed), ((rotor // farm.rotors) << 20) + ((rotor % farm.rotors) << 8) + k),
        w.draws[rotor, k],
    )
    w.draws[rotor, k] += 1
    exponential = -math.log((np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52)
    return float(task.scale_h * (exponential if task.inverse_shape == 1.0 else exponential**task.inverse_shape))


@borrowing_kernel
def energy_until(w: World, hour: float) -> float:
    place = min(hour / w.farm[0].step_h, w.energy.size - 1.0)
    step = min(int(place), w.energy.size - 2)
    return float(w.energy[step] + (place - step) * (w.energy[step + 1] - w.energy[step]))


@borrowing_kernel
def into_shift(w: World, hour: float) -> float:
    """Hours since the last shift began."""
    return float((hour - w.farm[0].shift_start + EPS) % 24.0 - EPS)


@borrowing_kernel
def departure_from(w: World, k: int, hour: float) -> float:
    """The first time from `hour` on that lies in the shift and has the calm that a trip for task k needs."""
    farm, task = w.farm[0], w.tasks[k]
    vessel = w.vessels[task.vessel]
    latest = (
        24.0
        if farm.shift_h == 24.0
        else farm.shift_h - EPS
        if vessel.continuous
        else farm.shift_h - task.window_h + EPS
    )
    for spell in range(vessel.spell, vessel.end_spell):
        start = max(hour, w.spells[spell, 0])
        if start + task.window_h > w.spells[spell, 1] + EPS:
            continue
        phase = into_shift(w, start)
        if phase > latest:
            start += 24.0 - phase
        if start + task.window_h <= w.spells[spell, 1] + EPS:
            return float(start)
    return NEVER


@kernel
def calm_spells(wind: Floats, wave: Floats, max_wind: float, max_wave: float, step_h: float) -> Floats:
    """Starts and ends. The first is an empty one at 0, and one that reaches the end of the series never ends."""
    edges = np.empty(wind.size + 5)
    edges[0] = edges[1] = 0.0
    count, was_calm = 2, False
    for i in range(wind.size):
        calm = (wind[i] <= max_wind) & (wave[i] <= max_wave)
        edges[count] = i * step_h
        count += calm != was_calm
        was_calm = calm
    edges[count] = NEVER
    return edges[: count + was_calm].reshape(-1, 2)


@kernel
def cumulative_energy(wind: Floats, to_hub: float, speeds: Floats, power: Floats, step_h: float) -> Floats:
    energy, segments = np.empty(wind.size + 1), np.empty(int(speeds[-1] * 16.0) + 2, dtype=np.int64)
    segment = 0
    for cell in range(segments.size):  # a table of where to start looking, by sixteenths of a m/s
        while segment < speeds.size - 2 and speeds[segment + 1] <= cell / 16.0:
            segment += 1
        segments[cell] = segment
    energy[0] = total = 0.0
    for i in range(wind.size):
        speed = wind[i] * to_hub
        if speeds[0] <= speed <= speeds[-1]:
            j = segments[int(speed * 16.0)]
            while speeds[j + 1] < speed:
                j += 1
            total += (power[j] + (speed - speeds[j]) / (speeds[j + 1] - speeds[j]) * (power[j + 1] - power[j])) * step_h
        energy[i + 1] = total
    return energy
