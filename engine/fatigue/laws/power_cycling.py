"""Power-cycling laws of semiconductor modules.

Loads are temperatures in °C. In the formulas, N is the number of cycles to failure, ΔT a cycle's range in K, Tm its
mean in kelvin, and t_on the time between its turning points in s. The published constants are confirmed only at second
hand, from open programs and published notes, unless they are marked as unconfirmed.
"""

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
    """Which cycles lie outside the swings, peaks and heating times of the CIPS 2008 tests."""
    peak = loading.mean + loading.range / 2
    return beyond(loading.range, 45, 150) | beyond(peak, 80, 205) | beyond(loading.duration_s, 1, 15)


class Lesit(Law):
    """The LESIT power-cycling law of IGBT modules (Held et al. 1997), for junction temperatures in °C.

        N = 640 ΔT^-5 exp(78000 / (8.314 Tm))

    N is the cycles to failure, ΔT the range in K and Tm the mean in kelvin. The tested range, swings of 30 to 80 K
    about means of 60 to 100 °C, is unconfirmed.
    """

    kind: Literal["lesit"]
    """Selects the LESIT law."""

    def tested_range(self) -> str:
        return "swings of 30 to 80 K about means of 60 to 100 °C"

    def log_life(self, loading: Loading) -> Floats:
        return np.asarray(math.log(640) - 5 * np.log(loading.range) + 78000 / 8.314 / (loading.mean + KELVIN))

    def exponent(self) -> float:
        return 5.0

    def outside(self, loading: Loading) -> Bools:
        return (loading.range < 30) | (loading.range > 80) | (loading.mean < 60) | (loading.mean > 100)


class PowerCycling(Law):
    """A power-cycling law with a heating-time term and your own constants, for junction temperatures in °C.

        N = a ΔT^alpha exp(beta_k / Tm) (t_on / 1.5 s)^gamma

    N is the cycles to failure, ΔT the range in K, Tm the mean in kelvin and t_on the heating time in s. The tested
    range is taken from CIPS 2008: swings of 45 to 150 K, peaks of 80 to 205 °C, and 1 to 15 s. Source: Peyghami, Wang
    and Blaabjerg (2020), eq. 14, which prints gamma as +0.3 where it must be -0.3.
    """

    kind: Literal["power_cycling"]
    """Selects the power-cycling law with your own constants."""
    a: Positive
    """The law's coefficient, in cycles, for a range in K."""
    alpha: Annotated[Number, Field(lt=0, ge=-100)]
    """The exponent of the temperature range, dimensionless and negative."""
    beta_k: Annotated[Number, Field(ge=0, le=1e6)]
    """The activation energy over Boltzmann's constant, in K."""
    gamma: Annotated[Number, Field(le=0, ge=-10)]
    """The exponent of the heating time t_on, dimensionless. It is not above 0, as longer heating shortens life. t_on is
    held between 0.1 and 60 s."""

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
    """The CIPS 2008 power-cycling law of bond wires (Bayerer et al. 2008), for junction temperatures in °C.

        N = k ΔT^-4.416 exp(1285 / Tmin) t_on^-0.463 I^-0.716 (V / 100)^-0.761 D^-0.5

    N is the cycles to failure, ΔT the range in K, Tmin the lowest temperature in kelvin, t_on the heating time in s, I
    the current per bond in A, V the blocking voltage in V and D the wire's diameter in µm. It was tested for swings of
    45 to 150 K, peaks of 80 to 205 °C and 1 to 15 s; and, unconfirmed, for 3 to 23 A, 600 to 3300 V and 75 to 500 µm.
    Beyond 1 to 15 s, t_on goes on with the exponent -0.3, down to 0.1 and up to 60 s.
    """

    kind: Literal["cips2008"]
    """Selects the CIPS 2008 law."""
    current_per_bond_a: Positive
    """The current per wire bond, in A."""
    blocking_voltage_v: Positive
    """The chip's blocking voltage, in V."""
    wire_diameter_um: Positive
    """The diameter of the bond wires, in µm."""
    k: Positive = 9.3e14
    """The law's coefficient, in cycles, for the units of its formula."""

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
    """The SKiM 63 power-cycling law of the bond wires of sintered chips (Scheuermann et al. 2013), for °C.

        N = 3.4368e14 ΔT^-4.923 aspect_ratio^(1.942 - 0.009012 ΔT) (1.434 + t_on^-1.208) / 2.434
            * exp(0.06606 eV / (k Tm))

    N is the cycles to failure, ΔT the junction's range in K, Tm its mean in kelvin, t_on the heating time in s and k
    Boltzmann's constant. It was tested for means of 32.5 to 122 °C and 0.07 to 63 s; a shorter t_on counts as 0.07 s.
    The tested swings, taken as 64 to 113 K, are unconfirmed.
    """

    kind: Literal["skim63"]
    """Selects the SKiM 63 law."""
    aspect_ratio: Annotated[Number, Field(ge=0.19, le=0.42)] = 0.31
    """The aspect ratio of the bond wire's loop, dimensionless."""
    diode: bool = False
    """True for a diode, whose life is 0.6204 of an IGBT's. A bridge sets this itself for each of its devices."""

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
    """The power-cycling law of Semikron Danfoss AN 21-001 (2024), for junction temperatures in °C.

        N = A0 60^B ΔT^(-4.3 - B) exp(Ea / (k Tm)) (C + t_on^gamma) / (C + 2^gamma) thickness_factor
        B = exp(-(ΔT - T0) / 17)

    N is the cycles after which 15 % have failed, ΔT the range in K, Tm the mean in kelvin, t_on the heating time in s
    and k Boltzmann's constant. `module` sets A0, T0, Ea, C and gamma. It was tested for swings of 30 to 120 K about
    means of 32 to 127 °C, and 0.04 to 60 s; a shorter t_on counts as 0.04 s.
    """

    kind: Literal["semikron_an21001"]
    """Selects the law of Semikron Danfoss AN 21-001."""
    module: Literal["base_plate", "no_base_plate", "sintered"] = "base_plate"
    """The module's construction, which sets the law's constants: with a base plate, without one, or sintered."""
    thickness_factor: Annotated[Number, Field(gt=0, le=10)] = 1.0
    """The factor on the life for the chip's thickness, dimensionless: 1 for IGBTs up to 1200 V, 0.65 for 1700 V and CAL
    diodes, 0.5 for rectifiers, 0.33 for SiC."""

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
    """The thermal cycles that a law was fitted to. Damage from other cycles counts as extrapolated."""

    range_k: tuple[Positive, Positive]
    """The lowest and the highest tested temperature range, in K."""
    mean_c: tuple[Number, Number]
    """The lowest and the highest tested mean temperature, in °C."""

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
    """A law whose constants, and so whose tested range, come from the user's own tests."""

    tested: TestedRange | None = None
    """The range of your tests. Without it, all damage counts as extrapolated."""

    def outside(self, loading: Loading) -> Bools:
        return self.tested.outside(loading) if self.tested else np.ones(loading.range.size, dtype=np.bool_)

    def tested_range(self) -> str:
        return str(self.tested or "unknown, as 'tested' is not given")


