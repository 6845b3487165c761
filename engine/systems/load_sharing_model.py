"""Load sharing: parts whose survivors take more load after each failure (Kostandyan 2013, 6.2)."""

from contextlib import suppress
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from engine.base.arrays import Column, Floats, IntColumn
from engine.base.errors import AnalysisError
from engine.base.jit import kernel
from engine.base.model import Model, Notice, Number
from engine.probability import survival
from engine.probability.limit_state import LimitStateRequest, compile_limit_state
from engine.probability.survival import CumulativeHazard
from engine.structural.design_point.global_search import find_design_points
from engine.structural.sampling.form_check import verify
from engine.systems import lifetimes, unit_slips
from engine.systems.lifetimes import Lifetime, Survival
from engine.systems.order_statistics_model import Times

MAX_LEVELS = 50
_SHARES = np.array([0.1, 0.5, 0.9])
_FORM_TIMES = np.concatenate([[0.0], np.geomspace(1e-5, 1 / 60, 16)[:-1], np.linspace(1 / 60, 1, 60)])


class DegradingPart(LimitStateRequest):
    """A part given by a limit state in the time `t` and the load `level`, which is 1 while no part has failed."""

    horizon: Annotated[Number, Field(ge=1e-6, le=1e12)]
    """The time up to which the part is followed, in the unit of `t`; by then the parts should have failed."""

    def at(self, time: float, level: int) -> LimitStateRequest:
        return self.given({"t": time, "level": float(level)})


class LoadSharingRequest(Model):
    """Identical parts that share a load, their life at each load level, and the failures seen so far."""

    count: Annotated[int, Field(ge=1, le=MAX_LEVELS)]
    """The number of parts when the system is new."""
    needed: Annotated[int, Field(ge=1)] = 1
    """The number of parts that must work for the system to work."""
    lifetimes: Annotated[list[Lifetime], Field(max_length=MAX_LEVELS)] | None = None
    """The distribution of a part's life if it spent all of it at each load level in turn, in any one unit of time.

    It needs `count` − `needed` + 1 levels, from that with no part failed. Give this or `part`.
    """
    part: DegradingPart | None = None
    """A part's limit state, from which the first-order reliability method (FORM) finds its life at each level.

    Give this or `lifetimes`.
    """
    observed: Annotated[tuple[Annotated[Number, Field(gt=0, le=1e15)], ...], Field(max_length=MAX_LEVELS)] = ()
    """The times of the failures so far, from new and in order, in the caller's unit."""
    age: Annotated[Number, Field(ge=0, le=1e15)] | None = None
    """The time up to which no other part has failed, in the caller's unit; the last failure's by default."""
    times: Times
    """Up to 2000 times from new at which to give reliability and failure probabilities, in the caller's unit."""

    @property
    def levels(self) -> int:
        return self.count - self.needed + 1

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.needed > self.count:
            raise AnalysisError(f"There are only {self.count} parts.", "needed")
        if (self.lifetimes is None) == (self.part is None) or (
            self.lifetimes is not None and len(self.lifetimes) < self.levels
        ):
            raise AnalysisError(
                f"Give either 'part', or a lifetime for each of the {self.levels} load levels.", "lifetimes"
            )
        if len(self.observed) >= self.levels:
            raise AnalysisError("With so many failures the system has failed already.", "observed")
        if any(
            later < earlier for earlier, later in pairwise((*self.observed, np.inf if self.age is None else self.age))
        ):
            raise AnalysisError("The failures must be in order, and not after 'age'.", "observed")
        if self.part and {"t", "level"} & {*self.part.constants, *self.part.variables}:
            raise AnalysisError("'t' and 'level' are set by the analysis.", "part", "constants")
        return self


