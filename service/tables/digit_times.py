"""Dates and clocks written in digits alone, such as 202405172110 or 2110, spelt out as text."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import polars as pl

from engine.base.arrays import Floats, Ints
from service.tables.steps import DAY, SECOND, evenness, is_round, regularity, usual

_CLOCK = r"(([01]\d|2[0-4])([0-5]\d([0-5]\d)?)?)?"
_YEAR_FIRST = re.compile(rf"(?P<Y>(19|20)\d\d)(?P<m>0[1-9]|1[0-2])(?P<d>[0-3]\d){_CLOCK}(\d{{3}})?")
_YEAR_LAST = re.compile(rf"[0-3]?\d[0-3]\d(19|20)\d\d{_CLOCK}")
_SHORT_YEAR = re.compile(r"\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d([0-5]\d)?")
WITH_EXPONENT = r"^[0-9]\.[0-9]+[eE]\+0?[0-3]$"
"""A part of a date as some programs write every number, such as 2.024e+03."""
_LATE_EPOCH = "21"  # seconds since 1970 that begin so are after 2036
_LAYOUTS = {
    "year_first": (r"^(\d{4})(\d\d)(\d\d)", "${1}-${2}-${3} "),
    "year_last": (r"^(\d\d)(\d\d)(\d{4})", "${1}/${2}/${3} "),
    "short_year": (r"^(\d\d)(\d\d)(\d\d)", "20${1}-${2}-${3} "),
    "six_digits": (r"^(\d\d)(\d\d)(\d\d)", "${1}-${2}-${3} "),
    "ordinal": (r"^(\d{4})(\d{3})", "${1}-${2} "),
}


def whole(cell: str) -> str:
    """Strips the zeros that a program has put after a whole number."""
    return re.sub(r"(?<=\d)[.,]0*$", "", str(float(cell)) if re.fullmatch(WITH_EXPONENT, cell) else cell)


def _is_short_year(cells: Sequence[str]) -> bool:
    """Tells yymmddhhmm from a count of seconds, which has as many digits."""
    try:
        moments = [datetime.strptime(cell.ljust(12, "0"), "%y%m%d%H%M%S") for cell in cells]
    except ValueError:
        return False
    counted = np.array([int(cell) for cell in cells]) * SECOND
    as_dates = np.array(moments, dtype="M8[us]").astype(np.int64)
    return len(cells[0]) == 12 or min(cells) >= _LATE_EPOCH or regularity(as_dates) > regularity(counted)


def digit_layout(seen: Sequence[str], named: bool, declared: str | None) -> str | None:
    """Finds how a column of digits spells dates. The short forms are taken only in a column `named` as a date."""
    cells = [whole(cell) for cell in seen]
    if not cells or not all(cell.isascii() and cell.isdigit() for cell in cells):
        return None
    year_last = (named or declared or len(cells[0]) == 14) and all(map(_YEAR_LAST.fullmatch, cells))
    if all(map(_YEAR_FIRST.fullmatch, cells)) and not (year_last and declared in ("day_first", "month_first")):
        return "year_first"
    if year_last and (declared or len(cells[0]) not in (9, 10, 13)):  # these may be counts since 1970
        return "year_last"
    if declared and all(len(cell) in (5, 6, 10, 12) for cell in cells):
        return "six_digits" if len(cells[0]) > 5 else None
    if all(map(_SHORT_YEAR.fullmatch, cells)) and _is_short_year(cells):
        return "short_year"
    if named and all(re.fullmatch(r"(19|20)\d\d[0-3]\d\d", cell) for cell in cells):
        return "ordinal"
    return "six_digits" if named and all(re.fullmatch(r"\d\d[0-3]\d\d\d", cell) for cell in cells) else None


def spelt_dates(cells: pl.Series, layout: str) -> pl.Series:
    """Puts separators into dates of the given `digit_layout`."""
    cells = cells.str.replace(r"[.,]0*$", "")
    if layout in ("year_last", "six_digits"):  # a spreadsheet drops the zero in front
        cells = cells.str.replace(r"^(\d(?:\d\d)+)$", "0${1}")
    cells = cells.str.replace(*_LAYOUTS[layout]).str.replace(r" (\d\d)(\d\d)(\d\d)(\d{3})$", " ${1}:${2}:${3}.${4}")
    cells = cells.str.replace(r" (\d\d)(\d\d)(\d\d)$", " ${1}:${2}:${3}").str.replace(r" (\d\d)(\d\d)$", " ${1}:${2}")
    return cells.str.strip_chars_end()


def _packed(values: Floats, places: int) -> Floats | None:
    """Converts hhmm, or hhmmss with three `places`, to seconds."""
    values = values * 100 ** (3 - places)
    minutes, seconds = values // 100 % 100, values % 100
    return None if (minutes >= 60).any() or (seconds >= 60).any() else values // 10_000 * 3600 + minutes * 60 + seconds


def _rounded(seconds: Floats, resolution: float) -> Floats:
    """Rounds to whole minutes if the digits that were written allow it, and otherwise to seconds."""
    minutes = np.rint(seconds / 60) * 60
    return minutes if (np.abs(minutes - seconds) <= resolution).all() else np.rint(seconds)


def _clock_readings(values: Floats, cells: pl.Series, label: str) -> list[Floats]:
    """Lists the seconds of the day that numbers may stand for, the most usual reading first."""
    decimals = int(cells.str.extract(r"[.,](\d+)$").str.len_chars().fill_null(0).to_numpy().max())
    padded = int(cells.str.extract(r"^(0\d+)").str.len_chars().fill_null(0).to_numpy().max())
    if (values % 1).any():
        hours = _rounded(values * 3600, 3600 * 10.0**-decimals)
        dotted = _packed(np.rint(values * 100), 2) if decimals <= 2 else None
        of_day = _rounded(values * 86_400, 86_400 * 10.0**-decimals)
        usual_ones = [dotted, hours] if decimals == 2 and not re.match("hour|stunde", label) else [hours, dotted]
        is_fixed = decimals == 2 and cells.str.ends_with("0").any()  # a spreadsheet would write 0.5, not 0.50
        usual_ones.insert(2 * is_fixed, of_day)
        # Loggers keep to round minutes.
        usual_ones.sort(key=lambda seconds: seconds is None or bool((seconds % 300).any()))
        readings = [*usual_ones, _packed(values, 3), values]
    elif padded > 4 or "hhmmss" in label:
        readings = [_packed(values, 3)]
    elif padded > 2 or "hhmm" in label:
        readings = [_packed(values, 2)]
    else:
        readings = [values * 3600, _packed(values, 2), _packed(values, 3), values * 60, values]
    for words, size in ((r"(?<![a-z])(s|sec\w*)(?![a-z])", 1), (r"^min|[(\[]min", 60)):
        if re.search(words, label):
            readings = [values * size]
    return [seconds for seconds in readings if seconds is not None and seconds.max() <= 86_400]


def _pace(seconds: Floats) -> float:
    steps = np.rint(np.diff(seconds) * SECOND).astype(np.int64) % DAY
    steps = np.minimum(steps, DAY - steps)
    return evenness(steps[steps > 0]) + 0.05 * (is_round(usual(steps[steps > 0])) and np.count_nonzero(steps) > 1)


def clock_numbers(cells: pl.Series, label: str) -> Ints | None:
    """Reads numbers as the time of day, in microseconds; None if they cannot be. `cells` has no nulls.

    They may be hours, hhmm, hhmmss, hh.mm, a fraction of a day, or its minutes or seconds. The usual reading gives way
    only to one whose steps are regular, and more so than its own.
    """
    values = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
    if not values.size or not np.isfinite(values).all() or values.min() < 0 or values.max() > 240_000:
        return None
    if not (readings := _clock_readings(values, cells, label.lower())):
        return None
    paces = [_pace(seconds) for seconds in readings]
    best = int(np.argmax(paces)) if max(paces) >= 0.8 else 0
    return np.asarray(np.rint(readings[best] * SECOND), dtype=np.int64)


def spelt_clocks(cells: pl.Series, label: str) -> pl.Series:
    """Rewrites the numbers in a column of clocks as hh:mm:ss. If they are no times of day, they get a mark."""
    numeric = cells.str.contains(r"^[0-9]+([.,][0-9]*)?([eE]-[0-9]+)?$").fill_null(False)
    if not numeric.any():
        return cells
    if (of_day := clock_numbers(cells.filter(numeric), label)) is None:
        return cells.clone().scatter(numeric.arg_true(), cells.filter(numeric) + " (?)")
    text = pl.Series(of_day % DAY * 1000).cast(pl.Time).dt.to_string("%H:%M:%S%.f")
    return cells.clone().scatter(numeric.arg_true(), text.scatter(np.flatnonzero(of_day == DAY), "24:00"))
