import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from engine import life
from engine.base import AnalysisError
from tests.support.client import notices


def kaplan_meier(observations):
    return life.kaplan_meier(life.KaplanMeierRequest(observations=observations))


@given(st.lists(st.tuples(st.integers(1, 12), st.booleans()), max_size=40))
@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_kaplan_meier_against_scipy(units):
    times, censored = np.array([(3, False), (13, True), *units]).T
    steps = kaplan_meier({"time": times / 1.0, "status": ["right_censored" if c else "failed" for c in censored]}).steps
    curve = stats.ecdf(stats.CensoredData.right_censored(times, censored > 0)).sf
    bounds = curve.confidence_interval(method="log-log")
    assert steps.reliability == pytest.approx(curve.evaluate(steps.time))
    assert steps.lower == pytest.approx(bounds.low.evaluate(steps.time))
    assert steps.upper == pytest.approx(bounds.high.evaluate(steps.time))


def test_a_unit_is_at_risk_only_after_its_entry():
    result = kaplan_meier([{"time": 2}, {"time": 5}, {"time": 6, "entry": 2}, {"time": 7, "entry": 3, "count": 2}])
    assert result.steps.at_risk.tolist() == [2, 4, 3, 2]
    assert result.steps.reliability == pytest.approx([1 / 2, 3 / 8, 1 / 4, 0])
    assert result.median == 2


def test_a_negative_age_is_refused():
    with pytest.raises(AnalysisError, match="not negative"):
        kaplan_meier({"time": [-412, 300, 520]})


def test_ages_at_which_no_unit_was_at_risk_leave_the_median_unknown():
    gap = kaplan_meier(
        {"time": [2, 4, 11, 12], "failed": [1, 0, 1, 1], "count": [2, 20, 9, 9], "entry": [0, 0, 10, 10]}
    )
    extinct = kaplan_meier({"time": [1, 20], "failed": [1, 0], "count": [1, 100], "entry": [0, 2]})
    for result in (gap, extinct):
        assert "empty_risk_set" in notices(result)
        assert result.median is None


def test_turnbull_on_common_inspections_is_the_life_table():
    result = kaplan_meier({"time": [0, 2, 4], "upper": [2, 4, None], "status": ["I", "I", "S"], "count": [3, 5, 12]})
    left = np.array([17, 12]) / 20
    assert (result.method, result.warnings) == ("turnbull", [])
    assert result.steps.reliability == pytest.approx(left)
    assert result.steps.standard_error == pytest.approx(np.sqrt(left * (1 - left) / 20), rel=1e-5)


@given(st.integers(0, 10**6))
def test_turnbull_with_one_look_at_each_unit_is_isotonic_regression(seed):
    draws = np.random.default_rng(seed)
    looks = np.sort(draws.uniform(0.1, 2, 40))
    found = np.append(draws.weibull(2, 39) < looks[:-1], True)
    steps = kaplan_meier({"time": looks, "censored": np.where(found, -1, 1)}).steps
    failed = 1 - np.append(1, steps.reliability)[steps.time.searchsorted(looks, "right")]
    assert failed == pytest.approx(optimize.isotonic_regression(found / 1.0).x, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_turnbull_with_late_entry_against_his_self_consistent_iteration(seed):
    draws = np.random.default_rng(seed)
    lives, entry = np.ceil(5 * draws.weibull(2, 80)).clip(1, 8), draws.choice([0, 0, 2], 80)
    lives, entry = lives[lives > entry], entry[lives > entry]
    low, high = np.maximum(lives - draws.integers(1, 3, lives.size), entry), lives + draws.integers(0, 2, lives.size)
    cells = np.arange(1, 10)
    holds, seen, mass = (cells > low[:, None]) & (cells <= high[:, None]), cells > entry[:, None], np.full(9, 1 / 9)
    for _ in range(2000):
        mass = mass * ((1 / (holds @ mass)) @ holds + (1 / (seen @ mass)) @ ~seen)
        mass /= mass.sum()
    steps = kaplan_meier({"time": low, "upper": high, "entry": entry, "status": ["I"] * low.size}).steps
    assert steps.reliability == pytest.approx(1 - mass.cumsum()[steps.time.astype(int) - 1], abs=1e-3)
