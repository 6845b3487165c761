"""The exact probability that a quadratic function of standard normals is at most 0.

It is a contour integral of the moment generating function. The contour leaves the real axis at the saddle
point, where nothing cancels however small the probability, and then bends downhill.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from engine.base.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_HEADINGS = np.exp(1j * np.radians(np.arange(30, 151, 15)))


def _lower_tail(constant: float, linear: Floats, eigenvalues: Floats) -> float | None:
    def exponent(s: NDArray[np.complexfloating]) -> NDArray[np.complex128]:
        gap = 1 - s[:, None] * eigenvalues
        terms = 0.5 * ((s[:, None] * linear) ** 2 / gap - np.log(gap))
        return np.asarray(constant * s + terms.sum(axis=1) - np.log(-s))

    def slope(s: float) -> float:
        gap = 1 - s * eigenvalues
        return constant + float((0.5 * eigenvalues / gap + 0.5 * s * linear**2 * (1 + gap) / gap**2).sum()) - 1 / s

    pole = max(1 / eigenvalues.min() if eigenvalues.min() < 0 else -math.inf, -1e9) * (1 - 1e-12)
    if slope(pole) >= 0:
        return None
    saddle = float(optimize.brentq(slope, pole, -1e-12, xtol=1e-300, rtol=1e-10, maxiter=500))
    gap = 1 - saddle * eigenvalues
    length = 0.5 / math.sqrt(float((0.5 * (eigenvalues / gap) ** 2 + linear**2 / gap**3).sum()) + saddle**-2)
    peak = exponent(np.array([saddle], dtype=np.complex128))[0].real
    point, total = complex(saddle), 0j
    for _ in range(600):
        heights = exponent(point + length * _HEADINGS).real - peak
        step = length * _HEADINGS[heights.argmin()]
        total += step / 2 * (_WEIGHTS * np.exp(exponent(point + step * (1 + _NODES) / 2) - peak)).sum()
        point, length = point + step, 1.2 * length
        if heights.min() + math.log(abs(point - saddle) / abs(total)) < -32:
            return float(math.exp(peak) * total.imag / math.pi)
    return None


def probability_at_most_zero(constant: float, linear: Floats, eigenvalues: Floats) -> float | None:
    """Return P(constant + Σ linear y + ½ Σ eigenvalue y² <= 0) for independent standard normals y.

    The result is None if the form never changes sign, or the integral does not converge.
    """
    if constant + 0.5 * eigenvalues.sum() >= 0:
        return _lower_tail(constant, linear, eigenvalues)
    above = _lower_tail(-constant, -linear, -eigenvalues)
    return None if above is None else 1 - above
