"""The ways in which elements make up a system."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from tests.support.random_requests.laws import Array


@dataclass(frozen=True)
class Structure:
    count: int
    body: dict[str, Any]
    failures: int = 0
    """The number of failed elements that fail the system, unless it has `cuts`."""
    cuts: tuple[tuple[int, ...], ...] = ()

    def capacity(self, capacities: Array) -> Array:
        """The least common load that fails the system, from that of each element along the first axis."""
        if self.cuts:
            return np.asarray(np.min([capacities[list(cut)].max(axis=0) for cut in self.cuts], axis=0))
        return np.asarray(np.sort(capacities, axis=0)[self.failures - 1])

    def probability(self, chances: Array) -> Array:
        """The probability of failure, from those of independent elements along the first axis."""
        total = np.zeros(chances.shape[1:])
        if self.cuts:
            for state in product((False, True), repeat=self.count):
                if any(all(state[i] for i in cut) for cut in self.cuts):
                    total += np.prod([p if failed else 1 - p for p, failed in zip(chances, state, strict=True)], axis=0)
            return total
        exactly = np.zeros((self.failures, *total.shape))
        exactly[0] = 1
        for p in chances:
            moved = exactly * p
            total += moved[-1]
            exactly -= moved
            exactly[1:] += moved[:-1]
        return total


def structure(rng: Generator, system: str, count: int) -> Structure:
    if system == "series_of_parallel":
        order = rng.permutation(count).tolist()
        chain = [tuple(order[i : i + int(rng.integers(2, 4 if count > 3 else 3))]) for i in range(0, count - 1, 2)]
        cuts = tuple(tuple(sorted(cut)) for cut in (*chain, (order[-1], order[0])))
        return Structure(count, {"system": system, "cut_sets": [[f"e{i}" for i in cut] for cut in cuts]}, cuts=cuts)
    if system == "k_of_n":
        failures = int(rng.integers(2, min(count, 8)))
        return Structure(count, {"system": system, "k": count - failures + 1}, failures)
    return Structure(count, {"system": system}, 1 if system == "series" else count)
