"""How the failures of elements combine into that of a system: series, parallel, k-of-n, or by cut sets."""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model
from engine.probability import ops
from engine.probability.limit_state import Expression
from engine.probability.tape import Term, call

MAX_ELEMENTS = 500
MAX_CUT_SETS = 500
_Name = Annotated[str, Field(min_length=1, max_length=100)]
LimitStates = Annotated[dict[_Name, Expression], Field(min_length=1, max_length=MAX_ELEMENTS)]


class SystemLayout(Model):
    """How the failures of named elements combine into that of the system."""

    system: Literal["series", "parallel", "k_of_n", "series_of_parallel"] = "series"
    """The kind of system.

    `series` fails when any element does, `parallel` when all do, `k_of_n` when fewer than `k` work, and
    `series_of_parallel` when all the elements of one of the `cut_sets` do.
    """
    k: Annotated[int, Field(ge=1)] | None = None
    """The number of elements that must work, for `k_of_n`."""
    cut_sets: (
        Annotated[
            list[Annotated[list[_Name], Field(min_length=1, max_length=MAX_ELEMENTS)]],
            Field(min_length=1, max_length=MAX_CUT_SETS),
        ]
        | None
    ) = None
    """The cut sets of `series_of_parallel`, as lists of element names: it fails when all of any one list do."""

    def check_elements(self, names: Sequence[str]) -> None:
        """Refuse a layout that does not fit these elements."""
        if (self.system == "k_of_n") != bool(self.k) or (self.k or 0) > len(names):
            raise AnalysisError("'k' goes with 'k_of_n', and cannot exceed the number of limit states.", "k")
        if (self.system == "series_of_parallel") != bool(self.cut_sets):
            raise AnalysisError("'cut_sets' goes with 'series_of_parallel'.", "cut_sets")
        known = set(names)
        for index, members in enumerate(self.cut_sets or ()):
            if unknown := next((name for name in members if name not in known), None):
                raise AnalysisError(
                    f"There is no limit state {unknown!r}. {suggestion(unknown, names)}", "cut_sets", index
                )

    def fatal_count(self, count: int) -> int:
        """Return how many of `count` elements must fail for a system without `cut_sets` to fail."""
        return count - self.k + 1 if self.k else 1 if self.system == "series" else count

    def minimal_cuts(self, names: Sequence[str]) -> list[tuple[int, ...]]:
        """Return the minimal cut sets, as places in `names`; none for a k-of-n system with too many to list."""
        if self.cut_sets:
            place = {name: index for index, name in enumerate(names)}
            sets = [frozenset(place[name] for name in members) for members in self.cut_sets]
            return [tuple(sorted(cut)) for cut in dict.fromkeys(sets) if not any(other < cut for other in sets)]
        size = self.fatal_count(len(names))
        return list(combinations(range(len(names)), size)) if math.comb(len(names), size) <= MAX_CUT_SETS else []

    def margin(self, margins: Floats, cuts: Sequence[tuple[int, ...]]) -> Floats:
        """Return the system's margin from a row for each element's: at or below 0 where the system fails."""
        margins = np.fmin(margins, np.inf)  # NaN counts as not failed
        if self.cut_sets:
            return np.asarray(np.min([margins[list(cut)].max(axis=0) for cut in cuts], axis=0))
        place = self.fatal_count(len(margins)) - 1
        return np.asarray(np.partition(margins, place, axis=0)[place])

    def limit_state_of(self, terms: dict[str, Term]) -> Term:
        """Record the same margin as one limit state."""
        own = list(terms.values())
        if self.cut_sets:
            cuts = self.minimal_cuts(list(terms))
            return _pick(ops.MIN, [_pick(ops.MAX, [own[index] for index in cut]) for cut in cuts])
        fatal = self.fatal_count(len(own))
        # An insertion sort that keeps only the few lowest margins, or the few highest if those are fewer.
        keep, pass_on, size = (
            (ops.MIN, ops.MAX, fatal) if 2 * fatal <= len(own) else (ops.MAX, ops.MIN, len(own) + 1 - fatal)
        )
        kept: list[Term] = []
        for term in own:
            rest = term
            for index, other in enumerate(kept):
                kept[index], rest = call(keep, other, rest), call(pass_on, other, rest)
            kept += [rest] * (len(kept) < size)
        return kept[-1]


def _pick(op: int, terms: list[Term]) -> Term:
    return reduce(lambda first, second: call(op, first, second), terms)
