"""Pushes of a few rows, which go into a turbine's tail and advance its components together with others."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.base.arrays import to_iso
from engine.turbines.synthetic_farm import SyntheticFarm
from tests.support.client import Turbine, codes, example, ok, problem, stamp, unique_name

MINIMAL = {"prefer": "return=minimal"}
COUNTS = ("accepted", "duplicates", "conflicts", "missing")
COSTS = {"failure": 9e4, "replacement": 1e4}
LOAD, HEAT = np.random.default_rng(5).normal(60, 12, (2, 300)).round()
LOAD[130], HEAT[200], HEAT[40:60:3] = -9999, 900, np.nan


def with_two_components(http):
    turbine = Turbine(http, costs=COSTS)
    ok(http.put(f"{turbine.path}/components/igbt", json={"channel": "heat", "life_model": {"kind": "lesit"}}))
    return turbine


def body(rows):
    heat = [None if np.isnan(value) else value for value in HEAT[rows]]
    return {"time": list(map(stamp, rows)), "channels": {"load": LOAD[rows].tolist(), "heat": heat}}


def shown(http, turbine):
    """All that the routes show of a turbine, without its name."""
    paths = [turbine.path + end for end in ("", "/history", "/components/igbt/reliability", "/components/c/trend")]
    answers = [ok(http.get(path)) for path in (*paths, f"/v1/fleet?turbine={turbine.name}")]
    return json.loads(json.dumps(answers).replace(turbine.name, ""))


def test_any_order_and_size_with_reads_and_restarts_on_two_processes_equals_one_clean_push(own_server):
    servers = [own_server(), own_server()]
    clean, restarts = with_two_components(servers[0].http), iter([True])
    ok(clean.send(json.dumps(body(np.arange(LOAD.size)))))
    expected = shown(clean.http, clean)
    assert expected[2]["cycles"] == sum(n for _, n in rainflow.count_cycles(HEAT[HEAT < 900]))

    @settings(max_examples=max(2, settings().max_examples // 10))
    @given(st.integers(0, 2**32))
    def holds(seed):
        random, turbine = np.random.default_rng(seed), with_two_components(servers[0].http)
        cuts = random.choice([1, 1, 2, 3, 20, 70], 60, p=[0.3, 0.2, 0.15, 0.15, 0.15, 0.05]).cumsum()
        pieces, sent = np.split(np.arange(LOAD.size), cuts[cuts < LOAD.size]), set()
        for late in random.integers(0, len(pieces), 3):
            pieces.insert(late + 2, pieces.pop(late) if late % 2 else pieces[late][::-1])
        for count, rows in enumerate(pieces):
            writer, reader = (servers[k].http for k in random.permutation(2))
            path, content = f"{turbine.path}/history", body(rows)
            if random.random() < 0.3:
                path, content = "/v1/history", {"turbines": {turbine.name: content}}
            answer = ok(writer.post(path, json=content, headers=MINIMAL if random.random() < 0.7 else {}))
            assert answer["accepted"] == sum(2 - np.isnan(HEAT[row]) for row in rows if row not in sent)
            sent.update(rows)
            if count == len(pieces) // 2 and next(restarts, False):
                servers[seed % 2].kill()
                servers[seed % 2].start()
            if random.random() < 0.25:
                assert ok(reader.get(f"{turbine.path}/history")) == body(sorted(sent))
                assert ok(reader.get(f"{turbine.component}/reliability"))["samples"] >= len(sent) - 3  # a spike
        assert shown(servers[1].http, turbine) == expected

    holds()


def test_a_minimal_answer_has_the_counts_and_warnings_of_the_full_one(http):
    short, full, found = with_two_components(http), with_two_components(http), set()
    for rows in np.split(np.arange(206), [39, 40, 41, 129, 130, 131, 135, 136, 199, 200, 201, 204, 205]):
        reply = http.post(f"{short.path}/history", json=body(rows), headers={"prefer": "wait=5, Return=minimal"})
        whole = ok(http.post(f"{full.path}/history", json=body(rows)))
        assert reply.headers["preference-applied"] == "return=minimal"
        assert ok(reply) == {name: whole[name] for name in (*COUNTS, "warnings")}
        assert whole["components"]["c"].items() <= short.reliability().items()
        found |= codes(whole)
    assert "spikes" in found


def test_a_refused_push_fails_alone_in_its_group(http):
    turbines = [with_two_components(http) for _ in range(3)]

    def keep_pushing(k):
        path = f"{turbines[k].path}/history" if k < 3 else f"{turbines[0].path}{'x' * (k - 3)}/history"
        contents = (body([row]) if k < 3 else {"time": [stamp(row)], "channels": {"other": [1]}} for row in range(15))
        return {http.post(path, json=content, headers=MINIMAL).status_code for content in contents}

    with ThreadPoolExecutor(5) as pool:
        assert list(pool.map(keep_pushing, range(5))) == [{200}] * 3 + [{422}, {404}]
    assert all(turbine.history() == body(np.arange(15)) for turbine in turbines)


def test_erasing_reaches_the_latest_rows_and_they_can_be_pushed_again(http):
    turbine = with_two_components(http)
    for rows in ([*range(10)], [10], [11], [12]):
        ok(turbine.send(json.dumps(body(rows))))
    before = shown(http, turbine)
    assert ok(http.delete(f"{turbine.path}/history", params={"start": stamp(11), "end": stamp(99)})) == {"erased": 4}
    assert turbine.history() == body(np.arange(11))
    assert ok(turbine.send(json.dumps(body([11, 12]))))["accepted"] == 4
    assert shown(http, turbine) == before


@pytest.mark.parametrize(
    ("label", "history", "said"),
    [
        ("stranger", body([1]), "no turbine 'stranger'"),
        ("{other}", {"time": [stamp(1)], "channels": {"load": [1, 2]}}, "/channels/load"),
        ("{other}", {"time": [stamp(1)], "channels": {"lode": [1]}}, "Turbine '{other}'"),
        ("{upper}", body([1]), "keep one"),
    ],
)
def test_json_for_the_fleet_is_stored_whole_or_not_at_all(http, label, history, said):
    first, other = Turbine(http), Turbine(http)
    names = {"other": other.name, "upper": first.name.upper()}
    content = {"turbines": {first.name: body([0]), label.format(**names): history}}
    assert said.format(**names) in problem(http.post("/v1/history", json=content))["detail"]
    assert first.reliability()["samples"] == 0


def test_a_farm_takes_json_and_its_rows_one_by_one_equal_one_push(http):
    times_us, columns = SyntheticFarm(1, 1_700_000_000 * 10**6, 4203, 2050).turbine(0)
    ok(http.put(f"/v1/turbine-types/{(farm := unique_name())}", json=example("turbine-type")))
    ok(http.put(f"/v1/farms/{farm}", json={"turbine_type": farm, "turbine_prefix": farm}))

    def push(name, rows):
        history = {"time": to_iso(times_us[rows]), "channels": {n: own[rows].tolist() for n, own in columns.items()}}
        return ok(http.post(f"/v1/farms/{farm}/history", json={"turbines": {name: history}}))["turbines"][farm + name]

    once = push("A", slice(None))
    last = [push("B", rows) for rows in (slice(4200), [4200], [4201], [4202])][-1]
    assert (last["accepted"], last["warnings"], len(last["components"])) == (25, once["warnings"], 6)
    for name, state in last["components"].items():
        assert state["damage"] == pytest.approx(once["components"][name]["damage"], rel=1e-12, abs=0)
    a, b = (ok(http.get(f"/v1/turbines/{farm}{name}")) for name in "AB")
    assert a["channels"] == b["channels"]
