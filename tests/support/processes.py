"""Real servers and workers, on loopback."""

import contextlib
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import httpx
import psutil
import pytest
import redis

WINDREL = str(Path(sys.executable).with_name("windrel"))
ROOT = Path(__file__).parents[2]

needs_redis = pytest.mark.skipif(
    not shutil.which("redis-server") and not os.environ.get("CI"),
    reason="redis-server is not installed, so the Celery tests did not run",
)


def require(program):
    if not shutil.which(program) and not os.environ.get("CI"):
        pytest.skip(f"{program} is not installed, so the tests that need it did not run")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"not within {seconds} s"
        time.sleep(0.02)
    return value


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("WINDREL_")}
    return inherited | {f"WINDREL_{name.upper()}": str(value) for name, value in settings.items()}


def windrel(*arguments, stdin=None, cwd=None, **settings):
    command = [WINDREL, *map(str, arguments)]
    return subprocess.run(
        command, input=stdin, cwd=cwd, env=environment(**settings), capture_output=True, text=True, timeout=120
    )


class Process:
    def __init__(self, command, **settings):
        self.command, self.env = [str(word) for word in command], environment(**settings)

    def start(self):
        self.process = subprocess.Popen(self.command, env=self.env, stdout=subprocess.DEVNULL)

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            for child in self.children():
                with contextlib.suppress(psutil.NoSuchProcess):
                    child.kill()
            self.kill()


class Server(Process):
    def __init__(self, folder, program=WINDREL, **settings):
        self.folder, port = folder, free_port()
        super().__init__([program, "serve", "--port", port, "--data-dir", folder], **settings)
        self.url = f"http://127.0.0.1:{port}"
        self.http = httpx.Client(base_url=self.url, timeout=90, trust_env=False)

    def ready(self):
        assert self.process.poll() is None, "the server ended"
        with contextlib.suppress(httpx.TransportError):
            return self.http.get("/readyz").is_success

    def start(self):
        super().start()
        until(self.ready, 150)

    def query(self, sql, timeout=30):
        with contextlib.closing(sqlite3.connect(self.folder / "windrel.db", timeout=timeout)) as store, store:
            return store.execute(sql).fetchall()


class Redis(Process):
    def __init__(self, folder):
        self.port = free_port()
        super().__init__(["redis-server", "--bind", "127.0.0.1", "--port", self.port, "--save", "", "--dir", folder])
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)

    def answers(self):
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port), 1):
            return True

    def start(self):
        super().start()
        until(self.answers)
