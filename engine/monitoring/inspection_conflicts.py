"""Whether a part's inspections can all be true, whatever its life is; and which to believe if they cannot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.fatigue.miner_limit_state import NO_DAMAGE, NORMAL_NODES
from engine.monitoring.part_events import PartInspection

_FALSE_ALARMS = 1e-3
_LIKELY_LOADS = np.abs(NORMAL_NODES) < 5
_LOG_LIVES = np.append(0.0, np.geomspace(1e-3, 20, 47))
"""The values tried for -ln of the share of life that was used at the last inspection."""
_ZOOM = np.linspace(-1, 1, 11)


@dataclass(frozen=True)
class BestFit:
    """The life and the load factor that explain some inspections best, with no prior on the life."""

    deviance: float
    """The sum of `misfits` and of the load factor's squared normal score."""
    misfits: Floats
    """Each inspection's -2 ln(likelihood): for a measurement, its squared residual."""
    shares: Floats
    """The share of life that was then used at each inspection."""
    demand: Floats
    """The log of Miner's sum under that load factor: of the measured loading, and until each inspection."""
    log_capacity: float

    def is_plausible(self, inspections: Sequence[PartInspection]) -> bool:
        """A chi-square test. An inspection that found nothing counts only as far as it could have found something."""
        counts = [min(misfit, 1.0) if each.pod else 1.0 for each, misfit in zip(inspections, self.misfits, strict=True)]
        return bool(self.deviance <= special.chdtri(max(sum(counts) - 1, 1.0), _FALSE_ALARMS))


def best_fit(demand: Floats, inspections: Sequence[PartInspection]) -> BestFit:
    """Search the lives and load factors. `demand` is that of `Lives`."""
    varies = np.ptp(demand, axis=1).max() > 1e-9
    columns = np.flatnonzero(_LIKELY_LOADS)[::2] if varies else np.array([NORMAL_NODES.size // 2])
    demand, rows = demand[:, columns], np.arange(columns.size)
    before_last = np.where(demand[1:] > NO_DAMAGE, np.exp(demand[1:] - demand[-1]), 0.0)[:, :, None]
    lives = np.tile(_LOG_LIVES, (columns.size, 1))
    for _ in range(7):
        shares = before_last * np.exp(-lives)
        misfits = np.array([-2 * each.log_likelihood(used) for each, used in zip(inspections, shares, strict=True)])
        best = misfits.sum(axis=0).argmin(axis=1)
        centres, wider = lives[rows, best], lives[rows, np.minimum(best + 1, lives.shape[1] - 1)]
        reach = np.maximum(wider - centres, centres - lives[rows, np.maximum(best - 1, 0)])
        lives = np.maximum(centres[:, None] + reach[:, None] * _ZOOM, 0.0)
    deviances = misfits[:, rows, best].sum(axis=0) + NORMAL_NODES[columns] ** 2
    row = int(deviances.argmin())
    return BestFit(
        float(deviances[row]),
        misfits[:, row, best[row]],
        shares[:, row, best[row]],
        demand[:, row],
        float(demand[-1, row] + centres[row]),
    )


def safe_subset(demand: Floats, inspections: Sequence[PartInspection]) -> tuple[list[int], BestFit]:
    """The inspections that agree with each other, after leaving out those that show the part in too good a state."""
    kept = list(range(len(inspections)))
    while True:
        chosen = [inspections[index] for index in kept]
        fit = best_fit(demand[[0, *(index + 1 for index in kept)]], chosen)
        if len(kept) == 1 or fit.is_plausible(chosen):
            return kept, fit
        found = np.array([each.found_share for each in chosen])
        # A reading of damage where the model has none by then is the most alarming one.
        alarm = (found + 1e-9) / np.maximum(fit.shares, 1e-12)
        doubts = np.where(alarm < 1, fit.misfits, 0.0)
        if doubts.max() < 1:  # no finding is too good, but the part's survival until the last one is
            doubts[-1] = 1.0
        doubts[alarm.argmax()] = 0.0
        worst = doubts >= doubts.max() / (2 if len(kept) > 12 else 1) if doubts.any() else alarm == alarm.min()
        worst[alarm.argmax()] = False
        kept = [index for index, left_out in zip(kept, worst, strict=True) if not left_out]
