"""A turbine's stoppages, each a run of stops, and the failures among them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, get_args

import numpy as np

from engine.base.arrays import END_US, FIRST_US, Bools, Floats, Ints
from engine.downtime.spans import DAY_US, HOUR_US, NEVER, Spans, first_of_runs
from engine.downtime.stops import Cause, LoggedStops, Repair
from engine.turbines.field_rates import OFFSHORE_RATES
from engine.turbines.status_rules import Category

CATEGORIES: tuple[Category, ...] = get_args(Category)
SUBASSEMBLIES = tuple(OFFSHORE_RATES)
UNKNOWN = -1
JOINED_US = HOUR_US
"""Stops that are less far apart make one stoppage."""
UNCATEGORISED, FORCED = CATEGORIES.index("uncategorised"), CATEGORIES.index("forced_outage")
_PLANNED = [
    CATEGORIES.index(name) for name in ("scheduled_maintenance", "planned_corrective_action", "requested_shutdown")
]
_RANKS = {name: rank for rank, name in enumerate(CATEGORIES)}
_PLACES = {name: place for place, name in enumerate(SUBASSEMBLIES)} | {None: UNKNOWN}


class Correction(NamedTuple):
    """A user's word on the stops that begin from `start_us` to `end_us`."""

    start_us: int
    end_us: int
    category: Category | None
    subassembly: str | None
    note: str | None


class Pieces(NamedTuple):
    """Downtime in pieces that do not overlap, each with the category that counts in it, and its stoppage."""

    start: Ints
    end: Ints
    category: Ints
    stoppage: Ints


class Stoppages(NamedTuple):
    """A turbine's stoppages as columns, in order of time."""

    first_stop: Ints
    start: Ints
    end: Ints
    hours_by_category: Floats
    category: Ints
    subassembly: Ints
    leading_stop: Ints
    """The first stop of the stoppage's category."""
    is_open: Bools


class Failures(NamedTuple):
    """A turbine's failures as columns, in order of time."""

    start: Ints
    subassembly: Ints
    repair_hours: Floats
    """The time for which the turbine stood, with the maintenance that followed; NaN where a logbook does not say."""
    stoppage: Ints


def _first_where(chosen: Bools, firsts: Ints) -> Ints:
    """The first chosen row of each run, or -1."""
    found = (
        np.minimum.reduceat(np.where(chosen, np.arange(chosen.size), chosen.size), firsts) if firsts.size else firsts
    )
    return np.where(found < chosen.size, found, -1)


def _ints(values: Sequence[int]) -> Ints:
    return np.array(values, dtype=np.int64)


