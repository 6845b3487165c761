import gzip
import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import psutil
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.processes import Postgres, free_port
from service.storage.database import connect
from service.storage.packing import pack_samples, unpack_samples
from service.storage.schema import metadata
from service.storage.upgrade import open_store
from tests.support.client import Turbine, ok, problem, stamp
from tests.support.processes import Server, windrel


@pytest.fixture
def url(own_store):
    return own_store.get("database_url") or f"sqlite:///{own_store['data_dir']}/a?b%/s.db"


def test_the_migrations_build_the_schema_and_commits_are_synced(url, database):
    open_store(url).close()
    with closing(open_store(url)) as store, store.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        asked, synced = ("PRAGMA synchronous", 2) if database == "sqlite" else ("SHOW synchronous_commit", "on")
        assert connection.exec_driver_sql(asked).scalar() == synced


def test_processes_that_migrate_at_once_all_get_the_store(own_store):
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda k: windrel("keys", "create", f"k{k}", "--scope", "read", **own_store), range(4)))
    assert [run.returncode for run in runs] == [0] * 4, runs
    listed = windrel("keys", "list", **own_store).stdout.splitlines()[1:]
    assert sorted(line.split()[0] for line in listed) == ["k0", "k1", "k2", "k3"]


def test_a_store_from_a_newer_version_is_refused_untouched(url, database, tmp_path):
    with closing(open_store(url)) as store, store.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    if database == "sqlite":
        with closing(sqlite3.connect(store.path)) as raw:
            raw.execute("PRAGMA journal_mode=DELETE")

    def state():
        with closing(connect(url)) as store, store.read() as connection:
            if database == "sqlite":
                return store.path.read_bytes()
            return connection.exec_driver_sql("SELECT xmin::text, * FROM alembic_version").all()

    before = state()
    for command in (["serve", "--port", free_port()], ["keys", "list"], ["backup", tmp_path / "copy"]):
        done = windrel(*command, database_url=url)
        assert (done.returncode, "newer windrel" in done.stderr, Postgres.PASSWORD in done.stderr) == (1, True, False)
    assert state() == before


@pytest.mark.parametrize("password", ["hunter2", "hun@ter2", "hun/ter2", "hun:ter2 x"])
def test_a_store_that_cannot_be_reached_is_reported_without_its_password(password):
    done = windrel("keys", "list", database_url=f"postgresql://me:{password}@127.0.0.1:{free_port()}/db")
    assert (done.returncode, done.stderr.count("\n"), "ter2" in done.stderr) == (1, 1, False), done.stderr


def test_a_full_disk_refuses_a_push_and_corrupts_nothing(tmp_path):
    """The limit on the size of its files stands in for the disk: a write beyond it fails in the same way."""
    with Server(tmp_path) as server:
        turbine, noise = Turbine(server.http), np.random.default_rng(0).normal(size=60_000)
        turbine.push(range(100), noise[:100])
        before, process = turbine.reliability(), psutil.Process(server.process.pid)
        process.rlimit(psutil.RLIMIT_FSIZE, ((tmp_path / "windrel.db-wal").stat().st_size + 50_000, -1))
        body = {"start": stamp(0), "step_s": 600, "channels": {"load": noise.tolist()}}
        for content in (json.dumps(body), b"0" * 2**24, gzip.compress(b"0" * 2**24)):  # in the store, and on the way
            reply = turbine.send(content)
            assert ("disk is full" in problem(reply, 503)["detail"], reply.headers["retry-after"]) == (True, "5")
        assert turbine.reliability() == before
        server.kill()
        server.start()
        assert (server.query("PRAGMA integrity_check"), turbine.reliability()) == ([("ok",)], before)
        assert ok(turbine.send(json.dumps(body)))["accepted"] == 59_900


@given(st.lists(st.tuples(st.integers(-(2**60), 2**60), st.floats()), min_size=1), st.integers(1, 1500), st.booleans())
def test_packing_is_lossless(rows, repeats, compress):
    times, values = (np.tile(np.array(column), repeats) for column in zip(*rows, strict=True))
    back = unpack_samples(pack_samples(times, values, compress=compress))
    assert (back[0].tobytes(), back[1].tobytes()) == (times.tobytes(), values.tobytes())
