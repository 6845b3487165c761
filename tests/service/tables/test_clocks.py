from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.client import Turbine, notices, ok
from tests.support.tables import read, refusal

AUTUMN = datetime(2024, 10, 26, 23, tzinfo=UTC)  # 01:00 in Berlin; 02:00 to 03:00 comes twice


def logged(start, count, zone="Europe/Berlin", minutes=10):
    """UTC times, and the lines of a logger that writes local time and counts its rows."""
    times = [start + timedelta(minutes=minutes * k) for k in range(count)]
    lines = [f"{time.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M},{k}\n" for k, time in enumerate(times)]
    return [time.replace(tzinfo=None) for time in times], lines


@given(
    st.sampled_from(["Europe/Berlin", "America/Chicago", "Australia/Lord_Howe", "Asia/Kolkata"]),
    st.sampled_from([list, reversed, lambda lines: sorted(lines, key=lambda line: line[:16])]),
)
def test_a_year_of_local_time_comes_back_as_utc(zone, arrange):
    times, lines = logged(datetime(2024, 1, 1, tzinfo=UTC), 366 * 48, zone, 30)
    _, columns = read("time,row\n" + "".join(arrange(lines)), timezone=zone)
    assert columns["time"].tolist() == times
    assert (columns["row"] == np.arange(len(times))).all()


def test_each_turbine_passes_the_repeated_hour_on_its_own():
    times, lines = logged(AUTUMN, 24)
    content = "turbine,time,row\n" + "".join(f"{name},{line}" for line in lines for name in "AB")
    dataset, columns = read(content, timezone="Europe/Berlin", turbine="B")
    assert (columns["time"].tolist(), notices(dataset)) == (times, set())


def test_pushes_cut_between_the_two_passes(http):
    turbine, (_, lines) = Turbine(http, channel="row"), logged(AUTUMN, 24)
    for piece in (lines[:12], lines[12:]):
        assert ok(turbine.send("time,row\n" + "".join(piece), timezone="Europe/Berlin"))["accepted"] == 12
    assert turbine.history()["channels"]["row"] == list(range(24))


def test_a_file_wholly_inside_the_repeated_hour_must_say_which_pass():
    times, lines = logged(AUTUMN, 24)
    assert refusal("time,row\n" + lines[13], timezone="Europe/Berlin").parameter == "repeated_hour"
    assert read("time,row\n" + lines[13], timezone="Europe/Berlin", repeated_hour="second")[1]["time"].tolist() == [
        times[13]
    ]


def test_the_skipped_hour_may_hold_empty_rows_but_no_values():
    content = "time,a\n2024-03-31 01:30,1\n2024-03-31 02:30,{}\n2024-03-31 03:30,3\n"
    assert np.diff(read(content.format(""), timezone="Europe/Berlin")[1]["time"]).tolist() == [timedelta(hours=1)]
    assert (
        "Row 3, column 'time': this time does not exist" in refusal(content.format(2), timezone="Europe/Berlin").detail
    )
    assert refusal(content.format(2), timezone="Berlin").parameter == "timezone"


def test_a_late_row_decides_the_date_order_for_the_whole_column():
    times = [datetime(2011, 10, 7) + timedelta(minutes=10 * k) for k in range(1000)]
    for layout in ("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"):
        assert read("stamp,a\n" + "".join(f"{time:{layout}},1\n" for time in times))[1]["time"].tolist() == times


@pytest.mark.parametrize(
    "years", [[1988, 1996, 1990, 1980, 1986, 1989, 1981, 2001, 2003, 1980, 1994, 1980], range(1990, 2002)]
)
def test_a_typical_year_keeps_its_seasons(years):
    hours = [datetime(2001, 1, 1) + timedelta(hours=k) for k in range(8760)]
    lines = (f"{hour:%m/%d}/{years[hour.month - 1]},{hour.hour + 1:02}:00,{k + 0.5}\n" for k, hour in enumerate(hours))
    dataset, columns = read("Date (MM/DD/YYYY),Time (HH:MM),row\n" + "".join(lines))
    assert (columns["row"] == np.arange(8760) + 0.5).all()
    assert (dataset.time.step_s, dataset.time.gaps, notices(dataset)) == (3600, 0, {"typical_year"})


def test_the_order_of_the_file_can_be_kept():
    assert read("time,a\n2024-01-02,1\n2024-01-01,2\n", order="file")[1]["a"].tolist() == [1, 2]


def test_elapsed_seconds_get_their_dates_from_start(http):
    turbine = Turbine(http)
    ok(
        turbine.send(
            "Simulated\n\nTime   \tload\n(s)\t(kN)\n  5.00\t 1.0E+00\n  5.05\t-0.0E+00\n",
            start="2024-01-01T01:00+01:00",
        )
    )
    assert turbine.history()["time"] == ["2024-01-01T00:00:05.000000Z", "2024-01-01T00:00:05.050000Z"]


@pytest.mark.parametrize(("channel", "encoding"), [("Мощность", "cp1251"), ("Teplota ložiska č", "cp1250")])
def test_the_channels_name_reveals_the_code_page(http, channel, encoding):
    answer = ok(Turbine(http, channel=channel).send(f"time;{channel}\n2024-01-01 00:00;1,5\n".encode(encoding)))
    assert (answer["accepted"], answer["warnings"]) == (1, [])
