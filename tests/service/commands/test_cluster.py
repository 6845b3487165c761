"""The commands and settings of the Dockerfile and docker-compose.yml, as plain processes on loopback."""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import yaml

from benchmarks.processes import WINDREL, Postgres, Redis, gone, until
from tests.support.client import Turbine, ok, problem
from tests.support.jobs import SMALL, ended, submit
from tests.support.metrics import scraped
from tests.support.processes import ROOT, Server, Windrel, require

DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
COMPOSE = (ROOT / "docker-compose.yml").read_text()
SERVICES = yaml.safe_load(re.sub(r"\$\{\w+:-(\w+)}", r"\1", COMPOSE))["services"]


def test_only_the_api_is_published_no_secret_has_a_default_and_the_image_is_not_root():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    secrets = [
        value for own in SERVICES.values() for name, value in own.get("environment", {}).items() if "PASSWORD" in name
    ]
    assert len(secrets) == 3
    assert all(value.startswith("${POSTGRES_PASSWORD:?") for value in secrets)
    assert urlsplit(SERVICES["api"]["environment"]["WINDREL_DATABASE_URL"]).password is None
    assert re.findall(r"^USER (\S+)", DOCKERFILE, re.M) == ["10001"]
    copied = {name for line in re.findall(r"^COPY ([^-].*) \S+$", DOCKERFILE, re.M) for name in line.split()}
    assert copied == {line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line.startswith("!")}
    assert all((ROOT / name).exists() for name in copied)


def test_the_cluster_serves_pushes_and_jobs(tmp_path, new_store, monkeypatch):
    require("redis-server")
    with ExitStack() as stack:
        store, redis = urlsplit(new_store("postgresql")["database_url"]), stack.enter_context(Redis(tmp_path))
        given = dict(SERVICES["api"]["environment"])
        assert given == SERVICES["worker"]["environment"]
        assert SERVICES["api"]["env_file"] == SERVICES["worker"]["env_file"] == [{"path": ".env", "required": False}]
        assert SERVICES["api"]["ports"][0].endswith(f":{given.pop('WINDREL_PORT')}")
        monkeypatch.setenv("PGPASSWORD", given.pop("PGPASSWORD") and Postgres.PASSWORD)
        here = {"postgres:5432/windrel": f"127.0.0.1:{store.port}{store.path}", "redis:6379": f"127.0.0.1:{redis.port}"}
        settings = {
            name.removeprefix("WINDREL_").lower(): re.sub("|".join(here), lambda m: here[m[0]], value)
            for name, value in given.items()
        }
        api = Server(tmp_path, WINDREL, **settings)
        api.command += SERVICES["api"]["command"][2:]
        assert api.run(*json.loads(re.search(r"^RUN (\[.*)", DOCKERFILE, re.M)[1])[1:]).returncode == 0
        assert (
            "Without a key"
            in api.run(
                "serve", "--host", re.search(r"WINDREL_HOST=(\S+)", DOCKERFILE)[1].replace("0.0.0.0", "plant.example")
            ).stderr
        )
        key = api.new_key("first", "admin")
        check = json.loads(re.search(r"HEALTHCHECK .* CMD (.*)", DOCKERFILE)[1])
        inside = os.environ | {"PATH": str(Path(sys.executable).parent), "WINDREL_PORT": str(api.http.base_url.port)}
        assert subprocess.run(check, env=inside, capture_output=True).returncode == 1
        worker = stack.enter_context(Windrel(SERVICES["worker"]["command"][1:], tmp_path, **settings))
        stack.enter_context(api)
        until(lambda: subprocess.run(check, env=inside).returncode == 0)
        problem(api.http.get("/v1/fleet"), 401)
        http, pushes = api.client(key), 0
        http.headers["connection"] = "close"
        turbine = Turbine(http)
        while len({line["pid"] for line in api.logged() if line.get("path", "").endswith("history")}) < 2:
            pushes += turbine.push([pushes], [pushes % 3])["accepted"]
        assert scraped(http)["windrel_pushed_samples_total", "accepted"] == turbine.reliability()["samples"] == pushes
        job = ended(http, submit(http, SMALL))
        assert job["status"] == "succeeded"
        assert job["id"] in [line.get("job_id") for line in worker.logged()]
        assert ok(http.get("/v1/jobs"))["jobs"][0]["id"] == job["id"]
        worker.process.terminate()
        assert worker.process.wait(20) == 0
        children = api.children()
        api.kill()
        until(lambda: all(gone(child.pid) for child in children), 30)  # none keeps the port
