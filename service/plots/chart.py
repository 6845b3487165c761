"""What a plot shows, said without a plotting library."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from service.formats.number_format import figure

Numbers = Sequence[Any]
"""With None for a value that is missing. On a `time` axis they are ISO 8601 text."""
Scale = Literal["linear", "log", "percent", "whole", "time", "weibull", "normal", "gumbel"]
"""The last three are those of probability paper."""
Style = Literal["line", "steps", "points", "joined"]
"""`joined` marks the points, for values between which little is known."""

MOST_BARS = 15
TIME = "Time (in the request's unit)"
MONEY = "currency"


@dataclass(frozen=True)
class Axis:
    label: str
    scale: Scale = "linear"
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Line:
    x: Numbers
    y: Numbers
    label: str = ""
    style: Style = "line"


@dataclass(frozen=True)
class Band:
    x: Numbers
    lower: Numbers
    upper: Numbers
    label: str = ""
    steps: bool = False


@dataclass(frozen=True)
class Ranges:
    """Values of x with their intervals, each at its y."""

    y: Numbers
    x: Numbers
    lower: Numbers
    upper: Numbers
    label: str = ""


@dataclass(frozen=True)
class Rule:
    """A line across the whole plot at each x or y."""

    label: str
    x: Numbers = ()
    y: Numbers = ()


@dataclass(frozen=True)
class Columns:
    left: Numbers
    right: Numbers
    height: Numbers


@dataclass(frozen=True)
class Bars:
    """Horizontal bars, listed from the top down, each with a note at its end."""

    names: Sequence[str]
    values: Numbers
    notes: Sequence[str]
    cumulative: Numbers = ()
    """Shares, drawn against an axis of their own."""


@dataclass(frozen=True)
class Matrix:
    """A grid of cells, whose rows run upwards."""

    columns: Sequence[str]
    rows: Sequence[str]
    counts: Sequence[Sequence[int]]
    risks: Sequence[Sequence[str]]


Mark = Line | Band | Ranges | Rule | Columns | Bars | Matrix


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    below: tuple[Axis, Sequence[Mark]] | None = None
    """A second panel on the same x."""


Fields = Mapping[str, Any]
Plot = Callable[[Fields], Chart | None]
"""Gives None if the result has nothing to show. The function's name is the plot's public name."""


def charts(plots: Sequence[Plot], result: Fields) -> dict[str, Chart]:
    return {plot.__name__: chart for plot in plots if (chart := plot(result))}


def warning_codes(result: Fields) -> list[str]:
    return [notice["code"] for notice in result["warnings"]]


def ranked_bars(
    title: str,
    x: Axis,
    y: str,
    values: Mapping[str, float | None] | Sequence[tuple[str, float | None]],
    form: str | None = None,
    *,
    lowest_first: bool = False,
) -> Chart | None:
    known = [pair for pair in (values.items() if isinstance(values, Mapping) else values) if pair[1] is not None]
    if not known:
        return None
    names, sizes = zip(
        *sorted(known, key=lambda pair: pair[1] or 0.0, reverse=not lowest_first)[:MOST_BARS], strict=True
    )
    if len(known) > MOST_BARS:
        y += f" ({MOST_BARS} of {len(known)})"
    return Chart(
        title, x, Axis(y), [Bars(names, sizes, [format(size, form) if form else figure(size or 0.0) for size in sizes])]
    )


def in_order(*columns: Numbers) -> list[list[Any]]:
    """Sorts columns by the first one, and drops the rows in which it has no value."""
    rows = sorted((row for row in zip(*columns, strict=True) if row[0] is not None), key=lambda row: row[0])
    return [[row[k] for row in rows] for k in range(len(columns))]


def sorted_line(x: Numbers, y: Numbers, label: str = "", style: Style = "joined") -> Line:
    x, y = in_order(x, y)
    return Line(x, y, label, style)


def words(name: str) -> str:
    return name.replace("_", " ")
