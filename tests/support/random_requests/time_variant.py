"""Requests for `structural/time-variant` without processes.

Each fails when a variable S exceeds a capacity that changes with time. Given the capacity, pf is a tail of S.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from tests.support.random_requests.cases import Case, Comparison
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
    one_of,
    points,
    strength,
    tuned,
)
from tests.support.random_requests.structures import structure
from tests.support.random_requests.timelines import Period, instants, period, timeline

Values = dict[str, Array]
_ODD_STEPS = (0.1, 0.25, 0.4, 0.7, 1.5, 2.0, 5.0)


@dataclass(frozen=True)
class _Part:
    """A part that fails when S reaches the constant z times its capacity."""

    body: dict[str, Any]
    laws: dict[str, Law]
    load: Law
    capacity: Callable[[Values, Array], Array]
    per_year: int = 1
    """How often in a year to look for the least capacity."""
    events: list[dict[str, Any]] = field(default_factory=list)
    likelihood: Callable[[Values], Array] | None = None
    life: Law | None = None
    """The distribution of K in a second mode, which fails when t reaches D K."""


_Maker = Callable[[Generator, Period], _Part]


def _corrosion(rng: Generator, span: Period) -> _Part:
    power = one_of(rng, [0.5, 1, 1, 2])
    rate = float(f"{between(rng, 0.08, 0.3) / span.horizon**power:.3g}")
    return _Part(
        {"limit_state": f"z*R*exp(-{rate}*A*t^{power}) - X*S"},
        {"R": strength(rng), "A": law(rng, "lognormal weibull uniform", 1.0, 0.2, 0.5), "X": model_error(rng)},
        load(rng),
        lambda x, t: x["R"] * np.exp(-rate * x["A"] * t**power) / x["X"],
    )


def _fatigue(rng: Generator, span: Period) -> _Part:
    m = one_of(rng, [3, 4, 5])
    return _Part(
        {"limit_state": f"z*D - S*X^{m}*t/{span.horizon}"},
        {"D": law(rng, "lognormal weibull", 1.0, 0.2, 0.35), "X": model_error(rng)},
        law(rng, "lognormal", 1.0, 0.3, 0.6),
        lambda x, t: x["D"] / x["X"] ** m * span.horizon / np.maximum(t, 1e-30),
    )


def _product(rng: Generator, span: Period) -> _Part:
    family = one_of(rng, ["weibull", "uniform"])
    return _Part(
        {"limit_state": f"z*A*B*C - S*t/{span.horizon}"},
        {name: law(rng, family, 1.0, 0.1, 0.25) for name in "ABC"},
        law(rng, "lognormal", 1.0, 0.05, 0.15),
        lambda x, t: x["A"] * x["B"] * x["C"] * span.horizon / np.maximum(t, 1e-30),
    )


def _two_modes(rng: Generator, span: Period) -> _Part:
    life, loss = law(rng, "lognormal", round(span.horizon * between(rng, 2.5, 5)), 0.3, 0.55), one_of(rng, [0, 0.002])
    return _Part(
        {"limit_state": f"min(z*R*(1 - {loss}*t) - S, D - t/K)"},
        {"R": strength(rng), "D": law(rng, "lognormal", 1.0, 0.2, 0.35)},
        load(rng),
        lambda x, t: x["R"] * (1 - loss * t),
        life=life,
    )


def _seasons(rng: Generator, span: Period) -> _Part:
    swing, phase, loss = between(rng, 0.1, 0.35), one_of(rng, [0, between(rng, 0, 6)]), between(rng, 0.001, 0.005)
    return _Part(
        {"limit_state": f"z*R*(1 - {loss}*t) - S*(1 + {swing}*sin(2*pi*t + {phase}))"},
        {"R": strength(rng)},
        load(rng),
        lambda x, t: x["R"] * (1 - loss * t) / (1 + swing * np.sin(2 * np.pi * t + phase)),
        per_year=200,
    )


def _hardening(rng: Generator, span: Period) -> _Part:
    gain, time, loss = between(rng, 0.05, 0.2), between(rng, 1, 4), between(rng, 0.2, 0.45)
    return _Part(
        {"limit_state": f"z*R*(1 - {gain}*exp(-t/{time}))*exp(-{loss}*A*(t/{span.horizon})^2) - S"},
        {"R": strength(rng), "A": law(rng, "lognormal", 1.0, 0.2, 0.5)},
        load(rng),
        lambda x, t: x["R"] * (1 - gain * np.exp(-t / time)) * np.exp(-loss * x["A"] * (t / span.horizon) ** 2),
        per_year=4,
    )


def _elements(system: str, rng: Generator, span: Period, seasonal: bool = False) -> _Part:
    count = int(rng.integers(2 if system in ("series", "parallel") else 3, 4 if seasonal else 6))
    shape, swing = structure(rng, system, count), between(rng, 0.1, 0.3) * seasonal
    losses = [float(f"{rng.uniform(0.05, 0.35) / span.horizon:.2g}") for _ in range(count)]
    phases = [between(rng, 0, 6) for _ in range(count)]
    seasons = [f"*(1 + {swing}*sin(2*pi*t + {phase}))" * seasonal for phase in phases]

    def capacity(x: Values, t: Array) -> Array:
        shares = [(1 - losses[i] * t) / (1 + swing * np.sin(2 * np.pi * t + phases[i])) for i in range(count)]
        return shape.capacity(np.array([x[f"R{i}"] * share for i, share in enumerate(shares)]))

    states = {f"e{i}": f"z*R{i}*(1 - {losses[i]}*t) - S{seasons[i]}" for i in range(count)}
    laws = {f"R{i}": strength(rng, between(rng, 90, 110)) for i in range(count)}
    return _Part(
        {"limit_states": states, "elements_recover": True, **shape.body},
        laws,
        load(rng),
        capacity,
        160 if seasonal else 1,
    )


def _wall_measured(rng: Generator, span: Period) -> _Part:
    part, events = _corrosion(rng, span), []
    rate, error = float(part.laws["A"].at(rng.normal())), between(rng, 0.03, 0.15)
    times = sorted(between(rng, 0.15 * span.horizon, 0.7 * span.horizon) for _ in range(rng.integers(1, 4)))
    values = [round(rate * time / span.horizon + error * rng.normal(), 3) for time in times]
    for time, value in zip(times, values, strict=True):
        quantity = f"A*t/{span.horizon}"
        events.append({"kind": "measured", "time": time, "quantity": quantity, "value": value, "error_std": error})

    def likelihood(x: Values) -> Array:
        misses = [x["A"] * time / span.horizon - value for time, value in zip(times, values, strict=True)]
        return np.asarray(np.exp(-np.square(misses).sum(axis=0) / error**2 / 2))

    return replace(part, events=events, likelihood=likelihood)


def _proof_loaded(rng: Generator, span: Period) -> _Part:
    part, time = _corrosion(rng, span), int(rng.integers(0, span.horizon // 2))
    proof = round(float(part.laws["R"].at(rng.uniform(-2, 0))) * (1 - 0.004 * time), 1)
    event = {"kind": "survived", "time": time, "limit_state": f"R*(1 - 0.004*t) - {proof}"}
    return replace(part, events=[event], likelihood=lambda x: x["R"] * (1 - 0.004 * time) > proof)


def _inspected(rng: Generator, span: Period) -> _Part:
    rate, smallest = float(f"{between(rng, 1, 2) / span.horizon:.3g}"), between(rng, 0.5, 2.5)
    pod = one_of(rng, [Law("exponential", smallest, smallest), law(rng, "lognormal", smallest, 0.3, 0.6)])
    times = sorted({int(rng.integers(2, span.horizon)) for _ in range(rng.integers(1, 4))})
    found = [time == times[-1] and rng.random() < 0.3 for time in times]
    seen, size = list(zip(times, found, strict=True)), f"A*exp({rate}*K*t)"

    def likelihood(x: Values) -> Array:
        chances = [(pod.below if hit else pod.above)(x["A"] * np.exp(rate * x["K"] * time)) for time, hit in seen]
        return np.asarray(np.prod(chances, axis=0))

    return _Part(
        {"limit_state": f"z*10 - S*{size}"},
        {"A": law(rng, "lognormal weibull", 0.5, 0.3, 0.7), "K": law(rng, "lognormal weibull", 1.0, 0.12, 0.25)},
        law(rng, "lognormal", 1.0, 0.1, 0.25),
        lambda x, t: 10 / x["A"] * np.exp(-rate * x["K"] * t),
        events=[
            {"kind": "detected" if hit else "not_detected", "time": time, "size": size, "pod": pod.body}
            for time, hit in seen
        ],
        likelihood=likelihood,
    )


def _case(
    maker: _Maker,
    rng: Generator,
    steps: tuple[float, ...] = (1.0,),
    longest: int = 40,
    yearly: bool = False,
    survived: bool = False,
) -> Case:
    span = period(rng, steps, longest)
    part, age = maker(rng, span), int(rng.integers(2, max(span.horizon * 0.7, 3))) if survived else 0
    grid = span.grid(part.per_year)

    def solve(z: float, fineness: int) -> tuple[Any, Array, Array]:
        where = points(len(part.laws), fineness)
        x = where.values(part.laws) | {"z": np.array(z)}
        capacity = z * part.capacity(x, grid[:, None])
        if yearly:
            ends = grid.searchsorted(np.arange(grid[-1] + 1))
            least = np.minimum(np.minimum.reduceat(capacity[:-1], ends[:-1]), capacity[ends[1:]])
            safe = np.log1p(-part.load.above(least).clip(max=1 - 1e-15)).cumsum(axis=0)
            failed = -np.expm1(np.vstack([np.zeros(safe.shape[1]), safe]))[span.marks.astype(int)]
        else:
            failed = part.load.above(np.minimum.accumulate(capacity)[grid.searchsorted(span.marks)])
        now = part.load.above(capacity[grid.searchsorted(span.times)])
        if part.life and fineness > ROUGH:  # z is tuned to the first mode alone, so that the second overtakes it
            failed = failed + (1 - failed) * part.life.below(span.marks[:, None] / x["D"])
            now = now + (1 - now) * part.life.below(span.times[:, None] / x["D"])
        if survived:
            then = failed[span.rows(np.array([age]))[0]]
            where = where.given(1 - then)
            failed, now = (np.maximum(p - then, 0) / np.maximum(1 - then, 1e-300) for p in (failed, now))
        return where.given(part.likelihood(x)) if part.likelihood else where, failed, now

    def at_horizon(z: float) -> Array:
        where, failed, _ = solve(z, ROUGH)
        return np.asarray(where.mean(failed[-1]).value)

    z = tuned(at_horizon, decades(rng, 1e-4, 5e-2) / (10 if part.life else 1), 0.5)

    def compare(result: Any) -> Iterator[Comparison]:
        where, failed, now = solve(z, FINE + 2 * bool(part.events) - (grid.size > 60) - (grid.size > 200))
        yield from timeline(result, span, where, failed, yearly)
        yield from instants(result, span, where, now)

    laws = part.laws | {"S": part.load} | ({"K": part.life} if part.life else {})
    body = {**part.body, **span.body, "constants": {"z": z}, "variables": bodies(laws)}
    events = [{"kind": "survived", "time": age, "limit_state": body["limit_state"]}] if survived else part.events
    return Case(body | {"annual_maxima": ["S"] * yearly} | ({"events": events} if events else {}), compare)


_Kinds = dict[str, Callable[[Generator], Case]]
DEGRADATION: _Kinds = {
    "corrosion": partial(_case, _corrosion),
    "fatigue": partial(_case, _fatigue),
    "product": partial(_case, _product),
    "two modes": partial(_case, _two_modes),
    "seasons": partial(_case, _seasons, longest=60, steps=(1.0, 1.0, 0.25, 2.0)),
    "hardening": partial(_case, _hardening),
    "fatigue, odd steps": partial(_case, _fatigue, steps=_ODD_STEPS),
    "two modes, odd steps": partial(_case, _two_modes, steps=_ODD_STEPS),
}
ANNUAL_MAXIMA: _Kinds = {
    "corrosion": partial(_case, _corrosion, yearly=True),
    "two modes": partial(_case, _two_modes, yearly=True),
    "seasons": partial(_case, _seasons, yearly=True),
    "hardening": partial(_case, _hardening, yearly=True),
    "long steps": partial(_case, _corrosion, yearly=True, steps=(2.0, 5.0)),
}
SYSTEMS: _Kinds = {
    f"{system}{', annual maxima' * yearly}": partial(_case, partial(_elements, system), yearly=yearly, longest=30)
    for yearly in (False, True)
    for system in ("series", "parallel", "k_of_n", "series_of_parallel")
} | {"parallel, seasons": partial(_case, partial(_elements, "parallel", seasonal=True), longest=6)}
EVENTS: _Kinds = {
    "inspected": partial(_case, _inspected),
    "measured": partial(_case, _wall_measured),
    "proof load": partial(_case, _proof_loaded),
    "survived": partial(_case, _fatigue, survived=True),
    "measured, annual maxima": partial(_case, _wall_measured, yearly=True),
    "proof load, annual maxima": partial(_case, _proof_loaded, yearly=True),
}
