"""Operation and maintenance: availability and cost of a wind farm over its life."""

from engine.maintenance.request import OmRequest
from engine.maintenance.results import OmResult
from engine.maintenance.simulation import simulate
from engine.maintenance.sweeps import SweepRequest, SweepResult, sweep

__all__ = ["OmRequest", "OmResult", "SweepRequest", "SweepResult", "simulate", "sweep"]
