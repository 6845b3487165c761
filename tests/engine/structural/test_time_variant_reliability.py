import math

import pytest
from scipy import optimize, stats

from engine.structural import TimeVariantRequest, time_variant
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


def test_a_load_that_turns_or_never_changes_is_flagged():
    plane = {"x": normal(0, 1), "y": normal(0, 1)}
    assert "form_inaccurate" in notices(run("3 - x*cos(t) - y*sin(t)", plane, horizon=6))
    assert "not_monotonic" in notices(run("3 + sin(t) - x - y", plane, horizon=6))
    assert "constant_in_time" in notices(run("3 - x - y", plane, horizon=6))
