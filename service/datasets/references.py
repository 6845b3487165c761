"""A request body whose arrays may be columns of datasets."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic

from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Notice, Result
from service.datasets import store
from service.datasets.model import Cells, Dataset, as_written
from service.formats import json_body, name_matching
from service.formats.json_body import ModelT, Place
from service.jobs.om_results import with_om_results
from service.settings import Settings
from service.storage.database import Database

MAX_REFERENCED_CELLS = 60_000_000
# These are about single columns, and an analysis repeats them for the ones that it uses.
NOT_PASSED_ON = ("likely_placeholder", "columns_renamed", "encoding_assumed", "no_header")
_LABELS = ("status", "failed", "censored", "mode")
_WHOLE_TABLES = ("members", "worksheet")  # these take columns of text too

Opener = Callable[[str], tuple[Dataset, Callable[[int], Cells]]]
"""Gives a dataset's description, and a function from a column's position to its cells."""


@dataclass(frozen=True)
class Prepared(Generic[ModelT]):
    request: ModelT
    body: Any
    """As decoded, with its references."""
    datasets: dict[str, Dataset] = field(default_factory=dict)

    @property
    def notices(self) -> list[Notice]:
        """The reader's warnings about the files that the request uses."""
        return [
            notice
            for dataset in self.datasets.values()
            for notice in dataset.warnings
            if notice.code not in NOT_PASSED_ON
        ]

    def finish(self, result: Result) -> bytes:
        """Encodes the result as JSON, with the files' warnings added."""
        if notices := self.notices:
            result = result.model_copy(update={"warnings": result.warnings + notices})
        return result.__pydantic_serializer__.to_json(result)


def _position(dataset: Dataset, column: str) -> int:
    if (position := name_matching.find(column, dataset.columns)) is not None:
        return position
    if dataset.time and name_matching.fold(column) in ("time", "", name_matching.fold(dataset.assumed["time_column"])):
        return 0
    raise AnalysisError(f"The dataset has no column {column!r:.80}. {suggestion(column, dataset.columns)}", "column")


def resolve(
    opener: Opener, model: type[ModelT], raw: bytes, depth: int, with_jobs: Callable[[Any], Any] = lambda body: body
) -> Prepared[ModelT]:
    used: dict[str, Dataset] = {}
    cells = 0

    def source(name: str, column: str, place: Place) -> object:
        nonlocal cells
        used[name], load = opener(name)
        if (cells := cells + used[name].rows) > MAX_REFERENCED_CELLS:
            raise AnalysisError(f"One request may use at most {MAX_REFERENCED_CELLS} cells of datasets.")
        found = load(_position(used[name], column))
        if isinstance(found, list) and (place[-1] in _LABELS or place[0] in _WHOLE_TABLES):
            return found
        if isinstance(found, list):
            example = next((cell for cell in found if cell), "")
            raise AnalysisError(f"Column {column!r:.80} holds text, such as {example!r:.40}.", "column")
        # The `time` of life data is an age, not a moment.
        return found if place[-1] == "time" and "observations" not in place else as_written(used[name], found)

    body = json_body.decode(raw, model)
    filled = with_jobs(json_body.with_columns(body, source, depth))
    return Prepared(json_body.validate(model, filled, len(raw) + cells), body, used)


def prepare(database: Database, settings: Settings, model: type[ModelT], raw: bytes) -> Prepared[ModelT]:
    """Decode and validate a body, with columns from the stored datasets and results from the stored jobs."""

    def opener(uid: str) -> tuple[Dataset, Callable[[int], Cells]]:
        def load(position: int) -> Cells:
            with database.read() as connection:
                return store.column(connection, store.describe(connection, uid), position)

        with database.read() as connection:
            if (dataset := store.find(connection, uid)) is None:
                raise AnalysisError(f"There is no dataset {uid!r:.60}; upload one with POST /v1/datasets.", "dataset")
        return dataset, load

    return resolve(opener, model, raw, settings.max_json_depth, partial(with_om_results, database))
