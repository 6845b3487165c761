"""What drives a converter: power, wind or sunlight, and the ambient temperature."""

from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from engine.base.arrays import Bools, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.base.power_curves import Curve, shares
from engine.converter.datasheets import Size

DRIVERS = ("power_kw", "wind_speed_m_s", "irradiance_w_m2")
AMBIENT_RANGE_C = (-60.0, 80.0)
_PV_LOSS_PER_K, _PV_WARMING = 0.004, 0.03  # typical of crystalline silicon; K per W/m²


class Supply(Model):
    """The source of a converter's power. A subclass has the fields of `DRIVERS`, as series or as channels."""

    rated_power_kw: Size | None = None
    """The converter's rated power, in kW. It is needed whenever power, wind or sunlight drives the converter."""
    power_curve: Curve | None = None
    """The turbine's power curve, by name or by points, scaled to the rated power. It goes with wind, and only with
    it."""

    driver_optional: ClassVar[bool] = False

    @property
    def driver(self) -> str | None:
        return next((name for name in DRIVERS if getattr(self, name) is not None), None)

    @model_validator(mode="after")
    def _has_one_driver(self) -> Self:
        given = [name for name in DRIVERS if getattr(self, name) is not None]
        if len(given) > 1 or not (given or self.driver_optional):
            raise AnalysisError(f"Give one of {', '.join(DRIVERS)}.", *given[1:2])
        if given and self.rated_power_kw is None:
            raise AnalysisError("The converter's rated power is needed.", "rated_power_kw")
        if given and (self.power_curve is None) == (given == ["wind_speed_m_s"]):
            raise AnalysisError("A power curve goes with 'wind_speed_m_s', and only with it.", "power_curve")
        return self

    @property
    def rated_w(self) -> float:
        return 1000 * (self.rated_power_kw or 1.0)

    def plausible_range(self, driver: str) -> tuple[float, float]:
        rated_kw = self.rated_w / 1000
        return {
            "power_kw": (-0.1 * rated_kw, 1.5 * rated_kw),
            "wind_speed_m_s": (0, 90),
            "irradiance_w_m2": (-50, 2000),
        }[driver]

    def plausible(self, driver: str, values: Floats) -> Bools:
        low, high = self.plausible_range(driver)
        return (values >= low) & (values <= high)

    def power_w(self, driver: str, values: Floats, ambient_c: Floats) -> Floats:
        """The power through the converter in W, from the driver's values.

        An irradiance G in W/m² gives the rated power times G / 1000 (1 - 0.004 (ambient_c + 0.03 G - 25)), up to the
        rating; the constants are typical of crystalline silicon. Wind goes through the power curve. Negative power
        counts as 0, as what a standstill draws from the grid does not pass the converter.
        """
        if driver == "irradiance_w_m2":
            derating = 1 - _PV_LOSS_PER_K * (ambient_c + _PV_WARMING * values - 25)
            return np.asarray(self.rated_w * (values / 1000 * derating).clip(0, 1))
        if self.power_curve is not None:
            return self.rated_w * np.interp(values, *shares(self.power_curve), left=0.0, right=0.0)
        return 1000 * np.maximum(values, 0.0)


def plausible_ambient(values: Floats) -> Bools:
    return (values >= AMBIENT_RANGE_C[0]) & (values <= AMBIENT_RANGE_C[1])
