"""Whether times run on in regular steps, which is the strongest sign that they were read right."""

import numpy as np

from engine.base.arrays import Ints

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
_ROUND_STEPS = SECOND * np.array(
    [1, 2, 3, 4, 5, 10, 15, 20, 30, *(60 * k for k in (1, 2, 3, 5, 6, 10, 15, 20, 30, 60, 120, 180, 240, 360, 720))]
)


def steps_of(times: Ints) -> Ints:
    """Gives the intervals between the distinct times, in microseconds."""
    steps = np.diff(np.sort(times))
    return np.asarray(steps[steps > 0], dtype=np.int64)


def usual(steps: Ints) -> int:
    """Gives the lower median of the steps, or 0 if there are none."""
    middle = (steps.size - 1) // 2
    return int(np.partition(steps, middle)[middle]) if steps.size else 0


def evenness(steps: Ints) -> float:
    """Gives the share of steps that are the usual one, give or take a logger's jitter; 0 for fewer than two."""
    if steps.size < 2:
        return 0.0
    step = usual(steps)
    jitter = 3 * DAY if step >= 28 * DAY else min(step // 10, 30 * SECOND)  # months differ in length
    return float(np.mean(np.abs(steps - step) <= jitter))


def is_round(step: int) -> bool:
    """Tells whether a step is one that a logger would be set to."""
    return 0 < step < SECOND or step >= DAY - MINUTE or bool((np.abs(_ROUND_STEPS - step) <= step / 50).any())


def regularity(times: Ints) -> float:
    """Scores times from 0 to 1 by the evenness of their steps, which counts half if the step is an odd one."""
    steps = steps_of(times)
    return evenness(steps) * (1.0 if is_round(usual(steps)) else 0.5)


def orderliness(times: Ints) -> float:
    """Scores times from 0, in random order, to 1, where they only rise or only fall from row to row."""
    signs = np.sign(np.diff(times))
    return abs(float(signs.sum())) / moves if (moves := int(np.count_nonzero(signs))) else 1.0
