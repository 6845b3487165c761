"""Inspections of a crack, and their likelihood given its growth."""

from collections.abc import Callable, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Number
from engine.fatigue.paris_law import Paths
from engine.probability.blocks import elementwise
from engine.probability.marginals import marginal
from engine.probability.variable import Variable
from engine.structural.sampling.posterior import Observations


class _Dated(Model):
    year: Annotated[Number, Field(ge=0, le=1e15)]
    """The time of the inspection, in years."""


class CrackSearch(_Dated):
    """An inspection that did or did not detect the crack."""

    kind: Literal["not_detected", "detected"]
    """Whether the inspection detected the crack."""
    pod: Variable
    """The probability of detection (POD), as the distribution of the smallest size that is found, in mm."""


class CrackSizing(_Dated):
    """A measurement of the crack's size, with a normal error."""

    kind: Literal["measured"]
    """The kind of inspection: `measured`."""
    size_mm: Annotated[Number, Field(gt=0, le=1e9)]
    """The measured size, in mm."""
    error_std_mm: Annotated[Number, Field(ge=0, le=1e9)]
    """The standard deviation of the measurement's error, in mm; 0 if it is exact."""


CrackInspection = Annotated[CrackSearch | CrackSizing, Field(discriminator="kind")]


def observations(
    inspections: Sequence[CrackInspection], constants: dict[str, float], paths: Callable[[Floats], Paths]
) -> Observations:
    """Return the likelihood of the inspections; `paths` grows a crack for each column of standard normals."""
    sizings, searches = [own for own in inspections if isinstance(own, CrackSizing)], []
    for index, own in enumerate(inspections):
        try:
            if isinstance(own, CrackSearch):
                searches.append((own.year, 1.0 if own.kind == "detected" else -1.0, marginal(own.pod, constants)))
        except AnalysisError as error:
            raise error.under("inspections", index, "pod") from None

    def chance(u: Floats) -> Floats:
        grown, product = paths(u), np.ones(u.shape[1])
        for year, sign, pod in searches:
            product *= special.ndtr(sign * elementwise(pod.to_normal, grown.size_at(year)))
        return product

    def residuals(u: Floats) -> Floats:
        grown = paths(u)
        return np.array([grown.size_at(own.year) - own.size_mm for own in sizings])

    return Observations(chance, residuals, np.array([own.error_std_mm for own in sizings]))
