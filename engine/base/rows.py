"""A list of like objects that may also be given as columns, and so come from a dataset."""

from collections.abc import Collection
from typing import Any

import numpy as np
from pydantic import BaseModel, BeforeValidator

from engine.base.errors import AnalysisError

MAX_ROWS = 100_000


def _cell(cell: Any, text: bool) -> Any:
    if isinstance(cell, float) and cell != cell:
        return None
    return f"{cell:.15g}" if text and type(cell) in (float, int) else cell


def rows_or_columns(row: type[BaseModel], text: Collection[str], numbered: str | None = None) -> BeforeValidator:
    """Make a validator that also accepts a list of `row` objects as a mapping of columns.

    One value stands for a whole column. `text` fields take numbers too; the field `numbered` counts from 1 if absent.
    """

    def as_rows(given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        columns = {name: cells.tolist() if isinstance(cells, np.ndarray) else cells for name, cells in given.items()}
        sizes = {len(cells) for cells in columns.values() if isinstance(cells, list)}
        if len(sizes) != 1 or (size := max(sizes)) > MAX_ROWS or len(columns) > len(row.model_fields):
            raise AnalysisError(f"Give rows, or a row's fields as columns of one length, up to {MAX_ROWS}.")
        columns = ({numbered: list(range(1, size + 1))} if numbered else {}) | columns
        filled = [cells if isinstance(cells, list) else [cells] * size for cells in columns.values()]
        return [
            {name: _cell(cell, name in text) for name, cell in zip(columns, cells, strict=True)}
            for cells in zip(*filled, strict=True)
        ]

    return BeforeValidator(as_rows, json_schema_input_type=list[row] | dict[str, Any])  # type: ignore[valid-type]
