"""Delimited text: finding the separator and splitting the lines."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from operator import length_hint
from typing import IO

from service.formats.name_matching import fold
from service.formats.problems import too_large
from service.tables import charsets
from service.tables.blanks import DATE_THEN_CLOCK, quoting
from service.tables.cells import MISSING, Kind, kind_of
from service.tables.grid import Grid
from service.tables.head import is_like_data, rows_needed, table_start
from service.tables.headers import Record
from service.tables.layout import SAMPLE_ROWS, find_layout
from service.tables.options import MAX_LINE, MAX_TITLE_LINES, ReadOptions, unreadable
from service.tables.records import JOIN, Collector, all_trimmed, joined, trimmed
from service.tables.time_names import names_any_time

_SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "blank": " "}
_BLANK = " "
_MAX_LINES_IN_CELL = 100
_BLOCK = 65_536
_HEAD_CHARACTERS = 2_000_000

_Lines = Iterator[tuple[int, str]]


def _is_comment(line: str, separator: str) -> bool:
    start = line.lstrip()
    if not start.startswith("#") or re.match(r"#\d[-\d/.: APM]{7,}#", start):  # a database's date, as in #5/17/2024#
        return False
    return trimmed(start.partition(separator)[0]).lower() not in MISSING


def _split(line: str, separator: str, more: _Lines) -> list[str]:
    """Splits a row into cells, taking further lines from `more` while a quote is open."""
    if '"' not in line:
        return line.split() if separator == _BLANK else line.split(separator)
    line = " ".join(line.split()) if separator == _BLANK else line
    for _ in range(_MAX_LINES_IN_CELL):
        # A line after the row shows whether the reader is still inside a quote at the row's end.
        reader = csv.reader([line.rstrip("\n"), ""], delimiter=separator, skipinitialspace=True)
        cells = next(reader)
        if reader.line_num == 1:
            return cells
        if (following := next(more, None)) is None:
            break
        line = f"{line.rstrip()} {following[1]}"
    raise csv.Error


def _head_records(head: list[tuple[int, str]], separator: str) -> list[Record]:
    records, index = [], 0
    while index < len(head):
        number, line = head[index]
        comment = _is_comment(line, separator)
        line = line.lstrip().lstrip("#") if comment else line
        rest = iter(head[index + 1 : index + 1 + _MAX_LINES_IN_CELL] if '"' in line and not comment else [])
        available = length_hint(rest)
        try:
            cells = _split(line, separator, rest)
            index += available - length_hint(rest)
        except csv.Error:
            cells = line.split(separator)
        records.append(Record(number, all_trimmed(cells), comment))
        index += 1
    return records


def _fit(records: list[Record], separator: str) -> float:
    """Scores a separator by the share of later rows that have the usual number of cells."""
    rows = [row for row in records if row.width and not row.comment]
    valued = [
        row for row in rows if any(character.isdigit() for cell in row.cells[:3] for character in cell[:20])
    ] or rows
    later = valued[len(valued) // 2 :]
    widths = Counter(len(row.cells) for row in later if len(row.cells) > 1)
    if not widths:
        return 0.0
    width, count = widths.most_common(1)[0]
    if separator in (",", _BLANK) and width <= 3:
        # One column of decimal commas, or of dates with times, under a name of one word.
        named = any(
            len(row.cells) > 1 and kind_of(row.cells[0]) in (Kind.TEXT, Kind.EMPTY) for row in records if row.width
        )
        if (
            not named
            and kind_of(rows[0].cells[0]) is Kind.TEXT
            and all(
                kind_of(separator.join(row.cells)) is not Kind.TEXT
                and (separator == _BLANK or kind_of(row.cells[0]) is Kind.NUMBER)
                for row in later
            )
        ):
            return 0.0
    return 1.0 if widths.total() == len(later) and separator != _BLANK else count / len(later)


def _is_even(head: list[tuple[int, str]], separator: str) -> bool:
    """Tells whether a separator cuts every row, the first included, into the same three or more cells."""
    widths = {len(row.cells) for row in _head_records(head, separator)}
    return len(widths) == 1 and min(widths) > 2


def _heads_table(head: list[tuple[int, str]], place: int, separator: str) -> list[str] | None:
    """Gives a line's names, if one is that of a time and a row below has as many cells, with a time among them."""
    names = _head_records(head[place : place + 1], separator)[0].cells
    timed = [index for index, name in enumerate(names[:20]) if names_any_time(name)]
    for numbered in head[place + 1 : place + 6] if timed and len(names) > 1 else ():
        cells = _head_records([numbered], separator)[0].cells
        glued = separator == _BLANK and len(cells) == len(names) + 1 and DATE_THEN_CLOCK.search(numbered[1])
        if (len(cells) == len(names) or glued) and kind_of(cells[timed[0]]) not in (Kind.TEXT, Kind.EMPTY):
            return names if Kind.NUMBER in map(kind_of, cells[:20]) else None
    return None


def _of_the_header(head: list[tuple[int, str]], channels: Sequence[str]) -> str | None:
    """Finds the separator of a line that is plainly a header, which tells more than a few rows among titles do."""
    wanted, found = set(map(fold, channels)), None
    for place, (_, line) in enumerate(head):
        separator = next((mark for mark in _SEPARATORS.values() if mark in line.strip()), None)
        if separator and not is_like_data(line) and (names := _heads_table(head, place, separator)):
            if not wanted.isdisjoint(map(fold, names)):
                return separator
            found = found if separator == _BLANK else separator
    return found


