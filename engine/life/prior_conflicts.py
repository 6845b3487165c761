"""Whether the data contradict a prior or a spread that was given as known.

A conflict needs data that the prior makes unlikely, and a prior that moves the answer. A vague prior makes any data
unlikely, but does no harm.
"""

import math

import numpy as np
from scipy import special

from engine.base.arrays import Floats

_TAIL = 0.0025
_SHIFT = 0.5
"""The least move of the estimate that matters, in its standard errors."""
_ADVICE = "The posterior is a compromise that fits neither; check the units, and whether the prior applies."


def rate_conflicts(prior_failures: float, prior_exposure: float, failures: float, exposure: float) -> str | None:
    """Test a count of failures against the negative binomial distribution that a gamma prior predicts."""
    if not (prior_failures > 0 and prior_exposure > 0 and exposure > 0):
        return None
    share = exposure / (exposure + prior_exposure)
    at_least = special.betainc(failures, prior_failures, share) if failures else 1.0
    at_most = special.betaincc(failures + 1, prior_failures, share)
    shift = abs((prior_failures + failures) * share - (failures + 0.5)) / math.sqrt(failures + 0.5)
    if min(at_least, at_most) >= _TAIL or shift < _SHIFT:
        return None
    expected = prior_failures * exposure / prior_exposure
    return f"The prior expects {expected:.3g} failures in this running time, and there were {failures:g}. {_ADVICE}"


def share_conflicts(prior_failures: float, prior_successes: float, failures: int, trials: int) -> str | None:
    """Test a count of failures against the beta-binomial distribution that a beta prior predicts."""
    if not (prior_failures > 0 and prior_successes > 0):
        return None
    shares = special.betaincinv(prior_failures, prior_successes, (np.arange(4000) + 0.5) / 4000)
    at_least = special.betainc(failures, trials - failures + 1, shares).mean() if failures else 1.0
    at_most = special.betaincc(failures + 1, trials - failures, shares).mean() if failures < trials else 1.0
    alone, weight = (failures + 0.5) / (trials + 1), prior_failures + prior_successes
    shift = abs((prior_failures + failures) / (weight + trials) - alone) / math.sqrt(alone * (1 - alone) / (trials + 2))
    if not min(at_least, at_most) < _TAIL or shift < _SHIFT:
        return None
    expected = trials * prior_failures / weight
    return f"The prior expects {expected:.3g} failures in these trials, and there were {failures}. {_ADVICE}"


def spread_conflicts(x: Floats, std: float, freedom: float | None) -> str | None:
    """Test a sample's variance against a believed `std`, of `freedom` degrees of freedom or else known."""
    if x.size < 2 or freedom == 0:
        return None
    own, spare = float(x.std(ddof=1)), x.size - 1
    if not own and x.size < 5:  # a few rounded values may well be equal
        return None
    ratio = min(own / std, 1e100) ** 2
    above = special.chdtrc(spare, spare * ratio) if freedom is None else special.fdtrc(spare, freedom, ratio)
    pooled = 1.0 if freedom is None else (freedom + spare * ratio) / (freedom + spare)
    if not min(above, 1 - above) < _TAIL or 0.8 * ratio < pooled < 1.25 * ratio:
        return None
    source = "'known_std' is" if freedom is None else "the prior's 'std' is"
    return f"The values scatter by {own:.3g}, but {source} {std:.3g}, so the intervals have the wrong width."


def mean_conflicts(x: Floats, mean: float, count: float, std: float, freedom: float | None) -> str | None:
    """Test a sample's mean against a prior `mean` of the weight `count`. `std` is known if `freedom` is None."""
    if not count:
        return None
    if freedom is not None:
        squares, freedom = freedom * std**2 + x.size * float(x.var()), freedom + x.size - 1
        if freedom < 1 or not squares:
            return None
        std = math.sqrt(squares / freedom)
    distance = min(abs(float(x.mean()) - mean) / std, 1e100)
    t = distance / math.sqrt(1 / count + 1 / x.size)
    moves = distance * count / (count + x.size) * math.sqrt(x.size) > _SHIFT
    widens = freedom is not None and t**2 > 0.25 * freedom
    if (special.ndtr(-t) if freedom is None else special.stdtr(freedom, -t)) >= _TAIL or not (moves or widens):
        return None
    return f"The values have the mean {x.mean():.4g}, and the prior {mean:.4g}. {_ADVICE}"


def outlier(x: Floats) -> int | None:
    """The index of a value that Grubbs's test finds too far from the others, if there is one."""
    if x.size < 4:
        return None
    worst = int(np.abs(x - x.mean()).argmax())
    others = np.delete(x, worst)
    if not (spread := float(others.std(ddof=1))) > 1e-12 * np.abs(others).max():  # rounded values may well be equal
        return None
    t = abs(x[worst] - others.mean()) / spread / math.sqrt(1 + 1 / others.size)
    return worst if x.size * special.stdtr(others.size - 1, -t) < _TAIL / 2 else None
