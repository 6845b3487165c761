"""Power-cycling laws of semiconductor modules. Temperatures are in °C."""

import math
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Bools, Floats
from engine.base.constants import BOLTZMANN_EV, KELVIN
from engine.base.errors import AnalysisError
from engine.base.model import Model, Number, Positive
from engine.fatigue.laws.base import Law, Loading, beyond

_Energy = Annotated[Number, Field(ge=0, le=10)]
# ln A0, T0 in K, activation energy in J, C and gamma
_AN_21001 = {
    "base_plate": (math.log(2.9e9), 40.0, 4.50e-20, 1.0, -0.75),
    "no_base_plate": (math.log(2.9e9), 40.0, 4.50e-20, 0.38, -0.7),
    "sintered": (math.log(2.05e11), 38.0, 2.54e-20, 1.44, -1.21),
}


def _outside_cips(loading: Loading) -> Bools:
    peak = loading.mean + loading.range / 2
    return beyond(loading.range, 45, 150) | beyond(peak, 80, 205) | beyond(loading.duration_s, 1, 15)


class Lesit(Law):
    """Held et al. (1997): N = 640 ΔT^-5 exp(78000 / (8.314 Tm)), for junction temperatures in °C."""

    kind: Literal["lesit"]

    def tested_range(self) -> str:
        return "swings of 30 to 80 K about means of 60 to 100 °C"

    def log_life(self, loading: Loading) -> Floats:
        return np.asarray(math.log(640) - 5 * np.log(loading.range) + 78000 / 8.314 / (loading.mean + KELVIN))

    def exponent(self) -> float:
        return 5.0

    def outside(self, loading: Loading) -> Bools:
        return (loading.range < 30) | (loading.range > 80) | (loading.mean < 60) | (loading.mean > 100)


class PowerCycling(Law):
    """Peyghami et al. (2020), eq. 14: N = a ΔT^alpha exp(beta_k / Tm) (t_on / 1.5 s)^gamma, for °C."""

    kind: Literal["power_cycling"]
    a: Positive
    alpha: Annotated[Number, Field(lt=0, ge=-100)]
    beta_k: Annotated[Number, Field(ge=0, le=1e6)]
    gamma: Annotated[Number, Field(le=0, ge=-10)]
    """Not above 0, as longer heating shortens life. t_on is held between 0.1 and 60 s."""

    needs_time: ClassVar[bool] = True

    def tested_range(self) -> str:
        return "that of the CIPS 2008 tests: swings of 45 to 150 K, peaks of 80 to 205 °C, 1 to 15 s"

    def log_life(self, loading: Loading) -> Floats:
        heating = self.gamma * np.log(loading.duration_s.clip(0.1, 60) / 1.5)
        return np.asarray(
            math.log(self.a) + self.alpha * np.log(loading.range) + self.beta_k / (loading.mean + KELVIN) + heating
        )

    def exponent(self) -> float:
        return -self.alpha

    def outside(self, loading: Loading) -> Bools:
        return _outside_cips(loading)


class Cips2008(Law):
    """Bayerer et al. (2008), for bond wires."""

    kind: Literal["cips2008"]
    current_per_bond_a: Positive
    blocking_voltage_v: Positive
    wire_diameter_um: Positive
    k: Positive = 9.3e14

    needs_time: ClassVar[bool] = True

    def _log_constant(self) -> float:
        voltage = math.log(self.blocking_voltage_v) - math.log(100)
        return (
            math.log(self.k)
            - 0.716 * math.log(self.current_per_bond_a)
            - 0.761 * voltage
            - 0.5 * math.log(self.wire_diameter_um)
        )

    def log_life(self, loading: Loading) -> Floats:
        tested_s, coldest = loading.duration_s.clip(1, 15), np.maximum(loading.mean - loading.range / 2 + 273, 100)
        # Beyond its own heating times it goes on with Infineon's exponent, which ends at 0.1 and 60 s.
        heating = -0.463 * np.log(tested_s) - 0.3 * np.log(loading.duration_s.clip(0.1, 60) / tested_s)
        return np.asarray(self._log_constant() - 4.416 * np.log(loading.range) + 1285 / coldest + heating)

    def outside(self, loading: Loading) -> Bools:
        built_alike = (
            3 <= self.current_per_bond_a <= 23
            and 600 <= self.blocking_voltage_v <= 3300
            and 75 <= self.wire_diameter_um <= 500
        )
        return _outside_cips(loading) | (not built_alike)

    def tested_range(self) -> str:
        return "swings of 45 to 150 K, peaks of 80 to 205 °C, 1 to 15 s, 3 to 23 A, 600 to 3300 V, 75 to 500 µm"


