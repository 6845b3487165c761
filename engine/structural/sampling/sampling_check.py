"""Checking a first-order answer about several limit states by importance sampling on the true ones."""

from collections.abc import Callable
from typing import Annotated

from pydantic import Field
from scipy import special

from engine.base.arrays import Floats
from engine.base.model import Model, Notice, Seed
from engine.base.sharding import stream
from engine.structural.sampling.form_check import Check, RunningMean
from engine.structural.sampling.mixture import Mixture

_BATCH = 4000
_QUICK_BATCHES = 25


class Checked(Model):
    """The options of the importance-sampling check of a first-order result."""

    verify: bool = True
    """Whether to check the result by importance sampling on the true limit states."""
    verify_samples: Annotated[int, Field(ge=1000, le=100_000_000)] | None = None
    """The number of samples for the check.

    By default the run is quick, to a coefficient of variation of 3 % if it can. A long one becomes a job.
    """
    seed: Seed = 0


def sample(
    options: Checked, measure: Callable[[Floats], Floats], centres: Floats, shares: Floats | None = None
) -> Check:
    """Estimate the mean of `measure` over standard normal columns, by importance sampling around the `centres`."""
    mixture, generator = Mixture.around(centres, shares), stream(options.seed, 1)
    left = options.verify_samples or _QUICK_BATCHES * _BATCH
    estimate = RunningMean()
    while estimate.count < left and (options.verify_samples or estimate.cov >= 0.03):
        u = mixture.draw(generator, min(_BATCH, left - estimate.count))
        estimate.add(measure(u) * mixture.weights(u), u.shape[1])
    return estimate.check(options.seed)


def inaccuracy_notices(check: Check | None, pf: float) -> list[Notice]:
    if check is None or (pf == 0 and check.pf is None):
        return []
    return check.doubt(pf, "form_inaccurate", "The first-order method", "Raise 'verify_samples', and prefer 'check'.")


def reliability_index(pf: float) -> float | None:
    return -float(special.ndtri(pf)) if 0 < pf < 1 else None
