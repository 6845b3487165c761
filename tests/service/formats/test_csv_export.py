import csv
import io

from hypothesis import example, given
from hypothesis import strategies as st

from service.formats.csv_export import to_csv
from service.formats.formula_guard import unguarded

TEXTS = st.text("'\"=+-@;,\t\r\n aé", max_size=5)


def written(header, *rows):
    return b"".join(to_csv(header, rows)).decode()


def test_text_that_a_spreadsheet_would_split_or_run_is_quoted_and_guarded():
    rows = [(-1.5, None, float("nan"), 3), (1e-7, "=1", "'plain", True)]
    expected = 'time,"a;=1+1",\'+X strain,"b\t=2"\r\n-1.5,,,3\r\n1e-07,\'=1,\'plain,True\r\n'
    assert written(["time", "a;=1+1", "+X strain", "b\t=2"], *rows) == expected


@given(st.lists(TEXTS, min_size=1, max_size=4))
@example([""])
@example(["'+a", "+a", "''=", "'"])
def test_any_text_comes_back_through_the_standard_reader(texts):
    (cells,) = csv.reader(io.StringIO(written(texts), newline=""))
    assert not any(cell.lstrip().startswith(("=", "+", "-", "@")) for cell in cells)
    assert list(map(unguarded, cells)) == texts
