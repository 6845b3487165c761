"""The small state that carries a component's damage from one piece of history to the next."""

import numpy as np

from engine.base.arrays import Floats
from engine.base.model import Model
from engine.base.sentinel_values import Tally
from engine.fatigue.laws.base import Law, Loading
from engine.fatigue.miner_limit_state import Uncertainty, log_load_factors
from engine.monitoring.coverage import Intervals
from engine.monitoring.guards.loading_change import MonthlyDamage
from engine.monitoring.guards.screening import Screen
from engine.monitoring.guards.unit_checks import UnitTally


class Sums(Model):
    """The number of cycles and Miner's sum over a set of cycles."""

    cycles: float = 0.0
    damage: float = 0.0
    extrapolated: float = 0.0
    by_load_factor: tuple[float, ...] = ()
    """Miner's sum at each of `log_load_factors`; kept only for a law without a single exponent."""

    def plus(self, law: Law, uncertainty: Uncertainty, loading: Loading, parts: Floats) -> "Sums":
        """The sums with the cycles in `loading` added, whose damages are `parts`."""
        if not loading.range.size:
            return self
        # Added one by one, so that the total is the same to the bit however the history was cut.
        terms = np.empty((2, parts.size + 1))
        terms[:, 0], terms[0, 1:], terms[1, 1:] = (self.damage, self.extrapolated), parts, parts * law.outside(loading)
        damage, extrapolated = terms.cumsum(axis=1)[:, -1].tolist()
        curve = []
        if law.exponent() is None:
            scaled = law.scaled_damage(loading, log_load_factors(uncertainty, law))
            curve = (scaled + (self.by_load_factor or 0.0)).tolist()
        cycles = self.cycles + float(loading.count.sum())
        return Sums(cycles=cycles, damage=damage, extrapolated=extrapolated, by_load_factor=tuple(curve))


class DamageState(Model):
    """All that must be remembered of a history. Times are microseconds since 1970."""

    samples: int = 0
    implausible: int = 0
    first_us: int | None = None
    seen_us: int | None = None
    """The time of the last row, even if it gave no sample."""
    residue: tuple[float, ...] = ()
    residue_us: tuple[int, ...] = ()
    """The times of the rainflow residue, whose last point is always the last sample."""
    closed: Sums = Sums()
    steady: Sums = Sums()
    """Damage that goes on between samples: ageing, or cycles too fast for them to show."""
    steady_us: int = 0
    intervals: Intervals = Intervals()
    placeholders: Tally = Tally()
    memory: tuple[float, ...] = ()
    """The state of whatever turns the channels into the load, such as a thermal network."""
    cross_checks: tuple[UnitTally, ...] = ()
    """The tallies of a kind of component that checks its signals against each other."""
    months: MonthlyDamage = MonthlyDamage()
    screen: Screen = Screen()
    before_held: "DamageState | None" = None
    """The state without the rows that the screen holds. Those count until a guard says otherwise."""

    def total(self, law: Law, uncertainty: Uncertainty, max_gap_s: float | None) -> Sums:
        """The sums of the whole history: the open residue as half cycles, the steady damage over the monitored time."""
        values, times = np.array(self.residue), np.array(self.residue_us, dtype=np.int64)
        ranges = np.abs(values[1:] - values[:-1])
        halves = Loading(
            ranges, 0.5 * (values[1:] + values[:-1]), np.full(ranges.size, 0.5), (times[1:] - times[:-1]) / 1e6
        )
        slow = self.closed.plus(law, uncertainty, halves, law.damage(halves)) if law.counts_cycles else self.closed
        if not self.steady.damage:
            return slow
        scale = self.intervals.monitored_s(max_gap_s) * 1e6 / self.steady_us
        curve = scale * np.array(self.steady.by_load_factor) + (slow.by_load_factor or 0.0)
        return Sums(
            cycles=slow.cycles,
            damage=slow.damage + scale * self.steady.damage,
            extrapolated=slow.extrapolated + scale * self.steady.extrapolated,
            by_load_factor=tuple(curve.tolist()),
        )
