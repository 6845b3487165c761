"""Titles, further header rows, lines among the data, long tables, and several files. Every file here is made up."""

import gzip
from datetime import datetime, timedelta

import pytest

from tests.support.client import notices, ok
from tests.support.exports import TIMES, epoch, export, series, temperatures
from tests.support.tables import pushed, read, refusal, refused_push, workbook, zipped

VALUES = temperatures(14)
HEADER, *ROWS = export("time;power", "%Y-%m-%d %H:%M;100").splitlines(keepends=True)
DATA = "".join(ROWS)
PARTS = export("Year;Month;Day;Hour;Minute;10;50;80;100;120;140;160", "%Y;%m;%d;%H;%M" + ";7.5" * 7)
SKIPPED = "rows_skipped"


def sensors(count, line):
    return "".join(line.format(k) + "\n" for k in range(count))


TITLED = {
    "heights": "variable;power;temp\nheight;90;2\n" + DATA,
    "heights and an index name": "variable;power;temp\nheight (m);90;2\ntime;;\n" + DATA,
    "descriptions": HEADER + "Start of the period;Mean over 10 min;Sensor 2, at 80 m\n;kW;°C\n" + DATA,
    "descriptions above": "When;Active power;Gear oil\n" + HEADER + DATA,
    "heights over epochs": export("time;power", lambda t: f"{epoch(t)};1").replace("temp\n", "temp\nheight;90;2\n"),
    "numbers for names": PARTS,
    "station rows": "id;lat;lon\n9001;55.1;7.2\n" + HEADER + DATA,
    "a dated station row": "since;lat;lon\n2016-03-01;55.1;7.2\n" + HEADER + DATA,
    "many station rows": "id;lat;lon\n" + sensors(40, "{};55.1;7.2") + PARTS,
    "a station row alone": "9001;55.1;7.2;12\n" + PARTS,
    "900 entries": sensors(300, "Channel:\t{0}\nSlope:\t0.7{0}\nCalibrated:\t2023-01-05") + HEADER + DATA,
    "900 comments": sensors(900, "# signal {}, in kW") + HEADER + DATA,
    "700 padded entries": sensors(700, "Slope {};0.75;") + HEADER + DATA,
    "a table of 600 sensors": "no;sensor;height;since\n" + sensors(600, "{};cup;80.5;2023-01-05") + HEADER + DATA,
    "prose": sensors(500, "These values, like those of 2023, come without warranty ({}).") + HEADER + DATA,
    "header again": "TOA5;mast;1207\n" + HEADER + "".join(ROWS[:5]) + "TOA5;mast;1207\n" + HEADER + "".join(ROWS[5:]),
}


@pytest.mark.parametrize("separator", ";\t")
@pytest.mark.parametrize("name", TITLED)
def test_the_header_is_found_under_any_title_and_over_any_description(name, separator):
    content = TITLED[name].replace(";", separator)
    got = pushed(content)
    assert (got.times, got.values, got.warnings) == (TIMES, VALUES, {})
    if name != "descriptions above":
        assert read(content)[1]["temp"].tolist() == VALUES


def test_a_long_title_in_a_workbook():
    rows = [["Slope:", 0.7]] * 600 + [["time", "power", "temp"]] + [[time, 1, 5.5] for time in TIMES]
    assert read(workbook(data=rows))[1]["time"].tolist() == TIMES


def test_heights_tell_columns_of_one_name_apart():
    assert read("time;wind;wind\nheight;80;100\n" + DATA)[0].columns == ["time", "wind 80", "wind 100"]


@pytest.mark.parametrize(
    "line",
    [
        "Total 2024-05-17;1800;",
        "2024-05-17 Total;1800;55.5",
        "Tagessumme;1800;55.5",
        ";1800;",
        "Page 2 of 5",
        "\f--- Seite 2 ---;;",
        "14 rows exported",
        "(14 rows affected)",
        "2;;",
        "-----;-----;-----",
        "Logger restarted",
        "Printed:;2024-06-03 08:15;",
        "TOA5;mast;CR1000;1207;Std.32\n" + HEADER.strip(),
    ],
)
@pytest.mark.parametrize("row", [5, 14])
def test_a_line_that_is_no_data_is_skipped_with_a_warning(line, row):
    got = pushed(HEADER + "".join(ROWS[:row]) + line + "\n" + "".join(ROWS[row:]))
    assert (got.times, got.values, set(got.warnings)) == (TIMES, VALUES, {SKIPPED})


