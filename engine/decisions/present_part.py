"""When to replace a part that has already reached some age, given what its successors will cost a year."""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, finite
from engine.decisions.renewal_cycles import LifeTable, life_table, monitor_sigma, spans
from engine.monitoring.maintenance_advice import PartCosts
from engine.probability.survival import CumulativeHazard

Action = Literal["run_to_failure", "replace_now", "age", "damage_threshold"]
_UNLIKELY, _IMPOSSIBLE = 1e-4, 1e-100
_WORTHWHILE = 1e-4


class PresentPart(Model):
    """The best course for the part that is now in service, whose successors follow the best policy."""

    best: Action
    """The action with the lowest `extra_cost`: `age` keeps the part for `replace_in_years` more."""
    replace_in_years: float | None
    """The years from now until the replacement if `best` is `age`; 0 for `replace_now`, and otherwise null."""
    extra_cost: dict[Action, float]
    """What each action costs beyond having a new part now, as an expected present value in the caller's currency.

    It is negative if the part is better than a new one. `age` is there if waiting for some time beats both replacing
    now and running to failure, and `damage_threshold` if that policy pays for new parts.
    """
    present_cost: float | None
    """The expected present cost of this part and its successors, in the caller's currency; null without interest."""
    annual_pf: float
    """The probability that the part fails within a year from now, if it is kept."""
    median_remaining_years: float
    """The years from now within which the part fails with a probability of 50 %, if it is kept."""


class Watch(NamedTuple):
    """A damage monitor with its best threshold."""

    error_cov: float
    cost_per_year: float
    threshold: float


def _watched_cost(watch: Watch, age: float, ahead: LifeTable, costs: PartCosts, force: float, rate: float) -> float:
    """The extra cost of replacing the part once it shows the threshold, which may be at once."""
    sigma, (remaining, chances) = monitor_sigma(watch.error_cov), ahead.lumped()
    z = np.linspace(math.log(watch.threshold) / sigma, 7, 500)
    shares = watch.threshold * np.exp(-sigma * (z[1:] + z[:-1]) / 2)
    waits = np.maximum(np.append(1.0, shares)[:, None] * (age + remaining) - age, 0.0)
    ending = np.append(costs.failure, np.full(shares.size, costs.replacement))[:, None]
    extra = ending * np.exp(-force * waits) + (watch.cost_per_year - rate) * spans(force, waits)
    return float(np.diff(special.ndtr(z), prepend=0.0) @ extra @ chances)


def present_part(
    hazard: CumulativeHazard, age: float, costs: PartCosts, force: float, rate: float, watch: Watch | None
) -> tuple[PresentPart, list[Notice]]:
    """Choose what to do with a part that works at `age` years, whose successors cost `rate` a year.

    Each year that the part is kept saves `rate`. So with its remaining life's F and R, replacing it in T years costs
    c_f ∫ v dF + c_p v(T) R(T) − rate ∫ v R dt more than having a new part now.
    """
    spent = float(hazard(np.array([age]))[0]) if age else 0.0
    if (reached := math.exp(-spent)) < _IMPOSSIBLE:
        raise AnalysisError("By this 'lifetime' no part gets so old. Check that both are in years.", "age_years")

    ahead = life_table(lambda waits: np.maximum(hazard(age + waits) - spent, 0.0), force)
    by_wait = ahead.costs(costs) - rate * ahead.running
    extra: dict[Action, float] = {
        "run_to_failure": float(costs.failure * ahead.failing[-1] - rate * ahead.running[-1]),
        "replace_now": costs.replacement,
    }
    if by_wait.min() < min(extra.values()) - _WORTHWHILE * (costs.replacement + 1e-6 * costs.failure):
        extra["age"] = float(by_wait.min())
    if watch:
        extra["damage_threshold"] = _watched_cost(watch, age, ahead, costs, force, rate)
    best = min(extra, key=extra.__getitem__)
    waits: dict[Action, float] = {"replace_now": 0.0, "age": float(ahead.times[by_wait.argmin()])}
    part = PresentPart(
        best=best,
        replace_in_years=waits.get(best),
        extra_cost=extra,
        present_cost=finite(extra[best] + rate / force) if force else None,
        annual_pf=-math.expm1(min(spent - float(hazard(np.array([age + 1]))[0]), 0.0)),
        median_remaining_years=float(np.interp(math.log(2), ahead.cumulative, ahead.times)),
    )
    message = (
        f"By this 'lifetime' only {reached:.2g} of the parts reach 'age_years', so the advice rests on its far tail. "
        "Check that both are in years."
    )
    return part, [Notice(code="extrapolated", message=message)] if reached < _UNLIKELY else []
