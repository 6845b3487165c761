"""Exports with one row for each signal and time, as historians write them, turned into a column for each signal."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from engine.base.arrays import Bools, Ints
from engine.base.errors import suggestion
from engine.base.model import Notice
from service.formats import name_matching
from service.formats.name_matching import fold
from service.tables.cells import TURBINE_LABEL, Kind, bare, names_turbine, usual_kind
from service.tables.grid import Grid, as_text, check_size
from service.tables.options import NONE, ReadOptions, unreadable
from service.tables.timeline import Timeline

_SIGNAL = re.compile(
    r"(data|pi|opc)?(tag|signal|variable|var|param(eter)?|channel|point|item|measure(ment)?|metric|sensor|attribute"
    r"|quantity|field|series|kanal|messgrösse|messstelle|messpunkt|datenpunkt|señal|grandeur|node)(name|id|path|key)?"
)
_VAGUE = re.compile(r"name|key|item|point|field|series|node|attribute")
_VALUE = re.compile(
    r"(tag|signal|point|item|data|numeric|num|float|double|real|raw|measured?|measurement|var)?"
    r"(value|val|reading)|(mess)?wert|valeur|valore?|værdi|verdi|värde|waarde|wartość|значение|值"
)
_MEAN = re.compile(r"(value)?(avg|average|mean|mittel(wert)?)(value)?")
_STATISTIC = re.compile(r"(value)?(min(imum)?|max(imum)?|std(dev)?|stdev|sd|count|sum)(value)?")
_UNIT = re.compile(r"(eng(ineering)?)?units?|uom|eu|einheit|unité|unidad|enhed")
_QUALITY = re.compile(r"(opc|data)?(quality|qualität)(code|flag|status)?|status(code)?")
_ROW_NUMBER = re.compile(r"|(row|record)?(id|no|nr|number|index)|row|record|unnamed0")
_SEPARATOR = re.compile(r"[./\\:|]+")


@dataclass(frozen=True)
class Signals:
    """The columns of a long table."""

    index: int
    """The column that names each row's signal."""
    values: dict[int, str]
    """The columns of values, each with what it adds to the signal's name."""
    tags: pl.Series
    """The signal of each of the grid's rows."""


def names_quality(name: str) -> bool:
    return bool(_QUALITY.fullmatch(bare(name)))


def _stated(grid: Grid, name: str | None, option: str) -> int | None:
    if name is None:
        return None
    if (index := name_matching.find(name, grid.names)) is None:
        raise unreadable(f"There is no column {name!r:.60}. {suggestion(name, grid.names)}", option)
    return index


def _value_columns(grid: Grid, free: list[int], stated: int | None, sure: bool) -> dict[int, str]:
    named = [index for pattern in (_VALUE, _MEAN) for index in free if pattern.fullmatch(bare(grid.names[index]))]
    if stated is None and not named and sure:
        named = [index for index in free if usual_kind(grid.seen(index)[:30]) is Kind.NUMBER]
        named = [index for index in named if not names_quality(grid.names[index])]
        if len(named) != 1:
            listed = " or ".join(f"{grid.names[index]!r:.40}" for index in named[:4]) or "which column"
            raise unreadable(
                f"The rows name signals. Say with 'value_column' if {listed} has their values.", "value_column"
            )
    if (first := next(iter(named), None) if stated is None else stated) is None:
        return {}
    others = [index for index in free if index in named or _STATISTIC.fullmatch(bare(grid.names[index]))]
    return {first: "", **{index: f" {grid.names[index]}" for index in others if index != first}}


def _holds(grid: Grid, index: int, names: set[str]) -> bool:
    """Tells whether a column holds one of the names, whole or as the end of a path."""
    cells = set(grid.seen(index)) if names else ()
    return any(fold(cell) in names or fold(_split(cell, {})[1]) in names for cell in cells if not cell.isdigit())


def _find(
    grid: Grid, free: list[int], options: ReadOptions, channels: set[str], known: set[str]
) -> tuple[int, bool] | None:
    """Finds the column of signals, and tells whether it is sure to be one."""
    texts = [index for index in free if not names_turbine(grid.names[index])]
    named = [index for index in texts if _SIGNAL.fullmatch(bare(grid.names[index]))]
    texts = [index for index in texts if index in named or usual_kind(grid.seen(index)[:12]) is Kind.TEXT]
    picked = {fold(options.turbine)} if options.turbine else set()
    texts = [index for index in texts if (known | picked).isdisjoint(map(fold, grid.seen(index)))]
    texts = [index for index in texts if not all(map(TURBINE_LABEL.fullmatch, grid.seen(index)))]
    if sure := [index for index in texts if _holds(grid, index, channels)]:
        return sure[0], True
    named = [index for index in named if index in texts] or [i for i in texts if bare(grid.names[i]) in ("name", "key")]
    named.sort(key=lambda index: usual_kind(grid.seen(index)[:12]) is not Kind.TEXT)
    return (named[0], False) if named else None


