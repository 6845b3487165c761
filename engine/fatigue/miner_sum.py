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
    """A series of loads or temperatures, and the life models under which to sum its damage."""

    life_model: LifeModel = SemikronAn21001(kind="semikron_an21001")
    """The law of the cycles or time to failure. The default takes the values as an IGBT's junction temperature in
    °C."""
    compare: Annotated[tuple[LifeModel, ...], Field(max_length=MAX_COMPARED)] = ()
    """Further life models, whose damage is summed beside that of `life_model`."""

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
    """Miner's sum under one life model."""

    kind: str
    """The life model's `kind`."""
    damage: float
    """Miner's sum over the whole series, dimensionless, with model errors at their medians. The law's life ends at
    1."""
    damage_rate_per_year: float | None
    """The damage per year of the series' duration; null without times."""
    extrapolated_share: float
    """The part of the damage from outside the law's tested range, from 0 to 1."""
    failed_share: float
    """The share of parts that has failed at a damage of 1: 0.5 for a law of the median life."""


class DamageResult(LawDamage, Result):
    """Miner's sum of a series under its life model, and under those it is compared with."""

    cycles: float
    """The number of rainflow cycles in the series; a half cycle counts 0.5."""
    compared: list[LawDamage]
    """The damage under each law in `compare`, in that order."""


def disagreement(kinds: Sequence[str], damages: Sequence[float]) -> list[Notice]:
    """The warning `laws_disagree`, if the highest damage is over ten times the lowest."""
    low, high = int(np.argmin(damages)), int(np.argmax(damages))
    if damages[high] <= _DISAGREEMENT * damages[low]:
        return []
    message = (
        f"The laws disagree: '{kinds[high]}' gives a damage of {damages[high]:.3g}, "
        f"and '{kinds[low]}' {damages[low]:.3g}."
    )
    return [Notice(code="laws_disagree", message=message)]


def _stays(request: DamageRequest) -> Loading:
    """The time spent at each value, for a law of ageing: half of the intervals on either side of it."""
    known = ~np.isnan(request.values)
    seconds = np.asarray(request.seconds())[known]
    halves = np.diff(seconds, prepend=seconds[0], append=seconds[-1]) / 2
    return Loading.of_stays(request.values[known], halves[1:] + halves[:-1])


def damage(request: DamageRequest) -> DamageResult:
    """Miner's sum over the rainflow cycles of a series, under one life model or several.

        D = Σ n / N

    n is 1 for a cycle and 0.5 for a half cycle, and N the life model's cycles to failure. A law of ageing sums time
    over life instead. D is dimensionless, and the law's life ends at 1. Send temperatures in °C, and loads in the unit
    of their S-N curve.

    The sum ignores the order of the cycles, and cannot see cycles faster than the sampling. Each law holds within its
    tested range; `extrapolated_share` is the part of the damage from outside it. Source: Kostandyan (2013), appendix F.
    """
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
