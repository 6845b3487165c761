"""Calls a second with their 99th percentiles, and the size of the store, on both databases."""

import itertools
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import psycopg

from benchmarks.harness import Server, report, serving, timed
from benchmarks.processes import Postgres
from engine.base.arrays import to_iso
from engine.monitoring.synthetic_scada import STEP_S, scada_year
from service.analyses import examples

_TURBINES, _CLIENTS, _SECONDS = 200, 4, 10
_START_US = 1_262_304_000_000_000  # 2010
_YEAR = scada_year(0, 9.0, 60.0)
_PARTS = {"igbt": examples.load("component-igbt"), "weld": examples.load("component-tower")}
_CHANNELS = [part["channel"] for part in _PARTS.values()]


def _push(client: Server, turbine: int, first: int, count: int) -> None:
    (start,) = to_iso(np.array([_START_US + first * STEP_S * 10**6]))
    channels = {name: _YEAR[name].take(range(first, first + count), mode="wrap").tolist() for name in _CHANNELS}
    client.call("POST", f"/v1/turbines/T{turbine}/history", {"start": start, "step_s": STEP_S, "channels": channels})


def _under_load(name: str, server: Server, call: Callable[[Server], object]) -> None:
    def keep_calling(client: Server) -> list[float]:
        deadline = time.monotonic() + _SECONDS
        return [timed(partial(call, client)) for _ in iter(lambda: time.monotonic() < deadline, False)]

    with ThreadPoolExecutor(_CLIENTS) as pool:
        clients = [Server(server.process, server.port, server.folder) for _ in range(_CLIENTS)]
        times = [1e3 * seconds for own in pool.map(keep_calling, clients) for seconds in own]
    note = f"median {statistics.median(times):.1f} ms, 99th percentile {statistics.quantiles(times, n=100)[98]:.1f} ms"
    report(name, len(times) / _SECONDS, "/s", note=note)


def _measure(name: str, size: Callable[[Server], int], **environment: str) -> None:
    with serving(**environment) as server:
        for turbine in range(_TURBINES):
            for part, definition in _PARTS.items():
                server.call("PUT", f"/v1/turbines/T{turbine}/components/{part}", definition)
            _push(server, turbine, 0, _YEAR["power_kw"].size + 5 * turbine)  # last blocks of all fillings
        samples = len(_CHANNELS) * sum(_YEAR["power_kw"].size + 5 * turbine for turbine in range(_TURBINES))
        turns = itertools.count()

        def push_next(client: Server) -> None:
            lap, turbine = divmod(next(turns), _TURBINES)
            _push(client, turbine, _YEAR["power_kw"].size + 5 * turbine + lap, 1)

        _under_load(f"{name}: pushes to two components", server, push_next)
        report(f"{name}: store size for each sample", size(server) / samples, "bytes")
        form = examples.load("form-extreme-load")
        for kind, body in (("FORM", form), ("FORM, verify off", form | {"verify": False})):
            _under_load(
                f"{name}: {kind}", server, partial(Server.call, method="POST", path="/v1/structural/form", body=body)
            )


def _postgres_size(url: str) -> int:
    with closing(psycopg.connect(url)) as connection:
        sizes = connection.execute("SELECT pg_total_relation_size(relid) FROM pg_stat_user_tables").fetchall()
    return sum(size for (size,) in sizes)


def main() -> None:
    _measure("SQLite", lambda server: (Path(server.folder) / "windrel.db").stat().st_size)
    with Postgres() as postgres:
        for processes in ("1", "2"):
            url = postgres.new_database()
            settings = {"WINDREL_DATABASE_URL": url, "WINDREL_PROCESSES": processes}
            _measure(f"PostgreSQL, processes {processes}", lambda _: _postgres_size(url), **settings)  # noqa: B023


if __name__ == "__main__":
    main()
