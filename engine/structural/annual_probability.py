"""Annual failure probabilities and hazard rates from a cumulative probability (Kostandyan 2013, eq. 38 and 39)."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from engine.base.arrays import Column, Floats, Ints
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number, Result
from engine.probability.survival import Weibull
from engine.structural.targets import Target, target_beta

MAX_STEPS = 1000
_Span = Annotated[Number, Field(ge=1e-9, le=1e15)]


class Period(Model):
    """The time span of an analysis, its reference interval, and the target to hold during it."""

    horizon: _Span
    """The length of time to analyse, in the unit of `step`; 1000 steps at the most."""
    step: _Span = 1.0
    """The interval between the timeline's rows, in the analysis's unit of time; usually a year.

    The horizon is rounded up to a whole number of steps.
    """
    target: Target | None = None
    """The target reliability index (dimensionless): a number, or a class of a standard."""
    target_on: Literal["annual", "cumulative"] = "annual"
    """The probability that the target applies to.

    `annual` is that of failing in one year, given survival until it; `cumulative` is that of having failed by then.
    """

    @property
    def times(self) -> Floats:
        return self.step * np.arange(max(math.ceil(self.horizon / self.step - 1e-9), 1) + 1, dtype=np.float64)

    @property
    def year_length(self) -> float:
        """The length of a year, in the unit of `step`."""
        return 1.0

    @property
    def marks(self) -> Floats:
        """The times at which the cumulative probability is needed: the steps, a year before each, and whole years."""
        times, year = self.times, self.year_length
        years = year * np.arange(int(times[-1] / year) + 1) if times[-1] <= MAX_STEPS * year else times
        marks = np.sort(np.concatenate([times, times[times > year] - year, years]))
        return np.asarray(marks[np.append(True, np.diff(marks) > 1e-9 * min(self.step, year))])

    def rows_of(self, times: Floats) -> Ints:
        """Return the place of each of these times among the `marks`."""
        return self.marks.searchsorted(times - 2e-9 * min(self.step, self.year_length)).clip(0, self.marks.size - 1)

    @model_validator(mode="after")
    def _has_few_steps(self) -> Self:
        if self.horizon / self.step > MAX_STEPS:
            raise AnalysisError(f"The horizon is over {MAX_STEPS} steps long; lengthen the step.", "step")
        return self


class Timeline(Model):
    """The failure probability and reliability index over time, as columns with a row for each time."""

    time: Column
    """The time, from 0 to the horizon, in the unit of `step`."""
    pf: Column
    """The cumulative probability of having failed by this time (0 to 1)."""
    beta: Column
    """The cumulative reliability index, -Φ⁻¹(pf) (dimensionless); null where it is infinite."""
    annual_pf: Column
    """The rise of pf over the step that ends here, per unit of time; null at time 0."""
    hazard: Column
    """The hazard rate, per unit of time: `annual_pf` given survival until the start of that step."""
    annual_beta: Column
    """The reliability index of failing in the year that ends here, given survival until it (dimensionless).

    It does not depend on `step`. Within the first year it covers the time since 0, and at 0 it is null.
    """


class TimelineResult(Result):
    """Reliability over time, and when it falls below the target."""

    timeline: Timeline
    """The cumulative and annual failure probabilities and reliability indices at each step."""
    target_time: float | None
    """The time at which the target is first missed, in the unit of `step`.

    Null without a target, or if it holds to the horizon.
    """
    weibull: Weibull | None
    """The equivalent Weibull life distribution; null if pf hardly grows.

    It is the least-squares line on Weibull paper through the last three decades of pf, up to 99 %.
    """
    target_beta: float | None = None
    """The target reliability index (dimensionless); null without a target."""


def _crossing(times: Floats, betas: Floats, target: float) -> float | None:
    if not (missed := np.flatnonzero(betas < target)).size:
        return None
    k = int(missed[0])
    if not k or not np.isfinite(betas[k - 1 : k + 1]).all():
        return float(times[max(k - 1, 0)])
    return float(np.interp(target, betas[[k, k - 1]], times[[k, k - 1]]))


def describe(period: Period, cumulative_hazard: Floats, notices: list[Notice]) -> dict[str, Any]:
    """Build the fields of a `TimelineResult` from the cumulative hazard, -ln(1 - pf), at the period's `marks`.

    With the step Δ, annual_pf = (pf(t) - pf(t - Δ)) / Δ and hazard = annual_pf / (1 - pf(t - Δ)).
    """
    times, marks, rows = period.times, period.marks, period.rows_of(period.times)
    with np.errstate(all="ignore"):
        # The target is judged at the steps, and at each whole year between steps that are longer.
        starts = period.rows_of(np.maximum(marks - period.year_length, 0.0))
        known = np.abs(marks[starts] - np.maximum(marks - period.year_length, 0.0)) < 1e-6 * period.year_length
        annual = special.ndtri_exp(np.where(marks > 0, cumulative_hazard[starts] - cumulative_hazard, np.nan))
        judged = special.ndtri_exp(-cumulative_hazard)
        if period.target_on == "annual":
            judged = np.append(judged[0], annual[1:])
        cumulative_hazard = cumulative_hazard[rows]
        pf = -np.expm1(-cumulative_hazard)
        rises = np.diff(cumulative_hazard, prepend=np.nan)
        given, before = -np.expm1(-rises), np.exp(-np.append(0.0, cumulative_hazard[:-1]))
    timeline = Timeline(
        time=times,
        pf=pf,
        beta=special.ndtri_exp(-cumulative_hazard),
        annual_pf=np.where(before > 0, given * before, 0.0) / period.step,
        hazard=given / period.step,
        annual_beta=annual[rows],
    )
    target = None if period.target is None else target_beta(period.target)
    weibull, fitted = None, (times > 0) & (pf > max(1e-3 * pf[-1], 1e-300)) & (pf < 0.99)
    x, y = np.log(times[fitted]), np.log(cumulative_hazard[fitted])
    if x.size > 1 and np.ptp(y) > 0.01 * np.ptp(x):
        shape, crossing = np.polyfit(x, y, 1).tolist()
        weibull = Weibull(shape=shape, scale=math.exp(min(-crossing / shape, 700)))
        if (worst := math.exp(np.abs(shape * x + crossing - y).max())) > 1.5:
            notices = [
                *notices,
                Notice(code="weibull_differs", message=f"The equivalent Weibull is up to {worst:.2g} times off."),
            ]
    return {
        "timeline": timeline,
        "target_time": None if target is None else _crossing(marks[known], judged[known], target),
        "target_beta": target,
        "weibull": weibull,
        "warnings": notices,
    }
