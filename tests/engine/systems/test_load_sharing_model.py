import numpy as np
import pytest
from scipy import stats

from engine import systems
from tests.support.client import example, notices

WEIBULL = {"distribution": "weibull", "shape": 2.5, "scale": 10}


def sharing(**request):
    return systems.load_sharing(systems.LoadSharingRequest(**request))


def test_sharing_without_more_load_is_a_parallel_system():
    result, life = sharing(count=4, lifetimes=[WEIBULL] * 4, times=[3, 10, 20]), stats.weibull_min(2.5, scale=10)
    assert result.failure_probability == pytest.approx(life.cdf([3, 10, 20]) ** 4, rel=1e-3, abs=0)
    assert result.failures.p50 == pytest.approx(life.ppf(stats.beta.median([1, 2, 3, 4], [4, 3, 2, 1])), rel=1e-4)


def test_exponential_stages_add_up():
    lives = [{"distribution": "exponential", "rate": rate} for rate in (1, 1.5, 3)]
    result = sharing(count=3, lifetimes=lives, times=[1])
    assert (result.mttf, result.reliability[0]) == pytest.approx((1, stats.gamma.sf(3, 3)), rel=1e-4)
    assert sharing(count=3, lifetimes=lives, observed=[2], age=5).mttf == pytest.approx(5 + 2 / 3, rel=1e-5)


def test_the_system_s_life_against_simulated_sequences():
    scales, draws, time = (10, 6, 3), np.random.default_rng(0).exponential(size=(3, 400_000)), 0.0
    for left, scale, draw in zip((3, 2, 1), scales, draws, strict=True):
        time = scale * ((time / scale) ** 2.5 + draw / left) ** 0.4
    result = sharing(count=3, lifetimes=[WEIBULL | {"scale": scale} for scale in scales])
    assert (result.mttf, result.b10, result.b50) == pytest.approx(
        (time.mean(), *np.quantile(time, [0.1, 0.5])), rel=3e-3
    )


def test_kostandyan_s_three_part_example():
    """Section 6.2 of Kostandyan (2013). tests/expected_values/load_sharing.py computes the medians from its inputs."""
    after_one, after_two = (
        sharing(**example("load-sharing-limit-state", observed=seen)) for seen in ([200], [200, 390])
    )
    assert after_one.median_life_by_level == pytest.approx([549.3, 458.1, 381.1], abs=0.06)
    assert (after_one.failures.p50[0], after_two.failures.p50[0]) == pytest.approx((391.0, 487.1), abs=0.1)


def test_nothing_is_claimed_beyond_the_horizon():
    request = example("load-sharing-limit-state")
    result = sharing(**request | {"part": request["part"] | {"horizon": 450}})
    assert np.isnan(result.reliability).tolist() == [False, False, True, True]
    assert (result.mttf, notices(result)) == (None, {"short_horizon"})
