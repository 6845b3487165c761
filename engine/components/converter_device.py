"""A fleet component whose temperature follows from the turbine's power, wind or sunlight."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Floats, Ints
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Notice, Number
from engine.converter import unit_slips, unused_inputs
from engine.converter.design_review import label_notices, review, suspect_units
from engine.converter.parts import Bridge, CapacitorBank, Name, WearUncertainty, check_names
from engine.converter.supply import AMBIENT_RANGE_C, Supply, plausible_ambient
from engine.converter.thermal import Drive, heat_bank, heat_bridge
from engine.fatigue.laws.base import Law
from engine.monitoring import quantities
from engine.monitoring.component import Basis, Channel, Measured, WearingPart
from engine.monitoring.damage_state import DamageState
from engine.monitoring.guards.unit_checks import ANY_POWER, WIND_POWER
from engine.monitoring.quantities import Sensor

_AMBIENT_HOLDS_US = 3 * 3600 * 10**6
# The state's memory: the last ambient temperature and its time, the hottest so far, the rows that lacked an ambient
# temperature; then the thermal network.
_FRESH = (0.0, -1e18, -273.15, 0.0)


class Inputs(Supply):
    """The channels that drive a converter: one of power, wind speed and irradiance, and the ambient temperature."""

    power_kw: Channel | None = None
    """The column of the converter's active power, in kW."""
    wind_speed_m_s: Channel | None = None
    """The column of the wind speed, in m/s, which `power_curve` turns into power."""
    irradiance_w_m2: Channel | None = None
    """The column of the solar irradiance, in W/m²."""
    ambient_c: Channel | Annotated[Number, Field(ge=AMBIENT_RANGE_C[0], le=AMBIENT_RANGE_C[1])]
    """The ambient temperature in °C: a column, each value of which holds for up to three hours, or a constant."""


@lru_cache(maxsize=256)
def _reviewed(parts: tuple[Bridge | CapacitorBank, ...], rated_w: float) -> tuple[Notice, ...]:
    """The warnings about a component's parts. They are kept, as every push asks for them."""
    notices = review(parts, rated_w)
    reason = "a component follows one device under one law; 'converter/reliability' does more"
    for part in parts:
        names = ["compare", "needed"] if part.has_spares else ["compare"]
        notices += label_notices(part.name, unused_inputs.unused(part, names, reason))
    return tuple(notices)


