"""A converter's parts taken through its mission, device by device."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice
from engine.converter import fides, unit_slips, unused_inputs
from engine.converter.contradictions import HOTTEST_JUNCTION_C
from engine.converter.design_review import label_notices, review, suspect_units
from engine.converter.exposure import Phases, Wear
from engine.converter.mission import Mission, Profile
from engine.converter.parts import BaseRate, Bridge, CapacitorBank, Measured, Part, check_names
from engine.converter.thermal import HOTTEST_C, Heated, heat_bank, heat_bridge
from engine.fatigue.laws.capacitor import ElectrolyticCapacitor


class Design(Model):
    """A converter's parts, and the mission that they serve."""

    parts: Annotated[tuple[Part, ...], Field(min_length=1, max_length=100)]
    """The converter's parts, each with a name of its own."""
    mission: Mission | None = None
    """The mission profile. It is needed for bridges, capacitor banks and measured parts."""
    quality: fides.Quality = fides.Quality()
    """The FIDES Π factors of quality and use, for all parts."""

    @property
    def rows(self) -> int:
        measured = [part.temperature_c.size for part in self.parts if isinstance(part, Measured)]
        return next(iter([*(self.mission.sizes().values() if self.mission else ()), *measured]), 0)

    @model_validator(mode="after")
    def _mission_suits_parts(self) -> Self:
        check_names(self.parts)
        for name, size in self.mission.sizes().items() if self.mission else ():
            if size != self.rows or size < 2:
                raise AnalysisError(
                    f"It has {size} values; all series need the same number, two at least.", "mission", name
                )
        for index, part in enumerate(self.parts):
            driven = self.mission and (self.mission.driver or self.mission.generated)
            if (isinstance(part, Bridge) and not driven) or (isinstance(part, Measured) and not self.mission):
                raise AnalysisError(
                    f"{part.name!r} needs a mission: its times and, for a bridge, its power, wind or sun.", "mission"
                )
            if isinstance(part, Measured) and not 2 <= part.temperature_c.size == self.rows:
                raise AnalysisError(
                    f"The mission has {self.rows} rows, and two are the fewest.", "parts", index, "temperature_c"
                )
        return self


@dataclass
class Device:
    """One kind of device in a part, such as a bridge's IGBT, with its constant rates and its wear."""

    name: str
    part: Part
    per_part: int = 1
    rates_fit: dict[str, float] = field(default_factory=dict)
    """The constant failure rate of one device by stress, in FIT."""
    phases: list[fides.Phase] | None = None
    wear: Wear | None = None


def _heat_notices(part: Bridge | CapacitorBank | Measured, wear: Wear) -> list[Notice]:
    if isinstance(part, Bridge):
        limit = part.sheet.max_junction_c
    else:
        limit = part.life_model.rated_c if isinstance(part.life_model, ElectrolyticCapacitor) else HOTTEST_JUNCTION_C
    whose = "the usual" if isinstance(part, Measured) and part.life_model.counts_cycles else "its"
    message = f"It reaches {wear.hottest_c:.0f} °C, above {whose} limit of {limit:g} °C, where no life model holds."
    return [Notice(code="overheated", message=message)] if wear.hottest_c > limit else []


def _runaway(device: Device, notices: list[Notice]) -> AnalysisError:
    """The error for a device that the model cannot cool, with those of the `notices` that may explain it."""
    causes = [notice.message for notice in notices if notice.code in ("unit_suspect", "overstressed")][:3]
    message = f"{device.name!r} passes {HOTTEST_C:g} °C: it is far too small for its power, or not cooled."
    advice = causes or ["Check the units: kW, ohms, J and K/W."]
    return AnalysisError(" ".join([message, *advice]), "parts", code="overheated")


def _review(design: Design) -> list[Notice]:
    mission = design.mission
    notices = review(design.parts, mission.rated_w if mission else 0.0)
    if mission:
        notices += [*suspect_units(unit_slips.of_mission(mission)), *unused_inputs.of_mission(mission, design.parts)]
    if all(isinstance(part, BaseRate | Measured) for part in design.parts):
        notices += unused_inputs.unused(design, ["quality"], "no part has a rate by FIDES")
    return notices


