"""What to do about a monitored part, from its hazard in the years ahead."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from scipy import special

from engine.base.arrays import END_US, Floats, to_datetime
from engine.base.model import Model, Money

YEARS_AHEAD = 40
Action = Literal["continue", "inspect", "replace", "replace_failed"]
_AGES = np.geomspace(1e-3, 1e3, 200)
_WAITS = np.append(np.arange(0, YEARS_AHEAD, 0.25), np.geomspace(YEARS_AHEAD, 1e3, 40))
BetaByYears = Callable[[Floats], Floats]
"""The reliability index after so many years."""


class PartCosts(Model):
    """The costs of a part's failure and of its planned replacement, in one currency for the whole fleet."""

    failure: Money
    """The whole cost of a failure, in your currency: the new part, the vessel, and lost production."""
    replacement: Money
    """The whole cost of a planned replacement, in the same currency."""


def _running(years: Floats, working: Floats) -> Floats:
    return np.asarray(np.cumsum(np.diff(years, prepend=0) * (working + np.append(1.0, working[:-1])) / 2))


def _best_wait(costs: PartCosts, beta_ahead: BetaByYears, new_beta: BetaByYears) -> float | None:
    """The years until replacing the part is cheapest; None if that is not within 40 years.

    Each year that the part is kept saves the long-run cost of new ones, and risks a failure. The whole future counts,
    since a hazard that is high now may fall again.
    """
    extra, new, ahead = (
        costs.failure - costs.replacement,
        special.ndtr(new_beta(_AGES)),
        special.log_ndtr(beta_ahead(_WAITS)),
    )
    if ahead[0] == -np.inf:
        return 0.0
    rate, working = ((costs.failure - extra * new) / _running(_AGES, new)).min(), np.exp(ahead - ahead[0])
    loss = extra * (1 - working) - rate * _running(_WAITS, working)
    if _WAITS[k := int(loss.argmin())] >= YEARS_AHEAD:
        return None
    before, at, after = loss[max(k - 1, 0) : k + 2].tolist() if k else (1.0, 0.0, 1.0)
    return float(_WAITS[k] + _WAITS[1] * (before - after) / (2 * (before - 2 * at + after) or 1.0))  # a parabola's foot


def _first_above(hazards: Floats, limit: float) -> float | None:
    """The start of the first year, not necessarily whole, whose hazard exceeds the limit."""
    if not (above := np.flatnonzero(hazards > limit)).size:
        return None
    k = int(above[0])
    return k and float(
        np.interp(math.log(max(limit, 1e-300)), np.log(hazards[k - 1 : k + 1].clip(1e-300, 1e300)), [k - 1, k])
    )


def advise(
    costs: PartCosts | None,
    target: float | None,
    hazards: Floats,
    indices: tuple[BetaByYears, BetaByYears] | None,
    now_us: int,
) -> dict[str, Any]:
    """The maintenance advice, as fields of a `Condition`: money at risk, target and replacement dates, and action.

    `indices` are the reliability indices of this part from now, and of a new one; None without damage.
    """
    missed = None if target is None else _first_above(hazards, -float(special.log_ndtr(target)))
    due = _best_wait(costs, *indices) if indices and costs and costs.failure > costs.replacement else None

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
