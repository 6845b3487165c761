"""The units in which SCADA systems log, and how a column's name states one."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import Literal

from engine.base.arrays import Floats

Unit = Literal[
    "kW", "MW", "W", "kWh/10min", "degC", "K", "degF", "m/s", "km/h", "kn", "mph", "rpm", "rad/s", "W/m2", "kW/m2"
]  # fmt: skip
Conversions = dict[Unit, tuple[float, float]]
"""The factor and then the offset that convert each unit to the first of them."""

OF_POWER: Conversions = {"kW": (1, 0), "MW": (1000, 0), "W": (1e-3, 0), "kWh/10min": (6, 0)}
OF_TEMPERATURE: Conversions = {"degC": (1, 0), "K": (1, -273.15), "degF": (5 / 9, -160 / 9)}
OF_WIND_SPEED: Conversions = {"m/s": (1, 0), "km/h": (1 / 3.6, 0), "kn": (1852 / 3600, 0), "mph": (0.44704, 0)}
OF_ROTATION: Conversions = {"rpm": (1, 0), "rad/s": (9.549296585513721, 0)}
OF_IRRADIANCE: Conversions = {"W/m2": (1, 0), "kW/m2": (1000, 0)}

_SPELLINGS: dict[Unit, str] = {
    "kW/m2": r"kw[ _/]m\^?2",
    "W/m2": r"w[ _/]m\^?2",
    "kWh/10min": r"kwh[ _/]+(per[ _])?10[ _]?min",
    "kW": r"k ?w|kilowatts?",
    "MW": r"m ?w|megawatts?",
    "W": r"w|watts?",
    "degC": r"(° ?|deg(rees?)?[ _.]*)?(c|celsius)",
    "K": r"(° ?|deg(rees?)?[ _.]*)?(k|kelvin)",
    "degF": r"(° ?|deg(rees?)?[ _.]*)?(f|fahrenheit)",
    "km/h": r"km[ _/]?hr?|kmph|kph|km h-1",
    "m/s": r"m[ _/]?s|mps|m s-1",
    "kn": r"kn|kts?|knots?",
    "mph": r"mph|mi/h",
    "rpm": r"rpm|1/min|u/min|min-1|tr/min",
    "rad/s": r"rad[ _/]s",
}
_STATISTIC = r"(?:[\W_]*(?:avg|mean|average|std|stddev|sd)[\W_]*)?"
_STATED = {
    unit: re.compile(rf"[(\[] ?(?:{words}) ?[)\]]|(?:(?<=[\W_])|(?=°))(?:{words}){_STATISTIC}$", re.IGNORECASE)
    for unit, words in _SPELLINGS.items()
}
# A front bearing, and the active power of IEC 61400-25, whose unit is the sender's choice.
_NO_UNIT = re.compile(r"(bear|brg).*[ _]f$|w(tur|gen|cnv)[\W_]w(_[a-z]+)?$", re.IGNORECASE)
_GARBLED_DEGREE = re.compile(r"(?<=[(\[])[^\x00-\x7f]{1,3}(?=[CF][)\]])")  # read in the wrong code page
_GLUED = re.compile(r"(?<=[a-z]{3})(?=[Mk]W$)|(?<=[Tt]emp)(?=[CFK]$)")


@lru_cache(maxsize=8192)
def find_unit(name: str) -> tuple[Unit | None, str]:
    """The unit that a column's name states, in brackets or at its end, and the name without it."""
    name = _GLUED.sub(" ", _GARBLED_DEGREE.sub("°", unicodedata.normalize("NFKC", name.replace("º", "°"))))
    if not _NO_UNIT.search(name):
        for unit, pattern in _STATED.items():
            if found := pattern.search(name):
                statistic = re.search(r"(avg|mean|average|std|stddev|sd)[\W_]*$", found[0], re.IGNORECASE)
                return unit, f"{name[: found.start()]} {statistic[0] if statistic else ''}{name[found.end() :]}"
    return None, name


def conversion(conversions: Conversions, column: str, stated: Mapping[str, Unit]) -> tuple[float, float]:
    """The factor and the offset that `converted` applies."""
    unit = stated.get(column) or find_unit(column)[0]
    return conversions.get(unit, (1, 0)) if unit else (1, 0)


def converted(values: Floats, conversions: Conversions, column: str, stated: Mapping[str, Unit]) -> Floats:
    """A column's values in the first unit of `conversions`, from the unit that is `stated` or that its name states."""
    factor, offset = conversion(conversions, column, stated)
    return values if (factor, offset) == (1, 0) else values * factor + offset


def from_unit_row(values: Floats, conversions: Conversions, column: str, unit: str) -> Floats:
    """A column's values, converted from the unit written under its name. One in the name is left to `converted`."""
    if find_unit(column)[0] in conversions:
        return values
    return converted(values, conversions, f"({unit.strip('()[] ')})", {})
