import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from engine import systems


def markov(rates, failed, times=()):
    moves = [{"from": str(a), "to": str(b), "rate": rate} for (a, b), rate in np.ndenumerate(rates) if rate and a != b]
    states = list(map(str, range(len(rates))))
    return systems.markov(
        systems.MarkovRequest(states=states, transitions=moves, initial="0", failed=failed, times=times)
    )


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
