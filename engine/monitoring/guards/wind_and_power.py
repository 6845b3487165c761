"""Whether the wind speed, its deviation and the power fit each other. Each alone may look sound in a wrong unit."""

from collections.abc import Sequence

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.monitoring.guards.unit_checks import Spread, UnitCheck, UnitTally, during


def _often(spread: Spread, low: float, high: float, share: float) -> bool:
    return spread.count(low, high) >= 30 and spread.share(low, high) > share


def _intensity(spread: Spread) -> str | None:
    if _often(spread, 0.35, np.inf, 0.15):
        return "{sigma} is often over 35 % of {wind}{during}, as if in another unit."
    return "{sigma} is mostly under 3 % of {wind}{during}." if _often(spread, -np.inf, 0.03, 0.7) else None


def _wind_at_low_power(spread: Spread) -> str | None:
    found = "{wind} is too high for {power}{during}, as if in km/h, knots or mph, or as if the power were not in kW."
    return found if _often(spread, 7.5, np.inf, 0.3) else None


_CHECKS = (UnitCheck((0.03, 0.35), _intensity), UnitCheck((7.5,), _wind_at_low_power))


def check_wind_and_power(
    tallies: Sequence[UnitTally], times_us: Ints, wind_m_s: Floats, sigma_m_s: Floats, power: Floats
) -> tuple[UnitTally, ...]:
    """The tallies after more rows. `power` is a share of the rating; curtailment rarely reaches its lowest 8 %."""
    series = (
        ((wind_m_s > 5) & (power > 0), sigma_m_s / np.maximum(wind_m_s, 5)),
        ((power > 0.02) & (power < 0.08), wind_m_s),
    )
    return tuple(
        tally.plus(check, times_us[rows], values[rows], np.zeros_like(times_us[rows]))
        for tally, check, (rows, values) in zip(tallies or [UnitTally()] * len(_CHECKS), _CHECKS, series, strict=True)
    )


def wind_and_power_misfits(
    tallies: Sequence[UnitTally], wind: str | None, sigma: str | None, power: str | None
) -> list[str]:
    """A sentence for each finding, with the names of these columns."""
    return [
        cause.format(wind=repr(wind), sigma=repr(sigma), power=repr(power), during=during(span))
        for tally, check in zip(tallies, _CHECKS, strict=False)
        for cause, span in tally.findings(check).items()
    ]
