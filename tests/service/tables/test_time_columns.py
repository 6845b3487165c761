"""Which columns make the time, and how they are spelt. Every file here is made up."""

from datetime import datetime, timedelta

import pytest

from tests.support.client import notices
from tests.support.exports import (
    SPELLINGS,
    SPLIT,
    START,
    TEN,
    TIMES,
    epoch,
    export,
    series,
    temperatures,
    uneven,
)
from tests.support.tables import pushed, read, refusal, refused_push, workbook

ASSUMED, CORRECTED = "time_column_assumed", "times_corrected"


@pytest.mark.parametrize(("header", "layout"), [*(("time", layout) for layout in SPELLINGS), *SPLIT])
def test_a_time_is_read_however_it_is_spelt_or_split(header, layout):
    got = pushed(export(header, layout))
    assert (got.times, got.values, got.warnings) == (TIMES, temperatures(14), {})


@pytest.mark.parametrize(
    ("header", "layout", "codes"),
    [
        ("Date;Time;Last modified", lambda t: f"{t:%Y-%m-%d;%H:%M};{t + timedelta(days=9)}", {ASSUMED, CORRECTED}),
        ("WS_TMx;Logged", lambda t: f"{t - uneven(t)};{t}", {ASSUMED}),
        ("Stamp A;Stamp B", lambda t: f"{t - uneven(t)};{t}", {ASSUMED}),
        ("Timestamp;Period", lambda t: f"2024-06-01 08:15;{t}", {ASSUMED, CORRECTED}),
        ("Commissioned;Year;Month;Day;Hour;Minute", "2016-03-01;%Y;%m;%d;%H;%M", {ASSUMED}),
        ("In operation since;time", lambda t: f"2016-03-01 10:00;{epoch(t)}", {ASSUMED, CORRECTED}),
        ("Date;Time of max;Time", lambda t: f"{t:%Y-%m-%d};{t - uneven(t):%H:%M};{t:%H:%M}", {ASSUMED, CORRECTED}),
        ("From;To", lambda t: f"{t};{t + TEN}", {ASSUMED}),
        ("Date;End time;Start time", lambda t: f"{t:%Y-%m-%d};{t + TEN:%H:%M};{t:%H:%M}", {ASSUMED, CORRECTED}),
        ("Timestamp;unix", lambda t: f"{t + timedelta(hours=2)};{epoch(t)}", {CORRECTED}),
        ("Date;Time", "%Y-%m-%d;1899-12-30 %H:%M:%S", {CORRECTED}),
        ("Date;Time", "%m/%d/%Y 12:00:00 AM;12/30/1899 %I:%M:%S %p", set()),
        ("Date;Time", "%m/%d/%Y 12:00:00 AM;%H:%M", {CORRECTED}),
        ("Date;Time", "%Y-%m-%dT00:00:00.000Z;1970-01-01T%H:%M:%SZ", set()),
        ("Date;Time", "%d.%m.%Y;03.06.2024 %H:%M", {CORRECTED}),
        ("Time;Date;Downtime", lambda t: f"{t:%H:%M;%Y-%m-%d};00:0{t.minute // 10}:00", {CORRECTED}),
        ("Datum;Dauer;Zeit", lambda t: f"{t:%d.%m.%Y};{uneven(t)};{t:%H:%M}", {CORRECTED}),
        ("Date;Time;AM/PM", "%m/%d/%Y;%I:%M;%p", {CORRECTED}),
        ("Timestamp;", "%m/%d/%Y %I:%M:%S;%p", {CORRECTED}),
        ("Date;Interval", lambda t: f"{t:%Y-%m-%d;%H:%M}-{t + TEN:%H:%M}", {CORRECTED}),
        ("Date;Time", lambda t: f"{t:%Y-%m-%d;%H%M}-{t + TEN:%H%M}", {CORRECTED}),
        ("time;firmware;range", "%Y-%m-%d %H:%M;1.2.10;10.00-12.50", set()),
        ("id;x", lambda t: f"7;{epoch(t)}", {ASSUMED}),
        ("Tarehe;Saa", "%d.%m.%Y;%H%M", {ASSUMED}),
        ("a;b;c;d;e", "%Y;%m;%d;%H;%M", {ASSUMED}),
        ("Date: 2024-05-17\nTime", "%H:%M", {ASSUMED}),
    ],
)
def test_the_real_time_wins_and_the_choice_is_said(header, layout, codes):
    got = pushed(export(header, layout))
    assert (got.times, set(got.warnings)) == (TIMES, codes)


@pytest.mark.parametrize(("name", "codes"), [("Hora", set()), ("Stunde", set()), ("Saa", {ASSUMED})])
def test_hours_may_be_named_in_any_language(name, codes):
    times = series(30, datetime(2024, 5, 17, 1), 60)
    got = pushed(export(f"Fecha;{name}", lambda t: f"{t - TEN:%d/%m/%Y};{t.hour or 24}", times))
    assert (got.times, set(got.warnings)) == (times, codes)


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("Time (yy/mm/dd hh:mm)", "%y/%m/%d %H:%M"),
        ("Zeit [JJ.MM.TT]", "%y.%m.%d %H:%M"),
        ("Date (jj/mm/aaaa)", "%d/%m/%Y %H:%M"),
        ("Date (MM.DD.YYYY)", "%m.%d.%Y %H:%M"),
        ("Date (yy-MMM-dd)", "%y-%b-%d %H:%M"),
        ("Date (yyyy-dd-mm)", "%Y-%d-%m %H:%M"),
        ("Date format: %m/%d/%Y\nTime", "%m/%d/%Y %H:%M"),
        ("Time", "%a %m/%d/%Y %H:%M"),
    ],
)
def test_a_stated_format_or_a_weekday_settles_the_order(header, layout):
    times = series(4, datetime(2024, 5, 7, 5))
    got = pushed(export(header, layout, times))
    assert (got.times, set(got.warnings) - {CORRECTED}) == (times, set())


