"""Collecting the rows of a text file or a sheet into one plain form, from which columns are then loaded."""

import re
from array import array
from collections.abc import Sequence
from typing import IO

import numpy as np
import polars as pl

from engine.base.model import Notice
from service.formats.problems import too_large
from service.tables.asides import is_aside, is_footer, is_other_header, is_page_line
from service.tables.cells import TURBINE_WORD
from service.tables.grid import Grid, Part, check_size
from service.tables.layout import Layout
from service.tables.options import MAX_PARTS, unreadable

JOIN = "\x1f"
_CHUNK = 8 * 2**20
_SAMPLE = 100
_MAX_FOOTER = 20
_ABOUT_THE_PART = re.compile(rf"zone|utc|gmt|(?<![a-z])({TURBINE_WORD})", re.IGNORECASE)
_OF_THE_ZONE = re.compile(r"time.?zone|zeitzone|(utc|gmt).offset|(times|stamps|zeitangaben) (are|in) ", re.IGNORECASE)
_TRIMMED = " \t\u00a0\u202f\ufeff\0\x1a\r\n\f"


def trimmed(cell: str) -> str:
    return cell.strip(_TRIMMED)


def all_trimmed(cells: Sequence[str]) -> list[str]:
    return [cell.strip(_TRIMMED) for cell in cells]


def joined(cells: Sequence[str]) -> str:
    return JOIN.join([cell.replace(JOIN, " ") for cell in cells]).replace("\n", " ").replace("\r", " ")


def _states_zone(cells: Sequence[str]) -> bool:
    return bool(_OF_THE_ZONE.search(cells[0][:200]))


