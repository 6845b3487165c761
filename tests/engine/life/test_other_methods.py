import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import integrate, stats

from engine import life
from engine.base import AnalysisError
from tests.support.client import notices

K_EV = 8.617333e-5


def kaplan_meier(observations):
    return life.kaplan_meier(life.KaplanMeierRequest(observations=observations))


def accelerated(**request):
    return life.accelerated(life.AcceleratedRequest(**request))


def regression(**request):
    return life.regression(life.RegressionRequest(**request))


def bayes(**request):
    return life.bayes(life.BayesRequest.model_validate(request))


@given(st.lists(st.tuples(st.integers(1, 12), st.booleans()), max_size=40))
@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_kaplan_meier_against_scipy(units):
    times, censored = np.array([(3, False), (13, True), *units]).T
    steps = kaplan_meier({"time": times / 1.0, "status": ["right_censored" if c else "failed" for c in censored]}).steps
    curve = stats.ecdf(stats.CensoredData.right_censored(times, censored > 0)).sf
    bounds = curve.confidence_interval(method="log-log")
    assert steps.reliability == pytest.approx(curve.evaluate(steps.time))
    assert steps.lower == pytest.approx(bounds.low.evaluate(steps.time))
    assert steps.upper == pytest.approx(bounds.high.evaluate(steps.time))


def test_a_unit_is_at_risk_only_after_its_entry():
    result = kaplan_meier([{"time": 2}, {"time": 5}, {"time": 6, "entry": 2}, {"time": 7, "entry": 3, "count": 2}])
    assert result.steps.at_risk.tolist() == [2, 4, 3, 2]
    assert result.steps.reliability == pytest.approx([1 / 2, 3 / 8, 1 / 4, 0])
    assert result.median == 2


def test_an_uncensored_lognormal_test_is_least_squares():
    kelvin, volts = np.repeat([360.0, 400.0, 360.0, 400.0], 10), np.repeat([500.0, 500.0, 800.0, 800.0], 10)
    x = np.column_stack([np.ones(40), 1 / (K_EV * kelvin), -np.log(volts)])
    y = x @ [2, 0.7, 3] + np.random.default_rng(0).normal(0, 0.4, 40)
    (constant, energy, exponent), (squares,), *_ = np.linalg.lstsq(x, y)
    result = accelerated(
        observations={"time": np.exp(y), "stress": kelvin, "second_stress": volts},
        distribution="lognormal",
        life_stress="arrhenius_inverse_power",
        use_stress=320,
        use_second_stress=400,
    )
    use = np.array([1, 1 / (K_EV * 320), -math.log(400)])
    covariance = squares / 40 * np.linalg.inv(x.T @ x)
    assert result.parameters == pytest.approx(
        {"mu": use @ [constant, energy, exponent], "sigma": math.sqrt(squares / 40)}
    )
    assert result.standard_errors["mu"] == pytest.approx(math.sqrt(use @ covariance @ use), rel=1e-4)
    assert result.coefficients["activation_energy_ev"].value == pytest.approx(energy)
    assert result.coefficients["exponent"].wald.upper == pytest.approx(
        exponent + 1.959964 * math.sqrt(covariance[2, 2]), rel=1e-5
    )
    assert "extrapolated" in notices(result)


def test_two_exponential_levels_have_a_closed_form():
    rows = [
        {"time": 100, "stress": 10, "count": 2},
        {"time": 200, "stress": 10, "status": "right_censored", "count": 3},
        {"time": 50, "stress": 20, "count": 4},
    ]
    result = accelerated(observations=rows, distribution="exponential", life_stress="inverse_power", use_stress=5)
    assert result.coefficients["exponent"].value == pytest.approx(3)  # mean lives of 400 and 50
    assert result.mttf.value == pytest.approx(3200)
    assert sorted(result.levels.acceleration_factor) == pytest.approx([8, 64])


@pytest.mark.parametrize(
    ("stresses", "cause"),
    [([85, 85, 125, 125], "looks like °C"), ([400] * 4, "One level"), ([360, 360, 400, 400], "no finite maximum")],
)
def test_accelerated_tests_that_cannot_answer(stresses, cause):
    data = {"time": [90, 90, 10, 20], "status": ["right_censored"] * 2 + ["failed"] * 2, "stress": stresses}
    with pytest.raises((ValidationError, AnalysisError), match=cause):
        accelerated(observations=data, life_stress="arrhenius", use_stress=320)


def test_an_sn_curve_against_linregress():
    stress = np.repeat([100.0, 140.0, 200.0], 5)
    x, y = np.log10(stress), 12 - 3 * np.log10(stress) + np.random.default_rng(0).normal(0, 0.2, 15)
    line = stats.linregress(x, y)
    result = regression(data={"s": stress, "n": 10**y}, response="log10(n)", terms=["log10(s)"], predict={"s": [80]})
    assert result.coefficients.value == pytest.approx([line.intercept, line.slope])
    assert result.coefficients.standard_error == pytest.approx([line.intercept_stderr, line.stderr])
    assert result.coefficients.p_value[1] == pytest.approx(line.pvalue)
    assert result.r_squared == pytest.approx(line.rvalue**2)
    spread = line.stderr * math.sqrt(15 * x.var() * (1 + 1 / 15) + (math.log10(80) - x.mean()) ** 2)
    expected = stats.t.interval(0.95, 13, line.intercept + line.slope * math.log10(80), spread)
    assert [*result.predictions.prediction_lower, *result.predictions.prediction_upper] == pytest.approx(expected)
    assert notices(result) == {"extrapolated"}


def test_a_joint_f_test_compares_two_fits():
    a, b, noise = np.random.default_rng(1).normal(size=(3, 30))
    y = 1 + a + 0.5 * b + 0.3 * a * b + noise
    full, reduced = (
        np.linalg.lstsq(np.column_stack([np.ones(30), *terms]), y)[1][0] for terms in ((a, b, a * b), (a,))
    )
    result = regression(data={"a": a, "b": b, "y": y}, response="y", terms=["a", "b", "a*b"], test=["b", "a*b"])
    f = (reduced - full) / 2 / (full / 26)
    assert (result.test.f, result.test.p_value) == pytest.approx((f, stats.f.sf(f, 2, 26)))


def test_regression_names_a_redundant_term_and_skips_gaps():
    data = {"x": [1, 2, 3, 4, 5], "y": [3, 5, None, 9, 11]}
    with pytest.raises(AnalysisError, match="combination"):
        regression(data=data, response="y", terms=["x", "2*x+1"])
    result = regression(data=data, response="y", terms=["x"])
    assert result.coefficients.value == pytest.approx([1, 2])
    assert notices(result) == {"missing_values"}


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
