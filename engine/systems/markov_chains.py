"""Continuous-time Markov models. Nothing is subtracted, so rates of very different size and tiny probabilities hold."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import ConfigDict, Field, Tag, model_validator
from scipy.sparse import csgraph

from engine.base.arrays import Column, Floats
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import OBJECT_OR_PLAIN, Model, Notice, Number, Result
from engine.systems import unit_slips
from engine.systems.lifetimes import Instants, Name, ReliabilityCurve, curve_times

MAX_STATES = 300
_LONG_RUN = 2.0**400


class Transition(Model):
    """A transition between two states of a Markov model, such as a failure or a repair."""

    model_config = ConfigDict(serialize_by_alias=True)

    start: Annotated[Name, Field(alias="from")]
    """The name of the state that is left."""
    end: Annotated[Name, Field(alias="to")]
    """The name of the state that is entered."""
    rate: Annotated[Number, Field(ge=0, le=1e15)]
    """The constant transition rate, per unit of the caller's time."""


class MarkovRequest(Model):
    """A continuous-time Markov model: its states, their transition rates, and which states are failed."""

    states: Annotated[list[Name], Field(min_length=2, max_length=MAX_STATES)]
    """The names of all states, each once."""
    transitions: Annotated[list[Transition], Field(min_length=1, max_length=MAX_STATES**2)]
    """The transitions between the states. The rates of two with the same `from` and `to` add up."""
    initial: Annotated[
        Annotated[Name, Tag("plain")] | Annotated[dict[Name, Annotated[Number, Field(ge=0)]], Tag("object")],
        OBJECT_OR_PLAIN,
    ]
    """The state at time 0: its name, or probabilities by state that add up to 1."""
    failed: Annotated[list[Name], Field(min_length=1, max_length=MAX_STATES)]
    """The names of the states in which the system is down."""
    times: Annotated[Instants, Field(default=(), validate_default=True)]
    """Up to 2000 times at which to give the state probabilities, in the unit of time that the rates are per."""

    @property
    def start(self) -> dict[str, float]:
        return {self.initial: 1.0} if isinstance(self.initial, str) else self.initial

    @model_validator(mode="after")
    def _states_exist(self) -> Self:
        if len(known := set(self.states)) < len(self.states):
            raise AnalysisError("Name each state once.", "states")
        named: list[tuple[str, tuple[str | int, ...]]] = [(name, ("initial",)) for name in self.start]
        named += [(name, ("failed", index)) for index, name in enumerate(self.failed)]
        for index, move in enumerate(self.transitions):
            named += [(move.start, ("transitions", index, "from")), (move.end, ("transitions", index, "to"))]
            if move.start == move.end:
                raise AnalysisError("A transition leads to another state.", "transitions", index)
        for name, path in named:
            if name not in known:
                raise AnalysisError(f"There is no state {name!r}. {suggestion(name, self.states)}", *path)
        if abs(sum(self.start.values()) - 1) > 1e-9:
            raise AnalysisError("The probabilities must add up to 1.", "initial")
        return self


class LongRun(Model):
    """The steady state of a Markov model."""

    probabilities: dict[str, float]
    """The long-run probability of each state, by name."""
    availability: float
    """The long-run probability of being in no failed state."""
    unavailability: float
    """The long-run probability of being in a failed state, 1 − `availability`."""
    failure_frequency: float
    """The long-run number of transitions from a working to a failed state, per unit of the caller's time."""
    mean_down_time: float | None
    """The mean length of an outage, in the caller's unit of time; null if the failure frequency is 0."""


class MarkovCurve(ReliabilityCurve):
    """The reliability and availability at 101 even steps, for a smooth plot; empty without a scale of time.

    They run from 0 to the last of `times`, or without those to three times the MTTF.
    """

    availability: Column
    """The probability of being in no failed state at that time."""


class MarkovResult(Result):
    """The solution of a Markov model, over time and in the long run."""

    times: Column
    """The request's `times`, in the caller's unit."""
    probabilities: dict[str, Column]
    """The probability of each state at each of `times`, by the state's name."""
    availability: Column
    """The probability of being in no failed state at each of `times`."""
    reliability: Column
    """The probability of not having entered a failed state by each of `times`."""
    steady_state: LongRun
    """The steady state: the long-run limit that is reached from the initial state."""
    mttf: float | None
    """The mean time to the first failure (MTTF), in the caller's unit; null if the system may never fail."""
    curve: MarkovCurve | None = None
    """The reliability and the availability between the `times` too."""


