"""What a logbook of repairs says of whole subassemblies: that one was replaced, or has failed."""

import re
from typing import Literal

from engine.downtime.status_words import plain
from engine.downtime.stops import Repair

_WHOLE = {
    "tower": "tower",
    "blades": "(rotor )?blades|blade set|set of blades",
    "main_bearing": "(main|rotor)( shaft)? bearing",
    "gearbox": "gear ?box",
    "generator": "generator",
    "converter": "(frequency |power )?(converter|inverter)",
    "transformer": "transformer",
}
_DEEDS: dict[Literal["replacement", "failure"], str] = {
    "replacement": r"replace[dms]?(ent)?|exchanged?|swap(ped)?|changed?( out)?|renew(ed|al)|new",
    "failure": r"damaged?|fail(ed|ure)|broken|destroyed|seized|burnt( out)?|breakdown",
}
_FILLERS = r"\b(the|of|a|was|is|were|has|been|complete(ly)?|whole|entire|main(?! (shaft|bearing))|installed|unit|x)\b"


def event_of(repair: Repair) -> Literal["replacement", "failure"] | None:
    """Whether a row tells of the replacement or the failure of a whole subassembly, and not of a part of one.

    "Generator replaced" does, as does "Replacement" beside the component "Generator". "Generator bearings replaced"
    does not.
    """
    if (whole := _WHOLE.get(repair.cause.subassembly or "")) is None:
        return None
    clauses = [" ".join(re.sub(_FILLERS, " ", plain(clause)).split()) for clause in _clauses(repair.cause.message)]
    in_column = bool(re.fullmatch(whole, plain(repair.component)))
    for kind, deed in _DEEDS.items():
        pattern = rf"({whole}) ({deed})|({deed}) ({whole})" + rf"|{deed}" * (in_column and len(clauses) == 1)
        pattern += rf"|({whole}) ({_DEEDS['failure']}) (and )?({deed})"
        if any(re.fullmatch(pattern, clause) for clause in clauses):
            return kind
    return None


def _clauses(message: str) -> list[str]:
    return [
        part for part in re.split(r"[.;:()]| - |\b(?:after|due to|because|with|by)\b", message.lower()) if part.strip()
    ]
