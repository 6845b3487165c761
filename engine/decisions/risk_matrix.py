"""The risk matrix of likelihood and severity classes (Gintautas and Sørensen 2015, 5.1)."""

import math
from bisect import bisect_right
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.base.errors import AnalysisError
from engine.base.model import Model, Number
from engine.decisions.input_checks import NO_PERCENTAGE

Risk = Literal["low", "medium", "high"]
Label = Annotated[str, Field(min_length=1, max_length=200)]
Chance = Annotated[Number, Field(ge=0, le=1), NO_PERCENTAGE]
_Class = Annotated[int, Field(ge=1, le=5)]

CLASS_EDGES = (1e-4, 1e-3, 1e-2, 1e-1)  # Table 5.2
_MATRIX = ("LLLMM", "LLMMM", "LMMMH", "MMMHH", "MMHHH")  # Fig. 5.6, a row for each severity
_RISKS: dict[str, Risk] = {"L": "low", "M": "medium", "H": "high"}
RISK_MATRIX = tuple(tuple(_RISKS[letter] for letter in row) for row in _MATRIX)


def class_of(annual_probability: float) -> int:
    """Return the probability class, from 1 to 5, of an annual probability."""
    return 1 + bisect_right(CLASS_EDGES, annual_probability)


class Threat(Model):
    """A threat rated for the risk matrix, by its severity and at most one of three measures of likelihood."""

    severity: _Class | None = None
    """The severity class: 1 negligible, 2 minor, 3 severe, 4 critical, 5 catastrophic."""
    annual_probability: Chance | None = None
    """The probability of occurring in a year, from 0 to 1. Give this, `rate_per_year` or `probability_class`."""
    rate_per_year: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    """The expected number of occurrences a year, which is classed by the annual probability 1 − exp(−rate)."""
    probability_class: _Class | None = None
    """The probability class, from 1 to 5. Classes 2 to 5 begin at annual probabilities of 1e-4, 1e-3, 0.01 and 0.1."""

    @property
    def occurrences(self) -> float | None:
        return self.annual_probability if self.rate_per_year is None else self.rate_per_year

    @property
    def chance(self) -> float | None:
        """The probability of occurring in a year, if that or a rate is given."""
        return self.annual_probability if self.rate_per_year is None else -math.expm1(-self.rate_per_year)

    @property
    def likelihood(self) -> int | None:
        return self.probability_class if self.chance is None else class_of(self.chance)

    @model_validator(mode="after")
    def _has_one_likelihood(self) -> Self:
        if (
            sum(given is not None for given in (self.annual_probability, self.rate_per_year, self.probability_class))
            > 1
        ):
            raise AnalysisError("Give only one of 'annual_probability', 'rate_per_year' and 'probability_class'.")
        return self
