"""The result of an O&M simulation."""

import math

import numpy as np
from pydantic import Field

from engine.base.arrays import Column, Floats, IntColumn
from engine.base.model import Model, Notice, Result
from engine.maintenance.kernel.state import CAUSES, EVENTS, World
from engine.maintenance.layout import Layout, vessel_order
from engine.maintenance.measures import COSTS, Measures, statistics
from engine.maintenance.request import Farm


class Statistic(Model):
    """A figure over the replications: its mean with the standard error, and the spread of single lives."""

    mean: float
    """The mean over the replications, in the figure's unit."""
    std_error: float | None
    """The standard error of `mean`, in the figure's unit; null with one replication."""
    p10: float
    """The 10th percentile of the replications, in the figure's unit."""
    p50: float
    """The median of the replications, in the figure's unit."""
    p90: float
    """The 90th percentile of the replications, in the figure's unit."""

    @classmethod
    def of(cls, values: Floats) -> "Statistic":
        found = {name: float(value) for name, value in statistics(values).items()}
        return cls.model_validate({name: None if math.isnan(value) else value for name, value in found.items()})


class StatisticColumns(Model):
    """A figure over the replications, as columns with one entry for each year or setting."""

    mean: Column
    """The mean over the replications, in the figure's unit."""
    std_error: Column
    """The standard error of `mean`, in the figure's unit; null with one replication."""
    p10: Column
    """The 10th percentile of the replications, in the figure's unit."""
    p50: Column
    """The median of the replications, in the figure's unit."""
    p90: Column
    """The 90th percentile of the replications, in the figure's unit."""

    @classmethod
    def of(cls, values: Floats) -> "StatisticColumns":
        return cls(**statistics(values))


class Downtime(Model):
    """The downtime of the average rotor by cause, in hours a year. The causes add up to the total."""

    total: Statistic
    """The downtime from all causes, in hours a year."""
    threshold: Statistic
    """The wait for enough further failures to start a trip (`min_capacity`), in hours a year."""
    spares: Statistic
    """The wait for spare parts, in hours a year."""
    mobilisation: Statistic
    """The wait for a vessel that is being mobilised, in hours a year."""
    weather: Statistic
    """The wait for a weather window, or for low wind, in hours a year."""
    resource: Statistic
    """The wait for a free vessel or technicians, or for the shift, in hours a year."""
    transit: Statistic
    """The wait while the crew sails out and is transferred, in hours a year."""
    repair: Statistic
    """The downtime during repairs and services, in hours a year, with that of the sound rotors that are stopped."""
    outage: Statistic | None = None
    """The time in `outages` in which the rotor would otherwise have run, in hours a year. It is 0 for a task."""

    @classmethod
    def of(cls, by_cause: Floats) -> "Downtime":
        return cls(total=Statistic.of(by_cause.sum(axis=1)), **_named(CAUSES, by_cause))


class CostSplit(Model):
    """The farm's undiscounted cost by kind, in the caller's currency a year."""

    total: Statistic
    """The sum of the direct costs and the lost revenue, in the caller's currency a year."""
    vessels: Statistic
    """The vessels' day rates and mobilisation costs, in the caller's currency a year."""
    technicians: Statistic
    """The technicians' salaries and hourly wages, in the caller's currency a year."""
    materials: Statistic
    """The cost of parts and materials, in the caller's currency a year."""
    lost_revenue: Statistic
    """The lost energy at `price_per_mwh`, in the caller's currency a year."""


class TaskResult(Model):
    """How often one task is done, and the downtime that it causes."""

    completed_per_year: Statistic
    """The number of times a year that the task is completed on a rotor, over the whole farm.

    Preventive replacements are not among them.
    """
    preventive_per_year: Statistic | None = None
    """The number of preventive replacements a year, over the whole farm; null for a task without `preventive`."""
    downtime_hours_per_year: Downtime
    """The average rotor's downtime due to this task and its preventive replacements, by cause, in hours a year."""


class OutageResult(Model):
    """How often one kind of outage occurs, and what it costs beyond the downtime that the turbines have anyway."""

    count_per_year: Statistic
    """The number of such outages that begin in a year."""
    downtime_hours_per_year: Statistic
    """The downtime that it adds to the farm's average rotor, in hours a year."""
    lost_energy_mwh_per_year: Statistic
    """The energy that the farm loses in that downtime, in MWh a year."""


class VesselResult(Model):
    """The use of all vessels of one kind together."""

    trips_per_year: Statistic
    """The number of departures from port with crews a year."""
    hours_at_sea_per_year: Statistic
    """The time in which a vessel has crews out, in vessel-hours a year."""
    hired_days_per_year: Statistic
    """The time for which the day rate is paid, in vessel-days a year."""
    mobilisations_per_year: Statistic
    """The number of mobilisations a year."""


class ByYear(Model):
    """The farm's figures as columns, with one entry for each year of its life. The last may be part of a year."""

    year: IntColumn
    """The year of the farm's life, from 1."""
    production_availability: StatisticColumns
    """The year's production-based availability: energy produced over energy possible, from 0 to 1."""
    time_availability: StatisticColumns
    """The year's time-based availability: rotor-hours able to run over all rotor-hours, from 0 to 1."""
    energy_mwh: StatisticColumns
    """The energy produced in the year, in MWh."""
    trips: StatisticColumns
    """The number of departures of a vessel from port in the year."""
    direct_cost: StatisticColumns
    """The year's undiscounted cost of vessels, technicians and materials, in the caller's currency."""
    lost_revenue: StatisticColumns
    """The year's lost energy at `price_per_mwh`, undiscounted, in the caller's currency."""


