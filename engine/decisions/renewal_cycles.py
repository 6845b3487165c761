"""The discounted costs and lengths of renewal cycles, for a life that is given by its cumulative hazard in years.

`force` is the force of interest a year, ln(1 + r).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.monitoring.maintenance_advice import PartCosts
from engine.probability.survival import CumulativeHazard

_LUMP = 5
_CALENDAR_STEPS = 3000
_ZOOM = 30


def spans(force: float, times: Floats) -> Floats:
    """Return the discounted length of each span of time, the integral of exp(-force · t), in years."""
    return np.asarray(times * special.exprel(-force * times))


@dataclass(frozen=True)
class LifeTable:
    """A life distribution at 5000 ages, with the discounted figures of a cycle that ends at each or by failure."""

    times: Floats
    """The ages in years."""
    cumulative: Floats
    """The cumulative hazard at each age."""
    lives: Floats
    """The typical life in years of a part that fails between an age and the one before."""
    chances: Floats
    """The probability of failing between an age and the one before."""
    failing: Floats
    """The discounted probability that the cycle ends by failure."""
    surviving: Floats
    """The discounted probability that the part reaches the age."""
    running: Floats
    """The cycle's expected discounted length, in years."""

    def costs(self, costs: PartCosts) -> Floats:
        """Return the expected discounted cost of a cycle that ends at each age at the latest."""
        return costs.failure * self.failing + costs.replacement * self.surviving

    def lumped(self) -> tuple[Floats, Floats]:
        """Return fewer lives and their probabilities, which sum to 1, for a double integral."""
        chances = np.append(self.chances[:-1], math.exp(-self.cumulative[-2]))
        return self.lives[_LUMP // 2 :: _LUMP], chances.reshape(-1, _LUMP).sum(axis=1)


def life_table(hazard: CumulativeHazard, force: float) -> LifeTable:
    """Tabulate a life between the cumulative hazards 1e-10 and 25."""
    times = np.geomspace(1e-9, 1e15, 1000)
    for size in (1000, 5000):  # the second pass resolves a life that hardly scatters
        first, last = np.maximum.accumulate(hazard(times)).searchsorted([1e-10, 25]).clip(1, times.size - 1).tolist()
        times = np.geomspace(times[first - 1], times[last], size)
    cumulative = np.maximum.accumulate(hazard(times))
    working, lives = np.exp(-cumulative), np.sqrt(times * np.append(times[0], times[:-1]))
    chances = -np.diff(working, prepend=1.0)
    return LifeTable(
        times=times,
        cumulative=cumulative,
        lives=lives,
        chances=chances,
        failing=np.cumsum(chances * np.exp(-force * lives)),
        surviving=working * np.exp(-force * times),
        running=np.cumsum(chances * spans(force, lives)) + working * spans(force, times),
    )


def _calendar_grid(hazard: CumulativeHazard, end: float, costs: PartCosts, force: float) -> tuple[Floats, Floats]:
    """Solve the renewal equation by the trapezoid rule in the probability, for even intervals up to `end`."""
    times = np.linspace(0, end, _CALENDAR_STEPS + 1)
    failed = np.append(0.0, -np.expm1(-hazard(times[1:])))
    chances, count = np.diff(failed), np.zeros(times.size)
    weights = (chances + np.append(chances[1:], 0.0)) / 2
    for k in range(1, times.size):
        count[k] = (failed[k] + weights[: k - 1] @ count[k - 1 : 0 : -1]) / (1 - chances[0] / 2)
    failures = np.cumsum(np.diff(count) * np.exp(-force * (times[1:] - times[1] / 2)))
    cycle = costs.failure * failures + costs.replacement * np.exp(-force * times[1:])
    return times[1:], cycle / spans(force, times[1:])


def calendar_costs(hazard: CumulativeHazard, table: LifeTable, costs: PartCosts, force: float) -> tuple[Floats, Floats]:
    """Return intervals in years, and the annual costs of calendar (block) replacement at them."""
    end = float(table.times[table.cumulative[:-1].searchsorted(3.0)])
    intervals, rates = _calendar_grid(hazard, end, costs, force)
    for _ in range(3):  # a very cheap replacement is best within the first few steps, which are then refined
        if not costs.replacement or rates.argmin() >= _CALENDAR_STEPS // (2 * _ZOOM):
            break
        finer, fine_rates = _calendar_grid(hazard, end := end / _ZOOM, costs, force)
        beyond = intervals > end
        intervals, rates = np.append(finer, intervals[beyond]), np.append(fine_rates, rates[beyond])
    return intervals, rates


def monitor_sigma(error_cov: float) -> float:
    """Return the standard deviation of the logarithm of the damage that a monitor shows at failure."""
    return math.sqrt(math.log1p(error_cov**2))


def threshold_costs(error_cov: float, table: LifeTable, costs: PartCosts, force: float) -> tuple[Floats, Floats]:
    """Return damage thresholds, and the annual costs of condition-based replacement at them, without the monitor's.

    Damage grows in proportion to age, so at the threshold d, a part that would fail at a shown damage x leaves at d / x
    of its life.
    """
    z, sigma, (lives, chances) = np.linspace(-7, 4, 551), monitor_sigma(error_cov), table.lumped()
    shares = np.exp(-sigma * (z - z[0] + (z[1] - z[0]) / 2))[:, None] * lives
    ending, length = (np.exp(-force * shares) * chances).sum(axis=1), (spans(force, shares) * chances).sum(axis=1)
    missed, cells = special.ndtr(z), np.diff(special.ndtr(z), append=1.0)
    planned, running = (np.correlate(cells, column, "full")[z.size - 1 :] for column in (ending, length))
    cost = costs.failure * missed * (np.exp(-force * lives) @ chances) + costs.replacement * planned
    return np.exp(sigma * z), cost / (missed * (spans(force, lives) @ chances) + running)
