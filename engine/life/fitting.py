"""Fitting a distribution to life data, by maximum likelihood or on probability paper."""

import math
from typing import Literal, Self, get_args

import numpy as np
from pydantic import model_validator

from engine.base.arrays import Column, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice
from engine.life.estimates import Delta, LifeRequest, LifeResult, describe, information
from engine.life.families import Family, LocationScale, Name, family_of
from engine.life.likelihood import NORMAL, SMALLEST
from engine.life.maximum_likelihood import Peak, maximise
from engine.life.nonparametric import Ranks, has_intervals, positions
from engine.life.observations import FAILED

WITH_SHAPE = ("weibull", "weibull_3", "frechet", "gamma")
_MAX_POINTS = 500


class FitRequest(LifeRequest):
    """Life data, and the distribution and method with which to fit them."""

    distribution: Name | Literal["best"] = "weibull"
    """The distribution to fit. `best` fits them all, and takes the one with the lowest AICc."""
    method: Literal["maximum_likelihood", "rank_direct", "rank_inverse", "rank_weighted"] = "maximum_likelihood"
    """The method of estimation: maximum likelihood, or rank regression on probability paper.

    `rank_direct` regresses the probability axis on time, `rank_inverse` time on that axis, and `rank_weighted` is the
    first with each point weighted by its inverse variance.
    """
    ranks: Ranks = "median"
    """The plotting positions, for rank regression and the probability plot.

    For rank i of n, `mean` is i / (n + 1), `median` is the median rank, and `kaplan_meier` is the middle of each step
    of that estimate.
    """

    @model_validator(mode="after")
    def _method_suits(self) -> Self:
        data = self.observations
        if self.shape and self.distribution not in WITH_SHAPE:
            raise AnalysisError(f"Only {', '.join(WITH_SHAPE)} have a shape to hold.", "shape")
        if not np.isnan(data.stress).all():
            raise AnalysisError("Stresses would be ignored here; use /v1/life/accelerated.", "observations")
        if self.method != "maximum_likelihood":
            if self.distribution in ("best", "gamma", "weibull_3") or has_intervals(data):
                raise AnalysisError(
                    "Rank regression takes failures and suspensions, and a distribution with a probability paper.",
                    "method",
                )
            if (data.entry > 0).any() and self.ranks != "kaplan_meier":
                raise AnalysisError("Late entry needs the ranks 'kaplan_meier'.", "ranks")
        return self


class ProbabilityPlot(Model):
    """A probability plot of up to 500 points. On paper with the axes x and y, a good fit is a straight line."""

    time: Column
    """The time of each plotted failure, in the caller's unit of time."""
    failed: Column
    """The empirical share failed, from 0 to 1: by rank, or by Turnbull's estimate for data with intervals."""
    fitted: Column
    """The share failed under the fitted distribution, from 0 to 1."""
    x: Column
    """The paper's time axis: the natural logarithm of the time, less the location for `weibull_3`.

    For the normal, Gumbel and gamma distributions it is the time itself, in the caller's unit.
    """
    y: Column
    """The paper's probability axis: the dimensionless standardised quantile of `failed`, such as ln(−ln R).

    For the gamma distribution it is the fitted quantile, in the caller's unit of time.
    """


class Goodness(Model):
    """Measures of the goodness of fit."""

    largest_distance: float | None
    """The largest difference between the plot's `failed` and `fitted`, from 0 to 1; null without points."""
    r_squared: float | None
    """The squared correlation R² of the plot's x and y, from 0 to 1; null with fewer than three points."""
    anderson_darling: float | None
    """The Anderson-Darling statistic A², dimensionless; null for data with censoring or late entry."""


class Ranking(Model):
    """The candidate distributions as columns, from the lowest AICc to the highest."""

    distribution: list[str]
    """The name of each distribution that was fitted."""
    log_likelihood: Column
    """The natural logarithm of its maximum likelihood. Only differences between distributions have a meaning."""
    aicc: Column
    """Its Akaike information criterion, corrected for small samples (AICc); dimensionless, and lower is better."""
    weight: Column
    """Its Akaike weight: its share of the evidence, from 0 to 1."""
    not_fitted: dict[str, str]
    """The reason why each of the other distributions could not be ranked, by name."""


