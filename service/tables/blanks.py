"""Text whose cells are parted by blanks, although a time or a name may have blanks within it."""

import re
from collections.abc import Callable, Sequence
from functools import partial

from service.tables.head import is_like_data, table_start

DATE_THEN_CLOCK = re.compile(r"(?<![^\s])(\[?\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4})\s+(\d\d?:\d\d\S*(?: [AP]M)?)(?!\S)")
_CLOCK_THEN_HALF = re.compile(r"(?<!\S)(\d\d?:\d\d\S* [AP]M)(?!\S)")
_CELL = re.compile(r'"[^"]*"|\S+')
_GAP = re.compile(r"\s{2,}")


def _with_whole_stamps(line: str) -> str:
    return line if '"' in line else DATE_THEN_CLOCK.sub(r'"\1 \2"', line)


def _with_whole_clocks(line: str) -> str:
    return line if '"' in line else _CLOCK_THEN_HALF.sub(r'"\1"', line)


def _by_wide_gaps(width: int, line: str) -> str:
    """Quotes what stands between gaps of several blanks. A row may leave its date to the row above."""
    if '"' in line or not line.strip() or line.lstrip().startswith("#"):
        return line
    cells = _GAP.split(line.strip())
    if len(cells) == width - 1 and line.startswith(" " * 8) and re.match(r"\d\d?:\d\d", cells[0]):
        cells.insert(0, "")
    return " ".join(f'"{cell}"' for cell in cells) + "\n" * line.endswith("\n")


def quoting(lines: Sequence[str]) -> Callable[[str], str] | None:
    """Finds how to quote the blanks within cells, so that the rows have as many cells as the header has names."""
    lines = lines[table_start(lines) :]
    rows = [index for index, line in enumerate(lines) if line[0] != "#"]
    stamped = next((index for index in rows if DATE_THEN_CLOCK.search(lines[index])), 0)
    if not (first := stamped or next((index for index in rows if is_like_data(lines[index])), 0)):
        return None
    above, data = [line.lstrip().lstrip("#") for line in lines[max(first - 3, 0) : first]], lines[first : first + 20]
    widths = {len(_CELL.findall(line)) for line in above}

    def fits(row: str) -> bool:
        return len(_CELL.findall(row)) in widths

    def is_aligned(line: str) -> bool:
        width = len(_GAP.split(line.strip()))
        return width > 1 and all(len(_CELL.findall(_by_wide_gaps(width, row))) == width for row in data)

    quote: Callable[[str], str] | None = None
    if stamped and not fits(data[0]):
        quote = _with_whole_clocks if fits(_with_whole_clocks(data[0])) else _with_whole_stamps
    if all(map(fits, map(quote or str, data))) or not (header := next(filter(is_aligned, reversed(above)), None)):
        return quote
    return partial(_by_wide_gaps, len(_GAP.split(header.strip())))
