"""Both runners, with real worker processes and a real Redis, under every fault that a job must survive."""

import contextlib
import os
import signal
import sqlite3
from dataclasses import dataclass, field

import pytest

from benchmarks.processes import Process, Redis, gone, until
from service.jobs.broker import QUEUE, TASK, celery_app
from service.settings import Settings
from tests.support.client import Turbine, ok, problem
from tests.support.jobs import ENDLESS, LONG_STEP, MEDIUM, SMALL, ended, progress_of, submit, undisturbed
from tests.support.problems import standard
from tests.support.processes import Server, Windrel, require

LEASE_S = 2


@dataclass
class Cluster:
    server: Server
    redis: Redis | None = None
    workers: list[Process] = field(default_factory=list)

    @property
    def http(self):
        return self.server.http

    def busy_pids(self):
        """Of our own worker processes, those that hold a task."""
        ours = {
            child.pid
            for parent in (self.server, *self.workers)
            if parent.process.poll() is None
            for child in parent.children()
        }
        held = self.server.query("SELECT worker FROM tasks WHERE status = 'running'")
        return sorted(ours & {int(worker.rpartition(":")[2]) for (worker,) in held})

    def jobs_are_unlocked(self):
        if self.redis:
            return not any(self.server.query("SELECT 1 FROM pg_locks WHERE locktype = 'advisory'") for _ in range(20))
        file = self.server.folder / "windrel.db"
        with (
            contextlib.suppress(sqlite3.OperationalError),
            contextlib.closing(sqlite3.connect(file, timeout=0.3)) as store,
        ):
            return store.execute("BEGIN IMMEDIATE")

    def under_way(self):
        path = submit(self.http, MEDIUM)
        until(lambda: progress_of(self.http, path) > 0.03)
        return path

    def assert_undisturbed(self, path):
        assert ok(self.http.get(path, params={"wait": 45}))["result"] == undisturbed()


@contextlib.contextmanager
def running(runner, folder, store):
    undisturbed()
    with contextlib.ExitStack() as stack:
        if runner == "local":
            yield Cluster(stack.enter_context(Server(folder, workers=2, job_lease_s=LEASE_S, **store)))
            return
        require("redis-server")
        redis = stack.enter_context(Redis(folder))
        settings = {"broker_url": redis.url, "job_lease_s": LEASE_S, "visibility_timeout_s": 1, **store}
        server = stack.enter_context(Server(folder, **settings))
        workers = [stack.enter_context(Windrel(["worker", "--concurrency", 1], folder, **settings)) for _ in range(2)]
        yield Cluster(server, redis, workers)


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    with running("local", tmp_path_factory.mktemp("local"), {}) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def celery(tmp_path_factory, new_store):
    with running("celery", tmp_path_factory.mktemp("celery"), new_store("postgresql")) as cluster:
        yield cluster


