"""Whether the damage rate of the latest months is far from the whole life's, which the forecast uses."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.model import Model
from engine.monitoring.coverage import MONTH_US

_MONTHS = 24
_LEAST_US = 7 * 86_400 * 10**6


class LoadingChange(NamedTuple):
    """The damage rate since a time, over the whole life's."""

    since_us: int
    ratio: float


class MonthlyDamage(Model):
    """The damage and the monitored time of each of the last 24 months, the oldest first."""

    last_month: int = 0
    """The number of the latest month, counted from 1970."""
    damage: tuple[float, ...] = ()
    monitored_us: tuple[int, ...] = ()
    whole_monitored_us: int = 0

    def plus(self, times_us: Ints, stays_us: Ints, harms: list[tuple[Ints, Floats]]) -> "MonthlyDamage":
        """The tally after more samples, each standing for its stay. `harms` are times, and the damage at each."""
        last = int(times_us[-1] // MONTH_US)
        oldest = self.last_month - len(self.damage) + 1 if self.damage else int(times_us[0] // MONTH_US)
        first = max(oldest, last - _MONTHS + 1)
        damage, monitored = np.zeros(last - first + 1), np.zeros(last - first + 1, dtype=np.int64)
        kept = len(self.damage[first - oldest :])
        damage[:kept], monitored[:kept] = self.damage[first - oldest :], self.monitored_us[first - oldest :]
        for sums, (at_us, amounts) in ((monitored, (times_us, stays_us)), *((damage, harm) for harm in harms)):
            months = at_us // MONTH_US - first
            np.add.at(sums, months[months >= 0], amounts[months >= 0])
        return MonthlyDamage(
            last_month=last,
            damage=damage.tolist(),
            monitored_us=monitored.tolist(),
            whole_monitored_us=self.whole_monitored_us + int(stays_us.sum()),
        )

    def change(self, whole_damage: float, exponent: float) -> LoadingChange | None:
        """The longest run of latest months that stands out. Damage goes as the load to the power `exponent`.

        Seasons and single storms must not count. So every month of a short run must stand out, from the same months a
        year before too; and by more where those are unknown. The unit of all this is a quarter more load.
        """
        months = [month for month, time in enumerate(self.monitored_us) if time >= _LEAST_US]
        if len(months) < 3 or not whole_damage:
            return None
        whole, far = whole_damage / self.whole_monitored_us, max(2.5, 1.25 ** min(exponent, 30))
        rates = {month: self.damage[month] / self.monitored_us[month] / whole for month in months}
        for count in range(min(12, len(months) - 2), 0, -1):
            recent, earlier = months[-count:], months[:-count]
            time = sum(self.monitored_us[month] for month in recent)
            ratio = sum(self.damage[month] for month in recent) / time / whole
            if 1 / 2.5 < ratio < 2:
                continue
            before = max(self.whole_monitored_us - ratio * time, 0.0) / (self.whole_monitored_us - time)
            own = sorted(rates[month] for month in recent)
            season = [rates[month - 12] for month in recent if month - 12 in rates]
            if count >= 3 and 2 * len(season) > count:
                last_year = sum(season) / len(season)
                rose = own[count // 6] > far * max(before, last_year)
                fell = count >= 6 and own[-1] * far**1.5 < min(before, last_year)
            else:
                highest = max(before, *(rates[month] for month in earlier))
                rose, fell = own[0] > highest * far ** (2 if len(earlier) >= 5 else 3), False
            earlier_rates = [rates[month] for month in earlier[:-1]]  # the last may hold the change
            # A load this steady follows no weather.
            if len(earlier_rates) >= 2 and max(earlier_rates) < min(1 + 0.05 * len(earlier_rates), 1.5) * min(
                earlier_rates
            ):
                rose = rose or own[0] > far * max(earlier_rates)
                fell = fell or (count >= 3 and 0 < own[-1] * far < min(earlier_rates))
            if count == 12:  # the change may lie further back than the months that are kept
                rose, fell = rose or own[5] > 0.8 * far, fell or ratio * far**1.5 < 1
            if rose if ratio > 1 else fell:
                return LoadingChange((self.last_month - len(self.damage) + 1 + recent[0]) * MONTH_US, ratio)
        return None
