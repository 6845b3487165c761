"""A full-power converter of which only the rating is known. Its modules bear what those of a reference design do."""

from functools import lru_cache
from typing import ClassVar, Literal

from engine.base.arrays import Ints
from engine.base.model import Notice
from engine.components.converter_device import ConverterComponent
from engine.components.scada_component import RatedPower, ScadaComponent, Signals
from engine.fatigue.laws.base import Law
from engine.monitoring import quantities
from engine.monitoring.component import Basis, Channel, Measured
from engine.monitoring.damage_state import DamageState
from engine.monitoring.quantities import Quantity

_REFERENCE_KW, _ASSUMED_AMBIENT_C = 2300.0, 10.0
# Made up, but of a usual size: 460 kW for each bridge of 1700 V, 1000 A modules.
_GENERATOR_SIDE = {
    "name": "generator",
    "kind": "generator_side",
    "count": 5,
    "module": "ff1000r17ie4",
    "dc_voltage_v": 1100,
    "voltage_v": 650,
    "switching_frequency_hz": 2000,
    "frequency_hz": 12,
    "power_factor": 0.92,
    "cooling": {"sink_k_per_w": 0.008, "sink_tau_s": 20, "coolant_rise_k": 20},
}


@lru_cache(maxsize=64)
def _reference(measured_ambient: bool, max_gap_s: float | None) -> ConverterComponent:
    ambient = "ambient" if measured_ambient else _ASSUMED_AMBIENT_C
    inputs = {"power_kw": "power", "ambient_c": ambient, "rated_power_kw": _REFERENCE_KW}
    return ConverterComponent.model_validate(
        {"inputs": inputs, "parts": [_GENERATOR_SIDE], "device": "generator.diode", "max_gap_s": max_gap_s}
    )


class SizedConverter(ScadaComponent):
    """Power cycling in a full-power converter of which only the rating is known, from power and outdoor temperature.

    It follows the generator-side diodes, whose temperature swings the most, of a made-up 2,300 kW design at the same
    share of its rating. The law is Semikron Danfoss AN 21-001 (2024), and the swings lie below its tested range. A real
    converter may differ a lot, above all a doubly fed one.
    """

    kind: Literal["converter"]
    """Selects a converter that is sized from the turbine's rating."""
    power_kw: Channel | None = None
    """The column of the ten-minute mean active power, in kW; by default the turbine's."""
    ambient_c: Channel | None = None
    """The column of the outdoor temperature, in °C; by default the turbine's. Without one, 10 °C is assumed."""
    rated_power_kw: RatedPower | None = None
    """The turbine's rated power, in kW; by default that of its type."""

    needs: ClassVar[tuple[str, ...]] = ("power_kw", "rated_power_kw")
    idles_unloaded: ClassVar[bool] = True

    @property
    def _device(self) -> ConverterComponent:
        return _reference(self.ambient_c is not None, self.max_gap_s)

    @property
    def law(self) -> Law:
        return self._device.law

    @property
    def reads(self) -> dict[str, tuple[str | None, Quantity]]:
        return {
            "power": (self.power_kw, quantities.power(self.rated_power_kw or 1.0)),
            "ambient": (self.ambient_c, quantities.AIR_TEMPERATURE),
        }

    @property
    def load_name(self) -> str:
        return "diode temperature"

    @property
    def damage_exponent(self) -> float:
        return self._device.damage_exponent

    @property
    def basis(self) -> Basis:
        return Basis(
            measured=["power and outdoor temperature" if self.ambient_c else "power"],
            published=["the power-cycling law of Semikron AN 21-001"],
            assumed=["a full-power converter of usual design, scaled to the rating"],
        )

    def stays_us(self, state: DamageState, times_us: Ints) -> Ints:
        return self._device.stays_us(state, times_us)

    def measure_signals(self, state: DamageState, times_us: Ints, signals: Signals) -> Measured:
        scaled = {**signals, "power": signals["power"] * (_REFERENCE_KW / (self.rated_power_kw or 1.0))}
        return self._device.measure(state, times_us, list(scaled.values()))

    def signal_notices(self, state: DamageState) -> list[Notice]:
        notices = self._device.own_notices(state)
        if not self.ambient_c:
            message = f"No column gives the outdoor temperature, so a steady {_ASSUMED_AMBIENT_C:g} °C was assumed."
            notices.append(Notice(code="ambient_assumed", message=message))
        return notices
