"""Requests for `fatigue/crack-growth`.

With a constant geometry factor, a factor X on the stresses only rescales the crack's size, to X² a. So one finely
integrated table of the time left at each size serves every crack, and the coefficient C only rescales that time.
"""

from collections.abc import Callable, Iterator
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
    Points,
    between,
    bodies,
    decades,
    law,
    one_of,
    points,
    tuned,
)
from tests.support.random_requests.timelines import period, timeline


class _Crack:
    """A crack in mm and MPa, with c = C · `unit`."""

    def __init__(self, rng: Generator, threshold: bool, two_slopes: bool, finite_width: bool) -> None:
        levels, top = int(rng.integers(2 if threshold else 1, 7)), between(rng, 50, 110)
        ranges = (top * np.geomspace(1, between(rng, 0.15, 0.4), levels)).round(1)
        counts = (1e4 * (top / ranges) ** between(rng, 2.5, 5.5)).round()
        m, initial, y = one_of(rng, [3.0, 3.0, 2.88, 3.5]), between(rng, 0.3, 2.5), between(rng, 0.8, 1.2)
        self.critical, self.unit = between(rng, 15, 50), float(f"{3e-13 * 300 ** (3 - m):.3g}")
        self.laws = {"A": law(rng, "lognormal weibull", initial, 0.15, 0.6)}
        if not finite_width:
            self.laws["X"] = law(rng, "lognormal", 1.0, 0.04, 0.18)
        self.speed = law(rng, "lognormal", 1.0, 0.3, 0.6)
        start = y * top * np.sqrt(np.pi * initial)
        cut = round(start * rng.uniform(0.35, 0.85), 1) * threshold
        self.body: dict[str, Any] = {
            "length_unit": "mm",
            "c": f"{self.unit}*C/z",
            "m": m,
            "threshold": cut,
            "geometry": f"{y}/sqrt(cos(pi*a/(2*{self.critical})))" if finite_width else y,
            "initial_size_mm": "A",
            "critical_size_mm": self.critical,
            "stress_factor": 1.0 if finite_width else "X",
            "stress_range_mpa": ranges.tolist(),
            "cycles_per_year": counts.tolist(),
        }
        edges = np.geomspace(1e-4, self.critical * (1 if finite_width else 100), 20_001)
        sizes = np.sqrt(edges[1:] * edges[:-1])
        width = np.cos(np.pi * sizes / (2 * self.critical)) if finite_width else 1.0
        intensity = y * ranges[:, None] * np.sqrt(np.pi * sizes / width)
        growth = self.unit * intensity**m
        if two_slopes:
            steep = one_of(rng, [5.1, 8.16])
            lower = float(f"{self.unit * (start * rng.uniform(0.6, 1.4)) ** (m - steep):.3g}")
            self.body["near_threshold"] = {"c": f"{lower}*C/z", "m": steep}
            growth = np.minimum(growth, lower * intensity**steep)
        rates = counts @ (growth * (intensity > cut))
        self._sizes = edges[np.append(rates > 0, True)]
        self._left = np.append((np.diff(edges)[rates > 0] / rates[rates > 0])[::-1].cumsum()[::-1], 0.0)

    def _time_left(self, scaled: Array) -> Array:
        return np.interp(scaled, self._sizes, self._left, left=1e100)

    def life(self, x: dict[str, Array]) -> Array:
        """The life in years at C = z; over 1e90 if the crack never grows."""
        square = x.get("X", np.ones(1)) ** 2
        start = self._time_left(square * x["A"])
        life = np.where(start < 1e100, start - self._time_left(square * self.critical), start) / square
        return np.where(x["A"] < self.critical, life, 0.0)

    def size(self, x: dict[str, Array], year: float, z: float) -> Array:
        square = x.get("X", np.ones(1)) ** 2
        left = self._time_left(square * x["A"]) - square * x["C"] / z * year
        grown = np.interp(-left, -self._left, self._sizes) / square
        return np.asarray(np.minimum(np.where(left < 1e90, grown, x["A"]), self.critical))