def _after(rates: Floats, time: float) -> Floats:
    """The transition matrix over `time`, by uniformisation: a series for a short step, squared again and again."""
    leaving = rates.sum(axis=1)
    fastest, size = float(leaving.max()), len(rates)
    if not fastest * time:
        return np.eye(size)
    doublings = max(math.ceil(math.log2(fastest * time)) + 2, 6)
    jump = (rates + np.diag(fastest - leaving)) * (time / 2**doublings)
    matrix = term = np.eye(size)
    for k in range(1, 16):
        term = term @ jump / k
        matrix = matrix + term
    for _ in range(doublings):
        matrix /= matrix.sum(axis=1, keepdims=True)
        matrix[matrix < 1e-150] = 0.0  # their products would be denormal, and slow
        matrix = matrix @ matrix
    return np.asarray(matrix / matrix.sum(axis=1, keepdims=True))


def _limit(rates: Floats, start: Floats) -> Floats:
    """The steady-state probabilities that are reached from the probabilities `start`."""
    return start @ _after(rates / max(float(rates.max()), 1e-300), _LONG_RUN)


def _mttf(rates: Floats, start: Floats, failed: Floats) -> float | None:
    """The mean time to failure: the long-run time between failures if each is sent straight back to the start."""
    working, fresh = 1 - failed, start * (1 - failed)
    if not fresh.any():
        return 0.0
    failing = working * (rates @ failed)
    renewed = rates * np.outer(working, working) + np.outer(failing, fresh / fresh.sum())
    np.fill_diagonal(renewed, 0.0)
    frequency = float(_limit(renewed, fresh / fresh.sum()) @ failing)
    return float(fresh.sum()) / frequency if frequency > 1e-300 else None


def _curve(rates: Floats, start: Floats, failed: Floats, times: Floats) -> MarkovCurve:
    def working(chain: Floats) -> Floats:
        step, shares = _after(chain, float(times[1:2].sum())), np.tile(start, (times.size, 1))
        for index in range(1, times.size):
            shares[index] = shares[index - 1] @ step
        return np.asarray(shares @ (1 - failed)).clip(max=1)

    return MarkovCurve(time=times, availability=working(rates), reliability=working(rates * (1 - failed)[:, None]))


def _unreachable_notices(request: MarkovRequest, rates: Floats, start: Floats) -> list[Notice]:
    steps = csgraph.dijkstra(rates > 0, indices=np.flatnonzero(start), unweighted=True, min_only=True)
    unreached = [name for name, count in zip(request.states, steps, strict=True) if np.isinf(count)]
    message = f"No transitions lead from the initial state to: {', '.join(unreached[:10])}."
    if set(request.failed) <= set(unreached):
        message += " The system can thus never fail."
    return [Notice(code="unreachable_state", message=message)] if unreached else []


def _unit_notices(request: MarkovRequest, steady: LongRun, mttf: float | None) -> list[Notice]:
    if steady.failure_frequency > 0 and steady.unavailability > 0.9:
        message = "The system is repaired, yet down over 90 % of the time. Are all rates per one unit, and none a time?"
        return [unit_slips.suspect(message)]
    later = request.times[request.times > 0]
    if not steady.availability and mttf and later.size and later.min() > 30 * mttf:
        return [unit_slips.late_times_notice("the system")]
    return []


def markov(request: MarkovRequest) -> MarkovResult:
    """Solve a continuous-time Markov model for its state probabilities, availability, reliability and MTTF.

    With the generator matrix G of the transition rates, the state probabilities are

        p(t) = p(0) exp(G t)

    Availability is their sum over the working states, and reliability is that sum with the failed states made
    absorbing. Rates are per any one unit of time, which the times and the mean time to failure (MTTF) share. They must
    be constant, so nothing ages, but may differ by many decades. A model has up to 300 states.

    Source: this is the standard solution of the Kolmogorov forward equation, computed by uniformisation and squaring.
    """
    place = {name: index for index, name in enumerate(request.states)}
    rates, start = np.zeros((len(place), len(place))), np.array([request.start.get(name, 0.0) for name in place])
    for move in request.transitions:
        rates[place[move.start], place[move.end]] += move.rate
    failed = np.array([float(name in request.failed) for name in place])
    shares, unfailed = (
        np.array([start @ _after(chain, time) for time in request.times.tolist()]).reshape(-1, len(place))
        for chain in (rates, rates * (1 - failed)[:, None])
    )
    limit = _limit(rates, start)
    down, frequency = float(limit @ failed), float((limit * (1 - failed)) @ rates @ failed)
    steady = LongRun(
        probabilities=dict(zip(place, limit.tolist(), strict=True)),
        availability=float(limit @ (1 - failed)),
        unavailability=down,
        failure_frequency=frequency,
        mean_down_time=down / frequency if frequency else None,
    )
    mttf = _mttf(rates, start, failed)
    return MarkovResult(
        times=request.times,
        probabilities=dict(zip(place, shares.T, strict=True)),
        availability=shares @ (1 - failed),
        reliability=unfailed @ (1 - failed),
        steady_state=steady,
        mttf=mttf,
        curve=_curve(rates, start, failed, curve_times(request.times, mttf and min(mttf, 1e300))),
        warnings=_unreachable_notices(request, rates, start) + _unit_notices(request, steady, mttf),
    )
