import csv
import io

import pytest

from tests.support.client import SN, Turbine, codes, example, ok, problem, stamp


def replace_at(turbine, index, status=201):
    event = example("event-replacement", time=stamp(index))
    return ok(turbine.http.post(f"{turbine.component}/events", json=event), status)


def test_create_read_change_list_and_delete(http):
    turbine = Turbine(http)
    path = f"{turbine.path}/components/Umrichter Süd"
    created = ok(http.put(path, json=example("component-tower")), 201)
    assert created["uncertainty"]["miner_sum"]["cov"] == 0.3
    assert ok(http.get(path)) == created == ok(http.put(path, json=created), 200)
    assert list(ok(http.get(f"{turbine.path}/components"))["components"]) == ["Umrichter Süd", "c"]
    ok(http.delete(path), 204)
    problem(http.get(path), 404)
    turbine.push([0, 1], [0, 1])
    stored = {"load": {"samples": 2, "first_time": stamp(0), "last_time": stamp(1)}}
    assert ok(http.get(turbine.path)) == {"name": turbine.name, "components": ["c"], "channels": stored}
    ok(http.delete(turbine.path), 204)
    assert Turbine(http, turbine.name).reliability()["samples"] == 0


def test_a_bad_definition_creates_nothing(http):
    body = {
        "channel": "a",
        "life_model": SN,
        "uncertainty": {"life_factor": {"distribution": "lognormal", "mean": -1, "cov": 1}},
    }
    fault = problem(http.put("/v1/turbines/never-made/components/c", json=body))["errors"][0]
    assert fault["pointer"] == "/uncertainty/life_factor/mean"
    problem(http.get("/v1/turbines/never-made"), 404)
    problem(http.put("/v1/turbines/a%0Ab/components/c", json=example("component-igbt")))


def test_a_changed_or_recreated_component_is_computed_from_stored_history(http):
    turbine = Turbine(http)
    turbine.push(range(20_001), [0, 10] * 10_000 + [0])
    turbine.put(life_model={"kind": "sn_curve", "slope": 3, "log10_k": 9})
    assert turbine.reliability()["measured_damage"] == pytest.approx(10_000 * 10**3 / 1e9)
    ok(http.delete(turbine.component))
    turbine.put()
    assert turbine.reliability()["measured_damage"] == pytest.approx(10_000 * 10**4 / 1e10)


def test_time_in_service_before_the_first_sample_counts_at_the_measured_rate(http):
    turbine = Turbine(http, in_service_since=stamp(-300))
    turbine.push(range(101), [0, 10] * 50 + [0])
    turbine.push([-301], [1000])
    state = turbine.reliability()
    assert (state["coverage"], state["damage"]) == pytest.approx((0.25, 4 * 50e-6))
    assert codes(state) == {"low_coverage", "short_record"}
    problem(http.post(f"{turbine.component}/events", json={"kind": "replacement", "time": stamp(-400)}))


def test_a_replacement_starts_anew_and_keeps_the_past(http):
    turbine = Turbine(http)
    turbine.push(range(100, 20_000), [0, 10] * 9950)
    whole = turbine.reliability()
    event = replace_at(turbine, 19_000)
    assert event == replace_at(turbine, 19_000, 200)
    assert (event["replaced_part"]["cycles"], turbine.reliability()["cycles"]) == (18_899 / 2, 999 / 2)

    turbine.push(range(100), [0, 10] * 50)  # late data belongs to the old part
    (old,) = ok(http.get(f"{turbine.component}/events"))["events"]
    assert (old["replaced_part"]["cycles"], turbine.reliability()["cycles"]) == (18_999 / 2, 999 / 2)

    ok(http.delete(f"{turbine.component}/events/{event['id']}"), 204)
    assert turbine.reliability()["cycles"] == whole["cycles"] + 50
    problem(http.delete(f"{turbine.component}/events/{event['id']}"), 404)


def test_events_and_pushes_may_come_in_any_order(http):
    early, late, values = Turbine(http), Turbine(http), [(7 * k) % 11 for k in range(60)]
    for index in (40, 20):
        replace_at(early, index)
    for start in range(0, 60, 15):
        early.push(range(start, start + 15), values[start : start + 15])
    late.push(range(60), values)
    for index in (20, 40):
        replace_at(late, index)
    pasts = [
        [event["replaced_part"] for event in ok(http.get(f"{t.component}/events"))["events"]] for t in (early, late)
    ]
    assert pasts[0] == pasts[1]
    assert [past["samples"] for past in pasts[0]] == [20, 20]
    assert early.reliability() == late.reliability()
    problem(http.post(f"{late.component}/events", json={"kind": "replacement", "time": "2150-01-01"}))


def test_the_fleet_is_ranked_by_risk_in_pages(own_server):
    http = own_server().http
    swings = {"mild": 20, "=cmd|x": 40, "idle": 0, "twin": 20, "'; DROP TABLE turbines --": 30}
    for name, swing in swings.items():
        Turbine(http, name).push(range(3), [0, swing / 10, 0])
    Turbine(http, "silent")
    top = ok(http.get("/v1/fleet?limit=3"))
    page = ok(http.get("/v1/fleet", params={"limit": 3, "cursor": top["next_cursor"]}))
    listed = top["components"] + page["components"]
    ranked = ["=cmd|x", "'; DROP TABLE turbines --", "twin", "mild", "idle", "silent"]
    assert [part["turbine"] for part in listed] == ranked
    assert (page["total"], page["next_cursor"], codes(page)) == (6, None, {"no_data"})
    table = csv.DictReader(io.StringIO(http.get("/v1/fleet", headers={"accept": "text/csv"}).text))
    assert [row["turbine"] for row in table] == ["'=cmd|x", *ranked[1:]]
    first = ok(http.get("/v1/turbines?limit=4"))
    assert first["turbines"] + ok(http.get("/v1/turbines", params={"cursor": first["next_cursor"]}))[
        "turbines"
    ] == sorted(ranked)
    forecast = http.get("/v1/turbines/mild/components/c/reliability", headers={"accept": "text/csv"}).text.split()
    assert (forecast[0], len(forecast)) == ("year,damage,beta,pf,annual_pf,hazard_per_year", 26)
