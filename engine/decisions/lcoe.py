"""Levelised cost of energy (LCOE) and net benefit (Gintautas and Sørensen 2015, eq. 4.3 to 4.6, C.1, C.2, C.5)."""

import math

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Result
from engine.base.sharding import stream
from engine.decisions.cash_flows import Batch, Flows
from engine.decisions.input_checks import listed, unused_notices
from engine.decisions.life_cycle_request import LifeCycleRequest, Measure, is_zero
from engine.probability.draws import normals

_BATCH = 10_000
_LEAST_MWH = 1e-60
_UNIT_SLIP = 200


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
    lpc_per_mwh: Expected | None
    """The levelised cost of energy (LCOE), or levelised production cost, in the caller's currency per MWh.

    It is the discounted cost, without that of collapse, over the discounted energy; null without energy.
    """
    lpc_with_risk_per_mwh: Expected | None = None
    """The LCOE with the expected cost of collapse, in the caller's currency per MWh; null without energy.

    This is the figure by which `lpc` ranks.
    """
    coe_per_mwh: Expected | None
    """The cost of energy with the costs discounted but not the energy, in the caller's currency per MWh.

    It is null without energy. The usual LCOE is `lpc_per_mwh`.
    """
    total_cost: Expected | None = None
    """The life-cycle cost: the four costs below minus `salvage_value`, in the caller's currency."""
    cost_per_year: float | None = None
    """The equivalent annual cost: the even yearly payment that is worth `total_cost`, in the caller's currency."""
    net_benefit: Expected | None
    """The net present value: `benefit` minus `total_cost`, in the caller's currency; null if energy has no price."""
    benefit: float | None
    """The discounted revenue from energy, in the caller's currency; null if energy has no price."""
    initial_cost: float
    """The investment at the start, in the caller's currency."""
    om_cost: float
    """The discounted cost of operation and maintenance, in the caller's currency."""
    failure_cost: float
    """The discounted expected cost of collapse, in the caller's currency."""
    demolition_cost: float
    """The discounted cost of decommissioning, in the caller's currency."""
    salvage_value: float = 0.0
    """The discounted resale or scrap value, in the caller's currency."""
    probability_best: float
    """The share of the simulated lives in which this alternative is the best by `ranked_by`, from 0 to 1."""


class LifeCycleResult(Result):
    """The alternatives, ranked by levelised cost of energy (LCOE), net benefit or cost."""

    ranked_by: Measure | None = None
    """The measure of the ranking: `lpc_with_risk_per_mwh` for `lpc`, `net_benefit`, or `total_cost` for `cost`."""
    alternatives: list[Appraisal]
    """The appraisal of each alternative, best first."""
    samples: int
    """The number of lives that were drawn; 1 without random variables."""
    seed: int
    """The seed of the random numbers, which reproduces this result."""


def _simulate(request: LifeCycleRequest, count: int) -> tuple[dict[str, Flows], list[Notice]]:
    """Sum up each alternative in `count` lives, in batches of even size."""
    generator, batches = stream(request.seed), math.ceil(count / _BATCH)
    parts: dict[str, list[Flows]] = {name: [] for name in request.alternatives}
    for index in range(batches):
        batch = Batch(request, normals(generator, len(request.variables), len(range(index, count, batches))))
        for name, own in parts.items():
            own.append(batch.flows(name))
    return {name: Flows(*np.concatenate(own, axis=1)) for name, own in parts.items()}, batch.notices


def _produces(flows: Flows) -> bool:
    return bool(flows.energy.min() > _LEAST_MWH)


def _measure(request: LifeCycleRequest, lives: dict[str, Flows]) -> Measure:
    """Choose the measure of the ranking, which every alternative must have."""
    measure = request.rank_by or ("lpc" if any(flows.energy.any() for flows in lives.values()) else "cost")
    for name, flows in lives.items():
        if measure == "lpc" and not _produces(flows):
            raise AnalysisError(
                f"It produces no energy{' in some lives' if flows.energy.any() else ''}, so it has no LCOE. "
                "Give 'energy_mwh' or 'om_result', or set 'rank_by' to 'net_benefit' or 'cost'.",
                "alternatives",
                name,
            )
    return measure


def _score(flows: Flows, measure: Measure) -> Floats:
    """The measure in each life, signed so that the lowest is the best."""
    if measure == "lpc":
        return flows.total_cost / flows.energy
    return flows.total_cost - flows.benefit if measure == "net_benefit" else flows.total_cost


def _expected(values: Floats) -> Expected:
    p10, p90 = np.quantile(values, [0.1, 0.9]).tolist()
    return Expected(mean=values.mean(), std_error=values.std() / math.sqrt(values.size), p10=p10, p90=p90)


def _appraisal(name: str, flows: Flows, priced: bool, probability_best: float) -> Appraisal:
    produces = _produces(flows)
    return Appraisal(
        name=name,
        lpc_per_mwh=_expected(flows.planned_cost / flows.energy) if produces else None,
        lpc_with_risk_per_mwh=_expected(flows.total_cost / flows.energy) if produces else None,
        coe_per_mwh=_expected(flows.planned_cost / flows.plain_energy) if produces else None,
        total_cost=_expected(flows.total_cost),
        cost_per_year=(flows.total_cost / flows.annuity).mean(),
        net_benefit=_expected(flows.benefit - flows.total_cost) if priced else None,
        benefit=flows.benefit.mean() if priced else None,
        initial_cost=flows.initial_cost.mean(),
        om_cost=flows.om_cost.mean(),
        failure_cost=flows.failure_cost.mean(),
        demolition_cost=flows.demolition_cost.mean(),
        salvage_value=flows.salvage_value.mean(),
        probability_best=probability_best,
    )


