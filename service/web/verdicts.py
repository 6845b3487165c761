"""One verdict for a part or a turbine, with its reason in a sentence and its date."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from engine.monitoring.remaining_life import Condition, target_annual_pf
from engine.turbines.sister_turbines import HotSensor
from engine.turbines.turbine_reliability import DATA_FAULTS, Step, TurbineRecord, TurbineReliability, part_attention
from service.formats.number_format import chance
from service.web.wording import counted, day, first_sentence, prose, signal_label

Kind = Literal[Step, "silent", "unknown", "fine"]
_LOOKS: dict[Kind, tuple[str, str, str]] = {
    "replace": ("✕", "Replace", "bad"),
    "inspect": ("!", "Inspect", "bad"),
    "silent": ("○", "Not reporting", "warn"),
    "assess": ("◆", "Assess", "warn"),
    "check_data": ("?", "Check the data", "busy"),
    "fine": ("✓", "No action", "good"),
    "unknown": ("–", "No data", "unknown"),
}
"""The sign, the word and the tone of each kind, the most urgent first."""
_WEAK_GROUNDS = {"short_record": "a short record", "turbulence_assumed": "an assumed turbulence"}
_URGENCY = {kind: place for place, kind in enumerate(_LOOKS)}


class Verdict(NamedTuple):
    kind: Kind
    reason: str
    as_of: datetime | None
    """The time of the latest data that it rests on."""
    subassembly: str | None = None

    @property
    def sign(self) -> str:
        return _LOOKS[self.kind][0]

    @property
    def word(self) -> str:
        return _LOOKS[self.kind][1]

    @property
    def tone(self) -> str:
        return _LOOKS[self.kind][2]

    @property
    def urgency(self) -> int:
        return _URGENCY[self.kind]

    @property
    def calls_for_action(self) -> bool:
        return self.kind not in ("unknown", "fine")


def _against_target(now: Condition, target: float) -> str:
    assert now.annual_pf is not None
    weak = " and ".join(_WEAK_GROUNDS[notice.code] for notice in now.warnings if notice.code in _WEAK_GROUNDS)
    whose = f"Going by {weak}, its" if weak else "Its"
    risk = f"{whose} chance of wearing out within a year is {chance(now.annual_pf)}"
    if now.annual_pf > target:
        return f"{risk}, above its target of {chance(target)}."
    if now.target_date:
        return f"{risk}, and passes its target of {chance(target)} on {day(now.target_date)}."
    return f"{risk}, within its target of {chance(target)}."


def _of_wear(now: Condition, target: float | None, name: str | None = None) -> Iterator[Verdict]:
    said = {notice.message for notice in now.warnings}
    for step, reason in part_attention(now):
        if step == "inspect" and reason not in said and target is not None:
            reason = _against_target(now, target)
        yield Verdict(step, first_sentence(prose(reason)), now.last_time, name)


def _of_data(now: Condition) -> Iterator[Verdict]:
    for notice in now.warnings:
        if notice.code in DATA_FAULTS:
            yield Verdict("check_data", first_sentence(prose(notice.message)), now.last_time)


def of_part(now: Condition, target: float | None) -> Verdict:
    """Judges a part by its own wear and data. `target` is the highest acceptable chance of failure in a year."""
    if found := next(_of_wear(now, target), None) or next(_of_data(now), None):
        return found
    if now.annual_pf is None:
        return Verdict("unknown", "Too little of its history is stored to tell.", now.last_time)
    if target is not None:
        return Verdict("fine", _against_target(now, target), now.last_time)
    reason = f"Its chance of wearing out within a year is {chance(now.annual_pf)}, and no target is set for it."
    return Verdict("fine", reason, now.last_time)


def _of_heat(record: TurbineRecord, sensors: Sequence[HotSensor], as_of: datetime | None) -> Verdict:
    hottest = max(sensors, key=lambda sensor: sensor.excess_k)
    signal = next(signal for signal, column in record.found.signals.items() if column == hottest.column)
    reason = (
        f"Its {signal_label(signal).lower()} is {hottest.excess_k:.0f} K above that of "
        f"{counted(hottest.sisters, 'sister')}, and has been high since the week of {day(hottest.since)}."
    )
    return Verdict("inspect", reason, as_of, hottest.subassembly)


def _without_owners(message: str, record: TurbineRecord) -> str:
    """Drops the components' names from the start of a warning, as a fault of a column is the whole turbine's."""
    owners, _, rest = message.partition(": ")
    return rest if rest and set(owners.split(", ")) <= record.parts.keys() else message


def findings(record: TurbineRecord, turbine: TurbineReliability) -> list[Verdict]:
    """Gives the turbine's `attention` as verdicts, the most urgent first."""
    found = [
        _of_heat(record, [sensor for sensor in turbine.runs_hot if sensor.subassembly == name], turbine.last_time)
        for name in dict.fromkeys(sensor.subassembly for sensor in turbine.runs_hot)
    ]
    flagged = {item.subassembly for item in turbine.attention}
    for name, (part, now) in record.parts.items():
        found += _of_wear(now, target_annual_pf(part), name) if name in flagged else ()
    found += [
        Verdict("check_data", first_sentence(prose(_without_owners(item.reason, record))), turbine.last_time)
        for item in turbine.attention
        if item.action == "check_data"
    ]
    return sorted(dict.fromkeys(found), key=lambda verdict: verdict.urgency)


def of_subassembly(found: Sequence[Verdict], name: str, now: Condition, target: float | None) -> Verdict:
    """Judges a part by its turbine's `findings`, which know its sisters too; or else by itself."""
    return next((own for own in found if own.subassembly == name), None) or of_part(now, target)


def of_silence(last: datetime, farms_last: datetime) -> Verdict | None:
    """Judges a turbine whose data ends over a day before its farm's."""
    if (behind := farms_last - last) <= timedelta(days=1):
        return None
    return Verdict("silent", f"Its data ends on {day(last)}, {counted(behind.days, 'day')} before the farm's.", last)


def of_turbine(found: Sequence[Verdict], turbine: TurbineReliability) -> Verdict:
    if found:
        return found[0]
    if turbine.last_time is None:
        return Verdict("unknown", "No SCADA is stored from which its wear could be followed.", None)
    return Verdict("fine", "No part that is followed misses a target or nears its design load.", turbine.last_time)
