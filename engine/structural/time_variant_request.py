"""The request for time-variant reliability."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Number
from engine.probability.limit_state import Expression, LimitState, LimitStateRequest, Space
from engine.structural.annual_probability import MAX_STEPS, Period
from engine.structural.observed_events import Inspection, Measurement, Outcome
from engine.structural.sampling import sampling_check
from engine.structural.system_layout import LimitStates, SystemLayout

LONGEST_LIFE_YEARS = 200
_Size = Annotated[Number, Field(ge=1e-15, le=1e15)]


class Process(Model):
    """A stationary Gaussian process, mapped to the variable's distribution. Give one of its two fields."""

    correlation_time: _Size | None = None
    """The correlation time L in the autocorrelation exp(-(lag / L)²), in the unit of `t`."""
    zero_crossing_rate: _Size | None = None
    """The mean number of up-crossings of the process's median, per unit of `t`."""

    @property
    def frequency(self) -> float:
        """The angular frequency, in radians per unit of t: √2 / correlation_time, or 2π · zero_crossing_rate."""
        return (
            math.sqrt(2) / self.correlation_time
            if self.correlation_time
            else 2 * math.pi * (self.zero_crossing_rate or 0)
        )

    @model_validator(mode="after")
    def _is_given_once(self) -> Self:
        if (self.correlation_time is None) == (self.zero_crossing_rate is None):
            raise AnalysisError("Give either 'correlation_time' or 'zero_crossing_rate'.")
        return self


class _Timed(Model):
    time: Annotated[Number, Field(ge=0, le=1e15)]
    """When it was observed, in the unit of `step`; the event's expressions have this as `t`."""


class TimedOutcome(Outcome, _Timed):
    """A survival or a failure that was observed at a known time."""


class TimedInspection(Inspection, _Timed):
    """An inspection at a known time that did or did not detect a defect."""


class TimedMeasurement(Measurement, _Timed):
    """A value that was measured at a known time, with a normal measurement error."""


TimedEvent = Annotated[TimedOutcome | TimedInspection | TimedMeasurement, Field(discriminator="kind")]


class TimeVariantRequest(SystemLayout, LimitStateRequest, Period, sampling_check.Checked):
    """A limit state, or a system of them, whose expressions and parameters may use the time `t`.

    `t` is in the unit of `horizon` and `step`.
    """

    limit_state: Expression | None = None  # type: ignore[assignment]
    """An expression g of the variables, the constants and `t`. Failure is g <= 0. Give this or `limit_states`."""
    limit_states: LimitStates | None = None
    """The limit states of a system's elements, by name. An element counts as failed while its g <= 0."""
    elements_recover: bool = False
    """Whether the elements really work again once a load has passed.

    That is how they are modelled; unless this says so, a redundant system with loads that pass gets a warning.
    """
    processes: Annotated[dict[str, Process], Field(default_factory=dict)]
    """The variables that fluctuate as random processes, by name."""
    annual_maxima: Annotated[tuple[str, ...], Field(max_length=500)] | None = None
    """The variables that are drawn anew for each year, such as the year's largest load.

    Variables that are neither these nor `processes` are drawn once. An empty list says that this is meant for all.
    """
    events: Annotated[tuple[TimedEvent, ...], Field(max_length=50)] = ()
    """Observed outcomes, inspections and measurements. The whole timeline is conditional on all of them."""
    year: _Size | None = None
    """The length of a year in the unit of `t`, such as 8766 for hours.

    By default 1; or one step, if that is longer and the horizon is over 200.
    """

    @property
    def year_length(self) -> float:
        """The length of a year, in the unit of `step`."""
        return self.year or (max(self.step, 1.0) if self.horizon > LONGEST_LIFE_YEARS else 1.0)

    def limit_state_in(self, space: Space) -> LimitState:
        """Compile the limit state, or that of the whole system."""
        if self.limit_state:
            return space.limit_state(self.limit_state, "limit_state")
        terms = {name: space.term(text, "limit_states", name) for name, text in (self.limit_states or {}).items()}
        return space.close(self.limit_state_of(terms), "limit_states")

    @model_validator(mode="after")
    def _is_a_model_in_time(self) -> Self:
        self.reserve("t")
        if (self.limit_state is None) == (self.limit_states is None):
            raise AnalysisError("Give either 'limit_state' or 'limit_states'.", "limit_state")
        self.check_elements(list(self.limit_states or ["limit_state"]))
        for name in self.processes:
            if name not in self.variables:
                raise AnalysisError(f"There is no such variable. {suggestion(name, self.variables)}", "processes", name)
            if any(name in pair.between for pair in self.correlation):
                raise AnalysisError("A process has no correlations; use conditional parameters.", "processes", name)
        yearly = self.annual_maxima or ()
        for index, name in enumerate(yearly):
            if name not in self.variables:
                message = f"There is no such variable. {suggestion(name, self.variables)}"
                raise AnalysisError(message, "annual_maxima", index)
        for index, pair in enumerate(self.correlation):
            if (pair.between[0] in yearly) != (pair.between[1] in yearly):
                message = "An annual maximum is correlated only with others; use conditional parameters."
                raise AnalysisError(message, "correlation", index)
        if yearly and self.processes:
            message = "A load is a process or an annual maximum; state all that vary in time in one of the two ways."
            raise AnalysisError(message, "annual_maxima")
        if yearly and self.horizon > MAX_STEPS * self.year_length:
            raise AnalysisError(f"The horizon is over {MAX_STEPS} years; check 'year'.", "horizon")
        return self
