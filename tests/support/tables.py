"""Reading a file in this process."""

import io

import pytest

from service.datasets.building import build_dataset
from service.datasets.model import unpack_column
from service.formats.problems import Problem
from service.tables.options import ReadOptions


def read(content, **options):
    """The description, and the columns by name, with the time under `time` and others also in lower case."""
    packed = build_dataset(
        io.BytesIO(content.encode() if isinstance(content, str) else content), ReadOptions(**options), 2**28
    )
    dataset = packed.description
    cells = [
        unpack_column(dataset.details[name].kind, data)
        for name, data in zip(dataset.columns, packed.columns, strict=True)
    ]
    columns = dict(zip(dataset.columns, cells, strict=True))
    lower = {name.lower(): column for name, column in columns.items()}
    return dataset, lower | columns | ({"time": cells[0]} if dataset.time else {})


def refusal(content, **options):
    with pytest.raises(Problem) as raised:
        read(content, **options)
    return raised.value.document.errors[0]
