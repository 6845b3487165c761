"""Excel workbooks."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import chain, islice
from typing import IO

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from engine.base.errors import suggestion
from service.formats import name_matching
from service.formats.problems import too_large
from service.tables.containers import BROKEN_ARCHIVE
from service.tables.grid import Grid
from service.tables.head import rows_needed
from service.tables.headers import Record
from service.tables.layout import SAMPLE_ROWS, find_layout
from service.tables.options import MAX_SHEET_CELLS, MAX_TITLE_LINES, ReadOptions, unreadable
from service.tables.records import Collector, joined, trimmed
from service.tables.stacking import stacked

_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]*)(\d+)["']""")
_SHARED_STRINGS = re.compile(rb"""uniqueCount\s*=\s*["'](\d{9,})""")
_HEAD_CELLS = 300_000
_DAY_ZERO = (date(1899, 12, 30), date(1899, 12, 31))


def _check_extent(file: IO[bytes]) -> None:
    """Refuses a sheet that spans too many cells. It loads as a full rectangle, so two far apart could fill memory."""
    archive = zipfile.ZipFile(file)
    for member in archive.infolist():
        rows = columns = 1
        with archive.open(member) as part:
            tail = b""
            while chunk := part.read(4 * 2**20):
                found = _CELL.findall(tail + chunk)
                rows = max([rows, *(int(digits[:12]) for digits in {digits for _, digits in found})])
                for letters in {letters.upper()[:8] for letters, _ in found}:
                    columns = max(columns, sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters))))
                if rows * columns > MAX_SHEET_CELLS or _SHARED_STRINGS.search(chunk[:4096]):
                    raise too_large("The sheet", f"{MAX_SHEET_CELLS} cells")
                tail = chunk[-64:]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime):
        # Excel holds a time as a fraction of a day, which falls a hair short of the second.
        near = (cell + timedelta(milliseconds=2)).replace(microsecond=0)
        cell = near if abs(near - cell) <= timedelta(milliseconds=2) else cell
        return cell.time().isoformat() if cell.date() in _DAY_ZERO else cell.isoformat(" ")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return cell.isoformat() if isinstance(cell, date | time) else trimmed(str(cell))


def _choose_sheets(workbook: CalamineWorkbook, wanted: str | None, channels: Sequence[str]) -> list[str]:
    """Finds the sheets that hold data; if some of them name the `channels`, only those."""
    listed = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        titles = [sheet.name for sheet in listed]
        if (index := name_matching.find(wanted, titles)) is None:
            raise unreadable(f"There is no sheet {wanted!r:.60}. {suggestion(wanted, titles)}", "sheet")
        return [titles[index]]
    visible = [sheet.name for sheet in listed if sheet.visible == SheetVisibleEnum.Visible]
    if len(visible) == 1:
        return visible
    folded, merits, headers = set(map(name_matching.fold, channels)), {}, {}
    for title in visible:
        sheet = workbook.get_sheet_by_name(title)
        head = list(islice(sheet.iter_rows(), 50)) if sheet.height else []
        valued = sum(any(not isinstance(cell, str) or cell[:1].isdigit() for cell in row) for row in head)
        named = any(isinstance(cell, str) and name_matching.fold(cell) in folded for row in head for cell in row)
        merits[title] = (named and valued > 0, valued > (not named), bool(head))
        texts = (tuple(cell for cell in row if cell != "") for row in head if valued)
        headers[title] = {row for row in texts if len(row) > 1 and all(isinstance(cell, str) for cell in row)}
    if not merits:
        raise unreadable("The workbook has no visible sheet. Name one with 'sheet'.", "sheet")
    top = max(merits.values())
    best = {row for title in visible if merits[title] == top for row in headers[title]}
    # A month that has only just begun has a single row under the same header.
    return [
        title for title in visible if merits[title] == top or (merits[title][0] == top[0] and headers[title] & best)
    ]


def _rows(sheet: CalamineSheet) -> Iterator[Record]:
    for line, cells in enumerate(sheet.iter_rows() if sheet.height else (), 1):
        texts = [_text(cell) for cell in cells]
        if any(texts):
            comment = texts[0].startswith("# ")
            yield Record(line, [trimmed(texts[0][1:]), *texts[1:]] if comment else texts, comment)


def _read_sheet(sheet: CalamineSheet, options: ReadOptions, channels: Sequence[str], store: IO[bytes]) -> Grid:
    rows = _rows(sheet)
    ahead = list(islice(rows, min(MAX_TITLE_LINES, _HEAD_CELLS // max(sheet.width, 1)) + SAMPLE_ROWS))
    needed = rows_needed(["#" * row.comment + "\t".join(row.cells).rstrip("\t") for row in ahead])
    layout = find_layout(ahead[:needed], options.header_row, channels)
    collector = Collector(layout, store, ragged=True)
    for row in chain(ahead[len(layout.preamble) :], rows):
        if row.comment:
            collector.add_note(row.cells)
        else:
            collector.add(row.line, joined(row.cells))
    grid = collector.finish()
    grid.assumed["sheet"] = sheet.name
    return grid


def read_workbook(file: IO[bytes], options: ReadOptions, channels: Sequence[str], store: IO[bytes]) -> Grid:
    """Reads a workbook's sheet of data, or all those that continue one table."""
    try:
        _check_extent(file)
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
        titles = _choose_sheets(workbook, options.sheet, channels)

        def read(title: str) -> Grid:
            return _read_sheet(workbook.get_sheet_by_name(title), options, channels, store)

        return read(titles[0]) if len(titles) == 1 else stacked(titles, read, "Sheet", channels)
    except (CalamineError, OverflowError, *BROKEN_ARCHIVE) as error:
        raise unreadable(f"The workbook is damaged or protected: {error}") from None
