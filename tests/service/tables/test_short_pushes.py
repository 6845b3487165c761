"""Files of a few rows, whose steps say little, and reports with more around their rows. Every file here is made up."""

from datetime import datetime, timedelta

import pytest

from tests.support.exports import TEN, TIMES, epoch, export, series, temperatures, uneven
from tests.support.tables import pushed, refused_push, workbook, zipped

ASSUMED, SKIPPED = "time_column_assumed", "rows_skipped"
MIDNIGHT = datetime(2024, 5, 17)
HOURS = series(3, MIDNIGHT.replace(hour=9), 60)


def doubts(got):
    return set(got.warnings) - {"times_corrected"}


@pytest.mark.parametrize(
    ("header", "layout", "times", "codes"),
    [
        ("Source time;Server time", lambda t: f"{t};{t + timedelta(seconds=3)}", [MIDNIGHT], {ASSUMED}),
        ("Takeover date;ts", lambda t: f"2016-03-14 10:00:00;{epoch(t)}", [MIDNIGHT], {ASSUMED}),
        ("Export timestamp;Sample time", "2024-06-03 08:15:00;%F %T", [MIDNIGHT], {ASSUMED}),
        ("Start date;Zeit", "2016-03-14;%d.%m.%Y %H:%M", TIMES[:1], {ASSUMED}),
        ("Date;Fault time;Time", lambda t: f"{t:%F};{uneven(t)};{t:%H:%M}", TIMES[:1], {ASSUMED}),
        ("ReadingDate;ReadingTime", "%F 00:00:00;%H:%M", TIMES[:1], set()),
        ("LogDate;LogTime", "%F 00:00:00;1970-01-01 %H:%M", TIMES[:3], set()),
        ("log_date;log_time", "%F;%H%M", TIMES[:1], set()),
        ("Date;Outage start;Duration", lambda t: f"{t:%F;%T};{uneven(t)}", TIMES[:1], set()),
        ("Data;Horas", "%d/%m/%Y;%H:%M", TIMES[:3], set()),
        ("Date;Hours", lambda t: f"{t:%F};{t.hour}", HOURS, set()),
        ("Date;Hours", lambda t: f"{t:%F;%H} - {t.hour + 1}", HOURS, set()),
        ("Date;Time", lambda t: f"{t:%F;%H:%M}-{t.hour + 1}:00", HOURS[:1], set()),
        ("Date;Time", lambda t: f"{t:%F;%H.%M}-{t + TEN:%H.%M}", TIMES[:2], set()),
        ("Data;Hora UTC", "%Y/%m/%d;%H%M UTC", TIMES[:2], set()),
        ("Date;Time", "%F;0.%M", [MIDNIGHT + 3 * TEN], set()),
        ("Date;Time;Min", "%F;%H%M;40", TIMES[:2], set()),
        ("Date;Hour;Min;Max", "%F;%H;41;70", HOURS, set()),
        ("id;t_stamp", lambda t: f"7;{epoch(t) * 1000}", TIMES[:1], set()),
        ("Month: May 2024\nDay;Time", "%d;%H:%M", TIMES[:2], set()),
        ("Year: 2024\nDOY;Time", "%j;%H:%M", TIMES[:2], set()),
        ("Daily report 17.05.2024\nTime", "%H:%M", TIMES[:2], {ASSUMED}),
        ("Period: 2024-05-07 to 2024-05-08\nTime", "%m/%d/%Y %H:%M", [datetime(2024, 5, 7, 5)], set()),
        ("Time", "%y-%b-%d %H:%M", TIMES, set()),
        ("Czas", "%d maja %Y %H:%M", TIMES[:1], set()),
        ("Date local;Time local;Date GMT;Time GMT", lambda t: f"{t + 12 * TEN:%F;%T};{t:%F;%T}", TIMES[:2], set()),
        ("Date;Time (+02:00);Time (UTC)", lambda t: f"{t + 12 * TEN:%F;%T};{t:%T}", TIMES[:1], set()),
    ],
)
def test_the_time_of_a_few_rows_is_read(header, layout, times, codes):
    got = pushed(export(header, layout, times))
    assert (got.times, doubts(got)) == (times, codes)


@pytest.mark.parametrize(
    ("content", "hours", "codes"),
    [
        ("time;temp\n17.01.2024 12:00 - 17.01.2024 12:10 (CET);5\n", 1, set()),
        ("time;temp\n17.01.2024 12:00 - 17.01.2024 12:10 (CET/CEST);5\n", 1, set()),
        ("time;temp\n2024-01-17 12:00 America/Chicago;5\n", -6, set()),
        ("Time zone: Central Europe Time\ntime;temp\n2024-01-17 12:00;5\n", 1, set()),
        ("时间(北京时间);temp\n2024-01-17 12:00;5\n", 8, set()),
        ("time;temp\nUTC offset;+02:00\n2024-01-17 12:00;5\n", 2, set()),
        ("time;temp\n2024-01-17 12:00;5\n# Time zone: +02:00\n", 2, set()),
        ("time;Zone;temp\n2024-01-17 12:00;China Standard Time;5\n", 8, set()),
        ("time;Offset (h);temp\n2024-01-17 12:00;-6;5\n", -6, set()),
        ("Report 17.01.2024 (EET)\ntime;temp\n2024-01-17 12:00;5\n", 2, {"timezone_assumed"}),
        ("Dates: 01/17/2024 to 01/18/2024 in LST\ntime;temp\n2024-01-17 12:00;5\n", 0, {"timezone_assumed"}),
        ("Logger: MST-200, time averaged\ntime;temp\n2024-01-17 12:00;5\n", 0, set()),
    ],
)
def test_a_zone_counts_wherever_it_is_stated(content, hours, codes):
    got = pushed(content)
    assert (got.times, doubts(got)) == ([datetime(2024, 1, 17, 12 - hours)], codes)


