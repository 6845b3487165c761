"""What every kind of monitored component has, and how more history advances its state."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from engine.base.arrays import Column, Floats, Ints, Moment, Times
from engine.base.model import Model, Notice
from engine.fatigue.laws.base import Law, Loading
from engine.fatigue.load_series import Step
from engine.fatigue.miner_limit_state import FailureModel, Uncertainty
from engine.fatigue.rainflow_counting import count_with_residue
from engine.monitoring.coverage import stays_between
from engine.monitoring.damage_state import DamageState, Sums
from engine.monitoring.guards.screening import Rows, Screen
from engine.monitoring.maintenance_advice import PartCosts
from engine.monitoring.quantities import Sensor
from engine.monitoring.units import Unit
from engine.structural.targets import Target

Channel = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*[^\x00-\x20][^\x00-\x1f]*$")]
ColumnUnits = Annotated[dict[Channel, Unit], Field(max_length=200)]
LONGEST_STAY_S = 3600.0


class Measured(NamedTuple):
    """The load that a component's channels give, in the rows where they give one."""

    state: DamageState
    times_us: Ints
    load: Floats
    steady: tuple[Ints, Loading] | None = None
    """The loading that does harm between the samples, with each entry's time: ageing, or cycles too fast to show."""


class DesignDamage(NamedTuple):
    """Miner's sum at the end of the design life in the design wind, and that life."""

    damage: float
    years: float


class DominantRows(Model):
    """The rows of the history that did the most damage, the worst first. One bad value among them can decide it."""

    time: Times
    """The row's time."""
    wind_speed_m_s: Column
    """The row's mean wind speed, in m/s."""
    wind_speed_std_m_s: Column
    """The row's standard deviation of the wind speed, in m/s."""
    damage_share: Column
    """The row's part of the measured damage, from 0 to 1."""


class Basis(Model):
    """What a figure rests on, in plain words."""

    measured: list[str] = []  # noqa: RUF012 (pydantic copies defaults)
    """The inputs that come from this turbine's own records."""
    published: list[str] = []  # noqa: RUF012
    """The inputs that come from a standard or a study."""
    assumed: list[str] = []  # noqa: RUF012
    """The inputs that are neither measured nor published: windrel's defaults, or what the user gave."""


