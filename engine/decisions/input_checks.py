"""Checks that the decision analyses share: slips of unit, and inputs that nothing uses."""

import re
from collections.abc import Iterable, Iterator
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, Field

from engine.base.errors import AnalysisError
from engine.base.model import Notice, Number
from engine.probability.expression import NAME
from engine.probability.limit_state import RandomModel

_HIGH_INTEREST = 0.3
_MOST_NAMES = 10
_NAMES = re.compile(rf"(?<![\w.]){NAME}")


def percent_hint(value: float) -> str:
    """Return the advice for a share that seems to be given in per cent."""
    return f"This is a share, not a percentage: write {value / 100:g} for {value:g} %."


def _no_percentage(given: object) -> object:
    if isinstance(given, int | float) and 1 < given < 100:
        raise AnalysisError(percent_hint(given))
    return given


NO_PERCENTAGE = BeforeValidator(_no_percentage)
"""A validator for a share from 0 to 1, which tells a caller who gives it in per cent."""

Interest = Annotated[
    Number, Field(ge=0, le=1, description="The real discount rate a year: 0.05 is 5 %."), NO_PERCENTAGE
]


def listed(names: Iterable[str]) -> str:
    """Join the first few names for a message."""
    quoted = [f"'{name}'" for name in dict.fromkeys(names)]
    return ", ".join(quoted[:_MOST_NAMES]) + (", ..." if quoted[_MOST_NAMES:] else "")


def interest_notices(rate: float) -> list[Notice]:
    """Warn of a discount rate so high that it was probably meant in per cent."""
    if abs(rate) <= _HIGH_INTEREST:
        return []
    return [Notice(code="unit_suspect", message=f"'interest_rate' is {100 * rate:.3g} % a year. {percent_hint(rate)}")]


def cost_notices(planned: float, failure: float) -> list[Notice]:
    """Warn if preventing a failure costs more than the failure, whose cost includes the new part."""
    if not planned > failure > 0:
        return []
    message = (
        f"A planned renewal costs {planned:g}, which is more than the {failure:g} of a failure and its new part. "
        "Check that the two are in one unit, and not swapped."
    )
    return [Notice(code="unit_suspect", message=message)]


def _names_in(given: object) -> Iterator[str]:
    if isinstance(given, str):
        yield from _NAMES.findall(given)
    elif isinstance(given, BaseModel):
        for field, value in given:
            if field != "distribution":
                yield from _names_in(value)


def unused_notices(request: RandomModel, uses: Iterable[object]) -> list[Notice]:
    """Warn of the variables and constants that none of the expressions or distributions in `uses` depends on."""
    used = {name for each in uses for name in _names_in(each)}
    for name, variable in reversed(request.variables.items()):
        if name in used:
            used.update(_names_in(variable))
    unused = [name for name in (*request.variables, *request.constants) if name not in used]
    return [Notice(code="unused_variable", message=f"No expression uses {listed(unused)}.")] if unused else []
