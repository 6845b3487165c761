import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from engine.structural import SormRequest, sorm
from engine.structural.quadratic_form import probability_at_most_zero
from tests.support.problems import KNOWN, lognormal, standard

FORMULAS = ("breitung", "hohenbichler", "tvedt", "quadratic")


def run(body):
    return sorm(SormRequest.model_validate(body))


def test_a_paraboloid_against_the_formulas_and_quadrature():
    result = run(standard("3 - x3 + 0.15 * x1^2 - 0.05 * x2^2", 3))
    tail = stats.norm.sf(3)
    mills = stats.norm.pdf(3) / tail
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    exact = weights @ stats.norm.sf(3 + 0.15 * z[:, None] ** 2 - 0.05 * z**2) @ weights / (2 * math.pi)
    assert result.curvatures == pytest.approx([-0.1, 0.3])
    assert result.breitung.pf == pytest.approx(tail / math.sqrt(1.9 * 0.7))
    assert result.hohenbichler.pf == pytest.approx(tail / math.sqrt((1 + 0.3 * mills) * (1 - 0.1 * mills)))
    assert result.quadratic.pf == pytest.approx(exact, rel=1e-6)
    assert abs(result.tvedt.pf / exact - 1) < 0.2 * abs(result.breitung.pf / exact - 1)
    assert not result.warnings


def test_a_failing_origin_gives_the_complement():
    safe, failing = run(standard("2 - x2 + 0.1 * x1^2")), run(standard("x2 - 2 - 0.1 * x1^2"))
    exact = integrate.quad(lambda x: stats.norm.pdf(x) * stats.norm.cdf(2 + 0.1 * x**2), -10, 10)[0]
    assert failing.quadratic.pf == pytest.approx(exact)
    assert failing.curvatures == pytest.approx([-0.2])
    for name in FORMULAS:
        assert getattr(failing, name).pf == pytest.approx(1 - getattr(safe, name).pf)


def test_one_variable_has_no_curvature():
    result = run(standard("2 - x1", 1))
    assert result.curvatures == []
    assert [getattr(result, name).pf for name in FORMULAS] == pytest.approx([stats.norm.sf(2)] * 4)


def test_on_a_sphere_only_the_quadratic_form_applies():
    body, pf = KNOWN["sphere"]
    result = run(body)
    assert result.quadratic.pf == pytest.approx(pf, rel=1e-5)
    for formula in (result.breitung, result.hohenbichler, result.tvedt):
        assert formula.pf is None
        assert "bends towards the origin" in formula.reason


def test_a_corner_has_no_second_order_answer():
    result = run(KNOWN["RP25 corner"][0])
    assert result.curvatures is None
    assert all("corner" in getattr(result, name).reason for name in FORMULAS)


def test_the_quadratic_form_is_withheld_where_the_expansion_invents_failures():
    result = run({"limit_state": "R - S", "variables": {"R": lognormal(30, 0.1), "S": lognormal(1, 1.5)}})
    assert result.breitung.pf == pytest.approx(result.form.pf)
    assert "second" in result.quadratic.reason


def test_sampling_exposes_a_curvature_that_misleads():
    assert {notice.code for notice in run(standard("2 - x2 + 256 * x1^4")).warnings} == {
        "sorm_inaccurate",
        "unstable_curvature",
    }


@given(st.integers(1, 40), st.floats(0, 3), st.floats(0.05, 12), st.sampled_from([1, -1]))
def test_the_quadratic_form_matches_the_noncentral_chi_square(count, shift, level, sign):
    """sign * (Σ (y + shift)² - bound) <= 0."""
    reference = stats.ncx2(count, max(count * shift**2, 1e-12))
    bound = level * reference.mean()
    got = probability_at_most_zero(
        sign * (count * shift**2 - bound), np.full(count, 2.0 * sign * shift), np.full(count, 2.0 * sign)
    )
    assert got == pytest.approx(reference.cdf(bound) if sign > 0 else reference.sf(bound), rel=1e-6, abs=1e-100)
