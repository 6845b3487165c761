import math

import numpy as np
import pytest
from scipy import optimize, stats

from engine.base import AnalysisError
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
    crossing = optimize.brentq(lambda t: 1 - life.sf(t) / life.sf(t - 1) - stats.norm.sf(3.1), 5, 30)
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


PLANE = {"x": normal(0, 1), "y": normal(0, 1)}
STORM = {"R": normal(100, 8), "S": {"distribution": "gumbel", "location": 40, "scale": 7}}
WEAR = {
    "D": {"distribution": "lognormal", "mu": 0, "sigma": 0.3},
    "K": {"distribution": "lognormal", "mu": 4.5, "sigma": 0.4},
}
LIFE = stats.lognorm(0.5, scale=math.exp(4.5))  # of D * K


def test_a_load_that_turns_fails_outside_a_circle():
    result = run("3 - x*cos(t) - y*sin(t)", PLANE, horizon=7)
    assert result.timeline.pf[-1] == pytest.approx(math.exp(-4.5), rel=0.06)
    assert result.instantaneous_beta == pytest.approx([3] * 8)
    assert result.method == "sampling"


def test_a_season_between_the_steps_is_found():
    result = run("4 - 0.01*t - sin(2*pi*t) - x", {"x": normal(0, 1)}, horizon=50)
    assert result.timeline.pf[[1, 50]] == pytest.approx(stats.norm.sf(3 - 0.01 * np.array([0.25, 49.25])), rel=0.05)


@pytest.mark.parametrize("step", [1, 0.25, 5])
def test_annual_maxima_against_quadrature(step):
    result = run("R*(1 - 0.004*t) - S", STORM, horizon=25, step=step, annual_maxima=["S"])

    def survival(years):
        factors = 1 - 0.004 * np.arange(1, years + 1)
        return stats.norm(100, 8).expect(lambda r: stats.gumbel_r.cdf(r * factors, 40, 7).prod(), lb=30, ub=170)

    assert result.timeline.pf[-1] == pytest.approx(1 - survival(25), rel=0.08)
    assert stats.norm.sf(result.timeline.annual_beta[-1]) == pytest.approx(1 - survival(25) / survival(24), rel=0.12)
    assert not result.warnings


@pytest.mark.parametrize("step", [0.1, 0.7, 1, 4])
def test_a_yearly_target_does_not_depend_on_the_step(step):
    crossing = optimize.brentq(lambda t: 1 - LIFE.sf(t) / LIFE.sf(t - 1) - stats.norm.sf(3.3), 5, 40)
    assert run("D - t/K", WEAR, horizon=28, step=step, target=3.3).target_time == pytest.approx(crossing, rel=5e-3)


def test_time_in_hours_needs_the_length_of_a_year():
    hours = {"horizon": 28 * 8766, "step": 8766, "target": 3.3}
    guessed, told = (
        run("D - t/K/8766", WEAR, **hours),
        run("D - t/K/8766", WEAR, **hours | {"step": 4383, "year": 8766}),
    )
    assert guessed.target_time == pytest.approx(told.target_time, rel=5e-3)
    assert "year_assumed" in notices(guessed) - notices(told)


@pytest.mark.parametrize(
    ("layout", "combined"),
    [
        ({}, lambda p, q: 1 - (1 - p) * (1 - q) ** 2),
        ({"system": "parallel"}, lambda p, q: p * q * q),
        ({"system": "k_of_n", "k": 2}, lambda p, q: q * q + 2 * p * q * (1 - q)),
    ],
)
def test_systems_of_independent_modes(layout, combined):
    limit_states = {"wear": "D - t/K", "left": "2.5 - x", "right": "2.5 - y"}
    result = run(None, WEAR | PLANE, limit_states=limit_states, horizon=30, **layout)
    expected = combined(LIFE.cdf([19, 20, 30]), stats.norm.sf(2.5))
    assert result.timeline.pf[[19, 20, 30]] == pytest.approx(expected, rel=0.12)
    assert result.timeline.annual_pf[20] == pytest.approx(expected[1] - expected[0], rel=0.2)


def test_the_timeline_after_a_measurement_is_that_of_the_conjugate_normal():
    event = {"kind": "measured", "time": 10, "quantity": "rate*t", "value": 3.5, "error_std": 0.5}
    result = run("R - rate*t", {"R": normal(12, 1), "rate": normal(0.3, 0.1)}, horizon=25, events=[event])
    times = result.timeline.time
    expected = stats.norm.sf((12 - 0.34 * times) / np.sqrt(1 + 0.002 * times**2))
    assert result.timeline.pf[15:] == pytest.approx(expected[15:], rel=0.15)


