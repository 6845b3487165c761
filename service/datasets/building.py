"""Building a dataset that is ready to store from a file."""

import uuid
from collections import Counter
from typing import IO

import numpy as np

from engine.base.arrays import to_datetime
from engine.base.model import Notice
from engine.base.sentinel_values import Tally
from service.datasets.model import Cells, ColumnDetails, Dataset, PackedDataset, TimeSpan, pack_column
from service.runtime.clock import now_us
from service.tables.containers import unpacked
from service.tables.options import ReadOptions
from service.tables.reader import Table, TimeAxis, read_table

_MAX_PLACEHOLDER_NOTICES = 50


def _span(table: Table, time: TimeAxis, column: str) -> TimeSpan:
    distinct = np.unique(time.microseconds)
    steps = np.diff(distinct) / 1e6
    step = float(np.quantile(steps, 0.5, method="lower")) if steps.size else None
    gaps = steps[steps > 1.5 * (step or 0.0)]
    if table.turbines and len(table.turbines.names) > 1:
        message = (
            f"Column {table.turbines.column!r} names {len(table.turbines.names)} turbines, whose rows are all in each "
            "column. For one turbine's series, upload with the option 'turbine'."
        )
        table.notices.append(Notice(code="several_turbines", message=message))
    elif repeats := time.microseconds.size - distinct.size:
        message = f"{repeats} rows repeat another row's time; all were kept. If the times are local, give 'timezone'."
        table.notices.append(Notice(code="repeated_times", message=message))
    first, last = (None if time.elapsed else to_datetime(int(distinct[end])) for end in (0, -1))
    longest = float(gaps.max()) if gaps.size else None
    duration = float(distinct[-1] - distinct[0]) / 1e6
    return TimeSpan(
        column=column, first=first, last=last, duration_s=duration, step_s=step, gaps=gaps.size, longest_gap_s=longest
    )


def _details(cells: Cells, unit: str | None) -> ColumnDetails:
    if isinstance(cells, list):
        return ColumnDetails(kind="text", missing=cells.count(None))
    known = cells[~np.isnan(cells)]
    low, high = (float(known.min()), float(known.max())) if known.size else (None, None)
    return ColumnDetails(kind="number", unit=unit, missing=cells.size - known.size, min=low, max=high)


def _unique(names: list[str], notices: list[Notice]) -> list[str]:
    """Numbers all columns that share a name, so that the bare name cannot quietly pick one of them."""
    counts, taken = Counter(names), set(names)
    unique = []
    for position, name in enumerate(names, 1):
        if not name or counts[name] > 1:
            name = f"{name or 'column'}_{position}"
            while name in taken:
                name += "_"
            taken.add(name)
        unique.append(name)
    if shared := [name for name, count in counts.items() if name and count > 1]:
        message = f"Several columns are named {shared[0]!r}; each now ends in its position."
        notices.append(Notice(code="columns_renamed", message=message))
    return unique


def _build(table: Table, name: str | None) -> PackedDataset:
    time = table.time
    labels = list(table.names)
    if time and (len(time.sources) > 1 or not time.name):
        labels[time.sources[0]] = (
            time.name if "time" in labels and "time" not in [labels[k] for k in time.sources] else "time"
        )
    indices = [index for index in range(len(labels)) if not time or index not in time.sources]
    order = [time.sources[0], *indices] if time else indices
    columns = _unique([labels[index] for index in order], table.notices)
    details, packed, placeholders = [], [], []
    if time:
        details.append(
            ColumnDetails(kind="elapsed", unit=table.grid.assumed["time_unit"])
            if time.elapsed
            else ColumnDetails(kind="time")
        )
        packed.append(pack_column(time.microseconds))
    for index, column, cells in zip(indices, columns[bool(time) :], table.columns(indices), strict=True):
        details.append(_details(cells, table.grid.units[index].strip("()[] ") or None))
        packed.append(pack_column(cells))
        if not isinstance(cells, list):
            placeholders += Tally().plus(cells).notices(f"Column {column!r}", "Upload with the option 'missing'.")
    span = _span(table, time, columns[0]) if time else None
    description = Dataset(
        id=uuid.uuid4().hex,
        name=name,
        created_at=to_datetime(now_us()),
        rows=table.rows.size,
        columns=columns,
        details=dict(zip(columns, details, strict=True)),
        time=span,
        assumed=table.grid.assumed,
        warnings=table.notices + placeholders[:_MAX_PLACEHOLDER_NOTICES],
    )
    return PackedDataset(description, packed)


def build_dataset(body: IO[bytes], options: ReadOptions, limit: int, name: str | None = None) -> PackedDataset:
    with unpacked(body, limit) as file, read_table(file, options, limit) as table:
        return _build(table, name)
