"""Common-cause groups of a fault tree's basic events, as the Open-PSA Model Exchange Format defines them."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.systems.event_expressions import Probability
from engine.systems.lifetimes import Name


class CommonCauseGroup(Model):
    """Like basic events that may occur together. Each set of k of its n members is an event of the probability Q_k.

    With a member's total probability Q, and C for the binomial coefficient:

        beta_factor:   Q_1 = (1 − β) Q,    Q_n = β Q
        mgl:           Q_k = r_2 ⋯ r_k (1 − r_(k+1)) Q / C(n − 1, k − 1)
        alpha_factor:  Q_k = k α_k Q / (C(n − 1, k − 1) Σ j α_j)
        phi_factor:    Q_k = φ_k Q

    `mgl` is the multiple Greek letter model, and `alpha_factor` is for tests that are not staggered.
    """

    model: Literal["beta_factor", "mgl", "alpha_factor", "phi_factor"]
    """The model of common-cause failure."""
    members: Annotated[list[Name], Field(min_length=2, max_length=1000)]
    """The names of the basic events. The group defines them, so they are not in `events`."""
    probability: Probability
    """The total probability Q of each member, from 0 to 1: a number, a parameter's name, or an expression."""
    factors: Annotated[list[Probability], Field(min_length=1, max_length=1000)]
    """The factors, from 0 to 1: β alone; r (β, γ, δ and so on) from level 2; or α or φ from level 1, adding up to 1.

    Those of higher levels are 0.
    """

    @property
    def sizes(self) -> Sequence[int]:
        """The numbers of members that can fail together."""
        if self.model == "beta_factor":
            return (1, len(self.members))
        return range(1, len(self.factors) + 1 + (self.model == "mgl"))

    @model_validator(mode="after")
    def _fits(self) -> Self:
        count = len(self.members)
        most = {"beta_factor": 1, "mgl": count - 1}.get(self.model, count)
        if len(self.factors) > most:
            raise AnalysisError(f"With {count} members, this model has at most {most} factors.", "factors")
        return self

    def event_count(self) -> int:
        """Count the independent events that the group stands for."""
        return sum(math.comb(len(self.members), size) for size in self.sizes)

    def events(self) -> dict[str, tuple[str, ...]]:
        """Name the group's independent events, each with the members that it fails."""
        return {
            hit[0] if size == 1 else f"common({', '.join(hit)})": hit
            for size in self.sizes
            for hit in combinations(self.members, size)
        }

    def check_sum(self, factors: Sequence[Floats]) -> None:
        """Refuse alpha or phi factors that do not add up to 1, within the rounding of published tables."""
        if self.model in ("alpha_factor", "phi_factor") and abs((total := float(sum(factors))) - 1) > 0.01:
            raise AnalysisError(f"The factors add up to {total:.4g}, not to 1. They start at level 1.", "factors")

    def shares(self, factors: Sequence[Floats]) -> dict[int, Floats]:
        """Compute Q_k / Q for each number k of members, from the values of the factors."""
        count = len(self.members)
        if self.model == "beta_factor":
            return {1: 1 - factors[0], count: factors[0]}
        if self.model == "phi_factor":
            return dict(enumerate(factors, 1))
        if self.model == "alpha_factor":
            total = np.maximum(sum(k * alpha for k, alpha in enumerate(factors, 1)), 1e-300)
            return {k: k * alpha / total / math.comb(count - 1, k - 1) for k, alpha in enumerate(factors, 1)}
        shares, reached = {}, np.ones(())
        for k, further in enumerate([*factors, np.zeros(())], 1):
            shares[k] = reached * (1 - further) / math.comb(count - 1, k - 1)
            reached = reached * further
        return shares
