"""Rough seconds that an analysis will take, from its request's size. They decide between inline and a job."""

from typing import Any

from engine import decisions, fatigue, structural, systems
from engine.converter.devices import Design
from engine.probability.limit_state import LimitStateRequest


def search(request: LimitStateRequest) -> float:
    return 6e-5 * len(request.limit_state) + 3e-3 * len(request.variables) + 5e-4 * len(request.correlation)


def mission(request: Design) -> float:
    return len(request.parts) * (0.01 + 4e-7 * request.rows)


def fit(request: Any) -> float:
    slow = {"gamma": 200, "weibull_3": 200, "best": 500}.get(request.distribution, 1)
    return float(
        3e-7 * request.observations.time.size * slow * (1 + 10 * request.likelihood_ratio * (2 + len(request.b_lives)))
    )


def sharing(request: systems.LoadSharingRequest) -> float:
    return request.levels * (0.01 + (10 * search(request.part) if request.part else 0.0))


def _solves(request: Any, texts: Any, solves: float, sampled: float = 1) -> float:
    """So many searches of each text, and so many evaluations of it for each sample of the check."""
    size = sum(len(text) + 20 * len(request.variables) for text in texts)
    return float(size * (solves * 3e-6 + sampled * 2e-9 * (getattr(request, "verify_samples", None) or 20_000)))


def system(request: structural.SystemRequest) -> float:
    return _solves(request, request.limit_states.values(), 1) + sum(0.004 * len(cut) for cut in request.cuts())


def members(request: structural.MembersRequest) -> float:
    return len(request.members) * (3e-4 + 5e-8 * (request.verify_samples or 0)) + 5e-7 * (request.verify_samples or 0)


def time_variant(request: structural.TimeVariantRequest) -> float:
    return _solves(request, [request.limit_state], 100 + request.times.size, 25) + 2e-3 * request.times.size * bool(
        request.processes
    )


def design(request: structural.DesignRequest) -> float:
    solves = (
        6 * len(request.variables) + 2 * len(request.constants) + len(request.sweep.values if request.sweep else ())
    )
    texts = [request.limit_state, *(each.limit_state for each in request.constraints)]
    return _solves(request, texts, solves + (150 if request.cost else 50) * len(request.choose))


def update(request: structural.UpdateRequest) -> float:
    return _solves(request, [request.limit_state, *map(str, request.events)], 20 * len(request.events), 2)


def grid_loss(request: structural.GridLossRequest) -> float:
    return _solves(
        request, request.limit_states.values(), 8 * (len(request.wind_edges_m_s) + 1) * len(request.positions_deg)
    )


def crack_growth(request: fatigue.CrackGrowthRequest) -> float:
    each = 6e-6 + 1e-7 * len(str(request.geometry)) + 2e-8 * min(request.stress_range_mpa.size, 200)
    return bool(request.variables) * (request.samples + 20_000) * (each + 1e-7 * len(request.variables))


def life_cycle(request: decisions.LifeCycleRequest) -> float:
    return (
        bool(request.variables)
        * request.samples
        * (1e-7 * request.years * len(request.alternatives) + 3e-8 * len(request.variables))
    )
