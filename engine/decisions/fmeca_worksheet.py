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

    detection: Annotated[int, Field(ge=1, le=10)] | None = None
    """The detection rating, from 1, almost certain to be detected, to 10, almost impossible to detect."""
    cost: Money | None = None
    """The cost of one occurrence, in the caller's currency."""
    non_detection: Chance | None = None
    """The share of occurrences that are not caught in time, from 0 to 1; 1 by default."""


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


class RatedMode(WorksheetRow):
    """A failure mode with its risk class and priority numbers."""

    severity: int
    """The severity class, from 1, negligible, to 5, catastrophic."""
    probability_class: int
    """The probability class, from 1, under 1e-4 a year, to 5, from 0.1 a year."""
    risk: Risk
    """The risk class that the risk matrix gives for this severity and probability class."""
    critical: bool
    """Whether the risk is medium or high."""
    criticality: int
    """The criticality number: severity times probability class, from 1 to 25."""
    rpn: int | None
    """The risk priority number (RPN): `criticality` times the detection rating, from 1 to 250; null without one."""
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
    modes: list[RatedMode]
    """The rated failure modes in Pareto order, from the highest `ranked_by` down."""
    matrix: list[list[int]]
    """The risk matrix: the number of modes, with a row for each severity and a column for each probability class."""
    money_per_year: float | None
    """The expected cost a year of all rated modes, in the caller's currency; null unless each has one."""


def _rated(row: FailureMode) -> RatedMode | None:
    """Rate one row of the worksheet; None if it lacks a severity or a likelihood."""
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
    """Rank the failure modes of a failure modes, effects and criticality analysis (FMECA) by risk, in Pareto order.

    Each mode gets a risk class from the 5 × 5 risk matrix, and the risk and cost priority numbers:

        criticality = severity · probability class,    rpn = criticality · detection
        money_per_year = annual probability or rate · cost,    cpn = money_per_year · non_detection

    Severity and probability class run from 1 to 5 and detection from 1 to 10; they are ordinal, so their products only
    rank. Money is in any one currency.

    Source: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, 5.1, 6.2 and 6.5. Its tables from
    DNV-RP-A203 are used as it prints them, and are unconfirmed against that standard.
    """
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
