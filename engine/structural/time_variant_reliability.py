"""Time-variant reliability: the probability that a limit state in the time t has failed by each time."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from engine.base.arrays import Bools, Column, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Notice
from engine.base.sharding import stream
from engine.probability.limit_state import Space
from engine.structural.annual_probability import TimelineResult, describe
from engine.structural.observed_events import Evidence, impossible_events
from engine.structural.over_time import degradation
from engine.structural.over_time.doubts import model_notices
from engine.structural.over_time.first_passage import Crossings, FirstPassage, frequencies_of
from engine.structural.over_time.history import History
from engine.structural.over_time.moving_bands import MovingBands, unfollowed_band_notices
from engine.structural.over_time.timeline_sampling import SampledTimeline, cumulative_hazard, first_rows
from engine.structural.over_time.two_time_scales import TwoTimeScales, slow_processes
from engine.structural.sampling import sampling_check
from engine.structural.sampling.form_check import TOLERANCE, Check
from engine.structural.sampling.posterior import Posterior
from engine.structural.sampling.sampling_check import Method
from engine.structural.sampling.true_model import NEGLIGIBLE, Effort, Estimates, Matters, Measure, descend, integrate
from engine.structural.time_variant_request import TimeVariantRequest

_NODES, _FEWER_NODES = np.linspace(-12, 12, 481), np.linspace(-9, 9, 163)
_PILOT_DRAWS = 1500


class TimeVariantResult(TimelineResult):
    """The reliability of a limit state over time."""

    instantaneous_beta: Column
    """The point-in-time reliability index (dimensionless): that of being failed at each of the timeline's times."""
    first_passage: FirstPassage | None
    """The out-crossing rate, and the upper bound on pf from it; null without `processes`."""
    check: Check | None
    """The estimate of pf at the horizon from the true model; null if none was made."""
    method: Method = "first_order"
    """How the timeline was got: `first_order` if sampling the true model confirms every step, else `sampling`."""


@dataclass(frozen=True)
class _Model:
    """The request's limit state over time, and what was observed of its variables."""

    request: TimeVariantRequest
    history: History
    evidence: Evidence | None
    posterior: Posterior | None

    @classmethod
    def of(cls, request: TimeVariantRequest) -> "_Model":
        history = History.of(request)
        if not request.events:
            return cls(request, history, None, None)
        spaces = [Space(request.given({"t": event.time}), len(request.events)) for event in request.events]
        evidence = Evidence(spaces, request.events)
        for index, name in enumerate(request.variables):
            varies = name in request.processes or name in (request.annual_maxima or ())
            if varies and any(element.state.needed[index] for element in evidence.elements):
                message = (
                    f"An event cannot use '{name}', which varies in time. Annual values are given survival already."
                )
                raise AnalysisError(message, "events")
        if not (posterior := Posterior(evidence.observations(), evidence.hints(), request.seed)).is_possible:
            raise impossible_events()
        return cls(request, history, evidence, posterior)

    def integrate(self, measure: Measure, hints: Floats, effort: Effort, matters: Matters) -> Estimates:
        if self.posterior:
            return self.posterior.integrate(measure, hints, effort, matters)
        return integrate(measure, hints, effort, matters)

    def effort(self, evaluations: int, cov: float = 0.03) -> Effort:
        """Return an effort that keeps a run near a second, for so many evaluations of g a draw."""
        work = evaluations * (self.history.elements[-1].state.tape.work + 15)
        batch = int(np.clip(1e7 / work, 500, 4000))
        batches = int(np.clip(5e8 / work / batch, 12, 40))
        return Effort(self.request.seed, self.request.verify_samples, cov, batch, batches)

    def hints(self) -> Floats:
        """Return the design points, and a way down to failure where FORM has none or the events have moved it."""
        history = self.history
        # A time at which the part is safer than before adds little, and seasons have many such times.
        betas = history.betas
        hints = history.hints(betas < np.minimum.accumulate(betas) + 0.5)
        if hints.any() and not self.posterior:
            return hints
        start = self.posterior.base[0].centre if self.posterior else hints[0]
        return np.vstack([hints, descend(history.functions[-1], start, self.request.seed)])


