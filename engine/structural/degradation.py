"""A limit state in the time t: degradation by FORM at each time, and first passage by the out-crossing rate."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import integrate, interpolate, special

from engine.base.arrays import Column, Floats
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Notice, Number
from engine.base.sharding import stream
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import LimitState, LimitStateRequest, compile_limit_state
from engine.structural import recheck
from engine.structural.check import Check
from engine.structural.descent import REACH
from engine.structural.joint import Element
from engine.structural.timeline import Period, TimelineResult, describe

_Size = Annotated[Number, Field(ge=1e-15, le=1e15)]
_MIN_SOLVED = 100
_FINER = 8
_SLOW = np.linspace(-9, 20, 2901)


class Process(Model):
    """A stationary Gaussian process, mapped to the variable's distribution. Give one of the two."""

    correlation_time: _Size | None = None
    """L in the autocorrelation exp(-(lag / L)²)."""
    zero_crossing_rate: _Size | None = None
    """Up-crossings of its median per unit of t."""

    @property
    def frequency(self) -> float:
        return (
            math.sqrt(2) / self.correlation_time
            if self.correlation_time
            else 2 * math.pi * (self.zero_crossing_rate or 0)
        )

    @model_validator(mode="after")
    def _is_given_once(self) -> Self:
        if (self.correlation_time is None) == (self.zero_crossing_rate is None):
            raise AnalysisError("Give either 'correlation_time' or 'zero_crossing_rate'.")
        return self


class TimeVariantRequest(LimitStateRequest, Period, recheck.Checked):
    processes: Annotated[dict[str, Process], Field(default_factory=dict)]
    """The variables that fluctuate. All others are drawn once and for all."""

    @model_validator(mode="after")
    def _processes_exist(self) -> Self:
        self.reserve("t")
        for name in self.processes:
            if name not in self.variables:
                raise AnalysisError(f"There is no such variable. {suggestion(name, self.variables)}", "processes", name)
            if any(name in pair.between for pair in self.correlation):
                raise AnalysisError("A process has no correlations; use conditional parameters.", "processes", name)
        return self


class FirstPassage(Model):
    """At the timeline's times."""

    out_crossing_rate: Column
    pf_upper_bound: Column
    """pf at 0, plus the expected number of out-crossings."""


class TimeVariantResult(TimelineResult):
    instantaneous_beta: Column
    """Of being failed at each of the timeline's times."""
    first_passage: FirstPassage | None
    check: Check | None
    """Of pf at the horizon. With processes, of the probability of out-crossing in a short step at the worst time."""


def _at(request: TimeVariantRequest, time: float) -> Element:
    try:
        return Element.of(compile_limit_state(request.given({"t": time})), "limit_state")
    except AnalysisError as error:
        if not time:  # a formula may have no value at the very start
            return _at(request, 1e-9 * request.step)
        raise AnalysisError(f"At t = {time:g}: {error}", *error.path, code=error.code) from None


def _function(state: LimitState) -> BlockFunction:
    return BlockFunction(state.tape, state.row)


def _check_degradation(request: TimeVariantRequest, elements: list[Element], betas: Floats) -> Check:
    worst = int(betas.argmin())
    tried = [elements[k] for k in {worst, *np.linspace(0, betas.size - 1, 25).astype(int).tolist()}]
    functions = [_function(element.state) for element in tried]
    centres = [
        max(beta, 0) * normal
        for e in tried
        for normal, beta in zip(e.normals, e.betas, strict=True)
        if beta < max(betas[worst], 0) + 1
    ]
    return recheck.sample(
        request,
        lambda u: np.asarray(np.any([g(u) <= 0 for g in functions], axis=0), dtype=np.float64),
        np.array(centres or [np.zeros(len(request.variables))]),
    )


def _check_crossing(request: TimeVariantRequest, time: float, lag: float, frequencies: Floats) -> Check:
    now, generator, kept = _at(request, time), stream(request.seed, 2), np.exp(-0.5 * (frequencies[:, None] * lag) ** 2)
    before, after = _function(now.state), _function(_at(request, time + lag).state)

    def crossed(u: Floats) -> Floats:
        later = kept * u + np.sqrt(1 - kept**2) * generator.standard_normal(u.shape)
        return np.asarray((before(u) > 0) & (after(later) <= 0), dtype=np.float64)

    return recheck.sample(request, crossed, now.betas[:, None] * now.normals)


def _density(z: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * z**2) / math.sqrt(2 * math.pi))


def _rate(times: Floats, betas: Floats, turning: Floats) -> Floats:
    """PHI2 in the limit of a short step (Sudret 2008); `turning` is the speed of the unit normal."""
    drift = np.gradient(betas, times, edge_order=2)
    ratio = drift / np.maximum(turning, 1e-100)
    return np.asarray(_density(betas) * np.maximum(turning * _density(ratio) - drift * special.ndtr(-ratio), 0.0))


