"""Parts that run hotter than those of the farm's like turbines, in the same week and at the same power."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Column, Floats, Ints, Moment, Times, to_datetime
from engine.base.model import Model, Notice
from engine.monitoring.units import OF_TEMPERATURE, converted
from engine.turbines.column_names import ROLES
from engine.turbines.signals import Recognition
from engine.turbines.turbine_type import TurbineType

DAY_US = 86_400 * 10**6
WEEK_US = 7 * DAY_US
COMPARED_WEEKS = 104
HOT_K = 5.0
_OTHER_UNIT_K = 45.0
_BINS = 10
_LEAST_POWER = 0.03
_LEAST_ROWS_A_BIN, _LEAST_ROWS_A_WEEK = 3, 48
_ROWS, _CELSIUS, _AMBIENT_ROWS, _AMBIENT, _STUCK_DAYS = range(5)
TALLY_SHAPE = (5, _BINS)


@dataclass(frozen=True)
class WeeklyTemperatures:
    """One turbine's part temperatures, summed by week and by tenth of the rated power."""

    subassemblies: Mapping[str, str]
    """The subassembly of each column."""
    weeks: Ints
    """The numbers of the weeks, counted from 1970."""
    tallies: Floats
    """The sums, by week, column and `TALLY_SHAPE`."""


class HotSensor(Model):
    """A temperature that stays above those of the turbine's sisters."""

    column: str
    """The name of the SCADA column."""
    subassembly: str
    """The subassembly that the sensor belongs to."""
    excess_k: float
    """The temperature above the sisters' median in the latest weeks, at the same power and outdoor temperature, in
    K."""
    since: Moment
    """The start of the first week of this spell."""
    last_week: Moment
    """The start of the spell's last week so far."""
    sisters: int
    """The number of turbines that it was compared with."""
    week: Times
    """The start of each compared week."""
    weekly_excess_k: Column
    """The temperature above the sisters' median in each compared week, in K."""


def compared_columns(found: Recognition) -> list[str]:
    """What `tally_weeks` reads: the power, the outdoor temperature if there is one, and the parts' temperatures."""
    if "power_kw" not in found.signals or not found.part_temperatures:
        return []
    return [*found.columns("power_kw"), *found.columns("ambient_c"), *found.part_temperatures]


def _stuck_all_day(days: Ints, values: Floats) -> Floats:
    """The share of a day that each row makes up, if that day's values are all the same; else 0."""
    known = ~np.isnan(values)
    own, starts = values[known], np.flatnonzero(np.diff(days[known], prepend=days[:1] - 1))
    stuck = np.zeros(values.size)
    if own.size:
        sizes = np.diff(starts, append=own.size)
        flat = (np.minimum.reduceat(own, starts) == np.maximum.reduceat(own, starts)) & (sizes >= 12)
        stuck[known] = np.repeat(flat / sizes, sizes)
    return stuck


