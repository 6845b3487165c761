"""Limit states with known answers.

The RP cases are from TNO's black-box reliability challenge, with the published probabilities. The others have
closed forms or one-dimensional integrals.
"""

import math

from scipy import integrate, stats

STANDARD = {"distribution": "normal", "mean": 0, "std": 1}


def standard(limit_state, count=2, **more):
    return {"limit_state": limit_state, "variables": {f"x{i}": STANDARD for i in range(1, count + 1)}, **more}


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def _integral(function, low, high):
    return integrate.quad(function, low, high, epsabs=0, epsrel=1e-9, limit=200)[0]


_norm = stats.norm
KNOWN = {
    "plane": (standard("3 - (x1 + x2) / sqrt(2)"), _norm.sf(3)),
    "far plane": (standard("9 - (x1 + x2 + x3 + x4) / 2", 4), _norm.sf(9)),
    "RP25 corner": (standard("max(x1^2 - 8*x2 + 16, -16*x1 + x2 + 32)"), 4.1486e-5),
    "RP75 two modes": (standard("3 - x1*x2"), 9.8193e-3),
    "RP110 late mode": (
        standard("min(where(x1 <= 3.5, 0.85 - 0.1*x1, 4 - x1), where(x2 <= 2, 2.3 - x2, 0.5 - 0.1*x2))"),
        _norm.sf(4) + _norm.sf(5) * _norm.cdf(4),
    ),
    "four modes": (
        standard("12.5 - abs(x1*x2)"),
        4 * _integral(lambda x: _norm.pdf(x) * _norm.sf(12.5 / x), 0.1, 12),
    ),
    "jump": (standard("where(x1 > 3 and x2 > 3.5, -1, 1)"), _norm.sf(3) * _norm.sf(3.5)),
    "sphere": (standard("45 - (" + "+".join(f"x{i}^2" for i in range(1, 7)) + ")", 6), stats.chi2.sf(45, 6)),
    "sum of exponentials": (
        {
            "limit_state": "+".join(f"x{i}" for i in range(20)) + " - 5",
            "variables": {f"x{i}": {"distribution": "exponential", "rate": 1} for i in range(20)},
        },
        stats.gamma.cdf(5, 20),
    ),
    "100 variables": (
        standard("0.1 * (" + "+".join(f"x{i}^2" for i in range(2, 101)) + ") - x1 - 3", 100),
        _integral(lambda s: stats.chi2.pdf(s, 99) * _norm.sf(0.1 * s - 3), 10, 150),
    ),
    "series of 30": (
        standard("min(" + ",".join(f"{i} * (5.5 - x{i})" for i in range(1, 31)) + ")", 30),
        -math.expm1(30 * _norm.logcdf(5.5)),
    ),
}
