"""Technology qualification after DNV-RP-A203, as Gintautas and Sørensen (2015, 5.1) summarise it."""

import math
from bisect import bisect_left
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator
from scipy import special

from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number, Result
from engine.decisions.input_checks import NO_PERCENTAGE, listed
from engine.decisions.risk_matrix import RISK_MATRIX, Chance, Label, Risk, Threat, class_of

_Application = Literal["known", "limited_knowledge", "new"]
_Technology = Literal["proven", "limited_field_history", "new"]
_Size = Annotated[Number, Field(ge=1e-6, le=1e12)]
_Failures = Annotated[int, Field(ge=0, le=1_000_000)]
_MAX_UNITS = 10**12


class Experience(Model):
    """Operating experience from tests or the field, at a constant failure rate."""

    unit_years: _Size
    """The running time of all units together, in unit-years."""
    failures: _Failures = 0
    """The number of failures by this mode in that time."""
    acceleration_factor: _Size = 1.0
    """The years in use that one year of this experience stands for; dimensionless."""


class ModeToQualify(Threat):
    """A failure mode with its target and evidence. It needs a severity and a likelihood."""

    name: Label
    """The name of the failure mode."""
    target_annual_pf: Annotated[Number, Field(ge=1e-12, lt=1), NO_PERCENTAGE] | None = None
    """The highest acceptable annual probability of failure by this mode, between 0 and 1."""
    experience: Annotated[tuple[Experience, ...], Field(max_length=100)] = ()
    """The evidence from tests and the field, whose accelerated unit-years and failures are pooled."""
    computed_annual_pf: Chance | None = None
    """The annual probability of failure from an analysis, such as the first-order reliability method (FORM)."""

    @property
    def risk_class(self) -> Risk | None:
        """The risk that the matrix gives for the stated severity and likelihood."""
        return RISK_MATRIX[self.severity - 1][self.likelihood - 1] if self.severity and self.likelihood else None

    def pooled_experience(self) -> tuple[float, int]:
        """Return the unit-years in use that all the experience stands for, and the failures in them."""
        years = sum(own.unit_years * own.acceleration_factor for own in self.experience)
        return years, sum(own.failures for own in self.experience)

    @model_validator(mode="after")
    def _is_rated(self) -> Self:
        if self.risk_class is None:
            raise AnalysisError("Give a severity and a likelihood.")
        return self


class ComponentToQualify(Model):
    """A component with its novelty and failure modes."""

    name: Label
    """The name of the component."""
    application: _Application
    """How well the area of application is known."""
    technology: _Technology
    """How mature the technology is."""
    failure_modes: Annotated[tuple[ModeToQualify, ...], Field(max_length=1000)] = ()
    """The component's failure modes. From novelty category 2 on, it cannot be qualified without any."""


class Demonstration(Model):
    """A reliability demonstration test, to show that a share `reliability` survives `life`.

    Give `units` or `test_time`, and get the other.
    """

    reliability: Annotated[Number, Field(ge=0.01, le=1 - 1e-9), NO_PERCENTAGE]
    """The probability of surviving `life` that is to be shown, between 0 and 1."""
    life: _Size
    """The life in use at which the reliability is to be shown, in any unit of time."""
    shape: Annotated[Number, Field(ge=0.2, le=20)] = 1.0
    """The shape of the Weibull life, dimensionless and taken as known; 1 is a constant failure rate."""
    acceleration_factor: _Size = 1.0
    """The time in use that one unit of time on test stands for; dimensionless."""
    allowed_failures: _Failures = 0
    """The number of failures with which the test is still passed."""
    units: Annotated[int, Field(ge=1, le=_MAX_UNITS)] | None = None
    """The number of units on test, more than `allowed_failures`. Give this or `test_time`."""
    test_time: _Size | None = None
    """The time for which each unit is tested, in the unit of `life`. Give this or `units`."""

    @model_validator(mode="after")
    def _has_one_unknown(self) -> Self:
        if (self.units is None) == (self.test_time is None) or (self.units or math.inf) <= self.allowed_failures:
            raise AnalysisError("Give either 'test_time', or more 'units' than allowed failures.")
        return self


class QualificationRequest(Model):
    """Components for technology qualification, a demonstration test to size, or both."""

    components: Annotated[tuple[ComponentToQualify, ...], Field(max_length=1000)] = ()
    """The components to qualify."""
    demonstration: Demonstration | None = None
    """A reliability demonstration test whose size or length is wanted."""
    confidence: Annotated[Number, Field(ge=0.5, le=0.9999), NO_PERCENTAGE] = 0.9
    """The one-sided confidence level of the bounds from experience and of the demonstration: 0.9 is 90 %."""

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if not (self.components or self.demonstration):
            raise AnalysisError("Give 'components', a 'demonstration', or both.")
        return self


