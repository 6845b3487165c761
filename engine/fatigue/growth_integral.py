"""The time that a crack takes to grow under a spectrum, with a break wherever a range passes the threshold.

The growth rate jumps there, often by decades, so a fixed grid of sizes would misplace most of the life.
"""

import math

import numpy as np

from engine.base.arrays import Floats
from engine.base.jit import kernel


@kernel
def _log_rate(law: Floats, sums: Floats, levels: Floats, first: int, largest: float) -> float:
    """Return ln of the growth a year from the ranges from `first` up, where the largest has the ln ΔK `largest`."""
    if law[1] == law[3] and law[0] == law[2]:
        return float(law[0] + law[1] * largest + math.log(sums[0, first]))
    knee = (law[0] - law[2]) / (law[3] - law[1]) if law[3] > law[1] else -math.inf
    upper = max(first, int(np.searchsorted(levels, knee - largest)))
    rate = math.exp(law[0] + law[1] * largest) * sums[0, upper]
    if upper > first:
        rate += math.exp(law[2] + law[3] * largest) * (sums[1, upper] - sums[1, first])
    return math.log(max(rate, 1e-300))


@kernel
def integrate_growth(laws: Floats, lengths: Floats, largest: Floats, levels: Floats, counts: Floats) -> Floats:
    """Return the years to reach each size, infinite from where the crack stops. Each crack is a row.

    A row of `laws` is ln c and m of the main line, those of the first stage, and ln of the threshold. `lengths` and
    `largest` are ln of the size and of the largest ΔK at each node. `levels` are ln of each range over the largest,
    rising, and `counts` their cycles a year. Between breaks, the integrand is taken as a power of the size.
    """
    years, size = np.zeros(lengths.shape), levels.size
    sums = np.zeros((2, size + 1))  # of n S^m: from each range up for the main line, and below it for the first stage
    for crack in range(lengths.shape[0]):
        law = laws[crack]
        if crack == 0 or law[1] != laws[crack - 1, 1] or law[3] != laws[crack - 1, 3]:
            for i in range(size):
                sums[0, size - 1 - i] = sums[0, size - i] + counts[size - 1 - i] * math.exp(
                    law[1] * levels[size - 1 - i]
                )
                sums[1, i + 1] = sums[1, i] + counts[i] * math.exp(law[3] * levels[i])
        first, elapsed = int(np.searchsorted(levels, law[4] - largest[crack, 0], side="right")), 0.0
        for node in range(1, lengths.shape[1]):
            length, span = lengths[crack, node - 1], lengths[crack, node] - lengths[crack, node - 1]
            start, rise, done = largest[crack, node - 1], largest[crack, node] - largest[crack, node - 1], 0.0
            while span > 0 and done < 1 and elapsed < math.inf:
                if first == size:
                    elapsed = math.inf
                    break
                until, following = 1.0, first
                if rise > 0 and first > 0 and law[4] - levels[first - 1] < start + rise:
                    until, following = max((law[4] - levels[first - 1] - start) / rise, done), first - 1
                elif rise < 0 and law[4] - levels[first] > start + rise:
                    until, following = max((law[4] - levels[first] - start) / rise, done), first + 1
                before = length + span * done - _log_rate(law, sums, levels, first, start + rise * done)
                after = length + span * until - _log_rate(law, sums, levels, first, start + rise * until)
                mean = math.expm1(after - before) / (after - before) if after != before else 1.0
                elapsed += math.exp(before) * mean * span * (until - done)
                done, first = until, following
            years[crack, node] = elapsed
    return years
