"""HAZOP and FMECA worksheets (Gintautas and Sørensen 2015, 5.1, 6.2, 6.4 and 6.5)."""

import math
from bisect import bisect_right
from itertools import accumulate, product
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.base.errors import AnalysisError
from engine.base.model import Model, Money, Notice, Number, Result
from engine.base.rows import MAX_ROWS, rows_or_columns

Risk = Literal["low", "medium", "high"]
Label = Annotated[str, Field(min_length=1, max_length=200)]
Chance = Annotated[Number, Field(ge=0, le=1)]
_Text = Annotated[str, Field(max_length=2000)]
_Class = Annotated[int, Field(ge=1, le=5)]
_Labels = Annotated[tuple[Label, ...], Field(min_length=1, max_length=100)]

CLASS_EDGES = (1e-4, 1e-3, 1e-2, 1e-1)  # Table 5.2
_MATRIX = ("LLLMM", "LLMMM", "LMMMH", "MMMHH", "MMHHH")  # Fig. 5.6, a row for each severity
_RISKS: dict[str, Risk] = {"L": "low", "M": "medium", "H": "high"}
RISK_MATRIX = tuple(tuple(_RISKS[letter] for letter in row) for row in _MATRIX)
_VITAL = 0.8


class Threat(Model):
    """With one of the three measures of likelihood."""

    severity: _Class | None = None
    """From 1, negligible, to 5, catastrophic."""
    annual_probability: Chance | None = None
    rate_per_year: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    probability_class: _Class | None = None

    @property
    def occurrences(self) -> float | None:
        return self.annual_probability if self.rate_per_year is None else self.rate_per_year

    @property
    def likelihood(self) -> int | None:
        chance = self.annual_probability if self.rate_per_year is None else -math.expm1(-self.rate_per_year)
        return self.probability_class if chance is None else 1 + bisect_right(CLASS_EDGES, chance)

    @property
    def risk_class(self) -> Risk | None:
        return RISK_MATRIX[self.severity - 1][self.likelihood - 1] if self.severity and self.likelihood else None

    @model_validator(mode="after")
    def _has_one_likelihood(self) -> Self:
        if (
            sum(given is not None for given in (self.annual_probability, self.rate_per_year, self.probability_class))
            > 1
        ):
            raise AnalysisError("Give only one of 'annual_probability', 'rate_per_year' and 'probability_class'.")
        return self


class Described(Model):
    component: Label
    failure_mode: _Text
    cause: _Text | None = None
    effect: _Text | None = None


class FailureMode(Threat, Described):
    detection: Annotated[int, Field(ge=1, le=10)] | None = None
    """From 1, almost certain, to 10, almost impossible."""
    cost: Money | None = None
    non_detection: Chance | None = None
    """The share of occurrences that are not caught in time; 1 by default."""


class FmecaRequest(Model):
    worksheet: Annotated[
        list[FailureMode],
        Field(min_length=1, max_length=MAX_ROWS),
        rows_or_columns(FailureMode, Described.model_fields),
    ]
    rank_by: Literal["cpn", "rpn", "criticality"] | None = None
    """By default the first of these that every rated row has."""


class RatedMode(Described):
    severity: int
    probability_class: int
    risk: Risk
    critical: bool
    """At a medium or high risk."""
    criticality: int
    """Severity times probability class."""
    rpn: int | None
    """That, times the detection rating."""
    money_per_year: float | None
    cpn: float | None
    """That, times the non-detection."""
    cumulative_share: float = 0.0
    vital: bool = False
    """Among the first rows that make up 80 %."""


class FmecaResult(Result):
    ranked_by: Literal["cpn", "rpn", "criticality"]
    modes: list[RatedMode]
    """In Pareto order."""
    matrix: list[list[int]]
    """Counts, a row for each severity and a column for each probability class."""
    money_per_year: float | None


def _rated(row: FailureMode) -> RatedMode | None:
    if not (row.severity and (likelihood := row.likelihood) and (risk := row.risk_class)):
        return None
    money = None if row.cost is None or row.occurrences is None else row.cost * row.occurrences
    return RatedMode(
        **{name: getattr(row, name) for name in Described.model_fields},
        severity=row.severity,
        probability_class=likelihood,
        risk=risk,
        critical=risk != "low",
        criticality=row.severity * likelihood,
        rpn=row.detection and row.severity * likelihood * row.detection,
        money_per_year=money,
        cpn=money if money is None or row.non_detection is None else money * row.non_detection,
    )


def fmeca(request: FmecaRequest) -> FmecaResult:
    """Failure modes with their risk classes, priority numbers and risk in money, in Pareto order."""
    modes = [mode for row in request.worksheet if (mode := _rated(row))]
    if not modes:
        raise AnalysisError("No row has both a severity and a likelihood.", "worksheet")
    measures: tuple[Literal["cpn", "rpn", "criticality"], ...] = ("cpn", "rpn", "criticality")
    whole = [name for name in measures if all(getattr(mode, name) is not None for mode in modes)]
    if (measure := request.rank_by or whole[0]) not in whole:
        raise AnalysisError(
            "Not every row has what this needs: a cost and a probability or rate, or a detection rating.", "rank_by"
        )
    modes.sort(key=lambda mode: (-getattr(mode, measure), -mode.severity))
    totals, matrix = [0.0, *accumulate(getattr(mode, measure) for mode in modes)], [[0] * 5 for _ in range(5)]
    for k, mode in enumerate(modes):
        matrix[mode.severity - 1][mode.probability_class - 1] += 1
        modes[k] = mode.model_copy(
            update={"cumulative_share": totals[k + 1] / (totals[-1] or 1), "vital": totals[k] < _VITAL * totals[-1]}
        )
    found = {}
    if unrated := len(request.worksheet) - len(modes):
        found["unrated"] = f"{unrated} rows lack a severity or a likelihood, and were left out."
    if hidden := sum(mode.risk == "high" and not mode.vital for mode in modes):
        found["high_risk_ranked_low"] = f"{hidden} modes of high risk are not among the vital ones by this measure."
    return FmecaResult(
        ranked_by=measure,
        modes=modes,
        matrix=matrix,
        money_per_year=sum(mode.money_per_year or 0.0 for mode in modes) if "cpn" in whole else None,
        warnings=[Notice(code=code, message=text) for code, text in found.items()],
    )


class ProcessUnit(Model):
    name: Label
    modes: _Labels = ("operation",)
    variables: _Labels
    """Its flows and functions."""
    guide_words: _Labels | None = None


class HazopRequest(Model):
    units: Annotated[list[ProcessUnit], Field(min_length=1, max_length=1000)]
    guide_words: _Labels = ("no", "low", "high", "reverse")
    """For a unit without its own."""


class HazopResult(Result):
    worksheet: list[FailureMode]
    """A row for each deviation. Filled in, it is the request of an FMECA."""


def hazop(request: HazopRequest) -> HazopResult:
    """Every deviation of each unit's variables in each of its modes, as a blank worksheet."""
    lists = [(unit.name, unit.modes, unit.variables, unit.guide_words or request.guide_words) for unit in request.units]
    if sum(math.prod(map(len, own)) for _, *own in lists) > MAX_ROWS // 5:
        raise AnalysisError(f"This makes over {MAX_ROWS // 5} deviations; study fewer units at a time.", "units")
    rows = [
        FailureMode(component=name, failure_mode=f"{word} {variable} during {mode}")
        for name, *own in lists
        for mode, variable, word in product(*own)
    ]
    return HazopResult(worksheet=list(dict.fromkeys(rows)), warnings=[])
