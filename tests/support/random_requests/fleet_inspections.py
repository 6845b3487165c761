"""Monitored parts with inspections, against weighted lives whose damage is summed cycle by cycle.

The load returns to zero every other day, so each peak is one rainflow cycle. The findings are drawn from one true life.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from tests.support.random_requests.cases import Case, Comparison, pairs
from tests.support.random_requests.laws import Array, Law, between, decades, law, one_of, points

_YEAR = 365.25
_SIZE = 18


@dataclass(frozen=True)
class _Part:
    curve: dict[str, Any]
    factors: dict[str, Law | None]
    peaks: Array
    first_day: int

    @property
    def last_day(self) -> int:
        return self.first_day + 2 * self.peaks.size

    def _measured(self, factor: Array, count: int) -> Array:
        total, curve = np.zeros(factor.size), self.curve
        for peak, cycles in zip(*np.unique(self.peaks[:count], return_counts=True), strict=True):
            size = np.maximum(factor, 1e-9) * peak
            life = 10 ** curve["log10_k"] * size ** -curve["slope"]
            if knee := curve.get("knee_cycles"):
                life = np.where(life > knee, knee * (life / knee) ** (curve["second_slope"] / curve["slope"]), life)
            total += cycles / life * (size >= curve.get("endurance_limit", 0))
        return total

    def shares(self, z: Array) -> Callable[[float], Array]:
        """The share of life used by a day. Days without a record count at the record's mean rate."""
        miner, life, load = (
            np.ones(z.shape[1]) if each is None else each.at(row)
            for each, row in zip(self.factors.values(), z, strict=True)
        )
        capacity = np.maximum(miner, 1e-30) * np.maximum(life, 1e-30)
        a_day = self._measured(load, self.peaks.size) / (2 * self.peaks.size)

        def by(day: float) -> Array:
            recorded = min(max(day - self.first_day, 0), 2 * self.peaks.size)
            return (self._measured(load, int(recorded // 2)) + (day - recorded) * a_day) / capacity

        return by


def _part(rng: Generator, bend: str, families: str) -> _Part:
    levels, phases = np.array([0.6, 0.8, 0.9, 1.0]), []
    for _ in range(rng.integers(1, 4)):
        phases.append(np.round(between(rng, 65, 115) * rng.choice(levels, rng.integers(200, 700)), 1) + 0.03)
    peaks, slope = np.concatenate(phases), one_of(rng, [3, 4, 5])
    curve = {"kind": "sn_curve", "slope": slope}
    curve["log10_k"] = round(math.log10((peaks**slope).sum() / decades(rng, 0.2, 0.9)), 4)
    if bend == "knee":
        knee = 10 ** curve["log10_k"] / between(rng, 60, 100) ** slope
        curve |= {"second_slope": slope + 2, "knee_cycles": round(knee, 2)}
    if bend == "limit":
        curve["endurance_limit"] = round(float(np.quantile(peaks, rng.uniform(0.3, 0.8))) + 0.05, 2)
    factors = {
        "miner_sum": law(rng, families, 1.0, 0.05, 0.3) if rng.random() < 0.7 else None,
        "life_factor": law(rng, families, 1.0, 0.05, 0.45) if rng.random() < 0.8 else None,
        "load_factor": law(rng, families, 1.0, 0.03, 0.15),
    }
    if not bend and (factors["miner_sum"] or factors["life_factor"]) and rng.random() < 0.4:
        factors["load_factor"] = None
    return _Part(curve, factors, peaks, 2 * int(rng.integers(100, 500)) if rng.random() < 0.25 else 0)


def _indicator(rng: Generator) -> tuple[dict[str, Any], Callable[[Array], Array]]:
    """An inspection's fields, and the value at each share of life."""
    match one_of(rng, ["share", "share", "crack", "capacitance"]):
        case "crack":  # da/dN is proportional to a^1.5
            indicator = {"new": 0.5, "at_failure": 30, "growth": "crack"}
            return {"indicator": indicator}, lambda s: (0.5**-0.5 + s * (30**-0.5 - 0.5**-0.5)) ** -2
        case "capacitance":
            return {"indicator": {"new": 470, "at_failure": 376, "growth": "linear"}}, lambda s: 470 - 94 * s
    return {}, lambda s: s


def _finding(rng: Generator, share: float) -> tuple[dict[str, Any], Callable[[Array], Array]] | None:
    """What an inspector reports of a part with this share of life used, and its likelihood."""
    fields, value = _indicator(rng)
    true, name = float(value(np.array(share))), "measured" if fields else "damage"
    new, failed = (float(value(np.array(end))) for end in (0.0, 1.0))
    kind = one_of(rng, ["pod", "std", "cov"] if failed > new else ["std"])
    if kind == "pod":
        mean = float(value(np.array(between(rng, 0.2, 0.7))))
        pod = Law("exponential", mean, mean) if not fields and rng.random() < 0.5 else Law("lognormal", mean, mean / 2)
        return None if rng.random() > pod.above(true) else (fields | {"pod": pod.body}, lambda s: pod.above(value(s)))
    if kind == "std":
        std = decades(rng, 0.02, 0.15) * (1.0 if failed == 30 else abs(failed - new))
        read = round(true + std * rng.normal(), 5)
        fields |= {name: read, "error_std": std}
        return None if read < 0 else (fields, lambda s: np.exp(-0.5 * ((value(s) - read) / std) ** 2))
    cov = decades(rng, 0.04, 0.3)
    sigma = math.sqrt(math.log(1 + cov**2))
    read = round(true * math.exp(sigma * rng.normal()), 5)
    fields |= {name: read, "error_cov": cov}
    if not 1e-3 < read < 1.4 * failed:
        return None
    return fields, lambda s: np.exp(-0.5 * (np.log(np.maximum(value(s), 1e-99) / read) / sigma) ** 2)


def _case(bend: str, families: str, rng: Generator) -> Case:
    found: list[tuple[float, dict[str, Any], Callable[[Array], Array]]] = []
    while not found:
        part = _part(rng, bend, families)
        true = part.shares(rng.normal(size=(3, 1)))
        days = 2 * np.unique(rng.integers(5, part.last_day // 2, rng.integers(1, 5))) + 0.01
        for day in days.tolist() if true(part.last_day)[0] < 1 else ():
            if finding := _finding(rng, float(true(day)[0])):
                found.append((day, *finding))

    def compare(result: Any) -> Iterator[Comparison]:
        lives = points(3, _SIZE)
        by = part.shares(lives.z)
        for day, _, likelihood in found:
            lives = lives.given((by(day) < 1) * likelihood(np.minimum(by(day), 1.0)))
        years = [0, 1, 2, 5]
        failed = np.array([by(part.last_day + year * _YEAR) >= 1 for year in years], dtype=float)
        yield from pairs("pf", [result.pf, *result.forecast.pf[[0, 1, 4]]], lives.mean(failed), years)
        working = lives.given(1 - failed[0])
        yield from pairs("annual_pf", result.annual_pf, working.mean(failed[1]))
        if (median := result.remaining_life_years.p50) is not None:
            ended = by(part.last_day + median * _YEAR) >= 1
            yield from pairs("failed by the median life", 0.5, working.mean(ended.astype(float)))

    uncertainty = {name: 1 if each is None else each.body for name, each in part.factors.items()}
    body = {
        "component": {"life_model": part.curve, "uncertainty": uncertainty},
        "load": [0.0, *np.column_stack([part.peaks, 0 * part.peaks]).ravel().tolist()],
        "first_day": part.first_day,
        "inspections": [{"day": day, **fields} for day, fields, _ in found],
    }
    return Case(body, compare)


_ANY = "lognormal normal weibull uniform uniform"
KINDS: dict[str, Callable[[Generator], Case]] = {
    "one slope": partial(_case, "", "lognormal"),
    "knee, any factors": partial(_case, "knee", _ANY),
    "endurance limit": partial(_case, "limit", "lognormal"),
    "one slope, any factors": partial(_case, "", _ANY),
    "knee": partial(_case, "knee", "lognormal"),
    "endurance limit, any factors": partial(_case, "limit", _ANY),
}
