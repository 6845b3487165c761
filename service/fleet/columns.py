"""Which of an export's columns are read, and as whose samples."""

from collections import Counter
from collections.abc import Iterator, Sequence

from pydantic import TypeAdapter, ValidationError

from engine.base.arrays import Floats
from engine.base.model import Notice
from engine.monitoring.component import Channel
from engine.turbines.turbine_type import TurbineType
from service.fleet.ingest import Samples
from service.formats import name_matching
from service.formats.problems import Problem
from service.tables.options import unreadable
from service.tables.reader import Table, TimeAxis

_CHANNEL = TypeAdapter(Channel)


def require_time(table: Table) -> TimeAxis:
    if table.time is None:
        detail = f"No time column was found among {', '.join(map(repr, table.names[:12]))}. Name it with 'time_column'."
        raise unreadable(detail, "time_column")
    if table.time.elapsed:
        raise unreadable(f"{table.time.name!r} holds elapsed time. Give the time of its zero with 'start'.", "start")
    if tie := next((notice for notice in table.notices if notice.code == "several_time_columns"), None):
        raise unreadable(tie.message, "time_column")
    return table.time


def offered_columns(table: Table) -> dict[int, str]:
    """Gives the names of all columns but those of the time, by their position."""
    sources = require_time(table).sources
    return {index: name for index, name in enumerate(table.names) if index not in sources}


def _is_channel(name: str) -> bool:
    try:
        return bool(_CHANNEL.validate_python(name))
    except ValidationError:
        return False


def read_columns(
    table: Table, wanted: Sequence[str], types: Sequence[TurbineType], *, signals_only: bool = False
) -> Iterator[tuple[str, Floats]]:
    """Reads the `wanted` columns; and for turbines of these `types`, every other numeric one, or only the signals.

    A bad cell in a column that may be needed refuses the file. Any other such column is left out, with a warning.
    """
    offered = offered_columns(table)
    indices, labels = list(offered), list(offered.values())
    wanted = [*wanted, *(name for design in types for name in design.named_columns)]
    named = sorted({indices[found] for name in wanted if (found := name_matching.find(name, labels)) is not None})
    yield from zip((table.names[index] for index in named), table.numbers(named), strict=True)
    taken, repeats, skipped = {*named, table.turbines.index if table.turbines else -1}, Counter(labels), []
    others = [index for index, name in offered.items() if types and index not in taken and _is_channel(name)]
    signals = {index for index in others if any(design.conversions_of(offered[index]) for design in types)}
    others = [index for index in others if index in signals or not signals_only]
    for index, values in zip(others, table.measurements(others), strict=True):
        if values is not None and repeats[offered[index]] > 1:
            values = unreadable(f"Several columns are named {offered[index]!r:.80}; rename all but one.")
        if isinstance(values, Problem):
            if index in signals:
                raise values
            skipped.append(str(values))
        elif values is not None:
            yield offered[index], values
    if skipped:
        message = f"{len(skipped)} columns that no component needs were not stored. The first: {skipped[0]}"
        table.notices.append(Notice(code="columns_skipped", message=message))


def unit_row(table: Table) -> dict[str, str]:
    return {name: unit for name, unit in zip(table.names, table.grid.units, strict=True) if unit}


def read_samples(table: Table, wanted: Sequence[str], types: Sequence[TurbineType]) -> Samples:
    """Reads the columns of `read_columns` as the samples of all the rows."""
    channels, offered = dict(read_columns(table, wanted, types)), list(offered_columns(table).values())
    time = require_time(table)
    return Samples(time.microseconds, channels, offered, [*table.notices, *time.corrections], unit_row(table))
