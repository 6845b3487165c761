import gc
import os
import subprocess
import sys
from contextlib import ExitStack
from functools import cache

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as `windrel` sets it; idle threads would spin

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.processes import Postgres, postgres_program
from engine.base.jit import engine_digest
from engine.base.kernel_cache import is_marked_saved
from service.runtime.field_docstrings import read_docstrings_quickly
from tests.support.processes import Server, require

read_docstrings_quickly()

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=int(os.environ.get("PROPERTY_CASES", "25")),
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ON_BOTH_DATABASES = ("service/storage/", "service/fleet/", "service/jobs/", "test_datasets.py")
SLOWEST = (
    "test_runners.py",
    "test_openapi.py",
    "test_pages.py",
    "test_commands.py",
    "test_cluster.py",
    "test_analyses.py",
)
COMPILE = (
    "from service.runtime.startup import lean_models; lean_models()\n"
    "from service.analyses.warmup import warm_stage\nfor stage in {}: warm_stage(stage)"
)


def pytest_sessionstart(session):
    """Before several processes would each compile the same kernels. The O&M kernel takes as long as all the others."""
    if session.config.getoption("numprocesses", None) and not hasattr(session.config, "workerinput"):
        halves = [["jobs", "pushes"], ["analyses", "array_pass"]]
        halves = [half for half in halves if not all(is_marked_saved(stage, engine_digest()) for stage in half)]
        for compiler in [subprocess.Popen([sys.executable, "-c", COMPILE.format(half)]) for half in halves]:
            compiler.wait()


def pytest_collection_modifyitems(items):
    """So that no long file is left to run alone at the end."""
    items.sort(key=lambda item: (*SLOWEST, item.path.name).index(item.path.name))
    gc.freeze()


def pytest_generate_tests(metafunc):
    if "database" in metafunc.fixturenames and any(part in metafunc.definition.nodeid for part in ON_BOTH_DATABASES):
        metafunc.parametrize("database", ["sqlite", "postgresql"], indirect=True, scope="module")


@pytest.fixture(scope="module")
def database(request):
    return getattr(request, "param", "sqlite")


@pytest.fixture(scope="session")
def new_store():
    """Gives the settings for an empty store of a kind."""
    with ExitStack() as stack:

        @cache
        def postgres():
            require("initdb", postgres_program)
            return stack.enter_context(Postgres())

        yield lambda kind: {"database_url": postgres().new_database()} if kind == "postgresql" else {}


@pytest.fixture(scope="session")
def shared_servers(tmp_path_factory, new_store):
    with ExitStack() as stack:
        yield cache(
            lambda kind: stack.enter_context(Server(tmp_path_factory.mktemp(kind), workers=1, **new_store(kind)))
        )


@pytest.fixture(scope="module")
def server(shared_servers, database):
    """One `windrel serve` for all tests that only make requests."""
    return shared_servers(database)


@pytest.fixture(scope="module")
def http(server):
    return server.http


@pytest.fixture
def own_store(tmp_path, new_store, database):
    """Its settings."""
    return {"data_dir": tmp_path / "store", **new_store(database)}


@pytest.fixture
def own_server(own_store):
    """Starts a server on `own_store` with the given settings, for a test that needs an empty store or kills it."""
    place = dict(own_store)
    folder = place.pop("data_dir")
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(Server(folder, **place | settings))
