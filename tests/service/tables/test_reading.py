"""One small table, saved in every way that operators save theirs, must always read the same."""

import gzip
import io
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from service.formats.problems import Problem
from tests.support.client import notices
from tests.support.tables import read, refusal, workbook, zipped

TIMES = [datetime(2024, 3, 13, 23, 40) + timedelta(minutes=10 * k) for k in range(4)]
POWER = [1234.5, -0.25, np.nan, 2000.0]
ROWS = [
    [f"{time:%Y-%m-%d %H:%M:%S}", power, wind]
    for time, power, wind in zip(TIMES, ["1234.5", "-0.25", "", "2000"], "7869", strict=True)
]
HEADER = ["time", "power", "wind °"]


def text(separator=",", header=HEADER, rows=ROWS, ending="\n"):
    return "".join(separator.join(row) + ending for row in [header, *rows])


def with_times(write, name="time"):
    return text(";", [name, *HEADER[1:]], [[write(time), *row[1:]] for time, row in zip(TIMES, ROWS, strict=True)])


def with_power(*cells, separator=";"):
    return text(separator, rows=[[row[0], cell, row[2]] for row, cell in zip(ROWS, cells, strict=True)])


def parquet(time_type=pl.Datetime, power_type=pl.Float64):
    content = io.BytesIO()
    pl.DataFrame({"power": pl.Series(POWER).cast(power_type), "time": pl.Series(TIMES).cast(time_type)}).write_parquet(
        content
    )
    return content.getvalue()


TYPED = [HEADER, *([time, None if np.isnan(power) else power, 7] for time, power in zip(TIMES, POWER, strict=True))]
LINES = text().splitlines(keepends=True)
STRFTIMES = [
    "%Y-%m-%dT%H:%M",
    "%Y-%m-%dT%H:%M:%S.000Z",
    "%Y/%m/%d %H:%M",
    "%Y-%m-%d %H:%M:%S UTC",
    "%Y-%m-%d_%H-%M-%S",
    "%Y%m%d%H%M",
    "%Y%m%dT%H%M%SZ",
    "%d.%m.%Y %H:%M",
    "%d/%m/%Y %H.%M.%S",
    "%m/%d/%y %I:%M %p",
    "%d-%b-%Y %H:%M",
    "%d%b%Y:%H:%M:%S",
    "%d. Mär %Y %H:%M",
    "%B %d, %Y %I:%M:%S %p",
    "%a, %d %b %Y %H:%M:%S GMT",
    "%a %b %d %H:%M:%S %Y",
]
ORDINARY = {
    **{
        encoding: text().encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    **{f"separator {mark!r}": text(mark) for mark in (";", "\t", "|", " , ", "\t  ")},
    **{f"ending {ending!r}": text(ending=ending) for ending in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n")},
    **{layout: with_times(lambda time, layout=layout: time.strftime(layout)) for layout in STRFTIMES},
    "blanks": text("   ", ["time", "power", "wind"], [[cell or "NaN" for cell in row] for row in ROWS]),
    "blanks, date and time named": text(
        " ", ["#date time", "power", "wind"], [[cell or "MM" for cell in row] for row in ROWS]
    ),
    "quoted": text(",", [f'"{name}"' for name in HEADER], [[f'"{cell}"' for cell in row] for row in ROWS]),
    "line break in a name": text(header=["time", "power", '"wind\nspeed"']),
    "no last newline": text().rstrip(),
    "stray byte": text(header=["time", "power", "Größe ÄÖÜ"]).encode() + b"# \xeb\n",
    "sep line": "sep=;\n" + text(";"),
    "titles": 'Export of "Nord, 2024\nSite:,Nord,\nCreated,2024-05-01 10:00\n\n' + text(),
    "station line": '723170,"GREENSBORO",-5.0\n' + text(),
    "station table": "lat,lon\n55.1,7.2\n" + text(),
    "comments": "# Turbine: 2\n# a, b, c\n#\n" + "".join(LINES[:3]) + "# logger restarted\n" + "".join(LINES[3:]),
    "header in a comment": "# Exported data\n#\n# " + text(),
    "units": LINES[0] + ",[kW],m/s\n" + "".join(LINES[1:]),
    "logger header": "TOA5,mast,CR1000\n" + LINES[0] + "TS,kW,m/s\n,Avg,Avg\n" + "".join(LINES[1:]),
    "header again": "".join(LINES[:3] + LINES[:1] + [",,\n"] + LINES[3:]),
    "shouting": text(header=["TIME", " Power ", "Wind"]),
    "unsorted": text(rows=[ROWS[2], ROWS[0], ROWS[3], ROWS[1]]),
    "time unnamed": text(header=["", *HEADER[1:]]),
    "time last": text(header=HEADER[::-1], rows=[row[::-1] for row in ROWS]),
    "decimal comma": with_power("1234,5", "-0,25", "", "2000"),
    "quoted decimal comma": with_power('"1234,5"', '"-0,25"', "", "2000", separator=","),
    "thousands point": with_power("1.234,5", "-0,25", "#NV", "2.000"),
    "thousands comma": with_power('"1,234.5"', "-.25", "#N/A", '"2,000"', separator=","),
    "thousands space": with_power("1\u202f234,5", "−0,25", "-", "2 000"),
    "thousands apostrophe": with_power("1'234.5", "-0.25", "null", "2'000"),
    "trailing minus": with_power("1234,5", "0,25-", "", "2000"),
    "exponents": with_power("1.2345E+03", "-2.5D-01", "NaN", "+2e3"),
    "offset": with_times(lambda time: time.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=-5.5))).isoformat()),
    "zone in the name": with_times(lambda time: f"{time + timedelta(hours=1)}", "Time (UTC+01:00)"),
    "zone in a title": "# Time zone: Europe/Berlin\n" + with_times(lambda time: f"{time + timedelta(hours=1)}"),
    "local and UTC": with_times(lambda time: f"{time + timedelta(hours=1)};{time}", "local;utc"),
    "24:00": with_times(lambda time: f"{time:%Y-%m-%d %H:%M}".replace("14 00:00", "13 24:00")),
    "date and time": with_times(lambda time: f"{time:%d.%m.%Y;%H:%M}", "Datum;Uhrzeit"),
    "five columns": with_times(lambda time: f"{time:%y;%m;%d;%H;%M}", "YY;MM;DD;hh;mm"),
    "day of year": with_times(lambda time: f"{time:%Y;%j};{time.hour * 100 + time.minute}", "Year;DOY;Hour"),
    "excel serial": with_times(lambda time: f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.6f}"),
    "excel day and fraction": with_times(
        lambda t: f"{(t - datetime(1899, 12, 30)).days};{(t.hour * 60 + t.minute) / 1440}", "Date;Time"
    ),
    "epoch": with_times(lambda time: f"{time.replace(tzinfo=UTC).timestamp():.0f}", "timestamp"),
    "epoch ms": with_times(lambda time: f"{time.replace(tzinfo=UTC).timestamp() * 1000:.0f}", ""),
    "gzip": gzip.compress(text().encode()),
    "zip": zipped(**{"data/a.csv": text(), "__MACOSX/._a.csv": "x", "README.txt": "x"}),
    "xlsx": workbook(data=TYPED),
    "xlsx with a cover sheet and a margin": workbook(3, cover=[["Report"]], data=[["Farm Nord"], [], *TYPED]),
    "xlsx of text": workbook(data=[HEADER, *ROWS]),
    "xlsx of date and time": workbook(
        data=[["date", "time", "power"], *([row[0].date(), row[0].time(), row[1]] for row in TYPED[1:])]
    ),
    "xlsx in a zip": zipped(**{"a.xlsx": workbook(data=TYPED)}),
    "parquet": parquet(),
    "parquet with a zone": parquet(pl.Datetime("ns", "Europe/Oslo"), pl.Float32),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_file_needs_no_option_and_no_warning(name):
    dataset, columns = read(ORDINARY[name])
    assert columns["time"].tolist() == TIMES
    np.testing.assert_array_equal(columns["power"], POWER)
    assert dataset.warnings == []


