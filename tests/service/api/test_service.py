import gzip
import io
import json
import zipfile

import pytest

from tests.support.client import Turbine, ok, problem
from tests.support.openapi_document import SPEC
from tests.support.processes import ROOT


def test_the_openapi_file_is_current(http):
    stored = json.loads((ROOT / "openapi/openapi.json").read_text())
    assert stored == ok(http.get("/openapi.json")), "run `make openapi`"


def test_every_example_file_is_shown_and_every_reference_resolves():
    bodies = [operation.get("requestBody") for path in SPEC["paths"].values() for operation in path.values()]
    shown = {
        name for body in bodies if body for name in body["content"].get("application/json", {}).get("examples", {})
    }
    assert shown == {path.stem for path in (ROOT / "examples").glob("*.json")}
    referenced = {part.partition('"')[0] for part in json.dumps(SPEC).split('"#/components/schemas/')[1:]}
    assert referenced == set(SPEC["components"]["schemas"])


def test_health(http):
    assert ok(http.get("/healthz")) == ok(http.get("/readyz")) == {"status": "ok"}


def test_wrong_routes_and_options_are_problems(http):
    problem(http.get("/v1/nothing"), 404)
    assert http.get("/v1/structural/form").headers["allow"] == "POST"
    assert "Did you mean 'limit'" in problem(http.get("/v1/fleet?limt=5"))["detail"]
    assert "Did you mean 'timezone'" in problem(http.post("/v1/datasets?time_zone=UTC", content=b"a\n1"))["detail"]
    for query in ("limit=0", "limit=1&limit=2", "cursor=x", "cursor=WzFd", "cursor=%00"):
        assert problem(http.get(f"/v1/fleet?{query}"))["errors"][0]["parameter"] == query.partition("=")[0]


def test_pages_of_other_sites_cannot_use_the_service(server):
    problem(server.http.post("/v1/datasets", content=b"a\n1", headers={"origin": "https://other.example"}), 403)
    problem(server.http.get("/v1/fleet", headers={"host": "other.example"}), 403)
    ok(server.http.get("/v1/fleet", headers={"origin": server.url}))


def test_size_limits_hold_also_after_decompression_and_lose_nothing(own_server):
    http = own_server(max_json_bytes=2000, max_file_bytes=100_000, allowed_hosts="windrel.example").http
    ok(http.get("/v1/fleet", headers={"host": "windrel.example:443"}))
    turbine, big = Turbine(http), b"load\n" + b"1\n" * 60_000
    turbine.push([0, 1], [0, 1])
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packing:
        packing.writestr("a.csv", big)
    problem(http.post("/v1/fatigue/rainflow", json={"values": [1] * 2000}), 413)
    problem(turbine.send(json.dumps({"start": "2025-01-01", "step_s": 1, "channels": {"load": [1] * 2000}})), 413)
    for content in (big, iter([big]), gzip.compress(big), gzip.compress(gzip.compress(big)), archive.getvalue()):
        assert "100000 bytes" in problem(turbine.send(content), 413)["detail"]
    problem(http.post("/v1/datasets", files={"file": big * 2}), 413)
    assert turbine.reliability()["samples"] == 2


@pytest.mark.parametrize("kind", ["multipart/form-data", "multipart/form-data; boundary=x"])
def test_a_broken_multipart_body_is_a_client_error(http, kind):
    assert http.post("/v1/datasets", content=b"a,b\n1,2\n", headers={"content-type": kind}).status_code in (400, 422)
