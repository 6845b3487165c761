"""The parts that a converter is described by."""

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
    """Beside the fleet's factors, those on the law's constants that the guideline varies."""

    exponent_factor: Factor = 1.0
    """On the exponent of the range, or of a capacitor's voltage."""
    activation_factor: Factor = 1.0
    """On the activation energy, or on 1 / n1 of a capacitor."""
    temperature_factor: Factor = 1.0
    """On the mean temperature in kelvin."""


class Redundant(Model):
    count: Count = 1
    """How many there are. Bridges and capacitors share their current; whole converters each have the mission's."""
    needed: Count | None = None
    """How many must work; all by default. The others take no more load when one fails."""

    @model_validator(mode="after")
    def _needed_exist(self) -> Self:
        if (self.needed or 0) > self.count:
            raise AnalysisError(f"There are only {self.count}.", "needed")
        return self


class _Part(Redundant):
    name: Name


class Cooling(Model):
    sink_k_per_w: NotNegative
    """From the heat sink to the coolant, for the losses of one leg: two IGBTs and two diodes, or a boost's one each."""
    sink_tau_s: Size = 30.0
    coolant_rise_k: _Rise = 0.0
    """Above the ambient temperature."""


class Bridge(_Part):
    """Two-level, with sinusoidal PWM. Its devices are called NAME.igbt and NAME.diode."""

    kind: Literal["grid_side", "generator_side", "single_phase", "boost"]
    module: AnyModule
    dc_voltage_v: Size
    voltage_v: Size
    """The AC voltage, line to line and rms, at rated power; or a boost's input voltage."""
    switching_frequency_hz: Size
    frequency_hz: Annotated[Number, Field(ge=0.1, le=1000)] = 50.0
    """The fundamental, at rated power."""
    power_factor: Annotated[Number, Field(ge=0.1, le=1)] = 1.0
    min_speed_share: Annotated[Number, Field(ge=0.05, le=1)] = 0.4
    """A generator's speed, voltage and frequency go as the cube root of the power, down to this share."""
    cooling: Cooling
    life_model: CyclingModel | None = None
    """Semikron AN 21-001 by default, with the thickness factor of the module's voltage."""
    compare: Annotated[tuple[CyclingModel, ...], Field(max_length=MAX_COMPARED)] = ()
    uncertainty: WearUncertainty = WearUncertainty()

    @property
    def sheet(self) -> Module:
        return MODULES[self.module] if isinstance(self.module, str) else self.module

    @property
    def switches(self) -> int:
        """IGBTs in one bridge, and as many diodes."""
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
    kind: Literal["capacitor_bank"]
    in_series: Count = 1
    """Of its `count` capacitors, so many make one string."""
    bridges: Annotated[tuple[Name, ...], Field(max_length=20)] = ()
    """Those whose ripple current it carries; all by default."""
    esr_ohm: NotNegative
    """Of one capacitor at the switching frequency."""
    low_frequency_esr_ohm: NotNegative | None = None
    """At twice the grid frequency, for a single-phase bridge; `esr_ohm` by default."""
    hot_spot_k_per_w: NotNegative
    tau_s: Size = 1800.0
    ambient_rise_k: _Rise = 0.0
    """Inside the cabinet."""
    life_model: ElectrolyticCapacitor
    type: fides.AnyCapacitor = "aluminium_liquid"
    """For FIDES."""
    uncertainty: WearUncertainty = WearUncertainty()

    @model_validator(mode="after")
    def _strings_are_whole(self) -> Self:
        if self.count % self.in_series:
            raise AnalysisError(f"{self.count} capacitors make no whole strings of {self.in_series}.", "in_series")
        return self


class Measured(_Part):
    """A device whose junction or hot-spot temperature was measured, at the mission's times."""

    kind: Literal["measured"]
    temperature_c: Values
    life_model: ThermalModel = SemikronAn21001(kind="semikron_an21001")
    compare: Annotated[tuple[ThermalModel, ...], Field(max_length=MAX_COMPARED)] = ()
    constant_rate_fit: NotNegative = 0.0
    uncertainty: WearUncertainty = WearUncertainty()


class _WithPhases(_Part):
    phases: _Phases

    @model_validator(mode="after")
    def _phases_fill_the_year(self) -> Self:
        if not 8759 <= (hours := sum(phase.hours for phase in self.phases)) <= 8785:
            raise AnalysisError(f"The phases last {hours:g} h; they must fill a year of 8760.", "phases")
        for index, phase in enumerate(self.phases):
            if isinstance(self, fides.Semiconductor) and phase.on and phase.junction_c is None:
                raise AnalysisError("A semiconductor that is on needs this.", "phases", index, "junction_c")
        return self


class PhasedSemiconductor(_WithPhases, fides.Semiconductor):
    kind: Literal["semiconductor"]


class PhasedCapacitor(_WithPhases, fides.Capacitor):
    kind: Literal["capacitor"]


class BaseRate(_Part):
    """A handbook's rate times its factors for environment, quality and the like."""

    kind: Literal["base_rate"]
    base_rate_fit: NotNegative
    pi_factors: Annotated[
        dict[Name, Annotated[Number, Field(gt=0, le=1e6)]], Field(max_length=20, default_factory=dict)
    ]


Part = Annotated[
    Bridge | CapacitorBank | Measured | PhasedSemiconductor | PhasedCapacitor | BaseRate, Field(discriminator="kind")
]


def check_names(parts: tuple[Part, ...]) -> None:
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
