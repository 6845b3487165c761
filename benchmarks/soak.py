"""200 turbines push and jobs run, while Redis fails over, and each program of a cluster is killed in turn.

Bulk pushes run beside them, and the APIs and PostgreSQL are killed while one is being folded in. Afterwards every
acknowledged sample must be stored once, a bulk push that was cut off whole or not at all, and
every job must equal its undisturbed result.
"""

import argparse
import itertools
import json
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import polars as pl
import psycopg
import rainflow

from benchmarks.failover import RedisPair
from benchmarks.processes import WINDREL, Postgres, Process, free_port, until
from engine.base.arrays import to_iso
from service.analyses import examples
from service.analyses.catalogue import CATALOGUE

_TURBINES, _PUSHERS, _MOST_SAMPLES = 200, 8, 20_000
_COMPONENT = {"channel": "load", "life_model": {"kind": "sn_curve", "slope": 4, "log10_k": 10}}
_START_US, _STEP_US = 1_577_836_800_000_000, 600_000_000
_BULK_TURBINES, _BULK_ROWS = 10, 70_000
_PATIENCE_S = 120
_OUTAGE_S = 1.5
_JOBS = (
    ("structural/simulation", examples.load("simulation-two-modes") | {"target_cov": 0, "max_samples": 30_000_000}),
    ("om/simulation", examples.load("om-multi-rotor")),
)


class _Api(Process):
    def __init__(self, **settings: object) -> None:
        super().__init__([WINDREL, "serve", "--port", port := free_port()], **settings)
        self.url = f"http://127.0.0.1:{port}"


class _Client:
    """Tries either API until one answers, as a turbine's logger would."""

    def __init__(self, apis: list[_Api]) -> None:
        self._apis, self._http, self.retries = apis, httpx.Client(timeout=70, trust_env=False), Counter[str]()

    def try_once(self, path: str, content: bytes) -> bool:
        """Whether a push was acknowledged."""
        with suppress(httpx.TransportError):
            reply = self._http.post(random.choice(self._apis).url + path, content=content, timeout=_PATIENCE_S)
            return reply.status_code != 503 and bool(reply.raise_for_status())
        return False

    def call(self, method: str, path: str, **options: Any) -> Any:
        deadline = time.monotonic() + _PATIENCE_S
        while time.monotonic() < deadline:
            try:
                reply = self._http.request(method, random.choice(self._apis).url + path, **options)
            except httpx.TransportError as error:
                self.retries[type(error).__name__] += 1
            else:
                if reply.status_code != 503:  # any other error ends the soak
                    return reply.raise_for_status().json()
                self.retries["503"] += 1
            time.sleep(0.1)
        raise TimeoutError(f"{method} {path} got no answer in {_PATIENCE_S} s.")


def _load(turbine: int, size: int = _MOST_SAMPLES) -> Any:
    return np.random.default_rng(turbine).normal(0, 10, size).round(2)


def _push(client: _Client, turbines: range, stop: threading.Event) -> tuple[dict[int, set[int]], Counter[str]]:
    """The samples that were acknowledged, and the counts in the answers. Pieces overlap, and some come late."""
    chance, loads, counts = (
        random.Random(turbines.start),
        {turbine: _load(turbine) for turbine in turbines},
        Counter[str](),
    )
    acknowledged: dict[int, set[int]] = {turbine: set() for turbine in turbines}
    for turbine in itertools.takewhile(lambda _: not stop.is_set(), itertools.cycle(turbines)):
        first = max(acknowledged[turbine], default=0) + chance.choice((1, 1, 1, 1, 1, 1, -3, 20, -60))
        steps = min(max(first, 0), _MOST_SAMPLES - 80) + np.arange(chance.randint(3, chance.choice((5, 30, 80))))
        body = {"time": to_iso(_START_US + steps * _STEP_US), "channels": {"load": loads[turbine][steps].tolist()}}
        answer = client.call(
            "POST",
            f"/v1/turbines/T{turbine}/history",
            json=body,
            headers=chance.choice(({}, {"prefer": "return=minimal"})),
        )
        acknowledged[turbine].update(steps.tolist())
        counts.update({name: answer[name] for name in ("accepted", "conflicts")}, pushes=1)
    return acknowledged, counts


