"""Bringing a timeline to UTC, by the zone that the user gives or the file states."""

import re
from collections.abc import Callable

import numpy as np
import polars as pl

from engine.base.arrays import Bools, Ints
from engine.base.model import Notice
from service.formats.problems import Problem
from service.tables.cells import MISSING
from service.tables.corrections import earlier_zone
from service.tables.grid import Grid
from service.tables.options import ReadOptions, unreadable
from service.tables.stated_zones import Statement, may_be_offset, stated_in_labels, stated_in_titles, zone_column
from service.tables.steps import HOUR, steps_of, usual
from service.tables.timeline import Timeline
from service.tables.zone_names import Zone, is_fixed, zone_in
from service.tables.zones import NOWHERE, Localiser, as_utc

_MOST_ZONES = 50


def _has_values(grid: Grid, rows: Ints, skip: set[int | None]) -> Bools:
    filled = np.zeros(rows.size, dtype=np.bool_)
    for column in grid.columns([index for index in range(len(grid.names)) if index not in skip]):
        filled |= (
            ~column.gather(rows).cast(pl.String).str.to_lowercase().fill_null("").is_in(sorted(MISSING)).to_numpy()
        )
    return filled


def _by_column(grid: Grid, index: int, rows: Ints) -> tuple[list[Statement | None], Ints]:
    cells = grid.text(index).forward_fill().backward_fill().gather(rows)
    values = cells.unique().sort()
    if values.len() > _MOST_ZONES:
        return [Statement(grid.names[index], None)], np.zeros(rows.size, dtype=np.int64)
    zones = [zone_in(value, whole=True, key=" ".join(grid.labels(index))) for value in values]
    if len({zone.name for zone in zones if zone}) > 1:  # each of CET and CEST then means its own offset
        names = [zone and next(filter(is_fixed, (zone.name, zone.rival or zone.name)), zone.name) for zone in zones]
        zones = [Zone(name) if name else None for name in names]
    name = grid.names[index]
    vague = name.lower() == "tz" or may_be_offset(name)
    statements = [
        Statement(f"{name}: {value}", zone, sure=not (vague and value[0] in "123456789"))
        for value, zone in zip(values, zones, strict=True)
    ]
    return list(statements), values.search_sorted(cells).to_numpy().astype(np.int64)


def _by_titles(grid: Grid, rows: Ints) -> tuple[list[Statement | None], Ints]:
    if len(stated := grid.per_part(stated_in_titles)) == 1:
        return stated, np.zeros(rows.size, dtype=np.int64)
    places = {zone: place for place, zone in enumerate(dict.fromkeys(own and own.zone for own in stated))}
    statements = [next((own for own in stated if own and own.zone == zone), None) for zone in places]
    if len(places) > 1 and None in places:
        statements[places[None]] = statements[places[None]] or Statement("a zone for only some of its parts", None)
    return statements, np.array([places[own and own.zone] for own in stated])[grid.part_of(rows)]


def _statements(grid: Grid, timeline: Timeline, rows: Ints, given: str | None) -> tuple[list[Statement | None], Ints]:
    """Finds what is said of the zone, and which of it holds for each of `rows`. What is closest to the times wins."""
    everywhere = np.zeros(rows.size, dtype=np.int64)
    if given:
        spelt_out = zone_in(given) if re.search(r"[A-Za-z] [A-Za-z]|\.", given) else None
        return [Statement(given, Zone(spelt_out.name if spelt_out else given))], everywhere
    labelled = stated_in_labels(tuple(label[:300] for label in timeline.source.labels(grid)))
    if labelled and labelled.zone:
        return [labelled], everywhere
    if (index := zone_column(grid, timeline.source.indices)) is not None:
        return _by_column(grid, index, rows)
    statements, codes = _by_titles(grid, rows)
    if labelled and all(own and own.zone and own.zone.name == "UTC" for own in statements):
        return [labelled], everywhere  # a title cannot vouch for a column that is called local
    return [own or labelled for own in statements], codes


