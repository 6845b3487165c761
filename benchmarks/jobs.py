"""One worker against two, and inline requests while both cores run a job."""

import shutil
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from benchmarks.harness import Server, report, serving, started, timed
from benchmarks.processes import WINDREL, Redis
from service.analyses import examples

_FORM = examples.load("form-extreme-load")


@contextmanager
def _cluster(runner: str, workers: int) -> Iterator[Server]:
    with ExitStack() as stack:
        if runner == "local":
            yield stack.enter_context(serving(WINDREL_WORKERS=str(workers)))
            return
        redis = stack.enter_context(Redis(stack.enter_context(tempfile.TemporaryDirectory())))
        broker = {"WINDREL_BROKER_URL": redis.url}
        server = stack.enter_context(serving(**broker))
        for _ in range(workers):
            stack.enter_context(
                started([WINDREL, "worker", "--data-dir", server.folder, "--concurrency", "1"], **broker)
            )
        yield server


def _submit(server: Server, samples: int) -> Any:
    body = {name: value for name, value in _FORM.items() if name != "target"}
    return server.call(
        "POST", "/v1/structural/simulation", body | {"method": "monte_carlo", "target_cov": 0, "max_samples": samples}
    )


def _run(server: Server, results: list[Any]) -> None:
    results.append(server.result(_submit(server, 150_000_000)))


def _latency_under_load(server: Server) -> float:
    job = _submit(server, 10**11)
    time.sleep(3)
    seconds = [timed(lambda: server.call("POST", "/v1/structural/form", _FORM)) for _ in range(2000)]
    server.call("DELETE", f"/v1/jobs/{job['id']}")
    return statistics.quantiles(seconds, n=100)[-1]


def main() -> None:
    results: list[Any] = []
    for runner in ("local", "Celery") if shutil.which("redis-server") else ("local",):
        with _cluster(runner, 1) as single, _cluster(runner, 2) as double:
            for server in (single, double):  # starts the workers
                _run(server, results)
            rounds = [[timed(partial(_run, server, results)) for server in (single, double)] for _ in range(3)]
            one, two = (statistics.median(column) for column in zip(*rounds, strict=True))
            report(
                f"Monte Carlo job, two workers / one, {runner}",
                one / two,
                "times",
                least=1.7,
                note=f"{two:.3g} s against {one:.3g} s",
            )
            report(
                f"Inline FORM beside a job, 99th percentile, {runner}", 1e3 * _latency_under_load(double), "ms", most=50
            )
    report(
        "Results that differ from the first in any bit",
        sum(result != results[0] for result in results),
        f"of {len(results)}",
        most=0,
    )


if __name__ == "__main__":
    main()
