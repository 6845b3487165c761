"""A component whose stress or temperature is measured."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from engine.base.arrays import Floats, Ints
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number
from engine.fatigue.laws import LifeModel
from engine.fatigue.laws.base import Law
from engine.fatigue.laws.sn_curve import SnCurve
from engine.monitoring import quantities
from engine.monitoring.component import Basis, Channel, Measured, WearingPart
from engine.monitoring.damage_state import DamageState
from engine.monitoring.guards.screening import OUT_OF_RANGE
from engine.monitoring.guards.spikes import SpikeLimits
from engine.monitoring.quantities import Sensor

_SLOW_US = 30e6
_ENOUGH_SAMPLES = 100


class PlausibleRange(Model):
    """The range of a channel's believable values, in the column's own unit."""

    lower: Number | None = None
    """The lowest value that counts, in the column's own unit; no limit by default."""
    upper: Number | None = None
    """The highest value that counts, in the column's own unit; no limit by default."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise AnalysisError("'upper' must exceed 'lower'.", "upper")
        return self


class Component(WearingPart):
    """A monitored part whose load, such as a stress or a temperature, is measured in one SCADA channel."""

    channel: Channel
    """The SCADA column that holds this component's load, matched despite case and spaces."""
    life_model: LifeModel
    """The law that turns the load into damage. An S-N curve is in the channel's own unit; the other laws take °C."""
    plausible_range: PlausibleRange | None = None
    """The range of believable values. Those outside are stored, but left out of the damage and reported."""
    slow_load: bool | None = None
    """True says that the load has no cycles between the samples, so that `sampling_too_slow` does not apply."""

    reads_load: ClassVar[bool] = True

    @property
    def law(self) -> Law:
        return self.life_model

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        limits = self.plausible_range or PlausibleRange()
        bounds = (
            -math.inf if limits.lower is None else limits.lower,
            math.inf if limits.upper is None else limits.upper,
        )
        if isinstance(self.life_model, SnCurve):
            # A real overload looks like a spike, so a stated range has the last word.
            stated = math.isfinite(bounds[1] - bounds[0])
            quantity = replace(quantities.LOAD, spikes=SpikeLimits()) if stated else quantities.LOAD
        else:
            quantity = quantities.TEMPERATURE
            if limits.upper is not None and limits.upper > quantity.spikes.highest:
                quantity = replace(quantity, spikes=quantity.spikes._replace(highest=limits.upper))
        return (Sensor(self.channel, quantity, (math.nextafter(self.life_model.floor, 0), math.inf), bounds),)

    @property
    def load_name(self) -> str:
        return self.channel

    @property
    def basis(self) -> Basis:
        return Basis(measured=[f"the load in {self.channel!r}"], assumed=["the life model and its uncertainty"])

    def measure(self, state: DamageState, times_us: Ints, columns: Sequence[Floats]) -> Measured:
        (values,) = columns
        keep = values > max(self.life_model.floor, OUT_OF_RANGE)
        noted = {
            "implausible": state.implausible + int(np.count_nonzero(~keep & ~np.isnan(values))),
            "placeholders": state.placeholders.plus(values[keep]),
        }
        return Measured(state.model_copy(update=noted), times_us[keep], values[keep])

    def _sampled_too_slowly(self, state: DamageState) -> bool:
        if not isinstance(self.life_model, SnCurve) or self.slow_load:
            return False
        # Samples that nearly all turn are a sequence of peaks and valleys; even white noise turns at only two in three.
        turns = 2 * state.closed.cycles + len(state.residue)
        return _ENOUGH_SAMPLES <= state.samples > turns / 0.9 and state.intervals.median_us() > 0.99 * _SLOW_US

    def own_notices(self, state: DamageState) -> list[Notice]:
        notices = state.placeholders.notices("The history", "Give the component a 'plausible_range' that excludes it.")
        if self._sampled_too_slowly(state):
            message = (
                f"{self.channel!r} has a value every {state.intervals.median_us() / 60e6:.3g} minutes. A structure's "
                "load cycles last seconds, so the damage may be a hundred times too low. Push faster samples, or use "
                "the kind 'turbulence_fatigue'. If the load really is this slow, set 'slow_load'."
            )
            notices.append(Notice(code="sampling_too_slow", message=message))
        return notices
