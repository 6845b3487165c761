"""The parts that a converter is described by."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.base.arrays import Values
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Number
from engine.converter import fides
from engine.converter.datasheets import MODULES, AnyModule, Module, NotNegative, Size
from engine.fatigue.laws import CyclingModel, ThermalModel
from engine.fatigue.laws.capacitor import ElectrolyticCapacitor
from engine.fatigue.laws.power_cycling import SemikronAn21001, Skim63
from engine.fatigue.miner_limit_state import Factor, Uncertainty
from engine.fatigue.miner_sum import MAX_COMPARED

Name = Annotated[str, Field(min_length=1, max_length=100)]
Count = Annotated[int, Field(ge=1, le=10_000)]
_Rise = Annotated[Number, Field(ge=-50, le=150)]
_Phases = Annotated[tuple[fides.Phase, ...], Field(min_length=1, max_length=200)]
_MAX_MODULATION = 1.155


class WearUncertainty(Uncertainty):
    """The uncertain factors of a device's wear-out life, each a random variable or a number to fix it.

    Beside those of the fatigue limit state, it has factors on the constants of the life model, which Peyghami, Wang and
    Blaabjerg (2020) vary.
    """

    exponent_factor: Factor = 1.0
    """The factor on the constant exponent of the temperature range, or on that of the solder's strain or of a
    capacitor's voltage; dimensionless."""
    activation_factor: Factor = 1.0
    """The factor on the activation energy, on the solder's coefficient `mean`, or on 1 / `n1_k` of a capacitor;
    dimensionless."""
    temperature_factor: Factor = 1.0
    """The factor on the mean temperature in kelvin; dimensionless."""


class Redundant(Model):
    """Like units with k-out-of-n redundancy: `needed` of `count` must work."""

    count: Count = 1
    """The number of like units. Bridges and capacitors share their current; whole converters each have the
    mission's."""
    needed: Count | None = None
    """The number of those units that must work; all by default. The others take no more load when one fails."""

    @property
    def has_spares(self) -> bool:
        return (self.needed or self.count) < self.count

    @model_validator(mode="after")
    def _needed_exist(self) -> Self:
        if (self.needed or 0) > self.count:
            raise AnalysisError(f"There are only {self.count}.", "needed")
        return self


class _Part(Redundant):
    name: Name
    """The part's name, unique in the converter. It names the part's devices in the result."""


class Cooling(Model):
    """The heat sink and the coolant of a bridge."""

    sink_k_per_w: NotNegative
    """The thermal resistance from the heat sink to the coolant, in K/W, for the losses of one leg: two IGBTs and two
    diodes, or a boost's one each."""
    sink_tau_s: Size = 30.0
    """The heat sink's thermal time constant, in s."""
    coolant_rise_k: _Rise = 0.0
    """The coolant's temperature above the ambient one, in K."""


