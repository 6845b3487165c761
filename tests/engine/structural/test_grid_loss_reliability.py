import numpy as np
import pytest
from scipy import stats

from engine.structural import GridLossRequest, grid_loss
from tests.support.client import normal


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
