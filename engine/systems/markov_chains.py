"""Continuous-time Markov models. Nothing is subtracted, so rates of very different size and tiny probabilities hold."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import ConfigDict, Field, Tag, model_validator

from engine.base.arrays import Column, Floats
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import OBJECT_OR_PLAIN, Model, Notice, Number, Result
from engine.systems.lifetimes import Instants, Name

MAX_STATES = 300
_LONG_RUN = 2.0**400


class Transition(Model):
    model_config = ConfigDict(serialize_by_alias=True)

    start: Annotated[Name, Field(alias="from")]
    end: Annotated[Name, Field(alias="to")]
    rate: Annotated[Number, Field(ge=0, le=1e15)]


class MarkovRequest(Model):
    states: Annotated[list[Name], Field(min_length=2, max_length=MAX_STATES)]
    transitions: Annotated[list[Transition], Field(min_length=1, max_length=MAX_STATES**2)]
    """Two between the same states add up."""
    initial: Annotated[
        Annotated[Name, Tag("plain")] | Annotated[dict[Name, Annotated[Number, Field(ge=0)]], Tag("object")],
        OBJECT_OR_PLAIN,
    ]
    """A state, or probabilities by state."""
    failed: Annotated[list[Name], Field(min_length=1, max_length=MAX_STATES)]
    times: Annotated[Instants, Field(default=(), validate_default=True)]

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
    probabilities: dict[str, float]
    availability: float
    unavailability: float
    failure_frequency: float
    mean_down_time: float | None


class MarkovResult(Result):
    times: Column
    probabilities: dict[str, Column]
    availability: Column
    reliability: Column
    """The probability of not having entered a failed state yet."""
    steady_state: LongRun
    """The limit from the initial state."""
    mttf: float | None
    """Null if the system may never fail."""


def _after(rates: Floats, time: float) -> Floats:
    """The transition matrix: a uniformised series for a short step, squared again and again."""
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
    return start @ _after(rates / max(float(rates.max()), 1e-300), _LONG_RUN)


def _mttf(rates: Floats, start: Floats, failed: Floats) -> float | None:
    """With every failure sent straight back to the start, it is the long-run time between them."""
    working, fresh = 1 - failed, start * (1 - failed)
    if not fresh.any():
        return 0.0
    failing = working * (rates @ failed)
    renewed = rates * np.outer(working, working) + np.outer(failing, fresh / fresh.sum())
    np.fill_diagonal(renewed, 0.0)
    frequency = float(_limit(renewed, fresh / fresh.sum()) @ failing)
    return float(fresh.sum()) / frequency if frequency > 1e-300 else None


def markov(request: MarkovRequest) -> MarkovResult:
    """A Markov model's state probabilities over time and in the long run, its availability, reliability and MTTF."""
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
    unreached = [name for name, index in place.items() if not (start[index] or rates[:, index].any())]
    return MarkovResult(
        times=request.times,
        probabilities=dict(zip(place, shares.T, strict=True)),
        availability=shares @ (1 - failed),
        reliability=unfailed @ (1 - failed),
        steady_state=steady,
        mttf=_mttf(rates, start, failed),
        warnings=[Notice(code="unreachable_state", message=f"Nothing leads to: {', '.join(unreached[:10])}.")]
        if unreached
        else [],
    )
