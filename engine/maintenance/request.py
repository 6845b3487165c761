"""A wind farm and the way it is maintained."""

import math
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from engine.base.errors import AnalysisError, suggestion
from engine.base.model import OBJECT_OR_PLAIN, Model, Money, Number, Seed
from engine.base.power_curves import POWER_CURVES, Curve
from engine.maintenance.failure_rate_tables import INNWIND_RATES
from engine.maintenance.weather import Weather

MAX_ROTORS = 100_000
MAX_EVENTS = 20_000_000
MIN_WORK_H = 2.0
"""No trip is made for less than this much of a task that is split over days."""

_Name = Annotated[str, Field(min_length=1, max_length=100)]
_Days = Annotated[Number, Field(ge=0, le=3650)]
_Limit = Annotated[Number, Field(gt=0, le=1000)] | None
Count = Annotated[int, Field(ge=1, le=100_000)]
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


class TabulatedRate(Model):
    """A published failure rate a year: the whole turbine's in a repair category, or one component's.

    The source is Gintautas and Sørensen (2015), Integrated System Reliability Analysis, Table 8.1.
    """

    table: Literal["innwind_10mw"]
    """The table of failure rates: `innwind_10mw` is that of the INNWIND.EU 10 MW reference turbine."""
    category: Annotated[int, Field(ge=1, le=4)]
    """The table's repair category, from 1, a manual restart, to 4, a major replacement."""
    component: _Name | None = None
    """The component's name in the table, such as `gearbox`, `converter` or `pitch`; by default the sum of all."""

    @model_validator(mode="after")
    def _is_listed(self) -> Self:
        if self.component is not None and self.component not in INNWIND_RATES:
            raise AnalysisError(
                f"The table has no such component. {suggestion(self.component, INNWIND_RATES)}", "component"
            )
        return self


class Task(Model):
    """A maintenance task on each rotor: the corrective repair of one kind of failure, or a scheduled service."""

    name: _Name
    """The name of the task, which no other task has."""
    rate_per_year: Annotated[
        Annotated[Number, Field(ge=0, le=10_000), Tag("plain")] | Annotated[TabulatedRate, Tag("object")],
        OBJECT_OR_PLAIN,
    ]
    """The failures of one rotor per year of running, 1 / the mean life; or its services per calendar year.

    It is a number, or a reference to a published table.
    """
    hours: Annotated[Number, Field(ge=0.01, le=10_000)]
    """The working time at the turbine, in hours, without transit, transfer and lifting."""
    technicians: Annotated[int, Field(ge=0, le=1000)]
    """The number of technicians that the task needs for one rotor."""
    vessel: _Name
    """The name of the kind of vessel, in `vessels`, that the task needs."""
    scheduled: bool = False
    """Whether the task is a service at fixed intervals instead of a repair.

    A service stops the turbine only during the work, and waiting repairs begin first.
    """
    first_day: _Days | None = None
    """The time at which a service is first due, in days from the start.

    By default the turbines are spread over its interval.
    """
    weibull_shape: Annotated[Number, Field(ge=0.3, le=100)] = 1.0
    """The dimensionless Weibull shape of the part's life.

    At 1 the failure rate is constant, and above 1 the part wears out. A repair makes it as good as new.
    """
    lead_time_days: _Days = 0.0
    """The time from the failure until the spare part is in port, in days."""
    lift_hours: Annotated[Number, Field(gt=0, le=1000)] | None = None
    """The time to lower the rotor, and again to lift it, in hours besides `hours`.

    If it is set, the turbine's other rotors run in between.
    """
    material_cost: Money = 0.0
    """The cost of parts and materials for each completed task on one rotor, in the caller's currency."""

    @model_validator(mode="after")
    def _fields_suit_the_kind(self) -> Self:
        for name in ("weibull_shape", "lead_time_days", "lift_hours") if self.scheduled else ("first_day",):
            if getattr(self, name) != Task.model_fields[name].default:
                raise AnalysisError(f"This is for {'failures' if self.scheduled else 'scheduled services'} only.", name)
        return self

    @property
    def rate(self) -> float:
        given = self.rate_per_year
        if not isinstance(given, TabulatedRate):
            return given
        return sum(
            rates[given.category - 1] for name, rates in INNWIND_RATES.items() if given.component in (None, name)
        )

    @property
    def work_h(self) -> float:
        return self.hours + 2 * (self.lift_hours or 0.0)


