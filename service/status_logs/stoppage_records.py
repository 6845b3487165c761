"""A farm's stoppages: listing them, and correcting one."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from sqlalchemy import delete, insert

from engine.base.arrays import to_iso, to_microseconds
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model
from engine.downtime.spans import HOUR_US, NEVER, Spans
from engine.downtime.stoppage_list import Stoppage, describe_stoppages
from engine.downtime.stoppages import CATEGORIES, SUBASSEMBLIES
from engine.turbines.status_rules import Category, Subassembly
from service.formats import csv_export
from service.formats.problems import not_found
from service.status_logs.farm_downtime import FarmLogs, Period
from service.storage.paging import Page, PageQuery, page_of_keys
from service.storage.schema import stoppage_corrections

_Place = tuple[int, str, int]
"""A stoppage's start, its turbine, and its number there."""
_COLUMNS = ("id", "turbine", "start", "end", "duration_hours", "code", "message", "alarms", "category", "subassembly")
_LAST_COLUMNS = ("lost_energy_mwh", "failure", "corrected", "note")


class StoppageQuery(Period, PageQuery):
    """The query options of the list of stoppages. It holds those that reach into the period."""

    turbine: Annotated[str, Field(max_length=100)] | None = None
    """Lists only the stoppages of the turbine of this name."""
    category: Category | None = None
    """Lists only the stoppages of this category."""
    subassembly: Subassembly | None = None
    """Lists only the stoppages that are put down to this subassembly."""
    min_hours: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    """Lists only the stoppages that stood for at least this many hours."""


class StoppagePage(Page):
    """One page of a farm's stoppages."""

    total: int
    """The number of stoppages on all pages."""
    stoppages: list[Stoppage]
    """The stoppages on this page, the latest first."""


class StoppageCorrection(Model):
    """What a stoppage really was. It holds for the stops that the stoppage has now, whatever is pushed later."""

    category: Category | None = None
    """Its category of IEC 61400-26; by default the log's. `full_performance` says that it was no downtime."""
    subassembly: Subassembly | None = None
    """The subassembly that caused it, by its name in a turbine's reliability; by default the log's."""
    note: Annotated[str, Field(max_length=2000, pattern=r"^[^\x00]*$")] | None = None
    """A free-text remark, which changes no result."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.category or self.subassembly or self.note):
            raise AnalysisError("Give a 'category', a 'subassembly' or a 'note'.")
        return self


def require_member(logs: FarmLogs, turbine: str) -> None:
    if turbine not in logs.members:
        raise not_found("turbine in this farm", turbine, suggestion(turbine, logs.members))


def _chosen(logs: FarmLogs, query: StoppageQuery) -> list[_Place]:
    if query.turbine is not None:
        require_member(logs, query.turbine)
    period, places = query.span(), list[_Place]()
    for name, stops in logs.stops.items() if period else ():
        if query.turbine in (None, name):
            whole = stops.stoppages
            kept = ((whole.end > period.start[0]) | (whole.start >= period.start[0])) & (whole.start < period.end[0])
            kept &= whole.hours_by_category.sum(axis=1) >= query.min_hours
            if query.category:
                kept &= whole.category == CATEGORIES.index(query.category)
            if query.subassembly:
                kept &= whole.subassembly == SUBASSEMBLIES.index(query.subassembly)
            numbers = np.flatnonzero(kept)
            places += zip(whole.start[numbers].tolist(), [name] * numbers.size, numbers.tolist(), strict=True)
    return sorted(places, reverse=True)


def _described(logs: FarmLogs, places: Sequence[_Place]) -> list[Stoppage]:
    numbers: dict[str, list[int]] = {}
    for _, name, number in places:
        numbers.setdefault(name, []).append(number)
    ends = [int(logs.stops[name].stoppages.end[own].max()) for name, own in numbers.items()]
    production = logs.production(Spans.between(places[-1][0], max(ends) + HOUR_US) if places else NEVER)
    described = {name: describe_stoppages(production, name, own) for name, own in numbers.items()}
    return [next(described[name]) for _, name, _ in places]


def list_stoppages(logs: FarmLogs, query: StoppageQuery) -> StoppagePage:
    places = _chosen(logs, query)
    shown, cursors = page_of_keys([place[:2] for place in places], (int, str), query)
    return StoppagePage(total=len(places), stoppages=_described(logs, places[shown]), **cursors)


def stoppages_as_csv(logs: FarmLogs, query: StoppageQuery) -> Iterator[bytes]:
    """Writes all the chosen stoppages, not a page of them."""

    def row(stoppage: Stoppage) -> list[object]:
        fields = dict(stoppage) | dict(stoppage.first_alarm)
        fields |= {
            name: to_iso(np.array([to_microseconds(own)]))[0] for name in ("start", "end") if (own := fields[name])
        }
        return [fields[name] for name in (*_COLUMNS, *_LAST_COLUMNS)]

    return csv_export.to_csv((*_COLUMNS, *_LAST_COLUMNS), map(row, _described(logs, _chosen(logs, query))))


def turbine_of(stoppage_id: str) -> str:
    return stoppage_id.rpartition("@")[0]


def _find(logs: FarmLogs, stoppage_id: str) -> _Place:
    """Finds the stoppage that holds an id's time, as a later export may have moved its start."""
    name, _, time = stoppage_id.rpartition("@")
    try:
        time_us = to_microseconds(time)
    except AnalysisError:
        raise not_found("stoppage", stoppage_id, "An id is a turbine's name, an @, and a time.") from None
    require_member(logs, name)
    whole = logs.stops[name].stoppages
    if (number := int(whole.start.searchsorted(time_us, "right")) - 1) < 0 or whole.end[number] < time_us:
        raise not_found("stoppage", stoppage_id, "The turbine did not stand at that time.")
    return int(whole.start[number]), name, number


def get_stoppage(logs: FarmLogs, stoppage_id: str) -> Stoppage:
    return _described(logs, [_find(logs, stoppage_id)])[0]


def correct_stoppage(logs: FarmLogs, stoppage_id: str, correction: StoppageCorrection | None) -> None:
    """Stores a correction in the place of the stoppage's earlier ones, or only withdraws those."""
    start_us, name, number = _find(logs, stoppage_id)
    stops, turbine_id, own = logs.stops[name], logs.members[name].row.id, stoppage_corrections.c
    last_us = int(stops.start[stops.start.searchsorted(stops.stoppages.end[number], "right") - 1])
    earlier = (own.turbine_id == turbine_id, own.start_us <= last_us, own.end_us >= start_us)
    logs.connection.execute(delete(stoppage_corrections).where(*earlier))
    if correction:
        place = {"turbine_id": turbine_id, "start_us": start_us, "end_us": last_us}
        logs.connection.execute(insert(stoppage_corrections), place | dict(correction))
