"""The crack in the solder under a chip (Kostandyan and Sørensen 2011)."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Bools, Floats
from engine.base.constants import KELVIN
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number, Positive
from engine.fatigue.laws.base import Law, Loading
from engine.fatigue.laws.power_cycling import TestedRange

_RECALLED_A, _RECALLED_B = 0.00562, 1.023
_Coefficient = Annotated[Number, Field(ge=-1e5, le=1e5)]
_Points = Annotated[tuple[Annotated[Number, Field(ge=0)], ...], Field(min_length=2, max_length=1000)]


class StrainSurface(Model):
    """The response surface that gives the solder's strain in a thermal cycle.

        ln strain = constant + range x + range_squared x² + mean y

    x is the cycle's range in K plus 273.15, and y its mean in kelvin. Outside the `tested` ranges a power law takes
    over at the same slope. Source: Kostandyan and Sørensen (2011), eq. 9, which is printed with x and y exchanged.
    """

    constant: _Coefficient
    """The constant term of ln strain, dimensionless."""
    range: _Coefficient
    """The coefficient of x, the cycle's range plus 273.15, in 1/K."""
    range_squared: _Coefficient = 0.0
    """The coefficient of x², in 1/K²."""
    mean: _Coefficient
    """The coefficient of y, the cycle's mean temperature in kelvin, in 1/K."""
    tested: TestedRange
    """The cycles that the surface was fitted to. The strain must rise with the range throughout them."""

    def _rise(self, range_k: Floats) -> Floats:
        return self.range + 2 * self.range_squared * (range_k + KELVIN)

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if not (self._rise(np.array(self.tested.range_k)) > 0).all():
            raise AnalysisError("The strain must rise with the range throughout the tested ranges.", "range")
        return self

    def log_strain(self, loading: Loading) -> Floats:
        """The logarithm of each cycle's strain.

        Outside the tested ranges a power law takes over at the same slope, as the parabola would turn.
        """
        inside = loading.range.clip(*self.tested.range_k)
        x = inside + KELVIN
        continued = inside * self._rise(inside) * np.log(loading.range / inside)
        return np.asarray(
            self.constant + (self.range + self.range_squared * x) * x + self.mean * (loading.mean + KELVIN) + continued
        )


# Eq. 9 with its two variables put back in their places.
_CORRECTED = StrainSurface(
    constant=-450.87058,
    range=2.6781201,
    range_squared=-0.0041623,
    mean=0.0447206,
    tested=TestedRange(range_k=(6, 30), mean_c=(38, 58)),
)


class StrainProfile(Model):
    """The strain ahead of the crack's tip as a share of that at the tip: linear between the points, zero beyond."""

    distance_mm: _Points
    """The distances ahead of the crack's tip, in mm, rising from 0."""
    share: _Points
    """The strain at each distance over that at the tip, dimensionless: starting at 1 and never rising."""

    @model_validator(mode="after")
    def _falls_from_the_tip(self) -> Self:
        if self.distance_mm[0] != 0 or any(far <= near for near, far in pairwise(self.distance_mm)):
            raise AnalysisError("The distances must rise from 0.", "distance_mm")
        if (
            len(self.share) != len(self.distance_mm)
            or self.share[0] != 1
            or any(far > near for near, far in pairwise(self.share))
        ):
            raise AnalysisError("Give a share for each distance, starting at 1 and never rising.", "share")
        return self


@lru_cache(maxsize=64)
def _life_share(profile: StrainProfile | None, length_mm: float, segments: int, b: float) -> float:
    """The last segment's life, over that of a crack that does no damage ahead of its tip.

    Source: Kostandyan and Sørensen (2011), eq. 4, whose unknowns are cumulative lives.
    """
    if profile is None:
        return 1.0
    alpha = np.interp(np.arange(segments) * length_mm / segments, profile.distance_mm, profile.share, right=0.0) ** b
    lives = np.zeros(segments)
    for i in range(segments):
        lives[i] = i + 1 - (alpha[i:0:-1] * lives[:i]).sum()
    return float(lives[-1]) / segments


class SolderCrack(Law):
    """The growth of a fatigue crack in the solder under a chip, for temperatures in °C.

        N = length_mm / (a strain^b)

    N is the cycles to failure, and `strain_surface` gives each cycle's strain. With a `strain_profile` the crack
    advances segment by segment, through solder that is damaged already. The default surface is fitted for swings of 6
    to 30 K about means of 38 to 58 °C. The defaults of `a` and `b`, for SnAg solder, are unconfirmed. Source:
    Kostandyan and Sørensen (2011), Energies 4(12), eq. 3 to 6 and 9.
    """

    kind: Literal["solder_crack"]
    """Selects the solder crack model."""
    length_mm: Positive
    """The crack's length at failure, in mm."""
    a: Positive = _RECALLED_A
    """The coefficient of the crack's growth, in mm a cycle. The default is unconfirmed."""
    b: Annotated[Number, Field(gt=0, le=10)] = _RECALLED_B
    """The exponent of the strain, dimensionless. The default is unconfirmed."""
    segments: Annotated[int, Field(ge=1, le=2000)] = 1
    """The number of equal segments that the crack's path is cut into. It matters only with a `strain_profile`."""
    strain_profile: StrainProfile | None = None
    """The strain ahead of the crack's tip, which needs two or more `segments`. Without it, only the tip is damaged."""
    strain_surface: StrainSurface = _CORRECTED
    """The strain as a function of a cycle's range and mean; by default the corrected eq. 9 of Kostandyan and Sørensen
    (2011)."""
    strain_error: Annotated[Number, Field(ge=0, le=3)] = 0.1985
    """The standard deviation of ln strain about the surface, dimensionless. It enters probabilities, not Miner's
    sum."""

    @model_validator(mode="after")
    def _profile_has_segments(self) -> Self:
        if self.strain_profile and self.segments == 1:
            raise AnalysisError("A strain profile needs two or more segments to act on.", "segments")
        return self

    def log_life(self, loading: Loading) -> Floats:
        share = _life_share(self.strain_profile, self.length_mm, self.segments, self.b)
        return (
            math.log(share)
            + math.log(self.length_mm)
            - math.log(self.a)
            - self.b * self.strain_surface.log_strain(loading)
        )

    def log_scatter(self) -> float:
        return self.b * self.strain_error

    def outside(self, loading: Loading) -> Bools:
        return self.strain_surface.tested.outside(loading)

    def tested_range(self) -> str:
        return str(self.strain_surface.tested)

    def caveats(self) -> list[Notice]:
        if (self.a, self.b) != (_RECALLED_A, _RECALLED_B):
            return []
        return [
            Notice(code="unconfirmed_constant", message="a = 0.00562 and b = 1.023, for SnAg solder, are unconfirmed.")
        ]
