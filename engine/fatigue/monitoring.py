"""A monitored component, and the small state that carries its damage from one piece of history to the next."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Bools, Floats, Ints, Moment
from engine.base.errors import AnalysisError
from engine.base.model import Model, Number
from engine.base.placeholders import Tally
from engine.fatigue.counting import count_with_residue
from engine.fatigue.coverage import Intervals
from engine.fatigue.laws import LifeModel, Loading
from engine.fatigue.series import Step
from engine.fatigue.uncertainty import Uncertainty, log_load_factors


class PlausibleRange(Model):
    lower: Number | None = None
    upper: Number | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise AnalysisError("'upper' must exceed 'lower'.", "upper")
        return self


class Component(Model):
    channel: Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*[^\x00-\x20][^\x00-\x1f]*$")]
    """The SCADA column that holds this component's load, matched despite case and spaces."""
    life_model: LifeModel
    uncertainty: Uncertainty = Uncertainty()
    plausible_range: PlausibleRange | None = None
    """Values outside are stored, but left out of the damage and reported."""
    in_service_since: Moment | None = None
    """Time between this and the first sample counts as unmonitored; earlier samples are not counted."""
    max_gap_s: Step | None = None
    """The longest interval that counts as monitored. Set it for a logger that writes only on change."""


class Sums(Model):
    """Totals over a set of cycles."""

    cycles: float = 0.0
    damage: float = 0.0
    extrapolated: float = 0.0
    by_load_factor: tuple[float, ...] = ()
    """Only for a law without a single exponent."""

    def plus(self, component: Component, loading: Loading) -> "Sums":
        if not loading.range.size:
            return self
        law = component.life_model
        parts = law.damage(loading)
        # Added one by one, so that the total is the same to the bit however the history was cut.
        terms = np.empty((2, parts.size + 1))
        terms[:, 0], terms[0, 1:], terms[1, 1:] = (self.damage, self.extrapolated), parts, parts * law.outside(loading)
        damage, extrapolated = terms.cumsum(axis=1)[:, -1].tolist()
        curve = []
        if law.exponent() is None:
            scaled = law.scaled_damage(loading, log_load_factors(component.uncertainty))
            curve = (scaled + (self.by_load_factor or 0.0)).tolist()
        cycles = self.cycles + float(loading.count.sum())
        return Sums(cycles=cycles, damage=damage, extrapolated=extrapolated, by_load_factor=tuple(curve))


class DamageState(Model):
    """All that must be remembered of a history. Times are microseconds since 1970."""

    samples: int = 0
    implausible: int = 0
    first_us: int | None = None
    residue: tuple[float, ...] = ()
    residue_us: tuple[int, ...] = ()
    """The last sample is always the residue's last point."""
    closed: Sums = Sums()
    intervals: Intervals = Intervals()
    placeholders: Tally = Tally()

    def total(self, component: Component) -> Sums:
        """With the open residue as half cycles."""
        values, times = np.array(self.residue), np.array(self.residue_us, dtype=np.int64)
        ranges = np.abs(values[1:] - values[:-1])
        halves = Loading(
            ranges, 0.5 * (values[1:] + values[:-1]), np.full(ranges.size, 0.5), (times[1:] - times[:-1]) / 1e6
        )
        return self.closed.plus(component, halves)


def _plausible(component: Component, values: Floats) -> Bools:
    keep = values > component.life_model.floor
    if limits := component.plausible_range:
        keep &= (values >= (-np.inf if limits.lower is None else limits.lower)) & (
            values <= (np.inf if limits.upper is None else limits.upper)
        )
    return keep


def advance(component: Component, state: DamageState, times_us: Ints, values: Floats) -> DamageState:
    """The state after more samples, which are later than all before them, in time order, and none missing."""
    keep = _plausible(component, values)
    implausible = state.implausible + values.size - int(np.count_nonzero(keep))
    if implausible > state.implausible:
        times_us, values = times_us[keep], values[keep]
    if not values.size:
        return state.model_copy(update={"implausible": implausible})
    series = np.concatenate([state.residue, values])
    times = np.concatenate([np.array(state.residue_us, dtype=np.int64), times_us])
    cycles, residue = count_with_residue(series)
    loading = Loading(cycles.range, cycles.mean, cycles.count, (times[cycles.end] - times[cycles.start]) / 1e6)
    fresh = times[max(len(state.residue) - 1, 0) :]
    return DamageState(
        samples=state.samples + values.size,
        implausible=implausible,
        first_us=int(times[0]) if state.first_us is None else state.first_us,
        residue=tuple(series[residue].tolist()),
        residue_us=tuple(times[residue].tolist()),
        closed=state.closed.plus(component, loading[: cycles.range.size - (residue.size - 1)]),
        intervals=state.intervals.plus(fresh[1:] - fresh[:-1], component.max_gap_s),
        placeholders=state.placeholders.plus(values),
    )
