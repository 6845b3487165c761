"""The random numbers of crude Monte Carlo, by transforms with no branch or call, so that many are made side by side.

Each tail ends where about 1e-16 of probability is left, far beyond what crude Monte Carlo can see.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from engine.base.arrays import Floats
from engine.base.jit import borrowing_kernel

_BITS_OF_SQRT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


def _odd_series(coefficients: list[float]) -> Callable[[float], float]:
    """Make t (c₀ + c₁ t² + ...) for kernels, written out, with fused multiply-adds where there are any."""

    def horner(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        (t,), fused = given, ("contract",)
        square, total = builder.fmul(t, t), t.type(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            total = builder.fadd(builder.fmul(total, square, flags=fused), t.type(coefficient), flags=fused)
        return builder.fmul(total, t)

    return cast(Callable[[float], float], intrinsic(lambda typing_context, t: (t(t), horner)))


# Taylor's series, each exact to rounding in its range.
_sine = _odd_series([(-1) ** k / math.factorial(2 * k + 1) for k in range(8)])  # up to π/4
_artanh = _odd_series([1 / (2 * k + 1) for k in range(10)])  # up to 0.172


@borrowing_kernel
def _uniform(seed: np.uint64, index: int) -> float:
    """Give a draw of the generator SplitMix64, strictly between 0 and 1."""
    bits = seed + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52)


@borrowing_kernel
def _exponentials(seed: NDArray[np.uint64], out: Floats) -> None:
    """Fill `out` with -ln U. With U = m 2^e and m within √2 of 1, ln U = e ln 2 + 2 artanh((m - 1) / (m + 1))."""
    start = seed[0]
    for j in range(out.size):
        bits = np.float64(_uniform(start, j)).view(np.int64)
        exponent = (bits - _BITS_OF_SQRT_HALF) >> 52
        mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
        out[j] = -math.log(2.0) * exponent - 2.0 * _artanh((mantissa - 1.0) / (mantissa + 1.0))


@borrowing_kernel
def _box_muller(seed: NDArray[np.uint64], first: Floats, second: Floats) -> None:
    """Turn each exponential E in `first` into two normals, √(2 E) times the cosine and the sine of a uniform angle."""
    start = seed[0]
    for j in range(first.size):
        sine = _sine((_uniform(start, j) - 0.5) * (math.pi / 2))  # of a quarter of the angle
        half_sine, half_cosine = 2.0 * sine * math.sqrt(1.0 - sine * sine), 1.0 - 2.0 * sine * sine
        radius = math.sqrt(2.0 * first[j])
        first[j], second[j] = radius * (1.0 - 2.0 * half_sine * half_sine), radius * 2.0 * half_sine * half_cosine


def fill_exponentials(generator: np.random.Generator, out: Floats) -> None:
    """Fill the contiguous `out` with unit exponentials."""
    _exponentials(generator.bit_generator.random_raw(1), out.reshape(-1))


def fill_normals(generator: np.random.Generator, out: Floats) -> None:
    """Fill the contiguous `out` with standard normals, by Box and Muller's transform."""
    flat, pairs = out.reshape(-1), out.size // 2
    fill_exponentials(generator, flat[:pairs])
    _box_muller(generator.bit_generator.random_raw(1), flat[:pairs], flat[pairs : 2 * pairs])
    if out.size % 2:
        flat[-1] = generator.standard_normal()
