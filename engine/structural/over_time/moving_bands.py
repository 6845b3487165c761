"""Failure in a narrow band that sweeps past a part between two solved times, as a resonance does.

No grid of times catches every such band. But at its middle or its edge some quantity within g changes sign, such as
the argument of `abs`, a square's base, a divisor or a condition. Each draw's own moment for that is found by bisection.
"""

from contextlib import suppress

import numpy as np

from engine.base.arrays import Bools, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Notice
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import LimitState
from engine.structural.over_time.history import History
from engine.structural.over_time.time_as_input import Quantity, turning_quantities, with_time_as_input
from engine.structural.time_variant_request import TimeVariantRequest

_HALVINGS = 26
_MOST_MISSED = 0.15


class MovingBands:
    """Finds the draws that fail between two solved times."""

    def __init__(self, state: LimitState, history: History, watched: list[Quantity]) -> None:
        self._g, self._watched = BlockFunction(state.tape, state.row), watched
        self._times, self._cholesky = history.times, history.elements[0].state.cholesky

    @classmethod
    def if_any(cls, request: TimeVariantRequest, history: History, u: Floats) -> "MovingBands | None":
        """Return the search, if some of the draws `u` fail between solved times and not at them."""
        with suppress(AnalysisError):
            state = with_time_as_input(request)
            if not (quantities := turning_quantities(state)):
                return None
            failed = np.array([g(u) <= 0 for g in history.functions])
            at_ends = failed | np.roll(failed, 1, axis=0)
            watched = [
                quantity for quantity in quantities if (cls(state, history, [quantity]).failed(u) & ~at_ends).any()
            ]
            return cls(state, history, watched) if watched else None
        return None

    def failed(self, u: Floats, first: int = 0, last: int | None = None) -> Bools:
        """Tell which draws fail just before each solved time from `first` to `last`, in a row for each time."""
        times = self._times[first : None if last is None else last + 1]
        z, failed = u if self._cholesky is None else self._cholesky @ u, np.full((times.size, u.shape[1]), False)
        for quantity in self._watched:
            signs = np.array([quantity([np.full(u.shape[1], time), *z]) > 0 for time in times.tolist()])
            spans, draws = np.nonzero(signs[1:] != signs[:-1])
            if not draws.size:
                continue
            low, high, before, own = times[spans], times[spans + 1], signs[spans, draws], [*z[:, draws].copy()]
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                ahead = (quantity([middle, *own]) > 0) == before
                low, high = np.where(ahead, middle, low), np.where(ahead, high, middle)
            failed[spans + 1, draws] |= (self._g([low, *own]) <= 0) | (self._g([high, *own]) <= 0)
        return failed


def unfollowed_band_notices(request: TimeVariantRequest, history: History, u: Floats) -> list[Notice]:
    """Warn if many of the draws `u` fail only between the solved times, where no crossings are counted."""
    if not (bands := MovingBands.if_any(request, history, u)):
        return []
    seen, between = np.any([g(u) <= 0 for g in history.functions], axis=0), bands.failed(u).any(axis=0)
    if (between & ~seen).sum() <= _MOST_MISSED * (between | seen).sum():
        return []
    message = "Each part passes a brief peak of its load at a time of its own, so pf may be too low. Shorten 'step'."
    return [Notice(code="coarse_step", message=message)]
