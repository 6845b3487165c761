"""What every kind of monitored component has, and how more history advances its state."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from engine.base.arrays import Floats, Ints, Moment
from engine.base.model import Model, Notice
from engine.fatigue.counting import count_with_residue
from engine.fatigue.laws.base import Law, Loading
from engine.fatigue.series import Step
from engine.fatigue.uncertainty import Uncertainty
from engine.monitoring.damage_state import DamageState, Sums
from engine.monitoring.maintenance_advice import PartCosts
from engine.structural.targets import Target

Channel = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*[^\x00-\x20][^\x00-\x1f]*$")]
_LONGEST_STAY_S = 3600.0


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
            changes["closed"] = state.closed.plus(
                self.law, self.uncertainty, loading[: cycles.range.size - (residue.size - 1)]
            )
        if fast is not None or not self.law.counts_cycles:
            stays_us = self.stays_us(state, times_us)
            changes["steady"] = state.steady.plus(
                self.law, self.uncertainty, fast or Loading.of_stays(values, stays_us / 1e6)
            )
            changes["steady_us"] = state.steady_us + int(stays_us.sum())
        return state.model_copy(update=changes)

    def total(self, state: DamageState) -> Sums:
        """The sums of the whole history, with the open residue and the steady damage."""
        return state.total(self.law, self.uncertainty, self.max_gap_s)
