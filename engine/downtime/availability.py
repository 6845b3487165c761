"""A farm's availability by time and by production, and the causes of its downtime."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.base.arrays import Column, Floats, Ints, Moment, to_datetime
from engine.base.model import Model, Notice, Result, finite
from engine.downtime.production import FarmProduction, TurbineProduction
from engine.downtime.spans import DAY_US, HOUR_US, NEVER, Spans
from engine.downtime.status_words import plain
from engine.downtime.stoppages import CATEGORIES, SUBASSEMBLIES, UNCATEGORISED, UNKNOWN, Pieces
from engine.turbines.status_rules import Category

_UNLOGGED = len(CATEGORIES)
_KINDS: tuple[Category | Literal["unlogged"], ...] = (*CATEGORIES, "unlogged")
_MAKERS = np.isin(_KINDS, ("forced_outage", "planned_corrective_action", "uncategorised", "unlogged"))
_NOT_THE_MAKERS_TIME = np.isin(_KINDS, ("scheduled_maintenance", "suspended", "force_majeure"))
_EDGE_US = HOUR_US // 3  # a ten-minute mean at a stop's edge holds some production, and clocks differ
_CHECK = "Check the time zones of both, and the type's 'status_rules'."
REPAIRS_ONLY = "A logbook lists the repairs but not the other stops, so the availability is too high."
_MOST_CAUSES, _MOST_NAMED = 50, 5
_KNOWN, _MADE, _DOWN, _LOST = 0, 1, slice(2, 2 + len(_KINDS)), slice(2 + len(_KINDS), None)
_SUMS = 2 + 2 * len(_KINDS)


class Loss(Model):
    """Some downtime, and the energy that it cost."""

    hours: float
    """The time for which turbines stood, in turbine-hours."""
    lost_energy_mwh: float | None
    """The energy that was lost, in MWh; null if the farm has no wind speed and power for the period."""


class Availability(Model):
    """The availability of a turbine, or of a farm, over a period."""

    time_based: float | None
    """The operator's view: the share of the known time without a stop of any cause, from 0 to 1. Low wind is no stop.
    Null if no time is known."""
    maker_time_based: float | None
    """The maker's view: the same, with only faults and their repair as downtime, and without the time of scheduled
    maintenance, suspension and force majeure."""
    production_based: float | None
    """The energy made, over that made and lost, from 0 to 1; null if the farm has no wind speed and power."""
    lost_energy_mwh: float | None
    """The energy lost in the stops, in MWh; null if the farm has no wind speed and power for the period."""
    downtime_hours: float
    """The time in stops, in turbine-hours. Stops that overlap count once."""
    known_hours: float
    """The time in service that the log or the SCADA covers, in turbine-hours."""
    unknown_hours: float
    """The time in service that neither covers, in turbine-hours. It counts neither as available nor as downtime."""
    categories: dict[str, Loss]
    """The downtime by category of IEC 61400-26. `unlogged` is standstill in good wind where only the SCADA tells."""


class Months(Model):
    """The availability in each calendar month (UTC) of the period, as columns."""

    month: list[str]
    """The month, as 2024-05."""
    time_based: Column
    """The share of the known time without a stop, from 0 to 1; null if none is known."""
    production_based: Column
    """The energy made over that made and lost, from 0 to 1; null if it is not known."""
    lost_energy_mwh: Column
    """The energy lost in the stops, in MWh; null if it is not known."""
    known_hours: Column
    """The time that the log or the SCADA covers, in turbine-hours."""
    downtime_hours: dict[str, Column]
    """The time in stops by category, in turbine-hours."""


class TurbineAvailability(Availability):
    """One turbine's availability, over the period and by month."""

    months: Months
    """The turbine's availability by month."""


class DowntimeCause(Loss):
    """One bar of the Pareto chart: the stoppages that one alarm led."""

    code: str
    """The alarm's code; empty if the log has none."""
    message: str
    """The alarm's text. Alarms that differ only in the numbers of their text are one cause."""
    category: Category
    """The category of these stoppages."""
    subassembly: str | None
    """The subassembly that they are put down to; null if none is."""
    stoppages: int
    """The number of such stoppages."""
    cumulative_share: float
    """The share of all logged downtime, from 0 to 1, that this cause and the greater ones make up."""


