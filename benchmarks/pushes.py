"""Pushes to a fleet: their rates, how they grow with it, and how long a bulk push keeps others waiting."""

import argparse
import itertools
import json
import statistics
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import polars as pl

from benchmarks.harness import Server, report, serving, timed
from benchmarks.processes import Postgres
from engine.base.arrays import Floats, to_iso
from engine.turbines.synthetic_farm import SyntheticFarm
from service.analyses import examples

_CLIENTS, _TYPED_TURBINES, _YEAR_ROWS = 8, 100, 52_560
_START_US, _STEP_US = 1_578_000_000_000_000, 600_000_000  # January 2020
_MINIMAL = {"prefer": "return=minimal"}
_PARTS = {
    "igbt": {"channel": "tj", "life_model": {"kind": "lesit"}},
    "tower": {"channel": "stress", "life_model": {"kind": "sn_curve", "slope": 4, "log10_k": 14}},
}
_LOADS = dict(
    zip(("tj", "stress"), np.random.default_rng(1).normal(60, 12, (2, 10 * _YEAR_ROWS)).round(1), strict=True)
)
_SCADA = SyntheticFarm(1, _START_US, _YEAR_ROWS, 2050).turbine(0)[1]


class _Fleet:
    """Turbines that have the same made-up columns, each shifted by its number, and push their rows in step."""

    def __init__(self, server: Server, prefix: str, size: int, columns: dict[str, Floats], route: str = "/v1") -> None:
        self.server, self.names, self._columns = server, [f"{prefix}{k}" for k in range(size)], columns
        self._route, self._rows = route, 0
        self._clients = [Server(server.process, server.port, server.folder) for _ in range(_CLIENTS)]

    def for_each(self, call: Callable[[Server, int], object]) -> float:
        """Calls for each turbine, from several clients at once, and returns the seconds that this took."""

        def work(client: int) -> None:
            for turbine in range(client, len(self.names), _CLIENTS):
                call(self._clients[client], turbine)

        with ThreadPoolExecutor(_CLIENTS) as pool:
            return timed(lambda: list(pool.map(work, range(_CLIENTS))))

    def equip(self) -> None:
        for name, part in _PARTS.items():
            self.for_each(lambda client, k: client.call("PUT", f"/v1/turbines/{self.names[k]}/components/{name}", part))  # noqa: B023

    def _next_rows(self, count: int) -> range:
        self._rows += count
        return range(self._rows - count, self._rows)

    def file(self, count: int) -> bytes:
        turbine, row = (grid.ravel() for grid in np.meshgrid(np.arange(len(self.names)), self._next_rows(count)))
        table = {
            "turbine": pl.Series(self.names).gather(turbine),
            "time": (_START_US + row * _STEP_US).astype("M8[us]"),
        }
        values = {name: column.take(row + 7 * turbine, mode="wrap") for name, column in self._columns.items()}
        return pl.DataFrame(table | values).write_csv().encode()

    def send(self, file: bytes) -> None:
        self.server.call("POST", f"{self._route}/history", file, _MINIMAL)

    def _read(self) -> float:
        """The ranking works out what the pushes have left to it, so it counts in their time."""
        return timed(partial(self.server.call, "GET", "/v1/fleet"))

    def file_seconds(self, count: int = 1) -> float:
        return statistics.median(timed(partial(self.send, self.file(count))) + self._read() for _ in range(5))

    def single_seconds(self) -> float:
        (row,), bodies = self._next_rows(1), []
        for k in range(len(self.names)):
            channels = {name: [column[(row + 7 * k) % column.size]] for name, column in self._columns.items()}
            bodies.append(
                json.dumps({"time": to_iso(np.array([_START_US + row * _STEP_US])), "channels": channels}).encode()
            )
        paths = [f"/v1/turbines/{name}/history" for name in self.names]
        return self.for_each(lambda client, k: client.call("POST", paths[k], bodies[k], _MINIMAL)) + self._read()

    def report_rates(self, name: str) -> None:
        size = len(self.names)
        report(f"{name}: single pushes", size / statistics.median(self.single_seconds() for _ in range(3)), "/s")
        report(f"{name}: files of a row each", size / self.file_seconds(), "turbines/s")
        report(f"{name}: files of 60 rows each", 60 * size / self.file_seconds(60), "rows/s")