def _passage(times: Floats, betas: Floats, fast: Floats, speeds: Floats, every: int) -> Floats:
    """-ln(1 - pf). Crossings are a Poisson process only given the variables that do not fluctuate."""
    weights, crossings, lowest, last, found = (
        _density(_SLOW),
        np.zeros(_SLOW.size),
        np.full(_SLOW.size, np.inf),
        0.0,
        [],
    )
    for k, (beta, share) in enumerate(zip(betas.tolist(), np.maximum(fast, 0.02).tolist(), strict=True)):
        level = (beta - math.sqrt(max(1 - share**2, 0.0)) * _SLOW) / share
        rate = speeds[k] / share / (2 * math.pi) * np.exp(-0.5 * level**2 - special.log_ndtr(np.maximum(level, 0)))
        crossings, lowest, last = (
            crossings + (times[k] - times[max(k - 1, 0)]) * (rate + last) / 2,
            np.minimum(lowest, level),
            rate,
        )
        if k % every == 0:
            own = crossings - special.log_ndtr(lowest)
            failed, working = (
                float((weights * chance).sum() / weights.sum()) for chance in (-np.expm1(-own), np.exp(-own))
            )
            found.append(-math.log1p(-failed) if failed < 0.5 else -math.log(working) if working else math.inf)
    return np.array(found)


def _first_passage(
    request: TimeVariantRequest, solved: Floats, betas: Floats, normals: Floats, every: int
) -> tuple[Floats, FirstPassage, Check | None, list[Notice]]:
    frequencies = np.array(
        [request.processes[name].frequency if name in request.processes else 0.0 for name in request.variables]
    )
    betas, moving = betas.clip(-REACH, REACH), np.square(np.gradient(normals, solved, axis=0)).sum(axis=1)
    columns = [
        betas,
        np.linalg.norm(normals * (frequencies > 0), axis=1),
        np.linalg.norm(normals * frequencies, axis=1),
        moving,
    ]
    times = np.linspace(0, solved[-1], _FINER * (solved.size - 1) + 1)
    betas, fast, speeds, moving = interpolate.PchipInterpolator(solved, np.array(columns), axis=1)(times)
    rates, every = _rate(times, betas, np.sqrt(speeds**2 + moving)), every * _FINER
    bound = np.minimum(special.ndtr(-betas[0]) + integrate.cumulative_trapezoid(rates, times, initial=0), 1.0)
    bound = np.maximum(bound, np.maximum.accumulate(special.ndtr(-betas)))[::every]
    with np.errstate(divide="ignore"):
        hazard = np.minimum(_passage(times, betas, fast, speeds, every), -np.log1p(-bound))
    check, notices, worst = None, [], int(rates.argmax())
    if request.verify and abs(betas[worst]) < REACH:
        lag = min(0.2 / (1 + abs(betas[worst]) / 3) / max(speeds[worst], 1e-100), float(times[1]))
        check = _check_crossing(request, float(times[worst]), lag, frequencies)
        notices = recheck.doubts(check, float(rates[worst]) * lag)
    return (
        np.maximum.accumulate(hazard),
        FirstPassage(out_crossing_rate=rates[::every], pf_upper_bound=bound),
        check,
        notices,
    )


def time_variant(request: TimeVariantRequest) -> TimeVariantResult:
    """Cumulative and annual failure probabilities of a limit state in t, with loads that may be random processes."""
    steps = request.times.size - 1
    every = -(-_MIN_SOLVED // steps)
    solved = np.linspace(0, request.times[-1], steps * every + 1)
    elements = [_at(request, time) for time in solved.tolist()]
    betas, passage = np.array([element.design.beta for element in elements]), None
    if request.processes:
        normals = np.array([e.normals[0] if e.betas.size else np.zeros(len(request.variables)) for e in elements])
        hazard, passage, check, notices = _first_passage(request, solved, betas, normals, every)
        if np.abs(np.diff(betas.clip(-6, np.clip(betas.min() + 3, -6, REACH)))).max() > 0.5:
            notices.append(
                Notice(code="coarse_step", message="Beta changes fast between the times solved; shorten 'step'.")
            )
    else:
        lowest = np.minimum.accumulate(betas)
        hazard, check = (
            -special.log_ndtr(lowest[::every]),
            _check_degradation(request, elements, betas) if request.verify else None,
        )
        notices = recheck.doubts(check, float(special.ndtr(-lowest[-1])))
        if (betas > lowest + 1e-3).any():
            message = "The probability of being failed falls at times. Its highest so far was used, a lower bound."
            notices.append(Notice(code="not_monotonic", message=message))
        if lowest[-1] > lowest[0] - 1e-9:
            message = "pf does not grow with t. A variable is drawn once, unless it is among 'processes'."
            notices.append(Notice(code="constant_in_time", message=message))
    fields = describe(request, hazard, elements[-1].state.notices() + notices)
    return TimeVariantResult(**fields, instantaneous_beta=betas[::every], first_passage=passage, check=check)
