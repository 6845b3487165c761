"""Finding a text file's encoding."""

import codecs
from collections.abc import Sequence
from typing import IO

from engine.base.model import Notice
from service.formats.problems import Problem
from service.tables.code_pages import choose_code_page
from service.tables.options import unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_CHARSETS = ("idna", "punycode", "undefined", "unicode-escape", "raw-unicode-escape")


def _is_utf8(file: IO[bytes]) -> bool:
    """Tells whether a file is UTF-8 despite stray bytes: most of what is not ASCII is sound, unlike in a code page."""
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    beyond_ascii = broken = 0
    while chunk := file.read(2**20):
        if not (text := decoder.decode(chunk)).isascii():
            beyond_ascii += len(text) - len(text.encode("ascii", "ignore"))
            broken += text.count("\ufffd")
    return 4 * broken <= beyond_ascii


def detect(file: IO[bytes], stated: str | None, expected: Sequence[str]) -> tuple[str, Notice | None]:
    """Finds a file's encoding, with a warning if it is in doubt. The `expected` names may reveal a code page."""
    head = file.read(65536)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, None
    if stated:
        try:
            if codecs.lookup(stated).name in _NOT_CHARSETS:
                raise LookupError
            b"time".decode(stated, errors="replace")
        except (LookupError, ValueError):
            raise unreadable(
                f"{stated!r:.60} is not a text encoding; try cp1252, cp1250 or utf-16-le.", "encoding"
            ) from None
        return stated, None
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 8, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le", None
    start = head.rstrip(b"\0")[:2048]
    if sum(byte < 9 or 13 < byte < 26 for byte in start) > 2 + len(start) / 50:
        raise Problem(415, "unsupported_file", "The file is neither text, nor xlsx, Parquet, gzip or zip.")
    file.seek(0)
    if _is_utf8(file):
        return "utf-8", None
    file.seek(0)
    return choose_code_page(file, expected)
