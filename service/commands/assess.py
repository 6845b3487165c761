"""`windrel assess`: a farm's reliability from its exports, without a server or a store."""

import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from engine.base.arrays import Moment
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice
from engine.downtime.failure_rates import logged_failures
from engine.downtime.production import SIGNALS, Scada, scada_of
from engine.turbines.assessment import AssessedTurbine, assess_turbine, with_sisters
from engine.turbines.field_rates import Site
from engine.turbines.signals import Recognition
from engine.turbines.turbine_reliability import TurbineRecord
from engine.turbines.turbine_type import TurbineType
from service.commands import CommandError
from service.commands.log_files import LogFiles
from service.commands.spooled_exports import SpooledExports
from service.commands.terminal import option_pairs, progress_bar
from service.fleet.farms import past
from service.fleet.turbine_types import spelt_as
from service.formats import json_body
from service.formats.problems import Problem
from service.reports.farm_report import FarmReport
from service.reports.html import report_html
from service.reports.log_report import LogReport
from service.reports.text import printable, report_text
from service.status_logs.log_columns import LogOptions
from service.tables.options import ReadOptions

_FLAGS = {
    'the turbine type\'s \'signals\', as in {"power_kw": "COLUMN", "wind_speed_m_s": "COLUMN"}': "--signal "
    "power_kw=COLUMN --signal wind_speed_m_s=COLUMN, and so on",
    "the turbine type's 'signals'": "--signal",
    "'signals'": "--signal",
    "'units'": "--unit",
    "'in_service_since'": "--in-service-since",
    "the farm's 'site'": "--site",
    "the type's 'status_rules'": "'status_rules' in --turbine-type",
    "Give the turbine type a mapping": "Give --turbine-type a mapping",
}
"""The service's messages name fields. Here the same things are flags."""
_FLAG_OF_FIELD = {"signals": "signal", "units": "unit"}


class Farm(Model):
    turbine_type: TurbineType
    site: Site | None
    in_service_since: Moment | None


def _with_flags(text: str) -> str:
    for field, flag in _FLAGS.items():
        text = text.replace(field, flag)
    return text


def read_farm(
    type_file: Path | None,
    flags: Mapping[str, object],
    signals: Sequence[str],
    units: Sequence[str],
    site: str | None,
    since: str | None,
) -> Farm:
    design = json_body.decode(type_file.read_bytes()) if type_file else {}
    if not isinstance(design, dict):
        raise CommandError(f"{type_file} must hold a turbine type, as a JSON object.")
    design |= (given := {name: value for name, value in flags.items() if value is not None})
    for name, pairs in (("signals", option_pairs(signals)), ("units", option_pairs(units))):
        with suppress(TypeError):  # the file's own is no object, which the validation says
            design[name] = design.get(name, {}) | {key: value or None for key, value in pairs}
    try:
        farm = json_body.validate(Farm, {"turbine_type": design, "site": site, "in_service_since": since})
    except Problem as problem:
        lines = []
        for fault in problem.document.errors:
            field, _, rest = (place := fault.pointer.removeprefix("/turbine_type")[1:]).partition("/")
            if not type_file or field in (*given, "site", "in_service_since"):
                place = f"--{_FLAG_OF_FIELD.get(field, field).replace('_', '-')} {rest}".strip()
            lines.append(f"{place}: {fault.detail}")
        raise CommandError("\n".join(lines)) from None
    if farm.in_service_since:
        past(farm.in_service_since)
    return farm


def _check_report(report: Path | None) -> None:
    """Checks the report's path before a long run. Its ending also keeps an export from being overwritten."""
    if report and (report.suffix.lower() not in (".html", ".htm") or not report.parent.is_dir()):
        raise CommandError(f"--report takes an .html file in a folder that exists, not {report}.")


