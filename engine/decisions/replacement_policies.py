"""Replacement policies by their equivalent annual cost: a cycle's discounted cost over its discounted length."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from engine.base.arrays import Column, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Money, Notice, Number, Result
from engine.monitoring.component import WearingPart
from engine.monitoring.damage_state import DamageState
from engine.monitoring.maintenance_advice import PartCosts
from engine.monitoring.remaining_life import new_part_hazard
from engine.probability.survival import CumulativeHazard
from engine.systems import lifetimes

Policy = Literal["run_to_failure", "age", "calendar", "damage_threshold"]
Interest = Annotated[Number, Field(ge=0, le=1, description="The real discount rate a year: 0.05 is 5 %.")]
_WORTHWHILE = 1e-3
_SHOWN = 100


class DamageMonitor(Model):
    """A condition monitor that shows a part's damage, which grows in proportion to age and is about 1 at failure."""

    error_cov: Annotated[Number, Field(ge=0.001, le=2)]
    """The coefficient of variation of the damage shown when the part fails, dimensionless.

    That damage is lognormal, with a median of 1.
    """
    cost_per_year: Money = 0.0
    """The cost of monitoring one part, in the caller's currency a year."""


class PolicyOptions(Model):
    """The costs and options with which replacement policies are compared."""

    costs: PartCosts | None = None
    """The costs of a failure and of a planned replacement; by default the component's own."""
    calendar_cost: Money | None = None
    """The cost of a replacement in a campaign on fixed dates, in the caller's currency.

    By default it is that of any planned replacement.
    """
    interest_rate: Interest = 0.0
    monitor: DamageMonitor | None = None
    """A damage monitor. With it, condition-based replacement at a threshold of damage is compared too."""


class ReplacementRequest(PolicyOptions):
    """A part's life and costs, for which to compare replacement policies."""

    lifetime: lifetimes.Lifetime
    """The distribution of a new part's life, in years."""
    costs: PartCosts
    """The costs of a failure and of a planned replacement, in the caller's currency."""


class CostCurve(Model):
    """A policy's cost against its setting, as columns."""

    setting: Column
    """The replacement age or interval in years, or the dimensionless damage threshold."""
    cost_per_year: Column
    """The equivalent annual cost at this setting, in the caller's currency a year."""


class PolicyResult(Model):
    """One replacement policy at its best setting."""

    optimum: float | None
    """The best replacement age or interval in years, or the best dimensionless damage threshold.

    It is null where no setting beats running to failure by 0.1 %.
    """
    cost_per_year: float
    """The equivalent annual cost, in the caller's currency a year: at the optimum, or else of running to failure."""
    saving: float
    """The saving as a share of the cost of running to failure, from 0 to 1."""
    curve: CostCurve | None
    """The cost against the setting; null for `run_to_failure`, which has no setting."""


class ReplacementResult(Result):
    """The comparison of replacement policies."""

    best: Policy
    """The policy with the lowest equivalent annual cost."""
    policies: dict[Policy, PolicyResult]
    """Each policy's result, by name.

    `age` replaces a part at a fixed age, `calendar` at fixed intervals whatever its age, and `damage_threshold` when
    the monitor shows a given damage; all of them also replace on failure.
    """


def _spans(force: float, times: Floats) -> Floats:
    """The discounted length of each span of time, the integral of exp(-force · t), in years."""
    return np.asarray(times * special.exprel(-force * times))


def _calendar(
    hazard: CumulativeHazard, end: float, failure: float, planned: float, force: float
) -> tuple[Floats, Floats]:
    """The intervals and annual costs of calendar (block) replacement.

    The renewal equation is solved by the trapezoid rule in the probability.
    """
    times = np.linspace(0, end, 3001)
    failed = np.append(0.0, -np.expm1(-hazard(times[1:])))
    chances, count = np.diff(failed), np.zeros(times.size)
    weights = (chances + np.append(chances[1:], 0.0)) / 2
    for k in range(1, times.size):
        count[k] = (failed[k] + weights[: k - 1] @ count[k - 1 : 0 : -1]) / (1 - chances[0] / 2)
    failures = np.cumsum(np.diff(count) * np.exp(-force * (times[1:] - times[1] / 2)))
    return times[1:], (failure * failures + planned * np.exp(-force * times[1:])) / _spans(force, times[1:])


def _threshold(
    monitor: DamageMonitor, lives: Floats, chances: Floats, costs: PartCosts, force: float
) -> tuple[Floats, Floats]:
    """The damage thresholds and annual costs of condition-based replacement.

    Damage grows in proportion to age, so at the threshold d, a part that would fail at a shown damage x leaves at d / x
    of its life.
    """
    z, sigma = np.linspace(-7, 4, 551), math.sqrt(math.log1p(monitor.error_cov**2))
    shares = np.exp(-sigma * (z - z[0] + (z[1] - z[0]) / 2))[:, None] * lives
    ending, length = (np.exp(-force * shares) * chances).sum(axis=1), (_spans(force, shares) * chances).sum(axis=1)
    missed, cells = special.ndtr(z), np.diff(special.ndtr(z), append=1.0)
    planned, running = (np.correlate(cells, column, "full")[z.size - 1 :] for column in (ending, length))
    cost = costs.failure * missed * (np.exp(-force * lives) @ chances) + costs.replacement * planned
    return np.exp(sigma * z), cost / (missed * (_spans(force, lives) @ chances) + running) + monitor.cost_per_year


