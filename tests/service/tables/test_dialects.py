"""One made-up table, written in random combinations of dialects, is read to the same samples or refused by name."""

import gzip
from datetime import UTC, datetime, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

from hypothesis import given, settings
from hypothesis import strategies as st

from service.formats.problems import Problem
from tests.support.exports import SPELLINGS, SPLIT, TEN, epoch, serial, series, temperatures, uneven, written
from tests.support.tables import pushed, workbook, zipped


def is_wall_clock(layout):
    """Tells whether a layout writes a clock's reading alone, so that a zone may be stated for it."""
    time = datetime(2024, 5, 17, 22, 30)
    return not any(mark in written(time, layout) for mark in ("UTC", "+00", str(epoch(time))))


TIME_COLUMNS = [
    *(("Timestamp", layout) for layout in SPELLINGS),
    *((header, layout) for header, layout in SPLIT if "Duration" not in header),
    ("Date;Time", "%Y-%m-%d;1899-12-30 %H:%M:%S"),
    ("Date;Time", "%m/%d/%Y 12:00:00 AM;%H:%M"),
    ("Date;Time;AM/PM", "%m/%d/%Y;%I:%M;%p"),
    ("Date;Interval", lambda t: f"{t:%Y-%m-%d;%H:%M}-{t + TEN:%H:%M}"),
    ("Timestamp", "%d/%m/%Y %H:%M"),
    ("Timestamp", "%m/%d/%Y %H:%M"),
    ("Timestamp", lambda t: f"{serial(t):.8f}"),
]
OTHER_COLUMNS = {
    "Last modified": lambda t: f"{t + timedelta(days=9) + uneven(t)}",
    "Time of max": lambda t: f"{t - uneven(t):%H:%M:%S}",
    "Commissioned": "2016-03-01",
    "Downtime": uneven,
    "State": lambda t: "Störung" if uneven(t).seconds % 3 else "Run",
    "Record": lambda t: epoch(t) // 600 % 10_000,
}
ZONES = {
    "Time zone: +01:00": "Etc/GMT-1",
    "# Time zone: US/Central": "America/Chicago",
    "UTC offset (min);330": "Asia/Kolkata",
    "Zeitzone;W. Europe Standard Time": "Europe/Berlin",
    "All times are UTC-5": "Etc/GMT+5",
}
TITLES = [
    [],
    ["Ten-minute report", "Printed:;2024-06-03 08:15"],
    ["id;lat;lon", "9001;55.1;7.2"],
    [f"Slope {channel}:;0.75" for channel in range(450)],
]
ASIDES = ["Total;1800", "Page 2 of 5", "14 rows exported", "header"]


@st.composite
def tables(draw):
    """Draws the lines above the data, the rows under their turbine and day, and the samples that they hold."""
    header, layout = draw(st.sampled_from(TIME_COLUMNS))
    # Each record crosses a midnight, and the first leaves the order of day and month open otherwise.
    times = series(14, datetime(2024, 5, draw(st.sampled_from([7, 17])), 22, 30))
    stated = draw(st.none() | st.sampled_from(list(ZONES))) if is_wall_clock(layout) else None
    zone = ZoneInfo(ZONES[stated]) if stated else UTC
    others = draw(st.lists(st.sampled_from(list(OTHER_COLUMNS)), max_size=2, unique=True))
    turbines, long = draw(st.sampled_from([[None], ["WT01", "WT02"]])), draw(st.booleans())
    columns = [(header, layout), *((name, OTHER_COLUMNS[name]) for name in others)]
    columns = draw(st.permutations(columns + [("Turbine", "{turbine}")] * (len(turbines) > 1)))
    names = [name for name, _ in columns] + (["Tag", "Value"] if long else ["power", "temp"])
    rows, samples, mark = [], [], draw(st.sampled_from(".,"))
    for number, turbine in enumerate(turbines):
        for time, value in zip(times, temperatures(14), strict=True):
            start = ";".join(written(time, write) for _, write in columns).format(turbine=turbine)
            cell = str(value + number).replace(".", mark)
            ends = ["power;100", f"temp;{cell}"] if long else [f"100;{cell}"]
            rows += [((turbine, time.day), f"{start};{end}") for end in ends]
            samples.append((turbine, time.replace(tzinfo=zone).astimezone(UTC).replace(tzinfo=None), value + number))
    head = [*draw(st.sampled_from(TITLES)), *filter(None, [stated]), ";".join(names)]
    return head, rows, samples


@st.composite
def files(draw):
    """Draws a file's bytes, and the samples that it holds."""
    head, rows, samples = draw(tables())
    container = draw(st.sampled_from(["text", "gzip", "zip", "sheets"]))
    parts = groupby(rows, lambda row: row[0] if container in ("zip", "sheets") else None)
    parts = [[line for _, line in part] for _, part in parts]
    for aside in draw(st.lists(st.sampled_from(ASIDES), max_size=2)):
        parts[0].insert(draw(st.integers(2, len(parts[0]))), head[-1] if aside == "header" else aside)
    cells = {f"part {k}": [line.split(";") for line in (*head, *part)] for k, part in enumerate(parts, 1)}
    if container == "sheets":
        return workbook(
            **{name: [[cell.lstrip("=") for cell in row] for row in cells[name]] for name in cells}
        ), samples
    separator, ending = draw(st.sampled_from(";\t,|")), draw(st.sampled_from(["\n", "\r\n"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))

    def quoted(cell):
        return '"' + cell.replace('"', '""') + '"' if separator in cell or '"' in cell else cell

    texts = {
        name: "".join(separator.join(map(quoted, row)) + ending for row in part).encode(encoding)
        for name, part in cells.items()
    }
    return zipped(**texts) if container == "zip" else (gzip.compress if container == "gzip" else bytes)(
        texts["part 1"]
    ), samples


@settings(max_examples=2 * settings.default.max_examples)
@given(files())
def test_a_table_in_any_dialect_is_read_right_or_refused_by_name(file):
    content, samples = file
    try:
        got = pushed(content)
    except Problem as problem:
        fault = problem.document
        if (fault.status, fault.errors[0].parameter) not in ((422, "date_order"), (422, "time_column")):
            raise
    else:
        assert sorted(zip(got.turbines or [None] * len(got.times), got.times, got.values, strict=True)) == samples
