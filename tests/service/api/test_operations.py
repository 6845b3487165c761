import socket
import time

import pytest

from benchmarks.processes import Postgres, gone, postgres_program, until
from service.auth.keys import REFRESH_S
from service.runtime.logs import without_secrets
from tests.support.client import Turbine, finished, ok, problem, stamp
from tests.support.jobs import ENDLESS, progress_of, submit
from tests.support.metrics import scraped
from tests.support.problems import standard
from tests.support.processes import Server, require

FORM = "/v1/structural/form"


def test_the_log_leads_from_a_request_to_its_job(server):
    reply = server.http.post(
        FORM, json=standard("2 - x1"), headers={"prefer": "respond-async", "x-request-id": "plan-7"}
    )
    job = finished(server.http, reply)["id"]
    assert reply.headers["x-request-id"] == "plan-7"
    lines = server.logged()
    assert all({"time", "level", "message"} <= line.keys() for line in lines)
    submitted, answered = (line for line in lines if line.get("request_id") == "plan-7")
    assert (submitted["job_id"], answered["status"], answered["path"]) == (job, 202, FORM)
    assert [(line["job_id"], line["status"]) for line in lines if line["message"] == "job ended"][-1] == (
        job,
        "succeeded",
    )
    assert server.http.get("/v1/none", headers={"x-request-id": 'a" b'}).headers["x-request-id"].isalnum()


def test_metrics_count_requests_samples_and_the_queue(own_server):
    http, began = own_server(workers=1).http, time.time()
    turbine = Turbine(http, 'a"b\\c')
    turbine.push(range(4), [1, 2, None, 4])
    turbine.push(range(2), [1, 9])
    submit(http, ENDLESS)
    for _ in range(3):
        http.get(f"/v1/jobs/{time.time()}")
    found = scraped(http)
    outcomes = ("accepted", "duplicates", "conflicts", "missing")
    assert [found["windrel_pushed_samples_total", outcome] for outcome in outcomes] == [3, 1, 1, 1]
    assert found["windrel_request_duration_seconds_count", "GET", "/v1/jobs/{id}", "404"] == 3
    assert began < found["windrel_last_push_timestamp_seconds", 'a"b\\c'] < time.time()
    assert found["windrel_jobs", "queued"] + found["windrel_jobs", "running"] == 1
    until(lambda: scraped(http)["windrel_queue_depth",] >= 1)  # it is empty while the worker holds the only task


def test_a_shutdown_finishes_what_was_begun_and_hands_back_its_tasks(own_server):
    server = own_server(workers=1, fork_workers=False)
    turbine, job, body = Turbine(server.http), submit(server.http, ENDLESS), f"time,load\n{stamp(0)},1\n".encode()
    until(lambda: progress_of(server.http, job))
    (worker,) = server.children()
    address = ("127.0.0.1", server.http.base_url.port)
    with socket.create_connection(address, 30) as poll, socket.create_connection(address, 30) as line:
        poll.sendall(f"GET {job}?wait=60 HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        head = (
            f"POST {turbine.path}/history HTTP/1.1\r\nHost: localhost\r\nExpect: "
            f"100-continue\r\nContent-Length: {len(body)}\r\n\r\n"
        )
        line.sendall(head.encode())
        assert b"100 Continue" in line.recv(100)
        ok(server.http.get("/healthz"))
        server.process.terminate()
        assert poll.recv(100).startswith(b"HTTP/1.1 200")
        line.sendall(body)
        assert line.recv(100).startswith(b"HTTP/1.1 200")
    server.process.wait(20)
    assert gone(worker.pid)
    assert [file.name for file in server.folder.iterdir()] == ["windrel.db"]
    assert server.query("SELECT sum(samples) FROM blocks") == [(1,)]
    assert server.query("SELECT id FROM tasks WHERE status = 'running' OR losses > 0") == []


def test_while_postgresql_is_down_analyses_go_on_and_pushes_are_told_to_wait(tmp_path):
    require("initdb", postgres_program)
    with Postgres() as postgres, Server(tmp_path, database_url=postgres.new_database()) as server:
        turbine = Turbine(http := server.client(server.new_key("all", "admin")))
        turbine.push([0], [1])
        postgres.kill_all()
        refusal = problem(turbine.send(f"time,load\n{stamp(1)},2\n"), 503)
        assert (refusal["code"], str(postgres.port) in refusal["detail"]) == ("store_unavailable", False)
        problem(http.get("/readyz"), 503)
        time.sleep(REFRESH_S)
        problem(server.http.post(FORM, json=standard("2 - x1")), 401)
        assert ok(http.post(FORM, json=standard("2 - x1")))["beta"] == pytest.approx(2)
        assert scraped(http)["windrel_store_up",] == 0
        postgres.start()
        assert turbine.push([0, 1], [1, 2])["components"]["c"]["samples"] == 2
        assert Postgres.PASSWORD not in server.log.read_text()


@pytest.mark.parametrize(
    "text", ["redis://:hunter2@cache/0", '"postgresql://me:hunter2@db:5432/x"', "db?password=hunter2&a"]
)
def test_passwords_in_urls_are_struck_from_the_log(text):
    assert without_secrets(text) == text.replace("hunter2", "***")
