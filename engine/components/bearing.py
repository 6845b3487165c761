"""Rolling-contact fatigue of a bearing, after the basic rating life of ISO 281.

    damage = sum of hours (n / n_rated) load^p / l10_hours_at_rated        pf = 1 - 0.9^(damage^shape)

The load is a share of that at rated power: the torque for a gearbox, or thrust and weight for a main bearing.
"""

import math
from functools import lru_cache
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from engine.base.arrays import Bools, Floats, Ints
from engine.base.model import SECONDS_PER_YEAR, Notice, Number
from engine.components.design_wind import DesignWind, design_wind
from engine.components.scada_component import (
    LoadPowerLaw,
    RotorDiameter,
    RotorSpeed,
    Signals,
    WindDriven,
    running_sum,
)
from engine.fatigue.miner_limit_state import Factor, FailureModel, Uncertainty
from engine.monitoring import quantities
from engine.monitoring.component import Basis, Channel, DesignDamage, Measured
from engine.monitoring.damage_state import DamageState, Sums
from engine.monitoring.quantities import Quantity
from engine.probability.variable import Variable

# Assumptions, typical of a pitch-regulated turbine of variable speed.
_WEIGHT_SHARE = 0.4
_POWER_COEFFICIENT, _AIR_KG_M3 = 0.43, 1.225
_FULL_SPEED_FROM_POWER, _LEAST_SPEED = 0.6, 0.55
_MOST_TORQUE = 1.6
_FEW_ROWS = 36


class _Memory(NamedTuple):
    """The memory of the state."""

    weight: float = 0.0
    weighted_rpm: float = 0.0
    """The two sums that give the rated speed."""
    powerless: float = 0.0
    speedless: float = 0.0
    """The numbers of rows that were left out for a dead signal of power, and of speed."""
    speed_is_dead: float = 0.0


class BearingUncertainty(Uncertainty):
    """The uncertain factors of a bearing's life. By default only the rating life scatters, as a Weibull variable."""

    miner_sum: Factor | None = None  # type: ignore[assignment]
    """The damage sum at failure, dimensionless; by default Weibull with `weibull_shape`, and with 10 % failed at 1."""
    life_factor: Factor = 1.0
    """The true life over the rating life, dimensionless."""
    load_factor: Factor = 1.0
    """The true load over the computed one, dimensionless."""


def _usual_speed(power: Floats) -> Floats:
    """The assumed rotor speed at a power, both as shares of the rated ones."""
    return np.cbrt(power / _FULL_SPEED_FROM_POWER).clip(_LEAST_SPEED, 1.0)


def _thrust_and_weight(power: Floats, wind_over_rated: Floats) -> Floats:
    """A main bearing's load as a share of that at rated power, of which the rotor's weight is assumed to be 0.4.

    Thrust goes as the wind's square up to rated power. Beyond it the power is held, so thrust falls as 1 / U.
    """
    return np.asarray(_WEIGHT_SHARE + (1 - _WEIGHT_SHARE) * power ** (2 / 3) / np.fmax(wind_over_rated, 1.0))


def _without_speed(power: Floats, rpm: Floats, was_dead: bool) -> Bools:
    """Marks the rows from one with production but no speed until the rotor shows speed again.

    The idle rows among them look sound, but would count as monitored time without the work between them.
    """
    telling = np.where((rpm > 1) | (power > 0.05), np.arange(1, rpm.size + 1), 0)
    return np.append(was_dead, rpm <= 1)[np.maximum.accumulate(telling)]


@lru_cache(maxsize=256)
def _design_duty(
    load: str, exponent: float, wind: DesignWind, operating: tuple[float, float], rated_wind_m_s: float
) -> float:
    """The hours at rated load and speed that an hour of the design wind is worth."""
    speeds, shares = wind.operating_speeds(*operating)
    speed = _usual_speed(power := np.minimum(speeds / rated_wind_m_s, 1.0) ** 3)
    loads = power / speed if load == "torque" else _thrust_and_weight(power, speeds / rated_wind_m_s)
    return float((shares * speed * loads**exponent).sum())


