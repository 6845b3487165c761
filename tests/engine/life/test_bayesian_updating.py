import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from engine import life
from tests.support.client import notices


def bayes(**request):
    return life.bayes(life.BayesRequest.model_validate(request))


def test_without_a_prior_a_normal_sample_gives_the_classical_intervals():
    x = np.array([31.0, 35.0, 28.0, 33.0, 30.0, 36.0])
    result = bayes(model="normal", values=x, quantiles=[0.05])
    mu = result.parameters["mu"]
    assert (mu.lower, mu.upper) == pytest.approx(stats.t.interval(0.95, 5, x.mean(), stats.sem(x)))
    assert result.parameters["sigma"].upper == pytest.approx(math.sqrt(6 * x.var() / stats.chi2.ppf(0.025, 5)))
    assert result.predictive.value == pytest.approx([stats.t.ppf(0.05, 5, x.mean(), x.std(ddof=1) * math.sqrt(7 / 6))])


@given(st.lists(st.floats(1, 100), min_size=4, max_size=12, unique=True))
def test_updating_in_two_steps_is_updating_in_one(values):
    prior = {"mean": 2, "count": 3, "std": 1, "freedom": 2}
    first = bayes(model="lognormal", values=values[:2], prior=prior).posterior.model_dump()
    second, whole = (bayes(model="lognormal", values=v, prior=p) for v, p in ((values[2:], first), (values, prior)))
    assert second.predictive.value == pytest.approx(whole.predictive.value)


def test_a_failure_rate_and_its_predictive_life():
    result = bayes(
        model="failure_rate", failures=3, exposure=40, prior={"failures": 2, "exposure": 10}, quantiles=[0.1]
    )
    posterior = stats.gamma(5, scale=1 / 50)
    assert (result.parameters["rate"].lower, result.parameters["rate"].upper) == pytest.approx(posterior.interval(0.95))
    survival = integrate.quad(lambda rate: math.exp(-rate * result.predictive.value[0]) * posterior.pdf(rate), 0, 3)[0]
    assert survival == pytest.approx(0.9)


def test_a_weibull_scale_without_failures_has_the_classical_lower_bound():
    rows = [{"time": 1000, "status": "right_censored", "count": 20}]
    result = bayes(model="weibull_scale", shape=2, observations=rows, confidence=0.9)
    assert result.parameters["scale"].lower == pytest.approx(1000 * math.sqrt(20 / -math.log(0.05)))
    assert notices(result) == {"prior_matters"}


def test_pass_fail_trials_against_scipy():
    result = bayes(model="pass_fail", prior={"failures": 1, "successes": 99}, trials=240, failures=3, next_trials=500)
    share = result.parameters["failure_probability"]
    assert [share.lower, share.median, share.upper] == pytest.approx(stats.beta(4, 336).ppf([0.025, 0.5, 0.975]))
    assert result.predictive.value == pytest.approx(stats.betabinom(500, 4, 336).ppf(result.predictive.probability))
    assert not result.warnings


def test_a_success_run_has_the_classical_bound():
    result = bayes(model="pass_fail", prior={"failures": 1, "successes": 0}, trials=59, failures=0, confidence=0.9)
    assert result.parameters["reliability"].lower == pytest.approx(0.05 ** (1 / 59))


@pytest.mark.parametrize(
    "update",
    [
        {"model": "failure_rate", "prior": {"failures": 20, "exposure": 2000}, "failures": 40, "exposure": 50},
        {"model": "failure_rate", "prior": {"failures": 4, "exposure": 40}, "failures": 3, "exposure": 700800},
        {"model": "normal", "values": [381, 402, 395, 417, 388], "known_std": 1},
        {"model": "lognormal", "values": [380, 400, 410], "prior": {"mean": 400, "count": 3, "std": 20, "freedom": 3}},
        {
            "model": "weibull_scale",
            "shape": 2,
            "observations": {"time": [4, 7]},
            "prior": {"failures": 3, "scale": 5e4},
        },
    ],
)
def test_a_prior_that_the_data_contradict_is_flagged(update):
    assert "prior_conflict" in notices(bayes(**update))
