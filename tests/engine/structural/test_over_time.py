import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from engine.structural import GridLossRequest, TimeVariantRequest, grid_loss, time_variant
from tests.support.client import normal, notices


def run(limit_state, variables, **more):
    return time_variant(TimeVariantRequest(limit_state=limit_state, variables=variables, **more))


def test_a_lognormal_life():
    result = run(
        "log(life) - log(t)",
        {"life": {"distribution": "lognormal", "mu": 4, "sigma": 0.5}},
        horizon=30,
        step=0.5,
        target=3.1,
    )
    life, line = stats.lognorm(0.5, scale=math.exp(4)), result.timeline
    assert line.pf == pytest.approx(life.cdf(line.time), rel=1e-6, abs=1e-100)
    assert line.annual_pf[-1] == pytest.approx((life.cdf(30) - life.cdf(29.5)) / 0.5)
    assert line.hazard[-1] == pytest.approx((1 - life.sf(30) / life.sf(29.5)) / 0.5)
    crossing = optimize.brentq(lambda t: 1 - life.sf(t) / life.sf(t - 0.5) - stats.norm.sf(3.1), 5, 30)
    assert result.target_time == pytest.approx(crossing, rel=1e-3)
    assert result.check.pf == pytest.approx(life.cdf(30), rel=0.1)


def test_a_weibull_life_is_its_own_equivalent():
    result = run(
        "life - t",
        {"life": {"distribution": "weibull", "shape": 3, "scale": 40}},
        horizon=25,
        target=2,
        target_on="cumulative",
    )
    assert (result.weibull.shape, result.weibull.scale) == pytest.approx((3, 40), rel=1e-5)
    assert result.target_time == pytest.approx(stats.weibull_min.ppf(stats.norm.sf(2), 3, scale=40), rel=2e-3)
    assert not result.warnings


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


def test_a_load_that_turns_or_never_changes_is_flagged():
    plane = {"x": normal(0, 1), "y": normal(0, 1)}
    assert "form_inaccurate" in notices(run("3 - x*cos(t) - y*sin(t)", plane, horizon=6))
    assert "not_monotonic" in notices(run("3 + sin(t) - x - y", plane, horizon=6))
    assert "constant_in_time" in notices(run("3 - x - y", plane, horizon=6))


def test_grid_loss_against_quadrature():
    request = GridLossRequest(
        limit_states={"root": "R - 0.5*wind_speed - 2*sin(position)"},
        variables={"R": normal(20, 2)},
        wind_speed={"distribution": "weibull", "shape": 2, "scale": 10},
        wind_edges_m_s=list(range(2, 42, 2)),
        positions_deg=[90, 270],
        rate_per_year=2,
        converter={"year": [1, 2], "failure_rate": [0.1, 1], "reliability": [0.9, 0.5]},
    )
    result, wind = grid_loss(request), stats.weibull_min(2, scale=10)
    expected = wind.expect(lambda w: stats.norm.cdf(0.5 * w + np.array([2, -2]), 20, 2).mean())
    assert result.check.pf == pytest.approx(expected, rel=0.03)
    assert result.pf_per_loss == pytest.approx(expected, rel=0.1)
    assert result.by_year.annual_pf == pytest.approx(1 - np.exp(-result.pf_per_loss * np.array([2.1, 3])))
    assert result.annual_pf == result.by_year.annual_pf[1]
    assert result.bins.probability.sum() == pytest.approx(1)
