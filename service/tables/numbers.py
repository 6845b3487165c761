"""A column of text as numbers: decimal marks, thousands separators and missing values."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import polars as pl

from engine.base.arrays import MAX_MAGNITUDE, Floats
from engine.base.model import Notice
from service.tables.cells import MISSING
from service.tables.grid import Grid
from service.tables.options import ReadOptions, unreadable

_FULL_WIDTH = {chr(ord(mark) + 0xFEE0): mark for mark in "0123456789+-.,"}  # as typed in China and Japan
_SPACERS = " '’\u00a0\u202f\u2009"


def _pattern(decimal: str, grouping: str) -> str:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping}{_SPACERS}][0-9]{{3}})+)"
    return rf"^[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_POINT, _COMMA = map(re.compile, _PATTERNS.values())
_GROUPING = {"point": f"[,{_SPACERS}]", "comma": f"[.{_SPACERS}]"}


def _first(mask: pl.Series) -> int:
    return int(mask.arg_true()[0])


@dataclass
class NumberReader:
    grid: Grid
    options: ReadOptions

    @cached_property
    def _missing_numbers(self) -> list[float]:
        marks = (mark.strip().replace("−", "-") for mark in self.options.missing)
        return [
            float(mark.replace(",", "."))
            for mark in marks
            if re.fullmatch(r"[-+]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?", mark)
        ]

    @cached_property
    def _missing_texts(self) -> list[str]:
        return sorted(MISSING | {mark.strip().lower() for mark in self.options.missing})

    @cached_property
    def _file_decimal(self) -> str | None:
        """Finds the decimal mark, if the first rows show one and not the other."""
        cells = {cell for row in self.grid.sample for cell in row if len(cell) < 64 and ("." in cell or "," in cell)}
        shown = {
            "point" if point else "comma"
            for cell in cells
            if (point := bool(_POINT.match(cell))) != bool(_COMMA.match(cell))
        }
        return self.options.decimal or (shown.pop() if len(shown) == 1 else None)

    def _undecided(self, index: int, cells: pl.Series, marked: pl.Series) -> str:
        """Chooses the decimal mark of a column in which every mark has three digits after it."""
        row = _first(marked)
        example, separator = cells[row], self.grid.separator
        reading = "point" if "." in example else "comma"
        uniform = marked.sum() == cells.count()  # a fixed format; grouping would leave small numbers unmarked
        if reading == "point" and (separator not in (";", "\t") or (uniform and separator == "\t")):
            return reading
        if not (uniform and separator == ";"):
            detail = (
                f"{self.grid.place(row, index)}: {example!r} may have a decimal {reading} or a thousands separator."
            )
            raise unreadable(f"{detail} Give decimal=point or decimal=comma.", "decimal")
        message = (
            f"{self.grid.place(row, index)}: {example!r} was read with a decimal {reading}. If not, give 'decimal'."
        )
        self.grid.notices.append(Notice(code="decimal_assumed", message=message))
        return reading

    def _decimal(self, index: int, cells: pl.Series, point: pl.Series, comma: pl.Series) -> str:
        if self.options.decimal:
            return self.options.decimal
        only_point, only_comma = point & ~comma, comma & ~point
        if only_point.any() or only_comma.any():  # in a mixed column, the rarer kind is then reported
            return "point" if only_point.sum() >= only_comma.sum() else "comma"
        marked = point & cells.str.contains("[.,]")
        return self._file_decimal or (self._undecided(index, cells, marked) if marked.any() else "point")

    def _parse(self, index: int, cells: pl.Series, lenient: bool) -> pl.Series | None:
        if cells.dtype == pl.Float64:
            return cells
        values = cells.cast(pl.Float64, strict=False)
        if values.null_count() > cells.null_count():
            cells = cells.set(cells.str.to_lowercase().is_in(self._missing_texts).fill_null(False), None)
        plain = not values.null_count() or not (values.is_null() & cells.is_not_null()).any()
        grouping_unlikely = self._file_decimal == "point" or (self._file_decimal is None and self.grid.separator == ",")
        if plain and (grouping_unlikely or not cells.str.contains(".", literal=True).any()):
            return values
        cells = cells.set(values.is_nan().fill_null(False) | values.is_infinite().fill_null(False), None)
        if cells.str.contains("[\uff10-\uff19]").any():
            cells = cells.str.replace_many(_FULL_WIDTH)
        cells = cells.str.replace("^[−\u2013]", "-").str.replace(r"^([0-9][0-9.,]*)-$", "-${1}")
        cells = cells.str.replace(r"^([-+.0-9]+)[dD]([-+][0-9]+)$", "${1}e${2}")
        fits = {mark: cells.str.contains(pattern).fill_null(False) for mark, pattern in _PATTERNS.items()}
        if lenient and 2 * int((fits["point"] | fits["comma"]).sum()) < cells.count():
            return None
        mark = self._decimal(index, cells, fits["point"], fits["comma"])
        if (stray := cells.is_not_null() & ~fits[mark]).any():
            row = _first(stray)
            said = f"{self.grid.place(row, index)}: {cells[row]!r:.60} is not a number"
            if fits["comma" if mark == "point" else "point"][row]:
                raise unreadable(f"{said} with a decimal {mark}, which the column otherwise has.", "decimal")
            keep = ", or the column's name as 'text_column'" if lenient else ""
            raise unreadable(
                f"{said} ({stray.sum()} such cells). If it means no value, give it as 'missing'{keep}.", "missing"
            )
        if mark == "comma":
            self.grid.assumed["decimal"] = mark
        return cells.str.replace_all(_GROUPING[mark], "").str.replace(",", ".", literal=True).cast(pl.Float64)

    def _as_array(self, parsed: pl.Series) -> Floats:
        values = parsed.to_numpy(writable=True)
        values[np.abs(values) > MAX_MAGNITUDE] = np.nan
        if self._missing_numbers:
            values[np.isin(values, self._missing_numbers)] = np.nan
        return values

    def lenient(self, index: int, cells: pl.Series) -> Floats | None:
        """Reads a column as numbers, or gives None if it is mostly text."""
        parsed = self._parse(index, cells, lenient=True)
        return None if parsed is None else self._as_array(parsed)

    def strict(self, index: int, cells: pl.Series) -> Floats:
        """Reads a column as numbers, with NaN for a missing value; any other text is an error."""
        return self._as_array(cast(pl.Series, self._parse(index, cells, lenient=False)))
