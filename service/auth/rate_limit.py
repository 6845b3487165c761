"""A token bucket for each caller, in this process."""

import math
import time

from service.formats.problems import Problem

_BURST_S = 5
_MOST_CALLERS = 50_000


class Rates:
    def __init__(self, per_second: float) -> None:
        self._per_second = per_second
        self._full_at: dict[object, float] = {}

    def admit(self, caller: object) -> None:
        now = time.monotonic()
        full_at = max(self._full_at.get(caller, now), now) + 1 / self._per_second
        if (wait := full_at - now - max(_BURST_S, 1.001 / self._per_second)) > 0:
            detail = (
                f"Over {self._per_second:g} requests a second (WINDREL_MAX_REQUESTS_PER_S). Send fewer, larger ones."
            )
            raise Problem(429, "rate_limited", detail, headers={"Retry-After": str(math.ceil(wait))})
        if len(self._full_at) >= _MOST_CALLERS:
            self._full_at.clear()
        self._full_at[caller] = full_at
