"""Stored datasets. Each function sees only those that the caller may see."""

from sqlalchemy import Connection, delete, insert, select

from service.auth import caller
from service.datasets.model import Cells, Dataset, DatasetPage, DatasetSummary, PackedDataset, unpack_column
from service.formats.problems import Problem, not_found
from service.storage.paging import PageQuery, page
from service.storage.schema import dataset_columns, datasets, job_datasets, jobs


def save(connection: Connection, dataset: PackedDataset) -> None:
    row = {
        "uid": dataset.description.id,
        "description": dataset.description.model_dump_json(),
        "key_id": caller.key_id(),
    }
    owner = connection.execute(insert(datasets).returning(datasets.c.id), row).scalar_one()
    for position, data in enumerate(dataset.columns):
        connection.execute(insert(dataset_columns), {"dataset_id": owner, "position": position, "data": data})


def find(connection: Connection, uid: str) -> Dataset | None:
    """Gives a dataset that the caller may see, or None."""
    chosen = select(datasets.c.description).where(datasets.c.uid == uid, caller.visible_rows(datasets))
    text = connection.execute(chosen).scalar()
    return None if text is None else Dataset.model_validate_json(text)


def describe(connection: Connection, uid: str) -> Dataset:
    """Gives a dataset that the caller may see. Any other is a 404, like one that does not exist."""
    if (dataset := find(connection, uid)) is None:
        raise not_found("dataset", uid)
    return dataset


def column(connection: Connection, dataset: Dataset, position: int) -> Cells:
    query = (
        select(dataset_columns.c.data)
        .join(datasets)
        .where(datasets.c.uid == dataset.id, dataset_columns.c.position == position)
    )
    return unpack_column(dataset.details[dataset.columns[position]].kind, connection.execute(query).scalar_one())


def list_datasets(connection: Connection, query: PageQuery) -> DatasetPage:
    listing = select(datasets.c.id, datasets.c.description).where(caller.visible_rows(datasets))
    rows, cursors = page(connection, listing, [datasets.c.id], query, descending=True)
    summaries = [DatasetSummary.model_validate_json(row.description, extra="ignore") for row in rows]
    return DatasetPage(datasets=summaries, **cursors)


def remove(connection: Connection, uid: str) -> None:
    describe(connection, uid)
    users = select(jobs.c.uid).join(job_datasets).where(job_datasets.c.dataset_uid == uid)
    if job := connection.execute(users.where(caller.visible_rows(jobs))).scalar():
        raise Problem(409, "dataset_in_use", f"Job {job} still needs this dataset. Wait for it, or cancel it.")
    if connection.execute(users).first():
        raise Problem(409, "dataset_in_use", "A job of another key still needs this dataset. Try again later.")
    connection.execute(delete(datasets).where(datasets.c.uid == uid))
