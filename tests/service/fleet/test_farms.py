"""Types, farms, and turbines that join by being pushed."""

import json

import numpy as np
import pytest

from tests.support.client import SN, Turbine, codes, example, finished, ok, problem
from tests.support.scada import AMBIENT, DAY, OIL, POWER, SIGMA, SPEED, STATOR, TYPE, WIND, Farm, export, scada

SIX = ["blades", "converter", "gearbox", "generator", "main_bearing", "tower"]
FEW = [WIND, SIGMA, POWER, SPEED, STATOR, AMBIENT, OIL, "Pitch angle (°)"]
SMALL = export({"A": scada(0, 2)}, only=FEW)
SINCE = "2013-01-01T00:00:00Z"


def filled(http, settings=None, **design):
    farm = Farm(http, settings, **design)
    ok(farm.send(SMALL))
    return farm


def test_a_rating_a_class_and_an_export_give_every_subassembly(http):
    farm, (_, columns) = Farm(http, {"in_service_since": SINCE, "site": "onshore"}), scada(0, 2)
    pushed = ok(farm.send(export({"A": scada(0, 2), "B": scada(1, 2)})))
    assert (pushed["accepted"], codes(pushed)) == (2 * 25 * 2 * DAY, set())
    stored, found = farm.get("A"), farm.get("A", "/reliability")
    assert (stored["farm"], stored["in_service_since"], stored["components"]) == (farm.name, SINCE, SIX)
    assert (set(stored["channels"]), stored["signals"]["generator_winding_c"]) == (set(columns), STATOR)
    aged = np.sum(2 ** ((columns[STATOR][1:] + 10 - 155) / 10)) / 6 / 20_000
    assert found["components"]["generator"]["measured_damage"] == pytest.approx(aged)
    wear = sum(part["annual_pf"] for part in found["components"].values())
    assert found["failures_per_year"] == pytest.approx(2.85 + wear)
    whole = ok(http.get(f"{farm.path}/reliability"))
    assert whole["failures_per_year"] == pytest.approx(
        found["failures_per_year"] + farm.get("B", "/reliability")["failures_per_year"]
    )
    assert ok(http.get("/v1/fleet", params={"farm": farm.name}))["total"] == 12
    assert ok(http.get("/v1/turbines", params={"farm": farm.name}))["turbines"] == [
        f"{farm.prefix}A",
        f"{farm.prefix}B",
    ]
    assert farm.get("A", "/components/tower/trend")["windows"]["measured_damage"][-1] == pytest.approx(
        found["components"]["tower"]["measured_damage"]
    )


def test_pieces_by_time_and_column_in_any_order_equal_one_clean_push(http):
    turbines = {name: scada(number, 35) for number, name in enumerate("AB")}
    _, columns = turbines["A"]
    columns[OIL] += 12
    columns[POWER][900:1500], columns[STATOR][[2000, 2400]], columns[AMBIENT][:700] = 431.7, 276.4, 3.3
    whole, pieced = Farm(http), Farm(http)
    assert {"frozen_signal", "spikes"} <= codes(ok(whole.send(export(turbines, only=FEW))))
    pieces = [
        (slice(*ends), only)
        for ends in ((0, 950), (950, 2001), (2001, 4500), (4400, None))
        for only in (FEW[:3], FEW[3:])
    ]
    for index in (5, 6, 0, 3, 1, 7, 3, 4, 2):
        ok(pieced.send(export(turbines, *pieces[index])))
    found, expected = (
        json.loads(json.dumps(farm.get("A", "/reliability")).replace(farm.name, "")) for farm in (pieced, whole)
    )
    assert (found["warnings"], found["runs_hot"]) == (expected["warnings"], expected["runs_hot"])
    assert [sensor["column"] for sensor in found["runs_hot"]] == [OIL]
    for name, part in expected["components"].items():
        assert [found["components"][name][field] for field in ("samples", "damage", "annual_pf")] == pytest.approx(
            [part["samples"], part["damage"], part["annual_pf"]], rel=1e-9
        )
    ok(http.delete(whole.turbine("A", "/history"), params={"channel": OIL, "start": "2023-01-04", "end": "2024-01-01"}))
    assert not whole.get("A", "/reliability")["runs_hot"]


