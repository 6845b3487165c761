"""Routes for a farm's status log: its stoppages, availability and failure rates, and the forecast."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field

from engine.base.model import Model
from engine.downtime.availability import FarmAvailability
from engine.downtime.failure_rates import FailureDefinition, FarmFailureRates, failure_rates
from engine.downtime.forecast import FittedFarm, ForecastRequest
from engine.downtime.stoppage_list import Stoppage
from engine.maintenance.results import OmResult
from service.api import openapi
from service.api.authentication import allows
from service.api.body_limits import JsonToStore, Upload
from service.api.context import Running
from service.api.responses import ResultQuery, csv_response, json_response, result_response, wants_csv
from service.api.routes.analyses import IdempotencyKey
from service.api.routes.jobs import job_response
from service.api.routes.paths import FARM, FarmName
from service.formats import json_body
from service.formats.problems import Problem
from service.jobs import records
from service.plots import downtime_plots
from service.status_logs import forecasts, log_uploads, logbook_events, stoppage_records
from service.status_logs.farm_downtime import FarmLogs, Period
from service.status_logs.log_columns import LogOptions
from service.status_logs.stoppage_records import StoppageCorrection, StoppagePage, StoppageQuery
from service.storage.database import EVERY_TURBINE, turbine_lock

router = APIRouter(tags=["status logs"])
_STOPPAGE = FARM + "/stoppages/{stoppage}"
StoppageId = Annotated[str, Path(max_length=200, description="The stoppage's `id`. Any time within it will do.")]


class ErasedSpan(Period):
    """The query options that choose the rows of a log to erase."""

    turbine: Annotated[str, Field(max_length=100)] | None = None
    """The name of one turbine; by default all of the farm's."""


class ErasedRows(Model):
    """The outcome of erasing a part of a log."""

    erased: int
    """The number of rows that were removed."""


class AvailabilityQuery(Period, ResultQuery):
    """The query options of a farm's availability."""


class FailureRateQuery(Period, FailureDefinition, ResultQuery):
    """The query options of a farm's failure rates."""


@router.post(FARM + "/status-log", response_model=log_uploads.LogResult, openapi_extra=openapi.takes(file=True))
@allows("push")
def push_status_log(
    request: Request, service: Running, farm: FarmName, options: Annotated[LogOptions, Query()], body: Upload
) -> Response:
    """Stores a log of statuses or alarms, or a logbook of repairs, of one or many turbines. New ones join the farm.

    Repeats and overlapping exports are harmless, and a later export may give a stop its end. Rows that cannot be used
    are counted and named. A log in which nothing tells a stop from a message is refused, and nothing is stored.
    """
    only = request.state.key.turbines
    return json_response(log_uploads.push_log(service.database, service.settings, farm, body, options, only))


@router.delete(FARM + "/status-log", response_model=ErasedRows)
def erase_status_log(service: Running, farm: FarmName, query: Annotated[ErasedSpan, Query()]) -> Response:
    """Removes the rows that start in a period, such as those that were pushed in a wrong time zone.

    `start` and `end` are both needed. Corrections of stoppages are kept.
    """
    if not (query.start and query.end):
        raise Problem(422, "invalid_request", "Give the 'start' and the later 'end' of what to erase.", parameter="end")
    with service.database.write(*EVERY_TURBINE) as connection:
        logs = FarmLogs.of(connection, farm)
        if query.turbine is not None:
            stoppage_records.require_member(logs, query.turbine)
        names = logs.members if query.turbine is None else [query.turbine]
        return json_response(ErasedRows(erased=log_uploads.erase_log(connection, names, query.span())))


@router.get(FARM + "/stoppages", response_model=StoppagePage, responses={200: openapi.other_media_types(csv=True)})
@allows("read")
def list_stoppages(
    request: Request, service: Running, farm: FarmName, query: Annotated[StoppageQuery, Query()]
) -> Response:
    """Lists the stoppages, the latest first, each with its first alarm, category, subassembly and lost energy.

    JSON gives them a page at a time, and CSV all at once.
    """
    with service.database.read() as connection:
        logs = FarmLogs.of(connection, farm)
        if wants_csv(request):
            return csv_response(stoppage_records.stoppages_as_csv(logs, query))
        return json_response(stoppage_records.list_stoppages(logs, query))


@router.get(_STOPPAGE, response_model=Stoppage)
@allows("read")
def get_stoppage(service: Running, farm: FarmName, stoppage: StoppageId) -> Response:
    """Gives one stoppage, with its first alarm, category, subassembly and lost energy."""
    with service.database.read() as connection:
        return json_response(stoppage_records.get_stoppage(FarmLogs.of(connection, farm), stoppage))


