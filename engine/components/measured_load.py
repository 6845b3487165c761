"""A component whose stress or temperature is measured."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import model_validator

from engine.base.arrays import Floats, Ints
from engine.base.errors import AnalysisError
from engine.base.model import Model, Number
from engine.fatigue.laws import LifeModel
from engine.fatigue.laws.base import Law
from engine.monitoring.component import Channel, Measured, WearingPart
from engine.monitoring.damage_state import DamageState


class PlausibleRange(Model):
    lower: Number | None = None
    upper: Number | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise AnalysisError("'upper' must exceed 'lower'.", "upper")
        return self


class Component(WearingPart):
    """A part whose load is measured."""

    channel: Channel
    """The SCADA column that holds this component's load, matched despite case and spaces."""
    life_model: LifeModel
    plausible_range: PlausibleRange | None = None
    """Values outside are stored, but left out of the damage and reported."""

    @property
    def law(self) -> Law:
        return self.life_model

    @property
    def channels(self) -> tuple[str, ...]:
        return (self.channel,)

    @property
    def load_name(self) -> str:
        return self.channel

    def measure(self, state: DamageState, times_us: Ints, columns: Sequence[Floats]) -> Measured:
        (values,), limits = columns, self.plausible_range or PlausibleRange()
        keep = values > self.life_model.floor
        keep &= (limits.lower is None or values >= limits.lower) & (limits.upper is None or values <= limits.upper)
        noted = {
            "implausible": state.implausible + values.size - int(np.count_nonzero(keep)),
            "seen_us": int(times_us[-1]),
            "placeholders": state.placeholders.plus(values[keep]),
        }
        return state.model_copy(update=noted), times_us[keep], values[keep], None
