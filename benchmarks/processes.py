"""Real programs on loopback, for the benchmarks, the soak and the tests."""

import contextlib
import itertools
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

import psutil
import psycopg
import redis

WINDREL = str(Path(sys.executable).with_name("windrel"))
T = TypeVar("T")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def until(condition: Callable[[], T], seconds: float = 60) -> T:
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"not within {seconds} s")
        time.sleep(0.02)
    return value


def environment(**settings: object) -> dict[str, str]:
    """With these settings of windrel, and no others."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("WINDREL_")}
    return inherited | {f"WINDREL_{name.upper()}": str(value) for name, value in settings.items()}


class Process:
    def __init__(self, command: Sequence[object], **settings: object) -> None:
        self.command, self.env = [str(word) for word in command], environment(**settings)
        self.options: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}

    def spawn(self) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(self.command, env=self.env, **self.options)

    def answers(self) -> bool:
        return True

    def start(self) -> None:
        self.process = self.spawn()
        until(lambda: self.process.poll() is not None or self.answers(), 150)
        if self.process.poll() is not None:
            raise RuntimeError(f"{self.command} ended with {self.process.poll()}.")

    def children(self) -> list[psutil.Process]:
        return psutil.Process(self.process.pid).children(recursive=True)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def kill_all(self) -> None:
        """With its children, as when its machine fails."""
        if self.process.poll() is None:
            psutil.Process(self.process.pid).suspend()  # or it would start others
            children = self.children()
            for child in children:
                with contextlib.suppress(psutil.NoSuchProcess):
                    child.kill()
            self.kill()
            until(lambda: all(gone(child.pid) for child in children))

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill_all()


def gone(pid: int) -> bool:
    with contextlib.suppress(psutil.NoSuchProcess):
        return bool(psutil.Process(pid).status() == psutil.STATUS_ZOMBIE)
    return True


def listens(port: int) -> bool:
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


class Redis(Process):
    def __init__(self, folder: object, *options: object) -> None:
        self.port = free_port()
        place = ("--bind", "127.0.0.1", "--port", self.port, "--dir", folder)
        super().__init__(["redis-server", *place, "--save", "", *options])
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)

    def answers(self) -> bool:
        return listens(self.port)


def postgres_program(name: str) -> str | None:
    """Debian keeps the server's programs off the PATH."""
    return shutil.which(
        name, path=os.pathsep.join([*map(str, Path("/usr/lib/postgresql").glob("*/bin")), *os.get_exec_path()])
    )


class Postgres(Process):
    """A new cluster that syncs its commits, with the user `windrel`."""

    PASSWORD = "made-up-pa55word"

    def __init__(self) -> None:
        self.folder, self.port, self._numbers = (
            Path(tempfile.mkdtemp(prefix="windrel-postgres-")),
            free_port(),
            itertools.count(),
        )
        options = ("-h", "127.0.0.1", "-p", self.port, "-k", "", "-c", "dynamic_shared_memory_type=mmap")
        super().__init__([postgres_program("postgres"), "-D", self.folder / "data", *options])
        self.options["cwd"] = self.folder
        if os.geteuid() == 0:  # it refuses to run as root
            shutil.chown(self.folder, "postgres")
            self.options["user"] = "postgres"
        (secret := self.folder / "password").write_text(self.PASSWORD)
        secret.chmod(0o644)
        choices = (
            "--no-sync",
            "--encoding=UTF8",
            "--no-locale",
            "--username=windrel",
            "--auth=scram-sha-256",
            f"--pwfile={secret}",
        )
        subprocess.run([str(postgres_program("initdb")), *choices, "data"], check=True, **self.options)

    def url(self, database: str) -> str:
        return f"postgresql://windrel:{self.PASSWORD}@127.0.0.1:{self.port}/{database}"

    def answers(self) -> bool:
        with contextlib.suppress(psycopg.OperationalError), psycopg.connect(self.url("postgres")):
            return True
        return False

    def new_database(self) -> str:
        """Its URL."""
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {(name := f'store{next(self._numbers)}')}")
        return self.url(name)

    def __exit__(self, *_: object) -> None:
        if self.process.poll() is None:
            self.process.send_signal(3)  # at once, but it gives its shared memory back
            self.process.wait()
        shutil.rmtree(self.folder)