@pytest.fixture(params=["local", "celery"], ids=["local-sqlite", "celery-postgresql"])
def cluster(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize(("runner", "kind"), [("local", "postgresql"), ("celery", "sqlite")])
def test_each_runner_outlives_a_killed_worker_on_the_other_database_too(runner, kind, tmp_path, new_store):
    with running(runner, tmp_path, new_store(kind)) as cluster:
        path = cluster.under_way()
        os.kill(until(cluster.busy_pids)[0], signal.SIGKILL)
        cluster.assert_undisturbed(path)


def test_a_big_job_spreads_over_all_workers_and_does_not_starve_a_small_one(cluster):
    big = submit(cluster.http, ENDLESS)
    until(lambda: len(cluster.busy_pids()) == 2)
    assert ended(cluster.http, submit(cluster.http, SMALL))["status"] == "succeeded"
    # The small job passed while the big one was still in its first round.
    assert cluster.server.query("SELECT round FROM jobs WHERE status = 'running'") == [(1,)]
    ok(cluster.http.delete(big))


def test_a_killed_worker_process(cluster):
    path = cluster.under_way()
    os.kill(until(cluster.busy_pids)[0], signal.SIGKILL)
    cluster.assert_undisturbed(path)


def test_a_frozen_worker_loses_its_shard_and_its_late_answer_is_ignored(cluster):
    path = cluster.under_way()
    while True:
        os.kill(pid := until(cluster.busy_pids)[0], signal.SIGSTOP)
        if cluster.jobs_are_unlocked() and pid in cluster.busy_pids():  # it was not frozen inside a transaction
            break
        os.kill(pid, signal.SIGCONT)
    try:
        until(lambda: pid not in cluster.busy_pids(), 30)
    finally:
        os.kill(pid, signal.SIGCONT)
    cluster.assert_undisturbed(path)


def test_a_killed_api(cluster):
    path = cluster.under_way()
    orphans = [child.pid for child in cluster.server.children()]
    cluster.server.kill()
    until(lambda: all(map(gone, orphans)), 10)
    cluster.server.start()
    cluster.assert_undisturbed(path)


def test_a_long_step_keeps_its_lease_until_a_cancel_frees_the_worker(cluster):
    path = submit(cluster.http, LONG_STEP)
    (pid,) = until(cluster.busy_pids)
    ok(cluster.http.get(path, params={"wait": 1.5 * LEASE_S}))  # also longer than the visibility timeout
    assert cluster.server.query("SELECT claims, losses FROM tasks") == [(1, 0)]
    ok(cluster.http.post(f"{path}/cancel"))
    until(lambda: gone(pid), 10)
    assert ended(cluster.http, submit(cluster.http, SMALL))["status"] == "succeeded"


def test_a_task_that_keeps_killing_its_worker_fails_its_job(cluster):
    path, killed = submit(cluster.http, LONG_STEP), set()

    def kill_whoever_runs_it():
        for pid in set(cluster.busy_pids()) - killed:
            os.kill(pid, signal.SIGKILL)
            killed.add(pid)
        return ok(cluster.http.get(path))["error"]

    assert (until(kill_whoever_runs_it, 90)["code"], len(killed)) == ("worker_died", 4)
    assert ended(cluster.http, submit(cluster.http, SMALL))["status"] == "succeeded"


def test_a_whole_celery_worker_killed(celery):
    path = celery.under_way()
    celery.workers[0].kill_all()
    celery.assert_undisturbed(path)
    celery.workers[0].start()


def test_a_flushed_redis_and_every_message_delivered_twice(celery):
    path = celery.under_way()
    for _ in range(3):
        celery.redis.client.flushall()
    with celery_app(Settings(broker_url=celery.redis.url)) as app:
        for (task,) in celery.server.query("SELECT id FROM tasks") * 2:
            app.send_task(TASK, args=[task])
    celery.assert_undisturbed(path)


def test_while_redis_is_down_requests_go_on_and_jobs_wait(celery):
    http, interrupted = celery.http, celery.under_way()
    celery.redis.kill()
    dataset = ok(http.post("/v1/datasets", content=b"load\n0\n3\n"))["id"]
    body = {"values": {"dataset": dataset, "column": "load"}}
    waiting = http.post("/v1/fatigue/rainflow", json=body, headers={"prefer": "respond-async"}).headers["location"]
    assert ok(http.post("/v1/structural/form", json=standard("2 - x1")))["beta"] == pytest.approx(2)
    assert Turbine(http).push([0, 1], [0, 1])["accepted"] == 2
    ok(http.get("/readyz"))
    assert ok(http.get(waiting, params={"wait": 1}))["status"] == "queued"
    problem(http.delete(f"/v1/datasets/{dataset}"), 409)
    celery.redis.start()
    celery.assert_undisturbed(interrupted)
    assert ended(http, waiting)["result"]["cycles"]["range"] == [3]
    ok(http.delete(f"/v1/datasets/{dataset}"))


def test_without_workers_one_json_message_waits_and_is_replaced_if_lost(tmp_path):
    require("redis-server")
    with Redis(tmp_path) as redis, Server(tmp_path, broker_url=redis.url) as server:
        http = server.http
        path = submit(http, SMALL)
        assert b'"content-type": "application/json"' in until(lambda: redis.client.lindex(QUEUE, 0))
        ok(http.get(path, params={"wait": 4}))
        assert redis.client.llen(QUEUE) == 1
        redis.client.flushall()
        until(lambda: redis.client.llen(QUEUE) == 1, 30)