def test_a_name_that_another_farm_has_is_refused_until_there_is_a_prefix(http):
    first, second = filled(http), Farm(http)
    ok(second.put(turbine_prefix=first.prefix.upper()))
    refusal = problem(second.send(export({"new": scada(0, 1), "A": scada(1, 1)})), 409)
    assert (refusal["code"], "turbine_prefix" in refusal["detail"], ok(http.get(second.path))["turbines"]) == (
        "name_taken",
        True,
        [],
    )
    ok(second.put())
    assert list(ok(second.send(SMALL))["turbines"]) == [f"{second.prefix}A"]
    ok(second.put(turbine_prefix=""))
    loose = Turbine(http)
    assert "move it here" in problem(second.send(export({loose.name: scada(0, 1)})), 409)["detail"]
    ok(http.put(loose.path, json={"farm": second.name}), 200)
    assert sorted(ok(second.send(export({loose.name: scada(0, 1)})))["turbines"][loose.name]["components"]) == sorted(
        [*SIX, "c"]
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("turbine,time,price\nA,2024-01-01,3\n", "'signals'"),
        ("turbine,time,power,x\nA,2024-01-01,,1\n", "with values"),
        ("time,power\n2024-01-01,3\n", "'turbine'"),
        ("turbine,time,power\nA,2024-01-01,3\nA,2024-01-02,4\nA,2024-01-03,fault\n", "'missing'"),
        ("turbine,time,power,power\nA,2024-01-01,3,4\n", "rename"),
        ("turbine,time,power\nA/1,2024-01-01,3\nA-1,2024-01-01,3\n", "would both be"),
        (f"turbine,time,power\n{'A' * 100},2024-01-01,3\n", "100 printable"),
        ('{"channels": {}}', "Known: turbines"),
    ],
    ids=lambda value: value[:24],
)
def test_a_refused_export_says_what_to_do_and_stores_nothing(http, content, words):
    farm = Farm(http)
    assert words in problem(farm.send(content))["detail"]
    assert ok(http.get(farm.path))["turbines"] == []


def test_bad_types_farms_and_turbines_are_pointed_at(http):
    farm = Farm(http)
    for reply, pointer, words in (
        (farm.put_type(iec_class="IV"), "/iec_class", "such as IIA"),
        (farm.put_type(signals={"power": "P"}), "/signals/power", "'power_kw'"),
        (farm.put_type(costs={"gearbx": {"failure": 2, "replacement": 1}}), "/costs/gearbx", "'gearbox'"),
        (farm.put_type(components={"x": {"kind": "gear"}}), "/components/x", "bearing"),
        (farm.put_type(components={"x": {"kind": "bearing", "lod": "thrust"}}), "/components/x/lod", "'load'"),
        (farm.put(turbine_type="unheard-of"), "/turbine_type", "PUT /v1/turbine-types"),
        (farm.put(in_service_since="2150-01-01"), "/in_service_since", "future"),
        (http.put(farm.turbine("A"), json={"farm": "unheard-of"}), "/farm", "PUT /v1/farms"),
        (http.put(farm.turbine("A", "/components/c"), json={"kind": "bearing"}), "", "'rotor_speed_rpm'"),
    ):
        fault = problem(reply)["errors"][0]
        assert (fault["pointer"], words in fault["detail"]) == (pointer, True), fault
    problem(http.get(farm.turbine("A")), 404)
    problem(http.get("/v1/fleet?farm=unheard-of"), 404)


def test_a_title_or_an_option_names_a_lone_turbine_and_a_row_of_units_is_converted(http):
    farm = Farm(http)
    rows = "2024-01-01 00:00,1.5,36,a\n2024-01-01 00:10,0.5,18,7\n2024-01-01 00:20,0.5,18,8\n"
    pushed = ok(farm.send(f"# Turbine: Hill 1\n#\nDate and time,Power,Wind speed,code\n,MW,km/h,-\n{rows}"))
    assert (list(pushed["turbines"]), "columns_skipped" in codes(pushed)) == ([f"{farm.prefix}Hill 1"], True)
    assert farm.get("Hill 1", "/history")["channels"] == {"Power": [1500, 500, 500], "Wind speed": [10, 5, 5]}
    assert list(ok(farm.send("time,power\n2024-01-01,3\n", turbine="B"))["turbines"]) == [f"{farm.prefix}B"]