def _pilot(hints: Floats, seed: int) -> Floats:
    """Return columns of draws around the `hints` and the origin."""
    generator = stream(seed, 9)
    noise = generator.standard_normal((hints.shape[1], _PILOT_DRAWS))
    return np.vstack([hints, 0 * hints[0]])[generator.integers(len(hints) + 1, size=_PILOT_DRAWS)].T + 1.3 * noise


def _measure(model: _Model, yearly: Bools, hints: Floats) -> Measure:
    """Choose the timeline's measure without processes, by what some draws around the `hints` show."""
    request, history, pilot = model.request, model.history, _pilot(hints, model.request.seed)
    bands = MovingBands.if_any(request, history, pilot)
    if yearly.any():
        return degradation.drawn_yearly(request, history, yearly, bands)
    blurred = model.posterior and degradation.segments_blur(history, model.posterior.draws(_PILOT_DRAWS))
    if bands or blurred or degradation.segments_miss(history, pilot):
        return degradation.drawn_once_at_points(history, bands)
    return degradation.drawn_once(history)


def _degradation(model: _Model) -> tuple[Floats, SampledTimeline | None, Method]:
    """Return the cumulative hazard without processes, its sampled timeline, and which of the two methods it is from."""
    request, history = model.request, model.history
    lowest = np.minimum.accumulate(history.betas)[history.marks]
    linear = -special.log_ndtr(lowest)
    if not (request.verify or request.annual_maxima or request.events):
        return linear, None, "first_order"
    yearly = np.array([name in (request.annual_maxima or ()) for name in request.variables])
    measure = _measure(model, yearly, hints := model.hints())
    rows, effort = history.marks.size + 1, model.effort(2 * history.times.size)
    sampled = SampledTimeline.of(model.integrate(measure, hints, effort, first_rows(rows)), rows)
    intervals = np.diff(special.ndtr(-lowest), prepend=0.0, append=1.0)
    if not (yearly.any() or request.events) and (sampled.confirms(intervals) or not sampled.intervals[:-1].any()):
        return linear, sampled, "first_order"
    return cumulative_hazard(sampled.intervals), sampled, "sampling"


def _over_parts(
    model: _Model, crossings: Crossings | TwoTimeScales, fixed: Bools, brief: bool
) -> tuple[Floats, SampledTimeline, Floats]:
    """Return the mean of the crossings' measure over the parts, its timeline, and the part likeliest to fail."""
    rows, seed, hints = model.history.marks.size + 1, model.request.seed, model.hints() * fixed
    if fixed.sum() <= 1 and not model.posterior:  # by quadrature
        nodes = (_NODES if isinstance(crossings, Crossings) else _FEWER_NODES) if fixed.any() else np.zeros(1)
        terms = crossings.measure(fixed[:, None] * nodes) * special.softmax(-0.5 * nodes**2)
        mean, likeliest = terms.sum(axis=1), fixed * nodes[terms[: rows - 1].sum(axis=0).argmax()]
        return mean, SampledTimeline(mean[:rows], np.zeros(rows), nodes.size, seed), likeliest
    effort = model.effort(40 * model.history.times.size)
    if isinstance(crossings, TwoTimeScales) and model.history.changes:  # a part is dear, and its measure smooth
        effort = replace(effort, cov=0.06, batch=250, batches=8)
    effort = replace(effort, samples=None, batches=1) if brief else effort
    found = model.integrate(crossings.measure, np.vstack([hints, 1.4 * hints, 0.6 * hints]), effort, first_rows(rows))
    return found.mean, SampledTimeline.of(found, rows), found.mixture.bells[int(found.mixture.shares.argmax())].centre


def _first_passage(model: _Model) -> tuple[SampledTimeline, FirstPassage, list[Notice]]:
    request, history = model.request, model.history
    slow = slow_processes(request, history)
    crossings = (
        TwoTimeScales(request, history, slow) if slow.any() else Crossings(request, history, frequencies_of(request))
    )
    fixed = ~crossings.fluctuating & history.used
    around = model.hints()[:1].T + 1.5 * stream(request.seed, 6).standard_normal((fixed.size, 200))
    crossings.prepare(around * fixed[:, None])
    if len(request.processes) > 1:
        crossings.calibrate(_over_parts(model, crossings, fixed, brief=True)[2])
    mean, sampled, _ = _over_parts(model, crossings, fixed, brief=False)
    rates, bound = mean[history.marks.size + 1 :].reshape(2, -1)[:, request.rows_of(request.times)]
    notices = crossings.notices + unfollowed_band_notices(request, history, _pilot(model.hints(), request.seed))
    return sampled, FirstPassage(out_crossing_rate=rates, pf_upper_bound=np.minimum(bound, 1.0)), notices


