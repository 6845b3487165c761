"""Where a limit state changes sign along a line in standard normal space, for many lines at once."""

from collections.abc import Callable, Sequence

import numpy as np

from engine.base.arrays import Floats

COARSE_SCAN = (1.5, 3.0, 4.5, 6.0, 8.0, 11.0, 16.0, 26.0, 38.0)
FINE_SCAN = (*np.arange(0.1, 9, 0.1).tolist(), 11.0, 16.0, 26.0, 38.0)
"""For a limit state that fails only in a band, which the coarse scan would step over."""
_REFINEMENTS = 5


def first_crossing(
    g: Callable[[Floats], Floats],
    start: Floats,
    direction: Floats,
    at_start: Floats,
    scan: Sequence[float] = COARSE_SCAN,
) -> Floats:
    """Return the distance from each column of `start` along `direction` at which g first changes sign; inf if never.

    `direction` is one unit column, or one for each start. `at_start` is g there. NaN counts as not failed.
    """

    def signed(columns: Floats, way: Floats, distance: Floats | float, failed: Floats) -> Floats:
        return np.asarray(np.fmin(g(columns + way * distance), 1e300).clip(-1e300) * failed)

    direction, sign = np.broadcast_to(direction, start.shape), np.where(at_start <= 0, -1.0, 1.0)
    near, far = np.zeros(sign.size), np.full(sign.size, np.inf)
    before, after = np.abs(np.fmin(at_start, 1e300).clip(-1e300)), np.zeros(sign.size)
    open_ = np.arange(sign.size)
    for distance in scan:
        values = signed(start[:, open_], direction[:, open_], distance, sign[open_])
        crossed = values < 0
        far[open_[crossed]], after[open_[crossed]] = distance, values[crossed]
        open_ = open_[~crossed]
        near[open_], before[open_] = distance, values[~crossed]
        if not open_.size:
            break
    if not (found := np.flatnonzero(np.isfinite(far))).size:
        return far
    columns, way, sign = start[:, found], direction[:, found], sign[found]
    low, high, above, below = near[found], far[found], before[found], after[found]
    for step in range(_REFINEMENTS + 1):
        share = above / (above - below)
        if step == _REFINEMENTS:
            break
        # Overshooting the secant a little, towards the middle, shrinks the bracket from both ends.
        middle = low + (high - low) * (0.8 * share + 0.1 if step else 0.5)
        values = signed(columns, way, middle, sign)
        crossed = values < 0
        high, below = np.where(crossed, middle, high), np.where(crossed, values, below)
        low, above = np.where(crossed, low, middle), np.where(crossed, above, values)
    far[found] = low + (high - low) * share
    return far
