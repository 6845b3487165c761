"""The order of day, month and year, weighed by what the file states and by how its times run on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import polars as pl

from engine.base.arrays import Bools, Ints
from engine.base.model import Notice
from service.runtime.clock import now_us
from service.tables.options import unreadable
from service.tables.spellings import MONTH, MONTHS
from service.tables.steps import DAY, HOUR, usual

# Where year, month and day stand. The last order is read only where a file states it.
PLACES = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2), "year_day_month": (0, 2, 1)}
ALIASES = {"dmy": "day_first", "mdy": "month_first", "ymd": "year_first", "ydm": "year_day_month"}
OPEN = -1
DOTS, DASHES = 1, 2
_USUAL_ORDERS = tuple(PLACES)[:3]
_OTHER_SCRIPTS = str.maketrans("дмг年月日", "dmyymd")
DAY_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)")
_DAY_IN_WORDS = re.compile(rf"\b(?:(\d\d?)[-. ]+)?({MONTH})[-. ]+(?:(\d\d?),? )?(\d{{4}})\b")
_LETTERS = r"(y{1,4}|j{1,4}|a{2,4}|å{2,4}|r{2,4}|m{1,4}|mon|d{1,2}|t{1,2}|gg)"
_FORMAT = re.compile(rf"(?<![^\W_]){_LETTERS}[-/._ ]?{_LETTERS}[-/._ ]?{_LETTERS}(?=t?hh|[\W_]|$)")


@lru_cache(maxsize=256)
def _order_in(text: str) -> str | None:
    text = re.sub(r"%-?", "", re.sub(r"%b", "m", text.lower().translate(_OTHER_SCRIPTS)))
    text = re.sub(r"\bpp(\W)kk\Wvv(vv)?\b", r"dd\1mm\1yy", text)  # Finnish
    for words, letters in (("year", "yy"), ("month", "mm"), ("day", "dd")):
        text = re.sub(rf"\b{words}\b", letters, text)
    for found in _FORMAT.finditer(text):
        first = "".join(part[0] for part in found.groups())
        first = first.replace("j", "d" if "a" in first else "y")  # a jour beside an année, otherwise a Jahr
        if order := ALIASES.get(first.translate(str.maketrans("aårtg", "yyydd"))):
            return order
    return None


def declared_order(labels: Sequence[str], titles: Sequence[str]) -> str | None:
    """Finds the order of a format such as yy/mm/dd or TT.MM.JJJJ, in the column's heading or else in a title."""
    for texts in (labels, titles):
        if orders := {order for text in texts if (order := _order_in(text[:300]))}:
            return orders.pop() if len(orders) == 1 else None
    return None


def _plain_days(text: str) -> set[tuple[int, ...]]:
    """Finds the dates that leave no doubt of their order, as year, month and day."""
    text = text[:300].lower()
    days = {tuple(map(int, found)) for found in DAY_IN_NAME.findall(text)}
    for before, month, after, year in _DAY_IN_WORDS.findall(text):
        days.add((int(year), MONTHS[month], int(before or after or 0)))
    return days


