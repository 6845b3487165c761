import os
import re
import subprocess

import pytest

from benchmarks.processes import WINDREL
from service.reports.cells import percent
from tests.support.client import ok
from tests.support.processes import windrel
from tests.support.scada import OIL, POWER, WIND, Farm, export, scada

FLAGS = ("--rated-power-kw", 2050, "--iec-class", "IIA")
ODD = "<b>T3"


def test_it_agrees_with_the_service_and_writes_a_report_that_stands_alone(http, tmp_path):
    turbines = {name: scada(number, 30) for number, name in enumerate(("T1", "T2", ODD))}
    turbines[ODD][1][OIL] += 11
    files = [tmp_path / "early.csv", tmp_path / "late.csv"]
    for file, rows in zip(files, (slice(3000), slice(2500, None)), strict=True):
        file.write_bytes(export(turbines, rows))
    more = ("--in-service-since", "2013-01-01", "--site", "onshore", "--report", report := tmp_path / "report.html")
    done = windrel("assess", *files[::-1], *FLAGS, *more)
    assert (done.returncode, "Assessing T1" in done.stderr) == (0, True), done.stderr
    assert done.stdout.splitlines()[3].startswith(f"! Inspect: {ODD}, gearbox. {OIL!r}")
    rows = [re.split(r"  +", line) for line in done.stdout.splitlines() if re.match(rf"(! {ODD}|T\d) ", line)]
    farm = Farm(http, {"in_service_since": "2013-01-01"})
    ok(farm.send(export({"T1": turbines["T1"]})))
    served = farm.get("T1", "/reliability")["components"].values()
    assert (rows[0][0], len(rows)) == (f"! {ODD}", 3)
    assert next(row[1:7] for row in rows if row[0] == "T1") == [
        percent(part["design_life_used"] or part["damage"]) for part in served
    ]
    page = report.read_text("utf-8")
    assert (ODD in page, "&lt;b&gt;T3" in page, "beyond 40 years" in page) == (False, True, True)
    assert [link[:5] for link in re.findall(r'(?:src|href)="([^"#][^"]*)"', page)] == ["data:"] * 6


def test_flags_name_signals_and_units_and_a_file_may_name_its_turbine(tmp_path):
    times_us, columns = scada(0, 2)
    odd = export({"": (times_us, {"Anemo": columns[WIND], "Export": columns[POWER] / 1000})})
    (file := tmp_path / "WT7.csv").write_bytes(re.sub(rb"(?m)^[^,]*,", b"", odd))
    assert "--signal power_kw=COLUMN" in windrel("assess", file, *FLAGS).stderr
    signals = ("--signal", "power_kw=Export", "--signal", "wind_speed_m_s=anemo")
    assert "--unit" in windrel("assess", file, *FLAGS, *signals).stdout
    done = windrel("assess", file, *FLAGS, *signals, "--unit", "Export=MW")
    assert (bool(re.search(r"(?m)^WT7 ", done.stdout)), "--unit" in done.stdout) == (True, False)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (FLAGS[:2], "--iec-class: Field required"),
        ((*FLAGS[:3], "X"), "--iec-class: 'X' is not an IEC class"),
        ((*FLAGS, "--in-service-since", "spring"), "--in-service-since: 'spring'"),
        ((*FLAGS, "--signal", "power=P"), "--signal power: There is no such signal"),
        ((*FLAGS, "--report", "export.csv"), "--report takes an .html file"),
        ((*FLAGS, "--option", "turbine=B"), "no turbine 'B'"),
    ],
)
def test_a_mistake_ends_in_one_message(flags, words, tmp_path):
    (file := tmp_path / "export.csv").write_bytes(export({"A": scada(0, 1)}))
    done = windrel("assess", file, *flags, cwd=tmp_path)
    assert (done.returncode, done.stdout, words in done.stderr) == (1, "", True), done.stderr


def test_a_log_adds_the_availability_its_causes_and_the_year_ahead(tmp_path):
    (file := tmp_path / "scada.csv").write_bytes(export({"T1": scada(0, 40)}, only=[WIND, POWER]))
    header, logs = "Turbine,Start,End,Status,Message\n", [tmp_path / "january.csv", tmp_path / "february.csv"]
    logs[0].write_text(f"{header}T1,2023-01-01 00:00,2023-01-02 00:00,Stop,<b>Gearbox fault\n")
    logs[1].write_text(f"{header}T1,2023-01-02 12:00,,Info,System OK\nT1,2023-02-10 00:00,,Info,System OK\n")
    done = windrel("assess", file, *FLAGS, "--log", *logs, "--report", report := tmp_path / "report.html")
    assert re.search(r"(?m)^farm +97.50 %", done.stdout), done.stdout + done.stderr
    assert re.search(r"(?m)^<b>Gearbox fault +forced outage +1 +24 ", done.stdout)
    assert "In the year ahead, from 2023-02-10, expect" in done.stdout
    assert "&lt;b&gt;Gearbox fault" in report.read_text("utf-8")


@pytest.mark.parametrize(
    ("names", "count", "warning"),
    [(("T1", "T2"), "2 turbines", "no_data: T2"), (("WT01",), "1 turbine,", "names WT01")],
)
def test_a_turbine_with_only_a_log_counts_unless_all_names_differ(names, count, warning, tmp_path):
    (file := tmp_path / "scada.csv").write_bytes(export({"T1": scada(0, 2)}, only=[WIND, POWER]))
    rows = [f"{name},2023-01-01 00:00,2023-01-01 00:05,Stop,Pitch fault" for name in names]
    (log := tmp_path / "log.csv").write_text("\n".join(["Turbine,Start,End,Status,Message", *rows]))
    done = windrel("assess", file, *FLAGS, "--log", log)
    assert (count in done.stdout.splitlines()[0], warning in done.stdout) == (True, True), done.stdout + done.stderr
    assert re.search(r"(?m)^gearbox .* €\d", done.stdout)


def test_a_terminal_that_lacks_a_letter_gets_it_spelt_out(tmp_path):
    (file := tmp_path / "scada.csv").write_bytes(export({"Ørn": scada(0, 1)}, only=[WIND, POWER]))
    command = [WINDREL, "assess", file, *map(str, FLAGS)]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True, text=True)
    assert (done.returncode, "\\xd8rn" in done.stdout) == (0, True), done.stderr
