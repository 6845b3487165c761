"""How a block diagram is stated."""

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
    """One of `lifetime`, `failure_rate` (perhaps with `repair_rate`), or a fixed `reliability`."""

    lifetime: Lifetime | None = None
    failure_rate: _Rate | None = None
    repair_rate: _Rate | None = None
    reliability: _Share | None = None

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
    model_config = ConfigDict(serialize_by_alias=True)

    start: Annotated[Name, Field(alias="from")]
    end: Annotated[Name, Field(alias="to")]
    block: "Diagram"
    directed: bool = False


class Network(Model):
    """It works while working edges join the source to the sink. Its nodes do not fail."""

    source: Name
    sink: Name
    edges: Annotated[list[Edge], Field(min_length=1, max_length=MAX_BLOCKS)]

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
    """Exactly one of `series`, `parallel`, `k` with `of`, `network` or `standby`."""

    series: Annotated["list[Diagram] | None", Field(min_length=1)] = None
    parallel: Annotated["list[Diagram] | None", Field(min_length=1)] = None
    k: Annotated[int, Field(ge=1)] | None = None
    """How many of `of` must work."""
    of: Annotated["list[Diagram] | None", Field(min_length=1, max_length=1000)] = None
    network: Network | None = None
    standby: Annotated[list[Name] | None, Field(min_length=2, max_length=10)] = None
    """Components in their order of use; they do not age while they wait."""
    switch_reliability: _Share = 1.0
    """Of each changeover."""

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
    """The share `beta` of the hazard of like components fails them all at once."""

    model: Literal["beta_factor"]
    components: Annotated[list[Name], Field(min_length=2)]
    beta: _Share


class SquareRoot(Model):
    """A parallel block fails with the geometric mean of its independent and fully dependent probabilities."""

    model: Literal["square_root"]
    components: Annotated[list[Name], Field(min_length=2)]


class Binomial(Model):
    """Besides their own failures, shocks fail each component with the probability `p`, and lethal ones fail all."""

    model: Literal["binomial"]
    components: Annotated[list[Name], Field(min_length=2, max_length=8)]
    shock_rate: _Rate
    p: _Share
    lethal_rate: Annotated[Number, Field(ge=0, le=1e5)] = 0.0


def parts_of(diagram: Diagram) -> Iterator[Diagram]:
    """Every block and name, depth first."""
    yield diagram
    for inner in () if isinstance(diagram, str) else diagram.inner:
        yield from parts_of(inner)


class BlockDiagramRequest(Model):
    components: Annotated[dict[Name, Part], Field(min_length=1, max_length=MAX_BLOCKS)]
    diagram: Diagram
    """A name may recur; it is then the same component."""
    times: Annotated[Instants, Field(default=(0.0,), validate_default=True)]
    common_cause: Annotated[
        tuple[Annotated[BetaFactor | SquareRoot | Binomial, Field(discriminator="model")], ...], Field(max_length=100)
    ] = ()
    importance_at: Annotated[Number, Field(ge=0, le=1e15)] | None = None
    """The latest of `times` by default."""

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
