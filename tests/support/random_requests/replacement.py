"""Replacement policies, against simulated parts: each cycle is followed from event to event in continuous time."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats

from tests.support.random_requests.cases import Case, Comparison
from tests.support.random_requests.laws import Array, between, decades, one_of

_PARTS = 50_000
_RIVALS = (0.3, 0.6, 0.85, 1.15, 1.6, 3.0)
_MOST_COV = 0.005


class _Parts:
    """Simulated parts, with stratified lives and monitor errors, and the request's costs."""

    def __init__(self, body: dict[str, Any], life: Any) -> None:
        self.body, self.rng, self.force = body, np.random.default_rng(1), math.log1p(body["interest_rate"])
        self.shares = (np.arange(_PARTS) + 0.5) / _PARTS
        self.lives = life.isf(self.shares)
        sigma = math.sqrt(math.log1p(body.get("monitor", {}).get("error_cov", 0) ** 2))
        # Multiples of the golden ratio pair each life with an error more evenly than chance does.
        self.shown = np.exp(sigma * stats.norm.ppf((np.arange(_PARTS) + 0.5) * (math.sqrt(5) - 1) / 2 % 1))

    def span(self, years: Array | float) -> Array:
        return np.asarray(-np.expm1(-self.force * years) / self.force if self.force else years)

    def cycle(self, lives: Array, planned: Array | float, watched: bool = False) -> tuple[Array, Array]:
        """The discounted cost of each part, and the time at which it leaves."""
        costs, end = self.body["costs"], np.minimum(lives, planned)
        cost = np.where(lives <= planned, costs["failure"], costs["replacement"]) * np.exp(-self.force * end)
        return cost + (self.body["monitor"]["cost_per_year"] * self.span(end) if watched else 0), end

    def rate(self, policy: str, setting: float) -> tuple[float, float]:
        """A policy's annual cost, and its coefficient of variation."""
        if policy == "calendar":
            return self._calendar(setting)
        watched = policy == "damage_threshold"
        cost, end = self.cycle(self.lives, self.lives * setting / self.shown if watched else setting, watched)
        return cost.mean() / self.span(end).mean(), 0.0

    def _calendar(self, interval: float) -> tuple[float, float]:
        fails, counts = self.lives.copy(), np.zeros(_PARTS)
        while (failed := np.flatnonzero(fails < interval)).size:
            counts[failed] += np.exp(-self.force * fails[failed])
            fails[failed] += self.rng.choice(self.lives, failed.size)
        planned = self.body.get("calendar_cost", self.body["costs"]["replacement"]) * math.exp(-self.force * interval)
        costs = self.body["costs"]["failure"] * counts + planned
        # The first lives are stratified, so only later failures add noise.
        later = counts - np.where(self.lives < interval, np.exp(-self.force * self.lives), 0)
        error = self.body["costs"]["failure"] * later.std() / math.sqrt(_PARTS)
        return costs.mean() / self.span(interval), error / costs.mean()


def _policies(parts: _Parts, result: Any) -> Iterator[Comparison]:
    plain, _ = parts.rate("age", math.inf)
    yield Comparison("run_to_failure", result.policies["run_to_failure"].cost_per_year, plain)
    for name in ("age", "calendar", *["damage_threshold"] * ("monitor" in parts.body)):
        policy, typical = result.policies[name], 0.7 if name == "damage_threshold" else np.median(parts.lives)
        own, cov = parts.rate(name, policy.optimum) if policy.optimum else (plain, 0.0)
        rivals = [parts.rate(name, factor * (policy.optimum or typical)) for factor in _RIVALS]
        if cov < _MOST_COV:
            yield Comparison(name, policy.cost_per_year, own, cov)
            least = min(own, plain, *(rate for rate, error in rivals if error < _MOST_COV))
            yield Comparison(f"{name} against other settings", own, least, cov)