class FarmAvailability(Result):
    """A farm's availability over a period, by turbine, month, category and cause."""

    start: Moment | None
    """The start of the period; null if none was given and the farm has no records."""
    end: Moment | None
    """The end of the period; null if none was given and the farm has no records."""
    farm: Availability
    """The availability of all turbines together."""
    turbines: dict[str, TurbineAvailability]
    """Each turbine's availability, by name."""
    months: Months
    """The farm's availability in each month that has records."""
    causes: list[DowntimeCause]
    """The Pareto list: the up to 50 greatest causes of logged downtime, by their hours."""
    subassemblies: dict[str, Loss]
    """The logged downtime by the subassembly that it is put down to, the greatest first."""


@dataclass(frozen=True)
class Downtime:
    """A turbine's downtime in a period, by its log; and where that is silent, by its SCADA."""

    known: Spans
    pieces: Pieces
    lost_mwh: Floats
    """The energy lost in each piece; NaN if unknown."""
    made_mwh: Floats | None
    guessed_mwh: float

    @classmethod
    def of(cls, production: FarmProduction, turbine: str, period: Spans, cuts_us: Ints | None = None) -> "Downtime":
        """No piece reaches over any of `cuts_us`, which span the period."""
        own = production.turbines[turbine]
        stops, period = own.stops, period & own.stops.in_service
        logged = stops.covered & period if stops.knows_durations else NEVER
        seen = ((own.recorded & period) - logged) if not stops.from_logbook else own.recorded & period
        owner, start, end = logged.cut(stops.pieces.start, stops.pieces.end)
        standing = (own.standing & seen) - Spans(start, end)
        start, end = np.append(start, standing.start), np.append(end, standing.end)
        category = np.append(stops.pieces.category[owner], np.full(standing.start.size, _UNLOGGED))
        stoppage = np.append(stops.pieces.stoppage[owner], np.full(standing.start.size, UNKNOWN))
        if cuts_us is not None:
            owner, start, end = Spans(cuts_us[:-1], cuts_us[1:]).cut(start, end)
            category, stoppage = category[owner], stoppage[owner]
        pieces = Pieces(start, end, category, stoppage)
        if not production.has_wind:
            return cls(logged | seen, pieces, np.full(start.size, np.nan), None, 0.0)
        return cls(logged | seen, pieces, *production.energy(turbine, start, end))

    @property
    def hours(self) -> Floats:
        return (self.pieces.end - self.pieces.start) / HOUR_US

    def by_stoppage(self, values: Floats, stoppages: int) -> Floats:
        logged = self.pieces.stoppage != UNKNOWN
        return np.bincount(self.pieces.stoppage[logged], values[logged], stoppages).astype(np.float64)


def _month_edges(start_us: int, end_us: int) -> tuple[list[str], Ints]:
    first, last = np.array([start_us, end_us - 1], dtype="M8[us]").astype("M8[M]")
    months = np.arange(first, last + 2) if end_us > start_us else np.array([first])
    return [str(month) for month in months[:-1]], months.astype("M8[us]").astype(np.int64).clip(start_us, end_us)


def _sums(production: FarmProduction, downtime: Downtime, edges: Ints) -> Floats:
    """A row for each month, with the columns from `_KNOWN` to `_LOST`."""
    sums, pieces = np.zeros((edges.size - 1, _SUMS)), downtime.pieces
    sums[:, _KNOWN] = np.diff(downtime.known.before(edges)) / HOUR_US
    month = edges.searchsorted(pieces.start, "right") - 1
    np.add.at(sums[:, _DOWN], (month, pieces.category), downtime.hours)
    if downtime.made_mwh is None:
        sums[:, _MADE] = sums[:, _LOST] = np.nan
        return sums
    np.add.at(sums[:, _LOST], (month, pieces.category), downtime.lost_mwh)
    month, start, end = downtime.known.cut(edges[:-1], edges[1:])
    sums[:, _MADE] = np.bincount(month, production.grid.integral(downtime.made_mwh, start, end), len(sums))
    return sums


def _share(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.full(np.shape(part), np.nan), where=whole > 0).clip(0, 1))


def _figures(sums: Floats, service_hours: float) -> dict[str, object]:
    known, down, lost = sums[_KNOWN], sums[_DOWN], sums[_LOST]
    return {
        "time_based": finite(float(1 - _share(down.sum(), known))),
        "maker_time_based": finite(float(1 - _share(down @ _MAKERS, known - down @ _NOT_THE_MAKERS_TIME))),
        "production_based": finite(float(_share(sums[_MADE], sums[_MADE] + lost.sum()))),
        "lost_energy_mwh": finite(lost.sum()) if known else None,
        "downtime_hours": down.sum(),
        "known_hours": known,
        "unknown_hours": max(round(service_hours - known, 6), 0.0),
        "categories": {
            _KINDS[kind]: Loss(hours=down[kind], lost_energy_mwh=finite(lost[kind]))
            for kind in np.argsort(-down, kind="stable")[: np.count_nonzero(down)].tolist()
        },
    }


