"""The report of a farm in the store."""

from sqlalchemy import Connection

from engine.downtime.spans import YEAR_US, Spans
from service.fleet import roll_up
from service.reports.farm_report import FarmReport
from service.reports.log_report import LogReport
from service.status_logs.farm_downtime import FarmLogs

_YEARS = 10


def stored_report(connection: Connection, farm: str, title: str | None = None, *, ahead: bool = True) -> FarmReport:
    """Makes a farm's report. With a log, it has the availability of up to ten years, and if `ahead` the next year."""
    records, logs = roll_up.farm_records(connection, farm, forecasts=True), FarmLogs.of(connection, farm)
    if not any(stops.covered for stops in logs.stops.values()):
        return FarmReport(title or farm, records)
    end_us = int(logs.recorded.end[0])
    period = logs.recorded & Spans.between(end_us - round(_YEARS * YEAR_US), end_us)
    return FarmReport(title or farm, records, logs=LogReport.of(logs.production(period), period, records, ahead=ahead))
