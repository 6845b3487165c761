"""What a SCADA column's name says that it holds.

The names are those of ENGIE, Greenbyte, EDP, Vestas, Siemens, Enercon and IEC 61400-25, and plain words. A name must
match as a whole, so any word that is not listed here ("potential", "set point", "max") rules a column out.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from engine.monitoring import units
from engine.monitoring.units import find_unit


@dataclass(frozen=True)
class Role:
    """A signal that a column can serve as."""

    conversions: units.Conversions
    usual: tuple[float, float]
    """The range of its usual values in the signal's own unit; for power, as a share of the rating."""
    conceivable: tuple[float, float]
    """The range of its values in any of its units."""
    names: tuple[str, ...]
    """Patterns of the name's words run together, the surest first."""
    statistic: str = "mean"
    subassembly: str | None = None
    """The subassembly, if the signal is a part's temperature, of which a turbine may have several sensors."""


_WIND = r"(wind(speed|spd|sp|velocity|geschwindigkeit)?|ws|wspd|vitesse(du)?vent|velocidad(del)?viento)"
_WIND_NAMES = (
    rf"(amb|ambient|ac|active)?{_WIND}|(wmet)?horwdspd|(wnac)?wdspd|speedwind",
    rf"(nacelle|nac|hub(height)?|anemometer){_WIND}|{_WIND}(nacelle|hub(height)?)|vwind",
    rf"(amb|ambient|nacelle|nac|pr|se)?{_WIND}(sensor|anemometer)?([0-9]|[ab])?|(pri|sec)anemo",
)
_POWER = r"(power|pwr|pow|leistung|puissance|potencia)"
_SPEED = r"(speed|spd|rpm|speedrpm|drehzahl)"
_T = r"(temperature|temperatur|temperatura|temp|tmp|tm|t)"
_PLACE = r"(sensor|phase|ph|no|front|rear|n?de|(non)?driveend|hss?|ims|lss?|(high|low)speed|shaft|[0-9]|[abcuvwl])*"
_GEN, _GEAR, _BEARING = r"(generator|gen)", r"(gearbox|gear|gbx|gb|getriebe)", r"(bearings?|bear|brg|lager)"


def _temperature(subassembly: str, thing: str, codes: str, usual_c: float = 180) -> Role:
    thing = thing.replace(" ", _PLACE)
    names = rf"{_PLACE}({thing}){_PLACE}{_T}{_PLACE}|{_T}({thing}){_PLACE}|{codes}"
    return Role(units.OF_TEMPERATURE, (-40, usual_c), (-60, 500), (names,), subassembly=subassembly)


