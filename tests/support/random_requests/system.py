"""Requests for `structural/system`. Given the loads, and what the strengths share, the elements are independent."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.random import Generator

from tests.support.random_requests.cases import Case, Comparison, pairs
from tests.support.random_requests.laws import (
    FINE,
    ROUGH,
    Array,
    Law,
    between,
    bodies,
    decades,
    law,
    load,
    one_of,
    points,
    strength,
    tuned,
)
from tests.support.random_requests.structures import structure

_MOST_LISTED = 50
_EFFECTS: dict[str, Callable[[Array, Array], Array]] = {
    "S + M": lambda s, m: s + m,
    "S - M": lambda s, m: s - m,
    "0.3*S + 2*abs(M)": lambda s, m: 0.3 * s + 2 * np.abs(m),
    "sqrt(S^2 + 4*M^2)": lambda s, m: np.hypot(s, 2 * m),
    "S^2/60 + 0.2*M": lambda s, m: s**2 / 60 + 0.2 * m,
    "max(S, 30 - 2*M)": lambda s, m: np.maximum(s, 30 - 2 * m),
}


def _case(system: str | None, least: int, most: int, rng: Generator, correlated: bool = False) -> Case:
    count = int(rng.integers(least, most + 1))
    shape = structure(rng, system or one_of(rng, ["series", "parallel", "k_of_n"]), count)
    loads, alike = {"S": load(rng), "M": Law("normal", 0.0, between(rng, 5, 14))}, count > 12 or rng.random() < 0.3
    strengths = [law(rng, "normal", 100.0, 0.06, 0.14) if correlated else strength(rng) for _ in range(count)]
    effects, shares = [one_of(rng, [*_EFFECTS]) for _ in range(count)], [between(rng, 0.85, 1.15) for _ in range(count)]
    if alike:
        strengths, effects, shares = strengths[:1] * count, effects[:1] * count, shares[:1] * count
    rho = between(rng, 0.2, 0.8) if correlated else 0.0

    def chances(size: float, fineness: int) -> Array:
        where, rows = points(2 + correlated, fineness), []
        x = where.values(loads)
        for each, effect, share in zip(strengths, effects, shares, strict=True):
            needed = share * _EFFECTS[effect](x["S"], x["M"]) / size
            own = Law(each.family, each.mean, each.std * math.sqrt(1 - rho))
            rows.append(own.below(needed - each.std * math.sqrt(rho) * where.z[-1]))
        return np.array(rows)

    rough, fine = points(2 + correlated, ROUGH), points(2 + correlated, FINE)
    size = tuned(lambda z: rough.mean(shape.probability(chances(z, ROUGH))).value, decades(rng, 1e-6, 2e-2))
    names = [f"e{i}" for i in range(count)]

    def compare(result: Any) -> Iterator[Comparison]:
        p = chances(size, FINE)
        yield from pairs("pf", result.pf, fine.mean(shape.probability(p)))
        yield from pairs("elements.pf", result.elements.pf, fine.mean(p), names)
        listed: dict[tuple[str, ...], float] = defaultdict(float)
        for mechanism in result.mechanisms:  # a cut set is listed once for each of its design points
            listed[tuple(mechanism.elements)] += mechanism.pf
        for cut, total in listed.items():
            rows = [names.index(name) for name in cut]
            if len(result.mechanisms) < _MOST_LISTED or all(effects[i] in ("S + M", "S - M") for i in rows):
                yield from pairs("mechanisms.pf", total, fine.mean(p[rows].prod(axis=0)), [" ".join(cut)])

    body = {
        "limit_states": {names[i]: f"{size}*R{i} - {shares[i]}*({effects[i]})" for i in range(count)},
        "variables": bodies(loads | {f"R{i}": each for i, each in enumerate(strengths)}),
        "correlation": [{"between": [f"R{i}", f"R{j}"], "rho": rho} for i, j in combinations(range(count), 2) if rho],
    }
    return Case(body | shape.body, compare)


KINDS: dict[str, Callable[[Generator], Case]] = {
    "series": partial(_case, "series", 2, 10),
    "parallel": partial(_case, "parallel", 2, 5),
    "k of n": partial(_case, "k_of_n", 3, 9),
    "cut sets": partial(_case, "series_of_parallel", 3, 7),
    "k of many": partial(_case, "k_of_n", 15, 60),
    "correlated strengths": partial(_case, None, 3, 6, correlated=True),
}
