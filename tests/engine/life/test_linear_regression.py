import math

import numpy as np
import pytest
from scipy import stats

from engine import life
from engine.base import AnalysisError
from tests.support.client import notices


def regression(**request):
    return life.regression(life.RegressionRequest(**request))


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


def test_the_lack_of_fit_test_is_an_analysis_of_variance_of_the_residuals():
    x = np.repeat([1.0, 2, 3, 4, 5], 3)
    y = np.maximum(x, 3) + np.tile([-0.1, 0.02, 0.1], 5)
    result = regression(data={"x": x, "y": y}, response="y", terms=["x"])
    between = stats.f_oneway(*(y - np.polyval(np.polyfit(x, y, 1), x)).reshape(5, 3)).statistic
    assert result.checks["lack_of_fit"] == pytest.approx(stats.f.sf(between * 4 / 3, 3, 10), rel=1e-6, abs=0)
    assert "poor_fit" in notices(result)


def test_a_wave_that_no_cubic_follows_is_a_poor_fit():
    x, noise = np.linspace(1, 10, 40), np.random.default_rng(0).normal(0, 0.3, 40)
    for height, expected in ((0, set()), (2, {"poor_fit"})):
        result = regression(data={"x": x, "y": 3 * x + height * np.sin(3 * x) + noise}, response="y", terms=["x"])
        assert notices(result) == expected
