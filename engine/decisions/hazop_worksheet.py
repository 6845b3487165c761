"""HAZOP: the worksheet of a hazard and operability study (Gintautas and Sørensen 2015, 6.4)."""

import math
from itertools import product
from typing import Annotated

from pydantic import Field

from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Result
from engine.base.rows import MAX_ROWS
from engine.decisions.fmeca_worksheet import FailureMode
from engine.decisions.risk_matrix import Label

_Labels = Annotated[tuple[Label, ...], Field(min_length=1, max_length=100)]


class ProcessUnit(Model):
    """A unit (node) of a hazard and operability study (HAZOP)."""

    name: Label
    """The name of the unit, which becomes the worksheet's `component`."""
    modes: _Labels = ("operation",)
    """The unit's operating modes, such as start-up and operation."""
    variables: _Labels
    """The unit's process variables: its flows and functions."""
    guide_words: _Labels | None = None
    """The guide words for this unit; by default those of the request."""


class HazopRequest(Model):
    """The units and guide words of a hazard and operability study (HAZOP)."""

    units: Annotated[list[ProcessUnit], Field(min_length=1, max_length=1000)]
    """The units to study."""
    guide_words: _Labels = ("no", "low", "high", "reverse")
    """The guide words that name a variable's deviations, for each unit without its own."""


class HazopResult(Result):
    """The blank worksheet of a hazard and operability study (HAZOP)."""

    worksheet: list[FailureMode]
    """A row for each deviation. Filled in, it is the `worksheet` of an FMECA request."""


def hazop(request: HazopRequest) -> HazopResult:
    """Make the blank worksheet of a hazard and operability study (HAZOP), with a row for every deviation.

    Each unit's deviations are all combinations of its operating modes, variables and guide words, up to 20,000 in all.
    Nothing is rated: filled in, the worksheet goes to a failure modes, effects and criticality analysis (FMECA).

    Source: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, 6.4.
    """
    lists = [(unit.name, unit.modes, unit.variables, unit.guide_words or request.guide_words) for unit in request.units]
    if sum(math.prod(map(len, own)) for _, *own in lists) > MAX_ROWS // 5:
        raise AnalysisError(f"This makes over {MAX_ROWS // 5} deviations; study fewer units at a time.", "units")
    rows = [
        FailureMode(component=name, failure_mode=f"{word} {variable} during {mode}")
        for name, *own in lists
        for mode, variable, word in product(*own)
    ]
    notices = []
    if "guide_words" in request.model_fields_set and all(unit.guide_words for unit in request.units):
        message = "The request's 'guide_words' have no effect, as every unit has its own."
        notices.append(Notice(code="unused_input", message=message))
    return HazopResult(worksheet=list(dict.fromkeys(rows)), warnings=notices)