def _is_laid_out_by_signal(grid: Grid, timeline: Timeline, index: int, tags: pl.Series) -> bool:
    """Tells whether a column that holds no known channel names signals. A vague name needs the rows to bear it out."""
    if not _VAGUE.fullmatch(bare(grid.names[index])) and usual_kind(grid.seen(index)[:12]) is Kind.TEXT:
        return True
    pairs = pl.DataFrame({"time": timeline.stamps.microseconds, "tag": tags.gather(timeline.rows)})
    once_each = pairs.n_unique() >= 0.95 * pairs.height or any(map(names_turbine, grid.names))
    return once_each and pairs["time"].n_unique() <= 0.75 * pairs.height


def find_signals(
    grid: Grid, timeline: Timeline, options: ReadOptions, channels: Sequence[str], known: Sequence[str]
) -> Signals | None:
    """Finds the columns of a long table, or gives None if each signal has a column already."""
    if options.signal_column == NONE:
        return None
    index, value = (
        _stated(grid, options.signal_column, "signal_column"),
        _stated(grid, options.value_column, "value_column"),
    )
    time_columns = timeline.source.indices
    wanted, asked, sure = set(map(fold, channels)), index is not None or value is not None, index is not None
    if not asked and (len(grid.names) - len(time_columns) < 2 or not wanted.isdisjoint(map(fold, grid.names))):
        return None
    free = [
        place
        for place, name in enumerate(grid.names)
        if place not in (*time_columns, index) and fold(name) != fold(options.turbine_column or NONE)
    ]
    if index is None:
        if (found := _find(grid, free, options, wanted, set(map(fold, known)))) is None:
            if asked:
                raise unreadable("No column names the signals. Name it with 'signal_column'.", "signal_column")
            return None
        index, sure = found
    if not (values := _value_columns(grid, [place for place in free if place != index], value, sure)):
        return None
    if grid.names.count(grid.names[index]) > 1:
        detail = f"Several columns are called {grid.names[index]!r:.60}. Put the tables below one another."
        raise unreadable(f"{detail} Or give signal_column=none.", "signal_column")
    tags = grid.text(index)
    if not (sure or asked) and not (channels or known) and tags.n_unique() < 2:
        return None
    if not (sure or asked or _is_laid_out_by_signal(grid, timeline, index, tags)):
        return None
    grid.assumed.update(signal_column=grid.names[index], value_column=grid.names[next(iter(values))])
    return Signals(index, values, tags)


def _split(tag: str, known: dict[str, str]) -> tuple[str | None, str]:
    """Splits a tag such as Farm/WT01/Power into its turbine, or None, and its signal."""
    words = list(re.finditer(r"[^\W_]+", tag[:300]))[:12]
    for size in (3, 2, 1):
        for low in range(len(words) - size):
            name = tag[words[low].start() : words[low + size - 1].end()]
            if fold(name) in known or TURBINE_LABEL.fullmatch(name):
                return name, tag[words[low + size].start() :]
    return None, _SEPARATOR.split(tag)[-1]


