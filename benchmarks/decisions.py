"""A search over 2000 inspection plans as a job, and the ranking of a large fleet."""

import statistics
from functools import partial

from benchmarks.harness import report, serving, timed
from service.analyses import examples

_TURBINES, _PARTS = 100, 100


def main() -> None:
    with serving(WINDREL_WORKERS="2") as server:
        body = examples.load("inspection-plan-weld")
        server.result(server.call("POST", "/v1/om/inspection-plan", body | {"lives": 20_000}))
        found = []
        seconds = timed(lambda: found.append(server.result(server.call("POST", "/v1/om/inspection-plan", body))))
        report(f"{found[0]['plans']} inspection plans of {found[0]['lives']:,} lives", seconds, "s", most=30)

        law, costs = {"kind": "sn_curve", "slope": 4, "log10_k": 10}, {"failure": 1e5, "replacement": 2e4}
        for turbine in range(_TURBINES):
            for part in range(_PARTS):
                definition = {
                    "channel": "load",
                    "life_model": law | {"log10_k": 9 + part / 50},
                    "costs": costs,
                    "type": f"type {part % 10}",
                }
                server.call("PUT", f"/v1/turbines/{turbine}/components/{part}", definition)
            history = {"start": "2025-01-01", "step_s": 86400, "channels": {"load": [0, 20 + turbine / 10] * 200}}
            server.call("POST", f"/v1/turbines/{turbine}/history", history)
        seconds = statistics.median(timed(partial(server.call, "GET", "/v1/fleet")) for _ in range(21))
        report(f"First page of the ranking of {_TURBINES * _PARTS:,} components", 1e3 * seconds, "ms", most=200)


if __name__ == "__main__":
    main()
