"""A load series as requests give it."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Floats, Moment, Times, Values
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number
from engine.base.sentinel_values import Tally
from engine.base.time_axis import require_one_axis, require_rising

Step = Annotated[Number, Field(ge=1e-6, le=1e9)]


class SeriesRequest(Model):
    """A series of loads or temperatures, with optional times."""

    values: Values
    """The series in time order: a load in your own unit, or a temperature in °C. Nulls are skipped."""
    time: Times | None = None
    """The time of each value, never going backwards. Give this or `step_s`, not both."""
    start: Moment | None = None
    """The time of the first value, for a series with `step_s`. It does not change the result."""
    step_s: Step | None = None
    """The interval between values, in s, in place of `time`."""

    @model_validator(mode="after")
    def _times_fit(self) -> Self:
        if np.isnan(self.values).all():
            raise AnalysisError("The series has no value.", "values")
        require_one_axis(self.time, self.start, self.step_s, optional=True)
        if self.time is not None:
            if self.time.size != self.values.size:
                raise AnalysisError(f"There are {self.time.size} times for {self.values.size} values.", "time")
            require_rising(self.time, repeats=True)
        return self

    def seconds(self) -> Floats | None:
        """Each sample's time after the first, in s; None if the request gives no times."""
        if self.time is not None:
            return np.asarray((self.time - self.time[0]) / 1e6)
        return None if self.step_s is None else np.arange(self.values.size, dtype=np.float64) * self.step_s

    def duration_s(self) -> float | None:
        """The time from the first value to the last, in s; None if the request gives no times."""
        seconds = self.seconds()
        return None if seconds is None else float(np.ptp(seconds[~np.isnan(self.values)]))

    def notices(self) -> list[Notice]:
        notices = Tally().plus(self.values).notices("The series", "Send null, or upload with the option 'missing'.")
        if missing := int(np.isnan(self.values).sum()):
            message = f"{missing} of {self.values.size} values are missing; counting ran on across them."
            notices.append(Notice(code="missing_values", message=message))
        return notices
