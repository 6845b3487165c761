import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from engine import life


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
