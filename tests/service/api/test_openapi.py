"""The OpenAPI document, as other programs use it."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest
import schemathesis
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks
from scipy import stats

from tests.support import small_farm
from tests.support.client import SN, Turbine, example, finished, ok, stamp
from tests.support.jobs import SIMULATION, SMALL
from tests.support.openapi_document import DOCUMENT
from tests.support.problems import standard
from tests.support.processes import Server
from tests.support.scada import Farm

OPERATIONS = [found.ok() for found in schemathesis.openapi.from_path(DOCUMENT).get_all_operations()]
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
CASES = int(os.environ.get("CONTRACT_CASES", "2"))


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("contract"), workers=1, max_inline_s=0.5) as server:
        server.job = finished(server.http, server.http.post(SIMULATION, json=SMALL))["id"]
        yield server


def things_that_exist(server):
    turbine = Turbine(server.http, type="weld", channel="igbt_junction_c")
    ok(turbine.send(b"time,igbt_junction_c\n2024-01-01,1\n2024-01-02,90\n2024-01-03,2\n"))
    event = ok(server.http.post(f"{turbine.component}/events", json=example("event-inspection")))["id"]
    farm = Farm(server.http)
    return {"turbine": turbine.name, "component": "c", "event": event, "farm": farm.name, "type": farm.name}


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.label)
def test_no_request_gets_a_500_or_an_answer_outside_the_schema(target, operation):
    real = things_that_exist(target) if "turbine" in operation.path or "farm" in operation.path else {}
    if "{stoppage}" in operation.path:
        farm = f"/v1/farms/{real['farm']}"
        ok(target.http.post(f"{farm}/status-log", content=small_farm.log()))
        real["stoppage"] = ok(target.http.get(f"{farm}/stoppages"))["stoppages"][0]["id"]
    elif "/datasets/" in operation.path:
        real["id"] = ok(target.http.post("/v1/datasets", content=b"time,a\n2024-01-01,1\n"))["id"]
    elif "/jobs/" in operation.path:
        real["id"] = target.job if operation.method == "get" else ok(target.http.post(SIMULATION, json=SMALL))["id"]

    def check(case):
        reply = case.call_and_validate(base_url=target.url, checks=CHECKS, timeout=60)
        if reply.status_code == 202:
            target.http.delete(f"/v1/jobs/{reply.json()['id']}")

    own = {name: value for name, value in real.items() if f"{{{name}}}" in operation.path}
    content = operation.definition.raw.get("requestBody", {}).get("content", {})
    bodies = [
        {"body": shown["value"], "media_type": "application/json"}
        for shown in content.get("application/json", {}).get("examples", {}).values()
    ]
    for body in bodies or [{}]:
        check(operation.Case(path_parameters=own, **body))

    @seed(int(os.environ.get("CONTRACT_SEED", "1")))
    @settings(max_examples=CASES, phases=[Phase.generate])
    @given(st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode]), st.booleans())
    def fuzz(case, invented):
        if not invented:
            case.path_parameters = {**(case.path_parameters or {}), **own}
        check(case)

    fuzz()


def test_a_generated_client_runs_a_form_a_push_and_a_job(target, tmp_path, monkeypatch):
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    generator = [
        Path(sys.executable).with_name("openapi-python-client"),
        "generate",
        "--meta",
        "none",
        "--path",
        DOCUMENT,
    ]
    done = subprocess.run(
        [*generator, "--config", "config.json", "--output-path", "client"], cwd=tmp_path, capture_output=True, text=True
    )
    warned = [line for line in done.stderr.splitlines() if line.startswith(("Un", "Could", "Cannot", "Fail"))]
    unsupported = [f"Unsupported content type application/{kind}" for kind in ("xml", "zip")]
    assert (done.returncode, warned) == (0, unsupported), done.stderr
    assert len(list(tmp_path.glob("client/api/*/[!_]*.py"))) == len(OPERATIONS)
    monkeypatch.syspath_prepend(tmp_path)
    models, client = importlib.import_module("client.models"), importlib.import_module("client").Client(target.url)

    def call(name, *path, **options):
        return importlib.import_module(f"client.api.{name}").sync(*path, client=client, **options)

    assert call(
        "structural.structural_form", body=models.FormRequest.from_dict(standard("2 - x1"))
    ).beta == pytest.approx(2)
    call("fleet.put_component", "WT9", "c", body=models.Component.from_dict({"channel": "load", "life_model": SN}))
    history = models.History.from_dict({"start": stamp(0), "step_s": 600, "channels": {"load": [0, 10, 0]}})
    assert call("history.push_history", "WT9", body=history).components["c"].measured_damage == pytest.approx(1e-6)
    job = call("structural.structural_simulation", body=models.SimulationRequest.from_dict(SMALL))
    assert call("jobs.get_job", job.id, wait=60).result["pf"] == pytest.approx(stats.norm.sf(2), rel=0.2)
