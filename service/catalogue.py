"""One row per analysis. Routes, jobs, `windrel run` and the OpenAPI file all come from here."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_type_hints

from engine import converter, fatigue, maintenance, structural
from engine.base.model import Model, Result
from engine.base.sharding import Sharded
from engine.converter.devices import Design
from engine.maintenance.simulation import OM_SIMULATION, check_weather
from engine.maintenance.sweeps import OM_SWEEP
from engine.probability.limit_state import LimitStateRequest, compile_limit_state
from engine.structural.sampling.simulation import SIMULATION

INLINE_SECONDS = 2.0


@dataclass(frozen=True)
class Analysis:
    path: str
    function: Callable[[Any], Result]
    examples: tuple[str, ...]
    seconds: Callable[[Any], float] = lambda _: 0.0
    """A rough time from the request's size; beyond `INLINE_SECONDS` the request becomes a job."""
    check: Callable[[Any], object] = lambda _: None
    """Finds what is wrong with a request before it is queued."""
    sharded: Sharded[Any, Any, Any, Any] | None = None
    """Set for an analysis that is always a job."""
    tables: tuple[str, ...] = ()
    """The result's fields that can be had as CSV."""
    warming: int = 1
    """How many of the examples it takes to reach all its kernels."""

    @cached_property
    def request_type(self) -> type[Model]:
        return get_type_hints(self.function)["request"]  # type: ignore[no-any-return]

    @cached_property
    def result_type(self) -> type[Result]:
        return get_type_hints(self.function)["return"]  # type: ignore[no-any-return]


def _search_seconds(request: LimitStateRequest) -> float:
    return 6e-5 * len(request.limit_state) + 3e-3 * len(request.variables) + 5e-4 * len(request.correlation)


def _mission_seconds(request: Design) -> float:
    return len(request.parts) * (0.01 + 4e-7 * request.rows)


_ROWS = (
    Analysis(
        "structural/form",
        structural.form,
        ("form-extreme-load", "form-correlated", "form-conditional"),
        _search_seconds,
        compile_limit_state,
        warming=3,
    ),
    Analysis("structural/sorm", structural.sorm, ("sorm-curved",), _search_seconds, compile_limit_state),
    Analysis(
        "structural/simulation",
        structural.simulate,
        ("simulation-two-modes",),
        check=compile_limit_state,
        sharded=SIMULATION,
    ),
    Analysis(
        "fatigue/rainflow",
        fatigue.rainflow,
        ("rainflow-astm",),
        lambda request: 4e-7 * request.values.size,
        tables=("cycles", "histogram"),
    ),
    Analysis(
        "fatigue/damage",
        fatigue.damage,
        ("damage-igbt", "damage-laws", "damage-solder"),
        lambda request: 1.5e-7 * request.values.size * (1 + len(request.compare)),
    ),
    Analysis(
        "om/simulation",
        maintenance.simulate,
        ("om-multi-rotor", "om-two-10mw", "om-reference-farm"),
        check=check_weather,
        sharded=OM_SIMULATION,
        tables=("by_year", "events"),
    ),
    Analysis(
        "om/sweep",
        maintenance.sweep,
        ("om-sweep-threshold", "om-sweep-rotors", "om-sweep-failure-rate"),
        check=check_weather,
        sharded=OM_SWEEP,
        tables=("settings",),
    ),
    Analysis("converter/constant-rate", converter.constant_rate, ("constant-rate-phases",), _mission_seconds),
    Analysis(
        "converter/reliability",
        converter.reliability,
        ("converter-wind", "converter-pv-sunny", "converter-pv-cloudy"),
        lambda request: math.inf if request.method == "monte_carlo" else _mission_seconds(request),
        tables=("curves",),
    ),
)
CATALOGUE = {row.path: row for row in _ROWS}
