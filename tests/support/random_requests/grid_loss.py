"""Requests for `structural/grid-loss`. Given the strengths, the wind and the position, pf is a tail of the load X."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator

from tests.support.random_requests.cases import Case, Comparison, pairs
from tests.support.random_requests.laws import (
    ROUGH,
    Array,
    Estimate,
    Law,
    between,
    bodies,
    decades,
    law,
    one_of,
    points,
    strength,
    tuned,
)


def _winds(wind: Law, edges: list[float]) -> tuple[Array, Array]:
    """Gauss-Legendre speeds and their probabilities, a row for each bin."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    inner = wind.to_normal(np.array(edges)).tolist()
    ends = np.array([*pairwise([-4.0, *inner, max(inner[-1] + 2, 6.5)])])
    half = np.diff(ends) / 2
    z = ends[:, :1] + half * (nodes + 1)
    return wind.at(z), half * weights * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)


def _case(
    rng: Generator, positions: str = "default", modes: int = 1, often: bool = False, declared: bool = False
) -> Case:
    wind = law(rng, "weibull", between(rng, 7, 10), 0.45, 0.56)
    edges = one_of(rng, [[15.0, 25.0], [15.0, 25.0], [12.0], [8.0, 14.0, 20.0]])
    base, drag = between(rng, 6, 12), between(rng, 0.004, 0.022)
    swing, phase = between(rng, 2, 0.8 * base) * (positions != "unused"), between(rng, 0, 6)
    phases = [round(phase + 2 * math.pi * i / modes, 3) for i in range(modes)]
    strengths = dict.fromkeys([f"R{i}" for i in range(modes)], strength(rng, 30.0))
    gust = law(rng, "gumbel gumbel lognormal", 1.0, 0.06, 0.2)
    rate = decades(rng, 20, 300) if often else decades(rng, 0.3, 10)
    body: dict[str, Any] = {"wind_speed": wind.body, "wind_edges_m_s": edges, "rate_per_year": rate}
    degrees = np.arange(24) * 15.0 if swing else np.zeros(1)
    if positions == "even":
        count = one_of(rng, [2, 3, 4, 6, 12])
        body["positions_deg"] = ((np.arange(count) + one_of(rng, [0, 0.5])) * 360 / count).tolist()
        if count == 2:  # two positions are exact unless they are given a width
            body["position_width_deg"] = 180
    if positions == "parked":
        degrees = np.array([0.0, between(rng, 20, 70), between(rng, 80, 150)])
        body |= {"positions_deg": degrees.tolist(), "position_width_deg": 0}
    if declared:
        body["lasting"] = one_of(rng, [[], [*strengths], [*strengths, "X"]])
    added = [0.0]
    if rng.random() < 0.3:
        added = [between(rng, 0.05, 3) for _ in range(4)]
        body["converter"] = {"year": [1, 5, 10, 20], "failure_rate": added}
    speeds, chances = _winds(wind, edges)
    turns = np.radians(degrees)
    effects = np.array([base + drag * speeds[..., None] ** 2 + swing * np.sin(turns + p) for p in phases])
    weights = np.repeat(chances.ravel(), turns.size) / turns.size

    def per_loss(z: float, fineness: int) -> Array:
        x = points(modes, fineness).values(strengths).values()
        least = np.minimum.reduce([z * r[:, None] / effect.ravel() for r, effect in zip(x, effects, strict=True)])
        return np.asarray(gust.above(least) @ weights)

    z = tuned(lambda z: points(modes, ROUGH - 1).mean(per_loss(z, ROUGH - 1)).value, decades(rng, 1e-5, 3e-3) / rate)

    def annual(given: Array, rates: Array) -> Estimate:
        where = points(modes, 12)
        if body.get("lasting") == []:
            mean = where.mean(given)
            return Estimate(-np.expm1(-rates * mean.value), np.full(rates.size, mean.cov))
        if "X" in body.get("lasting", ()):  # only the wind and the position are new, and their tail is one of R/X
            where, speed = points(modes + 1, 14), np.inf
            x = where.values(strengths | {"X": gust})
            for name, p in zip(strengths, phases, strict=True):
                room = z * (x[name] / np.maximum(x["X"], 1e-9))[:, None] - base - swing * np.sin(turns + p)
                speed = np.minimum(speed, np.sqrt(np.maximum(room, 0) / drag))
            given = wind.above(speed).mean(axis=1)
        return where.mean(-np.expm1(-rates[:, None] * given))

    def compare(result: Any) -> Iterator[Comparison]:
        given = per_loss(z, 12)
        years = annual(given, rate + np.array(added))
        worst = years.value.argmax()
        yield from pairs("pf_per_loss", result.pf_per_loss, points(modes, 12).mean(given))
        yield from pairs("annual_pf", result.annual_pf, Estimate(years.value[worst], years.cov[worst]))
        if "converter" in body:
            yield from pairs("by_year.annual_pf", result.by_year.annual_pf, years, body["converter"]["year"])
        bins, line = result.bins, points(1, ROUGH)
        resistance = z * strengths["R0"].at(line.z[0])
        for row, mode in enumerate(bins.mode):
            k, middle = [0.0, *edges].index(bins.wind_from_m_s[row]), bins.position_deg[row]
            width = 0.0 if positions == "parked" else 360 / len(body.get("positions_deg", [0]))
            angles = np.radians(middle + width * (np.arange(16) - 7.5) / 16) + phases[int(mode[1:])]
            effect = base + drag * speeds[k, :, None] ** 2 + swing * np.sin(angles)
            tails = chances[k] @ gust.above(resistance / effect[..., None]).mean(axis=1) / chances[k].sum()
            label = f"{mode}, from {bins.wind_from_m_s[row]:g} m/s, {middle:g}°"
            yield from pairs("bins.conditional_pf", bins.conditional_pf[row], line.mean(tails), [label])

    turning = [f" + {swing}*sin(position + {p})" if swing else "" for p in phases]
    states = {f"b{i}": f"{z}*R{i} - X*({base} + {drag}*wind_speed^2{turning[i]})" for i in range(modes)}
    return Case(body | {"limit_states": states, "variables": bodies(strengths | {"X": gust})}, compare)


KINDS: dict[str, Callable[[Generator], Case]] = {
    "default positions": _case,
    "even positions": partial(_case, positions="even"),
    "parked positions": partial(_case, positions="parked"),
    "three modes": partial(_case, positions="unused", modes=3),
    "three blades": partial(_case, positions="even", modes=3),
    "frequent losses": partial(_case, positions="unused", often=True),
    "lasting declared": partial(_case, often=True, declared=True),
}
