import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from engine.probability.blocks import elementwise
from engine.probability.marginals import marginal
from engine.probability.variable import Variable

Z = np.linspace(-4, 4, 9)


def check(reference, **parameters):
    own = marginal(Variable(**parameters), {})
    assert elementwise(own.from_normal, Z) == pytest.approx(reference.ppf(stats.norm.cdf(Z)), rel=1e-6)
    assert elementwise(own.to_normal, reference.ppf(stats.norm.cdf(Z))) == pytest.approx(Z, abs=1e-6)


@given(st.sampled_from([0.0, 1e-9]) | st.floats(0.01, 0.8) | st.floats(-0.8, -0.01))
def test_the_gev_of_any_shape_is_scipy_s(shape):
    check(stats.genextreme(-shape, 300, 4), distribution="gev", location=300, scale=4, shape=shape)


def test_the_three_ways_to_give_a_rayleigh():
    wind = stats.rayleigh(scale=8)
    check(wind, distribution="rayleigh", scale=8)
    check(wind, distribution="rayleigh", mean=float(wind.mean()))
    check(wind, distribution="rayleigh", characteristic={"value": float(wind.ppf(0.98)), "quantile": 0.98})
