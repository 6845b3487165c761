"""A farm's logged stoppages as the tasks and outages of an O&M simulation, with their own rates and durations."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Bools, Floats, Ints
from engine.downtime.failure_rates import FailureDefinition
from engine.downtime.spans import MINUTE_US, YEAR_US, first_of_runs
from engine.downtime.stoppages import CATEGORIES, FORCED, SUBASSEMBLIES, UNCATEGORISED, UNKNOWN, TurbineStops

TEAM = "service_team"
_TOGETHER_US = 15 * MINUTE_US
_FARM_SHARE, _FEWEST_OF_A_STRING = 0.6, 3
_MOST_DURATIONS, _MOST_STRINGS = 2000, 100
_GRID = CATEGORIES.index("out_of_electrical_specification")
_SERVICE = CATEGORIES.index("scheduled_maintenance")
_LONGEST_H = 100_000


class _Events(NamedTuple):
    """All the farm's stoppages as columns, in order of their start."""

    start: Ints
    turbine: Ints
    hours: Floats
    category: Ints
    subassembly: Ints
    failure: Bools


def _events(turbines: Sequence[TurbineStops]) -> _Events:
    columns, usual = [], FailureDefinition()
    for number, stops in enumerate(turbines):
        whole = stops.stoppages
        failed = np.isin(np.arange(whole.start.size), stops.failures(usual.min_hours, usual.merge_hours).stoppage)
        hours = whole.hours_by_category.sum(axis=1)
        own = whole.start, np.full(hours.size, number), hours, whole.category, whole.subassembly, failed
        columns.append([column[hours > 0] for column in own])
    joined = [np.concatenate(column) for column in zip(*columns, strict=True)]
    return _Events(*(column[np.argsort(joined[0], kind="stable")] for column in joined))


def _durations(hours: Floats) -> Floats:
    """The observed durations; or of very many, the means of equal shares of them, which keeps their mean."""
    hours = np.sort(hours).clip(max=_LONGEST_H)
    if hours.size > _MOST_DURATIONS:
        edges = np.linspace(0, hours.size, _MOST_DURATIONS + 1)
        hours = np.diff(np.interp(edges, np.arange(hours.size + 1), np.append(0, hours.cumsum()))) / np.diff(edges)
    return np.maximum(hours.round(4), 1e-4)


def _recurring(name: str, hours: Floats, years: float) -> dict[str, Any]:
    """A task or an outage that came this often in so many years of running.

    Its rate is as uncertain as the sum of its durations, which rests on the few long ones and not on the count.
    """
    return {
        "name": name,
        "rate_per_year": min(hours.size / years, 10_000.0),
        "rate_cov": float(np.sqrt(np.square(hours).sum()) / hours.sum()),
        "observed_hours": _durations(hours),
    }


def _shared(events: _Events, turbines: Sequence[TurbineStops]) -> Iterator[tuple[tuple[int, ...] | None, Ints, float]]:
    """Each outage that stopped most of the farm, or by the grid a group of it: its turbines, rows and mean hours."""
    firsts = np.flatnonzero(first_of_runs(events.start, events.start, MINUTE_US * 2))
    watched = sum(stops.covered.holds(events.start[firsts]).astype(np.int64) for stops in turbines)
    done = 0
    for first, count in zip(firsts.tolist(), np.atleast_1d(watched).tolist(), strict=False):
        rows = np.arange(first, events.start.searchsorted(events.start[first] + _TOGETHER_US))
        if first < done or rows.size < 2:
            continue
        grid = rows[events.category[rows] == _GRID]
        if np.unique(events.turbine[rows]).size >= max(_FARM_SHARE * count, 2):
            # One turbine's long repair, which only began with the others' short stop, is its own.
            rows = rows[events.hours[rows] <= 3 * np.quantile(events.hours[rows], 0.5, method="lower") + 1]
            done = int(rows[-1]) + 1
            yield None, rows, float(events.hours[rows].sum()) / max(count, 1)
        elif (group := np.unique(events.turbine[grid])).size >= _FEWEST_OF_A_STRING:
            done = int(grid[-1]) + 1
            yield tuple(group.tolist()), grid, float(events.hours[grid].sum()) / group.size


def _running_share(logs: Sequence[TurbineStops]) -> float:
    return max(time_availability(logs), 0.01)


def time_availability(logs: Sequence[TurbineStops]) -> float:
    """The share of the time that some logs cover which is without a stop."""
    down_us = sum(int((stops.pieces.end - stops.pieces.start).sum()) for stops in logs)
    return 1 - down_us / sum(stops.covered.total_us for stops in logs)


def _task_names(events: _Events) -> list[str]:
    return [
        (f"{SUBASSEMBLIES[part]} failure" if part != UNKNOWN else "unattributed failure")
        if failure
        else "short fault"
        if category in (FORCED, UNCATEGORISED)
        else CATEGORIES[category]
        for category, part, failure in zip(*(column.tolist() for column in events[3:]), strict=True)
    ]


def logged_work(turbines: Mapping[str, TurbineStops]) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The tasks and the outages that reproduce the logged downtime. The turbines are numbered in their order.

    Stoppages that begin within 15 minutes on 60 % of the turbines are one outage of the farm. Grid outages of three
    or more are one of that string. Every other stoppage is its turbine's own.
    """
    logs = list(turbines.values())
    events = _events(logs)
    own = np.ones(events.start.size, dtype=np.bool_)
    shared: dict[tuple[tuple[int, ...] | None, int], list[float]] = defaultdict(list)
    turbine_hours: dict[tuple[tuple[int, ...] | None, int], float] = defaultdict(float)
    for group, rows, hours in _shared(events, logs):
        kind = (group, int(np.bincount(events.category[rows], events.hours[rows]).argmax()))
        if kind in shared or group is None or len(shared) < _MOST_STRINGS:
            shared[kind].append(hours)
            turbine_hours[kind] += float(events.hours[rows].sum())
            own[rows] = False
    running = sum(stops.covered.total_us for stops in logs) / YEAR_US * _running_share(logs)
    outages = []
    for number, ((group, category), durations) in enumerate(shared.items(), 1):
        name = f"string {number}" if group else f"farm: {CATEGORIES[category]}"
        stopped = [logs[turbine] for turbine in group] if group else logs
        # An outage also comes while a turbine stands for another cause, and adds nothing to that one's downtime then.
        turbine_years = sum(stops.covered.total_us for stops in stopped) / YEAR_US * _running_share(stopped)
        # Logs may differ in length, so each outage counts by the number of turbines whose log saw it.
        years = turbine_years * sum(durations) / turbine_hours[group, category]
        outages.append(_recurring(name, np.array(durations), years) | {"turbines": group})
    names, tasks = np.array(_task_names(events), dtype=np.str_), []
    for name in np.unique(names[own]).tolist():
        rows = np.flatnonzero(own & (names == name))
        task = _recurring(name, events.hours[rows], running)
        if events.failure[rows[0]] or events.category[rows[0]] == _SERVICE:
            task |= {"vessel": TEAM, "technicians": 2}
        tasks.append(task)
    return tasks, outages
