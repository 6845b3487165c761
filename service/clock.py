"""The wall clock, in the store's unit."""

import time


def now_us() -> int:
    return time.time_ns() // 1000
