"""Exponentials and logarithms with no branch or call, so that a loop over them runs in vector registers.

NumPy's own do so only with AVX-512, and take four times as long without it. These are right to two units of the last
place, so their results are not NumPy's to the bit.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba.extending import intrinsic

from engine.base.arrays import Floats
from engine.base.jit import borrowing_kernel

_BITS_OF_SQRT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROUNDER = 1.5 * 2.0**52
"""Adding it to a small number leaves the nearest integer in the last bits. AVX2 has no instruction to convert them."""
_BITS_OF_ROUNDER = int(np.float64(_ROUNDER).view(np.int64))
_LN2_HEAD = math.floor(math.log(2.0) * 2**32) / 2**32  # so short that its product with an exponent is exact
_LN2_REST = 1.9082149292705877e-10
_LARGEST_EXPONENT, _TINY, _HUGE = 700.0, 1e-300, 1e300


def polynomial(coefficients: list[float]) -> Callable[[float], float]:
    """Make c₀ + c₁ t + ... for kernels, written out, with fused multiply-adds where there are any."""

    def horner(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        (t,), fused = given, ("contract",)
        total = t.type(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            total = builder.fadd(builder.fmul(total, t, flags=fused), t.type(coefficient), flags=fused)
        return total

    return cast(Callable[[float], float], intrinsic(lambda typing_context, t: (t(t), horner)))


# Taylor's series, each exact to rounding in its range.
_exp_series = polynomial([1 / math.factorial(k) for k in range(14)])  # within ln(2) / 2
_artanh_series = polynomial([1 / (2 * k + 1) for k in range(10)])  # of artanh(t) / t in t², up to t = 0.172


@borrowing_kernel
def logarithm(value: float) -> float:
    """With a value m 2^e, and m within √2 of 1, the logarithm is e ln 2 + 2 artanh((m - 1) / (m + 1))."""
    bits = np.float64(value).view(np.int64)
    exponent = (bits - _BITS_OF_SQRT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    twos, t = np.int64(exponent + _BITS_OF_ROUNDER).view(np.float64) - _ROUNDER, (mantissa - 1.0) / (mantissa + 1.0)
    return float(math.log(2.0) * twos + 2.0 * t * _artanh_series(t * t))


@borrowing_kernel
def _is_within(values: Floats, least: float, most: float) -> bool:
    count = 0
    for j in range(values.size):
        count += (values[j] >= least) & (values[j] <= most)
    return count == values.size


@borrowing_kernel
def _exp_in_place(values: Floats) -> None:
    """With a value k ln 2 + r, and r within ln(2) / 2, the exponential is 2^k e^r."""
    for j in range(values.size):
        rounded = values[j] * (1 / math.log(2.0)) + _ROUNDER
        twos = rounded - _ROUNDER
        near_one = _exp_series(values[j] - twos * _LN2_HEAD - twos * _LN2_REST)
        bits = np.float64(near_one).view(np.int64) + (np.float64(rounded).view(np.int64) << 52)
        values[j] = np.int64(bits).view(np.float64)


@borrowing_kernel
def _log_in_place(values: Floats) -> None:
    for j in range(values.size):
        values[j] = logarithm(values[j])


def exp(values: Floats, out: Floats) -> None:
    """Put the exponentials into the contiguous `out`. A block with an extreme value is left to NumPy."""
    out[:] = values
    if _is_within(out, -_LARGEST_EXPONENT, _LARGEST_EXPONENT):
        _exp_in_place(out)
    else:
        np.exp(out, out=out)


def log(values: Floats, out: Floats) -> None:
    """Put the logarithms into the contiguous `out`. A block with an extreme or negative value is left to NumPy."""
    out[:] = values
    if _is_within(out, _TINY, _HUGE):
        _log_in_place(out)
    else:
        np.log(out, out=out)
