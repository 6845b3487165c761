import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from engine import life
from engine.base import AnalysisError
from tests.support.client import notices

K_EV = 8.617333e-5


def accelerated(**request):
    return life.accelerated(life.AcceleratedRequest(**request))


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


def test_the_check_of_the_law_is_the_f_test_for_a_complete_lognormal_sample():
    stress = np.repeat([1.0, 2, 4, 8], 5)
    x = np.log(stress)
    logs = -2 * x - 1.5 * (stress == 8) + np.tile([-0.3, -0.1, 0, 0.15, 0.25], 4)
    observations = {"time": np.exp(logs), "stress": stress}
    result = accelerated(distribution="lognormal", life_stress="inverse_power", use_stress=1, observations=observations)
    between = stats.f_oneway(*(logs - np.polyval(np.polyfit(x, logs, 1), x)).reshape(4, 5)).statistic
    assert result.checks["life_stress"] == pytest.approx(stats.f.sf(between * 3 / 2, 2, 16), rel=1e-4, abs=0)
    assert "law_misfit" in notices(result)


def test_celsius_for_kelvin_is_flagged():
    observations = {"time": [90, 120, 30, 45], "stress": [175, 175, 200, 200]}
    assert "unit_suspect" in notices(accelerated(life_stress="arrhenius", use_stress=155, observations=observations))
