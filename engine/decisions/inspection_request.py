"""The request for a risk-based inspection plan, its candidate plans, and the doubts that it raises."""

from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from engine.base.errors import AnalysisError
from engine.base.model import Model, Money, Notice, Number, Seed
from engine.decisions.input_checks import (
    NO_PERCENTAGE,
    Interest,
    cost_notices,
    interest_notices,
    listed,
    unused_notices,
)
from engine.decisions.inspection_schedules import regular_schedules
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import Expression, LimitState, RandomModel, Space
from engine.probability.marginals import marginal
from engine.probability.variable import Variable

MAX_PLANS = 5000
_COARSE_SPACING = 2.0


class Candidate(NamedTuple):
    """A plan to compare: its years of inspection, its method's name, and its repair threshold."""

    years: tuple[int, ...]
    method: str | None
    repair_threshold: float | None


class InspectionMethod(Model):
    """An inspection method, with its cost and its probability of detection (POD)."""

    cost: Money
    """The cost of one inspection, in the caller's currency."""
    pod: Variable
    """The probability of detection (POD) curve: the distribution of the smallest damage found, in the damage's unit."""
    sizing_cov: Annotated[Number, Field(ge=0, le=2)] = 0.0
    """The coefficient of variation of the reported damage, dimensionless; its error is lognormal with median 1."""


