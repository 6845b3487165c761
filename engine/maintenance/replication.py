"""Setting up and running one life of a farm."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.power_curves import shares
from engine.base.sharding import stream
from engine.maintenance.kernel import event_loop, state
from engine.maintenance.kernel.state import NEVER, World
from engine.maintenance.kernel.weather_windows import calm_spells, cumulative_energy
from engine.maintenance.layout import UNLIMITED, Layout, records, table, vessel_order
from engine.maintenance.request import Farm
from engine.maintenance.weather import HOURS_PER_YEAR, Series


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


def _rate_factor(cov: float, seed: int, *place: int) -> float:
    """Draw the factor on an uncertain rate, from a gamma distribution with the mean 1."""
    return max(float(stream(seed, *place).gamma(cov**-2, cov**2)), 1e-100) if cov > 1e-9 else 1.0


def _with_drawn_rates(layout: Layout, seed: int) -> tuple[Any, Any]:
    """The tables of tasks and outages, with one replication's rates."""
    farm, tasks, outages = layout.farm, layout.tasks.copy(), layout.outages.copy()
    factors = np.array([_rate_factor(task.rate_cov, seed, 0, k) for k, task in enumerate(farm.tasks)])
    tasks["scale_h"] /= factors[layout.requested]
    outages["interval_h"] /= [_rate_factor(outage.rate_cov, seed, 1, g) for g, outage in enumerate(farm.outages)]
    return tasks, outages


def _settings(layout: Layout, series: Series, seed: int, parties: int) -> dict[str, Any]:
    """The kernel's record of the farm, with the slots of its event queue."""
    farm, tasks, vessels, count = layout.farm, layout.tasks, layout.vessels, layout.farm.turbine.count
    places = 1 + int(tasks["place"].max(initial=0))
    # Services by vessel never wait for a spare part, so with only those a rotor's orders can share one slot.
    own_slots = ((tasks["place"] > 0) & ((tasks["part"] >= 0) | (tasks["vessel"] < 0))).any()
    sizes = {
        "crew_slot": count,
        "unit_slot": 2 * count * vessels.size,
        "order_slot": vessels["count"].sum(),
        "service_slot": count * farm.turbine.rotors * (places if own_slots else 1),
        "outage_slot": count * (places - 1),
        "wake_slot": layout.outages.size,
    }
    slots = int(sum(sizes.values())) + vessels.size
    return {
        "end": farm.years * HOURS_PER_YEAR,
        "step_h": series.step_h,
        "shift_start": farm.shift.start_hour - series.start_hour,
        "shift_h": farm.shift.hours,
        "weekday": series.weekday,
        "low_wind_h": farm.turbine.low_wind_wait_hours,
        "hourly_wage": farm.costs.technician_per_hour,
        "rotors": farm.turbine.rotors,
        "threshold": farm.turbine.threshold,
        "technicians": farm.technicians or UNLIMITED,
        "seed": seed,
        "derates": any(0 < task.remaining_power < 1 for task in farm.tasks),
        "orders_per_rotor": places,
        "orders_per_slot": 1 if own_slots else places,
        "free_party": parties - 1,
        "leaves": 1 << (slots - 1).bit_length(),
        **dict(zip(sizes, np.cumsum(list(sizes.values())), strict=True)),
    }


def build(layout: Layout, conditions: Conditions, seed: int, log_size: int = 0) -> World:
    """Build the kernel's state for the start of a replication."""
    farm, vessels, count = layout.farm, layout.vessels.copy(), layout.farm.turbine.count
    tasks, outages = _with_drawn_rates(layout, seed)
    spells = [conditions.spells[name] for name in vessel_order(farm)]
    sizes = np.array([len(own) for own in spells], dtype=np.int64)
    vessels["end_spell"] = sizes.cumsum()
    vessels["first_spell"] = vessels["end_spell"] - sizes
    vessels["spell"] = vessels["first_spell"] + [len(own) > 1 and own[1, 0] == 0 for own in spells]
    kinds = np.repeat(np.arange(vessels.size), vessels["count"])
    unit_states = np.where(vessels["on_call"][kinds], state.READY, state.ASHORE)

    rotors, crews, lives = count * farm.turbine.rotors, 2 * count * vessels.size, layout.task_of_life.size
    parties = 4 * count * int(vessels["shuttles"].sum())
    settings = _settings(layout, conditions.series, seed, parties)
    crew_turbines, crew_vessels = np.divmod(np.arange(crews) // 2, max(vessels.size, 1))
    owners = np.repeat(np.arange(count), farm.turbine.rotors * settings["orders_per_rotor"])
    return World(
        farm=table(state.FARM, [settings]),
        tasks=tasks,
        vessels=vessels,
        units=records(state.UNIT, kinds.size, vessel=kinds, until=NEVER, state=unit_states, party=-1),
        parties=records(state.PARTY, parties, next=np.arange(parties) - 1),
        turbines=records(state.TURBINE, count),
        rotors=records(state.ROTOR, rotors),
        outages=outages,
        crews=records(state.CREW, crews, hold_limit=NEVER, turbine=crew_turbines, vessel=crew_vessels),
        orders=records(state.ORDER, owners.size, state=state.IDLE, turbine=owners),
        years=records(state.YEAR, math.ceil(farm.years)),
        log=records(state.LOG, log_size),
        waiting=np.zeros((crews, tasks.size), dtype=np.int64),
        fails_at=np.empty(rotors),
        due_h=np.empty((rotors, lives)),
        draws=np.zeros((rotors, lives), dtype=np.int64),
        task_of_life=layout.task_of_life,
        age_h=layout.age_h,
        observed_h=layout.observed_h,
        stopped_by=layout.stopped_by,
        working_h=np.array(farm.shift.working_hours),
        downtime=np.zeros((tasks.size, len(state.CAUSES))),
        energy=conditions.energy,
        spells=np.concatenate([np.empty((0, 2)), *spells]),
        calm_before=np.empty((tasks.size, sizes.max(initial=0))),
        due=np.full(2 * settings["leaves"], NEVER),
        winner=np.zeros(2 * settings["leaves"], dtype=np.int64),
    )


def simulate_life(layout: Layout, conditions: Conditions, seed: int, log_size: int = 0) -> World:
    """Simulate one life of a farm, and return the kernel's state at its end."""
    event_loop.run(state := build(layout, conditions, seed, log_size))
    return state


def refuse_without_windows(farm: Farm, series: Series) -> None:
    """Refuse a task for whose trip the weather never has a window.

    It works on plain arrays, so that a request can be checked without compiling the kernels.
    """
    for path, task in farm.work:
        if task.vessel is None:
            continue
        vessel = farm.vessels[task.vessel]
        calm = (series.wind <= (vessel.max_wind_speed_m_s or NEVER)) & (
            series.wave <= (vessel.max_wave_height_m or NEVER)
        )
        if calm.all():
            continue
        window_h = vessel.least_window_h(task, farm.shift)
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
            raise AnalysisError(message, *path, "vessel", code="never_repaired")