def _push_in_bulk(client: _Client, stop: threading.Event) -> dict[range, bool]:
    """Sends files to new turbines, each only once. Gives each file's turbines, and whether it was acknowledged."""
    sent, times = {}, (_START_US + np.arange(_BULK_ROWS) * _STEP_US).astype("M8[us]")
    for first in itertools.takewhile(lambda _: not stop.is_set(), itertools.count(_TURBINES, _BULK_TURBINES)):
        turbines = range(first, first + _BULK_TURBINES)
        for turbine in turbines:
            client.call("PUT", f"/v1/turbines/T{turbine}/components/c", json=_COMPONENT)
        tables = (pl.DataFrame({"turbine": f"T{k}", "time": times, "load": _load(k, _BULK_ROWS)}) for k in turbines)
        sent[turbines] = client.try_once("/v1/history", pl.concat(tables).write_csv().encode())
    return sent


def _is_folding(url: str) -> bool:
    with psycopg.connect(url) as connection:
        accepted = "SELECT 1 FROM queued_shares JOIN queued_pushes ON id = push_id WHERE newest_turbine IS NOT NULL"
        return connection.execute(accepted).fetchone() is not None


def _stored_in_bulk(client: _Client, turbines: range) -> str:
    """Whether a file is stored `whole` or `not at all`, or else is `broken`."""
    states = {k: client.call("GET", f"/v1/turbines/T{k}/components/c/reliability") for k in turbines}
    if not any(client.call("GET", f"/v1/turbines/T{k}")["channels"] for k in turbines):
        return "not at all"
    return "whole" if all(_counts_once(state, _load(k, _BULK_ROWS)) for k, state in states.items()) else "broken"


def _run_jobs(client: _Client, first: int, stop: threading.Event) -> dict[int, Any]:
    """Ended jobs by their seed."""
    ended = {}
    for seed in itertools.takewhile(lambda _: not stop.is_set(), itertools.count(first, len(_JOBS))):
        path, body = _JOBS[first]
        job = client.call("POST", f"/v1/{path}", json=body | {"seed": seed}, headers={"idempotency-key": str(seed)})
        deadline = time.monotonic() + _PATIENCE_S
        while job["finished_at"] is None and time.monotonic() < deadline:
            job = client.call("GET", f"/v1/jobs/{job['id']}?wait=10")
        ended[seed] = job
    return ended


def _counts_once(state: dict[str, Any], values: Any) -> bool:
    damage = sum(count * size**4 for size, count in rainflow.count_cycles(values.tolist())) / 1e10
    return bool(state["samples"] == values.size and abs(state["measured_damage"] - damage) <= 1e-9 * damage)


def _turbine_is_whole(client: _Client, turbine: int, steps: list[int]) -> bool:
    path, values = f"/v1/turbines/T{turbine}", _load(turbine)[steps]
    state = client.call("GET", f"{path}/components/c/reliability")
    channels = {"load": values.tolist()} if steps else {}  # a short or slow run does not reach every turbine
    expected = {"time": to_iso(_START_US + np.array(steps, dtype=np.int64) * _STEP_US), "channels": channels}
    return bool(_counts_once(state, values) and client.call("GET", f"{path}/history") == expected)


def _job_is_undisturbed(seed: int, job: dict[str, Any]) -> bool:
    path, body = _JOBS[seed % len(_JOBS)]
    request = CATALOGUE[path].request_type.model_validate(body | {"seed": seed})
    return bool(job["result"] == json.loads(CATALOGUE[path].function(request).model_dump_json()))


def _kill(victim: Process) -> None:
    if victim.process.poll() is not None:
        raise RuntimeError(f"{victim.command} had ended by itself, with {victim.process.poll()}.")
    victim.kill_all()
    time.sleep(_OUTAGE_S)
    victim.start()


def _fail_over(redis: RedisPair) -> None:
    redis.demote()
    time.sleep(_OUTAGE_S)
    redis.move_address()


