"""Life data, given as rows or as columns."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from operator import itemgetter
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema

from engine.base.arrays import Floats, Ints, array_schema, read_values
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Number

MAX_ROWS = 2_000_000
STATUSES = ("failed", "right_censored", "left_censored", "interval_censored")
FAILED, RIGHT, LEFT, INTERVAL = range(4)
_CODES: dict[object, int] = {None: FAILED, **{name: code for code, name in enumerate(STATUSES)}}
_NUMBERS = ("time", "upper", "count", "entry", "stress", "second_stress")
_DESCRIPTIONS = {
    "time": "The unit's age at its failure or censoring, or at the start of its interval, in any one unit of time.",
    "upper": "The age at the end of the interval, in the unit of `time`; for `interval_censored` only.",
    "count": "The number of units that the observation stands for; 1 by default.",
    "entry": "The age at which observation began (left truncation), in the unit of `time`; from new by default.",
    "stress": "The stress of an accelerated test: in kelvin for Arrhenius, and otherwise in the caller's unit.",
    "second_stress": "The stress of the inverse power law in `arrhenius_inverse_power`, in the caller's unit.",
    "status": (
        "What was observed: `failed` at `time` (the default); `right_censored`, still working at `time`; "
        "`left_censored`, failed before it; or `interval_censored`, failed between `time` and `upper`."
    ),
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

    def refuse(self, wrong: Any, field: str, message: str) -> None:
        """Raise an error that points at `field` of the first observation for which `wrong` is true."""
        if wrong.any():
            raise AnalysisError(message, "observations", *_place(int(wrong.argmax()), field, self.by_rows))

    @property
    def failures(self) -> float:
        return float((self.count * (self.status != RIGHT)).sum())

    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and upper limits between which each unit's life lies."""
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


def _statuses(given: Any, size: int, by_rows: bool) -> Ints:
    if given is None:
        return np.zeros(size, dtype=np.int64)
    if not isinstance(given, list | tuple) or len(given) != size:
        raise AnalysisError(f"Give one of {', '.join(STATUSES)} for each time.", "status")
    try:
        return np.frombuffer(bytes(map(_CODES.__getitem__, given)), np.uint8).astype(np.int64)
    except (KeyError, TypeError):
        row = next(k for k, status in enumerate(given) if status is not None and status not in STATUSES)
        raise AnalysisError(
            f"{given[row]!r:.40} is no status. {suggestion(str(given[row]), STATUSES)}", *_place(row, "status", by_rows)
        ) from None


def _read(given: Any) -> LifeData:
    if isinstance(given, LifeData):
        return given
    by_rows = isinstance(given, list)
    columns = _columns(given) if by_rows else given
    if not isinstance(columns, Mapping) or columns.get("time") is None:
        raise AnalysisError("Give rows or columns, with a 'time' in each.")
    numbers: dict[str, Floats] = {}
    for name, column in columns.items():
        if name not in (*_NUMBERS, "status"):
            row = next(k for k, row in enumerate(given) if name in row) if by_rows else 0
            raise AnalysisError(
                f"Unknown field {name!r:.60}. {suggestion(name, (*_NUMBERS, 'status'))}", *([row] * by_rows), name
            )
        try:
            numbers.update({} if name == "status" or column is None else {name: read_values(column)})
        except AnalysisError as error:
            raise AnalysisError(
                str(error), *(_place(int(error.path[0]), name, by_rows) if error.path else (name,))
            ) from None
    size = numbers["time"].size
    for name, values in numbers.items():
        if values.size != size or not 0 < size <= MAX_ROWS:
            raise AnalysisError(f"Give 1 to {MAX_ROWS} observations, and the same number in each column.", name)
    absent = np.full(size, np.nan)
    numbers["count"] = (
        np.where(np.isnan(numbers["count"]), 1.0, numbers["count"]) if "count" in numbers else np.ones(size)
    )
    data = LifeData(
        status=_statuses(columns.get("status"), size, by_rows),
        **{name: numbers.get(name, absent) for name in _NUMBERS},
        by_rows=by_rows,
    )
    try:
        data.refuse(np.isnan(data.time), "time", "The time is missing.")
        data.refuse(
            (data.count < 0) | (data.count > 1e12) | (data.count != np.rint(data.count)),
            "count",
            "A count is a whole number, from 0.",
        )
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
    cells = {name: {"type": ["number", "null"]} for name in _NUMBERS} | {"status": {"enum": list(STATUSES)}}
    shape = {"type": "object", "required": ["time"], "additionalProperties": False}
    columns = {name: array_schema(cell) | {"description": _DESCRIPTIONS[name]} for name, cell in cells.items()}
    row = {name: cell | {"description": _DESCRIPTIONS[name]} for name, cell in cells.items()}
    return {"anyOf": [{"type": "array", "items": shape | {"properties": row}}, shape | {"properties": columns}]}


Observations = Annotated[LifeData, PlainValidator(_read), WithJsonSchema(_schema())]
