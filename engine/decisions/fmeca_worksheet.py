"""FMECA: failure modes, effects and criticality analysis (Gintautas and Sørensen 2015, 6.2 and 6.5)."""

import math
from bisect import bisect_right
from itertools import accumulate
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.base.errors import AnalysisError
from engine.base.model import Model, Money, Notice, Result
from engine.base.rows import MAX_ROWS, rows_or_columns
from engine.decisions.risk_matrix import RISK_MATRIX, Chance, Label, Risk, Threat

_Text = Annotated[str, Field(max_length=2000)]
_Rating = Annotated[int, Field(ge=1, le=10)]
_VITAL = 0.8
_OCCURRENCE_EDGES = (3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3)  # two ratings to each probability class


class WorksheetRow(Model):
    """The text columns of an FMECA worksheet."""

    component: Label
    """The name of the component or unit that fails."""
    failure_mode: _Text
    """The way in which the component fails, as free text."""
    cause: _Text | None = None
    """The cause of the failure, as free text."""
    effect: _Text | None = None
    """The effect of the failure, as free text."""


class FailureMode(Threat, WorksheetRow):
    """A row of the worksheet of a failure modes, effects and criticality analysis (FMECA)."""

    severity: _Rating | None = None
    """The severity on the worksheet's `scale`: from 1, negligible, to 5 or 10, catastrophic."""
    detection: _Rating | None = None
    """The detection rating, from 1, almost certain to be detected, to 10, almost impossible to detect."""
    cost: Money | None = None
    """The cost of one occurrence, in the caller's currency."""
    non_detection: Chance | None = None
    """The share of occurrences that are not caught in time, from 0 to 1; 1 by default."""
    occurrence: _Rating | None = None
    """The occurrence rating on the worksheet's `scale`: from 1, remote, to 5 or 10, almost certain.

    By default it follows from the annual probability or rate, which may also be given beside it for the costs.
    """


class FmecaRequest(Model):
    """The worksheet of a failure modes, effects and criticality analysis (FMECA), and how to rank it."""

    worksheet: Annotated[
        list[FailureMode],
        Field(min_length=1, max_length=MAX_ROWS),
        rows_or_columns(FailureMode, WorksheetRow.model_fields),
    ]
    """The failure modes, as rows or as columns. A row without a severity or a likelihood is left out."""
    rank_by: Literal["cpn", "rpn", "criticality"] | None = None
    """The measure to rank by: the cost priority number `cpn`, the risk priority number `rpn`, or `criticality`.

    By default it is the first of these that every rated row has.
    """
    scale: Literal[5, 10] | None = None
    """The top of the scales of severity and occurrence. The default is 10 if a row has an `occurrence`, else 5."""

    @property
    def top(self) -> int:
        """The top of the scales of severity and occurrence, as given or by default."""
        return self.scale or (10 if any(row.occurrence for row in self.worksheet) else 5)

    @model_validator(mode="after")
    def _keeps_to_one_scale(self) -> Self:
        top = self.top
        for index, row in enumerate(self.worksheet):
            for field, rating in (("severity", row.severity), ("occurrence", row.occurrence)):
                if rating and rating > top:
                    message = "The scale ends at 5. For ratings from 1 to 10, set 'scale' to 10."
                    raise AnalysisError(message, "worksheet", index, field)
            if row.probability_class and (top == 10 or row.occurrence):
                message = (
                    "This class from 1 to 5 goes neither with 'occurrence' nor with the scale 10; give one rating."
                )
                raise AnalysisError(message, "worksheet", index, "probability_class")
        return self


class RatedMode(WorksheetRow):
    """A failure mode with its risk class and priority numbers."""

    severity: int
    """The severity on the result's `scale`, from 1, negligible, to 5 or 10, catastrophic."""
    occurrence: int | None = None
    """The occurrence rating on the result's `scale`, from 1 to 5 or 10."""
    severity_class: int | None = None
    """The severity class of the risk matrix, from 1 to 5; on the scale 10, each class holds two ratings."""
    probability_class: int
    """The probability class, from 1, under 1e-4 a year, to 5, from 0.1 a year."""
    risk: Risk
    """The risk class that the risk matrix gives for this severity class and probability class."""
    critical: bool
    """Whether the risk is medium or high."""
    criticality: int
    """The criticality number: severity times occurrence, from 1 to 25, or to 100 on the scale 10."""
    rpn: int | None
    """The risk priority number (RPN): `criticality` times the detection rating; null without one.

    It runs from 1 to 250, or to 1000 on the scale 10.
    """
    money_per_year: float | None
    """The expected cost a year, in the caller's currency: `cost` times the annual probability or rate.

    It is null without them.
    """
    cpn: float | None
    """The cost priority number (CPN): `money_per_year` times `non_detection`, in the caller's currency a year."""
    cumulative_share: float = 0.0
    """The share of the ranking measure's total in this row and those before it, from 0 to 1."""
    vital: bool = False
    """Whether the mode is among Pareto's vital few: the first rows that make up 80 % of the ranking measure."""


