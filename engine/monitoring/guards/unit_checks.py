"""Whether a channel's values fit its quantity and the rating, month by month and as a whole."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints, to_datetime
from engine.base.jit import kernel
from engine.base.model import Model
from engine.monitoring.coverage import MONTH_US

_DAY_US = 86_400e6
_CURTAILED = (0.08, 0.16)


@dataclass(frozen=True)
class Spread:
    """A histogram of a channel's readings between the `edges`. Most repeats of a reading are not counted."""

    edges: tuple[float, ...]
    counts: tuple[int, ...]
    monitored_us: int

    def count(self, low: float = -np.inf, high: float = np.inf) -> int:
        """The number of readings in the bands that lie wholly between `low` and `high`."""
        first = 0 if low == -np.inf else bisect_left(self.edges, low) + 1
        return sum(self.counts[first : None if high == np.inf else bisect_right(self.edges, high)])

    def share(self, low: float = -np.inf, high: float = np.inf) -> float:
        return self.count(low, high) / max(sum(self.counts), 1)

    def days(self, low: float = -np.inf) -> float:
        return self.share(low) * self.monitored_us / _DAY_US


class UnitCheck(NamedTuple):
    """A test for a wrong unit: band edges, and `misfit`, which says what the values look like, or None if they fit."""

    edges: tuple[float, ...]
    misfit: Callable[[Spread], str | None]
    repeats_within: tuple[float, float] = (np.inf, np.inf)
    """The values at which a repeat of the reading before counts too."""


def _power(shares: Spread) -> str | None:
    # At a standstill a turbine draws a little power, so small values of both signs are sound.
    tiny = shares.count(5e-5, 0.0013)
    usual = tiny >= 30 and shares.share(5e-5, 0.0013) > 0.2 and shares.count(5e-5, 3e-4) > tiny / 20
    if (usual or (tiny >= 8 and not shares.count(0.0013))) and shares.count(high=-5e-5) < tiny / 3:
        return "are about a thousandth of the rating, as if in MW"
    if shares.count(1.25) >= 4 and shares.share(1.25) > 0.02:
        return "are far above the rating, as if in W, or as if the rating were too low"
    if shares.count(high=-0.1) >= 4 and shares.share(high=-0.1) > 0.2:
        return "are mostly negative, as if production had a minus sign"
    return None


def _wind_power(shares: Spread) -> str | None:
    # Under a curtailment the values crowd at its level. In a wrong unit they crowd only at a sixth of the rating.
    curtailed = shares.count(*_CURTAILED) > 0.25 * shares.count(0.0013) and shares.share(0.16, 0.18) < 0.002
    if not curtailed and shares.days(0.0013) >= 4 and shares.share(0.18) < 0.001:
        return "never pass a fifth of the rating, as if in kWh for each interval, or in per cent"
    return _power(shares)


def _turbine_power(shares: Spread) -> str | None:
    if (cause := _wind_power(shares)) is None and shares.days(0.0013) >= 60 and not shares.count(0.75, 1.25):
        return "never come near the rating, as if that were too high, or the turbine curtailed all along"
    return cause


def _temperature(celsius: Spread, usual_c: float, share: float) -> str | None:
    if celsius.share(220, 500) > 0.5 or (celsius.count(220, 500) >= 10 and celsius.share(220, 500) > 0.02):
        return f"are above 220 °C, as if in {'Fahrenheit' if celsius.share(usual_c, 220) > 0.2 else 'kelvin'}"
    if celsius.count(usual_c, 500) >= 30 and celsius.share(usual_c, 500) > share:
        return f"are often above {usual_c:g} °C, as if in Fahrenheit"
    if celsius.count(500) >= 4:
        return "are above 500 °C, as if scaled by ten, or from a broken sensor"
    return None


@kernel
def has_fahrenheit_steps(reading: float, finest_step: float, steps: float) -> bool:
    """Whether a temperature moves as one does that was logged in whole, half, tenths or hundredths of °C, and then
    converted to Fahrenheit: by 1.8 times that step, from 32."""
    for step in (1.8, 0.9, 0.18, 0.018):
        if steps >= 100 and abs(finest_step / step - 1) < 0.002 and abs(reading) < 500:
            return abs((reading - 32) / step - round((reading - 32) / step)) < 0.01
    return False


