"""A farm's tasks, vessels and outages as the tables that the kernel reads. They are the same in every replication."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.base.arrays import Bools, Floats, Ints
from engine.maintenance.kernel import state
from engine.maintenance.kernel.state import NEVER
from engine.maintenance.request import Farm
from engine.maintenance.tasks import MAX_TASKS, Duration, Task, mean_interval_h
from engine.maintenance.vessels import Vessel
from engine.maintenance.weather import HOURS_PER_YEAR

UNLIMITED = 2**40


def records(dtype: np.dtype[Any], size: int, **fields: object) -> Any:
    records = np.zeros(size, dtype=dtype)
    for name, value in fields.items():
        records[name] = value
    return records


def table(dtype: np.dtype[Any], rows: list[dict[str, Any]]) -> Any:
    return records(dtype, len(rows), **{name: [row[name] for row in rows] for name in (rows[0] if rows else ())})


def vessel_order(farm: Farm) -> list[str]:
    """The vessels' names in their order of call on the technicians: the longest mobilisation first."""
    return sorted(farm.vessels, key=lambda name: -farm.vessels[name].mobilisation_days)


def _vessel_row(farm: Farm, vessel: Vessel) -> dict[str, Any]:
    # Where nothing is scarce or paid by the hour, it makes no difference when a crew is fetched.
    time_counts = bool(vessel.count or farm.technicians or farm.costs.technician_per_hour)
    return {
        "transit_h": vessel.transit_hours,
        "transfer_h": vessel.transfer_hours,
        "mobilise_h": 24 * vessel.mobilisation_days,
        "charter_h": 24 * (vessel.charter_days or NEVER),
        # An unlimited fleet that is paid all year is priced afterwards, when its size is known.
        "day_rate": vessel.day_rate * (not vessel.paid_for_most_out),
        "mobilisation_cost": vessel.mobilisation_cost,
        # Without a limit: one out for each crew, and one on its way back.
        "count": vessel.count or 4 * farm.turbine.count,
        "unlimited": vessel.count is None,
        "seats": vessel.technicians_carried or UNLIMITED,
        "continuous": vessel.work == "continuous",
        "shuttles": vessel.work == "day_shifts" and not vessel.stays_with_crews and time_counts,
        "batched": vessel.batches,
        "on_call": vessel.at_hand,
        "paid_by_day": vessel.paid_by_trip,
        **dict.fromkeys(("head", "tail", "service_head", "service_tail"), -1),
    }


@dataclass(eq=False)
class _Work:
    """A row of the table of tasks, with its links to other rows."""

    task: Task
    index: int
    """The position of its task in the request."""
    place: int
    is_preventive: bool = False
    is_resumed: bool = False
    links: dict[str, "_Work"] = field(default_factory=dict)


def _resumption(farm: Farm, work: _Work) -> _Work | None:
    """The row that goes on with work that one visit leaves unfinished, if that differs from the row that begins it."""
    task = work.task
    if task.vessel is None:
        return None
    vessel = farm.vessels[task.vessel]
    place = 0 if task.stops_turbine and not task.scheduled else work.place
    differs = place != work.place or vessel.resuming_window_h(task) < vessel.window_h(task, farm.shift)
    if not differs or not (task.varies or vessel.is_split(task, farm.shift) or place != work.place):
        return None
    part = {name: row for name, row in work.links.items() if name == "part"}
    return _Work(task, work.index, place, work.is_preventive, is_resumed=True, links=part)


def _all_work(farm: Farm) -> list[_Work]:
    works, places = list[_Work](), 0
    for index, task in enumerate(farm.tasks):
        runs_on = task.scheduled or task.remaining_power > 0
        places += runs_on
        works.append(work := _Work(task, index, places * runs_on))
        if not task.scheduled:
            work.links["part"] = work
        if replacement := task.replacement:
            places += 1
            work.links["preventive"] = _Work(replacement, index, places, is_preventive=True, links={"part": work})
            works.append(work.links["preventive"])
    for work in list(works):
        if resumed := _resumption(farm, work):
            work.links["resumed"] = resumed
            works.append(resumed)
    return works


def _duration_fields(duration: Duration, observed: list[Floats]) -> dict[str, Any]:
    """The fields from which the kernel draws a duration. Its observed times are added to `observed`."""
    first = sum(times.size for times in observed)
    if duration.observed_hours is not None:
        observed.append(duration.observed_hours)
    return {
        "hours": duration.mean_hours,
        "ln_std": math.sqrt(math.log1p(duration.hours_cov**2)),
        "first_observed": first,
        "observed": 0 if duration.observed_hours is None else duration.observed_hours.size,
    }


