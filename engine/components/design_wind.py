"""The wind that a turbine is designed for: the classes of IEC 61400-1, as open-source programs quote them."""

import math
import re
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, Tag

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import OBJECT_OR_PLAIN, Model, Number

_CLASS = r"^I{1,3}(A\+?|B|C)$"
_MEAN_WIND_M_S = {"I": 10.0, "II": 8.5, "III": 7.5}
_TURBULENCE = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}
_SPEEDS = 2000


class DesignWind(Model):
    """The design wind of a maker's own class (IEC 61400-1 class S): Rayleigh wind with the normal turbulence model."""

    mean_wind_m_s: Annotated[Number, Field(ge=4, le=15)]
    """The annual mean wind speed at hub height, in m/s."""
    reference_turbulence: Annotated[Number, Field(ge=0.05, le=0.3)]
    """I_ref, the mean turbulence intensity at 15 m/s, as a fraction."""

    def sigma_m_s(self, wind_m_s: Floats) -> Floats:
        """The 90 % point of the wind speed's ten-minute standard deviation: I_ref (0.75 U + 5.6 m/s)."""
        return self.reference_turbulence * (0.75 * wind_m_s + 5.6)

    def mean_sigma_m_s(self, wind_m_s: Floats) -> Floats:
        """The mean of that deviation at a site of this class: I_ref (0.75 U + 3.8 m/s)."""
        return self.reference_turbulence * (0.75 * wind_m_s + 3.8)

    def operating_speeds(self, cut_in_m_s: float, cut_out_m_s: float) -> tuple[Floats, Floats]:
        """Wind speeds between cut-in and cut-out, and the share of all time that each stands for."""
        edges = np.linspace(cut_in_m_s, cut_out_m_s, _SPEEDS + 1)
        return (edges[1:] + edges[:-1]) / 2, -np.diff(np.exp(-math.pi / 4 * (edges / self.mean_wind_m_s) ** 2))


def _class_name(given: Any) -> str:
    """An IEC class in its standard spelling, from one such as "IEC 2a" or "II-A"."""
    name = re.sub(r"^(IEC)?(CLASS)?", "", re.sub(r"[\s_/-]", "", given.upper())) if isinstance(given, str) else ""
    name = re.sub(r"^[123]", lambda digit: "I" * int(digit[0]), name)
    if not re.fullmatch(_CLASS, name):
        raise AnalysisError(
            f"{given!r:.40} is not an IEC class. Give a wind class I, II or III with a turbulence category A+, A, B "
            'or C, such as IIA. For class S give {"mean_wind_m_s": 9, "reference_turbulence": 0.14}.'
        )
    return name


IecClass = Annotated[
    Annotated[str, Field(pattern=_CLASS), BeforeValidator(_class_name), Tag("plain")]
    | Annotated[DesignWind, Tag("object")],
    OBJECT_OR_PLAIN,
]


def design_wind(iec_class: str | DesignWind) -> DesignWind:
    """The mean wind and the turbulence of a class."""
    if isinstance(iec_class, DesignWind):
        return iec_class
    category = iec_class.lstrip("I")
    return DesignWind(
        mean_wind_m_s=_MEAN_WIND_M_S[iec_class.removesuffix(category)], reference_turbulence=_TURBULENCE[category]
    )
