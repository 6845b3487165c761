"""Converting local clock time to UTC, across the hours that a clock change repeats or skips."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from engine.base.arrays import Bools, Ints
from engine.base.model import Notice
from service.tables.options import unreadable
from service.tables.steps import DAY, SECOND

_OFFSET = re.compile(r"(?:UTC|GMT|Z)?\s*(?:([-+ ]?)(\d\d?)(?::?(\d\d))?)?", re.IGNORECASE)
NOWHERE = np.iinfo(np.int64).min


def _fixed_shift(zone: str) -> int | None:
    if fixed := _OFFSET.fullmatch(zone):
        minutes = (-1 if fixed[1] == "-" else 1) * (60 * int(fixed[2] or 0) + int(fixed[3] or 0))
        if abs(minutes) <= 14 * 60:
            return minutes * 60 * SECOND
    return None


def as_utc(clock: Ints, zone: str, which: Literal["earliest", "latest"] = "earliest") -> Ints:
    """Converts clock times to UTC, with `which` pass of a repeated hour. A skipped time becomes `NOWHERE`."""
    if (shift := _fixed_shift(zone)) is not None:
        return clock - shift
    try:
        zoned = (
            pl.Series(clock).cast(pl.Datetime("us")).dt.replace_time_zone(zone, ambiguous=which, non_existent="null")
        )
    except pl.exceptions.PolarsError:
        detail = f"{zone!r:.60} is not a time zone. Give a name such as Europe/Berlin, or an offset such as +01:00."
        raise unreadable(detail, "timezone") from None
    return zoned.dt.epoch("us").fill_null(NOWHERE).to_numpy(writable=True)


@dataclass
class Localiser:
    zone: str
    repeated_hour: str | None
    place: Callable[[int], str]
    notices: list[Notice]

    def _second_pass(self, clock: Ints, rows: Ints, own: Ints) -> Bools:
        """Tells which of one turbine's `rows` in a repeated hour belong to its second pass. `own` are all its rows."""
        descending = 2 * np.count_nonzero(np.diff(clock[own]) < 0) > own.size
        times = clock[rows[::-1] if descending else rows]
        back = np.flatnonzero(np.diff(times) <= 0)
        if back.size == 1:
            second = np.arange(rows.size) > back[0]
        elif back.size:  # sorted by clock time, or not at all: only the order of equal times is left to go by
            second = np.ones(rows.size, dtype=np.bool_)
            second[np.unique(times, return_index=True)[1]] = False
            self._note(rows[0], "is out of order; of two equal times the first was taken as the earlier")
        else:
            before, after = clock[own].min() < times[0], clock[own].max() > times[-1]
            if self.repeated_hour is None and not (before or after):
                detail = (
                    f"{self.place(rows[0])} lies in the hour that {self.zone} repeats. "
                    "Give repeated_hour=first or second."
                )
                raise unreadable(detail, "repeated_hour")
            late = self.repeated_hour == "second" if self.repeated_hour else not before
            if self.repeated_hour is None:
                self._note(
                    rows[0],
                    f"appears once and was taken as its {'second' if late else 'first'} pass; see 'repeated_hour'",
                )
            second = np.full(rows.size, late)
        return np.asarray(second[::-1] if descending else second)

    def _note(self, row: int, what: str) -> None:
        if sum(notice.code == "repeated_hour" for notice in self.notices) < 3:
            message = f"{self.place(row)}: the hour that {self.zone} repeats {what}."
            self.notices.append(Notice(code="repeated_hour", message=message))

    def to_utc(self, clock: Ints, groups: Ints) -> tuple[Ints, Bools]:
        """Converts clock times to UTC, and tells which of them exist. `groups` numbers each row's turbine."""
        if (shift := _fixed_shift(self.zone)) is not None:
            return clock - shift, np.ones(clock.size, dtype=np.bool_)
        early, late = as_utc(clock, self.zone), as_utc(clock, self.zone, "latest")
        twice = np.flatnonzero(early != late)
        for group in np.unique(groups[twice]):
            own, rows = np.flatnonzero(groups == group), twice[groups[twice] == group]
            nights = (clock[rows] + DAY // 2) // DAY
            for night in np.unique(nights):
                hour = rows[nights == night]
                second = hour[self._second_pass(clock, hour, own)]
                early[second] = late[second]
        return early, early != NOWHERE
