"""Forming the readings of a file's first rows as a header over data, and weighing them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from service.formats.name_matching import fold
from service.tables.cells import MISSING, Kind, kind_of, usual_kind
from service.tables.time_names import names_any_time

_UNIT = re.compile(
    r"[(\[].*[)\]]|.{0,6}[/°%²³·^].{0,6}|[kmg]?(w|wh|va|var|v|a|n|nm|n-m|pa|hz|m|s|g|j)|deg\w*|c|k|f|rpm|hpa|m?bar|sec|min|h|"
    r"yr|mo|dy|hr|mn|nmi|ft|rad|utc|units?|ts|rn|avg|smp|max|std|tot|celsius|[ymdhs]{2,4}([-/.: t]+[ymdhs]{2,4})+",
    re.IGNORECASE,
)
_LEADING = 20  # a row is judged by so many cells
_NEAR = 12  # the header is at most so many rows above the data
_MOST_SHAPES = 4
_MOST_RUNS = 8
_TYPICAL_ROWS = 40


@dataclass(frozen=True)
class Record:
    line: int
    cells: list[str]
    comment: bool = False
    """It began with '#', which `cells` no longer holds."""

    @cached_property
    def width(self) -> int:
        """The number of cells up to the last filled one."""
        return next((len(self.cells) - back for back, cell in enumerate(reversed(self.cells)) if cell), 0)

    @cached_property
    def kinds(self) -> list[Kind]:
        """The kinds of the leading cells."""
        return [kind_of(cell) for cell in self.cells[:_LEADING]]


@dataclass(frozen=True)
class Reading:
    """A header, or None, over data whose columns are of these `kinds`."""

    header: Record | None
    kinds: list[Kind]
    data: list[Record]
    """The rows below the header that are data."""
    fit: float = 1.0
    """The share of the rows with values below the header that are data, and as wide as it."""
    lost: int = 0
    """The number of rows above the header that are just like its data."""

    @property
    def is_timed(self) -> bool:
        return self.header is not None and any(map(names_any_time, self.header.cells[:_LEADING]))

    @property
    def is_dated(self) -> bool:
        dated = [index for index, kind in enumerate(self.kinds) if kind is Kind.DATE]
        cells = (row.cells[index] for row in self.data for index in dated if index < len(row.cells))
        return Kind.DATE in map(kind_of, cells)

    def score(self, channels: set[str]) -> float:
        named = self.header is not None and any(fold(cell) in channels for cell in self.header.cells)
        # A row of an export with one row for each signal also holds a channel's name.
        named &= self.header is not None and not {Kind.DATE, Kind.CLOCK}.intersection(self.header.kinds)
        is_entry = self.header is not None and _is_entry(self.header)
        evidence = 4 * named + 2 * self.is_timed + 1.5 * self.is_dated + (self.header is not None)
        lost = min(self.lost, 10) if named and self.is_timed else self.lost
        return evidence + 4 * self.fit - 3 * is_entry - (0.5 + 0.25 * lost) * bool(lost)


def _is_entry(row: Record) -> bool:
    """Tells whether a row is a title's key with its value."""
    return row.cells[0].endswith((":", "=")) and not all(cell.endswith(":") for cell in row.cells if cell)


def _has_values(row: Record) -> bool:
    return not row.comment and any(kind_of(cell) not in (Kind.TEXT, Kind.EMPTY) for cell in row.cells[:_LEADING])


def _kinds_of(rows: Sequence[Record]) -> list[Kind]:
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    return [usual_kind([row.cells[index] for row in rows if index < len(row.cells)]) for index in range(width)]


