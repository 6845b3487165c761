"""How many of a file's first rows are needed to find its table, and where among them the table seems to be."""

import re
from collections import Counter
from collections.abc import Sequence

from service.tables.layout import SAMPLE_ROWS

_STAMP = re.compile(r"\d[-/._ ]\w{1,3}[-/._ ]\d\d|\d:\d\d|\d{8}|^(\d+(\.\d*)?[;,\t| ]){4}")
_ENTRY = re.compile(r"\s*#|\W*[^\W\d][^:=,;\t|]{0,60}(?<!\d)[:=]|\W*[^\W\d][^:=,;\t|]{0,60}:\W")
_TAIL = 50
_SHORT_TITLE = 8


def is_like_data(line: str) -> bool:
    start = line[:200]
    return not _ENTRY.match(start) and bool(_STAMP.search(start) or not re.search(r"[^\W\d_eE]{2}", start))


def _shape(lines: Sequence[str]) -> tuple[int | bool, ...]:
    shapes = Counter((is_like_data(line), *map(line.count, "\t;|\x1f")) for line in lines)
    return (*shapes.most_common(1)[0][0], min(line.count(",") for line in lines))


def _is_other_table(early: tuple[int | bool, ...], late: tuple[int | bool, ...]) -> bool:
    """Tells whether later lines are data of another width. Beside another separator, commas are decimal marks."""
    return bool(late[0]) and (late[1:-1] != early[1:-1] if any(early[1:-1]) else late[-1] != early[-1])


def rows_needed(lines: Sequence[str]) -> int:
    """Gives the number of filled lines in which to look for the header: all, unless the usual few end in the data."""
    if len(lines) <= SAMPLE_ROWS:
        return len(lines)
    early, late = _shape(lines[SAMPLE_ROWS - _TAIL : SAMPLE_ROWS]), _shape(lines[-_TAIL - 20 : -20])
    if early[0] and any(_is_other_table(early, shape) for shape in (late, _shape(lines[-9:-2]))):
        return len(lines)
    if early == late and early[0] and is_like_data(lines[-1]) == is_like_data(lines[SAMPLE_ROWS - 1]):
        return SAMPLE_ROWS
    return min(table_start(lines) + SAMPLE_ROWS, len(lines)) if early[0] == late[0] or late[0] else len(lines)


def table_start(lines: Sequence[str]) -> int:
    """Finds roughly where the table begins under a long title; 0 if there is no sign of one."""
    best, start, weight, begun = 0, 0, 0, 0
    for place, line in enumerate(lines):
        if weight <= 0:
            weight, begun = 0, place
        weight += min(len(line), 200) if is_like_data(line) else -20
        if weight >= best > 0 or weight > best:
            best, start = weight, begun
    return start - 3 if start > _SHORT_TITLE else 0
