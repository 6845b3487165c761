import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import integrate, stats

from engine.structural import MembersRequest, members


def structure(rows, **more):
    return members(MembersRequest(members=rows, **more))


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
