"""The result of an O&M simulation."""

import math

import numpy as np

from engine.base.arrays import Column, Floats, IntColumn
from engine.base.model import Model, Notice, Result
from engine.maintenance.kernel.state import CAUSES, EVENTS, World
from engine.maintenance.measures import COSTS, Measures, statistics
from engine.maintenance.replication import vessel_order
from engine.maintenance.request import Farm


class Statistic(Model):
    """Over the replications: the mean with its standard error, and the spread of single lives."""

    mean: float
    std_error: float | None
    p10: float
    p50: float
    p90: float

    @classmethod
    def of(cls, values: Floats) -> "Statistic":
        found = {name: float(value) for name, value in statistics(values).items()}
        return cls.model_validate({name: None if math.isnan(value) else value for name, value in found.items()})


class StatisticColumns(Model):
    mean: Column
    std_error: Column
    p10: Column
    p50: Column
    p90: Column

    @classmethod
    def of(cls, values: Floats) -> "StatisticColumns":
        return cls(**statistics(values))


class Downtime(Model):
    """Hours a year for which the average rotor stands still. The causes add up to the total."""

    total: Statistic
    threshold: Statistic
    spares: Statistic
    mobilisation: Statistic
    weather: Statistic
    resource: Statistic
    """No vessel or technicians were free, or it was outside the shift."""
    transit: Statistic
    repair: Statistic
    """With the sound rotors that stand still during the work."""

    @classmethod
    def of(cls, by_cause: Floats) -> "Downtime":
        return cls(total=Statistic.of(by_cause.sum(axis=1)), **_named(CAUSES, by_cause))


class CostSplit(Model):
    total: Statistic
    vessels: Statistic
    technicians: Statistic
    materials: Statistic
    lost_revenue: Statistic


class TaskResult(Model):
    completed_per_year: Statistic
    downtime_hours_per_year: Downtime


class VesselResult(Model):
    trips_per_year: Statistic
    hours_at_sea_per_year: Statistic
    hired_days_per_year: Statistic
    mobilisations_per_year: Statistic


class ByYear(Model):
    year: IntColumn
    production_availability: StatisticColumns
    time_availability: StatisticColumns
    energy_mwh: StatisticColumns
    trips: StatisticColumns
    direct_cost: StatisticColumns
    """Vessels, technicians and materials."""
    lost_revenue: StatisticColumns


class EventLog(Model):
    """Turbines and rotors are counted from 0."""

    hour: Column
    event: list[str]
    turbine: list[int | None]
    rotor: list[int | None]
    task: list[str | None]
    vessel: list[str | None]

    @classmethod
    def of(cls, farm: Farm, end: World) -> "EventLog":
        log = end.log[: end.farm["logged"][0]]
        tasks, vessels = [task.name for task in farm.tasks], vessel_order(farm)
        labels = {
            "event": EVENTS,
            "turbine": range(farm.turbine.count),
            "rotor": range(farm.turbine.rotors),
            "task": tasks,
            "vessel": vessels,
        }
        columns = {field: [None if k < 0 else names[k] for k in log[field].tolist()] for field, names in labels.items()}
        return cls.model_validate({"hour": log["hour"], **columns})


class OmResult(Result):
    production_availability: Statistic
    """Energy produced over energy possible."""
    time_availability: Statistic
    """Rotor-hours able to run over all rotor-hours."""
    energy_mwh_per_year: Statistic
    lost_energy_mwh_per_year: Statistic
    trips_per_year: Statistic
    """Departures of a vessel from port."""
    downtime_hours_per_year: Downtime
    cost_per_year: CostSplit
    tasks: dict[str, TaskResult]
    vessels: dict[str, VesselResult]
    by_year: ByYear
    events: EventLog | None
    threshold_rotors: int
    """The failed rotors at which a trip starts."""
    replications: int
    seed: int


def _named(names: tuple[str, ...], columns: Floats) -> dict[str, Statistic]:
    return {name: Statistic.of(columns[:, k]) for k, name in enumerate(names)}


def summarise(farm: Farm, measures: Measures, events: EventLog | None, notices: list[Notice]) -> OmResult:
    downtime, yearly = measures["downtime"], measures["yearly"]
    by_year = {name: StatisticColumns.of(yearly[:, k]) for k, name in enumerate(list(ByYear.model_fields)[1:])}
    return OmResult(
        production_availability=Statistic.of(measures["production_availability"]),
        time_availability=Statistic.of(measures["time_availability"]),
        energy_mwh_per_year=Statistic.of(measures["energy"]),
        lost_energy_mwh_per_year=Statistic.of(measures["lost_energy"]),
        trips_per_year=Statistic.of(measures["trips"]),
        downtime_hours_per_year=Downtime.of(downtime.sum(axis=1)),
        cost_per_year=CostSplit(total=Statistic.of(measures["costs"].sum(axis=1)), **_named(COSTS, measures["costs"])),
        tasks={
            task.name: TaskResult(
                completed_per_year=Statistic.of(measures["completed"][:, k]),
                downtime_hours_per_year=Downtime.of(downtime[:, k]),
            )
            for k, task in enumerate(farm.tasks)
        },
        vessels={
            name: VesselResult(**_named(tuple(VesselResult.model_fields), measures["vessels"][:, :, v]))
            for v, name in enumerate(farm.vessels)
        },
        by_year=ByYear(year=np.arange(1, yearly.shape[2] + 1, dtype=np.int64), **by_year),
        events=events,
        threshold_rotors=farm.turbine.threshold,
        replications=farm.replications,
        seed=farm.seed,
        warnings=notices,
    )
