"""Prometheus metrics. Counters belong to the processes of one `windrel serve`; gauges come from the store."""

import os
from collections.abc import Iterator
from functools import cache

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from sqlalchemy import func, select

from service.storage.database import UNAVAILABLE, Database
from service.storage.schema import jobs, tasks, turbines

_own = CollectorRegistry()
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)
_REQUESTS = Histogram(
    "windrel_request_duration_seconds",
    "Time to answer.",
    ["method", "route", "status"],
    buckets=_BUCKETS,
    registry=_own,
)
_SAMPLES = Counter("windrel_pushed_samples", "Values in pushes, by what became of them.", ["outcome"], registry=_own)
_BY_OUTCOME = {outcome: _SAMPLES.labels(outcome) for outcome in ("accepted", "duplicates", "conflicts", "missing")}
_series = cache(_REQUESTS.labels)


def time_request(method: str, route: str, status: int, seconds: float) -> None:
    _series(method, route, status).observe(seconds)


def count_push(counts: object) -> None:
    for outcome, counter in _BY_OUTCOME.items():
        if count := getattr(counts, outcome):
            counter.inc(count)


class _Stored(Collector):
    def __init__(self, database: Database, takes_writes: bool) -> None:
        self._database, self._takes_writes = database, takes_writes

    def _gauges(self) -> list[Metric]:
        by_status = GaugeMetricFamily("windrel_jobs", "Jobs that are kept.", labels=["status"])
        pushes = GaugeMetricFamily("windrel_last_push_timestamp_seconds", "When it was stored.", labels=["turbine"])
        with self._database.read() as connection:
            counts = {
                row[0]: row[1]
                for row in connection.execute(select(jobs.c.status, func.count()).group_by(jobs.c.status))
            }
            waiting = connection.execute(select(func.count()).where(tasks.c.status == "pending")).scalar_one()
            for name, pushed_us in connection.execute(
                select(turbines.c.name, turbines.c.pushed_us).where(turbines.c.pushed_us.is_not(None))
            ):
                pushes.add_metric([name], pushed_us / 1e6)
        for status, count in ({"queued": 0, "running": 0} | counts).items():
            by_status.add_metric([status], count)
        return [by_status, GaugeMetricFamily("windrel_queue_depth", "Tasks that wait for a worker.", waiting), pushes]

    def collect(self) -> Iterator[Metric]:
        try:
            gauges = self._gauges()
        except UNAVAILABLE:
            gauges = []
        yield GaugeMetricFamily(
            "windrel_store_up", "1 if the store answers and takes writes.", bool(gauges) and self._takes_writes
        )
        yield from gauges


def exposition(database: Database, *, takes_writes: bool) -> bytes:
    counters = MultiProcessCollector(None) if "PROMETHEUS_MULTIPROC_DIR" in os.environ else _own  # type: ignore[no-untyped-call]
    return generate_latest(counters) + generate_latest(_Stored(database, takes_writes))
