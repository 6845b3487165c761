import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import optimize, stats

from engine import life


def analyse(*units):
    rows = [{"events": events, "windows": [{"start": a, "end": b} for a, b in windows]} for events, windows in units]
    return life.recurrent_events(life.RecurrentEventsRequest(units=rows))


def codes(result):
    return {notice.code for notice in result.warnings}


def test_one_system_has_the_closed_forms_of_crow_and_laplace():
    times = np.array([2.7, 10.3, 12.5, 30.6, 57.0, 61.3, 80.0, 109.5, 125.0, 128.6, 143.8, 167.9])
    result = analyse((times, [(0, 300)]))
    shape = 12 / np.log(300 / times).sum()
    assert result.power_law.shape.value == pytest.approx(shape)
    assert result.power_law.coefficient == pytest.approx(12 / 300**shape)
    assert result.power_law.final_rate.value == pytest.approx(12 * shape / 300)
    assert result.mean_cumulative.power_law == pytest.approx(12 * (times / 300) ** shape)
    assert result.trend.laplace == pytest.approx((times.mean() - 150) / (300 / np.sqrt(12 * 12)))
    assert [result.rate.lower, result.rate.upper] == pytest.approx(stats.chi2.ppf([0.025, 0.975], [24, 26]) / 600)


def test_the_power_law_maximises_the_likelihood_over_windows():
    units = [([1.0, 3.5, 8.0, 9.1], [(0, 4), (7, 10)]), ([6.0, 11.0, 11.5], [(5, 12)]), ([], [(2, 3)])]
    times, windows = np.concatenate([u[0] for u in units]), np.concatenate([u[1] for u in units])

    def cost(logs):
        shape, scale = np.exp(logs)
        return np.diff((windows / scale) ** shape).sum() - np.log(shape / times * (times / scale) ** shape).sum()

    fit = analyse(*units).power_law
    assert [fit.shape.value, fit.scale.value] == pytest.approx(np.exp(optimize.minimize(cost, [0, 1]).x), rel=1e-4)


@given(st.integers(0, 10**6))
def test_the_mean_cumulative_function_against_its_definition(seed):
    draws = np.random.default_rng(seed)
    watched = draws.random((5, 12)) < 0.7
    watched[:, 0] = True
    counts = draws.poisson(0.8, watched.shape) * watched
    ages = np.arange(1.0, 13)
    units = [(np.repeat(ages, n), [(t - 1, t) for t in ages[seen]]) for n, seen in zip(counts, watched, strict=True)]
    at_risk, some = np.maximum(watched.sum(axis=0), 1), counts.any(axis=0)
    means = counts.sum(axis=0) / at_risk
    variance = ((watched * (counts - means) / at_risk).cumsum(axis=1) ** 2).sum(axis=0)
    steps = analyse(*units).mean_cumulative
    assert steps.value == pytest.approx(means.cumsum()[some])
    assert steps.standard_error == pytest.approx(np.sqrt(variance[some]), abs=1e-9)


def test_an_old_unit_with_a_high_steady_rate_is_no_trend():
    result = analyse((np.linspace(0.5, 4.5, 5), [(0, 5)]), (np.linspace(5.05, 9.95, 50), [(5, 10)]))
    assert result.trend.laplace == pytest.approx(0, abs=1e-9)
    assert result.trend.direction == "none"


def test_clusters_are_seldom_taken_for_a_trend_and_a_trend_is_found():
    draws = np.random.default_rng(1)

    def fleet(shape, size):
        return analyse(*((np.repeat(draws.random(15) ** (1 / shape), size), [(0, 1)]) for _ in range(6)))

    clustered = [fleet(1, 5) for _ in range(40)]
    assert sum(abs(result.trend.laplace) > 1.96 for result in clustered) > 8
    assert sum(result.trend.direction != "none" for result in clustered) <= 3
    assert sum("overdispersed" in codes(result) for result in clustered) > 30
    assert [fleet(shape, 1).trend.direction for shape in (0.5, 2)] == ["decreasing", "increasing"]


def test_no_event_gives_an_upper_bound():
    result = analyse(([], [(0, 4)]), ([], [(0, 6)]))
    assert (result.rate.value, result.rate.upper) == pytest.approx((0, -np.log(0.025) / 10))
    assert codes(result) == {"no_failures"}


def test_unobserved_ages_are_named():
    assert {"empty_risk_set", "conditional_on_entry"} <= codes(analyse(([1.5], [(1, 2)]), ([5.0], [(5, 6)])))


@pytest.mark.parametrize(
    "unit", [([4.5], [(0, 4), (5, 6)]), ([None], [(0, 1)]), ([], [(0, 4), (3, 6)]), ([], [(2, 2)]), ([], [(-1, 2)])]
)
def test_an_impossible_history_is_refused(unit):
    with pytest.raises(ValidationError):
        analyse(unit)


def test_records_that_end_at_an_event_are_flagged_but_not_a_common_last_day():
    assert "ends_at_event" in codes(analyse(*(([1.0, end], [(0, end)]) for end in range(2, 9))))
    assert "ends_at_event" not in codes(analyse(*(([age, 9.0], [(0, 9)]) for age in range(2, 9))))


@pytest.mark.parametrize(("first", "end"), [(0, 8 * 8760), (2015, 2023)])
def test_windows_in_another_unit_or_from_another_origin_are_flagged(first, end):
    assert "unit_suspect" in codes(analyse((first + np.arange(1.0, 8), [(0, end)])))


def test_a_bathtub_is_no_power_law():
    draws = np.random.default_rng(0)
    assert "poor_fit" in codes(analyse(*((draws.beta(0.4, 0.4, 30), [(0, 1)]) for _ in range(10))))