class Bearing(WindDriven):
    """Rolling-contact fatigue of a gearbox or main bearing, from the ten-minute means of power and rotor speed.

        damage = Σ hours speed load^p / l10_hours_at_rated        pf = 1 - 0.9^(damage^weibull_shape)

    Speed and load are shares of those at rated power. This is the basic rating life (L10) of ISO 281, whose exponents
    are at second hand. It leaves out lubrication, dirt and transients, which cause most bearing failures.
    """

    kind: Literal["bearing"]
    """Selects a bearing."""
    load: Literal["torque", "thrust"] = "torque"
    """The load that the bearing carries: `torque` in a gearbox, or the rotor's `thrust` and weight."""
    l10_hours_at_rated: Annotated[Number, Field(ge=1, le=1e9)] | None = None
    """The life that 90 % reach at rated power, in hours. By default it is such that 90 % reach the design life in the
    design wind."""
    load_exponent: Annotated[Number, Field(ge=1, le=12)] = 10 / 3
    """The load exponent p, dimensionless: 3 for balls, 10/3 for rollers."""
    weibull_shape: Annotated[Number, Field(ge=0.5, le=20)] = 1.5
    """The Weibull shape of the distribution of lives, dimensionless."""
    rotor_speed_rpm: Channel | None = None
    """The column of the speed of the rotor, or of any shaft geared to it, in rpm."""
    rated_rotor_speed_rpm: RotorSpeed | None = None
    """That shaft's speed at rated power, in rpm. Without it, it is read off the history."""
    rotor_diameter_m: RotorDiameter | None = None
    """The rotor's diameter, in m. It gives the rated wind speed, which is otherwise guessed from the class."""
    uncertainty: BearingUncertainty = BearingUncertainty()
    """The uncertain factors of the limit state, which turn the damage into a failure probability."""

    needs: ClassVar[tuple[str, ...]] = ("power_kw", "rotor_speed_rpm", "rated_power_kw")

    @property
    def lacking(self) -> list[str]:
        return super().lacking + ["iec_class"] * (self.iec_class is None and self.l10_hours_at_rated is None)

    @property
    def _rated_wind_m_s(self) -> float:
        if self.rotor_diameter_m and self.rated_power_kw:
            watts_at_1_m_s = _POWER_COEFFICIENT * _AIR_KG_M3 * math.pi * self.rotor_diameter_m**2 / 8
            return min(max(math.cbrt(1000 * self.rated_power_kw / watts_at_1_m_s), 8.0), 16.0)
        return 7 + design_wind(self.iec_class or "IIA").mean_wind_m_s / 2

    @property
    def law(self) -> LoadPowerLaw:
        if self.l10_hours_at_rated:
            return LoadPowerLaw(kind=self.kind, life_s=3600 * self.l10_hours_at_rated, slope=self.load_exponent)
        wind = design_wind(self.iec_class or "IIA")
        duty = _design_duty(self.load, self.load_exponent, wind, self.operating_range_m_s, self._rated_wind_m_s)
        return LoadPowerLaw(
            kind=self.kind, life_s=duty * self.design_years * SECONDS_PER_YEAR, slope=self.load_exponent
        )

    @property
    def reads(self) -> dict[str, tuple[str | None, Quantity]]:
        used = {name: signal for name, signal in super().reads.items() if name != "wind" or self.load == "thrust"}
        return used | {"speed": (self.rotor_speed_rpm, quantities.ROTOR_SPEED)}

    @property
    def load_name(self) -> str:
        return "torque" if self.load == "torque" else "thrust and weight"

    @property
    def design_damage(self) -> DesignDamage | None:
        return None if self.l10_hours_at_rated else DesignDamage(1.0, self.design_years)

    @property
    def basis(self) -> Basis:
        sized = "the given rating life" if self.l10_hours_at_rated else "that 90 % of bearings reach the design life"
        return Basis(
            measured=["power and rotor speed"],
            published=["the rating-life law of ISO 281"],
            assumed=[sized, *["how thrust follows the power"] * (self.load == "thrust")],
        )

    def measure_signals(self, state: DamageState, times_us: Ints, signals: Signals) -> Measured:
        power, rpm = signals["power"] / (self.rated_power_kw or 1.0), signals["speed"]
        known = ~np.isnan(power + rpm)
        keep = (power >= -0.1) & (power <= 1.5) & (rpm >= -1) & (rpm <= 1e5)
        power, rpm = np.where(keep, power, 0.0).clip(0), np.where(keep, rpm, 0.0).clip(0)
        # The rated speed that the rows so far imply. Those nearest to rated power tell the most.
        weight = np.minimum(power, 1.0) ** 8 * (rpm > 1)
        before = _Memory(*state.memory)
        weights, weighted = map(running_sum, before[:2], (weight, weight * rpm / _usual_speed(power)))
        speedless = _without_speed(power, rpm, bool(before.speed_is_dead))
        implied = np.divide(weighted[1:], weights[1:], out=np.full(rpm.size, np.inf), where=weights[1:] > 0)
        keep &= (power <= _MOST_TORQUE * rpm / implied) | ((power < 0.02) & (rpm <= 1))
        dead = keep & (power < 0.002) & (rpm > 0.75 * implied) & (weights[1:] > 0.01)  # a stopped turbine only idles
        speed = rpm / (self.rated_rotor_speed_rpm or implied)
        if self.load == "torque":
            load = np.divide(power, speed, out=np.zeros(rpm.size), where=(speed > 0) & (rpm > 1))
        else:
            load = _thrust_and_weight(power, signals.get("wind", np.nan * power) / self._rated_wind_m_s)
        memory = _Memory(
            float(weights[-1]),
            float(weighted[-1]),
            before.powerless + float(dead.sum()),
            before.speedless + float((known & speedless).sum()),
            float(speedless[-1]),
        )
        noted = {"implausible": state.implausible + int(np.count_nonzero(known & ~keep)), "memory": tuple(memory)}
        keep &= ~dead & ~speedless
        return self.steadily_loaded(state.model_copy(update=noted), times_us[keep], load[keep], speed[keep])

    def failure_model(self, state: DamageState, total: Sums) -> FailureModel:
        scale = (-math.log(0.9)) ** (-1 / self.weibull_shape)
        rating = Variable(distribution="weibull", shape=self.weibull_shape, scale=scale)
        factors = self.uncertainty.model_copy(update={"miner_sum": self.uncertainty.miner_sum or rating})
        return FailureModel(factors, self.law, total.damage, ())

    def signal_notices(self, state: DamageState) -> list[Notice]:
        weight, weighted, powerless, speedless, _ = _Memory(*state.memory)
        rated, found = self.rated_rotor_speed_rpm, {}
        if speedless >= max(_FEW_ROWS, powerless):
            found["frozen_signal"] = (
                f"{self.rotor_speed_rpm!r} shows no speed in {speedless:.0f} rows, although the turbine produced "
                "meanwhile. That time counts as unmonitored. Check the sensor."
            )
        elif powerless >= max(_FEW_ROWS, 0.005 * state.samples):
            found["frozen_signal"] = (
                f"{self.power_kw!r} shows no power in {powerless:.0f} rows in which the rotor turns at working speed. "
                "Bearings leave them out, but other components take them for a standstill. Check the sensor."
            )
        if rated and weight >= 0.01 and abs(math.log(weighted / weight / rated)) > (0.15 if weight > 5 else 0.5):
            found["unit_suspect"] = (
                f"{self.rotor_speed_rpm!r} implies a rated speed of {weighted / weight:.3g} rpm, not {rated:g}, so the "
                "torque may be far off. Correct 'rated_rotor_speed_rpm', or state the column's unit in 'units'."
            )
        elif not rated and 0 < weight < 1:
            found["rated_speed_assumed"] = (
                f"The power never came near the rating, so the rated speed of {weighted / weight:.3g} rpm is a guess, "
                "and the damage may be a quarter off. Give 'rated_rotor_speed_rpm'."
            )
        return [Notice(code=code, message=message) for code, message in found.items()]
