"""Judging whether a body is large by what it becomes in memory, which can be a thousand times what was sent."""

import gzip
import re
import zipfile
from collections import Counter
from contextlib import suppress
from io import BytesIO
from typing import IO
from urllib.parse import unquote_to_bytes

import polars as pl

from service.datasets import store
from service.storage.database import Database
from service.tables.containers import BROKEN_ARCHIVE, IN_MEMORY

_GZIP, _ZIP, _PARQUET = b"\x1f\x8b", b"PK\3\4", b"PAR1"
_MOST_LAYERS = 4
_MOST_MEMBERS = 1000
_BYTES_A_CELL = 8
_BYTES_A_SHEET_CELL = 32
_SHEET_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{1,8})(\d{1,12})["']""")
_JSON_OR_FORM = re.compile(rb"[\0\xef\xbb\xbf\xff\xfe\s]*\{|body=")
_ESCAPED_ASCII = re.compile(rb"\\u00([0-7][0-9a-fA-F])")
_DATASET_ID = re.compile(rb'"([0-9a-f]{32})"')
_MOST_DATASETS = 100
_LARGE = IN_MEMORY + 1


def _may_name_datasets(content: bytes) -> bool:
    return bool(_JSON_OR_FORM.match(content)) and any(mark in content for mark in (b"dataset", b"\\u00", b"\0"))


def may_grow(content: bytes) -> bool:
    """Tells at a glance whether a body is packed, or may name a dataset."""
    return content.startswith((_GZIP, _ZIP, _PARQUET)) or _may_name_datasets(content)


def _referenced_bytes(database: Database, content: bytes) -> int:
    """Sums the columns that JSON names, also in UTF-16 or from a form, without the cost of decoding it."""
    if not _may_name_datasets(content):
        return 0
    text = content.replace(b"\0", b"")
    text = unquote_to_bytes(text) if text.startswith(b"body=") else text
    text = _ESCAPED_ASCII.sub(lambda escape: bytes.fromhex(escape[1].decode()), text)
    if not (mentions := Counter(_DATASET_ID.findall(text)) if b'"dataset"' in text else None):
        return 0
    if len(mentions) > _MOST_DATASETS:
        return _LARGE
    with database.read() as connection:
        found = [(store.find(connection, uid.decode()), count) for uid, count in mentions.items()]
    return _BYTES_A_CELL * sum(dataset.rows * count for dataset, count in found if dataset)


def _sheet_bytes(part: bytes) -> int:
    """A sheet is loaded as a full rectangle, however few of its cells are filled."""
    if not (cells := _SHEET_CELL.findall(part)):
        return 0
    last_column = max({letters.upper() for letters, _ in cells}, key=lambda letters: (len(letters), letters))
    columns: int = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last_column)))
    return _BYTES_A_SHEET_CELL * columns * max(int(digits) for _, digits in cells)


def _zip_bytes(database: Database, content: bytes, layers: int) -> int:
    archive = zipfile.ZipFile(BytesIO(content))
    members = archive.infolist()
    if len(members) > _MOST_MEMBERS or sum(member.file_size for member in members) > IN_MEMORY:
        return _LARGE
    is_workbook, total = "xl/workbook.xml" in archive.namelist(), 0
    for member in members:
        part = archive.open(member).read(_LARGE)
        total += max(len(part), _sheet_bytes(part)) if is_workbook else _grown_bytes(database, part, layers)
        if total > IN_MEMORY:
            break
    return total


def _parquet_bytes(content: bytes) -> int:
    frame = pl.scan_parquet(content)
    return int(_BYTES_A_CELL * len(frame.collect_schema()) * frame.select(pl.len()).collect().item())


def _grown_bytes(database: Database, content: bytes, layers: int) -> int:
    """Measures a body as unpacked, but no further than is needed to know that it is large."""
    if len(content) > IN_MEMORY or not layers:
        return _LARGE
    if content.startswith(_GZIP):  # its trailer states a size, but only that of its last member
        return _grown_bytes(database, gzip.GzipFile(fileobj=BytesIO(content)).read(_LARGE), layers - 1)
    if content.startswith(_ZIP):
        return _zip_bytes(database, content, layers - 1)
    if content.startswith(_PARQUET):
        return max(len(content), _parquet_bytes(content))
    return len(content) + _referenced_bytes(database, content)


def grows_large(database: Database, file: IO[bytes]) -> bool:
    """Tells whether a body is over 8 MiB once it is unpacked, and its references to datasets are filled in."""
    file.seek(0)
    with suppress(*BROKEN_ARCHIVE, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return _grown_bytes(database, file.read(_LARGE), _MOST_LAYERS) > IN_MEMORY
    return True  # what cannot be measured waits with the large ones, and the reader then says what is wrong with it
