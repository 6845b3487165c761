"""A body waits with the large ones if it becomes large, however small it was sent."""

import gzip
import io
import json
import zipfile
from contextlib import closing
from types import SimpleNamespace
from urllib.parse import urlencode

import anyio
import polars as pl
import pytest
import xlsxwriter

from service.api.concurrency import wait_for_turn
from service.datasets import store
from service.datasets.building import build_dataset
from service.storage.upgrade import open_store
from service.tables.options import ReadOptions

SMALL, LARGE = (b"load\n" + b"1\n" * rows for rows in (10, 2**22))
ROWS = 20_000


def zipped(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", content)
    return file.getvalue()


def parquet(rows):
    pl.select(load=pl.repeat(1.0, rows)).write_parquet(file := io.BytesIO())
    return file.getvalue()


def workbook(last_row=1, last_column=1, texts=0):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["load", *(f"{number:x>30000}" for number in range(texts))])
        sheet.write(last_row, last_column, 1)
    return file.getvalue()


def naming(dataset, columns):
    return json.dumps({"channels": {f"c{k}": {"dataset": dataset, "column": "load"} for k in range(columns)}})


# Each makes a small or a large body, and is given the id of a dataset.
BODIES = {
    "gzip": lambda large, _: gzip.compress(LARGE if large else SMALL, 1),
    "gzip with a small last member": lambda large, _: (
        gzip.compress(LARGE if large else SMALL, 1) + gzip.compress(b"1\n")
    ),
    "zip": lambda large, _: zipped(LARGE if large else SMALL),
    "gzip in zip": lambda large, _: zipped(gzip.compress(LARGE if large else SMALL, 1)),
    "damaged gzip": lambda large, _: gzip.compress(SMALL)[: -9 if large else None],
    "parquet": lambda large, _: parquet(2**21 if large else 1000),
    "parquet in gzip": lambda large, _: gzip.compress(parquet(2**21 if large else 1000)),
    "workbook": lambda large, _: workbook(texts=300 if large else 3),
    "workbook with cells far apart": lambda large, _: workbook(50_000 if large else 50, 100),
    "references": lambda large, uid: naming(uid, 60 if large else 2).encode(),
    "references in gzip": lambda large, uid: gzip.compress(naming(uid, 60 if large else 2).encode()),
    "references in UTF-16": lambda large, uid: naming(uid, 60 if large else 2).encode("utf-16"),
    "references with escapes": lambda large, uid: naming(uid, 60 if large else 2).replace("d", r"\u0064").encode(),
    "references in a form": lambda large, uid: urlencode({"body": naming(uid, 60 if large else 2)}).encode(),
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    dataset = build_dataset(io.BytesIO(b"load\n" + b"1\n" * ROWS), ReadOptions(), 2**20, None)
    with closing(open_store(f"sqlite:///{tmp_path_factory.mktemp('store')}/windrel.db")) as database:
        with database.write() as connection:
            store.save(connection, dataset)
        yield database, dataset.description.id


@pytest.mark.parametrize("large", [False, True], ids=["small", "large"])
@pytest.mark.parametrize("kind", BODIES)
def test_only_a_body_that_becomes_large_takes_one_of_the_few_turns(stored, kind, large):
    body = BODIES[kind](large, stored[1])
    assert len(body) < 100_000

    async def turns_left_and_body():
        service = SimpleNamespace(database=stored[0], large_bodies=anyio.Semaphore(2), measuring=anyio.Semaphore(1))
        async with wait_for_turn(service, anyio.Semaphore(1), file := io.BytesIO(body)):
            return service.large_bodies.value, file.read()

    assert anyio.run(turns_left_and_body) == (2 - large, body)
