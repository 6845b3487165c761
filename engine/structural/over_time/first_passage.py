"""First passage of random processes through a limit state, by the out-crossing rate given the fixed variables.

A weak part crosses again and again, so crossings are a Poisson process only for one part. Each sampled part gets its
own thresholds from the true limit state, and its own probability of a crossing.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from engine.base.arrays import Bools, Column, Floats
from engine.base.model import Model, Notice
from engine.base.sharding import stream
from engine.probability.draws import normals
from engine.structural.over_time.clustering import mean_between
from engine.structural.over_time.history import History
from engine.structural.over_time.thresholds import OUT_OF_REACH, Thresholds, thresholds
from engine.structural.sampling.adaptive_mixture import distinct
from engine.structural.sampling.lines import COARSE_SCAN, FINE_SCAN
from engine.structural.sampling.sampling_check import UNCERTAIN_COV
from engine.structural.sampling.true_model import Effort, integrate
from engine.structural.time_variant_request import TimeVariantRequest

_MAX_WAYS, _MAX_AXES = 24, 4


class FirstPassage(Model):
    """The out-crossing rate and the bound on pf that follows from it, at each of the timeline's times."""

    out_crossing_rate: Column
    """The expected number of crossings from the safe set into failure, per unit of time."""
    pf_upper_bound: Column
    """An upper bound on the cumulative pf (0 to 1): pf at time 0, plus the expected number of out-crossings."""


def _density(z: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * z**2) / math.sqrt(2 * math.pi))


def _rate(level: Floats, speed: Floats, drift: Floats) -> Floats:
    """Return the rate at which a standard process of this `speed` crosses a moving level (Cramér and Leadbetter)."""
    ratio = drift / np.maximum(speed, 1e-100)
    with np.errstate(over="ignore"):
        return np.asarray(_density(level) * np.maximum(speed * _density(ratio) - drift * special.ndtr(-ratio), 0.0))


def frequencies_of(request: TimeVariantRequest) -> Floats:
    """Return each variable's angular frequency; 0 for one that is no process."""
    return np.array(
        [request.processes[name].frequency if name in request.processes else 0.0 for name in request.variables]
    )


def inaccuracy(reasons: list[str]) -> list[Notice]:
    """Return the warning that these reasons call for, if there are any."""
    message = f"{'. '.join(reasons)}, so the probability of first passage may be over 1.5 times off."
    return [Notice(code="form_inaccurate", message=message)] if reasons else []


def passage_rows(hazard: Floats, rates: Floats, bound: Floats) -> Floats:
    """Return, for each part, three blocks of rows.

    The first has the probability of first failing by the first mark, between each two, and not by the last. The
    others have a row for each mark: the out-crossing rate, and the expected number of failures that bounds pf.
    """
    intact = np.exp(-hazard)
    with np.errstate(invalid="ignore"):
        steps = np.nan_to_num(-np.expm1(-np.diff(hazard, axis=0))) * intact[:-1]
    return np.vstack([-np.expm1(-hazard[0]), steps, intact[-1], rates, bound])


def _angle_turned(history: History, fluctuating: Bools) -> float:
    """Return the angle in radians through which a lone direction of failure turns, in the processes' space."""
    ways = np.array([e.normals[0][fluctuating] for e in history.elements if e.betas.size == 1]).reshape(
        -1, fluctuating.sum()
    )
    ways /= np.maximum(np.linalg.norm(ways, axis=1, keepdims=True), 1e-100)
    return float(np.linalg.norm(np.diff(ways, axis=0), axis=1).sum())


