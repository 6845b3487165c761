"""`windrel demo`: a service on a temporary store, filled over HTTP with a made-up farm."""

import os
import signal
import socket
import sys
import tempfile
import threading
import time
import webbrowser
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import polars as pl

from engine.downtime.synthetic_log import synthetic_log
from engine.monitoring.synthetic_scada import STEP_S
from engine.turbines.synthetic_farm import SyntheticFarm
from service.commands.serve import serve
from service.reports.stored_report import stored_report
from service.reports.text import report_text
from service.settings import Settings
from service.storage.database import connect

_FARM, _PAGE = "/v1/farms/Made-up", "/farms/Made-up"
_TURBINES, _DAYS, _AGE_YEARS = 5, 380, 14
_TYPE = {"rated_power_kw": 2300, "iec_class": "IIA"}
_HOT_GEARBOX, _FROZEN_SENSOR = 2, 4
_INSPECTION = {"kind": "inspection", "damage": 0.12, "error_cov": 0.5, "note": "Made up, like all of this farm"}
_INSPECTED = "/v1/turbines/WT02/components/main_bearing/events"


def _free_port(preferred: int) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", preferred))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _export(farm: SyntheticFarm, number: int) -> bytes:
    times_us, columns = farm.turbine(number, hot_gearbox=number == _HOT_GEARBOX, frozen_sensor=number == _FROZEN_SENSOR)
    table = pl.DataFrame({"Time": times_us.astype("M8[us]"), **columns})
    return (
        table.insert_column(0, pl.lit(f"WT{number + 1:02}").alias("Turbine"))
        .write_csv(datetime_format="%F %R")
        .encode()
    )


def _log(farm: SyntheticFarm, number: int) -> bytes:
    start_us, end_us, words = synthetic_log(farm, number)
    times = {"Timestamp start": start_us.astype("M8[us]"), "Timestamp end": end_us.astype("M8[us]")}
    return f"# Turbine: WT{number + 1:02}\n{pl.DataFrame(times | words).write_csv(datetime_format='%F %T')}".encode()


def _wait_until_ready(client: httpx.Client) -> None:
    while True:
        with suppress(httpx.TransportError):
            if client.get("/readyz").is_success:
                return
        time.sleep(0.2)


def _fill(url: str, store_url: str) -> None:
    with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
        _wait_until_ready(client)
        now, rows = datetime.now(UTC), _DAYS * 86_400 // STEP_S
        since = (now - timedelta(days=365.25 * _AGE_YEARS)).date().isoformat()
        client.put("/v1/turbine-types/2.3 MW", json=_TYPE).raise_for_status()
        settings = {"turbine_type": "2.3 MW", "in_service_since": since, "site": "onshore"}
        client.put(_FARM, json=settings).raise_for_status()
        farm = SyntheticFarm(1, (int(now.timestamp()) // STEP_S - rows) * STEP_S * 10**6, rows, 2300)
        for number in range(_TURBINES):
            pushed = client.post(f"{_FARM}/history", content=_export(farm, number)).raise_for_status().json()
            logged = client.post(f"{_FARM}/status-log", content=_log(farm, number)).raise_for_status().json()
            counts = f"{pushed['accepted']} generated values and {logged['accepted']} rows of a generated log"
            print(f"{', '.join(pushed['turbines'])}: pushed {counts}")
        when = (now - timedelta(days=60)).date().isoformat()
        client.post(_INSPECTED, json=_INSPECTION | {"time": when}).raise_for_status()
        client.post(f"{_PAGE}/forecast", data={"token": "demo"})  # by its form, so that the farm's page shows it
    with closing(connect(store_url)) as store, store.read() as connection:
        report = stored_report(connection, "Made-up", "Generated data, not measurements", ahead=False)
    print("\n" + report_text(report))
    print(f"\nServing on {url} until Ctrl-C. Open {url}{_PAGE}, or try: curl {url}{_FARM}/reliability", flush=True)


def _has_screen() -> bool:
    """Tells whether there is a screen. Without one, a text browser would take over the terminal."""
    return sys.stdout.isatty() and (sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)))


def _fill_or_stop(url: str, store_url: str, browser: bool) -> None:
    try:
        _fill(url, store_url)
        if browser and _has_screen():
            webbrowser.open(url + _PAGE)
    except httpx.HTTPError as error:
        print(f"The demo failed: {error}", file=sys.stderr)
        os.kill(os.getpid(), signal.SIGTERM)


def demo(port: int, browser: bool) -> None:
    # The server raises a signal again once it has stopped; as an exit, that still removes the store.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    with tempfile.TemporaryDirectory(prefix="windrel-demo-") as folder:
        settings = Settings(
            host="127.0.0.1",
            port=_free_port(port),
            processes=1,
            data_dir=Path(folder),
            database_url=None,
            broker_url=None,
            log_level="WARNING",
        )
        print("Starting. The first start compiles the kernels, which takes about ten seconds.", flush=True)
        url = f"http://127.0.0.1:{settings.port}"
        threading.Thread(target=_fill_or_stop, args=(url, settings.store_url, browser), daemon=True).start()
        serve(settings)