@pytest.mark.parametrize(
    ("content", "codes"),
    [
        ("Station;4711\nSince;2016-03-01\ntime,temp\n2024-05-17 22:30,5.5\n", set()),
        ("time,temp\nChannel,1\nSerial,40112\nSlope,0.045\n2024-05-17 22:30,5.5\n", set()),
        ("time,temp\n,80\n2024-05-17 22:30,5.5\n", set()),
        ("time,wind,temp\n2024-05-17 22:30,7,5.5\n(1 rows affected)\n", {SKIPPED}),
        ("time,wind,temp\n2024-05-17 22:30,7,5.5\nMin,1,2\nMax,3,4\nAvg,5,6\n", {SKIPPED}),
        ("time,wind,temp\n2024-05-17 22:30,7,5.5\n03.06.2024,,Page 1\n", {SKIPPED}),
        ("Date,Time,temp\n20240517,2230,5.5\n03.06.2024,,Page 1\n", {SKIPPED}),
        (f"ts,temp\n{epoch(TIMES[0])},5.5\nTotal,5.5\n", {SKIPPED}),
        ("Date Time temp\n05/17/2024 10:30:00 PM 5.5\n", set()),
        ("Time               Wind speed  temp\n17 May 2024 22:30         7.1   5.5\n", set()),
        ("time,temp\n2024-05-17 22:30,\uff15\uff0e\uff15\n", set()),
        ("time;state;temp\n2024-05-17 22:30;Arrêt;5,5\n".encode("cp1252"), set()),
    ],
)
def test_one_row_is_found_among_titles_and_closing_lines(content, codes):
    got = pushed(content)
    assert (got.times, got.values, doubts(got)) == (TIMES[:1], [5.5], codes)


def test_a_total_with_a_time_is_skipped():
    got = pushed(export("Type;time", "Data;%F %T") + f"Total;{TIMES[-1] + TEN / 10};777\n")
    assert (got.values, doubts(got)) == (temperatures(14), {SKIPPED})


def test_sheets_of_one_row_do_not_give_way_to_a_longer_summary():
    days = {f"day {k}": [["time", "temp"], [time, 5.5]] for k, time in enumerate(TIMES[:2])}
    assert pushed(workbook(summary=[["Month", "temp"], ["May", 1], ["June", 2]], **days)).times == TIMES[:2]


@pytest.mark.parametrize(("name", "labels"), [("SN", ["781", "782"]), ("Unit", ["A", "B"]), ("WEC", ["1.1", "1.2"])])
def test_one_row_from_each_of_two_turbines_is_not_merged(name, labels):
    content = f"time;{name};temp\n2024-05-17 22:30:00;{labels[0]};55\n2024-05-17 22:30:04;{labels[1]};33\n"
    assert pushed(content).turbines == labels


def test_two_files_of_one_row_seconds_apart_are_not_merged():
    files = {name: f"time,temp\n2024-05-17 22:30:0{k},55\n" for k, name in enumerate(["north", "south"])}
    assert refused_push(zipped(**files)).parameter == "sheet"


@pytest.mark.parametrize(("jump", "codes"), [(22, {"several_turbines"}), (0.1, set())])
def test_rows_seconds_apart_are_doubted_if_their_values_jump(jump, codes):
    rows = (f"{t},{50 + k}\n{t + timedelta(seconds=4)},{50 + k - jump}\n" for k, t in enumerate(TIMES))
    assert doubts(pushed("time,temp\n" + "".join(rows))) == codes


def test_a_quality_is_no_turbine():
    rows = (f"{t},temp,55,192\n{t + TEN / 10},temp,0,0\n" for t in TIMES)
    got = pushed("time,Tag,Value,Quality\n" + "".join(rows))
    assert (got.times, got.turbines) == (TIMES, None)


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("time,temp\n1.71598E+09,5\n", "time_unit"),
        ("Date,Time,temp\n2024-05-17,10:00.0,5\n", "time_column"),
        ("time,Tag,Value,time,Tag,Value\n2024-05-17 22:30,wind,7,2024-05-17 22:30,temp,55\n", "signal_column"),
    ],
)
def test_what_cannot_be_told_is_refused(content, option):
    assert refused_push(content).parameter == option


@pytest.mark.parametrize(
    "rows", ["2024-05-17,12:50,5\n2024-05-17,01:00,6\n", "2024-05-17,10,5\n"], ids=["no AM or PM", "10:00 or 00:10"]
)
def test_a_clock_in_doubt_is_said(rows):
    assert doubts(pushed("Date,Time,temp\n" + rows)) == {ASSUMED}


def test_a_total_under_a_single_row_is_not_taken_for_an_earlier_time_of_its_day():
    assert "has no date" in refused_push("Date;Time;temp\n20240517;2110;5.5\n;600;57.1\n").detail
