"""The kernel that simulates service lives under many inspection plans, event by event in continuous time.

Each life has a succession of parts and inspection errors of its own, which all plans share. A plan that begins with
the same inspections as the one before it takes over that plan's state after them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.errors import AnalysisError
from engine.base.jit import borrowing_kernel
from engine.decisions.damage_curves import NEW, DamageCurve, damage_at, damage_curve, first_passage
from engine.decisions.inspection_request import Candidate, InspectionPlanRequest
from engine.probability import ops
from engine.probability.blocks import elementwise
from engine.probability.draws import normals
from engine.probability.marginals import marginal

MAX_PARTS = 5000
"""The most parts that one service life may use up."""

_DONE, _UNDEFINED, _TOO_MANY_PARTS = range(3)
_ENDED = -1
_WEEK = 7 / 365.25


class _Plans(NamedTuple):
    stops: Ints  # a row for each plan: its years of inspection, then the last year of service
    shared: Ints  # how many inspections it has in common with the plan before it
    method: Ints
    threshold: Floats
    inspection_cost: Floats


class _Service(NamedTuple):
    limit: float
    repair_cost: float
    failure_cost: float
    renews: bool
    discount: Floats


class _Scratch(NamedTuple):
    tape: Floats
    u: Floats
    parts: Floats  # a row for each part that the present life has used under any plan
    spare: Floats
    lives: Floats
    known_age: Floats  # by part and year of age, the age last asked for, since most plans ask for the same ones
    known_damage: Floats
    part_after: Ints  # the part in service after each inspection of the last plan
    state_after: Floats  # when it was put in, and the three costs so far


def _scratch(curve: DamageCurve, years: int) -> _Scratch:
    width = curve.fixed_rows.size + 1 + len(curve.ageing)
    return _Scratch(
        tape=curve.constants.copy(),
        u=np.ones(curve.variables + 1),
        parts=np.empty((MAX_PARTS, width)),
        spare=np.empty(width),
        lives=np.empty(MAX_PARTS),
        known_age=np.empty((MAX_PARTS, years + 1)),
        known_damage=np.empty((MAX_PARTS, years + 1)),
        part_after=np.zeros(years + 1, np.int64),
        state_after=np.zeros((years + 1, 4)),
    )


class Sums(NamedTuple):
    """Sums over simulated lives. The first three have a row for each plan."""

    costs: Floats
    """The discounted costs of inspection, repair and failure, and the square of their total."""
    failed: Floats
    """The number of lives with a failure in each year."""
    failures: Floats
    """The number of failures in each year."""
    first_parts: Floats
    """How many lives' first parts are failed when new, fail within days, and end with less damage than when new."""

    def mean_costs(self, lives: int) -> tuple[Floats, Floats]:
        """Return each plan's mean total cost over `lives`, and its standard error."""
        mean = self.costs[:, :3].sum(axis=1) / lives
        return mean, np.sqrt(np.maximum(self.costs[:, 3] / lives - mean**2, 0.0) / lives)

    def in_service(self, lives: int, renewed: bool) -> Floats:
        """Return how many of `lives` begin each year in service under each plan, and at least 1."""
        ended = (self.failures.cumsum(axis=1) - self.failures) * (not renewed)
        return np.asarray(np.maximum(lives - ended, 1.0))


@borrowing_kernel
def _draw_part(curve: DamageCurve, generator: np.random.Generator, tape: Floats, u: Floats, part: Floats) -> None:
    for index in range(curve.variables):
        u[index] = generator.standard_normal()
    ops.forward(curve.code, tape, u)
    for index in range(curve.fixed_rows.size):
        part[index] = tape[curve.fixed_rows[index]]


