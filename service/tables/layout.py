"""Finding the column names, the units and the first data row among a file's first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from service.formats.name_matching import fold
from service.tables.cells import MISSING, Kind, kind_of, names_time, usual_kind
from service.tables.options import unreadable

SAMPLE_ROWS = 400
_UNIT = re.compile(
    r"[(\[].*[)\]]|.{0,6}[/°%²³·^].{0,6}|[kmg]?(w|wh|va|var|v|a|n|nm|n-m|pa|hz|m|s|g|j)|deg\w*|c|k|f|rpm|hpa|m?bar|sec|min|h|"
    r"yr|mo|dy|hr|mn|nmi|ft|rad|utc|units?|ts|rn|avg|smp|max|std|tot|celsius|[ymdhs]{2,4}([-/.: t]+[ymdhs]{2,4})+",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"(grand |sub)?total|sum|summe|gesamt|mean|average|avg|min|max|count|std|end\b|source|note", re.IGNORECASE
)


@dataclass(frozen=True)
class Record:
    line: int
    cells: list[str]
    comment: bool = False
    """It began with '#', which `cells` no longer holds."""

    @property
    def width(self) -> int:
        """The number of cells up to the last filled one."""
        return next((len(self.cells) - back for back, cell in enumerate(reversed(self.cells)) if cell), 0)


@dataclass(frozen=True)
class Layout:
    names: list[str]
    units: list[str]
    header_line: int
    """0 without a header."""
    preamble: list[Record]
    """Everything above the data."""
    kinds: list[Kind]

    def is_footer(self, cells: list[str]) -> bool:
        """Tells whether a row would be a note or a row of totals, if no data follows."""
        first = next((cell for cell in cells if cell), "")
        if kind_of(first) is not Kind.TEXT or not {Kind.NUMBER, Kind.DATE} & set(self.kinds):
            return False
        dates = [
            cells[index] if index < len(cells) else "" for index, kind in enumerate(self.kinds) if kind is Kind.DATE
        ]
        if dates:
            return not any(cell[:1].isdigit() or kind_of(cell) is Kind.DATE for cell in dates)
        return self.kinds[0] is not Kind.TEXT and bool(_SUMMARY.match(first))


def _column_kinds(rows: Sequence[Record]) -> list[Kind]:
    """Finds each column's kind from the later rows, which are data if anything is."""
    plain = [row for row in rows if not row.comment] or list(rows)
    valued = [row for row in plain if any(kind_of(cell) not in (Kind.TEXT, Kind.EMPTY) for cell in row.cells[:20])]
    later = (valued or plain)[len(valued or plain) // 2 :][-40:]
    width = Counter(len(row.cells) for row in reversed(later)).most_common(1)[0][0]
    return [usual_kind([row.cells[index] for row in later if index < len(row.cells)]) for index in range(width)]


def _is_data(row: Record, kinds: list[Kind]) -> bool:
    pairs = [
        (kind, kind_of(cell))
        for kind, cell in zip(kinds, row.cells, strict=False)
        if kind not in (Kind.TEXT, Kind.EMPTY)
    ]
    if row.comment or 2 * len(row.cells) < len(kinds):
        return False
    if dates := [found for kind, found in pairs if kind is Kind.DATE]:
        return Kind.DATE in dates
    found = Counter(found for _, found in pairs)
    return found[Kind.NUMBER] + found[Kind.CLOCK] > found[Kind.TEXT]


def _is_units(row: Record) -> bool:
    filled = [cell for cell in row.cells if cell.lower() not in MISSING - {"mm"}]
    return 3 * sum(bool(_UNIT.fullmatch(cell[:40])) for cell in filled) >= 2 * len(filled)


def _choose_header(above: Sequence[Record], kinds: list[Kind], channels: set[str]) -> Record | None:
    used = max((index + 1 for index, kind in enumerate(kinds) if kind is not Kind.EMPTY), default=len(kinds))
    filled = {row.line: sum(map(bool, row.cells[: len(kinds)])) for row in above}
    wide = [row for row in above if 2 * filled[row.line] >= used and len(row.cells) >= used - 1]

    def merit(row: Record) -> tuple[bool, ...]:
        return (
            any(fold(cell) in channels for cell in row.cells),
            len(row.cells) >= used and row.width <= max(len(kinds), used),
            not _is_units(row),
            any(map(names_time, row.cells)) and filled[row.line] >= used - 1,
            not row.comment,
            filled[row.line] >= used - 1,
        )

    return max(reversed(wide), key=merit, default=None)


def find_layout(records: Sequence[Record], header_row: int | None, channels: Sequence[str]) -> Layout:
    """Finds the header, the units and the first data row. `channels` are names that the header should hold."""
    rows = [record for record in records if record.width]
    if not rows:
        raise unreadable("The file is empty.")
    kinds = _column_kinds([row for row in rows if row.line > (header_row or 0)] or rows)
    data = [index for index, row in enumerate(rows) if row.line > (header_row or 0) and _is_data(row, kinds)]
    if header_row is not None:
        header = next((row for row in rows if row.line == header_row), None)
        if header_row and header is None:
            raise unreadable(f"Row {header_row} is empty.", "header_row")
    elif not data:  # all text, or names alone
        header = next((row for row in rows if len(row.cells) >= len(kinds)), rows[0])
    else:
        header = _choose_header(rows[: data[0]], kinds, set(map(fold, channels)))
        # A few lines of station data, such as coordinates, may stand above the real header.
        start = next((k for k in range(1, min(len(data), 8)) if data[k] > data[k - 1] + 1), None)
        between = rows[data[start - 1] + 1 : data[start]] if start else []
        later = _choose_header(between, kinds, set(map(fold, channels)))
        full = later and not later.comment and all(kind_of(cell) is not Kind.NUMBER for cell in later.cells)
        if later and full and later.width > (header.width if header else 1):
            header = later
        elif header is None and data[0] and not all(row.comment or row.width == 1 for row in rows[: data[0]]):
            raise unreadable(
                f"No row above the data in row {rows[data[0]].line} names its {len(kinds)} columns. "
                "Check the separator "
                "(decimal commas need quotes in a comma-separated file), or give 'header_row'.",
                "header_row",
            )
    after = [row for row in rows if header is None or row.line > header.line]
    units: list[str] = []
    skipped = 0
    for row in after[:12]:
        # Without a sign of being units, a row of text could be a bad first row, and is left to be reported.
        textual = not any(kind_of(cell) in (Kind.NUMBER, Kind.DATE) and cell != "1" for cell in row.cells)
        described = Kind.DATE in kinds or (_is_units(row) and any(row.cells)) or (header is None and len(kinds) > 1)
        if not (row.comment or (data and textual and described and not _is_data(row, kinds))):
            break
        skipped += 1
        units = units or (row.cells if header and _is_units(row) else [])
    first_line = after[skipped].line if skipped < len(after) else rows[-1].line + 1
    # An unnamed column at the end is real only if it holds something; otherwise lines just end in a separator.
    filled = max((row.width for row in after[skipped:] if not row.comment), default=0)
    names = header.cells[: max(header.width, filled)] if header else []
    if header is None:
        names = [f"column_{index + 1}" for index in range(len(kinds))]
    return Layout(
        names=[" ".join(name.split())[:500] for name in names],
        units=(units + [""] * len(names))[: len(names)],
        header_line=header.line if header else 0,
        preamble=[row for row in rows if row.line < first_line],
        kinds=kinds,
    )
