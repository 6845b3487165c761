"""The categories of IEC 61400-26, and a turbine type's rules for what its status codes mean."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model
from engine.turbines.field_rates import OFFSHORE_RATES

Category = Literal[
    "full_performance",
    "partial_performance",
    "uncategorised",
    "technical_standby",
    "out_of_environmental_specification",
    "requested_shutdown",
    "out_of_electrical_specification",
    "scheduled_maintenance",
    "planned_corrective_action",
    "forced_outage",
    "suspended",
    "force_majeure",
]
"""Where stops overlap, the category that comes later here counts. The first two are no downtime."""
Meaning = Literal["stop", "running", "message", "no_data"]


def _known(name: str) -> str:
    if name not in OFFSHORE_RATES:
        raise AnalysisError(f"There is no such subassembly. {suggestion(name, OFFSHORE_RATES)}")
    return name


Subassembly = Annotated[str, Field(max_length=100), AfterValidator(_known)]
_Text = Annotated[str, Field(min_length=1, max_length=200)]


class StatusRule(Model):
    """What the rows of a status log with certain codes or words mean. It overrides what the log itself says."""

    codes: Annotated[tuple[_Text | int, ...], Field(max_length=10_000)] = ()
    """The status or alarm codes that the rule is for."""
    words: Annotated[tuple[_Text, ...], Field(max_length=100)] = ()
    """The rule is also for each row whose status, category or message contains one of these, in any case."""
    meaning: Meaning | None = None
    """Whether such a row is a `stop`; says that the turbine is `running` again, or idles for lack of wind; is only a
    `message`; or marks a span with `no_data`. With a `category` of downtime it is a stop, unless its status says not.
    """
    category: Category | None = None
    """The stop's category by IEC 61400-26."""
    subassembly: Subassembly | None = None
    """The subassembly that the stop is put down to, by its name in a turbine's reliability."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.codes or self.words):
            raise AnalysisError("Give the 'codes' or the 'words' that the rule is for.")
        if not (self.meaning or self.category or self.subassembly):
            raise AnalysisError("Give a 'meaning', a 'category' or a 'subassembly'.")
        return self
