"""A monitored component, and the small state that carries its damage from one piece of history to the next."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Floats, Ints, Moment
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number
from engine.base.placeholders import Tally
from engine.fatigue.advice import PartCosts
from engine.fatigue.counting import count_with_residue
from engine.fatigue.coverage import Intervals
from engine.fatigue.laws import LifeModel
from engine.fatigue.laws.base import Law, Loading
from engine.fatigue.series import Step
from engine.fatigue.uncertainty import Uncertainty, log_load_factors
from engine.structural.targets import Target


class PlausibleRange(Model):
    lower: Number | None = None
    upper: Number | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise AnalysisError("'upper' must exceed 'lower'.", "upper")
        return self


Channel = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*[^\x00-\x20][^\x00-\x1f]*$")]
_LONGEST_STAY_S = 3600.0


class Sums(Model):
    """Totals over a set of cycles."""

    cycles: float = 0.0
    damage: float = 0.0
    extrapolated: float = 0.0
    by_load_factor: tuple[float, ...] = ()
    """Only for a law without a single exponent."""

    def plus(self, part: "WearingPart", loading: Loading) -> "Sums":
        if not loading.range.size:
            return self
        law = part.law
        parts = law.damage(loading)
        # Added one by one, so that the total is the same to the bit however the history was cut.
        terms = np.empty((2, parts.size + 1))
        terms[:, 0], terms[0, 1:], terms[1, 1:] = (self.damage, self.extrapolated), parts, parts * law.outside(loading)
        damage, extrapolated = terms.cumsum(axis=1)[:, -1].tolist()
        curve = []
        if law.exponent() is None:
            scaled = law.scaled_damage(loading, log_load_factors(part.uncertainty, law))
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
    """The last sample is always the residue's last point."""
    closed: Sums = Sums()
    steady: Sums = Sums()
    """Damage that goes on between samples: ageing, or cycles too fast for them to show."""
    steady_us: int = 0
    intervals: Intervals = Intervals()
    placeholders: Tally = Tally()
    memory: tuple[float, ...] = ()
    """Of whatever turns the channels into the load, such as a thermal network."""

    def total(self, part: "WearingPart") -> Sums:
        """With the open residue as half cycles, and the steady damage over the monitored time."""
        values, times = np.array(self.residue), np.array(self.residue_us, dtype=np.int64)
        ranges = np.abs(values[1:] - values[:-1])
        halves = Loading(
            ranges, 0.5 * (values[1:] + values[:-1]), np.full(ranges.size, 0.5), (times[1:] - times[:-1]) / 1e6
        )
        slow = self.closed.plus(part, halves) if part.law.counts_cycles else self.closed
        if not self.steady.damage:
            return slow
        scale = self.intervals.monitored_s(part.max_gap_s) * 1e6 / self.steady_us
        curve = scale * np.array(self.steady.by_load_factor) + (slow.by_load_factor or 0.0)
        return Sums(
            cycles=slow.cycles,
            damage=slow.damage + scale * self.steady.damage,
            extrapolated=slow.extrapolated + scale * self.steady.extrapolated,
            by_load_factor=tuple(curve.tolist()),
        )


Measured = tuple[DamageState, Ints, Floats, Loading | None]
"""The arguments of `WearingPart.loaded`."""


class WearingPart(Model):
    uncertainty: Uncertainty = Uncertainty()
    in_service_since: Moment | None = None
    """Time between this and the first sample counts as unmonitored; earlier samples are not counted."""
    max_gap_s: Step | None = None
    """The longest interval that counts as monitored. Set it for a logger that writes only on change."""
    type: Channel | None = None
    """A label for like components across the fleet."""
    costs: PartCosts | None = None
    target: Target | None = None
    """The least annual beta."""

    @property
    @abstractmethod
    def law(self) -> Law: ...

    @property
    @abstractmethod
    def channels(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def load_name(self) -> str: ...

    @abstractmethod
    def measure(self, state: DamageState, times_us: Ints, columns: Sequence[Floats]) -> Measured:
        """The load in more rows, which are in time order and later than all before. A missing value is NaN."""

    def advance(self, state: DamageState, times_us: Ints, columns: Sequence[Floats]) -> DamageState:
        return self.loaded(*self.measure(state, times_us, columns))

    def notices(self, state: DamageState) -> list[Notice]:
        return state.placeholders.notices("The history", "Give the component a 'plausible_range' that excludes it.")

    def stays_us(self, state: DamageState, times_us: Ints) -> Ints:
        """The time before each sample that it stands for. One after a gap must not outweigh the rest."""
        longest = round(1e6 * (self.max_gap_s or _LONGEST_STAY_S))
        return np.minimum(np.diff(times_us, prepend=state.residue_us[-1:] or times_us[:1]), longest)

    def loaded(self, state: DamageState, times_us: Ints, values: Floats, fast: Loading | None) -> DamageState:
        """The state after more samples of the load itself, and the `fast` cycles between them."""
        if not values.size:
            return state
        series = np.concatenate([state.residue, values])
        times = np.concatenate([np.array(state.residue_us, dtype=np.int64), times_us])
        cycles, residue = count_with_residue(series)
        fresh = times[max(len(state.residue) - 1, 0) :]
        changes: dict[str, object] = {
            "samples": state.samples + values.size,
            "first_us": int(times[0]) if state.first_us is None else state.first_us,
            "residue": tuple(series[residue].tolist()),
            "residue_us": tuple(times[residue].tolist()),
            "intervals": state.intervals.plus(fresh[1:] - fresh[:-1], self.max_gap_s),
        }
        if self.law.counts_cycles:
            loading = Loading(cycles.range, cycles.mean, cycles.count, (times[cycles.end] - times[cycles.start]) / 1e6)
            changes["closed"] = state.closed.plus(self, loading[: cycles.range.size - (residue.size - 1)])
        if fast is not None or not self.law.counts_cycles:
            stays_us = self.stays_us(state, times_us)
            changes["steady"] = state.steady.plus(self, fast or Loading.of_stays(values, stays_us / 1e6))
            changes["steady_us"] = state.steady_us + int(stays_us.sum())
        return state.model_copy(update=changes)


class Component(WearingPart):
    """A part whose load is measured."""

    channel: Channel
    """The SCADA column that holds this component's load, matched despite case and spaces."""
    life_model: LifeModel
    plausible_range: PlausibleRange | None = None
    """Values outside are stored, but left out of the damage and reported."""

    @property
    def law(self) -> Law:
        return self.life_model

    @property
    def channels(self) -> tuple[str, ...]:
        return (self.channel,)

    @property
    def load_name(self) -> str:
        return self.channel

    def measure(self, state: DamageState, times_us: Ints, columns: Sequence[Floats]) -> Measured:
        (values,), limits = columns, self.plausible_range or PlausibleRange()
        keep = values > self.life_model.floor
        keep &= (limits.lower is None or values >= limits.lower) & (limits.upper is None or values <= limits.upper)
        noted = {
            "implausible": state.implausible + values.size - int(np.count_nonzero(keep)),
            "seen_us": int(times_us[-1]),
            "placeholders": state.placeholders.plus(values[keep]),
        }
        return state.model_copy(update=noted), times_us[keep], values[keep], None
