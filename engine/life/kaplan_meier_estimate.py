"""The reliability without a distribution: Kaplan-Meier's estimate, or Turnbull's for inspection data."""

from typing import Literal

import numpy as np
from scipy import special

from engine.base.arrays import Column, Floats
from engine.base.model import Model, Result
from engine.life.nonparametric import Steps, has_intervals
from engine.life.observations import FAILED, Confidence, LifeData, Observations, as_notices
from engine.life.risk_sets import risk_set_doubts
from engine.life.turnbull import MAX_BOUNDED_STEPS, turnbull


class KaplanMeierRequest(Model):
    """Life data for a Kaplan-Meier estimate of reliability."""

    observations: Observations
    """The failures and censored lives, as rows or as columns, in any one unit of time."""
    confidence: Confidence = 0.95


class SurvivalSteps(Model):
    """The steps of a Kaplan-Meier curve, as columns. Each holds from its time of failure until the next."""

    time: Column
    """Each distinct time of a failure, or the end of one of Turnbull's intervals, in the observations' unit."""
    time_from: Column | None = None
    """The start of the interval in which the curve falls, in the observations' unit; `time` for an exact failure."""
    at_risk: Column
    """The number of units under observation just before this time; an expected number in Turnbull's estimate."""
    failures: Column
    """The number of units that failed at this time; an expected number in Turnbull's estimate."""
    reliability: Column
    """The estimated probability R of surviving beyond this time, from 0 to 1."""
    standard_error: Column
    """The standard error of `reliability` by Greenwood's formula or the observed information; null where R is 0."""
    lower: Column
    """The lower confidence bound of `reliability`, taken on the scale ln(-ln R) so that it stays from 0 to 1."""
    upper: Column
    """The upper confidence bound of `reliability`, taken on the scale ln(-ln R) so that it stays from 0 to 1."""


class KaplanMeierResult(Result):
    """A Kaplan-Meier estimate of reliability."""

    method: Literal["kaplan_meier", "turnbull"] = "kaplan_meier"
    """The estimate that was used: Turnbull's if some lives are left-censored or interval-censored."""
    steps: SurvivalSteps
    """The survival curve, with its confidence bounds."""
    median: float | None
    """The median life: the first `time` at which half or fewer survive, in the observations' unit.

    It is null if there is none, or if an empty risk set before it leaves it unknown.
    """
    cumulative_incidence: dict[str, Column] | None = None
    """For each failure mode, the share of all units that it has ended by each step's time (Aalen-Johansen).

    It is null unless the failures have a `mode` and exact times.
    """


def _incidence(data: LifeData, steps: Steps, survival: Floats) -> dict[str, Floats]:
    each, incidence = np.append(1.0, survival)[:-1] / steps.at_risk, {}
    for number, name in enumerate(data.modes):
        own = (data.mode == number) & (data.status == FAILED) & (data.count > 0)
        failures = np.bincount(steps.time.searchsorted(data.time[own]), data.count[own], steps.time.size)
        incidence[name] = np.cumsum(each * failures)
    return incidence


def kaplan_meier(request: KaplanMeierRequest) -> KaplanMeierResult:
    """Estimate reliability by the Kaplan-Meier product-limit method, or for inspection data by Turnbull's.

    Over the times of failure up to t, with d failures among n units at risk:

        R(t) = Π (1 − d / n),    Var R(t) = R(t)² Σ d / (n (n − d))

    With left-censored or interval-censored lives, R is the step function of the greatest likelihood (Turnbull), and its
    variance comes from the observed information. Both allow for late entry.

    Times are ages from 0, in any one unit. The censoring must be independent of the life. No distribution is assumed,
    so the estimate says nothing beyond the oldest unit's age, nor across ages at which no unit was at risk.

    Source: Kostandyan (2013), Reliability Modeling of Wind Turbines, 2.2 and appendix C, for Kaplan-Meier; Turnbull's
    and the Aalen-Johansen estimate are in their standard forms.
    """
    data, incidence = request.observations, None
    data.refuse_negative_ages()
    with np.errstate(all="ignore"):
        if intervals := has_intervals(data):
            found, estimate = data.doubts(), turnbull(data, with_variance=True)
            steps = Steps(estimate.end, estimate.at_risk, estimate.failures)
            start, survival, relative = estimate.start, estimate.survival, np.sqrt(estimate.variance)
            if not estimate.converged:
                found["not_converged"] = "Turnbull's estimate did not settle, so its steps are approximate."
            if np.isnan(relative[survival > 0]).any():
                found["no_bounds"] = (
                    f"Turnbull's estimate has bounds only if the data determine each of at most {MAX_BOUNDED_STEPS} "
                    "steps; round the times, or fit a distribution."
                )
        else:
            found, steps = data.doubts("mode"), Steps.of(data)
            start, survival = steps.time, steps.survival()
            relative = np.sqrt(np.cumsum(steps.failures / steps.at_risk / (steps.at_risk - steps.failures)))
            incidence = _incidence(data, steps, survival) or None
        z = float(special.ndtri(0.5 + request.confidence / 2))
        width = np.where(survival > 0, np.exp(z * relative / -np.log(survival)), np.nan)
        curve = SurvivalSteps(
            time=steps.time,
            time_from=start,
            at_risk=steps.at_risk,
            failures=steps.failures,
            reliability=survival,
            standard_error=survival * relative,
            lower=survival**width,
            upper=survival ** (1 / width),
        )
    if not steps.time.size:
        found["no_failures"] = "No unit has failed, so the estimate is 1 up to the oldest unit's age."
    doubts, known_until = risk_set_doubts(data, float(steps.time[survival <= 0].min(initial=np.inf)))
    half = steps.time[(survival <= 0.5 + (1e-7 if intervals else 1e-12)) & (steps.time <= known_until)]
    return KaplanMeierResult(
        method="turnbull" if intervals else "kaplan_meier",
        steps=curve,
        median=float(half[0]) if half.size else None,
        cumulative_incidence=incidence,
        warnings=as_notices(found | doubts),
    )
