"""Finding the place in a request's text at which an error points."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass

from service.formats.problems import Fault

_DECODER = json.JSONDecoder()
_BETWEEN = re.compile(r"[\s,:]*")
_AROUND = 40


@dataclass(frozen=True)
class Spot:
    start: int
    end: int
    """Both in UTF-16 units, as a browser counts."""
    line: int
    before: str
    marked: str
    after: str


def _skip(text: str, at: int) -> int:
    found = _BETWEEN.match(text, at)
    return found.end() if found else at


def _member(text: str, at: int, wanted: str) -> tuple[int, int, int] | None:
    """Finds a member of the object or array that opens `at`: its start, and the start and end of its value."""
    named, index = text[at] == "{", 0
    at = _skip(text, at + 1)
    while text[at] not in "]}":
        name, value = _DECODER.raw_decode(text, at) if named else (str(index), at)
        end = _DECODER.raw_decode(text, value := _skip(text, value))[1]
        if name == wanted:
            return at, value, end
        at, index = _skip(text, end), index + 1
    return None


def _span(text: str, fault: Fault) -> tuple[int, int] | None:
    """Finds the span of text that a fault points at; for a missing field, that of the nearest one that holds it."""
    span, at = None, _skip(text, 0)
    if place := re.search(r"^The body is not valid JSON.*\(char (\d+)\)", fault.detail):
        return min(int(place[1]), max(len(text) - 1, 0)), min(int(place[1]) + 1, len(text))
    with suppress(ValueError, IndexError, RecursionError):
        for part in fault.pointer.split("/")[1:]:
            if text[at] not in "[{" or not (found := _member(text, at, part.replace("~1", "/").replace("~0", "~"))):
                break
            span, at = (found[0], found[2]), found[1]
    return span


def locate(text: str, fault: Fault) -> Spot | None:
    if (span := _span(text, fault)) is None:
        return None
    start, end = span
    marked = text[start:end].partition("\n")[0][: 2 * _AROUND]
    first, last = (len(text[:place].encode("utf-16-le", "replace")) // 2 for place in span)
    return Spot(
        first,
        last,
        line=text.count("\n", 0, start) + 1,
        before=text[max(start - _AROUND, 0) : start].rpartition("\n")[2].lstrip(),
        marked=marked,
        after=text[start + len(marked) :][:_AROUND].partition("\n")[0],
    )
