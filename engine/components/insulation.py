"""Thermal ageing of a winding's insulation: 20,000 hours at its class's temperature, halved by every 10 K more."""

import math
from functools import reduce
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from engine.base.arrays import Bools, Floats, Ints
from engine.base.model import Notice, Number
from engine.components.scada_component import ScadaComponent, Signals
from engine.fatigue.laws.base import Law, Loading
from engine.monitoring import quantities
from engine.monitoring.component import Basis, Channel, Measured
from engine.monitoring.damage_state import DamageState
from engine.monitoring.quantities import Quantity

CLASS_C = {"B": 130.0, "F": 155.0, "H": 180.0}
"""The thermal classes of IEC 60085."""
_RATED_S, _HALVING_K = 20_000 * 3600.0, 10.0
_PLAUSIBLE_C = (-60.0, 220.0)
_Sensors = Annotated[
    Annotated[Channel, Tag("one")] | Annotated[tuple[Channel, ...], Field(min_length=1, max_length=24), Tag("several")],
    Discriminator(lambda given: "several" if isinstance(given, list | tuple) else "one"),
]


class TenKelvinRule(Law):
    """The 10 K rule for the thermal ageing of insulation, at the hot spot T in °C.

        L = 20,000 h 2^((class_c - T) / 10 K)

    L is taken as the median life, and as valid up to 25 K above the class. The classes of IEC 60085 and the 20,000
    hours are at second hand.
    """

    kind: str = "insulation"
    class_c: Number

    counts_cycles: ClassVar[bool] = False

    def log_life(self, loading: Loading) -> Floats:
        return np.asarray(math.log(_RATED_S) + math.log(2) / _HALVING_K * (self.class_c - loading.mean))

    def exponent(self) -> float:
        return 0.0

    def outside(self, loading: Loading) -> Bools:
        return loading.mean > self.class_c + 25

    def tested_range(self) -> str:
        return f"hot spots of up to {self.class_c + 25:g} °C"


class Insulation(ScadaComponent):
    """Thermal ageing of a generator's or a transformer's winding, from its measured temperature in °C.

        life = 20,000 h 2^((class temperature - temperature - hot_spot_k) / 10 K)

    This is the 10 K rule, with the thermal classes of IEC 60085 at second hand. The life is taken as a median. A hot
    spot over 25 K above its class counts as extrapolated, and readings outside -60 to 220 °C are left out.
    """

    kind: Literal["insulation"]
    """Selects a winding's insulation."""
    temperature_c: _Sensors | None = None
    """The column of the winding's temperature in °C, or several of which the hottest counts; by default the
    generator's."""
    thermal_class: Literal["B", "F", "H"] = "F"
    """The thermal class of IEC 60085. B, F and H last 20,000 hours at 130, 155 and 180 °C."""
    hot_spot_k: Annotated[Number, Field(ge=0, le=60)] = 10.0
    """The temperature of the winding's hottest spot above the sensor's, in K."""

    needs: ClassVar[tuple[str, ...]] = ("temperature_c",)

    @property
    def law(self) -> TenKelvinRule:
        return TenKelvinRule(class_c=CLASS_C[self.thermal_class])

    @property
    def reads(self) -> dict[str, tuple[str | None, Quantity]]:
        columns = (self.temperature_c,) if isinstance(self.temperature_c, str) else self.temperature_c or ()
        return {column: (column, quantities.WINDING_TEMPERATURE) for column in columns}

    @property
    def load_name(self) -> str:
        return "hot-spot temperature"

    @property
    def damage_exponent(self) -> float:
        return 6.0  # a quarter more load heats a winding by about 20 K

    @property
    def basis(self) -> Basis:
        return Basis(
            measured=["the winding's temperature"],
            published=["the thermal classes of IEC 60085, and the 10 K rule"],
            assumed=[f"class {self.thermal_class}, with a hot spot {self.hot_spot_k:g} K above the sensor"],
        )

    def measure_signals(self, state: DamageState, times_us: Ints, signals: Signals) -> Measured:
        faulty = [(values < _PLAUSIBLE_C[0]) | (values > _PLAUSIBLE_C[1]) for values in signals.values()]
        hottest = reduce(np.fmax, (np.where(own, np.nan, v) for own, v in zip(faulty, signals.values(), strict=True)))
        state = state.model_copy(update={"implausible": state.implausible + int(np.count_nonzero(faulty))})
        return Measured(state, times_us[keep := ~np.isnan(hottest)], hottest[keep] + self.hot_spot_k)

    def signal_notices(self, state: DamageState) -> list[Notice]:
        return []
