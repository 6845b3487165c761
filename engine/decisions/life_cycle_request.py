"""The request for a life-cycle appraisal: alternatives with their costs and energy."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ConfigDict, Discriminator, Field, Tag, model_validator

from engine.base.arrays import Floats, Values
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Seed
from engine.probability.limit_state import MAX_VARIABLES, RandomModel
from engine.probability.variable import Parameter, Variable

Yearly = Annotated[
    Annotated[Parameter, Tag("plain")] | Annotated[Values, Tag("object")],
    Discriminator(lambda given: "object" if isinstance(given, list | np.ndarray) else "plain"),
]
Measure = Literal["lpc", "net_benefit", "cost"]


def is_zero(amount: float | str | Floats) -> bool:
    """Whether an amount is given as 0 for every year. An expression does not count as that."""
    return not isinstance(amount, str) and not np.any(amount)


class _Piece(Model):
    """A part of an O&M simulation's result, whose other fields are ignored."""

    model_config = ConfigDict(extra="ignore")


class YearlyMean(_Piece):
    """A yearly figure of an O&M simulation, of which only the mean is used."""

    mean: Values
    """The mean over the replications for each year, in the figure's unit: MWh, or the caller's currency."""


class SimulatedYears(_Piece):
    """The yearly figures of an O&M simulation that a life-cycle appraisal uses."""

    energy_mwh: YearlyMean
    """The energy produced in each year, in MWh."""
    direct_cost: YearlyMean
    """The cost of vessels, technicians and materials in each year, in the caller's currency."""


class SimulatedOperation(_Piece):
    """The result of an operation and maintenance (O&M) simulation, unchanged. Its other fields are ignored."""

    by_year: SimulatedYears
    """The simulation's figures by year, for as many years as the appraisal has."""
    warnings: tuple[Notice, ...] = ()
    """The simulation's warnings, which are passed on to the appraisal's result."""


class Alternative(Model):
    """One design or strategy to appraise, with its costs and energy.

    An amount is a number or an expression of the variables. A yearly amount may also use the year `t`, from 1, or be a
    list by year. A random cost may be negative in some lives, as a normal one is.
    """

    initial_cost: Parameter
    """The investment (CAPEX) at the start, in the caller's currency."""
    om_result: SimulatedOperation | None = None
    """The result of an O&M simulation, whose mean energy and direct cost add to `energy_mwh` and `om_cost`."""
    energy_mwh: Yearly = 0.0
    """The energy produced in each year, in MWh. Without any, the alternative is appraised by its costs alone."""
    om_cost: Yearly = 0.0
    """The operation and maintenance cost (OPEX) in each year, in the caller's currency."""
    energy_factor: Yearly = 1.0
    """A dimensionless factor on each year's total energy, that of `om_result` included."""
    om_factor: Yearly = 1.0
    """A dimensionless factor on each year's total O&M cost, that of `om_result` included."""
    annual_pf: Yearly = 0.0
    """The probability of a structural collapse in each year, from 0 to 1."""
    failure_cost: Parameter | None = None
    """The cost of one collapse, in the caller's currency; by default that of building anew, `initial_cost`."""
    demolition_cost: Parameter = 0.0
    """The cost of decommissioning at the end of the last year, in the caller's currency; below 0, a net income."""
    salvage_value: Parameter = 0.0
    """The resale or scrap value at the end of the last year, in the caller's currency."""


class LifeCycleRequest(RandomModel):
    """Alternatives to compare by levelised cost of energy (LCOE), net benefit or cost, in any one currency."""

    variables: Annotated[dict[str, Variable], Field(max_length=MAX_VARIABLES, default_factory=dict)]
    """The random variables by name, in the caller's units. All alternatives share them, drawn once for a life."""
    alternatives: Annotated[
        dict[Annotated[str, Field(max_length=100)], Alternative], Field(min_length=1, max_length=20)
    ]
    """The alternatives to compare, by name."""
    years: Annotated[int, Field(ge=1, le=100)]
    """The length of the life, in years."""
    interest_rate: Parameter
    """The real discount rate a year, from -0.5 to 1, as a number or an expression: 0.05 is 5 %."""
    price_per_mwh: Yearly | None = None
    """The price of energy, in the caller's currency per MWh: a number, a list by year, or an expression.

    Without it there is no benefit.
    """
    rank_by: Measure | None = None
    """The measure to rank by: the lowest LCOE `lpc`, the highest `net_benefit`, or the lowest total `cost`.

    Each counts the expected cost of collapse. The default is `lpc`, or `cost` if no alternative produces energy.
    """
    samples: Annotated[int, Field(ge=1000, le=200_000)] = 20_000
    """The number of lives to draw by Monte Carlo simulation. Without `variables`, one is enough and is used."""
    seed: Seed = 0

    @model_validator(mode="after")
    def _can_be_ranked(self) -> Self:
        self.reserve("t")
        producing = any(choice.om_result or not is_zero(choice.energy_mwh) for choice in self.alternatives.values())
        if self.rank_by == "net_benefit" and self.price_per_mwh is None and producing:
            raise AnalysisError("A benefit needs a price.", "price_per_mwh")
        return self
