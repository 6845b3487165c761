"""Bringing stale turbines up to date, after a change of their type or an upgrade: at once, or as a job."""

import json

from sqlalchemy import ColumnElement, Connection, func, select, true

from service.fleet.equipment import Turbine, refresh
from service.jobs import records
from service.jobs.machine import NextRound, Outcome
from service.jobs.records import ACTIVE, JobRow
from service.settings import Settings
from service.storage.database import JOBS, Database, turbine_lock
from service.storage.schema import blocks, jobs, turbines

KIND = "turbines/recompute"
_S_PER_TURBINE, _S_PER_SAMPLE = 0.02, 2e-7
_AT_START_S = 30.0
_A_ROUND = 1000
_STALE = select(turbines.c.name).where(turbines.c.stale).order_by(turbines.c.id)


def _seconds(connection: Connection, chosen: ColumnElement[bool]) -> float:
    count = connection.execute(select(func.count()).where(turbines.c.stale, chosen)).scalar_one()
    if not count:
        return 0.0
    samples = select(func.sum(blocks.c.samples)).join(turbines).where(turbines.c.stale, chosen)
    return _S_PER_TURBINE * count + _S_PER_SAMPLE * float(connection.execute(samples).scalar() or 0)


def _refresh(connection: Connection, name: str) -> None:
    if row := connection.execute(select(turbines).where(turbines.c.name == name, turbines.c.stale)).first():
        refresh(Turbine(connection, row))


def now_or_as_job(connection: Connection, settings: Settings, chosen: ColumnElement[bool]) -> JobRow | None:
    """Recompute the `chosen` stale turbines, or start a job if that is long. Needs their locks and `JOBS`."""
    if _seconds(connection, chosen) > settings.max_inline_s:
        return records.submit(connection, KIND, b"{}", (), None, settings.max_active_jobs)
    for name in connection.execute(_STALE.where(chosen)).scalars().all():
        _refresh(connection, name)
    return None


def catch_up(database: Database, settings: Settings) -> None:
    """Recomputes stale turbines as a service starts: a small store before it is ready, and a large one by a job."""
    with database.read() as connection:
        seconds, stale = _seconds(connection, true()), connection.execute(_STALE).scalars().all()
    if seconds <= _AT_START_S:
        for name in stale:
            with database.write(turbine_lock(name)) as connection:
                _refresh(connection, name)
        return
    with database.write(JOBS) as connection:
        if not connection.execute(select(jobs.c.id).where(jobs.c.kind == KIND, jobs.c.status.in_(ACTIVE))).first():
            records.submit(connection, KIND, b"{}", (), None, settings.max_active_jobs + 1)


def run_task(database: Database, state: str | None, shard: int | None) -> Outcome:
    """Runs a task of the job. A shard recomputes one turbine; a step starts a round of stale ones, or ends the job."""
    done, names = json.loads(state) if state else (0, [])
    if shard is not None:
        if shard < len(names):  # a cancelled job has no state
            with database.write(turbine_lock(names[shard])) as connection:
                _refresh(connection, names[shard])
        return ""
    with database.read() as connection:
        stale, done = connection.execute(_STALE).scalars().all(), done + len(names)
    if not stale:
        return json.dumps({"warnings": [], "turbines": done}).encode()
    names = list(stale[:_A_ROUND])
    return NextRound(json.dumps([done, names]), len(names), (done + len(names)) / (done + len(stale)))
