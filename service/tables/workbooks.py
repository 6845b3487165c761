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
from service.tables.layout import SAMPLE_ROWS, Record, find_layout
from service.tables.options import MAX_SHEET_CELLS, ReadOptions, unreadable
from service.tables.records import Collector, joined, trimmed

_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]*)(\d+)["']""")
_SHARED_STRINGS = re.compile(rb"""uniqueCount\s*=\s*["'](\d{9,})""")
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


def _choose_sheet(workbook: CalamineWorkbook, wanted: str | None, channels: Sequence[str]) -> CalamineSheet:
    listed = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        titles = [sheet.name for sheet in listed]
        if (index := name_matching.find(wanted, titles)) is None:
            raise unreadable(f"There is no sheet {wanted!r:.60}. {suggestion(wanted, titles)}", "sheet")
        return workbook.get_sheet_by_name(titles[index])
    folded, sheet, merits = set(map(name_matching.fold, channels)), None, {}
    for title in (sheet.name for sheet in listed if sheet.visible == SheetVisibleEnum.Visible):
        sheet = workbook.get_sheet_by_name(title)
        head = list(islice(sheet.iter_rows(), 50)) if sheet.height else []
        valued = sum(any(not isinstance(cell, str) or cell[:1].isdigit() for cell in row) for row in head)
        named = any(isinstance(cell, str) and name_matching.fold(cell) in folded for row in head for cell in row)
        merits[title] = (named and valued > 0, valued > 1, bool(head))
    best = [title for title, merit in merits.items() if merit == max(merits.values())]
    if len(best) != 1 or sheet is None:
        raise unreadable(f"Choose one of the workbook's sheets with 'sheet': {', '.join(best[:20])}.", "sheet")
    return sheet if sheet.name == best[0] else workbook.get_sheet_by_name(best[0])


def _rows(sheet: CalamineSheet) -> Iterator[Record]:
    for line, cells in enumerate(sheet.iter_rows() if sheet.height else (), 1):
        texts = [_text(cell) for cell in cells]
        if any(texts):
            comment = texts[0].startswith("# ")
            yield Record(line, [trimmed(texts[0][1:]), *texts[1:]] if comment else texts, comment)


def read_workbook(file: IO[bytes], options: ReadOptions, channels: Sequence[str], store: IO[bytes]) -> Grid:
    try:
        _check_extent(file)
        file.seek(0)
        sheet = _choose_sheet(CalamineWorkbook.from_filelike(file), options.sheet, channels)
        rows = _rows(sheet)
        head = list(islice(rows, SAMPLE_ROWS))
        layout = find_layout(head, options.header_row, channels)
        collector = Collector(layout, store, ragged=True)
        for row in chain(head[len(layout.preamble) :], rows):
            if not row.comment:
                collector.add(row.line, joined(row.cells))
    except (CalamineError, OverflowError, *BROKEN_ARCHIVE) as error:
        raise unreadable(f"The workbook is damaged or protected: {error}") from None
    grid = collector.finish()
    grid.assumed["sheet"] = sheet.name
    return grid