class ConverterComponent(WearingPart):
    """One IGBT, diode or capacitor of a described converter, whose temperature is computed from its operation.

    Its failure probability is that of one device's wear-out, and leaves out the constant failure rate.
    """

    inputs: Inputs
    """The channels that drive the converter, and its rated power."""
    parts: Annotated[
        tuple[Annotated[Bridge | CapacitorBank, Field(discriminator="kind")], ...], Field(min_length=1, max_length=20)
    ]
    """The converter's bridges and capacitor banks. Give `uncertainty` on the component, not on them. Their `compare`
    and `needed` have no effect here, and give a warning."""
    device: Name
    """The name of the device to follow: BRIDGE.igbt, BRIDGE.diode, or that of a capacitor bank."""

    def _devices(self) -> dict[str, tuple[Bridge | CapacitorBank, int]]:
        return {
            part.name + suffix: (part, place)
            for part in self.parts
            for place, suffix in enumerate((".igbt", ".diode") if isinstance(part, Bridge) else ("",))
        }

    @model_validator(mode="after")
    def _device_exists(self) -> Self:
        check_names(self.parts)
        if self.device not in self._devices():
            raise AnalysisError(f"The parts have no such device. {suggestion(self.device, self._devices())}", "device")
        for index, part in enumerate(self.parts):
            if part.uncertainty != WearUncertainty():
                raise AnalysisError(
                    "In the fleet, 'uncertainty' belongs to the component.", "parts", index, "uncertainty"
                )
        return self

    @property
    def law(self) -> Law:
        part, place = self._devices()[self.device]
        return part.laws(diode=bool(place))[0] if isinstance(part, Bridge) else part.life_model

    @property
    def sensors(self) -> tuple[Sensor, ...]:
        inputs, driver = self.inputs, self.inputs.driver or ""
        solar = any(part.kind in ("boost", "single_phase") for part in self.parts)  # may stay far below its rating
        quantity = {
            "power_kw": quantities.power(inputs.rated_w / 1000, ANY_POWER if solar else WIND_POWER),
            "wind_speed_m_s": quantities.WIND_SPEED,
            "irradiance_w_m2": quantities.IRRADIANCE,
        }[driver]
        driving = Sensor(getattr(inputs, driver), quantity, inputs.plausible_range(driver))
        if not isinstance(inputs.ambient_c, str):
            return (driving,)
        return driving, Sensor(inputs.ambient_c, quantities.AIR_TEMPERATURE, AMBIENT_RANGE_C)

    @property
    def damage_exponent(self) -> float:
        return self.law.exponent() or 6.0  # the laws without one are steep at a converter's small swings

    @property
    def basis(self) -> Basis:
        return Basis(
            measured=[f"the operation in {' and '.join(map(repr, self.channels))}"],
            assumed=["the converter's parts, its life model and their uncertainty"],
        )

    def _ambient(self, times_us: Ints, logged: Floats, last: float, last_us: float) -> tuple[Floats, float, float]:
        """Each row's latest plausible ambient temperature if it is recent, else NaN; and the last one and its time."""
        sound = plausible_ambient(logged)
        values, when = np.append(last, logged[sound]), np.append(last_us, times_us[sound])
        latest = np.cumsum(sound)
        return (
            np.where(times_us - when[latest] <= _AMBIENT_HOLDS_US, values[latest], np.nan),
            float(values[-1]),
            float(when[-1]),
        )

    @property
    def load_name(self) -> str:
        return f"{self.device} temperature"

    def measure(self, state: DamageState, times_us: Ints, columns: Sequence[Floats]) -> Measured:
        last, last_us, hottest, lacking, *network = state.memory or _FRESH
        driver, values = self.inputs.driver or "", columns[0]
        keep = self.inputs.plausible(driver, values)
        implausible = np.count_nonzero(~keep & ~np.isnan(values))
        if isinstance(self.inputs.ambient_c, str):
            implausible += np.count_nonzero(~plausible_ambient(columns[1]) & ~np.isnan(columns[1]))
            ambient, last, last_us = self._ambient(times_us, columns[1], last, last_us)
        else:
            ambient = np.full(values.size, self.inputs.ambient_c)
        lacking += np.count_nonzero(keep & np.isnan(ambient))
        keep &= ~np.isnan(ambient)
        noted = {
            "implausible": state.implausible + int(implausible),
            "placeholders": state.placeholders.plus(values[keep]),
        }
        times_us, ambient, hot_c, fast = times_us[keep], ambient[keep], np.empty(0), None
        if times_us.size:
            step_s = np.diff(times_us, prepend=state.residue_us[-1:] or times_us[:1]) / 1e6
            step_s[0] = step_s[0] or math.inf
            drive = Drive(self.inputs.power_w(driver, values[keep], ambient), ambient, step_s, self.inputs.rated_w)
            part, place = self._devices()[self.device]
            bridges = [other for other in self.parts if isinstance(other, Bridge)]
            heated, network[:] = (
                heat_bridge(part, drive, network)
                if isinstance(part, Bridge)
                else heat_bank(part, bridges, drive, network)
            )
            hot_c, swing_k = heated[place].hot_c, heated[place].swing_k
            cycles = heated[place].fast_cycles(self.stays_us(state, times_us) / 1e6)
            fast = None if cycles is None or swing_k is None else (times_us[swing_k > 0], cycles)
            hottest = max(hottest, float((hot_c if swing_k is None else hot_c + swing_k / 2).max()))
        memory = (last, last_us, hottest, float(lacking), *network)
        return Measured(state.model_copy(update=noted | {"memory": memory}), times_us, hot_c, fast)

    def _design_notices(self) -> list[Notice]:
        """The doubts about the component's definition, which hold whatever its history is."""
        notices = list(_reviewed(self.parts, self.inputs.rated_w))
        notices += suspect_units(unit_slips.of_uncertainty(self.uncertainty))
        return [*notices, *unused_inputs.of_uncertainty(self.uncertainty, self.law)]

    def own_notices(self, state: DamageState) -> list[Notice]:
        (_, _, hottest, lacking, *_), (part, _) = state.memory or _FRESH, self._devices()[self.device]
        notices = state.placeholders.notices("The history", "Erase it, or push with the option 'missing'.")
        notices += self._design_notices()
        limit = part.sheet.max_junction_c if isinstance(part, Bridge) else part.life_model.rated_c
        if hottest > limit:
            message = (
                f"The model reaches {hottest:.0f} °C, above the limit of {limit:g} °C; check the cooling and the count."
            )
            notices.append(Notice(code="overheated", message=message))
        if lacking:
            notices.append(
                Notice(
                    code="ambient_missing",
                    message=f"{lacking:g} samples have no recent ambient temperature and count as unmonitored.",
                )
            )
        return notices
