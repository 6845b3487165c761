"""Noticing a file whose times earlier releases read otherwise, so that its old and new rows are not mixed unawares."""

import re
from collections.abc import Mapping

from engine.base.model import Notice
from service.tables.cells import Kind, names_time
from service.tables.grid import Grid
from service.tables.time_columns import Columns
from service.tables.time_sources import TimeSource

_EARLIER_ZONES = re.compile(
    r"(?:\b|_)((?:UTC|GMT)\s*[-+]\s*(?:1[0-4]|0?\d)(?::?[0-5]\d)?|(?:Europe|America|Asia|Africa|Australia|Pacific|Atlantic)/[A-Z]\w+"
    r"|UTC)(?![a-z\d])"
)
_FEW_ROWS = 13  # of more rows on one time, a push was refused


def earlier_zone(grid: Grid, source: TimeSource) -> str:
    """Gives the zone that earlier releases found: an offset from UTC or a region's city, or else UTC."""
    labels = [text for index in source.indices for text in (grid.names[index], grid.units[index])]
    titles = [title for title in grid.titles if re.search(r"time\s*zone|zeitzone", title, re.IGNORECASE)]
    return next(
        (found[1].replace(" ", "") for text in labels + titles if (found := _EARLIER_ZONES.search(text))), "UTC"
    )


def earlier_columns(columns: Columns) -> tuple[int, ...] | None:
    """Gives the columns that earlier releases took for the time, or None where they refused the push.

    They took the first column of full timestamps, or else the first date with the nearest clock.
    """
    grid = columns.grid
    dates = [index for index, kind in columns.kinds.items() if kind is Kind.DATE]
    clocks = [index for index, kind in columns.kinds.items() if kind is Kind.CLOCK]
    full = [
        index
        for index in dates
        if any(re.search(r"\d:\d", re.sub(r"[T ]0?0:00(:00)?$", "", cell)) for cell in grid.seen(index))
    ]
    in_utc = [index for index in full if "utc" in grid.names[index].lower()]
    named = [index for index in full or dates if names_time(grid.names[index])]
    chosen = next((found for found in (in_utc, named, full or dates) if len(found) == 1), None)
    if chosen is None or full:
        return (chosen and (chosen[0],)) or None
    if clocks:
        return chosen[0], min(clocks, key=lambda index: abs(index - chosen[0] - 0.5))
    return (chosen[0],) if grid.lines.size <= _FEW_ROWS else None


def correction_notices(reasons: Mapping[str, str]) -> list[Notice]:
    """Makes the warning for a push, from the `reasons` by the option that confirms each."""
    if not reasons:
        return []
    message = (
        f"Earlier releases gave such a file other times; now {' and '.join(reasons.values())}. If one of them stored "
        "files like this, erase that history and push them again. To end this warning, give "
        f"{' and '.join(map(repr, reasons))}."
    )
    return [Notice(code="times_corrected", message=message)]
