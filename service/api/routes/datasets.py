"""Routes for datasets."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field

from service.api import openapi
from service.api.authentication import allows
from service.api.body_limits import Upload
from service.api.context import Running
from service.api.farm_limits import open_to_farm_keys
from service.api.responses import csv_response, json_response, wants_csv
from service.datasets import store
from service.datasets.building import build_dataset
from service.datasets.model import Dataset, DatasetPage, as_written
from service.formats import csv_export
from service.storage.database import JOBS
from service.storage.paging import PageQuery
from service.tables.options import ReadOptions

router = APIRouter(tags=["datasets"])
DatasetId = Annotated[str, Path(max_length=100, description="The dataset's `id`, from the answer to its upload.")]


class DatasetOptions(ReadOptions):
    """The query options of a dataset's upload."""

    name: Annotated[str, Field(max_length=200)] | None = None
    """A label for people."""


@router.post("/v1/datasets", status_code=201, response_model=Dataset, openapi_extra=openapi.takes(file=True))
@allows("compute")
@open_to_farm_keys
def create_dataset(service: Running, options: Annotated[DatasetOptions, Query()], body: Upload) -> Response:
    """Stores a table, so that `{"dataset": ID, "column": NAME}` can stand for an array in any request.

    The body is a file. The answer describes its columns and says what the reader assumed; the options override that.
    """
    dataset = build_dataset(body, options, service.settings.max_file_bytes, options.name)
    with service.database.write() as connection:
        store.save(connection, dataset)
    return json_response(dataset.description, 201, {"Location": f"/v1/datasets/{dataset.description.id}"})


@router.get("/v1/datasets", response_model=DatasetPage)
@allows("read", "compute")
@open_to_farm_keys
def list_datasets(service: Running, query: Annotated[PageQuery, Query()]) -> Response:
    """Lists the stored datasets, newest first, a page at a time."""
    with service.database.read() as connection:
        return json_response(store.list_datasets(connection, query))


@router.get("/v1/datasets/{id}", response_model=Dataset, responses={200: openapi.other_media_types(csv=True)})
@allows("read", "compute")
@open_to_farm_keys
def get_dataset(request: Request, service: Running, id: DatasetId) -> Response:
    """Describes the dataset's columns, time span and gaps, and what the reader assumed.

    With `Accept: text/csv` the answer is the rows as they were read.
    """
    with service.database.read() as connection:
        dataset = store.describe(connection, id)
        if not wants_csv(request):
            return json_response(dataset)
        columns = {
            name: as_written(dataset, store.column(connection, dataset, k)) for k, name in enumerate(dataset.columns)
        }
    return csv_response(csv_export.columns_to_csv(columns), [notice.code for notice in dataset.warnings])


@router.delete("/v1/datasets/{id}", status_code=204)
@allows("compute")
@open_to_farm_keys
def delete_dataset(service: Running, id: DatasetId) -> None:
    """Deletes the dataset. This is refused with 409 while a job still needs it."""
    with service.database.write(JOBS) as connection:
        store.remove(connection, id)
