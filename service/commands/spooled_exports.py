"""The signals of a farm's exports, set aside on disk so that only one turbine's are in memory at a time."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats, Ints
from engine.base.model import Notice
from engine.monitoring.units import from_unit_row
from engine.turbines.turbine_type import TurbineType
from service.fleet import ingest
from service.fleet.aligned_history import aligned
from service.fleet.columns import offered_columns, read_columns, require_time, unit_row
from service.fleet.farm_uploads import rows_by_label
from service.formats import name_matching
from service.tables.containers import unpacked
from service.tables.options import ReadOptions
from service.tables.reader import read_table

_MOST_BYTES = 2**36


class _Piece(NamedTuple):
    """The place in the spool of one file's rows of a column."""

    times_at: int
    values_at: int
    rows: int


class SpooledExports:
    """A farm's exports, held on disk. Files may split the farm by turbine, time or column, and may overlap."""

    def __init__(self, spool: IO[bytes], design: TurbineType, options: ReadOptions) -> None:
        self._spool, self._design, self._options = spool, design, options
        self._pieces: dict[str, dict[str, list[_Piece]]] = defaultdict(dict)
        self._notices: dict[str, list[Notice]] = defaultdict(list)

    def _write(self, array: NDArray[Any]) -> int:
        place = self._spool.seek(0, 2)
        self._spool.write(array.tobytes())
        return place

    def _read(self, place: int, rows: int, dtype: type) -> NDArray[Any]:
        self._spool.seek(place)
        return np.frombuffer(self._spool.read(8 * rows), dtype)

    @property
    def turbines(self) -> list[str]:
        return sorted(self._pieces)

    def add(self, path: Path, report: Callable[[float], None]) -> None:
        """Reads one export into the spool. `report` hears which share of the file is done."""
        design, named = self._design, sorted(self._design.named_columns)
        with (
            path.open("rb") as body,
            unpacked(body, _MOST_BYTES) as file,
            read_table(file, self._options, _MOST_BYTES, channels=named, naming=True) as table,
        ):
            times_us, units, offered = require_time(table).microseconds, unit_row(table), offered_columns(table)
            if not (labelled := rows_by_label(table, self._options.turbine)):
                labelled = {path.name.partition(".")[0] or path.name: np.arange(times_us.size)}
                message = f"Nothing in {path.name!r} names a turbine, so it was taken as one, of the file's name."
                table.notices.append(Notice(code="turbine_assumed", message=message))
            owners = []
            for label, rows in labelled.items():
                name = name_matching.spelt(label, list(self._pieces))
                owners.append((name, rows, self._write(times_us[rows]), list(self._pieces[name])))
            read: list[str] = []
            expected = sum(design.conversions_of(name) is not None for name in offered.values()) + len(named)
            for column, values in read_columns(table, [], [design], signals_only=True):
                if column in units and (conversions := design.unstated_conversions(column)):
                    values = from_unit_row(values, conversions, column, units[column])
                for name, rows, times_at, earlier in owners:
                    pieces = self._pieces[name].setdefault(name_matching.spelt(column, earlier), [])
                    pieces.append(_Piece(times_at, self._write(values[rows]), rows.size))
                read += [column] * (not np.isnan(values).all())
                report(0.3 + 0.7 * len(read) / expected)
            ingest.require_signal(design, (), read, list(offered.values()))
            for name, rows, *_ in owners:
                self._notices[name] += table.notices + ingest.future_notices(times_us[rows])

    def history(self, turbine: str) -> tuple[Ints, dict[str, Floats], list[Notice]]:
        """Gives a turbine's distinct times in order, each column at those times, and the warnings about its files."""
        samples, conflicts = {}, []
        for column, pieces in self._pieces[turbine].items():
            times_us = np.concatenate([self._read(piece.times_at, piece.rows, np.int64) for piece in pieces])
            values = np.concatenate([self._read(piece.values_at, piece.rows, np.float64) for piece in pieces])
            known = ~np.isnan(values)
            times_us, values, repeats = ingest.distinct_samples(column, times_us[known], values[known], False)
            samples[column] = times_us, values
            conflicts += ingest.conflict_notice(column, repeats, True, False)
        times_us, columns = aligned(list(samples.values()))
        notices = list(dict.fromkeys(self._notices[turbine])) + conflicts[:1]
        return times_us, dict(zip(samples, columns, strict=True)), notices
