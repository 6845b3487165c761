import math

import numpy as np
import pytest
from scipy import integrate, stats

from engine import decisions
from engine.base import AnalysisError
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
    free = planned(lives=20_000, failure_cost=50)
    limited, hopeless = (planned(lives=20_000, failure_cost=50, max_annual_pf=limit) for limit in (0.003, 1e-5))
    assert free.best.cost < limited.best.cost
    assert limited.best.annual_pf.max() <= 0.003 < free.best.annual_pf.max()
    assert (hopeless.best, notices(hopeless)) == (None, {"no_plan_meets_limit"})


def test_damage_that_is_not_a_number_is_an_error():
    with pytest.raises(AnalysisError, match="not a number"):
        planned(damage="0.1 * sqrt(life - t)", lives=1000)
