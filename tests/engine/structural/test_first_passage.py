import math

import numpy as np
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


def test_a_weibull_strength_under_a_lognormal_process():
    variables = {
        "R": {"distribution": "weibull", "shape": 15, "scale": 340},
        "S": {"distribution": "lognormal", "mu": 3.65, "sigma": 0.25},
    }
    result = run("R - S", variables, processes={"S": {"zero_crossing_rate": 1e7}}, horizon=20)
    expected = stats.weibull_min(15, scale=340).expect(
        lambda r: -math.expm1(-2e8 * math.exp(-0.5 * ((math.log(r) - 3.65) / 0.25) ** 2)), lb=1, ub=450, epsabs=0
    )
    assert result.timeline.pf[-1] == pytest.approx(expected, rel=0.01)


def test_both_sides_and_every_season_count():
    processes = {"S": {"zero_crossing_rate": 1e3}}
    result = run("7 - abs(S)*(1 + 0.25*sin(2*pi*t))", {"S": normal(0, 1)}, processes=processes, horizon=50)
    rate = integrate.quad(lambda t: 2e3 * math.exp(-0.5 * (7 / (1 + 0.25 * math.sin(2 * math.pi * t))) ** 2), 0, 1)[0]
    assert result.timeline.pf[-1] == pytest.approx(-math.expm1(-50 * rate), rel=0.1)


def test_the_length_of_a_vector_process_crosses_at_the_rayleigh_rate():
    plane, processes = dict.fromkeys("AB", normal(0, 1)), {name: {"zero_crossing_rate": 100} for name in "AB"}
    result = run("5.5 - sqrt(A^2 + B^2)", plane, processes=processes, horizon=10)
    assert result.timeline.pf[-1] == pytest.approx(
        1e3 * math.sqrt(2 * math.pi) * 5.5 * math.exp(-(5.5**2) / 2), rel=0.15
    )


def test_a_fast_process_on_one_that_hardly_moves_is_one_on_a_fixed_variable():
    processes = {"A": {"zero_crossing_rate": 1e-5}, "B": {"zero_crossing_rate": 1e4}}
    result = run("48 - A - B", {"A": normal(0, 10), "B": normal(0, 3)}, processes=processes, horizon=20)
    expected = stats.norm(0, 10).expect(
        lambda a: -math.expm1(-2e5 * math.exp(-0.5 * (max(48 - a, 0) / 3) ** 2)), lb=10, ub=90
    )
    assert result.timeline.pf[-1] == pytest.approx(expected, rel=0.1)


def test_a_band_of_failure_and_a_fast_mode_beside_a_slow_one():
    band = run("(A - 3.7)^2 - 0.09", {"A": normal(0, 1)}, processes={"A": {"zero_crossing_rate": 1}}, horizon=4)
    assert band.timeline.pf[-1] == pytest.approx(4 * math.exp(-(3.4**2) / 2), rel=0.1)
    processes = {"A": {"zero_crossing_rate": 0.05}, "B": {"zero_crossing_rate": 20}}
    both = run("min(2.5 - A, 4.2 - B)", dict.fromkeys("AB", normal(0, 1)), processes=processes, horizon=4)
    expected = stats.norm.sf(2.5) + 0.2 * math.exp(-(2.5**2) / 2) + 80 * math.exp(-(4.2**2) / 2)
    assert both.timeline.pf[-1] == pytest.approx(expected, rel=0.15)


def test_a_slow_process_meets_the_worst_season():
    processes = {"A": {"zero_crossing_rate": 0.02}}
    result = run("4.5 - A - 1.5*sin(2*pi*t)", {"A": normal(0, 1)}, processes=processes, horizon=20)
    assert result.timeline.pf[-1] == pytest.approx(stats.norm.sf(3) + 0.4 * math.exp(-4.5), rel=0.1)


def _on_paths(level, sides):
    """Rice's formula for a process with 10,000 crossings a unit of time, given paths of one with 0.5, over 4 units."""
    grid = np.linspace(0, 4, 101)
    variances, shapes = np.linalg.eigh(np.exp(-0.5 * (np.pi * (grid[:, None] - grid)) ** 2))
    slow = shapes[:, -24:] * np.sqrt(variances[-24:]) @ np.random.default_rng(1).standard_normal((24, 30_000))
    rates = sides * 1e4 * np.exp(-0.5 * level(slow, grid[:, None]).clip(0) ** 2)
    return -np.expm1(-np.trapezoid(rates, grid, axis=0)).mean()


@pytest.mark.parametrize(
    ("limit_state", "level", "sides"),
    [
        ("6.8 - A - abs(B)", lambda a, _: 6.8 - a, 2),
        ("14 - abs(3*A + B)", lambda a, _: 14 - 3 * np.abs(a), 1),
        ("9 - 0.3*t - exp(0.25*A)*B", lambda a, t: (9 - 0.3 * t) * np.exp(-0.25 * a), 1),
        ("min(2.6 - A, 6.5 - B - 0.5*A)", lambda a, _: np.where(a < 2.6, 6.5 - 0.5 * a, 0), 1),
    ],
)
def test_a_slow_and_a_fast_process_in_any_limit_state(limit_state, level, sides):
    processes = {"A": {"zero_crossing_rate": 0.5}, "B": {"zero_crossing_rate": 1e4}}
    result = run(limit_state, dict.fromkeys("AB", normal(0, 1)), processes=processes, horizon=4)
    assert result.timeline.pf[-1] == pytest.approx(_on_paths(level, sides), rel=0.12)
    assert "form_inaccurate" not in notices(result)


def test_waves_and_turbulence_over_a_life_cross_at_rice_s_rate():
    processes = {"A": {"zero_crossing_rate": 3e6}, "B": {"zero_crossing_rate": 1.2e7}}
    variables = dict.fromkeys("AB", normal(0, 1))
    result = run("8.5 - 0.96*A - 0.28*B", variables, processes=processes, horizon=20)
    assert result.timeline.pf[-1] == pytest.approx(6e7 * math.hypot(0.96, 1.12) * math.exp(-(8.5**2) / 2), rel=0.1)
    assert "no_design_point" in notices(run("50 + exp(A) + exp(B)", variables, processes=processes, horizon=20))


def test_a_brief_resonance_under_a_process_is_named():
    variables, processes = {"T": normal(6, 2), "S": normal(1, 0.2)}, {"S": {"zero_crossing_rate": 100}}
    for width, doubtful in ((0.002, True), (2, False)):
        result = run(f"3 - S*(1 + 1.2/(1 + ((t - T)/{width})^2))", variables, processes=processes, horizon=4)
        assert ("coarse_step" in notices(result)) == doubtful


def test_the_out_crossing_rate_of_two_time_scales_is_rice_s():
    processes = {"A": {"zero_crossing_rate": 1}, "B": {"zero_crossing_rate": 5}}
    result = run("20 - 4*A - 3*B", dict.fromkeys("AB", normal(0, 1)), processes=processes, horizon=2)
    rate = math.hypot(0.8, 0.6 * 5) * math.exp(-8)
    assert result.first_passage.out_crossing_rate == pytest.approx([rate] * 3, rel=0.01)