class FitResult(LifeResult):
    """A fitted life distribution, with its bounds, lives and goodness of fit."""

    plot: ProbabilityPlot
    """The data and the fit on probability paper."""
    goodness_of_fit: Goodness
    """How closely the fitted distribution follows the data."""
    ranking: Ranking | None
    """All distributions ranked by AICc; null unless `distribution` was `best`."""


def _regress(request: FitRequest, family: LocationScale) -> Peak:
    """Estimate the parameters by rank regression: a straight line on probability paper."""
    times, failed = positions(request.observations, request.ranks, every_unit=True)
    y, z, weight = (
        (family.axis(times) - family.centre) / family.spread,
        family.standard(np.log1p(-failed)),
        np.ones(times.size),
    )
    if np.unique(times).size < family.free.sum():
        raise AnalysisError(
            "A line needs failures at two times, or at one with a fixed shape.", "observations", code="no_maximum"
        )
    if request.method == "rank_weighted":  # the inverse variance of each point on the probability axis
        x = z if family.shape == SMALLEST else -z
        weight = np.exp(-(z**2) if family.shape == NORMAL else 2 * (x - np.exp(x))) / (failed * (1 - failed))
    (yy, yz), (_, zz) = np.cov(y, z, aweights=weight, ddof=0)
    scale = (
        math.exp(family.start[1]) if not family.free[1] else yz / zz if request.method == "rank_inverse" else yy / yz
    )
    theta = np.array([np.average(y - scale * z, weights=weight), math.log(scale)])
    return Peak(theta, family.value(theta), None)


def _best(request: FitRequest) -> tuple[Family, Peak, Ranking]:
    """Fit every distribution, and return the one with the lowest AICc and the ranking of all."""
    fits, refused, units = [], {}, float(request.observations.count.sum())
    for name in get_args(Name):
        try:
            family = family_of(name, request.observations, None)
            peak = maximise(family)
            if (aicc := information(peak.value, int(family.free.sum()), units)["aicc"]) is None:
                raise AnalysisError("There are too few units for its AICc.")
            fits.append((aicc, name, family, peak))
        except AnalysisError as error:
            refused[name] = str(error)
    if not fits:
        raise AnalysisError(
            f"No distribution could be ranked. {refused['exponential']}", "observations", code="no_maximum"
        )
    fits.sort(key=lambda row: row[0])
    scores = np.array([row[0] for row in fits])
    weights, values = np.exp((scores[0] - scores) / 2), np.array([row[3].value for row in fits])
    ranking = Ranking(
        distribution=[row[1] for row in fits],
        log_likelihood=values,
        aicc=scores,
        weight=weights / weights.sum(),
        not_fitted=refused,
    )
    return fits[0][2], fits[0][3], ranking


def _anderson_darling(request: FitRequest, family: Family, theta: Floats) -> float | None:
    data = request.observations
    if (data.status != FAILED).any() or family.truncated:
        return None
    order, n = np.argsort(data.time), float(data.count.sum())
    survival, count = family.log_survival(theta[None], data.time[order])[0], data.count[order]
    twice_rank = 2 * count.cumsum() - count
    value = -n - float((count * (twice_rank * np.log(-np.expm1(survival)) + (2 * n - twice_rank) * survival)).sum()) / n
    return value if math.isfinite(value) else None


