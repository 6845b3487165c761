"""The inputs of a farm that cannot affect its results, so that none is passed over in silence."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from engine.base.model import Model, Notice
from engine.maintenance.request import Farm


class _Unused(NamedTuple):
    path: str
    reason: str
    is_given: bool


def _field(part: Model, path: str, reason: str) -> _Unused:
    name = path.rpartition("/")[2]
    return _Unused(path, reason, bool(np.any(getattr(part, name) != type(part).model_fields[name].default)))


def _of_the_weather(farm: Farm) -> Iterator[_Unused]:
    if farm.weather.wind_height_m is None:
        reason = "without 'wind_height_m' the wind is taken to be that at the hub"
        yield _field(farm.turbine, "turbine/hub_height_m", reason)
        yield _field(farm.weather, "weather/shear_exponent", reason)
    if farm.weather.climate:
        yield _field(farm.weather, "weather/resample_years", "synthetic weather has no years to replay")


def _of_the_tasks(farm: Farm) -> Iterator[_Unused]:
    if all(task.scheduled for task in farm.tasks):
        yield _Unused("failure_rate_factor", "no task is a repair", is_given=False)
    for index, task in enumerate(farm.tasks):
        if task.weibull_shape == 1 and not (task.preventive and task.preventive.at_age_years):
            reason = "at a 'weibull_shape' of 1, an old part fails as often as a new one"
            yield _field(task, f"tasks/{index}/age_years", reason)
        if farm.turbine.rotors == 1 and not (task.scheduled or task.remaining_power or task.preventive):
            reason = "the failure stops the turbine's only rotor; give 'remaining_power' for one that does not"
            yield _field(task, f"tasks/{index}/stops_turbine", reason)


def _of_the_resources(farm: Farm) -> Iterator[_Unused]:
    works = [work for task in farm.tasks for work in (task, task.replacement) if work]
    sailing = [work for work in works if work.vessel]
    if not sailing:
        reason = "it applies to tasks with a 'vessel', and there is none"
        yield _field(farm, "shift", reason)
        yield _field(farm.turbine, "turbine/low_wind_wait_hours", reason)
    if not any(work.technicians for work in sailing) and not farm.costs.technician_per_year:
        yield _field(farm, "technicians", "only tasks with a 'vessel' and 'technicians' draw on the pool")
    if not farm.costs.technician_per_hour:
        reason = "work without a 'vessel' does not draw on the pool, and there is no 'technician_per_hour'"
        for index, task in enumerate(farm.tasks):
            own = task.preventive
            if not task.vessel and not (own and own.vessel and own.technicians is None):
                yield _field(task, f"tasks/{index}/technicians", reason)
            if own and not (own.vessel or task.vessel):
                yield _field(own, f"tasks/{index}/preventive/technicians", reason)
    if not any(work.technicians for work in works):
        yield _field(farm.costs, "costs/technician_per_hour", "no task has 'technicians'")
    for name, vessel in farm.vessels.items():
        served = [work for work in sailing if work.vessel == name]
        if not served and not (vessel.day_rate and vessel.at_hand and not vessel.paid_by_trip):
            yield _Unused(f"vessels/{name}", "no task needs this vessel", is_given=True)
        elif farm.turbine.rotors == 1 and not any(work.lead_time_days for work in served):
            yield _field(vessel, f"vessels/{name}/waits_for_threshold", "a turbine has one rotor")
    stopping = [task.vessel for task in farm.tasks if task.vessel and not task.scheduled and not task.remaining_power]
    if farm.turbine.rotors == 1:
        yield _field(farm.turbine, "turbine/min_capacity", "a turbine has one rotor, whose failure starts a trip")
    elif not any(farm.vessels[name].batches for name in stopping):
        yield _field(farm.turbine, "turbine/min_capacity", "no repair has a vessel that 'waits_for_threshold'")


def unused_input_notices(farms: Sequence[Farm], varied: Collection[str] = ()) -> list[Notice]:
    """Warn of each input that is given, or whose path is among those `varied`, and has no effect in any of `farms`."""
    found = [
        {unused.path: unused for kind in (_of_the_weather, _of_the_tasks, _of_the_resources) for unused in kind(farm)}
        for farm in farms
    ]
    return [
        Notice(code="unused_input", message=f"'{path}' has no effect: {unused.reason}.")
        for path, unused in found[0].items()
        if all(path in own for own in found) and (path in varied or any(own[path].is_given for own in found))
    ]
