"""The tape's operations, and the kernels that run a tape forwards and backwards.

A row of `code` is (operation, three operand rows, forced side). A switch (min, max, abs, where, a comparison)
normally follows its operands; forced to FIRST or SECOND, it gives one smooth piece of the function.
"""

import math

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.jit import kernel
from engine.probability import special as sp

INPUT, CONST, ADD, SUB, MUL, DIV, AFFINE, NEG, SQUARE, EXP, LOG, SQRT, POW, LOGLOG, NDTR = range(15)
SIN, COS, TAN, ASIN, ACOS, ATAN, ATAN2, SINH, COSH, TANH, ERF, LGAMMA, LOG1P, EXPM1 = range(15, 29)
POSITIVE, NDTRI, LOGLOG_INVERSE, TRUNCATE, EXTREME_EXPONENT = range(29, 34)
GAMMA_QUANTILE, GAMMA_TO_NORMAL, BETA_QUANTILE, BETA_TO_NORMAL = range(34, 38)
MIN, MAX, ABS, WHERE, BELOW_ZERO, AT_MOST_ZERO = range(38, 44)

FIRST_SWITCH = MIN
FORCED = 4
FREE, FIRST, SECOND = range(3)


@kernel
def side(op: int, a: float, b: float) -> int:
    """The side that a free switch takes."""
    if op == MIN:
        first = a <= b
    elif op == MAX:
        first = a >= b
    elif op == ABS:
        first = a >= 0.0
    elif op == WHERE:
        first = a > 0.0
    elif op == BELOW_ZERO:
        first = a < 0.0
    else:
        first = a <= 0.0
    return FIRST if first else SECOND


@kernel
def _switch(op: int, a: float, b: float, c: float, forced: int) -> float:
    if forced == FREE and (a != a or (op <= MAX and b != b)):
        return math.nan
    first = (side(op, a, b) if forced == FREE else forced) == FIRST
    if op <= MAX:
        return a if first else b
    if op == ABS:
        return a if first else -a
    if op == WHERE:
        return b if first else c
    return 1.0 if first else 0.0


@kernel
def apply(op: int, a: float, b: float, c: float) -> float:
    if op >= FIRST_SWITCH:
        return _switch(op, a, b, c, op * FREE)  # `op *` keeps numba from compiling a copy for the literal
    if op == ADD:
        return a + b
    if op == SUB:
        return a - b
    if op == MUL:
        return a * b
    if op == DIV:
        return a / b
    if op == AFFINE:
        return a * b + c
    if op == NEG:
        return -a
    if op == SQUARE:
        return a * a
    if op == EXP:
        return math.exp(a)
    if op == LOG:
        return math.log(a)
    if op == SQRT:
        return math.sqrt(a)
    if op == POW:
        return math.pow(a, b)
    if op == LOGLOG:
        return sp.loglog(a)
    if op == NDTR:
        return sp.ndtr(a)
    if op == SIN:
        return math.sin(a)
    if op == COS:
        return math.cos(a)
    if op == TAN:
        return math.tan(a)
    if op == ASIN:
        return math.asin(a)
    if op == ACOS:
        return math.acos(a)
    if op == ATAN:
        return math.atan(a)
    if op == ATAN2:
        return math.atan2(a, b)
    if op == SINH:
        return math.sinh(a)
    if op == COSH:
        return math.cosh(a)
    if op == TANH:
        return math.tanh(a)
    if op == ERF:
        return math.erf(a)
    if op == LGAMMA:
        return math.lgamma(a) if a > 0.0 else math.nan
    if op == LOG1P:
        return math.log1p(a)
    if op == EXPM1:
        return math.expm1(a)
    if op == POSITIVE:
        return a if a > 0.0 else math.nan
    if op == NDTRI:
        return sp.ndtri(a)
    if op == LOGLOG_INVERSE:
        return sp.loglog_inverse(a)
    if op == TRUNCATE:
        return sp.truncate(a, b, c)
    if op == EXTREME_EXPONENT:
        return sp.extreme_exponent(a, b)
    if op == GAMMA_QUANTILE:
        return sp.gamma_quantile(a, b)
    if op == GAMMA_TO_NORMAL:
        return sp.gamma_to_normal(a, b)
    if op == BETA_QUANTILE:
        return sp.beta_quantile(a, b, c)
    return sp.beta_to_normal(a, b, c)


