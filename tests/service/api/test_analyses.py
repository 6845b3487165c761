import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from service.analyses.catalogue import CATALOGUE
from tests.support.client import codes, example, finished, ok, problem
from tests.support.problems import normal, standard

R_MINUS_S = {"limit_state": "R - S", "variables": {"R": normal(4, 1), "S": normal(2, 1)}}
EXAMPLES = [(path, name) for path, analysis in CATALOGUE.items() for name in analysis.examples]


def test_form_over_http_as_curl_sends_it(http):
    reply = http.post(
        "/v1/structural/form",
        content=json.dumps(R_MINUS_S),
        headers={"content-type": "application/x-www-form-urlencoded"},
    )
    assert (ok(reply)["beta"], ok(reply)["pf"]) == pytest.approx((2**0.5, stats.norm.sf(2**0.5)))
    assert ok(reply)["alpha"] == pytest.approx({"R": -(0.5**0.5), "S": 0.5**0.5})


@pytest.mark.parametrize(("path", "name"), EXAMPLES)
def test_every_example_gives_the_same_result_inline_and_as_a_job(http, path, name):
    body = example(name) | {key: few for key, few in (("replications", 2), ("lives", 2000)) if key in example(name)}
    reply = http.post(f"/v1/{path}", json=body, headers={"Prefer": "wait=5, respond-async"})
    assert reply.headers["preference-applied"] == "respond-async"
    job = finished(http, reply)
    assert (job["kind"], job["status"], job["progress"], job["error"]) == (path, "succeeded", 1, None)
    if not CATALOGUE[path].sharded:  # the others are always jobs
        assert job["result"] == ok(http.post(f"/v1/{path}", json=body), 200)


def test_a_request_that_is_too_big_for_two_seconds_becomes_a_job(http):
    job = finished(http, http.post("/v1/structural/form", json=standard("3 - x1" + " + 0" * 10_000, verify=False)))
    assert job["result"]["beta"] == pytest.approx(3)


def test_concurrent_requests_do_not_disturb_each_other(http):
    with ThreadPoolExecutor(8) as pool:
        betas = pool.map(
            lambda k: ok(http.post("/v1/structural/form", json=standard(f"{k / 10} - x1")))["beta"], range(1, 60)
        )
    assert list(betas) == pytest.approx([k / 10 for k in range(1, 60)])


def with_r(**fields):
    return R_MINUS_S | {"variables": {"R": {"distribution": "normal", **fields}, "S": normal(2, 1)}}


@pytest.mark.parametrize(
    ("path", "body", "pointer", "said"),
    [
        ("structural/form", R_MINUS_S | {"verfy": True}, "/verfy", "Did you mean 'verify'"),
        ("structural/form", with_r(mean=1, stdev=1), "/variables/R/stdev", "Did you mean 'std'"),
        ("structural/form", with_r(mean=1, std=-1), "/variables/R/std", "above 0"),
        ("structural/form", with_r(mean=True, std=1), "/variables/R/mean", "finite number"),
        ("structural/form", with_r(mean=1, std=1, truncate={"low": 0}), "/variables/R/truncate/low", "'lower'"),
        ("structural/form", R_MINUS_S | {"limit_state": "R - s"}, "/limit_state", "Did you mean 'S'"),
        ("structural/form", R_MINUS_S | {"constants": {"a/b": 1}}, "/constants/a~1b", "letters"),
        ("structural/form", {"limit_state": "R"}, "/variables", "required"),
        ("structural/form", [], "", "JSON object"),
        ("structural/simulation", R_MINUS_S | {"limit_state": "R -"}, "/limit_state", "At the end"),
        (
            "fatigue/damage",
            {"values": [1, 2], "life_model": {"kind": "sn_curve", "slop": 4}},
            "/life_model/slop",
            "'slope'",
        ),
        (
            "fatigue/damage",
            {"values": [1, 2], "life_model": {"kind": "sn_curve", "slope": 4}},
            "/life_model/log10_k",
            "required",
        ),
        ("fatigue/rainflow", {"values": [1, "x"]}, "/values/1", "null"),
        ("fatigue/rainflow", {"values": {"dataset": "gone", "column": "a"}}, "/values/dataset", "no dataset"),
    ],
)
def test_a_fault_is_pointed_at(http, path, body, pointer, said):
    first = problem(http.post(f"/v1/{path}", json=body))["errors"][0]
    assert first["pointer"] == pointer
    assert said in first["detail"]


@pytest.mark.parametrize(
    ("content", "status", "code"),
    [
        (b"", 400, "invalid_json"),
        (b"{'values': []}", 400, "invalid_json"),
        (b"\xff\xfe\x00", 400, "invalid_json"),
        (b'{"values": [' + b"9" * 5000 + b"]}", 400, "invalid_json"),
        (b"[" * 100_000, 422, "too_deep"),
        (b'{"values": ' + b"[" * 100 + b"]" * 100 + b"}", 422, "too_deep"),
        (b'{"values": [1], "values": [2]}', 422, "invalid_request"),
        (b'{"values": [1, Infinity]}', 422, "invalid_request"),
        (b'{"values": [1], "\\ud800": 1}', 422, "invalid_request"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_malformed_bodies(http, content, status, code):
    assert problem(http.post("/v1/fatigue/rainflow", content=content), status)["code"] == code


def _places(node, place=()):
    yield place
    for key, value in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield from _places(value, (*place, key))


ODD = [None, True, 0, -1, 1e-320, 1e-30, 1e30, 1e308, -1e308, 10**30, "", "x", "\ud800", [], {}, [[]], {"dataset": "x"}]


@pytest.mark.parametrize(("path", "name"), [pair for pair in EXAMPLES if not CATALOGUE[pair[0]].sharded])
@given(data=st.data())
def test_no_odd_value_in_any_field_gives_a_500(http, path, name, data):
    body = node = example(name)
    *parents, last = data.draw(st.sampled_from(list(_places(body))[1:]))
    for key in parents:
        node = node[key]
    node[last] = data.draw(st.sampled_from(ODD))
    assert http.post(f"/v1/{path}", content=json.dumps(body)).status_code in (200, 422)


def test_tables_come_as_csv_with_their_warnings_named(http):
    body = {"values": [0, 4, None, 1], "histogram": {"bins": 2}}
    reply = http.post("/v1/fatigue/rainflow", json=body, headers={"accept": "text/csv"})
    rows = [
        ["range", "mean", "count", "start", "end"],
        ["4.0", "2.0", "0.5", "0", "1"],
        ["3.0", "2.5", "0.5", "1", "3"],
    ]
    assert list(csv.reader(io.StringIO(reply.text))) == rows
    assert reply.headers["windrel-warnings"] == "missing_values"
    job = finished(http, http.post("/v1/fatigue/rainflow", json=body, headers={"prefer": "respond-async"}))
    assert codes(job["result"]) == {"missing_values"}
    reply = http.get(f"/v1/jobs/{job['id']}/result", params={"table": "histogram"}, headers={"accept": "text/csv"})
    assert reply.text.split() == ["range_from,range_to,count", "0.0,2.0,0.0", "2.0,4.0,1.0"]
    problem(http.post("/v1/structural/form", json=R_MINUS_S, headers={"accept": "text/csv"}), 406)
