"""Risk-based inspection planning: the plan of least expected cost (Kostandyan 2013, eq. 56).

All plans are compared on common random numbers: the same simulated lives and inspection errors.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Column, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Money, Notice, Number, Result, Seed
from engine.base.sharding import JobData, Round, Sharded, stream
from engine.decisions.replacement_policies import Interest
from engine.probability.blocks import BlockFunction, elementwise
from engine.probability.draws import normals
from engine.probability.limit_state import Expression, RandomModel, Space
from engine.probability.marginals import marginal
from engine.probability.variable import Variable

MAX_PLANS = 5000
_SHARD_LIVES = 10_000
_ROUND_CELLS = 1_000_000
_RUNNERS_UP = 10
_NEVER = 10_000
_SPLIT = 4  # a tally's row: the inspection, repair and failure costs, their total's square, then failures by year


class InspectionMethod(Model):
    """An inspection method, with its cost and its probability of detection (POD)."""

    cost: Money
    """The cost of one inspection, in the caller's currency."""
    pod: Variable
    """The probability of detection (POD) curve: the distribution of the smallest damage found, in the damage's unit."""
    sizing_cov: Annotated[Number, Field(ge=0, le=2)] = 0.0
    """The coefficient of variation of the reported damage, dimensionless; its error is lognormal with median 1."""