class Collector:
    """A collector of rows, which takes each as its cells joined by `JOIN` and checks it against the header."""

    def __init__(self, layout: Layout, store: IO[bytes], *, ragged: bool) -> None:
        self._layout, self._store, self._ragged = layout, store, ragged
        self._joins = len(layout.names) - 1
        self._above = {joined(record.cells[: record.width]) for record in layout.preamble}
        self._above_starts = {record.cells[0] for record in layout.preamble}
        self._pending: list[str] = []
        self._size = 0
        self._chunks: list[int] = []
        self._lines = array("q")
        self._sample: list[list[str]] = []
        self._footer: list[tuple[int, list[str]]] = []
        self._short: list[int] = []
        self._skipped = 0
        self._first_skipped = (0, "")
        self._other_header = 0
        self._start = store.seek(0, 2)
        self._parts = [Part(0, [record.cells for record in layout.preamble if record.line < layout.header_line])]
        check_size(0, len(layout.names))

    def add_plain(self, line: int, text: str, separator: str) -> int:
        """Take many whole lines at once, if each is `ordinary` as in `add` and has the right cells; else take none."""
        cell = f"[^{separator}\\n]*+"
        first = f"[0-9]{cell}"
        if not any(start[-1:].isdigit() and " " not in start for start in self._above_starts):
            first = rf"(?:{first}|[^{separator}\s#]++(?<=[0-9]))"  # a turbine's name, such as WT01
        regular = rf"(?:{first}(?:[{separator}]{cell}){{{self._joins}}}\n)++"
        if (
            len(self._sample) < _SAMPLE
            or self._footer
            or self._other_header
            or any(mark in text for mark in ('"', JOIN))
            or not re.fullmatch(regular, text)
        ):
            return 0
        if self._size > _CHUNK:
            self._flush()
        count = text.count("\n")
        self._pending.append(text[:-1].replace(separator, JOIN))
        self._lines.frombytes(np.arange(line, line + count, dtype=np.int64).tobytes())
        self._size += len(text)
        return count

    def add_note(self, cells: list[str]) -> None:
        """Takes a line among the rows that is no data. It may name the turbine or the zone of the rows after it."""
        is_header = cells[: len(self._layout.names)] == self._layout.names
        if self._lines and not is_header and any(_ABOUT_THE_PART.search(cell[:200]) for cell in cells[:20]):
            if self._parts[-1].first_row < len(self._lines):
                if len(self._parts) >= MAX_PARTS:
                    raise too_large("The file", f"{MAX_PARTS} titles among its rows")
                self._parts.append(Part(len(self._lines), []))
            if len(self._parts[-1].titles) < _SAMPLE:
                self._parts[-1].titles.append(cells)

    def add(self, line: int, row: str) -> None:
        first = trimmed(row.partition(JOIN)[0])
        ordinary = (first[:1].isdigit() or (first[-1:].isdigit() and " " not in first)) and (
            first not in self._above_starts
        )
        if ordinary and len(self._sample) < _SAMPLE and JOIN * 2 in row:  # it would spoil the columns' first cells
            ordinary = not (self._layout.timed and is_page_line(all_trimmed(row.split(JOIN))))
        if ordinary and row.count(JOIN) == self._joins and not self._footer:
            self._keep(line, row)
            return
        cells = all_trimmed(row.split(JOIN))
        if not any(cells):
            return
        if joined(cells).rstrip(JOIN) in self._above:  # the header again
            self.add_note(cells)
        elif not is_footer(self._layout, cells):
            self._release()
            self._keep_fitted(line, cells)
        else:
            self._footer.append((line, cells))
            if len(self._footer) > _MAX_FOOTER:
                self._release()

    def _release(self) -> None:
        """Settles the rows that were held as a possible footer, now that more follows."""
        for line, cells in self._footer:
            if is_other_header(self._layout, cells):
                self._other_header = self._other_header or line
            elif is_aside(self._layout, cells):
                self._first_skipped = self._first_skipped if self._skipped else (line, " ".join(cells).strip())
                self._skipped += 1
                self.add_note(cells)
            else:
                self._keep_fitted(line, cells)
        self._footer.clear()

    def _keep_fitted(self, line: int, cells: list[str]) -> None:
        self._refuse_other_table()
        width = self._joins + 1
        if any(cells[width:]) or (len(cells) < width and not self._ragged):
            raise unreadable(
                f"Row {line} has {len(cells)} cells under {width} column names. Check for a stray separator, or "
                "decimal commas without quotes; or give 'separator' or 'header_row'.",
                "separator",
            )
        if len(cells) < width and any(self._layout.names[len(cells) :]):
            self._short.append(line)
        self._keep(line, JOIN.join((cells + [""] * width)[:width]))

    def _refuse_other_table(self) -> None:
        if self._other_header:
            raise unreadable(
                f"Row {self._other_header} begins a table with other names or units than those of the header in row "
                f"{self._layout.header_line}. Send the two apart, or give 'header_row' to read the later one.",
                "header_row",
            )

    def _keep(self, line: int, row: str) -> None:
        if self._other_header:
            self._refuse_other_table()
        if self._size > _CHUNK:
            self._flush()
        self._pending.append(row)
        self._lines.append(line)
        self._size += len(row) + 1
        if len(self._sample) < _SAMPLE:
            self._sample.append(all_trimmed(row.split(JOIN)))

    def _flush(self) -> None:
        check_size(len(self._lines), self._joins + 1)
        header = JOIN.join(map(str, range(self._joins + 1)))
        self._chunks.append(self._store.write("\n".join([header, *self._pending, ""]).encode(errors="replace")))
        self._pending, self._size = [], 0

    def _load(self, indices: Sequence[int]) -> list[pl.Series]:
        if len(self._sample) == len(self._lines):  # a single push: far quicker than starting the CSV reader
            return [pl.Series([row[index] or None for row in self._sample], dtype=pl.String) for index in indices]
        self._store.seek(self._start)
        wanted = sorted(set(map(str, indices)))
        frames = [
            pl.read_csv(
                self._store.read(size), separator=JOIN, quote_char=None, infer_schema=False, columns=wanted
            ).select(pl.col(wanted).str.strip_chars(_TRIMMED).replace("", None))
            for size in self._chunks
        ]
        frame = pl.concat(frames)
        return [frame[str(index)] for index in indices]

    def finish(self, *, open_ended: bool = False) -> Grid:
        """Builds the grid of the collected rows. `open_ended` says that the last row had no line ending."""
        notices = list(self._layout.notices)
        if self._skipped:
            line, text = self._first_skipped
            message = (
                f"{self._skipped} lines among the rows are not data and were skipped; first row {line}, {text!r:.60}."
            )
            notices.append(Notice(code="rows_skipped", message=message))
        if open_ended and self._short[-1:] == self._lines[-1:].tolist() and len(self._short) == 1:
            notices.append(
                Notice(code="rows_skipped", message=f"The last row ({self._short.pop()}) is cut off and was skipped.")
            )
            del self._lines[-1], self._pending[-1], self._sample[len(self._lines) :]
        if self._short:
            message = (
                f"{len(self._short)} rows, from row {self._short[0]} on, lack cells; "
                "their last columns count as missing."
            )
            notices.append(Notice(code="short_rows", message=message))
        if self._footer:
            line, cells = self._footer[0]
            message = f"The rows from {line} on ({' '.join(cells).strip()!r:.60}) are not data and were skipped."
            notices.append(Notice(code="rows_skipped", message=message))
        layout = self._layout
        if not layout.header_line:
            notices.append(
                Notice(code="no_header", message="No row names the columns, so they are column_1, column_2, ...")
            )
        if not self._lines:
            raise unreadable("The file has no data rows.")
        self._flush()
        titles = [" ".join(record.cells).strip() for record in layout.preamble if record.line < layout.header_line]
        lines = np.frombuffer(self._lines, dtype=np.int64)
        assumed = {"header_row": str(layout.header_line)}
        captions = [record.cells for record in layout.preamble if record.line > layout.header_line > 0]
        parts = [part for part in self._parts if part.first_row < lines.size]
        below = [cells for part in self._parts[len(parts) :] for cells in part.titles]
        below += [cells for _, cells in self._footer]
        if len(parts) == 1:  # the zone may also be stated under the header, beside it or at the end
            beside = [[name] for name in layout.names if ": " in name]
            parts[0].titles.extend(filter(_states_zone, (*captions, *beside, *below)))
        return Grid(
            layout.names,
            layout.units,
            titles,
            self._sample,
            lines,
            self._load,
            assumed=assumed,
            notices=notices,
            captions=captions,
            endnotes=[" ".join(cells).strip() for cells in below],
            parts=parts,
        )
