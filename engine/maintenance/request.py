"""A wind farm and the way it is maintained."""

import math
from fractions import Fraction
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Moment
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Money, Number, Seed
from engine.base.power_curves import POWER_CURVES, Curve
from engine.maintenance.tasks import MAX_TASKS, Name, Outage, Task
from engine.maintenance.vessels import MIN_VISIT_H, Count, Shift, Vessel
from engine.maintenance.weather import Weather

MAX_ROTORS = 100_000
MAX_EVENTS = 20_000_000

Capacity = Annotated[Number, Field(ge=0, le=1)]
Rotors = Annotated[int, Field(ge=1, le=500)]


class Turbine(Model):
    """The farm's turbines, which are all alike, and the rule for when to repair them."""

    count: Annotated[int, Field(ge=1, le=10_000)] = 1
    """The number of turbines in the farm."""
    rotors: Rotors = 1
    """The number of rotors on each turbine: 1 for a conventional turbine, and more for a multi-rotor system."""
    rotor_power_kw: Annotated[Number, Field(gt=0, le=1e6)]
    """The rated power of one rotor, in kW. The power curve is scaled so that its highest point is this."""
    power_curve: Curve
    """The power curve of a rotor: the name of a published one, or points of wind speed in m/s and power in kW."""
    min_capacity: Capacity = 1.0
    """The share of a turbine's rotors left working, from 0 to 1, at or below which a repair trip starts.

    At 1, every failure starts one.
    """
    hub_height_m: Annotated[Number, Field(ge=1, le=500)] | None = None
    """The hub height in metres, to which the wind is raised from `wind_height_m`.

    By default it is that of the named power curve, if it has one.
    """
    low_wind_wait_hours: Annotated[Number, Field(ge=0, le=720)] = 0.0
    """The longest time, in hours, for which a trip may be put off if less energy is then lost."""

    @property
    def threshold(self) -> int:
        """The number of failed rotors at which a trip starts: max(1, ceil((1 - min_capacity) * rotors)).

        It is computed in fractions, as (1 - 0.7) * 10 exceeds 3 in floats.
        """
        return max(1, math.ceil((1 - Fraction(self.min_capacity).limit_denominator(10**6)) * self.rotors))

    @property
    def known_hub_height_m(self) -> float | None:
        named = POWER_CURVES[self.power_curve].hub_height_m if isinstance(self.power_curve, str) else None
        return self.hub_height_m or named


class Costs(Model):
    """The price of energy and the cost of labour, in the same currency as the vessels' and the tasks' costs."""

    price_per_mwh: Money = 0.0
    """The price at which lost energy is valued, in the caller's currency per MWh."""
    technician_per_year: Money = 0.0
    """The salary of each technician of a limited pool, in the caller's currency a year."""
    technician_per_hour: Money = 0.0
    """The wage of each technician while at sea, or at work without a vessel, in the caller's currency an hour."""


