"""The requests behind the example answers of all operations that are not analyses."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tests.support.client import example
from tests.support.scada import export, generated_log, scada

Call = Callable[..., Any]
_IGBT = {"turbine": "WT07", "component": "igbt"}


def _junction_temperatures(swing_k: float) -> dict[str, Any]:
    """Makes up a history for 2025: a cycle every four hours, whose range varies with the weather."""
    steps = np.arange(365 * 12)
    values = 45 + swing_k * (steps % 2) * (1 + 0.2 * np.sin(steps / 40))
    return {"start": "2025-01-01T00:00:00Z", "step_s": 7200, "channels": {"igbt_junction_c": values.round(1).tolist()}}


def _components(call: Call, send: Call) -> None:
    for _ in ("created", "changed"):
        call("put_component", "component-igbt", **_IGBT)
    call("get_component", **_IGBT)
    call("list_components", turbine="WT07")
    send("push_history", _junction_temperatures(70), turbine="WT07")
    call("push_history", "history", turbine="WT07")
    call("get_history", turbine="WT07", start="2026-01-01T00:00:00Z")
    call("push_fleet_history", b"turbine,time,igbt_junction_c\nWT07,2026-01-01 00:40,61.5\n")
    call("erase_history", turbine="WT07", start="2026-01-01T00:40:00Z", end="2026-01-02T00:00:00Z")
    call("get_reliability", **_IGBT)
    call("get_trend", **_IGBT)
    call("compare_replacement_policies", "replacement-component", **_IGBT)
    for _ in ("created", "repeated"):
        event = call("add_event", "event-inspection", **_IGBT)
    call("correct_event", example("event-inspection", damage=0.25), event=event["id"], **_IGBT)
    call("list_events", **_IGBT)
    call("rank_fleet")
    for turbine, swing_k, failed_on in (("WT08", 80, "2025-09-10"), ("WT09", 75, "2025-11-20"), ("WT10", 72, None)):
        part = {"turbine": turbine, "component": "igbt"}
        send("put_component", example("component-igbt", type="igbt"), **part)
        send("push_history", _junction_temperatures(swing_k), turbine=turbine)
        if failed_on:
            send("add_event", example("event-failure", time=failed_on), **part)
    call("calibrate_type", type="igbt")


def _farms(call: Call, send: Call, result_of: Call) -> None:
    for _ in ("created", "changed"):
        call("put_turbine_type", "turbine-type", type="mm82")
        call("put_farm", "farm", farm="hilltop")
        call("put_turbine", "turbine", turbine="WT02")
    send("delete_turbine", turbine="WT02")
    call("push_farm_history", export({"WT01": scada(0, 30)}), farm="hilltop")
    call("get_turbine_type", type="mm82")
    call("get_farm", farm="hilltop")
    call("get_turbine", turbine="WT01")
    call("get_turbine_reliability", turbine="WT01")
    call("get_farm_reliability", farm="hilltop")
    for listing in ("list_turbine_types", "list_farms", "list_turbines"):
        call(listing)
    send("put_farm", {"turbine_type": "mm82"}, farm="valley")
    send("push_farm_history", export({"WT03": scada(1, 2)}), farm="valley")
    result_of(call("put_farm", "farm", farm="valley"))
    result_of(call("put_turbine_type", example("turbine-type", iec_class="IIB"), type="mm82"))


def _status_logs(call: Call, send: Call, result_of: Call) -> None:
    farm = {"farm": "hilltop"}
    send("push_farm_history", export({"WT01": scada(0, 45)}), on_conflict="replace", **farm)
    call("push_status_log", generated_log({"WT01": 0}, 45), **farm)
    stoppage = call("list_stoppages", limit=2, min_hours=1, **farm)["stoppages"][0]["id"]
    call("get_stoppage", stoppage=stoppage, **farm)
    call("correct_stoppage", "stoppage-correction", stoppage=stoppage, **farm)
    for figures in ("get_availability", "get_failure_rates", "get_om_request"):
        call(figures, **farm)
    result_of(call("forecast_farm", "forecast", **farm))
    send("push_status_log", b"Turbine,Component,Date,Remarks\nWT01,Generator,2023-01-20,Generator replaced\n", **farm)
    call("record_logbook_events", dry_run=True, **farm)
    call("erase_status_log", start="2023-01-01", end="2024-01-01", **farm)


def _jobs(call: Call, send: Call, result_of: Call) -> None:
    job = send("structural_form", "form-extreme-load").json()
    result_of(job)
    call("get_job", id=job["id"])
    call("get_job_result", id=job["id"])
    call("list_jobs")
    # This job is far too long to end before it is cancelled.
    long = example("om-multi-rotor", replications=10_000)
    call("cancel_job", id=send("om_simulation", long).json()["id"])


def _datasets(call: Call) -> None:
    table = b"time,power (kW)\n2026-01-01 00:00,1210.5\n2026-01-01 00:10,\n2026-01-01 00:20,1875\n"
    call("get_dataset", id=call("create_dataset", table, name="January")["id"])
    call("list_datasets")


def tour(call: Call, send: Call, result_of: Call) -> None:
    """Visits each operation. `call` records an answer, `send` does not, and `result_of` waits for a job."""
    call("check_health")
    call("check_readiness")
    _jobs(call, send, result_of)
    _datasets(call)
    _components(call, send)
    _farms(call, send, result_of)
    _status_logs(call, send, result_of)
