"""What the pages show of a year of operation: availability by month, stoppages on a timeline, the power curve."""

import calendar
from datetime import UTC, datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Ints, to_datetime, to_microseconds
from engine.downtime.availability import Downtime, FarmAvailability, Months, farm_availability
from engine.downtime.production import CURVE_WIND_M_S
from engine.downtime.spans import DAY_US, NEVER, Spans
from engine.downtime.stoppage_list import Stoppage, describe_stoppages
from engine.downtime.stoppages import CATEGORIES
from service.status_logs.farm_downtime import FarmLogs
from service.web.sketches import Sketch, round_ticks, sketch

GROUPS = {"fault": "Faults", "planned": "Maintenance", "outside": "Grid and weather", "other": "Other, or not in a log"}
_GROUP_OF = {
    "forced_outage": "fault",
    "uncategorised": "fault",
    "scheduled_maintenance": "planned",
    "planned_corrective_action": "planned",
    "out_of_environmental_specification": "outside",
    "out_of_electrical_specification": "outside",
    "force_majeure": "outside",
}
_GROUP_BY_RANK = np.array([_GROUP_OF.get(kind, "other") for kind in (*CATEGORIES, "unlogged")])
_LONGEST = 5
_LEAST_ROWS_A_BIN = 3


class MonthBar(NamedTuple):
    first_day: datetime
    available: float
    """The time-based availability; NaN if no time is known."""
    lost: dict[str, float]
    """The share of the known time that each of `GROUPS` took."""


class TimelineRow(NamedTuple):
    """A month as SVG paths, whose unit is the day."""

    first_day: datetime
    days: int
    known: str
    stops: dict[str, str]
    """By each of `GROUPS`."""


def _month_start(month: str) -> datetime:
    return datetime.strptime(month, "%Y-%m").replace(tzinfo=UTC)


def month_bars(months: Months) -> list[MonthBar]:
    bars = []
    for index, month in enumerate(months.month):
        lost = dict.fromkeys(GROUPS, 0.0)
        for kind, hours in months.downtime_hours.items():
            lost[_GROUP_OF.get(kind, "other")] += float(hours[index] / (months.known_hours[index] or 1))
        bars.append(MonthBar(_month_start(month), float(months.time_based[index]), lost))
    return bars


def _strokes(month: Spans, start: Ints, end: Ints) -> str:
    _, start, end = month.cut(start, end)
    days = (np.array([start, end]).T - month.start[0]) / DAY_US
    return "".join(dict.fromkeys(f"M{low:.2f} 0H{max(high, low + 0.04):.2f}" for low, high in days.tolist()))


class Operation:
    """A farm's operation in a calendar year, or else in the last twelve months of its records."""

    def __init__(self, logs: FarmLogs, year: int | None) -> None:
        self.year, self.years, self.period = year, range(0), NEVER
        if recorded := logs.recorded:
            first, last = to_datetime(int(recorded.start[0])), to_datetime(int(recorded.end[0]) - 1)
            self.years = range(first.year, last.year + 1)
            start = datetime(last.year - (last.month < 12), last.month % 12 + 1, 1, tzinfo=UTC)
            start = datetime(year, 1, 1, tzinfo=UTC) if year else start
            whole = Spans.between(to_microseconds(start), to_microseconds(start.replace(year=start.year + 1)))
            self.period = whole & recorded
        self._production = logs.production(self.period)
        self.has_log = any(stops.covered for stops in logs.stops.values())

    @cached_property
    def availability(self) -> FarmAvailability:
        return farm_availability(self._production, self.period)

    def timeline(self, turbine: str) -> list[TimelineRow]:
        downtime, rows = Downtime.of(self._production, turbine, self.period), []
        pieces, groups = downtime.pieces, _GROUP_BY_RANK[downtime.pieces.category]
        for first in map(_month_start, self.availability.months.month):
            days = calendar.monthrange(first.year, first.month)[1]
            month = Spans.between(first_us := to_microseconds(first), first_us + days * DAY_US)
            stops = {own: _strokes(month, pieces.start[groups == own], pieces.end[groups == own]) for own in GROUPS}
            rows.append(TimelineRow(first, days, _strokes(month, downtime.known.start, downtime.known.end), stops))
        return rows

    def longest_stoppages(self, turbine: str) -> list[Stoppage]:
        whole = self._production.turbines[turbine].stops.stoppages
        inside = np.flatnonzero(self.period.within(whole.start, whole.end))
        longest = inside[np.argsort(-whole.hours_by_category[inside].sum(axis=1), kind="stable")[:_LONGEST]]
        return list(describe_stoppages(self._production, turbine, longest.tolist()))

    def power_curve(self, turbine: str) -> Sketch | None:
        """Draws the turbine's power curve and that of all like ones, at the wind speeds that it has run in."""
        own = self._production.turbines[turbine]
        if not (measured := own.bins[0] >= _LEAST_ROWS_A_BIN).any():
            return None
        curves = self._production.curve(turbine), self._production.type_curve(own.design)
        wind = round_ticks(0, float(CURVE_WIND_M_S[measured][-1]), 6)
        power = round_ticks(0, max(own.design.rated_power_kw, *(curve[measured].max() for curve in curves)), 5)
        return sketch(CURVE_WIND_M_S, [np.where(measured, curve, np.nan) for curve in curves], wind, power)
