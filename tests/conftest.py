import pytest
from hypothesis import HealthCheck, settings

from tests.support.processes import Server

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One `windrel serve` for all tests that only make requests."""
    with Server(tmp_path_factory.mktemp("store")) as running:
        yield running


@pytest.fixture(scope="session")
def http(server):
    return server.http


@pytest.fixture
def own_server(tmp_path):
    """Starts a server with the given settings, for a test that needs an empty store or kills it."""
    started = []

    def start(**settings):
        started.append(Server(tmp_path / "store", **settings))
        return started[-1].__enter__()

    yield start
    for running in started:
        running.__exit__()
