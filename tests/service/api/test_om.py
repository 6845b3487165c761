import json

import numpy as np
import pytest

from engine.maintenance import OmRequest, simulate
from tests.support.client import codes, example, finished, ok, problem


def test_a_sharded_job_equals_one_thread_and_gives_its_tables(http):
    body = example("om-multi-rotor", replications=30, log_replication=29)
    expected = json.loads(simulate(OmRequest(**body)).model_dump_json())
    job = finished(http, http.post("/v1/om/simulation", json=body))
    assert job["result"] == expected
    tables = [
        http.get(f"/v1/jobs/{job['id']}/result", params=query, headers={"accept": "text/csv"}).text
        for query in ({}, {"table": "events"})
    ]
    assert tables[0].startswith("year,production_availability.mean,production_availability.std_error")
    assert tables[1].split()[1].split(",")[1] == "failure"


def test_weather_from_an_uploaded_buoy_file(http):
    """Ten-minute wind, with waves once an hour and 99.00 between."""
    times = np.datetime64("2019-08-01T00:00") + np.arange(144 * 20) * 10
    content = "#YY MM DD hh mm WSPD WVHT\n" + "".join(
        f"{time.item():%Y %m %d %H %M} 10.0 {'1.00' if k % 6 == 1 else '99.00'}\n" for k, time in enumerate(times)
    )

    def submit(**options):
        dataset = ok(http.post("/v1/datasets", content=content, params=options))["id"]
        columns = {"time": "time", "wind_speed_m_s": "WSPD", "wave_height_m": "WVHT"}
        weather = {field: {"dataset": dataset, "column": name} for field, name in columns.items()}
        return http.post("/v1/om/simulation", json=example("om-two-10mw", weather=weather, years=2, replications=10))

    assert "give it as 'missing'" in problem(submit())["detail"]
    result = finished(http, submit(missing=99))["result"]
    assert codes(result) == {"weather_gaps", "short_weather"}
    assert result["downtime_hours_per_year"]["weather"]["mean"] == pytest.approx(0, abs=1e-6)


def test_a_fleet_that_can_never_be_repaired_is_refused_before_it_is_queued(http):
    fault = problem(http.post("/v1/om/simulation", json=example("om-multi-rotor", technicians=4)))["errors"][0]
    assert (fault["pointer"], "'major_replacement'" in fault["detail"]) == ("/tasks/3/technicians", True)
