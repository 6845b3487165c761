"""A status log pushed to a farm, or erased from it."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import IO, NamedTuple

import numpy as np
import polars as pl
from sqlalchemy import Connection

from engine.base.arrays import Ints
from engine.base.model import Model, Notice, Result
from engine.downtime.availability import named
from engine.downtime.spans import NEVER, Spans
from engine.downtime.status_log import Interpreter, StatusLog
from engine.downtime.stops import find_stops, tells_stops, unread_words
from service.fleet import farms, roll_up
from service.fleet.equipment import Turbine, refresh
from service.fleet.farm_uploads import join_farm, rows_by_turbine
from service.fleet.turbine_registry import find_turbine
from service.fleet.turbine_types import load_type
from service.formats.problems import Problem, too_large
from service.settings import Settings
from service.status_logs import log_store
from service.status_logs.log_columns import LogOptions
from service.status_logs.log_reading import MAX_LOG_ROWS, LogFile, SkippedRows, read_log
from service.status_logs.log_store import Rules, StoredLog
from service.status_logs.turbine_logs import TurbineLog
from service.storage.database import FARMS, Database, turbine_lock
from service.tables.options import unreadable


class LoggedRows(Model):
    """What a pushed log added."""

    accepted: int
    """The number of new rows."""
    duplicates: int
    """The number of rows that were stored already, or stand twice in the file."""
    closed: int
    """The number of stored rows without an end that the file has given one."""


class TurbineLogResult(LoggedRows):
    """What a pushed log added to one turbine's."""

    stops: int
    """The number of stops, or of repairs, that its log now holds."""
    joined: bool
    """Whether the turbine was new, and has joined the farm."""


class LogResult(LoggedRows, Result):
    """The outcome of pushing a status log."""

    skipped: list[SkippedRows]
    """The rows that could not be used, by reason."""
    assumed: dict[str, str]
    """How the file was read: the value that was used for each option, by the option's name."""
    turbines: dict[str, TurbineLogResult]
    """What was added for each turbine, by name."""


class _Update(NamedTuple):
    based_on: str | None
    row: dict[str, object]
    counts: dict[str, int]
    tells_stops: bool
    unread: Counter[str]
    lone_goings: int


def require_stops(file: LogFile, told: Iterable[bool]) -> None:
    """Refuses a log in which no turbine's stops can be told from its messages."""
    if any(told) or not file.turbines:
        return
    rows = file.rows.select(
        pl.concat_str("code", "status", "category", "message", separator=" ", ignore_nulls=True)
    ).to_series()
    usual = rows.value_counts(sort=True).head(3).to_series().to_list()
    raise Problem(
        422,
        "status_mapping_needed",
        "Nothing in this log tells a stop from a message, or when a stop ends; its commonest rows are "
        f"{', '.join(f'{row!r:.60}' for row in usual)}. Nothing was stored. Give the turbine type a mapping, "
        '\'status_rules\', such as [{"codes": [1001], "category": "forced_outage"}, {"words": ["running again"], '
        "\"meaning\": \"running\"}]. Or name the 'status_column', 'category_column' or 'end_column'; or give "
        "form=stops if every row is a stop.",
        parameter="form",
    )


def unread_notices(unread: Counter[str]) -> Iterator[Notice]:
    if unread:
        message = (
            f"{unread.total()} row(s) have words that are not understood: "
            f"{', '.join(f'{words!r:.60}' for words, _ in unread.most_common(5))}. An unknown state counts as a stop, "
            "as does a row with a category of downtime, and any other as a message. "
            "Say what they are in the type's 'status_rules'."
        )
        yield Notice(code="status_not_understood", message=message)


def export_of(file: LogFile, rows: Ints) -> Spans:
    """Gives the time that the file covers for the turbine with these rows, which may stand under several labels."""
    spans = NEVER
    for label, own in file.turbines.items():
        if own[0] == rows[0] or (own.size < rows.size and own[0] in rows):
            spans |= file.exported[label]
    return spans


def _update(stored: StoredLog, file: LogFile, rows: Ints, rules: Rules) -> _Update:
    log, accepted, closed = stored.log.merge(file.rows[np.sort(rows)], export_of(file, rows))
    if log.rows.height > MAX_LOG_ROWS:
        raise too_large("A turbine's log", f"{MAX_LOG_ROWS} rows")
    whole, interpreter = log.for_engine(), Interpreter(rules)
    stops = find_stops(whole, interpreter)
    counts = {"accepted": accepted, "duplicates": rows.size - accepted - closed, "closed": closed}
    counts["stops"] = len(stops.start_us) + len(stops.repairs)
    alike: StatusLog = whole.like(file.rows.row(int(rows[0]))[2:])
    row = log_store.as_row(log, stops, rules)
    lone = int(np.isin(log.lone_goings(), file.rows["start"].gather(rows).to_numpy()).sum())
    unread = unread_words(alike, interpreter)
    return _Update(stored.revision, row, counts, tells_stops(alike, interpreter), unread, lone)