def column_kinds(rows: Sequence[Record]) -> list[Kind]:
    """Finds each column's kind from the later rows, which are usually data."""
    plain = [row for row in rows if not row.comment] or list(rows)
    # Most of a long table need not be looked at: its last rows are the later half of twice as many.
    latest = list(islice(filter(_has_values, reversed(plain)), 2 * _TYPICAL_ROWS))[::-1] or plain
    kinds = _kinds_of(latest[len(latest) // 2 :][-_TYPICAL_ROWS:])
    for index in (index for index, kind in enumerate(kinds[:_LEADING]) if kind is Kind.EMPTY):
        # A date that is written once a day may be in none of the later rows.
        if any(len(row.cells) == len(kinds) and kind_of(row.cells[index]) is Kind.DATE for row in plain):
            kinds[index] = Kind.DATE
    return kinds


def is_data(row: Record, kinds: list[Kind]) -> bool:
    if row.comment or 2 * len(row.cells) < len(kinds):
        return False
    pairs = list(zip(kinds, row.cells, strict=False))
    if dates := [kind_of(cell) for kind, cell in pairs if kind is Kind.DATE]:
        clocks = (kind_of(cell) for kind, cell in pairs if kind is Kind.CLOCK)
        return Kind.DATE in dates or Kind.CLOCK in dates or (Kind.TEXT not in dates and Kind.CLOCK in clocks)
    valued = [(kind, cell, kind_of(cell)) for kind, cell in pairs if kind not in (Kind.TEXT, Kind.EMPTY)]
    if any(found is Kind.TEXT and names_any_time(cell) for _, cell, found in valued):
        return False  # a header, though most of its names may be numbers
    if valued and valued[0][0] is Kind.CLOCK and valued[0][2] is Kind.DATE:
        return True
    counts = Counter(found for _, _, found in valued)
    return counts[Kind.NUMBER] + counts[Kind.CLOCK] > counts[Kind.TEXT]


def is_units(row: Record) -> bool:
    filled = [cell for cell in row.cells if cell.lower() not in MISSING - {"mm"}]
    return 3 * sum(bool(_UNIT.fullmatch(cell[:40])) for cell in filled) >= 2 * len(filled)


def _used(kinds: list[Kind]) -> int:
    return max((index + 1 for index, kind in enumerate(kinds) if kind is not Kind.EMPTY), default=len(kinds))


def _choose_header(above: Sequence[Record], kinds: list[Kind], channels: set[str]) -> Record | None:
    used = _used(kinds)
    filled = {row.line: sum(map(bool, row.cells[: len(kinds)])) for row in above}
    wide = [row for row in above if 2 * filled[row.line] >= used and len(row.cells) >= used - 1][-_NEAR:]

    def merit(row: Record) -> tuple[bool, ...]:
        return (
            not _is_entry(row),
            any(fold(cell) in channels for cell in row.cells),
            len(row.cells) >= used and row.width <= max(len(kinds), used),
            not is_units(row),
            any(map(names_any_time, row.cells)) and filled[row.line] >= used - 1 and Kind.DATE not in row.kinds,
            not row.comment,
            filled[row.line] >= used - 1,
            Kind.NUMBER not in row.kinds and Kind.DATE not in row.kinds,
        )

    return max(reversed(wide), key=merit, default=None) if len(wide) != 1 else wide[0]


def _is_full(header: Record | None, kinds: list[Kind]) -> bool:
    """Tells whether a row below some data could be the real header, and not a note among the rows."""
    if header is None or header.comment or sum(map(bool, header.cells)) < max(_used(kinds) - 1, 2):
        return False
    return Kind.NUMBER not in header.kinds or any(map(names_any_time, header.cells))


def _labelled_rows(rows: Sequence[Record], header: Record | None, kinds: list[Kind]) -> int:
    """Counts the rows of values with a word in place of their time, such as heights or totals."""
    if header is None or kinds[0] is Kind.TEXT or not names_any_time(header.cells[0]):
        return 0
    below = (row for row in rows if row.line > header.line and len(row.cells) == len(kinds))
    return sum(_has_values(row) and not re.search(r"\d", row.cells[0]) and bool(row.cells[0]) for row in below)


def _readings_of(rows: Sequence[Record], kinds: list[Kind], channels: set[str]) -> Iterator[Reading]:
    """Yields a reading for each run of rows that are data of these kinds, with its header from the rows above it."""
    data = [index for index, row in enumerate(rows) if is_data(row, kinds)]
    if len(data) > 1 and not data[0] and kinds[0] is Kind.NUMBER and rows[0].kinds[0] is Kind.TEXT:
        del data[0]  # names that are numbers, but for the first
    runs = [place for place, index in enumerate(data) if not place or index > data[place - 1] + 1]
    for run in sorted({*runs[:_MOST_RUNS], *runs[-2:]}):
        header = _choose_header(rows[data[run - 1] + 1 if run else 0 : data[run]], kinds, channels)
        if run and not _is_full(header, kinds):
            continue
        own = [rows[index] for index in data[run:]]
        if len(runs) == 1 and data[0] <= 4 and len(own) == len(rows) - data[0]:
            yield Reading(header, kinds, own)
            continue
        width = len(header.cells) if header else len(kinds)
        fitting = sum(row.width <= width and len(row.cells) >= (header.width if header else width) for row in own)
        below = sum(_has_values(row) for row in rows if header is None or row.line > header.line)
        below -= min(_labelled_rows(rows, header, kinds), _NEAR)
        lost = sum(
            len(rows[index].cells) == len(kinds)
            and all(found in (kind, Kind.EMPTY) for kind, found in zip(kinds, rows[index].kinds, strict=False))
            for index in data[:run]
        )
        yield Reading(header, kinds, own, fitting / max(below, fitting, 1), lost)


def _other_kinds(rows: Sequence[Record]) -> Iterator[list[Kind]]:
    """Yields the columns' kinds for each common shape of row, and the last ones, as titles may outnumber the data."""
    shapes = defaultdict(list)
    for row in filter(_has_values, rows):
        date = row.kinds.index(Kind.DATE) if Kind.DATE in row.kinds else None
        shapes[len(row.cells), date, row.kinds[0] is Kind.TEXT].append(row)
    commonest = sorted(shapes.values(), key=len)[-_MOST_SHAPES:]
    latest = sorted(shapes.values(), key=lambda alike: alike[-1].line)[-_MOST_SHAPES:]
    for alike in {alike[0].line: alike for alike in commonest + latest}.values():
        yield _kinds_of(alike[len(alike) // 2 :][-_TYPICAL_ROWS:])


def weigh_readings(rows: Sequence[Record], channels: Sequence[str]) -> list[Reading]:
    """Lists the readings of the filled `rows`, the likeliest first. It is empty if no row holds values."""
    folded, usual = set(map(fold, channels)), column_kinds(rows)
    readings = list(_readings_of(rows, usual, folded))
    if not readings:
        return []
    first = readings[0]
    if len(rows) - len(first.data) <= 4 and first.is_timed and first.fit == 1 and Kind.DATE in usual:
        return [first]
    tried, scores = [usual], [reading.score(folded) + 0.4 for reading in readings]  # the usual kinds win a tie
    for kinds in _other_kinds(rows):
        if kinds not in tried:
            tried.append(kinds)
            others = list(_readings_of(rows, kinds, folded))
            readings += others
            scores += [reading.score(folded) for reading in others]
    return [readings[place] for place in sorted(range(len(readings)), key=lambda place: -scores[place])]
