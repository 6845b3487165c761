"""Whether enough units were under observation at each age for a nonparametric estimate to hold."""

import numpy as np

from engine.life.observations import RIGHT, LifeData

_FEW = 5
_LOST_HAZARD = 0.01
_HIDDEN_VARIANCE = 0.1
_NEXT_FAILURES = 5


def risk_set_doubts(data: LifeData, extinct_at: float) -> tuple[dict[str, str], float]:
    """Find the ages at which late entry leaves few units or none at risk.

    `extinct_at` is the age at which the estimate reaches 0, or infinity. The answer is the warnings by code, and the
    age beyond which the data do not determine the reliability.
    """
    if not (data.entry > 0).any():
        return {}, np.inf
    data, found, known_until = data.where(data.count > 0), {}, np.inf
    entry, leaves = np.fmax(data.entry, 0.0), np.fmax(data.time, data.upper)
    if (first := entry.min()) > 0:
        found["conditional_on_entry"] = (
            f"No unit was watched before {first:g}; the estimate is given survival until then."
        )
    ages, which = np.unique(np.append(entry, leaves), return_inverse=True)
    # These three describe each span from one of the ages to the next, with the failures at its end.
    at_risk, lengths = np.bincount(which, np.append(data.count, -data.count)).cumsum()[:-1], np.diff(ages)
    failures = np.bincount(which[entry.size :], data.count * (data.status != RIGHT), ages.size)[1:]
    if not lengths.size:
        return found, known_until

    # The hazard that a span may hide is judged by the rate of the next few failures, or else of all.
    seen, exposure = np.append(0.0, failures.cumsum()), np.append(0.0, np.cumsum(at_risk * lengths))
    until = np.minimum(seen.searchsorted(seen[:-1] + _NEXT_FAILURES), lengths.size)
    with np.errstate(all="ignore"):
        ahead = (seen[until] - seen[:-1]) / (exposure[until] - exposure[:-1])
        hazards = lengths * np.nan_to_num(np.where(ahead > 0, ahead, seen[-1] / exposure[-1]), posinf=0.0)
    empty = at_risk == 0
    lost = np.cumsum(empty * np.maximum(hazards / _LOST_HAZARD, lengths / (0.05 * (ages[-1] - first)))) > 1
    thin = ~empty & (at_risk < _FEW) & (at_risk < np.maximum.accumulate(at_risk[::-1])[::-1] / 4)
    hidden = thin * hazards / np.maximum(at_risk, 1)
    if outlived := float(data.count[(entry >= extinct_at) & (leaves > extinct_at)].sum()):
        known_until = float(np.nextafter(extinct_at, -np.inf))
        found["empty_risk_set"] = (
            f"The estimate falls to 0 at {extinct_at:g} only because the units then at risk all failed; "
            f"{outlived:g} that entered later grew older. Leave out the ages before their entry, or fit a distribution."
        )
    elif lost.any():
        span = int(lost.argmax())
        known_until = float(ages[span])
        found["empty_risk_set"] = (
            f"No unit was at risk from {ages[span]:g} to {ages[span + 1]:g}. The estimate assumes that none fails "
            "there, so it is too high afterwards. Fit a distribution to bridge the gap."
        )
    if (dragging := thin & (failures > 0)).any():
        found["few_at_risk"] = (
            f"At {ages[dragging.argmax() + 1]:g} few units had entered, so one failure drags the whole curve down."
        )
    elif hidden.sum() > _HIDDEN_VARIANCE:
        span = int(hidden.argmax())
        found["few_at_risk"] = (
            f"From {ages[span]:g} to {ages[span + 1]:g} only {at_risk[span]:g} units were at risk, too few to show the "
            "failures of those ages. The estimate may be too high afterwards, and its bounds are too narrow."
        )
    return found, known_until
