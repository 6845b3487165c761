"""The vessels that take crews to the turbines, and the shift in which they work."""

import math
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from engine.base.errors import AnalysisError
from engine.base.model import Model, Money, Number
from engine.maintenance.tasks import Days, Task

MIN_VISIT_H = 2.0
"""No trip is made for less than this much of a task that is split over days."""
LONGEST_PLANNED_H = 12.0
"""No trip for work that can be split waits for a longer weather window than this."""

Count = Annotated[int, Field(ge=1, le=100_000)]
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_Limit = Annotated[Number, Field(gt=0, le=1000)] | None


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
    mobilisation_days: Days = 0.0
    """The time from ordering the vessel until it is ready, in days.

    At 0, and without a charter or a `mobilisation_cost`, it is always at hand.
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
    stays_with_crews: bool = False
    """Whether a `day_shifts` vessel waits at the farm until all its crews are done, instead of taking out others."""
    min_visit_hours: Annotated[Number, Field(ge=0.25, le=1000)] | None = None
    """The least work, in hours, for which a `day_shifts` vessel takes a crew to a longer task.

    By default a repair begins once it can be finished, or else worked on for a trip of a whole shift or 12 hours, and
    it is resumed for 2 hours or more.
    """
    waits_for_threshold: bool | None = None
    """Whether the vessel's repairs wait for the turbine's `min_capacity`, and count towards it.

    By default they do if it needs no mobilisation.
    """
    day_rate: Money = 0.0
    """The hire of one vessel, in the caller's currency a day.

    A mobilised vessel is paid from its arrival. For one that is always at hand, see `paid`.
    """
    paid: Literal["all_year", "by_trip"] | None = None
    """The way in which a vessel that is always at hand is paid: `all_year`, or `by_trip` for each day begun of a trip.

    By default it is `all_year` if `count` is set. Without a `count`, `all_year` pays the most ever out at once.
    """
    mobilisation_cost: Money = 0.0
    """The cost of each mobilisation of one vessel, in the caller's currency."""

    @model_validator(mode="after")
    def _fields_suit_the_kind(self) -> Self:
        for name in ("stays_with_crews", "min_visit_hours"):
            if self.work == "continuous" and getattr(self, name):
                raise AnalysisError("This is for a vessel that works in 'day_shifts' only.", name)
        if self.paid and not self.at_hand:
            raise AnalysisError("A vessel that is mobilised or chartered is paid for as long as it stays.", "paid")
        return self

    @property
    def at_hand(self) -> bool:
        """Whether the vessel is always there, and so is never mobilised."""
        return not self.mobilisation_days and not self.mobilisation_cost and self.charter_days is None

    @property
    def paid_by_trip(self) -> bool:
        return self.at_hand and (self.paid == "by_trip" if self.paid else self.count is None)

    @property
    def paid_for_most_out(self) -> bool:
        """Whether the fleet is unlimited, and as many are paid all year as are ever out at once."""
        return self.paid == "all_year" and self.count is None

    @property
    def batches(self) -> bool:
        """Whether the vessel's repairs wait for the turbine's threshold."""
        return not self.mobilisation_days if self.waits_for_threshold is None else self.waits_for_threshold

    @property
    def travel_h(self) -> float:
        """The time to take one crew out and home again, in hours."""
        return 2 * (self.transit_hours + self.transfer_hours)

    def resuming_window_h(self, task: Task) -> float:
        """The weather window that a trip needs to go on with an unfinished task, in hours."""
        visit_h = math.inf if self.work == "continuous" else self.min_visit_hours or MIN_VISIT_H
        return self.travel_h + min(task.work_h, visit_h)

    def is_split(self, task: Task, shift: "Shift") -> bool:
        """Whether a task of the mean duration may take several visits."""
        if self.work == "continuous":
            return False
        if self.min_visit_hours:
            return task.work_h > self.min_visit_hours
        return self.travel_h + task.work_h > min(shift.hours, LONGEST_PLANNED_H)

    def window_h(self, task: Task, shift: "Shift") -> float:
        """The weather window that the first trip for a task needs, in hours.

        It never falls as a repair gets longer, or a longer repair would begin earlier and could end earlier. A service
        loses nothing by waiting, so a long one begins in any window in which it could be resumed.
        """
        if not self.is_split(task, shift):
            return self.travel_h + task.work_h
        if task.scheduled or self.min_visit_hours:
            return self.resuming_window_h(task)
        return max(min(shift.hours, LONGEST_PLANNED_H), self.resuming_window_h(task))

    def least_window_h(self, task: Task, shift: "Shift") -> float:
        """The weather window without which a task can never begin, in hours."""
        return self.resuming_window_h(task) if self.is_split(task, shift) else self.window_h(task, shift)


class Shift(Model):
    """The daily working shift, within which trips leave."""

    start_hour: Annotated[Number, Field(ge=0, lt=24)] = 7.0
    """The hour of the day at which the shift starts, in UTC."""
    hours: Annotated[Number, Field(ge=0.5, le=24)] = 12.0
    """The length of the shift, in hours; 24 is round the clock."""
    weekdays: Annotated[tuple[Weekday, ...], Field(min_length=1, max_length=7)] = WEEKDAYS
    """The days of the week on which a shift starts, in UTC; by default all."""

    @model_validator(mode="after")
    def _days_differ(self) -> Self:
        if len(set(self.weekdays)) < len(self.weekdays):
            raise AnalysisError("Give each day once.", "weekdays")
        return self

    @property
    def working_hours(self) -> list[float]:
        """The hours of unbroken work from the shift's start on each day from Monday. Shifts of 24 hours join up."""
        worked = [day in self.weekdays for day in WEEKDAYS]
        if self.hours < 24:
            return [self.hours * works for works in worked]
        return [math.inf if all(worked) else 24.0 * (2 * worked)[day:].index(False) for day in range(7)]