class Skim63(Law):
    """Scheuermann et al. (2013), for the bond wires of sintered chips."""

    kind: Literal["skim63"]
    aspect_ratio: Annotated[Number, Field(ge=0.19, le=0.42)] = 0.31
    """Of the bond loop."""
    diode: bool = False

    needs_time: ClassVar[bool] = True

    def log_life(self, loading: Loading) -> Floats:
        loop = (1.942 - 9.012e-3 * np.minimum(loading.range, 300)) * math.log(self.aspect_ratio)
        heating = np.log((1.434 + np.maximum(loading.duration_s, 0.07) ** -1.208) / 2.434)
        arrhenius = 0.06606 / BOLTZMANN_EV / (loading.mean + KELVIN)
        constant = math.log(3.4368e14 * (0.6204 if self.diode else 1.0))
        return np.asarray(constant - 4.923 * np.log(loading.range) + loop + heating + arrhenius)

    def outside(self, loading: Loading) -> Bools:
        return beyond(loading.range, 64, 113) | beyond(loading.mean, 32.5, 122) | beyond(loading.duration_s, 0.07, 63)

    def tested_range(self) -> str:
        return "swings of 64 to 113 K, which is unconfirmed, about means of 32.5 to 122 °C, 0.07 to 63 s"


class SemikronAn21001(Law):
    """Semikron Danfoss AN 21-001 (2024). Its life is the point at which 15 % have failed."""

    kind: Literal["semikron_an21001"]
    module: Literal["base_plate", "no_base_plate", "sintered"] = "base_plate"
    thickness_factor: Annotated[Number, Field(gt=0, le=10)] = 1.0
    """1 for IGBTs up to 1200 V, 0.65 for 1700 V and CAL diodes, 0.5 for rectifiers, 0.33 for SiC."""

    needs_time: ClassVar[bool] = True
    failed_share: ClassVar[float] = 0.15

    def log_life(self, loading: Loading) -> Floats:
        log_a, knee, energy, c, gamma = _AN_21001[self.module]
        log_range = np.log(loading.range)
        low_swing = np.exp((knee - loading.range) / 17) * (math.log(60) - log_range)
        heating = np.log((c + np.maximum(loading.duration_s, 0.04) ** gamma) * (self.thickness_factor / (c + 2**gamma)))
        return np.asarray(log_a + low_swing - 4.3 * log_range + energy / 1.38e-23 / (loading.mean + KELVIN) + heating)

    def outside(self, loading: Loading) -> Bools:
        return beyond(loading.range, 30, 120) | beyond(loading.mean, 32, 127) | beyond(loading.duration_s, 0.04, 60)

    def tested_range(self) -> str:
        return "swings of 30 to 120 K about means of 32 to 127 °C, 0.04 to 60 s"


class TestedRange(Model):
    """The lowest and highest of each."""

    range_k: tuple[Positive, Positive]
    mean_c: tuple[Number, Number]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for name, (low, high) in self:
            if not -KELVIN < low <= high <= 1000:
                raise AnalysisError("Give the lowest, then the highest, up to 1000.", name)
        return self

    def outside(self, loading: Loading) -> Bools:
        return beyond(loading.range, *self.range_k) | beyond(loading.mean, *self.mean_c)

    def __str__(self) -> str:
        return "swings of {:g} to {:g} K about means of {:g} to {:g} °C".format(*self.range_k, *self.mean_c)


class _OwnTests(Law):
    tested: TestedRange | None = None
    """Without it, all damage counts as extrapolated."""

    def outside(self, loading: Loading) -> Bools:
        return self.tested.outside(loading) if self.tested else np.ones(loading.range.size, dtype=np.bool_)

    def tested_range(self) -> str:
        return str(self.tested or "unknown, as 'tested' is not given")


class CoffinMansonArrhenius(_OwnTests):
    """N = a ΔT^alpha exp(Ea / (k Tm))."""

    kind: Literal["coffin_manson_arrhenius"]
    a: Positive
    alpha: Annotated[Number, Field(lt=0, ge=-100)]
    activation_energy_ev: _Energy

    def log_life(self, loading: Loading) -> Floats:
        arrhenius = self.activation_energy_ev / BOLTZMANN_EV / (loading.mean + KELVIN)
        return np.asarray(math.log(self.a) + self.alpha * np.log(loading.range) + arrhenius)

    def exponent(self) -> float:
        return -self.alpha


class NorrisLandzberg(_OwnTests):
    """The life of a solder joint in one test, times the acceleration factor to each cycle."""

    kind: Literal["norris_landzberg"]
    test_cycles: Positive
    test_range_k: Positive
    test_peak_c: Annotated[Number, Field(gt=-200, le=1000)]
    test_period_s: Positive
    m: Annotated[Number, Field(gt=0, le=20)] = 1.9
    q: Annotated[Number, Field(ge=0, le=2)] = 0.3
    activation_energy_ev: _Energy = 0.1216

    needs_time: ClassVar[bool] = True

    def log_life(self, loading: Loading) -> Floats:
        swing = self.m * (math.log(self.test_range_k) - np.log(loading.range))
        frequency = self.q * (math.log(self.test_period_s) - np.log(2 * np.maximum(loading.duration_s, 1e-6)))
        cooler = 1 / (loading.mean + loading.range / 2 + KELVIN) - 1 / (self.test_peak_c + KELVIN)
        return np.asarray(
            math.log(self.test_cycles) + swing + frequency + self.activation_energy_ev / BOLTZMANN_EV * cooler
        )
