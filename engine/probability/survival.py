"""B-lives, mean time to failure and hazard rate of a life distribution that is given by its cumulative hazard."""

import math
from collections.abc import Callable

import numpy as np
from scipy import interpolate, special

from engine.base.arrays import Floats
from engine.base.model import Model

CumulativeHazard = Callable[[Floats], Floats]

_TIMES = np.geomspace(1e-9, 1e15, 1600)
_FIT_SHARES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.632)


class Weibull(Model):
    """A Weibull life distribution, F(t) = 1 - exp(-(t / scale)^shape), in the form of a random variable."""

    distribution: str = "weibull"
    """The family of the distribution: always `weibull`."""
    shape: float
    """The shape parameter (dimensionless); above 1, the hazard rate rises with age."""
    scale: float
    """The scale parameter, or characteristic life, by which 63.2 % have failed, in the analysis's unit of time."""


class Life(Model):
    """The B-lives and mean of a life distribution, in the analysis's unit of time; each is null beyond 1e15."""

    b1: float | None
    """The B1 life, by which 1 % have failed, in the analysis's unit of time."""
    b10: float | None
    """The B10 life, by which 10 % have failed, in the analysis's unit of time."""
    b50: float | None
    """The B50 or median life, by which half have failed, in the analysis's unit of time."""
    mttf: float | None
    """The mean time to failure (MTTF), in the analysis's unit of time; null if its integral has not settled by 1e15."""
    weibull: Weibull | None
    """The equivalent Weibull distribution: the line on Weibull paper from 1 to 63 % failed; null if there is none."""


def k_out_of_n(needed: int, count: int, hazard: CumulativeHazard) -> CumulativeHazard:
    """Return the cumulative hazard of a system of `count` like, independent parts, of which `needed` must work.

    With a part's reliability r = exp(-hazard), the system's is Σ C(count, j) r^j (1 - r)^(count - j) over j >= needed.
    """
    if needed == count:
        return lambda times: count * hazard(times)

    def combined(times: Floats) -> Floats:
        own = hazard(times)
        failed = special.betainc(count - needed + 1, needed, -np.expm1(-own))
        # Late in life the survivors are almost never more than needed, and their probability would underflow.
        late = needed * own - (
            special.gammaln(count + 1) - special.gammaln(needed + 1) - special.gammaln(count - needed + 1)
        )
        with np.errstate(divide="ignore"):
            working = -np.log(special.betainc(needed, count - needed + 1, np.exp(-own)))
            return np.where(
                failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), np.where(np.isfinite(working), working, late)
            )

    return combined


def monotone_curve(x: Floats, y: Floats) -> Callable[[Floats], Floats]:
    """Return a monotone interpolant that rises through the points, and is straight beyond them."""
    y = np.maximum.accumulate(y)
    with np.errstate(all="ignore"):
        curve, slopes = interpolate.PchipInterpolator(x, y), np.diff(y) / np.diff(x)

    def at(where: Floats) -> Floats:
        inside = where.clip(x[0], x[-1])
        return np.asarray(curve(inside) + (where - inside) * np.where(where < inside, slopes[0], slopes[-1]))

    return at


def rate(hazard: CumulativeHazard, times: Floats) -> Floats:
    """Compute the hazard rate at `times` above 0, per unit of time, by central differences of the cumulative hazard."""
    return np.maximum(hazard(times * (1 + 1e-5)) - hazard(times * (1 - 1e-5)), 0.0) / (2e-5 * times)


def life(hazard: CumulativeHazard) -> Life:
    """Compute the B-lives, the mean time to failure and the equivalent Weibull from a cumulative hazard H.

    The share p has failed when H(t) = -ln(1 - p), and MTTF = ∫ exp(-H(t)) dt. Times are in the unit of H's argument,
    and are resolved from 1e-9 to 1e15.
    """
    coarse = hazard(_TIMES)
    ending = int(coarse.searchsorted(40.0))
    start = max(int(coarse.searchsorted(1e-4)) - 1, 0)
    times = np.geomspace(
        _TIMES[min(start, _TIMES.size - 2)], _TIMES[min(max(ending, start + 1), _TIMES.size - 1)], 1200
    )
    log_hazard = np.log(np.maximum.accumulate(np.maximum(fine := hazard(times), 1e-300)))
    wanted = np.log(-np.log1p(-np.array(_FIT_SHARES)))
    lives = np.exp(np.interp(wanted, log_hazard, np.log(times), left=-np.inf, right=np.nan))
    known = {
        share: None if math.isnan(found) else found for share, found in zip(_FIT_SHARES, lives.tolist(), strict=True)
    }
    weibull = None
    if (usable := lives > 0).sum() > 1 and usable[-1] and np.ptp(lives[usable]) > 0:
        slope, intercept = np.polyfit(wanted[usable], np.log(lives[usable]), 1).tolist()
        weibull = Weibull(shape=1 / slope, scale=math.exp(intercept))
    before = np.append(0.0, _TIMES[: start + 1])
    mttf = np.trapezoid(np.exp(-np.append(coarse[0], coarse[: start + 1])), before) + np.trapezoid(
        np.exp(-fine) * times, np.log(times)
    )
    return Life(
        b1=known[0.01],
        b10=known[0.1],
        b50=known[0.5],
        mttf=float(mttf) if fine[-1] > 20 and math.exp(-fine[-1]) * times[-1] < 1e-5 * mttf else None,
        weibull=weibull,
    )