@pytest.mark.parametrize("line", ["2024-05-17;1800;700.5", "2024-06-03;;Page 1"])
def test_a_total_or_a_page_line_under_a_bare_date(line):
    got = pushed(HEADER + "".join(ROWS[:9]) + line + "\n" + "".join(ROWS[9:]).replace(" 00:00", ""))
    assert (got.times, got.values, set(got.warnings)) == (TIMES, VALUES, {SKIPPED})


def test_totals_among_split_times_and_turbines():
    lines = export("turbine;Date;Time", "WT01;%Y-%m-%d;%H:%M").splitlines(keepends=True)
    lines[6:6] = ["WT01;2024-05-17;Total;900\n", "Total;2024-05-17;23:10;900\n"]
    got = pushed("".join(lines))
    assert (got.values, set(got.turbines), set(got.warnings)) == (VALUES, {"WT01"}, {SKIPPED})


@pytest.mark.parametrize("again", ["time;temp;power\n", HEADER + ";MW;°C\n"])
def test_a_header_that_changes_among_the_rows_is_refused(again):
    assert "begins a table with other" in refusal(HEADER + ";kW;°C\n" + DATA + again + DATA).detail


def test_exports_joined_end_to_end_keep_their_turbines():
    got = pushed("".join(f"# Turbine: {name}\n# {HEADER}{DATA}" for name in ("Nord 1", "Nord 2")))
    assert (got.times, got.turbines, got.warnings) == (TIMES * 2, ["Nord 1"] * 14 + ["Nord 2"] * 14, {})


def test_a_log_with_two_times_and_much_text_keeps_its_header():
    title = "# Exported at 2024-06-03 08:15:00.\n#\n# Turbine: Nord 1\n# Time zone: UTC\n# Time interval: 2024-05-17\n"
    rows = [
        f"{t + timedelta(seconds=k**3)},{t if k % 3 else '-'},00:0{k % 9}:00,Stop,71{k},Max. wind\n"
        for k, t in enumerate(TIMES)
    ]
    dataset, _ = read(title + "Timestamp start,Timestamp end,Duration,Status,Code,Message\n" + "".join(rows))
    assert (dataset.rows, dataset.time.column, notices(dataset)) == (14, "Timestamp start", {"time_column_assumed"})


def long(header, line, tags=("wind", "temp")):
    rows = [
        (time, tag, value if "temp" in tag else 7.5) for time, value in zip(TIMES, VALUES, strict=True) for tag in tags
    ]
    return header + "\n", [line.format(*row) + "\n" for row in rows]


@pytest.mark.parametrize(
    ("header", "line", "tags"),
    [
        ("Timestamp,Tag,Value", "{},{},{}", ("wind", "temp")),
        ("TagName,DateTime,Value,Quality", "{1},{0},{2},192", ("wind", "temp")),
        ("Zeit;Messstelle;Wert;Einheit", "{:%d.%m.%Y %H:%M};{};{};-", ("wind", "temp")),
        ("time,what,how much", "{},{},{}", ("wind", "temp")),
        ("time,signal,avg,max", "{},{},{},99", ("wind", "temp")),
        ("time,tag,value", "{},{},{}", ("temp",)),
        ("time,tag,value", "{},{},{}", ("Nord/Gearbox/wind", "Nord/Gearbox/temp")),
    ],
)
@pytest.mark.parametrize("arrange", [list, lambda rows: rows[0::2] + rows[1::2]])
def test_a_row_for_each_signal(header, line, tags, arrange):
    header, rows = long(header, line, tags)
    got = pushed(header + "".join(arrange(rows)))
    assert (got.times, got.values, got.turbines, got.warnings) == (TIMES, VALUES, None, {})


def test_a_long_table_names_its_turbines_in_a_column_or_in_its_tags():
    header, rows = long("time,turbine,tag,value", "{0},A,{1},{2}\n{0},B,{1},{2}")
    assert pushed(header + "".join(rows)).turbines == ["A", "B"] * 14
    header, rows = long("time,tag,value", "{},{},{}", ("Farm.WT01.temp", "Farm.WT01.wind", "Farm.WT02.temp"))
    got = pushed(header + "".join(rows), turbine="WT02")
    assert (got.values, set(got.turbines)) == (VALUES, {"WT02"})


