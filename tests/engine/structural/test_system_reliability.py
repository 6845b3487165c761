import pytest
from scipy import integrate, stats

from engine.base import AnalysisError
from engine.structural import SystemRequest, system
from tests.support.client import notices

STANDARD = {"distribution": "normal", "mean": 0, "std": 1}


def run(limit_states, names="xyz", **more):
    return system(SystemRequest(limit_states=limit_states, variables=dict.fromkeys(names, STANDARD), **more))


@pytest.mark.parametrize(
    ("stated", "given"),
    [
        ({"system": "series"}, lambda q: stats.binom.sf(0, 4, q)),
        ({"system": "parallel"}, lambda q: q**4),
        ({"system": "k_of_n", "k": 3}, lambda q: stats.binom.sf(1, 4, q)),
        (
            {"system": "series_of_parallel", "cut_sets": [["a", "b"], ["c", "d"], ["a", "b", "c"]]},
            lambda q: 2 * q**2 - q**4,
        ),
    ],
)
def test_bars_under_one_load(stated, given):
    result = run({name: f"exp(5 + 0.6*{name}) - exp(0.8*s)" for name in "abcd"}, "abcds", **stated)
    expected = integrate.quad(
        lambda s: stats.norm.pdf(s) * given(stats.norm.cdf((0.8 * s - 5) / 0.6)), 0, 12, epsabs=0
    )[0]
    assert result.pf == pytest.approx(expected, rel=3e-3, abs=0)
    assert result.check.pf == pytest.approx(expected, rel=4 * result.check.cov, abs=0)
    assert result.correlation[0] == pytest.approx([1, 0.64, 0.64, 0.64], abs=1e-5)
    assert result.elements.beta == pytest.approx([5] * 4)
    assert result.elements.share == pytest.approx([0.25] * 4, abs=0.005)
    for bounds in filter(None, (result.simple_bounds, result.second_order_bounds)):
        assert bounds.lower <= expected <= bounds.upper
    assert not result.warnings


def test_ditlevsen_s_bounds_of_independent_elements():
    result, (p, q, r) = run({"b": "1.5 - y", "a": "1 - x", "c": "2 - z"}), stats.norm.sf([1, 1.5, 2])
    bounds = result.second_order_bounds
    assert (bounds.lower, bounds.upper) == pytest.approx((p + q + r - p * q - p * r - q * r, p + q + r - p * q - p * r))
    assert result.simple_bounds.upper == pytest.approx(1 - (1 - p) * (1 - q) * (1 - r))


def test_a_parallel_system_is_linearised_at_the_joint_point():
    result = run({"a": "3 - x", "b": "3 - y - 0.1*x^2", "far": "z - 30"}, system="parallel")
    assert result.mechanisms[0].design_point == pytest.approx({"x": 3, "y": 2.1, "z": 0}, abs=1e-4)
    expected = integrate.quad(lambda x: stats.norm.pdf(x) * stats.norm.sf(3 - 0.1 * x * x), 3, 9)[0]
    tangent = integrate.quad(lambda x: stats.norm.pdf(x) * stats.norm.sf(2.1 - 0.6 * (x - 3)), 3, 9)[0]
    assert result.pf == pytest.approx(tangent, rel=1e-3)
    assert result.check.pf == pytest.approx(expected, rel=4 * result.check.cov)


def test_twins_two_sided_elements_and_elements_that_never_fail():
    result = run({"a": "4 - abs(x)", "twin": "4 - x", "safe": "1 + y^2"})
    assert result.pf == pytest.approx(2 * stats.norm.sf(4), rel=1e-3)
    assert notices(result) == {"no_design_point", "unused_variable"}
    assert run({"a": "1 - x", "b": "1 + x"}, system="parallel").pf == 0
    assert run({"a": "1 - x", "b": "-1 - y^2"}).pf == 1


def test_a_curved_and_a_two_sided_element_get_their_true_probabilities():
    result = run({"a": "3 - x + y^2 + z^2", "b": "4 - abs(y)"})
    curved = stats.chi2(2).expect(lambda squares: stats.norm.sf(3 + squares))
    assert result.elements.pf == pytest.approx([curved, 2 * stats.norm.sf(4)], rel=0.1)
    assert result.pf == pytest.approx(curved + 2 * stats.norm.sf(4), rel=0.08)
    assert result.simple_bounds.lower <= result.pf <= result.simple_bounds.upper
    assert (result.method, result.elements.method, result.warnings) == ("sampling", ["sampling"] * 2, [])


@pytest.mark.parametrize("shared", [0.8, 0.0])
def test_41_of_45_with_and_without_a_common_load(shared):
    names, own = [f"r{index}" for index in range(45)], (1 - shared**2) ** 0.5
    limit_states = {name: f"3.3 + {own}*{name} - {shared}*s" for name in names}
    result = run(limit_states, [*names, "s"], system="k_of_n", k=41)
    expected = stats.norm.expect(lambda s: stats.binom.sf(4, 45, stats.norm.cdf((shared * s - 3.3) / own)), epsabs=0)
    assert result.pf == pytest.approx(expected, rel=0.08, abs=0)
    assert result.elements.share == pytest.approx([1 / 45] * 45, rel=0.01)
    assert not result.warnings


def test_an_element_that_is_sometimes_not_a_number_is_flagged():
    assert "undefined_limit_state" in notices(run({"a": "3 - x*sqrt(y + 2)", "b": "4 - z"}))


def test_a_bad_element_is_named():
    with pytest.raises(AnalysisError) as raised:
        run({"a": "3 - x", "b": "3 - w"})
    assert raised.value.path == ("limit_states", "b")