class InspectionPlanRequest(RandomModel):
    """A deteriorating part, and the inspection methods, schedules and repair thresholds to choose among."""

    damage: Expression
    """The damage, such as a crack's size, in any unit: an expression of the variables and the age `t` in years.

    The part fails at the first age at which this reaches `failure_damage` or a pole, whatever it does afterwards.
    """
    failure_damage: Annotated[Number, Field(gt=0)] = 1.0
    """The damage at which the part fails, in the unit of `damage`."""
    years: Annotated[int, Field(ge=2, le=100)]
    """The service life over which to plan, in years."""
    methods: Annotated[
        dict[Annotated[str, Field(max_length=100)], InspectionMethod], Field(min_length=1, max_length=10)
    ]
    """The inspection methods to choose from, by name. A plan uses one of them throughout."""
    repair_thresholds: Annotated[tuple[Annotated[Number, Field(ge=0)], ...], Field(min_length=1, max_length=50)] = (
        0.0,
    )
    """The repair thresholds to choose from, in the unit of `damage`.

    Damage that is found and reported as at least the threshold is repaired, as good as new.
    """
    max_inspections: Annotated[int, Field(ge=1, le=99)] = 4
    """The largest number of inspections in a default schedule. It does not apply to `schedules`."""
    schedules: (
        Annotated[
            list[Annotated[list[int], Field(min_length=1, max_length=99)]], Field(min_length=1, max_length=MAX_PLANS)
        ]
        | None
    ) = None
    """The schedules to choose from, each a list of the years at whose end to inspect, from 1 to `years` − 1.

    By default they are all those with a first year and a constant interval. If that makes over 5000 plans, the later
    first years and the longer intervals are thinned out.
    """
    repair_cost: Money
    """The cost of one repair after an inspection, in the caller's currency."""
    failure_cost: Money
    """The whole cost of one failure, that of any new part included, in the caller's currency."""
    after_failure: Literal["renew", "end"] = "renew"
    """What follows a failure: `renew` puts in a new part at once, and `end` ends the service."""
    interest_rate: Interest = 0.0
    max_annual_pf: Annotated[Number, Field(gt=0, le=1), NO_PERCENTAGE] | None = None
    """The highest annual probability of failure that a plan may have in any year; no limit by default."""
    lives: Annotated[int, Field(ge=1000, le=10_000_000)] = 100_000
    """The number of service lives to simulate. A limit p on the annual probability needs at least 100 / p."""
    seed: Seed = 0

    @property
    def renews(self) -> bool:
        """Whether a new part follows a failed one."""
        return self.after_failure == "renew"

    def _schedules(self) -> tuple[tuple[tuple[int, ...], ...], float]:
        """The schedules in ascending order, and the spacing to which default ones were thinned."""
        most = MAX_PLANS // (len(self.methods) * len(set(self.repair_thresholds)))
        if self.schedules is None:
            return regular_schedules(self.years, self.max_inspections, most)
        if len(schedules := {tuple(sorted(set(years))) for years in self.schedules}) > most:
            raise AnalysisError(
                f"There are over {MAX_PLANS} plans; offer fewer schedules, methods or thresholds.", "schedules"
            )
        return tuple(sorted(schedules)), 1.0

    def plans(self) -> list[Candidate]:
        """List the candidate plans. Not inspecting comes first, and plans that begin alike follow each other."""
        schedules, _ = self._schedules()
        return [Candidate((), None, None)] + [
            Candidate(years, method, threshold)
            for method in self.methods
            for threshold in dict.fromkeys(self.repair_thresholds)
            for years in schedules
        ]

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        self.reserve("t")
        for index, years in enumerate(self.schedules or ()):
            if not 0 < min(years) <= max(years) < self.years:
                raise AnalysisError(
                    f"An inspection is at the end of a year from 1 to {self.years - 1}.", "schedules", index
                )
        for name, method in self.methods.items():
            try:
                marginal(method.pod, self.constants)
            except AnalysisError as error:
                raise error.under("methods", name, "pod") from None
        self._schedules()
        self.compiled_damage()
        return self

    def compiled_damage(self) -> LimitState:
        """Compile the damage as a function of the variables' standard normals and, last, the age."""
        space = Space(self, 1)
        space.scope["t"] = space.spare[0]
        damage = space.term(self.damage, "damage")
        if isinstance(damage, float) or not (state := space.close(damage)).needed[len(self.variables)]:
            raise AnalysisError("The damage must depend on the age 't'.", "damage")
        return state

    def damage_function(self) -> BlockFunction:
        """Give the damage for a block of samples, whose rows are the inputs of `compiled_damage`."""
        state = self.compiled_damage()
        return BlockFunction(state.tape, state.row)

    def notices(self) -> list[Notice]:
        """List the warnings about the request itself: slips of unit, inputs without effect, and a thin search."""
        notices = interest_notices(self.interest_rate) + cost_notices(self.repair_cost, self.failure_cost)
        notices += unused_notices(self, [self.damage, *(method.pod for method in self.methods.values())])
        if blind := [
            name
            for name, method in self.methods.items()
            if isinstance(smallest := marginal(method.pod, self.constants).from_normal(-1.0), float)
            and smallest > self.failure_damage
        ]:
            message = f"{listed(blind)} seldom finds even 'failure_damage'. Check that 'pod' is in the damage's unit."
            notices.append(Notice(code="unit_suspect", message=message))
        if (highest := max(self.repair_thresholds)) > self.failure_damage:
            message = (
                f"A part fails at {self.failure_damage:g}, before the repair threshold of {highest:g}. "
                "Check that 'failure_damage' and 'repair_thresholds' are in the damage's unit."
            )
            notices.append(Notice(code="unit_suspect", message=message))
        if self.schedules and "max_inspections" in self.model_fields_set:
            message = "'max_inspections' has no effect, as 'schedules' are given."
            notices.append(Notice(code="unused_input", message=message))
        if any(len(set(years)) < len(years) for years in self.schedules or ()):
            message = "A schedule repeats a year, which counts once. A schedule lists years, not intervals."
            notices.append(Notice(code="unused_input", message=message))
        if self._schedules()[1] >= _COARSE_SPACING:
            message = (
                f"To stay within {MAX_PLANS} plans, only a few schedules were tried, so a cheaper one may exist. "
                "Offer fewer methods or thresholds."
            )
            notices.append(Notice(code="few_schedules", message=message))
        return notices
