"""`windrel run`: an analysis without a server. A dataset in the request is the path of a file."""

import json
import sys
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import get_origin

from engine.base.errors import AnalysisError, suggestion
from service import bodies, export
from service.catalogue import CATALOGUE
from service.commands import CommandError
from service.commands.terminal import option_pairs, progress_bar
from service.datasets.building import build_dataset
from service.datasets.model import Cells, Dataset, unpack_column
from service.datasets.references import Opener, resolve
from service.settings import Settings
from service.tables.options import ReadOptions


def _read_options(options: Sequence[str]) -> ReadOptions:
    pairs = option_pairs(options)
    repeatable = {name for name, field in ReadOptions.model_fields.items() if get_origin(field.annotation) is tuple}
    given = {name: [v for other, v in pairs if other == name] if name in repeatable else value for name, value in pairs}
    return bodies.validate(ReadOptions, given)


def _file_opener(folder: Path, options: ReadOptions, limit: int) -> Opener:
    @cache
    def opener(name: str) -> tuple[Dataset, Callable[[int], Cells]]:
        try:
            with (folder / name).open("rb") as file:
                packed = build_dataset(file, options, limit)
        except (OSError, ValueError) as error:
            raise AnalysisError(f"Here a dataset is the path of a file: {error}", "dataset") from None
        kinds = [details.kind for details in packed.description.details.values()]
        return packed.description, lambda position: unpack_column(kinds[position], packed.columns[position])

    return opener


def run(
    settings: Settings, route: str, file: Path, column: str | None, options: Sequence[str], table: str | None
) -> None:
    path = route.strip("/").removeprefix("v1/")
    if (analysis := CATALOGUE.get(path)) is None:
        raise CommandError(f"There is no analysis {route!r}. {suggestion(path, CATALOGUE)}")
    if table is not None and table not in analysis.tables:
        raise CommandError(f"The result has no table {table!r}. {suggestion(table, analysis.tables)}")
    if column is not None:
        raw = json.dumps({"values": {"dataset": file.name, "column": column}}).encode()
    else:
        raw = analysis.as_json(sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes())
    prepared = resolve(
        _file_opener(file.parent, _read_options(options), settings.max_file_bytes), analysis.request_type, raw
    )
    with progress_bar() as bar:
        task = bar.add_task(path, total=1.0 if analysis.sharded else None)
        if analysis.sharded:
            result = analysis.sharded.run(prepared.request, lambda done: bar.update(task, completed=done))
        else:
            result = analysis.function(prepared.request)
    fields = json.loads(prepared.finish(result))
    for notice in fields["warnings"]:
        print(f"warning ({notice['code']}): {notice['message']}", file=sys.stderr)
    if table is None:
        print(json.dumps(fields, indent=2))
    elif fields[table] is None:
        raise CommandError(f"The request does not ask for the table {table!r}.")
    else:
        sys.stdout.buffer.writelines(export.columns_to_csv(fields[table]))
