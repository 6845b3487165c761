"""Risk-based inspection planning: the plan of least expected cost (Kostandyan 2013, eq. 56).

All plans are compared on common random numbers: the same simulated parts and inspection errors.
"""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from engine.base.arrays import Bools
from engine.base.errors import AnalysisError
from engine.base.sharding import JobData, Round, Sharded, stream
from engine.decisions.inspected_lives import InspectedLives, Sums
from engine.decisions.inspection_request import InspectionPlanRequest
from engine.decisions.inspection_result import RUNNERS_UP, InspectionPlanResult, plan_result

_SHARD_LIVES = 10_000
_SHARD_CELLS = 2_000_000
_SHARD_WORK, _MOST_WORK = 2e8, 2e12  # in tape operations, each of some nanoseconds
_ROUND_CELLS = 1_000_000
_SURE = 4.0  # standard errors


class _Tally(JobData):
    """The sums over the lives simulated so far."""

    shard_lives: int = 0
    """The number of lives in a shard. It is 0 in a job stored with another layout of sums, which starts afresh."""
    lives: int = 0
    contenders: list[int] = []  # noqa: RUF012 (pydantic copies defaults)
    """The indices of the candidate plans that are still simulated, one for each row of the sums."""
    sums: list[list[float]] = []  # noqa: RUF012
    """The arrays of `Sums`, each flattened."""


def _plan(request: InspectionPlanRequest) -> Round[_Tally]:
    """Size the shards by the work of a few lives, which grows with the number of failures."""
    candidates = request.plans()
    simulator, generator = InspectedLives(request, candidates), stream(request.seed)
    work = float(simulator.simulate(generator, 1)[1])
    if (trials := min(int(0.01 * _SHARD_WORK / work), 100)) > 1:
        work = simulator.simulate(generator, trials)[1] / trials
    if work * request.lives > _MOST_WORK:
        raise AnalysisError(
            "So many lives, plans and failures would take hours; ask for fewer lives or plans.", "lives"
        )
    most = min(_SHARD_LIVES, _SHARD_WORK / work, _SHARD_CELLS / (request.years * len(request.methods)))
    return _round(request, _Tally(shard_lives=math.ceil(most), contenders=list(range(len(candidates)))))


def _round(request: InspectionPlanRequest, tally: _Tally) -> Round[_Tally]:
    total, done = math.ceil(request.lives / tally.shard_lives), tally.lives // tally.shard_lives
    fitting = _ROUND_CELLS // (2 * len(tally.contenders) * (request.years + 2))
    # The rounds grow, so that plans without a chance leave early.
    shards = min(total - done, max(min(fitting, done), 2))
    return Round(tally, shards, 0.99 * (done + shards) / total)


def _run_shard(request: InspectionPlanRequest, tally: _Tally, index: int) -> _Tally:
    if not tally.shard_lives:
        return _Tally()
    shard, candidates = tally.lives // tally.shard_lives + index, request.plans()
    count = min(tally.shard_lives, request.lives - shard * tally.shard_lives)
    simulator = InspectedLives(request, [candidates[k] for k in tally.contenders])
    sums, _ = simulator.simulate(stream(request.seed, shard), count)
    return _Tally(lives=count, sums=[array.ravel().tolist() for array in sums])


def _still_contending(request: InspectionPlanRequest, sums: Sums, lives: int) -> Bools:
    """Mark the plans that may yet be reported: all but those surely dearer than 11 that surely meet the limit."""
    costs, errors = sums.mean_costs(lives)
    margin = _SURE * (errors + request.failure_cost / lives)  # the second term is for failures not seen yet
    most_pf = (sums.failed + _SURE * (np.sqrt(sums.failed) + 1)) / sums.in_service(lives, request.renews)
    safe = most_pf.max(axis=1) <= (request.max_annual_pf or math.inf)
    ceilings = np.sort((costs + margin)[safe])
    contending = costs - margin <= (ceilings[RUNNERS_UP] if ceilings.size > RUNNERS_UP else math.inf)
    contending[0] = True
    return np.asarray(contending)


def _merge(
    request: InspectionPlanRequest, tally: _Tally, parts: Sequence[_Tally]
) -> Round[_Tally] | InspectionPlanResult:
    if not tally.shard_lives:
        return _plan(request)
    lives, rows = tally.lives + sum(part.lives for part in parts), len(tally.contenders)
    costs, failed, failures, first_parts = (
        np.sum(own, axis=0) for own in zip(*(each.sums for each in (tally, *parts) if each.lives), strict=True)
    )
    sums = Sums(costs.reshape(rows, -1), failed.reshape(rows, -1), failures.reshape(rows, -1), first_parts)
    if lives == request.lives:
        return plan_result(request, tally.contenders, sums)
    kept = _still_contending(request, sums, lives)
    carried = _Tally(
        shard_lives=tally.shard_lives,
        lives=lives,
        contenders=list(compress(tally.contenders, kept)),
        sums=[own.ravel().tolist() for own in (sums.costs[kept], sums.failed[kept], sums.failures[kept], first_parts)],
    )
    return _round(request, carried)


INSPECTION_PLAN = Sharded(_Tally, _Tally, _plan, _run_shard, _merge)


def inspection_plan(request: InspectionPlanRequest) -> InspectionPlanResult:
    """Find the risk-based inspection plan of least expected cost, within a limit on the annual failure probability.

    A plan is a schedule, a method and a repair threshold. With v = (1 + r)^−t at the end of each year t:

        minimise E[Σ v (C_inspection + C_repair + C_failure)],    with each year's pf ≤ max_annual_pf

    The expectation is by Monte Carlo simulation, with common random numbers for all plans. Damage is found if it
    reaches a draw from the probability of detection (POD) curve, and a repaired part is as good as new.

    Time is continuous, for 2 to 100 years: a part fails, and is renewed, at the first moment at which its damage
    reaches `failure_damage` or a pole. Money is in any one currency, and r is the real rate a year. A limit p needs at
    least 100 / p simulated lives.

    Source: Kostandyan (2013), Reliability Modeling of Wind Turbines, 5.2, eq. 56.
    """
    return INSPECTION_PLAN.run(request)
