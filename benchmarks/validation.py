"""Counts of right, warned and silently wrong answers to random requests, against independent references."""

import argparse
import json
import statistics
import time
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import ValidationError

from engine import converter, decisions, fatigue, structural, systems
from engine.base.errors import AnalysisError
from tests.support.inspected_parts import inspected_part
from tests.support.random_requests import converter as converters
from tests.support.random_requests import (
    crack_growth,
    design,
    first_passage,
    fleet_inspections,
    grid_loss,
    inspection_plans,
    replacement,
    standby,
    system,
    time_variant,
    update,
)
from tests.support.random_requests.cases import Case, Comparison

TOLERANCE, SLOW_SECONDS = 1.5, 5.0
NO_DOUBT = {
    "weibull_differs",
    "crack_arrested",
    "already_critical",
    "life_exceeded",
    "loading_changed",
    "low_coverage",
    "no_wear_out",
    "reliability_without_repair",
}
"""The warnings that cast no doubt on a probability: they are about another field, or state facts."""
Verdict = Literal["right", "warned", "silently wrong", "refused", "crashed"]


@dataclass(frozen=True)
class Route:
    analysis: Callable[[Any], Any]
    request: Callable[..., Any]
    kinds: dict[str, Callable[[np.random.Generator], Case]]
    tolerance: float = TOLERANCE
    """The factor within which a value counts as right."""
    no_doubt: tuple[str, ...] = ()
    """Further warnings that excuse no error, as they doubt the model and not its evaluation."""


ROUTES = {
    "system": Route(structural.system, structural.SystemRequest, system.KINDS),
    **{
        name: Route(structural.time_variant, structural.TimeVariantRequest, kinds)
        for name, kinds in {
            "degradation": time_variant.DEGRADATION,
            "annual-maxima": time_variant.ANNUAL_MAXIMA,
            "first-passage": first_passage.KINDS,
            "systems-in-time": time_variant.SYSTEMS,
            "events-in-time": time_variant.EVENTS,
        }.items()
    },
    "update": Route(structural.update, structural.UpdateRequest, update.KINDS),
    "grid-loss": Route(structural.grid_loss, structural.GridLossRequest, grid_loss.KINDS),
    "design": Route(structural.design, structural.DesignRequest, design.KINDS),
    "crack-growth": Route(fatigue.crack_growth, fatigue.CrackGrowthRequest, crack_growth.KINDS),
    "inspected-part": Route(inspected_part, dict, fleet_inspections.KINDS, 1.15),
    "standby": Route(systems.block_diagram, systems.BlockDiagramRequest, standby.KINDS, tolerance=1.05),
    "inspection-plan": Route(decisions.inspection_plan, decisions.InspectionPlanRequest, inspection_plans.KINDS, 1.1),
    "replacement": Route(decisions.replacement, decisions.ReplacementRequest, replacement.KINDS, 1.02),
    "converter": Route(
        converter.reliability,
        converter.ConverterRequest,
        converters.KINDS,
        tolerance=1.05,
        no_doubt=("extrapolated", "short_record"),
    ),
}


@dataclass(frozen=True)
class Outcome:
    name: str
    verdict: Verdict
    seconds: float
    comparisons: tuple[Comparison, ...] = ()
    warnings: tuple[str, ...] = ()
    error: str = ""
    tolerance: float = TOLERANCE

    def __str__(self) -> str:
        worst = max(self.comparisons, key=lambda each: each.factor, default="")
        off = sum(each.factor > self.tolerance for each in self.comparisons)
        detail = self.error or f"{off} of {len(self.comparisons)} values off; worst: {worst}"
        return f"{self.name}: {self.verdict} {list(self.warnings)} in {self.seconds:.1f} s; {detail}"


def draw(route: str, seed: int) -> tuple[str, Case]:
    """The kind and the case of a seed. Seeds take a route's kinds in turn."""
    kinds = ROUTES[route].kinds
    kind = list(kinds)[seed % len(kinds)]
    return kind, kinds[kind](np.random.default_rng([zlib.crc32(route.encode()), seed]))


def judge(route: str, seed: int) -> Outcome:
    kind, case = draw(route, seed)
    name, start = f"{route} {seed} ({kind})", time.perf_counter()
    try:
        result = ROUTES[route].analysis(ROUTES[route].request(**case.body))
    except Exception as error:
        failure: Verdict = "refused" if isinstance(error, AnalysisError | ValidationError) else "crashed"
        return Outcome(name, failure, time.perf_counter() - start, error=" ".join(repr(error).split())[:200])
    seconds = time.perf_counter() - start
    comparisons = tuple(each for each in case.compare(result) if each.is_trusted)
    warnings = tuple(sorted({notice.code for notice in result.warnings} - {*NO_DOUBT, *ROUTES[route].no_doubt}))
    tolerance = ROUTES[route].tolerance
    right = all(each.factor <= tolerance for each in comparisons)
    verdict: Verdict = "right" if right else "warned" if warnings else "silently wrong"
    return Outcome(name, verdict, seconds, comparisons, warnings, tolerance=tolerance)


def _row(route: str, outcomes: list[Outcome]) -> str:
    counts, seconds = Counter(each.verdict for each in outcomes), [each.seconds for each in outcomes]
    cells = [
        route,
        len(outcomes),
        f"{sum(len(each.comparisons) for each in outcomes):,}",
        counts["right"],
        sum(each.verdict == "right" and bool(each.warnings) for each in outcomes),
        *(counts[verdict] for verdict in ("warned", "silently wrong", "refused", "crashed")),
        f"{statistics.median(seconds):.2f}",
        f"{max(seconds):.2f}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=200, help="the number of requests a route")
    parser.add_argument("--routes", nargs="+", choices=ROUTES, default=list(ROUTES))
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--show", type=int, metavar="SEED", help="print one request and every value compared")
    options, rows = parser.parse_args(), []
    for route in options.routes:
        if options.show is not None:
            print(json.dumps(draw(route, options.show)[1].body))
            outcome = judge(route, options.show)
            print(*(f"{each.factor:6.2f} {each}" for each in outcome.comparisons), outcome, sep="\n")
            continue
        judge(route, options.first)  # so that no time includes loading compiled code
        outcomes = []
        for seed in range(options.first, options.first + options.cases):
            outcomes.append(outcome := judge(route, seed))
            if outcome.verdict != "right" or outcome.warnings or outcome.seconds > SLOW_SECONDS:
                print(f"- {outcome}", flush=True)
        rows.append(_row(route, outcomes))
    if rows:
        print(
            "\n| route | requests | values | right | of those, with a warning | warned | silently wrong | refused "
            "| crashed | median s | longest s |",
            "|---|" + "--:|" * 10,
            *rows,
            sep="\n",
        )


if __name__ == "__main__":
    main()
