"""Structural reliability: the probability that a limit state fails."""

from engine.structural.form_analysis import FormRequest, FormResult, form
from engine.structural.grid_loss_reliability import GridLossResult, grid_loss
from engine.structural.grid_loss_request import GridLossRequest
from engine.structural.iec61400_members import MembersRequest, MembersResult, members
from engine.structural.reliability_based_design import DesignRequest, DesignResult, design
from engine.structural.reliability_updating import UpdateRequest, UpdateResult, update
from engine.structural.sampling.simulation import SimulationRequest, SimulationResult, simulate
from engine.structural.sorm_analysis import SormRequest, SormResult, sorm
from engine.structural.system_reliability import SystemRequest, SystemResult, system
from engine.structural.time_variant_reliability import TimeVariantResult, time_variant
from engine.structural.time_variant_request import TimeVariantRequest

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
