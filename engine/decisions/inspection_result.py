"""The result of inspection planning: the best plans among those simulated, and the reasons to doubt them."""

import math

import numpy as np

from engine.base.arrays import Column, Floats
from engine.base.model import Model, Notice, Result
from engine.decisions.inspected_lives import Sums
from engine.decisions.inspection_request import InspectionPlanRequest

RUNNERS_UP = 10
_NOTABLE = 0.05
_ROUGH = 0.1


class Plan(Model):
    """An inspection plan with its costs, which are expected values, discounted to the start."""

    years: list[int]
    """The years at whose end the part is inspected; empty for no inspection."""
    method: str | None
    """The name of the inspection method; null for no inspection."""
    repair_threshold: float | None
    """The reported damage from which the part is repaired, in the unit of `damage`; null for no inspection."""
    cost: float
    """The total cost of inspections, repairs and failures, in the caller's currency."""
    cost_std_error: float
    """The Monte Carlo standard error of `cost`, in the caller's currency.

    Plans share common random numbers, so they differ less by chance than this suggests.
    """
    inspection_cost: float
    """The cost of the inspections, in the caller's currency."""
    repair_cost: float
    """The cost of the repairs, in the caller's currency."""
    failure_cost: float
    """The cost of the failures, in the caller's currency."""
    annual_pf: Column
    """The probability of at least one failure in each year from 1, given that the service has not ended."""
    annual_failures: Column | None = None
    """The expected number of failures in each year from 1, given that the service has not ended.

    It exceeds `annual_pf` where a new part can fail within the same year.
    """
    meets_limit: bool
    """Whether no year's probability of failure exceeds `max_annual_pf`; true without a limit."""


class InspectionPlanResult(Result):
    """The inspection plan of least expected cost, and those that it was compared with."""

    best: Plan | None
    """The cheapest plan that meets `max_annual_pf`, which may be not to inspect; null if no plan meets it."""
    runners_up: list[Plan]
    """The next cheapest plans that meet the limit, up to 10; or if none does, the safest."""
    without_inspection: Plan
    """The costs and probabilities of failure if the part is never inspected."""
    value_of_inspecting: float | None
    """What the best plan saves against not inspecting, in the caller's currency; null without a best plan.

    It is negative if the limit forces inspections that do not pay.
    """
    plans: int
    """The number of plans that were compared, that of not inspecting included."""
    lives: int
    """The number of service lives that were simulated for each plan reported; far dearer plans leave early."""
    seed: int
    """The seed of the random numbers, which reproduces this result."""


def _damage_notices(request: InspectionPlanRequest, sums: Sums) -> list[Notice]:
    """Warn of a damage model that is probably not what was meant."""
    (critical, brief, falling), found = sums.first_parts.tolist(), {}
    if critical > 0.01 * request.lives:
        found["already_critical"] = (
            f"{critical / request.lives:.1%} of the parts are failed when new. "
            f"Check that the 'failure_damage' of {request.failure_damage:g} is in the damage's unit."
        )
    if brief > request.lives / 2:
        found["unit_suspect"] = "Most parts fail within a week. Check that 'damage' takes the age 't' in years."
    if falling > _NOTABLE * min(sums.failures[0].sum(), request.lives):
        found["damage_falls"] = (
            f"{100 * falling / request.lives:.2g} % of the parts end with less damage than when new, and count as "
            "sound. Check the damage's sign, and whether a normal variable turns negative."
        )
    return [Notice(code=code, message=text) for code, text in found.items()]


def _choice_notices(request: InspectionPlanRequest, ranked: list[Plan], sums: Sums, worst: Floats) -> list[Notice]:
    """Warn of what makes the choice of the best plan uncertain. `worst` is each plan's highest annual pf."""
    best, limit, count, found = ranked[0], request.max_annual_pf, request.lives, {}
    if not best.meets_limit:
        message = f"The safest plan has an annual pf of {worst.min():.2g}. Offer more inspections, or a better method."
        return [Notice(code="no_plan_meets_limit", message=message)]
    if limit and (limit - best.annual_pf.max() < 2 * math.sqrt(limit * (1 - limit) / count) or limit * count < 10):
        found["limit_uncertain"] = "The best plan meets the limit only within the sampling error; raise 'lives'."
    # Neighbouring schedules always cost about the same, which matters only if the costs themselves are rough.
    if ranked[1:] and max(ranked[1].cost - best.cost, _NOTABLE * best.cost) < best.cost_std_error:
        found["close_call"] = "The first runner-up is as cheap within the sampling error; raise 'lives'."
    if (failures := sums.failures[0].sum()) < 30:
        found["few_failures"] = (
            f"Even without inspection only {failures:g} lives failed, so the cost of failure is uncertain."
        )
    elif math.hypot(best.cost_std_error, request.failure_cost / count) > _ROUGH * best.cost:
        found["few_failures"] = "So few lives fail under the best plan that its cost is uncertain; raise 'lives'."
    if not request.schedules and len(best.years) == request.max_inspections < request.years - 1:
        found["at_bound"] = "The best plan has 'max_inspections'; more may be cheaper still."
    return [Notice(code=code, message=text) for code, text in found.items()]


def plan_result(request: InspectionPlanRequest, contenders: list[int], sums: Sums) -> InspectionPlanResult:
    """Rank the plans by the sums over all lives. `contenders` gives the candidate plan of each row of the sums."""
    candidates, count, limit = request.plans(), request.lives, request.max_annual_pf or 1.0
    split, serving = sums.costs[:, :3] / count, sums.in_service(count, request.renews)
    (costs, errors), annual = sums.mean_costs(count), sums.failed / serving
    worst = annual.max(axis=1)

    def plan(k: int) -> Plan:
        candidate = candidates[contenders[k]]
        return Plan(
            years=list(candidate.years),
            method=candidate.method,
            repair_threshold=candidate.repair_threshold,
            cost=costs[k],
            cost_std_error=errors[k],
            inspection_cost=split[k, 0],
            repair_cost=split[k, 1],
            failure_cost=split[k, 2],
            annual_pf=annual[k],
            annual_failures=sums.failures[k] / serving[k],
            meets_limit=worst[k] <= limit,
        )

    allowed = [k for k in np.argsort(costs, kind="stable").tolist() if worst[k] <= limit]
    ranked = [plan(k) for k in (allowed or np.lexsort((costs, worst)).tolist())[: RUNNERS_UP + 1]]
    return InspectionPlanResult(
        best=ranked[0] if allowed else None,
        runners_up=ranked[1:] if allowed else ranked[:RUNNERS_UP],
        without_inspection=plan(0),
        value_of_inspecting=costs[0] - ranked[0].cost if allowed else None,
        plans=len(candidates),
        lives=count,
        seed=request.seed,
        warnings=request.notices() + _damage_notices(request, sums) + _choice_notices(request, ranked, sums, worst),
    )
