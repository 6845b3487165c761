"""Array types, and the request and result fields that hold them."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from engine.base.errors import AnalysisError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

MAX_MAGNITUDE = 1e100
"""The largest magnitude of a value: far above any measurement, yet too low for a range or a mean to overflow."""

_PIECE = 2**19
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
FIRST_US, END_US = -5_364_662_400_000_000, 7_258_118_400_000_000  # the years 1800 and 2200


def to_microseconds(moment: object) -> int:
    """Convert ISO 8601 text or a datetime to microseconds since 1970; it is taken as UTC unless it has an offset."""
    try:
        parsed = moment if isinstance(moment, datetime) else datetime.fromisoformat(moment)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise AnalysisError(f"{moment!r:.60} is not an ISO 8601 time such as 2024-05-31T12:00:00Z.") from None
    count = ((parsed if parsed.tzinfo else parsed.replace(tzinfo=UTC)) - _EPOCH) // _MICROSECOND
    if not FIRST_US <= count < END_US:
        raise AnalysisError(f"{moment} lies outside the years 1800 to 2199.")
    return count


def to_datetime(microseconds: int) -> datetime:
    return _EPOCH + timedelta(microseconds=microseconds)


def _read_piece(given: Sequence[object], low: int) -> Floats:
    try:
        return read_values(given[low : low + _PIECE])
    except AnalysisError as error:
        raise AnalysisError(str(error), *(low + int(index) for index in error.path)) from None


def read_values(given: object) -> Floats:
    if isinstance(given, list | tuple):
        if len(given) > _PIECE:  # other threads get no turn within one pass
            return np.concatenate([_read_piece(given, low) for low in range(0, len(given), _PIECE)])
        if not set(map(type, given)) <= {float, int, type(None), np.float64}:
            for index, item in enumerate(given):
                if isinstance(item, bool) or not isinstance(item, float | int | np.number | None):
                    raise AnalysisError(f"{item!r:.60} is not a number; write null for a missing value.", index)
    elif not (isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "fiu"):
        raise AnalysisError('Give an array of numbers, or {"dataset": ..., "column": ...} of a number column.')
    try:
        values = np.asarray(given, dtype=np.float64)
    except OverflowError:
        raise AnalysisError(f"A value is beyond ±{MAX_MAGNITUDE:g}.") from None
    if (huge := np.abs(values) > MAX_MAGNITUDE).any():
        raise AnalysisError(f"The value is beyond ±{MAX_MAGNITUDE:g}; write null if it is missing.", int(huge.argmax()))
    return values


def _read_times(given: object) -> Ints:
    if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "Mm":
        if np.isnat(given).any():
            raise AnalysisError("The time is missing.", int(np.isnat(given).argmax()))
        return given.astype(f"{given.dtype.kind}8[us]").astype(np.int64)
    if not isinstance(given, list | tuple):
        raise AnalysisError("Give an array of ISO 8601 times, or a dataset's time column.")
    times: list[int] = []
    try:
        times.extend(map(to_microseconds, given))
    except AnalysisError as error:
        raise error.under(len(times)) from None
    return np.array(times, dtype=np.int64)


DATASET_COLUMN = {
    "type": "object",
    "title": "DatasetColumn",
    "description": "A column of an uploaded dataset, in place of an array.",
    "properties": {
        "dataset": {"type": "string", "description": "The id of the uploaded dataset."},
        "column": {"type": "string", "description": "The name of the column in that dataset."},
    },
    "required": ["dataset", "column"],
    "additionalProperties": False,
}


def array_schema(item: dict[str, Any]) -> dict[str, Any]:
    return {"anyOf": [{"type": "array", "items": item}, DATASET_COLUMN]}


def _as_list(array: NDArray[Any]) -> Any:
    return array.tolist()


def to_iso(times: Ints) -> list[str]:
    """Format microseconds since 1970 as ISO 8601 times in UTC, with fractions of a second only if some time has one."""
    unit: Literal["us", "s"] = "us" if (times % 1_000_000).any() else "s"
    return list(np.datetime_as_string(times.astype("M8[us]"), unit=unit, timezone="UTC").tolist())


_LISTED = PlainSerializer(_as_list, when_used="json")

Values = Annotated[
    Floats, PlainValidator(read_values), _LISTED, WithJsonSchema(array_schema({"type": ["number", "null"]}))
]
"""A field of measured numbers, in which a missing one is NaN."""

Times = Annotated[
    Ints,
    PlainValidator(_read_times),
    PlainSerializer(to_iso, when_used="json"),
    WithJsonSchema(array_schema({"type": "string", "format": "date-time"})),
]
"""A field of times, held as microseconds since 1970, UTC."""

Moment = Annotated[
    datetime,
    PlainValidator(lambda given: to_datetime(to_microseconds(given))),
    PlainSerializer(lambda moment: moment.isoformat().replace("+00:00", "Z"), when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]

Column = Annotated[
    Floats,
    PlainValidator(np.asarray),
    _LISTED,
    WithJsonSchema({"type": "array", "items": {"type": ["number", "null"]}}),
]
IntColumn = Annotated[
    Ints, PlainValidator(np.asarray), _LISTED, WithJsonSchema({"type": "array", "items": {"type": "integer"}})
]