class Vessel(Model):
    """A kind of vessel, such as a crew transfer vessel (CTV) or a jack-up.

    A limit that is null or left out is no limit.
    """

    count: Count | None = None
    """The largest number of such vessels in use at once; unlimited by default."""
    max_wave_height_m: _Limit = None
    """The highest significant wave height, in metres, that is allowed from port to port."""
    max_wind_speed_m_s: _Limit = None
    """The highest wind speed, in m/s, that is allowed from port to port, at the height of the weather's wind."""
    transit_hours: Annotated[Number, Field(ge=0, le=500)] = 0.0
    """The sailing time between the port and the farm, one way, in hours."""
    transfer_hours: Annotated[Number, Field(ge=0, le=24)] = 0.0
    """The time to put one crew on its turbine, and again to take it off, in hours.

    A vessel serves its crews one after another.
    """
    mobilisation_days: _Days = 0.0
    """The time from ordering the vessel until it is ready, in days.

    At 0 and without a charter, it is always at hand.
    """
    charter_days: Annotated[Number, Field(ge=1, le=36_525)] | None = None
    """The time for which the vessel stays once mobilised, in days; by default until no work is left."""
    technicians_carried: Count | None = None
    """The number of technicians that one vessel can carry; unlimited by default."""
    work: Literal["day_shifts", "continuous"] = "day_shifts"
    """The vessel's way of working.

    With `day_shifts` it sets crews down on several turbines, and is home by the end of the shift. With `continuous` it
    works at one turbine round the clock, in one weather window.
    """
    waits_for_threshold: bool | None = None
    """Whether the vessel's repairs wait for the turbine's `min_capacity`, and count towards it.

    By default they do if it needs no mobilisation.
    """
    day_rate: Money = 0.0
    """The hire of one vessel, in the caller's currency a day.

    A mobilised vessel is paid from its arrival. One that is always at hand is paid all year if `count` is set, and
    otherwise for each day begun of each trip.
    """
    mobilisation_cost: Money = 0.0
    """The cost of each mobilisation of one vessel, in the caller's currency."""

    def window_h(self, task: Task, shift_h: float) -> float:
        """The weather window that a trip for `task` needs, in hours. Only a task too long for one shift is split."""
        whole = 2 * (self.transit_hours + self.transfer_hours) + task.work_h
        return whole if self.work == "continuous" or whole <= shift_h else whole - max(task.work_h - MIN_WORK_H, 0.0)


class Shift(Model):
    """The daily working shift, within which trips leave."""

    start_hour: Annotated[Number, Field(ge=0, lt=24)] = 7.0
    """The hour of the day at which the shift starts, in UTC."""
    hours: Annotated[Number, Field(ge=0.5, le=24)] = 12.0
    """The length of the shift, in hours; 24 is round the clock."""


class Costs(Model):
    """The price of energy and the cost of labour, in the same currency as the vessels' and the tasks' costs."""

    price_per_mwh: Money = 0.0
    """The price at which lost energy is valued, in the caller's currency per MWh."""
    technician_per_year: Money = 0.0
    """The salary of each technician of a limited pool, in the caller's currency a year."""
    technician_per_hour: Money = 0.0
    """The wage of each technician while at sea, in the caller's currency an hour."""


class Farm(Model):
    """A wind farm with its weather, maintenance tasks and resources, and how long and often to simulate it."""

    years: Annotated[Number, Field(ge=0.01, le=100)] = 25.0
    """The length of the farm's simulated life, in years of 8766 hours."""
    replications: Annotated[int, Field(ge=1, le=10_000)] = 100
    """The number of independent lives of the farm to simulate."""
    seed: Seed = 0
    weather: Weather
    """The wind and waves at the site: synthetic, or a measured series."""
    turbine: Turbine
    """The turbines: their number, rotors, power and repair threshold."""
    tasks: Annotated[list[Task], Field(min_length=1, max_length=100)]
    """The repairs and scheduled services that each rotor needs."""
    vessels: Annotated[dict[_Name, Vessel], Field(min_length=1, max_length=20)]
    """The kinds of vessel, by the names that the tasks use."""
    shift: Shift = Shift()
    """The daily working shift."""
    technicians: Count | None = None
    """The number of technicians in the pool that all vessels share; unlimited by default."""
    costs: Costs = Costs()
    """The price of energy and the cost of technicians."""

    @property
    def events(self) -> float:
        """A rough upper estimate of the work orders, and returns to unfinished work, in one replication."""
        a_day = max(self.shift.hours / 2, MIN_WORK_H)
        a_year = sum(task.rate * (1 + task.work_h / a_day / self.turbine.rotors) for task in self.tasks)
        return self.years * self.turbine.count * self.turbine.rotors * a_year

    def _check_task(self, task: Task) -> None:
        if (vessel := self.vessels.get(task.vessel)) is None:
            raise AnalysisError(
                f"There is no vessel {task.vessel!r}. {suggestion(task.vessel, self.vessels)}", "vessel"
            )
        if not task.rate:
            return
        for limit, where in (
            (self.technicians, "the pool has"),
            (vessel.technicians_carried, f"{task.vessel!r} carries"),
        ):
            if limit is not None and task.technicians > limit:
                message = (
                    f"{task.name!r} can never be done: it needs {task.technicians} technicians, and {where} {limit}."
                )
                raise AnalysisError(message, "technicians", code="never_repaired")
        if vessel.work == "day_shifts" and vessel.window_h(task, self.shift.hours) > self.shift.hours < 24:
            message = (
                f"{task.name!r} can never be done: "
                f"{task.vessel!r} needs {vessel.window_h(task, self.shift.hours):g} h to sail, work and "
                f"return, and the shift has {self.shift.hours:g}."
            )
            raise AnalysisError(message, "vessel", code="never_repaired")

    @model_validator(mode="after")
    def _can_be_maintained(self) -> Self:
        for index, task in enumerate(self.tasks):
            try:
                if any(other.name == task.name for other in self.tasks[:index]):
                    raise AnalysisError("Each task needs a name of its own.", "name")
                self._check_task(task)
            except AnalysisError as error:
                raise error.under("tasks", index) from None
        if self.turbine.count * self.turbine.rotors > MAX_ROTORS or self.events > MAX_EVENTS:
            raise AnalysisError(
                f"A farm has at most {MAX_ROTORS} rotors, and {MAX_EVENTS} repairs and services in its life.", "turbine"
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