@pytest.mark.parametrize(
    ("content", "code", "rows"),
    [
        (text() + "Total,3234.25,30\n\nEnd of report\n", "rows_skipped", 4),
        (text() + "2024-03-14 00:20:00,12", "rows_skipped", 4),
        (text() + ",5,5\n", "rows_skipped", 4),
        (text() + "2024-03-14 00:20:00,12\n", "short_rows", 5),
        (text() + LINES[-1], "repeated_times", 5),
        ("".join(LINES[1:]), "no_header", 4),
        (text(header=["time", "power", "power"]), "columns_renamed", 4),
        (text(header=["local time", "power", "wind"]), "timezone_assumed", 4),
        (text(header=["time", "power", "Мощность"]).encode("cp1251"), "encoding_assumed", 4),
        (with_power("1,234", "2,500", "", "3,750"), "decimal_assumed", 4),
        (with_power("1", "-99.99", "", "-92.3"), "likely_placeholder", 4),
        ("time;a\n01.02.2024 00:00;1\n01.02.2024 00:10;2\n", "date_order_assumed", 2),
        ("time,a\n23:50,1\n00:00,2\n", "time_not_read", 2),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_whatever_is_skipped_or_assumed_is_said(content, code, rows):
    dataset, _ = read(content)
    assert (notices(dataset), dataset.rows) == ({code}, rows)


@pytest.mark.parametrize(
    ("content", "said", "options", "first"),
    [
        (with_power("1.234", "987", "", "5"), "Row 2, column 'power': '1.234'", {"decimal": "comma"}, 1234),
        (with_power('"1,234"', "987", "", "5", separator=","), "thousands separator", {"decimal": "comma"}, 1.234),
        (with_power("1", "2", "Bad", "5"), "Row 4, column 'power': 'Bad'", {"missing": ["bad"]}, 1),
        (workbook(2, data=[*TYPED, [TIMES[0], "12 kW"]]), "Row 8, column 'power'", {"missing": ["12 kW"]}, 1234.5),
        (workbook(T1=TYPED, T2=[HEADER, [TIMES[0], 1], [TIMES[1], 2]]), "T1, T2", {"sheet": "t2"}, 1),
        ("time,power\n02/01/2024,1\n01/02/2024,2\n", "date_order=day_first or", {"date_order": "month_first"}, 2),
        ("time,power\n24/01/15,1\n24/01/16,2\n", "year_first", {"date_order": "ymd"}, 1),
        ("time,power\n45001,1\n45000,2\n", "Excel dates or seconds", {"time_unit": "excel"}, 2),
        ("time,power\n2024-01-01T00:30Z,1\n2024-01-01T01:00,2\n", "Row 3", {"timezone": "+01:00"}, 2),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_an_ambiguous_file_is_refused_with_the_option_that_settles_it(content, said, options, first):
    fault = refusal(content)
    assert said in fault.detail
    assert fault.parameter in options
    assert read(content, **options)[1]["power"][0] == first


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (with_power("1.5", "2,5", "3.5", "4"), "Row 3, column 'power': '2,5'"),
        (with_power("1,5", "2,5", "3,5", "4,5", separator=","), "decimal commas"),
        (text() + "2024-03-14 00:20:00,1,2,3\n", "Row 6 has 4 cells"),
        ("time a b\n2024-01-01 1 2\n2024-01-02 1 2\n2024-01-03 2\n", "Row 4 has 2 cells"),
        (text().replace("-0.25", '"-0.25'), "Row 3 opens a quote"),
        (text().replace("2024-03-13 23:50:00", "2024-02-30 23:50:00"), "Row 3, column 'time'"),
        (text().replace("2024-03-13 23:50:00", "soon"), "Row 3, column 'time'"),
        ("time,a\n13/01/2024,1\n01/13/2024,2\n14/01/2024,2\n", "Row 3"),
        ("power\n1\nerror\n2\n3\n", "Row 3"),
        (LINES[0], "no data rows"),
        (zipped(a=text(), b=text()), "exactly one table"),
        (gzip.compress(text().encode())[:-12], "cut short"),
        (workbook(data=TYPED)[:-40], "damaged"),
        (parquet()[:-20], "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "neither text"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 32 else "",
)
def test_a_broken_file_is_refused_with_the_place(content, said):
    assert said in refusal(content).detail


def test_single_columns_codes_and_names_that_differ_only_in_case():
    assert read("load\n1,5\n2,25\n")[1]["load"].tolist() == [1.5, 2.25]
    assert read("blade load\n1.5\n2\n")[1]["blade load"].tolist() == [1.5, 2]
    assert read("T,P,p\n9,1,2\n8,3,4\n")[1]["P"].tolist() == [1, 3]
    assert read("Status code,a\n0,1\n0,2\nE12,3\n")[1]["Status code"] == ["0", "0", "E12"]
    assert read("mode,a\n0,1\n0,2\nx,3\n", text_column=["mode"])[1]["mode"] == ["0", "0", "x"]
    assert np.isnan(read(with_power("-99,990", "1,5", "", "2"), missing=["-99.99"])[1]["power"][0])
    assert read("time,10,50\n2024-01-01,5,6\n2024-01-02,7,8\n")[1]["50"].tolist() == [6, 8]


def test_a_sheet_with_two_cells_far_apart_is_not_loaded():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "a")
        sheet.write(1_000_000, 16_000, 1)
    assert "over the limit" in refusal(content.getvalue()).detail


@given(
    st.lists(st.floats(-1e90, 1e90), min_size=1, max_size=20),
    st.sampled_from([";", "\t"]),
    st.sampled_from(".,"),
    st.booleans(),
)
def test_numbers_come_back_to_the_bit(values, separator, mark, as_workbook):
    values = [0.5, *(float(f"{value:.15g}") for value in values)]
    rows = [["row", "value"], *([str(row), repr(value).replace(".", mark)] for row, value in enumerate(values))]
    content = workbook(data=[rows[0], *enumerate(values)]) if as_workbook else text(separator, rows[0], rows[1:])
    assert read(content)[1]["value"].tolist() == values


@given(st.sampled_from(sorted(ORDINARY)), st.data())
def test_a_mangled_file_is_read_or_refused_but_never_crashes(name, data):
    content = bytearray(ORDINARY[name].encode() if isinstance(ORDINARY[name], str) else ORDINARY[name])
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.integers(0, 12))] = data.draw(
            st.sampled_from([b"", b"\n", b'"', b",", b";", b"#", b"\xff", b"9999", b"\x1f"])
        )
    try:
        dataset, columns = read(bytes(content))
    except Problem as problem:
        assert 400 <= problem.document.status < 500  # noqa: PT017
    else:
        assert {len(column) for column in columns.values()} == {dataset.rows}


def test_a_turbine_named_like_a_date_is_not_the_time():
    dataset, columns = read("turbine,time,power\n71acc46c-A,2020-01-01,7\n")
    assert list(columns["power"]) == [7]
    assert dataset.time
