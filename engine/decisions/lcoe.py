"""Levelised cost of energy (LCOE) and net benefit (Gintautas and Sørensen 2015, eq. 4.3 to 4.6, C.1, C.2, C.5)."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ConfigDict, Discriminator, Field, Tag, model_validator

from engine.base.arrays import Floats, Values
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Result, Seed
from engine.base.sharding import stream
from engine.probability.blocks import BlockFunction
from engine.probability.draws import normals
from engine.probability.limit_state import MAX_VARIABLES, RandomModel, Space
from engine.probability.variable import Parameter, Variable

Yearly = Annotated[
    Annotated[Parameter, Tag("plain")] | Annotated[Values, Tag("object")],
    Discriminator(lambda given: "object" if isinstance(given, list | np.ndarray) else "plain"),
]
_BATCH = 10_000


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
    list by year.
    """

    initial_cost: Parameter
    """The investment (CAPEX) at the start, in the caller's currency."""
    om_result: SimulatedOperation | None = None
    """The result of an O&M simulation, whose mean energy and direct cost add to `energy_mwh` and `om_cost`."""
    energy_mwh: Yearly = 0.0
    """The energy produced in each year, in MWh."""
    om_cost: Yearly = 0.0
    """The operation and maintenance cost (OPEX) in each year, in the caller's currency."""
    energy_factor: Yearly = 1.0
    """A dimensionless factor on each year's total energy, that of `om_result` included."""
    om_factor: Yearly = 1.0
    """A dimensionless factor on each year's total O&M cost, that of `om_result` included."""
    annual_pf: Yearly = 0.0
    """The probability of a structural collapse in each year, from 0 to 1. It affects the net benefit only."""
    failure_cost: Parameter = 0.0
    """The cost of one collapse, in the caller's currency."""
    demolition_cost: Parameter = 0.0
    """The cost of decommissioning at the end of the last year, in the caller's currency."""


class LifeCycleRequest(RandomModel):
    """Alternatives to compare by levelised cost of energy (LCOE) or net benefit, with money in any one currency."""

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
    rank_by: Literal["lpc", "net_benefit"] = "lpc"
    """The measure to rank by: the lowest levelised production cost `lpc` (LCOE), or the highest `net_benefit`."""
    samples: Annotated[int, Field(ge=1000, le=200_000)] = 20_000
    """The number of lives to draw by Monte Carlo simulation. Without `variables`, one is enough and is used."""
    seed: Seed = 0

    @model_validator(mode="after")
    def _can_be_ranked(self) -> Self:
        self.reserve("t")
        if self.rank_by == "net_benefit" and self.price_per_mwh is None:
            raise AnalysisError("A benefit needs a price.", "price_per_mwh")
        return self


class Expected(Model):
    """The mean and spread of a figure over the simulated lives."""

    mean: float
    """The expected value, in the figure's unit."""
    std_error: float
    """The Monte Carlo standard error of `mean`, in the figure's unit."""
    p10: float
    """The 10th percentile of single lives, in the figure's unit."""
    p90: float
    """The 90th percentile of single lives, in the figure's unit."""


class Appraisal(Model):
    """The life-cycle appraisal of one alternative. Sums of money are expected values, discounted to the start."""

    name: str
    """The name of the alternative."""
    lpc_per_mwh: Expected
    """The levelised cost of energy (LCOE), or levelised production cost, in the caller's currency per MWh.

    It is the discounted cost, without that of collapse, over the discounted energy.
    """
    coe_per_mwh: Expected
    """The cost of energy with the costs discounted but not the energy, in the caller's currency per MWh.

    The usual LCOE is `lpc_per_mwh`.
    """
    net_benefit: Expected | None
    """The net present value: `benefit` minus all four costs, in the caller's currency; null without a price."""
    benefit: float | None
    """The discounted revenue from energy, in the caller's currency; null without a price."""
    initial_cost: float
    """The investment at the start, in the caller's currency."""
    om_cost: float
    """The discounted cost of operation and maintenance, in the caller's currency."""
    failure_cost: float
    """The discounted expected cost of collapse, in the caller's currency."""
    demolition_cost: float
    """The discounted cost of decommissioning, in the caller's currency."""
    probability_best: float
    """The share of the simulated lives in which this alternative is the best by `rank_by`, from 0 to 1."""


class LifeCycleResult(Result):
    """The alternatives, ranked by levelised cost of energy (LCOE) or net benefit."""

    alternatives: list[Appraisal]
    """The appraisal of each alternative, best first."""
    samples: int
    """The number of lives that were drawn; 1 without random variables."""
    seed: int
    """The seed of the random numbers, which reproduces this result."""


class _Amounts:
    """An evaluator of amounts for a batch of lives. It gives a row for each year, or one row for all years."""

    def __init__(self, request: LifeCycleRequest, u: Floats) -> None:
        self._space, self._u, self._years = Space(request, 1), u, request.years
        self._space.scope["t"] = self._space.spare[0]

    def __call__(
        self, given: float | str | Floats, *path: str, yearly: bool = True, low: float = 0.0, high: float = 1e30
    ) -> Floats:
        if isinstance(given, np.ndarray):
            if given.size != self._years:
                raise AnalysisError(f"There are {given.size} values for {self._years} years.", *path)
            values = given[:, None]
        elif isinstance(term := self._space.term(str(given), *path), float):
            values = np.array([[term]])
        else:
            state = self._space.close(term, *path)
            if (dated := state.needed[len(self._u)]) and not yearly:
                raise AnalysisError("This cannot depend on the year.", *path)
            function = BlockFunction(state.tape, state.row)
            values = np.array(
                [function([*self._u, np.full(self._u.shape[1], t + 1.0)]) for t in range(self._years if dated else 1)]
            )
        if not (inside := (values >= low) & (values <= high)).all():
            raise AnalysisError(
                f"This takes the value {values[~inside][0]:g}, which is not from {low:g} to {high:g}.", *path
            )
        return values


