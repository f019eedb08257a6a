import os

import pytest

import obverse
from obverse_server import Server
from tests.simulator.bench import Bench


@pytest.fixture(autouse=True)
def _no_outside_settings(monkeypatch):
    for key in [key for key in os.environ if key.startswith("OBVERSE_")]:
        monkeypatch.delenv(key)


@pytest.fixture
def server(tmp_path):
    """A real gRPC server on loopback, in this process."""
    with Server(tmp_path / "obverse.db", listen="127.0.0.1:0") as running:
        yield running


@pytest.fixture
def client(server):
    with obverse.connect(str(server.address), patience=30) as connected:
        yield connected


@pytest.fixture
def bench(tmp_path):
    """Its folder has a space and a dot in its name, and is never the working directory."""
    return Bench(tmp_path / "my sim" / "v3.10")
