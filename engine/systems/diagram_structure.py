"""The structure function of a block diagram, as a binary decision diagram over independent failure events."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import combinations

from engine.base.arrays import Floats
from engine.base.deadline import check_deadline
from engine.systems import diagram_events, standby_redundancy
from engine.systems.bdd import FALSE, TRUE, Builder
from engine.systems.blocks import BetaFactor, Binomial, Block, Diagram, Network, SquareRoot, label
from engine.systems.diagram_events import Event, repair_of
from engine.systems.diagram_layout import Layout
from engine.systems.durations import Duration, at_rate
from engine.systems.hazard_tables import HazardTable
from engine.systems.lifetimes import hazard_from


class Shared:
    """What a diagram's structure has in common with those of the subsystems in it."""

    def __init__(self, layout: Layout, limit: int) -> None:
        self.parts, self.limit = layout.components, limit
        self.groups = {name: group for group in layout.groups for name in group.components}
        self.variables = len(layout.components) + 256 * len(layout.groups)
        self.part_event, self.standby = cache(diagram_events.of_part), cache(standby_redundancy.standby)
        self._blocks: dict[object, Event] = {}
        self.repeated: list[str] = []
        """The labels of the members that occur more than once in one block."""

    def _form(self, member: Diagram, seen: dict[str, int]) -> object:
        """A key that is the same for blocks that differ only in the names of their units, such as copies."""
        if isinstance(member, str):
            return member if member in self.groups else (seen.setdefault(member, len(seen)), self.parts[member])
        ends = member.network and (
            member.network.source,
            member.network.sink,
            *((edge.start, edge.end, edge.directed) for edge in member.network.edges),
        )
        own = member.kind, member.k, member.switch_reliability, member.repair_rate, member.repair_time, ends
        return own, *(self._form(inner, seen) for inner in member.inner)

    def _table(self, member: Diagram) -> HazardTable:
        return (self.part_event(self.parts[member], 1.0) if isinstance(member, str) else self.whole(member)).life.table

    def whole(self, block: Block) -> Event:
        """Make one event of a block that shares nothing with the rest of the diagram."""
        if (form := self._form(block, {})) not in self._blocks:
            if block.standby:
                table = self.standby(tuple(map(self._table, block.standby)), block.switch_reliability)
            else:
                unrepaired = block.model_copy(update={"repair_rate": None, "repair_time": None})
                table = HazardTable(Structure(self, unrepaired).hazard)
            self._blocks[form] = Event(Duration(table), repair_of(block))
        return self._blocks[form]


class Structure:
    """A diagram's independent events, and the binary decision diagram of them that is true when it has failed."""

    def __init__(self, shared: Shared, diagram: Diagram) -> None:
        self._shared, self._builder = shared, Builder(shared.limit, shared.variables)
        self.names: list[str] = []
        self.events: list[Event] = []
        self._known: dict[str, int] = {}
        self._causes: dict[str, list[tuple[frozenset[str], int]]] = {}
        self.function = self._builder.diagram(self._failure(diagram))

    def hazard(self, times: Floats) -> Floats:
        """Compute the cumulative hazard without repair."""
        check_deadline()
        return hazard_from(*self.function.chances(*diagram_events.chances(self.events, times))[:2])

    def _add(self, name: str, event: Event) -> int:
        self.names.append(name)
        self.events.append(event)
        return self._builder.variable()

    def _common_causes(self, group: BetaFactor | Binomial) -> list[tuple[frozenset[str], int]]:
        names, part = tuple(group.components), self._shared.parts[group.components[0]]
        causes: list[tuple[tuple[str, ...], Event]] = []
        if isinstance(group, BetaFactor):
            causes.append((names, self._shared.part_event(part, group.beta)))
        else:
            # The shocks that hit just some members are a Poisson process of their own.
            for size in range(len(names), 0, -1):
                rate = group.shock_rate * group.p**size * (1 - group.p) ** (len(names) - size)
                if (rate := rate + group.lethal_rate * (size == len(names))) > 1e-100:
                    event = Event(at_rate(rate), repair_of(part))
                    causes += [(hit, event) for hit in combinations(names, size)]
        return [(frozenset(hit), self._add(f"common({', '.join(hit)})", event)) for hit, event in causes]

    def _component(self, name: str) -> int:
        if name not in self._known:
            group, causes = self._shared.groups.get(name), []
            if isinstance(group, BetaFactor | Binomial):
                if (first := group.components[0]) not in self._causes:
                    self._causes[first] = self._common_causes(group)
                causes = [cause for hit, cause in self._causes[first] if name in hit]
            share = 1 - group.beta if isinstance(group, BetaFactor) else 1.0
            own = self._add(name, self._shared.part_event(self._shared.parts[name], share))
            self._known[name] = self._builder.any([own, *causes])
        return self._known[name]

    def _network(self, network: Network) -> int:
        """The function that is true when a network's sink is cut off from its source.

        A node is cut off while every edge into it has failed or comes from a node that is.
        """
        edges = [(edge, self._failure(edge.block)) for edge in network.walk()]
        places = [((e.start, e.end) if e.directed else frozenset((e.start, e.end)), failed) for e, failed in edges]
        self._note_repeats([edge.block for edge, _ in edges], places)
        arcs = [(e.start, e.end, failed) for e, failed in edges] + [
            (e.end, e.start, failed) for e, failed in edges[::-1] if not e.directed
        ]
        cut_off, before = {network.source: FALSE}, None
        while cut_off != before:
            check_deadline()
            before = dict(cut_off)
            for start, end, failed in arcs:
                cut_off[end] = self._builder.all(
                    [cut_off.get(end, TRUE), self._builder.any([cut_off.get(start, TRUE), failed])]
                )
        return cut_off[network.sink]

    def _note_repeats(self, members: Sequence[Diagram], keys: Sequence[object]) -> None:
        uses = Counter(keys)
        self._shared.repeated += [label(member) for member, key in zip(members, keys, strict=True) if uses[key] > 1]

    def _failure(self, block: Diagram) -> int:
        if isinstance(block, str):
            return self._component(block)
        if block.standby or block.is_repaired:
            return self._add(label(block), self._shared.whole(block))
        if block.network:
            return self._network(block.network)
        group = self._shared.groups.get(first) if isinstance(first := block.inner[0], str) else None
        if isinstance(group, SquareRoot):
            members = [self._shared.part_event(self._shared.parts[name], 1.0) for name in group.components]
            return self._add(f"common({', '.join(group.components)})", diagram_events.square_root(members))
        inputs = [self._failure(inner) for inner in block.inner]
        self._note_repeats(block.inner, inputs)
        if block.k:
            return self._builder.at_least(len(inputs) - block.k + 1, inputs)
        return self._builder.any(inputs) if block.series else self._builder.all(inputs)