def split_turbines(grid: Grid, signals: Signals, channels: Sequence[str], known: Sequence[str]) -> tuple[Signals, bool]:
    """Takes the turbines out of tags such as WT01.Power into a column of their own, and tells whether it did."""
    tags, wanted = signals.tags.drop_nulls().unique().to_list(), set(map(fold, channels))
    check_size(0, len(tags) // 1000)
    if not wanted.isdisjoint(map(fold, tags)):
        return signals, False
    spelt = {fold(name): name for name in known if not name.isdigit()}
    pairs = {tag: _split(tag, spelt) for tag in tags}
    names = signals.tags.replace({tag: name for tag, (_, name) in pairs.items()})
    if all(turbine for turbine, _ in pairs.values()) and pairs:
        owners = signals.tags.replace({tag: turbine for tag, (turbine, _) in pairs.items()})
        grid.add_column("turbine in the tag", owners.forward_fill().backward_fill())
        return Signals(signals.index, signals.values, names), True
    short = [fold(name) for _, name in pairs.values()]
    if wanted.intersection(short) and len(set(short)) == len(short):  # a path that all share says nothing
        return Signals(signals.index, signals.values, names), False
    return signals, False


def row_groups(times: Ints, turbines: Ints, signals: Ints) -> tuple[Ints, Ints]:
    """Numbers the rows that belong together, and gives each group's first. A signal's repeat begins a new group."""
    frame = pl.DataFrame({"time": times, "turbine": turbines, "signal": signals}).with_row_index("row")
    frame = frame.with_columns(repeat=pl.int_range(pl.len()).over("time", "turbine", "signal"))
    first = frame.select(pl.col("row").min().over("time", "turbine", "repeat")).to_series().to_numpy()
    firsts, groups = np.unique(first, return_inverse=True)
    return groups.astype(np.int64), firsts.astype(np.int64)


@dataclass(frozen=True)
class Column:
    """A column of a merged grid: the cells of `source` in the `chosen` of the rows that are merged."""

    name: str
    unit: str
    source: int
    chosen: Ints


def merged(grid: Grid, rows: Ints, groups: Ints, firsts: Ints, columns: Sequence[Column]) -> Grid:
    """Makes a grid with one row for each group of `rows`."""
    check_size(firsts.size, len(columns))

    def load(indices: Sequence[int]) -> list[pl.Series]:
        sources = sorted({columns[index].source for index in indices})
        cells = dict(zip(sources, grid.load(sources), strict=True))
        return [
            cells[column.source]
            .clear(firsts.size)
            .scatter(groups[column.chosen], cells[column.source].gather(rows[column.chosen]))
            for column in (columns[index] for index in indices)
        ]

    def locate(row: int, index: int) -> str:
        chosen = columns[index].chosen
        own = chosen[groups[chosen] == row]
        return grid.place(int(rows[own[0] if own.size else firsts[row]]), columns[index].source)

    names, units = [column.name for column in columns], [column.unit for column in columns]
    # The long table's own first rows still show the file's decimal mark.
    wide = Grid(names, units, grid.titles, grid.sample, grid.lines[rows[firsts]], load, grid.separator, grid.assumed)
    wide.notices, wide.locate = grid.notices, locate
    return wide


def _units(grid: Grid, index: int | None, rows: Ints, tags: pl.Series) -> dict[str, str]:
    if index is None:
        return {}
    pairs = pl.DataFrame({"tag": tags, "unit": grid.text(index).gather(rows)}).drop_nulls().unique().sort("tag", "unit")
    if (twice := pairs.filter(pl.col("tag").is_duplicated())).height:
        (tag, first), (_, second) = twice.head(2).rows()
        raise unreadable(f"Signal {tag!r:.60} comes both in {first!r:.20} and in {second!r:.20}. Send them apart.")
    return dict(pairs.rows())


def _is_bad(quality: pl.Series) -> Bools:
    """Finds the rows whose quality is bad: in words, or by OPC's codes, if their 192 for "good" shows them."""
    bad, codes = quality.str.contains(r"(?i)^(bad|invalid|schlecht)"), quality.cast(pl.Int64, strict=False)
    if (codes == 192).any():
        bad |= codes.is_between(0, 63)
    return bad.fill_null(False).to_numpy()


def signal_columns(grid: Grid, signals: Signals, rows: Ints, kept: Sequence[int]) -> list[Column]:
    """Lists a column for each signal in `rows`. `kept` are the columns of the time and the turbine."""
    tags, good = signals.tags.gather(rows), np.ones(rows.size, dtype=np.bool_)
    rest = [index for index in range(len(grid.names)) if index not in (*kept, signals.index, *signals.values)]
    unit = next((index for index in rest if _UNIT.fullmatch(bare(grid.names[index]))), None)
    rest, dropped = [index for index in rest if index != unit], []
    for index, column in zip(rest, grid.columns(rest), strict=True):
        cells, name = as_text(column).gather(rows), grid.names[index]
        if names_quality(name) and (bad := _is_bad(cells)).any():
            good &= ~bad
            message = f"{bad.sum()} values count as missing, as {name!r:.60} calls them bad."
            grid.notices.append(Notice(code="rows_skipped", message=message))
        elif _ROW_NUMBER.fullmatch(bare(name)) and cells.n_unique() == cells.len():
            continue
        elif pl.DataFrame({"tag": tags, "cell": cells}).n_unique() > tags.n_unique():
            dropped.append(f"{name!r:.60}")
    if dropped:
        message = f"The rows name signals, so these columns were not read: {', '.join(dropped[:5])}."
        grid.notices.append(Notice(code="columns_skipped", message=message))
    check_size(0, tags.n_unique() * len(signals.values))
    units = _units(grid, unit, rows, tags)
    places = pl.DataFrame({"tag": tags}).with_row_index("row").group_by("tag", maintain_order=True).agg("row")
    return [
        Column(tag[:400] + ending, units.get(tag, grid.units[index]), index, own[good[own]])
        for tag, own in zip(places["tag"], (own.to_numpy().astype(np.int64) for own in places["row"]), strict=True)
        for index, ending in signals.values.items()
    ]
