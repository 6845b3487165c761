"""HAZOP: the worksheet of a hazard and operability study (Gintautas and Sørensen 2015, 6.4)."""

import math
from itertools import product
from typing import Annotated

from pydantic import Field

from engine.base.errors import AnalysisError
from engine.base.model import Model, Result
from engine.base.rows import MAX_ROWS
from engine.decisions.fmeca_worksheet import FailureMode
from engine.decisions.risk_matrix import Label

_Labels = Annotated[tuple[Label, ...], Field(min_length=1, max_length=100)]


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
