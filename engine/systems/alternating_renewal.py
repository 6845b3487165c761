"""The unavailability of a unit that is as new after each repair, for any distributions of life and repair time."""

import math

import numpy as np
from scipy import fft

from engine.base.arrays import Bools, Floats
from engine.base.deadline import check_deadline
from engine.systems.durations import JUST_BEFORE, Duration

_FEWEST_STEPS, _MOST_STEPS = 2**11, 2**18
_QUARTILES = -np.log1p(-np.array([0.25, 0.5, 0.75]))
_SIMPSON = np.array([[1.0], [4.0], [1.0]]) / 6


def _by_step(duration: Duration, grid: Floats, ended: bool) -> tuple[Floats, Floats]:
    """Average over each step the probability that a time has `ended`, or else that it has not.

    The second array is the part of that average which a linear weight gives to the step's end.
    """
    cuts = np.union1d(grid, duration.table.breaks[duration.table.breaks < grid[-1]])
    times = np.array([cuts[:-1], (cuts[:-1] + cuts[1:]) / 2, cuts[1:]])
    at_cuts = duration.hazard(cuts)
    cumulative = np.array([at_cuts[:-1], duration.hazard(times[1]), at_cuts[1:]])
    areas = (-np.expm1(-cumulative) if ended else np.exp(-cumulative)) * _SIMPSON * (np.diff(cuts) / grid[1])
    step = grid.searchsorted(cuts[:-1], side="right") - 1
    later = areas * (times - grid[step]) / grid[1]
    whole, to_end = (np.bincount(step, each.sum(axis=0)).astype(np.float64) for each in (areas, later))
    return whole, to_end


def _on_grid(life: Duration, repair: Duration, horizon: float, steps: int) -> tuple[Floats, Floats]:
    """Solve the renewal equation on even steps up to just past the horizon; return the times and the unavailability.

    Each time is shared between its two nearest steps so that its mean is kept, even if it is far shorter than a step.
    The first outage of a fixed life is left out, as it starts with a jump.
    """
    check_deadline()
    grid = np.arange(steps + 1, dtype=np.float64) * (horizon / (steps - 4))
    lives = np.diff(_by_step(life, grid, ended=True)[0], prepend=0.0)
    ongoing, later = _by_step(repair, grid, ended=False)
    repairs, down = -np.diff(ongoing, prepend=1.0), ongoing - later + np.append(0.0, later[:-1])
    damping = 1e-5 ** (np.arange(steps) / steps)  # keeps later cycles from wrapping round in the transform
    of_life, of_repair, of_down = fft.rfft(np.array([lives, repairs, down]) * damping, 2 * steps)
    failures = of_life / (1 - of_life * of_repair) - (of_life if life.fixed else 0.0)
    return grid[:-1], fft.irfft(failures * of_down)[:steps] / damping


def _steps_needed(life: Duration, repair: Duration, horizon: float) -> int:
    """The number of steps, a power of 2, at which the grid does not blur cycles that are in truth still distinct."""
    quartiles = np.array([each.table.times_at(_QUARTILES) for each in (life, repair)])
    spread, cycle = (quartiles[:, 2] - quartiles[:, 0]).max(), quartiles[:, 1].sum()
    step = max(spread / 4, 0.02 * cycle / math.sqrt(1 + horizon / cycle))
    return max(_FEWEST_STEPS, 1 << math.ceil(math.log2(max(horizon / step, 1))))


def _settling_time(life: Duration, repair: Duration, latest: float) -> float:
    """The time from which the unavailability stays at its limit; infinite if that is not shown before `latest`."""
    if life.mean is None or repair.mean is None:
        return math.inf
    if not life.mean:
        return 0.0
    horizon, limit = 16 * (life.mean + repair.mean), repair.mean / (life.mean + repair.mean)
    while horizon < latest and (steps := 2 * _steps_needed(life, repair, horizon)) <= _MOST_STEPS:
        if np.abs(_on_grid(life, repair, horizon, steps)[1][steps // 2 :] / limit - 1).max() < 1e-4:
            return horizon
        horizon *= 4
    return math.inf


def _refined(life: Duration, repair: Duration, times: Floats) -> tuple[Floats, Bools]:
    """Halve the steps until the unavailability at times of like size has settled; tell also where it has not."""
    horizon = float(times.max())
    needed = _steps_needed(life, repair, horizon)
    if needed > 64 * _MOST_STEPS and life.mean is not None and repair.mean is not None:
        return np.full(times.size, repair.mean / (life.mean + repair.mean)), np.ones(times.size, dtype=np.bool_)
    first: Floats = np.zeros(times.size)
    if life.fixed:
        first = np.where(life.hazard(times) > 0, np.exp(-repair.hazard(np.maximum(times - life.fixed, 0.0))), 0.0)
    steps = min(needed, _MOST_STEPS // 2)
    before = first + np.interp(times, *_on_grid(life, repair, horizon, steps))
    while True:
        steps *= 2
        grid, curve = _on_grid(life, repair, horizon, steps)
        found = first + np.interp(times, grid, curve)
        # The bend shows a jump right at a time, where every grid would give the same value halfway up.
        error = np.abs(found - before) + np.interp(times, grid[1:-1], _largest_nearby(np.abs(np.diff(curve, 2)))) / 4
        scale = np.abs(found) + 1e-3 * curve.mean() + 1e-100
        if (error < 3e-4 * scale).all() or steps >= _MOST_STEPS:
            return found, (error > 1e-2 * scale) | (needed > _MOST_STEPS)
        before = found


def _largest_nearby(values: Floats) -> Floats:
    return np.asarray(np.max([values, np.append(values[1:], 0.0), np.append(0.0, values[:-1])], axis=0))


def unavailability(life: Duration, repair: Duration, times: Floats) -> tuple[Floats, Bools]:
    """Compute the probability that a unit, new at time 0, is under repair at each time; and where that is doubtful.

    With the expected number of failures M, and the distributions F of a life and G of a repair time:

        M = F + F * G * M,    U(t) = ∫ (1 − G(t − s)) dM(s)

    The star is a convolution. U tends to MTTR / (MTTF + MTTR). It is found to about 1e-3 of its value; a value is
    doubtful if it may be over 1 % off, which takes cycles that are almost all of one length.
    """
    doubtful = np.zeros(times.size, dtype=np.bool_)
    if life.rate and repair.rate:
        total = life.rate + repair.rate
        return -life.rate / total * np.expm1(-total * times), doubtful
    if life.fixed and repair.fixed:
        return (times / JUST_BEFORE % (life.fixed + repair.fixed) >= life.fixed).astype(np.float64), doubtful
    ever_failed = -np.expm1(-life.hazard(times))
    down, left = ever_failed.copy(), (times > 1e-15) & (ever_failed > 0)
    settled = times >= _settling_time(life, repair, times.max(initial=0.0))
    if life.mean is not None and repair.mean is not None:
        down[settled] = repair.mean / (life.mean + repair.mean)
    left &= ~settled
    while left.any():
        alike = left & (times > times[left].max() / 8)
        down[alike], doubtful[alike] = _refined(life, repair, times[alike])
        left &= ~alike
    return np.clip(down, 0.0, ever_failed), doubtful
