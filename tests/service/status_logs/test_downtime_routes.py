"""From a farm's log to its stoppages, rates and forecast, over HTTP."""

import csv
import io

import pytest

from tests.support.client import codes, example, finished, ok, problem
from tests.support.scada import DAY, POWER, STATOR, WIND, Farm, export, scada

HEADER = "Turbine,Timestamp start,Timestamp end,Status,Code,Message,IEC category\n"
FIRST = """A,2023-01-01 00:00,-,Informational,0,System OK,Full Performance
A,2023-01-10 06:00,2023-01-10 18:00,Stop,31,Converter trip,Forced outage
A,2023-01-10 12:00,2023-01-11 06:00,Stop,20,=Manual stop,Scheduled Maintenance
B,2023-01-20 00:00,2023-01-20 06:00,Stop,99,Unknown,
B,2023-01-25 00:00,2023-01-26 00:00,Warning,7,Fan overload,Forced outage
A,2023-01-31 12:00,-,Stop,35,Grid loss,Out of Electrical Specification
"""
SECOND = """A,2023-01-31 12:00,2023-02-01 12:00,Stop,35,Grid loss,Out of Electrical Specification
B,2023-02-10 00:00,-,Informational,0,System OK,Full Performance
"""
FORTY_DAYS = {"start": "2023-01-01", "end": "2023-02-10"}


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def database(request):
    return request.param


def push(farm, text, header=HEADER):
    return ok(farm.http.post(f"{farm.path}/status-log", content=header + text))


def read(farm, what, **options):
    return ok(farm.http.get(f"{farm.path}/{what}", params=options))


def logged(http):
    farm = Farm(http, {"in_service_since": "2023-01-01", "site": "onshore"})
    push(farm, FIRST)
    return farm


def test_a_later_export_closes_a_stop_and_a_correction_survives_it(http):
    farm = logged(http)
    grid, unknown, trip = read(farm, "stoppages")["stoppages"]
    assert (grid["end"], trip["duration_hours"], trip["first_alarm"]["code"]) == (None, 24, "31")
    assert (trip["category"], trip["subassembly"], trip["failure"]) == ("forced_outage", "converter", True)
    correction = f"{farm.path}/stoppages/{unknown['id']}/correction"
    assert ok(http.put(correction, json={"category": "requested_shutdown", "note": "bats"}))["corrected"]
    assert (push(farm, SECOND)["closed"], push(farm, FIRST + SECOND)["accepted"]) == (1, 0)
    turbines = read(farm, "availability", **FORTY_DAYS)["turbines"]
    assert [own["time_based"] for own in turbines.values()] == pytest.approx([1 - 48 / 960, 1 - 6 / 960])
    assert list(turbines[f"{farm.prefix}B"]["categories"]) == ["requested_shutdown"]
    assert read(farm, "failure-rates")["total"]["failures"] == 1
    ok(http.delete(correction), 204)
    assert read(farm, "failure-rates")["total"]["rate_per_year"] == pytest.approx(2 / (80 / 365.25))
    problem(http.put(f"{farm.path}/stoppages/{farm.prefix}A@2023-01-05/correction", json={"note": "x"}), 404)
    problem(http.put(correction, json={"subassembly": "gearbx"}))
    assert (
        ok(http.delete(f"{farm.path}/status-log", params={"start": "2023-01-15", "end": "2024-01-01"}))["erased"] == 4
    )
    assert read(farm, "stoppages")["total"] == 1


def test_stoppages_come_in_pages_and_as_csv_and_follow_the_type_s_rules(http):
    farm = logged(http)
    first = read(farm, "stoppages", limit=2)
    last = read(farm, "stoppages", limit=2, cursor=first["next_cursor"])
    assert (len(last["stoppages"]), last["next_cursor"]) == (1, None)
    assert read(farm, "stoppages", limit=2, cursor=last["previous_cursor"])["stoppages"] == first["stoppages"]
    ok(farm.put_type(status_rules=[{"codes": [31], "meaning": "message"}, {"codes": [99], "subassembly": "hub"}]))
    rows = list(csv.DictReader(io.StringIO(http.get(f"{farm.path}/stoppages", headers={"accept": "text/csv"}).text)))
    assert [(row["message"], row["subassembly"]) for row in rows[1:]] == [("Unknown", "hub"), ("'=Manual stop", "")]
    assert read(farm, "stoppages", subassembly="hub")["total"] == 1
    problem(http.get(f"{farm.path}/availability", params={"start": "2023-02-01", "end": "2023-01-01"}))


def test_the_log_updates_each_turbine_s_field_rates(http):
    farm = logged(http)
    push(farm, SECOND)
    got = farm.get("B", "/reliability")
    assert got["failures_per_year"] == pytest.approx((2 + 2) / (2 / 2.85 + 80 / 365.25))
    assert "1 failure(s) in the farm's log" in got["subassemblies"]["converter"]["basis"]["measured"][0]


def test_a_logbook_s_replacement_starts_the_component_anew(http):
    farm = Farm(http)
    ok(farm.send(export({"A": scada(0, 10)}, only=[WIND, POWER, STATOR])))
    rows = "A;GENERATOR;2023-01-06;Generator replaced\nA;GENERATOR_BEARING;2023-01-08;Generator bearings replaced\n"
    push(farm, rows, "Turbine_ID;Component;Timestamp;Remarks\n")
    for _ in range(2):
        recorded = ok(http.post(f"{farm.path}/logbook-events"))
        assert ([event["left_out_because"] for event in recorded["events"]], recorded["other_rows"]) == ([None], 1)
    assert len(farm.get("A", "/components/generator/events")["events"]) == 1
    assert farm.get("A", "/components/generator/reliability")["samples"] == 5 * DAY
    assert read(farm, "failure-rates")["subassemblies"]["generator"]["failures"] == 2


def test_a_forecast_knows_nothing_after_its_start_and_feeds_an_appraisal(http):
    farm, asked = logged(http), {"start": "2023-01-30", "replications": 20}
    ok(farm.send(export({"A": scada(0, 40)}, slice(29 * DAY), only=[WIND, POWER])))
    fitted = read(farm, "om-request", **asked)
    push(farm, SECOND)
    ok(farm.send(export({"A": scada(0, 40)}, only=[WIND, POWER])))
    assert read(farm, "om-request", **asked) == fitted
    assert fitted["logged_time_availability"] == pytest.approx(1 - 30 / (2 * 29 * 24))
    job = finished(http, http.post(f"{farm.path}/forecast", json=asked))
    own = finished(http, http.post("/v1/om/simulation", json=fitted["request"]))["result"]
    assert job["result"]["time_availability"] == own["time_availability"]
    assert codes(job["result"]) == {"short_record", "wind_assumed"}

    def appraise(**source):
        body = {"years": 1, "interest_rate": 0, "alternatives": {"as is": {"initial_cost": 1e6, **source}}}
        return http.post("/v1/om/life-cycle", json=body)

    assert ok(appraise(om_job=job["id"])) == ok(appraise(om_result=job["result"]))
    assert problem(appraise(om_job="gone"))["errors"][0]["pointer"] == "/alternatives/as is/om_job"
    problem(http.post(f"{farm.path}/forecast", json=example("forecast", start="2023-01-02")))
