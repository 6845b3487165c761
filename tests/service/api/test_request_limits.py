import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from annotated_types import Le

from benchmarks.processes import until
from engine.base.arrays import read_values
from engine.base.errors import AnalysisError
from engine.life import FitRequest
from engine.probability.expression import MAX_LENGTH
from engine.probability.limit_state import MAX_VARIABLES
from engine.systems.bdd import MAX_NODES
from service.analyses import runtime_estimates
from service.settings import Settings
from tests.support.client import Turbine, example, finished, normal, ok, problem
from tests.support.jobs import ENDLESS, SIMULATION
from tests.support.problems import standard
from tests.support.processes import ROOT, Server

TIGHT = {
    "max_json_depth": 6,
    "max_expression_length": 200,
    "max_variables": 7,
    "max_samples": 50_000,
    "max_replications": 5,
    "max_bdd_nodes": 100,
    "max_body_pause_s": 0.3,
}
VOTE = {
    "gates": {"top": {"at_least": 15, "of": [f"e{k}" for k in range(30)]}},
    "events": {f"e{k}": 0.1 for k in range(30)},
}
LONG = "1" + " + 0" * 60
SHARING = example("load-sharing-limit-state")


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("tight"), **TIGHT) as server:
        yield server


@pytest.mark.parametrize(
    ("path", "body", "code", "pointer"),
    [
        ("structural/form", {"a": [[[[[[[[]]]]]]]]}, "too_deep", ""),
        ("structural/form", standard(f"{LONG} - x1"), "over_limit", "/limit_state"),
        (
            "structural/form",
            {"limit_state": "x", "variables": {"x": normal(LONG, 1)}},
            "over_limit",
            "/variables/x/mean",
        ),
        (
            "systems/load-sharing",
            SHARING | {"part": SHARING["part"] | {"limit_state": LONG}},
            "over_limit",
            "/part/limit_state",
        ),
        ("structural/form", standard("3 - x1", 8), "over_limit", "/variables"),
        ("structural/simulation", standard("3 - x1"), "over_limit", "/max_samples"),
        ("om/inspection-plan", example("inspection-plan-weld"), "over_limit", "/lives"),
        ("om/simulation", example("om-multi-rotor"), "over_limit", "/replications"),
        ("systems/fault-tree", VOTE, "too_many_nodes", ""),
    ],
)
def test_each_limit_is_a_setting(tight, path, body, code, pointer):
    refusal = problem(tight.http.post(f"/v1/{path}", json=body))
    assert (refusal["code"], refusal["errors"][0]["pointer"]) == (code, pointer)
    assert ok(tight.http.get("/v1/jobs"))["jobs"] == []
    ok(tight.http.post("/v1/structural/form", json=example("form-extreme-load")))


def test_the_settings_default_to_the_engines_limits_and_are_all_documented():
    most = {
        name: next((rule.le for rule in field.metadata if isinstance(rule, Le)), None)
        for name, field in Settings.model_fields.items()
    }
    for name, limit in (("expression_length", MAX_LENGTH), ("variables", MAX_VARIABLES), ("bdd_nodes", MAX_NODES)):
        assert most[f"max_{name}"] == Settings.model_fields[f"max_{name}"].default == limit
    assert [
        name for name in most if f"`{name.upper()}`" not in (ROOT / "docs/operating/operations.md").read_text()
    ] == []


def test_a_body_that_stops_coming_is_given_up(tight):
    with socket.create_connection(("127.0.0.1", tight.http.base_url.port), 30) as line:
        line.sendall(b"POST /v1/structural/form HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{")
        assert line.recv(100).startswith(b"HTTP/1.1 408")


@pytest.mark.parametrize(
    ("header", "status"), [(b"a: " + b"a" * 140_000, b"431"), (b"a: \0\r\n\r\n", b"400")], ids=["endless", "broken"]
)
def test_a_bad_head_gets_a_problem_document(tight, header, status):
    with socket.create_connection(("127.0.0.1", tight.http.base_url.port), 30) as line:
        line.sendall(b"GET /healthz HTTP/1.1\r\n" + header)
        assert re.match(rb"HTTP/1.1 %b .*\r\ncontent-type: application/problem" % status, line.recv(1000))


