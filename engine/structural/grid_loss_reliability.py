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
    """The middle of each equally likely bin of the blades' position, in degrees."""
    rate_per_year: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    """The constant rate of grid losses, per year. Give this, `converter`, or both."""
    converter: RateCurve | None = None
    """The converter's failure rate by year. Its failures are losses too, and add to `rate_per_year`."""
    target: Target | None = None
    """The target for the annual reliability index (dimensionless): a number, or a class of a standard."""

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
    """The failure probability in each combination of wind bin, blade position and failure mode, as columns."""

    mode: list[str]
    """The name of the failure mode."""
    wind_from_m_s: Column
    """The lower edge of the wind speed bin, in m/s."""
    wind_to_m_s: Column
    """The upper edge of the wind speed bin, in m/s; null for the open last bin."""
    position_deg: Column
    """The blades' position, in degrees."""
    probability: Column
    """The probability of this wind bin and blade position (0 to 1)."""
    conditional_pf: Column
    """The mode's failure probability by FORM, given a grid loss at this wind and position (0 to 1)."""
    share: Column
    """The row's share of `pf_per_loss` (0 to 1)."""


class RiskByYear(Model):
    """The annual failure probability at each age of the converter's curve, as columns."""

    year: Column
    """The age, in years."""
    annual_pf: Column
    """The probability of failing within a year, at the rate of grid losses of that age (0 to 1)."""


class GridLossResult(Result):
    """The probability of structural failure by loss of the grid, per loss and per year."""

    pf_per_loss: float
    """The probability of failure in one grid loss (0 to 1). The modes are added, which errs on the safe side."""
    annual_pf: float
    """The annual failure probability (0 to 1); that of the worst year, if the rate varies."""
    annual_beta: float | None
    """The annual reliability index, -Φ⁻¹(annual_pf) (dimensionless); null if that probability is 0 or 1."""
    by_year: RiskByYear | None
    """The annual failure probability by age; null without `converter`."""
    bins: Situations
    """The contribution of each wind bin, blade position and failure mode."""
    check: Check | None
    """The estimate of `pf_per_loss` by importance sampling; null if `verify` is false."""
    target: TargetVerdict | None
    """The verdict on the target for the annual reliability index; null without a target."""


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
    """Estimate `pf_per_loss` by sampling: a bin gets samples by its share, but some even where FORM sees no failure."""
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
    """Compute a structural part's annual probability of failing because the grid is lost.

    Over the failure modes F, wind bins W (m/s) and blade positions P, with the rate of losses per year:

        pf_per_loss = Σ P(F | loss, W, P) P(W) P(P),    annual_pf = 1 - exp(-rate · pf_per_loss)

    Each conditional probability is FORM's, with the wind speed truncated to its bin. Wind and position are taken as
    independent of each other and of the loss, and each loss as a new trial, which errs on the safe side.

    Source: Kostandyan (2013), eq. 40 to 42. Its eq. 41 prints a division by the bins' probabilities; they multiply.
    """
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
