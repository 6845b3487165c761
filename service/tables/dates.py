"""Dates and times written as text."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from engine.base.arrays import Bools, Ints
from engine.base.model import Notice
from service.tables.options import unreadable

SECOND = 1_000_000
DAY = 86_400 * SECOND
_SLICE = 500_000

# English, German, Danish, Swedish, Dutch, French, Spanish, Italian and Portuguese.
_MONTH_NAMES = (
    "jan january januar januari janv janvier ene enero gen gennaio janeiro jän jänner",
    "feb february februar februari fév févr février febrero febbraio fev fevereiro",
    "mar march mär märz mrz marts mars mrt maart marzo março",
    "apr april avr avril abr abril aprile",
    "may mai maj mei mayo mag maggio maio",
    "jun june juni juin junio giu giugno junho",
    "jul july juli juil juillet julio lug luglio julho",
    "aug august augusti augustus aoû août ago agosto",
    "sep sept september septembre septiembre set settembre setembro",
    "oct october okt oktober octobre octubre ott ottobre out outubro",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre dic diciembre dicembre dezembro",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ZONE_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **dict.fromkeys(("cet", "mez", "west", "bst"), 1),
    **dict.fromkeys(("cest", "mesz", "eet"), 2),
    **{"eest": 3, "edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}
# Rarer spellings, rewritten into what `_PARTS` reads.
_REWRITES = (
    (r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", ""),
    (r"^(\p{L}{3})\s+(\d\d?) (\d\d:\d\d:\d\d) (\d{4})$", "${1} ${2} ${4} ${3}"),
    (r"^(\d{4})(\d\d)(\d\d)[t _]?(\d|$)", "${1}-${2}-${3} ${4}"),
    (r"^(\d\d?)(\p{L}{3})(\d{4}|\d\d):?", "${1} ${2} ${3} "),
    (r"^(\S+[ t_])(\d\d)-?(\d\d)-?(\d\d)(z|\+.*)?$", "${1}${2}:${3}:${4}${5}"),
    (r"^(\S+[ t_])(\d\d)(\d\d)(z|\+.*)?$", "${1}${2}:${3}${4}"),
)
_GAP = r"(?:st|nd|rd|th)?(?<{}>[-/.,\s年月]+)"
_PARTS = (
    rf"^(?<a>[0-9]{{1,4}}|\p{{L}}{{3,10}}){_GAP.format('gap')}(?<b>[0-9]{{1,2}}|\p{{L}}{{3,10}}){_GAP.format('gap2')}(?<c>[0-9]{{1,4}})日?"
    r"(?:[t\s,_-]+(?:at )?(?<h>[0-9]{1,2})(?:[:.](?<m>[0-9]{1,2})(?:[:.](?<s>[0-9]{1,2})(?:[.,](?<f>[0-9]{1,9}))?)?)?)?"
    rf"\s*(?:(?<half>[ap])\.?m\.?)?\s*\(?(?<zone>{'|'.join(_ZONE_HOURS)})?"
    r"\s*(?:(?<sign>[-+])(?<oh>[0-9]{1,2}):?(?<om>[0-9]{2})?)?\)?(?:\s*utc|\[[a-z_/]+\])?$"
)
_ORDERS = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2)}  # where year, month, day stand
_ALIASES = {"dmy": "day_first", "mdy": "month_first", "ymd": "year_first"}
_OPEN = -1


@dataclass
class Stamps:
    microseconds: Ints
    zoned: Bools
    """Where the text gave an offset, so that the time is UTC already."""
    date_order: str | None = None
    notice: Notice | None = None


def plain_iso(cells: pl.Series) -> Stamps | None:
    """Quickly parses a full column of plain ISO 8601 that is all in UTC or all without an offset; else gives None."""
    if cells.dtype != pl.String or cells.null_count():
        return None
    tail = next((mark for mark in ("Z", "+00:00") if cells[0].endswith(mark)), "")
    pieces = []
    for low in range(0, cells.len(), _SLICE):
        text = "\n".join([*cells.slice(low, _SLICE).to_list(), ""])
        if not re.fullmatch(
            rf"(?:\d{{4}}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{{1,6}})?)?{re.escape(tail)}\n)++", text, re.ASCII
        ):
            return None
        try:
            pieces.append(np.array(text.split(tail + "\n")[:-1], dtype="M8[us]").astype(np.int64))
        except ValueError:
            return None
    return Stamps(np.concatenate(pieces), np.full(cells.len(), bool(tail)))


def _fields(cells: pl.Series) -> pl.DataFrame:
    """Splits dates into a number for each part. `order` is an index into `_ORDERS` where the text itself fixes it."""
    text = cells.str.to_lowercase().str.replace_all(r"\s+", " ")
    parts = text.str.extract_groups(_PARTS).struct.unnest()
    if parts["c"].null_count():
        for pattern, replacement in _REWRITES:
            text = text.str.replace(pattern, replacement)
        parts = text.str.strip_chars().str.extract_groups(_PARTS).struct.unnest()

    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64, strict=False)

    def month(name: str) -> pl.Expr:
        return pl.col(name).replace_strict(_MONTHS, default=None, return_dtype=pl.Int64)

    hour, minute, second, half = (
        number("h").fill_null(0),
        number("m").fill_null(0),
        number("s").fill_null(0),
        pl.col("half"),
    )
    clock = (
        pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "p").cast(pl.Int64)) * 60 + minute
    ) * 60 + second
    fraction = pl.col("f").str.pad_end(6, "0").str.slice(0, 6).cast(pl.Int64).fill_null(0)
    offset = (number("oh") * 60 + number("om").fill_null(0)) * pl.when(pl.col("sign") == "-").then(-60).otherwise(60)
    offset = pl.coalesce(offset, 3600 * pl.col("zone").replace_strict(_ZONE_HOURS, default=None, return_dtype=pl.Int64))
    sound = (clock <= 86_400) & (minute < 60) & (second <= 60) & (half.is_null() | (hour <= 12))
    return parts.select(
        a=pl.coalesce(number("a"), month("a"), -1).cast(pl.Int16),
        b=pl.coalesce(number("b"), month("b"), -1).cast(pl.Int16),
        c=number("c").fill_null(-1).cast(pl.Int16),
        order=pl.when(month("a").is_not_null())
        .then(1)
        .when(pl.col("a").str.len_chars() == 4)
        .then(2)
        .when(month("b").is_not_null())
        .then(0)
        .otherwise(_OPEN)
        .cast(pl.Int8),
        gap=pl.col("gap").str.slice(0, 1).replace_strict({".": 1, "-": 2}, default=0, return_dtype=pl.Int8),
        shift=(clock - offset.fill_null(0)) * SECOND + fraction,
        zoned=offset.is_not_null(),
        sound=(sound & pl.col("c").is_not_null() & (offset.fill_null(0).abs() <= 14 * 3600)).fill_null(False),
    )


def civil_days(year: Ints, month: Ints, day: Ints) -> tuple[Ints, Bools]:
    """Converts dates to days since 1970, and tells which of them exist."""
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    first, following = months.astype("M8[D]").astype(np.int64), (months + 1).astype("M8[D]").astype(np.int64)
    return first + day - 1, (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first) & (year >= 1000)


def _days(fields: pl.DataFrame, order: str) -> tuple[Ints, Bools]:
    fixed = fields["order"].to_numpy()
    places = np.array(list(_ORDERS.values()), dtype=np.int8)[
        np.where(fixed == _OPEN, list(_ORDERS).index(order), fixed)
    ]
    year, month, day = np.take_along_axis(fields.select("a", "b", "c").to_numpy(), places, axis=1).T.astype(np.int64)
    return civil_days(np.where((year >= 0) & (year < 100), year + np.where(year < 69, 2000, 1900), year), month, day)


def _date_order(fields: pl.DataFrame, cells: pl.Series, place: Callable[[int], str]) -> tuple[str, Notice | None]:
    """Finds the one order of day, month and year in which the whole column is a date."""
    readings = {order: _days(fields, order) for order in _ORDERS}
    possible = {order: days for order, (days, exists) in readings.items() if exists.all()}
    if not possible:
        return max(readings, key=lambda order: int(readings[order][1].sum())), None
    row = int((fields["order"] == _OPEN).arg_true()[0])
    gap = fields["gap"][row]
    if "year_first" in possible and len(possible) > 1:
        # A two-digit year in front is rare: it is a rival only if it makes the record shorter, or has dashes.
        shortest = min(np.ptp(days) for order, days in possible.items() if order != "year_first")
        if np.ptp(possible["year_first"]) > shortest - (gap != 2):
            del possible["year_first"]
    first, *others = possible
    if all((possible[other] == possible[first]).all() for other in others):
        return first, None
    if gap == 1 and "year_first" not in possible:
        message = (
            f"Dates such as {cells[row]!r:.40} were read day first, as is usual with dots. If not, give 'date_order'."
        )
        return first, Notice(code="date_order_assumed", message=message)
    choices = " or ".join(f"date_order={order}" for order in possible)
    raise unreadable(
        f"{place(row)}: {cells[row]!r:.40} and all other dates can be read in several ways. Give {choices}.",
        "date_order",
    )


def parse_stamps(cells: pl.Series, stated_order: str | None, place: Callable[[int], str]) -> Stamps:
    """Parses a column of dates and times. `cells` has no nulls; `place` describes a row of it for a message."""
    if quick := plain_iso(cells):
        return quick
    fields = pl.concat(_fields(cells.slice(low, _SLICE)) for low in range(0, cells.len(), _SLICE))
    if not fields["sound"].all():
        row = int((~fields["sound"]).arg_true()[0])
        raise unreadable(
            f"{place(row)}: {cells[row]!r:.60} is not a time. Correct it, or choose another 'time_column'.",
            "time_column",
        )
    is_open = bool((fields["order"] == _OPEN).any())
    order, notice = _ALIASES.get(stated_order or "", stated_order or "day_first"), None
    if is_open and not stated_order:
        order, notice = _date_order(fields, cells, place)
    days, exists = _days(fields, order)
    if not exists.all():
        row = int(exists.argmin())
        how = f" when the column is read {order.replace('_', ' ')}" if is_open else ""
        raise unreadable(f"{place(row)}: {cells[row]!r:.60} is not a date{how}.", "date_order" if is_open else None)
    return Stamps(
        days * DAY + fields["shift"].to_numpy(), fields["zoned"].to_numpy(), order if is_open else None, notice
    )
