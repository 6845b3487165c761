"""Rough seconds that an analysis will take, from its request's size. They decide between inline and a job.

The OpenAPI document quotes the docstring of each estimate.
"""

import math
from typing import Any

from engine import converter, decisions, fatigue, life, structural, systems
from engine.converter.devices import Design
from engine.life.nonparametric import has_intervals
from engine.probability.limit_state import LimitStateRequest


def negligible(request: Any) -> float:
    """The estimate is zero, for an analysis that always starts inline."""
    return 0.0


def search(request: LimitStateRequest) -> float:
    """The estimate grows with the length of `limit_state`, and the numbers of `variables` and correlations."""
    return 6e-5 * len(request.limit_state) + 3e-3 * len(request.variables) + 5e-4 * len(request.correlation)


def mission(request: Design) -> float:
    """The estimate grows with the number of `parts` times the rows of the mission profile."""
    return len(request.parts) * (0.01 + 4e-7 * request.rows)


def fit(request: life.FitRequest) -> float:
    """The estimate grows with the observations, and steeply with `likelihood_ratio`, `population` and some families."""
    rows, bounds = request.observations.time.size, request.likelihood_ratio * (2 + len(request.b_lives))
    if request.kind == "single":
        return (
            3e-7 * rows * {"gamma": 200, "weibull_3": 200, "best": 500}.get(request.distribution, 1) * (1 + 10 * bounds)
        )
    parts = len(request.observations.modes) if request.modes_are_known else request.parts or 2
    search = 1e-6 * rows * parts if request.modes_are_known else (0.05 + 5e-6 * rows) * parts**3
    return search + bounds * parts**2 * (0.1 + 2e-5 * rows)


def kaplan_meier(request: life.KaplanMeierRequest) -> float:
    """The estimate grows with the observations, and faster if some are left-censored or interval-censored."""
    return (2e-5 if has_intervals(request.observations) else 3e-7) * request.observations.time.size


def accelerated(request: life.AcceleratedRequest) -> float:
    """The estimate grows with the observations, and steeply with `likelihood_ratio`."""
    return 3e-6 * request.observations.time.size * (4 + request.likelihood_ratio * (2 + len(request.b_lives)))


def recurrent_events(request: life.RecurrentEventsRequest) -> float:
    """The estimate grows with the number of `units`, and with their events and windows."""
    return sum(1e-4 + 5e-7 * unit.events.size + 5e-6 * len(unit.windows) for unit in request.units)


def sharing(request: systems.LoadSharingRequest) -> float:
    """The estimate grows with the number of levels, and with the size of the limit state in `part`."""
    return request.levels * (0.01 + (10 * search(request.part) if request.part else 0.0))


def _solves(request: Any, texts: Any, solves: float, sampled: float = 1) -> float:
    """Estimates the seconds for `solves` searches of each text, and `sampled` evaluations of it for each sample."""
    size = sum(len(text) + 20 * len(request.variables) for text in texts)
    return float(size * (solves * 3e-6 + sampled * 2e-9 * (getattr(request, "verify_samples", None) or 20_000)))


def system(request: structural.SystemRequest) -> float:
    """The estimate grows with the size of the `limit_states`, the cut sets and `verify_samples`."""
    return (
        _solves(request, request.limit_states.values(), 1)
        + sum(0.004 * len(cut) for cut in request.cuts())
        + ((0.01 if request.cuts() else 0.03) * len(request.limit_states))
    )


def members(request: structural.MembersRequest) -> float:
    """The estimate grows with the number of `members` and with `verify_samples`."""
    return len(request.members) * (3e-4 + 5e-8 * (request.verify_samples or 0)) + 5e-7 * (request.verify_samples or 0)


def time_variant(request: structural.TimeVariantRequest) -> float:
    """The estimate grows with the size of the limit state, the number of times and `verify_samples`."""
    texts = request.limit_states.values() if request.limit_states else [request.limit_state]
    times = max(request.marks.size, 25)
    return _solves(request, texts, times, 3 * times) + 4e-3 * times * len(request.processes) ** 2


def design(request: structural.DesignRequest) -> float:
    """The estimate grows with the size of the limit states, the constants to `choose` and the values of the `sweep`."""
    solves = (
        6 * len(request.variables) + 2 * len(request.constants) + len(request.sweep.values if request.sweep else ())
    )
    texts = [request.limit_state, *(each.limit_state for each in request.constraints)]
    return _solves(request, texts, solves + (150 if request.cost else 50) * len(request.choose)) + (
        0.01 * len(request.sweep.values) if request.sweep and request.verify else 0.0
    )


def update(request: structural.UpdateRequest) -> float:
    """The estimate grows with the number and size of the `events`, and with `verify_samples`."""
    return _solves(request, [request.limit_state, *map(str, request.events)], 20 * len(request.events), 2)


def grid_loss(request: structural.GridLossRequest) -> float:
    """The estimate grows with the size of the `limit_states`, the wind bins, `positions_deg` and `verify_samples`."""
    bins = (len(request.wind_edges_m_s) + 1) * len(request.positions_deg)
    return _solves(request, request.limit_states.values(), 8 * bins) + 0.015 * bins * request.verify


def crack_growth(request: fatigue.CrackGrowthRequest) -> float:
    """The estimate grows with `samples` and the size of the spectrum; without `variables` it is zero."""
    each = 6e-6 + 1e-7 * len(str(request.geometry)) + 2e-8 * min(request.stress_range_mpa.size, 200)
    samples = request.samples + (80_000 if request.inspections else 20_000)
    return bool(request.variables) * samples * (each + 1e-7 * len(request.variables))


def life_cycle(request: decisions.LifeCycleRequest) -> float:
    """The estimate grows with `samples`, `years` and the `alternatives`; without `variables` it is zero."""
    return (
        bool(request.variables)
        * request.samples
        * (1e-7 * request.years * len(request.alternatives) + 3e-8 * len(request.variables))
    )


def rainflow(request: fatigue.RainflowRequest) -> float:
    """The estimate grows with the number of `values`."""
    return 4e-7 * request.values.size


def damage(request: fatigue.DamageRequest) -> float:
    """The estimate grows with the number of `values` times that of the life models."""
    return 1.5e-7 * request.values.size * (1 + len(request.compare))


def converter_life(request: converter.ConverterRequest) -> float:
    """The estimate grows with the `parts` and the mission's rows. The method `monte_carlo` is always a job."""
    return math.inf if request.method == "monte_carlo" else mission(request)


def block_diagram(request: systems.BlockDiagramRequest) -> float:
    """The estimate grows with the `components`, the members in standby, and the repairs that are not exponential."""
    return 2e-3 * len(request.components) + 0.06 * request.layout().numerical_steps()


def fault_tree(request: systems.FaultTreeRequest) -> float:
    """The estimate grows with the number of events and parameters that are given as expressions."""
    operands = (*request.events.values(), *request.parameters.values())
    return 2e-4 * sum(not isinstance(operand, float | str) for operand in operands)


def markov(request: systems.MarkovRequest) -> float:
    """The estimate grows with the cube of the number of `states`, and with the number of times."""
    return (2e-4 + 5e-9 * len(request.states) ** 3) * (20 + request.times.size)


def fmeca(request: decisions.FmecaRequest) -> float:
    """The estimate grows with the rows of the `worksheet`."""
    return 4e-5 * len(request.worksheet)
