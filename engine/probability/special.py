"""Scalar special functions for kernels, accurate in both far tails. `z` is a standard normal value."""

import math
from collections.abc import Callable
from typing import cast

from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address
from scipy.special import cython_special

from engine.base.jit import kernel

LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)


def _from_scipy(name: str, arity: int) -> Callable[..., float]:
    """Return SciPy's C routine, linked by name so that kernels stay cacheable. It takes a trailing 0."""
    wanted = f'"double ({"double, " * arity}int'
    for export, capsule in cython_special.__pyx_capi__.items():
        if export.removeprefix("__pyx_fuse_").lstrip("0123456789") == name and wanted in repr(capsule):
            binding.add_symbol(f"windrel_{name}", get_cython_function_address(cython_special.__name__, export))
            signature = types.float64(*[types.float64] * arity, types.intc)
            return cast(Callable[..., float], types.ExternalFunction(f"windrel_{name}", signature))
    raise ImportError(f"This SciPy does not export {name} for doubles.")


_log_ndtr = _from_scipy("log_ndtr", 1)
_ndtri = _from_scipy("ndtri", 1)
_ndtri_exp = _from_scipy("ndtri_exp", 1)
_psi = _from_scipy("psi", 1)
_gammainc = _from_scipy("gammainc", 2)
_gammaincc = _from_scipy("gammaincc", 2)
_gammaincinv = _from_scipy("gammaincinv", 2)
_gammainccinv = _from_scipy("gammainccinv", 2)
_betainc = _from_scipy("betainc", 3)
_betaincinv = _from_scipy("betaincinv", 3)
_betainccinv = _from_scipy("betainccinv", 3)


@kernel
def ndtr(z: float) -> float:
    return 0.5 * math.erfc(-z * math.sqrt(0.5))


@kernel
def log_ndtr(z: float) -> float:
    return _log_ndtr(z, 0)


@kernel
def ndtri(p: float) -> float:
    return _ndtri(p, 0)


@kernel
def digamma(x: float) -> float:
    return _psi(x, 0)


@kernel
def log_density(z: float) -> float:
    return -0.5 * z * z - LOG_SQRT_2PI


@kernel
def loglog(z: float) -> float:
    """Return ln(-ln Φ(z)), from which every extreme-value quantile follows."""
    if z > 30.0:
        return _log_ndtr(-z, 0)
    if z > 0.0:
        return math.log(-math.log1p(-ndtr(-z)))
    if z > -30.0:
        return math.log(-math.log(ndtr(z)))
    return math.log(-_log_ndtr(z, 0))


@kernel
def loglog_inverse(h: float) -> float:
    return -_ndtri_exp(h, 0) if h < -100.0 else _ndtri_exp(-math.exp(h), 0)


@kernel
def gamma_quantile(z: float, shape: float) -> float:
    return _gammaincinv(shape, ndtr(z), 0) if z < 0.0 else _gammainccinv(shape, ndtr(-z), 0)


@kernel
def gamma_to_normal(x: float, shape: float) -> float:
    below = _gammainc(shape, x, 0)
    return ndtri(below) if below < 0.5 else -ndtri(_gammaincc(shape, x, 0))


@kernel
def beta_quantile(z: float, a: float, b: float) -> float:
    return _betaincinv(a, b, ndtr(z), 0) if z < 0.0 else _betainccinv(a, b, ndtr(-z), 0)


@kernel
def beta_to_normal(x: float, a: float, b: float) -> float:
    below = _betainc(a, b, x, 0)
    return ndtri(below) if below < 0.5 else -ndtri(_betainc(b, a, 1.0 - x, 0))


@kernel
def _log_blend(z: float, low: float, high: float) -> float:
    """Return ln(Φ(low) Φ(-z) + Φ(high) Φ(z))."""
    first = _log_ndtr(low, 0) + _log_ndtr(-z, 0)
    second = _log_ndtr(high, 0) + _log_ndtr(z, 0)
    if first < second:
        first, second = second, first
    return first + math.log1p(math.exp(second - first))


@kernel
def truncate(z: float, low: float, high: float) -> float:
    """The quantile at Φ(z) of a standard normal cut to [low, high]."""
    if not low < high:
        return math.nan
    below = _log_blend(z, low, high)
    if below < -0.7:
        return _ndtri_exp(below, 0)
    return -_ndtri_exp(_log_blend(z, -low, -high), 0)


@kernel
def extreme_exponent(cov: float, sign: float) -> float:
    """The x at which E**x, E a unit exponential, has this COV: 1/shape of a Weibull, -1/shape of a Fréchet."""
    target = math.log1p(cov * cov)
    if not 0.0 < target < 60.0:
        return math.nan
    near, far = 0.0, (64.0 if sign > 0.0 else -0.5)
    for _ in range(100):
        middle = 0.5 * (near + far)
        if abs(middle) < 1e-4:  # the series, where the log-gammas cancel
            spread = middle * middle * (math.pi**2 / 6.0 - 2.4041138063191885 * middle)
        else:
            spread = math.lgamma(1.0 + 2.0 * middle) - 2.0 * math.lgamma(1.0 + middle)
        if spread < target:
            near = middle
        else:
            far = middle
        if abs(far - near) < 1e-15 * abs(near):
            break
    return 0.5 * (near + far)
