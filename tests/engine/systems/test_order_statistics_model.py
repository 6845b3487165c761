import pytest
from scipy import stats

from engine import systems

WEIBULL = {"distribution": "weibull", "shape": 2.5, "scale": 10}


@pytest.mark.parametrize(("r", "n"), [(1, 5), (3, 5), (5, 5), (10, 100_000)])
def test_order_statistics_are_beta_distributed(r, n):
    result = systems.order_statistics(systems.OrderStatisticsRequest(lifetime=WEIBULL, n=n, r=r, times=[0.2, 8]))
    life, share = stats.weibull_min(2.5, scale=10), stats.beta(r, n - r + 1)
    assert result.failure_probability == pytest.approx(share.cdf(life.cdf([0.2, 8])), abs=0, rel=1e-6)
    assert result.b10 == pytest.approx(life.ppf(share.ppf(0.1)), rel=1e-5)
