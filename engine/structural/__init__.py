"""Structural reliability: the probability that a limit state fails."""

from engine.structural.assemblies import SystemRequest, SystemResult, system
from engine.structural.degradation import TimeVariantRequest, TimeVariantResult, time_variant
from engine.structural.fault_loads import GridLossRequest, GridLossResult, grid_loss
from engine.structural.first_order import FormRequest, FormResult, form
from engine.structural.member_list import MembersRequest
from engine.structural.sampling.simulation import SimulationRequest, SimulationResult, simulate
from engine.structural.second_order import SormRequest, SormResult, sorm
from engine.structural.sizing import DesignRequest, DesignResult, design
from engine.structural.updating import UpdateRequest, UpdateResult, update
from engine.structural.utilisation import MembersResult, members

__all__ = [
    "DesignRequest",
    "DesignResult",
    "FormRequest",
    "FormResult",
    "GridLossRequest",
    "GridLossResult",
    "MembersRequest",
    "MembersResult",
    "SimulationRequest",
    "SimulationResult",
    "SormRequest",
    "SormResult",
    "SystemRequest",
    "SystemResult",
    "TimeVariantRequest",
    "TimeVariantResult",
    "UpdateRequest",
    "UpdateResult",
    "design",
    "form",
    "grid_loss",
    "members",
    "simulate",
    "sorm",
    "system",
    "time_variant",
    "update",
]