def _driven(design: Design, mission: Mission, notices: list[Notice]) -> list[Device]:
    """The devices of the bridges and capacitor banks, with the wear and the FIDES rates that the mission gives."""
    bridges = [part for part in design.parts if isinstance(part, Bridge)]
    followed: dict[str, list[tuple[Device, Wear, Phases, fides.Semiconductor | fides.Capacitor]]] = {}
    heated_parts = [part for part in design.parts if isinstance(part, Bridge | CapacitorBank)]
    for part in heated_parts:
        if isinstance(part, Bridge):
            followed[part.name] = [
                (
                    Device(f"{part.name}.{name}", part, part.switches),
                    Wear(part.laws(diode=name == "diode")),
                    Phases(fides.JUNCTION_EV),
                    fides.Semiconductor(
                        chip="igbt" if name == "igbt" else "diode_above_3a", package=part.sheet.package
                    ),
                )
                for name in ("igbt", "diode")
            ]
        else:
            law = part.life_model
            model = fides.Capacitor.model_construct(
                type=part.type, voltage_v=law.voltage_v, rated_voltage_v=law.rated_voltage_v
            )
            followed[part.name] = [
                (Device(part.name, part), Wear([law]), Phases(model.base.activation_energy_ev), model)
            ]
    profile, memory = Profile(mission, design.rows), dict.fromkeys(followed, tuple[float, ...]())
    for piece in profile.pieces():
        assert piece.drive is not None
        for part in heated_parts:
            heated, memory[part.name] = (
                heat_bridge(part, piece.drive, memory[part.name])
                if isinstance(part, Bridge)
                else heat_bank(part, bridges, piece.drive, memory[part.name])
            )
            for (_, wear, phases, _), temperatures in zip(followed[part.name], heated, strict=True):
                wear.take(piece, temperatures)
                phases.take(piece, temperatures, piece.drive.power_w > 0)
    rows = [row for own in followed.values() for row in own]
    notices += profile.notices(rows[0][1].seconds)
    for device, wear, phases, fides_model in rows:
        wear.finish()
        if wear.hottest_c >= HOTTEST_C:
            raise _runaway(device, notices)
        assert isinstance(device.part, Bridge | CapacitorBank)
        notices += label_notices(device.name, _heat_notices(device.part, wear))
        device.wear, device.phases = wear, phases.finish(mission)
        device.rates_fit = fides_model.rates(device.phases, design.quality)
        if isinstance(fides_model, fides.Semiconductor):  # the review has checked a bank's voltage
            notices += fides_model.notices()
        notices += label_notices(device.name, fides.range_notices(device.phases))
    return [row[0] for row in rows]


def _measured(part: Measured, mission: Mission, notices: list[Notice]) -> Device:
    profile, wear = Profile(mission, part.temperature_c.size), Wear((part.life_model, *part.compare))
    for piece in profile.pieces(part.temperature_c):
        wear.take(piece, Heated(part.temperature_c[piece.rows][piece.known], np.empty(0)))
    notices += label_notices(part.name, profile.notices(wear.seconds) + _heat_notices(part, wear))
    wear.finish()
    return Device(part.name, part, rates_fit={"given": part.constant_rate_fit}, wear=wear)


def expose(design: Design) -> tuple[list[Device], list[Notice]]:
    """Take a design through its mission. Returns the devices in the order of their parts, and the warnings."""
    notices = _review(design)
    driven = design.mission and any(isinstance(part, Bridge) for part in design.parts)
    heated = _driven(design, design.mission, notices) if design.mission and driven else []
    devices = []
    for part in design.parts:
        if isinstance(part, Bridge | CapacitorBank):
            devices += [device for device in heated if device.part is part]
        elif isinstance(part, BaseRate):
            devices.append(
                Device(part.name, part, rates_fit={"given": part.base_rate_fit * math.prod(part.pi_factors.values())})
            )
        elif isinstance(part, Measured):
            devices += [_measured(part, design.mission, notices)] if design.mission else []
        else:
            devices.append(Device(part.name, part, rates_fit=part.rates(part.phases, design.quality)))
            notices += label_notices(part.name, part.notices() + fides.range_notices(part.phases))
    return devices, list(dict.fromkeys(notices))
