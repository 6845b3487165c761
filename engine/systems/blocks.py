"""The parts of a reliability block diagram (RBD): its components, blocks and common-cause groups."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, Tag, model_validator

from engine.base.errors import AnalysisError
from engine.base.model import OBJECT_OR_PLAIN, Model, Number
from engine.systems.lifetimes import FixedOrRandom, Name

MAX_BLOCKS = 2000
MAX_VOTERS = 1000
MAX_SPARES = 50
MAX_SHOCKED = 8
_LONGEST_LABEL = 2100
_Count = Annotated[int, Field(ge=1, le=MAX_BLOCKS, strict=True)]
_Share = Annotated[Number, Field(ge=0, le=1)]
_Rate = Annotated[Number, Field(ge=1e-12, le=1e5)]


class Repairable(Model):
    """A component or block, which is as new after each repair if it has a `repair_rate` or a `repair_time`."""

    repair_rate: _Rate | None = None
    """A constant repair rate, per unit of the caller's time: 1 / the mean time to repair.

    It affects availability only.
    """
    repair_time: FixedOrRandom | None = None
    """The time that a repair takes, in the caller's unit: a fixed number, or its distribution.

    It stands in place of `repair_rate`, and affects availability only.
    """

    @property
    def is_repaired(self) -> bool:
        return self.repair_rate is not None or self.repair_time is not None

    @model_validator(mode="after")
    def _has_one_repair(self) -> Self:
        if self.repair_rate is not None and self.repair_time is not None:
            raise AnalysisError("Give 'repair_rate' or 'repair_time', not both.", "repair_time")
        return self


class Part(Repairable):
    """A component, given by one of `lifetime`, `failure_rate` and `reliability`. The first two may be repaired."""

    lifetime: FixedOrRandom | None = None
    """The component's life: its distribution, or a fixed number. Its median is from 1e-6 to 1e12 units of time."""
    failure_rate: _Rate | None = None
    """A constant failure rate, per unit of the caller's time: 1 / MTTF."""
    reliability: _Share | None = None
    """A fixed probability that the component works, from 0 to 1, the same at all times."""
    count: _Count = 1
    """The number of like, independent units that the name stands for in a block's list of members."""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if sum(given is not None for given in (self.lifetime, self.failure_rate, self.reliability)) != 1:
            raise AnalysisError("Give one of 'lifetime', 'failure_rate' and 'reliability'.")
        if self.is_repaired and self.reliability is not None:
            field = "repair_rate" if self.repair_rate else "repair_time"
            raise AnalysisError("A repair goes with a 'lifetime' or a 'failure_rate'.", field)
        return self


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
        leaving = defaultdict(list)
        for index, edge in enumerate(self.edges):
            for node in {edge.start} if edge.directed else {edge.start, edge.end}:
                leaving[node].append(index)
        queue, reached, taken = [self.source], {self.source}, {}
        for node in queue:
            for index in leaving[node]:
                taken[index] = edge = self.edges[index]
                queue += {edge.start, edge.end} - reached
                reached |= {edge.start, edge.end}
        left = [edge for index, edge in enumerate(self.edges) if index not in taken]
        if self.sink not in reached or self.sink == self.source or left:
            what = f"the edge from {left[0].start!r} to {left[0].end!r}" if left else f"a separate sink {self.sink!r}"
            raise AnalysisError(f"No path leads from the source to {what}; check the nodes' names.", "edges")
        return list(taken.values())

    @model_validator(mode="after")
    def _is_connected(self) -> Self:
        self.walk()
        return self


