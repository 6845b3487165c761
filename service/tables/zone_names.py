"""The ways in which a time zone is named: offsets, abbreviations, and the names of IANA and of Windows."""

import re
import zoneinfo
from dataclasses import dataclass
from datetime import datetime
from functools import cache

from tzlocal.windows_tz import win_tz

# Each abbreviation's offset in hours, and a zone whose civil time goes by it for a part of the year.
_ABBREVIATIONS: dict[str, tuple[float, str | None]] = {
    **dict.fromkeys(("z", "utc", "gmt", "ut", "zulu"), (0, None)),
    "wet": (0, "Europe/Lisbon"),
    "west": (1, "Europe/Lisbon"),
    "bst": (1, "Europe/London"),
    **dict.fromkeys(("cet", "mez"), (1, "Europe/Berlin")),
    **dict.fromkeys(("cest", "mesz"), (2, "Europe/Berlin")),
    "eet": (2, "Europe/Athens"),
    "eest": (3, "Europe/Athens"),
    "ast": (-4, "America/Halifax"),
    "adt": (-3, "America/Halifax"),
    "est": (-5, "America/New_York"),
    "edt": (-4, "America/New_York"),
    "cst": (-6, "America/Chicago"),
    "cdt": (-5, "America/Chicago"),
    "mst": (-7, "America/Denver"),
    "mdt": (-6, "America/Denver"),
    "pst": (-8, "America/Los_Angeles"),
    "pdt": (-7, "America/Los_Angeles"),
    "akst": (-9, "America/Anchorage"),
    "akdt": (-8, "America/Anchorage"),
    "acst": (9.5, "Australia/Adelaide"),
    "acdt": (10.5, "Australia/Adelaide"),
    "aest": (10, "Australia/Sydney"),
    "aedt": (11, "Australia/Sydney"),
    "nzst": (12, "Pacific/Auckland"),
    "nzdt": (13, "Pacific/Auckland"),
    **{name: (hours, None) for name, hours in (("hst", -10), ("brt", -3), ("sast", 2), ("msk", 3), ("trt", 3))},
    **{name: (hours, None) for name, hours in (("pkt", 5), ("ist", 5.5), ("jst", 9), ("kst", 9))},
    **dict.fromkeys(("awst", "hkt", "sgt"), (8, None)),
}
OFFSET_MINUTES = {name: round(60 * hours) for name, (hours, _) in _ABBREVIATIONS.items()}
SHARED_ABBREVIATIONS = {
    "cst": "North America's (-06:00), not China's",
    "ist": "India's (+05:30), not Ireland's or Israel's",
    "ast": "the Atlantic's (-04:00), not Arabia's",
}
"""How those abbreviations are read that stand for several zones."""
_ALL_YEAR = ("cet", "eet", "wet")  # also names of IANA zones, which keep summer time
_ALSO_WORDS = ("z", "ut", "wet", "west", "est", "ist", "ast")
_IN_WORDS = {
    r"central european summer|mitteleuropäische sommerzeit": "cest",
    r"central europe(an)? time|mitteleuropäische zeit": "cet",
    r"eastern european time": "eet",
    r"british summer": "bst",
    r"greenwich mean|universal time|time coordinated|weltzeit": "utc",
    r"western european time": "wet",
    r"japan (standard )?time|日本(標準)?時": "jst",
    r"beijing time|china time|北京时间": "hkt",
    r"indian (standard )?time": "ist",
    r"moscow time|московск": "msk",
    r"bras[ií]lia": "brt",
    r"eastern daylight": "edt",
    r"central daylight": "cdt",
    r"mountain daylight": "mdt",
    r"pacific daylight": "pdt",
}
_AMERICAN = {"eastern": "New_York", "central": "Chicago", "mountain": "Denver", "pacific": "Los_Angeles"}
_AMOUNT = r"(\d{1,5})(?:([:.,h])(\d\d?)(?::00)?)?(?![\d:])"
_FROM_UTC = re.compile(rf"(?:utc|gmt)[ _]*(?:([-+])|(plus|minus))[ _]*{_AMOUNT}", re.IGNORECASE)
_SIGNED = re.compile(r"(?<![\d:-])([-+])(\d\d)(:?)(\d\d)(?![\d:])")
_APART = re.compile(r"(\d\d?)(?:([:.,])(\d\d?))? ?(?:h|hrs?|hours?) (ahead|east|behind|west)(?: of)? (?:utc|gmt)")
_NOT_PLACES = ("center", "general", "universal", "north", "south", "east", "west")  # although some zones' names end so
_UNITS = {"min": 1.0, "sec": 1 / 60, "sek": 1 / 60, "hour": 60.0, "hr": 60.0}


@dataclass(frozen=True)
class Zone:
    """A zone as a file states it."""

    name: str
    """An IANA name, or an offset such as +01:00."""
    rival: str | None = None
    """What the same words may also mean: the zone with summer time if `name` is without, and the other way round."""
    doubt: str | None = None
    """Which of several zones an abbreviation was taken for."""


def offset_name(minutes: int) -> str:
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}" if minutes else "UTC"


def is_fixed(name: str) -> bool:
    return name == "UTC" or name[0] in "+-"


def standard_offset(name: str) -> str:
    """Gives the offset that a zone has outside summer time."""
    if is_fixed(name):
        return name
    offsets = (datetime(2024, month, 15, tzinfo=zoneinfo.ZoneInfo(name)).utcoffset() for month in (1, 7))
    return offset_name(min(round(offset.total_seconds() / 60) if offset else 0 for offset in offsets))


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones() if re.search(r"/|\dDT|\d[ECMP]DT", name)}


@cache
def _cities() -> dict[str, str]:
    return {key.rpartition("/")[2].replace("_", " "): name for key, name in sorted(_iana_names().items())}


