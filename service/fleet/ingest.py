"""A push's samples: which of their columns are stored, and how they are merged with those that are there."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from engine.base.arrays import Floats, Ints, to_datetime
from engine.base.errors import suggestion
from engine.base.model import Notice, Result
from engine.monitoring.remaining_life import Condition
from engine.monitoring.units import Conversions, from_unit_row
from engine.turbines.turbine_type import TurbineType
from service.fleet import equipment, tails, turbine_registry
from service.fleet.component_state import Change, Monitored, components_of
from service.fleet.equipment import Turbine
from service.fleet.history import Channel, Merged
from service.formats import name_matching
from service.formats.problems import Problem
from service.runtime.clock import CLOCK_SLACK_US, now_us
from service.tables.options import MAX_COLUMNS

MANY_CONFLICTS = 12  # twice what the repeated hour of a clock change gives in ten-minute data
_NAMED_CONFLICTS = 4
COUNTS = ("accepted", "duplicates", "conflicts", "missing")


class PushCounts(Result):
    """How many of the pushed values were new, known, in conflict or missing."""

    accepted: int
    """The number of values stored at times that had none."""
    duplicates: int
    """The number of values that were stored already."""
    conflicts: int
    """The number of values at times that had another value."""
    missing: int
    """The number of empty or null cells in the channels that were read."""


class PushResult(PushCounts):
    """The outcome of a push for one turbine."""

    components: dict[str, Condition]
    """The state of the turbine's components after the push, by name."""


@dataclass(frozen=True)
class Samples:
    """The rows of one or many turbines, in any order; a missing value is NaN."""

    times_us: Ints
    channels: Mapping[str, Floats]
    offered: Sequence[str]
    """The names of all columns, also those that were not read."""
    notices: list[Notice] = field(default_factory=list)
    units: Mapping[str, str] = field(default_factory=dict)
    """Of the columns, from a row of units under their names."""

    @cached_property
    def table(self) -> Floats:
        """The rows: the time, which a float holds exactly, and then the channels."""
        return np.array([self.times_us, *self.channels.values()], dtype=np.float64).T.copy()

    @cached_property
    def places(self) -> dict[str, int]:
        """The place of each channel in a row of the `table`."""
        return {name: place for place, name in enumerate(self.channels, 1)}

    @cached_property
    def last_us(self) -> int:
        return int(self.times_us.max(initial=0))


def distinct_samples(
    name: str, times_us: Ints, values: Floats, replace: bool, checked: bool = False
) -> tuple[Ints, Floats, Merged]:
    """Sorts samples by time, and keeps one value for each time: the first, or the last if values replace.

    Many repeats refuse them, unless they are a part of samples that were `checked` as a whole.
    """
    repeats = Merged()
    if (times_us[1:] > times_us[:-1]).all():
        return times_us, values, repeats
    order = np.argsort(times_us, kind="stable")
    times_us, values = times_us[order], values[order]
    distinct = np.unique(times_us)
    kept = values[times_us.searchsorted(distinct, "right") - 1 if replace else times_us.searchsorted(distinct)]
    repeats.conflict(times_us[values != kept[distinct.searchsorted(times_us)]])
    repeats.duplicates = times_us.size - distinct.size - repeats.conflicts
    if repeats.conflicts > max(MANY_CONFLICTS, times_us.size / 3) and not checked:
        raise Problem(
            422,
            "repeated_times",
            f"{repeats.conflicts} of {times_us.size} values of {name!r} share "
            "their time with a different value. If the "
            "data holds several turbines, name their column with 'turbine_column'; if the time of day is in a column "
            "of its own, name both with 'time_column'.",
            parameter="turbine_column",
        )
    return distinct, kept, repeats


def conflict_notice(name: str, merged: Merged, within_push: bool, replace: bool) -> list[Notice]:
    if merged.first_conflict_us is None:
        return []
    what = f"{merged.conflicts} values of {name!r}, from {to_datetime(merged.first_conflict_us).isoformat()} on,"
    if within_push:
        kept = "last" if replace else "first"
        advice = "If the times are local and have no offset, give 'timezone'."
        message = f"{what} repeat a time of this push; the {kept} was kept. {advice}"
    elif replace:
        message = f"{what} replaced different stored values."
    else:
        message = f"{what} differ from the stored ones, which stay. To overwrite them use on_conflict=replace."
    return [Notice(code="conflict", message=message)]


def match_channels(wanted: Sequence[str], samples: Samples, notices: list[Notice]) -> dict[str, str]:
    """Finds the column of each of the components' channels, for a turbine without a type."""
    present = list(samples.channels)
    found = {name: present[index] for name in wanted if (index := name_matching.find(name, present)) is not None}
    absent = [
        f"{name!r} is not in the data. {suggestion(name, samples.offered)}" for name in wanted if name not in found
    ]
    if not found:
        detail = " ".join(absent[:5]) if absent else "The turbine has no component."
        raise Problem(422, "no_channel", f"Nothing was stored, as no component's channel was found. {detail}")
    notices += [Notice(code="channel_missing", message=message) for message in absent[:20]]
    return found


