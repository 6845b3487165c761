"""Base classes and scalar types of requests and results."""

import math
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Discriminator, Field

# Strict, so that `true` or "1,5" is never taken for a number.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0)]
Money = Annotated[Number, Field(ge=0, le=1e15)]
Seed = Annotated[int, Field(ge=0, lt=2**63, description="The same request and seed give the same result to the bit.")]

SECONDS_PER_YEAR = 365.25 * 86400

OBJECT_OR_PLAIN = Discriminator(lambda given: "object" if isinstance(given, dict | BaseModel) else "plain")
"""Picks one side of a union, so that an error is reported once and for what was meant."""


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)


class Notice(Model):
    """A reason to doubt a result."""

    code: str
    """Stable; programs may match on it."""
    message: str


class Result(Model):
    warnings: list[Notice]


def finite(value: float) -> float | None:
    """For a result, where what is infinite or unknown is null."""
    return float(value) if math.isfinite(value) else None
