"""Checking a first-order answer about several limit states by importance sampling on the true ones."""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import special

from engine.base.arrays import Floats
from engine.base.model import Model, Notice, Seed
from engine.base.sharding import stream
from engine.structural.sampling.form_check import Check
from engine.structural.sampling.mixture import Mixture

_BATCH = 4000
_QUICK_BATCHES = 25


class Checked(Model):
    verify: bool = True
    """Check the answer by sampling."""
    verify_samples: Annotated[int, Field(ge=1000, le=100_000_000)] | None = None
    """By default a quick run, to a COV of 3 % if it can. A long one becomes a job."""
    seed: Seed = 0


def sample(
    options: Checked, measure: Callable[[Floats], Floats], centres: Floats, shares: Floats | None = None
) -> Check:
    """The mean of `measure` over standard normal columns, drawn around the `centres`."""
    mixture, generator = Mixture.around(centres, shares), stream(options.seed, 1)
    left = options.verify_samples or _QUICK_BATCHES * _BATCH
    total = square = unit = 0.0
    count = 0
    while count < left:
        u = mixture.draw(generator, min(_BATCH, left - count))
        terms = measure(u) * mixture.weights(u)
        unit, count = unit or float(terms.max()), count + terms.size  # in this unit squares do not underflow
        if unit:
            total, square = total + float(terms.sum()) / unit, square + float(np.square(terms / unit).sum())
            if not options.verify_samples and square / total**2 - 1 / count < 0.03**2:
                break
    cov = math.sqrt(max(square / total**2 - 1 / count, 0.0)) if unit else None
    return Check(pf=total / count * unit if unit else None, cov=cov, samples=count, seed=options.seed)


def doubts(check: Check | None, pf: float) -> list[Notice]:
    if check is None or (pf == 0 and check.pf is None):
        return []
    return check.doubt(pf, "form_inaccurate", "The first-order method", "Raise 'verify_samples', and prefer 'check'.")


def index_of(pf: float) -> float | None:
    return -float(special.ndtri(pf)) if 0 < pf < 1 else None
