"""Fitting a distribution to life data, by maximum likelihood or on probability paper."""

import math
from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from engine.base.arrays import Column
from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.life.composite_families import PART_NAMES, Population
from engine.life.composite_fitting import CompositeFit, LifePart, fit_composite, fit_known_modes
from engine.life.estimates import Delta, LifeRequest, LifeResult, describe, information
from engine.life.families import Family, LocationScale, Name, ShiftedWeibull, family_of
from engine.life.goodness_of_fit import Goodness, ProbabilityPlot, judge
from engine.life.lack_of_fit import ALARM, outlier_p_value, shape_doubt
from engine.life.likelihood import NORMAL, SMALLEST
from engine.life.maximum_likelihood import Peak, maximise
from engine.life.nonparametric import Ranks, has_intervals, positions
from engine.life.observations import FAILED, as_notices

WITH_SHAPE = ("weibull", "weibull_3", "frechet", "gamma")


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
    population: Population | None = None
    """How the lives arise: from a `single` distribution, or from several parts that each have the `distribution`.

    In a `mixture` each unit belongs to one part. With `competing_risks` each unit fails by the first of several modes.
    With `limited_failure` only a share of the units can fail. The default is `competing_risks` if the failures have
    several values of `mode`, and otherwise `single`.
    """
    parts: Annotated[int, Field(strict=True, ge=2, le=4)] | None = None
    """The number of populations of a mixture, or of competing modes that are not recorded; 2 by default."""

    @property
    def kind(self) -> Population:
        """The `population`, or its default."""
        return self.population or ("competing_risks" if len(self.observations.modes) > 1 else "single")

    @property
    def modes_are_known(self) -> bool:
        """Whether competing risks are fitted to failures whose modes are given."""
        return self.kind == "competing_risks" and len(self.observations.modes) > 1

    @model_validator(mode="after")
    def _parts_suit(self) -> Self:
        if self.parts and (self.kind in ("single", "limited_failure") or self.modes_are_known):
            raise AnalysisError("'parts' goes with a mixture, or with competing risks without a 'mode'.", "parts")
        pool = "" if self.population else " To pool the failures of every 'mode', give the 'population' 'single'."
        if self.kind != "single" and self.distribution not in PART_NAMES:
            raise AnalysisError(f"With {self.kind!r}, take one of {', '.join(PART_NAMES)}.{pool}", "distribution")
        if self.kind != "single" and self.method != "maximum_likelihood":
            raise AnalysisError(f"Only maximum likelihood fits {self.kind!r}.{pool}", "method")
        if (
            self.kind == "competing_risks"
            and not self.modes_are_known
            and (self.shape or self.distribution == "exponential")
        ):
            raise AnalysisError("Modes of one shape cannot be told apart; give each failure's 'mode'.", "population")
        return self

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
    parts: list[LifePart] | None = None
    """The populations or failure modes, in the order of the numbers in `parameters`; null for a single population."""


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


def _composite(request: FitRequest) -> CompositeFit:
    data, name = request.observations, request.distribution
    if request.modes_are_known:
        return fit_known_modes(name, data, request.shape)
    count = 1 if request.kind == "limited_failure" else request.parts or 2
    return fit_composite(request.kind, name, data, request.shape, count)


def _early_outlier(request: FitRequest, family: Family, peak: Peak, plot: ProbabilityPlot) -> dict[str, str]:
    """Warn of a first failure far before all others. It bends the fit so much that the plot's distances miss it."""
    data = request.observations
    if type(family) is not LocationScale or peak.spread is None or plot.time.size < 2 or has_intervals(data):
        return {}
    first = plot.time[0]
    if plot.time[1] < 5 * first or plot.fitted[0] * data.failures > max(ALARM, 2 / data.failures):
        return {}
    row = int(((data.time == first) & (data.status == FAILED) & (data.count > 0)).argmax())
    if data.count[row] > 1 or data.entry[row] > 0:
        return {}
    if outlier_p_value(data, family, peak, request.shape, np.empty((0, data.time.size)), row) >= ALARM:
        return {}
    return {"outlier": f"The failure at {first:g} lies far before all others; check its value, its unit and its cause."}


