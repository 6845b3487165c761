"""Joining the files of a zip, or the sheets of a workbook, into one table."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from engine.base.model import Notice
from service.formats.name_matching import fold
from service.formats.problems import Problem, too_large
from service.tables.cells import Kind, usual_kind
from service.tables.grid import Grid, as_text, check_size
from service.tables.options import MAX_PARTS, unreadable
from service.tables.time_names import names_any_time

_MOST_NOTICES = 10
_Key = tuple[str, int]


def _keys(grid: Grid) -> list[_Key]:
    """Identifies each column by its name, and by its rank among those of the same name."""
    seen: dict[str, int] = defaultdict(int)
    keys = []
    for name in map(fold, grid.names):
        keys.append((name, seen[name]))
        seen[name] += 1
    return keys


def _are_stamps(cells: list[str]) -> bool:
    in_digits = len(set(cells)) > 1 and all(re.fullmatch(r"[12]\d{9,16}", cell) for cell in cells)
    return in_digits or usual_kind(cells) is Kind.DATE


def _time_names(grid: Grid) -> frozenset[str]:
    """Gives the names of the columns that seem to hold the time, which tables of one kind have in common."""
    first = [[row[index] for row in grid.sample[:3]] for index in range(min(len(grid.names), 20))]
    dated = [name for name, cells in zip(grid.names, first, strict=False) if _are_stamps(cells)]
    return frozenset(map(fold, [name for name in grid.names[:20] if names_any_time(name)][:1] or dated[:1]))


def _units(members: dict[str, Grid], columns: dict[_Key, int], kind: str) -> list[str]:
    units, owners = [""] * len(columns), [""] * len(columns)
    for name, grid in members.items():
        for key, column, unit in zip(_keys(grid), grid.names, grid.units, strict=True):
            index = columns[key]
            if unit and units[index] and unit != units[index]:
                raise unreadable(
                    f"{kind} {name!r:.80} has {column!r:.60} in {unit!r:.20}, but {owners[index]!r:.80} has it in "
                    f"{units[index]!r:.20}. Send them apart, or choose one with 'sheet'.",
                    "sheet",
                )
            if unit:
                units[index], owners[index] = unit, name
    return units


def _join(members: dict[str, Grid], kind: str, notices: list[Notice]) -> Grid:
    columns: dict[_Key, int] = {}
    names: list[str] = []
    for grid in members.values():
        for key, name in zip(_keys(grid), grid.names, strict=True):
            if columns.setdefault(key, len(names)) == len(names):
                names.append(name)
    check_size(sum(grid.lines.size for grid in members.values()), len(names))
    places = [{columns[key]: own for own, key in enumerate(_keys(grid))} for grid in members.values()]
    parts, sample, first_row = [], [], 0
    for (name, grid), place in zip(members.items(), places, strict=True):
        for part in grid.parts:
            within = f"{name}, {part.name}" if part.name else name
            own = frozenset(place)
            parts.append(replace(part, first_row=first_row + part.first_row, name=within, kind=kind, columns=own))
        first_row += grid.lines.size
        sample += [[row[place[index]] if index in place else "" for index in range(len(names))] for row in grid.sample]
        notices += [Notice(code=n.code, message=f"{kind} {name!r:.80}: {n.message}") for n in grid.notices]

    def load(indices: Sequence[int]) -> list[pl.Series]:
        pieces: dict[int, list[pl.Series]] = {index: [] for index in indices}
        for grid, place in zip(members.values(), places, strict=True):
            present = [index for index in pieces if index in place]
            loaded = dict(zip(present, grid.load([place[index] for index in present]) if present else (), strict=True))
            for index, column in pieces.items():
                absent = index not in loaded
                column.append(
                    pl.Series(dtype=pl.String).extend_constant(None, grid.lines.size) if absent else loaded[index]
                )
        typed = {index for index, column in pieces.items() if all(piece.dtype == pl.Float64 for piece in column)}
        return [
            pl.concat(pieces[index] if index in typed else map(as_text, pieces[index]), rechunk=True)
            for index in indices
        ]

    first = next(iter(members.values()))
    assumed = {
        key: value for key, value in first.assumed.items() if all(g.assumed.get(key) == value for g in members.values())
    }
    return Grid(
        names,
        _units(members, columns, kind),
        list(dict.fromkeys(title for grid in members.values() for title in grid.titles)),
        sample,
        np.concatenate([grid.lines for grid in members.values()]),
        load,
        separator=first.separator,
        assumed=assumed,
        notices=notices[:_MOST_NOTICES],
        captions=first.captions,
        parts=parts,
    )


def _choose(groups: dict[frozenset[str], dict[str, Grid]], kind: str, channels: Sequence[str]) -> dict[str, Grid]:
    """Chooses among tables of different kinds the one with times, with the `channels`, or with mostly numbers."""
    folded = set(map(fold, channels))

    def merit(times: frozenset[str]) -> tuple[bool, ...]:
        first = next(iter(groups[times].values()))
        kinds = [usual_kind(first.seen(index)[:5]) for index in range(len(first.names))]
        named = any(fold(name) in folded for grid in groups[times].values() for name in grid.names)
        return bool(times), named, kinds.count(Kind.NUMBER) > kinds.count(Kind.TEXT)

    merits = {times: merit(times) for times in groups}
    best = [times for times in groups if merits[times] == max(merits.values())]
    alike = len({tuple(_keys(grid)) for grid in groups[best[0]].values()}) == 1
    if len(best) > 1 or not (best[0] or (alike and kind == "File") or len(groups[best[0]]) == 1):
        names = ", ".join([name for times in best for name in list(groups[times])[:10]][:20])
        raise unreadable(f"These {kind.lower()}s hold different tables. Choose one with 'sheet': {names}.", "sheet")
    return groups[best[0]]


def stacked(names: Sequence[str], read: Callable[[str], Grid], kind: str, channels: Sequence[str]) -> Grid:
    """Reads the files or sheets of these `names`, and joins those that continue one table, by their columns' names."""
    if len(names) > MAX_PARTS:
        raise too_large("The upload", f"{MAX_PARTS} {kind.lower()}s")
    groups: dict[frozenset[str], dict[str, Grid]] = defaultdict(dict)
    headers: set[tuple[str, ...]] = set()
    rows = cells = 0
    for name in names:
        try:
            grid = read(name)
        except Problem as problem:
            fault = problem.document
            if fault.status != 415 and fault.detail not in ("The file is empty.", "The file has no data rows."):
                detail = f"{kind} {name!r:.80}: {fault.detail}"
                raise Problem(fault.status, fault.code, detail, parameter=fault.errors[0].parameter) from None
            continue
        groups[_time_names(grid)][name] = grid
        check_size(rows := rows + grid.lines.size, 1)
        if tuple(grid.names) in headers and cells > 100_000:
            grid.sample.clear()  # thousands of samples would fill the memory
        elif tuple(grid.names) in headers:
            del grid.sample[10:]
        headers.add(tuple(grid.names))
        cells += len(grid.sample) * len(grid.names)
    if not groups:
        raise unreadable(f"None of the {len(names)} {kind.lower()}s holds a table with data rows.")
    members, notices = _choose(groups, kind, channels), []
    if skipped := [name for name in names if name not in members]:
        listed = ", ".join(f"{name!r:.60}" for name in skipped[:5])
        message = f"{len(skipped)} {kind.lower()}s hold no rows, or another kind of table, and were skipped: {listed}."
        notices.append(Notice(code="rows_skipped", message=message))
    return _join(members, kind, notices)
