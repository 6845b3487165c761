"""Frozen signals: one value, repeated for far longer than the quantity can stay the same."""

import math
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.jit import kernel
from engine.base.model import Model

DAY_S = 86_400.0
_LEAST_READINGS, _HELD_READINGS = 24, 3
KEPT = 1e18
"""The time from which a sound reading is void: never."""


class FrozenLimits(NamedTuple):
    """How long one value may last, in seconds. The other fields are in the quantity's unit."""

    usual_s: float
    round_s: float = 4 * DAY_S
    """The limit for a multiple of `round_step`, a sensor with steps that coarse, or a value from `plateau` up."""
    round_step: float = 1.0
    plateau: float = math.inf
    rest_low: float = math.inf
    rest_high: float = -math.inf
    rest_s: float = math.inf
    """The limit for a value between `rest_low` and `rest_high`: a standstill, or a calm."""
    rest_steps: float = 0.0
    """The further reach of rest around zero, in mean changes between readings, where zero has no known scale."""
    readings: float = math.inf
    """The value of a sensor that is not coarse is also frozen after this many readings, if they last an hour."""
    set_points: bool = False
    """Whether a value that the signal holds, leaves and comes back to is a set point, with the limit `round_s`."""


@kernel
def find_frozen(
    times_us: Ints, values: Floats, limits: Floats, run: Floats, set_point: Floats, void_from_us: Floats
) -> float:
    """Find frozen readings, and note from when on each one's value is void. Returns when a signal first came alive.

    `run` and the one number in `set_point` are the state, which is updated.
    """
    usual_s, round_s, round_step, plateau, rest_low, rest_high, rest_s, rest_steps, readings, set_points = limits
    count, value, from_us, last_us, interval_us, lasted_us, finest, travelled, moves, frozen = run
    alive_us = KEPT
    for i in range(values.size):
        now_us, step = float(times_us[i]), abs(values[i] - value)
        before_us, interval_us = interval_us, now_us - last_us if count > 0 else KEPT
        last_us = now_us
        if count == 0 or step > 0.0:
            if frozen and moves == 0:
                alive_us = now_us
            if set_points and count >= _HELD_READINGS and not frozen and value > rest_high:
                set_point[0] = value
            # The first reading of a run is a true one, unless the signal jumped to it.
            from_us = now_us if count == 0 or step * moves > 5.0 * travelled else KEPT
            if count > 0:
                finest, travelled, moves = min(finest, step), travelled + step, moves + 1.0
            count, value, lasted_us, frozen = 1.0, values[i], 0.0, 0.0
            continue
        count, from_us, lasted_us = count + 1.0, min(from_us, now_us), lasted_us + min(interval_us, before_us)
        if frozen:
            void_from_us[i] = now_us if moves > 0 else KEPT
        elif count >= _LEAST_READINGS:
            whole = abs(value / round_step - round(value / round_step)) < 1e-6 if abs(value) < 1e15 else False
            if rest_low <= value <= rest_high or abs(value) * moves < rest_steps * travelled:
                limit_s = rest_s
            elif value >= plateau or value == set_point[0] or (finest > 0.45 * round_step if moves > 0 else whole):
                limit_s = round_s
            else:
                limit_s = 3600.0 if count >= readings else round_s if whole else usual_s
            if lasted_us >= 1e6 * limit_s:
                frozen, void_from_us[i] = 1.0, from_us if moves > 0 else KEPT
    run[0], run[1], run[2], run[3], run[4] = count, value, from_us, last_us, interval_us
    run[5], run[6], run[7], run[8], run[9] = lasted_us, finest, travelled, moves, frozen
    return alive_us


class Spell(NamedTuple):
    """A time in which a signal was frozen, in microseconds since 1970."""

    start_us: int
    end_us: int
    value: float


class FrozenFilter(Model):
    """The state of the frozen-signal guard for one channel.

    A signal that has never changed may be a constant that the user means, so it counts until it comes alive.
    """

    run: tuple[float, ...] = (0, 0, KEPT, 0, KEPT, 0, KEPT, 0, 0, 0)
    """The running state of `find_frozen`."""
    set_point: float = KEPT
    """The last value that the signal held for a while and then left, as power does under a curtailment."""
    first_reading: tuple[int, float] | None = None
    alive_us: int | None = None
    """When a signal that was frozen from its first reading on began to change."""
    spells: int = 0
    frozen_us: int = 0
    first: Spell | None = None
    latest: Spell | None = None

    def plus(self, limits: FrozenLimits, times_us: Ints, values: Floats) -> tuple["FrozenFilter", Ints, Ints]:
        """The state after more readings; the times of the frozen ones; and for each, from when on it is void."""
        run, void_from_us = np.array(self.run, dtype=np.float64), np.full(values.size, KEPT)
        set_point = np.array([self.set_point], dtype=np.float64)
        alive_us = int(find_frozen(times_us, values, np.array(limits, dtype=np.float64), run, set_point, void_from_us))
        first_reading = self.first_reading or (int(times_us[0]), float(values[0]))
        rows = np.flatnonzero(void_from_us < KEPT)
        frozen_us, from_us = times_us[rows], void_from_us[rows].astype(np.int64)
        changes: dict[str, object] = {
            "run": tuple(run.tolist()),
            "set_point": set_point.item(),
            "first_reading": first_reading,
        }
        spells = []
        if alive_us < KEPT:
            changes["alive_us"] = alive_us
            spells.append(Spell(first_reading[0], alive_us, first_reading[1]))
        if rows.size:
            starts = np.union1d([0], np.flatnonzero(from_us < frozen_us))
            for start, end in zip(starts.tolist(), [*starts[1:].tolist(), rows.size], strict=True):
                spells.append(Spell(int(from_us[start]), int(frozen_us[end - 1]), float(values[rows[start]])))
        if spells:
            changes |= self._with_spells(spells, goes_on=alive_us == KEPT and from_us[0] == frozen_us[0])
        return self.model_copy(update=changes), frozen_us, from_us

    def _with_spells(self, spells: list[Spell], *, goes_on: bool) -> dict[str, object]:
        count, frozen_us = self.spells, self.frozen_us
        if goes_on and self.latest:
            spells[0] = spells[0]._replace(start_us=self.latest.start_us)
            count, frozen_us = count - 1, frozen_us - (self.latest.end_us - self.latest.start_us)
        return {
            "spells": count + len(spells),
            "frozen_us": frozen_us + sum(spell.end_us - spell.start_us for spell in spells),
            "first": self.first if count else spells[0],
            "latest": spells[-1],
        }

    @property
    def never_changed(self) -> bool:
        return bool(self.run[9] and not self.run[8])

    @property
    def steps(self) -> tuple[float, float, float]:
        """The latest reading, the finest step between two readings, and the number of steps."""
        return self.run[1], self.run[6], self.run[8]

    def undecided_from_us(self, limits: FrozenLimits) -> int | None:
        """The first reading that is void if the present value lasts."""
        _, value, from_us, *_, moves, frozen = self.run
        sound = limits.rest_low <= value <= limits.rest_high and limits.rest_s == math.inf
        return None if frozen or sound or not moves or from_us == KEPT else int(from_us)
