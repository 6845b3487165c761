"""Numbers and spans of time, written for people."""

import math

LEAST_CHANCE = 1e-6
"""Below this, a part's probability of failure is only the far tail of an assumed distribution."""
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNITS = ((365.25 * 86400, "year"), (86400, "day"), (3600, "hour"), (60, "minute"))


def figure(value: float, digits: int = 3) -> str:
    """Writes a number for people. A share just below 1 keeps enough digits not to read as certain."""
    if 0.99 < value < 1:
        digits = max(digits, 1 - math.floor(math.log10(1 - value)))
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        text = f"{value:,.0f}"
    elif value == 0 or 1e-3 <= abs(value) < 1e9:
        text = f"{value:.{digits}g}"
    else:
        mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
        text = f"{float(mantissa):g}×10{str(int(exponent)).translate(_RAISED)}"
    return text.replace("-", "−")


def chance(probability: float) -> str:
    """Writes a part's probability of failure, without the digits that mean nothing."""
    if probability < LEAST_CHANCE:
        return "under 1 in a million"
    if probability < 0.01:
        return f"1 in {float(f'{1 / probability:.2g}'):,.0f}"
    return "over 99 %" if 0.99 < probability < 1 else f"{figure(100 * probability, 2)} %"


def power_of_ten(value: float) -> str:
    exponent = round(math.log10(value))
    return f"{value:,.10g}" if -1 <= exponent <= 3 else "10" + str(exponent).translate(_RAISED)


def span(seconds: float) -> str:
    size, unit = next(((size, unit) for size, unit in _UNITS if seconds >= size), (1, "second"))
    count = round(seconds / size, 1 if unit == "year" else None)
    return f"{count:g} {unit}{'' if count == 1 else 's'}"


def life(years: float | None) -> str:
    """Writes a life in years, up to 40: a life of centuries says only that wear is not what ends the part."""
    return "beyond 40 years" if years is None or years > 40 else f"{figure(years, 2)} years"