class FmecaResult(Result):
    """The ranked failure modes of an FMECA, and their risk matrix."""

    ranked_by: Literal["cpn", "rpn", "criticality"]
    """The measure by which the modes are ranked."""
    scale: int = 5
    """The top of the scales of severity and occurrence that was used, 5 or 10."""
    modes: list[RatedMode]
    """The rated failure modes in Pareto order, from the highest `ranked_by` down."""
    matrix: list[list[int]]
    """The risk matrix: the number of modes by severity class, in rows, and by probability class."""
    money_per_year: float | None
    """The expected cost a year of all rated modes, in the caller's currency; null unless each has one."""


def _occurrence(row: FailureMode, top: int) -> int | None:
    """The occurrence rating that a row's probability, rate or class gives on the scale up to `top`."""
    return row.likelihood if top == 5 or row.chance is None else 1 + bisect_right(_OCCURRENCE_EDGES, row.chance)


def _rated(row: FailureMode, top: int) -> RatedMode | None:
    """Rate one row of the worksheet; None if it lacks a severity or a likelihood."""
    if not (row.severity and (occurrence := row.occurrence or _occurrence(row, top))):
        return None
    severity_class, likelihood = math.ceil(5 * row.severity / top), row.likelihood or math.ceil(5 * occurrence / top)
    risk = RISK_MATRIX[severity_class - 1][likelihood - 1]
    money = None if row.cost is None or row.occurrences is None else row.cost * row.occurrences
    return RatedMode(
        **{name: getattr(row, name) for name in WorksheetRow.model_fields},
        severity=row.severity,
        occurrence=occurrence,
        severity_class=severity_class,
        probability_class=likelihood,
        risk=risk,
        critical=risk != "low",
        criticality=row.severity * occurrence,
        rpn=row.detection and row.severity * occurrence * row.detection,
        money_per_year=money,
        cpn=money if money is None or row.non_detection is None else money * row.non_detection,
    )


def _doubts(request: FmecaRequest, modes: list[RatedMode], top: int) -> list[Notice]:
    rows, found = request.worksheet, {}
    if unrated := len(rows) - len(modes):
        found["unrated"] = f"{unrated} rows lack a severity or a likelihood, and were left out."
    if hidden := sum(mode.risk == "high" and not mode.vital for mode in modes):
        found["high_risk_ranked_low"] = f"{hidden} modes of high risk are not among the vital ones by this measure."
    if top == 10 and not request.scale and all(max(row.severity or 0, row.occurrence or 0) <= 5 for row in rows):
        found["scale_assumed"] = "No rating is above 5, but the scales were taken to end at 10. Set 'scale' to 5 or 10."
    if idle := sum(
        (row.cost is not None or row.non_detection is not None) and (row.cost is None or row.occurrences is None)
        for row in rows
    ):
        found["unused_input"] = (
            f"In {idle} rows 'cost' or 'non_detection' has no effect, "
            "as a cost priority number needs a cost and an annual probability or rate."
        )
    return [Notice(code=code, message=text) for code, text in found.items()]


def fmeca(request: FmecaRequest) -> FmecaResult:
    """Rank the failure modes of a failure modes, effects and criticality analysis (FMECA) by risk, in Pareto order.

    Each mode gets a risk class from the 5 × 5 risk matrix, and the risk and cost priority numbers:

        criticality = severity · occurrence,    rpn = criticality · detection
        money_per_year = annual probability or rate · cost,    cpn = money_per_year · non_detection

    Severity and occurrence run from 1 to the `scale`, 5 or 10, and detection from 1 to 10; they are ordinal, so their
    products only rank. On the scale 5 the occurrence is the probability class, and on the scale 10 each class of the
    matrix holds two ratings. Money is in any one currency.

    Source: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, 5.1, 6.2 and 6.5. Its tables from
    DNV-RP-A203 are used as it prints them, and are unconfirmed against that standard.
    """
    top = request.top
    modes = [mode for row in request.worksheet if (mode := _rated(row, top))]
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
        matrix[(mode.severity_class or mode.severity) - 1][mode.probability_class - 1] += 1
        modes[k] = mode.model_copy(
            update={"cumulative_share": totals[k + 1] / (totals[-1] or 1), "vital": totals[k] < _VITAL * totals[-1]}
        )
    return FmecaResult(
        ranked_by=measure,
        scale=top,
        modes=modes,
        matrix=matrix,
        money_per_year=sum(mode.money_per_year or 0.0 for mode in modes) if "cpn" in whole else None,
        warnings=_doubts(request, modes, top),
    )