@kernel
def _slope(op: int, a: float, b: float, c: float, y: float) -> float:
    """The derivative of y = op(a, b, c) in a."""
    if op == NEG:
        return -1.0
    if op == SQUARE:
        return 2.0 * a
    if op == LOG:
        return 1.0 / a
    if op == SQRT:
        return 0.5 / y
    if op == POW:
        return b * math.pow(a, b - 1.0) if b != 0.0 else 0.0
    if op == LOGLOG:
        return -math.exp(sp.log_density(a) + math.exp(y) - y)
    if op == NDTR:
        return math.exp(sp.log_density(a))
    if op == SIN:
        return math.cos(a)
    if op == COS:
        return -math.sin(a)
    if op == TAN:
        return 1.0 + y * y
    if op in (ASIN, ACOS):
        return (1.0 if op == ASIN else -1.0) / math.sqrt(1.0 - a * a)
    if op == ATAN:
        return 1.0 / (1.0 + a * a)
    if op == ATAN2:
        return b / (a * a + b * b)
    if op == SINH:
        return math.cosh(a)
    if op == COSH:
        return math.sinh(a)
    if op == TANH:
        return 1.0 / (math.cosh(a) * math.cosh(a))
    if op == ERF:
        return 2.0 / math.sqrt(math.pi) * math.exp(-a * a)
    if op == LGAMMA:
        return sp.digamma(a)
    if op == LOG1P:
        return 1.0 / (1.0 + a)
    if op == EXPM1:
        return y + 1.0
    if op == POSITIVE:
        return 1.0
    if op == NDTRI:
        return math.exp(-sp.log_density(y))
    if op == LOGLOG_INVERSE:
        return -math.exp(a - math.exp(a) - sp.log_density(y))
    if op == TRUNCATE:
        mass = sp.ndtr(-b) - sp.ndtr(-c) if b > 0.0 else sp.ndtr(c) - sp.ndtr(b)
        return math.exp(math.log(mass) + 0.5 * (y * y - a * a))
    if op == EXTREME_EXPONENT:
        return a / (1.0 + a * a) / (sp.digamma(1.0 + 2.0 * y) - sp.digamma(1.0 + y))
    quantile = op in (GAMMA_QUANTILE, BETA_QUANTILE)
    z, x = (a, y) if quantile else (y, a)
    log_pdf = (b - 1.0) * math.log(x) - math.lgamma(b)
    if op <= GAMMA_TO_NORMAL:
        log_pdf -= x
    else:
        log_pdf += (c - 1.0) * math.log1p(-x) + math.lgamma(b + c) - math.lgamma(c)
    return math.exp(sp.log_density(z) - log_pdf if quantile else log_pdf - sp.log_density(z))


@kernel
def _parameter_slope(op: int, a: float, b: float, c: float, y: float, in_b: bool) -> float:
    """The derivative of y = op(a, b, c) in b, or else in c."""
    if op == POW:
        return y * math.log(a) if y != 0.0 else 0.0
    if op == ATAN2:
        return -a / (a * a + b * b)
    if op == TRUNCATE:
        bound = b if in_b else c
        return sp.ndtr(-a if in_b else a) * math.exp(0.5 * (y * y - bound * bound))
    # The incomplete gamma and beta functions have no closed derivative in their shapes.
    db, dc = (1e-5 * b, 0.0) if in_b else (0.0, 1e-5 * c)
    return (apply(op, a, b + db, c + dc) - apply(op, a, b - db, c - dc)) / (2.0 * (db + dc))


@kernel
def forward(code: Ints, value: Floats, u: Floats) -> None:
    """Fill `value`, which holds the constants already, for the input `u`."""
    for i in range(u.size):
        value[i] = u[i]
    for i in range(u.size, value.size):
        op = code[i, 0]
        if op == CONST:
            continue
        a, b = value[np.uint64(code[i, 1])], value[code[i, 2]]
        if op == AFFINE:
            value[i] = a * b + value[np.uint64(code[i, 3])]
        elif op == MUL:
            value[i] = a * b
        elif op == ADD:
            value[i] = a + b
        elif op == EXP:
            value[i] = math.exp(a)
        elif op == LOGLOG:
            value[i] = sp.loglog(a)
        elif op >= FIRST_SWITCH:
            value[i] = _switch(op, a, b, value[code[i, 3]], code[i, FORCED])
        else:
            value[i] = apply(op, a, b, value[code[i, 3]])


@kernel
def backward(code: Ints, value: Floats, row: int, adjoint: Floats) -> None:
    """After `forward`, fill `adjoint` with the derivatives of `row`; its first entries are the gradient."""
    for i in range(adjoint.size):
        adjoint[i] = 0.0
    adjoint[row] = 1.0
    for i in range(row, -1, -1):
        op, weight = code[i, 0], adjoint[i]
        if op <= CONST or weight == 0.0:  # also keeps a NaN in a branch not taken out of the gradient
            continue
        j, k, m = code[i, 1], code[i, 2], code[i, 3]
        a, b = value[j], value[k]
        if op in (MUL, AFFINE):
            adjoint[j] += weight * b
            adjoint[k] += weight * a
            if op == AFFINE:
                adjoint[m] += weight
        elif op == EXP:
            adjoint[j] += weight * value[i]
        elif op <= SUB:
            adjoint[j] += weight
            adjoint[k] += weight if op == ADD else -weight
        elif op == DIV:
            adjoint[j] += weight / b
            adjoint[k] -= weight * value[i] / b
        elif op >= FIRST_SWITCH:
            first = (side(op, a, b) if code[i, FORCED] == FREE else code[i, FORCED]) == FIRST
            if op <= MAX:
                adjoint[j if first else k] += weight
            elif op == ABS:
                adjoint[j] += weight if first else -weight
            elif op == WHERE:
                adjoint[k if first else m] += weight
        else:
            adjoint[j] += weight * _slope(op, a, b, value[m], value[i])
            for operand in range(2, 4):
                if code[i, operand] >= 0 and code[code[i, operand], 0] != CONST:
                    adjoint[code[i, operand]] += weight * _parameter_slope(op, a, b, value[m], value[i], operand == 2)


@kernel
def apply_to_block(op: int, a: Floats, b: Floats, c: Floats, out: Floats) -> None:
    """Apply one operation elementwise to a block, into `out`; an operand of length 1 is a constant."""
    step_a, step_b, step_c = int(a.size > 1), int(b.size > 1), int(c.size > 1)
    for i in range(out.size):
        out[i] = apply(op, a[i * step_a], b[i * step_b], c[i * step_c])