ROLES = {
    "wind_speed_m_s": Role(units.OF_WIND_SPEED, (0, 25), (0, 130), _WIND_NAMES),
    "wind_speed_std_m_s": Role(units.OF_WIND_SPEED, (0, 5), (0, 30), _WIND_NAMES, "std"),
    "power_kw": Role(
        units.OF_POWER,
        (-0.1, 1.2),
        (-1500, 1500),
        (
            rf"(lv|total)?(active|act|real|wirk)?{_POWER}(active|activa|output)?|p|patv|pact|wturw"
            rf"|(grd|grid)(prod|production|produced)?(active)?{_POWER}",
            rf"(output|electrical|electric|net|generated|produced){_POWER}",
            rf"{_GEN}(active)?{_POWER}",
        ),
    ),
    "rotor_speed_rpm": Role(
        units.OF_ROTATION,
        (-1, 60),
        (-3, 3000),
        (
            rf"(rotor|rtr|rot|wrotrot)(rotation(al)?)?{_SPEED}|rs|{_SPEED}rotor|vitesse(du)?rotor|velocidad(del)?rotor",
            rf"(mains|mainshaft|lowspeedshaft|lss|hub){_SPEED}|rotation{_SPEED}?",
        ),
    ),
    "generator_speed_rpm": Role(
        units.OF_ROTATION, (-1, 2500), (-3, 5000), (rf"{_GEN}(rotation(al)?)?{_SPEED}|ds|{_SPEED}{_GEN}|wgenspd",)
    ),
    "ambient_c": Role(
        units.OF_TEMPERATURE,
        (-45, 50),
        (-60, 340),
        (
            rf"(ambient|ambie|amb|outdoor|outside|external|ext|environment(al)?|(wmet)?env|aussen)(air)?{_T}|ambient"
            rf"|{_T}(ambient|ambiente|amb|outdoor|outside|exterior|exterieure|ext)|ot|etmp",
            rf"nacelle(ambient|outside|outdoor|external){_T}|air{_T}|{_T}air",
        ),
    ),
    "generator_winding_c": _temperature(
        "generator",
        rf"{_GEN}? (stator|winding|windings|wicklung)(winding)?|{_GEN} (phase)?",
        r"dst|gen[0-9][uvw][0-9]tm|stator",
    ),
    "generator_bearing_c": _temperature("generator", rf"{_GEN} {_BEARING}", r"db[0-9]t|genbe[gr]tm", 120),
    "gearbox_bearing_c": _temperature(
        "gearbox", rf"{_GEAR} {_BEARING}|(hss|ims){_BEARING}", r"gb[0-9]t|(hs|ims)(gen|rot)tmp?", 120
    ),
    "gearbox_oil_c": _temperature(
        "gearbox", rf"{_GEAR} (oil|ol)(sump|inlet|tank)?|{_GEAR}(inlet|sump)?|oil(sump)?", r"gost|git|geoiltmp", 100
    ),
    "main_bearing_c": _temperature("main_bearing", rf"(main|rotor|rtr|haupt) {_BEARING}", r"rbt|mainbtmp", 100),
    "drivetrain_bearing_c": _temperature("drivetrain", _BEARING, "(?!)", 120),
    "converter_c": _temperature(
        "converter", r"(grd|grid)?(rtr|rotor)?(converter|inverter|inv|igbt)(coolant|water)?", "(?!)"
    ),
    "transformer_c": _temperature("transformer", r"(hv)?(transformer|trafo)(winding|oil)?", "(?!)"),
}

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+")
_TEN_MINUTES = re.compile(r"(?<![0-9])10[ _-]?(min(utes?)?|m)(?![a-z])", re.IGNORECASE)
_MEAN = re.compile(r"\b(avg|mean|average|averaged|ave|ava|av|mittel|mittelwert|moy|moyenne|media)\b")
_STD = re.compile(
    r"\b(standard deviation|deviation|std dev|st dev|stddev|stdev|stdv|std|sd|sigma|standardabweichung)\b"
)
_FILLERS = re.compile(r"\b(wtc|wec|wtg|wt|turbine|scada|value|measured|actual|of|at|in|the)\b")
_LONGEST = 80


class Reading(NamedTuple):
    """A role that a name fits."""

    role: str
    rank: int
    """The rank of the pattern that matched; 0 is the surest."""
    sensor: str
    """The name without its statistic, which a mean and its standard deviation share."""


def _words(name: str) -> tuple[str, str]:
    """The statistic that a name states, and its other words run together."""
    plain = unicodedata.normalize(
        "NFKD", name.replace("ß", "ss").replace("σ", " sigma ").replace("%", " percent ").replace("(°)", " deg ")
    )
    words = " ".join(_WORD.findall(_TEN_MINUTES.sub(" ", plain.encode("ascii", "ignore").decode()))).lower()
    rest, deviations = _STD.subn("", words)
    return "std" if deviations else "mean", _FILLERS.sub("", _MEAN.sub("", rest)).replace(" ", "")


@lru_cache(maxsize=8192)
def read_name(column: str) -> Reading | None:
    """The signal that a column's name stands for, if any."""
    unit, bare = find_unit(column)
    for name, role in ROLES.items():
        stated = unit in role.conversions
        statistic, words = _words(bare if stated else column)
        if statistic != role.statistic or len(words) > _LONGEST:
            continue
        # A unit says what is measured: "Rotor (rpm)" is a speed, and "Stator (°C)" a temperature.
        implied = {"rpm": "speed", "degC": "temp"}.get(next(iter(role.conversions)), "") if stated else ""
        for rank, pattern in enumerate(role.names):
            if re.fullmatch(pattern, words) or re.fullmatch(pattern, words + implied):
                return Reading(name, rank, words)
    return None
