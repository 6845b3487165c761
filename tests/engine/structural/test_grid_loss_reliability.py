import numpy as np
import pytest
from scipy import stats

from engine.structural import GridLossRequest, grid_loss
from tests.support.client import normal, notices


def test_grid_loss_against_quadrature():
    request = GridLossRequest(
        limit_states={"root": "R - 0.5*wind_speed - 2*sin(position)"},
        variables={"R": normal(20, 2)},
        wind_speed={"distribution": "weibull", "shape": 2, "scale": 10},
        wind_edges_m_s=list(range(2, 42, 2)),
        positions_deg=[90, 270],
        rate_per_year=2,
        lasting=[],
        converter={"year": [1, 2], "failure_rate": [0.1, 1], "reliability": [0.9, 0.5]},
    )
    result, wind = grid_loss(request), stats.weibull_min(2, scale=10)
    expected = wind.expect(lambda w: stats.norm.cdf(0.5 * w + np.array([2, -2]), 20, 2).mean())
    assert result.check.pf == pytest.approx(expected, rel=0.03)
    assert result.pf_per_loss == pytest.approx(expected, rel=0.1)
    assert result.by_year.annual_pf == pytest.approx(1 - np.exp(-result.pf_per_loss * np.array([2.1, 3])))
    assert result.annual_pf == result.by_year.annual_pf[1]
    assert result.bins.probability.sum() == pytest.approx(1)


def run(limit_states, variables, **more):
    given = {"wind_speed": {"distribution": "weibull", "shape": 2, "scale": 10}, "rate_per_year": 0.05} | more
    return grid_loss(GridLossRequest(limit_states=limit_states, variables=variables, **given))


@pytest.mark.parametrize("positions", [[0], [45, 135, 225, 315], [0, 120, 240]])
def test_the_blades_pass_through_the_whole_turn(positions):
    result = run({"root": "R - 4*sin(position)"}, {"R": normal(10, 2)}, positions_deg=positions)
    expected = stats.norm.cdf(4 * np.sin(np.linspace(0, 2 * np.pi, 360, endpoint=False)), 10, 2).mean()
    assert result.pf_per_loss == pytest.approx(expected, rel=0.1)
    assert not result.warnings


def test_exact_positions_are_flagged_unless_they_are_said_to_be_exact():
    parked = [
        run({"root": "R - 4*sin(position)"}, {"R": normal(10, 2)}, positions_deg=[30], **more)
        for more in ({}, {"position_width_deg": 0})
    ]
    assert [result.pf_per_loss for result in parked] == pytest.approx([stats.norm.sf(4)] * 2)
    assert [notices(result) for result in parked] == [{"positions_coarse"}, set()]


def test_modes_that_fail_together_are_counted_once():
    result = run(dict.fromkeys("abc", "R - 4"), {"R": normal(10, 2)})
    assert result.pf_per_loss == pytest.approx(stats.norm.sf(3), rel=0.08)
    assert result.bins.share.sum() == pytest.approx(1)


@pytest.mark.parametrize("rate", [2, 200, 20_000])
def test_many_losses_meet_one_strength(rate):
    result = run({"root": "R - X"}, {"R": normal(14, 2), "X": normal(4, 1)}, rate_per_year=rate, lasting=["R"])
    expected = stats.norm(14, 2).expect(lambda r: -np.expm1(-rate * stats.norm.sf(r, 4, 1)), lb=-5, ub=20, epsabs=0)
    assert result.annual_pf == pytest.approx(expected, rel=0.2)
    assert not result.warnings


def test_a_load_that_does_not_repeat_with_each_turn_needs_its_range():
    modes, variables = {"root": "R - 10 - 4*exp(-((position - 4.5)/0.3)^2)"}, {"R": normal(16, 1.5)}
    assert "positions_coarse" in notices(run(modes, variables))
    stated = run(modes, variables, positions_deg=[180], position_width_deg=360)
    loads = 10 + 4 * np.exp(-(((np.linspace(0, 2 * np.pi, 999) - 4.5) / 0.3) ** 2))
    assert stated.pf_per_loss == pytest.approx(stats.norm.cdf(loads, 16, 1.5).mean(), rel=0.1)
    assert not stated.warnings
