"""How much of a record's time was really monitored, kept as a small tally of its sampling intervals."""

import numpy as np

from engine.base.arrays import Ints
from engine.base.model import Model

MONTH_US = 2_629_800_000_000
"""A twelfth of a year."""
SEASONS_DAYS = 330
"""A record must be this long to hold every season."""
# The kernels of `joint_kernels` tally intervals by the same rules.
CLASSES_PER_OCTAVE = 16
GAP = 1.5
RUN = 4


def stays_between(lengths_us: Ints, before_us: int) -> Ints:
    """The time that each sample stands for: the interval before it, or the one before that if this is a gap.

    `before_us` is the interval before the first of `lengths_us`, or 0 if there is none.
    """
    earlier = np.append(before_us, lengths_us[:-1])
    return np.where((earlier > 0) & (lengths_us > GAP * earlier), earlier, lengths_us)


class Intervals(Model):
    """A tally of a record's sampling intervals, which tells monitored time from gaps.

    An interval is a gap if it exceeds 1.5 median intervals, unless it is one of a run of like intervals. The exception
    keeps a change of the logging rate from looking like an outage. A gap counts as monitored for one median interval.
    All sums are whole microseconds, so pieces add up exactly.
    """

    classes: dict[int, tuple[int, int, int, int]] = {}  # noqa: RUF012 (pydantic copies defaults)
    """The count and total of all intervals, then of those known not to be gaps, for each class of length."""
    recent: tuple[int, ...] = ()

    def plus(self, lengths: Ints, max_gap_s: float | None) -> "Intervals":
        joined = np.concatenate([np.array(self.recent, dtype=np.int64), lengths])
        if max_gap_s is None:
            sound = np.arange(joined.size) >= RUN
            for back in range(1, min(RUN, joined.size) + 1):
                sound[back:] &= np.abs(joined[back:] - joined[:-back]) * 20 <= joined[back:]
            sound = sound[len(self.recent) :]
        else:
            sound = lengths <= max_gap_s * 1e6
        keys = np.rint(np.log2(lengths) * CLASSES_PER_OCTAVE).astype(np.int64)
        classes = dict(self.classes)
        for key in np.flatnonzero(np.bincount(keys)).tolist():
            members = keys == key
            every, known = lengths[members], lengths[members & sound]
            a, b, c, d = classes.get(key, (0, 0, 0, 0))
            classes[key] = (a + every.size, b + int(every.sum()), c + known.size, d + int(known.sum()))
        return Intervals(classes=classes, recent=tuple(joined[-RUN:].tolist()))

    def median_us(self) -> float:
        rows = [self.classes[key] for key in sorted(self.classes)]
        remaining, median = sum(row[0] for row in rows) / 2, 0.0
        for count, total, _, _ in rows:
            median, remaining = total / count, remaining - count
            if remaining <= 0:
                break
        return median

    def monitored_s(self, max_gap_s: float | None) -> float:
        rows, median = [self.classes[key] for key in sorted(self.classes)], self.median_us()
        credit = median if max_gap_s is None else min(median, max_gap_s * 1e6)
        monitored = 0.0
        for count, total, known_count, known_total in rows:
            regular = max_gap_s is None and total / count <= GAP * median
            monitored += total if regular else known_total + (count - known_count) * credit
        return monitored / 1e6
