"""Pilot runs that choose a sampling method, fit it to the problem, and cross-check it.

Importance sampling cannot see a failure mode that it misses, and subset simulation knows nothing of design
points. So each is judged by the other: the subset runs' failures show what a mixture would really cost.
"""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice
from engine.base.sharding import JobData, stream
from engine.probability.limit_state import LimitState
from engine.structural.design_point.global_search import DesignPoints
from engine.structural.sampling import direct
from engine.structural.sampling.mixture import Mixture
from engine.structural.sampling.subset import CHAIN, PARTICLES, Level, Subset
from engine.structural.sampling.tally import Tally, Trace, note

Method = Literal["monte_carlo", "importance_sampling", "subset"]

MIN_RUNS = 24
_MIN_PARTICLES = 200
_CHECK_RUNS = 6
_PILOT_SAMPLES = 30_000
_PROTECTED = 32
_MAX_ADDED = 12
_MAX_RELATIVE_VARIANCE = 1000.0  # beyond this the weights are too skewed for their scatter to be trusted
_CHEAP_WORK = 2e9  # a few seconds
_PILOT = 1  # the place of the pilots' random streams


class CrossCheck(Model):
    """A short pilot run of another sampling method, as an independent estimate of pf."""

    method: Method
    """The sampling method of the pilot run."""
    pf: float
    """The failure probability that it estimated (0 to 1)."""
    cov: float
    """The coefficient of variation of that estimate: its standard error over pf."""

    def disagrees(self, pf: float, cov: float) -> bool:
        apart = abs(math.log(pf) - math.log(self.pf))
        return apart > max(5 * math.hypot(cov, self.cov), math.log(1.3))


class Sampler(JobData):
    """A sampling method, with the parameters that the pilot runs fitted for it."""

    method: Method = "monte_carlo"
    unit: float = 1.0
    """The unit in which estimates are summed, so that their squares do not underflow."""
    centres: list[list[float]] = []  # noqa: RUF012 (pydantic copies defaults)
    """The mixture's centres, or the directions that subset simulation protects."""
    shares: list[float] = []  # noqa: RUF012
    spread: float = 1.0
    levels: list[Level] = []  # noqa: RUF012
    particles: int = PARTICLES

    @property
    def evaluations_per_draw(self) -> int:
        return self.particles * (len(self.levels) + 1) if self.method == "subset" else 1

    def work_per_draw(self, state: LimitState) -> float:
        """Estimate the time that one draw takes, in nanoseconds."""
        per_sample = state.sample_work + len(self.centres) * (0.3 * state.tape.inputs + 3)
        return self.evaluations_per_draw * per_sample * (1 if self.method == "monte_carlo" else 3)

    def sample(
        self, state: LimitState, generator: np.random.Generator, draws: int, trace: Trace | None = None
    ) -> Tally:
        centres = np.array(self.centres, dtype=np.float64).reshape(-1, state.tape.inputs)
        if self.method == "monte_carlo":
            return direct.monte_carlo(state, generator, draws, trace)
        if self.method == "importance_sampling":
            mixture = Mixture(centres, np.array(self.shares), self.spread)
            return direct.importance(state, mixture, self.unit, generator, draws, trace)
        subset, tally = Subset(state, centres), Tally()
        for _ in range(draws):
            tally += subset.run(self.levels, self.unit, generator, self.particles).tally
            if trace:
                note(trace.points, tally)
        return tally


class Choice(JobData):
    sampler: Sampler = Sampler()
    cross_check: CrossCheck | None = None
    pilot_samples: int = 0
    notices: list[Notice] = []  # noqa: RUF012


class _Candidate(Model):
    sampler: Sampler
    estimate: CrossCheck
    cost: float
    """The number of evaluations of g needed for a cov of 1."""


def _candidate(sampler: Sampler, tally: Tally, least_cost: float = 0.0) -> _Candidate | None:
    if not (pf := tally.mean * sampler.unit) or not math.isfinite(tally.cov):
        return None
    estimate = CrossCheck(method=sampler.method, pf=min(pf, 1.0), cov=tally.cov)
    return _Candidate(sampler=sampler, estimate=estimate, cost=max(tally.evaluations * tally.cov**2, least_cost))


def _mixtures(points: Floats, failures: Floats) -> Iterator[Mixture]:
    """Yield mixtures worth trying: at the design points; at the middles of the failures; and with more centres."""
    if len(points):
        yield Mixture.around(points)
    if not failures.size:
        return
    centres = points.copy() if len(points) else failures.mean(axis=1)[None, :]
    for _ in range(_MAX_ADDED):
        for _ in range(2):  # k-means
            closeness = np.einsum("ki,ij->kj", centres, failures) - 0.5 * np.square(centres).sum(axis=1)[:, None]
            owner = closeness.argmax(axis=0)
            sizes = np.bincount(owner, minlength=len(centres))
            for k in np.flatnonzero(sizes >= 30):
                centres[k] = failures[:, owner == k].mean(axis=1)
        mixture = Mixture.around(centres.copy(), sizes.astype(np.float64))
        yield mixture
        if len(centres) > _PROTECTED:
            return
        centres = np.vstack([centres, failures[:, mixture.weights(failures).argmax()]])