class Crossings:
    """The crossings of each part, by processes of one time scale, as a measure with the rows of `passage_rows`."""

    def __init__(self, request: TimeVariantRequest, history: History, frequencies: Floats) -> None:
        self._request, self._history = request, history
        self.fluctuating = frequencies > 0
        self._frequencies = frequencies[self.fluctuating]
        axes = np.eye(frequencies.size)[self.fluctuating]
        known = np.vstack([element.normals for element in history.elements]) * self.fluctuating
        known = known[np.linalg.norm(known, axis=1) > 1e-6]
        ways = np.vstack([known / np.linalg.norm(known, axis=1, keepdims=True), axes[: int(not len(known))]])
        ways = ways[distinct(ways, 0.8, _MAX_WAYS)]
        self._doubts = ["The processes have too many ways to fail"] * (len(ways) == _MAX_WAYS)
        if len(axes) > 1 and _angle_turned(history, self.fluctuating) > max(
            3, 0.7 * frequencies.max() * history.times[-1]
        ):
            self._doubts.append("The direction of failure turns faster than the processes change")
        # A fast process may fail the part though its own design point is far, so each axis is tried too.
        ways = np.vstack([ways, axes[: _MAX_AXES * (len(axes) <= _MAX_AXES)]])
        ways = np.vstack([ways, -ways])
        self.ways = ways[sorted(distinct(ways, 0.6, 2 * (_MAX_WAYS + _MAX_AXES)))]
        self._scan: Sequence[float] = COARSE_SCAN
        self.factor = 1.0
        """The true rate of crossings over that of the tangent planes."""
        self.notices: list[Notice] = []

    def thresholds(self, k: int, parts: Floats) -> Thresholds:
        """Find the parts' thresholds at the solved time `k`."""
        return thresholds(self._history.functions[k], parts, self.ways, self.fluctuating, self._scan)

    def speeds(self, found: Thresholds) -> Floats:
        """Return the angular frequency of the processes across each threshold."""
        return np.asarray(np.linalg.norm(found.normal * self._frequencies[:, None], axis=1))

    def prepare(self, parts: Floats) -> None:
        """Choose the scan that these parts need, and forget the directions in which none of them fails."""
        places = np.unique(np.linspace(0, self._history.times.size - 1, 12).astype(int)).tolist()
        places.append(int(self._history.betas.argmin()))
        few, worst = parts[:, :30], places[-1]
        coarse, self._scan = self.thresholds(worst, few).level.min(axis=0), FINE_SCAN
        if (self.thresholds(worst, few).level.min(axis=0) > coarse - 0.05).all():
            self._scan = COARSE_SCAN
        levels = np.concatenate([self.thresholds(k, parts).level for k in places], axis=1)
        needed = (levels < np.minimum(np.abs(levels).min(axis=0) + 7, OUT_OF_REACH)).any(axis=1)
        self.ways = self.ways[needed | (np.arange(needed.size) == 0)]

    def _of_processes(self, g: Callable[[Floats], Floats], part: Floats) -> Callable[[Floats], Floats]:
        """Return one part's limit state as a function of the processes' inputs alone."""

        def at(v: Floats) -> Floats:
            u = np.repeat(part, v.shape[1], axis=1)
            u[self.fluctuating] = v
            return g(u)

        return at

    def _sampled_rate(self, g: Callable[[Floats], Floats], part: Floats, found: Thresholds) -> float:
        """Return one part's true rate of out-crossings over that of its tangent planes, by sampling a short step."""
        levels, speeds = found.level[:, 0], self.speeds(found)[:, 0]
        rate, nearest = float((speeds * _density(levels)).sum()) / math.sqrt(2 * math.pi), int(levels.argmin())
        counting = speeds[speeds * _density(levels) >= 0.05 * (speeds * _density(levels)).max()]
        # No one step suits a slow way to fail and a fast one, so their planes are trusted.
        if not 0.5 < levels[nearest] < 12 or counting.max() > 5 * counting.min():
            return 1.0
        lag = 0.2 / (1 + levels[nearest] / 3) / max(speeds[nearest], 0.3 * float(self._frequencies.max()))
        kept, generator = np.exp(-0.5 * (self._frequencies[:, None] * lag) ** 2), stream(self._request.seed, 2)

        at = self._of_processes(g, part)

        def crossed(v: Floats) -> Floats:
            earlier = kept * v + np.sqrt(1 - kept**2) * normals(generator, len(v), v.shape[1])
            return np.asarray((at(v) <= 0) & ~(at(earlier) <= 0), dtype=np.float64)

        hints = (levels[:, None] * found.normal[:, :, 0])[levels < levels[nearest] + 3]
        sampled = integrate(crossed, hints, Effort(self._request.seed, cov=0.03, batch=8000))
        return float(sampled.mean[0]) / lag / rate if sampled.cov[0] < UNCERTAIN_COV else math.nan

    def calibrate(self, part: Floats) -> None:
        """Correct the rates for curvature, as it is for `part`, the likeliest to fail. A single process has none."""
        part = part[:, None] * ~self.fluctuating[:, None]
        places = np.argsort(self._history.betas, kind="stable")[[0, self._history.times.size // 4]].tolist()
        found = [self.thresholds(k, part) for k in places]
        factors = [
            self._sampled_rate(self._history.functions[k], part, own) for k, own in zip(places, found, strict=True)
        ]
        self.factor = factors[0] if abs(math.log(factors[0])) > 0.12 else 1.0
        curved = not 1 / 1.4 < factors[1] / factors[0] < 1.4 or not 0.2 < self.factor < 5
        self.notices = inaccuracy(self._doubts + ["The limit state is far from linear in the processes"] * curved)

    def measure(self, u: Floats) -> Floats:
        """Return the rows of each part."""
        history, parts, factor = self._history, u * ~self.fluctuating[:, None], self.factor
        found = [self.thresholds(k, parts) for k in range(history.times.size)]
        levels, speeds = np.array([own.level for own in found]), np.array([self.speeds(own) for own in found])
        spans = np.diff(history.times)[:, None, None]
        drifts = np.diff(levels, axis=0) / spans
        turning = np.linalg.norm(np.diff([own.normal for own in found], axis=0), axis=2) / spans
        ends = [_rate(levels[end], np.hypot(speeds[end], turning), drifts) for end in (slice(-1), slice(1, None))]
        lowest = np.minimum.accumulate(levels, axis=0)
        standing = np.minimum(special.ndtr(-lowest).sum(axis=1), 1.0)
        expected = standing[0] + factor * _cumulative((spans * mean_between(*ends)).sum(axis=1))
        # Crossings are counted twice over, and the lower count holds. One has every crossing of the moving level,
        # though a slow process is caught again each season. The other has those of the level's lower envelope.
        envelope = np.maximum(lowest, np.minimum.accumulate(levels[::-1], axis=0)[::-1])
        rice = speeds / (2 * math.pi) * np.exp(-0.5 * envelope**2) * _of_the_safe(envelope)
        rice[1:] *= np.hypot(1, turning / np.maximum(speeds[1:], 1e-100))
        counted = _of_the_safe(levels)
        standing, bound = standing[history.marks], np.maximum(expected, standing)[history.marks]

        def hazard_of(starts: Floats, finishes: Floats, failed: Floats) -> Floats:
            crossings = factor * _cumulative((spans * mean_between(starts, finishes)).sum(axis=1))[history.marks]
            return np.asarray(crossings - np.log1p(-failed))

        with np.errstate(divide="ignore"):
            moving = hazard_of(ends[0] * counted[:-1], ends[1] * counted[1:], standing[:1])
            hazard = np.maximum(np.minimum(hazard_of(rice[:-1], rice[1:], standing), moving), -np.log1p(-standing))
            hazard = np.maximum.accumulate(np.minimum(hazard, -np.log1p(-np.minimum(bound, 1.0))), axis=0)
        rates = factor * np.vstack([ends[0][:1], ends[1]]).sum(axis=1)[history.marks]
        return passage_rows(hazard, rates, bound)


def _of_the_safe(levels: Floats) -> Floats:
    """Return the factor from a rate of crossings to a hazard, which is that of the parts that are safe."""
    return np.asarray(1 / special.ndtr(np.maximum(levels, 0)))


def _cumulative(steps: Floats) -> Floats:
    return np.vstack([np.zeros(steps.shape[1]), steps.cumsum(axis=0)])
