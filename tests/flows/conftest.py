import os

import httpx
import pytest

from tailwave.flows.server import own_server
from tests.flows.harness import Bench


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory):
    with own_server(tmp_path_factory.mktemp("prefect")) as server:
        yield f"{server.address()}/api"


@pytest.fixture(autouse=True)
def _no_prefect_of_the_users(monkeypatch):
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def prefect(prefect_api, monkeypatch):
    """Runs report to the shared server. The value is a client of its API."""
    monkeypatch.setenv("PREFECT_API_URL", prefect_api)
    with httpx.Client(base_url=prefect_api, trust_env=False, timeout=120) as client:
        yield client


@pytest.fixture
def bench(tmp_path):
    made = Bench(tmp_path)
    yield made
    made.close()
