"""Markov models, availability, order statistics and load sharing."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

from engine import systems
from tests.support.client import example, notices

WEIBULL = {"distribution": "weibull", "shape": 2.5, "scale": 10}


def markov(rates, failed, times=()):
    moves = [{"from": str(a), "to": str(b), "rate": rate} for (a, b), rate in np.ndenumerate(rates) if rate and a != b]
    states = list(map(str, range(len(rates))))
    return systems.markov(
        systems.MarkovRequest(states=states, transitions=moves, initial="0", failed=failed, times=times)
    )


def sharing(**request):
    return systems.load_sharing(systems.LoadSharingRequest(**request))


@given(st.integers(0, 2**31), st.integers(2, 7))
def test_any_chain_against_linear_algebra(seed, size):
    rates = np.random.default_rng(seed).lognormal(0, 1.5, (size, size))
    generator = rates - np.diag(rates.sum(axis=1))
    result, limit = markov(rates, [str(size - 1)], [0.3]), linalg.svd(generator.T)[2][-1]
    assert [column[0] for column in result.probabilities.values()] == pytest.approx(linalg.expm(0.3 * generator)[0])
    assert result.reliability == pytest.approx([linalg.expm(0.3 * generator[:-1, :-1])[0].sum()])
    assert result.steady_state.unavailability == pytest.approx(limit[-1] / limit.sum())
    assert result.mttf == pytest.approx(np.linalg.solve(-generator[:-1, :-1], np.ones(size - 1))[0])


@pytest.mark.parametrize("rate", [0.1, 1e-10])
def test_a_repaired_pair_however_stiff(rate):
    result = markov([[0, 2 * rate, 0], [5, 0, rate], [0, 5, 0]], ["2"])
    assert result.mttf == pytest.approx((3 * rate + 5) / (2 * rate**2))
    assert result.steady_state.unavailability == pytest.approx(
        2 * rate**2 / (25 + 10 * rate + 2 * rate**2), abs=0, rel=1e-9
    )


def test_a_system_that_may_never_fail_has_no_mttf():
    result = markov([[0, 1, 3], [0, 0, 0], [0, 0, 0]], ["2"])
    assert result.mttf is None
    assert result.steady_state.availability == pytest.approx(0.25)


def test_the_measures_of_availability():
    request = systems.AvailabilityRequest(
        mtbf=1000,
        repair_time={"distribution": "lognormal", "mu": 2, "sigma": 1},
        delay=50,
        preventive=[{"interval": 500, "duration": 4}],
        uptimes=[60, 30],
        downtimes=[10],
        times=[math.exp(2)],
    )
    result, repair = systems.availability(request), math.exp(2.5)
    expected = [1000 / (1000 + lost) for lost in (repair, repair + 8, repair + 58)]
    assert [result.inherent, result.achieved, result.operational] == pytest.approx(expected)
    assert (result.uptime_ratio, result.mtbm, result.maintainability[0]) == pytest.approx((0.9, 1000 / 3, 0.5))


@pytest.mark.parametrize(("r", "n"), [(1, 5), (3, 5), (5, 5), (10, 100_000)])
def test_order_statistics_are_beta_distributed(r, n):
    result = systems.order_statistics(systems.OrderStatisticsRequest(lifetime=WEIBULL, n=n, r=r, times=[0.2, 8]))
    life, share = stats.weibull_min(2.5, scale=10), stats.beta(r, n - r + 1)
    assert result.failure_probability == pytest.approx(share.cdf(life.cdf([0.2, 8])), abs=0, rel=1e-6)
    assert result.b10 == pytest.approx(life.ppf(share.ppf(0.1)), rel=1e-5)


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
    """Section 6.2 of the thesis, recomputed from its stated inputs."""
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
