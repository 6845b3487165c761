"""What the kinds of component that work from ordinary ten-minute SCADA share."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Bools, Floats, Ints
from engine.base.errors import AnalysisError
from engine.base.model import Notice, Number, Positive
from engine.components.design_wind import IecClass
from engine.fatigue.laws.base import Law, Loading
from engine.monitoring import quantities
from engine.monitoring.component import Channel, Measured, WearingPart
from engine.monitoring.coverage import SEASONS_DAYS
from engine.monitoring.damage_state import DamageState
from engine.monitoring.quantities import Quantity, Sensor

RatedPower = Annotated[Number, Field(ge=1, le=100_000)]
DesignLife = Annotated[Number, Field(ge=2, le=100)]
CutIn = Annotated[Number, Field(ge=0, le=8)]
CutOut = Annotated[Number, Field(ge=12, le=50)]
RotorDiameter = Annotated[Number, Field(ge=1, le=500)]
RotorSpeed = Annotated[Number, Field(ge=1, le=10_000)]
DESIGN_LIFE_YEARS, CUT_IN_M_S, CUT_OUT_M_S = 20.0, 3.0, 25.0

Signals = Mapping[str, Floats]


class LoadPowerLaw(Law):
    """An inverse power law of the life under a steady load: L = life_s load^-slope, in seconds.

    The load is a share of the reference load. The kind of component that uses the law gives its constants and source.
    """

    kind: str
    life_s: Positive
    slope: Positive

    load_unit: ClassVar[str | None] = "share of the reference load"
    counts_cycles: ClassVar[bool] = False

    def log_life(self, loading: Loading) -> Floats:
        return np.asarray(np.log(self.life_s) - self.slope * np.log(np.maximum(loading.range, 1e-300)))

    def damage(self, loading: Loading) -> Floats:
        return np.asarray(loading.count * loading.range**self.slope / self.life_s)

    def exponent(self) -> float:
        return self.slope

    def outside(self, loading: Loading) -> Bools:
        return np.zeros(loading.range.size, dtype=np.bool_)

    def tested_range(self) -> str:
        return "any load"


def running_sum(total: float, terms: Floats) -> Floats:
    """The cumulative sums of `terms` from `total` on, the same to the bit however the history was cut."""
    return np.append(total, terms).cumsum()


class ScadaComponent(WearingPart):
    """A component whose columns and design values may be left out. Its turbine supplies those of the same name."""

    needs: ClassVar[tuple[str, ...]]
    """The fields without which it has no result."""

    @property
    @abstractmethod
    def reads(self) -> dict[str, tuple[str | None, Quantity]]:
        """The column and the quantity of each signal that it can use."""

    @abstractmethod
    def measure_signals(self, state: DamageState, times_us: Ints, signals: Signals) -> Measured:
        """The load in more rows, as `measure` gives it, from the columns by their names in `reads`."""

    @abstractmethod
    def signal_notices(self, state: DamageState) -> list[Notice]:
        """The warnings of this kind of component, once nothing is `lacking`."""

    @property
    def lacking(self) -> list[str]:
        return [name for name in self.needs if getattr(self, name) is None]

    def completed(self, known: Mapping[str, object]) -> Self:
        """A copy with each field that was left out taken from what is `known` of the turbine."""
        usable = {name: value for name, value in known.items() if value not in self.named_columns}
        return self.model_copy(update={name: usable[name] for name, value in self if value is None and name in usable})

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        return () if self.lacking else tuple(Sensor(column, kind) for column, kind in self.reads.values() if column)

    @property
    def named_columns(self) -> tuple[str, ...]:
        return tuple(column for column, _ in self.reads.values() if column)

    def measure(self, state: DamageState, times_us: Ints, columns: Sequence[Floats]) -> Measured:
        names = [name for name, (column, _) in self.reads.items() if column]
        return self.measure_signals(state, times_us, dict(zip(names, columns, strict=True)))

    def stays_us(self, state: DamageState, times_us: Ints) -> Ints:
        return self.regular_stays_us(state, times_us)

    def steadily_loaded(self, state: DamageState, times_us: Ints, load: Floats, pace: Floats | float = 1.0) -> Measured:
        """The samples as steady loads for a `LoadPowerLaw`, whose time runs at `pace` times the clock's."""
        seconds = self.stays_us(state, times_us) / 1e6
        return Measured(state, times_us, load, (times_us, Loading(load, load, pace * seconds, seconds)))

    def _season_notices(self, state: DamageState) -> list[Notice]:
        """The warning for a record that spans a year, but holds less. A shorter span has its warning already."""
        days = state.intervals.monitored_s(self.max_gap_s) / 86_400
        span_days = 0 if state.first_us is None else (state.residue_us[-1] - state.first_us) / 86_400e6
        if span_days < SEASONS_DAYS or days >= 0.9 * SEASONS_DAYS:
            return []
        message = (
            f"The record holds only {days:.0f} days, so the seasons weigh unevenly. The damage rate can be half or "
            "twice the true one, and differ between turbines for that reason alone."
        )
        return [Notice(code="short_record", message=message)]

    def own_notices(self, state: DamageState) -> list[Notice]:
        if not self.lacking:
            return self._season_notices(state) + self.signal_notices(state)
        message = f"No column serves as {' or '.join(self.lacking)}. Name one in the turbine type's 'signals'."
        return [Notice(code="signal_missing", message=message)]


class WindDriven(ScadaComponent):
    """A component that is sized from the turbine's design wind."""

    wind_speed_m_s: Channel | None = None
    """The column of the ten-minute mean wind speed, in m/s; by default the turbine's."""
    power_kw: Channel | None = None
    """The column of the ten-minute mean active power, in kW; by default the turbine's."""
    rated_power_kw: RatedPower | None = None
    """The turbine's rated power, in kW; by default that of its type."""
    iec_class: IecClass | None = None
    """The IEC 61400-1 wind class and turbulence category of the design, such as IIA; by default the turbine type's."""
    design_life_years: DesignLife | None = None
    """The design life, in years; by default the turbine type's, or 20 without a type."""
    cut_in_m_s: CutIn | None = None
    """The cut-in wind speed, in m/s; by default the turbine type's, or 3 without a type."""
    cut_out_m_s: CutOut | None = None
    """The cut-out wind speed, in m/s; by default the turbine type's, or 25 without a type."""

    idles_unloaded: ClassVar[bool] = True

    @model_validator(mode="after")
    def _columns_differ(self) -> Self:
        if len(set(self.named_columns)) < len(self.named_columns):
            raise AnalysisError("One column cannot serve as two signals.")
        return self

    @property
    def reads(self) -> dict[str, tuple[str | None, Quantity]]:
        return {
            "wind": (self.wind_speed_m_s, quantities.WIND_SPEED),
            "power": (self.power_kw, quantities.power(self.rated_power_kw or 1.0)),
        }

    @property
    def operating_range_m_s(self) -> tuple[float, float]:
        return CUT_IN_M_S if self.cut_in_m_s is None else self.cut_in_m_s, self.cut_out_m_s or CUT_OUT_M_S

    @property
    def design_years(self) -> float:
        return self.design_life_years or DESIGN_LIFE_YEARS
