"""First passage of random processes through a limit state, by the out-crossing rate."""

import math

import numpy as np
from scipy import integrate, interpolate, special

from engine.base.arrays import Column, Floats
from engine.base.model import Model, Notice
from engine.base.sharding import stream
from engine.structural.design_point.local_search import REACH
from engine.structural.sampling import sampling_check
from engine.structural.sampling.form_check import Check
from engine.structural.time_variant_request import TimeVariantRequest, at, function

_FINER = 8
_SLOW = np.linspace(-9, 20, 2901)


class FirstPassage(Model):
    """The out-crossing rate and the bound on pf that follows from it, at each of the timeline's times."""

    out_crossing_rate: Column
    """The expected number of crossings from the safe set into failure, per unit of time."""
    pf_upper_bound: Column
    """An upper bound on the cumulative pf (0 to 1): pf at time 0, plus the expected number of out-crossings."""


def _check_crossing(request: TimeVariantRequest, time: float, lag: float, frequencies: Floats) -> Check:
    now, generator, kept = at(request, time), stream(request.seed, 2), np.exp(-0.5 * (frequencies[:, None] * lag) ** 2)
    before, after = function(now.state), function(at(request, time + lag).state)

    def crossed(u: Floats) -> Floats:
        later = kept * u + np.sqrt(1 - kept**2) * generator.standard_normal(u.shape)
        return np.asarray((before(u) > 0) & (after(later) <= 0), dtype=np.float64)

    return sampling_check.sample(request, crossed, now.betas[:, None] * now.normals)


def _density(z: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * z**2) / math.sqrt(2 * math.pi))


def _rate(times: Floats, betas: Floats, turning: Floats) -> Floats:
    """Compute the out-crossing rate per unit of time by PHI2, in the limit of a short step (Sudret 2008).

        rate = s φ(beta) Ψ(beta' / s),    Ψ(x) = φ(x) - x Φ(-x)

    s is `turning`, the speed of the unit normal. For a fixed threshold this is Rice's formula.
    """
    drift = np.gradient(betas, times, edge_order=2)
    ratio = drift / np.maximum(turning, 1e-100)
    return np.asarray(_density(betas) * np.maximum(turning * _density(ratio) - drift * special.ndtr(-ratio), 0.0))


def _passage(times: Floats, betas: Floats, fast: Floats, speeds: Floats, every: int) -> Floats:
    """Compute the cumulative hazard of first passage, -ln(1 - pf), at every `every`-th time.

    Crossings are a Poisson process only given the variables that do not fluctuate, so those are integrated over.
    """
    weights, crossings, lowest, last, found = (
        _density(_SLOW),
        np.zeros(_SLOW.size),
        np.full(_SLOW.size, np.inf),
        0.0,
        [],
    )
    for k, (beta, share) in enumerate(zip(betas.tolist(), np.maximum(fast, 0.02).tolist(), strict=True)):
        level = (beta - math.sqrt(max(1 - share**2, 0.0)) * _SLOW) / share
        rate = speeds[k] / share / (2 * math.pi) * np.exp(-0.5 * level**2 - special.log_ndtr(np.maximum(level, 0)))
        crossings, lowest, last = (
            crossings + (times[k] - times[max(k - 1, 0)]) * (rate + last) / 2,
            np.minimum(lowest, level),
            rate,
        )
        if k % every == 0:
            own = crossings - special.log_ndtr(lowest)
            failed, working = (
                float((weights * chance).sum() / weights.sum()) for chance in (-np.expm1(-own), np.exp(-own))
            )
            found.append(-math.log1p(-failed) if failed < 0.5 else -math.log(working) if working else math.inf)
    return np.array(found)


def first_passage(
    request: TimeVariantRequest, solved: Floats, betas: Floats, normals: Floats, every: int
) -> tuple[Floats, FirstPassage, Check | None, list[Notice]]:
    """Return the cumulative hazard, the out-crossing rates, their sampling check and its warnings.

    `betas` and `normals` are FORM's at the times `solved`, of which every `every`-th is on the timeline.
    """
    frequencies = np.array(
        [request.processes[name].frequency if name in request.processes else 0.0 for name in request.variables]
    )
    betas, moving = betas.clip(-REACH, REACH), np.square(np.gradient(normals, solved, axis=0)).sum(axis=1)
    columns = [
        betas,
        np.linalg.norm(normals * (frequencies > 0), axis=1),
        np.linalg.norm(normals * frequencies, axis=1),
        moving,
    ]
    times = np.linspace(0, solved[-1], _FINER * (solved.size - 1) + 1)
    betas, fast, speeds, moving = interpolate.PchipInterpolator(solved, np.array(columns), axis=1)(times)
    rates, every = _rate(times, betas, np.sqrt(speeds**2 + moving)), every * _FINER
    bound = np.minimum(special.ndtr(-betas[0]) + integrate.cumulative_trapezoid(rates, times, initial=0), 1.0)
    bound = np.maximum(bound, np.maximum.accumulate(special.ndtr(-betas)))[::every]
    with np.errstate(divide="ignore"):
        hazard = np.minimum(_passage(times, betas, fast, speeds, every), -np.log1p(-bound))
    check, notices, worst = None, [], int(rates.argmax())
    if request.verify and abs(betas[worst]) < REACH:
        lag = min(0.2 / (1 + abs(betas[worst]) / 3) / max(speeds[worst], 1e-100), float(times[1]))
        check = _check_crossing(request, float(times[worst]), lag, frequencies)
        notices = sampling_check.inaccuracy_notices(check, float(rates[worst]) * lag)
    return (
        np.maximum.accumulate(hazard),
        FirstPassage(out_crossing_rate=rates[::every], pf_upper_bound=bound),
        check,
        notices,
    )