def test_what_may_not_be_meant_is_flagged():
    assert "load_drawn_once" in notices(run("R*(1 - 0.004*t) - S", STORM, horizon=25))
    assert "load_drawn_once" not in notices(run("R*(1 - 0.004*t) - S", STORM, horizon=25, annual_maxima=[]))
    assert "load_drawn_once" not in notices(run("R - S*t/25", STORM, horizon=25))
    assert "constant_in_time" in notices(run("3 - x - y", PLANE, horizon=6))
    assert "no_design_point" in notices(run("exp(x) + t*exp(y)", PLANE, horizon=6))
    assert "undefined_limit_state" in notices(run("4 - t*x*sqrt(y + 2)/6", PLANE, horizon=6))
    assert "not_monotonic" in notices(run("3 + sin(t) - x - y", PLANE, horizon=6, verify=False))


@pytest.mark.parametrize(
    ("more", "path"),
    [
        ({"annual_maxima": ["s"]}, ("annual_maxima", 0)),
        ({"limit_states": {"a": "R - S"}}, ("limit_state",)),
        ({"annual_maxima": ["S"], "events": [{"kind": "survived", "time": 1, "limit_state": "R - S"}]}, ("events",)),
    ],
)
def test_a_request_that_contradicts_itself_names_the_field(more, path):
    with pytest.raises((AnalysisError, ValueError)) as raised:
        run("R - S - t", STORM, horizon=5, **more)
    error = raised.value if isinstance(raised.value, AnalysisError) else raised.value.errors()[0]["ctx"]["error"]
    assert error.path == path


def test_a_resonance_that_each_part_meets_at_its_own_time():
    result = run("abs(f*(1 - 0.004*t) - 0.3) - 0.0005", {"f": normal(0.36, 0.015)}, horizon=25)
    assert result.timeline.pf[-1] == pytest.approx(stats.norm.cdf(0.3005 / 0.9, 0.36, 0.015), rel=0.1)


@pytest.mark.parametrize(
    "limit_state",
    [
        "abs(x - 3 + 0.2*t) - 0.005",
        "(x - 3 + 0.2*t)^2 - 0.005^2",
        "(x - 2.995 + 0.2*t) * (x - 3.005 + 0.2*t)",
    ],
)
def test_a_narrow_band_fails_all_that_it_sweeps(limit_state):
    result = run(limit_state, {"x": normal(0, 1)}, horizon=4)
    swept = stats.norm.cdf(3.005) - stats.norm.cdf(2.995 - 0.2 * result.timeline.time)
    assert result.timeline.pf[1:] == pytest.approx(swept[1:], rel=0.1)
    assert not notices(result) - {"weibull_differs"}


def test_a_band_that_moves_less_than_its_width_in_a_step():
    result = run("(x - 3 + 0.01*t)^2 - 0.01^2", {"x": normal(0, 1)}, horizon=24, step=8)
    assert result.timeline.pf[-1] == pytest.approx(stats.norm.cdf(3.01) - stats.norm.cdf(2.75), rel=0.1)


def test_a_crack_that_passes_its_pole_between_two_steps_has_failed():
    rate = {"distribution": "lognormal", "mu": -4, "sigma": 0.4}
    result = run("50 - 1/(1 - c*t)^2", {"c": rate}, horizon=20, step=10)
    assert result.timeline.pf[-1] == pytest.approx(
        stats.lognorm(0.4, scale=math.exp(-4)).sf((1 - 50**-0.5) / 20), rel=0.1
    )


def test_an_exact_measurement_is_not_blurred():
    seen = {"kind": "measured", "time": 5, "quantity": "r*t", "value": 0.3, "error_std": 0}
    variables = {"D": normal(1, 0.005), "r": {"distribution": "lognormal", "mean": 0.02, "cov": 0.5}}
    result = run("D - r*t", variables, horizon=16.4, step=8.2, events=[seen])
    assert result.timeline.pf[-1] == pytest.approx(stats.norm.cdf(0.06 * 16.4, 1, 0.005), rel=0.12)


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("annual_load", normal(45, 9)),
        ("S", {"distribution": "lognormal", "characteristic": {"value": 65, "quantile": 0.98}, "cov": 0.2}),
    ],
)
def test_a_yearly_load_is_known_by_its_name_or_its_return_period(name, load):
    result = run(f"R*(1 - 0.004*t) - {name}", {"R": normal(100, 8), name: load}, horizon=25, verify=False)
    assert "load_drawn_once" in notices(result)
