"""Decoding JSON's long lists of numbers or times straight into arrays, in a quarter of the memory that lists take."""

import json
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel

from engine.base.arrays import Floats, Ints, read_values, to_microseconds
from engine.base.errors import AnalysisError

PIECE = 2**18
"""How many characters of a list are Python objects at one time."""
_SHORTEST = 64
_SCALARS = (str, int, float, bool, datetime, NoneType)


def _has_no_list(annotation: Any, within: tuple[type, ...]) -> bool:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _has_no_list(arguments[0], within)
    if origin in (dict, Union, UnionType):
        return all(_has_no_list(argument, within) for argument in arguments)
    if isinstance(annotation, type) and issubclass(annotation, BaseModel) and annotation not in within:
        return all(_has_no_list(field.annotation, (*within, annotation)) for field in annotation.model_fields.values())
    return origin is Literal or annotation in (Floats, Ints, *_SCALARS)


@cache
def takes_only_columns(model: type[BaseModel]) -> bool:
    """Tells whether every list that a model takes is a column of values or times, which may come as an array."""
    return _has_no_list(model, ())


def _piece(text: str) -> np.ndarray:
    if not (items := json.loads(f"[{text}]")):
        raise ValueError("A comma has no item beside it.")
    if isinstance(items[0], str):
        return np.fromiter(map(to_microseconds, items), np.int64, len(items)).view("M8[us]")
    return read_values(items)


def _column(text: str, start: int, end: int) -> np.ndarray:
    """Reads the items between two positions. A cut within a text or an inner list leaves a piece that is not JSON."""
    column, filled = None, 0
    while start <= end:
        cut = text.find(",", start + PIECE, end)
        cut = end if cut < 0 else cut
        piece = _piece(text[start:cut])
        if column is None:
            column = np.empty(piece.size + text.count(",", cut, end), piece.dtype)
        if piece.dtype != column.dtype:
            raise ValueError("The list has both times and numbers.")
        column[filled : filled + piece.size] = piece
        start, filled = cut + 1, filled + piece.size
    assert column is not None
    return column[:filled]


class ColumnDecoder(json.JSONDecoder):
    """Gives an array for a long list of sound values or times. Any other list stays one, for the model to refuse."""

    scan_once: Callable[[str, int], tuple[Any, int]]
    parse_object: Callable[..., tuple[Any, int]]

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._plain, self.scan_once = self.scan_once, self._scan

    def _scan(self, text: str, at: int) -> tuple[Any, int]:
        if text.startswith("{", at):
            return self.parse_object((text, at + 1), self.strict, self._scan, None, self.object_pairs_hook)
        if text.startswith("[", at) and (end := text.find("]", at)) - at > _SHORTEST:
            with suppress(ValueError, AnalysisError):
                return _column(text, at + 1, end), end + 1
        return self._plain(text, at)