def _choose_separator(head: list[tuple[int, str]], stated: str | None, channels: Sequence[str]) -> str:
    if stated:
        return _SEPARATORS[stated]
    if head and (declared := re.fullmatch(r'"?sep=([,;\t|])"?\s*', head[0][1])):
        return declared[1]
    if separator := _of_the_header(head, channels):
        return separator
    if len(head) > 8:
        head = head[table_start([line for _, line in head]) :][:SAMPLE_ROWS]
    present = [separator for separator in _SEPARATORS.values() if any(separator in line for _, line in head)]
    for separator in present:
        if _fit(records := _head_records(head, separator), separator) >= 0.5:
            if all(len(row.cells) == 1 for row in records[:2]):  # it may only be in the text of some later cells
                return next((other for other in present if other != _BLANK and _is_even(head, other)), separator)
            return separator
    return JOIN


class _Source:
    """The lines of a text, numbered from 1, with a way to take many at once."""

    def __init__(self, text: IO[str]) -> None:
        self._text, self._number = text, 0
        self._held: deque[str] = deque()
        self._declined = False

    def _rest_of_line(self) -> str:
        if len(line := self._text.readline(MAX_LINE)) >= MAX_LINE:
            raise too_large("A row", f"{MAX_LINE} characters")
        return line

    def _block(self) -> str:
        return self._text.read(_BLOCK) + self._rest_of_line()

    def __iter__(self) -> "_Source":
        return self

    def __next__(self) -> tuple[int, str]:
        if not (line := self._held.popleft() if self._held else self._rest_of_line()):
            raise StopIteration
        self._number += 1
        return self._number, line

    def take_head(self) -> list[tuple[int, str]]:
        """Takes the filled lines among which the header is to be found."""
        lines: list[str] = []
        size = 0
        while len(lines) < MAX_TITLE_LINES + SAMPLE_ROWS and size <= _HEAD_CHARACTERS and (block := self._block()):
            lines += io.StringIO(block, newline="\n")
            size += len(block)
        head = [(number, line) for number, line in enumerate(lines, 1) if not line.isspace()]
        if not head:
            self._number = len(lines)
            return next(([numbered, *islice(self, SAMPLE_ROWS)] for numbered in self if numbered[1].strip()), [])
        head = head[: rows_needed([line for _, line in head])]
        self._number = head[-1][0]
        self._held.extend(lines[self._number :])
        return head

    def hand_over(self, take: Callable[[int, str], int]) -> None:
        """Offer blocks of whole lines to `take`, which says how many it took, until it declines one."""
        if self._held and self._declined:
            return
        while block := "".join(self._held) or self._block():
            self._held.clear()
            taken = take(self._number + 1, block)
            self._number += taken
            if not taken:
                self._held.extend(io.StringIO(block, newline="\n"))
                self._declined = True
                return


def _collect(source: _Source, options: ReadOptions, channels: Sequence[str], store: IO[bytes]) -> Grid:
    lines: _Lines = source
    head = source.take_head()
    separator = _choose_separator(head, options.separator, channels)
    if separator == _BLANK and (quote := quoting([line for _, line in head])):
        head, lines = (
            [(number, quote(line)) for number, line in head],
            ((number, quote(line)) for number, line in lines),
        )
    records = [row for row in _head_records(head, separator) if not (row.line == 1 and row.cells[0].startswith("sep="))]
    layout = find_layout(records, options.header_row, channels)
    start = next(
        (row.line for row in records[len(layout.preamble) :] if row.width and row not in layout.preamble), 2**62
    )
    collector, line = Collector(layout, store, ragged=separator != _BLANK), ""
    take_block = partial(collector.add_plain, separator=separator)
    lines = chain((numbered for numbered in head if numbered[0] >= start), lines)
    for number, line in lines:
        if "#" in line and _is_comment(line, separator):
            collector.add_note([trimmed(cell) for cell in line.lstrip().lstrip("#").split(separator)])
            continue
        if '"' in line or separator == _BLANK or JOIN in line:
            try:
                collector.add(number, joined(_split(line, separator, lines)))
            except csv.Error:
                raise unreadable(f"Row {number} opens a quote that never closes, or has an overlong cell.") from None
        else:
            collector.add(number, line.rstrip("\n").replace(separator, JOIN))
            if number >= head[-1][0] and line.endswith("\n"):
                source.hand_over(take_block)
    grid = collector.finish(open_ended=not line.endswith("\n"))
    grid.separator = separator
    grid.assumed["separator"] = next((name for name, mark in _SEPARATORS.items() if mark == separator), "none")
    return grid


def read_delimited(
    file: IO[bytes], options: ReadOptions, channels: Sequence[str], store: IO[bytes], turbines: Sequence[str] = ()
) -> Grid:
    """Reads a text file. The names of expected `channels` and `turbines` may reveal its code page."""
    encoding, doubt = charsets.detect(file, options.encoding, [*channels, *turbines])
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, errors="replace", newline=None)
    try:
        grid = _collect(_Source(text), options, channels, store)
    except UnicodeError as error:
        raise unreadable(f"The file is not {encoding}: {error}", "encoding") from None
    finally:
        text.detach()
    grid.assumed["encoding"] = encoding
    grid.notices += [doubt] if doubt else []
    return grid
