import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from engine.base import AnalysisError
from engine.structural import UpdateRequest, update
from tests.support.client import normal, notices

BAR = {"limit_state": "z*R - S", "variables": {"R": normal(10, 1), "S": normal(5, 2)}}


def updated(*events, **more):
    return update(UpdateRequest(**BAR | {"constants": {"z": 1.3}, "events": events} | more))


@settings(max_examples=25)
@given(st.floats(8, 12), st.floats(-4, 1), st.integers(1, 3))
def test_measurements_of_a_normal_strength_are_conjugate(value, decades, count):
    result = updated(*[{"kind": "measured", "quantity": "R", "value": value, "error_std": 10**decades}] * count)
    precision = 1 + count / 100**decades
    mean = (10 + count * value / 100**decades) / precision
    beta = (1.3 * mean - 5) / math.sqrt(1.69 / precision + 4)
    assert (result.beta, result.likeliest_values["R"]) == pytest.approx((beta, mean), rel=1e-4)
    assert result.check.pf == pytest.approx(stats.norm.sf(beta), rel=4 * result.check.cov)
    assert not result.warnings


def by_quadrature(likelihood):
    def posterior(r):
        return stats.norm.pdf(r, 10) * likelihood(r)

    options = {"a": 2, "b": 18, "points": [9.5, 10], "epsabs": 0}
    return (
        integrate.quad(lambda r: posterior(r) * stats.norm.sf(1.3 * r, 5, 2), **options)[0]
        / integrate.quad(posterior, **options)[0]
    )


@pytest.mark.parametrize(
    ("events", "likelihood", "tolerance"),
    [
        ([{"kind": "survived", "limit_state": "R - 9.5"}], lambda r: r > 9.5, 2e-3),
        ([{"kind": "failed", "limit_state": "R - 9.5"}], lambda r: r <= 9.5, 2e-3),
        (
            [{"kind": "not_detected", "size": "exp(10 - R)", "pod": {"distribution": "exponential", "mean": 2}}],
            lambda r: math.exp(-math.exp(10 - r) / 2),
            0.1,
        ),
        (
            [
                {"kind": "survived", "limit_state": "R - 9.5"},
                {"kind": "measured", "quantity": "R^2", "value": 90, "error_std": 10},
                {"kind": "detected", "size": "12 - R", "pod": normal(2, 0.5)},
            ],
            lambda r: (r > 9.5) * stats.norm.pdf(r * r, 90, 10) * stats.norm.cdf(12 - r, 2, 0.5),
            0.05,
        ),
    ],
)
def test_events_against_quadrature(events, likelihood, tolerance):
    result, expected = updated(*events, verify_samples=200_000), by_quadrature(likelihood)
    assert result.pf == pytest.approx(expected, rel=tolerance)
    assert result.check.pf == pytest.approx(expected, rel=4 * result.check.cov)
    assert result.prior_beta == pytest.approx(8 / math.sqrt(5.69))


def test_survival_so_far_leaves_a_thin_slice():
    result = updated({"kind": "survived", "limit_state": "z*R - S + 0.05"})
    margin = stats.norm(8, math.sqrt(5.69))
    assert result.pf == pytest.approx((margin.cdf(0) - margin.cdf(-0.05)) / margin.sf(-0.05), rel=1e-3)


def test_events_that_are_impossible_or_surprising():
    with pytest.raises(AnalysisError, match="agree with all"):
        updated({"kind": "survived", "limit_state": "R - 11"}, {"kind": "failed", "limit_state": "R - 10"})
    assert "surprising_events" in notices(updated({"kind": "measured", "quantity": "R", "value": 16, "error_std": 0.1}))
    assert updated({"kind": "survived", "limit_state": "z*R - S - 1"}).pf == 0


def test_an_exact_measurement_and_the_posterior_moments():
    result = updated({"kind": "measured", "quantity": "R + S", "value": 17, "error_std": 0})
    # Given R + S, R is normal with the mean 10.4 and the variance 0.8, and g = 2.3 R - 17.
    assert result.pf == pytest.approx(stats.norm.cdf(17 / 2.3, 10.4, math.sqrt(0.8)), rel=1e-3)
    assert result.posterior_mean == pytest.approx({"R": 10.4, "S": 6.6}, abs=0.03)
    assert result.posterior_std == pytest.approx(dict.fromkeys("RS", math.sqrt(0.8)), rel=0.03)
    assert not result.warnings


PLANE = {"x": normal(0, 1), "y": normal(0, 1)}


@pytest.mark.parametrize(
    ("limit_state", "quantity", "expected"),
    [
        ("3 - abs(y)", "x", 2 * stats.norm.sf(3)),
        ("5 - x - y", "x^2 / 2", (stats.norm.sf(3) + stats.norm.sf(7)) / 2),
        ("1.9 - x", "max(x, y)", 0.5 + 0.5 * (1 - stats.norm.cdf(1.9) / stats.norm.cdf(2))),
        ("1.9 - x", "sqrt(x^2 + y^2)", math.acos(0.95) / math.pi),
    ],
)
def test_exact_measurements_with_several_modes(limit_state, quantity, expected):
    event = {"kind": "measured", "quantity": quantity, "value": 2, "error_std": 0}
    result = updated(event, limit_state=limit_state, variables=PLANE)
    assert result.pf == pytest.approx(expected, rel=0.15)
    assert not result.warnings


def test_the_prior_counts_every_mode():
    result = updated({"kind": "survived", "limit_state": "2 - x"}, limit_state="3 - max(x, y)", variables=PLANE)
    assert (result.prior_pf, result.pf) == pytest.approx((1 - stats.norm.cdf(3) ** 2, stats.norm.sf(3)), rel=0.1)


def test_measurements_that_conflict_are_averaged_and_flagged():
    result = updated(*({"kind": "measured", "quantity": "R", "value": value, "error_std": 0.01} for value in (9, 10)))
    assert result.pf == pytest.approx(stats.norm.sf((1.3 * 9.5 - 5) / 2), rel=0.1)
    assert notices(result) == {"surprising_events"}


def test_a_limit_state_that_an_exact_measurement_decides():
    event = {"kind": "measured", "quantity": "x", "value": 1, "error_std": 0}
    assert [updated(event, limit_state=g, variables=PLANE, verify=False).pf for g in ("1 - x", "2 - x")] == [1, 0]


@pytest.mark.parametrize(("value", "pf"), [(9.99999, 1), (10, 1), (10.00001, 0)])
def test_an_exact_measurement_decides_a_limit_state_however_near_0(value, pf):
    variables = {"R": {"distribution": "lognormal", "mean": 11, "cov": 0.1}, "S": normal(1, 0.05)}
    seen = {"kind": "measured", "quantity": "R*S", "value": value, "error_std": 0}
    assert updated(seen, limit_state="R*S - 10", variables=variables).pf == pytest.approx(pf, abs=1e-9)
