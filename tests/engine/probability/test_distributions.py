import math

import numpy as np
import pytest
from scipy import stats

from engine.base import AnalysisError
from engine.base.sharding import stream
from engine.probability import Variable
from engine.probability.blocks import elementwise
from engine.probability.draws import normals
from engine.probability.limit_state import LimitStateRequest, compile_limit_state
from engine.probability.marginals import marginal

OWN = [
    ("normal", {"mu": 3, "sigma": 2}, stats.norm(3, 2)),
    ("lognormal", {"mu": 1, "sigma": 0.4}, stats.lognorm(0.4, scale=math.e)),
    ("gumbel", {"location": 5, "scale": 2}, stats.gumbel_r(5, 2)),
    ("gumbel_min", {"location": 5, "scale": 2}, stats.gumbel_l(5, 2)),
    ("frechet", {"shape": 6, "scale": 2}, stats.invweibull(6, scale=2)),
    ("weibull", {"shape": 1.7, "scale": 9}, stats.weibull_min(1.7, scale=9)),
    ("weibull_max", {"shape": 3, "scale": 2}, stats.weibull_max(3, scale=2)),
    ("exponential", {"rate": 4}, stats.expon(scale=0.25)),
    ("gamma", {"shape": 2.5, "scale": 3}, stats.gamma(2.5, scale=3)),
    ("beta", {"alpha": 2, "beta": 9}, stats.beta(2, 9)),
    ("uniform", {"lower": 0, "upper": 4}, stats.uniform(0, 4)),
]
FAMILIES = [family for family, _, _ in OWN]
Z = np.array([-12.0, -9, -3, -0.5, 0, 0.7, 3, 9, 12])


def built(family, **fields):
    return marginal(Variable(distribution=family, **fields), {})


def quantiles(reference, z):
    if reference.dist.name == "weibull_max":  # SciPy's own loses the upper tail
        return -quantiles(stats.weibull_min(*reference.args, **reference.kwds), -z)
    return np.where(z < 0, reference.ppf(stats.norm.cdf(z)), reference.isf(stats.norm.sf(z)))


@pytest.mark.parametrize(("family", "own", "reference"), OWN, ids=FAMILIES)
def test_quantiles_match_scipy_far_into_both_tails(family, own, reference):
    expected = quantiles(reference, Z)
    by_moments = built(family, mean=float(reference.mean()), std=float(reference.std()))
    assert elementwise(built(family, **own).from_normal, Z) == pytest.approx(expected, rel=1e-9, abs=0)
    assert elementwise(by_moments.from_normal, Z) == pytest.approx(expected, rel=1e-8, abs=1e-14)
    inner = slice(None, -2) if family == "uniform" else slice(None)  # beyond, it rounds to its bound
    assert elementwise(built(family, **own).to_normal, expected)[inner] == pytest.approx(Z[inner], abs=1e-7)


def test_frechet_of_smallest_values_mirrors_that_of_largest():
    expected = 7 - quantiles(stats.invweibull(6, scale=2), -Z)
    assert elementwise(built("frechet_min", shape=6, scale=2, location=7).from_normal, Z) == pytest.approx(expected)


@pytest.mark.parametrize(("family", "own", "reference"), [row for row in OWN if row[0] != "beta"])
def test_a_characteristic_value_and_cov_give_the_same_distribution(family, own, reference):
    characteristic = {"value": float(reference.ppf(0.9)), "quantile": 0.9}
    distribution = built(family, characteristic=characteristic, cov=float(reference.std() / abs(reference.mean())))
    assert distribution.from_normal(-1.0) == pytest.approx(reference.ppf(stats.norm.cdf(-1)))


@pytest.mark.parametrize(("low", "high"), [(-1, 2), (8, None), (None, -10), (20, 21)])
def test_truncation_holds_far_out_in_a_tail(low, high):
    reference = stats.truncnorm(-np.inf if low is None else low, np.inf if high is None else high)
    distribution = built("normal", mean=0, std=1, truncate={"lower": low, "upper": high})
    z = np.array([-4.0, -1, 0, 2, 4])
    assert elementwise(distribution.from_normal, z) == pytest.approx(quantiles(reference, z), rel=1e-9)
    assert elementwise(distribution.to_normal, quantiles(reference, z)) == pytest.approx(z, abs=1e-6)


@pytest.mark.parametrize(("family", "own", "reference"), OWN, ids=FAMILIES)
def test_a_truncated_median_halves_the_probability_between_the_bounds(family, own, reference):
    bounds = {"lower": float(reference.ppf(0.3)), "upper": float(reference.ppf(0.9))}
    assert built(family, **own, truncate=bounds).from_normal(0.0) == pytest.approx(reference.ppf(0.6))


@pytest.mark.parametrize("family", [*FAMILIES, "frechet_min"])
@pytest.mark.parametrize("cut", [None, {"lower": "m - 0.2", "upper": "m + 0.05 * a"}])
def test_gradients_pass_through_conditional_parameters(family, cut):
    upper_bounded = {"location": 2} if family in ("weibull_max", "frechet_min") else {}
    variables = {
        "a": {"distribution": "lognormal", "mean": 1, "cov": 0.1},
        "m": {"distribution": "uniform", "lower": 0.4, "upper": 0.6},
        "x": {"distribution": family, "mean": "m", "std": "0.1 * a", "truncate": cut, **upper_bounded},
    }
    state = compile_limit_state(LimitStateRequest(limit_state="x", variables=variables))
    u, h = np.array([0.3, -0.8, 1.1]), 1e-5
    differences = [
        (state.tape.evaluate(u + e)[state.row] - state.tape.evaluate(u - e)[state.row]) / (2 * h) for e in h * np.eye(3)
    ]
    assert state.tape.gradient(state.tape.evaluate(u), state.row) == pytest.approx(differences, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(
    ("family", "fields", "path"),
    [
        ("normal", {"mean": 1}, ()),
        ("normal", {"mean": 1, "std": 1, "cov": 1}, ()),
        ("normal", {"mean": 1, "std": 0}, ("std",)),
        ("normal", {"mean": 0, "cov": 0.1}, ("cov",)),
        ("normal", {"mean": 1, "std": 1, "lower": 0}, ("lower",)),
        ("normal", {"mean": "1/0", "std": 1}, ("mean",)),
        ("normal", {"characteristic": {"value": 1, "quantile": 0.01}, "cov": 1}, ("characteristic",)),
        ("lognormal", {"mean": -1, "std": 1}, ("mean",)),
        ("uniform", {"lower": 2, "upper": 2}, ("upper",)),
        ("beta", {"mean": 0.5, "std": 0.6}, ()),
        ("weibull", {"shape": 2, "scale": 1, "truncate": {"upper": -1}}, ("truncate",)),
    ],
)
def test_impossible_variables_are_refused_at_the_field(family, fields, path):
    with pytest.raises(AnalysisError) as refusal:
        built(family, **fields)
    assert refusal.value.path == path


def test_the_normal_sampler_is_right_in_its_core_wedges_and_tails():
    sample = normals(stream(1), 2, 4_000_000)
    edges = np.concatenate([[-np.inf], np.arange(-4.4, 4.41, 0.05), [np.inf]])
    expected = np.diff(stats.norm.cdf(edges)) * sample.size
    assert stats.chisquare(np.histogram(sample, edges)[0], expected).pvalue > 0.001
    assert abs(np.mean(sample[0, 1:] * sample[0, :-1])) < 4 / 2000
    assert abs(np.mean(sample[0] * sample[1])) < 4 / 2000
