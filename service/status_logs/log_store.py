"""The stored logs, each with the stops that were found in it, and the users' corrections."""

import hashlib
import uuid
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, delete, insert, select

from engine.downtime.status_log import Interpreter
from engine.downtime.stoppages import Correction, TurbineStops
from engine.downtime.stops import RULES_VERSION, LoggedStops, find_stops
from engine.turbines.status_rules import StatusRule
from service.fleet.equipment import Turbine
from service.status_logs.turbine_logs import TurbineLog
from service.storage.schema import status_logs, stoppage_corrections

Rules = tuple[StatusRule, ...]
_MOST_REMEMBERED = 100_000  # characters of one turbine's stops
_own = status_logs.c
_A_QUERY = 500


class StoredLog(NamedTuple):
    log: TurbineLog
    revision: str | None
    """It changes with each write; None if the turbine has no log."""


def rules_of(turbine: Turbine) -> Rules:
    return turbine.type.definition.status_rules if turbine.type else ()


@lru_cache(maxsize=64)
def _fingerprint(rules: Rules) -> str:
    said = [RULES_VERSION, *(rule.model_dump_json() for rule in rules)]
    return hashlib.sha256(repr(said).encode()).hexdigest()


def load(connection: Connection, turbine_id: int) -> StoredLog:
    query = select(_own.log_rows, _own.spans, _own.revision).where(_own.turbine_id == turbine_id)
    if (row := connection.execute(query).first()) is None:
        return StoredLog(TurbineLog.empty(), None)
    return StoredLog(TurbineLog.unpacked(row.log_rows, row.spans), row.revision)


def revision_of(connection: Connection, turbine_id: int) -> str | None:
    return connection.execute(select(_own.revision).where(_own.turbine_id == turbine_id)).scalar()


def as_row(log: TurbineLog, stops: LoggedStops, rules: Rules) -> dict[str, object]:
    """Makes the row that `save` stores. The `stops` are those of the log under these rules."""
    found = {"found_with": _fingerprint(rules), "stops": stops.model_dump_json()}
    return {"revision": uuid.uuid4().hex, **found, **log.packed()}


def save(connection: Connection, turbine_id: int, row: Mapping[str, object] | None) -> None:
    """Stores a turbine's log in the place of its old one, or only removes that."""
    connection.execute(delete(status_logs).where(_own.turbine_id == turbine_id))
    if row:
        connection.execute(insert(status_logs), {"turbine_id": turbine_id, **row})


def _parsed_stops(text: str, since_us: int | None, corrections: tuple[Correction, ...]) -> TurbineStops:
    return TurbineStops.of(LoggedStops.model_validate_json(text), since_us, corrections)


_remembered_stops = lru_cache(maxsize=500)(_parsed_stops)
"""A log changes far less often than its farm's pages are read, and its stoppages are kept with its stops."""


def stops_of(connection: Connection, members: Sequence[Turbine]) -> dict[str, TurbineStops]:
    """Gives each turbine's stops. Those that were stored under other rules are found anew."""
    stored: dict[int, Row[*tuple[Any, ...]]] = {}
    corrections = defaultdict(list)
    for low in range(0, len(members), _A_QUERY):
        ids = [turbine.row.id for turbine in members[low : low + _A_QUERY]]
        logs = select(_own.turbine_id, _own.found_with, _own.stops).where(_own.turbine_id.in_(ids))
        stored |= {row.turbine_id: row for row in connection.execute(logs)}
        corrected = select(stoppage_corrections).where(stoppage_corrections.c.turbine_id.in_(ids))
        for row in connection.execute(corrected.order_by(stoppage_corrections.c.start_us)):
            corrections[row.turbine_id].append(Correction(*(getattr(row, name) for name in Correction._fields)))

    def stops(turbine: Turbine) -> TurbineStops:
        since_us, own = turbine.row.since_us, tuple(corrections[turbine.row.id])
        if (row := stored.get(turbine.row.id)) is None:
            return TurbineStops.of(None, since_us, own)
        if row.found_with == _fingerprint(rules := rules_of(turbine)):
            return (_remembered_stops if len(row.stops) <= _MOST_REMEMBERED else _parsed_stops)(
                row.stops, since_us, own
            )
        found = find_stops(load(connection, turbine.row.id).log.for_engine(), Interpreter(rules))
        return TurbineStops.of(found, since_us, own)

    return {turbine.row.name: stops(turbine) for turbine in members}
