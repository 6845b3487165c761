"""A chart as an image, by matplotlib."""

import io
import re
import textwrap
import threading
import warnings
from collections.abc import Sequence
from itertools import count
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Rectangle

from engine.base.arrays import Floats
from service.plots import scales
from service.plots.chart import Axis, Band, Bars, Chart, Columns, Line, Mark, Matrix, Ranges, Rule

_INK, _BLUE, _PALE, _RED = "#1b2733", "#0b63a8", "#6ea6d2", "#b3400a"
# Series differ in dashes and markers too, for those who cannot tell the colours apart.
_COLOURS = (_BLUE, "#c77700", "#00805f", "#9a4a85", "#555555")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dvx"
_RISKS = {"low": "#dcefe3", "medium": "#fbe7b0", "high": "#f0a990"}
_MOST_POINTS = 2000
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_STYLE: Any = {
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.parse_math": False,  # users' text stays text
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "windrel",
    "text.color": _INK,
    "axes.labelcolor": _INK,
    "axes.edgecolor": "#8795a3",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e3e8ed",
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "legend.fontsize": 9,
    "legend.frameon": False,
}
_drawing = threading.Lock()  # matplotlib's settings and fonts belong to the process
warnings.filterwarnings("ignore", "Glyph .* missing from font")  # the viewer's fonts draw the text


def _text(text: str, width: int, lines: int = 1) -> str:
    plain = _UNPRINTABLE.sub(" ", text[: 4 * width * lines])
    wrapped = textwrap.wrap(plain, width)
    if len(wrapped) > lines:
        wrapped[lines - 1 :] = [" ".join(wrapped[lines - 1 :])[: width - 1] + "…"]
    return "\n".join(wrapped)


def _thinned(*columns: Floats) -> list[Floats]:
    rows = np.unique(np.linspace(0, columns[0].size - 1, min(columns[0].size, _MOST_POINTS)).astype(np.int64))
    return [column[rows] for column in columns]


def _line(axes: Axes, line: Line, x: Axis, y: Axis, k: int) -> None:
    across, up = _thinned(scales.placed(line.x, x), scales.placed(line.y, y))
    marked = line.style == "points" or (line.style == "joined" and across.size <= 40) or across.size == 1
    axes.plot(
        across,
        up,
        label=_text(line.label, 34),
        color=_COLOURS[k % len(_COLOURS)],
        linestyle="none" if line.style == "points" else _DASHES[k % len(_DASHES)],
        linewidth=1.2 if marked or across.size > 150 else 1.8,
        marker=_MARKERS[k % len(_MARKERS)] if marked else "",
        markersize=4.5 if across.size < 100 else 2,
        drawstyle="steps-post" if line.style == "steps" else "default",
    )


def _bars(axes: Axes, bars: Bars, x: Axis) -> None:
    rows, values = range(len(bars.names)), np.nan_to_num(scales.placed(bars.values, x))
    drawn = axes.barh(rows, values, 0.64, color=_PALE)
    axes.bar_label(drawn, [note.replace("-", "−") for note in bars.notes], padding=3, fontsize=9)
    axes.set_yticks(rows, [_text(name, 24, 2) for name in bars.names])
    spare = 0.6 + max(3 - len(rows), 0) / 2
    axes.set_ylim(len(rows) - 1 + spare, -spare)
    axes.margins(x=0.25)
    axes.grid(axis="y", visible=False)
    if bars.cumulative:
        shares = axes.twiny()
        shares.plot([100 * share for share in bars.cumulative], rows, "o-", color=_RED, markersize=4, linewidth=1.2)
        shares.set(xlim=(0, 104), xlabel="Line: cumulative share (%)")
        shares.grid(visible=False)
        axes.set_xlim(0, 1.04 * float(values[0]) / (bars.cumulative[0] or 1) or 1)  # the line starts at the first bar


def _matrix(axes: Axes, matrix: Matrix) -> None:
    for row, (counts, risks) in enumerate(zip(matrix.counts, matrix.risks, strict=True)):
        for column, (number, risk) in enumerate(zip(counts, risks, strict=True)):
            axes.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, facecolor=_RISKS[risk], edgecolor="white", lw=2))
            axes.text(column, row - 0.3, risk, ha="center", va="center", fontsize=8)
            axes.text(column, row + 0.1, f"{number or ''}", ha="center", va="center", fontsize=14, weight="bold")
    axes.set_xticks(range(len(matrix.columns)), matrix.columns)
    axes.set_yticks(range(len(matrix.rows)), matrix.rows)
    axes.set(xlim=(-0.5, len(matrix.columns) - 0.5), ylim=(-0.5, len(matrix.rows) - 0.5))
    axes.grid(visible=False)


