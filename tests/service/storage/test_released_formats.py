"""What each release stored opens whole. tests/stored/generate.py writes the fixtures."""

import json
import re
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest
import rainflow
from scipy import stats

from service.storage.database import Sqlite
from service.storage.packing import pack_samples, unpack_samples
from service.storage.upgrade import formats, migrate
from tests.stored.generate import LOAD
from tests.support.client import codes, ok, stamp
from tests.support.jobs import ended
from tests.support.processes import ROOT, windrel

FIXTURES = sorted((ROOT / "tests/stored").glob("format-*"))


def assert_holds(now, then, place):
    """Fields may have been added, and the last bits may differ between processors."""
    if isinstance(then, dict):
        for name in then.keys() - {"message"}:
            assert_holds(now[name], then[name], f"{place}/{name}")
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair, place)
    # The risk of the inspected part is an integral, which the first releases took on another grid.
    elif then and re.search(r"(fleet|igbt)/.*_date$", place):
        assert abs(datetime.fromisoformat(now) - datetime.fromisoformat(then)).days <= 2, place
    else:
        rel = 1e-2 if re.search(r"(fleet|igbt)/.*(pf|beta|hazard|failures|life|money)", place) else 1e-7
        assert now == (pytest.approx(then, rel=rel, abs=0) if isinstance(then, float) else then), place


def test_the_newest_format_has_a_fixture():
    assert FIXTURES[-1].name == f"format-{formats()[0]}"


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_it_opens_whole_and_goes_on(fixture, database, own_store, own_server):
    kept, file = json.loads((fixture / "kept.json").read_text("utf-8")), own_store["data_dir"] / "windrel.db"
    file.parent.mkdir()
    with closing(sqlite3.connect(file)) as store:
        store.executescript((fixture / "store.sql").read_text("utf-8"))
    if database == "postgresql":
        assert windrel("restore", file, **own_store).returncode == 0
    http = own_server(job_retention_s=1e10, workers=1).client(kept["made_up_key"])
    for path, answer in kept["answers"].items():
        assert_holds(ok(http.get(path)), answer, path)
    assert ok(http.get("/v1/turbines/WT01/history?channel=igbt_junction_c"))["channels"]["igbt_junction_c"] == LOAD
    found = ok(http.get("/v1/fleet?search=øRN&sort=last_time"))["components"]
    assert [part["component"] for part in found] == ["idle", "diode"]
    for step, value in (
        (len(LOAD), 5.0),
        (len(LOAD) - 9.5, 150.0),
    ):  # one goes on from the state, one from a checkpoint
        time = stamp(step).replace("0:00Z", "5:00Z" if step % 1 else "0:00Z")
        pushed = ok(
            http.post("/v1/turbines/WT01/history", json={"time": [time], "channels": {"igbt_junction_c": [value]}})
        )
    series = [*LOAD[:-9], 150.0, *LOAD[-9:], 5.0]
    assert pushed["components"]["igbt"]["cycles"] == sum(count for _, count in rainflow.count_cycles(series))
    assert kept["its_request"]["limit_state"] == "4 - x1 + 0.1 * x2^2"
    truth = stats.norm.expect(lambda x: stats.norm.sf(4 + 0.1 * x * x), epsabs=0)
    assert ended(http, kept["unfinished"])["result"]["pf"] == pytest.approx(truth, rel=2e-3)


@pytest.mark.parametrize("version", ["0001", "0002", "0003"])
def test_its_components_gain_the_guards_by_replay(version, database, own_store, own_server):
    """A spike, written into the stored samples of the first format, and migrated as far as that release would."""
    (file := own_store["data_dir"] / "windrel.db").parent.mkdir()
    with closing(sqlite3.connect(file)) as store, store:
        store.executescript((FIXTURES[0] / "store.sql").read_text("utf-8"))
        block, data = store.execute("SELECT id, data FROM blocks WHERE channel = 'igbt_junction_c'").fetchone()
        times_us, values = unpack_samples(data)
        values[500] = 276.4
        store.execute("UPDATE components SET definition = json_remove(definition, '$.plausible_range')")
        store.execute("UPDATE blocks SET data = ? WHERE id = ?", (pack_samples(times_us, values, compress=True), block))
    with closing(Sqlite(file)) as old, old.write() as connection:
        migrate(connection, version)
    if database == "postgresql":
        assert windrel("restore", file, **own_store).returncode == 0
    found = ok(own_server(workers=1).http.get("/v1/turbines/WT01/components/igbt/reliability"))
    assert "spikes" in codes(found)
    assert found["cycles"] == sum(count for _, count in rainflow.count_cycles([*LOAD[:500], *LOAD[501:]]))
