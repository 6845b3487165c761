"""Gathering the lives, ended and running, of one type of component."""

from collections import defaultdict

from sqlalchemy import Connection, select

from engine.base.errors import suggestion
from engine.base.model import Notice
from engine.monitoring.calibration import Calibration, calibrate
from engine.monitoring.remaining_life import Condition
from service.fleet.component_state import EVERY_COMPONENT, IN_ORDER, Monitored, parse_definition
from service.formats.problems import not_found
from service.storage.schema import components, events


def require_type(connection: Connection, kind: str) -> None:
    known = (
        connection.execute(select(components.c.type).distinct().where(components.c.type.is_not(None))).scalars().all()
    )
    if kind not in known:
        raise not_found("component type", kind, suggestion(kind, known))


def calibration(connection: Connection, kind: str) -> Calibration:
    require_type(connection, kind)
    parts = connection.execute(EVERY_COMPONENT.where(components.c.type == kind).order_by(components.c.id)).all()
    ends, lives, repeated = defaultdict(list), [], 0
    for event in connection.execute(
        select(events)
        .join(components)
        .where(components.c.type == kind, events.c.kind != "inspection")
        .order_by(*IN_ORDER)
    ):
        ends[event.component_id].append((event.kind == "failure", Condition.model_validate_json(event.condition)))
    for part in parts:
        broken = False
        for failure, condition in (*ends[part.id], (False, Monitored(connection, part).condition)):
            if not broken:
                lives.append((condition, failure))
            repeated, broken = repeated + (broken and failure), failure
    found = {}
    if repeated:
        found["failure_without_replacement"] = (
            f"{repeated} failures follow another with no replacement between, and were left out."
        )
    if len({(own.law, own.uncertainty) for own in (parse_definition(part.definition) for part in parts)}) > 1:
        found["mixed_models"] = "The components differ in life model or uncertainty; the most damaged one's were taken."
    typical = max(parts, key=lambda part: part.damage)
    notices = [Notice(code=code, message=text) for code, text in found.items()]
    return calibrate(lives, parse_definition(typical.definition), Monitored(connection, typical).state, notices)
