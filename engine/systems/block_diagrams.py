"""Reliability block diagrams, solved exactly as a function of independent failure events."""

import numpy as np

from engine.base.arrays import Column, Floats
from engine.base.model import Model, Notice
from engine.systems import diagram_events, diagram_notices, lifetimes
from engine.systems.bdd import Importance
from engine.systems.blocks import Block, parts_of
from engine.systems.diagram_request import BlockDiagramRequest
from engine.systems.diagram_structure import Shared, Structure
from engine.systems.lifetimes import Survival

MAX_NODES = 2**21  # each is visited at some thousands of times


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

    It is null unless a component or block has a repair.
    """
    steady_state: SteadyState | None
    """The long-run availability; null unless some component is repaired and all others have a fixed reliability."""
    importance: Importance
    """The importance measures at `importance_at`, without repair.

    Common causes, standby blocks and repaired blocks are events of their own.
    """


def _steady_state(structure: Structure) -> SteadyState | None:
    limits = [event.limit() for event in structure.events]
    if None in limits:
        return None
    down, up, frequencies = np.array(limits).T
    (lost,), (kept,), (birnbaum,) = structure.function.chances(down[None], up[None], 1)
    frequency = float((birnbaum * frequencies).sum())
    known = frequency > 0
    return SteadyState(
        availability=kept,
        unavailability=lost,
        failure_frequency=frequency if known else None,
        mean_down_time=lost / frequency if known else None,
    )


def _availability(structure: Structure, times: Floats) -> tuple[Floats, list[Notice]]:
    down, up, doubtful = diagram_events.availabilities(structure.events, times)
    message = (
        "Reliability and MTTF leave repair out, so they understate a redundant system's; use a Markov model for those."
    )
    notices = [Notice(code="reliability_without_repair", message=message)]
    if doubtful.any():
        message = (
            f"At the times {', '.join(f'{time:g}' for time in times[doubtful][:10])}, a unit's unavailability may be "
            "over 1 % off: its outages are too sharply timed, or too many, to follow. The steady state is not affected."
        )
        notices.append(Notice(code="availability_inaccurate", message=message))
    return structure.function.chances(down, up)[1], notices


def solve_within(request: BlockDiagramRequest, limit: int) -> BlockDiagramResult:
    """Solve a block diagram on at most `limit` decision nodes, or raise `TooLarge`."""
    layout = request.layout()
    structure = Structure(shared := Shared(layout, limit), layout.diagram)
    at = request.times.max(initial=0.0) if request.importance_at is None else request.importance_at
    (q,), (p,) = diagram_events.chances(structure.events, np.array([at]))
    notices = diagram_notices.input_notices(request, len(layout.components))
    notices += diagram_notices.repeat_notices(shared.repeated)
    availability = steady = None
    if any(
        (part if isinstance(part, Block) else layout.components[part]).is_repaired for part in parts_of(layout.diagram)
    ):
        availability, of_repair = _availability(structure, request.times)
        steady = _steady_state(structure)
        notices += of_repair
    life = Survival.model_validate(lifetimes.survival_fields(structure.hazard, request.times) | {"warnings": notices})
    return BlockDiagramResult(
        **dict(life) | {"warnings": notices + diagram_notices.unit_notices(request, structure, life.b50)},
        availability=availability,
        steady_state=steady,
        importance=structure.function.importance(structure.names, q, p)[1],
    )


def block_diagram(request: BlockDiagramRequest) -> BlockDiagramResult:
    """Solve a reliability block diagram (RBD) exactly for its reliability, lives, availability and importance measures.

    The diagram becomes a binary decision diagram, so a component may recur. For independent components of reliability
    R, and a component with the failure rate λ and the repair rate μ:

        series: Π R,    parallel: 1 − Π (1 − R)
        k out of n identical: Σ C(n, y) R^y (1 − R)^(n − y), from y = k to n
        unavailability: λ / (λ + μ) · (1 − exp(−(λ + μ) t))

    Any other life or repair time makes an alternating renewal process, whose unavailability tends to
    MTTR / (MTTF + MTTR). The life of a cold standby block is the sum of its members' lives. Both are found numerically.

    Times and rates are in any one unit. Components depend on each other only through common-cause groups, standby
    blocks and blocks that are repaired as a whole. Reliability and lives leave repair out, and availability assumes a
    repair crew for each component; use a Markov model otherwise.

    Source: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, 3.3.1 and 6, with its eq. 3.24
    corrected as above.
    """
    return solve_within(request, MAX_NODES)
