"""The request for time-variant reliability, and its limit state at one time."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Number
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import LimitState, LimitStateRequest, compile_limit_state
from engine.structural.annual_probability import Period
from engine.structural.design_point.joint_design_point import Element
from engine.structural.sampling import sampling_check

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


class TimeVariantRequest(LimitStateRequest, Period, sampling_check.Checked):
    """A limit state whose expression and parameters may use the time `t`, in the unit of `horizon` and `step`."""

    processes: Annotated[dict[str, Process], Field(default_factory=dict)]
    """The variables that fluctuate as random processes, by name. All others are drawn once and for all."""

    @model_validator(mode="after")
    def _processes_exist(self) -> Self:
        self.reserve("t")
        for name in self.processes:
            if name not in self.variables:
                raise AnalysisError(f"There is no such variable. {suggestion(name, self.variables)}", "processes", name)
            if any(name in pair.between for pair in self.correlation):
                raise AnalysisError("A process has no correlations; use conditional parameters.", "processes", name)
        return self


def at(request: TimeVariantRequest, time: float) -> Element:
    try:
        return Element.of(compile_limit_state(request.given({"t": time})), "limit_state")
    except AnalysisError as error:
        if not time:  # a formula may have no value at the very start
            return at(request, 1e-9 * request.step)
        raise AnalysisError(f"At t = {time:g}: {error}", *error.path, code=error.code) from None


def function(state: LimitState) -> BlockFunction:
    return BlockFunction(state.tape, state.row)
