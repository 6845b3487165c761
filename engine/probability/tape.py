"""A flat tape that records arithmetic for automatic differentiation. What depends on no input is folded to a float."""

from __future__ import annotations

from array import array
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Bools, Floats, Ints
from engine.base.jit import kernel
from engine.probability import ops

_TWO_CONSTANTS = (ops.CONST, -1, -1, -1, ops.FREE) * 2
_WORK = np.full(ops.AT_MOST_ZERO + 1, 15.0)
_WORK[[ops.INPUT, ops.CONST]] = 0.0
_WORK[[ops.ADD, ops.SUB, ops.MUL, ops.DIV, ops.AFFINE, ops.NEG, ops.SQUARE, ops.MIN, ops.MAX, ops.ABS]] = 0.5
_WORK[[ops.EXP, ops.LOG, ops.SQRT]] = 2.0
_WORK[[ops.TRUNCATE, ops.GAMMA_TO_NORMAL, ops.BETA_TO_NORMAL]] = 200.0
_WORK[[ops.GAMMA_QUANTILE, ops.BETA_QUANTILE, ops.EXTREME_EXPONENT]] = 1500.0


@kernel
def _mark_needed(code: Ints, needed: Bools) -> None:
    for i in range(needed.size - 1, -1, -1):
        if needed[i]:
            for operand in range(1, 4):
                if code[i, operand] >= 0:
                    needed[code[i, operand]] = True


@dataclass(frozen=True, slots=True)
class Tape:
    """A function of `inputs` standard normal variables, which fill its first rows."""

    code: Ints
    constants: Floats
    inputs: int

    @property
    def work(self) -> float:
        """The rough time of one sample of a block, in nanoseconds; it sizes work without a clock."""
        return float(_WORK[self.code[:, 0]].sum())

    def evaluate(self, u: Floats) -> Floats:
        """The value of every row."""
        value = self.constants.copy()
        ops.forward(self.code, value, u)
        return value

    def gradient(self, value: Floats, row: int) -> Floats:
        """The gradient of `row` at the point that `value` was evaluated for."""
        adjoint = np.empty(value.size)
        ops.backward(self.code, value, row, adjoint)
        return adjoint[: self.inputs]

    def needed_for(self, row: int) -> Bools:
        """Return a mask of the rows that `row` depends on."""
        needed = np.zeros(self.constants.size, dtype=np.bool_)
        needed[row] = True
        _mark_needed(self.code, needed)
        return needed


class Recorder:
    __slots__ = ("code", "constants", "inputs")

    def __init__(self, inputs: int) -> None:
        self.code = [ops.INPUT, -1, -1, -1, ops.FREE] * inputs
        self.constants = [0.0] * inputs
        self.inputs = inputs

    def row_of(self, term: Term) -> int:
        if isinstance(term, Node):
            return term.row
        self.code += (ops.CONST, -1, -1, -1, ops.FREE)
        self.constants.append(term)
        return len(self.constants) - 1

    def record(self, op: int, a: int, b: int = -1, c: int = -1) -> Node:
        self.code += (op, a, b, c, ops.FREE)
        self.constants.append(0.0)
        return Node(self, len(self.constants) - 1)

    def finish(self) -> Tape:
        code = np.frombuffer(array("q", self.code), dtype=np.int64).reshape(-1, 5)
        return Tape(code, np.array(self.constants, dtype=np.float64), self.inputs)


class Node:
    """A row of a tape being recorded; arithmetic on it records more rows."""

    __slots__ = ("recorder", "row")

    def __init__(self, recorder: Recorder, row: int) -> None:
        self.recorder = recorder
        self.row = row

    def __add__(self, other: Term) -> Node:
        return self if other == 0.0 else self.recorder.record(ops.ADD, self.row, self.recorder.row_of(other))

    def __mul__(self, other: Term) -> Node:
        return self if other == 1.0 else self.recorder.record(ops.MUL, self.row, self.recorder.row_of(other))

    def __sub__(self, other: Term) -> Node:
        return self if other == 0.0 else self.recorder.record(ops.SUB, self.row, self.recorder.row_of(other))

    def __rsub__(self, other: float) -> Node:
        return self.recorder.record(ops.SUB, self.recorder.row_of(other), self.row)

    def __truediv__(self, other: Term) -> Node:
        return self.recorder.record(ops.DIV, self.row, self.recorder.row_of(other))

    def __rtruediv__(self, other: float) -> Node:
        return self.recorder.record(ops.DIV, self.recorder.row_of(other), self.row)

    def __neg__(self) -> Node:
        return self.recorder.record(ops.NEG, self.row)

    __radd__ = __add__
    __rmul__ = __mul__


Term = Node | float


def affine(x: Term, scale: Term, shift: Term) -> Term:
    """Record x * scale + shift in one row, as every distribution needs it."""
    if isinstance(x, Node) and isinstance(scale, float) and isinstance(shift, float):
        recorder, row = x.recorder, len(x.recorder.constants)
        recorder.code += (*_TWO_CONSTANTS, ops.AFFINE, x.row, row, row + 1, ops.FREE)
        recorder.constants += (scale, shift, 0.0)
        return Node(recorder, row + 2)
    return x * scale + shift


def call(op: int, a: Term, b: Term | None = None, c: Term | None = None) -> Term:
    """Record an operation, or compute it now if its operands are all numbers."""
    if b is None:
        return a.recorder.record(op, a.row) if isinstance(a, Node) else ops.apply(op, a, 0.0, 0.0)
    for operand in (a, b, c):
        if isinstance(operand, Node):
            row_of = operand.recorder.row_of
            return operand.recorder.record(op, row_of(a), row_of(b), -1 if c is None else row_of(c))
    return ops.apply(op, a, b, c or 0.0)  # type: ignore[arg-type]
