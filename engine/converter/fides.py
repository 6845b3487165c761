"""FIDES 2009: the constant failure rate of semiconductors and capacitors, in FIT (failures in 1e9 hours).

Phases are weighted by a year of 8760 h. The model holds for boards from -55 to 125 °C and swings of up to 180 K.
Formulas and base rates are at second hand: from ESA's reliability handbook and two open programs, and the IGBT's rate
and the packages from the programs alone.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from engine.base.errors import AnalysisError
from engine.base.model import OBJECT_OR_PLAIN, Model, Notice, Number

OFFSET = 273.0  # as in FIDES, not 273.15
JUNCTION_EV, HUMIDITY_EV, CYCLING_K = 0.7, 0.9, 1414.0
PER_EV = 11604.0

_Rate = Annotated[Number, Field(ge=0, le=1e6)]
_Temperature = Annotated[Number, Field(ge=-100, le=500)]
_Weight = Annotated[Number, Field(ge=0, le=1)]
Humidity = Annotated[Number, Field(ge=0, le=100)]
Vibration = Annotated[Number, Field(ge=0, le=100)]


class Phase(Model):
    """A FIDES phase: a part of the year with steady conditions.

    Its thermal cycles are the board's, never the junction's at the fundamental frequency.
    """

    name: Annotated[str, Field(max_length=100)] = ""
    """A label for the phase."""
    on: bool
    """Whether the device is powered. Thermal stress counts only while it is on, and humidity only while it is off."""
    hours: Annotated[Number, Field(gt=0, le=8784)]
    """The phase's duration, in hours a year. All phases together must fill a year of 8760 h."""
    board_c: _Temperature
    """The board's temperature, in °C."""
    junction_c: _Temperature | None = None
    """The junction's temperature, in °C. It is needed for a semiconductor that is on."""
    cycles: Annotated[Number, Field(ge=0, le=1e9)] = 0.0
    """The number of the board's thermal cycles a year in this phase."""
    cycle_hours: Annotated[Number, Field(gt=0, le=8784)] = 2.0
    """The duration of one thermal cycle, in hours. A longer one counts as 2 h."""
    range_k: Annotated[Number, Field(ge=0, le=600)] = 0.0
    """The temperature range of the cycles, in K. It is needed with `cycles`."""
    peak_c: _Temperature | None = None
    """The board's highest temperature in a cycle, in °C. It is needed with `cycles`."""
    humidity_percent: Humidity = 0.0
    """The relative humidity at the board, in per cent."""
    vibration_g_rms: Vibration = 0.0
    """The random vibration, in g rms."""

    @model_validator(mode="after")
    def _cycles_are_described(self) -> Self:
        if self.cycles and (self.peak_c is None or not self.range_k):
            raise AnalysisError("Cycles need their 'range_k' and 'peak_c'.", "cycles")
        return self

    def label(self, index: int) -> str:
        """How a message names this phase, which is at `index` among its part's."""
        return f"the phase {self.name!r}" if self.name else f"phase {index + 1}"

    def cycling(self, exponent: float) -> float:
        """The thermal-cycling factor: 12 cycles / hours (ΔT / 20)^exponent exp(1414 (1/313 - 1/(peak_c + 273)))."""
        peak = math.exp(CYCLING_K * (1 / 313 - 1 / ((self.peak_c or 0.0) + OFFSET)))
        return float(12 * self.cycles / self.hours * peak * (self.range_k / 20) ** exponent)

    def solder(self) -> float:
        """The cycling factor of solder joints: `cycling(1.9)` times (min(cycle_hours, 2) / 2)^(1/3)."""
        return self.cycling(1.9) * float((min(self.cycle_hours, 2) / 2) ** (1 / 3))

    def mechanical(self) -> float:
        """The vibration factor: (g_rms / 0.5)^1.5."""
        return float((self.vibration_g_rms / 0.5) ** 1.5)


def arrhenius(energy_ev: float, celsius: float) -> float:
    """The FIDES Arrhenius factor relative to 20 °C: exp(11604 energy_ev (1/293 - 1/(celsius + 273)))."""
    return math.exp(PER_EV * energy_ev * (1 / 293 - 1 / (celsius + OFFSET)))


class Package(Model):
    """The FIDES base failure rates of a semiconductor's package, in FIT (failures in 1e9 hours)."""

    humidity: _Rate
    """The base rate for humidity, in FIT."""
    case: _Rate
    """The base rate for thermal cycling of the case, in FIT."""
    solder: _Rate
    """The base rate for thermal cycling of the solder joints, in FIT."""
    mechanical: _Rate
    """The base rate for vibration, in FIT."""