def _doubts(request: FitRequest, family: Family, peak: Peak, ranking: Ranking | None) -> dict[str, str]:
    """The warnings by code, about the data, the method and a shape that is held."""
    data = request.observations
    found = data.doubts(*["mode"] * (request.modes_are_known or len(data.modes) == 1))
    if peak.spread is None:
        found["no_bounds"] = (
            "Ranked points are not independent, so rank regression has no honest bounds, "
            "whatever 'confidence' and 'likelihood_ratio' ask for."
        )
    if "ranks" in request.model_fields_set and (
        has_intervals(data) or (family.truncated and request.ranks != "kaplan_meier")
    ):
        text = "With intervals or late entry the plot shows Turnbull's or Kaplan-Meier's estimate, and not 'ranks'."
        found["unused_input"] = f"{found.get('unused_input', '')} {text}".lstrip()
    if isinstance(family, ShiftedWeibull) and family.parameters(peak.theta[None])["shape"].item() <= 2:
        found["irregular_fit"] = "With a shape of 2 or less, the location's error does not follow the usual theory."
    if ranking and ranking.weight[0] < 0.75:
        found["close_call"] = f"'{ranking.distribution[1]}' fits almost as well, and may differ much in the tails."
    if request.kind == "single" and (request.shape or request.distribution == "exponential"):
        name = request.distribution if request.shape else "weibull"
        if doubt := shape_doubt(data, name, request.shape or 1.0, None if peak.spread is None else peak.value):
            found["shape_conflict"] = doubt if request.shape else f"The failure rate is not constant. {doubt}"
    return found


def fit(request: FitRequest) -> FitResult:
    """Fit a life distribution, such as the Weibull, to censored data, with confidence bounds and goodness of fit.

    Maximum likelihood, the default, maximises the sum over the observations of

        count · ln(f(t) / R(entry))                for a failure at t
        count · ln((R(a) − R(b)) / R(entry))       for a life censored to the span from a to b

    where f is the density and R the reliability. The covariance is the inverse of the negative Hessian, and Wald bounds
    follow by the delta method. Rank regression fits a line on probability paper instead, and gives no bounds.

    With `population`, the distribution has several parts:

        R(t) = Σ share · R_part(t)                 mixture
        R(t) = Π R_part(t)                         competing_risks
        R(t) = 1 − share · (1 − R_part(t))         limited_failure

    Times are in any one unit, which the results keep. With fewer than about 15 failures the estimate is biased and Wald
    bounds are too narrow, so prefer the likelihood-ratio intervals.

    Source: Kostandyan (2013), Reliability Modeling of Wind Turbines, 2.2 and appendices A to E; its eq. 12 and 78
    misprint the covariance.
    """
    with np.errstate(all="ignore"):
        family: Family
        ranking = composite = None
        if request.kind != "single":
            composite = _composite(request)
            family, peak = composite.family, composite.peak
        elif request.distribution == "best":
            family, peak, ranking = _best(request)
        else:
            family = family_of(request.distribution, request.observations, request.shape)
            by_rank = request.method != "maximum_likelihood"
            peak = _regress(request, family) if by_rank and isinstance(family, LocationScale) else maximise(family)
        fields = describe(request, family, peak, Delta(peak, request.confidence))
        plot, goodness, poor = judge(request.observations, family, peak, request.ranks)
        found = _doubts(request, family, peak, ranking) | (composite.found if composite else {})
        found |= _early_outlier(request, family, peak, plot)
    if poor:
        found["poor_fit"] = "The data depart from this distribution by more than chance; look at the plot."
    fields["warnings"] = [each for each in fields["warnings"] if each.code not in found] + as_notices(found)
    parts = composite.parts if composite else None
    return FitResult(**fields, plot=plot, goodness_of_fit=goodness, ranking=ranking, parts=parts)
