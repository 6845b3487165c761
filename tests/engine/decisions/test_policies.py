import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from engine import decisions
from engine.base import AnalysisError
from tests.support.client import notices

COSTS = {"failure": 10, "replacement": 1}
WELD = {
    "damage": "t / life",
    "variables": {"life": {"distribution": "lognormal", "mu": 3.4, "sigma": 0.4}},
    "years": 20,
    "methods": {"look": {"cost": 1, "pod": {"distribution": "exponential", "mean": 0.3}, "sizing_cov": 0.2}},
    "repair_cost": 10,
    "failure_cost": 500,
    "interest_rate": 0.05,
}


def replacement(lifetime, **more):
    return decisions.replacement(decisions.ReplacementRequest(lifetime=lifetime, costs=COSTS, **more))


def planned(**more):
    return decisions.inspection_plan(decisions.InspectionPlanRequest(**WELD | more))


@settings(max_examples=15)
@given(st.floats(1.5, 8), st.floats(0, 0.1))
def test_the_best_age_of_a_weibull_part_solves_the_optimality_condition(shape, interest):
    life, force = stats.weibull_min(shape, scale=12), math.log1p(interest)

    def hazard(t):
        return shape / 12 * (t / 12) ** (shape - 1)

    def excess(age):
        return (
            integrate.quad(lambda t: (hazard(age) - hazard(t)) * math.exp(-force * t - (t / 12) ** shape), 0, age)[0]
            - 1 / 9
        )

    age, result = (
        optimize.brentq(excess, 0.1, 30),
        replacement({"distribution": "weibull", "shape": shape, "scale": 12}, interest_rate=interest),
    )
    assert result.best == "age"
    assert result.policies["age"].optimum == pytest.approx(age, rel=3e-3)
    assert result.policies["age"].cost_per_year == pytest.approx(9 * hazard(age) - force, rel=1e-4)
    assert result.policies["run_to_failure"].cost_per_year <= 10.001 / life.mean()


def test_calendar_replacement_with_the_erlang_renewal_function():
    best = optimize.minimize_scalar(lambda t: (1 + 10 * (t / 2 - 0.25 + math.exp(-2 * t) / 4)) / t, bounds=(0.1, 5))
    policy = replacement({"distribution": "gamma", "shape": 2, "scale": 1}).policies["calendar"]
    assert (policy.optimum, policy.cost_per_year) == pytest.approx((best.x, best.fun), rel=2e-3)


def test_a_threshold_against_quadrature():
    shown = stats.lognorm(math.sqrt(math.log1p(0.04)))
    best = optimize.minimize_scalar(
        lambda d: (1 + 9 * shown.cdf(d)) / (shown.cdf(d) + shown.expect(lambda x: d / x, lb=d)) / 8, bounds=(0.3, 1)
    )
    result = replacement(
        {"distribution": "gamma", "shape": 4, "scale": 2}, monitor={"error_cov": 0.2, "cost_per_year": 0.01}
    )
    assert (result.policies[result.best].optimum, result.policies[result.best].cost_per_year) == pytest.approx(
        (best.x, best.fun + 0.01), rel=4e-3
    )


@pytest.mark.parametrize("shape", [1, 0.4])
@pytest.mark.parametrize("interest", [0, 0.08])
def test_without_wear_out_it_runs_to_failure(shape, interest):
    result = replacement(
        {"distribution": "weibull", "shape": shape, "scale": 5},
        interest_rate=interest,
        monitor={"error_cov": 0.1},
        calendar_cost=0,
    )
    assert (result.best, notices(result)) == ("run_to_failure", {"no_wear_out"})
    assert shape != 1 or result.policies["run_to_failure"].cost_per_year == pytest.approx(2, rel=1e-4)


def test_one_inspection_by_quadrature():
    result = planned(schedules=[[10]], repair_thresholds=[0.4], after_failure="end", lives=400_000)
    life, discount = stats.lognorm(0.4, scale=math.exp(3.4)), 1.05 ** -np.arange(21.0)

    def repaired(x):
        return (
            life.pdf(x)
            * -math.expm1(-10 / x / 0.3)
            * stats.norm.cdf(math.log(10 / x / 0.4) / math.sqrt(math.log1p(0.04)))
        )

    share, first = integrate.quad(repaired, 10, 300)[0], np.diff(life.cdf(np.arange(21)))
    later = first[10:] - [integrate.quad(repaired, year, year + 1)[0] for year in range(10, 20)] + share * first[:10]
    failures, plan = np.append(first[:10], later), result.best
    assert (plan.inspection_cost, plan.repair_cost) == pytest.approx(
        discount[10] * np.array([life.sf(10), 10 * share]), rel=0.01
    )
    assert plan.failure_cost == pytest.approx(500 * failures @ discount[1:], abs=4 * plan.cost_std_error)
    assert plan.annual_pf[-1] == pytest.approx(failures[-1] / (1 - failures[:-1].sum()), rel=0.05)
    assert result.value_of_inspecting == pytest.approx(500 * first @ discount[1:] - plan.cost, rel=0.03)


def test_failed_parts_are_renewed():
    result = planned(variables={"life": {"distribution": "exponential", "mean": 5}}, schedules=[[1]], interest_rate=0)
    assert result.without_inspection.annual_pf == pytest.approx([1 - math.exp(-0.2)] * 20, rel=0.03)


def test_a_limit_costs_money_or_cannot_be_met():
    free = planned(lives=20_000, failure_cost=50)
    limited, hopeless = (planned(lives=20_000, failure_cost=50, max_annual_pf=limit) for limit in (0.003, 1e-5))
    assert free.best.cost < limited.best.cost
    assert limited.best.annual_pf.max() <= 0.003 < free.best.annual_pf.max()
    assert (hopeless.best, notices(hopeless)) == (None, {"no_plan_meets_limit"})


def test_damage_that_is_not_a_number_is_an_error():
    with pytest.raises(AnalysisError, match="not a number"):
        planned(damage="0.1 * sqrt(life - t)", lives=1000)
