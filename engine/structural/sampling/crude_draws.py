"""The random numbers of crude Monte Carlo, by transforms that have no branch, so that many are made side by side.

Each tail ends where about 1e-16 of probability is left, far beyond what crude Monte Carlo can see.
"""

import math

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats
from engine.base.jit import borrowing_kernel

# Taylor's series of sin t / t in t², highest power first; exact to rounding up to π/4.
_SINE = np.array([(-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1)])


@borrowing_kernel
def _uniform(seed: np.uint64, index: int) -> float:
    """Give a draw of the generator SplitMix64, strictly between 0 and 1."""
    bits = seed + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


@borrowing_kernel
def _fill_uniforms(seed: NDArray[np.uint64], out: Floats) -> None:
    start = seed[0]
    for j in range(out.size):
        out[j] = _uniform(start, j)


@borrowing_kernel
def _box_muller(seed: NDArray[np.uint64], first: Floats, second: Floats) -> None:
    """Turn ln U in `first` into two normals, √(-2 ln U) times the cosine and the sine of a uniform angle."""
    start = seed[0]
    for j in range(first.size):
        quarter = (_uniform(start, j) - 0.5) * (math.pi / 2)
        square, sine = quarter * quarter, _SINE[0]
        for k in range(1, _SINE.size):
            sine = sine * square + _SINE[k]
        sine *= quarter
        square = sine * sine
        half_sine, half_cosine = 2.0 * sine * math.sqrt(1.0 - square), 1.0 - 2.0 * square
        radius = math.sqrt(-2.0 * first[j])
        first[j], second[j] = radius * (1.0 - 2.0 * half_sine * half_sine), radius * 2.0 * half_sine * half_cosine


def _fill_log_uniforms(generator: np.random.Generator, flat: Floats) -> None:
    _fill_uniforms(generator.bit_generator.random_raw(1), flat)
    np.log(flat, out=flat)


def fill_exponentials(generator: np.random.Generator, out: Floats) -> None:
    """Fill the contiguous `out` with unit exponentials, as -ln U."""
    _fill_log_uniforms(generator, out.reshape(-1))
    np.negative(out, out=out)


def fill_normals(generator: np.random.Generator, out: Floats) -> None:
    """Fill the contiguous `out` with standard normals, by Box and Muller's transform."""
    flat, pairs = out.reshape(-1), out.size // 2
    _fill_log_uniforms(generator, flat[:pairs])
    _box_muller(generator.bit_generator.random_raw(1), flat[:pairs], flat[pairs : 2 * pairs])
    if out.size % 2:
        flat[-1] = generator.standard_normal()
