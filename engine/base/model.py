"""Base classes and scalar types of requests and results."""

import math
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Discriminator, Field

# Strict, so that `true` or "1,5" is never taken for a number.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0)]
Money = Annotated[Number, Field(ge=0, le=1e15)]
Seed = Annotated[
    int,
    Field(
        ge=0,
        lt=2**63,
        description="The seed of the random numbers. The same request and seed give the same result to the bit.",
    ),
]

SECONDS_PER_YEAR = 365.25 * 86400

OBJECT_OR_PLAIN = Discriminator(lambda given: "object" if isinstance(given, dict | BaseModel) else "plain")
"""A discriminator that picks one side of a union, so that an error is reported once and for what was meant."""


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)


class Notice(Model):
    """A warning: a reason to doubt a result."""

    code: str
    """The kind of warning, as a stable identifier that programs may match on."""
    message: str
    """An explanation of the warning for people to read."""


class Result(Model):
    warnings: list[Notice]
    """The reasons to doubt this result; empty if none was found."""


def finite(value: float) -> float | None:
    """Return the value as a float, or None if it is infinite or NaN, as results write those as null."""
    return float(value) if math.isfinite(value) else None
