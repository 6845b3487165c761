"""Fast blocks of standard normal random numbers, by the ziggurat method; drawing them is most of sampling's cost."""

import math

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats
from engine.base.jit import kernel

_TAIL = 3.6541528853610088  # where the lowest of 256 layers ends (Marsaglia and Tsang 2000)


def _layer_widths() -> Floats:
    """Return the widths of the ziggurat's 256 layers of equal area under exp(-x²/2), bottom first, and a last 0."""
    height = math.exp(-0.5 * _TAIL**2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    widths = [area / height, _TAIL]
    while len(widths) < 256:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()


@kernel
def _beside_the_core(generator: np.random.Generator, layer: int, x: float) -> float:
    """Finish a draw that falls in a layer's wedge or in the tail, as one in 67 does."""
    if layer == 0:
        beyond = generator.standard_exponential() / _TAIL
        while beyond * beyond > 2.0 * generator.standard_exponential():
            beyond = generator.standard_exponential() / _TAIL
        return math.copysign(_TAIL + beyond, x)
    low, high = math.exp(-0.5 * _WIDTHS[layer] ** 2), math.exp(-0.5 * _WIDTHS[layer + 1] ** 2)
    if low + generator.random() * (high - low) < math.exp(-0.5 * x * x):
        return x
    return generator.standard_normal()  # a rejection starts afresh, so any exact normal will do


@kernel
def _ziggurat(generator: np.random.Generator, seed: NDArray[np.uint64], out: Floats) -> None:
    """Fill `out` with standard normals by the ziggurat method (Marsaglia and Tsang 2000).

    Doty-Humphrey's SFC64 gives 64 bits a draw: the lowest 8 pick the layer, the highest 54 a place in it.
    """
    a, b, c = seed[0], seed[1], seed[2]
    for j in range(out.size):
        bits = a + b + np.uint64(j)
        a, b = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3))
        c = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
        layer = bits & np.uint64(255)
        x = ((np.int64(bits) >> 10) + 0.5) * 2.0**-53 * _WIDTHS[layer]
        if abs(x) >= _WIDTHS[layer + np.uint64(1)]:
            x = _beside_the_core(generator, int(np.int64(layer)), x)
        out[j] = x


def fill_normals(generator: np.random.Generator, out: Floats) -> Floats:
    """Fill the contiguous `out` with standard normals."""
    _ziggurat(generator, generator.bit_generator.random_raw(3), out.reshape(-1))
    return out


def normals(generator: np.random.Generator, inputs: int, count: int) -> Floats:
    return fill_normals(generator, np.empty((inputs, count)))
