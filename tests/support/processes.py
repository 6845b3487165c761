"""Real servers, workers and commands, on loopback."""

import contextlib
import json
import os
import shutil
import ssl
import tempfile
from pathlib import Path
from subprocess import CompletedProcess

import httpx
import pytest

from benchmarks.processes import Process, environment, free_port
from service.storage.database import connect
from tests.support.forks import Fork

ROOT = Path(__file__).parents[2]
_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # never used; the default one is slow to load


def require(program, find=shutil.which):
    if not find(program) and not os.environ.get("CI"):
        pytest.skip(f"{program} is not installed, so the tests that need it did not run")


def windrel(*arguments, stdin="", cwd=None, **settings):
    with tempfile.TemporaryDirectory() as folder:
        streams = {name: Path(folder, name) for name in ("stdin", "stdout", "stderr")}
        streams["stdin"].write_text(stdin)
        code = Fork(arguments, environment(**settings), cwd, **streams).wait()
        return CompletedProcess(arguments, code, streams["stdout"].read_text(), streams["stderr"].read_text())


class Windrel(Process):
    """A fork, unless the `program` to run is named."""

    def __init__(self, arguments, folder, program=None, fork_workers=True, **settings):
        # Other tests keep the processor busy, and would starve a worker that yields to them.
        super().__init__([program, *arguments], data_dir=folder, worker_niceness=0, **settings)
        self.folder, self.program, self.settings = folder, program, {"data_dir": folder, **settings}
        self.fork_workers = fork_workers and arguments[0] == "serve" and "broker_url" not in settings
        self.log = folder.with_name(f"{folder.name}-{free_port()}.log")
        self.log.touch()

    def spawn(self):
        if not self.program:
            return Fork(self.command[1:], self.env, fork_workers=self.fork_workers, stderr=self.log)
        with self.log.open("a") as self.options["stderr"]:
            return super().spawn()

    def logged(self):
        return [json.loads(line) for line in self.log.read_text().splitlines()]

    def __exit__(self, *_):
        super().__exit__()
        print(*(line for line in self.log.read_text().splitlines() if '"INFO"' not in line), sep="\n")


class Server(Windrel):
    def __init__(self, folder, program=None, **settings):
        super().__init__(["serve", "--port", port := free_port()], folder, program, **settings)
        self.url = f"http://127.0.0.1:{port}"
        self.http = self.client()
        self.store = connect(settings.get("database_url") or f"sqlite:///{folder}/windrel.db")

    def client(self, key=None):
        headers = {"authorization": f"Bearer {key}"} if key else {}
        return httpx.Client(base_url=self.url, timeout=90, trust_env=False, headers=headers, verify=_TLS)

    def answers(self):
        with contextlib.suppress(httpx.TransportError):
            return self.http.get("/readyz").is_success

    def query(self, sql):
        with self.store.read() as connection:
            return [tuple(row) for row in connection.exec_driver_sql(sql)]

    def run(self, *arguments):
        """A command on this server's store."""
        return windrel(*arguments, **self.settings)

    def new_key(self, name, scopes, *more):
        done = self.run("keys", "create", name, "--scope", scopes, *more)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def __exit__(self, *_):
        self.store.close()
        super().__exit__()
