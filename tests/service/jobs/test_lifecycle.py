import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.processes import until
from tests.support.client import example, finished, ok, problem, unique_name
from tests.support.jobs import ENDLESS, SIMULATION, progress_of, submit
from tests.support.problems import standard

ASYNC = {"prefer": "respond-async"}


def test_submit_poll_cancel_and_delete(http):
    reply = http.post(SIMULATION, json=ENDLESS)
    job, path = ok(reply, 202), reply.headers["location"]
    assert (job["status"], job["progress"], job["result"], path) == ("queued", 0, None, f"/v1/jobs/{job['id']}")
    first = until(lambda: progress_of(http, path))
    started, waited = time.monotonic(), http.get(path, params={"wait": 1})
    assert time.monotonic() - started >= 1
    assert (ok(waited)["status"], waited.headers["retry-after"]) == ("running", "1")
    until(lambda: progress_of(http, path) > first)
    problem(http.get(f"{path}/result"), 409)
    assert job["id"] in [
        listed["id"] for listed in ok(http.get("/v1/jobs?status=running&kind=structural/simulation"))["jobs"]
    ]
    assert job["id"] not in [listed["id"] for listed in ok(http.get("/v1/jobs?kind=structural/form"))["jobs"]]
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(http.get, path, params={"wait": 60})
        assert ok(http.post(f"{path}/cancel"))["status"] == ok(http.post(f"{path}/cancel"))["status"] == "cancelled"
        assert ok(waiting.result(timeout=20))["status"] == "cancelled"
    ok(http.delete(path), 204)
    problem(http.get(path), 404)
    problem(http.get(path, params={"wait": 61}))


def test_a_failed_job_holds_the_problem_that_the_inline_call_gives(http):
    body = standard("1 + x1^2")
    job = finished(http, http.post("/v1/structural/form", json=body, headers=ASYNC))
    assert (job["status"], job["result"]) == ("failed", None)
    assert job["error"] == problem(http.post("/v1/structural/form", json=body))
    problem(http.post(f"/v1/jobs/{job['id']}/cancel"), 409)


def test_an_idempotency_key_gives_one_job(http):
    body, key = example("simulation-two-modes"), {"idempotency-key": unique_name()}
    with ThreadPoolExecutor(6) as pool:
        replies = pool.map(
            lambda indent: http.post(SIMULATION, content=json.dumps(body, indent=indent), headers=key), range(6)
        )
    assert len({ok(reply, 202)["id"] for reply in replies}) == 1
    assert problem(http.post(SIMULATION, json=body | {"seed": 2}, headers=key))["code"] == "idempotency_key_reused"


def test_a_full_queue_is_a_429_and_old_results_expire(own_server):
    http = own_server(max_active_jobs=2, job_retention_s=2).http
    key = {"idempotency-key": "first"}
    paths = [http.post(SIMULATION, json=ENDLESS, headers=key).headers["location"], submit(http, ENDLESS)]
    refusal = http.post(SIMULATION, json=ENDLESS)
    assert (problem(refusal, 429)["code"], refusal.headers["retry-after"]) == ("queue_full", "5")
    assert http.post(SIMULATION, json=ENDLESS, headers=key).headers["location"] == paths[0]
    assert ok(http.post("/v1/structural/form", json=standard("2 - x1")))["beta"] == pytest.approx(2)
    newest = ok(http.get("/v1/jobs?limit=1"))
    older = ok(http.get("/v1/jobs", params={"cursor": newest["next_cursor"]}))
    assert [f"/v1/jobs/{job['id']}" for job in older["jobs"] + newest["jobs"]] == paths
    ok(http.post(f"{paths[0]}/cancel"))
    until(lambda: http.get(paths[0]).status_code == 404)
    assert ok(http.get(paths[1]))["finished_at"] is None
    submit(http, ENDLESS)
