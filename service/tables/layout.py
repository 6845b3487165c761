"""Finding the column names, the units and the first data row among a file's first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from engine.base.model import Notice
from service.tables.cells import Kind, kind_of
from service.tables.headers import Reading, Record, column_kinds, is_data, is_units, weigh_readings
from service.tables.options import unreadable
from service.tables.time_names import names_any_time, names_date

SAMPLE_ROWS = 400
_MOST_CAPTIONS = 30
_CAPTION = re.compile(
    r"height|h[öø]he|høj|höjd|hoogte|hauteur|altu|altez|altit|elev|level|depth|unit|einheit|channel|kanal|sensor|serial"
    r"|descr|beschr|scale|slope|offset|factor|range|column|index|type|name|tag|address|orient|boom|lat|lon|interval|calib"
    r"|\b(id|z|h|no|nr|min|max)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    names: list[str]
    units: list[str]
    header_line: int
    """0 without a header."""
    preamble: list[Record]
    """Everything above the data."""
    kinds: list[Kind]
    timed: list[int]
    """The columns that seem to hold the time."""
    notices: list[Notice]


def _timed(header: Record | None, kinds: list[Kind], data: Sequence[Record]) -> list[int]:
    if Kind.DATE in kinds:
        return [index for index, kind in enumerate(kinds) if kind in (Kind.DATE, Kind.CLOCK)]
    named = [
        index
        for index, (name, kind) in enumerate(zip(header.cells if header else (), kinds, strict=False))
        if kind in (Kind.NUMBER, Kind.CLOCK) and (names_any_time(name) or names_date(name))
    ]
    return named or [0] * bool(data and re.fullmatch(r"\d{10,14}", data[-1].cells[0]))


def _stated(rows: Sequence[Record], header_row: int) -> Reading:
    header = next((row for row in rows if row.line == header_row), None)
    if header_row and header is None:
        raise unreadable(f"Row {header_row} is empty.", "header_row")
    below = [row for row in rows if row.line > header_row]
    kinds = column_kinds(below or rows)
    return Reading(header, kinds, [row for row in below if is_data(row, kinds)])


def _found(rows: Sequence[Record], channels: Sequence[str], notices: list[Notice]) -> Reading:
    if not (readings := weigh_readings(rows, channels)):  # all text, or names alone
        kinds = column_kinds(rows)
        return Reading(next((row for row in rows if len(row.cells) >= len(kinds)), rows[0]), kinds, [])
    best = readings[0]
    if best.header is None:
        if not all(row.comment or row.width == 1 for row in rows if row.line < best.data[0].line):
            raise unreadable(
                f"No row above the data in row {best.data[0].line} names its {len(best.kinds)} columns. Check the "
                "separator (decimal commas need quotes in a comma-separated file), or give 'header_row'.",
                "header_row",
            )
        return best
    for other in readings[1:]:
        above = [row for row in other.data if row.line < best.header.line]
        is_table = (other.is_timed and len(above) > 2) or (best.lost and not other.header)
        if above and is_table and Kind.DATE in other.kinds:
            message = (
                f"Row {best.header.line} was taken as the header. The {len(above)} dated rows above it, from row "
                f"{above[0].line} on, were skipped. If they are the data, give 'header_row'."
            )
            notices.append(Notice(code="rows_skipped", message=message))
            break
    return best


def _has_rounder_numbers(row: Record, reading: Reading) -> bool:
    """Tells whether a row has only whole numbers, as heights are, above readings that nearly all have decimals."""
    own = [index for index, cell in enumerate(row.cells) if kind_of(cell) is Kind.NUMBER]
    data = [other for other in reading.data[:20] if other.line > row.line]
    below = [other.cells[index] for other in data for index in own if index < len(other.cells)]
    with_decimals = sum(bool(re.search(r"[.,]\d", cell)) for cell in below)
    return all(row.cells[index].isdigit() for index in own) and with_decimals > 0.7 * len(below)


def _is_caption(row: Record, reading: Reading, timed: list[int], notices: list[Notice]) -> bool:
    """Tells whether a row under the header describes the columns."""
    kinds, header = reading.kinds, reading.header
    if not any(kind_of(cell) in (Kind.NUMBER, Kind.DATE) and cell != "1" for cell in row.cells):
        # Without a sign of being units, a row of text could be a bad first row, and is left to be reported.
        described = timed or (is_units(row) and any(row.cells)) or (header is None and len(kinds) > 1)
        return bool(described) and not is_data(row, kinds)
    times = [row.cells[index] for index in timed if index < len(row.cells)]
    label = next((cell for cell in (*times, row.cells[0]) if cell), "")
    has_time = any(re.search(r"\d", cell) and not re.match(r"\W?(UTC|GMT)", cell) for cell in times)
    if header is None or not timed or has_time:
        return False
    counts = Counter(kind_of(cell) for kind, cell in zip(kinds, row.cells, strict=False) if kind is Kind.NUMBER)
    has_words = counts[Kind.TEXT] > bool(label and label in times[:1])
    if not (_CAPTION.search(label) or names_any_time(label) or has_words or _has_rounder_numbers(row, reading)):
        message = f"Row {row.line} has no time, and was skipped as a further row of the header."
        notices.append(Notice(code="rows_skipped", message=message))
    return True


def _with_heights(names: list[str], captions: Sequence[Record]) -> list[str]:
    """Tells columns of one name apart by the number under each, as in "wind 80" and "wind 100"."""
    shared = [index for index, name in enumerate(names) if name and names.count(name) > 1] if captions else []
    for row in captions if shared else ():
        if all(index < len(row.cells) and re.fullmatch(r"[\d.,]+ ?m?", row.cells[index]) for index in shared):
            joined = [f"{name} {row.cells[index]}" if index in shared else name for index, name in enumerate(names)]
            if Kind.NUMBER in row.kinds and all(joined.count(joined[index]) == 1 for index in shared):
                return joined
    return names


def find_layout(records: Sequence[Record], header_row: int | None, channels: Sequence[str]) -> Layout:
    """Finds the header, the units and the first data row. `channels` are names that the header should hold."""
    rows = [record for record in records if record.width]
    if not rows:
        raise unreadable("The file is empty.")
    notices: list[Notice] = []
    reading = _found(rows, channels, notices) if header_row is None else _stated(rows, header_row)
    header, timed = reading.header, _timed(reading.header, reading.kinds, reading.data)
    after = [row for row in rows if header is None or row.line > header.line]
    units: list[str] = []
    skipped = 0
    for row in after if header is None else after[:_MOST_CAPTIONS]:
        if not (row.comment or (reading.data and _is_caption(row, reading, timed, notices))):
            break
        skipped += 1
        units = units or (row.cells if header and is_units(row) else [])
    first_line = after[skipped].line if skipped < len(after) else rows[-1].line + 1
    # An unnamed column at the end is real only if it holds something; otherwise lines just end in a separator.
    filled = max((row.width for row in (reading.data if timed else after[skipped:]) if not row.comment), default=0)
    names = header.cells[: max(header.width, filled)] if header else []
    if header is None:
        names = [f"column_{index + 1}" for index in range(len(reading.kinds))]
    return Layout(
        names=_with_heights([" ".join(name.split())[:500] for name in names], after[:skipped]),
        units=(units + [""] * len(names))[: len(names)],
        header_line=header.line if header else 0,
        preamble=[row for row in rows if row.line < first_line],
        kinds=reading.kinds,
        timed=timed,
        notices=notices[:3],
    )
