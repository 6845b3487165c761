"""From reliability to decisions: replacement, inspection, life-cycle cost, risk and qualification."""

from engine.decisions.cash_flows import LifeCycleRequest, LifeCycleResult, life_cycle
from engine.decisions.inspections import InspectionPlanRequest, InspectionPlanResult, inspection_plan
from engine.decisions.policies import ReplacementRequest, ReplacementResult, replacement
from engine.decisions.technology import QualificationRequest, QualificationResult, qualification
from engine.decisions.worksheets import FmecaRequest, FmecaResult, HazopRequest, HazopResult, fmeca, hazop

__all__ = [
    "FmecaRequest",
    "FmecaResult",
    "HazopRequest",
    "HazopResult",
    "InspectionPlanRequest",
    "InspectionPlanResult",
    "LifeCycleRequest",
    "LifeCycleResult",
    "QualificationRequest",
    "QualificationResult",
    "ReplacementRequest",
    "ReplacementResult",
    "fmeca",
    "hazop",
    "inspection_plan",
    "life_cycle",
    "qualification",
    "replacement",
]
