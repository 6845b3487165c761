"""The request for reliability under grid loss, and its limit states in each bin of wind and blade position."""

import math
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator
from scipy import special

from engine.base.arrays import Values
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Number
from engine.probability.blocks import elementwise
from engine.probability.limit_state import Expression, RandomModel, Space
from engine.probability.marginals import marginal
from engine.probability.variable import Truncation, Variable
from engine.structural.design_point.joint_design_point import Element
from engine.structural.sampling import sampling_check
from engine.structural.targets import Target


class RateCurve(Model):
    """A failure rate over time; the `curves` of a converter's result can be given as they are."""

    model_config = ConfigDict(extra="ignore")

    year: Values
    """The age, in years."""
    failure_rate: Values
    """The failure rate at each age, per year."""


class GridLossRequest(RandomModel, sampling_check.Checked):
    """The failure modes of a structural part during a loss of the grid, and how often the grid is lost.

    The limit states and variables may use `wind_speed`, in m/s, and `position`, in radians.
    """

    limit_states: Annotated[dict[Annotated[str, Field(max_length=100)], Expression], Field(min_length=1, max_length=10)]
    """The failure modes during one loss of the grid, by name; each is an expression that fails at g <= 0."""
    wind_speed: Variable
    """The distribution of the wind speed at the moment of a loss, in m/s."""
    wind_edges_m_s: Annotated[tuple[Annotated[Number, Field(gt=0, le=150)], ...], Field(max_length=40)] = (15.0, 25.0)
    """The rising edges between the wind speed bins, in m/s; the first and last bins are open."""
    positions_deg: Annotated[tuple[Number, ...], Field(min_length=1, max_length=72)] = (0.0,)
    """The middle of each equally likely bin of the blades' position, in degrees; by default one for the whole turn."""
    position_width_deg: Annotated[Number, Field(ge=0, le=360)] | None = None
    """The width of each bin, in degrees, over which the position is uniform; 0 for a rotor at exactly these positions.

    By default the bins fill the turn if three or more middles are spread evenly over it, and have no width otherwise.
    """
    lasting: Annotated[tuple[str, ...], Field(max_length=500)] | None = None
    """The variables that keep their values from loss to loss, such as strengths and model uncertainties.

    The others are drawn anew for each loss. By default, those that act as strengths last.
    """
    rate_per_year: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    """The constant rate of grid losses, per year. Give this, `converter`, or both."""
    converter: RateCurve | None = None
    """The converter's failure rate by year. Its failures are losses too, and add to `rate_per_year`."""
    target: Target | None = None
    """The target for the annual reliability index (dimensionless): a number, or a class of a standard."""

    @property
    def bin_width_deg(self) -> float:
        """The width of each bin of the blades' position, in degrees."""
        if self.position_width_deg is not None:
            return self.position_width_deg
        gaps = np.diff(np.sort(np.mod(self.positions_deg, 360)))
        even = (
            np.allclose(gaps, 360 / len(self.positions_deg), atol=0.5) if gaps.size > 1 else self.positions_deg == (0,)
        )
        return 360 / len(self.positions_deg) if even else 0.0

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        self.reserve("wind_speed", "position")
        if self.rate_per_year is None and self.converter is None:
            raise AnalysisError("Give 'rate_per_year', 'converter', or both.", "rate_per_year")
        if (curve := self.converter) and not (
            0 < curve.year.size == curve.failure_rate.size and (curve.failure_rate >= 0).all()
        ):
            raise AnalysisError("Give a rate for each year, none missing or negative.", "converter", "failure_rate")
        if any(high <= low for low, high in pairwise(self.wind_edges_m_s)):
            raise AnalysisError("The edges must rise.", "wind_edges_m_s")
        if self.wind_speed.truncate:
            raise AnalysisError("The bins do the truncating; leave it out.", "wind_speed", "truncate")
        for index, name in enumerate(self.lasting or ()):
            if name not in self.variables:
                raise AnalysisError(f"There is no such variable. {suggestion(name, self.variables)}", "lasting", index)
        return self


def wind_bins(request: GridLossRequest) -> list[tuple[float | None, float | None, float]]:
    """Return each wind bin's edges in m/s, None where it is open, and its probability."""
    try:
        z = elementwise(
            marginal(request.wind_speed, request.constants).to_normal, np.array([*request.wind_edges_m_s, 1.0])
        )
    except AnalysisError as error:
        raise error.under("wind_speed") from None
    z = np.concatenate([[-np.inf], z[:-1], [np.inf]])
    chances = np.where(z[:-1] > 0, -np.diff(special.ndtr(-z)), np.diff(special.ndtr(z))).tolist()
    edges = pairwise([None, *request.wind_edges_m_s, None])
    return [(low, high, chance) for (low, high), chance in zip(edges, chances, strict=True) if chance > 1e-100]


def modes_in_bin(
    request: GridLossRequest, low: float | None, high: float | None, degrees: float, width_deg: float
) -> list[Element]:
    """Solve each mode with the wind cut to its bin, and the position uniform over its own."""
    cut = Truncation(lower=low, upper=high) if low or high else None
    own = {"wind_speed": request.wind_speed.model_copy(update={"truncate": cut})}
    if width_deg:
        lower, upper = (math.radians(degrees + side * width_deg / 2) for side in (-1, 1))
        own["position"] = Variable(distribution="uniform", lower=lower, upper=upper)
    else:
        request = request.given({"position": math.radians(degrees)})
    space = Space(request.model_copy(update={"variables": own | request.variables}))
    return [
        Element.of_any_shape(space.limit_state(text, "limit_states", mode), request.verify, "limit_states", mode)
        for mode, text in request.limit_states.items()
    ]
