"""Times written as numbers: Excel serials, epoch counts and elapsed time."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from engine.base.arrays import Floats, Ints
from service.tables.dates import parse_stamps
from service.tables.grid import Grid
from service.tables.numbers import NumberReader
from service.tables.options import ELAPSED_US, ReadOptions, unreadable
from service.tables.steps import DAY, SECOND
from service.tables.time_sources import TimeSource

EXCEL = "excel"
_EXCEL_EPOCH = 25569
_MICROSECONDS = {"epoch_s": SECOND, "epoch_ms": 1000, "epoch_us": 1, "epoch_ns": 0.001, EXCEL: DAY, **ELAPSED_US}
_ELAPSED_UNITS = {
    "ms": "ms|msec|millis",
    "s": "s|secs?|seconds?",
    "min": "min|minutes?",
    "h": "h|hrs?|hours?",
    "d": "d|days?",
}


def is_elapsed(unit: str) -> bool:
    return unit in _ELAPSED_UNITS


def find_unit(counts: Floats, label: str) -> str:
    """Finds the unit of counted time from the size of the numbers, and the column's name and unit in `label`."""
    low, high = float(counts.min()), float(counts.max())
    for unit in ("epoch_s", "epoch_ms", "epoch_us", "epoch_ns"):
        if low * _MICROSECONDS[unit] > 3e14 and high * _MICROSECONDS[unit] < 4.2e15:  # 1979 to 2103
            return unit
    for unit, pattern in _ELAPSED_UNITS.items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z])", label.lower()) and not (unit == "d" and low > 29_000):
            return unit
    if low > 29_000 and high < 73_000 and "elapsed" not in label.lower():  # as Excel serials, 1979 to 2099
        days = re.search("dat|fecha|excel|serial|stamp|stempel", label.lower())
        if days or (counts % 1).any():
            return EXCEL
        raise unreadable(
            f"{label.strip()!r:.60} may hold Excel dates or seconds. Give time_unit=excel or time_unit=s.", "time_unit"
        )
    if re.search("unix|epoch|posix", label.lower()):
        raise unreadable(
            f"{label.strip()!r:.60} runs from {low:g} to {high:g}, which fits no one unit. Give 'time_unit'.",
            "time_unit",
        )
    return "s"


def to_microseconds(counts: Floats, unit: str) -> Ints:
    """Converts counts to microseconds since 1970, or since zero for elapsed time."""
    exact = ((counts - _EXCEL_EPOCH if unit == EXCEL else counts).clip(-1e25, 1e25) * _MICROSECONDS[unit]).clip(
        -4e18, 4e18
    )
    if unit == EXCEL:  # a fraction of a day is seldom exact: take the coarsest step that keeps the times apart
        for step in (SECOND, 1000):
            if np.unique(rounded := np.rint(exact / step)).size == np.unique(exact).size:
                return np.asarray(rounded, dtype=np.int64) * step
    return np.asarray(np.rint(exact), dtype=np.int64)


def _check_digits(grid: Grid, index: int, unit: str) -> None:
    """Refuses counts that a spreadsheet has cut to a few digits, such as 1.71598E+09."""
    found = [re.fullmatch(r"\d[.,](\d+)[eE]\+?(\d\d?)", cell) for cell in grid.seen(index)]
    places = [int(number[2]) - len(number[1]) for number in found if number]
    if places and len(places) == len(found) and 10 ** min(places) * _MICROSECONDS[unit] >= 1000 * SECOND:
        detail = (
            f"{grid.names[index]!r:.60} holds times such as {grid.seen(index)[0]}, which have lost their last digits."
        )
        raise unreadable(f"{detail} Export them in full, or give time_unit={unit} if they are exact.", "time_unit")


def read_counts(
    grid: Grid, source: TimeSource, loaded: Sequence[pl.Series], options: ReadOptions
) -> tuple[Ints, Ints, str]:
    """Reads a numeric source. It gives the rows that have a time, their microseconds, and the unit of the counts."""
    index, numbers = source.date[0], NumberReader(grid, options.model_copy(update={"missing": ()}))
    counts = numbers.strict(index, loaded[0])
    if source.clock:
        days = pl.Series(np.floor(counts)).fill_nan(None)
        text, _ = source.on_days(grid, days.cast(pl.String), loaded[1:])
        text, counts = text.str.replace(r"^\S+", "1970-01-01"), days.forward_fill().to_numpy()
        rows = text.is_not_null().arg_true().to_numpy().astype(np.int64)
    else:
        rows = np.flatnonzero(~np.isnan(counts))
    if not rows.size:
        raise unreadable(f"The time column {source.name(grid)!r:.80} is empty.", "time_column")
    if not source.clock:
        unit = options.time_unit or find_unit(counts[rows], f"{grid.names[index]} {grid.units[index]}")
        if unit.startswith("epoch") and options.time_unit is None:
            _check_digits(grid, index, unit)
        return rows, to_microseconds(counts[rows], unit), unit
    unit = options.time_unit or (EXCEL if counts[rows].min() > 29_000 else "d")
    if unit not in (EXCEL, "d") or counts[rows].max() > 73_000:
        raise unreadable(f"{source.name(grid)!r:.80} do not make one time. Choose with 'time_column'.", "time_column")
    of_day = parse_stamps(text.drop_nulls(), None, lambda row: grid.place(int(rows[row]), source.clock[0]))
    return rows, to_microseconds(np.floor(counts[rows]), unit) + of_day.microseconds, unit
