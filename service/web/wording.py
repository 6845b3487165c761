"""The API's names and messages, in an operator's words."""

import re
from datetime import datetime

from engine.turbines.column_names import ROLES
from engine.turbines.signals import role_of
from service.formats.number_format import chance, figure
from service.plots.chart import words

_SENTENCE_END = re.compile(r"(?<=[\w)'%])\. (?=[A-Z])")
_PF = re.compile(r"\b(annual )?pf (is|could be|=) (\d+(?:\.\d+)?(?:e-\d+)?)")
_ROLE = re.compile(rf"(?<![\w'\"])({'|'.join(ROLES)})(?![\w'\"])")
_FOR_PAGES = {
    "give the farm's 'site'": "give the site in the farm's settings",
    "give 'in_service_since'": "give its date in the farm's settings",
    "name it in 'signals'": "name it among the type's signals",
    "Name one in 'signals'": "Name one among the type's signals",
    "in 'units'": "among the type's signals",
    "Give its 'units'": "Give its unit among the type's signals",
    "the type's 'status_rules'": "the type's status rules",
    "a 'turbine_prefix' with PUT /v1/farms/{farm}": "a prefix for its turbines' names",
    " Create it with PUT /v1/farms/{farm}.": "",
    "Push a later export": "Add a later export",
    "Push one to the farm's status-log, or start later": "Add one to the farm",
    "push an export to its history": "add an export",
}
_SIGNALS = {
    "wind_speed_m_s": "wind speed",
    "wind_speed_std_m_s": "turbulence (deviation of wind speed)",
    "power_kw": "power",
    "rotor_speed_rpm": "rotor speed",
    "generator_speed_rpm": "generator speed",
    "ambient_c": "outdoor temperature",
}


def prose(message: str) -> str:
    """Rewords a message of the API for someone who has only the pages."""
    for old, new in _FOR_PAGES.items():
        message = message.replace(old, new)
    message = _ROLE.sub(lambda role: signal_label(role[0]).lower(), message)
    return _PF.sub(lambda pf: f"chance of failure{' in a year' * bool(pf[1])} {pf[2]} {chance(float(pf[3]))}", message)


def first_sentence(message: str) -> str:
    return _SENTENCE_END.split(message, 1)[0].removesuffix(".") + "."


def label(name: str) -> str:
    """Writes a name such as `main_bearing` as a heading. Capitals that a user gave stay."""
    return words(name[:1].upper() + name[1:])


def signal_label(signal: str) -> str:
    role = role_of(signal)
    number = f" {signal.split('_')[-2]}" * (role != signal)
    return label(_SIGNALS.get(role) or f"{role.removesuffix('_c')} temperature") + number


def unit_label(unit: str) -> str:
    return unit.replace("deg", "°")


def day(moment: datetime) -> str:
    return f"{moment.day} {moment:%b %Y}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def rounded(amount: float) -> str:
    """Writes a forecast amount in three digits."""
    return figure(float(f"{amount:.3g}"))


def availability(share: float | None) -> str:
    """Writes an availability to a tenth of a per cent, without rounding any downtime away."""
    return "–" if share is None or share != share else "100" if share == 1 else f"{min(100 * share, 99.9):.1f}"


FILTERS = (prose, first_sentence, label, signal_label, unit_label, day, counted, rounded, availability)