class CapacitorType(Model):
    """The FIDES constants of a type of capacitor."""

    base_fit: _Rate
    """The base failure rate, in FIT (failures in 1e9 hours)."""
    activation_energy_ev: Annotated[Number, Field(ge=0.01, le=2)]
    """The activation energy of the thermal term, in eV."""
    reference_stress: Annotated[Number, Field(ge=0.01, le=1)]
    """The reference ratio of operating to rated voltage, dimensionless."""
    thermal_weight: _Weight
    """The weight of the thermal and electrical stress, from 0 to 1."""
    cycling_weight: _Weight
    """The weight of thermal cycling, from 0 to 1."""
    mechanical_weight: _Weight
    """The weight of vibration, from 0 to 1."""
    sensitivity: Annotated[Number, Field(ge=1, le=10)]
    """The sensitivity to overstress, C_sens, dimensionless. It sets the exponent of the induced factor."""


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
    """The dimensionless Π factors of FIDES 2009, each of which raises the rate as it grows.

    The defaults are generic. None was found for wind turbines, and `application` is an assumption.
    """

    placement: Annotated[Number, Field(ge=1, le=2.5)] = 1.6
    """Π_placement, the factor for the part's place in the equipment, dimensionless."""
    application: Annotated[Number, Field(ge=1, le=10)] = 2.0
    """Π_application, the factor for the severity of the use, dimensionless. The default is an assumption."""
    ruggedising: Annotated[Number, Field(ge=1, le=2.02)] = 1.7
    """Π_ruggedising, the factor for how well the design guards against overstress, dimensionless."""
    process: Annotated[Number, Field(ge=1, le=8)] = 4.0
    """Π_process, the factor for the control of development, production and use, dimensionless."""
    manufacturing: Annotated[Number, Field(ge=0.5, le=2.02)] | None = None
    """The factor for the quality of the part's manufacture, dimensionless; by default 1.7 for semiconductors and 1.6
    for capacitors."""

    def factor(self, sensitivity: float, manufacturing: float) -> float:
        """The product of the Π factors, with placement, application and ruggedising to the power 0.511 ln C_sens."""
        induced = (self.placement * self.application * self.ruggedising) ** (0.511 * math.log(sensitivity))
        return float(induced * (self.manufacturing or manufacturing) * self.process)


def _over_the_year(phases: Sequence[Phase], stresses: Sequence[dict[str, float]], factor: float) -> dict[str, float]:
    """The rate of each stress: `factor` times the phases' values, weighted by their share of 8760 h."""
    return {
        name: factor * sum(phase.hours / 8760 * own[name] for phase, own in zip(phases, stresses, strict=True))
        for name in stresses[0]
    }


class Semiconductor(Model):
    """The FIDES 2009 model of a discrete semiconductor."""

    chip: _ChipName | _Rate
    """The kind of chip, or its thermal base rate in FIT (failures in 1e9 hours)."""
    chips: Annotated[int, Field(ge=1, le=1000)] = 1
    """The number of chips in the package. The thermal rate grows as its square root."""
    package: AnyPackage
    """The package, by name or by its base rates. `to247` also stands for TO-220 and TO-218. A power `module` has no row
    in FIDES, and takes ISOTOP's."""

    def rates(self, phases: Sequence[Phase], quality: Quality) -> dict[str, float]:
        """The failure rate in FIT by stress: the year's mean of each of these terms, times the Π factors.

        thermal        = chip sqrt(chips) arrhenius(0.7 eV, junction_c), while on
        case_cycling   = package.case Phase.cycling(4)
        solder_cycling = package.solder Phase.solder()
        humidity       = package.humidity (humidity_percent / 70)^4.4 arrhenius(0.9 eV, board_c), while off
        mechanical     = package.mechanical Phase.mechanical()
        """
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
    """The FIDES 2009 model of a capacitor."""

    type: AnyCapacitor
    """The FIDES type of capacitor, by name or by its constants. `cv` is the product of capacitance and voltage."""
    voltage_v: Annotated[Number, Field(ge=0, le=1e6)]
    """The operating voltage, in V."""
    rated_voltage_v: Annotated[Number, Field(ge=1, le=1e6)]
    """The rated voltage, in V."""

    @property
    def base(self) -> CapacitorType:
        return (
            CapacitorType(**dict(zip(CapacitorType.model_fields, _CAPACITORS[self.type], strict=True)))
            if isinstance(self.type, str)
            else self.type
        )

    def rates(self, phases: Sequence[Phase], quality: Quality) -> dict[str, float]:
        """The failure rate in FIT by stress: the year's mean of each term, times `base_fit` and the Π factors.

        thermal        = thermal_weight (V / V_rated / reference_stress)³ arrhenius(Ea, board_c), while on
        solder_cycling = cycling_weight Phase.solder()
        mechanical     = mechanical_weight Phase.mechanical()
        """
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
    """The warning `extrapolated`, if a phase lies outside the range in which FIDES holds."""
    if all(-55 <= phase.board_c <= 125 and (phase.peak_c or 0) <= 125 and phase.range_k <= 180 for phase in phases):
        return []
    return [Notice(code="extrapolated", message="FIDES holds for boards from -55 to 125 °C and swings of up to 180 K.")]