class Block(Repairable):
    """A block of a reliability block diagram.

    Give exactly one of `series`, `parallel`, `k` with `of`, `network` and `standby`. A block with a repair of its own
    is renewed as a whole each time that it fails.
    """

    series: Annotated["list[Diagram] | None", Field(min_length=1)] = None
    """The components, by name, or further blocks of a series system, which works while all of them do."""
    parallel: Annotated["list[Diagram] | None", Field(min_length=1)] = None
    """The components, by name, or further blocks of a parallel system, which works while any of them does."""
    k: Annotated[int, Field(ge=1)] | None = None
    """The number of the members in `of` that must work, for a k-out-of-n system."""
    of: Annotated["list[Diagram] | None", Field(min_length=1, max_length=MAX_VOTERS)] = None
    """The components, by name, or further blocks of a k-out-of-n system; given with `k`."""
    network: Network | None = None
    """A network, for a structure such as a bridge that is neither series nor parallel."""
    standby: Annotated["list[Diagram] | None", Field(min_length=1, max_length=MAX_SPARES)] = None
    """The components, by name, or further blocks in cold standby, in their order of use. None ages while it waits."""
    switch_reliability: _Share = 1.0
    """The probability that each changeover of a `standby` block succeeds, from 0 to 1."""
    count: _Count | None = None
    """The number of independent copies of the block's one member, each with components of its own."""

    @property
    def kind(self) -> str:
        """The name of the field that holds the block's members."""
        return next(name for name in ("series", "parallel", "of", "standby", "network") if getattr(self, name))

    @property
    def inner(self) -> "list[Diagram]":
        return [edge.block for edge in self.network.edges] if self.network else getattr(self, self.kind)

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if sum(given is not None for given in (self.series, self.parallel, self.of, self.network, self.standby)) != 1:
            raise AnalysisError("Give exactly one of 'series', 'parallel', 'k' with 'of', 'network' and 'standby'.")
        if (self.k is None) != (self.of is None):
            raise AnalysisError("'k' goes with 'of'.", "k")
        if self.count and (self.network or len(self.inner) > 1):
            raise AnalysisError(
                "'count' copies the one member of a 'series', 'parallel', 'of' or 'standby'. "
                "Put what is to be copied into one block.",
                "count",
            )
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
    components: Annotated[list[Name], Field(min_length=1)]
    """The names of the group's components, which must be given alike. A name stands for all its copies."""
    beta: _Share
    """The share of each component's hazard that is due to the common cause, from 0 to 1."""


class SquareRoot(Model):
    """The square-root model of common-cause failure.

    A parallel block fails with the geometric mean of its independent and fully dependent probabilities, √(Π q · min q)
    for its components' probabilities of failure q.
    """

    model: Literal["square_root"]
    """Selects the square-root model."""
    components: Annotated[list[Name], Field(min_length=1)]
    """The names of all components of one parallel block, which are used nowhere else."""


class Binomial(Model):
    """The binomial failure rate model of common-cause failure.

    Besides their own failures, shocks fail each component with the probability `p`, and lethal ones fail all.
    """

    model: Literal["binomial"]
    """Selects the binomial failure rate model."""
    components: Annotated[list[Name], Field(min_length=1, max_length=MAX_SHOCKED)]
    """The names of the group's components, which must have the same repair, or none."""
    shock_rate: _Rate
    """The rate of non-lethal shocks, per unit of the caller's time."""
    p: _Share
    """The probability that a non-lethal shock fails a given component, from 0 to 1."""
    lethal_rate: Annotated[Number, Field(ge=0, le=1e5)] = 0.0
    """The rate of lethal shocks, which fail the whole group, per unit of the caller's time."""


Group = BetaFactor | SquareRoot | Binomial


def parts_of(diagram: Diagram) -> Iterator[Diagram]:
    """Yield every block and component name of a diagram, depth first."""
    yield diagram
    for inner in () if isinstance(diagram, str) else diagram.inner:
        yield from parts_of(inner)


def names_in(diagram: Diagram) -> Iterator[str]:
    """Yield a diagram's component names, each as often as it occurs."""
    return (part for part in parts_of(diagram) if isinstance(part, str))


def label(diagram: Diagram) -> str:
    """Name a component or block for results and messages, such as `standby(pump, series(motor, fan))`."""
    if isinstance(diagram, str):
        return diagram
    members = ", ".join(map(label, diagram.inner))
    kind = f"{diagram.k} of " if diagram.k else diagram.kind
    return f"{kind}({members if len(members) < _LONGEST_LABEL else members[:_LONGEST_LABEL] + '...'})"
