"""Finding the column that says which turbine a row belongs to, so that turbines are never merged unnoticed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from engine.base.arrays import Ints
from engine.base.errors import suggestion
from service.formats import name_matching
from service.tables.cells import TURBINE_LABEL, TURBINE_WORD, Kind, bare, names_turbine, usual_kind
from service.tables.digit_times import whole
from service.tables.grid import Grid, as_text
from service.tables.options import EACH_FILE, NONE, unreadable
from service.tables.part_turbines import turbines_of_parts
from service.tables.steps import MINUTE, evenness, steps_of, usual
from service.tables.timeline import Timeline

_MAX_TURBINES = 20_000
_MACHINE = re.compile(
    r"seri[ae]|^(park|farm)?(sn|unit|logger|generator|einheit|equipment|equipo|pad|plant|tower|aero|m[aá]quina)"
    r"(id|no|nr|name)?$"
)
_HINT = re.compile(
    rf"{_MACHINE.pattern}|^(id|name|source|object|site|loc|location|position|standort|ip|host|node|controller|plc)"
    r"(id|no|name|address)?$"
)


@dataclass(frozen=True)
class Turbines:
    index: int
    column: str
    names: list[str]
    codes: Ints
    """For each row, its turbine's place in `names`."""

    def rows(self) -> list[Ints]:
        order = np.argsort(self.codes, kind="stable")
        return np.split(order, self.codes[order].searchsorted(np.arange(1, len(self.names))))


def _may_name(name: str) -> bool:
    return names_turbine(name) or bool(_HINT.search(bare(name)))


def _keeps_own_pace(times: Ints, labels: pl.Series, named: bool) -> bool:
    """Tells whether each label's rows run on in regular steps of their own, between those of the others."""
    codes = labels.rank("dense").fill_null(0).to_numpy()
    order = np.lexsort((times, codes))
    steps = np.diff(times[order])
    steps = steps[(np.diff(codes[order]) == 0) & (steps > 0)]
    merged = steps_of(times)
    if steps.size < labels.n_unique() or evenness(steps) < 0.8 or np.quantile(merged, 0.4) > 0.6 * usual(steps):
        return False
    # One series in even steps may also have a label that comes round in turn, such as a lidar's beam.
    return named or bool(evenness(merged) < 0.8 or usual(merged) * labels.n_unique() < 0.8 * usual(steps))


def _is_one_round(times: Ints, labels: pl.Series) -> bool:
    """Tells whether a push too short to show steps has a row from each of several labels, seconds apart."""
    order = np.argsort(times, kind="stable")
    count, names = labels.n_unique(), labels.gather(order)
    first_round, steps = times[order][:count], np.diff(times[order])
    is_counter = count > 2 and evenness(steps) == 1 and all(name and name.isdigit() for name in names[:count])
    later = times.size == count or steps[count - 1] > MINUTE
    return bool(names[:count].n_unique() == count and np.ptp(first_round) <= MINUTE and later and not is_counter)


def _is_clumped(times: Ints) -> bool:
    """Tells whether the times are too uneven for one series, as those of turbines with clocks of their own are."""
    steps = np.diff(times)
    if times.size < 4 or (steps == steps[0]).all():
        return False
    steps = steps_of(times)
    return evenness(steps) < 0.8 or (usual(steps) <= MINUTE and usual(steps) < 0.5 * steps.mean())


def _by_times(grid: Grid, timeline: Timeline, candidates: list[int], apart: pl.Series | None) -> int | None:
    """Finds a column with few values that tells repeated times apart, or that parts the rows into regular series."""
    if not candidates:
        return None
    stamps = timeline.stamps.microseconds
    times = pl.Series("time", stamps)
    keys = times if apart is None else pl.select(pl.struct(times, apart.alias("signal"))).to_series().alias("time")
    distinct = keys.n_unique()
    repeated = distinct <= 0.75 * times.len()
    hinted = [index for index in candidates if _may_name(grid.names[index])]
    others = [index for index in candidates if index not in hinted]
    candidates = hinted + (others if others and (repeated or _is_clumped(stamps)) else [])
    most = int(keys.unique_counts().max()) if repeated else 0  # type: ignore[arg-type]
    for index, column in zip(candidates, grid.columns(candidates), strict=True):
        labels = as_text(column).gather(timeline.rows).alias("label")
        if not 1 < (count := labels.n_unique()) <= _MAX_TURBINES:
            continue
        sure = distinct >= 4 or usual_kind(grid.seen(index)[:12]) is Kind.TEXT
        if repeated and count <= 2 * most and sure and pl.DataFrame([keys, labels]).n_unique() >= 0.95 * times.len():
            return index
        if not repeated and 2 * count <= times.len() and _keeps_own_pace(stamps, labels, index in hinted):
            return index
        is_machine = names_turbine(grid.names[index]) or _MACHINE.search(bare(grid.names[index]))
        if is_machine and apart is None and times.len() < 2 * count and _is_one_round(stamps, labels):
            return index
    return None