class ModeVerdict(Model):
    """The verdict on the evidence for one failure mode."""

    component: str
    """The name of the component."""
    failure_mode: str
    """The name of the failure mode."""
    risk: Risk
    """The risk class that the risk matrix gives for the mode's severity and likelihood."""
    critical: bool
    """Whether the risk is medium or high."""
    status: Literal["not_required", "met", "no_target", "no_evidence", "not_shown", "contradicted"]
    """The state of the evidence; the first of the following that applies.

    `contradicted`: the lower bound from experience is above the target. `met`: experience or analysis shows the target.
    `not_required`: the risk is low, or the novelty category is 1. `no_target`: none was given. `not_shown`: the
    evidence falls short. `no_evidence`: none was given.
    """
    annual_pf_upper: float | None
    """The upper confidence bound of the annual probability of failure, from the experience; null without any."""
    more_unit_years: float | None
    """The further unit-years in use, without a failure, that would show the target; null without a target."""


class ComponentVerdict(Model):
    """The verdict on the qualification of one component."""

    name: str
    """The name of the component."""
    category: int
    """The novelty category, from 1, proven technology in a known application, to 4, demanding."""
    qualified: bool
    """Whether no gap is left."""
    gaps: list[str]
    """What keeps the component from being qualified, in words: each open failure mode with its status."""


class DemonstrationPlan(Model):
    """The size and length of a reliability demonstration test."""

    units: int
    """The number of units to test."""
    test_time: float
    """The time for which each unit is to be tested, in the unit of the request's `life`."""


class QualificationResult(Result):
    """The verdicts of a technology qualification, and the plan of its demonstration test."""

    components: list[ComponentVerdict]
    """The verdict on each component, in the request's order."""
    failure_modes: list[ModeVerdict]
    """The verdict on each failure mode of each component, in the request's order."""
    demonstration: DemonstrationPlan | None
    """The plan of the demonstration test; null if none was asked for."""


def _judge(component: str, category: int, mode: ModeToQualify, confidence: float) -> ModeVerdict:
    """Judge a failure mode's evidence against its target, by chi-square bounds on a constant failure rate."""
    years, failures = mode.pooled_experience()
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
    """Size a reliability demonstration test.

    A part that just misses the target must fail the test with the probability `confidence`.
    """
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


def _is_contested(mode: ModeToQualify, verdict: ModeVerdict, confidence: float) -> bool:
    """Whether a mode passes although some of its evidence speaks against its target, or against its low risk."""
    computed = mode.computed_annual_pf or 0.0
    if verdict.status not in ("met", "not_required"):
        return False
    if computed > (mode.target_annual_pf or 1.0):
        return True
    years, failures = mode.pooled_experience()
    least = -math.expm1(-special.gammaincinv(failures, 1 - confidence) / years) if failures else 0.0
    shown = RISK_MATRIX[(mode.severity or 1) - 1][class_of(max(computed, least)) - 1]
    return verdict.status == "not_required" and verdict.risk == "low" and shown != "low"


def _doubts(request: QualificationRequest, verdicts: list[ModeVerdict]) -> list[Notice]:
    modes, found = [mode for part in request.components for mode in part.failure_modes], {}
    if untested := sum(own.critical and own.status == "met" and bool(own.more_unit_years) for own in verdicts):
        found["analysis_only"] = (
            f"{untested} critical modes meet their targets by analysis alone, without enough experience."
        )
    if contested := [
        mode.name for mode, own in zip(modes, verdicts, strict=True) if _is_contested(mode, own, request.confidence)
    ]:
        found["evidence_conflicts"] = (
            f"The verdict on {listed(contested)} leaves no gap, but the computed probability or the experience is "
            "worse than the target or the stated likelihood."
        )
    idle = []
    if aimless := [mode.name for mode in modes if mode.computed_annual_pf is not None and not mode.target_annual_pf]:
        idle.append(f"The 'computed_annual_pf' of {listed(aimless)} has no effect without a 'target_annual_pf'.")
    bounded = request.demonstration or any(mode.experience or mode.target_annual_pf for mode in modes)
    if "confidence" in request.model_fields_set and not bounded:
        idle.append("'confidence' has no effect without a target, experience or a demonstration.")
    if idle:
        found["unused_input"] = " ".join(idle)
    return [Notice(code=code, message=text) for code, text in found.items()]


def qualification(request: QualificationRequest) -> QualificationResult:
    """Assess a technology qualification by novelty, evidence and gaps, and size a reliability demonstration test.

    From novelty category 2 on, each failure mode of medium or high risk needs a target and evidence that meets it.
    Experience of f failures in T accelerated unit-years bounds the failure rate a year. A test of n units for the time
    t, with up to c failures, shows the reliability R at a `life` in the unit of t:

        rate ≤ χ²(confidence; 2f + 2) / 2T
        P(Binomial(n, p) ≤ c) ≤ 1 − confidence,    p = 1 − R^((acceleration_factor · t / life)^shape)

    The first assumes a constant rate, and the second a Weibull life of known shape.

    Source: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, 5.1. Its tables from DNV-RP-A203 are
    used as it prints them, and are unconfirmed against that standard.
    """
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
    return QualificationResult(
        components=components,
        failure_modes=modes,
        demonstration=request.demonstration and _demonstrate(request.demonstration, request.confidence),
        warnings=_doubts(request, modes),
    )