def tally_weeks(
    turbine_type: TurbineType, found: Recognition, times_us: Ints, columns: Sequence[Floats]
) -> WeeklyTemperatures:
    """Sum a turbine's part temperatures by week and power, from whole weeks of `compared_columns` in time order."""
    given, units, days = (
        dict(zip(compared_columns(found), columns, strict=True)),
        turbine_type.units,
        times_us // DAY_US,
    )
    power, ambient = (
        converted(given[column], ROLES[role].conversions, column, units)
        if (column := found.signals.get(role))
        else np.full(days.size, np.nan)
        for role in ("power_kw", "ambient_c")
    )
    power = power / turbine_type.rated_power_kw
    producing = (power > _LEAST_POWER) & (power < 1.25) & ((_stuck_all_day(days, power) == 0) | (power > 0.95))
    outdoors = (ambient > -60) & (ambient < 60) & (_stuck_all_day(days, ambient) == 0)
    weeks, week = np.unique(times_us // WEEK_US, return_inverse=True)
    cell = week * _BINS + (np.where(producing, power, 0) * _BINS).astype(np.int64).clip(max=_BINS - 1)
    tallies = np.zeros((weeks.size, len(found.part_temperatures), *TALLY_SHAPE))
    for index, column in enumerate(found.part_temperatures):
        celsius = converted(given[column], OF_TEMPERATURE, column, units)
        stuck = _stuck_all_day(days, celsius)
        rows = producing & (celsius > -40) & (celsius < 450) & (stuck == 0)
        for row, (chosen, weights) in enumerate(
            ((rows, rows), (rows, celsius), (rows & outdoors, rows), (rows & outdoors, ambient), (producing, stuck))
        ):
            sums = np.bincount(cell[chosen], weights[chosen], weeks.size * _BINS)
            tallies[:, index, row] = sums.reshape(-1, _BINS)
    return WeeklyTemperatures(found.part_temperatures, weeks, tallies)


def _median_of_others(values: Floats) -> Floats:
    """The median of the other turbines' values for each turbine, along the first axis and without NaN.

    Of two middle values the higher counts, so one cold sensor accuses nobody.
    """
    ordered = np.concatenate([np.sort(values, axis=0), np.full((2, *values.shape[1:]), np.nan)])
    middle = np.maximum((~np.isnan(values)).sum(axis=0, keepdims=True) - 1, 0) // 2
    lower, upper = (np.take_along_axis(ordered, middle + step, axis=0) for step in (0, 1))
    return np.where(values > lower, lower, upper)


def _weekly_excess(tallies: Floats) -> tuple[Floats, Floats]:
    """The excess over the sisters in K, and the number of rows that it rests on, by turbine and week."""
    rows, ambient_rows = tallies[:, :, _ROWS], tallies[:, :, _AMBIENT_ROWS]
    celsius = tallies[:, :, _CELSIUS] / np.where(rows >= _LEAST_ROWS_A_BIN, rows, np.nan)
    ambient = tallies[:, :, _AMBIENT] / np.where(ambient_rows >= _LEAST_ROWS_A_BIN, ambient_rows, np.nan)
    # Warmer air excuses as many kelvin. Colder air is not held against a part, as a thermostat may hold it level.
    excess = celsius - _median_of_others(celsius) - np.fmax(ambient - _median_of_others(ambient), 0.0)
    rows = np.where(np.isnan(excess), 0.0, rows)
    weights = rows * (np.arange(_BINS) + 0.5)  # friction and poor cooling show under load
    return np.nansum(weights * excess, axis=2) / np.maximum(weights.sum(axis=2), 1e-9), rows.sum(axis=2)


def _hot_spell(excess: Floats, rows: Floats, limit_k: float) -> tuple[int, float] | None:
    """The first week of the spell that lasts to the end, and its latest excess.

    Neither a stray day nor one cool week between warm ones ends a spell.
    """
    above = excess >= limit_k / 2
    between = np.append(False, above[:-1]) & np.append(above[1:], False)
    warm = np.flatnonzero(above | between | (rows < 0.25 * np.median(rows)))
    spell = warm[warm - np.arange(warm.size) == excess.size - warm.size]
    spell = spell[above[spell]]
    if not spell.size:
        return None
    latest = float(np.average(excess[spell[-4:]], weights=rows[spell[-4:]]))
    return (int(spell[0]), latest) if latest >= limit_k * (1 if spell.size > 1 else 3) else None


class BesideSisters(NamedTuple):
    """A part's mean temperature in production, in each compared week. A week with too few rows is NaN."""

    week_us: Ints
    own_c: Floats
    sisters_c: Floats
    """The sisters' median at the same power and outdoor temperature."""


@dataclass
class Comparison:
    """What the comparison with its sisters says of one turbine."""

    hot: list[HotSensor]
    stuck: list[str]
    """The columns that have lately been frozen."""
    misread: list[HotSensor]
    """The sensors that read too far above their sisters for any part to bear it."""
    compared: bool = False
    temperatures: dict[str, BesideSisters] = field(default_factory=dict, compare=False)
    """By column."""

    def notices(self) -> list[Notice]:
        return [
            Notice(
                code="runs_hot",
                message=f"{own.column!r} has run above the same sensor of {own.sisters} sister "
                f"turbine{'s' * (own.sisters > 1)} since about {own.since:%F}, at the same power and outdoor "
                f"temperature: by {own.excess_k:.1f} K lately, and by {own.weekly_excess_k.max():.1f} K in the worst "
                f"week. The latest warm week began on {own.last_week:%F}. The figures of risk do not include this. "
                f"Check the {own.subassembly.replace('_', ' ')}, its cooling, and the sensor.",
            )
            for own in self.hot
        ]


def compare_sisters(sisters: Mapping[str, WeeklyTemperatures]) -> dict[str, Comparison]:
    """Compare like turbines of one farm over their last two years, column by column."""
    found = {name: Comparison([], [], []) for name in sisters}
    last = max((int(own.weeks[-1]) for own in sisters.values() if own.weeks.size), default=0)
    weeks, owners = np.arange(last - COMPARED_WEEKS + 1, last + 1), defaultdict(list)
    for name, own in sisters.items():
        for index, column in enumerate(own.subassemblies):
            owners["".join(filter(str.isalnum, column.casefold()))].append((name, index, column))
    for group in owners.values():
        tallies = np.zeros((len(group), weeks.size, *TALLY_SHAPE))
        for tally, (name, index, column) in zip(tallies, group, strict=True):
            kept = sisters[name].weeks >= weeks[0]
            tally[sisters[name].weeks[kept] - weeks[0]] = sisters[name].tallies[kept, index]
            stuck_days = sisters[name].tallies[kept, index, _STUCK_DAYS][-3:]
            found[name].stuck += [column] * bool(stuck_days.sum() >= 7)
        excess, rows = _weekly_excess(tallies)
        valid = rows >= _LEAST_ROWS_A_WEEK
        # In a large farm the sisters' own scatter shows how far a sound part may stray.
        scatter_k = 1.48 * np.median(np.abs(excess[valid])) if len(group) >= 8 and valid.any() else 0.0
        measured = tallies[:, :, _ROWS].sum(axis=2)
        means = tallies[:, :, _CELSIUS].sum(axis=2) / np.where(measured >= _LEAST_ROWS_A_WEEK, measured, np.nan)
        for (name, _, column), own, counts, used, mean in zip(group, excess, rows, valid, means, strict=True):
            found[name].temperatures[column] = BesideSisters(weeks * WEEK_US, mean, np.where(used, mean - own, np.nan))
            found[name].compared |= bool(used.sum() >= 2)
            if used.any() and (spell := _hot_spell(own[used], counts[used], max(HOT_K, 3.5 * float(scatter_k)))):
                starts_us = weeks[used] * WEEK_US
                hot = HotSensor.model_construct(
                    column=column,
                    subassembly=sisters[name].subassemblies[column],
                    excess_k=spell[1],
                    since=to_datetime(int(starts_us[spell[0]])),
                    last_week=to_datetime(int(starts_us[own[used] >= HOT_K / 2][-1])),
                    sisters=int(valid[:, used][:, spell[0] :].any(axis=1).sum()) - 1,
                    week=starts_us,
                    weekly_excess_k=own[used],
                )
                (found[name].hot if hot.excess_k < _OTHER_UNIT_K else found[name].misread).append(hot)
    return found
