"""The scales of axes, and their ticks."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from engine.base.arrays import Floats, to_microseconds
from service.formats.number_format import figure, power_of_ten
from service.plots.chart import Axis, Numbers

_LARGEST = 1e150  # margins and ticks overflow near the largest float
_EDGE = 1e-15
_PAPERS: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]] = {
    "weibull": (lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(y))),
    "normal": (np.vectorize(NormalDist().inv_cdf, [float]), np.vectorize(NormalDist().cdf, [float])),
    "gumbel": (lambda p: -np.log(-np.log(p)), lambda y: np.exp(-np.exp(-y))),
}
_PAPER_TICKS = (*(10.0**-k for k in range(12, 1, -1)), 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 0.9999)


def placed(values: Numbers, axis: Axis) -> Floats:
    """Converts values to floats, with NaN for those that have no place on the axis."""
    if axis.scale == "time":
        return np.array([math.nan if time is None else to_microseconds(time) / 86_400e6 for time in values])
    numbers = np.array(values, dtype=np.float64)
    low, high = (0, 1) if axis.scale in _PAPERS else (1 / _LARGEST if axis.scale == "log" else -_LARGEST, _LARGEST)
    return np.where((numbers > low) & (numbers < high), numbers, np.nan)


def set_scale(axes: Axes, which: str, axis: Axis) -> None:
    """Sets an axis's scale, before anything is drawn."""
    if axis.scale == "log":
        getattr(axes, f"set_{which}scale")("log")
    elif axis.scale in _PAPERS:
        forward, back = _PAPERS[axis.scale]
        functions = (lambda p: forward(np.clip(np.nan_to_num(p, nan=0.5), _EDGE, 1 - _EDGE)), back)
        getattr(axes, f"set_{which}scale")("function", functions=functions)


def _paper_ticks(name: str, low: float, high: float) -> list[float]:
    height = _PAPERS[name][0]
    gap, ticks = float(np.ptp(height(np.clip([low, high], _EDGE, 1 - _EDGE)))) / 14, list[float]()
    for tick in _PAPER_TICKS:
        if not ticks or np.ptp(height(np.array([ticks[-1], tick]))) > gap:
            ticks.append(tick)
    return ticks


def _plain(value: float, _: object) -> str:
    for size, suffix in ((1e12, ""), (1e9, "G"), (1e6, "M")):
        if abs(value) >= size:
            return f"{value / size:.10g} {suffix}" if suffix else figure(value)
    return f"{value:,.10g}".replace("-", "−") if abs(value) >= 1e-4 else figure(value)


def finish(axes: Axes, which: str, axis: Axis) -> None:
    """Sets an axis's limits and ticks, once everything is drawn."""
    own: Any = getattr(axes, f"{which}axis")
    if axis.scale == "log" and own.get_minpos() == math.inf:  # nothing on it
        getattr(axes, f"set_{which}lim")(0.1, 10)
    low, high = getattr(axes, f"get_{which}lim")()
    if axis.scale == "log":
        low = max(low, high * 1e-12)  # a first year's 1e-40 would flatten all the rest
    low, high = low if axis.low is None else axis.low, high if axis.high is None else min(high, axis.high)
    if low < high:
        getattr(axes, f"set_{which}lim")(low, high)
    if axis.scale == "time":
        own.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
        own.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    elif axis.scale == "log":
        decades = math.log10(high) - math.log10(low)
        by_decade = ticker.LogLocator(subs=(1, 2, 5) if decades < 2.5 else (1,), numticks=8)
        own.set_major_locator(ticker.MaxNLocator(5) if decades < 0.8 else by_decade)
        own.set_minor_locator(ticker.NullLocator())
        own.set_major_formatter(_plain if decades < 2.5 else lambda value, _: power_of_ten(value))
    elif axis.scale in _PAPERS:
        own.set_major_locator(ticker.FixedLocator(_paper_ticks(axis.scale, low, high)))
        own.set_major_formatter(lambda value, _: f"{100 * value:.6g}")
    else:
        own.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10], integer=axis.scale == "whole"))
        own.set_major_formatter((lambda value, _: _plain(100 * value, _)) if axis.scale == "percent" else _plain)
