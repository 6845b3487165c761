"""The distribution of a part's life given its inspections, integrated over its capacity and its load factor.

At the growth g the measured loading has been repeated e^g times. With the log capacity C and the load factor u,

    the part fails at the growth W = C - ln D(u)
    inspection i saw the share of life s_i = D_i(u) / e^C

where D is Miner's sum of the measured loading, and D_i that until the inspection. Under a knee or an endurance limit,
D_i / D depends on u, so the two variables cannot be merged. One of them is therefore fixed in rows. Along a row the
other is a standard normal z, on a grid that follows the row's own posterior. All sums are in logarithms, so that both
tails keep their precision.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.fatigue.miner_limit_state import NO_DAMAGE, NORMAL_NODES
from engine.monitoring.part_events import PartInspection

_LIMIT = 38.0
_BODY = np.abs(NORMAL_NODES) < 6
_NEVER = 80.0
"""A part that outlasts this growth counts as never failing."""
_LOG_ZERO = -1e15
_NEGLIGIBLE = 28.0
"""A row whose log mass is this far below the largest one is left out."""
_MOST_ROWS = 200
_MOST_GUIDES = 6
_COARSE_Z = np.concatenate([NORMAL_NODES[:100:10], np.arange(-7.0, 7.5), NORMAL_NODES[:-101:-10]])
_NEAR_Z = np.arange(-8.0, 8.5)


@dataclass(frozen=True)
class Lives:
    """All that is uncertain about a part, as quantiles at `NORMAL_NODES`."""

    capacity: Floats
    """The log capacity."""
    demand: Floats
    """The log of Miner's sum at each load factor: a row for the measured loading, and then one for each inspection."""

    @property
    def load_matters(self) -> bool:
        return bool(np.ptp(self.demand, axis=1).max() > 1e-9)

    @property
    def _by_capacity(self) -> bool:
        """Whether rows fix the capacity. They must be close beside the spread along a row."""
        harmful = self.demand[0, _BODY & (self.demand[0] > NO_DAMAGE)]
        return bool(harmful.size and np.ptp(harmful) > 4 * np.ptp(self.capacity[_BODY]))

    def rows(self, places: Floats) -> "_Rows":
        """The rows at these places among the nodes, which need not be whole."""
        nodes, tilt = np.arange(NORMAL_NODES.size), 1e-10 * NORMAL_NODES  # the tilt makes every table invertible
        z = np.interp(places, nodes, NORMAL_NODES)
        log_weights = -0.5 * z**2 + np.log(np.interp(places, nodes, np.gradient(NORMAL_NODES)))
        if self._by_capacity:
            capacity = np.tile(np.interp(places, nodes, self.capacity), (len(self.demand), 1))
            return _Rows(z, log_weights, tilt - self.demand[:, ::-1], capacity)
        # Damage sets in at once at an endurance limit, and is not interpolated there.
        harmless = self.demand[:, places.astype(int)] <= NO_DAMAGE
        between = np.array([np.interp(places, nodes, each) for each in self.demand])
        demand = np.where(harmless, self.demand[:, np.rint(places).astype(int)], between)
        return _Rows(z, log_weights, np.tile(self.capacity + tilt, (len(self.demand), 1)), -demand)


@dataclass(frozen=True)
class _Rows:
    """Curves that rise with z along each row. Curve 0 is the growth at failure, and curve i is -ln s_i."""

    z: Floats
    log_weights: Floats
    tables: Floats
    offsets: Floats

    def at(self, curve: int, z: Floats) -> Floats:
        return np.asarray(np.interp(z, NORMAL_NODES, self.tables[curve]) + self.offsets[curve, :, None])

    def where(self, curve: int, values: Floats) -> Floats:
        return np.asarray(np.interp(values - self.offsets[curve, :, None], self.tables[curve], NORMAL_NODES))


class _Cells:
    """The posterior mass between the nodes `z` of each row. Parts that failed by the last inspection have none."""

    def __init__(self, rows: _Rows, inspections: Sequence[PartInspection], grids: list[Floats]) -> None:
        cut = rows.where(-1, np.zeros(1))
        nodes = np.hstack([cut, *(np.broadcast_to(grid, (cut.size, grid.shape[-1])) for grid in grids)])
        self.z = np.maximum(np.sort(nodes, axis=1), cut)
        self.log_likelihood = np.zeros(self.z.shape)
        for curve, inspection in enumerate(inspections, 1):
            self.log_likelihood += inspection.log_likelihood(np.exp(-np.maximum(rows.at(curve, self.z), 0.0)))
        self.log_likelihood[cut[:, 0] >= NORMAL_NODES[-1]] = _LOG_ZERO
        density = np.maximum(self.log_likelihood, _LOG_ZERO) - 0.5 * self.z**2
        fall = np.maximum(np.abs(np.diff(density)), 1e-12)  # the density is taken as exponential within a cell
        widths = np.diff(self.z) * -np.expm1(-fall) / fall
        higher = np.maximum(density[:, 1:], density[:, :-1])
        self.log_masses = np.where(widths > 0, higher + np.log(np.maximum(widths, 1e-300)), 2 * _LOG_ZERO)
        self.log_masses += rows.log_weights[:, None]
        self.of_rows = np.asarray(special.logsumexp(self.log_masses, axis=1))

    def scores(self) -> Floats:
        """Φ⁻¹ of each row's posterior distribution function at its nodes."""
        shares, none = self.log_masses - self.of_rows[:, None], np.full((len(self.z), 1), -np.inf)
        below = np.hstack([none, np.logaddexp.accumulate(shares, axis=1)])
        above = np.hstack([np.logaddexp.accumulate(shares[:, ::-1], axis=1)[:, ::-1], none])
        return _score(below, above)


