import pytest

from tests.support.client import SN, Turbine, codes, finished, ok, problem

FILE = (
    b"Zeit;Leistung;Status\n2024-01-01 00:10;4,5;=1+1\n2024-01-01 "
    b"00:00;-2;ok\n2024-01-01 00:20;;ok\n2024-01-01 01:20;0,5;ok\n"
)


def upload(http, content=FILE, **options):
    return ok(http.post("/v1/datasets", content=content, params=options), 201)


def column(dataset, name):
    return {"dataset": dataset["id"], "column": name}


def test_a_dataset_is_described_listed_downloaded_and_deleted(http):
    dataset = upload(http, name="<b>mast</b>")
    path = f"/v1/datasets/{dataset['id']}"
    assert ok(http.get(path)) == dataset
    assert (dataset["rows"], dataset["columns"]) == (4, ["Zeit", "Leistung", "Status"])
    assert dataset["details"]["Leistung"] == {"kind": "number", "unit": None, "missing": 1, "min": -2, "max": 4.5}
    span = {"first": "2024-01-01T00:00:00Z", "last": "2024-01-01T01:20:00Z", "duration_s": 4800, "step_s": 600}
    assert dataset["time"] == {"column": "Zeit", **span, "gaps": 1, "longest_gap_s": 3600}
    assert (
        dataset["assumed"].items()
        >= {"separator": "semicolon", "decimal": "comma", "timezone": "UTC", "order": "time"}.items()
    )
    assert ok(http.get("/v1/datasets?limit=1"))["datasets"][0]["name"] == "<b>mast</b>"
    lines = http.get(path, headers={"accept": "text/csv"}).text.split()
    assert lines[1:4] == ["2024-01-01T00:00:00Z,-2.0,ok", "2024-01-01T00:10:00Z,4.5,'=1+1", "2024-01-01T00:20:00Z,,ok"]
    ok(http.delete(path), 204)
    problem(http.get(path), 404)
    problem(http.delete(path), 404)


def test_columns_stand_in_for_arrays_inline_in_jobs_and_in_pushes(http):
    dataset = ok(http.post("/v1/datasets", files={"any name": ("export.txt", FILE)}), 201)
    body = {"values": column(dataset, " leistung"), "time": column(dataset, "time"), "life_model": SN}
    inline = ok(http.post("/v1/fatigue/damage", json=body))
    assert inline["damage"] == pytest.approx(0.5 * (6.5**4 + 4**4) / 1e10)
    assert inline["damage_rate_per_year"] == pytest.approx(inline["damage"] * 365.25 * 86400 / 4800)
    assert (
        finished(http, http.post("/v1/fatigue/damage", json=body, headers={"prefer": "respond-async"}))["result"]
        == inline
    )
    turbine = Turbine(http)
    ok(
        http.post(
            f"{turbine.path}/history", json={"time": column(dataset, "Zeit"), "channels": {"load": body["values"]}}
        )
    )
    assert turbine.reliability()["measured_damage"] == pytest.approx(inline["damage"])


@pytest.mark.parametrize(
    ("name", "said"), [("Leistun", "Did you mean 'Leistung'"), ("Status", "holds text"), ("Zeit", "number column")]
)
def test_an_unfit_column_is_named(http, name, said):
    assert said in problem(http.post("/v1/fatigue/rainflow", json={"values": column(upload(http), name)}))["detail"]


def test_elapsed_time_gives_durations_but_no_dates(http):
    dataset = upload(http, b"Time (min),load\n5,0\n6,2\n7,0\n")
    body = {"values": column(dataset, "load"), "time": column(dataset, "Time (min)"), "equivalent_load": {"slope": 1}}
    assert ok(http.post("/v1/fatigue/rainflow", json=body))["equivalent_load"]["cycles"] == 120
    assert ok(http.post("/v1/fatigue/rainflow", json={"values": body["time"]}))["cycles"]["range"] == [2]
    pushed = http.post(
        f"{Turbine(http).path}/history", json={"time": body["time"], "channels": {"load": body["values"]}}
    )
    assert "'start'" in problem(pushed)["detail"]


def test_doubts_about_the_file_reach_the_result(http):
    dataset = upload(http, b"time,turbine,load\n2024-01-01,A,1\n2024-01-01,B,-9999\n2024-01-02,A,3\n2024-01-02,B,4\n")
    assert codes(dataset) == {"several_turbines", "likely_placeholder"}
    assert codes(ok(http.post("/v1/fatigue/rainflow", json={"values": column(dataset, "load")}))) == codes(dataset)


def test_members_from_a_table_and_back_to_one(http):
    table = "Member;Mode;Use\n=spar;yielding;1,068\nbrace;buckling;0,9242\n"
    uid = ok(http.post("/v1/datasets", content=table))["id"]
    columns = {
        field: {"dataset": uid, "column": name}
        for field, name in (("name", "Member"), ("mode", "Mode"), ("utilisation", "Use"))
    }
    reply = http.post("/v1/structural/members", json={"members": columns}, headers={"Accept": "text/csv"})
    header, *rows = (line.split(",") for line in reply.text.splitlines())
    assert [(row[0], round(float(row[header.index("beta")]), 2)) for row in rows] == [("'=spar", 2.76), ("brace", 3.58)]


def test_life_data_takes_statuses_and_modes_from_a_dataset(http):
    dataset = upload(http, b"Age,State,Flag,Cause\n2,F,1,seal\n3,Failed,1,gear\n5,S,0,\n10,F,1,seal\n")
    for field, name in (("status", "State"), ("failed", "Flag")):
        columns = {"time": column(dataset, "Age"), field: column(dataset, name), "mode": column(dataset, "Cause")}
        fitted = ok(http.post("/v1/life/fit", json={"distribution": "exponential", "observations": columns}))
        assert fitted["parameters"] == pytest.approx({"rate_1": 2 / 20, "rate_2": 1 / 20})