def _offset(sign: str, whole: str, mark: str | None, part: str | None, unit: float | None = None) -> Zone | None:
    amount = int(whole)
    if mark in (":", "h") or part in ("30", "45"):
        minutes = 60.0 * amount + int(part or 0)
    elif unit is not None or (amount <= 14 and len(whole) <= 2):
        minutes = float(f"{whole}.{part or 0}") * (unit or 60)
    elif amount <= 840 and not amount % 15 and len(whole) < 4:
        minutes = amount
    elif len(whole) <= 4 and amount <= 1400:
        minutes = 60 * (amount // 100) + amount % 100
    else:
        minutes = amount / 60
    if minutes > 14 * 60 or abs(minutes - 15 * round(minutes / 15)) > 1e-6:
        return None
    return Zone(offset_name(round(-minutes if sign == "-" else minutes)))


def _by_name(text: str) -> Zone | None:
    for found in re.findall(r"[a-z]+(?:/[a-z_]+(?:[-+]\d+|(?:-[a-z]+)+)?)+|[ecmp]st\d[ecmp]dt", text):
        for key in (found, found.partition("/")[2], re.sub(r"^.*?_(?=[a-z]+/)", "", found)):
            if name := _iana_names().get(key):
                return Zone(name)
    return None


def _by_words(text: str) -> Zone | None:
    if windows := max((name for name in win_tz if " " in name and name.lower() in text), key=len, default=None):
        name = str(win_tz[windows])
        # "Central Standard Time" is Windows' name for the zone all year, but to others it is the winter's time.
        return Zone(name, standard_offset(name) if windows.split()[0].lower() in _AMERICAN else None)
    if key := next((key for words, key in _IN_WORDS.items() if re.search(words, text)), None):
        return Zone(_abbreviated(key).name, _abbreviated(key).rival)
    if found := re.search(rf"\b({'|'.join(_AMERICAN)})( prevailing)? time", text):
        return Zone(f"America/{_AMERICAN[found[1]]}")
    return None


def _by_city(text: str) -> Zone | None:
    places = (place.strip() for place in re.split(r"[,;:/()]", text) if place.strip() not in _NOT_PLACES)
    return next((Zone(_cities()[place]) for place in places if len(place) > 3 and place in _cities()), None)


def _abbreviated(key: str) -> Zone:
    fixed, civil = offset_name(OFFSET_MINUTES[key]), _ABBREVIATIONS[key][1]
    return Zone(civil, fixed) if civil and key in _ALL_YEAR else Zone(fixed, civil, SHARED_ABBREVIATIONS.get(key))


def _by_abbreviation(text: str, whole: bool) -> Zone | None:
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", re.sub(r"[A-Z]+-?\d{3}", "", text))  # MST-200 is a model
    keys = [
        word.lower()
        for word in words
        if word.lower() in _ABBREVIATIONS
        and (word.lower() not in _ALSO_WORDS or word.isupper() or (whole and len(words) == 1))
    ]
    zones = [_abbreviated(key) for key in dict.fromkeys(keys)]
    if len(zones) == 2 and (civil := _ABBREVIATIONS[keys[-1]][1]):
        both = {_ABBREVIATIONS[key][1] for key in keys}
        if both == {civil} or set(keys) == {"gmt", "bst"}:  # as in CET/CEST
            return Zone(civil)
    return zones[0] if len({zone.name for zone in zones}) == 1 else None


def zone_in(text: str, *, whole: bool = False, key: str = "") -> Zone | None:
    """Finds the zone that a text names.

    With `whole`, the text is known to state a zone, so a bare number or a city will do. Its `key` may give the unit.
    """
    text = text[:300].replace("−", "-").replace("–", "-").replace("±", "+").strip(" \"'")
    lower = text.lower()
    if whole and (found := re.fullmatch(rf"\(?([-+]?) ?{_AMOUNT} ?(h|hrs?|hours?|min\w*|s|sec\w*)?\)?", lower)):
        said = f"{key} {found[5] or ''}".lower()
        unit = next((size for word, size in _UNITS.items() if word in said), None)
        return _offset(found[1], found[2], found[3], found[4], unit)
    if ("/" in text or "dt" in lower) and (named := _by_name(lower)):
        return named
    if found := _APART.search(lower):
        return _offset("+-"[found[4] in ("behind", "west")], found[1], found[2], found[3])
    if found := _FROM_UTC.search(text):
        fixed = _offset(found[1] or "+-"[found[2].lower() == "minus"], found[3], found[4], found[5])
    elif found := _SIGNED.search(text):
        fixed = _offset(found[1], found[2], ":", found[4])
    elif found := re.match(r"\((utc|gmt)\) ", lower):
        fixed = Zone("UTC")
    else:
        named = _by_words(lower.replace("_", " ")) if " " in text or not text.isascii() else None
        if not named and re.search(r"(?<![a-z])(utc|gmt) ?[-+]?\d|[a-z]{3} ?[-+] ?\d+$", lower):
            return None  # an offset that is not understood must not pass for its base
        if whole and not named and re.search(r"\d ?(h|hrs?|hours?|std|stunden?)\b", lower):
            return None
        return named or _by_abbreviation(text, whole) or (_by_city(lower) if whole else None)
    if not (fixed and re.search("[a-z]{4}", rest := lower[found.end() :])):
        return fixed
    # Windows lists a zone by its winter offset, as in "(UTC+01:00) Amsterdam, Berlin", and loggers often keep to it.
    places = (place.name for place in (_by_words(rest), _by_city(rest)) if place and not is_fixed(place.name))
    return Zone(fixed.name, next((place for place in places if standard_offset(place) == fixed.name), None))
