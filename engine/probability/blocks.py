"""Vectorised evaluation of a tape over a block of samples."""

from collections.abc import Callable

import numpy as np

from engine.base.arrays import Floats
from engine.base.deadline import check_deadline
from engine.base.jit import borrowing_kernel
from engine.probability import elementary, ops
from engine.probability.tape import Node, Recorder, Tape, Term

# NumPy's vectorised forms are several times faster than the scalar kernel.
_UFUNCS: dict[int, Callable[..., object]] = {
    ops.ADD: np.add,
    ops.SUB: np.subtract,
    ops.MUL: np.multiply,
    ops.DIV: np.divide,
    ops.NEG: np.negative,
    ops.SQUARE: np.square,
    ops.EXP: np.exp,
    ops.LOG: np.log,
    ops.SQRT: np.sqrt,
    ops.POW: np.power,
    ops.SIN: np.sin,
    ops.COS: np.cos,
    ops.MIN: np.minimum,
    ops.MAX: np.maximum,
    ops.ABS: np.absolute,
}
_FOR_COUNTING: dict[int, Callable[..., object]] = _UFUNCS | {ops.EXP: elementary.exp, ops.LOG: elementary.log}


@borrowing_kernel
def _scale_and_shift(values: Floats, scale: Floats, shift: Floats, out: Floats) -> None:
    """Do in one pass what takes NumPy two. Every variable has such a step."""
    factor, term = scale[0], shift[0]
    for j in range(out.size):
        out[j] = values[j] * factor + term


def _is_like(values: Floats, out: Floats) -> bool:
    """Tell whether `values` can go to a kernel that is compiled for the likes of `out`, and checks no index."""
    return values.shape == out.shape and values.flags.carray and values.dtype == out.dtype


class BlockFunction:
    """One row of a tape as a function of an (inputs, samples) array. Not for several threads at once.

    Intermediate rows share a few scratch arrays, so that a block stays in cache and nothing is allocated.
    """

    def __init__(self, tape: Tape, row: int, *, for_counting: bool = False) -> None:
        """`for_counting` signs, quicker functions serve, whose last bits differ from those of the scalar kernel."""
        self._row, self._ufuncs = row, _FOR_COUNTING if for_counting else _UFUNCS
        self._values: list[Floats] = [np.zeros(1)] * (tape.constants.size + 1)  # an operand of -1 finds the extra one
        self._steps: list[tuple[int, int, int, int, int, int]] = []
        rows = np.flatnonzero(tape.needed_for(row)).tolist()
        code = tape.code[rows].tolist()
        last_use = {operand: index for index, line in zip(rows, code, strict=True) for operand in line[1:4]}
        held: dict[int, int] = {}
        free: list[int] = []
        for index, (op, a, b, c, _) in zip(rows, code, strict=True):
            if op == ops.CONST:
                self._values[index] = tape.constants[index : index + 1]
            elif op != ops.INPUT:
                free += [held.pop(operand) for operand in {a, b, c} if operand in held and last_use[operand] == index]
                held[index] = free.pop() if free else len(held)
                self._steps.append((index, op, a, b, c, held[index]))
        self._slots = len(held) + len(free)
        self._scratch: list[Floats] = []

    def __call__(self, u: Floats | list[Floats]) -> Floats:
        check_deadline()
        if not self._scratch or self._scratch[0].size != u[0].size:
            self._scratch = list(np.empty((self._slots, u[0].size)))
        value, scratch = self._values.copy(), self._scratch
        value[: len(u)] = u
        with np.errstate(all="ignore"):
            for index, op, a, b, c, slot in self._steps:
                out = value[index] = scratch[slot]
                if op == ops.AFFINE and _is_like(value[a], out):
                    _scale_and_shift(value[a], value[b], value[c], out)
                elif op == ops.AFFINE:  # its scale and shift are constants, so `out` is neither
                    np.add(np.multiply(value[a], value[b], out=out), value[c], out=out)
                elif (ufunc := self._ufuncs.get(op)) is None:
                    ops.apply_to_block(op, value[a], value[b], value[c], out)
                elif b < 0:
                    ufunc(value[a], out=out)
                else:
                    ufunc(value[a], value[b], out=out)
        return value[self._row].copy()


def elementwise(function: Callable[[Term], Term], values: Floats) -> Floats:
    """Apply a function of one term, such as a distribution's quantile, to an array."""
    recorder = Recorder(1)
    row = recorder.row_of(function(Node(recorder, 0)))
    return BlockFunction(recorder.finish(), row)(values.reshape(1, -1)).reshape(values.shape)