def test_a_long_table_as_a_dataset():
    header, rows = long("time,tag,value,unit,quality", "{},{},{},u,Good")
    content = header + "".join(rows).replace("Good", "Bad", 1)
    dataset, columns = read(content)
    assert (dataset.columns, dataset.details["wind"].missing, dataset.details["wind"].unit) == (
        ["time", "wind", "temp"],
        1,
        "u",
    )
    assert (columns["temp"].tolist(), notices(dataset)) == (VALUES, {SKIPPED})
    assert read(content, signal_column="none")[0].rows == 28
    assert read(content, turbine="temp")[1]["value"].tolist() == VALUES
    assert "Row 5, column 'value'" in refused_push(content.replace("57.25", "I/O Timeout")).detail


def test_opc_quality_codes():
    header, rows = long("time,tag,value,quality", "{},{},{},192")
    assert pushed(header + "".join(rows).replace("50.25,192", "0,24", 1)).values == VALUES[1:]


def test_a_list_of_items_with_values_stays_as_it_is():
    content = export("date;item;value", lambda t: f"{t:%Y-%m-%d};{'gearbox' if t.minute else 'blade'};7")
    assert read(content)[0].columns == ["date", "item", "value", "temp"]


def two_turbines(header, names, seconds=4, blocks=False):
    rows = [f"{time + timedelta(seconds=seconds * k)};{name};{k}.5\n" for time in TIMES for k, name in enumerate(names)]
    return f"time;{header};temp\n" + "".join(rows[0::2] + rows[1::2] if blocks else rows)


@pytest.mark.parametrize(
    "arguments",
    [
        ("Turbine serial number", ("V20417", "V20418")),
        ("Seriennummer", ("20417", "20418"), 300),
        ("Quelle", ("Anna", "Berta"), 7, True),
        ("x", ("1.0", "2.0")),
        ("IP", ("10.0.0.1", "10.0.0.2")),
        ("Equipment", ("E-82 1", "E-82 2"), 300),
        ("x", tuple("ABCDEFGHIJKL"), 1),
    ],
)
def test_turbines_whose_clocks_differ_are_told_apart(arguments):
    assert sorted(set(pushed(two_turbines(*arguments)).turbines)) == list(arguments[1])


def test_a_state_or_a_beam_is_no_turbine():
    assert pushed(two_turbines("beam", ("N", "S"), 300)).turbines is None
    uneven = [time + timedelta(seconds=row**3 % 500) for row, time in enumerate(TIMES)]
    assert pushed(export("time;state", lambda t: f"{t};{'Run' if t.second % 2 else 'Stop'}", uneven)).turbines is None


@pytest.mark.parametrize("placeholder", ["6999", "7999", "-6999"])
def test_a_loggers_placeholders(placeholder):
    assert notices(read(export().replace("57.25", placeholder))[0]) == {"likely_placeholder"}
    assert notices(read("power\n10\n3500\n6999\n7000\n")[0]) == set()


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Ветряк Север", "cp1251"),
        ("Elektrownia Łężyce", "cp1250"),
        ("Věž Příbram", "cp1250"),
        ("Çeşme Rüzgârı", "cp1254"),  # noqa: RUF001
        ("Ανεμογεννήτρια", "cp1253"),
        ("风机一号", "gbk"),
        ("風車1号機", "cp932"),
        ("풍력 1호기", "cp949"),
        ("Mühle Süd", "cp850"),
    ],
)
def test_text_in_another_code_page(name, encoding):
    content = export("time;turbine", f"%Y-%m-%d %H:%M;{name}").encode(encoding)
    guessed, known = pushed(content), pushed(content, known=[name])
    assert (guessed.turbines[0], set(guessed.warnings)) == (name, {"encoding_assumed"})
    assert (known.turbines[0], known.warnings) == (name, {})


def test_western_text_stays_quiet():
    dataset, columns = read(export("time;state °C", "%Y-%m-%d %H:%M;Störung Lüfter").encode("cp1252"))
    assert (columns["state °C"][0], dataset.warnings) == ("Störung Lüfter", [])


DAYS = [series(24, datetime(2024, 5, day), 60) for day in (6, 7, 8)]


def test_a_zip_of_daily_files_is_one_series():
    members = {f"data/log_{day[0]:%Y%m%d}.csv": export("time", "%m/%d/%Y %H:%M", day) for day in DAYS[:2]}
    members["data/log_20240508.csv.gz"] = gzip.compress(export("x;Time", "1;%m/%d/%Y %H:%M", DAYS[2], ",").encode())
    got = pushed(zipped(**members))
    assert (got.times, got.values) == ([time for day in DAYS for time in day], temperatures(24) * 3)
    assert (got.turbines, got.warnings) == (None, {})
    assert pushed(zipped(**members), sheet="log_20240507", date_order="mdy").times == DAYS[1]


