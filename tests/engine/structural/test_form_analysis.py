import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from engine.base import AnalysisError
from engine.structural import FormRequest, form
from tests.support.client import notices
from tests.support.problems import KNOWN, lognormal, normal, standard


def run(body, **changes):
    return form(FormRequest.model_validate(body | changes))


@given(st.lists(st.floats(0.1, 10) | st.floats(-10, -0.1), min_size=1, max_size=12), st.floats(-8, 20))
def test_a_plane_is_exact(slopes, beta):
    norm = math.hypot(*slopes)
    text = f"{beta * norm} - (" + " + ".join(f"{slope} * x{i}" for i, slope in enumerate(slopes, 1)) + ")"
    result = run(standard(text, len(slopes)), verify=False)
    alpha = np.array(slopes) / norm
    assert result.beta == pytest.approx(beta, abs=1e-6)
    assert result.pf == pytest.approx(stats.norm.sf(beta), rel=1e-5, abs=0)
    assert list(result.alpha.values()) == pytest.approx(alpha, abs=1e-5)
    assert list(result.design_point.values()) == pytest.approx(beta * alpha, abs=1e-4)
    if len(slopes) > 1:
        assert list(result.omission.values()) == pytest.approx((1 - alpha**2) ** -0.5, rel=1e-4)


@pytest.mark.parametrize(
    "text", ["R - S", "R / S - 1", "log(R) - log(S)", "1e-30 * (R^5 - S^5)", "max(R - S, 0)", "tanh(R - S)"]
)
def test_beta_does_not_depend_on_how_failure_is_written(text):
    result = run({"limit_state": text, "variables": {"R": lognormal(5, 0.1), "S": lognormal(1, 0.3)}})
    r, s = math.log(1.01), math.log(1.09)
    assert result.beta == pytest.approx((math.log(5) - r / 2 + s / 2) / math.sqrt(r + s), abs=1e-6)


def test_the_alphas_of_the_innwind_support_structure():
    """Gintautas and Sørensen (2015), section 7: a yielding member with beta 2.76."""
    load = {"distribution": "weibull", "characteristic": {"value": 1, "quantile": 0.98}, "cov": 0.15}
    variables = {
        "R": {"distribution": "lognormal", "characteristic": {"value": 1, "quantile": 0.05}, "cov": 0.05},
        "delta": lognormal(1, 0.05),
        "L": load,
        "Xdyn": lognormal(1, 0.05),
        "Xexp": lognormal(1, 0.15),
        "Xaero": {"distribution": "gumbel", "mean": 1, "cov": 0.1},
        "Xstr": lognormal(1, 0.03),
    }
    body = {"limit_state": "z * delta * R - Xdyn * Xexp * Xaero * Xstr * L", "variables": variables}
    grid = np.linspace(1.2, 1.7, 11)
    z = np.interp(2.76, [run(body, constants={"z": float(z)}, verify=False).beta for z in grid], grid)
    alpha = run(body, constants={"z": float(z)}).alpha
    assert list(alpha.values()) == pytest.approx([-0.21, -0.21, 0.41, 0.21, 0.61, 0.56, 0.12], abs=0.007)


def test_the_far_tail_of_a_gumbel_load():
    result = run({"limit_state": "60 - S", "variables": {"S": {"distribution": "gumbel", "location": 0, "scale": 1}}})
    assert result.pf == pytest.approx(math.exp(-60), rel=1e-6, abs=0)
    assert result.beta > 10
    assert result.omission == {"S": None}
    assert not result.warnings


def polar_beta(g):
    """The nearest sign change on a fine polar grid."""
    radius, angle = np.arange(0, 9, 0.004)[:, None], np.linspace(0, 2 * np.pi, 1500)
    failed = g(radius * np.cos(angle), radius * np.sin(angle)) <= 0
    changed = (failed != failed[0, 0]).any(axis=1)
    return (-1 if failed[0, 0] else 1) * radius[changed.argmax(), 0] if changed.any() else None


def on_arrays(text):
    functions = {"min": np.minimum, "max": np.maximum, "sin": np.sin, "exp": np.exp, "where": np.where}
    return lambda x1, x2: eval(text, {**functions, "x1": x1, "x2": x2})


@pytest.mark.parametrize(
    "text",
    [
        "(10 + 5*x1)**3 + (9.9 + 5*x2)**3 - 18",  # HL-RF oscillates
        "(10 + 5*x1)**4 + 2*(10 + 5*x2)**4 - 20",
        "3 - x1*x2",  # no gradient at the mean
        "5 - x2 - 0.5*x1**2",  # the gradient leads to a saddle
        "min(8 - x1**2 - x2, 6 - x1/5 - x2)",
        "min(0.01*(6 - x1), 100*(3 + x2))",  # the nearer mode is the higher one at the origin
        "sin(2.5*x1 + 3.75) + 2 - ((x1 + 1.5)**2 + 4)*(x2 + 1.5)/20",
        "min((x1 + 2)**2 + (x2 - 1)**2 - 0.04, 0.1*(5 - x1))",  # an island
        "max(3 - x1, 2 - x2)",
        "min(max(2.5 - x1, 2.5 - x2), 3.7 + x1)",  # a corner beats a smooth point
        "where(x1 > 2, x2 + 1, 5)",
        "x1**2 + x2**2 - 4",
    ],
)
def test_the_design_point_is_the_global_one(text):
    assert run(standard(text), verify=False).beta == pytest.approx(polar_beta(on_arrays(text)), abs=0.012)


