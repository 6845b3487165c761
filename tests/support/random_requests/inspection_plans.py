"""Inspection plans, against a simulation of each event in continuous time, with each part's life in closed form."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from tests.support.random_requests.cases import Case, Comparison
from tests.support.random_requests.laws import Array, Law, between, bodies, decades, law, one_of

LIVES = 40_000
_MOST_COV = 0.02
"""A value is compared if the errors of the two simulations together are below this."""


@dataclass(frozen=True)
class Wear:
    """A damage model. Its functions take a row for each of `laws`, and `damage` holds only before failure."""

    expression: str
    laws: dict[str, Law]
    limit: float
    life: Callable[[Array], Array]
    damage: Callable[[Array, Array], Array]

    def draw(self, rng: Generator, count: int) -> Array:
        return np.array([each.at(rng.standard_normal(count)) for each in self.laws.values()])


def simulate(body: dict[str, Any], wear: Wear, years: Sequence[int], method: str, threshold: float) -> dict[str, Array]:
    """Each life's discounted costs, and its failures by year. Every part is a fresh draw."""
    rng, horizon = np.random.default_rng(1), body["years"]
    parts, born, serving = wear.draw(rng, LIVES), np.zeros(LIVES), np.ones(LIVES, dtype=bool)
    fails, failures = wear.life(parts), np.zeros((horizon, LIVES), dtype=np.int16)
    inspecting, repairing = np.zeros((2, LIVES))
    discount = (1 + body["interest_rate"]) ** -np.arange(horizon + 1.0)

    def renew(which: Array, when: Array | int) -> None:
        parts[:, which], born[which] = wear.draw(rng, which.size), when
        fails[which] = when + wear.life(parts[:, which])

    for year in (*years, horizon):
        while (failed := np.flatnonzero(serving & (fails < year))).size:
            failures[fails[failed].astype(int), failed] += 1
            if body["after_failure"] == "renew":
                renew(failed, fails[failed])
            else:
                serving[failed] = False
        if year < horizon:
            own, seen = body["methods"][method], np.flatnonzero(serving)
            size = wear.damage(parts[:, seen], year - born[seen])
            found = rng.random(seen.size) < -np.expm1(-size / own["pod"]["mean"])
            reported = size * rng.lognormal(0, math.sqrt(math.log1p(own["sizing_cov"] ** 2)), seen.size)
            repaired = seen[found & (reported >= threshold)]
            inspecting[seen] += own["cost"] * discount[year]
            repairing[repaired] += body["repair_cost"] * discount[year]
            renew(repaired, year)
    failing = body["failure_cost"] * (discount[1:] @ failures)
    costs = {"inspection_cost": inspecting, "repair_cost": repairing, "failure_cost": failing}
    return costs | {"cost": inspecting + repairing + failing, "failures": failures}


def _mean(name: str, reported: float, values: Array) -> Iterator[Comparison]:
    if (mean := values.mean() if values.size else 0.0) > 0:
        cov = math.sqrt(2 * (values.var() / mean**2 + 1 / values.size) / values.size)
        if cov < _MOST_COV and values.size > 1000:
            yield Comparison(name, reported, float(mean), cov)


def _compare(body: dict[str, Any], wear: Wear, rivals: list[tuple[Any, ...]], result: Any) -> Iterator[Comparison]:
    totals = []
    for name, plan in (("best", result.best), ("last", result.runners_up[-1]), ("none", result.without_inspection)):
        lives = simulate(body, wear, plan.years, plan.method, plan.repair_threshold)
        totals.append(lives["cost"])
        for field in ("cost", "inspection_cost", "repair_cost", "failure_cost"):
            yield from _mean(f"{name}.{field}", getattr(plan, field), lives[field])
        if (spread := (lives["cost"] - lives["cost"].mean()) ** 2).any():
            yield from _mean(f"{name}.variance", LIVES * plan.cost_std_error**2, spread)
        serving = np.ones(LIVES, dtype=bool)
        for year, failures in enumerate(lives["failures"]):
            yield from _mean(f"{name}.annual_pf[{year}]", plan.annual_pf[year], failures[serving] > 0)
            yield from _mean(f"{name}.annual_failures[{year}]", plan.annual_failures[year], failures[serving])
            serving &= (failures == 0) | (body["after_failure"] == "renew")
    totals += [simulate(body, wear, *rival)["cost"] for rival in rivals]
    yield from _mean("the chosen plan against its rivals", totals[0].mean(), min(totals, key=np.mean))


