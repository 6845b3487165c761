"""The request of a reliability block diagram (RBD): its components, blocks and common-cause groups."""

from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, Tag, model_validator

from engine.base.errors import AnalysisError, suggestion
from engine.base.model import OBJECT_OR_PLAIN, Model, Number
from engine.probability.variable import Variable
from engine.systems.lifetimes import Instants, Lifetime, Name

MAX_BLOCKS = 2000
_Share = Annotated[Number, Field(ge=0, le=1)]
_Rate = Annotated[Number, Field(ge=1e-12, le=1e5)]


class Part(Model):
    """A component, given by one of `lifetime`, `failure_rate` (perhaps with `repair_rate`) and `reliability`."""

    lifetime: Lifetime | None = None
    """The distribution of the component's life, in a unit of time in which its median is from 1e-6 to 1e12."""
    failure_rate: _Rate | None = None
    """A constant failure rate, per unit of the caller's time: 1 / MTTF."""
    repair_rate: _Rate | None = None
    """A constant repair rate, per unit of the caller's time: 1 / the mean time to repair.

    It affects availability only.
    """
    reliability: _Share | None = None
    """A fixed probability that the component works, from 0 to 1, the same at all times."""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if sum(given is not None for given in (self.lifetime, self.failure_rate, self.reliability)) != 1:
            raise AnalysisError("Give one of 'lifetime', 'failure_rate' and 'reliability'.")
        if self.repair_rate and not self.failure_rate:
            raise AnalysisError("A repair rate goes with a 'failure_rate'.", "repair_rate")
        return self

    @property
    def life(self) -> Variable | None:
        return Variable(distribution="exponential", rate=self.failure_rate) if self.failure_rate else self.lifetime


class Edge(Model):
    """An edge of a network, which joins two nodes while its block works."""

    model_config = ConfigDict(serialize_by_alias=True)

    start: Annotated[Name, Field(alias="from")]
    """The name of the node at which the edge starts."""
    end: Annotated[Name, Field(alias="to")]
    """The name of the node at which the edge ends."""
    block: "Diagram"
    """The component, by name, or the further block that the edge stands for."""
    directed: bool = False
    """Whether the edge leads only from `from` to `to`, instead of both ways."""


class Network(Model):
    """A two-terminal network, which works while working edges join the source to the sink. Its nodes do not fail."""

    source: Name
    """The name of the node at which every path starts."""
    sink: Name
    """The name of the node that a path must reach."""
    edges: Annotated[list[Edge], Field(min_length=1, max_length=MAX_BLOCKS)]
    """The edges, which also name the nodes. Each must be reachable from the source."""

    def walk(self) -> list[Edge]:
        """The edges that can be reached from the source, breadth first."""
        reached, found, left = [self.source], [], self.edges
        for node in reached:
            mine = [edge.start == node or (edge.end == node and not edge.directed) for edge in left]
            found += (new := [edge for edge, own in zip(left, mine, strict=True) if own])
            left = [edge for edge, own in zip(left, mine, strict=True) if not own]
            reached += [
                end
                for end in dict.fromkeys(end for edge in new for end in (edge.start, edge.end))
                if end not in reached
            ]
        if self.sink not in reached or self.sink == self.source or left:
            what = f"the edge from {left[0].start!r} to {left[0].end!r}" if left else f"a separate sink {self.sink!r}"
            raise AnalysisError(f"No path leads from the source to {what}; check the nodes' names.", "edges")
        return found

    @model_validator(mode="after")
    def _is_connected(self) -> Self:
        self.walk()
        return self


class Block(Model):
    """A block of a reliability block diagram.

    Give exactly one of `series`, `parallel`, `k` with `of`, `network` and `standby`.
    """

    series: Annotated["list[Diagram] | None", Field(min_length=1)] = None
    """The components, by name, or further blocks of a series system, which works while all of them do."""
    parallel: Annotated["list[Diagram] | None", Field(min_length=1)] = None
    """The components, by name, or further blocks of a parallel system, which works while any of them does."""
    k: Annotated[int, Field(ge=1)] | None = None
    """The number of the members in `of` that must work, for a k-out-of-n system."""
    of: Annotated["list[Diagram] | None", Field(min_length=1, max_length=1000)] = None
    """The components, by name, or further blocks of a k-out-of-n system; given with `k`."""
    network: Network | None = None
    """A network, for a structure such as a bridge that is neither series nor parallel."""
    standby: Annotated[list[Name] | None, Field(min_length=2, max_length=10)] = None
    """The names of components in cold standby, in their order of use. They do not age while they wait."""
    switch_reliability: _Share = 1.0
    """The probability that each changeover of a `standby` block succeeds, from 0 to 1."""

    @property
    def inner(self) -> "list[Diagram]":
        return (
            [edge.block for edge in self.network.walk()]
            if self.network
            else self.series or self.parallel or self.of or [*(self.standby or ())]
        )

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if sum(given is not None for given in (self.series, self.parallel, self.of, self.network, self.standby)) != 1:
            raise AnalysisError("Give exactly one of 'series', 'parallel', 'k' with 'of', 'network' and 'standby'.")
        if (self.k is None) != (self.of is None) or (self.k or 0) > len(self.of or ()):
            raise AnalysisError("'k' goes with 'of', and cannot exceed its length.", "k")
        if self.switch_reliability != 1 and not self.standby:
            raise AnalysisError("This is for 'standby' only.", "switch_reliability")
        return self


