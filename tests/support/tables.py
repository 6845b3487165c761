"""Reading a file in this process."""

import io
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
import xlsxwriter

from service.datasets.building import build_dataset
from service.datasets.model import unpack_column
from service.fleet.columns import read_samples
from service.formats.problems import Problem
from service.tables.containers import unpacked
from service.tables.options import ReadOptions
from service.tables.reader import read_table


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


def pushed(content, channel="temp", known=(), **options):
    """What a push would store of one channel: its times, values and turbines, and the warnings by their codes."""
    body = io.BytesIO(content.encode() if isinstance(content, str) else content)
    with (
        unpacked(body, 2**28) as file,
        read_table(file, ReadOptions(**options), 2**28, channels=[channel], turbines=known) as table,
    ):
        samples = read_samples(table, [channel], [])
    (values,) = samples.channels.values() or [np.full(samples.times_us.size, np.nan)]
    filled = ~np.isnan(values)
    return SimpleNamespace(
        times=samples.times_us[filled].astype("M8[us]").tolist(),
        values=values[filled].tolist(),
        turbines=table.turbines and [table.turbines.names[code] for code in table.turbines.codes[filled]],
        warnings={notice.code: notice.message for notice in samples.notices},
    )


def refused_push(content, **options):
    with pytest.raises(Problem) as raised:
        pushed(content, **options)
    return raised.value.document.errors[0]


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def workbook(top=0, **sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd.mm.yy hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(top + index, min(top, 2), row)
    return content.getvalue()