def _keeps_summer_time(clock: Ints, groups: Ints, civil: str, has_values: Callable[[Ints], Bools]) -> bool | None:
    """Tells from a change of the clocks within the record whether it follows them; None if it shows nothing."""
    utc = as_utc(clock, civil)
    if (skipped := np.flatnonzero(utc == NOWHERE)).size:
        return not has_values(skipped).any()
    twice = utc != as_utc(clock, civil, "latest")
    if twice.any() and pl.DataFrame({"clock": clock[twice], "group": groups[twice]}).is_duplicated().any():
        return True
    step, order = usual(steps_of(clock)), np.argsort(clock)
    springs = np.diff((clock - utc)[order]) > 0
    return True if 0 < step <= HOUR and (np.diff(utc[order])[springs] == step).any() else None


def _settle(
    stated: Statement | None, clock: Ints, groups: Ints, has_values: Callable[[Ints], Bools]
) -> tuple[str, str | None]:
    """Gives the zone to use, and any doubt about it."""
    if stated is None:
        return "UTC", None
    if (zone := stated.zone) is None:
        return (
            "UTC",
            f"The file states {stated.words!r:.100}, which names no known zone, so the times were read as UTC.",
        )
    read = f"The file states {stated.words!r:.100}, which was read as"
    if zone.rival and (as_utc(clock, zone.name) != as_utc(clock, zone.rival)).any():
        civil, fixed = sorted((zone.name, zone.rival), key=is_fixed)
        if (follows := _keeps_summer_time(clock, groups, civil, has_values)) is None:
            return zone.name, f"{read} {zone.name}. It may also mean {zone.rival}, which differs by summer time."
        return civil if follows else fixed, None
    return zone.name, f"{read} {zone.doubt or zone.name}." if zone.doubt or not stated.sure else None


def _was_read_otherwise(grid: Grid, timeline: Timeline, clock: Ints, zone: str) -> bool:
    if (earlier := earlier_zone(grid, timeline.source)) == zone:
        return False
    try:
        return bool((as_utc(clock, earlier) != as_utc(clock, zone)).any())
    except Problem:  # such a file was refused
        return False


def to_utc(
    grid: Grid, timeline: Timeline, options: ReadOptions, groups: Ints, turbine_index: int | None
) -> tuple[Ints, Bools]:
    """Gives UTC times, and which rows to keep: an empty row in the hour that a clock change skips is dropped."""
    times, zoned = timeline.stamps.microseconds, timeline.stamps.zoned
    keep = np.ones(times.size, dtype=np.bool_)
    if zoned.all():
        return times, keep
    local, times, used = np.flatnonzero(~zoned), times.copy(), []
    statements, codes = _statements(grid, timeline, timeline.rows[local], options.timezone)
    for code, stated in enumerate(statements):
        if not (own := local if len(statements) == 1 else local[codes == code]).size:
            continue
        if zoned.any() and not (stated and stated.zone):
            detail = f"{timeline.place(int(own[0]))} has no offset, while other times have one. Give its 'timezone'."
            raise unreadable(detail, "timezone")

        def has_values(rows: Ints, own: Ints = own) -> Bools:
            others = {*timeline.source.indices, turbine_index, zone_column(grid, timeline.source.indices)}
            return _has_values(grid, timeline.rows[own[rows]], others)

        def place(row: int, own: Ints = own) -> str:
            return timeline.place(int(own[row]))

        clock = times[own]
        zone, doubt = _settle(stated, clock, groups[own], has_values)
        if doubt:
            grid.notices.append(Notice(code="timezone_assumed", message=f"{doubt} Give 'timezone'."))
        if stated and not options.timezone and _was_read_otherwise(grid, timeline, clock, zone):
            timeline.stamps.corrections["timezone"] = f"its times are in {zone}, as it states {stated.words!r:.80}"
        used.append(zone)
        times[own], keep[own] = Localiser(zone, options.repeated_hour, place, grid.notices).to_utc(clock, groups[own])
        if (skipped := np.flatnonzero(~keep[own])).size and (filled := has_values(skipped)).any():
            raise unreadable(
                f"{place(int(skipped[filled.argmax()]))}: this time does not exist in {zone}, whose clocks skip that "
                "hour. If the logger keeps no summer time, give its fixed offset, such as +01:00, as 'timezone'.",
                "timezone",
            )
    grid.assumed["timezone"] = ", ".join(dict.fromkeys(used))
    return times, keep
