"""`windrel demo`: a service on a temporary store, filled over HTTP with a made-up fleet."""

import os
import signal
import socket
import sys
import tempfile
import threading
import time
import webbrowser
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import numpy as np
import polars as pl

from engine.monitoring.synthetic_scada import STEP_S, scada_year
from service.commands.serve import serve
from service.settings import Settings

# Mean wind in m/s and junction rise in K. WT03 has a clogged cooler; WT05's logger is out for 300 days.
_FLEET = {"WT01": (9.0, 58.0), "WT02": (9.4, 60.0), "WT03": (9.2, 72.0), "WT04": (8.4, 56.0), "WT05": (9.8, 62.0)}
_OUTAGE = ("WT05", slice(200_000, 243_200))
_YEARS = 6
_COMPONENTS = {  # with made-up constants, so that wear shows within those years
    "converter-igbt": {
        "channel": "igbt_junction_c",
        "life_model": {"kind": "power_cycling", "a": 60, "alpha": -5, "beta_k": 9400, "gamma": 0},
        "type": "IGBT module",
        "target": 2.5,
    },
    "tower-weld": {
        "channel": "tower_stress_mpa",
        "life_model": {"kind": "sn_curve", "slope": 3, "log10_k": 10.5},
        "type": "butt weld",
        "target": 3.3,
    },
}
_INSPECTION = {"kind": "inspection", "damage": 0.12, "error_cov": 0.5, "note": "Made up, like all of this fleet"}
_INSPECTED = "/v1/turbines/WT02/components/tower-weld/events"


def _free_port(preferred: int) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", preferred))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _export(seed: int, turbine: str) -> bytes:
    """One generated year, repeated up to now."""
    now = datetime.now(UTC)
    into_year = now.timetuple().tm_yday * 86400 // STEP_S
    channels = {
        name: np.tile(np.roll(values, -into_year), _YEARS)
        for name, values in scada_year(seed, *_FLEET[turbine]).items()
    }
    if turbine == _OUTAGE[0]:
        for values in channels.values():
            values[_OUTAGE[1]] = np.nan
    times = ((int(now.timestamp()) // STEP_S - np.arange(channels["power_kw"].size)[::-1]) * STEP_S * 10**6).astype(
        "M8[us]"
    )
    return pl.DataFrame({"time": times, **channels}).write_csv(datetime_format="%F %T").encode()


def _wait_until_ready(client: httpx.Client) -> None:
    while True:
        with suppress(httpx.TransportError):
            if client.get("/readyz").is_success:
                return
        time.sleep(0.2)


def _fill(url: str) -> None:
    with httpx.Client(base_url=url, timeout=120, trust_env=False) as client:
        _wait_until_ready(client)
        for seed, turbine in enumerate(_FLEET):
            for name, definition in _COMPONENTS.items():
                client.put(f"/v1/turbines/{turbine}/components/{name}", json=definition).raise_for_status()
            pushed = client.post(f"/v1/turbines/{turbine}/history", content=_export(seed, turbine)).raise_for_status()
            print(f"{turbine}: pushed {pushed.json()['accepted']} generated values")
        when = (datetime.now(UTC) - timedelta(days=60)).date().isoformat()
        client.post(_INSPECTED, json=_INSPECTION | {"time": when}).raise_for_status()
        fleet = client.get("/v1/fleet").raise_for_status().json()
    print("\nRisk ranking (generated data, not measurements)")
    print(f"{'turbine':8} {'component':15} {'damage':>7} {'annual pf':>10} {'life P10':>9} {'life P50':>9}  warnings")
    for part in fleet["components"]:
        life, codes = part["remaining_life_years"], " ".join(notice["code"] for notice in part["warnings"])
        figures = f"{part['damage']:7.4f} {part['annual_pf']:10.1e} {life['p10']:7.1f} y {life['p50']:7.1f} y"
        print(f"{part['turbine']:8} {part['component']:15} {figures}  {codes}")
    print(f"\nServing on {url} until Ctrl-C. Open it in a browser, or try: curl {url}/v1/fleet", flush=True)


def _has_screen() -> bool:
    """Without one, a text browser would take over the terminal."""
    return sys.stdout.isatty() and (sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)))


def _fill_or_stop(url: str, browser: bool) -> None:
    try:
        _fill(url)
        if browser and _has_screen():
            webbrowser.open(url)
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
        print("Starting. The first start compiles the kernels, which takes about half a minute.", flush=True)
        threading.Thread(target=_fill_or_stop, args=(f"http://127.0.0.1:{settings.port}", browser), daemon=True).start()
        serve(settings)
