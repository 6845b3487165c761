"""Technology qualification after DNV-RP-A203, as Gintautas and Sørensen (2015, 5.1) summarise it."""

import math
from bisect import bisect_left
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator
from scipy import special

from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number, Result
from engine.decisions.risk_matrix import Chance, Label, Risk, Threat

_Application = Literal["known", "limited_knowledge", "new"]
_Technology = Literal["proven", "limited_field_history", "new"]
_Size = Annotated[Number, Field(ge=1e-6, le=1e12)]
_Failures = Annotated[int, Field(ge=0, le=1_000_000)]
_MAX_UNITS = 10**12


class Experience(Model):
    """From tests or the field, at a constant rate of failure."""

    unit_years: _Size
    failures: _Failures = 0
    acceleration_factor: _Size = 1.0


class ModeToQualify(Threat):
    name: Label
    target_annual_pf: Annotated[Number, Field(ge=1e-12, lt=1)] | None = None
    experience: Annotated[tuple[Experience, ...], Field(max_length=100)] = ()
    computed_annual_pf: Chance | None = None
    """From an analysis, such as FORM."""

    @model_validator(mode="after")
    def _is_rated(self) -> Self:
        if self.risk_class is None:
            raise AnalysisError("Give a severity and a likelihood.")
        return self


class ComponentToQualify(Model):
    name: Label
    application: _Application
    technology: _Technology
    failure_modes: Annotated[tuple[ModeToQualify, ...], Field(max_length=1000)] = ()


class Demonstration(Model):
    """Show that a share `reliability` survives `life`. Give `units` or `test_time`, and get the other."""

    reliability: Annotated[Number, Field(ge=0.01, le=1 - 1e-9)]
    life: _Size
    shape: Annotated[Number, Field(ge=0.2, le=20)] = 1.0
    """Of the Weibull life, taken as known."""
    acceleration_factor: _Size = 1.0
    allowed_failures: _Failures = 0
    units: Annotated[int, Field(ge=1, le=_MAX_UNITS)] | None = None
    test_time: _Size | None = None

    @model_validator(mode="after")
    def _has_one_unknown(self) -> Self:
        if (self.units is None) == (self.test_time is None) or (self.units or math.inf) <= self.allowed_failures:
            raise AnalysisError("Give either 'test_time', or more 'units' than allowed failures.")
        return self


class QualificationRequest(Model):
    components: Annotated[tuple[ComponentToQualify, ...], Field(max_length=1000)] = ()
    demonstration: Demonstration | None = None
    confidence: Annotated[Number, Field(ge=0.5, le=0.9999)] = 0.9
    """One-sided."""

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if not (self.components or self.demonstration):
            raise AnalysisError("Give 'components', a 'demonstration', or both.")
        return self


class ModeVerdict(Model):
    component: str
    failure_mode: str
    risk: Risk
    critical: bool
    status: Literal["not_required", "met", "no_target", "no_evidence", "not_shown", "contradicted"]
    annual_pf_upper: float | None
    """From the experience, at the confidence."""
    more_unit_years: float | None
    """Without a further failure, that would show the target."""


class ComponentVerdict(Model):
    name: str
    category: int
    """From 1, proven, to 4, demanding."""
    qualified: bool
    gaps: list[str]


class DemonstrationPlan(Model):
    units: int
    test_time: float


class QualificationResult(Result):
    components: list[ComponentVerdict]
    failure_modes: list[ModeVerdict]
    demonstration: DemonstrationPlan | None


def _judge(component: str, category: int, mode: ModeToQualify, confidence: float) -> ModeVerdict:
    years, failures = (
        sum(e.unit_years * e.acceleration_factor for e in mode.experience),
        sum(e.failures for e in mode.experience),
    )
    most, risk, target = (
        float(special.gammaincinv(failures + 1, confidence)),
        mode.risk_class or "high",
        mode.target_annual_pf,
    )
    allowed, computed = -math.log1p(-target) if target else None, mode.computed_annual_pf
    if allowed and failures and special.gammaincinv(failures, 1 - confidence) > allowed * years:
        status = "contradicted"
    elif allowed and (most <= allowed * years or (computed is not None and computed <= (target or 0))):
        status = "met"
    elif risk == "low" or category == 1:
        status = "not_required"
    else:
        status = "no_target" if not allowed else "not_shown" if years or computed is not None else "no_evidence"
    return ModeVerdict.model_validate(
        {
            "component": component,
            "failure_mode": mode.name,
            "risk": risk,
            "critical": risk != "low",
            "status": status,
            "annual_pf_upper": -math.expm1(-most / years) if years else None,
            "more_unit_years": allowed and max(most / allowed - years, 0.0),
        }
    )


def _demonstrate(test: Demonstration, confidence: float) -> DemonstrationPlan:
    """A part that just misses the target must fail the test with the probability `confidence`."""
    allowed, hazard = test.allowed_failures, -math.log(test.reliability)

    def time_for(units: int) -> float:
        chance = float(special.betaincinv(allowed + 1, units - allowed, confidence))
        return float(test.life / test.acceleration_factor * (-math.log1p(-chance) / hazard) ** (1 / test.shape))

    if test.test_time is None:
        return DemonstrationPlan(units=test.units or 1, test_time=time_for(test.units or 1))
    limit, sizes = test.test_time * (1 + 1e-12), range(allowed + 1, _MAX_UNITS)
    if (index := bisect_left(sizes, True, key=lambda units: time_for(units) <= limit)) == len(sizes):
        raise AnalysisError("No number of units shows this in so short a time.", "demonstration", "test_time")
    return DemonstrationPlan(units=sizes[index], test_time=test.test_time)


def qualification(request: QualificationRequest) -> QualificationResult:
    """Each component's novelty, the evidence for its critical modes and the gaps left; and the size of a test."""
    components, modes = [], []
    for part in request.components:
        category = min(
            1 + get_args(_Application).index(part.application) + get_args(_Technology).index(part.technology), 4
        )
        modes += (own := [_judge(part.name, category, mode, request.confidence) for mode in part.failure_modes])
        gaps = [
            f"{mode.failure_mode}: {mode.status.replace('_', ' ')}"
            for mode in own
            if mode.status not in ("met", "not_required")
        ]
        gaps += ["no failure modes have been assessed"] * (category > 1 and not own)
        components.append(ComponentVerdict(name=part.name, category=category, qualified=not gaps, gaps=gaps))
    untested = sum(mode.critical and mode.status == "met" and bool(mode.more_unit_years) for mode in modes)
    message = f"{untested} critical modes meet their targets by analysis alone, without enough experience."
    return QualificationResult(
        components=components,
        failure_modes=modes,
        demonstration=request.demonstration and _demonstrate(request.demonstration, request.confidence),
        warnings=[Notice(code="analysis_only", message=message)] if untested else [],
    )