def _inspections(rng: Generator, crack: _Crack, horizon: float, z: float, measured: bool) -> list[dict[str, Any]]:
    """Inspect a crack that grows somewhat faster than most."""
    laws, found = crack.laws | {"C": crack.speed}, list[dict[str, Any]]()
    true = {name: each.at(rng.uniform(-0.5, 1.2, 1)) for name, each in laws.items()}
    for year in sorted({int(rng.integers(2, 0.8 * horizon)) for _ in range(rng.integers(1, 4))}):
        size = float(crack.size(true, year, z)[0])
        if measured:
            error = float(f"{size * rng.uniform(0.12, 0.35):.2g}")
            value = round(size + error * rng.uniform(-1, 1), 2)
            found.append({"year": year, "kind": "measured", "size_mm": value, "error_std_mm": error})
        else:
            mean = between(rng, 1.5, 6)
            pod = one_of(rng, [Law("exponential", mean, mean), law(rng, "lognormal", mean, 0.3, 0.6)])
            found.append(
                {"year": year, "kind": "detected" if rng.random() < pod.below(size) else "not_detected", "pod": pod}
            )
    return found


def _likelihood(inspection: dict[str, Any], size: Array) -> Array:
    if inspection["kind"] == "measured":
        return np.asarray(np.exp(-(((size - inspection["size_mm"]) / inspection["error_std_mm"]) ** 2) / 2))
    pod: Law = inspection["pod"]
    return pod.below(size) if inspection["kind"] == "detected" else pod.above(size)


def _case(
    rng: Generator,
    threshold: bool = False,
    two_slopes: bool = False,
    finite_width: bool = False,
    steps: tuple[float, ...] = (1.0,),
    inspected: str = "",
) -> Case:
    span, crack = period(rng, steps, 30), _Crack(rng, threshold, two_slopes, finite_width)
    laws, rough = crack.laws | {"C": crack.speed}, points(len(crack.laws), ROUGH + 2)
    lives, wanted = crack.life(rough.values(crack.laws)), decades(rng, 5e-3 if inspected else 1e-4, 0.1)
    z = tuned(lambda z: rough.mean(crack.speed.above(z * lives / span.horizon)).value, wanted, 1e-3, 1e3)
    inspections = _inspections(rng, crack, span.horizon, z, inspected == "measured") if inspected else []

    def solve() -> tuple[Points, Array]:
        if not inspections:
            where = points(len(crack.laws), FINE - (span.marks.size > 60))
            needed = z * crack.life(where.values(crack.laws)) / np.maximum(span.marks[:, None], 1e-30)
            return where, crack.speed.above(needed)
        where = points(len(laws), FINE + 3 + (inspected == "measured"))
        x = where.values(laws)
        where = where.given(np.prod([_likelihood(i, crack.size(x, i["year"], z)) for i in inspections], axis=0))
        return where, (z * crack.life(x) / x["C"] <= span.marks[:, None]).astype(float)

    def compare(result: Any) -> Iterator[Comparison]:
        medians = {name: each.at(np.zeros(1)) for name, each in laws.items()}
        if (life := float((z * crack.life(medians) / medians["C"])[0])) < 1e80:
            yield Comparison("life_years", result.life_years or np.inf, life)
        yield from timeline(result.reliability, span, *solve())

    body = crack.body | span.body | {"constants": {"z": z}, "variables": bodies(laws)}
    if inspections:
        body["inspections"] = [each | {"pod": each["pod"].body} if "pod" in each else each for each in inspections]
    return Case(body, compare)


KINDS: dict[str, Callable[[Generator], Case]] = {
    "plain, odd steps": partial(_case, steps=(0.1, 0.25, 0.7, 2.0, 5.0)),
    "threshold": partial(_case, threshold=True),
    "two slopes": partial(_case, two_slopes=True),
    "two slopes, threshold": partial(_case, two_slopes=True, threshold=True),
    "finite width, threshold": partial(_case, finite_width=True, threshold=True),
    "inspected": partial(_case, inspected="pod"),
    "inspected, threshold": partial(_case, inspected="pod", threshold=True),
    "measured": partial(_case, inspected="measured"),
}
