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
    """The result of a quick importance-sampling run."""

    pf: float | None
    """Null if no sample failed."""
    cov: float | None
    samples: int
    seed: int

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
    unit = 1.0 if mixture is None else claimed  # sums are kept in this unit, so that squares do not underflow
    total = square = undefined = mean = cov = 0.0
    count, nearer = 0, []
    for _ in range(max(1, min(_MAX_BATCHES, int(_MAX_WORK / _BATCH / state.sample_work)))):
        u = mixture.draw(generator, _BATCH) if mixture else normals(generator, state.tape.inputs, _BATCH)
        values = g(u)
        failed = u[:, values <= 0]
        weights = np.minimum(mixture.weights(failed) / unit, 1e150) if mixture else np.ones(failed.shape[1])
        if (missing := np.isnan(values)).any():
            undefined += mixture.weights(u[:, missing]).sum() if mixture else missing.sum()
        across = failed if mixture else u[:, values > 0]
        squares = np.square(across[state.needed[: len(u)]]).sum(axis=0)
        if len(squares) and math.sqrt(squares.min()) < design.points[0].distance - 1e-3:
            nearer.append(across[:, squares.argmin()] * state.needed[: len(u)])
        total, square, count = total + weights.sum(), square + np.square(weights).sum(), count + _BATCH
        if square > 0:
            mean = total / count * unit
            cov = math.sqrt(max(square / total**2 - 1 / count, 0.0))
            margin = abs(abs(math.log(max(mean, 1e-320) / claimed)) - math.log(TOLERANCE))
            if cov < 0.1 and margin > 4 * cov:
                break
    check = Check(pf=min(mean, 1.0) if mean else None, cov=cov if mean else None, samples=count, seed=seed)
    notices = [undefined_notice(undefined / count)] if undefined / count > 1e-3 * mean else []
    return Verification(design, check, notices), np.array(nearer)


def verify(state: LimitState, design: DesignPoints, seed: int) -> Verification:
    """Check the design points by sampling, and search again if a sample shows that one was missed."""
    verification, nearer = _sample(state, design, seed)
    if len(nearer):
        hints = np.vstack([nearer, [1.001 * point.u for point in design.points if point.distance] or nearer])
        verification, _ = _sample(state, find_design_points(state, hints), seed)
    return verification
