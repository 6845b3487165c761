"""A wind turbine's power against the wind speed: published curves by name, or any other."""

from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Tag, model_validator

from engine.base.arrays import Floats, Values
from engine.base.errors import AnalysisError
from engine.base.model import OBJECT_OR_PLAIN, Model

CurveName = Literal["dtu_10mw", "vestas_v90_3mw"]


class NamedCurve(NamedTuple):
    wind_speed_m_s: tuple[float, ...]
    power_kw: tuple[float, ...]
    hub_height_m: float | None


POWER_CURVES: dict[str, NamedCurve] = {
    # Bak et al. (2013), as tabulated in NREL's turbine-models archive. That table levels off at 10,640 kW, which
    # points to shaft power, so it is scaled by 0.94; the rated point at 11.4 m/s is added.
    "dtu_10mw": NamedCurve(
        (4, 5, 6, 7, 8, 9, 10, 11, 11.4, 25),
        (263.4, 751.2, 1440.7, 2355.7, 3506.9, 4993.1, 6849.3, 9116.4, 10_000, 10_000),
        119.0,
    ),
    # From the reference case in WOMBAT 0.13.5.
    "vestas_v90_3mw": NamedCurve(
        (3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 25),
        (0, 75, 187, 348, 574, 875, 1257, 1688, 2118, 2514, 2817, 2958, 2994, 2999, 3000, 3000),
        None,
    ),
}


class PowerCurve(Model):
    """A wind turbine's power curve, linear between its points and zero outside them."""

    wind_speed_m_s: Values
    """The wind speed of each point, in m/s: 2 to 10,000 rising values from 0 to 200."""
    power_kw: Values
    """The power at each wind speed, in kW."""

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        speeds, power = self.wind_speed_m_s, self.power_kw
        if not 2 <= speeds.size <= 10_000 or not all(0 <= low < high <= 200 for low, high in pairwise(speeds)):
            raise AnalysisError("Give 2 to 10,000 rising speeds, from 0 to 200.", "wind_speed_m_s")
        if power.size != speeds.size or not (power >= 0).all() or not power.max() > 1e-9:
            raise AnalysisError("Give a power for each speed: none negative, and not all zero.", "power_kw")
        return self


Curve = Annotated[Annotated[CurveName, Tag("plain")] | Annotated[PowerCurve, Tag("object")], OBJECT_OR_PLAIN]


def shares(curve: str | PowerCurve) -> tuple[Floats, Floats]:
    """Return a power curve's wind speeds in m/s, and its power at each as a share of the highest."""
    given = POWER_CURVES[curve] if isinstance(curve, str) else curve
    power = np.array(given.power_kw, dtype=np.float64)
    return np.array(given.wind_speed_m_s, dtype=np.float64), power / power.max()
