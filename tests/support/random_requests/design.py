"""Requests for `structural/design`. Given the other variables, pf is a tail of the variable S."""

from collections.abc import Callable, Iterator
from functools import partial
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
    model_error,
    points,
    strength,
    tuned,
)

_Problem = tuple[str, dict[str, Law], Law, Callable[[dict[str, Array], float], Array]]


def _plain(rng: Generator) -> _Problem:
    s, laws = load(rng), {"R": strength(rng), "X": model_error(rng), "G": law(rng, "normal", 20.0, 0.05, 0.1)}
    return "z*R - G - X*S", laws, s, lambda x, z: s.above((z * x["R"] - x["G"]) / x["X"])


def _product(rng: Generator) -> _Problem:
    s, laws = law(rng, "lognormal", 0.5, 0.05, 0.2), {name: law(rng, "weibull uniform", 1, 0.1, 0.2) for name in "ABC"}
    return "z*A*B*C - S", laws, s, lambda x, z: s.above(z * x["A"] * x["B"] * x["C"])


def _two_modes(rng: Generator) -> _Problem:
    s, laws = load(rng), {"R": strength(rng), "B": strength(rng, between(rng, 80, 120))}
    return "min(z*R, z^3*B) - S", laws, s, lambda x, z: s.above(np.minimum(z * x["R"], z**3 * x["B"]))


def _two_sided(rng: Generator) -> _Problem:
    s = Law("normal", between(rng, 0, 3), 25.0)
    return "z*R - abs(S)", {"R": strength(rng)}, s, lambda x, z: s.above(z * x["R"]) + s.below(-z * x["R"])


def _biaxial(rng: Generator) -> _Problem:
    s, laws = strength(rng), {name: Law("normal", between(rng, 2, 25), between(rng, 15, 22)) for name in "MN"}
    return "z*S - sqrt(M^2 + N^2)", laws, s, lambda x, z: s.below(np.hypot(x["M"], x["N"]) / z)


def _case(maker: Callable[[Generator], _Problem], rng: Generator) -> Case:
    text, laws, s, chance = maker(rng)
    rough = points(len(laws), ROUGH)
    some = rough.values(laws)
    low, high = (
        tuned(lambda z: rough.mean(chance(some, z)).value, wanted)
        for wanted in (decades(rng, 1e-2, 0.3), decades(rng, 1e-7, 1e-4))
    )
    values = np.linspace(low, high, rng.integers(3, 16)).round(3).tolist()
    chosen = {"choose": {"z": {"lower": low / 2, "upper": 2 * high}}, "target": between(rng, 3.1, 4.2)}
    task = chosen if rng.random() < 0.5 else {"constants": {"z": values[len(values) // 2]}}

    def compare(result: Any) -> Iterator[Comparison]:
        where = points(len(laws), FINE + 1)
        x, final = where.values(laws), result.chosen.get("z", values[len(values) // 2])
        yield from pairs("form.pf", result.form.pf, where.mean(chance(x, final)))
        yield from pairs("pf", result.pf, where.mean(chance(x, final)))
        yield from pairs("sweep.pf", result.sweep.pf, where.mean(np.array([chance(x, z) for z in values])), values)

    body = {"limit_state": text, "variables": bodies(laws | {"S": s}), "sweep": {"constant": "z", "values": values}}
    return Case(body | task, compare)


KINDS: dict[str, Callable[[Generator], Case]] = {
    "plain": partial(_case, _plain),
    "product": partial(_case, _product),
    "two modes": partial(_case, _two_modes),
    "two-sided": partial(_case, _two_sided),
    "biaxial": partial(_case, _biaxial),
}
