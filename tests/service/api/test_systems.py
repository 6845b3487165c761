import math

import pytest

from service.formats.open_psa import zipped
from tests.support.client import example, finished, ok, problem

ROUTE = "/v1/systems/fault-tree"
TREE = """<?xml version="1.0"?>
<opsa-mef><define-fault-tree name="t">
  <define-gate name="top"><label>Loss</label><or><gate name="g"/><event name="a"/></or></define-gate>
  <define-gate name="g"><atleast min="2">
    <basic-event name="a"/><basic-event name="b"/><house-event name="h"/></atleast></define-gate>
</define-fault-tree><model-data>
  <define-basic-event name="a"><float value="0.1"/></define-basic-event>
  <define-basic-event name="b">
    <exponential><parameter name="rate"/><float value="100"/></exponential></define-basic-event>
  <define-parameter name="rate"><float value="0.002"/></define-parameter>
  <define-house-event name="h"><constant value="true"/></define-house-event>
</model-data></opsa-mef>"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_open_psa_inline_and_as_a_job(http, encoding):
    inline = ok(http.post(ROUTE, content=TREE.encode(encoding)), 200)
    assert inline["probability"] == pytest.approx(1 - 0.9 * math.exp(-0.2))
    job = finished(http, http.post(ROUTE, content=TREE.encode(encoding), headers={"Prefer": "respond-async"}))
    assert job["result"] == inline


def test_a_declared_east_asian_encoding(http):
    tree = TREE.replace('"1.0"', '"1.0" encoding="GBK"').replace('"top"', '"停机"')
    assert ok(http.post(ROUTE, content=tree.encode("gbk")))["top"] == "停机"


def test_a_zip_with_a_mission_time(http):
    logic, data = TREE.replace('<float value="100"/>', "<system-mission-time/>").split("<model-data>")
    files = {"logic.xml": f"{logic}</opsa-mef>".encode(), "data.xml": f"<opsa-mef><model-data>{data}".encode()}
    result = ok(http.post(ROUTE, content=zipped(files), params={"mission_time_h": 50}))
    assert (result["probability"], result["warnings"]) == (pytest.approx(1 - 0.9 * math.exp(-0.1)), [])
    refusal = problem(http.post(ROUTE, json=example("fault-tree-overspeed"), params={"mission_time_h": 50}))
    assert refusal["errors"][0]["parameter"] == "mission_time_h"


def test_another_gate_as_the_top(http):
    assert ok(http.post(ROUTE, content=TREE, params={"top": "g"}))["top"] == "g"


@pytest.mark.parametrize(
    ("old", "new", "status", "cause"),
    [
        ("<model-data>", '<define-alignment name="c"/><model-data>', 422, "<define-alignment>"),
        ('<float value="0.1"/>', "<lognormal-deviate/>", 422, "'lognormal-deviate' takes 2 or 3"),
        ("or>", "inhibit>", 422, "<inhibit>"),
        ('<float value="0.002"/>', '<parameter name="rate"/>', 422, "cycle: rate -> rate"),
        ('"0.1"', '"1.1"', 422, "less than or equal to 1"),
        ('"0.1"', '"nan"', 422, "a"),
        ('<event name="a"/>', '<event name="top"/>', 422, "cycle"),
        ("<opsa-mef>", '<!DOCTYPE x [<!ENTITY e "text">]><opsa-mef>', 422, "Entities"),
        ("</opsa-mef>", "", 400, "well-formed"),
    ],
)
def test_what_is_not_understood_is_refused_by_name(http, old, new, status, cause):
    assert cause in problem(http.post(ROUTE, content=TREE.replace(old, new)), status)["detail"]


def test_a_tree_too_large_to_solve_inline_becomes_a_job(http):
    pairs = {"or": [{"and": [f"x{k}", f"y{k}"]} for k in range(21)]}
    every_x = {"and": [f"x{k}" for k in range(21)]}  # made the heavier gate, so that all x come before all y
    gates = {"top": {"or": ["heavy", "pairs"]}, "heavy": {"and": list("abc")}, "pairs": pairs}
    gates |= dict.fromkeys("abc", every_x)
    events = {f"{letter}{k}": 0.1 for letter in "xy" for k in range(21)}
    job = finished(http, http.post(ROUTE, json={"gates": gates, "events": events, "cut_sets": None}))
    assert job["result"]["probability"] == pytest.approx(1 - 0.99**21)


def test_a_fit_feeds_a_block_diagram(http):
    fitted = ok(http.post("/v1/life/fit", json=example("life-fit")))
    request = {"components": {"a": {"lifetime": fitted["distribution"]}}, "diagram": "a"}
    assert ok(http.post("/v1/systems/block-diagram", json=request))["b10"] == pytest.approx(fitted["b10"], rel=1e-5)


def test_a_fit_with_no_maximum_is_a_422(http):
    refusal = problem(http.post("/v1/life/fit", json={"observations": {"time": [1, 1, 1]}}))
    assert refusal["code"] == "no_maximum"