class CoffinMansonArrhenius(_OwnTests):
    """The Coffin-Manson law with an Arrhenius term and your own constants, for temperatures in °C.

        N = a ΔT^alpha exp(Ea / (k Tm))

    N is the cycles to failure, ΔT the range in K, Tm the mean in kelvin and k Boltzmann's constant. It holds within
    `tested`, the range of the tests that gave the constants.
    """

    kind: Literal["coffin_manson_arrhenius"]
    """Selects the Coffin-Manson-Arrhenius law."""
    a: Positive
    """The law's coefficient, in cycles, for a range in K."""
    alpha: Annotated[Number, Field(lt=0, ge=-100)]
    """The exponent of the temperature range, dimensionless and negative."""
    activation_energy_ev: _Energy
    """The activation energy Ea, in eV."""

    def log_life(self, loading: Loading) -> Floats:
        arrhenius = self.activation_energy_ev / BOLTZMANN_EV / (loading.mean + KELVIN)
        return np.asarray(math.log(self.a) + self.alpha * np.log(loading.range) + arrhenius)

    def exponent(self) -> float:
        return -self.alpha


class NorrisLandzberg(_OwnTests):
    """The Norris-Landzberg law: a solder joint's life in one test, times the acceleration factor to each cycle.

        N = test_cycles (test_range_k / ΔT)^m (f / f_test)^q exp(Ea / k (1 / Tmax - 1 / Tmax_test))

    Temperatures are sent in °C. N is the cycles to failure, ΔT the range in K, Tmax the peak in kelvin and k
    Boltzmann's constant. The frequency f is 1 / (2 t_on), with t_on the time between a cycle's turning points in s, and
    f_test is 1 / `test_period_s`. It holds within `tested`, the range of your own tests.
    """

    kind: Literal["norris_landzberg"]
    """Selects the Norris-Landzberg law."""
    test_cycles: Positive
    """The number of cycles to failure in the test."""
    test_range_k: Positive
    """The temperature range of the test's cycles, in K."""
    test_peak_c: Annotated[Number, Field(gt=-200, le=1000)]
    """The peak temperature of the test's cycles, in °C."""
    test_period_s: Positive
    """The duration of one whole test cycle, in s."""
    m: Annotated[Number, Field(gt=0, le=20)] = 1.9
    """The exponent of the temperature range, dimensionless; 2.6 for lead-free solder."""
    q: Annotated[Number, Field(ge=0, le=2)] = 0.3
    """The exponent of the cycling frequency, dimensionless."""
    activation_energy_ev: _Energy = 0.1216
    """The activation energy Ea, in eV."""

    needs_time: ClassVar[bool] = True

    def log_life(self, loading: Loading) -> Floats:
        swing = self.m * (math.log(self.test_range_k) - np.log(loading.range))
        frequency = self.q * (math.log(self.test_period_s) - np.log(2 * np.maximum(loading.duration_s, 1e-6)))
        cooler = 1 / (loading.mean + loading.range / 2 + KELVIN) - 1 / (self.test_peak_c + KELVIN)
        return np.asarray(
            math.log(self.test_cycles) + swing + frequency + self.activation_energy_ev / BOLTZMANN_EV * cooler
        )