def _months(names: list[str], sums: Floats) -> Months:
    known, down, lost = sums[:, _KNOWN], sums[:, _DOWN], sums[:, _LOST].sum(axis=1)
    return Months(
        month=names,
        time_based=1 - _share(down.sum(axis=1), known),
        production_based=_share(sums[:, _MADE], sums[:, _MADE] + lost),
        lost_energy_mwh=np.where(known > 0, lost, np.nan),
        known_hours=known,
        downtime_hours={kind: down[:, place] for place, kind in enumerate(_KINDS) if down[:, place].any()},
    )


def _causes(production: FarmProduction, downtimes: Mapping[str, Downtime]) -> list[DowntimeCause]:
    totals: dict[tuple[str, str, int, int], Floats] = defaultdict(lambda: np.zeros(3))
    texts: dict[tuple[str, str], str] = {}
    for name, downtime in downtimes.items():
        stops = production.turbines[name].stops
        whole = stops.stoppages
        hours, lost = (downtime.by_stoppage(values, whole.start.size) for values in (downtime.hours, downtime.lost_mwh))
        seen = np.flatnonzero(hours)
        kinds = stops.cause[whole.leading_stop[seen]], whole.category[seen], whole.subassembly[seen] + 1
        shape = len(stops.causes) + 1, len(CATEGORIES), len(SUBASSEMBLIES) + 1
        distinct, kind = np.unique(np.ravel_multi_index(kinds, shape), return_inverse=True)
        sums = np.array([np.bincount(kind, weights) for weights in (hours[seen], lost[seen], None)]).T
        for (cause, category, part), row in zip(
            np.transpose(np.unravel_index(distinct, shape)).tolist(), sums, strict=True
        ):
            code, message = stops.causes[cause][:2]
            texts.setdefault((code, plain(message) or message), message)
            totals[code, plain(message) or message, category, part - 1] += row
    ranked = sorted(totals.items(), key=lambda item: -item[1][0])
    shares = np.cumsum([row[0] for _, row in ranked])
    return [
        DowntimeCause(
            code=code,
            message=texts[code, words],
            category=CATEGORIES[category],
            subassembly=None if part == UNKNOWN else SUBASSEMBLIES[part],
            stoppages=round(count),
            hours=hours,
            lost_energy_mwh=finite(lost),
            cumulative_share=share / shares[-1],
        )
        for ((code, words, category, part), (hours, lost, count)), share in zip(ranked, shares, strict=True)
    ]


def _by_subassembly(causes: list[DowntimeCause]) -> dict[str, Loss]:
    sums: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
    for cause in causes:
        if cause.subassembly:
            sums[cause.subassembly] += cause.hours, np.nan if cause.lost_energy_mwh is None else cause.lost_energy_mwh
    ranked = sorted(sums.items(), key=lambda item: -item[1][0])
    return {name: Loss(hours=hours, lost_energy_mwh=finite(lost)) for name, (hours, lost) in ranked}


