"""From reliability to decisions: replacement, inspection, life-cycle cost, risk and qualification."""

from engine.decisions.fmeca_worksheet import FmecaRequest, FmecaResult, fmeca
from engine.decisions.hazop_worksheet import HazopRequest, HazopResult, hazop
from engine.decisions.inspection_planning import inspection_plan
from engine.decisions.inspection_request import InspectionPlanRequest
from engine.decisions.inspection_result import InspectionPlanResult
from engine.decisions.lcoe import LifeCycleResult, life_cycle
from engine.decisions.life_cycle_request import LifeCycleRequest
from engine.decisions.replacement_policies import ReplacementRequest, ReplacementResult, replacement
from engine.decisions.technology_qualification import QualificationRequest, QualificationResult, qualification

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