def test_a_question_about_a_signal_is_settled_by_the_type_from_the_stored_history(http):
    farm, (times_us, columns) = Farm(http), scada(0, 2)
    twins = {"Ws1_avg": columns[WIND], "Ws2_avg": 3.6 * columns[WIND], "Export": columns[POWER] / 1000}
    pushed = ok(farm.send(export({"A": (times_us, twins | {"Ws2_avg": columns[WIND] + 0.1})})))
    assert ({"signal_ambiguous", "signal_missing"} <= codes(pushed), farm.get("A")["components"]) == (True, [])
    ok(farm.put_type(signals={"wind_speed_m_s": "ws1 avg", "power_kw": "Export"}, units={"export": "MW"}), 200)
    clean = Farm(http)
    ok(clean.send(export({"A": (times_us, columns)}, only=[WIND, POWER])))
    for name in ("tower", "converter"):
        found, expected = (own.get("A", f"/components/{name}/reliability") for own in (farm, clean))
        assert (found["damage"], codes(found)) == (pytest.approx(expected["damage"]), codes(expected))


def test_a_component_on_the_turbine_overrides_the_type_s_and_a_later_one_has_its_history(http):
    farm = filled(http)
    path, default = farm.turbine("A", "/components/gearbox"), farm.get("A", "/components/gearbox/reliability")
    assert ok(http.put(path, json={"kind": "bearing", "l10_hours_at_rated": 1000}), 200)["power_kw"] == POWER
    own = farm.get("A", "/components/gearbox/reliability")
    ok(farm.put_type(design_life_years=25, costs={"tower": {"failure": 4e6, "replacement": 2e6}}), 200)
    assert farm.get("A", "/components/gearbox/reliability") == own
    tower = farm.get("A", "/components/tower/reliability")
    assert tower["money_at_risk"] == pytest.approx(4e6 * tower["annual_pf"])
    ok(http.delete(path), 204)
    assert farm.get("A", "/components/gearbox/reliability")["damage"] == pytest.approx(default["damage"] * 20 / 25)
    assert problem(http.delete(path), 409)["code"] == "in_use"
    ok(http.put(farm.turbine("A", "/components/pitch"), json={"channel": "pitch angle (°)", "life_model": SN}), 201)
    assert farm.get("A", "/components/pitch/reliability")["samples"] == 2 * DAY


def test_events_work_as_on_any_component_and_outlast_a_change_of_the_type(http):
    farm = filled(http, {"in_service_since": SINCE})
    events = farm.turbine("A", "/components/gearbox/events")
    ok(http.post(events, json={"kind": "failure", "time": "2023-01-01T12:00:00Z"}))
    failed = ok(http.get(f"{farm.path}/reliability"))
    assert (failed["major_failure_probability"], failed["attention"][0]["action"]) == (1, "replace")
    ok(http.post(events, json={"kind": "replacement", "time": "2023-01-02T00:00:00Z"}))
    assert farm.get("A", "/components/gearbox/reliability")["samples"] == DAY
    before = farm.get("A", "/components/tower/reliability")["annual_pf"]
    ok(
        http.post(
            farm.turbine("A", "/components/tower/events"),
            json={"kind": "inspection", "time": "2023-01-02", "damage": 0.7, "error_cov": 0.2},
        )
    )
    assert farm.get("A", "/components/tower/reliability")["annual_pf"] > 10 * before
    assert (
        "must precede"
        in problem(http.put(farm.turbine("A"), json={"farm": farm.name, "in_service_since": "2024-01-01"}))["detail"]
    )
    ok(farm.put_type(components={"generator": {"kind": "insulation"}}))
    stored = farm.get("A")
    assert (stored["components"], codes(stored)) == (["gearbox", "generator", "tower"], {"component_kept"})
    ok(http.delete(farm.turbine("A", "/components/gearbox")), 204)


def test_a_farm_s_date_reaches_only_the_turbines_that_have_none(http):
    farm = filled(http)
    assert "age_assumed" in codes(farm.get("A", "/reliability"))
    assert not codes(ok(farm.put(in_service_since=SINCE), 200))
    assert farm.get("A", "/components/tower/reliability")["age_years"] == pytest.approx(10, abs=0.01)
    assert codes(ok(farm.put(in_service_since="2020-01-01"))) == {"turbines_unchanged"}
    assert farm.get("A")["in_service_since"] == SINCE


