"""The wall clock, in the store's unit."""

import time

CLOCK_SLACK_US = 86_400_000_000
"""How far ahead of our clock a time may be before it counts as the future."""


def now_us() -> int:
    return time.time_ns() // 1000