def _judge(request: FitRequest, family: Family, peak: Peak, notices: list[Notice]) -> tuple[ProbabilityPlot, Goodness]:
    """Make the probability plot and the goodness-of-fit measures, and add the warning `poor_fit` if due."""
    data = request.observations
    times, failed = positions(data, request.ranks, every_unit=request.method != "maximum_likelihood")
    shown = slice(None) if times.size <= _MAX_POINTS else np.linspace(0, times.size - 1, _MAX_POINTS).astype(np.int64)
    times, failed = times[shown], failed[shown]
    survival = family.log_survival(peak.theta[None], times)[0]
    if family.truncated and (data.entry > 0).all():  # the ranks know only of survival from the first entry on
        earlier = family.log_survival(peak.theta[None], data.entry.min(keepdims=True)).item()
        failed = -np.expm1(np.log1p(-failed) + earlier)
    if isinstance(family, LocationScale):
        x, y = (
            family.axis(times - family.parameters(peak.theta[None])["location"] if peak.theta.size == 3 else times),
            family.standard(np.log1p(-failed)),
        )
    else:
        x, y = times, family.time_at(peak.theta[None], np.log1p(-failed))[0]
    drawn, fitted = np.isfinite(y), -np.expm1(survival)
    across, up = (axis[drawn] - axis[drawn].sum() / max(drawn.sum(), 1) for axis in (x, y))
    goodness = Goodness(
        largest_distance=float(np.abs(failed - fitted).max()) if times.size else None,
        r_squared=float((across @ up) ** 2 / size)
        if across.size > 2 and (size := (across @ across) * (up @ up)) > 0
        else None,
        anderson_darling=_anderson_darling(request, family, peak.theta),
    )
    # About the 1 % points where the parameters are estimated (Stephens); a fixed shape allows more.
    lenient = 1.0 if family.free.all() else 1.9
    if goodness.anderson_darling is not None and data.count.max() == 1:
        poor = goodness.anderson_darling > 1.05 * lenient
    else:
        poor = not has_intervals(data) and (goodness.largest_distance or 0) * math.sqrt(
            data.failures
        ) > 1.2 * math.sqrt(lenient) * failed.max(initial=0)
    if poor:
        notices.append(
            Notice(
                code="poor_fit", message="The data depart from this distribution by more than chance; look at the plot."
            )
        )
    return ProbabilityPlot(time=times, failed=failed, fitted=fitted, x=x, y=y), goodness


def fit(request: FitRequest) -> FitResult:
    """Fit a life distribution, such as the Weibull, to censored data, with confidence bounds and goodness of fit.

    Maximum likelihood, the default, maximises the sum over the observations of

        count · ln(f(t) / R(entry))                for a failure at t
        count · ln((R(a) − R(b)) / R(entry))       for a life censored to the span from a to b

    where f is the density and R the reliability. The covariance is the inverse of the negative Hessian, and Wald bounds
    follow by the delta method. Rank regression fits a line on probability paper instead, and gives no bounds.

    Times are in any one unit, which the results keep. With fewer than about 15 failures the estimate is biased and Wald
    bounds are too narrow, so prefer the likelihood-ratio intervals.

    Source: Kostandyan (2013), Reliability Modeling of Wind Turbines, 2.2 and appendices A to E; its eq. 12 and 78
    misprint the covariance.
    """
    with np.errstate(all="ignore"):
        ranking = None
        if request.distribution == "best":
            family, peak, ranking = _best(request)
        else:
            family = family_of(request.distribution, request.observations, request.shape)
            by_rank = request.method != "maximum_likelihood"
            peak = _regress(request, family) if by_rank and isinstance(family, LocationScale) else maximise(family)
        fields = describe(request, family, peak, Delta(peak, request.confidence))
        plot, goodness = _judge(request, family, peak, fields["warnings"])
    found = {}
    if peak.spread is None:
        found["no_bounds"] = "Ranked points are not independent, so rank regression has no honest bounds."
    if peak.theta.size == 3 and fields["parameters"]["shape"] <= 2:
        found["irregular_fit"] = "With a shape of 2 or less, the location's error does not follow the usual theory."
    if ranking and ranking.weight[0] < 0.75:
        found["close_call"] = f"'{ranking.distribution[1]}' fits almost as well, and may differ much in the tails."
    fields["warnings"] += [Notice(code=code, message=text) for code, text in found.items()]
    return FitResult(**fields, plot=plot, goodness_of_fit=goodness, ranking=ranking)