def test_a_typed_turbine_keeps_all_columns_by_any_route(http):
    farm = Farm(http)
    ok(http.put(farm.turbine("A"), json={"farm": farm.name}), 201)
    ok(
        http.post(
            farm.turbine("A", "/history"), json=example("history", channels={"power": [1, 2, 3, 4], "x": [5] * 4})
        )
    )
    ok(http.post("/v1/history", content=f"turbine,time,Power,y\n{farm.prefix}A,2020-01-01,7,8\n"))
    assert {name: own["samples"] for name, own in farm.get("A")["channels"].items()} == {"power": 5, "x": 4, "y": 1}


def test_what_is_in_use_is_not_deleted_unasked(http):
    farm, other = filled(http), filled(http)
    kind = f"/v1/turbine-types/{farm.name}"
    assert TYPE.items() <= ok(http.get(kind)).items()
    for path in ("farms", "turbine-types"):
        assert farm.name in ok(http.get(f"/v1/{path}?limit=1000"))[path.replace("-", "_")]
    for path in (kind, farm.path):
        problem(http.delete(path), 409)
    ok(http.delete(other.path, params={"turbines": "keep"}), 204)
    assert (other.get("A")["farm"], other.get("A")["components"]) == (None, SIX)
    ok(http.delete(farm.path, params={"turbines": "delete"}), 204)
    ok(http.delete(kind), 204)
    for path in (kind, farm.path, farm.turbine("A")):
        problem(http.get(path), 404)


def test_a_long_recomputation_is_a_job_and_an_empty_fleet_gets_sound_advice(own_server):
    http = own_server(max_inline_s=0, workers=1).http
    detail = problem(http.post("/v1/history?unknown_turbines=skip", content=SMALL))["detail"]
    assert ("/v1/farms/{farm}/history" in detail, "skip" in detail) == (True, False)
    farm = filled(http)
    before = farm.get("A", "/components/gearbox/reliability")["damage"]
    job = finished(http, farm.put_type(design_life_years=40))
    assert (job["status"], job["result"]["turbines"]) == ("succeeded", 1)
    found = farm.get("A", "/components/gearbox/reliability")
    assert (found["damage"], "recomputing" in codes(found)) == (pytest.approx(before / 2), False)
    assert http.get(f"/jobs/{job['id']}").is_success
    ok(farm.put_type(design_life_years=40), 200)


def test_an_inspection_early_in_a_short_record_is_placed_at_the_part_s_age(http):
    """The first day is calm. The ten years before it count at the whole record's rate, then as now."""
    farm, (times_us, columns) = Farm(http, {"in_service_since": SINCE}), scada(0, 20)
    columns[POWER][:DAY] *= 0.3
    ok(farm.send(export({"A": (times_us, columns)}, only=FEW)))
    inspection = {"kind": "inspection", "time": "2023-01-02", "damage": 0.5, "error_cov": 0.02}
    ok(http.post(farm.turbine("A", "/components/gearbox/events"), json=inspection))
    assert farm.get("A", "/components/gearbox/reliability")["remaining_life_years"]["p50"] == pytest.approx(
        10, rel=0.03
    )


def test_a_turbine_keeps_what_a_change_leaves_out(http):
    farm = filled(http)
    changed = ok(http.put(farm.turbine("A"), json={"in_service_since": SINCE}), 200)
    assert (changed["farm"], changed["components"], changed["in_service_since"]) == (farm.name, SIX, SINCE)
    changed = ok(http.put(farm.turbine("A"), json={"farm": None, "turbine_type": None}), 200)
    assert (changed["farm"], changed["components"], len(changed["channels"])) == (None, [], len(FEW))


def test_a_column_that_a_component_names_is_not_also_its_other_signal(http):
    farm = filled(http, components={"odd": {"kind": "bearing", "power_kw": SPEED}})
    assert "signal_missing" in codes(farm.get("A", "/components/odd/reliability"))


def test_a_comparison_that_was_read_follows_corrected_temperatures(http):
    farm, turbines = Farm(http), {name: scada(number, 16) for number, name in enumerate("AB")}
    ok(farm.send(export(turbines, only=[POWER, OIL])))
    assert not farm.get("B", "/reliability")["runs_hot"]
    turbines["B"][1][OIL] += 12
    ok(farm.send(export(turbines, only=[POWER, OIL]), on_conflict="replace"))
    assert [own["excess_k"] for own in farm.get("B", "/reliability")["runs_hot"]] == pytest.approx([12], abs=3)
