"""Miner's damage sum of a load series."""

from typing import Self

import numpy as np
from pydantic import model_validator

from engine.base.errors import AnalysisError
from engine.base.model import SECONDS_PER_YEAR, Result
from engine.fatigue.counting import count_cycles
from engine.fatigue.laws import LifeModel, Loading
from engine.fatigue.series import SeriesRequest


class DamageRequest(SeriesRequest):
    life_model: LifeModel

    @model_validator(mode="after")
    def _series_suits_law(self) -> Self:
        if self.life_model.needs_time and self.time is None and self.step_s is None:
            raise AnalysisError("This life model needs the heating time: give 'step_s' or 'time'.", "step_s")
        if (impossible := self.values <= self.life_model.floor).any():
            index = int(impossible.argmax())
            message = f"{self.values[index]:g} °C is below absolute zero; write null for a missing value."
            raise AnalysisError(message, "values", index)
        return self


class DamageResult(Result):
    damage: float
    """Miner's sum, with model errors at their medians. Failure is expected at 1."""
    cycles: float
    damage_rate_per_year: float | None
    """Over the time from the first value to the last; null without times."""
    extrapolated_share: float
    """The part of the damage from cycles outside the law's tested range."""


def damage(request: DamageRequest) -> DamageResult:
    """Miner's sum over the rainflow cycles of a series."""
    law, cycles, seconds = request.life_model, count_cycles(request.values), request.seconds()
    durations = np.zeros(cycles.range.size) if seconds is None else seconds[cycles.end] - seconds[cycles.start]
    loading = Loading(cycles.range, cycles.mean, cycles.count, durations)
    parts = law.damage(loading)
    total, duration_s = float(parts.sum()), request.duration_s()
    share = float(parts[law.outside(loading)].sum()) / total if total else 0.0
    return DamageResult(
        damage=total,
        cycles=float(cycles.count.sum()),
        damage_rate_per_year=total / duration_s * SECONDS_PER_YEAR if duration_s else None,
        extrapolated_share=share,
        warnings=request.notices() + law.extrapolation(share),
    )