class Failures(Model):
    """The failures still to come, from the next to the system's own, as columns. Times are counted from new."""

    number: IntColumn
    """The number of the failure among all of the system's, from 1."""
    p10: Column
    """The 10th percentile of the failure's time, in the caller's unit; null beyond the horizon."""
    p50: Column
    """The median of the failure's time, in the caller's unit; null beyond the horizon."""
    p90: Column
    """The 90th percentile of the failure's time, in the caller's unit; null beyond the horizon."""
    probability_by_time: list[Column]
    """For each failure, the probability that it has come by each of `times`; null beyond the horizon."""


class LoadSharingResult(Survival):
    """The life of a load-sharing system from new, given what was observed.

    The times of the failures to come are integrated over; none is fixed at its median.
    """

    median_life_by_level: Column
    """The median life of a part that spent all of it at each load level, in the caller's unit of time."""
    failures: Failures
    """The distribution of the time of each failure still to come."""


def _by_form(part: DegradingPart, level: int, notices: list[Notice]) -> CumulativeHazard:
    """A part's cumulative hazard at one load level, interpolated between FORM analyses up to the horizon."""
    times, indices = [], []
    for time in (part.horizon * _FORM_TIMES).tolist():
        try:
            state = compile_limit_state(part.at(time, level))
            indices.append(-find_design_points(state).beta)
            times.append(time)
        except AnalysisError as error:
            if error.code not in ("never_fails", "always_fails") and time:  # t = 0 may divide by zero
                raise error.under("part") from None
    if len(times) < 4 or np.ptp(indices) < 1e-6:
        raise AnalysisError(
            "The probability of failure does not change with 't' within the horizon.", "part", "horizon"
        )
    if (np.diff(indices) < -1e-3).any() and np.diff(np.clip(indices, -8, 8)).min() < -1e-3:
        message = f"At level {level} the probability of failure falls at times; its highest so far was used."
        notices.append(Notice(code="not_monotonic", message=message))
    with suppress(AnalysisError):
        state = compile_limit_state(part.at(times[int(np.argmin(np.abs(np.array(indices) + 1.3)))], level))
        checked = verify(state, find_design_points(state), 0)
        notices += checked.doubt(
            float(special.ndtr(-checked.design.beta)), "form_inaccurate", f"At level {level}, FORM"
        )
    curve = survival.monotone_curve(np.array(times), np.array(indices))
    return lambda at: -special.log_ndtr(-curve(np.minimum(at, part.horizon)))


@kernel
def _pass_through(entering: Floats, rises: Floats) -> tuple[Floats, Floats]:
    """The probability that leaves a load level in each time step, and the probability that is in it afterwards.

    Arrivals are spread evenly over their step.
    """
    leaving, inside, held = np.empty(rises.size), np.empty(rises.size), 0.0
    for k in range(rises.size):
        gone = -np.expm1(-rises[k])
        passing = rises[k] / 2 if rises[k] < 1e-6 else 1.0 - gone / rises[k]
        if k == 0:
            passing = gone
        leaving[k] = held * gone + entering[k] * passing
        inside[k] = held = held * np.exp(-rises[k]) + entering[k] * (1.0 - passing)
    return leaving, inside


def _grid(request: LoadSharingRequest, hazards: list[CumulativeHazard], since: float) -> Floats:
    """A time grid so fine that no level's cumulative hazard rises much in one step, while a part may be left."""
    end = request.part.horizon if request.part else 1e15
    if since >= end:
        raise AnalysisError("The horizon must lie beyond the system's age.", "part", "horizon")
    coarse = since + np.geomspace(min(max(since, 1e-3) * 1e-9, (end - since) / 2), end - since, 6000)
    rises = np.array([hazard(coarse) - (hazard(np.array([since])) if since else 0.0) for hazard in hazards]).clip(
        1e-12, 40 + 2 * len(hazards)
    )
    progress = np.log(coarse - since) / 10 + (np.log(rises) + rises).sum(axis=0)
    times: Floats = np.append(since, np.interp(np.linspace(progress[0], progress[-1], 20_000), progress, coarse))
    return times