def _score(log_below: Floats, log_above: Floats) -> Floats:
    lesser = special.ndtri_exp(np.minimum(np.minimum(log_below, log_above), -0.5))
    return np.maximum.accumulate(np.where(log_below < log_above, lesser, -lesser).clip(-1e4, 1e4), axis=-1)


def _each_row(at: Floats, x: Floats, y: Floats) -> Floats:
    return np.array([np.interp(at, *row) for row in zip(x, y, strict=True)])


def _guides(rows: _Rows, inspections: Sequence[PartInspection]) -> list[Floats]:
    """The nodes around the findings: those of the last few, which say most, and of the worst."""
    worst = max(range(len(inspections)), key=lambda index: inspections[index].found_share)
    chosen = {worst, *range(len(inspections))[-_MOST_GUIDES:]}
    near = [rows.where(index + 1, -inspections[index].log_shares_near(_NEAR_Z)) for index in sorted(chosen)]
    return [_COARSE_Z, rows.where(-1, np.geomspace(1e-6, 1, 13)), *near]


def _rows_with_mass(lives: Lives, inspections: Sequence[PartInspection]) -> _Rows:
    if not lives.load_matters:
        return lives.rows(np.array([NORMAL_NODES.size // 2], dtype=float))
    places = np.arange(0.0, NORMAL_NODES.size, 2)
    rows = lives.rows(places)
    masses = _Cells(rows, inspections, _guides(rows, inspections)).of_rows
    kept = places[masses >= masses.max() - _NEGLIGIBLE]
    low, high = max(kept[0] - 2, 0), min(kept[-1] + 2, NORMAL_NODES.size - 1)
    parts = max(int(_MOST_ROWS / (high - low) - 1) // 2, 0) * 2 + 1  # odd, so that no row lies midway between nodes
    return lives.rows(np.linspace(low, high, round((high - low) * parts) + 1))


class LifePosterior:
    """A part's life after Bayesian updating on its inspections, with the methods of a `FailureModel`.

    The prior is multiplied by each inspection's likelihood, and cut off at the last one, as the part still worked then.
    `now` is the present growth, beyond which the result must be most precise.
    """

    def __init__(self, lives: Lives, inspections: Sequence[PartInspection], now: float) -> None:
        rows = _rows_with_mass(lives, inspections)
        fineness = 1 if lives.load_matters else 8
        steps, levels = np.geomspace(1e-5, _NEVER, 40 * fineness), np.linspace(-9, 9, 90 * fineness)
        ahead = now + np.append(0.0, steps)
        cells = _Cells(rows, inspections, _guides(rows, inspections))
        grids = [_COARSE_Z, rows.where(-1, steps[::2]), rows.where(0, ahead)]
        for wanted in (levels[::3], levels):
            cells = _Cells(rows, inspections, [*grids, _each_row(wanted, cells.scores(), cells.z)])
        growths, weights = rows.at(0, cells.z), (cells.of_rows - special.logsumexp(cells.of_rows))[:, None]
        first = float((rows.at(0, cells.z[:, :1])).min())
        nodes = np.concatenate([[first], first + steps, ahead, _quantiles(growths, cells.log_masses, 2 * levels.size)])
        self._growth = np.unique(nodes.clip(first, max(now + _NEVER, first)))
        scores = _each_row(self._growth, growths, cells.scores())
        self._score = _score(*(special.logsumexp(weights + special.log_ndtr(s), axis=0) for s in (scores, -scores)))

        penalties = cells.z**2 + rows.z[:, None] ** 2 - 2 * cells.log_likelihood
        mode = np.unravel_index(penalties.argmin(), penalties.shape)
        self.deviance = float(penalties[mode])
        """The least sum of the squared normal scores of the factors and of -2 ln(likelihood)."""
        self.misfit = float(-2 * cells.log_likelihood[mode])
        """The part of `deviance` that the inspections make."""
        self.likeliest_growth = float(growths[mode])

    def beta(self, growth: Floats) -> Floats:
        beta = -np.interp(growth, self._growth, self._score)
        return np.where((beta > _LIMIT) | (growth <= self._growth[0] + 1e-8), np.inf, beta)

    def growth_at(self, beta: float, since: float) -> float | None:
        return None if -beta > self._score[-1] else max(float(np.interp(-beta, self._score, self._growth)), since)


def _quantiles(growths: Floats, log_masses: Floats, count: int) -> Floats:
    """The growths at evenly spaced normal scores of all rows together."""
    order = np.argsort(ends := growths[:, 1:].ravel())
    masses = np.exp(log_masses.ravel()[order] - log_masses.max())
    tails = special.ndtr(np.linspace(-9, 0, math.ceil(count / 2))) * masses.sum()
    lower, upper = masses.cumsum().searchsorted(tails), masses[::-1].cumsum().searchsorted(tails)
    return np.concatenate([ends[order[lower]], ends[order[::-1][upper]]])
