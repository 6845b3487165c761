"""What goes wrong on a wind farm, and the work that it needs: repairs, services, replacements and outages."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from engine.base.arrays import Values
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import OBJECT_OR_PLAIN, Model, Money, Number
from engine.maintenance.failure_rate_tables import INNWIND_RATES
from engine.maintenance.weather import HOURS_PER_YEAR

MAX_TASKS = 100
_MAX_OBSERVED = 100_000
_LONGEST_OBSERVED_H = 100_000
_OLDEST_YEARS = 200
_FOR_FAILURES = (
    "weibull_shape",
    "lead_time_days",
    "lift_hours",
    "rate_cov",
    "age_years",
    "remaining_power",
    "preventive",
)
_ARRAY_OR_PLAIN = Discriminator(
    lambda given: "object" if isinstance(given, list | tuple | dict | np.ndarray) else "plain"
)

Name = Annotated[str, Field(min_length=1, max_length=100)]
Days = Annotated[Number, Field(ge=0, le=3650)]
_Rate = Annotated[Number, Field(ge=0, le=10_000)]
_Cov = Annotated[Number, Field(ge=0, le=10)]
_Technicians = Annotated[int, Field(ge=0, le=1000)]


class TabulatedRate(Model):
    """A published failure rate a year: the whole turbine's in a repair category, or one component's.

    The source is Gintautas and Sørensen (2015), Integrated System Reliability Analysis, Table 8.1.
    """

    table: Literal["innwind_10mw"]
    """The table of failure rates: `innwind_10mw` is that of the INNWIND.EU 10 MW reference turbine."""
    category: Annotated[int, Field(ge=1, le=4)]
    """The table's repair category, from 1, a manual restart, to 4, a major replacement."""
    component: Name | None = None
    """The component's name in the table, such as `gearbox`, `converter` or `pitch`; by default the sum of all."""

    @model_validator(mode="after")
    def _is_listed(self) -> Self:
        if self.component is not None and self.component not in INNWIND_RATES:
            raise AnalysisError(
                f"The table has no such component. {suggestion(self.component, INNWIND_RATES)}", "component"
            )
        return self


class Duration(Model):
    """The time that something takes: fixed, lognormal, or drawn from observed times."""

    hours: Annotated[Number, Field(ge=0.01, le=10_000)] | None = None
    """The mean duration, in hours. For work, it is the time at the turbine without transit, transfer and lifting."""
    hours_cov: _Cov = 0.0
    """The dimensionless coefficient of variation of the duration. Above 0, it is lognormal with the mean `hours`."""
    observed_hours: Values | None = None
    """Up to 100,000 observed durations, in hours, of which each occurrence draws one; given instead of `hours`."""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        observed = self.observed_hours
        if self.hours_cov and self.hours is None:
            raise AnalysisError("This is the scatter of 'hours', which is not given.", "hours_cov")
        if observed is None:
            return self
        if self.hours is not None:
            raise AnalysisError("Give either 'hours' or 'observed_hours'.", "observed_hours")
        if (impossible := ~((observed >= 0) & (observed <= _LONGEST_OBSERVED_H))).any():
            message = f"Each duration must be a number from 0 to {_LONGEST_OBSERVED_H} hours."
            raise AnalysisError(message, "observed_hours", int(impossible.argmax()))
        if observed.size > _MAX_OBSERVED or not observed.any():
            raise AnalysisError(f"Give 1 to {_MAX_OBSERVED} durations, not all zero.", "observed_hours")
        return self

    @property
    def mean_hours(self) -> float:
        """The mean duration in hours, or 0 if none is given."""
        return (self.hours or 0.0) if self.observed_hours is None else float(self.observed_hours.mean())

    @property
    def varies(self) -> bool:
        return self.hours_cov > 0 or self.observed_hours is not None

    def _require_duration(self) -> None:
        if self.hours is None and self.observed_hours is None:
            raise AnalysisError("Give 'hours' or 'observed_hours'.", "hours")


