"""A random request, and how its answer compares with the reference."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tests.support.random_requests.laws import Estimate

MOST_COV, LEAST_VALUE = 0.07, 1e-10


@dataclass(frozen=True)
class Comparison:
    name: str
    reported: float
    expected: float
    cov: float = 0.0

    @property
    def is_trusted(self) -> bool:
        return self.cov < MOST_COV and self.expected > LEAST_VALUE

    @property
    def factor(self) -> float:
        """How many times the reported value is too high or too low."""
        if not self.reported > 0:
            return math.inf
        return max(self.reported / self.expected, self.expected / self.reported)

    def __str__(self) -> str:
        return f"{self.name} is {self.reported:.3g} for {self.expected:.3g} (cov {self.cov:.1%})"


@dataclass(frozen=True)
class Case:
    body: dict[str, Any]
    compare: Callable[[Any], Iterable[Comparison]]
    """Computes the reference, and pairs it with the values of a result."""


def pairs(
    name: str, reported: Any, reference: Estimate, labels: Iterable[object] | None = None
) -> Iterator[Comparison]:
    columns = [np.atleast_1d(np.asarray(x, dtype=float)).tolist() for x in (reported, reference.value, reference.cov)]
    for label, value, expected, cov in zip([None] if labels is None else labels, *columns, strict=True):
        yield Comparison(name if label is None else f"{name}[{label}]", value, expected, cov)