def test_the_rate_is_limited_for_each_key_but_not_for_health_checks(own_server):
    server = own_server(max_requests_per_s=0.5)
    greedy, other = (server.client(server.new_key(name, "read")) for name in "ab")
    replies = [greedy.get("/v1/fleet") for _ in range(8)]
    ok(replies[0])
    assert (problem(replies[-1], 429)["code"], int(replies[-1].headers["retry-after"]) <= 2) == ("rate_limited", True)
    ok(other.get("/v1/fleet"))
    assert {server.http.get("/v1/fleet").status_code for _ in range(8)} == {401, 429}
    ok(server.http.get("/readyz"))
    until(lambda: greedy.get("/v1/fleet").is_success, 10)


def test_an_analysis_that_overruns_becomes_a_job_and_a_job_that_does_fails(own_server):
    http = own_server(max_inline_s=1e-4, max_job_s=1.5, workers=1).http
    body = {"observations": {"time": [3, 5, 6, 8, 9]}, "likelihood_ratio": True, "b_lives": [10]}
    assert runtime_estimates.fit(FitRequest(**body)) < 1e-4  # its size promises an answer in time
    ok(http.post("/v1/life/fit", json=body), 202)
    job = finished(http, http.post(SIMULATION, json=ENDLESS))
    assert (job["status"], job["error"]["code"]) == ("failed", "over_limit")


def repeated(head, item, count):
    return head + b",".join([item] * count) + b"]}"


def test_huge_bad_bodies_are_refused_within_a_memory_cap(own_server):
    server = own_server()
    status = Path(f"/proc/{server.process.pid}/status")
    server.http.post("/v1/structural/form", json=standard("3 - x1"))
    used = int(re.search(r"VmData:\s*(\d+)", status.read_text())[1]) * 1024
    psutil.Process(server.process.pid).rlimit(psutil.RLIMIT_DATA, (used + 400 * 2**20, -1))
    stray = json.dumps(dict.fromkeys(map(str, range(50)), 0)).encode()
    for path, content, code in [
        ("fatigue/rainflow", repeated(b'{"values":[', b"[]", 10**7), 413),
        ("fatigue/rainflow", b"[" * 10**6, 422),
        ("life/fit", repeated(b'{"times":[', b'"a"', 2 * 10**6), 422),
        ("risk/fmeca", repeated(b'{"worksheet":[', stray, 10**4), 422),
        ("structural/form", json.dumps(dict.fromkeys(map(str, range(10**5 + 1)))), 413),
        ("structural/form", json.dumps(standard("x1+" * 10**6)), 422),
        ("structural/simulation", json.dumps(ENDLESS | {"max_samples": 10**15}), 422),
        ("om/simulation", json.dumps(example("om-multi-rotor", replications=10**9)), 422),
        ("systems/fault-tree", b"<opsa-mef>" + b"<a/>" * 3 * 10**6, 413),
        ("fatigue/rainflow", b" " * (2**26 + 1), 413),
    ]:
        problem(server.http.post(f"/v1/{path}", content=content), code)


def test_a_bad_value_far_into_an_array_is_pointed_at():
    assert read_values(list(range(1_200_000))).tolist() == list(range(1_200_000))
    with pytest.raises(AnalysisError) as refusal:
        read_values([0] * 1_100_000 + ["a"])
    assert refusal.value.path == (1_100_000,)


def test_pushes_that_queue_for_the_store_leave_room_for_other_requests(own_server):
    server = own_server()
    turbines = [Turbine(server.http), Turbine(server.client())]
    with ThreadPoolExecutor(120) as pool, closing(server.client()) as other:
        with server.store.write():
            pushes = [pool.submit(turbines[k % 2].push, [k], [1]) for k in range(120)]
            until(lambda: len(psutil.Process(server.process.pid).net_connections()) > 120)
            assert ok(other.post("/v1/structural/form", json=standard("2 - x1")))["beta"] == pytest.approx(2)
            assert ok(other.get("/v1/fleet"))["total"] == 2
            assert not any(push.done() for push in pushes)
        assert sum(push.result()["accepted"] for push in pushes) == 120
