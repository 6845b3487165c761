"""`windrel run`: an analysis without a server. A dataset in the request is the path of a file."""

import json
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from engine.base.errors import AnalysisError, suggestion
from service.analyses.catalogue import CATALOGUE
from service.analyses.definition import Analysis
from service.commands import CommandError
from service.commands.terminal import option_pairs, progress_bar
from service.datasets.building import build_dataset
from service.datasets.model import Cells, Dataset, unpack_column
from service.datasets.references import Opener, resolve
from service.formats import csv_export, json_body, open_psa
from service.plots.chart import Fields, charts
from service.plots.images import image
from service.settings import Settings
from service.tables.options import ReadOptions


@dataclass(frozen=True)
class Outputs:
    table: str | None
    plot_file: Path | None
    plot_name: str | None

    def check(self, analysis: Analysis) -> None:
        """Refuses a table or plot that cannot be given, before a long run is spent on a slip."""
        plots = [plot.__name__ for plot in analysis.plots]
        for what, name, known in (("table", self.table, analysis.tables), ("plot", self.plot_name, plots)):
            if name is not None and name not in known:
                raise CommandError(f"The result has no {what} {name!r}. {suggestion(name, known)}")
        if self.plot_file is None:
            if self.plot_name is not None:
                raise CommandError("Give the file for this plot with --plot.")
        elif not plots:
            raise CommandError(f"The result of {analysis.path} has no plot.")
        elif self.plot_file.suffix.lower() not in (".svg", ".png", ".pdf") or not self.plot_file.parent.is_dir():
            raise CommandError(f"--plot takes a .svg, .png or .pdf file in a folder that exists, not {self.plot_file}.")

    def write(self, analysis: Analysis, fields: Fields) -> None:
        for notice in fields["warnings"]:
            print(f"warning ({notice['code']}): {notice['message']}", file=sys.stderr)
        if self.table is None:
            print(json.dumps(fields, indent=2))
        elif fields[self.table] is None:
            raise CommandError(f"The request does not ask for the table {self.table!r}.")
        else:
            sys.stdout.buffer.writelines(csv_export.columns_to_csv(fields[self.table]))
        if self.plot_file:
            found = charts(analysis.plots, fields)
            if (chart := found.get(self.plot_name or next(iter(found), ""))) is None:
                raise CommandError("This result holds nothing for the plot to show.")
            self.plot_file.write_bytes(image(chart, fields, self.plot_file.suffix.lower()[1:]))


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


def _read(file: Path) -> bytes:
    return sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()


def _model_in(paths: Sequence[Path]) -> bytes:
    """Joins files, and the XML files in folders, into the body of one Open-PSA model."""
    files = []
    for path in paths:
        found = sorted(path.glob("[!.]*.[xX][mM][lL]")) if path.is_dir() else [path]
        if not found:
            raise CommandError(f"The folder {path} holds no .xml file.")
        files += found
    return open_psa.zipped({str(file): _read(file) for file in files})


def _body(analysis: Analysis, files: Sequence[Path], options: Sequence[str]) -> tuple[bytes, ReadOptions]:
    """Reads a request as JSON. The options are those of its Open-PSA model if it is one, and else of its datasets."""
    if files[1:] and not analysis.from_xml:
        raise CommandError(f"{analysis.path} takes one file; only an Open-PSA model may be in several.")
    raw = _model_in(files) if analysis.from_xml and (files[1:] or files[0].is_dir()) else _read(files[0])
    if not analysis.from_xml:
        return raw, json_body.of_pairs(ReadOptions, option_pairs(options))
    if not open_psa.is_model(raw):
        if options:
            raise CommandError("These options are for XML; in JSON they are fields.")
        return raw, ReadOptions()
    given = json_body.of_pairs(open_psa.ModelOptions, option_pairs(options)).model_dump(exclude_none=True)
    return json.dumps(analysis.from_xml(raw) | given).encode(), ReadOptions()


def run(
    settings: Settings,
    route: str,
    file: Path,
    column: str | None,
    options: Sequence[str],
    outputs: Outputs,
    more_files: Sequence[Path] = (),
) -> None:
    """Runs an analysis on the request in `file`, or on the Open-PSA model in it and in `more_files`."""
    path = route.strip("/").removeprefix("v1/")
    if (analysis := CATALOGUE.get(path)) is None:
        raise CommandError(f"There is no analysis {route!r}. {suggestion(path, CATALOGUE)}")
    outputs.check(analysis)
    if column is None:
        raw, read_options = _body(analysis, [file, *more_files], options)
    elif more_files:
        raise CommandError("With --column, give one file.")
    else:
        raw = json.dumps({"values": {"dataset": file.name, "column": column}}).encode()
        read_options = json_body.of_pairs(ReadOptions, option_pairs(options))
    prepared = resolve(
        _file_opener(file.parent, read_options, settings.max_file_bytes),
        analysis.request_type,
        raw,
        settings.max_json_depth,
    )
    with progress_bar() as bar:
        task = bar.add_task(path, total=1.0 if analysis.sharded else None)
        if analysis.sharded:
            result = analysis.sharded.run(prepared.request, lambda done: bar.update(task, completed=done))
        else:
            result = analysis.function(prepared.request)
    outputs.write(analysis, json.loads(prepared.finish(result)))
