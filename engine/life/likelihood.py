"""The censored, truncated log-likelihood of a location-scale family, with exact derivatives, all in log space."""

import math

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.jit import kernel
from engine.life.observations import FAILED, RIGHT
from engine.probability.special import log_density, log_ndtr

SMALLEST, LARGEST, NORMAL = range(3)


@kernel
def _tails(shape: int, z: float) -> tuple[float, float, float, float]:
    """Evaluate a standard distribution at z: ln F, ln S, ln f, and the slope of ln f."""
    if shape == NORMAL:
        return log_ndtr(z), log_ndtr(-z), log_density(z), -z
    x = z if shape == SMALLEST else -z
    e = math.exp(x)
    near = x if x < -30.0 else math.log(-math.expm1(-e)) if e < 0.7 else math.log1p(-math.exp(-e))
    return (near, -e, x - e, 1.0 - e) if shape == SMALLEST else (-e, near, x - e, e - 1.0)


@kernel
def _between(shape: int, low: float, high: float) -> tuple[float, float, float, float, float, float]:
    """The log-probability ln P(low < Z <= high) of an interval, with sums of its derivatives in the ends z.

    The sums are Σd and Σd z of the first derivatives d, then Σd, Σd z and Σd z z of the second.
    """
    below_1, above_1, density_1, slope_1 = _tails(shape, low) if low > -math.inf else (-math.inf, 0.0, -math.inf, 0.0)
    below_2, above_2, density_2, slope_2 = _tails(shape, high) if high < math.inf else (0.0, -math.inf, -math.inf, 0.0)
    if below_2 < above_1:
        value = below_2 + math.log(-math.expm1(below_1 - below_2))
    else:
        value = above_1 + math.log(-math.expm1(above_2 - above_1))
    r_1, r_2 = math.exp(density_1 - value), math.exp(density_2 - value)
    z_1, z_2 = low if r_1 else 0.0, high if r_2 else 0.0
    bend_1, bend_2 = r_1 * slope_1 if r_1 else 0.0, r_2 * slope_2 if r_2 else 0.0
    a, b = r_2 - r_1, r_2 * z_2 - r_1 * z_1
    return (
        value,
        a,
        b,
        bend_2 - bend_1 - a * a,
        bend_2 * z_2 - bend_1 * z_1 - a * b,
        bend_2 * z_2**2 - bend_1 * z_1**2 - b * b,
    )


@kernel
def log_likelihood(
    shape: int, status: Ints, low: Floats, high: Floats, weight: Floats, x: Floats, theta: Floats
) -> tuple[float, Floats, Floats]:
    """The log-likelihood of censored life data under a location-scale family, with its gradient and Hessian.

    `theta` is the location, a slope for each row of `x`, and ln of the scale. A late entry is a right-censored row of
    negative weight.
    """
    last = theta.size - 1
    gradient, hessian = np.zeros(last + 1), np.zeros((last + 1, last + 1))
    total, per_scale = 0.0, math.exp(-theta[last])
    g_m = g_s = h_mm = h_ms = h_ss = 0.0
    for i in range(low.size):
        location, w, exact = theta[0], weight[i], 1.0 if status[i] == FAILED else 0.0
        for j in range(1, last):
            location += theta[j] * x[j - 1, i]
        z = (low[i] - location) * per_scale
        if shape == SMALLEST and status[i] <= RIGHT:  # the usual case, without a branch on the status
            c = -math.exp(z)
            value, a = exact * z + c, exact + c
            b, d, e = a * z, c * z, c * z * z
        elif exact:
            _, _, value, a = _tails(shape, z)
            c = -1.0 if shape == NORMAL else -1.0 - a
            b, d, e = a * z, c * z, c * z * z
        else:
            value, a, b, c, d, e = _between(shape, z, (high[i] - location) * per_scale)
        total += w * (value - exact * theta[last])
        slope, bend, twist = -w * a * per_scale, w * c * per_scale**2, w * (d + a) * per_scale
        g_m, g_s, h_mm, h_ms, h_ss = g_m + slope, g_s - w * (b + exact), h_mm + bend, h_ms + twist, h_ss + w * (e + b)
        for j in range(1, last):
            gradient[j] += slope * x[j - 1, i]
            hessian[j, 0] += bend * x[j - 1, i]
            hessian[last, j] += twist * x[j - 1, i]
            for k in range(1, j + 1):
                hessian[j, k] += bend * x[j - 1, i] * x[k - 1, i]
    gradient[0], gradient[last], hessian[0, 0], hessian[last, 0], hessian[last, last] = g_m, g_s, h_mm, h_ms, h_ss
    for j in range(last + 1):
        for k in range(j):
            hessian[k, j] = hessian[j, k]
    return total, gradient, hessian