def named(turbines: list[str]) -> str:
    """A few turbines' names, and the number of the others."""
    more = len(turbines) - _MOST_NAMED
    return ", ".join(turbines[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _doubts_of(own: TurbineProduction, downtime: Downtime, period: Spans) -> list[Notice]:
    stops, logged, found = own.stops, downtime.pieces.stoppage != UNKNOWN, {}
    stopped = Spans.of(downtime.pieces.start[logged], downtime.pieces.end[logged])
    if downtime.known.total_us < 0.95 * (period & stops.in_service).total_us:
        found["low_coverage"] = (
            "Over 5 % of the period is in neither the log nor the SCADA. The figures are of the rest."
        )
    if own.misfit:
        found["unit_suspect"] = "Power, wind and rating do not fit each other, so the SCADA was not used. Give 'units'."
    if stops.from_logbook and stops.knows_durations and not own.recorded:
        found["repairs_only"] = REPAIRS_ONLY
    if period.within(stops.start[stops.is_open], stops.end[stops.is_open]).max(initial=0) > 2 * DAY_US:
        found["open_stop"] = (
            "A stop has had no end for over two days, and counts to the log's end. Push a later export."
        )
    inner = Spans.of(stopped.start + _EDGE_US, stopped.end - _EDGE_US)
    seen_us, made_us = (spans.within(inner.start, inner.end) for spans in (own.recorded, own.recorded & own.producing))
    # A clock that is an hour off shows in the number of such stops, as the long ones hold most of the time.
    often = np.count_nonzero(made_us) > max(0.2 * np.count_nonzero(seen_us), 3)
    if often or made_us.sum() > max(0.2 * seen_us.sum(), 2 * HOUR_US):
        found["produces_in_stops"] = f"The SCADA shows production in over a fifth of the logged stops. {_CHECK}"
    both = own.recorded & stops.covered & period
    unexplained = (own.standing & both) - Spans.of(stopped.start - _EDGE_US, stopped.end + _EDGE_US)
    if not stops.from_logbook and unexplained.total_us > max(0.005 * both.total_us, 6 * HOUR_US):
        found["unlogged_standstill"] = (
            "The turbine stood in good wind for over 0.5 % of the time without a logged stop, so the availability is "
            f"too high. {_CHECK}"
        )
    return [Notice(code=code, message=message) for code, message in found.items()]


def _notices(production: FarmProduction, downtimes: Mapping[str, Downtime], period: Spans) -> Iterator[Notice]:
    if not any(own.known for own in downtimes.values()):
        message = "Neither a status log nor SCADA with wind speed and power covers any of this period."
        yield Notice(code="no_data", message=message)
    owners = defaultdict(list)
    for name, downtime in downtimes.items():
        for notice in _doubts_of(production.turbines[name], downtime, period):
            owners[notice].append(name)
    for notice, names in owners.items():
        if notice.code != "low_coverage" or any(own.known for own in downtimes.values()):
            yield notice.model_copy(update={"message": f"{named(names)}: {notice.message}"})
    lost, guessed = (
        sum(np.sum(getattr(own, name)) for own in downtimes.values()) for name in ("lost_mwh", "guessed_mwh")
    )
    if guessed > 0.25 * lost:
        message = (
            f"{guessed / lost:.0%} of the lost energy falls in times without any wind speed, and is valued at the "
            "mean power. The availability by production then says little more than that by time."
        )
        yield Notice(code="energy_estimated", message=message)


def _uncategorised(causes: list[DowntimeCause], sums: Floats) -> Iterator[Notice]:
    hours = sums[_DOWN][UNCATEGORISED]
    if hours > max(0.25 * sums[_DOWN].sum(), 0.002 * sums[_KNOWN]):
        greatest = [own.message or own.code for own in causes if own.category == "uncategorised"][:3]
        message = (
            f"{hours:.0f} h of downtime have no category, and count as faults; most are "
            f"{', '.join(f'{text!r:.60}' for text in greatest)}. Say what they are in the type's 'status_rules'."
        )
        yield Notice(code="uncategorised_stops", message=message)


def farm_availability(production: FarmProduction, period: Spans) -> FarmAvailability:
    """A farm's availability over a period, after IEC 61400-26-1 as we recall it.

        time_based = 1 - downtime / known time
        production_based = energy made / (energy made + energy lost)

    Every stop counts, and overlapping ones count once. Low wind and derating are no downtime. Where the log is silent,
    SCADA tells: the turbine then stands if it makes nothing at 2 m/s above cut-in to 3 m/s below cut-out.
    """
    recorded = period & production.grid.span
    names, edges = _month_edges(*((int(recorded.start[0]), int(recorded.end[0])) if recorded else (0, 0)))
    downtimes, sums, turbines = {}, np.zeros((len(names), _SUMS)), {}
    for name, own in production.turbines.items():
        downtime = Downtime.of(production, name, period, edges)
        sums += (own_sums := _sums(production, downtime, edges))
        downtimes[name] = Downtime(downtime.known, downtime.pieces, downtime.lost_mwh, None, downtime.guessed_mwh)
        figures = _figures(own_sums.sum(axis=0), (period & own.stops.in_service).total_us / HOUR_US)
        turbines[name] = TurbineAvailability.model_validate(figures | {"months": _months(names, own_sums)})
    causes = _causes(production, downtimes)
    service_hours = sum(own.known_hours + own.unknown_hours for own in turbines.values())
    return FarmAvailability(
        start=to_datetime(int(period.start[0])) if period else None,
        end=to_datetime(int(period.end[0])) if period else None,
        farm=Availability.model_validate(_figures(sums.sum(axis=0), service_hours)),
        turbines=turbines,
        months=_months(names, sums),
        causes=causes[:_MOST_CAUSES],
        subassemblies=_by_subassembly(causes),
        warnings=[*_notices(production, downtimes, period), *_uncategorised(causes, sums.sum(axis=0))],
    )
