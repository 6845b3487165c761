"""Life models: how many cycles, or how much time, a part lasts under given conditions."""

from typing import Annotated

from pydantic import Field

from engine.fatigue.laws.capacitor import ElectrolyticCapacitor
from engine.fatigue.laws.power_cycling import (
    Cips2008,
    CoffinMansonArrhenius,
    Lesit,
    NorrisLandzberg,
    PowerCycling,
    SemikronAn21001,
    Skim63,
)
from engine.fatigue.laws.sn_curve import SnCurve
from engine.fatigue.laws.solder import SolderCrack

_ThermalCycling = (
    Lesit | PowerCycling | Cips2008 | Skim63 | SemikronAn21001 | CoffinMansonArrhenius | NorrisLandzberg | SolderCrack
)

CyclingModel = Annotated[_ThermalCycling, Field(discriminator="kind")]
ThermalModel = Annotated[_ThermalCycling | ElectrolyticCapacitor, Field(discriminator="kind")]
LifeModel = Annotated[SnCurve | _ThermalCycling | ElectrolyticCapacitor, Field(discriminator="kind")]
