"""The service's peak memory during a JSON push at the size limit."""

import json
from collections.abc import Callable

import numpy as np

from benchmarks.harness import report, serving
from engine.base.arrays import to_iso
from engine.monitoring.synthetic_scada import scada_year
from service.analyses import examples
from service.settings import Settings

_CHANNEL = "igbt_junction_c"
_YEAR = scada_year(0, 9.0, 60.0)[_CHANNEL]
_EVEN = {"start": "2020-01-01T00:00:00Z", "step_s": 1}


def _channel(rows: int, decimals: int) -> dict[str, object]:
    values = np.resize(_YEAR, rows).round(decimals)
    return {"channels": {_CHANNEL: (values if decimals else values.astype(int)).tolist()}}


BODIES: dict[str, Callable[[int], dict[str, object]]] = {
    "a time for each row": lambda rows: {"time": to_iso((np.arange(rows) + 1_600_000_000) * 10**6)} | _channel(rows, 1),
    "values such as 61.5": lambda rows: _channel(rows, 1) | _EVEN,
    "values such as 61": lambda rows: _channel(rows, 0) | _EVEN,
}


def at_the_limit(body: Callable[[int], dict[str, object]]) -> bytes:
    def text(rows: int) -> bytes:
        return json.dumps(body(rows), separators=(",", ":")).encode()

    return text(int(0.999 * Settings().max_json_bytes / len(text(_YEAR.size)) * _YEAR.size))


def main() -> None:
    for name, body in BODIES.items():
        with serving() as server:
            server.call("PUT", "/v1/turbines/t/components/igbt", examples.load("component-igbt"))
            note = f"{server.call('POST', '/v1/turbines/t/history', at_the_limit(body))['accepted']:,} values"
            report(f"JSON push at the limit, {name}: peak", server.peak_megabytes(), "MB", most=800, note=note)


if __name__ == "__main__":
    main()