def _lives(request: LifeCycleRequest, name: str, amounts: _Amounts, count: int) -> Floats:
    """Appraise one alternative in each life. The rows are LCOE, COE, the net benefit, and then its five parts."""
    choice = request.alternatives[name]

    def own(field: str, high: float = 1e30) -> Floats:
        return amounts(
            getattr(choice, field),
            "alternatives",
            name,
            field,
            yearly=field not in ("initial_cost", "failure_cost", "demolition_cost"),
            high=high,
        )

    rate = amounts(request.interest_rate, "interest_rate", yearly=False, low=-0.5, high=1.0)
    discount = (1 + rate) ** -np.arange(1.0, request.years + 1)[:, None] * np.ones(count)
    energy, upkeep = own("energy_mwh"), own("om_cost")
    if run := choice.om_result:
        energy = energy + amounts(run.by_year.energy_mwh.mean, "alternatives", name, "om_result")
        upkeep = upkeep + amounts(run.by_year.direct_cost.mean, "alternatives", name, "om_result")
    energy = np.broadcast_to(energy * own("energy_factor"), discount.shape)
    if not (produced := (energy * discount).sum(axis=0)).min() > 1e-100:
        raise AnalysisError("It produces no energy; give 'energy_mwh' or 'om_result'.", "alternatives", name)
    price = 0.0 if request.price_per_mwh is None else amounts(request.price_per_mwh, "price_per_mwh", low=-1e30)
    benefit, om, collapse = (
        (flow * discount).sum(axis=0)
        for flow in (energy * price, upkeep * own("om_factor"), own("annual_pf", 1.0) * own("failure_cost"))
    )
    initial, demolition = own("initial_cost")[0] * np.ones(count), own("demolition_cost")[0] * discount[-1]
    cost = initial + om + demolition
    return np.array(
        [
            cost / produced,
            cost / energy.sum(axis=0),
            benefit - cost - collapse,
            benefit,
            initial,
            om,
            collapse,
            demolition,
        ]
    )


def _expected(values: Floats) -> Expected:
    p10, p90 = np.quantile(values, [0.1, 0.9]).tolist()
    return Expected(mean=values.mean(), std_error=values.std() / math.sqrt(values.size), p10=p10, p90=p90)


def life_cycle(request: LifeCycleRequest) -> LifeCycleResult:
    """Rank alternatives by levelised cost of energy (LCOE), or by discounted benefit minus life-cycle cost.

    With the discount factor v = (1 + r)^−t at the end of each year t up to T, the initial cost C_I, and the yearly
    energy E, O&M cost C_OM and probability P_F of a collapse that costs C_F:

        C_T = C_I + Σ v C_OM + v(T) C_demolition
        lpc_per_mwh = C_T / Σ v E    (the LCOE)
        coe_per_mwh = C_T / Σ E
        net_benefit = Σ v E · price − C_T − Σ v P_F C_F

    Energy is in MWh, money in any one currency, and r is the real rate a year, from -0.5 to 1, for up to 100 years. A
    collapse costs C_F but does not end production. With random variables, each figure is an expectation over lives that
    all alternatives share (common random numbers).

    Source: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, eq. 4.3 to 4.6, C.1, C.2 and C.5.
    """
    count, generator, batches = request.samples if request.variables else 1, stream(request.seed), []
    for start in range(0, count, _BATCH):
        amounts = _Amounts(request, u := normals(generator, len(request.variables), min(_BATCH, count - start)))
        batches.append([_lives(request, name, amounts, u.shape[1]) for name in request.alternatives])
    lives, names, priced = (
        np.concatenate(batches, axis=2),
        list(request.alternatives),
        request.price_per_mwh is not None,
    )
    scores = lives[:, 0] if request.rank_by == "lpc" else -lives[:, 2]
    order, wins = (
        np.argsort(scores.mean(axis=1), kind="stable").tolist(),
        np.bincount(scores.argmin(axis=0), minlength=len(names)) / count,
    )
    notices = [
        notice for choice in request.alternatives.values() if choice.om_result for notice in choice.om_result.warnings
    ]
    if wins[order[0]] < 0.75:
        notices.append(
            Notice(code="close_call", message=f"'{names[order[0]]}' is best in only {wins[order[0]]:.0%} of the lives.")
        )
    parts = ("initial_cost", "om_cost", "failure_cost", "demolition_cost")
    appraisals = [
        Appraisal(
            name=names[k],
            lpc_per_mwh=_expected(lives[k, 0]),
            coe_per_mwh=_expected(lives[k, 1]),
            net_benefit=_expected(lives[k, 2]) if priced else None,
            benefit=lives[k, 3].mean() if priced else None,
            probability_best=wins[k],
            **dict(zip(parts, lives[k, 4:].mean(axis=1).tolist(), strict=True)),
        )
        for k in order
    ]
    return LifeCycleResult(alternatives=appraisals, samples=count, seed=request.seed, warnings=notices)
