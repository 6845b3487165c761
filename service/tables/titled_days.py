"""Dates that stand in a title or a file's name, for rows that have only a clock, or a day's number with it."""

import re

import numpy as np
import polars as pl

from service.tables.cells import Kind, kind_of
from service.tables.date_order import DAY_IN_NAME
from service.tables.grid import Grid, Part
from service.tables.spellings import MONTH, MONTHS
from service.tables.time_names import DAY_OF_YEAR, YEAR, names_other_event, names_part
from service.tables.time_names import MONTH as MONTH_NAME
from service.tables.time_sources import TimeSource
from service.tables.titles import entries

_DAY_KEY = re.compile(r"(log |data |measurement )?(date|day)|(mess)?(datum|tag)|dato|fecha", re.IGNORECASE)
_YEAR_KEY, _MONTH_KEY = re.compile(YEAR, re.IGNORECASE), re.compile(MONTH_NAME, re.IGNORECASE)
_A_DAY = re.compile(rf"\b(\d{{4}}-\d\d-\d\d|\d\d?[-/.]\d\d?[-/.]\d{{4}}|\d\d?\.? ({MONTH}) \d{{4}})\b(?![ T]\d\d?:)")
_A_MONTH = re.compile(rf"(?<![\w./-])(?<!\d )(?:({MONTH}|\d\d?)[ /.-](20\d\d)|(20\d\d)[/-](\d\d))(?![\w./-])")


def _about_the_record(part: Part) -> list[str]:
    lines = (" ".join(cells)[:300] for cells in part.titles)
    return [line.lower() for line in lines if not names_other_event(line)]


def days_of(part: Part) -> set[str]:
    """Finds the dates that a part's title gives it, or else its name, or else any that the title mentions."""
    titled = {value for _, values in entries(part.titles, _DAY_KEY) for value in values[:1]}
    named = {"-".join(found) for found in DAY_IN_NAME.findall(part.name)}
    mentioned = {found[0] for line in _about_the_record(part) for found in _A_DAY.findall(line)}
    return {value for value in titled if kind_of(value) is Kind.DATE} or named or mentioned


def _periods_of(part: Part, whole_year: bool) -> set[tuple[str, ...]]:
    """Finds the years, or the years with their months, that a part's title or name gives."""
    years = {value for _, values in entries(part.titles, _YEAR_KEY) for value in values[:1]}
    years = {year for year in years if re.fullmatch(r"(19|20)\d\d", year)}
    if whole_year:
        return {(year,) for year in years}
    months = {value.lower() for _, values in entries(part.titles, _MONTH_KEY) for value in values[:1]}
    pairs = {(year, month) for year in years for month in months if month in MONTHS or month.isdigit()}
    for line in [*_about_the_record(part), part.name.lower().removesuffix(".csv")]:
        pairs |= {(found[1] or found[2], found[0] or found[3]) for found in _A_MONTH.findall(line)}
    return {(year, str(MONTHS.get(month) or int(month))) for year, month in pairs}


def in_titled_period(grid: Grid, source: TimeSource) -> TimeSource | None:
    """Completes a day's number and its clock with the month or the year in the title, if every part has one."""
    whole_year = names_part(grid.names[source.date[0]], DAY_OF_YEAR)
    periods = [_periods_of(part, whole_year) for part in grid.parts]
    if any(len(found) != 1 for found in periods):
        return None
    parts = grid.part_of(np.arange(grid.lines.size))
    days = grid.text(source.date[0]).cast(pl.Float64, strict=False).to_numpy()
    runs_past_its_end = (np.diff(days) < -20) & (np.diff(parts) == 0)
    if runs_past_its_end.any() or (days < 1).any() or (days > (366 if whole_year else 31)).any():
        return None
    added = [
        grid.add_column(f"{name} in the title", pl.Series(cells).gather(parts))
        for name, cells in zip(("year", "month"), zip(*map(min, periods), strict=True), strict=False)
    ]
    return TimeSource((*added, *source.date), source.clock, source.half)