def _measured_loads(server: Server, prefix: str, size: int, rows: int) -> _Fleet:
    (fleet := _Fleet(server, prefix, size, _LOADS)).equip()
    fleet.send(fleet.file(rows))
    return fleet


def _longest_waits(bulk: Callable[[], None], calls: Sequence[Callable[[], object]]) -> list[float]:
    """The seconds of a bulk push, and the longest that each of the calls took, when repeated beside it."""
    with ThreadPoolExecutor(1 + len(calls)) as pool:
        pushing = pool.submit(timed, bulk)
        waits = [pool.submit(lambda own: max(timed(own) for _ in iter(pushing.done, True)), call) for call in calls]
        return [future.result() for future in (pushing, *waits)]


def _beside_bulk(name: str, fleet: _Fleet) -> None:
    server, steps = fleet.server, itertools.count()
    pusher, submitter = (Server(server.process, server.port, server.folder) for _ in range(2))
    pusher.call("PUT", "/v1/turbines/bystander/components/igbt", _PARTS["igbt"])

    def push() -> None:
        times = to_iso(np.array([_START_US + (step := next(steps)) * _STEP_US]))
        pusher.call("POST", "/v1/turbines/bystander/history", {"time": times, "channels": {"tj": [_LOADS["tj"][step]]}})

    def run_job() -> None:
        form = examples.load("form-extreme-load")
        submitter.result(submitter.call("POST", "/v1/structural/form", form, {"prefer": "respond-async"}))

    run_job()
    file = fleet.file(_YEAR_ROWS // 4)
    seconds, push_s, job_s = _longest_waits(partial(fleet.send, file), [push, run_job])
    report(f"{name}: bulk push of {len(file) / 1e6:.0f} MB", seconds, "s")
    report(f"{name}: longest push beside it", push_s, "s", most=1.5)
    report(f"{name}: longest short job beside it", job_s, "s", most=5)


def _rates(name: str, **environment: str) -> None:
    with serving(**environment) as server:
        _measured_loads(server, "T", 1000, 1000).report_rates(f"{name}, two loads")
        server.call("PUT", "/v1/turbine-types/made-up", examples.load("turbine-type"))
        server.call("PUT", "/v1/farms/made-up", {"turbine_type": "made-up"})
        typed = _Fleet(server, "F", _TYPED_TURBINES, _SCADA, "/v1/farms/made-up")
        _beside_bulk(name, typed)
        typed.report_rates(f"{name}, with a type")


def _growth(size: int) -> None:
    seconds = []
    for turbines in (size // 10, size):
        with serving() as server:
            fleet = _measured_loads(server, "T", turbines, 100)
            export = partial(server.fetch, "GET", "/v1/fleet", None, {"accept": "text/csv"})
            seconds.append((fleet.file_seconds(), timed(export)))
    for name, small, large in zip(("A fleet push", "The fleet's CSV"), *seconds, strict=True):
        report(
            f"{name}: {size:,} turbines against {size // 10:,}", large / small, "times", most=12, note=f"{large:.2f} s"
        )


def _replays() -> None:
    with serving() as server:
        _measured_loads(server, "T", 1, 10 * _YEAR_ROWS)
        path, costs = "/v1/turbines/T0/components/igbt", {"costs": {"failure": 1e5, "replacement": 2e4}}
        changes = (costs, costs | {"max_gap_s": 900})
        priced, replayed = (timed(partial(server.call, "PUT", path, _PARTS["igbt"] | change)) for change in changes)
        report("Ten years: a change of costs against one of the model", priced / replayed, "times", most=0.2)
        first, second = (timed(partial(server.call, "GET", f"{path}/trend")) for _ in range(2))
        report("Ten years: a second trend against the first", second / first, "times", most=0.1)


def _on_postgres() -> None:
    with Postgres() as postgres:
        _rates("PostgreSQL, 2", WINDREL_DATABASE_URL=postgres.new_database(), WINDREL_PROCESSES="2")


def main() -> None:
    parts: dict[str, Callable[[], None]] = {
        "sqlite": partial(_rates, "SQLite"),
        "postgresql": _on_postgres,
        "growth": partial(_growth, 10_000),
        "replays": _replays,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", choices=parts, help="one part; by default all")
    for name in [only] if (only := parser.parse_args().only) else parts:
        parts[name]()


if __name__ == "__main__":
    main()
