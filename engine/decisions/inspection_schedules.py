"""The default schedules of an inspection plan: a first year, a constant interval and a number of inspections."""

from functools import lru_cache

_SPACINGS = (1.0, 1.1, 1.2, 1.3, 1.5, 2.0, 4.0, 100.0)


def _ladder(top: int, spacing: float) -> list[int]:
    """Whole numbers from 1 to `top`, each about `spacing` times the one before, and at least 1 more."""
    rungs = [1]
    while rungs[-1] < top:
        rungs.append(min(max(round(rungs[-1] * spacing), rungs[-1] + 1), top))
    return rungs


@lru_cache(maxsize=8)
def regular_schedules(years: int, inspections: int, most: int) -> tuple[tuple[tuple[int, ...], ...], float]:
    """List the regular schedules with up to `inspections` within `years`, and the spacing of the values tried.

    If there are over `most`, the first years, intervals and numbers are thinned in geometric steps. A cost depends on
    their ratios, so that loses least, and it always keeps the yearly inspection.
    """
    for spacing in _SPACINGS:
        steps, counts = _ladder(years - 1, spacing), _ladder(inspections, spacing)
        whole = {range(first, years, gap)[:inspections] for first in steps for gap in steps}
        schedules = whole | {each[:count] for each in whole for count in counts if count < len(each)}
        if len(schedules) <= most:
            break
    return tuple(sorted(map(tuple, schedules))), spacing
