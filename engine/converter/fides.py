"""FIDES 2009: the constant failure rate of semiconductors and capacitors, in FIT (failures in 1e9 hours)."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from engine.base.errors import AnalysisError
from engine.base.model import OBJECT_OR_PLAIN, Model, Notice, Number

OFFSET = 273.0  # the guide's own, not 273.15
JUNCTION_EV, HUMIDITY_EV, CYCLING_K = 0.7, 0.9, 1414.0
PER_EV = 11604.0

_Rate = Annotated[Number, Field(ge=0, le=1e6)]
_Temperature = Annotated[Number, Field(ge=-100, le=500)]
_Weight = Annotated[Number, Field(ge=0, le=1)]
Humidity = Annotated[Number, Field(ge=0, le=100)]
Vibration = Annotated[Number, Field(ge=0, le=100)]


class Phase(Model):
    """A part of the year. Its cycles are the board's, never the junction's at the fundamental frequency."""

    name: Annotated[str, Field(max_length=100)] = ""
    on: bool
    hours: Annotated[Number, Field(gt=0, le=8784)]
    board_c: _Temperature
    junction_c: _Temperature | None = None
    """Needed for a semiconductor that is on."""
    cycles: Annotated[Number, Field(ge=0, le=1e9)] = 0.0
    """A year, in this phase."""
    cycle_hours: Annotated[Number, Field(gt=0, le=8784)] = 2.0
    range_k: Annotated[Number, Field(ge=0, le=600)] = 0.0
    peak_c: _Temperature | None = None
    """Needed with cycles."""
    humidity_percent: Humidity = 0.0
    vibration_g_rms: Vibration = 0.0

    @model_validator(mode="after")
    def _cycles_are_described(self) -> Self:
        if self.cycles and (self.peak_c is None or not self.range_k):
            raise AnalysisError("Cycles need their 'range_k' and 'peak_c'.", "cycles")
        return self

    def cycling(self, exponent: float) -> float:
        peak = math.exp(CYCLING_K * (1 / 313 - 1 / ((self.peak_c or 0.0) + OFFSET)))
        return float(12 * self.cycles / self.hours * peak * (self.range_k / 20) ** exponent)

    def solder(self) -> float:
        return self.cycling(1.9) * float((min(self.cycle_hours, 2) / 2) ** (1 / 3))

    def mechanical(self) -> float:
        return float((self.vibration_g_rms / 0.5) ** 1.5)


def arrhenius(energy_ev: float, celsius: float) -> float:
    return math.exp(PER_EV * energy_ev * (1 / 293 - 1 / (celsius + OFFSET)))


class Package(Model):
    """Base rates in FIT."""

    humidity: _Rate
    case: _Rate
    solder: _Rate
    mechanical: _Rate


class CapacitorType(Model):
    base_fit: _Rate
    activation_energy_ev: Annotated[Number, Field(ge=0.01, le=2)]
    reference_stress: Annotated[Number, Field(ge=0.01, le=1)]
    thermal_weight: _Weight
    cycling_weight: _Weight
    mechanical_weight: _Weight
    sensitivity: Annotated[Number, Field(ge=1, le=10)]


_CHIPS = {
    "igbt": 0.3021,
    "mos_above_5w": 0.0202,
    "mos_below_5w": 0.0145,
    "bipolar_above_5w": 0.0478,
    "diode_above_3a": 0.1574,
    "diode_1_to_3a": 0.01,
    "thyristor": 0.1976,
}
_PACKAGES = {
    "to247": (0.0589, 0.00303, 0.01515, 0.0003),
    "d2pak": (0.0335, 0.00413, 0.02065, 0.00041),
    "isotop": (0.99, 0.03333, 0.16665, 0.0033),
}
_CAPACITORS = {
    "aluminium_liquid": (0.21, 0.4, 0.5, 0.85, 0.14, 0.01, 6.4),
    "aluminium_solid": (0.4, 0.4, 0.55, 0.85, 0.14, 0.01, 6.4),
    "ceramic_1_low_cv": (0.03, 0.1, 0.3, 0.7, 0.28, 0.02, 6.05),
    "ceramic_1_medium_cv": (0.05, 0.1, 0.3, 0.7, 0.28, 0.02, 6.05),
    "ceramic_1_high_cv": (0.4, 0.1, 0.3, 0.69, 0.26, 0.05, 6.05),
    "ceramic_2_low_cv": (0.08, 0.1, 0.3, 0.7, 0.28, 0.02, 6.05),
    "ceramic_2_medium_cv": (0.15, 0.1, 0.3, 0.7, 0.28, 0.02, 6.05),
    "ceramic_2_high_cv": (1.2, 0.1, 0.3, 0.44, 0.51, 0.05, 6.05),
}
_ChipName = Literal[
    "igbt", "mos_above_5w", "mos_below_5w", "bipolar_above_5w", "diode_above_3a", "diode_1_to_3a", "thyristor"
]
_CapacitorName = Literal[
    "aluminium_liquid",
    "aluminium_solid",
    "ceramic_1_low_cv",
    "ceramic_1_medium_cv",
    "ceramic_1_high_cv",
    "ceramic_2_low_cv",
    "ceramic_2_medium_cv",
    "ceramic_2_high_cv",
]
AnyPackage = Annotated[
    Annotated[Literal["to247", "d2pak", "isotop", "module"], Tag("plain")] | Annotated[Package, Tag("object")],
    OBJECT_OR_PLAIN,
]
AnyCapacitor = Annotated[
    Annotated[_CapacitorName, Tag("plain")] | Annotated[CapacitorType, Tag("object")], OBJECT_OR_PLAIN
]


class Quality(Model):
    """The guide's Π factors. None was found for wind turbines: `application` is an assumption."""

    placement: Annotated[Number, Field(ge=1, le=2.5)] = 1.6
    application: Annotated[Number, Field(ge=1, le=10)] = 2.0
    ruggedising: Annotated[Number, Field(ge=1, le=2.02)] = 1.7
    process: Annotated[Number, Field(ge=1, le=8)] = 4.0
    manufacturing: Annotated[Number, Field(ge=0.5, le=2.02)] | None = None
    """1.7 for semiconductors and 1.6 for capacitors by default."""

    def factor(self, sensitivity: float, manufacturing: float) -> float:
        induced = (self.placement * self.application * self.ruggedising) ** (0.511 * math.log(sensitivity))
        return float(induced * (self.manufacturing or manufacturing) * self.process)


