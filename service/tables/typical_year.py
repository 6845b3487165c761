"""Typical-year files, whose twelve months are taken from different years."""

import numpy as np

from engine.base.arrays import Ints
from service.tables.date_order import civil_days
from service.tables.steps import DAY


def as_one_year(times: Ints) -> Ints | None:
    """Moves a typical year, whose twelve months come from different years, into one year; else gives None."""
    if not 360 <= times.size <= 600_000 or np.ptp(times) < 367 * DAY:
        return None
    at_end = bool((times[0] % DAY) and not times[-1] % DAY)  # hours 01:00 to 24:00 belong to the day before their end
    moments = (times - at_end).astype("M8[us]")
    months = moments.astype("M8[M]")
    count = months.astype(np.int64)
    starts = np.flatnonzero(np.diff(count, prepend=count[0] - 1))
    if (
        starts.size != 12
        or (np.diff(count[starts]) % 12 != 1).any()
        or np.count_nonzero(np.diff(count[starts]) != 1) < 2
    ):
        return None
    into_month = (moments - months).astype(np.int64)
    leap_day = bool(((count % 12 == 1) & (into_month >= 28 * DAY)).any())
    first = count[0] // 12 + 1970
    spring = int(count[0] % 12 > 1)  # February then falls in the following year
    year = next(
        y for y in range(first, first + 9) if civil_days(*np.array([[y + spring], [2], [29]]))[1][0] == leap_day
    )
    moved = (year - 1970) * 12 + count[0] % 12 + (count - count[0]) % 12
    return np.asarray(moved.astype("M8[M]").astype("M8[us]").astype(np.int64) + into_month + at_end)
