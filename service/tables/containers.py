"""Taking a table out of gzip or zip. Files are known by their content, never by name or content type."""

import gzip
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from service.formats.problems import Problem, too_large
from service.tables.options import unreadable

IN_MEMORY = 8 * 2**20
BROKEN_ARCHIVE = (OSError, EOFError, ValueError, zlib.error, zipfile.BadZipFile, RuntimeError)
_MAX_LAYERS = 3
_FOREIGN = {
    b"BZh9": "bzip2",
    b"\xfd7zX": "xz",
    b"7z\xbc\xaf": "7z",
    b"Rar!": "RAR",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"%PDF": "PDF",
}


def scratch_file() -> IO[bytes]:
    return tempfile.SpooledTemporaryFile(IN_MEMORY)


def magic(file: IO[bytes]) -> bytes:
    file.seek(0)
    head = file.read(4)
    file.seek(0)
    return head


def _copy(source: IO[bytes] | gzip.GzipFile, target: IO[bytes], limit: int) -> None:
    while chunk := source.read(2**20):
        if target.tell() + len(chunk) > limit:
            raise too_large("The decompressed file", f"{limit} bytes")
        target.write(chunk)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def tables_in(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Lists an archive's files in the order of their names, without those that never hold a table."""
    extras = ("._", ".ds_store", "thumbs.db", "desktop.ini", "readme", "license", "licence")
    members = (member for member in archive.infolist() if not member.is_dir())
    tables = [member for member in members if not member.filename.rsplit("/")[-1].lower().startswith(extras)]
    return sorted(tables, key=lambda member: re.sub(r"\d+", lambda digits: digits[0].zfill(20), member.filename))


def _only_table(archive: zipfile.ZipFile, limit: int) -> zipfile.ZipInfo | None:
    """Finds the archive's one table, or None if it is a workbook or holds several."""
    if sum(member.file_size for member in archive.infolist()) > limit:
        raise too_large("The decompressed file", f"{limit} bytes")
    if is_workbook(archive):
        return None
    if not (tables := tables_in(archive)):
        raise unreadable("The zip holds no table.")
    return tables[0] if len(tables) == 1 else None


@contextmanager
def damage_reported() -> Iterator[None]:
    """Turns the errors of a broken archive into a problem."""
    try:
        yield
    except BROKEN_ARCHIVE as error:
        if getattr(error, "errno", None) not in (None, 22):  # our disk, not their file
            raise
        raise unreadable(f"The archive is damaged, cut short or encrypted: {error}") from None


@contextmanager
def extracted(archive: zipfile.ZipFile, member: zipfile.ZipInfo, limit: int) -> Iterator[IO[bytes]]:
    """Opens one of several files of a zip, out of any further layers."""
    with scratch_file() as packed:
        with damage_reported():
            _copy(archive.open(member), packed, limit)
        with unpacked(packed, limit) as file:
            yield file


@contextmanager
def unpacked(file: IO[bytes], limit: int) -> Iterator[IO[bytes]]:
    """Opens the innermost file of any gzip and zip layers, at its start. A zip of several files stays one."""
    with ExitStack() as stack:
        for _ in range(_MAX_LAYERS):
            head = magic(file)
            if head in _FOREIGN:
                raise Problem(
                    415, "unsupported_file", f"{_FOREIGN[head]} is not read. Send CSV, xlsx, Parquet, gzip or zip."
                )
            if not head.startswith((b"\x1f\x8b", b"PK\3\4", b"PK\5\6")):
                break
            inner = stack.enter_context(scratch_file())
            with damage_reported():
                if head.startswith(b"\x1f\x8b"):
                    _copy(gzip.GzipFile(fileobj=file, mode="rb"), inner, limit)
                elif member := _only_table(archive := zipfile.ZipFile(file), limit):
                    _copy(archive.open(member), inner, limit)
                else:
                    break
            file = inner
        else:
            raise unreadable("The table is packed in more than two archives; unpack it first.")
        file.seek(0)
        yield file
