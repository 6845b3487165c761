"""Setting up and running one life of a farm."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.power_curves import shares
from engine.maintenance.kernel import event_loop, state
from engine.maintenance.kernel.state import NEVER, World
from engine.maintenance.kernel.weather_windows import calm_spells, cumulative_energy
from engine.maintenance.request import Farm, Task, Vessel
from engine.maintenance.weather import HOURS_PER_YEAR, Series

_UNLIMITED = 2**40


def _records(dtype: np.dtype[Any], size: int, **fields: object) -> Any:
    records = np.zeros(size, dtype=dtype)
    for name, value in fields.items():
        records[name] = value
    return records


def _table(dtype: np.dtype[Any], rows: list[dict[str, Any]]) -> Any:
    return _records(dtype, len(rows), **{name: [row[name] for row in rows] for name in rows[0]})


def _vessel_row(vessel: Vessel, crews: int) -> dict[str, Any]:
    on_call = not vessel.mobilisation_days and vessel.charter_days is None
    return {
        "transit_h": vessel.transit_hours,
        "transfer_h": vessel.transfer_hours,
        "mobilise_h": 24 * vessel.mobilisation_days,
        "charter_h": 24 * (vessel.charter_days or NEVER),
        "day_rate": vessel.day_rate,
        "mobilisation_cost": vessel.mobilisation_cost,
        # Without a limit: one out for each crew, and one on its way back.
        "count": vessel.count or 2 * crews,
        "seats": vessel.technicians_carried or _UNLIMITED,
        "continuous": vessel.work == "continuous",
        "batched": not vessel.mobilisation_days if vessel.waits_for_threshold is None else vessel.waits_for_threshold,
        "on_call": on_call,
        "paid_by_day": on_call and vessel.count is None,
        **dict.fromkeys(("head", "tail", "service_head", "service_tail"), -1),
    }


def _task_row(task: Task, vessel: Vessel, index: int, place: int, shift_h: float) -> dict[str, Any]:
    interval = HOURS_PER_YEAR / task.rate if task.rate > 1e-100 else NEVER
    return {
        "scale_h": NEVER if task.scheduled else interval / math.gamma(1 + 1 / task.weibull_shape),
        "inverse_shape": 1 / task.weibull_shape,
        "work_h": task.work_h,
        "lift_h": task.lift_hours or 0.0,
        "lead_h": 24 * task.lead_time_days,
        "window_h": vessel.window_h(task, shift_h),
        "interval_h": interval,
        "first_h": -1.0 if task.first_day is None or interval == NEVER else 24 * task.first_day,
        "material": task.material_cost,
        "next_departure": -1.0,
        "vessel": index,
        "technicians": task.technicians,
        "place": place if task.scheduled else 0,
    }


@dataclass(frozen=True)
class Conditions:
    """A weather series with the energy and calm spells that it gives one farm. The settings of a sweep share it."""

    series: Series
    energy: Floats
    """A rotor's cumulative possible energy at each step of the weather, in hours at full power."""
    spells: dict[str, Floats]

    @classmethod
    def of(cls, farm: Farm, series: Series) -> "Conditions":
        height, hub = farm.weather.wind_height_m, farm.turbine.known_hub_height_m
        to_hub = (hub / height) ** farm.weather.shear_exponent if height and hub else 1.0
        spells = {
            name: calm_spells(
                series.wind,
                series.wave,
                vessel.max_wind_speed_m_s or NEVER,
                vessel.max_wave_height_m or NEVER,
                series.step_h,
            )
            for name, vessel in farm.vessels.items()
        }
        return cls(
            series, cumulative_energy(series.wind, to_hub, *shares(farm.turbine.power_curve), series.step_h), spells
        )


def vessel_order(farm: Farm) -> list[str]:
    """The vessels' names in their order of call on the technicians: the longest mobilisation first."""
    return sorted(farm.vessels, key=lambda name: -farm.vessels[name].mobilisation_days)


