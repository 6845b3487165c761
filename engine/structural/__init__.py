"""Structural reliability: the probability that a limit state fails."""

from engine.structural.first_order import FormRequest, FormResult, form
from engine.structural.sampling.simulation import SimulationRequest, SimulationResult, simulate
from engine.structural.second_order import SormRequest, SormResult, sorm

__all__ = [
    "FormRequest",
    "FormResult",
    "SimulationRequest",
    "SimulationResult",
    "SormRequest",
    "SormResult",
    "form",
    "simulate",
    "sorm",
]
