"""The warnings about how a block diagram and its components are stated."""

from collections import Counter

from engine.base.model import Notice
from engine.probability.variable import Variable
from engine.systems import lifetimes, unit_slips
from engine.systems.blocks import Block, Network, Repairable, label, names_in, parts_of
from engine.systems.diagram_request import BlockDiagramRequest
from engine.systems.diagram_structure import Structure


def _dead_ends(network: Network) -> list[str]:
    """The edges that loop back, or end at a node that nothing else names, as a misspelt node does."""
    degree = Counter(node for edge in network.edges for node in (edge.start, edge.end))
    degree.update((network.source, network.sink))
    return [
        f"{edge.start} to {edge.end}"
        for edge in network.edges
        if edge.start == edge.end or min(degree[edge.start], degree[edge.end]) == 1
    ]


def input_notices(request: BlockDiagramRequest, units: int) -> list[Notice]:
    """Warn of what has no effect in a diagram of so many units, and of distributions that look mistaken."""
    used = {name: request.components[name] for name in names_in(request.diagram)}
    blocks = [part for part in parts_of(request.diagram) if isinstance(part, Block)]
    repaired: dict[str, Repairable] = {**used, **{label(block): block for block in blocks if block.is_repaired}}
    lives = {name: part.lifetime for name, part in used.items() if isinstance(part.lifetime, Variable)}
    repairs = {name: each.repair_time for name, each in repaired.items() if isinstance(each.repair_time, Variable)}
    notices = lifetimes.negative_life_notices(lives, units) + lifetimes.negative_repair_notices(repairs)
    notices += unit_slips.parameter_notices(lives | {f"the repair of {name}": each for name, each in repairs.items()})
    if unused := [name for name in request.components if name not in used]:
        notices.append(Notice(code="unused_component", message=f"The diagram leaves out: {', '.join(unused[:10])}."))
    if ends := [end for block in blocks if block.network for end in _dead_ends(block.network)]:
        message = f"These edges lead nowhere, and so have no effect: {', '.join(ends[:10])}. Check the nodes' names."
        notices.append(Notice(code="unused_component", message=message))
    return notices


def repeat_notices(repeated: list[str]) -> list[Notice]:
    """Warn of the members that occur more than once in one block."""
    message = (
        f"One block lists the same member more than once: {', '.join(list(dict.fromkeys(repeated))[:10]):.1000}. "
        "It counts as one unit that fails in all those places at once. For like units, give a 'count'."
    )
    return [Notice(code="repeated_name", message=message)] if repeated else []


def unit_notices(request: BlockDiagramRequest, structure: Structure, median: float | None) -> list[Notice]:
    """Warn of repairs that outlast lives, and of times that lie far beyond the system's `median` life or a part's."""
    named = dict(zip(structure.events[::-1], structure.names[::-1], strict=True))
    slow = [name for event, name in named.items() if event.repair and (limit := event.limit()) and limit.down > 0.5]
    if slow:
        message = f"A repair of {', '.join(slow[:10]):.1000} takes longer than its life. Are both in one unit of time?"
        return [unit_slips.suspect(message)]
    if not (later := request.times[request.times > 0]).size or not median or later.min() < 30 * median:
        return []
    if not any(event.repair for event in named):
        return unit_slips.late_times_notices(structure.hazard, later)
    return [
        unit_slips.late_times_notice(name)
        for event, name in named.items()
        if not (event.repair or event.members) and unit_slips.is_long_over(event.life.hazard, later, 30)
    ][:10]
