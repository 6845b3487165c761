"""Subset simulation (Au and Beck 2001), changed in three ways so that its error is not understated.

A pilot run fixes the levels, which makes every later run unbiased. The error comes from the scatter between independent
runs. And each level also holds a half-space towards every design point, so a failure mode along which g falls late
cannot die out on the way.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.base.arrays import Bools, Floats
from engine.base.sharding import JobData
from engine.probability.blocks import BlockFunction
from engine.probability.draws import normals
from engine.probability.limit_state import LimitState
from engine.structural.sampling.tally import Tally

PARTICLES = 10_000
CHAIN = 10
"""The number of states per Markov chain; about one particle in this many passes a level."""
_MAX_LEVELS = 40
_PROTECTED_SHARE = 0.3
_ACCEPTANCE = 0.4


class Level(JobData):
    """The points with g below `g`, or further than `reach` along one of the protected directions."""

    g: float = math.inf
    square: float = 0.0
    """The least |u|² of a point whose g equals the threshold; it decides where g is flat."""
    reach: float = -math.inf
    step: float = 0.6


@dataclass(frozen=True)
class Run:
    tally: Tally
    failures: Floats
    """The failed samples, as columns of u; they are distributed as u is given failure."""


class Subset:
    def __init__(self, state: LimitState, directions: Floats) -> None:
        self._g = BlockFunction(state.tape, state.row)
        self._inputs = state.tape.inputs
        self._directions = directions

    def _evaluate(self, u: Floats) -> Floats:
        return np.fmin(self._g(u), np.inf)  # NaN counts as not failed

    def _inside(self, level: Level, u: Floats, g: Floats) -> Bools:
        inside = g < level.g
        if (tied := g == level.g).any():
            inside[tied] = np.square(u[:, tied]).sum(axis=0) >= level.square
        if len(self._directions):
            inside |= np.einsum("ki,ij->kj", self._directions, u).max(axis=0) >= level.reach
        return inside

    def _regrow(
        self, level: Level, u: Floats, g: Floats, inside: Bools, generator: np.random.Generator, adapt: bool
    ) -> tuple[Floats, Floats, float]:
        """Refill a level by Crank-Nicolson chains from the particles that passed; return u, g and the step size."""
        chains, passed = g.size // CHAIN, np.flatnonzero(inside)
        seeds = passed[((np.arange(chains) + generator.random()) * (passed.size / chains)).astype(int) % passed.size]
        u, g, step = u[:, seeds], g[seeds], level.step
        all_u, all_g = [], []
        for _ in range(CHAIN):
            proposal = normals(generator, self._inputs, chains)
            proposal *= step
            proposal += math.sqrt(1 - step * step) * u
            proposed = self._evaluate(proposal)
            accept = self._inside(level, proposal, proposed)
            u, g = np.where(accept, proposal, u), np.where(accept, proposed, g)
            all_u.append(u)
            all_g.append(g)
            if adapt:
                step = min(step * math.exp(float(accept.mean()) - _ACCEPTANCE), 1.0)
        return np.hstack(all_u), np.concatenate(all_g), step

    def pilot(self, generator: np.random.Generator) -> tuple[list[Level], float, Run]:
        """Choose the levels; also returns the probability of the last, in which the run's estimate is given."""
        u = normals(generator, self._inputs, PARTICLES)
        g = self._evaluate(u)
        levels: list[Level] = []
        level, probability = Level(), 1.0
        while np.count_nonzero(g <= 0) < PARTICLES // CHAIN and len(levels) < _MAX_LEVELS:
            squares = np.square(u).sum(axis=0)
            cut = np.lexsort((-squares, g))[PARTICLES // CHAIN]
            threshold, negated = min((g[cut], -squares[cut]), (level.g, -level.square))
            protected = _PROTECTED_SHARE * probability / CHAIN / max(len(self._directions), 1)
            level = Level(g=threshold, square=-negated, reach=-special.ndtri(protected), step=level.step)
            inside = self._inside(level, u, g)
            if not inside.any():
                break
            probability *= float(inside.mean())
            u, g, step = self._regrow(level, u, g, inside, generator, adapt=True)
            levels.append(level := level.model_copy(update={"step": step}))
        return levels, probability, _finish(u, g, 1.0, PARTICLES * (len(levels) + 1), 0.0)

    def run(self, levels: list[Level], unit: float, generator: np.random.Generator, particles: int) -> Run:
        u = normals(generator, self._inputs, particles)
        g = self._g(u)
        undefined, g, scale = float(np.isnan(g).mean()), np.fmin(g, np.inf), 1 / unit
        for level in levels:
            inside = self._inside(level, u, g)
            scale *= float(inside.mean())
            if not scale:
                break
            u, g, _ = self._regrow(level, u, g, inside, generator, adapt=False)
        return _finish(u, g, scale, particles * (len(levels) + 1), undefined)


def _finish(u: Floats, g: Floats, scale: float, evaluations: int, undefined: float) -> Run:
    failed = g <= 0
    estimate = scale * float(failed.mean())
    tally = Tally(
        draws=1,
        evaluations=evaluations,
        hits=int(estimate > 0),
        total=estimate,
        square=estimate**2,
        undefined=undefined,
    )
    return Run(tally, u[:, failed])
