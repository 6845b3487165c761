"""Slips of unit in a crack's parameters. The limits are assumptions, set to lie beyond those of metals."""

import math

from engine.base.model import Notice
from engine.fatigue.paris_law import Crack

_MOST_STRESS_MPA, _LEAST_CRITICAL_MM = 5000.0, 0.1
_TYPICAL_RANGE_MPA_ROOT_M = 20.0
_LEAST_GROWTH_M, _USUAL_GROWTH_M = 5e-9, (2e-8, 3e-6)
"""The growth in a cycle of the typical range of the stress intensity: less than any metal's, and that of most."""
_IN_METRES = {"threshold": (0.3, 30.0), "toughness": (5.0, 500.0)}
_ROOT_MM = math.sqrt(1000)


def unit_notices(crack: Crack, medians: dict[str, float]) -> list[Notice]:
    """Warn of figures that fit another unit, given each parameter with the variables at their medians."""
    slips, in_mm = [], crack.length_unit == "mm"
    if (stress := float(crack.stress_range_mpa.max()) * medians["stress_factor"]) > _MOST_STRESS_MPA:
        slips.append(f"A stress range of {stress:g} is hardly in MPa.")
    if medians["critical_size_mm"] < _LEAST_CRITICAL_MM:
        slips.append(f"A critical size of {medians['critical_size_mm']:g} is hardly in mm.")
    growth = medians["c"] * _TYPICAL_RANGE_MPA_ROOT_M ** medians["m"]
    if_in_mm = growth * _ROOT_MM ** medians["m"] / 1000
    other = ["c"] * (not in_mm and growth < _LEAST_GROWTH_M and _USUAL_GROWTH_M[0] < if_in_mm < _USUAL_GROWTH_M[1])
    for name, (least, most) in _IN_METRES.items():
        value = medians.get(name, 0.0)
        other += [name] * (least < value < least * _ROOT_MM if in_mm else most < value < most * _ROOT_MM)
    if other:
        slips.append(f"The value of {' and '.join(other)} suits a 'length_unit' of {'m' if in_mm else 'mm'}.")
    return [Notice(code="unit_suspect", message=" ".join(slips))] if slips else []
