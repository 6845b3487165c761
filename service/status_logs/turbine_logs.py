"""One turbine's log as a table, into which exports are merged in any order."""

import io
import json
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from engine.base.arrays import Ints
from engine.downtime import log_coverage
from engine.downtime.spans import NEVER, Spans
from engine.downtime.status_log import CAME, GONE, NO_END, Entry, StatusLog

_WORDS = list(Entry._fields)
_SCHEMA = {"start": pl.Int64, "end": pl.Int64} | dict.fromkeys(_WORDS, pl.String)
# A later export may give a row another category, unless that is all that tells it from others.
_ONLY_CATEGORY = (pl.col("code").fill_null("") + pl.col("message").fill_null("")) == ""
_CODE = pl.col("code").str.replace(r"^0*([0-9]+?)(\.0)?$", "${1}")  # without what a spreadsheet adds or drops
_KEY: list[str | pl.Expr] = [
    "start",
    _CODE.fill_null(""),
    *(pl.col(name).fill_null("") for name in ("status", "message", "component")),
    pl.when(_ONLY_CATEGORY).then("category").fill_null("").alias("kind"),
    (pl.col("form") == GONE).alias("gone"),
]
_ALARM = pl.when(pl.col("code") != "").then(_CODE).otherwise("message")


def _with_turns(rows: pl.DataFrame) -> pl.DataFrame:
    """Numbers the times that an export's row returns within one second or minute, as in Fault, Running, Fault.

    In a log without ends, the last of these decides how the turbine goes on.
    """
    if (rows["end"] != NO_END).any():
        return rows.with_columns(turn=pl.lit(1, pl.UInt32))
    runs = rows.with_columns(run=pl.struct(_KEY).rle_id(), moment=pl.col("start").rle_id())
    turn = pl.col("run").is_first_distinct().alias("turn")
    return (
        runs.with_columns(turn)
        .with_columns(pl.col("turn").cum_sum().over(pl.struct("moment", *_KEY)))
        .drop("run", "moment")
    )


class Merged(NamedTuple):
    log: "TurbineLog"
    accepted: int
    closed: int


@dataclass(frozen=True)
class TurbineLog:
    """A turbine's rows in order of their start, and the time that the exports and the logbooks spanned."""

    rows: pl.DataFrame
    exported: Spans = NEVER
    logbook: Spans = NEVER

    @classmethod
    def empty(cls) -> "TurbineLog":
        return cls(pl.DataFrame(schema=_SCHEMA))

    @classmethod
    def unpacked(cls, rows: bytes, spans: str) -> "TurbineLog":
        edges = (Spans(*(np.array(own, dtype=np.int64) for own in pair)) for pair in json.loads(spans))
        return cls(pl.read_parquet(io.BytesIO(rows)), *edges)

    def packed(self) -> dict[str, object]:
        """Gives the rows as Parquet, and the spans as JSON."""
        self.rows.write_parquet(file := io.BytesIO(), statistics=False)
        spans = [[own.start.tolist(), own.end.tolist()] for own in (self.exported, self.logbook)]
        return {"log_rows": file.getvalue(), "spans": json.dumps(spans)}

    def merge(self, rows: pl.DataFrame, span: Spans) -> Merged:
        """Adds an export's rows. Rows with the same start and words are one, which has the latest of their ends."""
        if rows.height > 1 and (rows["start"].diff() < 0).sum() > (rows["start"].diff() > 0).sum():
            rows = rows.reverse()  # rows of one second keep their order, also where the newest stand first
        stored = self.rows.with_columns(turn=pl.col("start").cum_count().over(pl.struct(_KEY)), old=True)
        both = pl.concat([stored, _with_turns(rows.select(list(_SCHEMA))).with_columns(old=False)])
        key = pl.struct(*_KEY, "turn")
        both = both.with_columns(
            pl.col("form", "category").last().over(key),
            latest=pl.col("end").max().over(key),
            first=key.is_first_distinct(),
        ).filter("first")
        closed = int((both["old"] & (both["end"] == NO_END) & (both["latest"] != NO_END)).sum())
        joined = both.with_columns(end="latest").select(list(_SCHEMA)).sort("start", maintain_order=True)
        is_logbook = bool((rows["form"] == "logbook").any())
        spans = (self.exported, self.logbook | span) if is_logbook else (self.exported | span, self.logbook)
        return Merged(TurbineLog(joined, *spans), joined.height - self.rows.height, closed)

    def without(self, span: Spans) -> "TurbineLog":
        """Leaves out the rows that start in a span of time."""
        rows = self.rows.filter(~span.holds(self.rows["start"].to_numpy()))
        return TurbineLog(rows, log_coverage.without(self.exported, span), self.logbook - span)

    def lone_goings(self) -> Ints:
        """Gives the times at which an alarm went whose coming is not in the log."""
        turns = self.rows.filter(pl.col("form").is_in([CAME, GONE]))
        return turns.filter(pl.col("form") == GONE, _ALARM.is_first_distinct())["start"].to_numpy()

    def _paired(self) -> pl.DataFrame:
        """Gives each alarm that came the time at which it went, in any export, unless it first came again."""
        came, gone = pl.col("form") == CAME, pl.col("form") == GONE
        if not self.rows["form"].is_in([CAME, GONE]).any():
            return self.rows
        went = pl.when(gone).then("start").shift(-1).over("alarm").fill_null(NO_END)
        return (
            self.rows.with_columns(alarm=pl.when(came | gone).then(_ALARM))
            .with_columns(end=pl.when(came).then(went).otherwise("end"))
            .filter(~gone)
            .with_columns(pl.col("form").replace(CAME, "alarms"))
        )

    def for_engine(self) -> StatusLog:
        rows = self._paired()
        words = rows.select(_WORDS)
        entries = words.unique(maintain_order=True).with_row_index("entry")
        entry = words.join(entries, on=_WORDS, how="left", nulls_equal=True, maintain_order="left")["entry"]
        return StatusLog(
            rows["start"].to_numpy(),
            rows["end"].to_numpy(),
            entry.to_numpy().astype(np.int64),
            [Entry(*row[1:]) for row in entries.iter_rows()],
            self.exported,
            self.logbook,
        )
