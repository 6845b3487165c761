import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from engine import decisions
from tests.support.client import notices

COSTS = {"failure": 10, "replacement": 1}


def replacement(lifetime, **more):
    return decisions.replacement(decisions.ReplacementRequest(lifetime=lifetime, costs=COSTS, **more))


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