def _quantiles(times: Floats, failed: Floats) -> Floats:
    return np.asarray(np.interp(_SHARES, failed, times, right=np.nan))


def _lifetime_notices(request: LoadSharingRequest) -> list[Notice]:
    given = request.lifetimes or []
    used = {f"level {k}": life for k, life in enumerate(given[: request.levels], 1)}
    notices = lifetimes.negative_life_notices(used, request.count) + unit_slips.parameter_notices(used)
    if len(given) > request.levels:
        message = f"The system has failed after {request.levels} load levels, so the later 'lifetimes' have no effect."
        notices.append(Notice(code="unused_input", message=message))
    return notices


def load_sharing(request: LoadSharingRequest) -> LoadSharingResult:
    """Predict the next failures and the life of a load-sharing system, whose survivors take more load after each.

    The model is that of sequential order statistics. After k − 1 failures among n parts, the last at the time s, the
    next has not come by t with the probability

        (R_k(t) / R_k(s))^(n − k + 1)

    R_k is the reliability of a part that spent its whole life at load level k, so a survivor takes on that level's
    hazard rate at its own age. It is given, or found from a limit state by the first-order reliability method (FORM),
    and then holds up to the `horizon`. Times are in any one unit. There are up to 50 identical parts, and no repair.

    Source: Kostandyan (2013), Reliability Modeling of Wind Turbines, 6.2.
    """
    notices = _lifetime_notices(request)
    if request.part:
        hazards = [_by_form(request.part, level + 1, notices) for level in range(request.levels)]
    else:
        hazards = [lifetimes.hazard_of(life) for life in (request.lifetimes or [])[: request.levels]]
    first, since = len(request.observed), max((*request.observed, request.age or 0.0))
    if since and hazards[first](np.array([since]))[0] > 600:
        raise AnalysisError("No part can survive so long at this load.", "observed" if request.age is None else "age")
    times = _grid(request, hazards[first:], since)
    flow, working, failed = np.eye(1, times.size)[0], np.zeros(times.size), []
    for level in range(first, request.levels):
        cumulative = hazards[level](times)
        rises = np.maximum(np.diff(cumulative, prepend=cumulative[0] if since else 0.0), 0.0)
        flow, inside = _pass_through(flow, (request.count - level) * np.where(cumulative >= 1e100, 1e100, rises))
        working += inside
        failed.append(flow.cumsum())
    system, beyond = (
        np.maximum.accumulate(lifetimes.hazard_from(failed[-1], working)),
        request.part.horizon if request.part else np.inf,
    )
    fields = lifetimes.survival_fields(lambda at: np.interp(at, times, system, left=0.0), request.times)
    if not request.part:
        notices += unit_slips.late_times_notices(lambda at: np.interp(at, times, system, left=0.0), request.times)
    if working[-1] < 1e-6:
        fields["mttf"] = since + float(np.trapezoid(working, times))
    elif request.part:
        message = f"The system outlives the horizon with a probability of {working[-1]:.2g}, so later figures are null."
        notices.append(Notice(code="short_horizon", message=message))
    unknown = np.where(request.times > beyond, np.nan, 0.0)
    fields |= {name: np.asarray(fields[name]) + unknown for name in ("reliability", "failure_probability", "hazard")}
    medians = np.array([survival.life(hazard).b50 for hazard in hazards], dtype=np.float64)
    p10, p50, p90 = np.array([_quantiles(times, own) for own in failed]).T
    by_time = [np.interp(request.times, times, own, left=0.0) + unknown for own in failed]
    failures = Failures(
        number=np.arange(first + 1, request.levels + 1), p10=p10, p50=p50, p90=p90, probability_by_time=by_time
    )
    return LoadSharingResult.model_validate(
        fields | {"median_life_by_level": medians, "failures": failures, "warnings": notices}
    )
