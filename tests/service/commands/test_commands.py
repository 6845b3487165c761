import json
import os
import pty
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import httpx
import pytest

from benchmarks.processes import WINDREL, environment, free_port
from tests.support.client import Turbine, example, ok, stamp
from tests.support.jobs import SMALL
from tests.support.problems import standard
from tests.support.processes import ROOT, Server, windrel


def test_run_prints_what_the_route_answers(http):
    done = windrel("run", "/v1/structural/form", ROOT / "examples/form-extreme-load.json")
    assert json.loads(done.stdout) == ok(http.post("/v1/structural/form", json=example("form-extreme-load")))


def test_run_reads_tables_as_the_service_does(tmp_path):
    (tmp_path / "loads.csv").write_text("Zeit;Last\n14.01.2024;7,5\n13.01.2024;1\n15.01.2024;-5\n", "utf-16")
    (tmp_path / "request.json").write_text(json.dumps({"values": {"dataset": "loads.csv", "column": "last"}}))
    assert json.loads(windrel("run", "fatigue/rainflow", tmp_path / "request.json").stdout)["cycles"]["range"] == [
        6.5,
        12.5,
    ]
    done = windrel(
        "run", "fatigue/rainflow", tmp_path / "loads.csv", "--column", "Last", "-o", "missing=-5", "--csv", "cycles"
    )
    assert done.stdout.split() == ["range,mean,count,start,end", "6.5,4.25,0.5,0,1"]
    assert "missing_values" in done.stderr


def test_run_shows_progress_in_a_terminal():
    ours, theirs = pty.openpty()
    body = json.dumps(SMALL | {"target_cov": 0, "max_samples": 10**8})
    settings = {"env": environment() | {"TERM": "xterm"}, "stderr": theirs, "stdout": subprocess.PIPE}
    done = subprocess.run([WINDREL, "run", "structural/simulation", "-"], input=body.encode(), **settings)
    assert re.search(r"[1-9]\d%", os.read(ours, 100_000).decode(errors="replace"))
    assert json.loads(done.stdout)["samples"] == 10**8


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run", "structural/from", "-"], "Did you mean 'structural/form'"),
        (["run", "structural/form", "-"], "/limit_state: At character 5"),
        (["run", "structural/form", "absent.json"], "absent.json"),
        (["run", "structural/form", "-", "--plot", "a.txt"], ".svg, .png or .pdf"),
        (["serve", "--port", "0"], "WINDREL_PORT"),
        (["serve", "--host", "plant.example"], "Without a key windrel listens on loopback only"),
        (["worker"], "WINDREL_BROKER_URL"),
    ],
)
def test_mistakes_end_in_one_message(arguments, said, tmp_path):
    done = windrel(*arguments, stdin=json.dumps(standard("3 - y")), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert said in done.stderr


def test_a_broker_url_that_cannot_be_read_is_refused_without_its_password():
    done = windrel("worker", broker_url="redis://:hun/ter2@127.0.0.1/0")
    assert (done.returncode, "%2F" in done.stderr, "hun" in done.stderr) == (1, True, False)


def test_push_goes_on_after_a_refused_file(server, tmp_path):
    turbine = Turbine(server.http)
    (tmp_path / "bad.csv").write_text(f"time,load\n{stamp(0)},oops\n")
    (tmp_path / "good.csv").write_text(f"time,turbine,load\n{stamp(0)},{turbine.name},1\n{stamp(1)},{turbine.name},5\n")
    done = windrel("push", server.url, turbine.name, "bad.csv", "good.csv", "-o", "missing=5", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (1, "good.csv: 1 accepted, 0 duplicates, 0 conflicts, 1 missing\n")
    assert "Row 2, column 'load'" in done.stderr
    assert "1 accepted, 1 duplicates" in windrel("push", server.url, "-", "good.csv", cwd=tmp_path).stdout


def test_push_retries_until_the_service_is_back(own_server, tmp_path):
    server = own_server()
    turbine, file = Turbine(server.http), tmp_path / "a.csv"
    file.write_text(f"time,load\n{stamp(0)},1\n")
    server.kill()
    assert "were not sent" in windrel("push", server.url, turbine.name, file, "--retries", 0).stderr
    with subprocess.Popen([WINDREL, "push", server.url, turbine.name, file], stderr=subprocess.PIPE, text=True) as push:
        assert "trying again" in push.stderr.readline()
        server.start()
        assert push.wait(60) == 0
    assert turbine.reliability()["samples"] == 1


def test_the_demo_finds_its_farm_s_faults_keeps_serving_and_leaves_nothing(tmp_path):
    settings = {"env": environment() | {"TMPDIR": str(tmp_path)}, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([WINDREL, "demo", "--port", str(free_port())], **settings) as demo:
        try:
            lines = []
            for line in demo.stdout:
                lines.append(line)
                if url := re.match(r"Serving on (\S+)", line):
                    break
            rows = [line.split()[:2] for line in lines if re.match(r"(! )?WT0\d ", line)]
            assert (rows[:2], len(rows)) == ([["!", "WT03"], ["!", "WT05"]], 10)  # wear, and availability
            assert not ok(httpx.get(f"{url[1]}/v1/farms/Made-up/availability", trust_env=False))["warnings"]
            farm = ok(httpx.get(f"{url[1]}/v1/farms/Made-up/reliability", trust_env=False))
            found = {(item["turbine"], item["subassembly"], item["action"]) for item in farm["attention"]}
            assert found == {("WT03", "gearbox", "inspect"), ("WT05", None, "check_data")}  # hot, and frozen
            page = httpx.get(re.search(r"Open (\S+),", line)[1], trust_env=False, timeout=60)
            assert "2 of 5 turbines need attention" in page.text
            assert "Start a forecast" not in page.text
        finally:
            demo.send_signal(signal.SIGTERM)
    assert not list(tmp_path.iterdir())


def test_the_wheel_works_away_from_the_checkout(tmp_path):
    """In an environment that has the dependencies, but not this project's editable install."""
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT], check=True, capture_output=True
    )
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    python = tmp_path / "env/bin/python"
    install = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-deps",
        "--no-index",
        *tmp_path.glob("*.whl"),
    ]
    subprocess.run(install, check=True, capture_output=True)
    (site,) = tmp_path.glob("env/lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    found = subprocess.check_output(
        [python, "-P", "-c", "from service.analyses import examples; print(examples.FOLDER)"], text=True
    )
    assert Path(found.strip()).is_relative_to(site)
    # Compiled kernels are valid for a file of the same time and size, so the checkout's save compiling them again.
    for source in (ROOT / "engine").rglob("*"):
        copy = site / source.relative_to(ROOT)
        if source.suffix in (".nbi", ".nbc") or (source.suffix == ".py" and copy.read_bytes() == source.read_bytes()):
            copy.parent.mkdir(exist_ok=True)
            shutil.copy2(source, copy)
    with Server(tmp_path / "store", program=python.with_name("windrel")) as server:
        assert Turbine(server.http).push([0, 1], [0, 10])["components"]["c"]["measured_damage"] == pytest.approx(0.5e-6)
        assert all(server.http.get(page).is_success for page in ("/", "/try", "/static/windrel.css"))
        assert ok(server.http.get("/openapi.json")) == json.loads((ROOT / "openapi/openapi.json").read_text())