def _panel(axes: Axes, x: Axis, y: Axis, marks: Sequence[Mark]) -> None:
    scales.set_scale(axes, "x", x)
    scales.set_scale(axes, "y", y)
    series, rules = count(), count()
    for mark in marks:
        match mark:
            case Line():
                _line(axes, mark, x, y, next(series))
            case Band():
                at, low, high = _thinned(
                    scales.placed(mark.x, x), scales.placed(mark.lower, y), scales.placed(mark.upper, y)
                )
                step: Any = "post" if mark.steps else None
                axes.fill_between(at, low, high, step=step, color=_BLUE, alpha=0.2, linewidth=0, label=mark.label)
            case Ranges():
                up, middle = scales.placed(mark.y, y), scales.placed(mark.x, x)
                reach = np.abs([scales.placed(end, x) - middle for end in (mark.lower, mark.upper)])
                style: Any = {"fmt": "D", "markersize": 4, "capsize": 3, "linewidth": 1, "color": _INK}
                axes.errorbar(middle, up, xerr=np.nan_to_num(reach), label=mark.label, **style)
            case Rule():
                k = next(rules)
                style = {"color": (_RED, _INK)[k % 2], "linestyle": ((0, (9, 3)), ":")[k % 2], "linewidth": 1.2}
                across = [axes.axvline(v, **style) for v in scales.placed(mark.x, x) if v == v]
                across += [axes.axhline(v, **style) for v in scales.placed(mark.y, y) if v == v]
                for first in across[:1]:
                    first.set_label(mark.label)
            case Columns():
                left, right = scales.placed(mark.left, x), scales.placed(mark.right, x)
                height = np.nan_to_num(scales.placed(mark.height, y))
                if left.size > 60:
                    axes.stairs(height, np.append(left, right[-1]), fill=True, color=_BLUE)
                else:
                    axes.bar(left, height, right - left, align="edge", color=_BLUE, edgecolor="white", linewidth=0.5)
            case Bars():
                _bars(axes, mark, x)
            case Matrix():
                _matrix(axes, mark)
    axes.set_ylabel(_text(y.label, 38, 2))
    if not any(isinstance(mark, Matrix) for mark in marks):
        scales.finish(axes, "x", x)
    if not any(isinstance(mark, Bars | Matrix) for mark in marks):
        scales.finish(axes, "y", y)


def _figure(chart: Chart, warning_codes: Sequence[str]) -> Figure:
    bars = max((len(mark.names) for mark in chart.marks if isinstance(mark, Bars)), default=0)
    # A picture travels without its result, so it carries the doubts itself.
    title, doubts = _text(chart.title, 54, 2), ", ".join(dict.fromkeys(warning_codes))
    doubts = doubts and _text(f"Warnings: {doubts}", 74, 4)
    title_inches = 0.08 + 0.19 * len(title.splitlines())
    head_inches = title_inches + 0.16 * len(doubts.splitlines()) + 0.06
    inches = head_inches + (4.6 if chart.below else max(3.3, 1.1 + 0.33 * bars))
    figure = Figure((5.4, inches), layout=ConstrainedLayoutEngine(rect=(0, 0, 1, 1 - head_inches / inches)))
    figure.text(0.01, 1 - 0.06 / inches, title, va="top", fontsize=11, weight="bold")
    figure.text(0.01, 1 - title_inches / inches, doubts, va="top", fontsize=8.5, color=_RED)
    panels = [(chart.y, chart.marks), *([chart.below] if chart.below else [])]
    keys: dict[str, Any] = {}
    for axes, (y, marks) in zip(figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0], panels, strict=True):
        _panel(axes, chart.x, y, marks)
        keys |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    axes.set_xlabel(_text(chart.x.label, 42 if bars else 60, 2))
    if keys:
        wide = sum(len(label) + 7 for label in keys) > 72
        figure.legend(keys.values(), list(keys), loc="outside lower center", ncols=2 if wide else len(keys))
    return figure


def draw(chart: Chart, warning_codes: Sequence[str], form: str) -> bytes:
    image = io.BytesIO()
    about = {"Creator": None, "Date": None, "Format": None, "Type": None} if form == "svg" else None
    with _drawing, matplotlib.rc_context(_STYLE), np.errstate(all="ignore"):
        _figure(chart, warning_codes).savefig(image, format=form, metadata=about, dpi=200)
    return image.getvalue()
