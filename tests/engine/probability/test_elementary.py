import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.probability import elementary

PAIRS = pytest.mark.parametrize(("ours", "theirs"), [(elementary.exp, np.exp), (elementary.log, np.log)])


def assert_agree(ours, theirs, values):
    with np.errstate(all="ignore"):
        ours(values, out := np.empty(values.size))
        np.testing.assert_allclose(out, theirs(values), rtol=5e-16)


def test_they_are_numpy_s_to_rounding_over_their_whole_range():
    exponents = np.random.default_rng(0).uniform(-690, 690, 30_000) * np.tile([1, 1e-3, 1e-12], 10_000)
    assert_agree(elementary.exp, np.exp, exponents)
    assert_agree(elementary.log, np.log, np.exp(exponents))


@PAIRS
@given(st.lists(st.floats(), min_size=1, max_size=9))
def test_extreme_and_undefined_values_are_numpy_s(ours, theirs, values):
    assert_agree(ours, theirs, np.array(values))
