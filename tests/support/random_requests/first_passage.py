"""Requests for `structural/time-variant` with processes.

A slow process is simulated path by path. A fast one is integrated by Rice's formula, given everything else: it
crosses only levels so high that its crossings are a Poisson process.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from tests.support.random_requests.cases import Case, Comparison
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
from tests.support.random_requests.timelines import Period, instants, period, timeline

_PATHS = 24_000
_Solution = tuple[Points, Array, Array]


def _paths(rng: Generator, grid: Array, correlation_time: float) -> Array:
    """Simulate a standard Gaussian process at these times, a path in each column."""
    variances, shapes = np.linalg.eigh(np.exp(-(((grid[:, None] - grid) / correlation_time) ** 2)))
    kept = variances > 1e-8
    return np.asarray(shapes[:, kept] * np.sqrt(variances[kept]) @ rng.standard_normal((int(kept.sum()), _PATHS)))


def _rice(span: Period, grid: Array, rate: float, levels: Array, sides: int = 1) -> tuple[Array, Array]:
    """The probabilities of having exceeded, and of exceeding, a standard normal level; `rate` is that at level 0."""
    rates = sides * rate * np.exp(-(levels.clip(0, 30) ** 2) / 2)
    crossings = np.vstack([np.zeros(rates.shape[1]), (rates[1:] + rates[:-1]) / 2 * np.diff(grid)[:, None]]).cumsum(0)
    now = (sides * special.ndtr(-levels[grid.searchsorted(span.times)])).clip(max=1)
    return now[0] - (1 - now[0]) * np.expm1(-crossings[grid.searchsorted(span.marks)]), now


def _case(span: Period, body: dict[str, Any], solve: Callable[[float, bool], _Solution], wanted: float) -> Case:
    def at_horizon(z: float) -> Array:
        where, failed, _ = solve(z, False)
        return where.mean(failed[-1]).value

    z = tuned(at_horizon, wanted)

    def compare(result: Any) -> Iterator[Comparison]:
        where, failed, now = solve(z, True)
        yield from timeline(result, span, where, failed)
        yield from instants(result, span, where, now)

    return Case(body | span.body | {"constants": {"z": z}}, compare)


def _fast(rng: Generator, seasonal: bool = False, two_sided: bool = False) -> Case:
    span, rate = period(rng, longest=50 if seasonal else 30), decades(rng, 300, 1e7)
    loss, swing = one_of(rng, [0, between(rng, 0.001, 0.006)]), between(rng, 0.1, 0.3) * seasonal
    process = Law("normal", 0.0, between(rng, 10, 20)) if two_sided else load(rng, 30.0)
    laws = {"R": law(rng, "lognormal weibull", 100.0, 0.05, 0.18)} | ({} if seasonal else {"X": model_error(rng)})
    grid = span.grid(32 if seasonal else 2)
    shares = (1 - loss * grid[:, None]) / (1 + swing * np.sin(2 * np.pi * grid[:, None]))

    def solve(z: float, fine: bool) -> _Solution:
        where = points(len(laws), FINE if fine else ROUGH)
        x = where.values(laws)
        levels = process.to_normal(z * shares * x["R"] / x.get("X", 1.0))
        return where, *_rice(span, grid, rate, levels, 1 + two_sided)

    effect = ("abs(S)" if two_sided else "S") + (f"*(1 + {swing}*sin(2*pi*t))" if seasonal else "*X")
    speed = one_of(rng, [{"zero_crossing_rate": rate}, {"correlation_time": math.sqrt(2) / (2 * math.pi * rate)}])
    body = {
        "limit_state": f"z*R*(1 - {loss}*t) - {effect}",
        "variables": bodies(laws | {"S": process}),
        "processes": {"S": speed},
    }
    return _case(span, body, solve, decades(rng, 1e-5, 3e-2))


def _slow(rng: Generator, count: int = 1, two_sided: bool = False) -> Case:
    span, resistance, loss = period(rng, longest=20), strength(rng), one_of(rng, [0, between(rng, 0.002, 0.012)])
    laws = {f"S{i}": Law("normal", 5.0, between(rng, 15, 25)) if two_sided else load(rng) for i in range(count)}
    times = {name: decades(rng, 0.5, 8) for name in laws}
    grid = span.grid(math.ceil(8 / min(times.values())))
    total = np.sum([each.at(_paths(rng, grid, times[name])) for name, each in laws.items()], axis=0)
    needed = (np.abs(total) if two_sided else total) / (1 - loss * grid[:, None])
    highest, now = np.maximum.accumulate(needed)[grid.searchsorted(span.marks)], needed[grid.searchsorted(span.times)]

    def solve(z: float, fine: bool) -> _Solution:
        rows = slice(None) if fine else slice(-1, None)
        return Points(total, np.ones(_PATHS)), resistance.below(highest[rows] / z), resistance.below(now[rows] / z)

    body = {
        "limit_state": f"z*R*(1 - {loss}*t) - {'abs' * two_sided}({' + '.join(laws)})",
        "variables": bodies({"R": resistance} | laws),
        "processes": {name: {"correlation_time": time} for name, time in times.items()},
    }
    return _case(span, body, solve, decades(rng, 1e-2, 1.5e-1))


_MIXES: dict[str, tuple[Callable[[Array, Array], Array], int]] = {
    "A + B": (lambda room, a: room - a, 1),
    "A + abs(B)": (lambda room, a: room - a, 2),
    "A*(1 + B/40)": (lambda room, a: 40 * (room / np.maximum(a, 1e-9) - 1), 1),
    "A*abs(B)/10": (lambda room, a: 10 * room / np.maximum(a, 1e-9), 2),
    "hypot(A, 3*B)": (lambda room, a: np.sqrt(np.maximum(room**2 - a**2, 0)) / 3, 2),
}
"""For each load effect, the value of B that fails a part given A, and whether -B does too."""


def _two_scales(rng: Generator) -> Case:
    effect = one_of(rng, list(_MIXES))
    fatal, sides = _MIXES[effect]
    span, time, rate = period(rng, longest=16), decades(rng, 0.5, 4), decades(rng, 1e3, 1e6)
    laws = {"R": strength(rng), "A": load(rng, 40.0), "B": Law("normal", 0.0, between(rng, 3, 10))}
    grid = span.grid(math.ceil(12 / time))
    slow, resistance = laws["A"].at(_paths(rng, grid, time)), laws["R"].at(rng.standard_normal(_PATHS))

    def solve(z: float, fine: bool) -> _Solution:
        count = _PATHS if fine else 600
        levels = fatal(z * resistance[:count], slow[:, :count]) / laws["B"].std
        return Points(levels, np.ones(count)), *_rice(span, grid, rate, levels, sides)

    processes = {"A": {"correlation_time": time}, "B": {"zero_crossing_rate": rate}}
    body = {"limit_state": f"z*R - ({effect})", "variables": bodies(laws), "processes": processes}
    return _case(span, body, solve, decades(rng, 3e-2, 1.5e-1))


KINDS: dict[str, Callable[[Generator], Case]] = {
    "fast": _fast,
    "fast, two-sided": partial(_fast, two_sided=True),
    "fast, seasons": partial(_fast, seasonal=True),
    "slow": _slow,
    "slow, two-sided": partial(_slow, two_sided=True),
    "two slow": partial(_slow, count=2),
    "two time scales": _two_scales,
}