class InspectionPlanRequest(RandomModel):
    """A deteriorating part, and the inspection methods, schedules and repair thresholds to choose among."""

    damage: Expression
    """The damage, such as a crack's size, in any unit: an expression of the variables and the age `t` in years."""
    failure_damage: Annotated[Number, Field(gt=0)] = 1.0
    """The damage at which the part fails, in the unit of `damage`."""
    years: Annotated[int, Field(ge=2, le=100)]
    """The service life over which to plan, in years."""
    methods: Annotated[
        dict[Annotated[str, Field(max_length=100)], InspectionMethod], Field(min_length=1, max_length=10)
    ]
    """The inspection methods to choose from, by name. A plan uses one of them throughout."""
    repair_thresholds: Annotated[tuple[Annotated[Number, Field(ge=0)], ...], Field(min_length=1, max_length=50)] = (
        0.0,
    )
    """The repair thresholds to choose from, in the unit of `damage`.

    Damage that is found and reported as at least the threshold is repaired, as good as new.
    """
    max_inspections: Annotated[int, Field(ge=1, le=99)] = 4
    """The largest number of inspections in a default schedule; ignored with `schedules`."""
    schedules: (
        Annotated[
            list[Annotated[list[int], Field(min_length=1, max_length=99)]], Field(min_length=1, max_length=MAX_PLANS)
        ]
        | None
    ) = None
    """The schedules to choose from, each a list of the years at whose end to inspect, from 1 to `years` − 1.

    By default they have a first year and a constant interval, each on a grid of about 12 values.
    """
    repair_cost: Money
    """The cost of one repair after an inspection, in the caller's currency."""
    failure_cost: Money
    """The cost of one failure, in the caller's currency."""
    after_failure: Literal["renew", "end"] = "renew"
    """What follows a failure: `renew` puts in a new part, and `end` ends the service."""
    interest_rate: Interest = 0.0
    max_annual_pf: Annotated[Number, Field(gt=0, le=1)] | None = None
    """The highest annual probability of failure that a plan may have in any year; no limit by default."""
    lives: Annotated[int, Field(ge=1000, le=10_000_000)] = 100_000
    """The number of service lives to simulate. A limit p on the annual probability needs at least 100 / p."""
    seed: Seed = 0

    def plans(self) -> list[tuple[tuple[int, ...], str | None, float | None]]:
        """List the candidate plans as (years, method, repair threshold). Not inspecting comes first."""
        grid = range(step := max(self.years // 12, 1), self.years, step)
        regular = (
            tuple(range(first, self.years, gap))[:count]
            for count in range(1, self.max_inspections + 1)
            for first in grid
            for gap in grid
        )
        schedules = dict.fromkeys(tuple(sorted(set(years))) for years in self.schedules or regular)
        if len(schedules) * len(self.methods) * len(self.repair_thresholds) > MAX_PLANS:
            raise AnalysisError(
                f"There are over {MAX_PLANS} plans; offer fewer schedules, methods or thresholds.", "schedules"
            )
        return [((), None, None), *product(schedules, self.methods, dict.fromkeys(self.repair_thresholds))]

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        self.reserve("t")
        for index, years in enumerate(self.schedules or ()):
            if not 0 < min(years) <= max(years) < self.years:
                raise AnalysisError(
                    f"An inspection is at the end of a year from 1 to {self.years - 1}.", "schedules", index
                )
        for name, method in self.methods.items():
            try:
                marginal(method.pod, self.constants)
            except AnalysisError as error:
                raise error.under("methods", name, "pod") from None
        self.plans()
        self.damage_function()
        return self

    def damage_function(self) -> BlockFunction:
        space = Space(self, 1)
        space.scope["t"] = space.spare[0]
        state = space.limit_state(self.damage, "damage")
        if not state.needed[len(self.variables)]:
            raise AnalysisError("The damage must depend on the age 't'.", "damage")
        return BlockFunction(state.tape, state.row)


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
    """The probability of failure in each year from 1, given that the part is still in service."""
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
    """The number of service lives that were simulated for each plan."""
    seed: int
    """The seed of the random numbers, which reproduces this result."""


class _Tally(JobData):
    """The sums of costs and failures over the lives simulated so far, with a row for each plan."""

    lives: int = 0
    sums: list[list[float]] = []  # noqa: RUF012 (pydantic copies defaults)


class _Lives:
    """A pool of simulated parts that all plans share. A part that is renewed takes the next in the pool."""

    def __init__(self, request: InspectionPlanRequest, shard: int, count: int) -> None:
        generator, function = stream(request.seed, shard), request.damage_function()
        u, self._request = normals(generator, len(request.variables), count), request
        damage = np.array([function([*u, np.full(count, age or 1e-12)]) for age in np.arange(request.years + 1.0)])
        failed = np.logical_or.accumulate(damage >= request.failure_damage)
        if (undefined := np.isnan(damage) & ~failed).any():
            message = (
                f"The damage is not a number for some parts at the age {undefined.any(axis=1).argmax()}. "
                "Use where() or max() to keep it defined."
            )
            raise AnalysisError(message, "damage", code="undefined_limit_state")
        self._damage, self._life = damage, np.where(failed[-1], np.maximum(failed.argmax(axis=0), 1), _NEVER)
        finding, sizing = normals(generator, request.years, count), normals(generator, request.years, count)
        self._seen = {
            name: (
                elementwise(marginal(method.pod, request.constants).from_normal, finding),
                np.exp(math.sqrt(math.log1p(method.sizing_cov**2)) * sizing),
            )
            for name, method in request.methods.items()
        }
        self._discount = (1 + request.interest_rate) ** -np.arange(request.years + 1.0)

    def run(self, years: tuple[int, ...], method: str | None, threshold: float | None) -> list[float]:
        """Simulate one plan on every life of the pool, and return its row of the tally."""
        request, count = self._request, self._life.size
        part, born, fails, serving = (
            np.arange(count),
            np.zeros(count, dtype=np.int64),
            self._life.copy(),
            np.ones(count, dtype=np.bool_),
        )
        costs, failures = np.zeros((3, count)), np.zeros(request.years + 1)

        def renew(which: np.ndarray, when: np.ndarray | int) -> None:
            part[which], born[which] = (part[which] + 1) % count, when
            fails[which] = when + self._life[part[which]]

        for year in (*years, request.years):
            while (failed := np.flatnonzero(fails <= year)).size:
                when = fails[failed]
                failures += np.bincount(when, minlength=failures.size)
                costs[2, failed] += request.failure_cost * self._discount[when]
                if request.after_failure == "renew":
                    renew(failed, when)
                else:
                    fails[failed], serving[failed] = _NEVER, False
            if method is not None and year < request.years:
                damage, (smallest, error) = self._damage.take((year - born) * count + part), self._seen[method]
                repaired = np.flatnonzero(serving & (damage >= smallest[year]) & (damage * error[year] >= threshold))
                costs[0] += serving * (request.methods[method].cost * self._discount[year])
                costs[1, repaired] += request.repair_cost * self._discount[year]
                renew(repaired, year)
        return [*costs.sum(axis=1).tolist(), float(np.square(costs.sum(axis=0)).sum()), *failures[1:].tolist()]


def _sizes(request: InspectionPlanRequest) -> list[int]:
    shards = -(-request.lives // _SHARD_LIVES)
    return [request.lives // shards + (index < request.lives % shards) for index in range(shards)]


def _done(request: InspectionPlanRequest, tally: _Tally) -> int:
    return int(np.searchsorted(np.cumsum(_sizes(request)), tally.lives, "right"))


def _round(request: InspectionPlanRequest, tally: _Tally) -> Round[_Tally]:
    total, done = len(_sizes(request)), _done(request, tally)
    shards = min(total - done, max(_ROUND_CELLS // (len(request.plans()) * (request.years + _SPLIT)), 2))
    return Round(tally, shards, 0.99 * (done + shards) / total)


def _run_shard(request: InspectionPlanRequest, tally: _Tally, index: int) -> _Tally:
    shard = _done(request, tally) + index
    lives = _Lives(request, shard, count := _sizes(request)[shard])
    return _Tally(lives=count, sums=[lives.run(*plan) for plan in request.plans()])


def _result(request: InspectionPlanRequest, sums: Floats) -> InspectionPlanResult:
    plans, count, limit, failures = request.plans(), request.lives, request.max_annual_pf or 1.0, sums[:, _SPLIT:]
    split, serving = (
        sums[:, :3] / count,
        count - (failures.cumsum(axis=1) - failures) * (request.after_failure == "end"),
    )
    costs, annual = split.sum(axis=1), failures / np.maximum(serving, 1)
    worst = annual.max(axis=1)

    def plan(k: int) -> Plan:
        return Plan(
            years=list(plans[k][0]),
            method=plans[k][1],
            repair_threshold=plans[k][2],
            cost=costs[k],
            cost_std_error=math.sqrt(max(sums[k, 3] / count - costs[k] ** 2, 0.0) / count),
            inspection_cost=split[k, 0],
            repair_cost=split[k, 1],
            failure_cost=split[k, 2],
            annual_pf=annual[k],
            meets_limit=worst[k] <= limit,
        )

    allowed, found = [k for k in np.argsort(costs, kind="stable").tolist() if worst[k] <= limit], {}
    if not allowed:
        found["no_plan_meets_limit"] = (
            f"The safest plan has an annual pf of {worst.min():.2g}. Offer more inspections, or a better method."
        )
    else:
        near = np.abs(worst - limit) < 2 * math.sqrt(limit / count)
        if request.max_annual_pf and (near[allowed[0]] or limit * count < 10):
            found["limit_uncertain"] = "The best plan meets the limit only within the sampling error; raise 'lives'."
        if allowed[1:] and 0 < costs[allowed[1]] - costs[allowed[0]] < plan(allowed[0]).cost_std_error:
            found["close_call"] = "The first runner-up is as cheap within the sampling error."
        if failures[0].sum() < 30:
            found["few_failures"] = (
                f"Even without inspection only {failures[0].sum():g} lives failed, so the cost of failure is uncertain."
            )
        if not request.schedules and len(plans[allowed[0]][0]) == request.max_inspections:
            found["at_bound"] = "The best plan has 'max_inspections'; more may be cheaper still."
    others = allowed[1:] if allowed else np.argsort(worst, kind="stable").tolist()
    return InspectionPlanResult(
        best=plan(allowed[0]) if allowed else None,
        runners_up=[plan(k) for k in others[:_RUNNERS_UP]],
        without_inspection=plan(0),
        value_of_inspecting=costs[0] - costs[allowed[0]] if allowed else None,
        plans=len(plans),
        lives=count,
        seed=request.seed,
        warnings=[Notice(code=code, message=text) for code, text in found.items()],
    )


def _merge(
    request: InspectionPlanRequest, tally: _Tally, parts: Sequence[_Tally]
) -> Round[_Tally] | InspectionPlanResult:
    sums, lives = (
        np.sum([each.sums for each in (tally, *parts) if each.lives], axis=0),
        tally.lives + sum(part.lives for part in parts),
    )
    return (
        _result(request, sums) if lives == request.lives else _round(request, _Tally(lives=lives, sums=sums.tolist()))
    )


def _plan(request: InspectionPlanRequest) -> Round[_Tally]:
    return _round(request, _Tally())


INSPECTION_PLAN = Sharded(_Tally, _Tally, _plan, _run_shard, _merge)


def inspection_plan(request: InspectionPlanRequest) -> InspectionPlanResult:
    """Find the risk-based inspection plan of least expected cost, within a limit on the annual failure probability.

    A plan is a schedule, a method and a repair threshold. With v = (1 + r)^−t at the end of each year t:

        minimise E[Σ v (C_inspection + C_repair + C_failure)],    with each year's pf ≤ max_annual_pf

    The expectation is by Monte Carlo simulation, with common random numbers for all plans. Damage is found if it
    reaches a draw from the probability of detection (POD) curve, and a repaired part is as good as new.

    Time is in years, from 2 to 100, and the damage is evaluated once a year. Money is in any one currency, and r is the
    real rate a year. A limit p needs at least 100 / p simulated lives.

    Source: Kostandyan (2013), Reliability Modeling of Wind Turbines, 5.2, eq. 56.
    """
    return INSPECTION_PLAN.run(request)