@dataclass(frozen=True)
class TurbineStops:
    """A turbine's stops in order of their start, with the user's corrections, and the time in which all are known."""

    start: Ints
    end: Ints
    category: Ints
    subassembly: Ints
    cause: Ints
    is_open: Bools
    causes: Sequence[Cause]
    covered: Spans
    in_service: Spans
    corrections: Sequence[Correction] = ()
    repairs: Sequence[Repair] = ()
    from_logbook: bool = False
    """It has only a logbook, which lists the repairs but not the other stops."""
    logbook: "TurbineStops | None" = None
    """The same by its logbook alone, if it has one beside its status log."""

    @classmethod
    def of(
        cls, logged: LoggedStops | None, since_us: int | None, corrections: Sequence[Correction] = ()
    ) -> "TurbineStops":
        """The stops from `since_us` on, when the turbine entered service."""
        in_service, none = Spans.between(FIRST_US if since_us is None else since_us, END_US), _ints([])
        if logged is None:
            return cls(none, none, none, none, none, none > 0, (), NEVER, in_service)
        start, end, cause, causes = _ints(logged.start_us), _ints(logged.end_us), _ints(logged.cause), logged.causes
        covered, repairs = Spans(*map(_ints, logged.covered)), logged.repairs
        if from_logbook := not covered and bool(repairs):
            start, end = _ints([own.start_us for own in repairs]), _ints([own.end_us for own in repairs])
            cause, causes = np.arange(start.size), [own.cause for own in repairs]
            # Logbooks are sparse, so the time between two of them is taken as kept too.
            covered = Spans.of(_ints(logged.logbook[0]), _ints(logged.logbook[1]), 366 * DAY_US)
        category = _ints([_RANKS[own.category] for own in causes])[cause]
        subassembly = _ints([_PLACES[own.subassembly] for own in causes])[cause]
        for repair in () if from_logbook else repairs:  # the technician knows better than the first alarm
            if repair.cause.subassembly:
                near = (start <= repair.end_us + DAY_US) & (end >= repair.start_us - DAY_US)
                near &= (end - start >= HOUR_US) & np.isin(category, (FORCED, UNCATEGORISED))
                subassembly[near] = _PLACES[repair.cause.subassembly]
        for correction in corrections:
            own = slice(*start.searchsorted([correction.start_us, correction.end_us + 1]))
            if correction.category:
                category[own] = _RANKS[correction.category]
            if correction.subassembly:
                subassembly[own] = _PLACES[correction.subassembly]
        is_open = np.zeros(start.size, dtype=np.bool_)
        is_open[[] if from_logbook else logged.open] = True
        whole = cls(
            start, end, category, subassembly, cause, is_open, causes, covered, in_service, corrections, repairs
        )
        if repairs and not from_logbook:
            alone = logged.model_copy(update={"covered": ([], [])})
            whole = replace(whole, logbook=cls.of(alone, since_us))
        return replace(whole, from_logbook=from_logbook).between(int(in_service.start[0]), END_US)

    def between(self, start_us: int, end_us: int) -> "TurbineStops":
        """What the log had said if it had begun and ended at these times."""
        kept = ((self.end > start_us) | (self.start >= start_us)) & (self.start < end_us)
        return replace(
            self,
            start=np.maximum(self.start[kept], start_us),
            end=np.minimum(self.end[kept], end_us),
            is_open=(self.is_open | (self.end > end_us))[kept],
            covered=self.covered & Spans.between(start_us, end_us),
            **{name: getattr(self, name)[kept] for name in ("category", "subassembly", "cause")},
        )

    def ended_by(self, producing: Spans) -> "TurbineStops":
        """The stops without an end, ended where the turbine next produced, if it did."""
        if not (self.is_open.any() and producing):
            return self
        again = np.append(producing.start, END_US)[producing.start.searchsorted(self.start)]
        ended = self.is_open & (again < self.end)
        return replace(self, end=np.where(ended, again, self.end), is_open=self.is_open & ~ended)

    @property
    def knows_durations(self) -> bool:
        return not self.from_logbook or bool((self.end > self.start).any())

    @cached_property
    def _firsts(self) -> Ints:
        return np.flatnonzero(first_of_runs(self.start, self.end, JOINED_US))

    @cached_property
    def pieces(self) -> Pieces:
        edges = np.unique(np.concatenate([self.start, self.end]))
        start, end, category = edges[:-1], edges[1:], np.full(max(edges.size - 1, 0), -1)
        for rank in np.unique(self.category[self.category >= UNCATEGORISED]).tolist():
            own = self.category == rank
            active = self.start[own].searchsorted(start, "right") > np.sort(self.end[own]).searchsorted(start, "right")
            category[active] = rank
        down = np.flatnonzero(category >= 0)
        # A stop without an end of its own may reach over a hole between two exports.
        owner, start, end = self.covered.cut(start[down], end[down])
        return Pieces(start, end, category[down[owner]], self.start[self._firsts].searchsorted(start, "right") - 1)

    @cached_property
    def stoppages(self) -> Stoppages:
        """A stoppage has the category that took most of its time; but a fault that goes on as maintenance stays one."""
        firsts, pieces = self._firsts, self.pieces
        hours = np.zeros((firsts.size, len(CATEGORIES)))
        np.add.at(hours, (pieces.stoppage, pieces.category), (pieces.end - pieces.start) / HOUR_US)
        opening = self.category[firsts]
        category = np.where(hours.any(axis=1), hours.argmax(axis=1), opening)
        category = np.where(np.isin(category, _PLANNED) & np.isin(opening, (FORCED, UNCATEGORISED)), opening, category)
        stoppage = np.repeat(np.arange(firsts.size), np.diff(firsts, append=self.start.size))
        leading = self.category == category[stoppage]
        named = _first_where(leading & (self.subassembly != UNKNOWN), firsts)
        return Stoppages(
            first_stop=firsts,
            start=self.start[firsts],
            end=np.maximum.reduceat(self.end, firsts) if firsts.size else firsts,
            hours_by_category=hours,
            category=category,
            subassembly=np.where(named >= 0, self.subassembly[named], UNKNOWN),
            leading_stop=_first_where(leading, firsts),
            is_open=_first_where(self.is_open, firsts) >= 0,
        )

    def failures(self, min_hours: float, merge_hours: float) -> Failures:
        """The runs of forced or uncategorised stops, less than `merge_hours` apart, that stood for `min_hours` in all.

        A repair in a logbook that gives no duration is a failure too.
        """
        faults = np.flatnonzero(np.isin(self.category, (FORCED, UNCATEGORISED)))
        start, end, parts = self.start[faults], self.end[faults], self.subassembly[faults]
        firsts = np.flatnonzero(first_of_runs(start, end, round(merge_hours * HOUR_US)))
        last = np.maximum.reduceat(end, firsts) if firsts.size else firsts
        known = self.in_service if self.from_logbook else self.covered  # a state may reach over a hole in the log
        stood = (Spans.of(start, end) & known).within(start[firsts], last)
        untimed = self.from_logbook & (stood == 0)
        counted = ((stood >= min_hours * HOUR_US) | untimed) & self.covered.holds(start[firsts])
        named = _first_where(parts != UNKNOWN, firsts)[counted]
        start, last, whole = start[firsts][counted], last[counted], self.stoppages
        stoppage = whole.start.searchsorted(start, "right") - 1
        until = np.minimum(
            whole.end[whole.start.searchsorted(last, "right") - 1], np.append(start[1:], END_US)[: start.size]
        )
        worked = np.isin(self.category, (FORCED, UNCATEGORISED, *_PLANNED))
        hours = (Spans.of(self.start[worked], self.end[worked]) & known).within(start, until) / HOUR_US
        subassembly = np.where(named >= 0, parts[named], UNKNOWN) if start.size else start
        return Failures(start, subassembly, np.where(untimed[counted], np.nan, hours), stoppage)
