"""A block diagram with every `count` written out, and the rules of what may depend on what in it."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count

from engine.base.errors import AnalysisError, suggestion
from engine.systems.blocks import (
    MAX_BLOCKS,
    MAX_SHOCKED,
    MAX_SPARES,
    MAX_VOTERS,
    BetaFactor,
    Binomial,
    Block,
    Diagram,
    Group,
    Part,
    SquareRoot,
    label,
    names_in,
    parts_of,
)

MAX_IN_STANDBY = 200


@dataclass(frozen=True)
class Layout:
    """A diagram in which each name is one unit. The copies of `pump` are named `pump[1]`, `pump[2]` and so on."""

    components: dict[str, Part]
    diagram: Diagram
    groups: list[Group]

    def numerical_steps(self) -> int:
        """Count the lives to convolve and the renewal processes to solve, which take most of the time."""
        blocks = [part for part in parts_of(self.diagram) if isinstance(part, Block)]
        repaired = {part for part in self.components.values() if part.is_repaired}
        steps = sum(not (part.failure_rate and part.repair_rate) for part in repaired)
        return steps + sum(len(block.standby or ()) + block.is_repaired for block in blocks)


def _refusal(message: str) -> AnalysisError:
    return AnalysisError(message, "diagram")


class _Copier:
    """A writer of the copies that the counts of components and blocks ask for."""

    def __init__(self, components: Mapping[str, Part], diagram: Diagram) -> None:
        self._given, self._uses, self._written = components, Counter(names_in(diagram)), 0
        self._single = {name: part.model_copy(update={"count": 1}) for name, part in components.items()}
        self.units: dict[str, Part] = {}
        self.copies: dict[str, dict[str, None]] = defaultdict(dict)

    def _count_one(self) -> None:
        self._written += 1
        if self._written > 10 * MAX_BLOCKS or len(self.units) > MAX_BLOCKS:
            raise _refusal(f"With its copies, a diagram has at most {10 * MAX_BLOCKS} blocks and {MAX_BLOCKS} units.")

    def _units(self, name: str, suffix: str) -> list[Diagram]:
        if name not in self._given:
            raise _refusal(f"There is no component {name!r}. {suggestion(name, self._given)}")
        number = self._given[name].count
        names = [f"{name}{suffix}[{k + 1}]" for k in range(number)] if number > 1 else [name + suffix]
        for unit in names:
            if unit != name and (unit in self._given or (unit in self.units and unit not in self.copies[name])):
                raise _refusal(f"A copy of {name!r} is named {unit!r}, as is another component. Rename that one.")
            self.units[unit], self.copies[name][unit] = self._single[name], None
            self._count_one()
        return [*names]

    def _members(self, member: Diagram, suffix: str) -> list[Diagram]:
        return self._units(member, suffix) if isinstance(member, str) else [self._block(member, suffix)]

    def alone(self, member: Diagram, suffix: str = "") -> Diagram:
        """Copy what stands in a place for one: the whole diagram, an edge, or the member of a block with a count."""
        first, *others = self._members(member, suffix)
        if others:
            raise _refusal(
                f"{member!r} has a 'count', so list it in a 'series', 'parallel', 'of' or 'standby' "
                "that has no 'count' of its own."
            )
        return first

    def _block(self, block: Block, suffix: str) -> Block:
        self._count_one()
        if block.network:
            edges = [edge.model_copy(update={"block": self.alone(edge.block, suffix)}) for edge in block.network.edges]
            return block.model_copy(update={"network": block.network.model_copy(update={"edges": edges})})
        if block.count:
            for name, inside in Counter(names_in(block)).items():
                if inside < self._uses[name]:
                    raise _refusal(f"A 'count' copies {name!r}, so it can have no place outside that block.")
            members = [self.alone(block.inner[0], f"{suffix}[{k + 1}]") for k in range(block.count)]
        else:
            members = [unit for member in block.inner for unit in self._members(member, suffix)]
        if block.k and not block.k <= len(members) <= MAX_VOTERS:
            raise _refusal(
                f"'k' cannot exceed the number of members in 'of', nor that {MAX_VOTERS}; "
                f"{label(block):.100} has {len(members)}."
            )
        if block.standby and not 2 <= len(members) <= MAX_SPARES:
            raise _refusal(f"A standby block has from 2 to {MAX_SPARES} members, not {len(members)}.")
        return block.model_copy(update={block.kind: members, "count": None})


def _clocks(layout: Layout) -> dict[str, int]:
    """Number the clock by which each unit ages: 0 is the system's.

    A member of a standby block starts a clock of its own, as does a block that is repaired as a whole.
    """
    clocks: dict[str, int] = {}
    new_clock = count(1)

    def visit(member: Diagram, clock: int) -> None:
        if clock and (layout.components[member] if isinstance(member, str) else member).is_repaired:
            raise _refusal(
                f"Within a standby or repaired block, {label(member)!r:.200} can have no repair of its own. "
                "Give the repair to the outer block, which is then renewed as a whole, or use a Markov model."
            )
        if isinstance(member, str):
            if clocks.setdefault(member, clock) != clock:
                raise _refusal(
                    f"In standby or in a repaired block, {member!r} can have no other place in the diagram. "
                    "For like units, give a 'count'."
                )
            return
        clock = next(new_clock) if member.is_repaired else clock
        for inner in member.inner:
            visit(inner, next(new_clock) if member.standby else clock)

    visit(layout.diagram, 0)
    return clocks


def _check_model(group: Group, layout: Layout, blocks: list[Block], uses: Counter[str]) -> None:
    """Refuse a group whose components do not suit its model of common-cause failure."""
    first, *others = (layout.components[name] for name in group.components)
    if not others:
        raise AnalysisError("A group has at least two units.")
    if isinstance(group, BetaFactor):
        if any(other != first for other in others):
            raise AnalysisError("A beta factor is for components that are given alike.")
        if first.is_repaired and first.lifetime is not None:
            raise AnalysisError(
                "With repair, a beta factor needs a 'failure_rate', as the members' ages come to differ."
            )
    if isinstance(group, Binomial):
        if any((other.repair_rate, other.repair_time) != (first.repair_rate, first.repair_time) for other in others):
            raise AnalysisError("The components of a binomial group need the same repair rate or time.")
        if len(group.components) > MAX_SHOCKED:
            raise AnalysisError(f"A binomial group has at most {MAX_SHOCKED} units.")
    if isinstance(group, SquareRoot):
        names = set(group.components)
        whole = any(
            len(block.inner) == len(names) and all(isinstance(each, str) and each in names for each in block.inner)
            for block in blocks
            if block.parallel
        )
        if not whole or any(uses[name] > 1 for name in names):
            raise AnalysisError(
                "The square-root method is for the components of one parallel block, used nowhere else."
            )


def lay_out(components: Mapping[str, Part], diagram: Diagram, groups: Sequence[Group]) -> Layout:
    """Write out a diagram's copies, and refuse one whose names, standby blocks, repairs or groups do not fit."""
    copier = _Copier(components, diagram)
    layout = Layout(copier.units, copier.alone(diagram), [])
    blocks = [part for part in parts_of(layout.diagram) if isinstance(part, Block)]
    if sum(len(block.standby or ()) for block in blocks) > MAX_IN_STANDBY:
        raise _refusal(f"A diagram has at most {MAX_IN_STANDBY} members in standby.")
    clocks, uses, taken = _clocks(layout), Counter(names_in(layout.diagram)), set()
    for index, group in enumerate(groups):
        try:
            for name in group.components:
                if name not in copier.copies or name in taken:
                    raise AnalysisError(f"{name!r} must be in the diagram, and in one group only.")
                taken.add(name)
            units = [unit for name in group.components for unit in copier.copies[name]]
            if len({clocks[unit] for unit in units}) > 1:
                raise AnalysisError(
                    "A group cannot reach out of a repaired block, or of one member of a standby block."
                )
            layout.groups.append(group.model_copy(update={"components": units}))
            _check_model(layout.groups[-1], layout, blocks, uses)
        except AnalysisError as error:
            raise error.under("common_cause", index, "components") from None
    return layout
