"""Life data, given as rows or as columns."""

import struct
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema

from engine.base.arrays import Bools, Floats, Ints, array_schema, read_values
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Notice, Number
from engine.life.statuses import FAILED as FAILED
from engine.life.statuses import INTERVAL as INTERVAL
from engine.life.statuses import LEFT as LEFT
from engine.life.statuses import RIGHT as RIGHT
from engine.life.statuses import STATUSES, read_modes, read_statuses
from engine.life.unit_slips import dates_for_ages, two_units

MAX_ROWS = 2_000_000
_FLAGS = ("status", "failed", "censored")
_NUMBERS = ("time", "upper", "count", "entry", "stress", "second_stress")
_FIELDS = (*_NUMBERS, *_FLAGS, "mode")
_DESCRIPTIONS = {
    "time": "The unit's age at its failure or censoring, or at the start of its interval, in any one unit of time.",
    "upper": "The age at the end of the interval, in the unit of `time`; for `interval_censored` only.",
    "count": "The number of units that the observation stands for; 1 by default.",
    "entry": "The age at which observation began (left truncation), in the unit of `time`; from new by default.",
    "stress": "The stress of an accelerated test: in kelvin for Arrhenius, and otherwise in the caller's unit.",
    "second_stress": "The stress of the inverse power law in `arrhenius_inverse_power`, in the caller's unit.",
    "status": (
        "What was observed: `failed` at `time` (the default); `right_censored`, still working at `time`; "
        "`left_censored`, failed before it; or `interval_censored`, failed between `time` and `upper`. "
        "Usual spellings such as `F`, `S` and `Suspended` are read in any case. 1 or true is read as failed and 0 or "
        "false as still working, with a warning."
    ),
    "failed": "In place of `status`: 1 or true for a failure at `time`, and 0 or false for a unit that still worked.",
    "censored": (
        "In place of `status`, as in SurPyval: 0 or false for a failure, 1 or true for a unit that still worked, "
        "-1 for a left-censored life and 2 for an interval."
    ),
    "mode": "The name of the failure's mode or cause, for competing risks. A suspension has none.",
}

Confidence = Annotated[
    Number, Field(ge=0.5, le=0.9999, description="The confidence level of each two-sided interval: 0.95 is 95 %.")
]


@dataclass(frozen=True)
class LifeData:
    """Life data as columns, one entry for each observation. A value that is not given is NaN."""

    status: Ints
    time: Floats
    upper: Floats
    count: Floats
    entry: Floats
    stress: Floats
    second_stress: Floats
    by_rows: bool
    mode: Ints | None = None
    """Each observation's index in `modes`, or -1; None if no modes were given."""
    modes: tuple[str, ...] = ()
    assumed: str | None = None
    """What had to be assumed to read the statuses."""

    def where(self, rows: Bools) -> "LifeData":
        """The observations for which `rows` is true."""
        if rows.all():
            return self
        columns: dict[str, Any] = {name: getattr(self, name)[rows] for name in ("status", *_NUMBERS)}
        return replace(self, **columns, mode=None if self.mode is None else self.mode[rows])

    def refuse_negative_ages(self) -> None:
        """Raise an error that points at the first time or entry below 0."""
        for field in ("time", "entry"):
            self.refuse(getattr(self, field) < 0, field, "An age is not negative; check the order of its two dates.")

    def doubts(self, *used: str) -> dict[str, str]:
        """The warnings about the data themselves by code, for an analysis that reads the `used` optional fields."""
        found = {"status_assumed": self.assumed} if self.assumed else {}
        given = [name for name in ("stress", "second_stress") if not np.isnan(getattr(self, name)).all()]
        if unused := [name for name in given + ["mode"] * bool(self.modes) if name not in used]:
            names = " and ".join(map(repr, unused))
            found["input_ignored"] = f"This analysis does not use {names}, and pools all the observations."
        elif self.mode is not None and (self.mode[self.status == RIGHT] >= 0).any():
            found["input_ignored"] = "Some suspensions have a failure's 'mode', which was not used; check their status."
        slip = None if (self.entry > 0).any() else dates_for_ages(self.time)
        if not given and self.status.max() <= RIGHT:  # stresses and intervals spread the times by themselves
            slip = slip or two_units(self.time, self.count, self.status == FAILED)
        return found | ({"unit_suspect": slip} if slip else {})

    def refuse(self, wrong: Any, field: str, message: str) -> None:
        """Raise an error that points at `field` of the first observation for which `wrong` is true."""
        if wrong.any():
            raise AnalysisError(message, "observations", *_place(int(wrong.argmax()), field, self.by_rows))

    @cached_property
    def failures(self) -> float:
        return float(self.count @ (self.status != RIGHT))

    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and upper limits between which each unit's life lies."""
        if self.status.max() <= RIGHT:
            high = np.array([0.0, np.inf]).take(self.status)
            return self.time, np.add(high, self.time, out=high)
        low = np.where(self.status == LEFT, np.fmax(self.entry, -np.inf), self.time)
        return low, np.where(self.status == RIGHT, np.inf, np.fmax(self.time, self.upper))


def _place(row: int, field: str, by_rows: bool) -> tuple[str | int, ...]:
    return (row, field) if by_rows else (field, row)


def _columns(rows: list[Any]) -> dict[str, Any]:
    with suppress(LookupError, TypeError, AttributeError):  # rows that all have the same fields take half the time
        if sum(map(len, rows)) == len(rows) * len(names := rows[0].keys()):
            return {name: list(map(itemgetter(name), rows)) for name in names}
    if not set(map(type, rows)) <= {dict}:
        raise AnalysisError(
            "Each row is an object with a 'time'.", next(k for k, row in enumerate(rows) if type(row) is not dict)
        )
    return {name: [row.get(name) for row in rows] for name in set().union(*rows)}


