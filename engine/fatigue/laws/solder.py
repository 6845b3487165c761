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
    """ln strain = constant + range x + range_squared x² + mean y, with x = ΔT + 273.15 and y = Tm + 273.15."""

    constant: _Coefficient
    range: _Coefficient
    range_squared: _Coefficient = 0.0
    mean: _Coefficient
    tested: TestedRange

    def _rise(self, range_k: Floats) -> Floats:
        return self.range + 2 * self.range_squared * (range_k + KELVIN)

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if not (self._rise(np.array(self.tested.range_k)) > 0).all():
            raise AnalysisError("The strain must rise with the range throughout the tested ranges.", "range")
        return self

    def log_strain(self, loading: Loading) -> Floats:
        """Outside the tested ranges a power law takes over at the same slope, as the parabola would turn."""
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
    share: _Points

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
    """Eq. 4: the last segment's life, over that of a crack that does no damage ahead of its tip."""
    if profile is None:
        return 1.0
    alpha = np.interp(np.arange(segments) * length_mm / segments, profile.distance_mm, profile.share, right=0.0) ** b
    lives = np.zeros(segments)
    for i in range(segments):
        lives[i] = i + 1 - (alpha[i:0:-1] * lives[:i]).sum()
    return float(lives[-1]) / segments


class SolderCrack(Law):
    """N = length / (a strain^b), with the crack advancing segment by segment."""

    kind: Literal["solder_crack"]
    length_mm: Positive
    """Of the crack at failure."""
    a: Positive = _RECALLED_A
    """In mm a cycle."""
    b: Annotated[Number, Field(gt=0, le=10)] = _RECALLED_B
    segments: Annotated[int, Field(ge=1, le=2000)] = 1
    strain_profile: StrainProfile | None = None
    strain_surface: StrainSurface = _CORRECTED
    strain_error: Annotated[Number, Field(ge=0, le=3)] = 0.1985
    """The standard deviation of ln strain about the surface."""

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
