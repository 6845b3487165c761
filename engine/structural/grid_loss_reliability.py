"""Structural failure caused by a loss of the grid (Kostandyan 2013, eq. 40 to 42)."""

import math
from itertools import pairwise, product
from typing import Annotated, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator
from scipy import special

from engine.base.arrays import Column, Floats, Values
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number, Result
from engine.probability.blocks import BlockFunction, elementwise
from engine.probability.limit_state import Expression, RandomModel, Space
from engine.probability.marginals import marginal
from engine.probability.variable import Truncation, Variable
from engine.structural.design_point.joint_design_point import Element
from engine.structural.sampling import sampling_check
from engine.structural.sampling.form_check import Check
from engine.structural.targets import Target, TargetVerdict, judge


class RateCurve(Model):
    """The `curves` of a converter's result, as they are."""

    model_config = ConfigDict(extra="ignore")

    year: Values
    failure_rate: Values


class GridLossRequest(RandomModel, sampling_check.Checked):
    """The limit states and variables may use `wind_speed`, in m/s, and `position`, in radians."""

    limit_states: Annotated[dict[Annotated[str, Field(max_length=100)], Expression], Field(min_length=1, max_length=10)]
    """The modes of failure during one loss of the grid."""
    wind_speed: Variable
    """At the moment of a loss."""
    wind_edges_m_s: Annotated[tuple[Annotated[Number, Field(gt=0, le=150)], ...], Field(max_length=40)] = (15.0, 25.0)
    """Between the bins; the first and last bins are open."""
    positions_deg: Annotated[tuple[Number, ...], Field(min_length=1, max_length=72)] = (0.0,)
    """The middle of each equally likely bin of the blades' position."""
    rate_per_year: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    converter: RateCurve | None = None
    """Its failures are losses too, and add to `rate_per_year`."""
    target: Target | None = None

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
        return self


class Situations(Model):
    mode: list[str]
    wind_from_m_s: Column
    wind_to_m_s: Column
    position_deg: Column
    probability: Column
    """Of this wind and position."""
    conditional_pf: Column
    share: Column


class RiskByYear(Model):
    year: Column
    annual_pf: Column


class GridLossResult(Result):
    pf_per_loss: float
    """The modes are added, which errs on the safe side."""
    annual_pf: float
    """In the worst year, if the rate varies."""
    annual_beta: float | None
    by_year: RiskByYear | None
    bins: Situations
    check: Check | None
    """Of `pf_per_loss`."""
    target: TargetVerdict | None


def _wind_bins(request: GridLossRequest) -> list[tuple[float | None, float | None, float]]:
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


def _sampled(options: sampling_check.Checked, element: Element) -> Check:
    g = BlockFunction(element.state.tape, element.state.row)
    centres = (
        np.maximum(element.betas[:, None], 0) * element.normals
        if element.betas.size
        else np.zeros((1, element.state.tape.inputs))
    )
    return sampling_check.sample(options, lambda u: (g(u) <= 0).astype(np.float64), centres)


def _check(request: GridLossRequest, elements: list[Element], chances: Floats, shares: Floats) -> Check:
    """A bin gets samples by its share, but some even where FORM sees no failure."""
    total = request.verify_samples or 40_000
    checks = [
        _sampled(
            sampling_check.Checked(verify_samples=max(int(total * share), 1000), seed=(request.seed + index) % 2**63),
            element,
        )
        for index, (element, share) in enumerate(zip(elements, shares.tolist(), strict=True))
    ]
    parts = chances * [check.pf or 0.0 for check in checks]
    cov = float(np.linalg.norm(parts / parts.sum() * [check.cov or 0.0 for check in checks])) if parts.any() else None
    return Check(
        pf=min(parts.sum(), 1.0) or None, cov=cov, samples=sum(check.samples for check in checks), seed=request.seed
    )


def grid_loss(request: GridLossRequest) -> GridLossResult:
    """A structural part's annual probability of failing because the grid is lost."""
    rows, modes, elements = [], [], []
    for (low, high, chance), degrees in product(_wind_bins(request), request.positions_deg):
        wind = request.wind_speed.model_copy(
            update={"truncate": Truncation(lower=low, upper=high) if low or high else None}
        )
        space = Space(
            request.given({"position": math.radians(degrees)}).model_copy(
                update={"variables": {"wind_speed": wind, **request.variables}}
            )
        )
        for mode, text in request.limit_states.items():
            elements.append(Element.of(space.limit_state(text, "limit_states", mode), "limit_states", mode))
            rows.append(
                (low or 0.0, high or math.inf, degrees, chance / len(request.positions_deg), -elements[-1].design.beta)
            )
            modes.append(mode)
    lows, highs, positions, chances, indices = np.array(rows).T
    parts = chances * special.ndtr(indices)
    per_loss, shares, curve = min(float(parts.sum()), 1.0), parts / (parts.sum() or 1.0), request.converter
    annual = -np.expm1(-per_loss * ((request.rate_per_year or 0.0) + (curve.failure_rate if curve else np.zeros(1))))
    check, worst = _check(request, elements, chances, shares) if request.verify else None, float(annual.max())
    notices = sampling_check.inaccuracy_notices(check, per_loss)
    scaled = check and check.model_copy(update={"pf": check.pf * worst / per_loss if check.pf and worst else None})
    if not per_loss:
        notices.append(
            Notice(code="no_design_point", message="No failure was found in any bin; check the limit states.")
        )
    return GridLossResult(
        pf_per_loss=per_loss,
        annual_pf=worst,
        annual_beta=sampling_check.reliability_index(worst),
        by_year=RiskByYear(year=curve.year, annual_pf=annual) if curve else None,
        bins=Situations(
            mode=modes,
            wind_from_m_s=lows,
            wind_to_m_s=highs,
            position_deg=positions,
            probability=chances,
            conditional_pf=special.ndtr(indices),
            share=shares,
        ),
        check=check,
        target=judge(request.target, -float(special.ndtri(worst)), scaled, bool(notices)),
        warnings=notices,
    )
