"""Signs that life data hold dates instead of ages, or ages in two units of time."""

import numpy as np

from engine.base.arrays import Bools, Floats

_DATES = {"calendar years": (1975, 2050), "dates written as YYYYMMDD": (19750101, 20501231), "Unix times": (1e9, 2e9)}
_LEAP = 100.0
"""Below the 365 days of a year, and above nearly any step between neighbouring lives."""


def dates_for_ages(times: Floats) -> str | None:
    """Say so if the times all lie in the narrow range of a usual way to write a date."""
    least, most = times.min(), times.max()
    for name, (first, last) in _DATES.items():
        if times.size > 2 and first <= least < most <= last:
            return f"The times look like {name}; give each unit's age instead."
    return None


def two_units(times: Floats, counts: Floats, failed: Bools) -> str | None:
    """Say so if a leap parts a few high times from the rest, or all the failures from all the suspensions."""
    high = times > times.max() / _LEAP
    if high.all():
        return None
    if not (high & ~failed).any() and counts @ ~failed >= 3 and counts @ failed >= 3:
        oldest, first = times[~failed].max(), times[failed].min()
        if first > _LEAP * oldest > 0:
            return f"The suspensions reach {oldest:g} and the failures start at {first:g}; check their units."
    above, below = counts @ high, counts @ ~high
    if below < 5 or not 0 < above <= below / 4:
        return None
    rest = times[~high]
    top, lowest = float(rest.max()), float(times[high].min())
    # Widely scattered lives leap by themselves.
    if lowest > _LEAP * top > 0 and (lowest / top) ** (1 / 3) * float(np.median(rest)) > top:
        return f"The times leap from {top:g} to {lowest:g}; check the unit of those from there on."
    return None
