"""Gathering what a farm's forecast is fitted to: its log, its SCADA and its parts as they were at the start."""

from engine.base.arrays import FIRST_US, to_datetime, to_microseconds
from engine.base.errors import AnalysisError
from engine.downtime.forecast import FittedFarm, ForecastRequest, WornPart, fit_farm, worn_part
from engine.downtime.spans import DAY_US, YEAR_US, Spans
from engine.monitoring.damage_state import DamageState
from engine.monitoring.remaining_life import reliability
from service.analyses import request_limits
from service.analyses.catalogue import FORECAST
from service.fleet import events
from service.fleet.aligned_history import batches
from service.fleet.component_state import Monitored, components_of
from service.fleet.equipment import Turbine
from service.formats import json_body
from service.jobs import records
from service.jobs.records import JobRow
from service.settings import Settings
from service.status_logs.farm_downtime import FarmLogs
from service.storage.database import JOBS, Database

_WIND_YEARS = 5


def _as_it_was(turbine: Turbine, part: Monitored, start_us: int) -> WornPart | None:
    recorded = [event.root for event in events.list_events(part.connection, turbine.row.name, part.row.name).events]
    last_times = [part.condition.last_time, *(event.time for event in recorded)]
    if all(to_microseconds(time) < start_us for time in last_times if time):
        return worn_part(part.reliability(), part.row.since_us, start_us)
    renewals = [part.definition.in_service_since, *(event.time for event in recorded if event.kind == "replacement")]
    since_us = max((own for time in renewals if time and (own := to_microseconds(time)) < start_us), default=None)
    state = DamageState()
    for times_us, columns in batches(
        part.connection, part.row.turbine_id, part.channels, since_us or FIRST_US, start_us
    ):
        state = part.definition.advance(state, times_us, columns)
    findings = [own for own in part.findings if to_microseconds(own.event.time) < start_us]
    return worn_part(reliability(part.definition, state, since_us, findings), since_us, start_us)


def fit(logs: FarmLogs, request: ForecastRequest) -> FittedFarm:
    """Fits an O&M simulation to the farm's records from before the request's start."""
    if not logs.members:
        raise AnalysisError("The farm has no turbine yet. Push its status log first.", code="no_status_log")
    last_us = int(logs.recorded.end[0]) if logs.recorded else 0
    start_us = to_microseconds(request.start) if request.start else last_us
    until_us = min(start_us, last_us)
    production = logs.production(Spans.between(until_us - round(_WIND_YEARS * YEAR_US) - DAY_US, until_us), start_us)
    parts = {
        name: {
            part.row.name: worn
            for part in components_of(logs.connection, turbine.row.id)
            if (worn := _as_it_was(turbine, part, start_us))
        }
        for name, turbine in logs.members.items()
    }
    return fit_farm(request, to_datetime(start_us), production, logs.farm.settings.site, parts)


def encoded(fitted: FittedFarm) -> bytes:
    """Encodes a fit with only those fields of its request that were set."""
    return fitted.model_dump_json(exclude_unset=True, exclude_none=True).encode()


def submit(database: Database, settings: Settings, farm: str, raw: bytes, key: str | None) -> JobRow:
    """Starts a forecast's job, or gives the one that was started with this idempotency key."""
    request = json_body.parse(ForecastRequest, raw)
    identity = None if key is None else (key, records.fingerprint(f"{FORECAST.path} {farm}", json_body.decode(raw)))
    with database.read() as connection:
        if identity and (earlier := records.submitted_before(connection, *identity)):
            return earlier
        fitted = fit(FarmLogs.of(connection, farm), request)
    request_limits.check(settings, fitted.request, {"replications": fitted.request.replications})
    with database.write(JOBS) as connection:
        return records.submit(connection, FORECAST.path, encoded(fitted), (), identity, settings.max_active_jobs)
