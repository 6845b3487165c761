"""Dates and times written as text."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from engine.base.arrays import Bools, Ints
from engine.base.model import Notice
from service.tables.date_order import ALIASES, DASHES, DOTS, OPEN, PLACES, OrderEvidence, days_in
from service.tables.options import unreadable
from service.tables.spellings import MONTHS, WEEKDAY, WEEKDAYS, WORD, tidy_column
from service.tables.steps import DAY, MINUTE, SECOND
from service.tables.zone_names import OFFSET_MINUTES, SHARED_ABBREVIATIONS

_SLICE = 500_000
_FEW = 5000  # up to so many cells, Polars takes longer to start than Python takes to parse
_PARTS = (
    rf"^(?<a>[0-9]{{1,4}}|{WORD})(?<gap>[-/._, ]+)(?<b>[0-9]{{1,2}}|{WORD})[-/._, ]+(?<c>[0-9]{{1,4}})\.?"
    r"(?:[t ,_-]+(?<h>[0-9]{1,2})(?:[:.](?<m>[0-9]{1,2})(?:[:.](?<s>[0-9]{1,2})(?:[.,](?<f>[0-9]{1,9}))?)?)?)?"
    rf" ?(?:(?<half>[ap])m)? ?(?<zone>{'|'.join(OFFSET_MINUTES)})?"
    rf" ?(?:(?<sign>[-+])(?<oh>[0-9]{{1,2}}):?(?<om>[0-9]{{2}})?)?(?: ?(?:{'|'.join(OFFSET_MINUTES)}))?$"
)
_INTERVALS = (5, 10, 15, 30, 60)  # minutes
_ORDINAL = r"^([0-9]{4})[-/ ]([0-9]{3})([t ].*)?$"


@dataclass
class Stamps:
    microseconds: Ints
    zoned: Bools
    """Where the text gave an offset, so that the time is UTC already."""
    date_order: str | None = None
    notices: list[Notice] = field(default_factory=list)
    corrections: dict[str, str] = field(default_factory=dict)
    """Why the times differ from those of earlier releases, by the option that confirms them."""


def _in_one_layout(cells: pl.Series, tail: str) -> Ints | None:
    """Parses ISO 8601 in whole seconds, if every cell has the layout of the first."""
    gap = "T" if "T" in cells[0] else " "
    clock = "([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]"
    if not cells.str.contains(rf"^[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}{gap}{clock}{re.escape(tail)}$").all():
        return None
    times = cells.str.head(19).str.to_datetime(f"%Y-%m-%d{gap}%H:%M:%S", time_unit="us", strict=False, cache=False)
    return None if times.null_count() else times.to_physical().to_numpy()


def plain_iso(cells: pl.Series) -> Stamps | None:
    """Quickly parses a full column of plain ISO 8601 that is all in UTC or all without an offset; else gives None."""
    if cells.dtype != pl.String or cells.null_count():
        return None
    tail = next((mark for mark in ("Z", "+00:00") if cells[0].endswith(mark)), "")
    pieces = []
    for low in range(0, cells.len(), _SLICE):
        own = cells.slice(low, _SLICE)
        if own.len() > _FEW and (alike := _in_one_layout(own, tail)) is not None:
            pieces.append(alike)
            continue
        text = "\n".join([*own.to_list(), ""])
        if not re.fullmatch(
            rf"(?:\d{{4}}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{{1,6}})?)?{re.escape(tail)}\n)++", text, re.ASCII
        ):
            return None
        try:
            pieces.append(np.array(text.split(tail + "\n")[:-1], dtype="M8[us]").astype(np.int64))
        except ValueError:
            return None
    return Stamps(np.concatenate(pieces), np.full(cells.len(), bool(tail)))


def _split(text: pl.Series) -> pl.DataFrame:
    """Splits dates into the text of their parts. Only those that are not in the common form are rewritten."""
    parts = text.str.extract_groups(_PARTS).struct.unnest()
    if not (odd := parts["c"].is_null() | parts["a"].is_in(list(WEEKDAYS))).any():
        return parts.with_columns(weekday=pl.lit(None, pl.String))
    rewritten = tidy_column(text.filter(odd))
    if rewritten.str.contains(_ORDINAL).any():
        day = rewritten.str.replace(_ORDINAL, "${1}-${2}").str.to_date("%Y-%j", strict=False).cast(pl.String)
        rewritten = (day + rewritten.str.replace(_ORDINAL, "${3}")).fill_null(rewritten)
    parts = text.clone().scatter(odd.arg_true(), rewritten).str.extract_groups(_PARTS).struct.unnest()
    return parts.with_columns(weekday=text.str.extract(rf"(?:^|[ (\[])({WEEKDAY})(?:[ .,)\]]|$)"))


def _fields(cells: pl.Series) -> pl.DataFrame:
    """Splits dates into a number for each part. `order` is an index into `PLACES` where the text itself fixes it."""

    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64, strict=False)

    def looked_up(name: str, numbers: dict[str, int]) -> pl.Expr:
        return pl.col(name).replace_strict(numbers, default=None, return_dtype=pl.Int64)

    hour, minute, second = (number(name).fill_null(0) for name in "hms")
    half, minus = pl.col("half"), (pl.col("sign") == "-") & pl.col("zone").is_null() & pl.col("h").is_not_null()
    of_day = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "p").cast(pl.Int64))
    fraction = pl.col("f").str.pad_end(6, "0").str.slice(0, 6).cast(pl.Int64).fill_null(0)
    offset = (number("oh") * 60 + number("om").fill_null(0)) * pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    sound = (minute < 60) & (second <= 60) & (half.is_null() | (hour <= 12) | ((half == "p") & (hour < 24)))
    return _split(cells.str.to_lowercase()).select(
        a=pl.coalesce(number("a"), looked_up("a", MONTHS), -1).cast(pl.Int16),
        b=pl.coalesce(number("b"), looked_up("b", MONTHS), -1).cast(pl.Int16),
        c=number("c").fill_null(-1).cast(pl.Int16),
        order=pl.when(looked_up("a", MONTHS).is_not_null())
        .then(1)
        .when(pl.col("a").str.len_chars() == 4)
        .then(2)
        .when(looked_up("b", MONTHS).is_not_null())
        .then(0)
        .otherwise(OPEN)
        .cast(pl.Int8),
        gap=pl.col("gap").str.slice(0, 1).replace_strict({".": DOTS, "-": DASHES}, default=0, return_dtype=pl.Int8),
        weekday=looked_up("weekday", WEEKDAYS).fill_null(-1).cast(pl.Int8),
        clock=((of_day * 60 + minute) * 60 + second) * SECOND + fraction,
        offset=pl.coalesce(offset, looked_up("zone", OFFSET_MINUTES)).cast(pl.Int16),
        shared=pl.when(offset.is_null())
        .then(looked_up("zone", {name: place for place, name in enumerate(SHARED_ABBREVIATIONS)}))
        .cast(pl.Int8),
        dashed_hour=(minus & pl.col("m").is_null() & pl.col("om").is_null()).fill_null(False),
        dashed_clock=(minus & pl.col("s").is_null() & pl.col("om").is_not_null()).fill_null(False),
        sound=(sound & pl.col("c").is_not_null()).fill_null(False),
    )


def _without_false_offsets(fields: pl.DataFrame, clock_apart: bool) -> tuple[pl.DataFrame, dict[str, str]]:
    """Tells an offset from the end of an interval, as in 05:00-05:10, and from the minutes in 21-10."""
    if not (dashed := fields["dashed_hour"] | fields["dashed_clock"]).any():
        return fields, {}
    rows = fields.filter(dashed)
    start, end = rows["clock"].to_numpy() // MINUTE, -rows["offset"].to_numpy().astype(np.int64)
    keeps_pace = np.unique((end - start) % 1440).size == 1 and np.unique(start).size > 1
    no_offset = pl.when(~dashed).then("offset")
    if rows["dashed_hour"].all() and not keeps_pace:
        if np.ptp(end) == 0 < np.ptp(start) and 0 < end[0] <= 12 * 60:  # whole hours with one offset
            return fields, {}
        clock = pl.col("clock") - pl.when(dashed).then(pl.col("offset").cast(pl.Int64) * SECOND).otherwise(0)
        sound = pl.col("sound") & (~pl.col("dashed_hour") | (pl.col("offset") > -3600))
        reasons = {"time_column": "a dash parts the hours from the minutes"} if (end <= 14 * 60).all() else {}
        return fields.with_columns(clock=clock, offset=no_offset, sound=sound), reasons
    keeps_pace |= clock_apart and bool(np.isin(end - start, _INTERVALS).all())  # a column of clocks seldom has offsets
    if keeps_pace or (end > 12 * 60).any() or (end % 30).any() or not end.all():
        return fields.with_columns(offset=no_offset), {"time_column": "each time is the start of an interval"}
    return fields, {}


def _runs_on_year_first(fields: pl.DataFrame) -> bool:
    """Tells whether dates such as 24-May-17 cross their midnights only if the year is in front."""
    if not (fields["order"] == 0).all() or fields["a"].n_unique() > 2 or fields["c"].n_unique() < 2:
        return False
    return OrderEvidence(fields.with_columns(order=OPEN)).runs_on_only("year_first")


def _all_fields(
    cells: pl.Series, declared: str | None, clock_apart: bool = False
) -> tuple[pl.DataFrame, dict[str, str]]:
    fields = pl.concat(_fields(cells.slice(low, _SLICE)) for low in range(0, cells.len(), _SLICE))
    fields, corrections = _without_false_offsets(fields, clock_apart)
    # A stated format also settles 24-May-17 and 2024/17/05, which otherwise need none.
    order = pl.col("order")
    if declared == "year_first" and ((fields["order"] == 0) & (fields["c"] <= 31)).all():
        fields = fields.with_columns(order=order + 2)
        corrections["date_order"] = "the dates are in the format that the file states"
    elif declared is None and _runs_on_year_first(fields):
        fields = fields.with_columns(order=order + 2)
        corrections["date_order"] = "the dates are year first"
    elif declared == "year_day_month" and (fields["c"] <= 12).all():
        fields = fields.with_columns(order=pl.lit(list(PLACES).index(declared), pl.Int8))
        corrections["date_order"] = "the dates are in the format that the file states"
    in_range = (pl.col("clock") <= DAY) & (pl.col("offset").fill_null(0).abs() <= 14 * 60)
    return fields.with_columns(sound=pl.col("sound") & in_range), corrections


def _microseconds(fields: pl.DataFrame, days: Ints) -> Ints:
    offsets = fields["offset"].fill_null(0).to_numpy().astype(np.int64) * MINUTE
    return np.asarray(days * DAY + fields["clock"].to_numpy() - offsets)


def rough_stamps(cells: pl.Series, order: str | None) -> tuple[Stamps, Bools]:
    """Parses a column in its likeliest way, and tells which cells are times. It refuses nothing."""
    if quick := plain_iso(cells):
        return quick, np.ones(cells.len(), dtype=np.bool_)
    order = ALIASES.get(order or "", order)
    fields, _ = _all_fields(cells.fill_null(""), order)
    sound = fields["sound"].to_numpy()
    if (fields["order"] == OPEN).filter(sound).any():
        order = OrderEvidence(fields.filter(sound)).likeliest(order)
    days, exists = days_in(fields, order or "day_first")
    return Stamps(_microseconds(fields, days), fields["offset"].is_not_null().to_numpy()), sound & exists


def _shared_abbreviations(fields: pl.DataFrame, cells: pl.Series) -> list[Notice]:
    shared = fields["shared"]
    if shared.null_count():  # summer time beside it, such as CDT, shows which zone is meant
        return []
    reading = list(SHARED_ABBREVIATIONS.values())[shared[0]]
    message = f"The zone of {cells[0]!r:.60} was taken to be {reading}. If not, give 'timezone'."
    return [Notice(code="timezone_assumed", message=message)]


def _lone_interval(fields: pl.DataFrame, cells: pl.Series) -> list[Notice]:
    """Warns of a time such as 05:00-06:00 where no other row shows whether it is an interval or has an offset."""
    if not fields["dashed_clock"].all() or fields["offset"].null_count() or fields["clock"].n_unique() > 1:
        return []
    if -fields["offset"][0] - fields["clock"][0] // MINUTE not in _INTERVALS or re.search(r"\dT\d", cells[0]):
        return []
    message = f"{cells[0]!r:.60} was read as a time with its offset. If it is an interval, write its start alone."
    return [Notice(code="timezone_assumed", message=message)]


def parse_stamps(
    cells: pl.Series,
    stated_order: str | None,
    place: Callable[[int], str],
    *,
    declared: str | None = None,
    zone_given: bool = False,
    clock_apart: bool = False,
) -> Stamps:
    """Parses a column of dates and times. `cells` has no nulls; `place` describes a row of it for a message.

    `stated_order` is the user's option, and `declared` the file's own word. With `zone_given`, an abbreviation that
    several zones share is left to that zone. `clock_apart` says that the clocks came from a column of their own.
    """
    if declared != "year_day_month" and (quick := plain_iso(cells)):
        return quick
    fields, corrections = _all_fields(cells, ALIASES.get(stated_order or "", stated_order) or declared, clock_apart)
    if not fields["sound"].all():
        row = int((~fields["sound"]).arg_true()[0])
        raise unreadable(
            f"{place(row)}: {cells[row]!r:.60} is not a time. Correct it, or choose another 'time_column'.",
            "time_column",
        )
    if zone_given and not fields["shared"].null_count():
        fields = fields.with_columns(offset=pl.lit(None, pl.Int16), shared=pl.lit(None, pl.Int8))
    notices = _shared_abbreviations(fields, cells) + _lone_interval(fields, cells)
    is_open = bool((fields["order"] == OPEN).any())
    order = ALIASES.get(stated_order or "", stated_order or "day_first")
    if is_open and not stated_order:
        evidence = OrderEvidence(fields)
        order, notice = evidence.choose(declared, cells[evidence.example_row], place(evidence.example_row))
        notices += [notice] if notice else []
        usual = evidence.by_convention()
        if usual and usual != order and (days_in(fields, usual)[0] != days_in(fields, order)[0]).any():
            corrections["date_order"] = f"the dates are {order.replace('_', ' ')}"
    days, exists = days_in(fields, order)
    if not exists.all():
        row = int(exists.argmin())
        how = f" when the column is read {order.replace('_', ' ')}" if is_open else ""
        raise unreadable(f"{place(row)}: {cells[row]!r:.60} is not a date{how}.", "date_order" if is_open else None)
    zoned = fields["offset"].is_not_null().to_numpy()
    return Stamps(_microseconds(fields, days), zoned, order if is_open else None, notices, corrections)
