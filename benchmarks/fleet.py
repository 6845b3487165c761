"""Pushes over HTTP."""

import statistics
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.harness import Server, report, serving, timed
from engine.base.arrays import to_iso
from engine.monitoring.synthetic_scada import STEP_S, scada_year
from service.analyses import examples
from service.formats import csv_export

_CHANNEL = "igbt_junction_c"
_YEAR = scada_year(0, 9.0, 60.0)[_CHANNEL]
_START_US = 1_262_304_000_000_000  # 2010


class _Turbine:
    def __init__(self, server: Server, name: str, years: int) -> None:
        self._server, self._path = server, f"/v1/turbines/{name}"
        server.call("PUT", f"{self._path}/components/igbt", examples.load("component-igbt"))
        values = np.tile(_YEAR, years)
        times = (_START_US + np.arange(values.size) * STEP_S * 10**6).astype("M8[us]")
        content = b"".join(csv_export.columns_to_csv({"time": times, _CHANNEL: values}))
        self.rows_per_second = values.size / timed(lambda: server.call("POST", f"{self._path}/history", content))
        self._steps = count(values.size)

    def push(self, as_csv: bool = False) -> None:
        step = next(self._steps)
        (time,), value = to_iso(np.array([_START_US + step * STEP_S * 10**6])), float(_YEAR[step % _YEAR.size])
        body = (
            f"time,{_CHANNEL}\n{time},{value}\n".encode()
            if as_csv
            else {"time": [time], "channels": {_CHANNEL: [value]}}
        )
        self._server.call("POST", f"{self._path}/history", body)


def main() -> None:
    with serving() as server:
        young, old = _Turbine(server, "young", 1), _Turbine(server, "old", 10)
        bulk = statistics.median(_Turbine(server, f"bulk{k}", 10).rows_per_second for k in range(5))
        report("Bulk push of ten years as CSV", bulk, "rows/s", least=500_000)
        # Over a whole block of 1024 samples, since a push costs a little more as the last block fills.
        rounds = [(timed(young.push, 64), timed(old.push, 64)) for _ in range(32)]
        one, ten = (statistics.median(column) for column in zip(*rounds, strict=True))
        report("Ten-minute push: cost with ten years stored / with one", ten / one, "times", most=1.3)
        report("Ten-minute pushes as JSON, one client", 1 / ten, "/s", least=300)
        report(
            "Ten-minute pushes as CSV, one client",
            1 / statistics.median(timed(partial(old.push, True), 50) for _ in range(9)),
            "/s",
            least=300,
        )
        clients = [_Turbine(Server(server.process, server.port, server.folder), f"client{k}", 1) for k in range(4)]
        with ThreadPoolExecutor(len(clients)) as pool:
            together = statistics.median(
                timed(lambda: list(pool.map(lambda client: timed(client.push, 100), clients))) for _ in range(5)
            )
        report("Ten-minute pushes as JSON, four clients", 400 / together, "/s", least=300)
        server.process.terminate()
        server.process.wait()
        report(
            "Store size for each sample",
            (Path(server.folder) / "windrel.db").stat().st_size / (65 * _YEAR.size),
            "bytes",
        )


if __name__ == "__main__":
    main()
