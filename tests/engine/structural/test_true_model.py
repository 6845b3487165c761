import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from engine.structural.sampling.true_model import Effort, integrate


@settings(max_examples=20)
@given(st.integers(2, 12), st.floats(2.5, 5), st.integers(0, 1000))
def test_a_mode_that_no_hint_names_is_found(inputs, beta, seed):
    found = integrate(lambda u: ((u[0] > beta) | (u[1] < -beta)) / 1.0, beta * np.eye(inputs)[:1], Effort(seed))
    assert found.mean[0] == pytest.approx(1 - stats.norm.cdf(beta) ** 2, rel=0.15)


def test_probabilities_far_apart_are_all_made_precise():
    betas = np.array([1.0, 4.0, 7.0, 20.0])
    found = integrate(lambda u: (u[0] > betas[:, None]) / 1.0, np.outer(betas, [1, 0, 0]), Effort(0))
    assert found.mean == pytest.approx(stats.norm.sf(betas), rel=0.1, abs=0)
