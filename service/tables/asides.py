"""Telling the lines that are no data, such as subtotals, page lines and a closing line, from rows with a fault."""

import re
from collections import Counter

from service.formats.name_matching import fold
from service.tables.cells import Kind, kind_of
from service.tables.headers import Record, is_units
from service.tables.layout import Layout
from service.tables.spellings import MONTH
from service.tables.time_names import names_any_time, names_date

TOTAL = (
    r"(grand ?|sub-? ?|sous-)?tota(l|ls|le|les|al|ux|lt)|\w*summ?[ae]?|\w*gesamt\w*|i alt|suma|soma|somme|razem"
    r"|yhteensä|toplam|итого|всего|[合小总総][计計]|mean|average|avg|\w*mittel(wert)?|durchschnitt|moyenne|m[eé]dia"
    r"|promedio|gennemsnit|gemiddelde?|medel|celkem|spolu|összesen|ukupno|skupaj|kokku|σύνολο|합계|[Σ∑Ø⌀]"
)
PAGE = r"(?i)^(page|seite|side|sida|p[aá]gina|strona|blad) ?[0-9]"
_SUMMARY = re.compile(
    rf"(?<![^\W\d_])({TOTAL}|summary|min(imum)?|max(imum)?|median|count|anzahl|std|stdev|end|ende|eof|source|note"
    r"|page|seite|side|sida|p[aá]gina|continued|rows?|records?|daily|monthly|hourly|week|woche|(tages|monats)\w+"
    rf"|^({MONTH}) \d{{4}}$)(?![^\W\d_])",
    re.IGNORECASE,
)


def is_summary(cell: str) -> bool:
    """Tells whether a cell has the word of a total or of a page line in it."""
    return bool(_SUMMARY.search(cell[:200]))


def _cells_at(cells: list[str], indices: list[int]) -> list[str]:
    return [cells[index] for index in indices if index < len(cells)]


def is_page_line(cells: list[str]) -> bool:
    """Tells whether a row has a page's number and no values, whatever date it may begin with."""
    return any(re.match(PAGE, cell) for cell in cells) and Kind.NUMBER not in map(kind_of, cells)


def is_footer(layout: Layout, cells: list[str]) -> bool:
    """Tells whether a row would be a note or a row of totals, if no data follows."""
    first = next((cell for cell in cells if cell), "")
    if layout.timed and is_page_line(cells):
        return True
    if len(cells) == 1 < len(layout.names) and re.fullmatch(r"\d{1,5}", first):  # a count of rows, or a page's number
        return layout.kinds[0] is Kind.DATE or names_date(layout.names[0])
    if kind_of(first) not in (Kind.TEXT, Kind.EMPTY) or not {Kind.NUMBER, Kind.DATE} & set(layout.kinds):
        return False
    if not layout.timed:
        return layout.kinds[0] is not Kind.TEXT and bool(_SUMMARY.match(first))
    times = _cells_at(cells, layout.timed)
    if len(cells) != len(layout.names) and layout.kinds[0] is not Kind.TEXT:
        return not (times and kind_of(times[0]) is Kind.DATE and layout.timed[0])
    if any(kind_of(cell) in (Kind.DATE, Kind.CLOCK) for cell in times):
        return False
    if Kind.DATE not in layout.kinds:
        return kind_of(times[0] if times else "") is not Kind.NUMBER and is_aside(layout, cells)
    return not any(cell[:1].isdigit() for cell in times) or is_aside(layout, cells)


def is_aside(layout: Layout, cells: list[str]) -> bool:
    """Tells whether a row without a time is no data although data follows. One with a full set of values is data."""
    if not layout.timed:
        return False
    first = next((cell for cell in cells if cell), "")
    if any(map(is_summary, (first, *_cells_at(cells, layout.timed)))) or first.endswith(":") or is_page_line(cells):
        return True
    found = Counter(kind_of(cell) for kind, cell in zip(layout.kinds, cells, strict=False) if kind is Kind.NUMBER)
    titled = any(row.cells[0] == first for row in layout.preamble)
    if Kind.NUMBER not in layout.kinds:
        return titled or sum(map(bool, cells)) == 1
    return titled or len(cells) != len(layout.names) or found[Kind.NUMBER] <= found[Kind.TEXT]


def is_other_header(layout: Layout, cells: list[str]) -> bool:
    """Tells whether a row names the columns, or their units, otherwise than the header does."""
    filled = [cell for cell in cells if cell]
    if not layout.timed or not layout.header_line or len(filled) < 2 or cells[0].endswith(":"):
        return False
    if [fold(cell) for cell in filled] == [fold(name) for name in layout.names if name]:
        return False
    if any(kind_of(cell) in (Kind.DATE, Kind.CLOCK) for cell in filled):
        return False
    own = {fold(name) for name in _cells_at(layout.names, layout.timed) if name}
    if any(fold(cell) in own for cell in filled) or any(map(names_any_time, _cells_at(cells, layout.timed))):
        return True
    if names_any_time(filled[0]) and all(kind_of(cell) is Kind.TEXT for cell in filled):
        return True
    units = any(layout.units) and len(cells) >= len(layout.names) and is_units(Record(0, cells))
    return units and any(unit and cell and unit != cell for unit, cell in zip(layout.units, cells, strict=False))
