"""Logs in each form, pushed to a farm, against a count by the minute of the truth that they were written from."""

import io
import random
import zipfile
from datetime import datetime

import pytest

from tests.support import made_up_logs as logs
from tests.support.client import codes, ok, problem, unique_name

DAYS = 20
WHOLE = {"start": logs.START.isoformat(), "end": logs.moment(DAYS * logs.DAY).isoformat()}
HEADER = "Turbine,Start,End,Status,Code,Message\n"


class Farm:
    def __init__(self, http, rules=()):
        self.http, self.name = http, unique_name()
        design = {"rated_power_kw": 2000, "iec_class": "IIA", "status_rules": rules}
        ok(http.put(f"/v1/turbine-types/{self.name}", json=design))
        self.url = f"/v1/farms/{self.name}"
        ok(http.put(self.url, json={"turbine_type": self.name, "turbine_prefix": f"{self.name}-"}))

    def push(self, content, **options):
        return self.http.post(f"{self.url}/status-log", content=content, params=options)

    def get(self, route, **query):
        return ok(self.http.get(f"{self.url}/{route}", params=query))

    def turbine(self, name, **period):
        return self.get("availability", **period)["turbines"][f"{self.name}-{name}"]

    def agrees_with(self, truths):
        def minute(stamp):
            return (datetime.fromisoformat(stamp) - logs.START).total_seconds() / 60

        listed = self.get("stoppages", limit=1000)["stoppages"][::-1]
        for name, stops in truths.items():
            stoppages = logs.counted(stops)[0]
            own = [item for item in listed if item["turbine"] == f"{self.name}-{name}"]
            assert [(minute(o["start"]), minute(o["end"]), round(60 * o["duration_hours"])) for o in own] == stoppages
            down = sum(length for *_, length in stoppages)
            assert self.turbine(name)["time_based"] == pytest.approx(1 - down / (DAYS * logs.DAY))
        assert self.get("failure-rates")["total"]["failures"] == sum(logs.counted(own)[1] for own in truths.values())


def two_turbines(form):
    truths = {"T1": logs.truth(0, DAYS), "T2": logs.truth(1, DAYS)}
    return truths, {name: logs.rows_of(form, stops) for name, stops in truths.items()}


@pytest.mark.parametrize("form", logs.FORMS)
def test_each_form_gives_the_true_stoppages_availability_and_failures(http, form):
    farm, (truths, rows) = Farm(http), two_turbines(form)
    assert codes(ok(farm.push(logs.written(form, rows), **WHOLE))) == set()
    german = logs.written(form, rows, layout="%d.%m.%Y %H:%M%z", zone="Europe/Berlin", separator=";", backwards=True)
    assert ok(farm.push(german, **WHOLE))["accepted"] == 0
    farm.agrees_with(truths)


def test_a_zip_of_titled_files_names_its_turbines_and_its_period(http):
    farm, (truths, rows) = Farm(http), two_turbines("greenbyte")
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for place, (name, own) in enumerate(rows.items()):
            title = (
                f"# This file was exported at 2024-01-27 10:34:25.\n#\n# Turbine: {name}\n# Time zone: UTC\n"
                "# Time interval: 2023-10-14 00:00:00 - 2023-11-03 00:00:00 (20 days)\n#\n"
            )
            lines = logs.written("greenbyte", {name: own}).decode().splitlines()
            archive.writestr(f"Status_{place}.csv", title + "".join(line.split(",", 1)[1] + "\n" for line in lines))
    assert codes(ok(farm.push(file.getvalue()))) == set()
    farm.agrees_with(truths)


def test_codes_alone_are_refused_until_the_type_maps_them(http):
    log = "TimeOn,TimeOff,StationNr,Alarmcode\n2023-05-14 10:00,2023-05-14 12:00,7,3130\n"
    log += "2023-05-15 10:00,2023-05-15 15:00,7,20\n"
    farm = Farm(http)
    assert "status_rules" in problem(farm.push(log))["detail"]
    assert farm.get("availability")["turbines"] == {}
    farm = Farm(http, [{"codes": [3130], "category": "forced_outage"}])
    ok(farm.push(log))
    assert farm.turbine("7")["time_based"] == pytest.approx(22 / 24)


def test_a_quiet_day_is_known_if_its_export_says_so_and_a_missing_or_erased_one_is_not(http):
    def day(number, *turbines):
        rows = "".join(f"{name},2023-05-{number} 10:00,2023-05-{number} 12:00,Stop,1,Trip\n" for name in turbines)
        return ok(farm.push(HEADER + rows, start=f"2023-05-{number}T00:00Z", end=f"2023-05-{number + 1}T00:00Z"))

    farm = Farm(http)
    assert "no data rows" in problem(farm.push(HEADER, **WHOLE))["detail"]
    assert not any(own["warnings"] for own in (day(10, "T1", "T2"), day(11, "T1"), day(12), day(14, "T2")))
    assert [farm.turbine("T1")[name] for name in ("known_hours", "unknown_hours", "downtime_hours")] == [96, 24, 4]
    ok(http.delete(f"{farm.url}/status-log", params={"start": "2023-05-11T00:00Z", "end": "2023-05-12T00:00Z"}))
    assert [farm.turbine("T1")[name] for name in ("known_hours", "downtime_hours")] == [72, 2]


def test_mutated_logs_are_stored_or_refused_and_leave_a_farm_that_answers(http):
    rng, farm = random.Random(1), Farm(http)
    for form in [*logs.FORMS] * 4:
        content = logs.mutated(logs.written(form, {"T1": logs.rows_of(form, logs.truth(2, 5))}), rng)
        assert farm.push(content).status_code in (200, 422), content
    assert 0 <= farm.get("availability")["farm"]["time_based"] <= 1
    assert farm.get("stoppages")["stoppages"]
