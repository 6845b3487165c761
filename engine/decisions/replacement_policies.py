"""Replacement policies by their equivalent annual cost: a cycle's discounted cost over its discounted length."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from engine.base.arrays import Column, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Money, Notice, Number, Result
from engine.decisions.input_checks import Interest, cost_notices, interest_notices
from engine.decisions.present_part import PresentPart, Watch, present_part
from engine.decisions.renewal_cycles import LifeTable, calendar_costs, life_table, threshold_costs
from engine.monitoring.component import WearingPart
from engine.monitoring.damage_state import DamageState
from engine.monitoring.maintenance_advice import PartCosts
from engine.monitoring.remaining_life import new_part_hazard
from engine.probability.survival import CumulativeHazard
from engine.systems import lifetimes

Policy = Literal["run_to_failure", "age", "calendar", "damage_threshold"]
_WORTHWHILE = 1e-3
_SHOWN = 100
_LONGEST_YEARS = 1000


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
    age_years: Annotated[Number, Field(ge=0, le=1e12)] | None = None
    """The present age of a part that still works, in years. With it, the result says when to replace that part."""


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
    present_part: PresentPart | None = None
    """The best course for the part of the request's `age_years`; null without that."""


def _policy(settings: Floats, rates: Floats, plain: float, can_pay: bool = True) -> PolicyResult:
    """Pick a policy's cheapest setting, if it beats the annual cost `plain` of running to failure."""
    best, shown = int(rates.argmin()), np.linspace(0, rates.size - 1, _SHOWN).astype(np.int64)
    pays = can_pay and rates[best] < plain * (1 - _WORTHWHILE)
    return PolicyResult(
        optimum=settings[best] if pays else None,
        cost_per_year=rates[best] if pays else plain,
        saving=1 - rates[best] / plain if pays else 0.0,
        curve=CostCurve(setting=settings[shown], cost_per_year=rates[shown]),
    )


def _wears_out(table: LifeTable) -> bool:
    """Whether the mean hazard rate since new ever rises, without which no age or interval can pay."""
    body = (table.cumulative > 1e-8) & (table.cumulative < 10)
    mean_rates = table.cumulative[body] / table.times[body]
    return mean_rates.size < 2 or bool((mean_rates > 1.001 * np.minimum.accumulate(mean_rates)).any())


def _compare(
    options: PolicyOptions, costs: PartCosts, hazard: CumulativeHazard, notices: list[Notice], age: float | None = None
) -> ReplacementResult:
    """Optimise and compare the replacement policies for a life given by its cumulative hazard in years."""
    force, monitor = math.log1p(options.interest_rate), options.monitor
    table = life_table(hazard, force)
    if not force and table.surviving[-1] * table.times[-1] > 1e-3 * table.running[-1]:
        raise AnalysisError("The mean life is not finite; give an interest rate above 0.", "interest_rate")
    plain, wears_out = float(costs.failure * table.failing[-1] / table.running[-1]), _wears_out(table)
    campaign = (
        costs if options.calendar_cost is None else costs.model_copy(update={"replacement": options.calendar_cost})
    )
    policies: dict[Policy, PolicyResult] = {
        "run_to_failure": PolicyResult(optimum=None, cost_per_year=plain, saving=0.0, curve=None),
        "age": _policy(table.times, table.costs(costs) / table.running, plain),
        "calendar": _policy(*calendar_costs(hazard, table, campaign, force), plain, can_pay=wears_out),
    }
    watch = None
    if monitor:
        thresholds, rates = threshold_costs(monitor.error_cov, table, costs, force)
        policies["damage_threshold"] = watched = _policy(thresholds, rates + monitor.cost_per_year, plain)
        watch = None if watched.optimum is None else Watch(monitor.error_cov, monitor.cost_per_year, watched.optimum)
    # Of policies that differ only by the error of the integrals, the simplest comes first.
    least = min(policy.cost_per_year for policy in policies.values())
    best = next(name for name, policy in policies.items() if policy.cost_per_year <= least * (1 + 1e-5))

    notices = notices + interest_notices(options.interest_rate)
    notices += cost_notices(max(costs.replacement, campaign.replacement), costs.failure)
    if not wears_out and best == "run_to_failure":
        message = "The hazard does not rise with age, so replacing by age or by calendar does not pay."
        notices.append(Notice(code="no_wear_out", message=message))
    if best != "run_to_failure" and not (campaign if best == "calendar" else costs).replacement:
        message = "A planned replacement costs nothing, so no setting is too early. Give its cost."
        notices.append(Notice(code="at_bound", message=message))
    present = None
    if age is not None:
        present, doubts = present_part(hazard, age, costs, force, policies[best].cost_per_year, watch)
        notices += doubts
    return ReplacementResult(best=best, policies=policies, present_part=present, warnings=notices)


def replacement(request: ReplacementRequest) -> ReplacementResult:
    """Compare running to failure with replacement by age, by calendar or at a damage threshold, each at its optimum.

    A policy's equivalent annual cost is a cycle's expected discounted cost over its expected discounted length. With
    the costs c_f of a failure and c_p of a planned replacement, the life's distribution F, reliability R and renewal
    function M, v = (1 + r)^−t, and integrals up to the setting T:

        age:         (c_f ∫ v dF + c_p v(T) R(T)) / ∫ v R dt
        calendar:    (c_f ∫ v dM + c_p v(T)) / ∫ v dt

    Running to failure is the first at an infinite T. Time is in years, money in any one currency, and r is the real
    rate a year, from 0 to 1. The horizon is endless, and each replacement is immediate and as good as new. An age
    or an interval pays only if the hazard rate rises with age, but a monitor can pay at any hazard rate.

    With `age_years`, the part now in service is best replaced after the time T that minimises the first numerator
    minus g ∫ v R dt, where F and R are of its remaining life and g is the best policy's annual cost.

    Sources: the formulas are standard renewal theory. For maintenance strategies and discounted cost, see Kostandyan
    (2013), Reliability Modeling of Wind Turbines, 5.2, and Gintautas and Sørensen (2015), Integrated System Reliability
    Analysis, 4.2.
    """
    notices = lifetimes.negative_life_notices({"the part": request.lifetime})
    if (median := float(lifetimes.quantiles(request.lifetime, np.zeros(1))[0])) > _LONGEST_YEARS:
        message = f"The median life is {median:.3g} years. Check that 'lifetime' is not in hours or days."
        notices.append(Notice(code="unit_suspect", message=message))
    return _compare(request, request.costs, lifetimes.hazard_of(request.lifetime), notices, request.age_years)


def replacement_of(options: PolicyOptions, part: WearingPart, state: DamageState) -> ReplacementResult:
    """Compare the replacement policies for new parts under a monitored component's measured loading.

    The formulas are those of `replacement`.
    """
    if (costs := options.costs or part.costs) is None:
        raise AnalysisError("The component has no costs; give them here, or in its definition.", "costs")
    return _compare(options, costs, *new_part_hazard(part, state))
