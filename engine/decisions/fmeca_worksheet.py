"""FMECA: failure modes, effects and criticality analysis (Gintautas and Sørensen 2015, 6.2 and 6.5)."""

from itertools import accumulate
from typing import Annotated, Literal

from pydantic import Field

from engine.base.errors import AnalysisError
from engine.base.model import Model, Money, Notice, Result
from engine.base.rows import MAX_ROWS, rows_or_columns
from engine.decisions.risk_matrix import Chance, Label, Risk, Threat

_Text = Annotated[str, Field(max_length=2000)]
_VITAL = 0.8


class WorksheetRow(Model):
    component: Label
    failure_mode: _Text
    cause: _Text | None = None
    effect: _Text | None = None


class FailureMode(Threat, WorksheetRow):
    detection: Annotated[int, Field(ge=1, le=10)] | None = None
    """From 1, almost certain, to 10, almost impossible."""
    cost: Money | None = None
    non_detection: Chance | None = None
    """The share of occurrences that are not caught in time; 1 by default."""


class FmecaRequest(Model):
    worksheet: Annotated[
        list[FailureMode],
        Field(min_length=1, max_length=MAX_ROWS),
        rows_or_columns(FailureMode, WorksheetRow.model_fields),
    ]
    rank_by: Literal["cpn", "rpn", "criticality"] | None = None
    """By default the first of these that every rated row has."""


class RatedMode(WorksheetRow):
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
        **{name: getattr(row, name) for name in WorksheetRow.model_fields},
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