def _numbers(column: Any) -> Floats:
    """Read a column of numbers. Packing is faster than checking each cell, but takes a boolean for 0 or 1."""
    if isinstance(column, list) and 1000 < len(column) <= MAX_ROWS:
        with suppress(struct.error, OverflowError):
            values = np.empty(len(column))
            struct.pack_into(f"{len(column)}d", values.data, 0, *column)
            doubtful = np.flatnonzero((values == 0) | (values == 1)).tolist()
            if bool not in set(map(type, map(column.__getitem__, doubtful))):
                return read_values(values)
    return read_values(column)


def as_notices(found: Mapping[str, str]) -> list[Notice]:
    """Turn messages by their code into warnings."""
    return [Notice(code=code, message=text) for code, text in found.items()]


def _labels(columns: Mapping[str, Any], counts: Floats, by_rows: bool) -> dict[str, Any]:
    """Read the columns that are not numbers, as fields of `LifeData`."""
    flags = [name for name in _FLAGS if columns.get(name) is not None]
    if len(flags) > 1:
        raise AnalysisError(f"Give only one of {' and '.join(map(repr, flags))}.")
    status, assumed, mode, field = np.zeros(counts.size, dtype=np.int64), None, None, "mode"
    modes: tuple[str, ...] = ()
    try:
        for field in flags:
            status, assumed = read_statuses(columns[field], counts.size, field, by_rows)
        if columns.get(field := "mode") is not None:
            mode, modes = read_modes(columns[field], (status != RIGHT) & (counts > 0))
    except AnalysisError as error:
        raise _at(error, field, by_rows) from None
    return {"status": status, "assumed": assumed, "mode": mode, "modes": modes}


def _at(error: AnalysisError, field: str, by_rows: bool) -> AnalysisError:
    """Move an error about a column, or about a cell of it, to its place in the request."""
    return AnalysisError(str(error), *(_place(int(error.path[0]), field, by_rows) if error.path else (field,)))


def _read(given: Any) -> LifeData:
    if isinstance(given, LifeData):
        return given
    by_rows = isinstance(given, list)
    columns = _columns(given) if by_rows else given
    if not isinstance(columns, Mapping) or columns.get("time") is None:
        raise AnalysisError("Give rows or columns, with a 'time' in each.")
    numbers: dict[str, Floats] = {}
    for name, column in columns.items():
        if name not in _FIELDS:
            row = next(k for k, row in enumerate(given) if name in row) if by_rows else 0
            raise AnalysisError(f"Unknown field {name!r:.60}. {suggestion(name, _FIELDS)}", *([row] * by_rows), name)
        try:
            numbers.update({} if name not in _NUMBERS or column is None else {name: _numbers(column)})
        except AnalysisError as error:
            raise _at(error, name, by_rows) from None
    size = numbers["time"].size
    for name, values in numbers.items():
        if values.size != size or not 0 < size <= MAX_ROWS:
            raise AnalysisError(f"Give 1 to {MAX_ROWS} observations, and the same number in each column.", name)
    absent = np.full(size, np.nan)
    numbers["count"] = (
        np.where(np.isnan(numbers["count"]), 1.0, numbers["count"]) if "count" in numbers else np.ones(size)
    )
    fields = _labels(columns, numbers["count"], by_rows)
    fields.update({name: numbers.get(name, absent) for name in _NUMBERS})
    data = LifeData(**fields, by_rows=by_rows)
    try:
        data.refuse(np.isnan(data.time), "time", "The time is missing.")
        if columns.get("count") is not None:
            broken = (data.count < 0) | (data.count > 1e12) | (data.count != np.rint(data.count))
            data.refuse(broken, "count", "A count is a whole number, from 0.")
        data.refuse(
            (data.status == INTERVAL) == np.isnan(data.upper),
            "upper",
            "'upper' goes with the status 'interval_censored'.",
        )
        data.refuse(data.upper <= data.time, "upper", "'upper' must exceed 'time'.")
        late = (data.entry > data.time) | ((data.entry == data.time) & (data.status == LEFT))
        data.refuse(late, "entry", "A unit must enter before its time.")
    except AnalysisError as error:
        raise AnalysisError(str(error), *error.path[1:]) from None
    if not data.count.any():
        raise AnalysisError("All counts are 0.")
    return data


def _schema() -> dict[str, Any]:
    status = {"anyOf": [{"enum": list(STATUSES)}, {"type": ["string", "number", "boolean", "null"]}]}
    flag = {"type": ["number", "boolean", "null"]}
    cells: dict[str, dict[str, Any]] = {name: {"type": ["number", "null"]} for name in _NUMBERS}
    cells |= {"status": status, "failed": flag, "censored": flag, "mode": {"type": ["string", "number", "null"]}}
    shape = {"type": "object", "required": ["time"], "additionalProperties": False}
    columns = {name: array_schema(cell) | {"description": _DESCRIPTIONS[name]} for name, cell in cells.items()}
    row = {name: cell | {"description": _DESCRIPTIONS[name]} for name, cell in cells.items()}
    return {"anyOf": [{"type": "array", "items": shape | {"properties": row}}, shape | {"properties": columns}]}


Observations = Annotated[LifeData, PlainValidator(_read), WithJsonSchema(_schema())]