class Farm(Model):
    """A wind farm with its weather, maintenance tasks and resources, and how long and often to simulate it."""

    years: Annotated[Number, Field(ge=0.01, le=100)] = 25.0
    """The length of the farm's simulated life, in years of 8766 hours."""
    start: Moment | None = None
    """The ISO 8601 date or time at which the simulation begins, which sets the season and the day of the week.

    By default it is the beginning of a measured series, or a Monday 1 January with synthetic weather.
    """
    replications: Annotated[int, Field(ge=1, le=10_000)] = 100
    """The number of independent lives of the farm to simulate."""
    seed: Seed = 0
    weather: Weather
    """The wind and waves at the site: synthetic, or a measured series."""
    turbine: Turbine
    """The turbines: their number, rotors, power and repair threshold."""
    tasks: Annotated[list[Task], Field(max_length=MAX_TASKS)]
    """The repairs and scheduled services that each rotor needs. There may be none if there are `outages`."""
    outages: Annotated[list[Outage], Field(max_length=500, default_factory=list)]
    """The stops of the whole farm or of groups of its turbines, such as those of the grid or of a string's cable."""
    vessels: Annotated[dict[Name, Vessel], Field(max_length=20, default_factory=dict)]
    """The kinds of vessel, or onshore of van and crane, by the names that the tasks use."""
    shift: Shift = Shift()
    """The daily working shift."""
    technicians: Count | None = None
    """The number of technicians in the pool that all vessels share; unlimited by default."""
    costs: Costs = Costs()
    """The price of energy and the cost of technicians."""

    @property
    def events(self) -> float:
        """A rough upper estimate of the work orders, returns to unfinished work and stops in one replication."""
        a_day, a_year = max(self.shift.hours / 2, MIN_VISIT_H), 0.0
        for task in self.tasks:
            longest_h = max((work.work_h for work in (task, task.replacement) if work and work.vessel), default=0.0)
            a_year += task.renewals_per_year * (1 + task.rate_cov**2) * (1 + longest_h / a_day / self.turbine.rotors)
        for outage in self.outages:
            # Each outage looks at every turbine, but has little to do at those that it does not stop.
            share = max(len(outage.turbines) / self.turbine.count, 0.02) if outage.turbines else 1.0
            a_year += outage.rate_per_year * (1 + outage.rate_cov**2) * share / self.turbine.rotors
        return self.years * self.turbine.count * self.turbine.rotors * a_year

    @property
    def work(self) -> list[tuple[tuple[str | int, ...], Task]]:
        """Each task and each preventive replacement, with its path in the request."""
        found: list[tuple[tuple[str | int, ...], Task]] = []
        for index, task in enumerate(self.tasks):
            if task.rate:
                found.append((("tasks", index), task))
            if task.replacement and (task.rate or task.order_age_h < math.inf):
                found.append((("tasks", index, "preventive"), task.replacement))
        return found

    def _check_names(self) -> None:
        for field, entries in (("tasks", self.tasks), ("outages", self.outages)):
            names = [entry.name for entry in entries]
            for index, name in enumerate(names):
                if name in names[:index]:
                    raise AnalysisError(f"Each {field[:-1]} needs a name of its own.", field, index, "name")
        for index, task in enumerate(self.tasks):
            for path, work in (((), task), (("preventive",), task.preventive)):
                if work and work.vessel and work.vessel not in self.vessels:
                    message = f"There is no vessel {work.vessel!r}. {suggestion(work.vessel, self.vessels)}"
                    raise AnalysisError(message, "tasks", index, *path, "vessel")

    def _check_turbines(self) -> None:
        count = self.turbine.count
        for index, task in enumerate(self.tasks):
            if np.ndim(task.age_years) and np.size(task.age_years) != count:
                message = f"Give one age, or one for each of the {count} turbines."
                raise AnalysisError(message, "tasks", index, "age_years")
        for index, outage in enumerate(self.outages):
            if outage.turbines and max(outage.turbines) >= count:
                raise AnalysisError(f"The turbines are numbered 0 to {count - 1}.", "outages", index, "turbines")

    def _check_work(self, task: Task, vessel: Vessel) -> None:
        for limit, where in (
            (self.technicians, "the pool has"),
            (vessel.technicians_carried, f"{task.vessel!r} carries"),
        ):
            if limit is not None and (task.technicians or 0) > limit:
                message = (
                    f"{task.name!r} can never be done: it needs {task.technicians} technicians, and {where} {limit}."
                )
                raise AnalysisError(message, "technicians", code="never_repaired")
        window_h, shift_h = vessel.window_h(task, self.shift), max(self.shift.working_hours)
        if vessel.work == "day_shifts" and window_h > shift_h:
            message = (
                f"{task.name!r} can never be done: {task.vessel!r} needs {window_h:g} h to sail, work and return, "
                f"and the shift has {shift_h:g}."
            )
            raise AnalysisError(message, "vessel", code="never_repaired")

    @model_validator(mode="after")
    def _can_be_maintained(self) -> Self:
        if not self.tasks and not self.outages:
            raise AnalysisError("Give at least one task or outage.", "tasks")
        self._check_names()
        self._check_turbines()
        for path, task in self.work:
            try:
                if task.vessel:
                    self._check_work(task, self.vessels[task.vessel])
            except AnalysisError as error:
                raise error.under(*path) from None
        for name, vessel in self.vessels.items():
            if vessel.max_wave_height_m and not self.weather.has_waves:
                message = "The weather has no waves. Give it some, or leave this limit out."
                raise AnalysisError(message, "vessels", name, "max_wave_height_m")
        if self.turbine.count * self.turbine.rotors > MAX_ROTORS or self.events > MAX_EVENTS:
            raise AnalysisError(
                f"A farm has at most {MAX_ROTORS} rotors, and {MAX_EVENTS} repairs, services and stops in its life.",
                "turbine",
            )
        if self.weather.wind_height_m and not self.turbine.known_hub_height_m:
            raise AnalysisError("The wind has a height, so the hub needs one.", "turbine", "hub_height_m")
        if self.costs.technician_per_year and self.technicians is None:
            raise AnalysisError(
                "An unlimited pool has no yearly cost; give 'technician_per_hour'.", "costs", "technician_per_year"
            )
        return self


class OmRequest(Farm):
    """A wind farm for an operation and maintenance (O&M) simulation."""

    log_replication: Annotated[int, Field(ge=0)] | None = None
    """The number of the replication, counted from 0, whose event log is wanted; by default none."""

    @model_validator(mode="after")
    def _log_exists(self) -> Self:
        if self.log_replication is not None and self.log_replication >= self.replications:
            raise AnalysisError(f"The replications are numbered 0 to {self.replications - 1}.", "log_replication")
        return self
