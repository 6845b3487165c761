import math

import pytest
from scipy import integrate, stats

from engine.base import AnalysisError
from engine.probability.limit_state import LimitStateRequest, compile_limit_state
from engine.structural import FormRequest, SimulationRequest, form, simulate
from tests.support.problems import STANDARD, lognormal, normal

UNIFORM = {"distribution": "uniform", "lower": 0, "upper": 1}


def pair(a, b, rho):
    return {"limit_state": "a - b", "variables": {"a": a, "b": b}, "correlation": [{"between": ["a", "b"], "rho": rho}]}


def normal_correlation(a, b, rho):
    return compile_limit_state(LimitStateRequest(**pair(a, b, rho))).cholesky[1, 0]


@pytest.mark.parametrize("rho", [-0.6, 0.3, 0.99])
def test_nataf_matches_the_closed_forms(rho):
    spread = math.sqrt(math.log(1.25) * math.log(1.16))
    assert normal_correlation(lognormal(3, 0.5), lognormal(1, 0.4), rho) == pytest.approx(
        math.log1p(0.2 * rho) / spread
    )
    assert normal_correlation(UNIFORM, UNIFORM, rho) == pytest.approx(2 * math.sin(math.pi * rho / 6))
    assert normal_correlation(STANDARD, lognormal(1, 0.1), rho) == pytest.approx(rho * 0.1 / math.sqrt(math.log(1.01)))


def test_form_at_a_correlation_of_099():
    result = form(FormRequest(**pair(normal(10, 2), normal(8, 1.5), 0.99)))
    variance = 4 + 2.25 - 2 * 0.99 * 3
    assert result.beta == pytest.approx(2 / math.sqrt(variance))
    assert result.alpha == pytest.approx({"a": -0.8, "b": 0.6})
    assert result.omission == pytest.approx({"a": math.sqrt(variance) / 1.5, "b": math.sqrt(variance) / 2})


def test_an_unused_variable_follows_the_one_it_is_correlated_with():
    result = form(FormRequest(**pair(STANDARD, STANDARD, 0.5) | {"limit_state": "2 - b"}))
    assert result.design_point == pytest.approx({"a": 1, "b": 2}, abs=1e-6)
    assert result.alpha == pytest.approx({"a": 0, "b": 1})
    assert [notice.code for notice in result.warnings] == ["unused_variable"]


def test_rosenblatt_through_a_conditional_mean_and_spread():
    variables = {"v": {"distribution": "weibull", "shape": 2, "scale": 10}, "s": normal("k * v", "0.2 * v + 1")}
    request = SimulationRequest(limit_state="50 - s", variables=variables, constants={"k": 1.5}, target_cov=0.01)
    exact = integrate.quad(
        lambda v: stats.weibull_min.pdf(v, 2, scale=10) * stats.norm.sf(50, 1.5 * v, 0.2 * v + 1), 0, 80
    )[0]
    assert simulate(request).pf == pytest.approx(exact, rel=0.04)


@pytest.mark.parametrize(
    ("request_body", "said"),
    [
        (pair(lognormal(1, 1), lognormal(1, 1), -0.6), "from -0.5000 to 1.0000"),
        (pair(STANDARD, {"distribution": "frechet", "shape": 1.5, "scale": 1}, 0.1), "too heavy a tail"),
        (pair(STANDARD, normal("a", 1), 0.1), "depends on others"),
        (pair(normal("b", 1), STANDARD, 0.1), "defined before"),
        (
            {
                "limit_state": "a",
                "variables": dict.fromkeys("abc", STANDARD),
                "correlation": [{"between": ["a", "b"], "rho": 0.9}, {"between": ["b", "c"], "rho": 0.9}],
            },
            "not positive definite",
        ),
    ],
)
def test_impossible_dependence_is_refused(request_body, said):
    with pytest.raises(AnalysisError, match=said):
        compile_limit_state(LimitStateRequest(**request_body))
