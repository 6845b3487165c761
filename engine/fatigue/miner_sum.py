"""Miner's damage sum of a load series."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.errors import AnalysisError
from engine.base.model import SECONDS_PER_YEAR, Model, Notice, Result
from engine.fatigue.laws import LifeModel
from engine.fatigue.laws.base import Loading
from engine.fatigue.laws.power_cycling import SemikronAn21001
from engine.fatigue.load_series import SeriesRequest
from engine.fatigue.rainflow_counting import count_cycles

MAX_COMPARED = 10
_DISAGREEMENT = 10


class DamageRequest(SeriesRequest):
    life_model: LifeModel = SemikronAn21001(kind="semikron_an21001")
    compare: Annotated[tuple[LifeModel, ...], Field(max_length=MAX_COMPARED)] = ()
    """Further laws to sum beside it."""

    @model_validator(mode="after")
    def _series_suits_laws(self) -> Self:
        for law in (self.life_model, *self.compare):
            if law.needs_time and self.time is None and self.step_s is None:
                default = "" if "life_model" in self.model_fields_set else " It is the default 'life_model'."
                raise AnalysisError(
                    f"'{law.kind}' needs the time of heating or ageing: give 'step_s' or 'time'.{default}", "step_s"
                )
            if (impossible := self.values <= law.floor).any():
                index = int(impossible.argmax())
                message = f"{self.values[index]:g} °C is below absolute zero; write null for a missing value."
                raise AnalysisError(message, "values", index)
        return self


class LawDamage(Model):
    kind: str
    damage: float
    """Miner's sum, with model errors at their medians."""
    damage_rate_per_year: float | None
    """Over the time from the first value to the last; null without times."""
    extrapolated_share: float
    """The part of the damage from outside the law's tested range."""
    failed_share: float
    """The share of parts that has failed at a damage of 1: 0.5 for a law of the median life."""


class DamageResult(LawDamage, Result):
    cycles: float
    compared: list[LawDamage]


def disagreement(kinds: Sequence[str], damages: Sequence[float]) -> list[Notice]:
    low, high = int(np.argmin(damages)), int(np.argmax(damages))
    if damages[high] <= _DISAGREEMENT * damages[low]:
        return []
    message = (
        f"The laws disagree: '{kinds[high]}' gives a damage of {damages[high]:.3g}, "
        f"and '{kinds[low]}' {damages[low]:.3g}."
    )
    return [Notice(code="laws_disagree", message=message)]


def _stays(request: DamageRequest) -> Loading:
    """Each value holds for half of the intervals on either side of it."""
    known = ~np.isnan(request.values)
    seconds = np.asarray(request.seconds())[known]
    halves = np.diff(seconds, prepend=seconds[0], append=seconds[-1]) / 2
    return Loading.of_stays(request.values[known], halves[1:] + halves[:-1])


def damage(request: DamageRequest) -> DamageResult:
    """Miner's sum over the rainflow cycles of a series, under one life model or several."""
    cycles, seconds, duration_s = count_cycles(request.values), request.seconds(), request.duration_s()
    durations = np.zeros(cycles.range.size) if seconds is None else seconds[cycles.end] - seconds[cycles.start]
    counted, sums = Loading(cycles.range, cycles.mean, cycles.count, durations), []
    for law in (request.life_model, *request.compare):
        loading = counted if law.counts_cycles else _stays(request)
        parts = law.damage(loading)
        total = float(parts.sum())
        rate = total / duration_s * SECONDS_PER_YEAR if duration_s else None
        share = float(parts[law.outside(loading)].sum()) / total if total else 0.0
        sums.append(
            LawDamage(
                kind=law.kind,
                damage=total,
                damage_rate_per_year=rate,
                extrapolated_share=share,
                failed_share=law.failed_share,
            )
        )
    notices = request.notices() + request.life_model.notices(sums[0].extrapolated_share)
    notices += disagreement([row.kind for row in sums], [row.damage for row in sums])
    if "life_model" not in request.model_fields_set:
        message = "No 'life_model' was given, so the values were taken as an IGBT's junction temperature in °C."
        notices.append(Notice(code="default_life_model", message=message))
    return DamageResult(**dict(sums[0]), cycles=float(cycles.count.sum()), compared=sums[1:], warnings=notices)