def _policy(settings: Floats, rates: Floats, plain: float) -> PolicyResult:
    """Pick a policy's cheapest setting, if it beats the annual cost `plain` of running to failure."""
    best, shown = int(rates.argmin()), np.linspace(0, rates.size - 1, _SHOWN).astype(np.int64)
    pays = rates[best] < plain * (1 - _WORTHWHILE)
    return PolicyResult(
        optimum=settings[best] if pays else None,
        cost_per_year=rates[best] if pays else plain,
        saving=1 - rates[best] / plain if pays else 0.0,
        curve=CostCurve(setting=settings[shown], cost_per_year=rates[shown]),
    )


def _compare(
    options: PolicyOptions, costs: PartCosts, hazard: CumulativeHazard, notices: list[Notice]
) -> ReplacementResult:
    """Optimise and compare the replacement policies for a life given by its cumulative hazard in years."""
    force, wide = math.log1p(options.interest_rate), np.geomspace(1e-9, 1e15, 1000)
    first, last = np.maximum.accumulate(hazard(wide)).searchsorted([1e-7, 25]).clip(1, wide.size - 1).tolist()
    times = np.geomspace(wide[first - 1], wide[last], 5000)
    cumulative = np.maximum.accumulate(hazard(times))
    working, lives = np.exp(-cumulative), np.sqrt(times * np.append(times[0], times[:-1]))
    chances, discount = -np.diff(working, prepend=1.0), np.exp(-force * times)
    running = np.cumsum(chances * _spans(force, lives)) + working * _spans(force, times)
    if not force and working[-1] * times[-1] > 1e-3 * running[-1]:
        raise AnalysisError("The mean life is not finite; give an interest rate above 0.", "interest_rate")
    failing = costs.failure * np.cumsum(chances * np.exp(-force * lives))
    plain = float(failing[-1] / running[-1])
    policies: dict[Policy, PolicyResult] = {
        "run_to_failure": PolicyResult(optimum=None, cost_per_year=plain, saving=0.0, curve=None),
        "age": _policy(times, (failing + costs.replacement * working * discount) / running, plain),
    }
    campaign = costs.replacement if options.calendar_cost is None else options.calendar_cost
    end = float(times[cumulative[:-1].searchsorted(3.0)])
    policies["calendar"] = _policy(*_calendar(hazard, end, costs.failure, campaign, force), plain)
    body = (cumulative > 1e-4) & (cumulative < 10)
    mean_rates = cumulative[body] / times[body]
    if mean_rates.size and (mean_rates < 1.001 * np.minimum.accumulate(mean_rates)).all():
        notices.append(
            Notice(code="no_wear_out", message="The hazard does not rise with age, so no early replacement pays.")
        )
        policies["calendar"] = policies["calendar"].model_copy(
            update={"optimum": None, "cost_per_year": plain, "saving": 0.0}
        )
    elif options.monitor:
        lumps = np.append(chances[:-1], working[-2]).reshape(-1, 5).sum(axis=1)
        policies["damage_threshold"] = _policy(*_threshold(options.monitor, lives[2::5], lumps, costs, force), plain)
    best = min(policies, key=lambda name: policies[name].cost_per_year)
    return ReplacementResult(best=best, policies=policies, warnings=notices)


def replacement(request: ReplacementRequest) -> ReplacementResult:
    """Compare running to failure with replacement by age, by calendar or at a damage threshold, each at its optimum.

    A policy's equivalent annual cost is a cycle's expected discounted cost over its expected discounted length. With
    the costs c_f of a failure and c_p of a planned replacement, the life's distribution F, reliability R and renewal
    function M, v = (1 + r)^−t, and integrals up to the setting T:

        age:         (c_f ∫ v dF + c_p v(T) R(T)) / ∫ v R dt
        calendar:    (c_f ∫ v dM + c_p v(T)) / ∫ v dt

    Running to failure is the first at an infinite T. Time is in years, money in any one currency, and r is the real
    rate a year, from 0 to 1. The horizon is endless, and each replacement is immediate and as good as new. Early
    replacement pays only if the hazard rate rises with age.

    Sources: the formulas are standard renewal theory. For maintenance strategies and discounted cost, see Kostandyan
    (2013), Reliability Modeling of Wind Turbines, 5.2, and Gintautas and Sørensen (2015), Integrated System Reliability
    Analysis, 4.2.
    """
    notices = lifetimes.negative_life_notices({"the part": request.lifetime})
    return _compare(request, request.costs, lifetimes.hazard_of(request.lifetime), notices)


def replacement_of(options: PolicyOptions, part: WearingPart, state: DamageState) -> ReplacementResult:
    """Compare the replacement policies for new parts under a monitored component's measured loading.

    The formulas are those of `replacement`.
    """
    if (costs := options.costs or part.costs) is None:
        raise AnalysisError("The component has no costs; give them here, or in its definition.", "costs")
    return _compare(options, costs, *new_part_hazard(part, state))
