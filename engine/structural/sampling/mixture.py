"""Importance sampling from a mixture of normals in standard space."""

import math
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.base.jit import kernel
from engine.probability.draws import normals

_WIDE_SHARE = 0.1


@kernel
def _weights(u: Floats, centres: Floats, shares: Floats, spread: float) -> Floats:
    """Compute the importance weight, target over sampling density, for each column of `u`.

    It avoids BLAS, whose sums vary with its thread count.
    """
    inputs, count = u.shape
    density, exponent = np.zeros(count), np.empty(count)
    for k in range(-1, centres.shape[0]):
        share, offset = _WIDE_SHARE, -inputs * math.log(spread)
        if k >= 0:
            share, offset = (1.0 - _WIDE_SHARE) * shares[k], 0.0
            for i in range(inputs):
                offset -= 0.5 * centres[k, i] ** 2
        for j in range(count):
            exponent[j] = offset
        for i in range(inputs):
            linear, square = (centres[k, i], 0.0) if k >= 0 else (0.0, 0.5 - 0.5 / spread**2)
            if linear != 0.0 or square != 0.0:
                for j in range(count):
                    exponent[j] += (linear + square * u[i, j]) * u[i, j]
        for j in range(count):
            density[j] += share * math.exp(exponent[j])
    for j in range(count):
        density[j] = 1.0 / density[j]
    return density


@dataclass(frozen=True)
class Mixture:
    """A sampling density: unit normals at `centres`, and a wide one at the origin that covers what they miss."""

    centres: Floats
    shares: Floats
    spread: float

    @classmethod
    def around(cls, centres: Floats, shares: Floats | None = None) -> "Mixture":
        """Build a mixture at `centres`, whose shares follow the density there unless given, evened out a little."""
        squares = np.square(centres).sum(axis=1)
        if shares is None:
            shares = np.exp(-0.5 * (squares - squares.min()))
        shares = 0.8 * shares / shares.sum() + 0.2 / len(shares)
        return cls(np.ascontiguousarray(centres), shares, math.sqrt(1 + squares.min() / centres.shape[1]))

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        u = normals(generator, self.centres.shape[1], count)
        start = 0
        sizes = generator.multinomial(count, np.append((1 - _WIDE_SHARE) * self.shares, _WIDE_SHARE))
        for centre, size in zip(self.centres, sizes[:-1].tolist(), strict=True):
            u[:, start : start + size] += centre[:, None]
            start += size
        u[:, start:] *= self.spread
        return u

    def weights(self, u: Floats) -> Floats:
        return _weights(np.ascontiguousarray(u), self.centres, self.shares, self.spread)
