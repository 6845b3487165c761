"""The random numbers of crude Monte Carlo, by transforms with no branch or call, so that many are made side by side.

Each tail ends where about 1e-16 of probability is left, far beyond what crude Monte Carlo can see.
"""

import math

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats
from engine.base.jit import borrowing_kernel
from engine.probability.elementary import logarithm, polynomial

_BITS_OF_ONE = np.float64(1.0).view(np.uint64)
_sine_series = polynomial([(-1) ** k / math.factorial(2 * k + 1) for k in range(8)])  # of sin(t) / t in t², up to π/4


@borrowing_kernel
def _uniform(seed: np.uint64, index: int) -> float:
    """Give a draw of the generator SplitMix64, strictly between 0 and 1."""
    bits = seed + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    from_one_to_two = np.uint64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12) | _BITS_OF_ONE).view(np.float64)
    return float(from_one_to_two - (1.0 - 2.0**-53))


@borrowing_kernel
def _exponentials(seed: NDArray[np.uint64], out: Floats) -> None:
    """Fill `out` with -ln U."""
    start = seed[0]
    for j in range(out.size):
        out[j] = -logarithm(_uniform(start, j))


@borrowing_kernel
def _box_muller(seed: NDArray[np.uint64], first: Floats, second: Floats) -> None:
    """Turn each exponential E in `first` into two normals, √(2 E) times the cosine and the sine of a uniform angle."""
    start = seed[0]
    for j in range(first.size):
        quarter = (_uniform(start, j) - 0.5) * (math.pi / 2)  # of the angle
        sine = quarter * _sine_series(quarter * quarter)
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
