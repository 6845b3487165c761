"""A limit state with the time as its first input, and the quantities within it at whose roots it may turn."""

from collections.abc import Callable

import numpy as np

from engine.base.arrays import Floats
from engine.probability import ops
from engine.probability.blocks import BlockFunction
from engine.probability.limit_state import LimitState, Space
from engine.probability.variable import Variable
from engine.structural.time_variant_request import TimeVariantRequest

Quantity = Callable[[list[Floats]], Floats]
_TIME = Variable(distribution="normal", mean=0.0, std=1.0)  # so that a tape's input is t itself
_TURNING = (ops.ABS, ops.SQUARE, ops.POW, ops.SQRT, ops.LOG, ops.COSH, ops.BELOW_ZERO, ops.AT_MOST_ZERO)
_MOST_QUANTITIES = 60


def with_time_as_input(request: TimeVariantRequest) -> LimitState:
    """Compile the limit state as a function of t, and then of the variables' own, correlated standard normals."""
    free = request.model_copy(update={"variables": {"t": _TIME, **request.variables}, "correlation": []})
    return free.limit_state_in(Space(free))


def turning_quantities(state: LimitState) -> list[Quantity]:
    """Return the quantities, of both the time and the variables, at whose roots g may turn or jump."""
    tape = state.tape
    timed, random = ({0}, set(range(1, tape.inputs)))
    found: dict[tuple[int, ...], None] = {}
    for row in np.flatnonzero(state.needed).tolist():
        op, a, b, c, _ = tape.code[row].tolist()
        for rows in (timed, random):
            rows.update([row] * bool(rows & {a, b, c}))
        if op in _TURNING:
            found[(a,)] = None
        elif op == ops.DIV:
            found[(b,)] = None
        elif op == ops.MAX:
            found[a, b] = None
        elif op == ops.MUL and {a, b} <= timed:
            found |= {(a,): None, (b,): None}

    def difference(first: int, second: int | None = None) -> Quantity:
        own, other = BlockFunction(tape, first), None if second is None else BlockFunction(tape, second)
        return own if other is None else lambda inputs: own(inputs) - other(inputs)

    return [difference(*rows) for rows in found if timed.intersection(rows) and random.intersection(rows)][
        :_MOST_QUANTITIES
    ]