_coefficient = st.integers(-10, 10).map(lambda k: k / 10)
_quadratic = st.builds(
    "({} + {}*x1 + {}*x2 + 0.2*({}*x1**2 + {}*x2**2 + {}*x1*x2))".format,
    st.sampled_from([2, 3, 4.5]),
    *[_coefficient] * 5,
)


@given(
    st.builds(
        str.format, st.sampled_from(["{}", "min({}, 9*{})", "max({}, {})", "min(max({}, {}), {})"]), *[_quadratic] * 3
    )
)
def test_random_systems_of_quadratics_match_a_grid_search(text):
    if (expected := polar_beta(on_arrays(text))) is not None:
        assert run(standard(text), verify=False).beta == pytest.approx(expected, abs=0.03)


def test_every_mode_of_a_large_series_system_is_searched():
    modes = [f"{0.01 if i != 37 else 50} * ({4.5 if i != 37 else 4} - x{i})" for i in range(1, 61)]
    result = run(standard(f"min({', '.join(modes)})", 60), verify=False)
    assert (result.beta, result.alpha["x37"]) == pytest.approx((4, 1))
    assert [other.beta for other in result.other_design_points] == pytest.approx([4.5] * 20)
    assert "multiple_design_points" in notices(result)


def test_a_parallel_system_has_its_design_point_on_the_corner():
    result = run(standard("max(" + ", ".join(f"1.5 - x{i}" for i in range(1, 7)) + ")", 6))
    assert result.beta == pytest.approx(1.5 * math.sqrt(6), abs=1e-5)
    assert notices(result) == {"corner_design_point", "form_inaccurate"}


def test_a_saddle_is_not_listed_as_a_design_point():
    result = run(standard("5 - x2 - 0.5*x1^2"))
    assert [result.beta] + [other.beta for other in result.other_design_points] == pytest.approx([3, 3])


@pytest.mark.parametrize("name", KNOWN)
def test_the_warning_comes_exactly_where_form_misleads(name):
    body, pf = KNOWN[name]
    result = run(body)
    off = max(result.pf / pf, pf / result.pf)
    assert off < 2 if "form_inaccurate" not in notices(result) else off > 1.2


def test_the_check_is_seeded_and_can_be_turned_off():
    body, pf = KNOWN["plane"]
    check = run(body).check
    assert check == run(body).check != run(body, seed=1).check
    assert check.pf == pytest.approx(pf, rel=4 * check.cov)
    assert run(body, verify=False).check is None


def test_nan_on_the_way_is_stepped_round_and_reported():
    result = run({"limit_state": "log(R) + 3", "variables": {"R": normal(3, 1)}})
    assert result.beta == pytest.approx(3 - math.exp(-3))
    assert "undefined_limit_state" in notices(result)
    assert run(standard("sin(x1) / x1 + 1 - x2")).beta == pytest.approx(2)


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (standard("1 + x1^2"), "never_fails"),
        (standard("exp(x1)"), "never_fails"),
        (standard("(x1 - 2)^2"), "never_fails"),
        (
            {"limit_state": "R - 1", "variables": {"R": {"distribution": "uniform", "lower": 1, "upper": 2}}},
            "never_fails",
        ),
        (standard("-1 - abs(x1)"), "always_fails"),
        (standard("sqrt(x1 - 1)"), "undefined_limit_state"),
        (standard("1 / (x1 + 2)"), "no_convergence"),
        (standard("3"), "invalid_request"),
    ],
    ids=lambda value: value["limit_state"] if isinstance(value, dict) else value,
)
def test_no_answer_is_an_error_never_a_number(body, code):
    with pytest.raises(AnalysisError) as refusal:
        run(body)
    assert (refusal.value.code, refusal.value.path) == (code, ("limit_state",))


@pytest.mark.parametrize(
    ("text", "target", "beta", "verdict"),
    [
        ("3.5 - x1", 3.4, 3.4, "met"),
        ("3.5 - x1", {"standard": "jcss", "safety_cost": "normal", "consequence": "minor"}, 3.7, "not_met"),
        ("3.5 - x1", {"standard": "iso_2394", "safety_cost": "high", "consequence": "great"}, 3.1, "met"),
        ("3.5 - abs(x1)", 3.4, 3.4, "uncertain"),  # the true index is 3.31
    ],
)
def test_the_verdict_against_a_target(text, target, beta, verdict):
    assert run(standard(text, 1), target=target).target.model_dump() == {"beta": beta, "verdict": verdict}