@pytest.mark.parametrize(
    ("members", "names", "codes"),
    [
        ({"WT01_2024-05.csv": export(), "WT02_2024-05.csv": export()}, ["WT01", "WT02"], set()),
        ({"Anna/may.csv": export(), "Berta/may.csv": export()}, ["Anna", "Berta"], set()),
        ({"a.csv": "Turbine: N1\n" + export(), "b.csv": "Turbine: N2\n" + export()}, ["N1", "N2"], set()),
        ({"scada_R80711.csv": export(), "scada_R80721.csv": export()}, ["R80711", "R80721"], {"turbine_assumed"}),
        ({"WT01.csv": export(), "WT02.csv": export(), "notes.txt": "Ask us.\nAny day.\n"}, ["WT01", "WT02"], {SKIPPED}),
    ],
)
def test_a_zip_with_a_file_for_each_turbine(members, names, codes):
    got = pushed(zipped(**members), known=["Anna", "Berta"])
    assert (got.turbines, got.values, set(got.warnings)) == ([names[0]] * 14 + [names[1]] * 14, VALUES * 2, codes)


def test_files_over_the_same_time_must_say_what_they_are():
    content = zipped(**{"north.csv": export(), "south.csv": export()})
    assert "north.csv, south.csv" in refusal(content).detail
    assert set(pushed(content, turbine_column="file").turbines) == {"north", "south"}


def test_exports_of_a_moving_window_are_one_series():
    got = pushed(zipped(export_1=HEADER + "".join(ROWS[:12]), export_2=HEADER + "".join(ROWS[3:])))
    assert (sorted(set(got.times)), got.turbines, got.warnings) == (TIMES, None, {})


def test_daily_files_may_have_their_dates_in_their_names():
    members = {f"log_{day[0]:%Y%m%d}.csv": export("Time", "%H:%M", day) for day in DAYS}
    assert pushed(zipped(**members)).times == [time for day in DAYS for time in day]


def test_files_that_split_the_signals_are_put_side_by_side():
    dataset, columns = read(zipped(a=export(), b=export().replace("temp", "wind")))
    assert (dataset.rows, columns["wind"].tolist(), columns["temp"].tolist(), dataset.warnings) == (
        14,
        VALUES,
        VALUES,
        [],
    )


def test_each_file_has_its_own_zone_and_names_its_own_faults():
    first, second = ("Time zone: UTC+1\n" + export(times=DAYS[0])), ("Time zone: UTC+2\n" + export(times=DAYS[2]))
    times = pushed(zipped(a=first, b=second)).times
    assert (times[0], times[24]) == (DAYS[0][0] - timedelta(hours=1), DAYS[2][0] - timedelta(hours=2))
    assert "File 'b', row 4, column 'temp'" in refusal(zipped(a=first, b=second.replace("57.25", "x"))).detail
    units = zipped(a=HEADER + ";kW;°C\n" + DATA, b=HEADER + ";MW;°C\n" + DATA)
    assert "has 'power' in 'MW'" in refusal(units).detail


def test_monthly_sheets_are_one_series():
    months = {
        "Apr": series(3, datetime(2024, 4, 30, 23, 30)),
        "May": series(3, datetime(2024, 5, 1)),
        "Jun": [datetime(2024, 6, 1)],
    }
    sheets = {name: [["time", "temp"], *([time, 5.5] for time in times)] for name, times in months.items()}
    dataset, columns = read(workbook(Cover=[["Report"]], **sheets))
    assert (columns["time"].tolist(), dataset.warnings) == ([time for times in months.values() for time in times], [])


def test_a_zip_of_turbines_reaches_a_farm(http):
    ok(http.put("/v1/farms/zipped", json={"type": "generic-geared"}), 200, 201)
    members = {f"WTG 9{k}.csv": export().replace("temp", "wind speed").replace(";5", ";") for k in (1, 2)}
    answer = ok(http.post("/v1/farms/zipped/history", content=zipped(**members)))
    assert {name: result["accepted"] for name, result in answer["turbines"].items()} == {"WTG 91": 14, "WTG 92": 14}