def _thinned(failures: list[Floats]) -> Floats:
    joined = np.hstack(failures)
    return joined[:, :: 1 + joined.shape[1] // 3000]


def _pilots(state: LimitState, points: Floats, seed: int) -> tuple[_Candidate | None, _Candidate | None, int]:
    """Run pilots of subset simulation and importance sampling.

    Return each, or None if it saw no failure, and the number of samples spent.
    """
    directions = points[:_PROTECTED] / np.maximum(np.linalg.norm(points[:_PROTECTED], axis=1, keepdims=True), 1e-12)
    subset, generator = Subset(state, directions), stream(seed, _PILOT)
    levels, unit, first = subset.pilot(generator)
    runs = [subset.run(levels, unit, generator, PARTICLES) for _ in range(_CHECK_RUNS if first.tally.hits else 0)]
    tally = sum((run.tally for run in runs), Tally())
    spent = first.tally.evaluations + tally.evaluations
    by_levels = None
    if runs:
        by_levels = _candidate(Sampler(method="subset", unit=unit, centres=directions.tolist(), levels=levels), tally)

    # The mean weight of failures, over pf, is the second moment of importance sampling. Fit and judge on separate runs.
    fitting = _thinned([first.failures] + [run.failures for run in runs[: _CHECK_RUNS // 2]])
    mixtures = list(_mixtures(points, fitting))
    if not mixtures:
        return by_levels, None, spent
    mixture, least_cost = mixtures[0], 0.0
    if by_levels and (judging := _thinned([run.failures for run in runs[_CHECK_RUNS // 2 :]])).size:
        moments = [float(option.weights(judging).mean()) / by_levels.estimate.pf for option in mixtures]
        best = min(range(len(mixtures)), key=lambda k: moments[k] * 1.1**k)  # the simpler, unless clearly worse
        mixture, least_cost = mixtures[best], moments[best] - 1
    unit = max(math.exp(-0.5 * float(np.square(mixture.centres).sum(axis=1).min())), 1e-300)
    sampler = Sampler(
        method="importance_sampling",
        unit=by_levels.estimate.pf if by_levels else unit,
        centres=mixture.centres.tolist(),
        shares=mixture.shares.tolist(),
        spread=mixture.spread,
    )
    tally = sampler.sample(state, generator, _PILOT_SAMPLES)
    return by_levels, _candidate(sampler, tally, least_cost), spent + _PILOT_SAMPLES


def _fitted(sampler: Sampler, max_samples: int) -> Sampler | None:
    """Shrink subset simulation's runs until enough fit `max_samples` to measure their scatter; None if they cannot."""
    particles = min(PARTICLES, max_samples // (MIN_RUNS * (len(sampler.levels) + 1)) // CHAIN * CHAIN)
    return sampler.model_copy(update={"particles": particles}) if particles >= _MIN_PARTICLES else None


def _automatic(
    state: LimitState, by_levels: _Candidate | None, weighted: _Candidate | None, target_cov: float, max_samples: int
) -> Method:
    found = [candidate for candidate in (by_levels, weighted) if candidate]
    if not found:
        return "monte_carlo"
    pf = max(candidate.estimate.pf for candidate in found)
    crude = (1 - pf) / pf / target_cov**2
    cheapest = min(candidate.cost for candidate in found) / target_cov**2
    # Crude sampling assumes nothing, so it wins whenever it is affordable.
    if pf > 0.1 or (1.5 * crude < max_samples and crude < max(_CHEAP_WORK / state.sample_work, 5 * cheapest)):
        return "monte_carlo"
    if by_levels is None or _fitted(by_levels.sampler, max_samples) is None:
        return "importance_sampling" if weighted else "monte_carlo"
    if weighted is None:
        return "subset"
    if by_levels.estimate.disagrees(weighted.estimate.pf, weighted.estimate.cov):
        return max(found, key=lambda candidate: candidate.estimate.pf).sampler.method  # a missed mode only lowers pf
    return "importance_sampling" if weighted.cost < min(by_levels.cost, _MAX_RELATIVE_VARIANCE) else "subset"


def choose(
    state: LimitState,
    design: DesignPoints | None,
    wanted: Method | None,
    target_cov: float,
    max_samples: int,
    seed: int,
) -> Choice:
    """Set up the `wanted` method, or the best one."""
    if wanted == "monte_carlo":
        return Choice()
    points = [point.u for point in design.points] if design and design.sign > 0 else []
    by_levels, weighted, spent = _pilots(state, np.array(points).reshape(-1, state.tape.inputs), seed)
    method = wanted or _automatic(state, by_levels, weighted, target_cov, max_samples)
    chosen, other = (by_levels, weighted) if method == "subset" else (weighted, by_levels)
    sampler, notices = Sampler(), []
    if chosen and method == "importance_sampling" and chosen.estimate.pf > 0.5:
        message = "Failure is likely, so weights would only add noise; crude Monte Carlo ran instead."
        notices.append(Notice(code="method_changed", message=message))
    elif chosen and method == "subset":
        if (fitted := _fitted(chosen.sampler, max_samples)) is None:
            needed = _MIN_PARTICLES * MIN_RUNS * (len(chosen.sampler.levels) + 1)
            raise AnalysisError(f"Subset simulation needs at least {needed} samples for this problem.", "max_samples")
        sampler = fitted
    elif chosen and method == "importance_sampling":
        sampler = chosen.sampler
        if chosen.cost > _MAX_RELATIVE_VARIANCE:
            message = "A few samples carry most of the weight, so the error may be understated. Use the method 'auto'."
            notices.append(Notice(code="uneven_weights", message=message))
    elif method != "monte_carlo":
        message = f"The pilot run of '{method}' met no failure to aim at, so crude Monte Carlo ran instead."
        notices.append(Notice(code="method_changed", message=message))
    return Choice(sampler=sampler, cross_check=other.estimate if other else None, pilot_samples=spent, notices=notices)