def _lone_notices(count: int) -> Iterator[Notice]:
    if count:
        message = f"{count} alarm(s) go whose coming is not in the log. They count once the earlier export is pushed."
        yield Notice(code="rows_skipped", message=message)


def _cover(connection: Connection, names: Iterable[str], span: Spans) -> bool:
    """Notes that those of these turbines that have a log of statuses had nothing to log. Tells whether any has one."""
    covered = False
    for turbine in (find_turbine(connection, name) for name in names):
        if (old := log_store.load(connection, turbine.row.id).log).exported:
            _save(connection, turbine, replace(old, exported=old.exported | span))
            covered = True
    return covered


def _save(connection: Connection, turbine: Turbine, log: TurbineLog) -> None:
    rules = log_store.rules_of(turbine)
    row = log_store.as_row(log, find_stops(log.for_engine(), Interpreter(rules)), rules) if log.rows.height else None
    log_store.save(connection, turbine.row.id, row)


def _joining_notices(members: Container[str], names: Mapping[str, Ints]) -> Iterator[Notice]:
    if members and names and not any(name in members for name in names):
        message = (
            f"None of the log's turbines was in the farm, so {named(list(names))} have joined it. If they are its "
            "turbines under other names, delete them and push the log with the names of the history."
        )
        yield Notice(code="turbines_joined", message=message)


def push_log(
    database: Database, settings: Settings, name: str, body: IO[bytes], options: LogOptions, only: Container[str] | None
) -> LogResult:
    """Stores a log for a farm's turbines. `only` are the turbines that the caller may push to."""
    with database.read() as connection:
        farm = farms.find_farm(connection, name)
        prefix, members = farm.settings.turbine_prefix, farms.members(connection, farm)
    file = read_log(body, options, settings.max_file_bytes, [member.removeprefix(prefix) for member in members])
    rows = rows_by_turbine(file.turbines, prefix, members)
    if forbidden := [turbine for turbine in rows if only is not None and turbine not in only]:
        raise Problem(403, "forbidden", f"This key may not push to turbine {forbidden[0]!r}.")
    updates = {}
    with database.read() as connection:  # the long part of the work holds no lock
        known = {turbine.row.name: turbine for turbine in roll_up.members(connection, farm.id)}
        for turbine, own in rows.items():
            if found := known.get(turbine):
                stored, rules = log_store.load(connection, found.row.id), log_store.rules_of(found)
            else:
                stored = StoredLog(TurbineLog.empty(), None)
                rules = load_type(connection, farm.type_id).definition.status_rules
            updates[turbine] = _update(stored, file, own, rules)
    require_stops(file, (update.tells_stops for update in updates.values()))
    meant = (
        rows_by_turbine({options.turbine: np.arange(0)}, prefix, members) if options.turbine and file.quiet else known
    )
    quiet = [own for own in known if file.quiet and own in meant and own not in rows and (only is None or own in only)]
    locks = map(turbine_lock, [*rows, *quiet])
    with database.write(*[FARMS] * (not rows.keys() <= known.keys()), *locks) as connection:
        if not (_cover(connection, quiet, file.quiet) or rows):
            raise unreadable("The file has no data rows, and no turbine that it may be for has a log yet.")
        join_farm(connection, farms.find_farm(connection, name), rows)
        for turbine, own in rows.items():
            found = find_turbine(connection, turbine)
            if turbine not in known:
                refresh(found)
            if log_store.revision_of(connection, found.row.id) != updates[turbine].based_on:
                updates[turbine] = _update(
                    log_store.load(connection, found.row.id), file, own, log_store.rules_of(found)
                )
            log_store.save(connection, found.row.id, updates[turbine].row)
    unread = sum((update.unread for update in updates.values()), Counter[str]())
    return LogResult(
        **{count: sum(update.counts[count] for update in updates.values()) for count in LoggedRows.model_fields},
        skipped=file.skipped,
        assumed=file.assumed,
        turbines={
            turbine: TurbineLogResult(**update.counts, joined=turbine not in known)
            for turbine, update in updates.items()
        },
        warnings=[
            *file.notices,
            *unread_notices(unread),
            *_lone_notices(sum(update.lone_goings for update in updates.values())),
            *_joining_notices(known, rows),
        ],
    )


def erase_log(connection: Connection, names: Iterable[str], span: Spans) -> int:
    """Removes the rows of these turbines that start in a span of time, and gives their number."""
    erased = 0
    for turbine in (find_turbine(connection, name) for name in names):
        old = log_store.load(connection, turbine.row.id).log
        _save(connection, turbine, new := old.without(span))
        erased += old.rows.height - new.rows.height
    return erased
