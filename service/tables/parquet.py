"""Parquet files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO

import numpy as np
import polars as pl

from service.formats.problems import too_large
from service.tables.grid import Grid, as_text, check_size
from service.tables.options import unreadable


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise unreadable(f"The Parquet file is damaged or of a kind that is not read: {error}") from None


def _plain(column: pl.Series) -> pl.Series:
    """Converts a column to floats, or to text as a CSV export would have written it."""
    kind = column.dtype
    if kind == pl.Float32:  # by way of its shortest decimal, so that 0.1 stays 0.1
        return column.cast(pl.String).cast(pl.Float64)
    if kind.is_numeric():
        return column.cast(pl.Float64)
    if isinstance(kind, pl.Datetime):
        zoned = column.dt.convert_time_zone("UTC") if kind.time_zone else column
        return zoned.dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + ("Z" if kind.time_zone else ""))
    if kind == pl.Duration:
        return column.dt.total_microseconds() / 1e6
    if kind.is_nested() or kind == pl.Binary:
        return pl.Series(column.name, ["(not a single value)"]).new_from_index(0, column.len())
    return column.cast(pl.String).str.strip_chars().replace("", None)


def read_parquet(file: IO[bytes], limit: int) -> Grid:
    content = file.read()
    with _damage_reported():
        frame = pl.scan_parquet(content)
        names = frame.collect_schema().names()
        rows = frame.select(pl.len()).collect().item()
        check_size(rows, len(names))
        if 8 * rows * len(names) > limit:
            raise too_large("The decompressed file", f"{limit} bytes")
        if not rows or not names:
            raise unreadable("The file has no data rows.")
        head = pl.DataFrame([as_text(_plain(column)).fill_null("") for column in frame.head(100).collect()])

    def load(indices: Sequence[int]) -> list[pl.Series]:
        with _damage_reported():
            loaded = frame.select(pl.nth(sorted(set(indices)))).collect()
            return [_plain(loaded[names[index]]) for index in indices]

    sample = [list(row) for row in head.iter_rows()]
    return Grid([name.strip()[:500] for name in names], [""] * len(names), [], sample, np.arange(1, rows + 1), load)
