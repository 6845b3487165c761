import os
import shutil
import subprocess
import sys

import pytest

from service.analyses.warmup import warm_kernels
from tests.support.client import ok
from tests.support.processes import ROOT, Server, require

DRAFTS = ("*.tmp", "*.pyc.*")  # other tests' processes rename them at any moment


def test_a_read_only_install_starts_from_its_cache_although_a_file_of_it_is_empty(tmp_path):
    if os.environ.get("NUMBA_CACHE_DIR"):
        pytest.skip("the checkout's kernels are not cached beside it")
    warm_kernels(for_jobs=False)
    install = tmp_path / "install"
    for name in ("engine", "service", "examples"):
        shutil.copytree(ROOT / name, install / name, ignore=shutil.ignore_patterns(*DRAFTS))
    emptied = list((install / "engine/fatigue/__pycache__").glob("rainflow_counting.*.nbc"))
    assert emptied
    for file in emptied:
        file.write_bytes(b"")
    subprocess.run(["chmod", "-R", "a-w", install], check=True)
    server = Server(tmp_path / "store", sys.executable)
    server.command[1:1] = ["-P", "-c", "from service.cli import main; main()"]
    if os.geteuid() == 0:  # root would write all the same
        require("setpriv")
        server.command[:0] = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    server.env |= {"PYTHONPATH": str(install), "HOME": str(install), "XDG_CACHE_HOME": str(install / "cache")}
    try:
        with server:
            assert ok(server.http.post("/v1/fatigue/rainflow", json={"values": [0, 3]}))["cycles"]["range"] == [3]
            assert server.log.read_text().count("kernels cannot be saved (Permission denied)") == 1
    finally:
        subprocess.run(["chmod", "-R", "u+w", install], check=True)
