"""The pages of a turbine: its overview, and a year of its operation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from fastapi import APIRouter, Request, Response

from engine.turbines.signals import Recognition
from engine.turbines.sister_turbines import Comparison
from service.api.authentication import allows
from service.api.context import Running
from service.api.routes.paths import TurbineName
from service.fleet import farms, roll_up, turbine_registry
from service.formats.problems import Problem
from service.reports.cells import currency_sign
from service.status_logs.farm_downtime import FarmLogs
from service.web.downtime_view import Operation
from service.web.farm_pages import DOWNTIME, MOST_AT_ONCE, Year
from service.web.farm_view import TurbineView, farm_of, last_inspections, last_of_farm
from service.web.rendering import page
from service.web.sketches import Sketch, round_ticks, sketch, time_ticks

router = APIRouter()
_TURBINE = "/turbines/{turbine}"
_LEFT_OUT = ("frozen_signal", "spikes", "implausible_values", "unit_suspect", "signal_ambiguous", "signal_missing")
_LEAST_RANGE_K = 10


class Temperature(NamedTuple):
    column: str
    signal: str
    sketch: Sketch
    excess_k: float | None
    """Above the sisters in the latest compared week, or over the latest weeks if it runs hot."""
    hot: bool


def _temperatures(sisters: Comparison, found: Recognition) -> Iterator[Temperature]:
    hot = {sensor.column: sensor.excess_k for sensor in sisters.hot}
    signals = {column: signal for signal, column in found.signals.items()}
    for column, weekly in sorted(sisters.temperatures.items(), key=lambda item: (item[0] not in hot, signals[item[0]])):
        if not (known := np.flatnonzero(~np.isnan(weekly.own_c))).size:
            continue
        shown = slice(known[0], known[-1] + 1)
        weeks, own, others = weekly.week_us[shown], weekly.own_c[shown], weekly.sisters_c[shown]
        low, high = float(np.nanmin([own, others])), float(np.nanmax([own, others]))
        drawn = sketch(weeks, [own, others], time_ticks(weeks), round_ticks(low, max(high, low + _LEAST_RANGE_K), 3))
        latest = next(reversed((own - others)[~np.isnan(others)].tolist()), None)
        yield Temperature(column, signals[column], drawn, hot.get(column, latest), column in hot)


@router.get(_TURBINE)
@allows("read")
def turbine_page(request: Request, service: Running, turbine: TurbineName) -> Response:
    with service.database.read() as connection:
        found, operation = turbine_registry.find_turbine(connection, turbine), None
        record, farm = roll_up.turbine_record(connection, turbine), farm_of(found)
        view = TurbineView(connection, record, last_of_farm(connection, found.row.farm_id) if farm else None)
        if farm and len(farms.members(connection, (logs := FarmLogs.of(connection, farm)).farm)) <= MOST_AT_ONCE:
            operation = Operation(logs, None)
        shown = {
            "inspected": last_inspections(connection, [turbine]),
            "type_name": found.type and found.type.name,
            "since": found.since,
            "temperatures": list(_temperatures(record.sisters, record.found)) if record.sisters else [],
            "left_out": [notice for notice in view.risk.warnings if notice.code in _LEFT_OUT],
            "sign": currency_sign([record]),
        }
    return page(
        request, "turbine", 200, turbine=turbine, farm=farm, view=view, operation=operation, **shown, **DOWNTIME
    )


@router.get(_TURBINE + "/operation")
@allows("read")
def operation_page(request: Request, service: Running, turbine: TurbineName, year: Year = None) -> Response:
    with service.database.read() as connection:
        if (farm := farm_of(turbine_registry.find_turbine(connection, turbine))) is None:
            raise Problem(404, "not_found", "This turbine is in no farm, so it has no availability or stoppages.")
        operation = Operation(FarmLogs.of(connection, farm), year)
    return page(request, "operation", 200, turbine=turbine, farm=farm, operation=operation, **DOWNTIME)
