"""What to do about a monitored part, from its hazard in the years ahead."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy import special

from engine.base.arrays import END_US, Floats, to_datetime
from engine.base.model import Model, Number

YEARS_AHEAD = 40
Money = Annotated[Number, Field(ge=0, le=1e15)]
Action = Literal["continue", "inspect", "replace", "replace_failed"]
_AGES = np.geomspace(1e-3, 1e3, 200)


class PartCosts(Model):
    """In one currency for the whole fleet."""

    failure: Money
    """All that a failure costs: the new part, the vessel, and lost production."""
    replacement: Money
    """The same for a planned exchange."""


def _least_cost_rate(costs: PartCosts, new_beta: Callable[[Floats], Floats]) -> float:
    """A new part's long-run cost a year, at its best age of replacement."""
    working = special.ndtr(new_beta(_AGES))
    running = np.cumsum(np.diff(_AGES, prepend=0) * (working + np.append(1.0, working[:-1])) / 2)
    return float(((costs.failure - (costs.failure - costs.replacement) * working) / running).min())


def _first_above(hazards: Floats, limit: float) -> float | None:
    """The start of the first year, not necessarily whole, whose hazard exceeds the limit."""
    if not (above := np.flatnonzero(hazards > limit)).size:
        return None
    k = int(above[0])
    return k and float(
        np.interp(math.log(max(limit, 1e-300)), np.log(hazards[k - 1 : k + 1].clip(1e-300, 1e300)), [k - 1, k])
    )


def advise(
    costs: PartCosts | None, target: float | None, hazards: Floats, new_beta: Callable[[Floats], Floats], now_us: int
) -> dict[str, Any]:
    """Fields of a `Condition`. A part is worth replacing once keeping it costs more a year than new ones do."""
    missed = None if target is None else _first_above(hazards, -float(special.log_ndtr(target)))
    due = None
    if costs and costs.failure > costs.replacement:
        due = _first_above(hazards, _least_cost_rate(costs, new_beta) / (costs.failure - costs.replacement))
        due = due and due + 0.5  # a year's mean hazard is that of its middle

    def date(years: float | None) -> Any:
        return None if years is None else to_datetime(min(now_us + round(years * 365.25) * 86_400_000_000, END_US - 1))

    return {
        "money_at_risk": costs and costs.failure * -math.expm1(-hazards[0]),
        "target_date": date(missed),
        "replacement_date": date(due),
        "action": "replace"
        if due is not None and due < 1
        else "inspect"
        if missed is not None and missed < 1
        else "continue",
    }
