import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.client import Turbine, ok, problem, stamp
from tests.support.processes import Server, windrel


def test_a_backup_under_load_restores_whole_into_either_database(own_server, new_store, tmp_path):
    source, file, stop = own_server(), tmp_path / "copy.db", threading.Event()
    http = source.client(key := source.new_key("all", "admin"))
    quiet, busy = Turbine(http, "quiet"), Turbine(http, "busy")
    quiet.push(range(3000), [k % 7 for k in range(3000)])
    events = f"{quiet.component}/events"
    first, second = (ok(http.post(events, json={"kind": "replacement", "time": stamp(k)}))["id"] for k in (5, 9))
    ok(http.delete(f"{events}/{second}"))
    dataset = ok(http.post("/v1/datasets", content=b"a,b\n1,x\n2,y\n"))["id"]
    paths = [f"{quiet.component}/reliability", f"{quiet.path}/history", events, f"/v1/datasets/{dataset}"]
    acknowledged = busy.push([0], [0])["accepted"]

    def keep_pushing():
        for k in itertools.takewhile(lambda _: not stop.is_set(), itertools.count(1)):
            busy.push([k], [k % 5])
            stop.wait(0.005)

    with ThreadPoolExecutor(1) as pool:
        pushing = pool.submit(keep_pushing)
        done = source.run("backup", file)
        stop.set()
        pushing.result()
    assert (done.returncode, file.stat().st_mode & 0o077) == (0, 0), done.stderr
    saved = file.read_bytes()
    assert key.encode() not in saved
    for kind in ("sqlite", "postgresql"):
        store = new_store(kind)
        assert "2 turbines" in windrel("restore", file, data_dir=tmp_path / kind, **store).stdout
        with Server(tmp_path / kind, **store) as target:
            problem(target.http.get("/v1/fleet"), 401)
            copy = target.client(key)
            assert [ok(copy.get(path)) for path in paths] == [ok(http.get(path)) for path in paths]
            stored = ok(copy.get(f"{busy.path}/history"))["channels"]["load"]
            assert stored == [k % 5 for k in range(max(len(stored), acknowledged))]
            assert ok(copy.get(f"{busy.component}/reliability"))["samples"] == len(stored)  # one snapshot
            assert ok(copy.post(events, json={"kind": "failure", "time": stamp(20)}))["id"] not in (first, second)
            assert "already" in target.run("restore", file).stderr
    assert "never overwrites" in source.run("backup", file).stderr
    assert file.read_bytes() == saved


@pytest.mark.parametrize(
    "spoil", [lambda whole: whole[: len(whole) // 2], lambda _: b"", lambda _: b"time,load\n" * 99]
)
def test_what_is_not_a_whole_backup_is_refused(spoil, tmp_path):
    assert "no store" in windrel("backup", "copy", cwd=tmp_path).stderr
    windrel("keys", "create", "a", "--scope", "read", cwd=tmp_path)
    windrel("backup", "copy", cwd=tmp_path)
    (tmp_path / "copy").write_bytes(spoil((tmp_path / "copy").read_bytes()))
    done = windrel("restore", "copy", "--data-dir", "new", cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n"), (tmp_path / "new").exists()) == (1, 1, False)
