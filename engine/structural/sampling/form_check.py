"""A quick sampling run that checks an approximate pf."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.base.arrays import Floats
from engine.base.model import Model, Notice
from engine.base.sharding import stream
from engine.probability.blocks import BlockFunction
from engine.probability.draws import normals
from engine.probability.limit_state import LimitState
from engine.structural.design_point.global_search import DesignPoints, find_design_points
from engine.structural.sampling.mixture import Mixture

TOLERANCE = 1.5
_BATCH = 3000
_MAX_BATCHES = 48
_MAX_WORK = 3e8  # about half a second


class Check(Model):
    """An estimate of the failure probability by importance sampling, which checks an approximate one."""

    pf: float | None
    """The sampled failure probability (0 to 1); null if no sample failed."""
    cov: float | None
    """The coefficient of variation of the estimate: its standard error over pf. Null if no sample failed."""
    samples: int
    """The number of samples drawn."""
    seed: int
    """The seed of the random numbers."""

    def doubt(self, pf: float, code: str, name: str, advice: str) -> list[Notice]:
        """The warning that `pf` is inaccurate, if sampling shows that or cannot rule it out."""
        sampled, cov = self.pf, self.cov
        if sampled is None or cov is None or pf <= 0:
            finding = "could not confirm it"
        elif (ratio := max(sampled / pf, pf / sampled)) > TOLERANCE:
            finding = f"gives {sampled:.3g} (cov {cov:.2g}), {ratio:.3g} times away"
        elif cov > 0.1:
            finding = f"gives {sampled:.3g}, too uncertain (cov {cov:.2g}) to confirm it"
        else:
            return []
        message = f"{name} gives pf = {pf:.3g}, but sampling {finding}. {advice}"
        return [Notice(code=code, message=message)]


@dataclass
class RunningMean:
    """The mean of importance-sampling terms, batch by batch."""

    unit: float = 0.0
    """The unit of the sums, which keeps squares from underflowing. If 0, the first batch's largest term is taken."""
    total: float = 0.0
    square: float = 0.0
    count: int = 0

    def add(self, terms: Floats, draws: int) -> None:
        """Add the `terms` of `draws` more draws; terms that are left out are 0."""
        self.unit, self.count = self.unit or float(terms.max(initial=0.0)), self.count + draws
        if self.unit:
            scaled = np.minimum(terms / self.unit, 1e150)
            self.total, self.square = self.total + float(scaled.sum()), self.square + float(np.square(scaled).sum())

    @property
    def mean(self) -> float:
        return self.total / self.count * self.unit if self.square else 0.0

    @property
    def cov(self) -> float:
        """The standard error over the mean; infinite while no term was above 0."""
        return math.sqrt(max(self.square / self.total**2 - 1 / self.count, 0.0)) if self.square else math.inf

    def check(self, seed: int, most: float = math.inf) -> Check:
        """Return the estimate so far, capped at `most`."""
        found = self.mean > 0
        return Check(
            pf=min(self.mean, most) if found else None, cov=self.cov if found else None, samples=self.count, seed=seed
        )


@dataclass(frozen=True)
class Verification:
    design: DesignPoints
    check: Check
    notices: list[Notice]

    def doubt(self, pf: float, code: str, name: str) -> list[Notice]:
        return self.check.doubt(pf, code, name, "Use /v1/structural/simulation.")


def undefined_notice(probability: float) -> Notice:
    return Notice(
        code="undefined_limit_state",
        message=f"g is not a number with a probability of about {probability:.2g}; those cases count as not failed. "
        "Truncate the variable that leaves g's domain, or say what happens there with where().",
    )


def _sample(state: LimitState, design: DesignPoints, seed: int) -> tuple[Verification, Floats]:
    """Sample until the verdict on FORM's pf is clear; also return any samples nearer than the design point."""
    # Where the origin fails, pf is not small, and plain sampling finds it.
    centres = np.array([point.u for point in design.points]) if design.sign > 0 else None
    mixture = None if centres is None else Mixture.around(centres)
    g, generator = BlockFunction(state.tape, state.row), stream(seed)
    claimed = max(float(special.ndtr(-design.beta)), 1e-300)
    estimate, undefined, nearer = RunningMean(1.0 if mixture is None else claimed), 0.0, []
    for _ in range(max(1, min(_MAX_BATCHES, int(_MAX_WORK / _BATCH / state.sample_work)))):
        u = mixture.draw(generator, _BATCH) if mixture else normals(generator, state.tape.inputs, _BATCH)
        values = g(u)
        failed = u[:, values <= 0]
        estimate.add(mixture.weights(failed) if mixture else np.ones(failed.shape[1]), _BATCH)
        if (missing := np.isnan(values)).any():
            undefined += mixture.weights(u[:, missing]).sum() if mixture else missing.sum()
        across = failed if mixture else u[:, values > 0]
        squares = np.square(across[state.needed[: len(u)]]).sum(axis=0)
        if len(squares) and math.sqrt(squares.min()) < design.points[0].distance - 1e-3:
            nearer.append(across[:, squares.argmin()] * state.needed[: len(u)])
        margin = abs(abs(math.log(max(estimate.mean, 1e-320) / claimed)) - math.log(TOLERANCE))
        if estimate.cov < 0.1 and margin > 4 * estimate.cov:
            break
    undefined /= estimate.count
    notices = [undefined_notice(undefined)] if undefined > 1e-3 * estimate.mean else []
    return Verification(design, estimate.check(seed, 1.0), notices), np.array(nearer)


def verify(state: LimitState, design: DesignPoints, seed: int) -> Verification:
    """Check the design points by sampling, and search again if a sample shows that one was missed."""
    verification, nearer = _sample(state, design, seed)
    if len(nearer):
        hints = np.vstack([nearer, [1.001 * point.u for point in design.points if point.distance] or nearer])
        verification, _ = _sample(state, find_design_points(state, hints), seed)
    return verification
