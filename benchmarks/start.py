"""A first start with an empty kernel cache, its first push and first O&M job, and later starts."""

import statistics
import tempfile
import time

from benchmarks.harness import Server, report, serving
from service.analyses import examples

_PUSH = {"start": "2024-01-01T00:00:00Z", "step_s": 600, "channels": {"igbt_junction_c": [60, 75, 55, 80, 62]}}


def _processor_s(server: Server) -> float:
    """Sums the processor time of the service and of its children that have ended."""
    return sum(server.process.cpu_times()[:4])


def _push(server: Server) -> None:
    server.call("PUT", "/v1/turbines/t/components/igbt", examples.load("component-igbt"))
    server.call("POST", "/v1/turbines/t/history", _PUSH)


def _await_rest(server: Server) -> None:
    before = -1.0
    while (now := _processor_s(server)) - before > 0.05 or server.process.children():
        before = now
        time.sleep(1)


def _first_start(cache: str) -> None:
    began = time.perf_counter()
    with serving(NUMBA_CACHE_DIR=cache) as server:

        def since_start(what: str, most: float | None = None) -> None:
            note = f"{_processor_s(server):.3g} s of processor"
            report(f"First start: until {what}", time.perf_counter() - began, "s", most=most, note=note)

        since_start("ready")
        _push(server)
        since_start("the first push is answered", 15)
        server.result(server.call("POST", "/v1/om/simulation", examples.load("om-multi-rotor") | {"replications": 2}))
        since_start("an O&M job, sent then, has ended")
        _await_rest(server)
        report("First start: memory at rest", server.megabytes(), "MB", most=400)


def _later_start(cache: str) -> tuple[float, float, float]:
    with serving(NUMBA_CACHE_DIR=cache) as server:
        processor_s = _processor_s(server)
        _await_rest(server)
        return server.seconds_to_ready, processor_s, server.megabytes()


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        _first_start(cache)
        seconds, processor_s, megabytes = map(statistics.median, zip(*map(_later_start, [cache] * 3), strict=True))
    report("Later start: until ready", seconds, "s", most=3, note=f"{processor_s:.3g} s of processor")
    report("Later start: memory at rest", megabytes, "MB", most=400)


if __name__ == "__main__":
    main()