def order_by_example(cell: str, titles: Sequence[str]) -> str | None:
    """Finds the order in which the record's first date is one that a title or a file's name spells out."""
    if not (titles and (found := re.match(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?!\d)", cell))):
        return None
    days, fitting = {day for title in titles[:100] for day in _plain_days(title)}, []
    for order in _USUAL_ORDERS:
        year, month, day = (int(found[place + 1]) for place in PLACES[order])
        fitting += [order] * ((year + 2000 * (year < 100), month, day) in days)
    return fitting[0] if len(fitting) == 1 else None


def civil_days(year: Ints, month: Ints, day: Ints) -> tuple[Ints, Bools]:
    """Converts dates to days since 1970, and tells which of them exist."""
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    first, following = months.astype("M8[D]").astype(np.int64), (months + 1).astype("M8[D]").astype(np.int64)
    return first + day - 1, (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first) & (year >= 1000)


def days_in(fields: pl.DataFrame, order: str) -> tuple[Ints, Bools]:
    """Converts the dates' three numbers to days, in `order` where their spelling leaves it open."""
    fixed = fields["order"].to_numpy()
    places = np.array(list(PLACES.values()), dtype=np.int8)[np.where(fixed == OPEN, list(PLACES).index(order), fixed)]
    year, month, day = np.take_along_axis(fields.select("a", "b", "c").to_numpy(), places, axis=1).T.astype(np.int64)
    return civil_days(np.where((year >= 0) & (year < 100), year + np.where(year < 69, 2000, 1900), year), month, day)


@dataclass
class OrderEvidence:
    """A column of dates whose spelling leaves the order open."""

    fields: pl.DataFrame

    @cached_property
    def _readings(self) -> dict[str, tuple[Ints, Bools]]:
        return {order: days_in(self.fields, order) for order in _USUAL_ORDERS}

    @cached_property
    def _possible(self) -> dict[str, Ints]:
        """The orders in which every date exists, and falls on the weekday that is written beside it."""
        possible = {order: days for order, (days, exists) in self._readings.items() if exists.all()}
        weekday = self.fields["weekday"].to_numpy()
        fitting = {order: days for order, days in possible.items() if ((days + 3) % 7 == weekday)[weekday >= 0].all()}
        return fitting or possible

    def _midnights(self, days: Ints) -> int:
        """Counts the midnights that the times cross in about one of their steps."""
        times = np.sort(days * DAY + self.fields["clock"].to_numpy().clip(max=DAY - 1))  # 24:00 ends its own day
        steps, crossing = np.diff(times), np.diff(times // DAY) > 0
        longest = min(max(3 * usual(steps[~crossing & (steps > 0)]), 6 * HOUR), DAY - HOUR)
        return int(np.count_nonzero(crossing & (steps <= longest)))

    @cached_property
    def _running_on(self) -> dict[str, Ints]:
        """The possible orders, without those in which the times jump at midnights where they run on in another."""
        if len(self._possible) < 2:
            return self._possible
        counts = {order: self._midnights(days) for order, days in self._possible.items()}
        return {order: days for order, days in self._possible.items() if 2 * counts[order] >= max(counts.values())}

    def runs_on_only(self, order: str) -> bool:
        """Tells whether midnights rule out every other order."""
        return list(self._running_on) == [order] and self._midnights(self._running_on[order]) > 0

    def _usual(self, possible: dict[str, Ints]) -> list[str]:
        """Drops a two-digit year in front, which is rare, unless it makes the record shorter or has dashes."""
        others = [order for order in possible if order != "year_first"]
        if others and "year_first" in possible:
            shortest = min(np.ptp(possible[order]) for order in others)
            if np.ptp(possible["year_first"]) > shortest - (self._gap != DASHES):
                return others
        return list(possible)

    @cached_property
    def example_row(self) -> int:
        return int((self.fields["order"] == OPEN).arg_true()[0])

    @property
    def _gap(self) -> int:
        return int(self.fields["gap"][self.example_row])

    def _last(self, order: str) -> int:
        return int(self._readings[order][0].max())

    def _are_alike(self, orders: list[str]) -> bool:
        return all((self._readings[order][0] == self._readings[orders[0]][0]).all() for order in orders[1:])

    def likeliest(self, declared: str | None) -> str:
        """Gives the likeliest order, however doubtful it is."""
        if declared in self._running_on:
            return str(declared)
        return next(iter(self._usual(self._running_on)), None) or max(
            self._readings, key=lambda order: int(self._readings[order][1].sum())
        )

    def by_convention(self) -> str | None:
        """Gives the order that the dates' spelling alone suggests, or None if it suggests none."""
        orders = self._usual({order: days for order, (days, exists) in self._readings.items() if exists.all()})
        plain = orders and (self._are_alike(orders) or (self._gap == DOTS and "year_first" not in orders))
        return orders[0] if plain else None

    def choose(self, declared: str | None, example: str, place: str) -> tuple[str, Notice | None]:
        """Chooses the order, with a warning if it is only the usual one. A tie is refused."""
        order, orders = self.likeliest(declared), self._usual(self._running_on)
        if declared in self._running_on or not orders:
            return order, None
        if declared in self._possible:
            detail = (
                f"{place}: the file states dates {str(declared).replace('_', ' ')}, but its times run on only if they "
                f"are {order.replace('_', ' ')}. Give date_order={declared} or date_order={order}."
            )
            raise unreadable(detail, "date_order")
        doubt = None
        if not self._are_alike(orders):
            if self._gap != DOTS or "year_first" in orders:
                choices = " or ".join(f"date_order={order}" for order in orders)
                detail = f"{place}: {example!r:.40} and all other dates can be read in several ways. Give {choices}."
                raise unreadable(detail, "date_order")
            doubt = "as is usual with dots"
        elif declared:
            doubt = "as they do not fit the format that the file states"
        elif "year_first" in self._running_on and self._last(order) < self._last("year_first") <= now_us() // DAY:
            doubt = "although with the year first they would be more recent"
        message = (
            f"Dates such as {example!r:.40} were read {order.replace('_', ' ')}, {doubt}. If not, give 'date_order'."
        )
        return order, Notice(code="date_order_assumed", message=message) if doubt else None