def _cause_in_turn(faults: dict[str, Callable[[], None]], seconds: float) -> Counter[str]:
    caused, deadline = Counter[str](), time.monotonic() + seconds
    for name in itertools.takewhile(lambda _: time.monotonic() < deadline, itertools.cycle(faults)):
        time.sleep(random.uniform(3, 6))
        faults[name]()
        caused[name.split()[0]] += 1
    return caused


def soak(seconds: float) -> bool:
    with ExitStack() as stack:
        folder, postgres = stack.enter_context(tempfile.TemporaryDirectory()), stack.enter_context(Postgres())
        redis = stack.enter_context(RedisPair(Path(folder)))
        # Workers at the usual low priority would get no time beside clients that push without a pause.
        settings = {
            "database_url": (url := postgres.new_database()),
            "broker_url": redis.url,
            "job_lease_s": 5,
            "worker_niceness": 0,
        }
        apis = [stack.enter_context(_Api(**settings)) for _ in range(2)]
        client, stop = _Client(apis), threading.Event()
        client.call("GET", "/readyz")
        workers = [stack.enter_context(Process([WINDREL, "worker", "--concurrency", 1], **settings)) for _ in range(2)]
        for turbine in range(_TURBINES):
            client.call("PUT", f"/v1/turbines/T{turbine}/components/c", json=_COMPONENT)
        pool = stack.enter_context(ThreadPoolExecutor(_PUSHERS + len(_JOBS) + 1))
        stack.callback(stop.set)
        pushing = [pool.submit(_push, client, range(k, _TURBINES, _PUSHERS), stop) for k in range(_PUSHERS)]
        computing = [pool.submit(_run_jobs, client, k, stop) for k in range(len(_JOBS))]
        in_bulk = pool.submit(_push_in_bulk, client, stop)

        def kill_while_folding(victim: Process) -> None:
            until(lambda: _is_folding(url), _PATIENCE_S)
            _kill(victim)

        faults = {
            "API 1": lambda: kill_while_folding(apis[0]),
            "failover": lambda: _fail_over(redis),
            "worker 1": lambda: _kill(workers[0]),
            "Redis": lambda: _kill(redis.primary),
            "PostgreSQL": lambda: kill_while_folding(postgres),
            "API 2": lambda: kill_while_folding(apis[1]),
            "worker 2": lambda: _kill(workers[1]),
        }
        caused = _cause_in_turn(faults, seconds)
        stop.set()
        acknowledged = {turbine: sorted(steps) for part in pushing for turbine, steps in part.result()[0].items()}
        counts = sum((part.result()[1] for part in pushing), Counter[str]())
        jobs = {seed: job for part in computing for seed, job in part.result().items()}
        broken = sum(not _turbine_is_whole(client, turbine, steps) for turbine, steps in acknowledged.items())
        sent = in_bulk.result()
        until(lambda: not _is_folding(url), _PATIENCE_S)
        files = Counter(
            ("acknowledged" if answered else "cut off", _stored_in_bulk(client, own)) for own, answered in sent.items()
        )
        surplus = len(client.call("GET", "/v1/jobs?limit=1000")["jobs"]) - len(jobs)
    samples, differing = (
        sum(map(len, acknowledged.values())),
        sum(not _job_is_undisturbed(*job) for job in jobs.items()),
    )
    print(f"Kills and failovers: {dict(caused)}. Retries: {dict(client.retries)}.")
    print(f"{counts['pushes']} pushes acknowledged {samples} samples; {counts['accepted']} were answered as new.")
    print(f"Turbines with a sample lost or counted twice: {broken} of {_TURBINES}. Conflicts: {counts['conflicts']}.")
    print("Bulk pushes:", "; ".join(f"{count} {answer} and stored {how}" for (answer, how), count in files.items()))
    broken += sum(how == "broken" or (answer, how) == ("acknowledged", "not at all") for answer, how in files)
    print(f"Jobs that differ from their undisturbed result: {differing} of {len(jobs)}. Submitted twice: {surplus}.")
    return not (broken or differing or surplus or counts["conflicts"] or counts["accepted"] > samples)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "seconds", type=float, nargs="?", default=120, help="of killing; the checks take another minute"
    )
    sys.exit(not soak(parser.parse_args().seconds))
