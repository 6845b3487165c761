"""Telling whether the files of a zip, or a workbook's sheets, continue one series or are each a turbine's."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise, takewhile

import numpy as np
import polars as pl

from engine.base.arrays import Ints
from engine.base.model import Notice
from service.formats.name_matching import fold
from service.tables.cells import TURBINE_LABEL
from service.tables.grid import Grid
from service.tables.options import unreadable
from service.tables.spellings import MONTH
from service.tables.steps import MINUTE
from service.tables.timeline import Timeline
from service.tables.titles import titled_turbine

_COMPARED = 8
_ENDING = re.compile(r"(\.(csv|tsv|txt|dat|log|asc|out|xlsx|parquet|gz|zip))+(?=,|$)", re.IGNORECASE)
_DATES = re.compile(
    r"(?<![^\W_])((19|20)\d\d([-_./]?[01]\d([-_./]?[0-3]\d([-_T ]?\d\d([-_.:]?\d\d){1,2})?)?)?"
    rf"|\d\d[-.]\d\d[-.](19|20)?\d\d|({MONTH})[-_ ]?((19|20)\d\d)?)(?![^\W_])",
    re.IGNORECASE,
)


def _tokens(name: str) -> list[str]:
    """Splits a file's name into words, without its ending and its dates."""
    return re.findall(r"[^\W_]+", _DATES.sub(" ", _ENDING.sub("", name)))


def _shared_start(names: Sequence[list[str]]) -> int:
    return len(list(takewhile(lambda words: len(set(words)) == 1, zip(*names, strict=False))))


def _distinguishing(names: Sequence[str]) -> list[str]:
    """Cuts each name down to the words in which they differ. A bare number keeps the word before it."""
    words = [_tokens(name) for name in names]
    before = _shared_start(words)
    after = _shared_start([own[before:][::-1] for own in words])
    if before and all(own[before : before + 1] and own[before].isdigit() for own in words):
        before -= 1
    return [" ".join(dict.fromkeys(own[before : len(own) - after])) for own in words]


def _named_in(name: str, known: dict[str, str]) -> str | None:
    """Finds a known turbine in a file's name, or a name that can only be a turbine's."""
    words = re.findall(r"[^\W_]+", _ENDING.sub("", name))
    runs = ("".join(words[low : low + size]) for size in (4, 3, 2, 1) for low in range(len(words) - size + 1))
    found = TURBINE_LABEL.search(_DATES.sub(" ", name))
    return next((known[fold(run)] for run in runs if fold(run) in known), found[0] if found else None)


def _repeat_each_other(columns: Iterable[pl.Series], here: Ints, there: Ints) -> bool:
    """Tells whether two sets of rows hold the same values, and not merely because those never change."""
    varied = False
    for cells in columns:
        if not (own := cells.gather(here)).equals(cells.gather(there)):
            return False
        varied |= own.n_unique() > 2
    return varied


def _overlapping(grid: Grid, timeline: Timeline, labels: Sequence[str]) -> tuple[int, int] | None:
    """Finds two parts that have the same columns over much the same time, and are not plainly one series."""
    times, cuts = timeline.stamps.microseconds, timeline.rows.searchsorted([part.first_row for part in grid.parts])
    own = {place: piece for place, piece in enumerate(np.split(times, cuts[1:])) if piece.size}
    spans = sorted((sorted(grid.parts[k].columns), int(piece.min()), int(piece.max()), k) for k, piece in own.items())
    text = cache(grid.text)
    values = [part.columns - set(timeline.source.indices) for part in grid.parts]
    for (_, low, high, first), (_, start, end, second) in (
        *pairwise(spans),
        *pairwise(sorted(spans, key=lambda span: span[1])),
    ):
        shared = min(high, end) - max(low, start)
        # A single row from each of two turbines is seconds apart, and does not overlap.
        same_round = low == high and start == end and shared >= -MINUTE and labels[first] != labels[second]
        if (2 * shared < min(high - low, end - start) and not same_round) or not values[first] & values[second]:
            continue
        # Exports of a moving window repeat each other's rows, which a push sorts out.
        _, here, there = np.intersect1d(own[first], own[second], return_indices=True)
        if here.size and labels[first] == labels[second]:
            continue
        rows = timeline.rows[cuts[first] + here], timeline.rows[cuts[second] + there]
        columns = map(text, sorted(values[first] & values[second])[:_COMPARED])
        if (low, high) == (start, end) or not _repeat_each_other(columns, *rows):
            return min(first, second), max(first, second)
    return None


def turbines_of_parts(grid: Grid, timeline: Timeline | None, known: Sequence[str], forced: bool) -> list[str] | None:
    """Names each part's turbine, or gives None if the parts are one series. With `forced`, each name is a turbine's."""
    parts, titled = grid.parts, grid.per_part(titled_turbine)
    if not parts[0].kind:
        return [name for name in titled if name] if all(titled) and len(set(titled)) > 1 else None
    spelt = {fold(re.sub(r"\W", "", name)): name for name in known if not name.isdigit()}
    named = [title or _named_in(part.name, spelt) for title, part in zip(titled, parts, strict=True)]
    if all(named):
        return [name for name in named if name]
    labels = _distinguishing([part.name for part in parts])
    if forced:
        return [
            name or label or _ENDING.sub("", part.name) for name, label, part in zip(named, labels, parts, strict=True)
        ]
    clash = _overlapping(grid, timeline, labels) if timeline else None
    if set(labels) <= set(known):
        return labels if clash or not all(map(str.isdigit, labels)) else None
    numbered = all(re.search(r"\d" if clash else r"^[Tt] ?\d{1,3}$", label) for label in labels)
    if parts[0].kind == "File" and len(set(labels)) > 1 and numbered:
        message = f"Each file was taken as a turbine's, such as {labels[0]!r:.60}. If not, give 'turbine_column'."
        grid.notices.append(Notice(code="turbine_assumed", message=message))
        return labels
    if clash is None and len({name for name in named if name}) > 1:
        clash = next(place for place, name in enumerate(named) if name), named.index(None)
    if clash:
        kind, both = parts[0].kind.lower(), ", ".join(parts[place].name[:80] for place in clash)
        raise unreadable(
            f"Two {kind}s do not continue one another: {both}. Choose exactly one table with 'sheet', or give "
            f"turbine_column=file if each {kind} is a turbine's, or turbine_column=none if all are one series.",
            "sheet",
        )
    return None


def column_sets(grid: Grid, rows: Ints, shared: set[int]) -> Ints | None:
    """Numbers the rows by the signals of their part, if the parts split the signals among them; else gives None."""
    sets = list(dict.fromkeys(part.columns - shared for part in grid.parts))
    if len(sets) < 2 or sum(map(len, sets)) != len(frozenset().union(*sets)):
        return None
    return np.array([sets.index(part.columns - shared) for part in grid.parts])[grid.part_of(rows)]