def _task_row(farm: Farm, work: _Work) -> dict[str, Any]:
    task, interval = work.task, mean_interval_h(work.task.rate)
    window_h = least_h = 0.0
    if task.vessel:
        vessel = farm.vessels[task.vessel]
        window_h, least_h = vessel.window_h(task, farm.shift), vessel.least_window_h(task, farm.shift)
        if work.is_resumed:
            window_h = least_h = vessel.resuming_window_h(task)
    warning_days = task.preventive.warning_days if task.preventive else None
    return {
        "scale_h": task.scale_h,
        "inverse_shape": 1 / task.weibull_shape,
        "work_h": task.work_h,
        "lift_h": task.lift_hours or 0.0,
        "lead_h": 24 * task.lead_time_days,
        "window_h": window_h,
        "least_h": least_h,
        "interval_h": interval,
        "first_h": -1.0 if task.first_day is None or interval == NEVER else 24 * task.first_day,
        "material": task.material_cost,
        "power": 1.0 if task.scheduled or work.is_preventive else task.remaining_power,
        "order_age_h": task.order_age_h,
        "warning_h": 24 * (warning_days or 0.0),
        "detection": task.preventive.detection_probability if task.preventive and warning_days else 0.0,
        "next_departure": -1.0,
        "technicians": task.technicians or 0,
        "place": work.place,
        "stops": task.stops_turbine,
        "scheduled": task.scheduled and not work.is_resumed,
        "stream": work.index + MAX_TASKS * work.is_preventive,
    }


def _vessel_table(farm: Farm, names: list[str], tasks: Any) -> Any:
    vessels = table(state.VESSEL, [_vessel_row(farm, farm.vessels[name]) for name in names])
    vessels["end_unit"] = vessels["count"].cumsum()
    vessels["first_unit"] = vessels["end_unit"] - vessels["count"]
    vessels["ready"] = vessels["hired"] = vessels["count"] * vessels["on_call"]
    vessels["first_task"] = tasks["vessel"].searchsorted(np.arange(vessels.size), "left")
    vessels["end_task"] = tasks["vessel"].searchsorted(np.arange(vessels.size), "right")
    vessels["shortest_h"] = [tasks["least_h"][tasks["vessel"] == v].min(initial=1e9) for v in range(vessels.size)]
    return vessels


@dataclass(frozen=True)
class Layout:
    """A farm with the kernel's tables for it. `state.World` describes those of the same names."""

    farm: Farm
    tasks: Any
    vessels: Any
    outages: Any
    task_of_life: Ints
    age_h: Floats
    observed_h: Floats
    stopped_by: Bools
    requested: Ints
    """For each row of `tasks`, the position of its task in the request."""
    is_preventive: Bools
    """For each row of `tasks`, whether it is a preventive replacement."""

    @classmethod
    def of(cls, farm: Farm) -> "Layout":
        names, count, observed = vessel_order(farm), farm.turbine.count, [np.empty(0)]

        def vessel_of(work: _Work) -> int:
            return names.index(work.task.vessel) if work.task.vessel else -1

        works = sorted(_all_work(farm), key=vessel_of)  # so that each vessel's tasks lie together
        living = [work for work in works if not work.task.scheduled and not work.is_resumed]
        rows = [
            _task_row(farm, work)
            | _duration_fields(work.task, observed)
            | {"vessel": vessel_of(work), "life": living.index(work) if work in living else -1}
            | dict.fromkeys(("part", "preventive", "resumed"), -1)
            | {name: works.index(other) for name, other in work.links.items()}
            for work in works
        ]
        tasks = table(state.TASK, rows)
        outages = [
            _duration_fields(outage, observed)
            | {"interval_h": mean_interval_h(outage.rate_per_year), "material": outage.material_cost}
            for outage in farm.outages
        ]
        age_h, stopped_by = np.zeros((count, len(living))), np.zeros((len(outages), count), dtype=np.bool_)
        for life, work in enumerate(living):
            age_h[:, life] = work.task.age_years * HOURS_PER_YEAR
        for stopped, outage in zip(stopped_by, farm.outages, strict=True):
            stopped[outage.turbines or slice(None)] = True
        return cls(
            farm=farm,
            tasks=tasks,
            vessels=_vessel_table(farm, names, tasks),
            outages=table(state.GROUP_OUTAGE, outages),
            task_of_life=np.array([works.index(work) for work in living], dtype=np.int64),
            age_h=age_h,
            observed_h=np.concatenate(observed),
            stopped_by=stopped_by,
            requested=np.array([work.index for work in works], dtype=np.int64),
            is_preventive=np.array([work.is_preventive for work in works], dtype=np.bool_),
        )
