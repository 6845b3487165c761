"""Crude Monte Carlo and importance sampling, in blocks that stay in the processor's cache."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from engine.base.arrays import Bools, Ints
from engine.probability import ops
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import LimitState
from engine.probability.tape import Tape
from engine.structural.sampling.crude_draws import fill_exponentials, fill_normals
from engine.structural.sampling.mixture import Mixture
from engine.structural.sampling.tally import Tally, Trace


def _blocks(state: LimitState, count: int, widened: int = 1) -> Iterator[int]:
    size = widened * (8192 if state.tape.inputs <= 16 else 4096)
    return (min(size, count - start) for start in range(0, count, size))


@lru_cache(maxsize=4)
def _shuffle(size: int) -> Ints:
    return np.random.default_rng(0).permutation(size)


def _with_exponential_inputs(tape: Tape) -> tuple[Tape, Bools]:
    """Rewrite the tape to take unit exponential inputs where it can, and say which inputs those are.

    -ln Φ(±z) is a unit exponential: where an input feeds nothing else, drawing that skips the costly Φ.
    """
    code = tape.code.copy()
    operands = code[:, 1:4]
    uses = np.bincount(operands[operands >= 0], minlength=len(code))
    exponential = np.zeros(tape.inputs, dtype=np.bool_)
    for row in np.flatnonzero(code[:, 0] == ops.LOGLOG):
        source = code[row, 1]
        op, a, b = code[source, :3]
        if op == ops.MUL and uses[source] == 1 and code[b, 0] == ops.CONST and tape.constants[b] == -1:
            source = a
        if source < tape.inputs and uses[source] == 1:
            code[row, :2], exponential[source] = (ops.LOG, source), True
    return replace(tape, code=code), exponential


def monte_carlo(state: LimitState, generator: np.random.Generator, count: int, trace: Trace | None = None) -> Tally:
    tape, exponential = _with_exponential_inputs(state.tape)
    g = BlockFunction(tape, state.row, for_counting=True)
    failed = safe = 0
    normal_rows = int(np.count_nonzero(~exponential))
    block, place = np.empty((0, 0)), np.argsort(np.argsort(exponential, kind="stable"))
    for size in _blocks(state, count, 2 if tape.inputs <= 8 else 1):
        block = block if block.shape[1] == size else np.empty((tape.inputs, size))
        fill_normals(generator, block[:normal_rows])
        fill_exponentials(generator, block[normal_rows:])
        values = g([block[row] for row in place])
        failed += int(np.count_nonzero(values <= 0))
        safe += int(np.count_nonzero(values > 0))
        if trace:
            trace.add(values <= 0)
    return Tally(
        draws=count, evaluations=count, hits=failed, total=failed, square=failed, undefined=count - failed - safe
    )


def importance(
    state: LimitState,
    mixture: Mixture,
    unit: float,
    generator: np.random.Generator,
    count: int,
    trace: Trace | None = None,
) -> Tally:
    g = BlockFunction(state.tape, state.row)
    hits, total, square, undefined = 0, 0.0, 0.0, 0.0
    for size in _blocks(state, count):
        u = mixture.draw(generator, size)
        values = g(u)
        weights = np.minimum(mixture.weights(u[:, values <= 0]) / unit, 1e140)
        hits, total, square = hits + weights.size, total + weights.sum(), square + np.square(weights).sum()
        if trace:  # a block is ordered by the mixture's parts, so its first draws alone would be biased
            estimates = np.zeros(size)
            estimates[_shuffle(size)[values <= 0]] = weights
            trace.add(estimates)
        if (missing := np.isnan(values)).any():
            undefined += mixture.weights(u[:, missing]).sum()
    return Tally(draws=count, evaluations=count, hits=hits, total=total, square=square, undefined=undefined)
