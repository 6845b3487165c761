"""Requests for `systems/block-diagram` with standby and repair. The reference simulates every unit's history."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from tests.support.random_requests.cases import Case, Comparison
from tests.support.random_requests.laws import Array, between, decades, one_of

_HISTORIES, _MOST_COV = 150_000, 0.01
_SMOOTH = ("exponential", "weibull", "lognormal", "gamma", "uniform")
_SHARP = ("fixed", "fixed", "narrow", "narrow", "shifted", *_SMOOTH)
_WIDE = ("infant", "heavy", "narrow", "exponential", "weibull")
Sampler = Callable[[Generator, int], Array]


def _time(rng: Generator, families: tuple[str, ...], size: float) -> tuple[Any, Sampler]:
    """A time of about the given size, as a request states it and as numpy draws it."""
    family = one_of(rng, families)
    if family == "fixed":
        return size, lambda _, n: np.full(n, size)
    if family == "exponential":
        return {"distribution": family, "mean": size}, lambda r, n: r.exponential(size, n)
    if family == "narrow":
        std = size * decades(rng, 1e-8, 0.05)
        return {"distribution": "normal", "mean": size, "std": std}, lambda r, n: r.normal(size, std, n)
    if family == "uniform":
        low = size * between(rng, 0, 0.9)
        return {"distribution": family, "lower": low, "upper": 1.5 * size}, lambda r, n: r.uniform(low, 1.5 * size, n)
    if family in ("lognormal", "heavy"):
        mu, sigma = math.log(size), between(rng, 0.1, 1) if family == "lognormal" else between(rng, 1, 2.5)
        return {"distribution": "lognormal", "mu": mu, "sigma": sigma}, lambda r, n: r.lognormal(mu, sigma, n)
    shape = between(rng, 0.3, 0.8) if family == "infant" else decades(rng, 0.8, 8)
    if family == "gamma":
        scale = size / shape
        return {"distribution": family, "shape": shape, "scale": scale}, lambda r, n: r.gamma(shape, scale, n)
    start = size * (family == "shifted")
    body = {"distribution": "weibull", "shape": shape, "scale": size, "location": start}
    return body, lambda r, n: start + size * r.weibull(shape, n)


@dataclass(frozen=True)
class _Member:
    """A component or block: how the request states it, and how its life and repair time are drawn."""

    body: Any
    life: Sampler
    repair: Sampler | None = None


class _Maker:
    """A maker of random members, which collects their components."""

    def __init__(self, rng: Generator, families: tuple[str, ...], spread: float) -> None:
        self.rng, self.families, self.spread, self.size = rng, families, spread, decades(rng, 0.1, 1e5)
        self.components: dict[str, dict[str, Any]] = {}

    def _named(self, part: dict[str, Any], life: Sampler) -> _Member:
        self.components[name := f"u{len(self.components)}"] = part
        return _Member(name, life)

    def unit(self) -> _Member:
        stated, life = _time(self.rng, self.families, self.size * decades(self.rng, 1 / self.spread, self.spread))
        return self._named({"lifetime": stated}, life)

    def _members(self, make: Callable[[], _Member], most: int) -> tuple[list[Any], dict[str, int], list[Sampler]]:
        """Members that differ, or one with a count, which is given to the block or to the component."""
        count = int(self.rng.integers(2, most + 1))
        if self.rng.random() < 0.6:
            members = [make() for _ in range(count)]
            return [each.body for each in members], {}, [each.life for each in members]
        member = make()
        if isinstance(member.body, str) and self.rng.random() < 0.5:
            self.components[member.body]["count"] = count
            return [member.body], {}, [member.life] * count
        return [member.body], {"count": count}, [member.life] * count

    def vote(self, make: Callable[[], _Member]) -> _Member:
        bodies, count, lives = self._members(make, 3)
        k = int(self.rng.integers(1, len(lives) + 1))
        body = {"parallel": bodies} if k == 1 else {"series": bodies} if k == len(lives) else {"k": k, "of": bodies}
        return _Member(body | count, lambda r, n: np.sort([life(r, n) for life in lives], axis=0)[-k])

    def standby(self, make: Callable[[], _Member], most: int) -> _Member:
        (bodies, count, lives), switch = self._members(make, most), one_of(self.rng, [1.0, between(self.rng, 0.6, 1)])

        def life(r: Generator, n: int) -> Array:
            total, running = np.zeros(n), np.ones(n, dtype=bool)
            for each in lives:
                total += running * each(r, n)
                running &= r.random(n) < switch
            return total

        return _Member({"standby": bodies, "switch_reliability": switch} | count, life)

    def _started(self) -> _Member:
        """A unit in series with a start that may fail."""
        unit, works = self.unit(), between(self.rng, 0.7, 0.99)
        start = self._named({"reliability": works}, unit.life)
        return _Member({"series": [start.body, unit.body]}, lambda r, n: unit.life(r, n) * (r.random(n) < works))

    def subsystem(self) -> _Member:
        makers = [partial(self.vote, self.unit), partial(self.standby, self.unit, 2), self._started, self.unit]
        return one_of(self.rng, makers)()

    def repaired(self, member: _Member) -> _Member:
        typical = float(np.median(member.life(self.rng, 200)))
        stated, repair = _time(self.rng, ("fixed", *_SMOOTH), typical * decades(self.rng, 0.03, 0.5))
        if isinstance(member.body, str):
            self.components[member.body]["repair_time"] = stated
            return _Member(member.body, member.life, repair)
        return _Member(member.body | {"repair_time": stated}, member.life, repair)


def _share(name: str, reported: float, hits: Array) -> Comparison:
    share = float(hits.mean())
    return Comparison(name, reported, share, math.sqrt((1 - share) / (share * hits.size)) if share else math.inf)


def _of_life(result: Any, lives: Array, times: Array) -> Iterator[Comparison]:
    for time, failed, working in zip(times, result.failure_probability, result.reliability, strict=True):
        yield _share(f"failure_probability[{time:.4g}]", failed, lives <= time)
        yield _share(f"reliability[{time:.4g}]", working, lives > time)
    yield Comparison("mttf", result.mttf or 0.0, lives.mean(), lives.std() / lives.mean() / math.sqrt(lives.size))
    for name, share in (("b1", 0.01), ("b10", 0.1), ("b50", 0.5)):
        step = 3 * math.sqrt(share * (1 - share) / lives.size)
        low, life, high = np.quantile(lives, [share - step, share, share + step])
        yield Comparison(name, getattr(result, name), life, (high - low) / (6 * life) if life else math.inf)


def _precise(comparisons: Iterator[Comparison]) -> list[Comparison]:
    return [each for each in comparisons if each.cov < _MOST_COV]


def _standby(families: tuple[str, ...], spread: float, nested: bool, rng: Generator) -> Case:
    maker = _Maker(rng, families, spread)
    make = partial(maker.standby, maker.subsystem if nested else maker.unit, 3 if nested else 5)
    system = maker.vote(make) if rng.random() < 0.25 else make()
    levels = np.quantile(system.life(rng, 2000), [0.08, 0.2, 0.5, 0.8, 0.92])
    # Some times lie within a narrow life's own spread. None lies right on a fixed life, where rounding would decide.
    times = np.concatenate([levels * (1 + 1e-10), levels * rng.uniform(0.7, 1.3, levels.size)])

    def compare(result: Any) -> list[Comparison]:
        return _precise(_of_life(result, system.life(np.random.default_rng(1), _HISTORIES), times))

    return Case({"components": maker.components, "diagram": system.body, "times": times.tolist()}, compare)


def _history(member: _Member, times: Array, rng: Generator) -> tuple[Array, Array, float]:
    """Follow a member through its failures and repairs: whether it is down at each time, its first life, and the share
    of a cycle that it is down.
    """
    assert member.repair
    down, running = np.zeros((times.size, _HISTORIES), dtype=bool), np.arange(_HISTORIES)
    first = failed = member.life(rng, _HISTORIES)
    while running.size:
        back = failed + member.repair(rng, running.size)
        down[:, running] |= (failed <= times[:, None]) & (times[:, None] < back)
        running, back = running[back < times.max()], back[back < times.max()]
        failed = back + member.life(rng, running.size)
    repair = float(member.repair(rng, _HISTORIES).mean())
    return down, first, repair / (repair + float(first.mean()))


def _repaired(families: tuple[str, ...], blocks: bool, rng: Generator) -> Case:
    maker = _Maker(rng, families, 2.0)
    makers = [partial(maker.standby, maker.unit, 3), partial(maker.vote, maker.unit)] if blocks else [maker.unit]
    members = [maker.repaired(one_of(rng, makers)()) for _ in range(rng.integers(1, 3 if blocks else 4))]
    k = int(rng.integers(1 + len(members) // 2, len(members) + 1))
    typical = min(float(np.median(member.life(rng, 200))) for member in members)
    times = typical * np.sort(np.exp(rng.uniform(math.log(0.5), math.log(one_of(rng, [4, 20])), 8)))

    def compare(result: Any) -> Iterator[Comparison]:
        draws = np.random.default_rng(1)
        down, lives, shares = zip(*(_history(member, times, draws) for member in members), strict=True)
        failed = np.sum(down, axis=0) > len(members) - k
        for time, available, hits in zip(times, result.availability, failed, strict=True):
            yield _share(f"unavailability[{time:.4g}]", 1 - available, hits)
            yield _share(f"availability[{time:.4g}]", available, ~hits)
        late = (draws.random((_HISTORIES, len(members))) < shares).sum(axis=1) > len(members) - k
        yield _share("steady_state.unavailability", result.steady_state.unavailability, late)
        yield from _of_life(result, np.sort(lives, axis=0)[-k], times)

    diagram = {"k": k, "of": [member.body for member in members]}
    body = {"components": maker.components, "diagram": diagram, "times": times.tolist()}
    return Case(body, lambda result: _precise(compare(result)))


KINDS: dict[str, Callable[[Generator], Case]] = {
    "standby": partial(_standby, _SMOOTH, 3.0, False),
    "fixed and nearly fixed lives": partial(_standby, _SHARP, 3.0, False),
    "repaired components": partial(_repaired, _SMOOTH, False),
    "lives of very different sizes": partial(_standby, _WIDE, 300.0, False),
    "standby of subsystems": partial(_standby, _SHARP, 3.0, True),
    "repaired blocks": partial(_repaired, _SMOOTH, True),
    "repair of nearly fixed lives": partial(_repaired, _SHARP, False),
}