class PreventiveReplacement(Duration):
    """The replacement of a part before it fails: at an age, after a warning, or at whichever comes first.

    The rotor runs until the work begins. What is left out here is the same as for the repair.
    """

    at_age_years: Annotated[Number, Field(ge=0.001, le=_OLDEST_YEARS)] | None = None
    """The age at which the part is replaced, in years of running. Its spare is ordered a lead time before."""
    warning_days: Annotated[Number, Field(gt=0, le=3650)] | None = None
    """The time by which condition monitoring can warn ahead of a failure (the P-F interval), in days of running."""
    detection_probability: Annotated[Number, Field(ge=0, le=1)] = 1.0
    """The probability, from 0 to 1, that a failure is found `warning_days` ahead."""
    technicians: _Technicians | None = None
    """The number of technicians that the replacement needs for one rotor."""
    vessel: Name | None = None
    """The name of the kind of vessel, in `vessels`, that the replacement needs."""
    material_cost: Money | None = None
    """The cost of parts and materials for each replacement on one rotor, in the caller's currency."""

    @model_validator(mode="after")
    def _has_a_trigger(self) -> Self:
        if self.at_age_years is None and self.warning_days is None:
            raise AnalysisError("Give 'at_age_years', 'warning_days' or both.")
        if self.warning_days is None and self.detection_probability != 1:
            raise AnalysisError("Give 'warning_days' too: how long ahead a failure is found.", "detection_probability")
        return self