@borrowing_kernel
def _simulate(
    curve: DamageCurve,
    plans: _Plans,
    service: _Service,
    smallest: Floats,
    errors: Floats,
    generator: np.random.Generator,
    scratch: _Scratch,
    sums: Sums,
) -> tuple[int, float, int]:
    """Add lives to `sums`, and return how that ended, the age at any fault, and the work in tape operations.

    `smallest` is the smallest damage found and `errors` the factor on its reported size, by method, life and year.
    """
    stops, shared, methods, thresholds, inspection_costs = plans
    limit, repair_cost, failure_cost, renews, discount = service
    costs, failed, failures, first_parts = sums
    ageing, years, work = curve.ageing, discount.size - 1, 0
    tape, u, parts, spare, lives, known_age, known_damage, part_after, state_after = scratch
    for life in range(smallest.shape[1]):
        drawn = 0
        for plan in range(len(stops)):
            stop, method, last_failed = shared[plan], methods[plan], 0
            part, born = part_after[stop], state_after[stop, 0]
            inspecting, repairing, failing = state_after[stop, 1], state_after[stop, 2], state_after[stop, 3]
            while True:
                year = stops[plan, stop]
                work += 1
                while part != _ENDED:
                    if part == drawn:
                        if part == MAX_PARTS:
                            return _TOO_MANY_PARTS, born, work
                        _draw_part(curve, generator, tape, u, parts[part])
                        lives[part], defined, steps = first_passage(ageing, parts[part], spare, limit, float(years))
                        if not defined:
                            return _UNDEFINED, lives[part], work
                        for age_year in range(years + 1):
                            known_age[part, age_year] = math.nan
                        drawn, work = drawn + 1, work + tape.size + 2 * steps * len(ageing)
                    if born + lives[part] >= year:
                        break
                    born += lives[part]
                    when = int(born) + 1
                    failing += failure_cost * discount[when]
                    failures[plan, when - 1] += 1
                    failed[plan, when - 1] += when != last_failed
                    part, last_failed, work = part + 1 if renews else _ENDED, when, work + 1
                if year == years:
                    break
                if part != _ENDED:
                    age = year - born
                    slot = int(age)
                    if known_age[part, slot] != age:
                        known_age[part, slot], known_damage[part, slot] = age, damage_at(ageing, parts[part], age)
                        work += len(ageing)
                    damage = known_damage[part, slot]
                    inspecting += inspection_costs[plan] * discount[year]
                    if (
                        damage >= smallest[method, life, year]
                        and damage * errors[method, life, year] >= thresholds[plan]
                    ):
                        repairing += repair_cost * discount[year]
                        part, born = part + 1, float(year)
                stop += 1
                part_after[stop], state_after[stop, 0] = part, born
                state_after[stop, 1], state_after[stop, 2], state_after[stop, 3] = inspecting, repairing, failing
            costs[plan, 0] += inspecting
            costs[plan, 1] += repairing
            costs[plan, 2] += failing
            costs[plan, 3] += (inspecting + repairing + failing) ** 2
        first_parts[0] += lives[0] == 0
        first_parts[1] += 0 < lives[0] < _WEEK
        if lives[0] > years:
            first_parts[2] += damage_at(ageing, parts[0], float(years)) < damage_at(ageing, parts[0], NEW)
    return _DONE, 0.0, work


def _as_arrays(request: InspectionPlanRequest, candidates: Sequence[Candidate]) -> _Plans:
    stops = np.full((len(candidates), 1 + max(len(plan.years) for plan in candidates)), request.years)
    for row, plan in zip(stops, candidates, strict=True):
        row[: len(plan.years)] = plan.years
    numbers = {name: number for number, name in enumerate(request.methods)}
    methods = np.array([0 if plan.method is None else numbers[plan.method] for plan in candidates])
    thresholds = np.array([plan.repair_threshold or 0.0 for plan in candidates])
    alike = (methods[1:] == methods[:-1]) & (thresholds[1:] == thresholds[:-1])
    shared = np.append(0, alike * (stops[1:] != stops[:-1]).argmax(axis=1))
    return _Plans(stops, shared, methods, thresholds, np.array([own.cost for own in request.methods.values()])[methods])


class InspectedLives:
    """A simulator of service lives under some of a request's candidate plans, which must be in the request's order."""

    def __init__(self, request: InspectionPlanRequest, candidates: Sequence[Candidate]) -> None:
        self._request, self._curve = request, damage_curve(request.compiled_damage())
        self._plans = _as_arrays(request, candidates)
        self._service = _Service(
            request.failure_damage,
            request.repair_cost,
            request.failure_cost,
            request.renews,
            (1 + request.interest_rate) ** -np.arange(request.years + 1.0),
        )

    def _inspection_errors(self, generator: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        request = self._request
        finding, sizing = normals(generator, count, request.years), normals(generator, count, request.years)
        methods = request.methods.values()
        return (
            np.array([elementwise(marginal(own.pod, request.constants).from_normal, finding) for own in methods]),
            np.array([np.exp(math.sqrt(math.log1p(own.sizing_cov**2)) * sizing) for own in methods]),
        )

    def simulate(self, generator: np.random.Generator, count: int) -> tuple[Sums, int]:
        """Simulate `count` lives, and return their sums and the work that they took, in tape operations."""
        plans, years = self._plans, self._request.years
        rows = len(plans.stops)
        sums = Sums(np.zeros((rows, 4)), np.zeros((rows, years)), np.zeros((rows, years)), np.zeros(3))
        smallest, errors = self._inspection_errors(generator, count)
        scratch = _scratch(self._curve, years)
        outcome, age, work = _simulate(self._curve, plans, self._service, smallest, errors, generator, scratch, sums)
        if outcome == _UNDEFINED:
            raise AnalysisError(
                f"The damage is not a number for some parts at the age {age:.3g}, before they have failed. "
                "Use where() or max() to keep it defined.",
                "damage",
                code="undefined_limit_state",
            )
        if outcome == _TOO_MANY_PARTS:
            raise AnalysisError(
                f"The parts fail so soon that one life uses {MAX_PARTS} of them in {age:.3g} years. Check that 't' is "
                "taken in years, and that a new part's damage is below 'failure_damage'.",
                "damage",
            )
        for row in np.flatnonzero(plans.shared).tolist():
            until = plans.stops[row, plans.shared[row] - 1]
            for by_year in (sums.failed, sums.failures):
                by_year[row, :until] = by_year[row - 1, :until]
        return sums, work
