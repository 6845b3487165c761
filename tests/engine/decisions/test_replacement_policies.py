import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from engine import decisions
from engine.base import AnalysisError
from tests.support.client import notices

COSTS = {"failure": 10, "replacement": 1}


def replacement(lifetime, **more):
    return decisions.replacement(decisions.ReplacementRequest(lifetime=lifetime, **{"costs": COSTS} | more))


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


@pytest.mark.parametrize("shape", [4, 1, 0.5])
def test_a_threshold_against_quadrature_whatever_the_hazard(shape):
    shown = stats.lognorm(math.sqrt(math.log1p(0.04)))
    best = optimize.minimize_scalar(
        lambda d: (1 + 9 * shown.cdf(d)) / (shown.cdf(d) + shown.expect(lambda x: d / x, lb=d)) / 8, bounds=(0.3, 1)
    )
    result = replacement(
        {"distribution": "gamma", "shape": shape, "scale": 8 / shape}, monitor={"error_cov": 0.2, "cost_per_year": 0.01}
    )
    assert (result.policies[result.best].optimum, result.policies[result.best].cost_per_year) == pytest.approx(
        (best.x, best.fun + 0.01), rel=4e-3
    )
    assert not notices(result)


@pytest.mark.parametrize("shape", [1, 0.4])
@pytest.mark.parametrize("interest", [0, 0.08])
def test_without_wear_out_it_runs_to_failure(shape, interest):
    result = replacement(
        {"distribution": "weibull", "shape": shape, "scale": 5},
        interest_rate=interest,
        monitor={"error_cov": 0.1, "cost_per_year": 100},
        calendar_cost=0,
    )
    assert (result.best, notices(result)) == ("run_to_failure", {"no_wear_out"})
    assert shape != 1 or result.policies["run_to_failure"].cost_per_year == pytest.approx(2, rel=1e-4)


WEIBULL = {"distribution": "weibull", "shape": 3, "scale": 15}


def test_a_very_cheap_replacement_is_best_long_before_the_first_failures():
    """With so few failures both policies cost (c_p + c_f (T / 10)²) / T, which is least at T = 10 √(c_p / c_f)."""
    result = replacement(WEIBULL | {"shape": 2, "scale": 10}, costs={"failure": 1e8, "replacement": 1})
    for name in ("age", "calendar"):
        policy = result.policies[name]
        assert (policy.optimum, policy.cost_per_year) == pytest.approx((1e-3, 2000), rel=5e-3)


@settings(max_examples=6)
@given(st.floats(0, 20), st.sampled_from([0, 0.05]))
def test_a_part_in_service_is_replaced_at_the_best_age_or_at_once(age, interest):
    result = replacement(WEIBULL, interest_rate=interest, age_years=age)
    wait = max(result.policies["age"].optimum - age, 0)
    assert result.present_part.replace_in_years == pytest.approx(wait, abs=0.1)
    assert result.present_part.annual_pf == pytest.approx(-math.expm1((age / 15) ** 3 - ((age + 1) / 15) ** 3))


def test_a_part_without_memory_is_as_good_as_new_at_any_age():
    part = replacement({"distribution": "exponential", "mean": 5}, interest_rate=0.05, age_years=12).present_part
    assert (part.best, part.replace_in_years) == ("run_to_failure", None)
    assert part.extra_cost == pytest.approx({"run_to_failure": 0, "replace_now": 1}, abs=1e-4)
    assert (part.present_cost, part.median_remaining_years) == pytest.approx(
        (2 / math.log(1.05), 5 * math.log(2)), rel=1e-4
    )


def test_a_new_part_under_a_monitor_costs_nothing_extra():
    part = replacement(WEIBULL, monitor={"error_cov": 0.1, "cost_per_year": 0.01}, age_years=0).present_part
    assert (part.best, part.extra_cost["damage_threshold"]) == ("damage_threshold", pytest.approx(0, abs=1e-3))


def test_an_age_that_hardly_any_part_reaches_is_doubted_or_refused():
    assert notices(replacement(WEIBULL, age_years=40)) == {"extrapolated"}
    with pytest.raises(AnalysisError, match="no part gets so old"):
        replacement(WEIBULL, age_years=40_000)


def test_slips_of_unit_and_a_free_replacement_are_told():
    assert notices(replacement(WEIBULL | {"scale": 130_000})) == {"unit_suspect"}
    assert notices(replacement(WEIBULL, costs={"failure": 1, "replacement": 10})) == {"unit_suspect"}
    assert notices(replacement(WEIBULL, costs={"failure": 1, "replacement": 0})) == {"at_bound"}
