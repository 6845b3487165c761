"""Detection of sentinel values, such as -9999, that loggers write for "no value". One would dominate a fatigue sum."""

import numpy as np

from engine.base.arrays import Floats
from engine.base.model import Model, Notice

HUGE = 1e20  # stands for anything as large, such as the largest single-precision float
_NINES = [-99, -99.9, -99.99, -99.999, -999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999]
_CODES = [-999.25, -6999, -7999, -8888, -9998, -9900, -9990, 9999.9, 9999.99, 99999, 999999, 9999999, -9999999]
_OVERFLOWS = [-32768, -32767, 32767, 65535, -3276.8, 3276.7, 6553.5, 2**31 - 1, -(2**31), 2**32 - 1]
_ALSO_READINGS = [99, 99.9, 99.99, 999, 999.9, 999.99, 6999, 7999, 8888, 9998, 9999]
CANDIDATES = np.sort(np.array([*_NINES, *_CODES, *_OVERFLOWS, *_ALSO_READINGS, HUGE, -HUGE], dtype=np.float64))
"""The values that may be placeholders. A kernel of `monitoring` is compiled with them."""


class Tally(Model):
    """The count of each candidate sentinel value, and the span of all other values. It can be built piece by piece."""

    counts: dict[float, int] = {}  # noqa: RUF012 (pydantic copies defaults)
    others: int = 0
    low: float = HUGE
    high: float = -HUGE

    def plus(self, values: Floats) -> "Tally":
        values = values[~np.isnan(values)].clip(-HUGE, HUGE)
        matched = CANDIDATES[CANDIDATES.searchsorted(values)] == values
        counts = dict(self.counts)
        if matched.any():
            for value, count in zip(*np.unique(values[matched], return_counts=True), strict=True):
                counts[float(value)] = counts.get(float(value), 0) + int(count)
            values = values[~matched]
        low, high = float(values.min(initial=self.low)), float(values.max(initial=self.high))
        return Tally(counts=counts, others=self.others + values.size, low=low, high=high)

    def _likely(self, value: float, count: int) -> bool:
        beyond = max(self.low - value, value - self.high)
        share = count / (count + self.others)
        if value not in _ALSO_READINGS:
            return beyond > 0 or share > 0.001
        return beyond > 0.25 * max(self.high - self.low, 0.0) or (count >= 10 and share > 0.05)

    def notices(self, subject: str, remedy: str) -> list[Notice]:
        found = [
            f"{f'a value beyond {value:g}' if abs(value) == HUGE else f'{value:.10g}'} ({count} of the values)"
            for value, count in sorted(self.counts.items())
            if self._likely(value, count)
        ]
        if not found:
            return []
        message = f"{subject} holds {' and '.join(found)}: likely a placeholder, but taken as a reading. {remedy}"
        return [Notice(code="likely_placeholder", message=message)]