@contextmanager
def _reading(file: Path, option_flag: str) -> Iterator[None]:
    """Turns the refusal of a file into the command's error."""
    try:
        yield
    except (Problem, AnalysisError) as error:
        problem = error if isinstance(error, Problem) else Problem.of_analysis(error)
        option = problem.document.errors[0].parameter
        hint = f" Options go as in {option_flag} {option}=VALUE." if option else ""
        raise CommandError(printable(f"{file}: {_with_flags(str(error))}{hint}")) from None


def _assess_all(
    exports: SpooledExports, files: Sequence[Path], farm: Farm, scada: dict[str, Scada | None] | None
) -> list[AssessedTurbine]:
    """Assesses each turbine, and puts its wind and power into `scada`, if that is wanted."""
    assessed = []
    with progress_bar() as bar:

        def announce(text: str) -> None:
            bar.update(task, description=printable(text))
            if bar.disable:  # a log has no bar
                print(printable(text), file=sys.stderr)

        task = bar.add_task("", total=2)
        for number, file in enumerate(files):
            announce(f"Reading {file.name}")
            with _reading(file, "--option"):
                exports.add(file, lambda done: bar.update(task, completed=(number + done) / len(files)))  # noqa: B023
        for number, name in enumerate(turbines := exports.turbines, 1):
            announce(f"Assessing {name} ({number} of {len(turbines)})")
            times_us, columns, notices = exports.history(name)
            design = spelt_as(farm.turbine_type, list(columns))
            own = assess_turbine(name, design, farm.site, farm.in_service_since, times_us, columns)
            assessed.append(replace(own, record=replace(own.record, notices=[*notices, *own.record.notices])))
            if scada is not None and "power_kw" in (found := own.record.found.signals):
                signals = {signal: found[signal] for signal in SIGNALS if signal in found}
                pieces = [(times_us, [columns[column] for column in signals.values()])]
                scada[name] = scada_of(pieces, signals, design.units)
            bar.update(task, completed=1 + number / len(turbines))
    return assessed


def _with_logs(
    records: list[TurbineRecord],
    scada: Mapping[str, Scada | None],
    farm: Farm,
    files: Sequence[Path],
    options: LogOptions,
) -> tuple[list[TurbineRecord], LogReport]:
    logs = LogFiles(farm.turbine_type, options, [record.name for record in records])
    for file in files:
        with _reading(file, "--log-option"):
            logs.add(file)

    def without_scada(name: str) -> TurbineRecord:
        notice = Notice(code="no_data", message="There is no SCADA, so only the field rates count.")
        return TurbineRecord(name, farm.turbine_type, farm.site, dated, {}, [notice], Recognition(), None)

    dated = farm.in_service_since is not None
    production, period = logs.production(farm.in_service_since, scada)
    logged = logged_failures({name: own.stops for name, own in production.turbines.items()})
    records = [replace(record, logged=logged) for record in (*records, *map(without_scada, logs.further_turbines))]
    report = LogReport.of(production, period, records)
    return records, replace(report, notices=[*logs.notices, *logs.name_notices, *report.notices])


def assess(
    files: Sequence[Path],
    farm: Farm,
    options: Sequence[str],
    report_file: Path | None,
    log_files: Sequence[Path] = (),
    log_options: Sequence[str] = (),
) -> None:
    _check_report(report_file)
    if log_options and not log_files:
        raise CommandError("--log-option is for the files of --log, and there is none.")
    of_logs, scada, logs = json_body.of_pairs(LogOptions, option_pairs(log_options)), dict[str, Scada | None](), None
    with tempfile.TemporaryFile() as spool:
        exports = SpooledExports(spool, farm.turbine_type, json_body.of_pairs(ReadOptions, option_pairs(options)))
        records = with_sisters(_assess_all(exports, files, farm, scada if log_files else None))
    if log_files:
        records, logs = _with_logs(records, scada, farm, log_files, of_logs)
    report = FarmReport(files[0].name + f" and {len(files) - 1} more" * (len(files) > 1), records, _with_flags, logs)
    print(report_text(report))
    if report_file:
        report_file.write_text(report_html(report), "utf-8", "replace")
        print(f"\nThe report is in {report_file}.")