def _present_part(parts: _Parts, life: Any, result: Any) -> Iterator[Comparison]:
    """The present cost of each action, with the successors' simulated cost from the moment that the part leaves."""
    age, present, best = parts.body["age_years"], result.present_part, result.policies[result.best]
    remaining = life.isf(parts.shares * life.sf(age)) - age
    successors = parts.rate(result.best, best.optimum or math.inf)[0] / parts.force

    def value(planned: Array | float, watched: bool = False) -> float:
        cost, end = parts.cycle(remaining, planned, watched)
        return float((cost + successors * np.exp(-parts.force * end)).mean())

    values = {"replace_now": value(0.0), "run_to_failure": value(math.inf)}
    if "monitor" in parts.body and (threshold := result.policies["damage_threshold"].optimum):
        values["damage_threshold"] = value(np.maximum((age + remaining) * threshold / parts.shown - age, 0), True)
    for name, expected in values.items():
        yield Comparison(name, present.extra_cost[name] + best.cost_per_year / parts.force, expected)
    chosen = value(present.replace_in_years) if present.best == "age" else values[present.best]
    waits = np.quantile(remaining, [0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7])
    yield Comparison("present_cost", present.present_cost, chosen)
    yield Comparison("the action against others", chosen, min(chosen, *values.values(), *map(value, waits)))
    yield Comparison("median_remaining_years", present.median_remaining_years, float(np.median(remaining)))
    if (failing := float((remaining < 1).mean())) > 0.005:
        yield Comparison("annual_pf", present.annual_pf, failing)


def _compare(body: dict[str, Any], life: Any, result: Any) -> Iterator[Comparison]:
    parts = _Parts(body, life)
    yield from _policies(parts, result)
    if "age_years" in body:
        yield from _present_part(parts, life, result)


def _case(lifetime: Callable[[Generator, float], tuple[dict[str, Any], Any]], rng: Generator) -> Case:
    (stated, life), failure = lifetime(rng, decades(rng, 0.3, 40)), decades(rng, 1e4, 1e7)
    body: dict[str, Any] = {
        "lifetime": stated,
        "costs": {"failure": failure, "replacement": failure * decades(rng, 0.02, 0.9)},
        "interest_rate": one_of(rng, [0.0, 0.02, 0.06, 0.15]),
    }
    if rng.random() < 0.4:
        body["calendar_cost"] = body["costs"]["replacement"] * between(rng, 0.4, 1)
    if rng.random() < 0.6:
        yearly = one_of(rng, [0, 0.02, 0.2]) * failure / life.mean()
        body["monitor"] = {"error_cov": decades(rng, 0.03, 1), "cost_per_year": float(yearly)}
    if body["interest_rate"] and rng.random() < 0.8:
        body["age_years"] = float(life.ppf(decades(rng, 0.001, 0.98)))
    return Case(body, partial(_compare, body, life))


def _weibull(rng: Generator, scale: float, least: float = 1.2, most: float = 12) -> tuple[dict[str, Any], Any]:
    shape = decades(rng, least, most)
    return {"distribution": "weibull", "shape": shape, "scale": scale}, stats.weibull_min(shape, scale=scale)


def _exponential(_: Generator, scale: float) -> tuple[dict[str, Any], Any]:
    return {"distribution": "exponential", "mean": scale}, stats.expon(scale=scale)


def _lognormal(rng: Generator, scale: float) -> tuple[dict[str, Any], Any]:
    sigma = decades(rng, 0.02, 1.3)
    return {"distribution": "lognormal", "mu": math.log(scale), "sigma": sigma}, stats.lognorm(sigma, scale=scale)


def _uniform(rng: Generator, scale: float) -> tuple[dict[str, Any], Any]:
    lower = scale * between(rng, 0, 0.9)
    return {"distribution": "uniform", "lower": lower, "upper": scale}, stats.uniform(lower, scale - lower)


def _failure_free_period(rng: Generator, scale: float) -> tuple[dict[str, Any], Any]:
    shape, location = decades(rng, 0.7, 3), scale * decades(rng, 0.1, 2)
    stated = {"distribution": "weibull", "shape": shape, "scale": scale, "location": location}
    return stated, stats.weibull_min(shape, location, scale)


KINDS: dict[str, Callable[[Generator], Case]] = {
    name: partial(_case, lifetime)
    for name, lifetime in {
        "wear_out": _weibull,
        "constant_hazard": _exponential,
        "lognormal": _lognormal,
        "falling_hazard": partial(_weibull, least=0.5, most=1),
        "uniform": _uniform,
        "failure_free_period": _failure_free_period,
    }.items()
}