def build(farm: Farm, conditions: Conditions, seed: int, log_size: int = 0) -> World:
    """Build the kernel's state for a new farm."""
    names, count, series = vessel_order(farm), farm.turbine.count, conditions.series
    rotors, places = count * farm.turbine.rotors, np.cumsum([task.scheduled for task in farm.tasks]).tolist()
    vessels = _table(state.VESSEL, [_vessel_row(farm.vessels[name], 2 * count) for name in names])
    rows = [
        _task_row(task, farm.vessels[task.vessel], names.index(task.vessel), place, farm.shift.hours)
        for task, place in zip(farm.tasks, places, strict=True)
    ]
    tasks = _table(state.TASK, rows)

    spells = [conditions.spells[name] for name in names]
    sizes = np.array([len(own) for own in spells])
    vessels["end_spell"], vessels["end_unit"] = sizes.cumsum(), vessels["count"].cumsum()
    vessels["spell"] = vessels["first_spell"] = vessels["end_spell"] - sizes
    vessels["first_unit"] = vessels["end_unit"] - vessels["count"]
    vessels["ready"] = vessels["hired"] = vessels["count"] * vessels["on_call"]
    calm_before = np.zeros((tasks.size, sizes.max()))
    for row, task in zip(calm_before, tasks, strict=True):
        own = spells[task["vessel"]][:-1]
        row[1 : len(own) + 1] = np.maximum(own[:, 1] - own[:, 0] - task["window_h"], 0).cumsum()
    kinds = np.repeat(np.arange(vessels.size), vessels["count"])
    units = _records(
        state.UNIT,
        kinds.size,
        vessel=kinds,
        until=NEVER,
        state=np.where(vessels["on_call"][kinds], state.READY, state.ASHORE),
    )

    crews = 2 * count * vessels.size
    pairs, owners = np.arange(crews) // 2, np.repeat(np.arange(count), farm.turbine.rotors * (1 + places[-1]))
    *starts, slots = np.cumsum([count, crews, units.size, rotors, count * places[-1], vessels.size]).tolist()
    leaves = 1 << (slots - 1).bit_length()
    settings = {
        "end": farm.years * HOURS_PER_YEAR,
        "step_h": series.step_h,
        "shift_start": farm.shift.start_hour - series.start_hour,
        "shift_h": farm.shift.hours,
        "low_wind_h": farm.turbine.low_wind_wait_hours,
        "hourly_wage": farm.costs.technician_per_hour,
        "rotors": farm.turbine.rotors,
        "threshold": farm.turbine.threshold,
        "technicians": farm.technicians or _UNLIMITED,
        "seed": seed,
        "orders_per_rotor": 1 + places[-1],
        "leaves": leaves,
        **dict(zip(("crew_slot", "unit_slot", "order_slot", "service_slot", "wake_slot"), starts, strict=True)),
    }
    return World(
        farm=_table(state.FARM, [settings]),
        tasks=tasks,
        vessels=vessels,
        units=units,
        turbines=_records(state.TURBINE, count),
        crews=_records(state.CREW, crews, hold_limit=NEVER, turbine=pairs // vessels.size, vessel=pairs % vessels.size),
        orders=_records(state.ORDER, owners.size, state=state.IDLE, turbine=owners),
        years=_records(state.YEAR, math.ceil(farm.years)),
        log=_records(state.LOG, log_size),
        waiting=np.zeros((crews, tasks.size), dtype=np.int64),
        fails_at=np.empty(rotors),
        life_h=np.empty((rotors, tasks.size)),
        draws=np.zeros((rotors, tasks.size), dtype=np.int64),
        downtime=np.zeros((tasks.size, len(state.CAUSES))),
        energy=conditions.energy,
        spells=np.concatenate(spells),
        calm_before=calm_before,
        due=np.full(2 * leaves, NEVER),
        winner=np.zeros(2 * leaves, dtype=np.int64),
    )


def simulate_life(farm: Farm, conditions: Conditions, seed: int, log_size: int = 0) -> World:
    """Simulate one life of a farm, and return the kernel's state at its end."""
    event_loop.run(state := build(farm, conditions, seed, log_size))
    return state


def refuse_without_windows(farm: Farm, series: Series) -> None:
    """Refuse a task for whose trip the weather never has a window.

    It works on plain arrays, so that a request can be checked without compiling the kernels.
    """
    for index, task in enumerate(farm.tasks):
        vessel = farm.vessels[task.vessel]
        calm = (series.wind <= (vessel.max_wind_speed_m_s or NEVER)) & (
            series.wave <= (vessel.max_wave_height_m or NEVER)
        )
        if calm.all() or not task.rate:
            continue
        window_h = vessel.window_h(task, farm.shift.hours)
        laps = 2 if calm.size * series.step_h < 8760 else 1  # less than a year is repeated end to end
        edges = np.flatnonzero(np.diff(np.tile(calm, laps), prepend=False, append=False)).reshape(-1, 2)
        starts, ends = edges.T * series.step_h
        phase = (starts + series.start_hour - farm.shift.start_hour) % 24
        latest = farm.shift.hours - (state.EPS if vessel.work == "continuous" else window_h - state.EPS)
        leaves = starts + np.where((phase > latest) & (farm.shift.hours < 24), 24 - phase, 0)
        if not (leaves + window_h <= ends + state.EPS).any():
            message = (
                f"{task.name!r} can never be done: "
                f"{task.vessel!r} needs {window_h:g} h within its limits, "
                "starting in the shift, and the weather has no such window (the longest "
                f"calm is {(ends - starts).max(initial=0):g} h)."
            )
            raise AnalysisError(message, "tasks", index, "vessel", code="never_repaired")