def _case(rng: Generator, years: int, wear: Wear) -> Case:
    methods = {
        name: {
            "cost": decades(rng, 300, 10_000),
            "pod": {"distribution": "exponential", "mean": wear.limit * decades(rng, 0.02, 0.4)},
            "sizing_cov": one_of(rng, [0.0, 0.1, 0.4]),
        }
        for name in ("visual", "ultrasonic")[: int(rng.integers(1, 3))]
    }
    thresholds = sorted({wear.limit * between(rng, 0.02, 0.6) for _ in range(int(rng.integers(1, 3)))})
    body: dict[str, Any] = {
        "damage": wear.expression,
        "variables": bodies(wear.laws),
        "failure_damage": wear.limit,
        "years": years,
        "methods": methods,
        "repair_thresholds": thresholds,
        "repair_cost": decades(rng, 1e4, 1e5),
        "failure_cost": decades(rng, 2e5, 2e6),
        "after_failure": one_of(rng, ["renew", "renew", "end"]),
        "interest_rate": one_of(rng, [0.0, 0.03, 0.08]),
        "lives": LIVES,
        "seed": int(rng.integers(1000)),
    }
    if rng.random() < 0.25:
        body["max_inspections"] = years - 1
        schedules = [list(range(gap, years, gap)) for gap in (1, 2, 4)]
    else:
        sizes = rng.integers(1, min(years, 9), size=3).tolist()
        body["schedules"] = schedules = [sorted((1 + rng.permutation(years - 1)[:size]).tolist()) for size in sizes]
    rivals = [(schedule, one_of(rng, list(methods)), one_of(rng, thresholds)) for schedule in schedules]
    return Case(body, lambda result: _compare(body, wear, rivals, result))


def _life(rng: Generator, years: int, least: float = 0.3, most: float = 1.5) -> Law:
    return law(rng, "lognormal weibull", decades(rng, least * years, most * years), 0.15, 0.7)


def _power_law(rng: Generator, years: int, life: Law) -> Case:
    power = one_of(rng, [0.5, 1, 2, 3.5])
    wear = Wear(f"(t / life)^{power}", {"life": life}, 1.0, lambda x: x[0].copy(), lambda x, t: (t / x[0]) ** power)
    return _case(rng, years, wear)


def power_law(rng: Generator) -> Case:
    years = int(rng.integers(5, 41))
    return _power_law(rng, years, _life(rng, years))


def short_lives(rng: Generator) -> Case:
    return _power_law(rng, int(rng.integers(5, 11)), _life(rng, 1, 0.2, 2))


def paris_crack(rng: Generator) -> Case:
    """Beyond its pole, the closed form falls again for m = 3, is negative for m = 4, and is otherwise undefined."""
    years, half, limit = int(rng.integers(8, 31)), one_of(rng, [3, 3.5, 4, 6]) / 2 - 1, decades(rng, 10, 200)
    laws = {
        "a0": law(rng, "lognormal", 0.5, 0.2, 0.6),
        "c": law(rng, "lognormal", decades(rng, 1, 3) / years, 0.2, 0.7),
    }
    wear = Wear(
        f"a0 * (1 - c * a0^{half} * t)^({-1 / half!r})",
        laws,
        limit,
        lambda x: np.maximum(x[0] ** -half - limit**-half, 0) / x[1],
        lambda x, t: (x[0] ** -half - x[1] * t) ** (-1 / half),
    )
    return _case(rng, years, wear)


def runaway(rng: Generator) -> Case:
    """The damage reaches its limit at or just before the age at which its formula ends."""
    years = int(rng.integers(8, 31))
    expression, limit, share, damage = one_of(
        rng,
        [
            ("-log(1 - t / life)", 6.0, -math.expm1(-6), lambda x, t: -np.log1p(-t / x[0])),
            ("1 - (1 - t / life)^0.3", 1.0, 1.0, lambda x, t: 1 - (1 - t / x[0]) ** 0.3),
            ("tan(pi / 2 * t / life)", 20.0, math.atan(20) * 2 / math.pi, lambda x, t: np.tan(np.pi / 2 * t / x[0])),
        ],
    )
    return _case(rng, years, Wear(expression, {"life": _life(rng, years)}, limit, lambda x: share * x[0], damage))


def late_start(rng: Generator) -> Case:
    years = int(rng.integers(8, 31))
    wear = Wear(
        "where(t > start, ((t - start) / growth)^1.5, 0)",
        {"start": _life(rng, years, 0.2, 1), "growth": _life(rng, 1, 0.5, 8)},
        1.0,
        lambda x: x[0] + x[1],
        lambda x, t: (np.maximum(t - x[0], 0) / x[1]) ** 1.5,
    )
    return _case(rng, years, wear)


def seasons(rng: Generator) -> Case:
    """The damage peaks between the ends of the years. The life is read off its highest value so far."""
    years, swing, waves = int(rng.integers(8, 26)), between(rng, 0.5, 4), one_of(rng, [1, 1, 3])
    ages = np.linspace(0, years, 2000 * years)

    def shape(t: Array) -> Array:
        return np.asarray(t + swing * np.sin(waves * np.pi * t) ** 2)

    highest = np.maximum.accumulate(shape(ages))
    wear = Wear(
        f"(t + {swing} * sin({waves} * pi * t)^2) / life",
        {"life": _life(rng, years, 0.5)},
        1.0,
        lambda x: np.append(ages, np.inf)[highest.searchsorted(x[0])],
        lambda x, t: shape(t) / x[0],
    )
    return _case(rng, years, wear)


KINDS: dict[str, Callable[[Generator], Case]] = {
    each.__name__: each for each in (power_law, paris_crack, short_lives, runaway, late_start, seasons)
}