def test_a_corrected_order_is_said_until_the_option_confirms_it():
    content = export("Time (yy/mm/dd)", "%y/%m/%d %H:%M", TIMES[:3])
    assert "year first" in pushed(content).warnings[CORRECTED]
    assert pushed(content, date_order="year_first").warnings == {}
    assert notices(read(content)[0]) == set()
    assert set(pushed(content.replace(" (yy/mm/dd)", "")).warnings) == {"date_order_assumed"}


@pytest.mark.parametrize("layout", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%d-%m-%y %H:%M", "%d.%m.%Y %H:%M"])
@pytest.mark.parametrize("arrange", [list, reversed])
def test_midnight_settles_the_order(layout, arrange):
    times = series(14, datetime(2024, 5, 7, 22, 30))
    got = pushed(export("time", layout, list(arrange(times))))
    assert (got.times, got.warnings) == (times, {})


def test_a_stated_format_that_midnight_contradicts_is_refused():
    fault = refusal(export("time (mm/dd/yyyy)", "%d/%m/%Y %H:%M", series(14, datetime(2024, 5, 7, 22, 30))))
    assert "date_order=month_first or date_order=day_first" in fault.detail


def test_a_near_tie_is_refused_with_both_names():
    content = export("Logger time;Server time", lambda t: f"{t};{t + timedelta(hours=1)}")
    for fault in (refusal(content), refused_push(content)):
        assert "'Logger time' and 'Server time'" in fault.detail
    assert pushed(content, time_column=["Logger time"]).times == TIMES


def test_a_list_of_events_with_two_dates_is_a_dataset_but_no_history():
    content = export("Ordered;Delivered", lambda t: f"{t + 900 * uneven(t)};{t + 7000 * uneven(t + TEN)}")
    assert notices(read(content)[0]) == {"several_time_columns"}
    assert "'Ordered'" in refused_push(content).detail


def test_a_bad_cell_in_the_real_time_does_not_hand_over_to_another_column():
    content = export("Timestamp;Exported", lambda t: f"{t};{t + timedelta(days=9)}")
    assert "Row 3" in refusal(content.replace("05-17 22:40", "05-71 22:40")).detail


def test_offsets_stay_offsets():
    times = series(4, datetime(2024, 5, 17, 10), 60)
    got = pushed(export("time", lambda t: f"{t - timedelta(hours=6):%Y-%m-%d %H:%M}-06:00", times))
    assert (got.times, got.warnings) == (times, {})


def test_days_with_a_duration_or_a_shift_keep_their_own_times():
    days = series(5, datetime(2024, 5, 17), 1440)
    got = pushed(export("Date;Run time", lambda t: f"{t:%Y-%m-%d};{t.day}:1{t.day % 7}", days))
    assert got.times == days
    assert pushed(export("time;Shift", "%Y-%m-%d %H:%M;AM")).times == TIMES


def test_a_date_is_not_carried_past_midnight():
    content = export("Date;Time", lambda t: f"{'2024-05-17' * (t == START)};{t:%H:%M}")
    assert "Row 11, column 'Date' has no date" in refusal(content).detail


def test_a_day_number_with_a_clock_counts_from_the_start():
    content = export("Day;Time", lambda t: f"{t.day - 17};{t:%H:%M}")
    assert refused_push(content).parameter == "start"
    assert pushed(content, start=datetime(2024, 5, 17)).times == TIMES


@pytest.mark.parametrize("name", ["71acc46c-A", "01WTG02", "12mar34", "20240517", "10.1.12"])
@pytest.mark.parametrize("header", ["turbine", "Turbine serial number"])
def test_a_turbine_named_like_a_date_is_not_the_time(name, header):
    got = pushed(export(f"{header};time", f"{name};%Y-%m-%d %H:%M"))
    assert (got.times, got.turbines, got.warnings) == (TIMES, [name] * 14, {})


def test_a_counter_and_a_serial_number_are_no_times():
    dataset, _ = read("energy;serial;load\n" + "".join(f"{1_700_000_000 + k**3};20240517;{k}\n" for k in range(9)))
    assert (dataset.time, dataset.warnings) == (None, [])


def test_a_workbook_may_hold_the_clock_on_its_day_zero():
    rows = [[datetime(t.year, t.month, t.day), t.time(), 5.5] for t in TIMES]
    assert pushed(workbook(data=[["Date", "Time", "temp"], *rows])).times == TIMES


def test_a_lone_interval_that_may_be_an_offset_is_said():
    assert set(pushed("time;temp\n2024-05-17 05:00-06:00;1\n").warnings) == {"timezone_assumed"}
    assert pushed("time;temp\n2024-05-17T05:00-06:00;1\n").warnings == {}


def test_a_clock_that_cannot_be_read_does_not_leave_the_days_alone():
    assert "not 'Time'" in refused_push(export("Date;Time", "%Y-%m-%d;%H*%M")).detail


def test_a_length_of_time_beside_days_is_no_clock():
    days = series(5, datetime(2024, 5, 17), 1440)
    assert pushed(export("date;time", "%Y-%m-%d;7%d.5", days)).times == days


def test_a_long_column_of_iso_times():
    times = series(6000)
    content = export("time", "%Y-%m-%dT%H:%M:%SZ", times)
    assert pushed(content).times == times
    assert "2024-06-31" in refusal(content.replace("06-21", "06-31")).detail