class EventLog(Model):
    """The events of one replication in order of time, as columns, up to 200,000."""

    hour: Column
    """The time of the event, in hours from the start."""
    event: list[str]
    """The kind of event. It is `failure`, `service_due`, `vessel_ordered`, `vessel_ready`, `departure`, `work_begins`,
    `work_done`, `return`, `vessel_released`, `replacement_due`, `outage_begins` or `outage_ends`.
    """
    turbine: list[int | None]
    """The number of the turbine, from 0; null for an event of a vessel alone, or of an outage."""
    rotor: list[int | None]
    """The number of the rotor on its turbine, from 0; null for an event of no single rotor."""
    task: list[str | None]
    """The name of the task or the outage; null for an event of no single task."""
    vessel: list[str | None]
    """The name of the kind of vessel; null for an event without one."""

    @classmethod
    def of(cls, layout: Layout, end: World) -> "EventLog":
        farm, log = layout.farm, end.log[: end.farm["logged"][0]]
        tasks = [farm.tasks[index].name for index in layout.requested] + [outage.name for outage in farm.outages]
        labels = {
            "event": EVENTS,
            "turbine": range(farm.turbine.count),
            "rotor": range(farm.turbine.rotors),
            "task": tasks,
            "vessel": vessel_order(farm),
        }
        columns = {field: [None if k < 0 else names[k] for k in log[field].tolist()] for field, names in labels.items()}
        return cls.model_validate({"hour": log["hour"], **columns})


class OmResult(Result):
    """The availability, energy, downtime and cost of a wind farm, from an operation and maintenance simulation."""

    production_availability: Statistic
    """The production-based availability: energy produced over energy possible, from 0 to 1."""
    time_availability: Statistic
    """The time-based availability: rotor-hours able to run over all rotor-hours, from 0 to 1."""
    energy_mwh_per_year: Statistic
    """The farm's annual energy production, in MWh a year."""
    lost_energy_mwh_per_year: Statistic
    """The energy that the farm loses to downtime and derating, in MWh a year."""
    derating_loss_mwh_per_year: Statistic | None = None
    """The part of the lost energy that is due to rotors that run with a fault (`remaining_power`), in MWh a year."""
    trips_per_year: Statistic
    """The number of departures of any vessel from port a year."""
    downtime_hours_per_year: Downtime
    """The average rotor's downtime by cause, in hours a year."""
    cost_per_year: CostSplit
    """The farm's direct costs and lost revenue, undiscounted, in the caller's currency a year."""
    tasks: dict[str, TaskResult]
    """The completed work and the downtime of each task, by name."""
    outages: dict[str, OutageResult] = Field(default_factory=dict)
    """The number, downtime and lost energy of each kind of outage, by name."""
    vessels: dict[str, VesselResult]
    """The use of each kind of vessel, by name."""
    by_year: ByYear
    """The farm's figures for each year of its life."""
    events: EventLog | None
    """The event log of the replication `log_replication`; null without it."""
    threshold_rotors: int
    """The number of a turbine's failed rotors at which a trip starts, as it follows from `min_capacity`."""
    replications: int
    """The number of lives of the farm that were simulated."""
    seed: int
    """The seed of the random numbers, which reproduces this result."""


def _named(names: tuple[str, ...], columns: Floats) -> dict[str, Statistic]:
    return {name: Statistic.of(columns[:, k]) for k, name in enumerate(names)}


def summarise(farm: Farm, measures: Measures, events: EventLog | None, notices: list[Notice]) -> OmResult:
    downtime, yearly = measures["task_downtime"], measures["yearly"]
    by_year = {name: StatisticColumns.of(yearly[:, k]) for k, name in enumerate(list(ByYear.model_fields)[1:])}
    return OmResult(
        production_availability=Statistic.of(measures["production_availability"]),
        time_availability=Statistic.of(measures["time_availability"]),
        energy_mwh_per_year=Statistic.of(measures["energy"]),
        lost_energy_mwh_per_year=Statistic.of(measures["lost_energy"]),
        derating_loss_mwh_per_year=Statistic.of(measures["derating_loss"]),
        trips_per_year=Statistic.of(measures["trips"]),
        downtime_hours_per_year=Downtime.of(measures["downtime"]),
        cost_per_year=CostSplit(total=Statistic.of(measures["costs"].sum(axis=1)), **_named(COSTS, measures["costs"])),
        tasks={
            task.name: TaskResult(
                completed_per_year=Statistic.of(measures["completed"][:, k]),
                preventive_per_year=Statistic.of(measures["preventive"][:, k]) if task.preventive else None,
                downtime_hours_per_year=Downtime.of(downtime[:, k]),
            )
            for k, task in enumerate(farm.tasks)
        },
        outages={
            outage.name: OutageResult(**_named(tuple(OutageResult.model_fields), measures["outages"][:, :, g]))
            for g, outage in enumerate(farm.outages)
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