class Task(Duration):
    """A maintenance task on each rotor: the corrective repair of one kind of failure, or a scheduled service."""

    name: Name
    """The name of the task, which no other task has."""
    rate_per_year: Annotated[Annotated[_Rate, Tag("plain")] | Annotated[TabulatedRate, Tag("object")], OBJECT_OR_PLAIN]
    """The failures of one rotor per year of running, 1 / the mean life; or its services per calendar year.

    It is a number, or a reference to a published table.
    """
    rate_cov: _Cov = 0.0
    """The dimensionless coefficient of variation of an uncertain failure rate.

    Each replication draws one rate for all turbines, from a gamma distribution with the mean `rate_per_year`.
    """
    technicians: _Technicians | None = None
    """The number of technicians that the task needs for one rotor. It may be left out only without a `vessel`."""
    vessel: Name | None = None
    """The name of the kind of vessel, in `vessels`, that the task needs.

    Without one, the work waits for no vessel, technicians, shift or weather: a remote reset, say, or a logged downtime
    that includes all waiting.
    """
    scheduled: bool = False
    """Whether the task is a service at fixed intervals instead of a repair.

    A service stops the turbine only during the work, and waiting repairs begin first.
    """
    first_day: Days | None = None
    """The time at which a service is first due, in days from the start.

    By default the turbines are spread over its interval.
    """
    weibull_shape: Annotated[Number, Field(ge=0.3, le=100)] = 1.0
    """The dimensionless Weibull shape of the part's life.

    At 1 the failure rate is constant, and above 1 the part wears out. A repair makes it as good as new.
    """
    lead_time_days: Days = 0.0
    """The time from the failure until the spare part is in port, in days."""
    lift_hours: Annotated[Number, Field(gt=0, le=1000)] | None = None
    """The time to lower the rotor, and again to lift it, in hours besides `hours`.

    If it is set, the turbine's other rotors run in between.
    """
    material_cost: Money = 0.0
    """The cost of parts and materials for each completed task on one rotor, in the caller's currency."""
    age_years: Annotated[
        Annotated[Number, Field(ge=0, le=_OLDEST_YEARS), Tag("plain")] | Annotated[Values, Tag("object")],
        _ARRAY_OR_PLAIN,
    ] = 0.0
    """The part's age at the start, in years of running up to 200: one number, or one for each turbine.

    Its first life is conditional on having survived so far.
    """
    stops_turbine: bool = True
    """Whether the whole turbine stands still during the work. If not, only a rotor that has failed does."""
    remaining_power: Annotated[Number, Field(ge=0, le=1)] = 0.0
    """The share of its power, from 0 to 1, that a rotor still gives at any wind while it has this fault (derating).

    Above 0, the rotor counts as available and goes on ageing until the repair stops it.
    """
    preventive: PreventiveReplacement | None = None
    """The replacement of the part before it fails, by age or by condition; by default none."""

    @model_validator(mode="after")
    def _fields_suit_the_kind(self) -> Self:
        self._require_duration()
        for name in _FOR_FAILURES if self.scheduled else ("first_day",):
            if np.any(getattr(self, name) != Task.model_fields[name].default):
                raise AnalysisError(f"This is for {'failures' if self.scheduled else 'scheduled services'} only.", name)
        if any(work and work.vessel and work.technicians is None for work in (self, self.replacement)):
            raise AnalysisError("Give the number of technicians that the vessel takes out.", "technicians")
        if self.lift_hours and not (self.vessel and self.stops_turbine):
            raise AnalysisError("Lifting needs a 'vessel', and stops the turbine.", "lift_hours")
        ages = np.atleast_1d(self.age_years)
        if (impossible := ~((ages >= 0) & (ages <= _OLDEST_YEARS))).any():
            message = f"Each age must be a number from 0 to {_OLDEST_YEARS} years."
            raise AnalysisError(message, "age_years", int(impossible.argmax()))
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
        """The mean time at the turbine, with the lifting, in hours."""
        return self.mean_hours + 2 * (self.lift_hours or 0.0)

    @property
    def scale_h(self) -> float:
        """The Weibull scale of the part's life, in running hours."""
        return mean_interval_h(self.rate) / math.gamma(1 + 1 / self.weibull_shape)

    @property
    def replacement(self) -> "Task | None":
        """The preventive replacement as a task, with the repair's values for what it leaves out."""
        if (own := self.preventive) is None:
            return None
        changes = {name: getattr(own, name) for name in ("technicians", "vessel", "material_cost")}
        changes = {name: value for name, value in changes.items() if value is not None}
        if own.mean_hours:
            changes |= {name: getattr(own, name) for name in Duration.model_fields}
        return self.model_copy(update=changes | {"preventive": None})

    @property
    def order_age_h(self) -> float:
        """The age at which a preventive replacement is ordered, in running hours: a lead time before it is due."""
        if self.preventive is None or self.preventive.at_age_years is None:
            return math.inf
        return max(self.preventive.at_age_years * HOURS_PER_YEAR - 24 * self.lead_time_days, 0.0)

    @property
    def renewals_per_year(self) -> float:
        """A rough estimate of how often the task is done on one rotor, with its preventive replacements."""
        if self.preventive is None or self.replacement is None:
            return self.rate
        lives = self.scale_h * (-np.log(np.arange(0.5, 100) / 100)) ** (1 / self.weibull_shape)
        warned = np.maximum(lives - 24 * (self.preventive.warning_days or 0.0), 0)
        found = self.preventive.detection_probability
        unseen_h, seen_h = (np.minimum(ends, self.order_age_h).mean() for ends in (lives, warned))
        cycle_h = (1 - found) * min(unseen_h, 1e9) + found * min(seen_h, 1e9) + 24 * self.lead_time_days
        return max(self.rate, HOURS_PER_YEAR / max(float(cycle_h) + self.replacement.work_h, 1e-9))


class Outage(Duration):
    """A stop of the whole farm or of a group of turbines, as by a fault of the grid, a substation or a string's cable.

    It needs no vessel: its duration includes all waiting. The turbines do not age meanwhile, and work on them goes on.
    """

    name: Name
    """The name of the outage, which no other outage has."""
    rate_per_year: _Rate
    """The number of such outages per year in which there is none: 1 / the mean time from one's end to the next."""
    rate_cov: _Cov = 0.0
    """The dimensionless coefficient of variation of an uncertain rate.

    Each replication draws one rate, from a gamma distribution with the mean `rate_per_year`.
    """
    turbines: Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1, max_length=10_000)] | None = None
    """The numbers of the turbines that it stops, counted from 0; by default all."""
    material_cost: Money = 0.0
    """The cost of ending one outage, in the caller's currency."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self._require_duration()
        if self.turbines and len(set(self.turbines)) < len(self.turbines):
            raise AnalysisError("Give each turbine once.", "turbines")
        return self


def mean_interval_h(rate_per_year: float) -> float:
    """The mean time between events of a yearly rate, in hours; infinite at a rate of 0."""
    return HOURS_PER_YEAR / rate_per_year if rate_per_year > 1e-100 else math.inf
