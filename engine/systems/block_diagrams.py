"""Reliability block diagrams, solved exactly as a function of independent failure events."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from engine.base.arrays import Column, Floats
from engine.base.model import Model, Notice
from engine.probability.survival import CumulativeHazard
from engine.systems import lifetimes, standby_redundancy
from engine.systems.bdd import FALSE, TRUE, Builder, Importance
from engine.systems.blocks import (
    BetaFactor,
    Binomial,
    Block,
    BlockDiagramRequest,
    Diagram,
    Network,
    Part,
    SquareRoot,
    parts_of,
)
from engine.systems.lifetimes import Survival, hazard_from

MAX_NODES = 2**21  # each is visited at some thousands of times
_FOREVER = np.array([1e100])


class SteadyState(Model):
    """The long-run availability of a system whose components are repaired."""

    availability: float
    """The long-run probability that the system works."""
    unavailability: float
    """The long-run probability that the system is down, 1 − `availability`."""
    failure_frequency: float | None
    """The long-run number of system failures per unit of the caller's time; null if 0, or with a square-root group."""
    mean_down_time: float | None
    """The mean length of a system outage, in the caller's unit of time; null where `failure_frequency` is."""


class BlockDiagramResult(Survival):
    """The solution of a reliability block diagram. Reliability, hazard rate and lives are without repair."""

    availability: Column | None
    """The probability that the system works at each of `times`, with each component repaired on its own.

    It is null unless a component has a repair rate.
    """
    steady_state: SteadyState | None
    """The long-run availability; null unless some component is repaired and all others have a fixed reliability."""
    importance: Importance
    """The importance measures at `importance_at`, without repair.

    Common causes and standby blocks are events of their own.
    """


@dataclass(frozen=True)
class _Event:
    """An independent failure event: of a component, a common cause or a standby block."""

    name: str
    hazard: CumulativeHazard
    repaired: CumulativeHazard
    """The event's -ln(availability) over time."""
    rate: float | None
    """The event's failure rate in the steady state: 0 if its probability is fixed, and None if it has no such state."""


def _with_rates(name: str, rate: float, repair: float | None) -> _Event:
    """An event with a constant failure rate, and perhaps a constant repair rate."""

    def repaired(times: Floats) -> Floats:
        total = rate + (repair or 0.0)
        return -np.log1p(rate / total * np.expm1(-total * times)) if repair else rate * times

    return _Event(name, lambda times: rate * times, repaired, rate if repair else None)


def _event(name: str, part: Part, hazard_of: Callable[[Part], CumulativeHazard], share: float = 1.0) -> _Event:
    if part.failure_rate:
        return _with_rates(name, share * part.failure_rate, part.repair_rate)

    def hazard(times: Floats) -> Floats:
        return share * hazard_of(part)(times)

    return _Event(name, hazard, hazard, None if part.lifetime else 0.0)


def _square_root(members: list[CumulativeHazard]) -> CumulativeHazard:
    """The cumulative hazard of a parallel block by the square-root model of common-cause failure."""

    def hazard(times: Floats) -> Floats:
        own = np.array([member(times) for member in members])
        with np.errstate(divide="ignore"):
            log_failed = np.where(own > 0.7, np.log1p(-np.exp(-own)), np.log(-np.expm1(-own)))
        mean = 0.5 * (log_failed.sum(axis=0) + log_failed.min(axis=0))
        return hazard_from(np.exp(mean), -np.expm1(mean))

    return hazard


def _own_hazard(part: Part) -> CumulativeHazard:
    if part.lifetime:
        return lifetimes.hazard_of(part.lifetime)
    return lambda times: np.full(times.shape, -np.log(part.reliability) if part.reliability else 1e100)


