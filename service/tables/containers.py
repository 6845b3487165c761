"""Taking a table out of gzip or zip. Files are known by their content, never by name or content type."""

import gzip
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


def _only_table(archive: zipfile.ZipFile, limit: int) -> zipfile.ZipInfo | None:
    """Finds the archive's one table, or None if the archive is itself a workbook."""
    members = [member for member in archive.infolist() if not member.is_dir()]
    if sum(member.file_size for member in members) > limit:
        raise too_large("The decompressed file", f"{limit} bytes")
    if any(member.filename == "xl/workbook.xml" for member in members):
        return None
    extras = ("._", ".ds_store", "thumbs.db", "readme", "license", "licence")
    tables = [member for member in members if not member.filename.rsplit("/")[-1].lower().startswith(extras)]
    if len(tables) != 1:
        listed = ", ".join(f"{member.filename!r:.60}" for member in tables[:5])
        raise unreadable(f"A zip must hold exactly one table; this holds {len(tables)} files. {listed}")
    return tables[0]


@contextmanager
def unpacked(file: IO[bytes], limit: int) -> Iterator[IO[bytes]]:
    """Opens the innermost file of any gzip and zip layers, at its start."""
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
            try:
                if head.startswith(b"\x1f\x8b"):
                    _copy(gzip.GzipFile(fileobj=file, mode="rb"), inner, limit)
                elif member := _only_table(archive := zipfile.ZipFile(file), limit):
                    _copy(archive.open(member), inner, limit)
                else:
                    break
            except BROKEN_ARCHIVE as error:
                if getattr(error, "errno", None) not in (None, 22):  # our disk, not their file
                    raise
                raise unreadable(f"The archive is damaged, cut short or encrypted: {error}") from None
            file = inner
        else:
            raise unreadable("The table is packed in more than two archives; unpack it first.")
        file.seek(0)
        yield file
