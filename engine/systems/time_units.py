"""The units of a fault tree's parameters. Values are held in hours and per hour, with what is known of their unit."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import SECONDS_PER_YEAR

Unit = Literal["hours", "hours-1", "years", "years-1", "fit", "demands", "bool", "int", "float"]

_YEAR_H = SECONDS_PER_YEAR / 3600
_UNITS = {
    "hours": (1, 1.0),
    "hours-1": (-1, 1.0),
    "years": (1, _YEAR_H),
    "years-1": (-1, 1 / _YEAR_H),
    "fit": (-1, 1e-9),
}
"""For each unit of time or rate: the power of time in it, and its size in hours or per hour."""
_CONVERSIONS = {"years": (365.0, 8760.0), "years-1": (365.0, 8760.0), "fit": (1e9,)}


class Quantity(NamedTuple):
    """A value, or one for each draw, and what its stated units tell of it."""

    value: Floats
    power: float | None = None
    """The power of time in the stated units that went into it; None if none did."""
    converted: frozenset[str] = frozenset()
    """The units other than hours from which it was converted."""
    is_partial: bool = False
    """Whether a factor without a unit went into it, which may itself be a time or a rate."""
    by_hand: frozenset[float] = frozenset()
    """Those of such factors that look like the conversion of a unit, such as 8760."""

    @property
    def from_years(self) -> bool:
        """Whether it was converted from years, so that a number without a unit beside it may be meant in years."""
        return bool(self.converted - {"fit"})


def _converted(quantities: Sequence[Quantity]) -> frozenset[str]:
    return frozenset().union(*(each.converted for each in quantities))


def _converts(number: float, unit: str) -> bool:
    return number > 0 and any(math.isclose(max(number, 1 / number), size, rel_tol=3e-3) for size in _CONVERSIONS[unit])


def _by_hand(factors: Sequence[Quantity]) -> frozenset[float]:
    plain = [float(each.value) for each in factors if each.power is None and np.ndim(each.value) == 0]
    found = {number for number in plain if any(_converts(number, unit) for unit in _CONVERSIONS)}
    return frozenset(sorted(found.union(*(each.by_hand for each in factors)))[:10])


def stated_in(quantity: Quantity, unit: Unit) -> Quantity:
    """Give a quantity its stated unit. One that is made of quantities with units is in hours already."""
    if unit not in _UNITS:
        return quantity
    power, size = _UNITS[unit]
    converted = quantity.converted | ({unit} if size != 1 else set())
    if quantity.power is None or (quantity.power == 0 and not quantity.is_partial):
        return Quantity(quantity.value * size, power, converted)
    if quantity.power != power and (converted or not quantity.is_partial):
        raise AnalysisError(f"The unit {unit!r} does not follow from the units of what it is computed from.")
    stated = Quantity(quantity.value, power, converted, by_hand=quantity.by_hand)
    refuse_double_conversion([stated])
    return stated._replace(by_hand=frozenset()) if quantity.power != power else stated


def refuse_double_conversion(quantities: Sequence[Quantity]) -> None:
    """Refuse quantities of which one was converted by its unit, and one has a factor that seems to do the same."""
    for unit in sorted(_converted(quantities)):
        for number in sorted(number for each in quantities for number in each.by_hand):
            if _converts(number, unit):
                raise AnalysisError(
                    f"The factor {number:g} seems to convert to or from {unit!r}, but that unit is converted already. "
                    "Leave out the factor, or give it a unit."
                )


def product(value: Floats, factors: Sequence[Quantity], exponents: Sequence[float]) -> Quantity:
    """Give a value the unit of the product of `factors`, each raised to its exponent."""
    powers = [each.power * k for each, k in zip(factors, exponents, strict=True) if each.power is not None]
    if not powers:
        return Quantity(value)
    is_partial = any(each.is_partial or each.power is None for each in factors)
    found = Quantity(value, sum(powers), _converted(factors), is_partial, _by_hand(factors))
    refuse_double_conversion([found])
    return found


def is_ambiguous(quantities: Sequence[Quantity]) -> bool:
    """Tell whether a number other than 0, without a unit, stands where it might be in the unit of another."""
    converted = any(each.converted and each.power for each in quantities)
    return converted and any(each.power is None and np.any(each.value) for each in quantities)


def alike(value: Floats, terms: Sequence[Quantity]) -> Quantity:
    """Give a value the one unit of terms that are added, compared or chosen from."""
    stated = [each for each in terms if each.power is not None]
    if not stated:
        return Quantity(value)
    certain = {each.power for each in stated if each.converted or not each.is_partial}
    if len(certain) > 1 and (_converted(terms) or not any(each.is_partial for each in stated)):
        raise AnalysisError("Values in units of different kinds, such as a time and a rate, are added or compared.")
    power = certain.pop() if certain else stated[0].power
    return Quantity(value, power, _converted(terms), all(each.is_partial for each in stated), _by_hand(stated))
