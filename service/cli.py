"""The `windrel` command. Each subcommand imports its own code, so that `--help` and `push` start at once."""

import io
import json
import os
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError
from typer.core import TyperCommand

from service.commands import CommandError
from service.runtime.startup import lean_models, quick_imports
from service.settings import MIB, Settings

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
keys_app = typer.Typer(no_args_is_help=True, help="Manage the keys in the store. Once one exists, requests need one.")
app.add_typer(keys_app, name="keys")

KeyName = Annotated[str, typer.Argument(help="Says whose it is, in lists and in the log.")]
DataDir = Annotated[Path | None, typer.Option(help="The store's folder.", show_default="windrel-data")]
Options = Annotated[
    list[str] | None, typer.Option("--option", "-o", help="A file option as NAME=VALUE; may be repeated.")
]


def _settings(**flags: Any) -> Settings:
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as failure:
        faults = (f"WINDREL_{str(error['loc'][0]).upper()}: {error['msg']}." for error in failure.errors())
        raise CommandError(" ".join(faults)) from None


def _show_version(wanted: bool) -> None:
    if wanted:
        print(version("windrel"))
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """How likely each part of a wind turbine is to fail, and when."""


@app.command()
def serve(
    host: Annotated[
        str | None, typer.Option(help="Any but a loopback address needs a key.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[int | None, typer.Option(show_default="8000")] = None,
    data_dir: DataDir = None,
    processes: Annotated[int | None, typer.Option(help="That share the port.", show_default="1")] = None,
) -> None:
    """Run the REST service and its pages."""
    settings = _settings(host=host, port=port, data_dir=data_dir, processes=processes)
    with quick_imports():
        from service.commands.serve import serve

    serve(settings)


@app.command()
def worker(
    data_dir: DataDir = None,
    concurrency: Annotated[
        int | None, typer.Option(help="Worker processes.", show_default="one a core, up to 8")
    ] = None,
) -> None:
    """Run a Celery worker for the service with the same WINDREL_BROKER_URL and store."""
    settings = _settings(data_dir=data_dir, workers=concurrency)
    if settings.broker_url is None:
        raise CommandError("Set WINDREL_BROKER_URL=redis://... Without a broker, `windrel serve` runs jobs itself.")
    with quick_imports():
        from service.jobs.celery_worker import run_worker

    if not run_worker(settings):
        raise typer.Exit(1)  # the log has the cause


@app.command()
def run(
    route: Annotated[str, typer.Argument(help="Such as structural/form.")],
    file: Annotated[Path, typer.Argument(help="The request as JSON, or - for standard input.", allow_dash=True)],
    more_files: Annotated[list[Path] | None, typer.Argument(help="Further files of an Open-PSA model.")] = None,
    column: Annotated[str | None, typer.Option(help="FILE is a table; this column is the request's `values`.")] = None,
    option: Options = None,
    csv: Annotated[str | None, typer.Option(metavar="TABLE", help="Print this table of the result as CSV.")] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", dir_okay=False, help="Also draw the result into this .svg, .png or .pdf file."),
    ] = None,
    plot_name: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Which plot, where the result has several.", show_default="the first"),
    ] = None,
) -> None:
    """Run one analysis without a server, and print its result."""
    with quick_imports():
        lean_models()
        from service.commands.run import Outputs, run

    run(_settings(), route, file, column, option or [], Outputs(csv, plot, plot_name), more_files or [])


