import math

import pytest
from scipy import integrate, stats

from engine.structural import TimeVariantRequest, time_variant
from tests.support.client import normal, notices


def run(limit_state, variables, **more):
    return time_variant(TimeVariantRequest(limit_state=limit_state, variables=variables, **more))


def test_rice_s_formula():
    result = run("15 - S", {"S": normal(5, 2)}, processes={"S": {"zero_crossing_rate": 1e4}}, horizon=20)
    rate = 1e4 * math.exp(-12.5)
    assert result.first_passage.out_crossing_rate == pytest.approx([rate] * 21)
    assert result.timeline.pf[-1] == pytest.approx(1 - math.exp(-20 * rate), rel=1e-4)
    assert not result.warnings


def test_a_falling_threshold_against_cramer_and_leadbetter():
    result = run("5 - 0.3*t - S", {"S": normal(0, 1)}, processes={"S": {"correlation_time": 2}}, horizon=5)
    speed = stats.norm(0, math.sqrt(2) / 2)
    expected = stats.norm.pdf(5 - 0.3 * result.timeline.time) * speed.expect(lambda v: v + 0.3, lb=-0.3)
    assert result.first_passage.out_crossing_rate == pytest.approx(expected, rel=1e-5)
    assert result.timeline.pf[-1] == pytest.approx(result.first_passage.pf_upper_bound[-1], rel=1e-3)
    assert "form_inaccurate" not in notices(result)


def test_crossings_cluster_where_the_strength_is_uncertain():
    result = run(
        "R - S", {"R": normal(9, 1), "S": normal(0, 1)}, processes={"S": {"zero_crossing_rate": 1e6}}, horizon=20
    )
    expected = integrate.quad(lambda r: -stats.norm.pdf(r, 9) * math.expm1(-2e7 * math.exp(-r * r / 2)), 0, 15)[0]
    assert result.timeline.pf[-1] == pytest.approx(expected, rel=1e-3)
    assert result.first_passage.pf_upper_bound[-1] > 5 * expected