class Bridge(_Part):
    """A two-level bridge with sinusoidal PWM, or a boost stage. Its devices are called NAME.igbt and NAME.diode."""

    kind: Literal["grid_side", "generator_side", "single_phase", "boost"]
    """The topology: a three-phase bridge on the grid or the generator side, a single-phase bridge, or a boost stage."""
    module: AnyModule
    """The power module: a data sheet's figures, or `ff1000r17ie4` (1700 V, 1000 A), whose figures are at second hand
    and whose case-to-sink resistances are unconfirmed."""
    dc_voltage_v: Size
    """The voltage of the DC link, in V."""
    voltage_v: Size
    """The AC voltage at rated power, line to line and rms, or a boost's input voltage; in V."""
    switching_frequency_hz: Size
    """The switching frequency, in Hz."""
    frequency_hz: Annotated[Number, Field(ge=0.1, le=1000)] = 50.0
    """The fundamental frequency at rated power, in Hz. A boost has none."""
    power_factor: Annotated[Number, Field(ge=0.1, le=1)] = 1.0
    """The power factor cos φ on the AC side, dimensionless."""
    min_speed_share: Annotated[Number, Field(ge=0.05, le=1)] = 0.4
    """The generator's lowest speed as a share of the rated one, for `generator_side`. Speed, voltage and frequency go
    as the cube root of the power, down to this share."""
    cooling: Cooling
    """The heat sink and the coolant."""
    life_model: CyclingModel | None = None
    """The power-cycling law of the IGBTs and diodes. By default it is Semikron AN 21-001, with a thickness factor of
    0.65 for diodes and for modules above 1200 V, and else 1."""
    compare: Annotated[tuple[CyclingModel, ...], Field(max_length=MAX_COMPARED)] = ()
    """Further life models, whose damage is reported beside that of `life_model`."""
    uncertainty: WearUncertainty = WearUncertainty()
    """The uncertain factors of the devices' wear-out life."""

    @property
    def sheet(self) -> Module:
        return MODULES[self.module] if isinstance(self.module, str) else self.module

    @property
    def switches(self) -> int:
        """The number of IGBTs in one bridge, which has as many diodes."""
        return {"single_phase": 4, "boost": 1}.get(self.kind, 6)

    @property
    def modulation(self) -> float:
        """The modulation index, or the share of the time in which a boost's diode conducts."""
        return float(
            {"single_phase": 2**0.5, "boost": 1.0}.get(self.kind, (8 / 3) ** 0.5) * self.voltage_v / self.dc_voltage_v
        )

    def laws(self, *, diode: bool) -> tuple[CyclingModel, ...]:
        """The life model, then those to compare with."""
        thickness = 0.65 if diode or self.sheet.blocking_voltage_v > 1200 else 1.0
        laws = (self.life_model or SemikronAn21001(kind="semikron_an21001", thickness_factor=thickness), *self.compare)
        return tuple(law.model_copy(update={"diode": diode}) if isinstance(law, Skim63) else law for law in laws)

    @model_validator(mode="after")
    def _voltages_fit(self) -> Self:
        if self.modulation > (_MAX_MODULATION if self.switches == 6 else 1.0):
            raise AnalysisError(
                f"{self.dc_voltage_v:g} V DC cannot make this voltage: the index would be {self.modulation:.3g}.",
                "voltage_v",
            )
        if self.dc_voltage_v >= self.sheet.blocking_voltage_v:
            raise AnalysisError(f"The module blocks only {self.sheet.blocking_voltage_v:g} V.", "dc_voltage_v")
        return self


class CapacitorBank(_Part):
    """A DC link's bank of electrolytic capacitors, which the bridges' ripple current heats."""

    kind: Literal["capacitor_bank"]
    """Selects a capacitor bank."""
    in_series: Count = 1
    """The number of capacitors in series in one string. It must divide `count`."""
    bridges: Annotated[tuple[Name, ...], Field(max_length=20)] = ()
    """The names of the bridges whose ripple current the bank carries; all by default."""
    esr_ohm: NotNegative
    """The equivalent series resistance (ESR) of one capacitor at the switching frequency, in ohms."""
    low_frequency_esr_ohm: NotNegative | None = None
    """The ESR at twice the grid frequency, in ohms, for a single-phase bridge; `esr_ohm` by default."""
    hot_spot_k_per_w: NotNegative
    """The thermal resistance of one capacitor from its hot spot to the air around it, in K/W."""
    tau_s: Size = 1800.0
    """The thermal time constant of the hot spot, in s."""
    ambient_rise_k: _Rise = 0.0
    """The temperature of the air in the cabinet above the ambient one, in K."""
    life_model: ElectrolyticCapacitor
    """The ageing law of one capacitor, with its ratings and its operating voltage."""
    type: fides.AnyCapacitor = "aluminium_liquid"
    """The FIDES type of capacitor, by name or by its constants, for the constant failure rate."""
    uncertainty: WearUncertainty = WearUncertainty()
    """The uncertain factors of a capacitor's wear-out life."""

    def fed_by(self, bridges: Sequence[Bridge]) -> list[Bridge]:
        """Those of a converter's `bridges` whose ripple current the bank carries."""
        return [bridge for bridge in bridges if bridge.name in self.bridges or not self.bridges]

    @model_validator(mode="after")
    def _strings_are_whole(self) -> Self:
        if self.count % self.in_series:
            raise AnalysisError(f"{self.count} capacitors make no whole strings of {self.in_series}.", "in_series")
        return self


