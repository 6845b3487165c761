"""A wind farm and the way it is maintained."""

import math
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from engine.base.errors import AnalysisError, suggestion
from engine.base.model import OBJECT_OR_PLAIN, Model, Number, Seed
from engine.base.power_curves import POWER_CURVES, Curve
from engine.maintenance.failure_rate_tables import INNWIND_RATES
from engine.maintenance.weather import Weather

MAX_ROTORS = 100_000
MAX_EVENTS = 20_000_000
MIN_WORK_H = 2.0
"""No trip is made for less than this much of a task that is split over days."""

_Name = Annotated[str, Field(min_length=1, max_length=100)]
_Money = Annotated[Number, Field(ge=0, le=1e15)]
_Days = Annotated[Number, Field(ge=0, le=3650)]
_Limit = Annotated[Number, Field(gt=0, le=1000)] | None
Count = Annotated[int, Field(ge=1, le=100_000)]
Capacity = Annotated[Number, Field(ge=0, le=1)]
Rotors = Annotated[int, Field(ge=1, le=500)]


class Turbine(Model):
    count: Annotated[int, Field(ge=1, le=10_000)] = 1
    rotors: Rotors = 1
    rotor_power_kw: Annotated[Number, Field(gt=0, le=1e6)]
    """The power curve is scaled so that its highest point is this."""
    power_curve: Curve
    min_capacity: Capacity = 1.0
    """A repair trip starts once no more than this share of a turbine's rotors is left; at 1, on every failure."""
    hub_height_m: Annotated[Number, Field(ge=1, le=500)] | None = None
    low_wind_wait_hours: Annotated[Number, Field(ge=0, le=720)] = 0.0
    """A trip may be put off this long, if less energy is then lost."""

    @property
    def threshold(self) -> int:
        """The failed rotors at which a trip starts. In fractions, as (1 - 0.7) * 10 exceeds 3 in floats."""
        return max(1, math.ceil((1 - Fraction(self.min_capacity).limit_denominator(10**6)) * self.rotors))

    @property
    def known_hub_height_m(self) -> float | None:
        named = POWER_CURVES[self.power_curve].hub_height_m if isinstance(self.power_curve, str) else None
        return self.hub_height_m or named


class TabulatedRate(Model):
    """From Table 8.1 of the INNWIND.EU report: the whole turbine's rate in a category, or one component's."""

    table: Literal["innwind_10mw"]
    category: Annotated[int, Field(ge=1, le=4)]
    component: _Name | None = None

    @model_validator(mode="after")
    def _is_listed(self) -> Self:
        if self.component is not None and self.component not in INNWIND_RATES:
            raise AnalysisError(
                f"The table has no such component. {suggestion(self.component, INNWIND_RATES)}", "component"
            )
        return self


class Task(Model):
    name: _Name
    rate_per_year: Annotated[
        Annotated[Number, Field(ge=0, le=10_000), Tag("plain")] | Annotated[TabulatedRate, Tag("object")],
        OBJECT_OR_PLAIN,
    ]
    """Failures per running rotor, 1 / the mean life; or services per rotor."""
    hours: Annotated[Number, Field(ge=0.01, le=10_000)]
    technicians: Annotated[int, Field(ge=0, le=1000)]
    vessel: _Name
    scheduled: bool = False
    """A service at fixed intervals. It stops the turbine only during the work, and waiting repairs begin first."""
    first_day: _Days | None = None
    """When a service is first due; by default the turbines are spread over its interval."""
    weibull_shape: Annotated[Number, Field(ge=0.3, le=100)] = 1.0
    """Above 1 the part wears out. A repair makes it as good as new."""
    lead_time_days: _Days = 0.0
    """From the failure until the spare part is in port."""
    lift_hours: Annotated[Number, Field(gt=0, le=1000)] | None = None
    """If set, the rotor is lowered and lifted, each taking this long besides `hours`, and the others run in between."""
    material_cost: _Money = 0.0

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
    """A kind of vessel. A limit that is null or left out is no limit."""

    count: Count | None = None
    max_wave_height_m: _Limit = None
    max_wind_speed_m_s: _Limit = None
    transit_hours: Annotated[Number, Field(ge=0, le=500)] = 0.0
    """One way."""
    transfer_hours: Annotated[Number, Field(ge=0, le=24)] = 0.0
    """To put one crew on its turbine, and again to take it off. A vessel serves its crews one after another."""
    mobilisation_days: _Days = 0.0
    charter_days: Annotated[Number, Field(ge=1, le=36_525)] | None = None
    """How long it stays once mobilised; by default until no work is left."""
    technicians_carried: Count | None = None
    work: Literal["day_shifts", "continuous"] = "day_shifts"
    """Crews on several turbines, home by the end of the shift; or one turbine, round the clock, in one window."""
    waits_for_threshold: bool | None = None
    """Whether its repairs wait for `min_capacity`, and count towards it. By default, if it needs no mobilisation."""
    day_rate: _Money = 0.0
    mobilisation_cost: _Money = 0.0

    def window_h(self, task: Task, shift_h: float) -> float:
        """The calm time that a trip for `task` needs. Only a task too long for one shift is split."""
        whole = 2 * (self.transit_hours + self.transfer_hours) + task.work_h
        return whole if self.work == "continuous" or whole <= shift_h else whole - max(task.work_h - MIN_WORK_H, 0.0)


class Shift(Model):
    start_hour: Annotated[Number, Field(ge=0, lt=24)] = 7.0
    """In UTC."""
    hours: Annotated[Number, Field(ge=0.5, le=24)] = 12.0


class Costs(Model):
    """In any one currency, as are the vessels' and the tasks' costs."""

    price_per_mwh: _Money = 0.0
    technician_per_year: _Money = 0.0
    """For each of a limited pool."""
    technician_per_hour: _Money = 0.0
    """For each at sea."""


class Farm(Model):
    years: Annotated[Number, Field(ge=0.01, le=100)] = 25.0
    replications: Annotated[int, Field(ge=1, le=10_000)] = 100
    seed: Seed = 0
    weather: Weather
    turbine: Turbine
    tasks: Annotated[list[Task], Field(min_length=1, max_length=100)]
    vessels: Annotated[dict[_Name, Vessel], Field(min_length=1, max_length=20)]
    shift: Shift = Shift()
    technicians: Count | None = None
    """The pool; unlimited by default."""
    costs: Costs = Costs()

    @property
    def events(self) -> float:
        """At most about this many orders and returns to unfinished work in a replication."""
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
    log_replication: Annotated[int, Field(ge=0)] | None = None
    """Give the events of this replication, counted from 0."""

    @model_validator(mode="after")
    def _log_exists(self) -> Self:
        if self.log_replication is not None and self.log_replication >= self.replications:
            raise AnalysisError(f"The replications are numbered 0 to {self.replications - 1}.", "log_replication")
        return self
