"""The request of a reliability block diagram (RBD)."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.base.model import Model, Number
from engine.systems.blocks import MAX_BLOCKS, Diagram, Group, Part
from engine.systems.diagram_layout import Layout, lay_out
from engine.systems.lifetimes import Instants, Name


class BlockDiagramRequest(Model):
    """A reliability block diagram (RBD) and its components, with times and rates in any one unit."""

    components: Annotated[dict[Name, Part], Field(min_length=1, max_length=MAX_BLOCKS)]
    """The components by name. They fail independently, except through `common_cause`."""
    diagram: Diagram
    """The system's structure: a block, or one component's name. A name that recurs is the same component."""
    times: Annotated[Instants, Field(default=(0.0,), validate_default=True)]
    """Up to 2000 times at which to give reliability, hazard rate and availability, in the caller's unit."""
    common_cause: Annotated[tuple[Annotated[Group, Field(discriminator="model")], ...], Field(max_length=100)] = ()
    """The groups of components with common-cause failures. A component is in one group at most."""
    importance_at: Annotated[Number, Field(ge=0, le=1e15)] | None = None
    """The time at which to give the importance measures, in the caller's unit; the latest of `times` by default."""

    def layout(self) -> Layout:
        """Write out the copies that each `count` asks for."""
        return lay_out(self.components, self.diagram, self.common_cause)

    @model_validator(mode="after")
    def _names_fit(self) -> Self:
        self.layout()
        return self
