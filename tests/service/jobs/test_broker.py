"""A real Redis that fails over, fills up, refuses a password or has a false certificate; and misplaced workers."""

from contextlib import ExitStack, closing

import pytest

from benchmarks.failover import RedisPair
from benchmarks.processes import Redis, free_port, until
from service.jobs import celery_worker
from service.jobs.broker import BROKER_FAULTS, QUEUE, TASK, celery_app, trouble
from service.settings import Settings
from service.storage.database import StoreError
from service.storage.upgrade import open_store
from tests.support.jobs import SMALL, ended, submit
from tests.support.processes import Server, Windrel, require, windrel
from tests.support.proxies import certificate

WORKER = ["worker", "--concurrency", 1]
PASSWORD = "made-up-pa55word"


def said(process, words):
    return words in process.log.read_text()


def store_in(folder):
    open_store(f"sqlite:///{folder}/windrel.db").close()
    return folder


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Its environment holds the broker of another program: database 7 of the same Redis."""
    require("redis-server")
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack, pytest.MonkeyPatch.context() as patch:
        redis = stack.enter_context(RedisPair(folder))
        for name in ("CELERY_BROKER_URL", "CELERY_BROKER_READ_URL", "CELERY_BROKER_WRITE_URL", "CELERY_RESULT_BACKEND"):
            patch.setenv(name, redis.url.removesuffix("0") + "7")
        server, worker = (
            Server(folder / "store", broker_url=redis.url),
            Windrel(WORKER, folder / "store", broker_url=redis.url),
        )
        patch.undo()
        yield redis, stack.enter_context(server), stack.enter_context(worker)


def test_our_own_broker_beats_celery_s_variables(cluster):
    redis, server, worker = cluster
    assert ended(server.http, submit(server.http, SMALL))["status"] == "succeeded"
    assert list(redis.primary.client.info("keyspace")) == ["db0"]
    assert all(said(process, "CELERY_BROKER_URL is ignored") for process in (server, worker))


def test_jobs_go_on_after_a_failover(cluster):
    redis, server, worker = cluster
    assert ended(server.http, submit(server.http, SMALL))["status"] == "succeeded"  # so every connection is open
    redis.demote()
    until(lambda: all(said(process, "Redis is a read-only replica") for process in (server, worker)))
    path = submit(server.http, SMALL)
    redis.move_address()
    assert ended(server.http, path)["status"] == "succeeded"
    assert (worker.process.poll(), said(server, "Redis is back")) == (None, True)


def test_jobs_go_on_after_a_full_redis(cluster):
    redis, server, worker = cluster
    redis.primary.client.config_set("maxmemory", 1)
    redis.primary.client.client_kill_filter(_type="normal", skipme=True)
    until(lambda: all(said(process, "Redis is full") for process in (server, worker)))
    path = submit(server.http, SMALL)
    redis.primary.client.config_set("maxmemory", 0)
    assert (ended(server.http, path)["status"], worker.process.poll()) == ("succeeded", None)


def test_a_worker_with_another_store_ends_and_names_both(cluster, tmp_path):
    redis, server, _ = cluster
    until(lambda: redis.primary.client.get("windrel.store"))
    done = windrel(*WORKER, data_dir=store_in(tmp_path), broker_url=redis.url)
    assert (done.returncode, str(server.folder) in done.stderr, str(tmp_path) in done.stderr) == (1, True, True)


def test_a_worker_never_makes_a_store(tmp_path, monkeypatch):
    monkeypatch.setattr(celery_worker, "_STORE_PATIENCE_S", 0)
    with pytest.raises(StoreError, match=r"no store at .*--data-dir"):
        celery_worker._service_s_store(Settings(data_dir=tmp_path / "misspelt"))
    assert not list(tmp_path.iterdir())


def test_a_stale_message_is_dropped_but_a_later_service_with_another_store_ends_the_worker(tmp_path):
    require("redis-server")
    with Redis(tmp_path) as redis, Windrel(WORKER, store_in(tmp_path / "wrong"), broker_url=redis.url) as worker:
        with celery_app(Settings(broker_url=redis.url)) as app:
            app.send_task(TASK, args=[1, "a store that is gone"])
        until(lambda: said(worker, "Dropped a message"))
        with Server(tmp_path / "right", broker_url=redis.url) as server:
            submit(server.http, SMALL)
            assert (worker.process.wait(), said(worker, str(server.folder))) == (1, True)


def test_a_wrong_password_is_named_and_a_fatal_end_is_not_zero(tmp_path):
    require("redis-server")
    with Redis(tmp_path) as redis:
        redis.client.config_set("requirepass", "another")
        url = redis.url.replace("//", f"//:{PASSWORD}@")
        with Windrel(WORKER, store_in(tmp_path / "store"), broker_url=url) as worker:
            until(lambda: said(worker, "Redis refuses the user or password"))
            redis.client.config_set("requirepass", PASSWORD)
            redis.client.lpush(QUEUE, "no message of Celery's")
            assert (worker.process.wait(), said(worker, "Unrecoverable"), said(worker, PASSWORD)) == (1, True, False)


@pytest.fixture(scope="module")
def over_tls(tmp_path_factory):
    """A Redis whose certificate is self-signed and for the address 127.0.0.1, not for the name localhost."""
    require("redis-server")
    folder, port = tmp_path_factory.mktemp("tls"), free_port()
    public, key = certificate(folder)
    options = ("--tls-port", port, "--tls-cert-file", public, "--tls-key-file", key, "--tls-auth-clients", "no")
    with Redis(folder, *options) as redis:
        redis.client.config_set("requirepass", PASSWORD)
        yield redis, port, public


@pytest.mark.parametrize(
    ("url", "trusted"),
    [
        ("rediss://{}@127.0.0.1:{}/0", False),
        ("rediss://{}@127.0.0.1:{}/0?ssl_check_hostname=false", False),
        ("rediss://{}@localhost:{}/0?ssl_ca_certs={}", False),
        ("rediss://{}@127.0.0.1:{}/0?ssl_ca_certs={}", True),
        ("rediss://{}@127.0.0.1:{}/0?ssl_cert_reqs=none", True),
        ("rediss://{}@localhost:{}/0?ssl_cert_reqs=CERT_NONE", True),
    ],
)
def test_the_password_goes_only_to_a_redis_with_the_right_certificate(over_tls, url, trusted):
    redis, port, public = over_tls
    redis.client.config_resetstat()
    settings, fault = Settings(broker_url=url.format(f":{PASSWORD}", port, public)), ""
    with celery_app(settings) as app, closing(app.connection_for_write()) as connection:
        try:
            connection.ensure_connection(max_retries=0)
        except BROKER_FAULTS as error:
            fault = trouble(error)
    heard = {"cmdstat_auth", "cmdstat_hello"} & redis.client.info("commandstats").keys()
    assert (bool(heard), not fault) == (trusted, trusted), fault
    assert trusted or all(words in fault for words in ("certificate of Redis", "ssl_ca_certs=", "ssl_cert_reqs=none"))


def test_a_worker_names_a_refused_certificate_and_still_stops_when_asked(over_tls, tmp_path):
    with Windrel(WORKER, store_in(tmp_path / "store"), broker_url=f"rediss://127.0.0.1:{over_tls[1]}/0") as worker:
        until(lambda: said(worker, "The certificate of Redis is refused"))
        worker.process.terminate()
        assert worker.process.wait() == 0