Diagram = Annotated[Annotated[Name, Tag("plain")] | Annotated[Block, Tag("object")], OBJECT_OR_PLAIN]
for _model in (Block, Network, Edge):
    _model.model_rebuild()


class BetaFactor(Model):
    """The beta-factor model of common-cause failure: a share of identical components' hazard fails them all at once."""

    model: Literal["beta_factor"]
    """Selects the beta-factor model."""
    components: Annotated[list[Name], Field(min_length=2)]
    """The names of the group's components, which must be given alike."""
    beta: _Share
    """The share of each component's hazard that is due to the common cause, from 0 to 1."""


class SquareRoot(Model):
    """The square-root model of common-cause failure.

    A parallel block fails with the geometric mean of its independent and fully dependent probabilities, √(Π q · min q)
    for its components' probabilities of failure q.
    """

    model: Literal["square_root"]
    """Selects the square-root model."""
    components: Annotated[list[Name], Field(min_length=2)]
    """The names of all components of one parallel block, which are used nowhere else."""


class Binomial(Model):
    """The binomial failure rate model of common-cause failure.

    Besides their own failures, shocks fail each component with the probability `p`, and lethal ones fail all.
    """

    model: Literal["binomial"]
    """Selects the binomial failure rate model."""
    components: Annotated[list[Name], Field(min_length=2, max_length=8)]
    """The names of the group's components, which must have the same repair rate, or none."""
    shock_rate: _Rate
    """The rate of non-lethal shocks, per unit of the caller's time."""
    p: _Share
    """The probability that a non-lethal shock fails a given component, from 0 to 1."""
    lethal_rate: Annotated[Number, Field(ge=0, le=1e5)] = 0.0
    """The rate of lethal shocks, which fail the whole group, per unit of the caller's time."""


def parts_of(diagram: Diagram) -> Iterator[Diagram]:
    """Yield every block and component name of a diagram, depth first."""
    yield diagram
    for inner in () if isinstance(diagram, str) else diagram.inner:
        yield from parts_of(inner)


class BlockDiagramRequest(Model):
    """A reliability block diagram (RBD) and its components, with times and rates in any one unit."""

    components: Annotated[dict[Name, Part], Field(min_length=1, max_length=MAX_BLOCKS)]
    """The components by name. They fail independently, except through `common_cause`."""
    diagram: Diagram
    """The system's structure: a block, or one component's name. A name that recurs is the same component."""
    times: Annotated[Instants, Field(default=(0.0,), validate_default=True)]
    """Up to 2000 times at which to give reliability, hazard rate and availability, in the caller's unit."""
    common_cause: Annotated[
        tuple[Annotated[BetaFactor | SquareRoot | Binomial, Field(discriminator="model")], ...], Field(max_length=100)
    ] = ()
    """The groups of components with common-cause failures. A component is in one group at most."""
    importance_at: Annotated[Number, Field(ge=0, le=1e15)] | None = None
    """The time at which to give the importance measures, in the caller's unit; the latest of `times` by default."""

    def _check_group(
        self, group: BetaFactor | SquareRoot | Binomial, blocks: list[Block], uses: Counter[str], taken: set[str]
    ) -> None:
        for name in group.components:
            if name not in uses or name in taken:
                raise AnalysisError(
                    f"{name!r} must be in the diagram, in no standby block, and in one group only.", "components"
                )
            taken.add(name)
        first, *others = (self.components[name] for name in group.components)
        if isinstance(group, BetaFactor) and any(other != first for other in others):
            raise AnalysisError("A beta factor is for components that are given alike.", "components")
        if isinstance(group, Binomial) and any(other.repair_rate != first.repair_rate for other in others):
            raise AnalysisError("The components of a binomial group need the same repair rate.", "components")
        if isinstance(group, SquareRoot):
            whole = any(sorted(map(str, block.parallel or ())) == sorted(group.components) for block in blocks)
            if not whole or any(uses[name] > 1 for name in group.components):
                raise AnalysisError(
                    "The square-root method is for the components of one parallel block, used nowhere else.",
                    "components",
                )

    @model_validator(mode="after")
    def _names_fit(self) -> Self:
        everything = list(parts_of(self.diagram))
        uses, blocks = (
            Counter(part for part in everything if isinstance(part, str)),
            [part for part in everything if isinstance(part, Block)],
        )
        if len(everything) > 10 * MAX_BLOCKS or sum(len(block.standby or ()) for block in blocks) > 200:
            raise AnalysisError(
                f"A diagram has at most {10 * MAX_BLOCKS} blocks, and 200 components in standby.", "diagram"
            )
        for name in uses:
            if name not in self.components:
                raise AnalysisError(f"There is no component {name!r}. {suggestion(name, self.components)}", "diagram")
        taken = {name for block in blocks for name in block.standby or ()}
        for name in sorted(taken):
            if uses[name] > 1 or self.components[name].life is None or self.components[name].repair_rate:
                raise AnalysisError(
                    f"In standby, {name!r} needs a life, no repair, and no other place in the diagram.", "diagram"
                )
        for index, group in enumerate(self.common_cause):
            try:
                self._check_group(group, blocks, uses, taken)
            except AnalysisError as error:
                raise error.under("common_cause", index) from None
        return self
