"""What a channel measures, and so how it can behave. The limits are assumptions, tried on public SCADA data."""

import math
from dataclasses import dataclass, replace

from engine.monitoring import units
from engine.monitoring.guards import unit_checks
from engine.monitoring.guards.frozen_signals import DAY_S, FrozenLimits
from engine.monitoring.guards.spikes import SpikeLimits
from engine.monitoring.guards.unit_checks import UnitCheck

ANY_VALUE = (-math.inf, math.inf)


@dataclass(frozen=True)
class Quantity:
    """A physical quantity, with the limits that the guards hold it to."""

    conversions: units.Conversions
    spikes: SpikeLimits
    frozen: FrozenLimits
    unit_check: UnitCheck | None = None
    rating: float = 1.0
    """The value that the unit check divides the readings by."""

    @property
    def unit(self) -> str:
        return next(iter(self.conversions), "").replace("deg", "°")


@dataclass(frozen=True)
class Sensor:
    """A channel that a component reads."""

    channel: str
    quantity: Quantity
    plausible: tuple[float, float] = ANY_VALUE
    """The range, in the quantity's unit, outside which the component itself counts values and leaves them out."""
    ignored_outside: tuple[float, float] = ANY_VALUE
    """The user's `plausible_range`, in the column's own unit."""


LOAD = Quantity(
    {},
    SpikeLimits(spans=3),
    FrozenLimits(2 * DAY_S, rest_low=0, rest_high=0, rest_s=60 * DAY_S, rest_steps=0.2, readings=3000),
)
"""A stress, a moment or anything else, in the user's own unit."""
TEMPERATURE = Quantity(
    units.OF_TEMPERATURE,
    SpikeLimits(25, -60, 200, spans=0.25, steps=30, learning_s=2 * DAY_S, temperature=True),
    FrozenLimits(1.5 * DAY_S),
    unit_checks.PART_TEMPERATURE,
)
"""The temperature of any part. A junction's can swing by 100 K from one reading to the next."""
WINDING_TEMPERATURE = replace(TEMPERATURE, spikes=TEMPERATURE.spikes._replace(longest_jump=50))
AIR_TEMPERATURE = Quantity(
    units.OF_TEMPERATURE,
    SpikeLimits(15, -60, 60, 20, steps=30, temperature=True),
    FrozenLimits(DAY_S),
    unit_checks.AIR_TEMPERATURE,
)
WIND_SPEED = Quantity(
    units.OF_WIND_SPEED,
    SpikeLimits(10, -1, 60, 15),
    FrozenLimits(DAY_S / 2, DAY_S, rest_low=0, rest_high=1, rest_s=4 * DAY_S, readings=3000),
    unit_checks.WIND_SPEED,
)
WIND_SPEED_STD = Quantity(
    units.OF_WIND_SPEED,
    SpikeLimits(2, -1, 10, 4),
    FrozenLimits(DAY_S / 2, DAY_S, round_step=0.1, rest_low=0, rest_high=0.15, rest_s=4 * DAY_S),
)
ROTOR_SPEED = Quantity(
    units.OF_ROTATION,
    SpikeLimits(25, spans=1, learning_s=2 * DAY_S, stops=True),
    FrozenLimits(4 * DAY_S, rest_low=-1, rest_high=1),  # a turbine of fixed speed holds it for as long as it runs
)
IRRADIANCE = Quantity(
    units.OF_IRRADIANCE,
    SpikeLimits(500, -100, 1800),
    FrozenLimits(DAY_S, DAY_S, rest_low=-50, rest_high=10),
    unit_checks.IRRADIANCE,
)


def power(rated_kw: float, unit_check: UnitCheck = unit_checks.TURBINE_POWER) -> Quantity:
    """Active power in kW. A standstill may last for ever, and rated power or a set point for days."""
    return Quantity(
        units.OF_POWER,
        SpikeLimits(0.25 * rated_kw, -0.25 * rated_kw, 1.25 * rated_kw),
        FrozenLimits(
            usual_s=DAY_S / 2,
            round_s=7 * DAY_S,
            round_step=2.5 if rated_kw > 100 else 0.1,
            plateau=0.95 * rated_kw,
            rest_low=-math.inf,
            rest_high=0.002 * rated_kw,
            set_points=True,
        ),
        unit_check,
        rated_kw,
    )
