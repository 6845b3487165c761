"""Systems of limit states, and of members."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import integrate, stats

from engine.base import AnalysisError
from engine.structural import MembersRequest, SystemRequest, members, system
from tests.support.client import notices

STANDARD = {"distribution": "normal", "mean": 0, "std": 1}


def run(limit_states, names="xyz", **more):
    return system(SystemRequest(limit_states=limit_states, variables=dict.fromkeys(names, STANDARD), **more))


def structure(rows, **more):
    return members(MembersRequest(members=rows, **more))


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
    assert notices(result) == {"no_design_point"}
    assert run({"a": "1 - x", "b": "1 + x"}, system="parallel").pf == 0
    assert run({"a": "1 - x", "b": "-1 - y^2"}).pf == 1


def test_a_curved_element_is_flagged():
    assert "form_inaccurate" in notices(run({"a": "3 - x + y^2 + z^2", "b": "7 - y"}))


def test_a_bad_element_is_named():
    with pytest.raises(AnalysisError) as raised:
        run({"a": "3 - x", "b": "3 - w"})
    assert raised.value.path == ("limit_states", "b")


@pytest.mark.parametrize(
    ("mode", "utilisation", "beta", "alpha"),
    [
        ("yielding", 1.068, 2.76, [-0.21, -0.21, 0.41, 0.21, 0.61, 0.56, 0.12]),
        ("buckling", 0.9242, 3.58, [-0.18, -0.47, 0.35, 0.18, 0.54, 0.53, 0.11]),
    ],
)
def test_the_report_s_member_58(mode, utilisation, beta, alpha):
    """The utilisations are back-calculated from its betas, so its alphas are the check."""
    result = structure([{"name": "58", "mode": mode, "utilisation": utilisation}])
    assert list(result.members[0].alpha.values()) == pytest.approx(alpha, abs=0.007)
    assert (result.members[0].beta, result.system.beta) == pytest.approx((beta, beta), abs=3e-3)


def test_lognormal_members_against_quadrature():
    uses, spread = np.linspace(0.4, 0.9, 40), {"R": 0.1, "L": 0.2}
    variables = dict.fromkeys(("delta", "Xdyn", "Xexp", "Xaero", "Xstr"), 1) | {
        name: {"distribution": "lognormal", "mu": 1, "sigma": s} for name, s in spread.items()
    }
    result = structure({"utilisation": uses}, variables=variables, gamma_m=1.2, gamma_f=1.5, target=5)
    margins = np.log(1.2 * 1.5 / uses) + 0.1 * stats.norm.ppf(0.95) + 0.2 * stats.norm.ppf(0.98)
    assert [member.beta for member in result.members] == pytest.approx(margins / math.hypot(0.1, 0.2))
    expected = integrate.quad(
        lambda s: -stats.norm.pdf(s) * math.expm1(stats.norm.logcdf((margins - 0.2 * s) / 0.1).sum()), 0, 12, epsabs=0
    )[0]
    assert (result.system.pf, result.check.pf) == pytest.approx((expected, expected), rel=0.01, abs=0)
    assert (result.weakest, result.system.target.verdict) == ("40", "met")


def test_both_modes_against_crude_sampling():
    def lognormal(cov, z, mean=1):
        return mean * np.exp(math.sqrt(math.log1p(cov**2)) * z) / math.sqrt(1 + cov**2)

    def gumbel(cov):
        return stats.gumbel_r(1 - np.euler_gamma * cov * math.sqrt(6) / math.pi, cov * math.sqrt(6) / math.pi)

    z = np.random.default_rng(0).standard_normal((8, 1_000_000))
    load = (
        lognormal(0.05, z[0])
        * lognormal(0.15, z[1])
        * lognormal(0.03, z[2])
        * gumbel(0.1).ppf(stats.norm.cdf(z[3]))
        * gumbel(0.2).ppf(stats.norm.cdf(z[4]))
    )
    size = 1.1 * 1.35 * gumbel(0.2).ppf(0.98) / lognormal(0.05, stats.norm.ppf(0.05))
    weaker = np.minimum(
        lognormal(0.05, z[5]) * lognormal(0.05, z[7]) / 1.3,
        lognormal(0.05, z[6]) * lognormal(0.13, z[7], 1 / 0.85) / 1.4,
    )
    rows = [
        {"name": "a", "stress_mpa": 1.3 * 360 / 1.1},
        {"name": "b", "mode": "buckling", "utilisation": 1.4},
        {"name": "idle", "utilisation": 0},
    ]
    result = structure(rows, load_case="dlc_6_1", verify_samples=100_000)
    assert result.check.pf == pytest.approx((size * weaker <= load).mean(), rel=0.025)
    assert result.system.pf == pytest.approx(result.check.pf, rel=0.2)  # FORM's own error
    assert (result.members[2].beta, result.members[2].pf) == (None, 0)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"utilisation": 85}, "less than or equal"),
        ({}, "Give either"),
        ({"mode": "buckling", "stress_mpa": 90}, "own buckling strength"),
    ],
)
def test_bad_members(row, cause):
    with pytest.raises(ValidationError, match=cause):
        structure([{"name": "a", **row}])
