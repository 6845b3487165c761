"""The warnings about fields that were given, but that the rest of the request leaves without effect.

A field counts as given if it differs from its default, as a stored component spells out all defaults.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.base.model import Model, Notice
from engine.converter.mission import Mission
from engine.converter.parts import Bridge, CapacitorBank, Measured, Part, PhasedCapacitor, PhasedSemiconductor
from engine.converter.supply import DRIVERS
from engine.fatigue.laws.base import Law
from engine.fatigue.laws.power_cycling import Skim63
from engine.fatigue.laws.solder import SolderCrack
from engine.fatigue.miner_limit_state import Uncertainty


def unused(model: Model, names: Sequence[str], reason: str) -> Iterator[Notice]:
    """The warning that those of the fields `names` that were given have no effect, for the `reason`."""
    fields = type(model).model_fields
    given = [
        repr(name)
        for name in names
        if name in fields and (isinstance(value := getattr(model, name), np.ndarray) or value != fields[name].default)
    ]
    if given:
        verb = "has" if len(given) == 1 else "have"
        yield Notice(code="unused_input", message=f"{', '.join(given)} {verb} no effect, as {reason}.")


def of_uncertainty(uncertainty: Uncertainty, law: Law) -> Iterator[Notice]:
    """The warning that a load factor was given for a law of ageing."""
    if not law.counts_cycles and uncertainty.load_factor != 1:
        yield from unused(uncertainty, ["load_factor"], "it scales the cycles' ranges, and this law counts no cycles")


def of_part(part: Part, bridges: Sequence[Bridge]) -> Iterator[Notice]:
    """The fields of a part that no analysis uses."""
    if isinstance(part, Bridge):
        if part.kind == "boost":
            yield from unused(part, ["frequency_hz", "power_factor"], "a boost stage has no AC side")
        if part.kind != "generator_side":
            yield from unused(part, ["min_speed_share"], "only a 'generator_side' bridge follows a speed")
    elif isinstance(part, CapacitorBank) and all(bridge.kind != "single_phase" for bridge in part.fed_by(bridges)):
        yield from unused(part, ["low_frequency_esr_ohm"], "only a 'single_phase' bridge has ripple at that frequency")
    elif isinstance(part, PhasedSemiconductor | PhasedCapacitor):
        for index, phase in enumerate(part.phases):
            if not phase.cycles:
                yield from unused(phase, ["range_k", "peak_c", "cycle_hours"], f"{phase.label(index)} has no 'cycles'")
            if isinstance(part, PhasedCapacitor):
                yield from unused(phase, ["junction_c"], "a capacitor's rate follows from 'board_c'")
    if isinstance(part, Bridge | Measured):
        for law in (part.life_model, *part.compare):
            if isinstance(law, Skim63) and isinstance(part, Bridge):
                yield from unused(law, ["diode"], "a bridge sets it for each of its devices")
            if isinstance(law, SolderCrack) and not law.strain_profile:
                yield from unused(law, ["segments"], "there is no 'strain_profile'")
    if isinstance(part, CapacitorBank | Measured):
        yield from of_uncertainty(part.uncertainty, part.life_model)


def by_constant_rate(part: Part) -> Iterator[Notice]:
    """The fields of a part that only `converter/reliability` uses."""
    if part.has_spares:
        yield from unused(part, ["needed"], "the rates of all devices are added; 'converter/reliability' uses it")
    reason = "the constant rate leaves out wear-out; 'converter/reliability' has both"
    if isinstance(part, CapacitorBank):
        yield from unused(part, ["uncertainty"], reason)
        yield from unused(part.life_model, ["n1_k", "n2"], reason)
    else:
        yield from unused(part, ["temperature_c", "life_model", "compare", "uncertainty"], reason)


def of_mission(mission: Mission, parts: Sequence[Part]) -> Iterator[Notice]:
    """The fields of a mission that none of the `parts` needs."""
    if not any(isinstance(part, Bridge) for part in parts):
        if not any(isinstance(part, Measured) for part in parts):
            yield Notice(code="unused_input", message="'mission' has no effect, as no part follows a mission.")
            return
        for_bridges = [*DRIVERS, "rated_power_kw", "power_curve", "ambient_c", "humidity_percent", "vibration_g_rms"]
        yield from unused(mission, [*for_bridges, "generated"], "a measured part takes only the mission's times")
    if mission.step_s is None:
        yield from unused(mission, ["start"], "it goes with 'step_s'")
    if generated := mission.generated:
        others = ["latitude_deg", "clearness"] if generated.source == "wind" else ["mean_wind_m_s"]
        yield from unused(generated, others, f"the source is {generated.source!r}")