@router.put(
    _STOPPAGE + "/correction",
    response_model=Stoppage,
    openapi_extra=openapi.takes(StoppageCorrection, "stoppage-correction"),
)
def correct_stoppage(service: Running, farm: FarmName, stoppage: StoppageId, raw: JsonToStore) -> Response:
    """Corrects a stoppage's category or subassembly. The correction counts everywhere, and survives later pushes."""
    correction = json_body.parse(StoppageCorrection, raw)
    with service.database.write(turbine_lock(stoppage_records.turbine_of(stoppage))) as connection:
        stoppage_records.correct_stoppage(FarmLogs.of(connection, farm), stoppage, correction)
    return get_stoppage(service, farm, stoppage)


@router.delete(_STOPPAGE + "/correction", status_code=204)
def withdraw_correction(service: Running, farm: FarmName, stoppage: StoppageId) -> None:
    """Withdraws a stoppage's correction, so that the log's own category and subassembly count again."""
    with service.database.write(turbine_lock(stoppage_records.turbine_of(stoppage))) as connection:
        stoppage_records.correct_stoppage(FarmLogs.of(connection, farm), stoppage, None)


@router.post(FARM + "/logbook-events", response_model=logbook_events.LogbookEvents)
def record_logbook_events(
    service: Running, farm: FarmName, query: Annotated[logbook_events.EventsQuery, Query()]
) -> Response:
    """Records the replacements and failures of whole subassemblies in the farm's logbooks as the components' events.

    A replacement starts its component anew. Doing this twice is harmless.
    """
    with service.database.write(*EVERY_TURBINE) as connection:
        return json_response(logbook_events.record_events(FarmLogs.of(connection, farm), query.dry_run))


@router.get(
    FARM + "/availability",
    response_model=FarmAvailability,
    responses={200: openapi.other_media_types(csv=True, svg=True)},
)
@allows("read")
def get_availability(
    request: Request, service: Running, farm: FarmName, query: Annotated[AvailabilityQuery, Query()]
) -> Response:
    """Gives the availability by time and by production: by turbine, month and category, with a Pareto list of causes.

    Every stop counts, overlapping ones once, and low wind is none. Time that neither the log nor the SCADA covers is
    unknown, and counts neither way. Lost energy is the turbine's own power curve at the wind, less what it made.
    """
    with service.database.read() as connection:
        result = FarmLogs.of(connection, farm).availability(query)
    encoded = result.model_dump_json().encode()
    return result_response(request, encoded, query, ("months", "causes"), downtime_plots.OF_AVAILABILITY)


@router.get(
    FARM + "/failure-rates",
    response_model=FarmFailureRates,
    responses={200: openapi.other_media_types(csv=True, svg=True)},
)
@allows("read")
def get_failure_rates(
    request: Request, service: Running, farm: FarmName, query: Annotated[FailureRateQuery, Query()]
) -> Response:
    """Gives the farm's own failures per turbine-year, in all, by subassembly and by turbine.

    Each rate has its interval, its repair times, a test for a trend and a Crow-AMSAA fit. The answer states what was
    counted as a failure.
    """
    with service.database.read() as connection:
        stops = FarmLogs.of(connection, farm).stops
    encoded = failure_rates(stops, query.span(), query).model_dump_json().encode()
    return result_response(request, encoded, query, ("mean_cumulative",), downtime_plots.OF_FAILURE_RATES)


@router.post(
    FARM + "/forecast",
    response_model=None,
    responses={
        200: {"model": OmResult, "description": "Never sent by this route: the form of its job's `result`."},
        202: {"model": records.Job, "description": "A job, to poll at `Location`."},
    },
    openapi_extra=openapi.takes(ForecastRequest, "forecast"),
)
@allows("compute")
def forecast_farm(
    service: Running, farm: FarmName, raw: JsonToStore, idempotency_key: IdempotencyKey = None
) -> Response:
    """Simulates the farm's years ahead, from its parts' ages and its own rates and durations of stoppages.

    Only records from before `start` are used.

    **Job.** The answer is always 202 with a job, whose `result` is that of `om/simulation`.
    """
    job = forecasts.submit(service.database, service.settings, farm, raw, idempotency_key)
    service.reconciler.wake()
    with service.database.read() as connection:
        return job_response(connection, job, 202)


@router.get(FARM + "/om-request", response_model=FittedFarm)
@allows("read")
def get_om_request(service: Running, farm: FarmName, query: Annotated[ForecastRequest, Query()]) -> Response:
    """Gives the `om/simulation` request that the forecast runs, for a planner to change its crews or sweep it."""
    with service.database.read() as connection:
        return json_response(forecasts.encoded(forecasts.fit(FarmLogs.of(connection, farm), query)))
