"""How a structure's members are stated."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from engine.base.errors import AnalysisError
from engine.base.model import OBJECT_OR_PLAIN, Model, Number
from engine.base.rows import MAX_ROWS, rows_or_columns
from engine.probability.variable import Variable
from engine.structural import recheck
from engine.structural.targets import Target

Mode = Literal["yielding", "buckling"]
_Factor = Annotated[Number, Field(ge=0.1, le=10)]
_Stress = Annotated[Number, Field(gt=0, le=1e6)]
_Given = Annotated[
    Annotated[Annotated[Number, Field(gt=0)], Tag("plain")] | Annotated[Variable, Tag("object")], OBJECT_OR_PLAIN
]


class Member(Model):
    name: Annotated[str, Field(min_length=1, max_length=200)]
    mode: Mode = "yielding"
    utilisation: Annotated[Number, Field(ge=0, le=10)] | None = None
    """The design load effect over the design resistance; a ratio, not a percentage."""
    stress_mpa: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    """Instead: the size of the design load effect, with its load factor."""
    strength_mpa: _Stress | None = None
    """The characteristic resistance; for yielding it defaults to the request's."""

    @model_validator(mode="after")
    def _has_one_load(self) -> Self:
        if (self.utilisation is None) == (self.stress_mpa is None):
            raise AnalysisError("Give either 'utilisation' or 'stress_mpa'.")
        if self.mode == "buckling" and self.stress_mpa is not None and not self.strength_mpa:
            raise AnalysisError("A buckling stress needs the member's own buckling strength.", "strength_mpa")
        return self


class MembersRequest(recheck.Checked):
    load_case: Literal["dlc_1_1", "dlc_6_1"] = "dlc_1_1"
    members: Annotated[
        list[Member],
        Field(min_length=1, max_length=MAX_ROWS),
        rows_or_columns(Member, ("name",), "name"),
    ]
    variables: Annotated[
        dict[Literal["R", "delta", "delta_yielding", "delta_buckling", "L", "Xdyn", "Xexp", "Xaero", "Xstr"], _Given],
        Field(default_factory=dict),
    ]
    """In place of the report's: a distribution, or a fixed number."""
    gamma_m: _Factor = 1.1
    gamma_m_buckling: _Factor | None = None
    gamma_f: _Factor = 1.35
    strength_mpa: _Stress = 360.0
    strength_quantile: Annotated[Number, Field(gt=0, lt=1)] = 0.05
    load_quantile: Annotated[Number, Field(gt=0, lt=1)] = 0.98
    target: Target | None = None

    def material_factor(self, mode: Mode) -> float:
        return (self.gamma_m_buckling if mode == "buckling" else None) or self.gamma_m

    def utilisation(self, member: Member) -> float:
        if member.stress_mpa is None:
            return member.utilisation or 0.0
        return member.stress_mpa * self.material_factor(member.mode) / (member.strength_mpa or self.strength_mpa)
