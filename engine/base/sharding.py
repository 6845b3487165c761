"""The shape of a long analysis: plan, run the shards of a round, merge, and go on until there is a result.

A shard's random stream depends only on the seed and its number, and parts are merged in order. So the result
is the same to the bit on any number of workers, and running a shard twice is harmless.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from pydantic import ConfigDict

from engine.base.model import Model, Result


class JobData(Model):
    """The base of a job's states and partial results, which pass between processes as JSON without loss."""

    model_config = ConfigDict(ser_json_inf_nan="constants")


RequestT = TypeVar("RequestT", bound=Model)
StateT = TypeVar("StateT", bound=JobData)
PartT = TypeVar("PartT", bound=JobData)
ResultT = TypeVar("ResultT", bound=Result)


@dataclass(frozen=True)
class Round(Generic[StateT]):
    state: StateT
    shards: int
    progress: float
    """The estimated share of all work that is done once this round is."""


@dataclass(frozen=True)
class Sharded(Generic[RequestT, StateT, PartT, ResultT]):
    state_type: type[StateT]
    part_type: type[PartT]
    plan: Callable[[RequestT], Round[StateT]]
    run_shard: Callable[[RequestT, StateT, int], PartT]
    merge: Callable[[RequestT, StateT, Sequence[PartT]], Round[StateT] | ResultT]

    def run(self, request: RequestT, report: Callable[[float], None] = lambda _: None) -> ResultT:
        """Run every round and shard on this thread, reporting progress from 0 to 1."""
        step: Round[StateT] | ResultT = self.plan(request)
        done = 0.0
        while isinstance(step, Round):
            parts, goal = [], max(step.progress, done)
            for index in range(step.shards):
                parts.append(self.run_shard(request, step.state, index))
                report(done + (goal - done) * (index + 1) / step.shards)
            step, done = self.merge(request, step.state, parts), goal
        return step


def stream(seed: int, *place: int) -> np.random.Generator:
    """Return a random number generator that is independent for each seed and place."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=place)))
