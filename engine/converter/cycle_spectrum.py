"""A mission's damage by the size and the temperature of its cycles, in little memory however long the mission is."""

import numpy as np

from engine.base.arrays import Floats
from engine.base.constants import KELVIN
from engine.fatigue.laws.base import Loading

_LOG_RANGE_STEP, _RANGES, _SMALLEST_LOG_RANGE = 0.025, 480, -6.0
_MEAN_STEP_K, _MEANS, _COLDEST_C = 10.0, 40, -80.0
_NEGLIGIBLE_SHARE = 1e-14


class CycleSpectrum:
    """The damage in cells that span 2.5 % of range and 10 K of mean temperature; for stays, 1 K.

    Each cell keeps its exact damage, and the cycle that is typical of that damage. That cycle serves only to say by
    what factor the cell's damage changes under other loads, so the cells' width leaves a second-order error.
    """

    def __init__(self, *, cycles: bool) -> None:
        self._cycles = cycles
        self._sums = np.zeros((3, _RANGES * _MEANS))  # the damage, and it times ln range and times the mean

    def add(self, loading: Loading, damage: Floats) -> None:
        log_range = np.log(loading.range)
        if self._cycles:
            row = ((log_range - _SMALLEST_LOG_RANGE) / _LOG_RANGE_STEP).clip(0, _RANGES - 1).astype(np.intp)
            cell = row * _MEANS + ((loading.mean - _COLDEST_C) / _MEAN_STEP_K).clip(0, _MEANS - 1).astype(np.intp)
        else:
            cell = (loading.mean + KELVIN).clip(0, _RANGES * _MEANS - 1).astype(np.intp)
        for sums, weights in zip(self._sums, (damage, damage * log_range, damage * loading.mean), strict=True):
            added = np.bincount(cell, weights)
            sums[: added.size] += added

    def cells(self) -> tuple[Loading, Floats]:
        """The typical cycle of each cell that has damage, and the cell's share of all damage.

        The heating time is given as 1 s. Every law has it as a factor of its own, which other loads leave unchanged.
        """
        total = self._sums[0].sum()
        damage, log_range, mean = self._sums[:, self._sums[0] > _NEGLIGIBLE_SHARE * total]
        ones = np.ones(damage.size)
        return Loading(np.exp(log_range / damage), mean / damage, ones, ones), damage / total
