"""Whatever a program writes in one of the usual dialects comes back as it was."""

import csv
import gzip
import io
import re
from datetime import datetime, timedelta

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.support.tables import read

cells = st.none() | st.floats(-1e12, 1e12) | st.integers(-(10**9), 10**9)
labels = st.text("abcäßø ;,\"'|\n", max_size=8).map(lambda text: f"x{text}y")


@given(
    rows=st.lists(st.tuples(cells, labels), max_size=30),
    dialect=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", ".")]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    newline=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    clock=st.sampled_from(["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M %p"]),
    pack=st.sampled_from([bytes, gzip.compress]),
    data=st.data(),
)
def test_a_written_table_is_read_back(rows, dialect, quoting, newline, encoding, clock, pack, data):
    rows = [(0.25, "first"), *rows, (-1234.5, "last")]
    times = [datetime(2024, 2, 28, 23) + timedelta(minutes=10 * k) for k in range(len(rows))]
    writer = csv.writer(text := io.StringIO(), delimiter=dialect[0], quoting=quoting, lineterminator=newline)
    writer.writerow(["Time", "Load", "State"])
    first, *others = zip(times, rows, strict=True)
    for time, (number, label) in (first, *data.draw(st.permutations(others))):
        writer.writerow([f"{time:{clock}}", "" if number is None else repr(number).replace(".", dialect[1]), label])
    _, columns = read(pack(text.getvalue().encode(encoding)))
    assert columns["time"].astype("M8[us]").tolist() == times
    np.testing.assert_array_equal(columns["load"], np.array([row[0] for row in rows], dtype=float))
    assert [re.sub(r"\s+", " ", cell) for cell in columns["state"]] == [re.sub(r"\s+", " ", row[1]) for row in rows]