class _ManyLogs(TyperCommand):
    """Lets `--log` take all the files up to the next flag, as a shell makes them of `--log status-*.csv`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            spread += ["--log", word] if spread[-2:-1] == ["--log"] and not word.startswith("-") else [word]
        try:
            return super().parse_args(ctx, spread)
        except typer.BadParameter:  # the exports may stand after the log
            return super().parse_args(ctx, args)


@app.command(cls=_ManyLogs)
def assess(
    files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False, help="SCADA exports of one farm.")],
    rated_power_kw: Annotated[float | None, typer.Option(help="The turbines' rating.")] = None,
    iec_class: Annotated[str | None, typer.Option(help="Their class in IEC 61400-1, such as IIA.")] = None,
    in_service_since: Annotated[
        str | None, typer.Option(metavar="DATE", help="When they were new.", show_default="the first sample")
    ] = None,
    site: Annotated[
        str | None, typer.Option(help="onshore or offshore, for the field failure rates.", show_default="offshore")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", dir_okay=False, help="Also write a report that stands alone.")
    ] = None,
    signal: Annotated[
        list[str] | None, typer.Option(metavar="NAME=COLUMN", help="Such as power_kw=Export; may be repeated.")
    ] = None,
    unit: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=UNIT", help="Such as Export=MW; may be repeated.")
    ] = None,
    turbine_type: Annotated[
        Path | None,
        typer.Option(metavar="FILE.json", exists=True, dir_okay=False, help="A whole turbine type; flags override it."),
    ] = None,
    option: Options = None,
    log: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE...", exists=True, dir_okay=False, help="Status logs or logbooks, up to the next flag."
        ),
    ] = None,
    log_option: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="An option for the logs; may be repeated.")
    ] = None,
) -> None:
    """Assess a farm from its ten-minute SCADA, and its status log, without a server."""
    with quick_imports():
        lean_models()
        from service.commands.assess import assess, read_farm

    flags = {"rated_power_kw": rated_power_kw, "iec_class": iec_class}
    farm = read_farm(turbine_type, flags, signal or [], unit or [], site, in_service_since)
    assess(files, farm, option or [], report, log or [], log_option or [])


@app.command()
def push(
    url: Annotated[str, typer.Argument(help="Such as http://127.0.0.1:8000.")],
    turbine: Annotated[
        str, typer.Argument(help="The turbine; farms/NAME for a farm; or - for files with a turbine column.")
    ],
    files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False)],
    option: Options = None,
    retries: Annotated[int, typer.Option(min=0, help="Further tries when the service is away or busy.")] = 8,
    key_file: Annotated[
        Path | None, typer.Option(exists=True, dir_okay=False, help="Holds the key; else WINDREL_KEY does.")
    ] = None,
) -> None:
    """Send SCADA files to a running service."""
    from service.commands.push import push

    key = key_file.read_text("utf-8-sig", "replace") if key_file else os.environ.get("WINDREL_KEY", "")
    push(url, turbine, files, option or [], retries, key.strip())


@app.command()
def demo(
    port: Annotated[int, typer.Option(min=1, max=65535, help="Any free one is taken if this is busy.")] = 8000,
    browser: Annotated[bool, typer.Option(help="Open the farm's report, if there is a screen.")] = True,
) -> None:
    """Serve a made-up farm from a temporary store."""
    with quick_imports():
        from service.analyses import compiling

        compiling.begin_unless_cached("pushes")  # beside the imports below
        from service.commands.demo import demo

    demo(port, browser)


@keys_app.command("create")
def create_key(
    name: KeyName,
    scope: Annotated[list[str] | None, typer.Option(help="read, compute, push or admin; may be repeated.")] = None,
    turbine: Annotated[list[str] | None, typer.Option(help="Push only to this turbine; may be repeated.")] = None,
    farm: Annotated[list[str] | None, typer.Option(help="See and touch only this farm; may be repeated.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Make a key, and print it this once."""
    from service.commands import keys

    keys.create(_settings(data_dir=data_dir), name, scope or [], turbine or [], farm or [])


@keys_app.command("list")
def list_keys(data_dir: DataDir = None) -> None:
    """List the keys' names and scopes."""
    from service.commands import keys

    keys.show(_settings(data_dir=data_dir))


@keys_app.command("revoke")
def revoke_key(name: KeyName, data_dir: DataDir = None) -> None:
    """End a key and its browser sessions."""
    from service.commands import keys

    keys.revoke(_settings(data_dir=data_dir), name)


def _contents(counts: dict[str, int]) -> str:
    return ", ".join(f"{counts[table]} {table}" for table in ("turbines", "components", "events", "datasets", "jobs"))


@app.command()
def backup(file: Annotated[Path, typer.Argument(help="A new file.")], data_dir: DataDir = None) -> None:
    """Copy the whole store into one file, also while it is in use."""
    from service.storage.backup import back_up

    print(f"Saved to {file}: {_contents(back_up(_settings(data_dir=data_dir).store_url, file))}.")


@app.command()
def restore(file: Annotated[Path, typer.Argument(exists=True, dir_okay=False)], data_dir: DataDir = None) -> None:
    """Fill a new, empty store from a backup."""
    from service.storage.backup import restore

    print(f"Restored {_contents(restore(_settings(data_dir=data_dir).store_url, file))}.")


@app.command()
def compact(data_dir: DataDir = None) -> None:
    """Rewrite the store, so that the room of deleted data goes back to the disk. Requests wait meanwhile."""
    from service.storage.disk_space import compact

    before, after = compact(_settings(data_dir=data_dir).store_url)
    print(f"The store took {before / MIB:.1f} MiB, and now takes {after / MIB:.1f} MiB.")


@app.command("compile")
def compile_kernels() -> None:
    """Compile all kernels now, so that no start or job has to."""
    from service.analyses.warmup import compile_all

    compile_all()


@app.command()
def openapi() -> None:
    """Print the OpenAPI document."""
    from service.server.application import routed_app

    print(json.dumps(routed_app().openapi(), indent=1))


def _explained(error: Exception) -> str | None:
    """Gives the message of an error that is the user's to mend, and None for any other."""
    if isinstance(error, CommandError | OSError):
        return str(error)
    from engine.base.errors import AnalysisError
    from service.formats.problems import Problem
    from service.storage.database import StoreError

    problem = Problem.of_analysis(error) if isinstance(error, AnalysisError) else error
    if isinstance(problem, Problem):
        return "\n".join(f"{fault.pointer}: {fault.detail}".removeprefix(": ") for fault in problem.document.errors)
    return str(error) if isinstance(error, StoreError) else None


def main() -> None:
    # Parallelism comes from requests and shards; threads inside BLAS would also make sums vary.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal that lacks a letter of a name must not end the run
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except Exception as error:
        if (message := _explained(error)) is None:
            raise
        sys.exit(f"error: {message}")