class Measured(_Part):
    """A device whose junction or hot-spot temperature was measured, at the mission's times."""

    kind: Literal["measured"]
    """Selects a device with a measured temperature."""
    temperature_c: Values
    """The series of the junction or hot-spot temperature, in °C, with one value for each row of the mission."""
    life_model: ThermalModel = SemikronAn21001(kind="semikron_an21001")
    """The law that turns the temperature into damage."""
    compare: Annotated[tuple[ThermalModel, ...], Field(max_length=MAX_COMPARED)] = ()
    """Further life models, whose damage is reported beside that of `life_model`."""
    constant_rate_fit: NotNegative = 0.0
    """The constant failure rate of one device, in FIT (failures in 1e9 hours)."""
    uncertainty: WearUncertainty = WearUncertainty()
    """The uncertain factors of the device's wear-out life."""


class _WithPhases(_Part):
    phases: _Phases
    """The FIDES phases of the part's year. Their hours must add up to 8760, or at most a leap year's."""

    @model_validator(mode="after")
    def _phases_fill_the_year(self) -> Self:
        if not 8759 <= (hours := sum(phase.hours for phase in self.phases)) <= 8785:
            raise AnalysisError(f"The phases last {hours:g} h; they must fill a year of 8760.", "phases")
        for index, phase in enumerate(self.phases):
            if isinstance(self, fides.Semiconductor) and phase.on and phase.junction_c is None:
                raise AnalysisError("A semiconductor that is on needs this.", "phases", index, "junction_c")
        return self


class PhasedSemiconductor(_WithPhases, fides.Semiconductor):
    """A semiconductor with a constant failure rate by FIDES 2009, from given phases. It has no wear-out."""

    kind: Literal["semiconductor"]
    """Selects a semiconductor with given FIDES phases."""


class PhasedCapacitor(_WithPhases, fides.Capacitor):
    """A capacitor with a constant failure rate by FIDES 2009, from given phases. It has no wear-out."""

    kind: Literal["capacitor"]
    """Selects a capacitor with given FIDES phases."""


class BaseRate(_Part):
    """A part whose constant failure rate is a handbook's base rate times its factors. It has no wear-out.

    Source: Gintautas and Sørensen (2015), eq. 3.9.
    """

    kind: Literal["base_rate"]
    """Selects a part with a given base rate."""
    base_rate_fit: NotNegative
    """The base failure rate of one part, in FIT (failures in 1e9 hours)."""
    pi_factors: Annotated[
        dict[Name, Annotated[Number, Field(gt=0, le=1e6)]], Field(max_length=20, default_factory=dict)
    ]
    """The dimensionless factors for environment, quality and the like, by any names. All multiply the base rate."""


Part = Annotated[
    Bridge | CapacitorBank | Measured | PhasedSemiconductor | PhasedCapacitor | BaseRate, Field(discriminator="kind")
]


def check_names(parts: tuple[Part, ...]) -> None:
    """Require that each part has a name of its own, and that each capacitor bank's bridges exist."""
    bridges = [part.name for part in parts if isinstance(part, Bridge)]
    taken = {f"{name}.{chip}" for name in bridges for chip in ("igbt", "diode")}
    for index, part in enumerate(parts):
        if part.name in taken:
            raise AnalysisError("Each part needs a name of its own.", "parts", index, "name")
        taken.add(part.name)
        for name in (part.bridges or bridges or [""]) if isinstance(part, CapacitorBank) else ():
            if name not in bridges:
                raise AnalysisError(
                    f"A bank takes its current from a bridge. {suggestion(name, bridges)}", "parts", index, "bridges"
                )