def _instantaneous(model: _Model) -> Floats:
    """Return the reliability index of being failed at each of the timeline's times."""
    request, history = model.request, model.history
    places = history.marks[request.rows_of(request.times)]
    betas = history.betas[places]
    if not (request.verify or request.events):
        return np.asarray(betas)
    measure = degradation.failed_now([history.functions[k] for k in places.tolist()])
    hints = np.vstack([history.hints(places), model.hints()])
    effort = replace(model.effort(2 * places.size, cov=0.05), samples=None)
    found = model.integrate(measure, hints, effort, lambda mean: mean > NEGLIGIBLE)
    sampled = -special.ndtri(np.minimum(found.mean, 1.0))
    if model.posterior:
        return np.asarray(sampled)
    kept = sampling_check.agrees(special.ndtr(-betas), found.mean, found.cov) | (
        found.cov > sampling_check.UNCERTAIN_COV
    )
    return np.where(kept & np.isfinite(betas), betas, sampled)


def time_variant(request: TimeVariantRequest) -> TimeVariantResult:
    """Compute the cumulative and annual failure probabilities of a limit state, or a system, that changes with time.

    F(t) is the probability that g <= 0 at some time up to t, given any `events`. A variable is drawn once, anew for
    each year (`annual_maxima`), or fluctuates as a Gaussian process (`processes`). F comes from sampling the true
    model; FORM's values are kept where that confirms every step. With processes, out-crossings are taken as a Poisson
    process given the fixed variables, which is best for high thresholds. With the step Δ:

        annual_pf = (F(t) - F(t - Δ)) / Δ,    hazard = annual_pf / (1 - F(t - Δ))

    Time is in the caller's unit, that of `horizon` and `step`, for up to 1000 steps.

    Source: Kostandyan (2013), 3.2, eq. 38 and 39.
    """
    model, passage = _Model.of(request), None
    history, sampled, notices = model.history, None, list[Notice]()
    method: Method = "sampling"
    if request.processes:
        sampled, passage, notices = _first_passage(model)
        hazard = cumulative_hazard(sampled.intervals)
    else:
        hazard, sampled, method = _degradation(model)
    pf, instantaneous = -float(np.expm1(-hazard[-1])), _instantaneous(model)
    if sampled:
        # To be failed at one time is to have failed by then, so a lower pf has missed a way to fail.
        missed = special.ndtr(-instantaneous.min()) > max(TOLERANCE * pf, NEGLIGIBLE)
        unseen = ["the pf at the horizon"] * bool(missed or (pf > 0 and not sampled.intervals[:-1].any()))
        noisy = [f"the pf at t = {time:g}" for time in sampled.uncertain_times(request).tolist()]
        notices += sampling_check.uncertainty_notices(unseen + noisy)
    elif (history.betas > np.minimum.accumulate(history.betas) + 1e-3).any():
        message = "The probability of being failed falls at times. Its highest so far was used, a lower bound."
        notices.append(Notice(code="not_monotonic", message=message))
    tried = [history.elements[k] for k in (1, history.times.size // 2, -1)]
    observed = model.evidence.elements if model.evidence else []
    notices += model_notices(request, history, hazard)
    notices += sampling_check.unused_notices([element.state for element in (*history.elements, *observed)])
    notices += sampling_check.undefined_notices(tried, pf, request.seed) or (
        sampling_check.undefined_notices(observed, pf, request.seed) if observed else []
    )
    notices += model.evidence.surprise_notices(model.posterior) if model.evidence else []
    return TimeVariantResult(
        **describe(request, hazard, notices),
        instantaneous_beta=instantaneous,
        first_passage=passage,
        check=sampled.check() if sampled else None,
        method=method,
    )
