"""Opening a file of any kind as a grid of cells."""

import zipfile
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import IO

from engine.base.errors import suggestion
from service.formats.problems import Problem
from service.tables.containers import damage_reported, extracted, is_workbook, magic, tables_in
from service.tables.delimited import read_delimited
from service.tables.grid import Grid
from service.tables.options import ReadOptions, unreadable
from service.tables.parquet import read_parquet
from service.tables.stacking import stacked
from service.tables.workbooks import read_workbook


def _archive_of_tables(file: IO[bytes]) -> zipfile.ZipFile | None:
    if magic(file) != b"PK\3\4":
        return None
    with damage_reported():
        archive = zipfile.ZipFile(file)
    return None if is_workbook(archive) else archive


def _open_one(
    file: IO[bytes], options: ReadOptions, limit: int, channels: Sequence[str], store: IO[bytes], known: Sequence[str]
) -> Grid:
    head = magic(file)
    if head == b"PAR1":
        return read_parquet(file, limit)
    if head == b"PK\3\4":
        return read_workbook(file, options, channels, store)
    if head == b"\xd0\xcf\x11\xe0":
        raise Problem(415, "unsupported_file", "This is an old or encrypted Excel file. Save it as xlsx or CSV.")
    return read_delimited(file, options, channels, store, known)


def open_grid(
    file: IO[bytes],
    options: ReadOptions,
    limit: int,
    channels: Sequence[str],
    store: IO[bytes],
    turbines: Sequence[str] = (),
) -> Grid:
    """Opens an unpacked file, whose rows are then held in `store`. The files of a zip are joined into one grid."""
    if (archive := _archive_of_tables(file)) is None:
        return _open_one(file, options, limit, channels, store, turbines)
    members = {member.filename: member for member in tables_in(archive)}
    if len(members) < len(tables_in(archive)):
        raise unreadable("The zip holds several files of one name.")
    if (sheet := options.sheet) is not None:
        if named := [name for name in members if sheet in (name, PurePosixPath(name).name, PurePosixPath(name).stem)]:
            members, options = {name: members[name] for name in named}, options.model_copy(update={"sheet": None})
        elif not any(name.lower().endswith(".xlsx") for name in members):
            raise unreadable(f"The zip has no file {sheet!r:.60}. {suggestion(sheet, list(members))}", "sheet")
    left = limit

    def read(name: str) -> Grid:
        nonlocal left
        with extracted(archive, members[name], left) as inner:
            if _archive_of_tables(inner):
                raise unreadable("A zip of several files lies within another; unpack it first.")
            size = inner.seek(0, 2)
            grid = _open_one(inner, options, left, channels, store, turbines)
        left -= max(size, grid.lines.size * len(grid.names))  # the limit holds for all files together
        return grid

    return stacked(list(members), read, "File", channels)
