"""A store behind PgBouncer, one that takes no writes, and the room and the permissions of its files."""

import json
import sqlite3
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import numpy as np
import psutil
import psycopg

from benchmarks.processes import until
from service.auth import keys
from service.storage.database import connect
from service.storage.disk_space import release_some
from service.storage.notes import identity_of, write_note
from service.storage.upgrade import open_store
from tests.support.client import Turbine, ok, problem, stamp
from tests.support.jobs import SMALL, ended, submit
from tests.support.metrics import scraped
from tests.support.processes import ROOT, Server, windrel
from tests.support.proxies import PgBouncer

NOISE = "load\n" + "\n".join(map(str, np.random.default_rng(0).normal(size=300_000)))
"""Its 2.4 MB of floats cannot be compressed."""


def health(http):
    return http.get("/readyz").status_code, scraped(http)["windrel_store_up",]


def bytes_in(folder):
    return sum(file.stat().st_size for file in folder.iterdir())


def test_behind_pgbouncer_in_transaction_mode_no_push_fails(tmp_path, new_store):
    with (
        PgBouncer(new_store("postgresql")["database_url"]) as pooler,
        Server(tmp_path, database_url=pooler.url, workers=1) as server,
        ThreadPoolExecutor(3) as pool,
    ):

        def samples_after_pushes(turbine):
            return [turbine.push([step], [step % 3])["components"]["c"]["samples"] for step in range(12)][-1]

        assert list(pool.map(samples_after_pushes, [Turbine(server.http) for _ in range(3)])) == [12] * 3
        assert ended(server.http, submit(server.http, SMALL))["status"] == "succeeded"
        with psycopg.connect(pooler.url) as other_client:
            assert other_client.execute("SHOW lock_timeout").fetchone() == ("0",)


def test_a_direct_connection_keeps_preparing_and_a_write_is_synced_whatever_the_default(new_store):
    url = new_store("postgresql")["database_url"]
    with closing(connect(f"{url}?options=-csynchronous_commit%3Doff")) as store, store.write() as connection:
        shown = [connection.exec_driver_sql(f"SHOW {name}").scalar() for name in ("synchronous_commit", "lock_timeout")]
        assert (shown, connection.connection.prepare_threshold) == (["on", "2min"], 5)


def test_a_read_only_postgresql_is_not_ready_and_its_first_push_after_recovery_is_stored(tmp_path, new_store):
    url = new_store("postgresql")["database_url"]
    server_url, name = url.rsplit("/", 1)
    with (
        Server(tmp_path, database_url=url) as server,
        psycopg.connect(f"{server_url}/postgres", autocommit=True) as admin,
    ):
        turbine = Turbine(server.http)
        admin.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        admin.execute("SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = %s", [name])
        until(lambda: health(server.http) == (503, 0))
        assert "takes no writes" in problem(turbine.send(f"time,load\n{stamp(0)},1\n"), 503)["detail"]
        ok(server.http.get("/v1/fleet"))  # which leaves a read-only session in the pool
        admin.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")
        assert turbine.push([0], [1])["accepted"] == 1
        until(lambda: health(server.http) == (200, 1))


def test_a_full_sqlite_is_not_ready_but_a_busy_one_is_and_deleting_frees_its_room(tmp_path):
    """The limit on the size of its files stands in for the disk. It leaves room for a small write, but for no push."""
    with Server(folder := tmp_path / "store") as server:
        http, process = server.http, psutil.Process(server.process.pid)
        assert {stat.S_IMODE(path.stat().st_mode) for path in (folder, *folder.iterdir())} == {0o700, 0o600}
        process.rlimit(psutil.RLIMIT_FSIZE, ((folder / "windrel.db-wal").stat().st_size + 100_000, -1))
        problem(http.post("/v1/datasets", content=NOISE[:900_000]), 503)
        until(lambda: health(http) == (503, 0))
        process.rlimit(psutil.RLIMIT_FSIZE, (-1, -1))
        until(lambda: health(http) == (200, 1))
        with server.store.write():
            assert {health(http) for _ in range(2)} == {(200, 1)}
        dataset = ok(http.post("/v1/datasets", content=NOISE))["id"]
        assert bytes_in(folder) > 2_400_000
        ok(http.delete(f"/v1/datasets/{dataset}"))
        until(lambda: bytes_in(folder) < 1_000_000)


def test_room_that_a_reader_held_is_freed_once_it_has_ended(tmp_path):
    with closing(open_store(f"sqlite:///{tmp_path}/windrel.db")) as store:
        with store.write() as connection:
            write_note(connection, "ballast", NOISE)
        store.maintain("PRAGMA wal_checkpoint(TRUNCATE)")
        with store.read() as reader:
            reader.exec_driver_sql("SELECT count(*) FROM store_notes").all()
            with store.write() as connection:
                write_note(connection, "ballast", "")
            release_some(store)
            assert bytes_in(tmp_path) > len(NOISE)
        release_some(store)
        assert bytes_in(tmp_path) < 1_000_000


def released_store(folder):
    folder.mkdir()
    with closing(sqlite3.connect(file := folder / "windrel.db")) as store:
        store.executescript((ROOT / "tests/stored/format-0003/store.sql").read_text("utf-8"))
    return file


def test_a_released_store_keeps_its_keys_rights_and_is_closed_to_other_users(tmp_path):
    (file := released_store(tmp_path / "store")).chmod(0o664)
    secret = json.loads((ROOT / "tests/stored/format-0003/kept.json").read_text("utf-8"))["made_up_key"]
    with closing(open_store(f"sqlite:///{file}")) as store, store.read() as connection:
        assert keys.load(connection)[keys.digest(secret)].farms is None
        assert {stat.S_IMODE(path.stat().st_mode) for path in file.parent.iterdir()} == {0o660}


def test_compacting_frees_the_room_of_a_released_store_and_a_restored_one_is_another(tmp_path, database, new_store):
    file = released_store(tmp_path / "old")
    url = new_store(database).get("database_url", f"sqlite:///{file}")
    with ExitStack() as stack:
        old = identity_of(stack.enter_context(closing(open_store(f"sqlite:///{file}"))))
        if database == "postgresql":
            assert windrel("restore", file, database_url=url).returncode == 0
        store = stack.enter_context(closing(connect(url)))
        assert (identity_of(store) == old) == (database == "sqlite")
        with store.write() as connection:
            connection.exec_driver_sql(f"INSERT INTO store_notes VALUES ('ballast', '{NOISE}')")
        with store.write() as connection:
            connection.exec_driver_sql("DELETE FROM store_notes")
    done = windrel("compact", database_url=url)
    before, after = (float(word) for word in done.stdout.split() if word[0].isdigit())
    assert before - after > 2, done
    if database == "sqlite":
        with closing(sqlite3.connect(file)) as raw:
            assert raw.execute("PRAGMA auto_vacuum").fetchone() == (2,)