def require_signal(
    turbine_type: TurbineType, known: Collection[str], read: Iterable[str], offered: Sequence[str]
) -> None:
    """Refuses an export in which no column can serve as a signal, or is among the `known` ones."""
    folded = set(map(name_matching.fold, (*known, *turbine_type.named_columns)))
    if not any(name_matching.fold(name) in folded or turbine_type.conversions_of(name) for name in read):
        raise Problem(
            422,
            "no_signal",
            "No column with values was recognised as wind speed, power, rotor speed or a temperature, so nothing was "
            f"taken in. The columns are {', '.join(f'{name!r:.60}' for name in offered[:20]) or 'none'}. Name them "
            """in the turbine type's 'signals', as in {"power_kw": "COLUMN", "wind_speed_m_s": "COLUMN"}.""",
        )


def every_column(owner: Turbine, wanted: Sequence[str], samples: Samples) -> dict[str, str]:
    """Finds the column of each channel, for a turbine with a type. Names match despite case and spaces."""
    stored = owner.equipment.columns
    if owner.type:
        require_signal(owner.type.definition, [*stored, *wanted], samples.channels, samples.offered)
    spelt = {name_matching.fold(name): name for name in stored if name not in samples.channels}
    found = {name if name in stored else spelt.pop(name_matching.fold(name), name): name for name in samples.channels}
    if len({*stored, *found}) > MAX_COLUMNS:
        raise Problem(422, "too_many_channels", f"A turbine has at most {MAX_COLUMNS} channels.")
    return found


def _conversions(owner: Turbine, parts: Sequence[Monitored], channel: str) -> Conversions | None:
    """Gives the units that the channel may come in, unless the user has stated its unit."""
    for part in parts:
        for stored, sensor in zip(part.channels, part.definition.sensors, strict=True):
            if stored == channel:
                return None if sensor.channel in (part.definition.units or ()) else sensor.quantity.conversions
    return owner.type.definition.unstated_conversions(channel) if owner.type else None


def component_notices(doubts: Mapping[str, Sequence[Notice]]) -> list[Notice]:
    """Gives each doubt of the components' data once, with the names of those that have it."""
    owners = defaultdict(list)
    for name, notices in doubts.items():
        for notice in notices:
            owners[notice].append(repr(name))
    return [Notice(code=n.code, message=f"Component {', '.join(own)}: {n.message}") for n, own in owners.items()]


def first_few(conflicts: Sequence[Notice]) -> list[Notice]:
    """Folds many conflict warnings into two, as a clock change repeats the times of every column."""
    if len(conflicts) <= _NAMED_CONFLICTS:
        return list(conflicts)
    return [
        conflicts[0],
        Notice(code="conflict", message=f"Other columns have {len(conflicts) - 1} more such findings."),
    ]


class MergedSamples(NamedTuple):
    """What became of one turbine's rows."""

    counts: list[Merged]
    conflicts: list[Notice]
    changes: dict[str, Change]
    last_us: dict[str, int]
    """The latest pushed time of each channel that had a value."""
    missing: int


def merge_samples(
    owner: Turbine,
    parts: Sequence[Monitored],
    samples: Samples,
    rows: Ints,
    columns: Mapping[str, str],
    *,
    replace: bool,
    checked: bool,
) -> MergedSamples:
    """Merges these `rows` of each channel's column into its blocks. The turbine's tail must be empty."""
    found, missing, pushed_us = MergedSamples([], [], {}, {}, 0), 0, samples.times_us[rows]
    for name, column in columns.items():
        values = samples.channels[column][rows]
        if (unit := samples.units.get(column)) and (conversions := _conversions(owner, parts, name)):
            values = from_unit_row(values, conversions, name, unit)
        known = ~np.isnan(values)
        missing += values.size - int(np.count_nonzero(known))
        times_us, values, repeats = distinct_samples(name, pushed_us[known], values[known], replace, checked)
        if not values.size:
            continue
        merged = Channel(owner.connection, owner.row.id, name).merge(times_us, values, replace=replace)
        found.counts.extend([repeats, merged])
        found.conflicts.extend(conflict_notice(name, repeats, True, replace))
        found.conflicts.extend(conflict_notice(name, merged, False, replace))
        found.last_us[name] = int(times_us[-1])
        if merged.changed_from_us is not None:
            found.changes[name] = merged.changed_from_us, (times_us, values) if merged.appended else None
    return found._replace(missing=missing)


def future_notices(times_us: Ints) -> list[Notice]:
    if (last_us := int(times_us.max(initial=0))) <= now_us() + CLOCK_SLACK_US:
        return []
    message = f"The times reach {to_datetime(last_us).date()}, in the future. Check the clock and date order."
    return [Notice(code="future_times", message=message)]


def erase(connection: Connection, turbine: str, channel: str | None, start_us: int, end_us: int) -> int:
    """Remove stored samples, of one channel or all, and recompute the components that used them."""
    owner = turbine_registry.find_turbine(connection, turbine)
    chosen = turbine_registry.stored_channels(connection, turbine, channel)
    tails.drop(connection, owner.row.id)
    erased = sum(Channel(connection, owner.row.id, name).erase(start_us, end_us) for name in chosen)
    owner, replayed = equipment.refresh(owner)
    equipment.tally_temperatures(owner, start_us, end_us)
    for part in components_of(connection, owner.row.id):
        if set(part.channels) & set(chosen) and part.row.name not in replayed:
            part.replay(start_us)
    return erased
