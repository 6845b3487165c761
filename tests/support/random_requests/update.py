"""Requests for `structural/update`. The events weigh the points; a variable S that they do not see is integrated."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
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
    Points,
    between,
    bodies,
    decades,
    law,
    load,
    model_error,
    one_of,
    points,
    strength,
    tuned,
)

Values = dict[str, Array]
_Event = tuple[dict[str, Any], Callable[[Values], Array]]


@dataclass(frozen=True)
class _Problem:
    limit_state: str
    laws: dict[str, Law]
    unseen: Law
    chance: Callable[[Values, float], Array]
    """The probability of failure, given `laws` and the constant z."""
    events: list[_Event]
    solved: Callable[[Values], Values] = field(default=lambda x: {})
    """The values that exact measurements leave no choice in."""


def _measured(rng: Generator, name: str, prior: Law) -> _Event:
    error = float(f"{prior.std * rng.uniform(0.15, 0.8):.2g}")
    value = float(f"{prior.at(rng.uniform(-2, 2)):.4g}")
    body = {"kind": "measured", "quantity": name, "value": value, "error_std": error}
    return body, lambda x: np.exp(-(((x[name] - value) / error) ** 2) / 2)


def _tested(rng: Generator, name: str, prior: Law) -> _Event:
    survived = rng.random() < 0.8
    proof = float(f"{prior.at(rng.uniform(-2.2, 0.3)):.4g}")
    body = {"kind": "survived" if survived else "failed", "limit_state": f"{name} - {proof}"}
    return body, lambda x: (x[name] > proof) == survived


def _some(rng: Generator, laws: dict[str, Law]) -> list[_Event]:
    names = rng.permutation([*laws])[: rng.integers(1, min(len(laws), 3) + 1)].tolist()
    return [one_of(rng, [_measured, _tested])(rng, name, laws[name]) for name in names]


def _plain(rng: Generator) -> _Problem:
    laws, s = {"R": strength(rng), "X": model_error(rng)}, load(rng)
    return _Problem("z*R - X*S", laws, s, lambda x, z: s.above(z * x["R"] / x["X"]), _some(rng, laws))


def _legs(which: str, rng: Generator) -> _Problem:
    laws, s = dict.fromkeys([f"R{i}" for i in range(rng.integers(2, 5))], strength(rng)), load(rng)

    def chance(x: Values, z: float) -> Array:
        return s.above(z * (np.min if which == "min" else np.max)([x[name] for name in laws], axis=0))

    return _Problem(f"z*{which}({', '.join(laws)}) - S", laws, s, chance, _some(rng, laws))


def _largest_load(rng: Generator) -> _Problem:
    laws, s = {f"L{i}": load(rng) for i in range(rng.integers(2, 4))}, strength(rng)

    def chance(x: Values, z: float) -> Array:
        return s.below(np.max([x[name] for name in laws], axis=0) / z)

    events = [_measured(rng, "L0", laws["L0"])]
    return _Problem(f"z*S - max({', '.join(laws)})", laws, s, chance, events)


def _two_sided(rng: Generator) -> _Problem:
    laws, s = {"R": law(rng, "lognormal weibull", 100.0, 0.08, 0.2)}, Law("normal", one_of(rng, [0.0, 2.0]), 25.0)
    text = one_of(rng, ["z*R - abs(S)", "(z*R)^2 - S^2"])
    events = [_measured(rng, "R", laws["R"])]
    return _Problem(text, laws, s, lambda x, z: s.above(z * x["R"]) + s.below(-z * x["R"]), events)


def _magnitude_measured(rng: Generator) -> _Problem:
    laws, s = {"M": Law("normal", between(rng, 0, 4), 10.0), "L": load(rng)}, strength(rng)
    value, error = between(rng, 6, 22), between(rng, 1, 4)
    body = {"kind": "measured", "quantity": "abs(M)", "value": value, "error_std": error}
    event: _Event = body, lambda x: np.exp(-(((np.abs(x["M"]) - value) / error) ** 2) / 2)
    return _Problem("z*S - L + M", laws, s, lambda x, z: s.below((x["L"] - x["M"]) / z), [event])


def _inspected(rng: Generator) -> _Problem:
    laws = {"A": law(rng, "lognormal weibull", 0.5, 0.3, 0.8), "K": law(rng, "lognormal", 0.08, 0.15, 0.3)}
    s, smallest = law(rng, "lognormal normal", 10.0, 0.08, 0.15), between(rng, 0.5, 3)
    pod = one_of(rng, [Law("exponential", smallest, smallest), law(rng, "lognormal", smallest, 0.3, 0.6)])

    def inspection(year: int, found: bool) -> _Event:
        body = {"kind": "detected" if found else "not_detected", "size": f"A*exp(K*{year})", "pod": pod.body}
        return body, lambda x: (pod.below if found else pod.above)(x["A"] * np.exp(x["K"] * year))

    years = sorted({int(rng.integers(3, 17)) for _ in range(rng.integers(1, 5))})
    events = [inspection(year, year == years[-1] and rng.random() < 0.3) for year in years]
    return _Problem("z*S - A*exp(K*20)", laws, s, lambda x, z: s.below(x["A"] * np.exp(x["K"] * 20) / z), events)


def _exact(rng: Generator) -> _Problem:
    laws, s = {"R": strength(rng), "X": model_error(rng), "Y": model_error(rng)}, load(rng)
    value, through = float(f"{laws['R'].at(rng.uniform(-1.5, 1.5)):.4g}"), rng.random() < 0.6

    def density(x: Values) -> Array:
        factor = x["X"] if through else np.ones_like(x["X"])
        return laws["R"].below((value + 0.01) / factor) - laws["R"].below((value - 0.01) / factor)

    return _Problem(
        "z*R - Y*S/X^2",
        laws,
        s,
        lambda x, z: s.above(z * x["R"] * x["X"] ** 2 / x["Y"]),
        [({"kind": "measured", "quantity": "R*X" if through else "R", "value": value, "error_std": 0}, density)],
        lambda x: {"R": value / x["X"] ** through},
    )


def _moments(result: Any, name: str, mean: float, std: float) -> Iterator[Comparison]:
    """A mean that is 0.4 standard deviations off counts as 1.5 times off."""
    if std > 1e-6 * abs(mean):
        found, spread = (
            math.nan if x[name] is None else x[name] for x in (result.posterior_mean, result.posterior_std)
        )
        yield Comparison(f"exp(error of posterior_mean[{name}] / std)", math.exp(min((found - mean) / std, 50)), 1.0)
        yield Comparison(f"posterior_std[{name}]", spread, std)


def _case(maker: Callable[[Generator], _Problem], rng: Generator) -> Case:
    problem = maker(rng)

    def posterior(prior: Points) -> tuple[Points, Values]:
        x = prior.values(problem.laws)
        return prior.given(np.prod([chance(x) for _, chance in problem.events], axis=0)), x | problem.solved(x)

    rough, some = posterior(points(len(problem.laws), ROUGH + 3))
    z = tuned(lambda z: rough.mean(problem.chance(some, z)).value, decades(rng, 1e-6, 1e-2))

    def compare(result: Any) -> Iterator[Comparison]:
        prior = points(len(problem.laws), FINE + 2)
        where, x = posterior(prior)
        yield from pairs("prior_pf", result.prior_pf, prior.mean(problem.chance(prior.values(problem.laws), z)))
        yield from pairs("pf", result.pf, where.mean(problem.chance(x, z)))
        yield from _moments(result, "S", problem.unseen.mean, problem.unseen.std)
        for name, values in x.items():
            mean = float(where.mean(values).value)
            yield from _moments(result, name, mean, math.sqrt(where.mean((values - mean) ** 2).value))

    body = {
        "limit_state": problem.limit_state,
        "constants": {"z": z},
        "variables": bodies(problem.laws | {"S": problem.unseen}),
        "events": [event for event, _ in problem.events],
    }
    return Case(body, compare)


KINDS: dict[str, Callable[[Generator], Case]] = {
    "plain": partial(_case, _plain),
    "weakest leg": partial(_case, partial(_legs, "min")),
    "strongest leg": partial(_case, partial(_legs, "max")),
    "largest load": partial(_case, _largest_load),
    "two-sided": partial(_case, _two_sided),
    "magnitude measured": partial(_case, _magnitude_measured),
    "inspected": partial(_case, _inspected),
    "exact measurement": partial(_case, _exact),
}
