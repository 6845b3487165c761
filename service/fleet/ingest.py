"""A push: its samples and every state derived from them are stored in one transaction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from sqlalchemy import Connection

from engine.base.arrays import Floats, Ints, to_datetime
from engine.base.errors import suggestion
from engine.base.model import Notice, Result
from engine.monitoring.remaining_life import Condition
from service import names
from service.clock import now_us
from service.fleet import registry
from service.fleet.events import CLOCK_SLACK_US
from service.fleet.history import Channel, Merged
from service.problems import Problem

_MANY_CONFLICTS = 12  # twice what the repeated hour of a clock change gives in ten-minute data


class PushCounts(Result):
    accepted: int
    """Values at times that had none."""
    duplicates: int
    """Values that were stored already."""
    conflicts: int
    """Values at times that had another value."""
    missing: int


class PushResult(PushCounts):
    components: dict[str, Condition]


@dataclass(frozen=True)
class Samples:
    """One turbine's rows, in any order; a missing value is NaN."""

    times_us: Ints
    channels: Mapping[str, Floats]
    offered: Sequence[str]
    """The names of all columns, also those that were not read."""
    notices: list[Notice] = field(default_factory=list)


def _distinct(name: str, times_us: Ints, values: Floats, replace: bool) -> tuple[Ints, Floats, Merged]:
    """In time order, with one value for each time: the first, or the last if values replace."""
    repeats = Merged()
    if (times_us[1:] > times_us[:-1]).all():
        return times_us, values, repeats
    order = np.argsort(times_us, kind="stable")
    times_us, values = times_us[order], values[order]
    distinct = np.unique(times_us)
    kept = values[times_us.searchsorted(distinct, "right") - 1 if replace else times_us.searchsorted(distinct)]
    repeats.conflict(times_us[values != kept[distinct.searchsorted(times_us)]])
    repeats.duplicates = times_us.size - distinct.size - repeats.conflicts
    if repeats.conflicts > max(_MANY_CONFLICTS, times_us.size / 3):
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


def _conflict_notice(name: str, merged: Merged, within_push: bool, replace: bool) -> list[Notice]:
    if merged.first_conflict_us is None:
        return []
    what = f"{merged.conflicts} values of {name!r}, from {to_datetime(merged.first_conflict_us).isoformat()} on,"
    if within_push:
        kept = "last" if replace else "first"
        message = f"{what} repeat a time of this push; the {kept} was kept. If times are local, give 'timezone'."
    elif replace:
        message = f"{what} replaced different stored values."
    else:
        message = f"{what} differ from the stored ones, which stay. To overwrite them use on_conflict=replace."
    return [Notice(code="conflict", message=message)]


def _match(wanted: Sequence[str], samples: Samples, notices: list[Notice]) -> dict[str, Floats]:
    present = list(samples.channels)
    found = {
        name: samples.channels[present[index]] for name in wanted if (index := names.find(name, present)) is not None
    }
    absent = [
        f"{name!r} is not in the data. {suggestion(name, samples.offered)}" for name in wanted if name not in found
    ]
    if not found:
        detail = " ".join(absent[:5]) if absent else "The turbine has no component."
        raise Problem(422, "no_channel", f"Nothing was stored, as no component's channel was found. {detail}")
    notices += [Notice(code="channel_missing", message=message) for message in absent[:20]]
    return found


def push(connection: Connection, turbine: str, samples: Samples, *, replace: bool) -> PushResult:
    owner = registry.note_push(connection, turbine)
    parts, notices = registry.components_of(connection, owner), list(samples.notices)
    wanted = list(dict.fromkeys(channel for part in parts for channel in part.definition.channels))
    counts: list[Merged] = []
    states: dict[str, Condition] = {}
    changes: dict[str, tuple[int, tuple[Ints, Floats] | None]] = {}
    missing = 0
    for name, values in _match(wanted, samples, notices).items():
        known = ~np.isnan(values)
        missing += values.size - int(np.count_nonzero(known))
        times_us, values, repeats = _distinct(name, samples.times_us[known], values[known], replace)
        if not values.size:
            continue
        merged = Channel(connection, owner, name).merge(times_us, values, replace=replace)
        counts += [repeats, merged]
        notices += _conflict_notice(name, repeats, True, replace) + _conflict_notice(name, merged, False, replace)
        if merged.changed_from_us is not None:
            changes[name] = merged.changed_from_us, (times_us, values) if merged.appended else None
    for part in parts:
        if own := [changes[name] for name in part.definition.channels if name in changes]:
            states[part.row.name] = part.update(*min(own, key=lambda change: change[0]))
        else:
            states[part.row.name] = Condition.model_validate_json(part.row.condition)
        notices += [
            Notice(code=notice.code, message=f"Component {part.row.name!r}: {notice.message}")
            for notice in states[part.row.name].warnings
            if notice.code in ("likely_placeholder", "implausible_values")
        ]
    if samples.times_us.max(initial=0) > now_us() + CLOCK_SLACK_US:
        message = (
            f"The times reach {to_datetime(int(samples.times_us.max())).date()}, in the future. "
            "Check the clock and date order."
        )
        notices.append(Notice(code="future_times", message=message))
    return PushResult(
        accepted=sum(count.accepted for count in counts),
        duplicates=sum(count.duplicates for count in counts),
        conflicts=sum(count.conflicts for count in counts),
        missing=missing,
        components=dict(sorted(states.items())),
        warnings=notices,
    )


def erase(connection: Connection, turbine: str, channel: str | None, start_us: int, end_us: int) -> int:
    """Remove stored samples, of one channel or all, and recompute the components that used them."""
    owner = registry.turbine_id(connection, turbine)
    chosen = registry.stored_channels(connection, turbine, channel)
    erased = sum(Channel(connection, owner, name).erase(start_us, end_us) for name in chosen)
    for part in registry.components_of(connection, owner):
        if set(part.definition.channels) & set(chosen):
            part.replay(start_us)
    return erased
