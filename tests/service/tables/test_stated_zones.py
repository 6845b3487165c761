"""The zone that a file states. Expected times come from the standard library's `zoneinfo`, or from the offset."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.support.client import Turbine, ok
from tests.support.exports import TIMES, export, series
from tests.support.tables import pushed, refusal

WINTER = series(4, datetime(2024, 1, 17, 9))
DOUBT, CORRECTED = "timezone_assumed", "times_corrected"


def clock(zone, layout="%Y-%m-%d %H:%M"):
    """Writes UTC times as a clock shows them in a named zone, or so many hours ahead."""
    if isinstance(zone, str):
        return lambda time: time.replace(tzinfo=UTC).astimezone(ZoneInfo(zone)).strftime(layout)
    return lambda time: (time + timedelta(hours=zone)).strftime(layout)


@pytest.mark.parametrize(
    ("title", "zone"),
    [
        ("Time zone: +01:00", 1),
        ("Timezone;-5", -5),
        ("TZ=-0330", -3.5),
        ("Time Zone:\tUTC+5.5", 5.5),
        ("Time zone: GMT +5:45", 5.75),
        ("Zeitzone;UTC+9,5", 9.5),
        ("Time zone: UTC−03", -3),
        ("Time zone: Etc/GMT-1", 1),
        ("Time zone: US/Central", "America/Chicago"),
        ("Time zone: America/Argentina/Buenos_Aires", -3),
        ("Time zone: W. Europe Standard Time", "Europe/Berlin"),
        ("Time zone: GMT Standard Time", "Europe/London"),
        ("Time zone: China Standard Time", 8),
        ("Time zone: Pacific Time (US & Canada)", "America/Los_Angeles"),
        ("Time zone: CET/CEST", "Europe/Berlin"),
        ("Time zone: CEST", 2),
        ("Time zone: CET (UTC+1)", 1),
        ("Time zone: CET\nDaylight saving: no", 1),
        ("Fuseau horaire : Europe/Paris", "Europe/Paris"),
        ("UTC offset (min): -360", -6),
        ("UTC offset;60", 1),
        ("Time offset (hrs)\t-7", -7),
        ("utc_offset_seconds=7200", 2),
        ("# All timestamps are in JST", 9),
        ("Site;Fox Ridge;Site Timezone;-6;Data Timezone;2", 2),
        ("Source;Lat;Time Zone;Elevation;Local Time Zone\nmast;40.5;-7;15;-6", -7),
        ("lat;utc_offset_seconds;timezone;timezone_abbreviation\n52.5;7200;Europe/Berlin;GMT+2", 2),
        ("Zone;+02:00", 2),
        ("Time zone: 5 hours behind GMT", -5),
        ("Report 2024-05-17 to 2024-05-18 (all times UTC+2)", 2),
        ("Operator: BST Wind, real time data\nSensor TZ-100\nTz: 7", 0),
        ("Exported: 2024-06-03 08:15 CEST", 0),
        ("Site: West Ridge\nOffset: 0.35\nTime step: 10", 0),
    ],
)
def test_a_title_states_the_zone(title, zone):
    got = pushed(f"{title}\n" + export("time", clock(zone)))
    assert (got.times, set(got.warnings) - {CORRECTED}) == (TIMES, set())


@pytest.mark.parametrize(
    ("header", "write"),
    [
        ("Time (CET)", clock(1)),
        ("time_est [EST]", clock(-5)),
        ("TimestampPST", clock(-8)),
        ("Zeit MEZ", clock(1)),
        ("Time [+02:00]", clock(2)),
        ("Time (GMT-3)", clock(-3)),
        ("Time (US/Mountain)", clock(-7)),
        ("time_utc+1", clock(1)),
        ("Date;Time (AEDT)", clock(11, "%Y-%m-%d;%H:%M")),
        ("time;tz", clock("Europe/Helsinki", "%Y-%m-%d %H:%M;%Z")),
        ("time;", clock("America/Denver", "%Y-%m-%d %H:%M;%Z")),
        ("Time zone;time", clock(9, "Asia/Tokyo;%Y-%m-%d %H:%M")),
        ("time;UTC offset (min)", clock(-5, "%Y-%m-%d %H:%M;-300")),
        ("time;power;label", clock(1, "%Y-%m-%d %H:%M;5;CET")),
        ("time;Tz;site", clock(0, "%Y-%m-%d %H:%M;7;WEST")),
        ("time;flag", clock(0, "%Y-%m-%d %H:%M;EST")),
        ("time;offset", clock(1, "%Y-%m-%d %H:%M;+01:00")),
    ],
)
def test_a_column_states_the_zone(header, write):
    got = pushed(export(header, write, WINTER))
    assert (got.times, set(got.warnings) - {CORRECTED}) == (WINTER, set())


@pytest.mark.parametrize("start", [datetime(2024, 3, 31), datetime(2024, 10, 26, 23, 30)])
@pytest.mark.parametrize(("header", "layout"), [("time;zone", ";%Z"), ("Time (CET)", ""), ("Zeit (MEZ)", "")])
def test_a_change_of_the_clocks_shows_that_they_keep_summer_time(header, layout, start):
    times = series(20, start)
    got = pushed(export(header, clock("Europe/Berlin", f"%Y-%m-%d %H:%M{layout}"), times))
    assert (got.times, set(got.warnings)) == (times, {CORRECTED})


def test_values_in_the_skipped_hour_show_that_they_do_not():
    times = series(20, datetime(2024, 3, 31))
    got = pushed(export("Time (CET)", clock(1), times))
    assert (got.times, set(got.warnings)) == (times, {CORRECTED})


@pytest.mark.parametrize(
    ("header", "write", "said"),
    [
        ("Time (CET)", clock(2), "may also mean +01:00"),
        ("Time (EST)", clock(-5), "may also mean America/New_York"),
        ("Time zone: (UTC+01:00) Amsterdam, Berlin\ntime", clock(1), "may also mean Europe/Amsterdam"),
        ("time", clock(-6, "%Y-%m-%d %H:%M CST"), "not China's"),
        ("Time zone: ship's time\ntime", clock(0), "ship's time"),
        ("Time zone: UTC+25\ntime", clock(0), "UTC+25"),
        ("Time zone: Europe/Atlantis\ntime", clock(0), "Atlantis"),
        ("Time (Berlin)", clock(2), "Europe/Berlin"),
        ("Period: 17.05.2024 00:00 - 19.05.2024 00:00 (CEST)\ntime", clock(2), "+02:00"),
        ("Zeitangaben in Winterzeit\ntime", clock(0), "Winterzeit"),
        ("Time zone: UTC less 5 hours\ntime", clock(0), "less"),
        ("Time (NPT)", clock(0), "NPT"),
        ("time;Time zone", clock(0, "%Y-%m-%d %H:%M;plant"), "plant"),
    ],
)
def test_a_doubtful_or_unknown_zone_is_said(header, write, said):
    got = pushed(export(header, write))
    assert got.times == TIMES
    assert said in got.warnings[DOUBT]


def test_the_option_settles_a_shared_abbreviation_and_ends_every_warning():
    for header, layout in (("time", "%Y-%m-%d %H:%M CST"), ("Time zone: CST\ntime", "%Y-%m-%d %H:%M")):
        got = pushed(export(header, clock(8, layout)), timezone="Asia/Shanghai")
        assert (got.times, got.warnings) == (TIMES, {})


def test_two_zones_that_contradict_each_other_are_refused():
    assert "'Time zone: +1' and 'Time zone: +2'" in refusal("Time zone: +1\nTime zone: +2\n" + export()).detail


def test_a_push_says_so_only_if_its_times_have_moved(http):
    def codes(title):
        answer = ok(Turbine(http, channel="temp").send(f"Time zone: {title}\n" + export("time", clock(1), WINTER)))
        return [warning["code"] for warning in answer["warnings"]]

    assert (codes("CET"), codes("UTC+1"), codes("Europe/Berlin")) == ([CORRECTED], [], [])
