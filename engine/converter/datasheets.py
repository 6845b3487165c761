"""Data sheets of power modules."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, Tag, model_validator

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import OBJECT_OR_PLAIN, Model, Number
from engine.converter.fides import AnyPackage

Size = Annotated[Number, Field(ge=1e-9, le=1e9)]
NotNegative = Annotated[Number, Field(ge=0, le=1e9)]
_ColdAndHot = tuple[NotNegative, NotNegative]
_Terms = Annotated[tuple[Size, ...], Field(min_length=1, max_length=10)]


class Chip(Model):
    """The data sheet's figures of one IGBT or diode. Each pair is at the module's two `temperatures_c`."""

    threshold_v: _ColdAndHot
    """The threshold of the on-state voltage, in V, cold and hot."""
    resistance_ohm: _ColdAndHot
    """The on-state slope resistance, in ohms, cold and hot."""
    switching_energy_j: _ColdAndHot
    """The energy of turn-on plus turn-off, or of a diode's recovery, at the reference current and voltage, in J, cold
    and hot."""
    voltage_exponent: Annotated[Number, Field(ge=0, le=3)] = 1.0
    """The exponent with which the switching energy follows the DC voltage, dimensionless."""
    foster_k_per_w: _Terms
    """The thermal resistances of the Foster network from junction to case, in K/W."""
    foster_tau_s: _Terms
    """The time constant of each of those Foster terms, in s."""
    case_to_sink_k_per_w: NotNegative
    """The thermal resistance from the case to the heat sink for this chip, in K/W."""

    @model_validator(mode="after")
    def _terms_pair_up(self) -> Self:
        if len(self.foster_k_per_w) != len(self.foster_tau_s):
            raise AnalysisError("Give a time constant for each resistance.", "foster_tau_s")
        return self

    def swing_per_watt(self, frequency_hz: Floats) -> Floats:
        """The junction's periodic swing in K per watt of mean loss, when that comes as half a sine each period."""
        angle = np.linspace(0, 2 * np.pi, 721)
        lag = 2 * np.pi * frequency_hz[:, None, None] * np.array(self.foster_tau_s)[:, None]  # ω τ
        start = lag / -np.expm1(-np.pi / lag)  # the decaying part at the start of a pulse
        pulse = np.sin(angle) - lag * np.cos(angle) + start * np.exp(-angle / lag)
        rest = start * np.exp(-np.maximum(angle - np.pi, 0) / lag)
        rises = np.pi * np.array(self.foster_k_per_w)[:, None] / (1 + lag**2) * np.where(angle <= np.pi, pulse, rest)
        return np.asarray(np.ptp(rises.sum(axis=1), axis=1))


class Module(Model):
    """The data sheet's figures of a power module."""

    igbt: Chip
    """The losses and the thermal network of one IGBT."""
    diode: Chip
    """The losses and the thermal network of one diode."""
    reference_current_a: Size
    """The current at which the switching energies are given, in A."""
    reference_voltage_v: Size
    """The DC voltage at which the switching energies are given, in V."""
    temperatures_c: tuple[Number, Number] = (25.0, 125.0)
    """The cold and the hot junction temperature of the chips' figures, in °C. Losses are linear in the temperature."""
    max_junction_c: Number = 150.0
    """The highest permitted junction temperature, in °C. Above it the result warns `overheated`."""
    blocking_voltage_v: Size
    """The module's blocking voltage, in V. The DC voltage must be below it."""
    package: AnyPackage = "module"
    """The FIDES package, by name or by its base rates. FIDES has no row for a `module`, which takes ISOTOP's."""

    @model_validator(mode="after")
    def _temperatures_differ(self) -> Self:
        if not -100 <= self.temperatures_c[0] <= self.temperatures_c[1] - 1 <= 400:
            raise AnalysisError("Give a cold and a hot temperature in °C.", "temperatures_c")
        return self


_TAU = (0.0008, 0.013, 0.05, 0.6)
# Infineon's figures, at second hand. The thresholds and resistances are derived from the 500 A and 1000 A points;
# the resistances from case to sink are unconfirmed.
MODULES = {
    "ff1000r17ie4": Module(
        igbt=Chip(
            threshold_v=(1.09, 0.98),
            resistance_ohm=(0.92e-3, 1.37e-3),
            switching_energy_j=(0.467, 0.681),
            foster_k_per_w=(0.0008, 0.0037, 0.017, 0.0025),
            foster_tau_s=_TAU,
            case_to_sink_k_per_w=0.009,
        ),
        diode=Chip(
            threshold_v=(1.12, 0.99),
            resistance_ohm=(0.74e-3, 0.96e-3),
            switching_energy_j=(0.116, 0.206),
            foster_k_per_w=(0.003, 0.0115, 0.03, 0.0035),
            foster_tau_s=_TAU,
            case_to_sink_k_per_w=0.018,
        ),
        reference_current_a=1000,
        reference_voltage_v=900,
        blocking_voltage_v=1700,
    )
}
AnyModule = Annotated[
    Annotated[Literal["ff1000r17ie4"], Tag("plain")] | Annotated[Module, Tag("object")], OBJECT_OR_PLAIN
]
