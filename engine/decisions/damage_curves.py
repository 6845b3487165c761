"""A part's damage against its age, and the kernels that find the first age at which it reaches a limit.

Values at chosen ages can miss a failure: a crack's closed form has a pole, beyond which it is small, negative or
undefined. So the search bounds the damage over whole spans of age, by interval arithmetic on the expression's tape.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.jit import borrowing_kernel, kernel
from engine.probability import ops
from engine.probability.limit_state import LimitState

NEW = 1e-12
"""The age of a new part in years; it is above 0 so that log(t) and 1 / t are defined."""

_PRECISION, _COARSEST = 1e-7, 1e-3
_FINE_STEPS = 400
_LGAMMA_LEAST_AT = 1.4616321449683623


class DamageCurve(NamedTuple):
    """A damage expression, split into what a part draws once and what changes with its age.

    A part is a row of values: those of `fixed_rows`, then its age, then one for each line of `ageing`.
    """

    code: Ints
    constants: Floats
    variables: int
    fixed_rows: Ints
    ageing: Ints


def damage_curve(state: LimitState) -> DamageCurve:
    """Split a compiled damage expression whose last input is the age."""
    tape, age_row = state.tape, state.tape.inputs - 1
    lines, ageing = tape.code[:, :4].tolist(), {age_row: None}
    for row in np.flatnonzero(state.needed).tolist():
        if any(operand in ageing for operand in lines[row][1:]):
            ageing[row] = None
    fixed = sorted({operand for row in ageing for operand in lines[row][1:]} - ageing.keys() - {-1})
    place = {row: index for index, row in enumerate([*fixed, *ageing])} | {-1: -1}
    moved = [[lines[row][0], *(place[operand] for operand in lines[row][1:])] for row in list(ageing)[1:]]
    return DamageCurve(
        tape.code, tape.constants, age_row, np.array(fixed, np.int64), np.array(moved, np.int64).reshape(-1, 4)
    )


@borrowing_kernel
def damage_at(ageing: Ints, part: Floats, age: float) -> float:
    """Compute a part's damage at an age in years."""
    first = part.size - len(ageing)
    part[first - 1] = age
    for line in range(len(ageing)):
        a, b, c = part[ageing[line, 1]], part[ageing[line, 2]], part[ageing[line, 3]]
        part[first + line] = ops.apply(ageing[line, 0], a, b, c)
    return float(part[-1])


@kernel
def _holds_phase(low: float, high: float, phase: float, period: float) -> bool:
    return bool(np.floor((high - phase) / period) >= np.ceil((low - phase) / period))


@kernel
def _bounds(op: int, a0: float, a1: float, b0: float, b1: float) -> tuple[float, float]:
    """Bound op(a, b) for a from a0 to a1 and b from b0 to b1. The bounds are NaN if it may be undefined there."""
    p = ops.apply(op, a0, b0, b0)
    q = p if a0 == a1 else ops.apply(op, a1, b0, b0)
    r = p if b0 == b1 else ops.apply(op, a0, b1, b1)
    s = q if b0 == b1 else r if a0 == a1 else ops.apply(op, a1, b1, b1)
    if math.isnan(p) or math.isnan(q) or math.isnan(r) or math.isnan(s) or (op == ops.POW and a0 < 0 and b0 != b1):
        return math.nan, math.nan
    low, high, a_holds_zero = min(p, q, r, s), max(p, q, r, s), a0 < 0 <= a1
    if (
        (op == ops.DIV and b0 <= 0 <= b1 and b0 != b1)
        or (op == ops.POW and a_holds_zero and b0 < 0)
        or (op == ops.TAN and _holds_phase(a0, a1, math.pi / 2, math.pi))
    ):
        return -math.inf, math.inf
    if op == ops.ATAN2 and a_holds_zero and b0 <= 0:
        return -math.pi, math.pi
    if op in (ops.SIN, ops.COS):
        crest = math.pi / 2 if op == ops.SIN else 0.0
        high = 1.0 if _holds_phase(a0, a1, crest, 2 * math.pi) else high
        low = -1.0 if _holds_phase(a0, a1, crest + math.pi, 2 * math.pi) else low
    elif a_holds_zero and op in (ops.SQUARE, ops.ABS, ops.COSH, ops.POW):
        low = min(low, ops.apply(op, a0 * 0.0, b0, b0))
    elif op == ops.LGAMMA and a0 < _LGAMMA_LEAST_AT < a1:
        low = math.lgamma(_LGAMMA_LEAST_AT)
    return low, high


@borrowing_kernel
def _most_damage(ageing: Ints, low: Floats, high: Floats, start: float, end: float) -> float:
    """Bound the damage from above between two ages. `low` and `high` are two copies of the part."""
    first = low.size - len(ageing)
    low[first - 1], high[first - 1] = start, end
    for line in range(len(ageing)):
        op, a, b, c, row = ageing[line, 0], ageing[line, 1], ageing[line, 2], ageing[line, 3], first + line
        if op != ops.WHERE:
            b0, b1 = (low[b], high[b]) if b >= 0 else (0.0, 0.0)
            low[row], high[row] = _bounds(op, low[a], high[a], b0, b1)
        elif low[a] > 0:
            low[row], high[row] = low[b], high[b]
        elif high[a] <= 0:
            low[row], high[row] = low[c], high[c]
        elif math.isnan(low[a]) or math.isnan(low[b]) or math.isnan(low[c]):
            low[row] = high[row] = math.nan
        else:
            low[row], high[row] = min(low[b], low[c]), max(high[b], high[c])
    return float(high[-1])


@kernel
def _runs_away(ageing: Ints, part: Floats, age: float, step: float, limit: float) -> bool:
    """Whether the damage just before a singularity rises almost vertically, or to within rounding of the limit."""
    if age < 1000 * step:
        return False
    before, now = damage_at(ageing, part, age - 100 * step), damage_at(ageing, part, age)
    return now > max(before, 0.0) and (now - before > 1e-3 * now or now > 0.999 * limit)


@kernel
def first_passage(ageing: Ints, part: Floats, spare: Floats, limit: float, horizon: float) -> tuple[float, bool, int]:
    """Find the first age in years at which a part's damage reaches `limit`, or runs away at a singularity.

    It returns that age, or infinity if it lies beyond `horizon`; whether the damage is defined until then; and the
    number of steps taken. If the damage is undefined, the age is the one at which it becomes so.
    """
    new = damage_at(ageing, part, NEW)
    if not new < limit:
        return 0.0, not math.isnan(new), 1
    for row in range(part.size):
        spare[row] = part[row]
    age, span, precision, steps, advanced = NEW, horizon, _PRECISION, 0, False
    while age < horizon:
        steps += 1
        if steps > _FINE_STEPS:  # loose bounds, as of t / (1 + t) near the limit, must not keep the steps tiny
            precision = min(1.03 * precision, _COARSEST)
        shortest = precision * max(age, 0.1)
        end = min(age + max(span, shortest), horizon)
        most = _most_damage(ageing, part, spare, age, end)
        if not most < limit:
            if span > shortest:
                span, advanced = (end - age) / 2, False
                continue
            damage = damage_at(ageing, part, end)
            singular = steps <= _FINE_STEPS and not math.isfinite(most)
            if damage >= limit or (singular and _runs_away(ageing, part, age, shortest, limit)):
                return age, True, steps
            if math.isnan(damage):
                return age, False, steps
        age, span, advanced = end, (end - age) * (2 if advanced else 0.999), True
    return math.inf, True, steps
