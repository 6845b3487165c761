"""The warnings about parts whose figures contradict each other, or exceed their ratings.

They are warnings and not errors, as each can be meant, and as a stored component must go on opening.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.base.model import Notice
from engine.converter import fides, losses
from engine.converter.parts import Bridge, CapacitorBank, Measured, Part, PhasedCapacitor, PhasedSemiconductor
from engine.fatigue.laws.capacitor import ElectrolyticCapacitor
from engine.fatigue.laws.power_cycling import Cips2008

HOTTEST_JUNCTION_C = 175.0
"""The highest rating that is usual for a power semiconductor, in °C. It stands in where there is no data sheet."""

# These margins are assumptions, set to lie beyond sound designs.
_MOST_OF_BLOCKING = 0.85
_MOST_OF_REFERENCE_CURRENT = 2.0  # the repetitive peak current that data sheets usually allow
_SAME_VOLTAGE = 1.05
_MOST_IMBALANCE = 1.25


def _inconsistent(message: str) -> Notice:
    return Notice(code="parts_inconsistent", message=message)


def _overstressed(message: str) -> Notice:
    return Notice(code="overstressed", message=message)


def peak_current_a(bridge: Bridge, rated_w: float) -> float:
    """The peak current of one of the parallel bridges at rated power, in A."""
    return float(losses.operating_point(bridge, np.array([rated_w]), rated_w)[0][0]) / bridge.count


def _of_bridge(bridge: Bridge, rated_w: float) -> Iterator[Notice]:
    sheet, current_a = bridge.sheet, peak_current_a(bridge, rated_w)
    if bridge.dc_voltage_v > _MOST_OF_BLOCKING * sheet.blocking_voltage_v:
        yield _overstressed(
            f"A link of {bridge.dc_voltage_v:g} V leaves a module that blocks {sheet.blocking_voltage_v:g} V no margin "
            "for switching. Its failures by overvoltage and cosmic rays are not in the result."
        )
    needed = bridge.needed or bridge.count
    if (left_a := current_a * bridge.count / needed) > _MOST_OF_REFERENCE_CURRENT * sheet.reference_current_a:
        yield _overstressed(
            f"With {needed} of {bridge.count} bridges working, rated power takes a peak of {left_a:.4g} A from a "
            f"module of {sheet.reference_current_a:g} A. Check 'count', 'needed', and the units (kW, V, A)."
        )
    if sheet.reference_voltage_v > sheet.blocking_voltage_v:
        yield _inconsistent(
            f"The switching energies are given at {sheet.reference_voltage_v:g} V, but the module blocks only "
            f"{sheet.blocking_voltage_v:g} V."
        )
    for law in bridge.laws(diode=False):
        if isinstance(law, Cips2008) and _differ([law.blocking_voltage_v, sheet.blocking_voltage_v]):
            yield _inconsistent(
                f"The law 'cips2008' is for a chip of {law.blocking_voltage_v:g} V, but the module blocks "
                f"{sheet.blocking_voltage_v:g} V."
            )


def _differ(voltages_v: Sequence[float]) -> bool:
    return bool(voltages_v) and max(voltages_v) > _SAME_VOLTAGE * min(voltages_v)


def _of_bank(bank: CapacitorBank, bridges: Sequence[Bridge]) -> Iterator[Notice]:
    law, links_v = bank.life_model, [bridge.dc_voltage_v for bridge in bank.fed_by(bridges)]
    share_v = max(links_v) / bank.in_series
    found = f"A link of {max(links_v):g} V over {bank.in_series} in series puts {share_v:.4g} V on each capacitor"
    if _differ(links_v):
        yield _inconsistent(
            f"Its bridges have links of {min(links_v):g} and {max(links_v):g} V; name those of one link in 'bridges'."
        )
    if not share_v / _SAME_VOLTAGE <= law.voltage_v <= share_v * _MOST_IMBALANCE:
        yield _inconsistent(f"{found}, but the result is for the life model's 'voltage_v' of {law.voltage_v:g} V.")
    if max(share_v, law.voltage_v) > law.rated_voltage_v:
        given = found if share_v > law.voltage_v else f"Each capacitor has {law.voltage_v:g} V"
        yield _overstressed(f"{given}, above its rating of {law.rated_voltage_v:g} V.")
    if (bank.needed or bank.count) < bank.in_series:
        yield _inconsistent(f"{bank.needed} needed capacitors make no whole string of {bank.in_series}.")
    if isinstance(bank.type, str) and bank.type.startswith("ceramic"):
        yield _inconsistent(f"Its FIDES type is {bank.type!r}, but its life model is for electrolytic capacitors.")


def _of_phase(phase: fides.Phase, label: str, *, semiconductor: bool) -> Iterator[Notice]:
    if semiconductor and phase.on and phase.junction_c is not None:
        if phase.junction_c > HOTTEST_JUNCTION_C:
            message = f"In {label} the junction is at {phase.junction_c:g} °C; few are rated above 175 °C."
            yield Notice(code="overheated", message=message)
        if phase.junction_c < phase.board_c - 1:
            yield _inconsistent(
                f"In {label} the junction, at {phase.junction_c:g} °C, is colder than the board at {phase.board_c:g} "
                "°C. Give its temperature, not its rise."
            )
    if phase.cycles and phase.peak_c is not None and phase.peak_c < phase.board_c - 1:
        yield _inconsistent(
            f"In {label} the board's cycles peak at {phase.peak_c:g} °C, below its mean of {phase.board_c:g} °C."
        )
    # FIDES counts a longer cycle as 2 h, so only that much of it must fit.
    if phase.cycles * min(phase.cycle_hours, 2) > 1.1 * phase.hours:
        yield _inconsistent(
            f"In {label}, {phase.cycles:g} cycles of {phase.cycle_hours:g} h do not fit into {phase.hours:g} h."
        )


def of_part(part: Part, bridges: Sequence[Bridge], rated_w: float) -> Iterator[Notice]:
    """The contradictions within a part, and between it and the converter's `bridges` and rated power in W."""
    if isinstance(part, Bridge):
        yield from _of_bridge(part, rated_w)
    elif isinstance(part, CapacitorBank):
        yield from _of_bank(part, bridges)
    elif isinstance(part, Measured):
        law = part.life_model
        if isinstance(law, ElectrolyticCapacitor) and law.voltage_v > law.rated_voltage_v:
            yield _overstressed(f"It has {law.voltage_v:g} V, above its rating of {law.rated_voltage_v:g} V.")
    elif isinstance(part, PhasedSemiconductor | PhasedCapacitor):
        for index, phase in enumerate(part.phases):
            yield from _of_phase(phase, phase.label(index), semiconductor=isinstance(part, PhasedSemiconductor))


def between_bridges(bridges: Sequence[Bridge]) -> Iterator[Notice]:
    """The warning that the side that feeds the DC link and the side that drains it have no voltage in common."""
    feeding = [bridge for bridge in bridges if bridge.kind in ("generator_side", "boost")]
    draining = [bridge for bridge in bridges if bridge.kind in ("grid_side", "single_phase")]
    if feeding and draining and all(_differ([a.dc_voltage_v, b.dc_voltage_v]) for a in feeding for b in draining):
        yield _inconsistent(
            f"{feeding[0].name!r} feeds a link of {feeding[0].dc_voltage_v:g} V, but {draining[0].name!r} drains one "
            f"of {draining[0].dc_voltage_v:g} V."
        )
