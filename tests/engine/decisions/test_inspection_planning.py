import math

import numpy as np
import pytest
from scipy import integrate, stats

from engine import decisions
from engine.base import AnalysisError
from engine.decisions.inspection_planning import INSPECTION_PLAN
from tests.support.client import notices

WELD = {
    "damage": "t / life",
    "variables": {"life": {"distribution": "lognormal", "mu": 3.4, "sigma": 0.4}},
    "years": 20,
    "methods": {"look": {"cost": 1, "pod": {"distribution": "exponential", "mean": 0.3}, "sizing_cov": 0.2}},
    "repair_cost": 10,
    "failure_cost": 500,
    "interest_rate": 0.05,
}


def planned(**more):
    return decisions.inspection_plan(decisions.InspectionPlanRequest(**WELD | more))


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
    free = planned(lives=10_000, failure_cost=50)
    limited, hopeless = (planned(lives=10_000, failure_cost=50, max_annual_pf=limit) for limit in (0.003, 1e-5))
    assert free.best.cost < limited.best.cost
    assert limited.best.annual_pf.max() <= 0.003 < free.best.annual_pf.max()
    assert (hopeless.best, notices(hopeless)) == (None, {"no_plan_meets_limit"})


def test_damage_that_is_not_a_number_is_an_error():
    with pytest.raises(AnalysisError, match="not a number"):
        planned(damage="0.1 * sqrt(life - t)", lives=1000)


@pytest.mark.parametrize("exponent", [3, 3.5, 4, 6])
def test_a_crack_that_passes_its_pole_between_two_looks_has_failed(exponent):
    half = exponent / 2 - 1
    result = planned(
        damage=f"(1 - t / life)^(-1 / {half})", failure_damage=500, schedules=[[10]], after_failure="end", lives=20_000
    )
    life = stats.lognorm(0.4, scale=math.exp(3.4) * (1 - 500**-half))
    expected = 500 * np.diff(life.cdf(np.arange(21))) @ 1.05 ** -np.arange(1.0, 21)
    assert result.without_inspection.cost == pytest.approx(expected, abs=4 * result.without_inspection.cost_std_error)
    assert not notices(result)


def test_parts_that_fail_several_times_a_year_make_a_poisson_process():
    life = {"life": {"distribution": "exponential", "mean": 0.5}}
    plan = planned(variables=life, years=4, schedules=[[1]], lives=5000, interest_rate=0).without_inspection
    assert plan.annual_failures == pytest.approx([2] * 4, rel=0.04)
    assert plan.annual_pf == pytest.approx([1 - math.exp(-2)] * 4, rel=0.03)
    assert (plan.cost, plan.cost_std_error) == pytest.approx((500 * 8, 500 * math.sqrt(8 / 5000)), rel=0.04)


def test_an_inspection_sees_the_age_since_the_moment_of_renewal():
    """Parts of 1.7 years fail at 1.7 and 3.4, so the one inspected at 4 has used 0.6 / 1.7 = 0.353 of its life."""
    sure = {"look": {"cost": 0, "pod": {"distribution": "uniform", "lower": 0, "upper": 1e-9}}}
    result = planned(
        damage="t / 1.7", years=5, methods=sure, schedules=[[4]], repair_thresholds=[0.35, 0.36], lives=1000
    )
    repairs = {plan.repair_threshold: plan.repair_cost for plan in (result.best, *result.runners_up)}
    assert repairs == pytest.approx({None: 0, 0.35: 10 / 1.05**4, 0.36: 0})
    assert result.best.annual_failures.tolist() == [0, 1, 0, 1, 0]


@pytest.mark.parametrize("years", [2, 24, 25, 60, 100])
@pytest.mark.parametrize("thresholds", [1, 50])
def test_the_default_schedules_hold_the_yearly_one(years, thresholds):
    more = {"years": years, "max_inspections": 99, "repair_thresholds": [k / 100 for k in range(thresholds)]}
    plans = decisions.InspectionPlanRequest(**WELD | more).plans()
    assert tuple(range(1, years)) in {plan.years for plan in plans}
    assert len(plans) <= 5001


def test_plans_that_begin_alike_are_each_simulated_whole():
    """With a life of 2.4 years and a repair at every inspection, each plan's failures are known."""
    sure = {"look": {"cost": 1, "pod": {"distribution": "uniform", "lower": 0, "upper": 1e-9}}}
    schedules = [[3], [3, 4], [3, 4, 6], [3, 5], [4]]
    result = planned(damage="t / 2.4", years=8, methods=sure, schedules=schedules, interest_rate=0, lives=1000)
    plans = {tuple(plan.years): plan for plan in (result.best, *result.runners_up)}
    failing = {(3,): [3, 6, 8], (3, 4): [3, 7], (3, 4, 6): [3], (3, 5): [3, 8], (4,): [3, 7]}
    for years, expected in failing.items():
        assert (1 + np.flatnonzero(plans[years].annual_pf)).tolist() == expected
        assert plans[years].cost == pytest.approx(500 * len(expected) + 11 * len(years))


def test_plans_that_leave_early_do_not_change_the_choice():
    """With parts that never vary, every plan's cost is exact, and so is the cheapest."""
    sure = {"look": {"cost": 1, "pod": {"distribution": "uniform", "lower": 0, "upper": 1e-9}}}
    result = planned(damage="t / 4.5", years=12, methods=sure, lives=21_000)
    assert (result.best.years, result.best.cost) == ([4, 8], pytest.approx(11 / 1.05**4 + 11 / 1.05**8))
    assert len(result.runners_up) == 10


def test_a_job_stored_with_sums_of_another_layout_starts_afresh():
    request = decisions.InspectionPlanRequest(**WELD, schedules=[[10]], lives=20_000)
    stored = INSPECTION_PLAN.state_type(lives=10_000, sums=[[1.0] * 24] * 2)
    step = INSPECTION_PLAN.merge(request, stored, [INSPECTION_PLAN.run_shard(request, stored, 0)])
    assert (step.state.lives, step.shards) == (0, 2)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"damage": "1 - t / life"}, "damage_falls"),
        ({"damage": "t / life + 25 / life"}, "already_critical"),
        ({"damage": "8766 * t / life", "after_failure": "end"}, "unit_suspect"),
        ({"repair_thresholds": [40]}, "unit_suspect"),
        ({"methods": {"look": {"cost": 1, "pod": {"distribution": "exponential", "mean": 30}}}}, "unit_suspect"),
        ({"failure_cost": 0.5}, "unit_suspect"),
        ({"interest_rate": 0.5}, "unit_suspect"),
        ({"constants": {"spare": 1}}, "unused_variable"),
        ({"max_inspections": 2}, "unused_input"),
        ({"schedules": [[5, 5, 5]]}, "unused_input"),
    ],
)
def test_a_doubtful_request_is_warned(change, code):
    assert code in notices(planned(**{"schedules": [[10]], "lives": 1000} | change))


def test_parts_that_are_always_failed_when_new_are_an_error():
    with pytest.raises(AnalysisError, match="fail so soon"):
        planned(damage="2 + t / life", lives=1000)