def _idle_inputs(request: LifeCycleRequest, lives: dict[str, Flows]) -> list[Notice]:
    """Warn of each input that has no effect, because another that it needs is missing."""
    idle = []
    if not request.variables and "samples" in request.model_fields_set:
        idle.append("'samples' has no effect without 'variables'.")
    price = request.price_per_mwh
    if price is not None and not is_zero(price) and not any(flows.energy.any() for flows in lives.values()):
        idle.append("'price_per_mwh' has no effect, as no alternative produces energy.")
    for name, choice in request.alternatives.items():
        for field, neutral, needed in (
            ("energy_factor", 1.0, "energy_mwh"),
            ("om_factor", 1.0, "om_cost"),
            ("failure_cost", 0.0, "annual_pf"),
            ("annual_pf", 0.0, "initial_cost" if choice.failure_cost is None else "failure_cost"),
        ):
            given, simulated = getattr(choice, field), choice.om_result and field.endswith("_factor")
            matters = isinstance(given, str) or (given is not None and np.any(given != neutral))
            if matters and is_zero(getattr(choice, needed)) and not simulated:
                idle.append(f"The '{field}' of '{name}' has no effect, as its '{needed}' is 0.")
    return [Notice(code="unused_input", message=message) for message in idle]


def _far_apart(*amounts: float) -> bool:
    """Whether amounts that should be of one order are not; one that is left at 0 does not count."""
    given = [amount for amount in amounts if amount > 0]
    return bool(given) and _UNIT_SLIP * min(given) < max(given)


def _unit_slips(lives: dict[str, Flows]) -> list[Notice]:
    """Warn of sums so far apart that they can hardly be in one unit."""
    messages, producing = [], {name: flows for name, flows in lives.items() if _produces(flows)}
    if apart := [name for name, own in lives.items() if _far_apart(own.benefit.mean(), own.planned_cost.mean())]:
        messages.append(
            f"The revenue and the cost of {listed(apart)} are over {_UNIT_SLIP} times apart. "
            "Check that energy is in MWh, the price is per MWh, and all money is in one unit."
        )
    if apart := [name for name, own in producing.items() if _far_apart(own.initial_cost.mean(), own.om_cost.mean())]:
        messages.append(f"The 'initial_cost' and the 'om_cost' of {listed(apart)} can hardly be in one unit.")
    if _far_apart(*((own.planned_cost / own.energy).mean() for own in producing.values())):
        messages.append(
            f"The alternatives' costs per MWh are over {_UNIT_SLIP} times apart. Check that all use the same units."
        )
    return [Notice(code="unit_suspect", message=message) for message in messages[:1]]


def _doubts(request: LifeCycleRequest, lives: dict[str, Flows]) -> list[Notice]:
    """List the warnings about the request, and those that came with its O&M results."""
    choices = request.alternatives
    notices = [notice for choice in choices.values() if choice.om_result for notice in choice.om_result.warnings]
    amounts = [amount for choice in choices.values() for _, amount in choice if isinstance(amount, str)]
    notices += unused_notices(request, [request.interest_rate, request.price_per_mwh, *amounts])
    if rebuilt := [
        name for name, own in choices.items() if own.failure_cost is None and lives[name].failure_cost.any()
    ]:
        message = f"Without a 'failure_cost', a collapse of {listed(rebuilt)} was taken to cost its 'initial_cost'."
        notices.append(Notice(code="failure_cost_assumed", message=message))
    return notices + _unit_slips(lives) + _idle_inputs(request, lives)


def life_cycle(request: LifeCycleRequest) -> LifeCycleResult:
    """Rank alternatives by levelised cost of energy (LCOE), by net benefit, or by life-cycle cost.

    With the discount factor v = (1 + r)^−t at the end of each year t up to T, the initial cost C_I, and the yearly
    energy E, O&M cost C_OM and probability P_F of a collapse that costs C_F:

        C_T = C_I + Σ v C_OM + v(T) (C_demolition − salvage_value)
        total_cost = C_T + Σ v P_F C_F
        lpc_per_mwh = C_T / Σ v E    (the LCOE)
        lpc_with_risk_per_mwh = total_cost / Σ v E
        coe_per_mwh = C_T / Σ E
        net_benefit = Σ v E · price − total_cost

    Every ranking counts the cost of collapse. Energy is in MWh, money in any one currency, and r is the real rate a
    year, from -0.5 to 1, for up to 100 years. A collapse costs C_F but does not end production. With random variables,
    each figure is an expectation over lives that all alternatives share (common random numbers).

    Source: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, eq. 4.3 to 4.6, C.1, C.2 and C.5.
    """
    count = request.samples if request.variables else 1
    lives, notices = _simulate(request, count)
    measure, names = _measure(request, lives), list(lives)
    scores = np.array([_score(flows, measure) for flows in lives.values()])
    order = np.argsort(scores.mean(axis=1), kind="stable").tolist()
    wins = np.bincount(scores.argmin(axis=0), minlength=len(names)) / count
    notices += _doubts(request, lives)
    if wins[order[0]] < 0.75:
        message = f"'{names[order[0]]}' is best in only {wins[order[0]]:.0%} of the lives."
        notices.append(Notice(code="close_call", message=message))
    priced = request.price_per_mwh is not None or measure == "net_benefit"
    return LifeCycleResult(
        ranked_by=measure,
        alternatives=[_appraisal(names[k], lives[names[k]], priced, wins[k]) for k in order],
        samples=count,
        seed=request.seed,
        warnings=notices,
    )