class _Structure:
    """The structure function of a block diagram, as a binary decision diagram that is true on failure."""

    def __init__(self, request: BlockDiagramRequest, limit: int) -> None:
        self._parts, self._hazard_of = request.components, cache(_own_hazard)
        self._groups = {
            name: (index, group) for index, group in enumerate(request.common_cause) for name in group.components
        }
        self.builder = Builder(limit, len(self._parts) + 256 * len(request.common_cause))
        self.events: list[_Event] = []
        self._known: dict[str, int] = {}
        self._causes: dict[int, list[tuple[tuple[str, ...], int]]] = {}

    def _add(self, event: _Event) -> int:
        self.events.append(event)
        return self.builder.variable()

    def _common_causes(self, group: BetaFactor | Binomial) -> list[tuple[tuple[str, ...], int]]:
        names, part = tuple(group.components), self._parts[group.components[0]]
        if isinstance(group, BetaFactor):
            return [(names, self._add(_event(f"common({', '.join(names)})", part, self._hazard_of, group.beta)))]
        causes = []
        for size in range(
            len(names), 0, -1
        ):  # the shocks that hit just these members are a Poisson process of their own
            rate = group.shock_rate * group.p**size * (1 - group.p) ** (len(names) - size) + group.lethal_rate * (
                size == len(names)
            )
            causes += [
                (hit, self._add(_with_rates(f"common({', '.join(hit)})", rate, part.repair_rate)))
                for hit in combinations(names, size)
                if rate
            ]
        return causes

    def _component(self, name: str) -> int:
        if name not in self._known:
            index, group = self._groups.get(name, (-1, None))
            if isinstance(group, BetaFactor | Binomial) and index not in self._causes:
                self._causes[index] = self._common_causes(group)
            own = self._add(
                _event(
                    name, self._parts[name], self._hazard_of, 1 - group.beta if isinstance(group, BetaFactor) else 1.0
                )
            )
            self._known[name] = self.builder.any(
                [own, *(cause for hit, cause in self._causes.get(index, ()) if name in hit)]
            )
        return self._known[name]

    def _network(self, network: Network) -> int:
        """The function that is true when a network's sink is cut off from its source.

        A node is cut off while every edge into it has failed or comes from a node that is.
        """
        edges = [(edge, self.failure(edge.block)) for edge in network.walk()]
        arcs = [(e.start, e.end, failed) for e, failed in edges] + [
            (e.end, e.start, failed) for e, failed in edges[::-1] if not e.directed
        ]
        cut_off, before = {network.source: FALSE}, None
        while cut_off != before:
            before = dict(cut_off)
            for start, end, failed in arcs:
                cut_off[end] = self.builder.all(
                    [cut_off.get(end, TRUE), self.builder.any([cut_off.get(start, TRUE), failed])]
                )
        return cut_off[network.sink]

    def failure(self, block: Diagram) -> int:
        if isinstance(block, str):
            return self._component(block)
        if block.network:
            return self._network(block.network)
        if block.standby:
            hazard = standby_redundancy.standby(
                [life for name in block.standby if (life := self._parts[name].life)], block.switch_reliability
            )
            return self._add(_Event(f"standby({', '.join(block.standby)})", hazard, hazard, None))
        group = self._groups.get(first, (-1, None))[1] if isinstance(first := block.inner[0], str) else None
        if isinstance(group, SquareRoot):
            own = [_event(name, self._parts[name], self._hazard_of) for name in group.components]
            hazards = _square_root([event.hazard for event in own]), _square_root([event.repaired for event in own])
            steady = None if any(event.rate is None for event in own) else np.nan
            return self._add(_Event(f"common({', '.join(group.components)})", *hazards, steady))
        inputs = [self.failure(inner) for inner in block.inner]
        if block.k:
            return self.builder.at_least(len(inputs) - block.k + 1, inputs)
        return self.builder.any(inputs) if block.series else self.builder.all(inputs)


def _chances(hazards: list[CumulativeHazard], times: Floats) -> tuple[Floats, Floats]:
    cumulative = np.array([hazard(times) for hazard in hazards]).T
    return -np.expm1(-cumulative), np.exp(-cumulative)


def solve_within(request: BlockDiagramRequest, limit: int) -> BlockDiagramResult:
    """Solve a block diagram on at most `limit` decision nodes, or raise `TooLarge`."""
    structure = _Structure(request, limit)
    diagram, events = structure.builder.diagram(structure.failure(request.diagram)), structure.events
    unrepaired, repaired = [event.hazard for event in events], [event.repaired for event in events]
    at = request.times.max(initial=0.0) if request.importance_at is None else request.importance_at
    (q,), (p,) = _chances(unrepaired, np.array([at]))
    used = {part: request.components[part] for part in parts_of(request.diagram) if not isinstance(part, Block)}
    notices = lifetimes.negative_life_notices({name: part.lifetime for name, part in used.items() if part.lifetime})
    if unused := [name for name in request.components if name not in used]:
        notices.append(Notice(code="unused_component", message=f"The diagram leaves out: {', '.join(unused[:10])}."))
    availability = steady = None
    if any(part.repair_rate for part in used.values()):
        availability = diagram.chances(*_chances(repaired, request.times))[1]
        message = (
            "Reliability and MTTF leave repair out, so they understate a redundant system's; "
            "use a Markov model for those."
        )
        notices.append(Notice(code="reliability_without_repair", message=message))
    if availability is not None and all(event.rate is not None for event in events):
        down, up = _chances(repaired, _FOREVER)
        (lost,), (kept,), (birnbaum,) = diagram.chances(down, up, 1)
        frequency = float((birnbaum * up[0] * [event.rate for event in events]).sum())
        known = frequency > 0
        steady = SteadyState(
            availability=kept,
            unavailability=lost,
            failure_frequency=frequency if known else None,
            mean_down_time=lost / frequency if known else None,
        )
    fields = lifetimes.survival_fields(
        lambda times: hazard_from(*diagram.chances(*_chances(unrepaired, times))[:2]), request.times
    )
    importance = diagram.importance([event.name for event in events], q, p)[1]
    return BlockDiagramResult.model_validate(
        fields | {"availability": availability, "steady_state": steady, "importance": importance, "warnings": notices}
    )


def block_diagram(request: BlockDiagramRequest) -> BlockDiagramResult:
    """Solve a reliability block diagram (RBD) exactly for its reliability, lives, availability and importance measures.

    The diagram becomes a binary decision diagram, so a component may recur. For independent components of reliability
    R, and a component with the failure rate λ and the repair rate μ:

        series: Π R,    parallel: 1 − Π (1 − R)
        k out of n identical: Σ C(n, y) R^y (1 − R)^(n − y), from y = k to n
        unavailability: λ / (λ + μ) · (1 − exp(−(λ + μ) t))

    Times and rates are in any one unit. Components depend on each other only through common-cause groups and standby
    blocks. Reliability and lives leave repair out, and availability assumes a repair crew for each component; use a
    Markov model otherwise.

    Source: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, 3.3.1 and 6, with its eq. 3.24
    corrected as above.
    """
    return solve_within(request, MAX_NODES)
