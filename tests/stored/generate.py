"""Writes a small store of made-up data, and what the release that wrote it answers from it.

    python -m tests.stored.generate [PROGRAM]

Run it once for each new format, and keep the folders of all earlier ones as they are.
"""

import json
import math
import re
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from subprocess import run

from benchmarks.processes import WINDREL, until
from tests.support.client import example, finished, ok, stamp
from tests.support.jobs import MEDIUM, SMALL, progress_of, submit
from tests.support.problems import standard
from tests.support.processes import Server
from tests.support.scada import POWER, SIGMA, SPEED, STATOR, WIND, export, scada

# Long enough for a checkpoint, several blocks and an open one; repeating, so that it packs small.
LOAD = [round(60 + 30 * math.sin(k * math.pi / 8) + 9 * math.sin(k * math.pi / 3.2), 1) for k in range(8500)]
LOG = """Turbine,Start,End,Status,Code,Message
1,2023-01-01 00:00,,Info,0,System OK
1,2023-01-01 02:00,2023-01-01 03:30,Stop,7,Öldruck
1,2023-01-01 09:00,,Info,0,System OK
"""
ASYNC = {"prefer": "respond-async"}


def fill_fleet(http):
    advice = {"type": "IGBT", "target": 3.1, "costs": {"failure": 9e4, "replacement": 2e4}}
    parts = {
        "WT01/components/igbt": example("component-igbt") | advice,
        "WT01/components/weld": example("component-tower", in_service_since="2023-06-01"),
        "Ørn 2/components/diode": example("component-converter"),
        "Ørn 2/components/idle": example("component-igbt"),
    }
    for path, definition in parts.items():
        ok(http.put(f"/v1/turbines/{path}", json=definition))
    histories = {
        "WT01": {"igbt_junction_c": LOAD, "tower_stress_mpa": [*LOAD[:40], *[None] * 8420, *LOAD[:40]]},
        "Ørn 2": {"power": [20 * value for value in LOAD[:100]], "ambient": [12] * 100},
    }
    for turbine, channels in histories.items():
        ok(http.post(f"/v1/turbines/{turbine}/history", json={"start": stamp(0), "step_s": 600, "channels": channels}))
    events = [
        ("igbt", {"kind": "inspection", "time": stamp(4000), "damage": 0.002, "error_cov": 0.5, "note": "fine ✓"}),
        ("weld", {"kind": "failure", "time": stamp(50)}),
        ("weld", {"kind": "replacement", "time": stamp(60)}),
    ]
    for part, event in events:
        ok(http.post(f"/v1/turbines/WT01/components/{part}/events", json=event))
    paths = [f"/v1/turbines/{path}{more}" for path in parts for more in ("", "/reliability", "/events")]
    return ["/v1/fleet", "/v1/turbines", "/v1/turbines/WT01", "/v1/turbines/Ørn 2/history", *paths]


def fill_farm(http):
    ok(http.put("/v1/turbine-types/small", json=example("turbine-type", units={POWER: "kW"})))
    ok(http.put("/v1/farms/Hill", json=example("farm", turbine_type="small", turbine_prefix="H-")))
    times_us, columns = scada(0, 1)
    kept = {name: columns[name][:60] for name in (WIND, SIGMA, POWER, SPEED, STATOR)}
    ok(http.post("/v1/farms/Hill/history", content=export({"1": (times_us[:60], kept)})))
    ok(http.put("/v1/turbines/H-1/components/gearbox", json={"kind": "bearing", "l10_hours_at_rated": 4e4}))
    ok(http.post("/v1/turbines/H-1/components/tower/events", json=example("event-inspection")))
    ok(http.post("/v1/farms/Hill/status-log", content=LOG))
    ok(http.put("/v1/farms/Hill/stoppages/H-1@2023-01-01T02:00Z/correction", json=example("stoppage-correction")))
    paths = ("", "/reliability", "/components", "/components/tower/events")
    return [
        "/v1/farms/Hill/stoppages",
        "/v1/farms/Hill/availability",
        "/v1/turbine-types/small",
        "/v1/farms/Hill",
        *(f"/v1/turbines/H-1{path}" for path in paths),
    ]


def fill_rest(http):
    table = b"time,load,state\n2024-01-01 00:00,1.5,run\n2024-01-01 00:10,,stop\n2024-01-01 00:20,7,run\n"
    dataset = ok(http.post("/v1/datasets?name=loads", content=table))["id"]
    counting = {"values": {"dataset": dataset, "column": "load"}}
    jobs = [
        finished(http, http.post("/v1/fatigue/rainflow", json=counting, headers=ASYNC | {"idempotency-key": "kept"})),
        finished(http, http.post("/v1/structural/simulation", json=SMALL)),
        finished(http, http.post("/v1/structural/form", json=standard("1 + x1^2"), headers=ASYNC)),
    ]
    return ["/v1/datasets", f"/v1/datasets/{dataset}", *(f"/v1/jobs/{job['id']}" for job in jobs)]


def main(program):
    with tempfile.TemporaryDirectory() as scratch:
        with Server(folder := Path(scratch, "store"), program, workers=1) as server:
            http = server.http
            kept = {
                "answers": {
                    path: ok(http.get(path)) for path in (*fill_farm(http), *fill_fleet(http), *fill_rest(http))
                }
            }
            kept |= {"unfinished": (path := submit(http, MEDIUM)), "its_request": MEDIUM}
            until(lambda: progress_of(http, path) > 0.1)
            server.process.terminate()
            server.process.wait()
        making = [program, "keys", "create", "fixture", "--scope", "admin", "--data-dir", folder]
        kept["made_up_key"] = run(making, capture_output=True, text=True).stdout.strip()  # none before format 0003
        with closing(sqlite3.connect(folder / "windrel.db")) as store:
            store.execute("UPDATE tasks SET worker = NULL")  # it names this machine
            (version,), dump = (
                store.execute("SELECT version_num FROM alembic_version").fetchone(),
                "\n".join(store.iterdump()),
            )
    (target := Path(__file__).with_name(f"format-{version}")).mkdir()
    (target / "store.sql").write_text(re.sub(r" +\n", "\n", dump) + "\n", "utf-8")
    (target / "kept.json").write_text(json.dumps(kept, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else WINDREL)