def _wind_speed(speeds: Spread) -> str | None:
    if speeds.count(25) >= 10 and speeds.share(25) > (0.1 if speeds.days() >= 7 else 0.6):
        return "are often above 25 m/s, as if in km/h"
    return None


def _irradiance(values: Spread) -> str | None:
    return "stay below 2 W/m², as if in kW/m²" if values.days(0.05) >= 1 and not values.count(2) else None


_POWER_EDGES = (-0.1, -5e-5, 5e-5, 3e-4, 0.0013, *_CURTAILED, 0.18, 0.75, 1.25)
ANY_POWER = UnitCheck(_POWER_EDGES, _power)
WIND_POWER = UnitCheck(_POWER_EDGES, _wind_power, _CURTAILED)
TURBINE_POWER = UnitCheck(_POWER_EDGES, _turbine_power, _CURTAILED)
PART_TEMPERATURE = UnitCheck((130, 220, 500), lambda celsius: _temperature(celsius, 130, 0.45))
AIR_TEMPERATURE = UnitCheck((52, 220, 500), lambda celsius: _temperature(celsius, 52, 0.15))
WIND_SPEED = UnitCheck((25,), _wind_speed)
IRRADIANCE = UnitCheck((0.05, 2), _irradiance)


def during(span_us: tuple[int, int] | None) -> str:
    """When a finding applies, as part of a sentence."""
    return f" between {to_datetime(span_us[0]):%F} and {to_datetime(span_us[1]):%F}" if span_us else ""


class UnitTally(Model):
    """The readings by band: of the latest month, and of all. Times are microseconds since 1970."""

    month: tuple[int, ...] = ()
    month_monitored_us: int = 0
    month_span_us: tuple[int, int] = (0, 0)
    whole: tuple[int, ...] = ()
    whole_monitored_us: int = 0
    misfits: dict[str, tuple[int, int]] = {}  # noqa: RUF012 (pydantic copies defaults)
    """The first and the last time of the earlier months that had a finding, for each finding."""

    def _with_month_judged(self, check: UnitCheck) -> dict[str, tuple[int, int]]:
        cause = check.misfit(Spread(check.edges, self.month, self.month_monitored_us)) if self.month else None
        if cause is None:
            return self.misfits
        return self.misfits | {cause: (self.misfits.get(cause, self.month_span_us)[0], self.month_span_us[1])}

    def plus(self, check: UnitCheck, times_us: Ints, values: Floats, stays_us: Ints) -> "UnitTally":
        tally, months, bands = self, times_us // MONTH_US, np.searchsorted(check.edges, values)
        cuts = [0, *(np.flatnonzero(months[1:] != months[:-1]) + 1).tolist(), months.size] if months.size else []
        for low, high in pairwise(cuts):
            counts, monitored = np.bincount(bands[low:high], minlength=len(check.edges) + 1), stays_us[low:high].sum()
            goes_on = bool(tally.month) and tally.month_span_us[0] // MONTH_US == months[low]
            tally = UnitTally(
                month=(counts + (tally.month if goes_on else 0)).tolist(),
                month_monitored_us=int(monitored) + goes_on * tally.month_monitored_us,
                month_span_us=(tally.month_span_us[0] if goes_on else int(times_us[low]), int(times_us[high - 1])),
                whole=(counts + (tally.whole or 0)).tolist(),
                whole_monitored_us=int(monitored) + tally.whole_monitored_us,
                misfits=tally.misfits if goes_on else tally._with_month_judged(check),
            )
        return tally

    def findings(self, check: UnitCheck) -> dict[str, tuple[int, int] | None]:
        """What the values look like, and when; None for the history as a whole."""
        if found := self._with_month_judged(check):
            return dict(found)
        cause = check.misfit(Spread(check.edges, self.whole, self.whole_monitored_us)) if self.whole else None
        return {cause: None} if cause else {}
