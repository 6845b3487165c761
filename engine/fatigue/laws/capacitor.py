"""The ageing of an electrolytic capacitor (Peyghami et al. 2020, eq. 15)."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from engine.base.arrays import Bools, Floats
from engine.base.model import Number, Positive
from engine.fatigue.laws.base import Law, Loading

_LONGEST_S = 15 * 365.25 * 86400


class ElectrolyticCapacitor(Law):
    """The life of an electrolytic capacitor in hours, from its hot-spot temperature T in °C and its voltage.

        L = rated_life_h 2^((rated_c - T) / n1_k) (voltage_v / rated_voltage_v)^-n2

    Damage is the sum of time / L; no cycles are counted. The law holds up to the rated temperature and voltage, and for
    lives of up to 15 years. Source: Peyghami, Wang and Blaabjerg (2020), eq. 15.
    """

    kind: Literal["electrolytic_capacitor"]
    """Selects the ageing law of an electrolytic capacitor."""
    rated_life_h: Positive
    """The data sheet's life at the rated temperature and voltage, in hours."""
    rated_c: Annotated[Number, Field(ge=0, le=300)] = 105.0
    """The rated temperature, in °C."""
    voltage_v: Positive
    """The operating voltage across one capacitor, in V."""
    rated_voltage_v: Positive
    """The rated voltage of one capacitor, in V."""
    n1_k: Annotated[Number, Field(ge=1, le=100)] = 10.0
    """The rise in temperature that halves the life, in K."""
    n2: Annotated[Number, Field(ge=0, le=20)] = 3.0
    """The voltage exponent, dimensionless."""

    needs_time: ClassVar[bool] = True
    counts_cycles: ClassVar[bool] = False

    def log_voltage_gain(self) -> float:
        """The logarithm of the factor by which running below the rated voltage lengthens the life."""
        return self.n2 * (math.log(self.rated_voltage_v) - math.log(self.voltage_v))

    def log_life(self, loading: Loading) -> Floats:
        rated = math.log(self.rated_life_h) + math.log(3600) + self.log_voltage_gain()
        return np.asarray(rated + math.log(2) / self.n1_k * (self.rated_c - loading.mean))

    def exponent(self) -> float:
        return 0.0

    def outside(self, loading: Loading) -> Bools:
        overstressed = (loading.mean > self.rated_c) | (self.voltage_v > self.rated_voltage_v)
        return overstressed | (self.log_life(loading) > math.log(_LONGEST_S))

    def tested_range(self) -> str:
        return "up to the rated temperature and voltage, and lives of up to 15 years"