def _over_the_year(phases: Sequence[Phase], stresses: Sequence[dict[str, float]], factor: float) -> dict[str, float]:
    return {
        name: factor * sum(phase.hours / 8760 * own[name] for phase, own in zip(phases, stresses, strict=True))
        for name in stresses[0]
    }


class Semiconductor(Model):
    chip: _ChipName | _Rate
    """A kind, or its thermal base rate in FIT."""
    chips: Annotated[int, Field(ge=1, le=1000)] = 1
    """In the package."""
    package: AnyPackage
    """`to247` also stands for TO-220 and TO-218. A power `module` has no row, and takes ISOTOP's."""

    def rates(self, phases: Sequence[Phase], quality: Quality) -> dict[str, float]:
        """By stress."""
        base = self.package
        if isinstance(base, str):
            base = Package(**dict(zip(Package.model_fields, _PACKAGES.get(base, _PACKAGES["isotop"]), strict=True)))
        thermal = (_CHIPS[self.chip] if isinstance(self.chip, str) else self.chip) * math.sqrt(self.chips)
        stresses = [
            {
                "thermal": thermal * arrhenius(JUNCTION_EV, phase.junction_c or 0.0) if phase.on else 0.0,
                "case_cycling": base.case * phase.cycling(4),
                "solder_cycling": base.solder * phase.solder(),
                "humidity": 0.0
                if phase.on
                else base.humidity * (phase.humidity_percent / 70) ** 4.4 * arrhenius(HUMIDITY_EV, phase.board_c),
                "mechanical": base.mechanical * phase.mechanical(),
            }
            for phase in phases
        ]
        return _over_the_year(phases, stresses, quality.factor(5.2, 1.7))

    def notices(self) -> list[Notice]:
        if self.package != "module":
            return []
        return [
            Notice(code="package_assumed", message="FIDES 2009 has no row for a power module; that of ISOTOP was used.")
        ]


class Capacitor(Model):
    type: AnyCapacitor
    voltage_v: Annotated[Number, Field(ge=0, le=1e6)]
    rated_voltage_v: Annotated[Number, Field(ge=1, le=1e6)]

    @property
    def base(self) -> CapacitorType:
        return (
            CapacitorType(**dict(zip(CapacitorType.model_fields, _CAPACITORS[self.type], strict=True)))
            if isinstance(self.type, str)
            else self.type
        )

    def rates(self, phases: Sequence[Phase], quality: Quality) -> dict[str, float]:
        base = self.base
        electrical = base.thermal_weight * (self.voltage_v / self.rated_voltage_v / base.reference_stress) ** 3
        stresses = [
            {
                "thermal": electrical * arrhenius(base.activation_energy_ev, phase.board_c) if phase.on else 0.0,
                "solder_cycling": base.cycling_weight * phase.solder(),
                "mechanical": base.mechanical_weight * phase.mechanical(),
            }
            for phase in phases
        ]
        return _over_the_year(phases, stresses, base.base_fit * quality.factor(base.sensitivity, 1.6))

    def notices(self) -> list[Notice]:
        return (
            [Notice(code="overstressed", message="The voltage is above the rated one.")]
            if self.voltage_v > self.rated_voltage_v
            else []
        )


def range_notices(phases: Sequence[Phase]) -> list[Notice]:
    if all(-55 <= phase.board_c <= 125 and (phase.peak_c or 0) <= 125 and phase.range_k <= 180 for phase in phases):
        return []
    return [Notice(code="extrapolated", message="FIDES holds for boards from -55 to 125 °C and swings of up to 180 K.")]