class WearingPart(Model):
    """A monitored component that wears out: the fields and the damage accounting that all kinds share."""

    uncertainty: Uncertainty = Uncertainty()
    """The uncertain factors of the limit state, which turn Miner's sum into a failure probability."""
    in_service_since: Moment | None = None
    """When the first part was new; by default its turbine's date, or else its first sample. Time between this and the
    first sample counts as unmonitored; earlier samples are not counted."""
    max_gap_s: Step | None = None
    """The longest interval that counts as monitored, in s. Set it for a logger that writes only on change."""
    type: Channel | None = None
    """A label for like components across the fleet."""
    costs: PartCosts | None = None
    """The costs of a failure and of a planned replacement. They give `money_at_risk` and `replacement_date`."""
    target: Target | None = None
    """The target reliability: the least acceptable annual reliability index beta. It gives `target_date`."""
    units: ColumnUnits | None = None
    """The unit of each column that is not in kW, °C, m/s or rpm, and whose name does not say so; by column name."""

    idles_unloaded: ClassVar[bool] = False
    """Whether the load is exactly zero at a standstill, so that a load that never changes is no fault."""
    reads_load: ClassVar[bool] = False
    """Whether its one channel is the load itself, so that a `JointAdvance` can advance it."""

    @property
    @abstractmethod
    def law(self) -> Law:
        """The life model that turns the load into damage."""

    @property
    @abstractmethod
    def sensors(self) -> tuple[Sensor, ...]:
        """The channels that it reads, each with what it measures."""

    @property
    @abstractmethod
    def load_name(self) -> str:
        """What the load is, for a plot's axis."""

    @property
    @abstractmethod
    def basis(self) -> Basis:
        """What its wear-out rests on."""

    @abstractmethod
    def measure(self, state: DamageState, times_us: Ints, columns: Sequence[Floats]) -> Measured:
        """The load in more rows, which have passed the guards and are later than all before. A missing value is NaN."""

    @abstractmethod
    def own_notices(self, state: DamageState) -> list[Notice]:
        """The warnings that belong to this kind of component."""

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(sensor.channel for sensor in self.sensors)

    @property
    def named_columns(self) -> tuple[str, ...]:
        """The columns that its definition names, even while it lacks others."""
        return self.channels

    @property
    def damage_exponent(self) -> float:
        """The power of the load to which the damage is roughly proportional."""
        return self.law.exponent() or 4.0

    @property
    def design_damage(self) -> DesignDamage | None:
        """The damage at the end of the design life; None unless the part is sized from its design."""
        return None

    def wears_like(self, other: "WearingPart") -> bool:
        """Whether one history gives both parts one state, as they differ at most in their label, costs and target."""
        return self.model_copy(update={"type": other.type, "costs": other.costs, "target": other.target}) == other

    def dominant_rows(self, state: DamageState) -> DominantRows | None:
        return None

    def notices(self, state: DamageState) -> list[Notice]:
        notices = state.screen.notices(self.sensors, self.units or {}) + self.own_notices(state)
        if state.samples > 1 and len(state.residue) < 2 and not self.idles_unloaded:
            notices.insert(0, Notice(code="flat_signal", message="The channel never changes; check the sensor."))
        return notices

    def total(self, state: DamageState) -> Sums:
        """The sums of the whole history, with the open residue and the steady damage."""
        return state.total(self.law, self.uncertainty, self.max_gap_s)

    def failure_model(self, state: DamageState, total: Sums) -> FailureModel:
        return FailureModel(self.uncertainty, self.law, total.damage, total.by_load_factor)

    def advance(self, state: DamageState, times_us: Ints, columns: Sequence[Floats]) -> DamageState:
        """The state after more stored rows, which are in time order and later than all before."""
        screen, decided, restarted = state.screen.plus(self.sensors, self.units or {}, times_us, columns)
        settled = self._counted(DamageState() if restarted else state.before_held or state, decided)
        return self.with_held(settled, screen, int(times_us[-1]))

    def with_held(self, settled: DamageState, screen: Screen, seen_us: int) -> DamageState:
        """The state with the screen of all rows up to `seen_us`, and with the rows that it holds counted for now."""
        latest = {"screen": screen, "seen_us": seen_us}
        if not screen.held_us:
            return settled.model_copy(update=latest)
        settled = settled.model_copy(update={"screen": DamageState().screen, "seen_us": None})
        counted = self._counted(settled, screen.provisional(self.sensors))
        return counted.model_copy(update=latest | {"before_held": settled})

    def _counted(self, state: DamageState, rows: Rows) -> DamageState:
        return self.loaded(self.measure(state, *rows)) if rows[0].size else state

    def stays_us(self, state: DamageState, times_us: Ints) -> Ints:
        """The time before each sample that it stands for. One after a gap must not outweigh the rest."""
        longest = round(1e6 * (self.max_gap_s or LONGEST_STAY_S))
        return np.minimum(np.diff(times_us, prepend=state.residue_us[-1:] or times_us[:1]), longest)

    def regular_stays_us(self, state: DamageState, times_us: Ints) -> Ints:
        """The time that each sample stands for, where one after a gap weighs no more than the one before it."""
        lengths = np.diff(times_us, prepend=state.residue_us[-1:] or times_us[:1])
        if self.max_gap_s:
            return np.minimum(lengths, round(1e6 * self.max_gap_s))
        return stays_between(lengths, state.intervals.recent[-1] if state.intervals.recent else 0)

    def loaded(self, measured: Measured) -> DamageState:
        """The state after more samples of the load itself."""
        state, times_us, values, steady = measured
        if not values.size:
            return state
        law, harms = self.law, []
        series = np.concatenate([state.residue, values])
        times = np.concatenate([np.array(state.residue_us, dtype=np.int64), times_us])
        cycles, residue = count_with_residue(series)
        lengths = np.diff(times[max(len(state.residue) - 1, 0) :])
        changes: dict[str, object] = {
            "samples": state.samples + values.size,
            "first_us": int(times[0]) if state.first_us is None else state.first_us,
            "residue": tuple(series[residue].tolist()),
            "residue_us": tuple(times[residue].tolist()),
            "intervals": state.intervals.plus(lengths, self.max_gap_s),
        }
        if law.counts_cycles:
            closed = slice(cycles.range.size - (residue.size - 1))
            loading = Loading(cycles.range, cycles.mean, cycles.count, (times[cycles.end] - times[cycles.start]) / 1e6)
            harms.append((times[cycles.end[closed]], law.damage(loading[closed])))
            changes["closed"] = state.closed.plus(law, self.uncertainty, loading[closed], harms[-1][1])
        if steady is not None or not law.counts_cycles:
            stays_us = self.stays_us(state, times_us)
            at_us, loading = steady or (times_us, Loading.of_stays(values, stays_us / 1e6))
            harms.append((at_us, law.damage(loading)))
            changes["steady"] = state.steady.plus(law, self.uncertainty, loading, harms[-1][1])
            changes["steady_us"] = state.steady_us + int(stays_us.sum())
        changes["months"] = state.months.plus(times_us, self.regular_stays_us(state, times_us), harms)
        return state.model_copy(update=changes)
