"""Kernels for the weather: shifts, weather windows, and the energy that the wind offers."""

import math

import numpy as np

from engine.base.arrays import Floats
from engine.base.jit import kernel
from engine.maintenance.kernel.by_reference import inner_kernel
from engine.maintenance.kernel.state import EPS, NEVER, World


@inner_kernel
def energy_until(w: World, hour: float) -> float:
    """A rotor's possible energy from the start until `hour`, in hours at full power."""
    place = min(hour / w.farm[0].step_h, w.energy.size - 1.0)
    step = min(int(place), w.energy.size - 2)
    return float(w.energy[step] + (place - step) * (w.energy[step + 1] - w.energy[step]))


@inner_kernel
def _shift_day(w: World, hour: float) -> int:
    """The number of the day on which the last shift began, or would have on a day off. It is −1 before the first."""
    days: float = (hour - w.farm[0].shift_start + EPS) * (1.0 / 24.0)
    return math.floor(days)


@inner_kernel
def shift_left(w: World, hour: float) -> float:
    """The working hours that are left without a break; none or fewer outside the shift."""
    farm, day = w.farm[0], _shift_day(w, hour)
    return float(w.working_h[np.uint64(day + 7 + farm.weekday) % np.uint64(7)] - (hour - farm.shift_start - 24.0 * day))


@inner_kernel
def departure_from(w: World, k: int, hour: float) -> float:
    """The first time from `hour` on that lies in the shift and has the calm that a trip for task k needs."""
    task = w.tasks[k]
    vessel = w.vessels[task.vessel]
    needed_h = EPS if vessel.continuous else task.window_h - EPS
    for spell in range(vessel.spell, vessel.end_spell):
        start = max(hour, w.spells[spell, 0])
        for _ in range(8):  # a week has every kind of day
            if start + task.window_h > w.spells[spell, 1] + EPS:
                break
            if shift_left(w, start) >= needed_h:
                return float(start)
            start = w.farm[0].shift_start + 24.0 * (_shift_day(w, start) + 1)
    return NEVER


@inner_kernel
def prepare_windows(w: World, k: int) -> None:
    """Add up the hours in which a trip for task k could begin, before each calm spell.

    Work that can be split begins with a short visit if this weather has no window for a long one.
    """
    task, hours = w.tasks[k], (w.energy.size - 1) * w.farm[0].step_h
    vessel = w.vessels[task.vessel]
    if task.least_h < task.window_h and departure_from(w, k, 0.0) + task.window_h > hours:
        task.window_h = task.least_h
    total = 0.0
    for spell in range(vessel.first_spell, vessel.end_spell):
        w.calm_before[k, spell - vessel.first_spell] = total
        total += max(w.spells[spell, 1] - w.spells[spell, 0] - task.window_h, 0.0)


@kernel
def calm_spells(wind: Floats, wave: Floats, max_wind: float, max_wave: float, step_h: float) -> Floats:
    """Find the start and end, in hours, of each spell within a vessel's wind and wave limits.

    The first is an empty one at 0, and one that reaches the end of the series never ends.
    """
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
    """Integrate the power curve over the wind at the hub, `wind * to_hub` in m/s, into hours at full power.

    `power` is a share of the rated power: linear between `speeds`, and 0 outside them.
    """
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