def _weight(grid: Grid, index: int, is_label: bool, known: set[str], timed: bool) -> int:
    """Weighs a column's name and first cells as evidence that it names turbines."""
    name, seen = grid.names[index], set(grid.seen(index))
    holds_known = bool(known) and not known.isdisjoint(map(name_matching.fold, seen))
    named = names_turbine(name) and (is_label or holds_known)
    filled = timed and len(seen) > 1 and len(grid.seen(index)) == len(grid.sample)
    labelled = filled and all(map(TURBINE_LABEL.fullmatch, seen))
    return (
        8 * (is_label and holds_known)
        + 2 * named
        + 2 * (named and bool(re.search(TURBINE_WORD, bare(name))))
        + labelled
    )


def _find(
    grid: Grid, timeline: Timeline | None, known: Sequence[str], channels: Sequence[str], apart: pl.Series | None
) -> int | None:
    taken, loads = timeline.source.indices if timeline else (), set(map(name_matching.fold, channels))
    kinds = {
        index: Kind.TEXT if all(whole(cell).isdigit() for cell in seen[:12]) else usual_kind(seen[:12])
        for index, name in enumerate(grid.names)
        if index not in taken and name_matching.fold(name) not in loads and (seen := grid.seen(index))
    }
    folded = {name_matching.fold(name) for name in known if not name.isdigit()}
    # A name such as 01WTG02 may look like a date, and one such as 3.1 like a measurement.
    weights = {
        index: _weight(grid, index, kind in (Kind.TEXT, Kind.DATE), folded, timeline is not None)
        for index, kind in kinds.items()
        if kind is not Kind.NUMBER or _may_name(grid.names[index])
    }
    likely = sorted((index for index in weights if weights[index]), key=lambda index: -weights[index])
    # A column that is the same throughout, such as the plant's name, must not hide one that differs.
    if likely and grid.text(likely[0]).drop_nulls().n_unique() > 1:
        return likely[0]
    candidates = [index for index in weights if kinds[index] is Kind.TEXT or _may_name(grid.names[index])]
    candidates = [index for index in candidates if index not in likely[:1]]
    candidates.sort(key=lambda index: (-weights[index], whole(grid.seen(index)[0]).isdigit()))
    found = _by_times(grid, timeline, candidates, apart) if timeline else None
    return found if found is not None else next(iter(likely), None)


def _by_parts(grid: Grid, timeline: Timeline | None, known: Sequence[str], forced: bool) -> int | None:
    """Adds a column that names the turbine of each file or sheet, if they are those of turbines."""
    if len(grid.parts) < 2 or (names := turbines_of_parts(grid, timeline, known, forced)) is None:
        return None
    name = EACH_FILE if name_matching.find("turbine", grid.names) is not None else "turbine"
    return grid.add_column(name, pl.Series(names).gather(grid.part_of(np.arange(grid.lines.size))))


def _choose(
    grid: Grid, timeline: Timeline | None, known: Sequence[str], channels: Sequence[str], apart: pl.Series | None
) -> int | None:
    index = _find(grid, timeline, known, channels, apart)
    if len(grid.parts) > 1 and (index is None or grid.text(index).drop_nulls().n_unique() == 1):
        plainly_one = index is not None and re.search(TURBINE_WORD, bare(grid.names[index]))
        if not plainly_one and (added := _by_parts(grid, timeline, known, forced=False)) is not None:
            return added
    return index


def find_turbines(
    grid: Grid,
    timeline: Timeline | None,
    rows: Ints,
    stated: str | None,
    known: Sequence[str],
    channels: Sequence[str],
    signals: pl.Series | None = None,
) -> Turbines | None:
    """Finds the turbine of each of `rows`. `known` are names of turbines, and `channels` of columns with loads.

    `signals` tell apart the rows that one turbine has for one time, in an export with a row for each signal.
    """
    if stated == NONE:
        return None
    if stated is None:
        index = _choose(grid, timeline, known, channels, signals)
    elif (index := name_matching.find(stated, grid.names)) is None and stated == EACH_FILE:
        index = _by_parts(grid, timeline, known, forced=True)
    if index is None:
        if stated is not None:
            raise unreadable(f"There is no column {stated!r:.60}. {suggestion(stated, grid.names)}", "turbine_column")
        return None
    labels = grid.text(index).gather(rows)
    found = labels.drop_nulls().unique().sort()
    if found.len() > _MAX_TURBINES or found.is_empty():
        raise unreadable(f"Column {grid.names[index]!r:.60} has {found.len()} names; choose another.", "turbine_column")
    if labels.null_count() and found.len() > 1:
        row = int(rows[labels.is_null().arg_true()[0]])
        raise unreadable(
            f"{grid.place(row, index)} names no turbine. Fill it in, or give turbine_column=none.", "turbine_column"
        )
    codes = found.search_sorted(labels.fill_null(found[0])).to_numpy().astype(np.int64)
    return Turbines(index, grid.names[index], found.to_list(), codes)
