"""How a client reaches a server: by which resolver, through which proxy, and past a frozen one."""

import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import obverse
from benchmarks.chaos.processes import healthy
from benchmarks.chaos.proxy import Proxy
from obverse.rpc import channel
from obverse.rpc.address import Address
from obverse.rpc.proxies import proxy_for
from obverse_server import Server
from tests.processes import ServerProcess, eventually
from tests.rpc.http_proxy import http_proxy
from tests.storage.databases import cluster, postgres
from tests.studies import bowl, finish, spec

__all__ = ["cluster", "postgres"]

FAR = "127.1"
"""Loopback to the system's resolver. To Obverse it is a name like any other machine's."""


@pytest.fixture(autouse=True)
def _no_outside_proxy(monkeypatch):
    for key in [key for key in os.environ if key.lower().endswith("_proxy")]:
        monkeypatch.delenv(key)


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.setattr(channel, "_LOOK_SECONDS", 0.05)


@pytest.fixture
def port():
    """It refuses connections, and once it listens, it never answers."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield bound


@pytest.mark.parametrize("variable", ["http_proxy", "https_proxy"])
def test_a_proxy_is_left_alone_while_the_direct_way_works(tmp_path, monkeypatch, variable):
    with http_proxy() as proxy:
        monkeypatch.setenv(variable, f"http://{proxy.address}")
        with Server(tmp_path / "db", listen="127.0.0.1:0") as server:
            client = obverse.connect(f"{FAR}:{server.address.port}", patience=0)
            assert len(finish(client.create_study(spec()))) == 40
        with client, pytest.raises(obverse.UnavailableError):
            client.studies()
        assert proxy.asked == []


@pytest.mark.parametrize("firewall", ["rejects", "drops"])
def test_a_server_that_only_the_proxy_can_reach_is_found(
    server, port, monkeypatch, hasty, firewall
):
    if firewall == "drops":
        port.listen()
    address = f"{FAR}:{port.getsockname()[1]}"
    with http_proxy(server.address.port) as proxy:
        monkeypatch.setenv("https_proxy", f"http://{proxy.address}")
        with obverse.connect(address) as client:
            assert len(finish(client.create_study(spec()))) == 40
        assert proxy.asked == [address]


def test_the_error_names_the_proxy_and_not_its_password(port, monkeypatch):
    address = f"{FAR}:{port.getsockname()[1]}"
    with http_proxy() as proxy, pytest.raises(obverse.UnavailableError) as caught:
        monkeypatch.setenv("http_proxy", f"http://me:tiger@{proxy.address}/")
        with obverse.connect(address, connect_timeout=0) as client:
            client.studies()
    direct, other = str(caught.value).split("; or at ")
    assert direct == f"no answer from the server at {address}: connection refused"
    assert other.startswith(f"{address} through the proxy {proxy.address} (http_proxy): ")
    assert "403" in other
    assert "tiger" not in other


@pytest.mark.parametrize(
    ("host", "exceptions", "used"),
    [
        ("head.lab.example", "", True),
        ("head.lab.example", "other, .LAB.example", False),
        ("head.lab.example", "other,", True),
        ("head.lab.example", "*", False),
        ("192.0.2.7", "192.0.2.0/24", False),
        ("192.0.2.7", "192.0.2.8/30,lab", True),
        ("localhost", "", False),
    ],
)
def test_no_proxy_is_obeyed(monkeypatch, host, exceptions, used):
    monkeypatch.setenv("https_proxy", "http://gate.example:3128")
    monkeypatch.setenv("no_proxy", exceptions)
    assert proxy_for(Address(host, 1)) == ("gate.example:3128 (https_proxy)" if used else None)


def test_the_systems_resolver_is_used_though_grpc_was_imported_first(server, monkeypatch):
    """Only the system's knows the name, as with NIS or LDAP."""
    monkeypatch.delenv("GRPC_DNS_RESOLVER")
    code = f"import grpc, obverse; print(obverse.connect('{FAR}:{server.address.port}').studies())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_a_resolver_that_the_user_chose_is_kept(monkeypatch):
    monkeypatch.setenv("GRPC_DNS_RESOLVER", "ares")
    code = "import os, obverse.rpc.channel; print(os.environ['GRPC_DNS_RESOLVER'])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "ares\n"


def test_a_silent_server_is_kept_until_another_is_active(postgres, hasty):
    """The proxy stands for a server too busy to answer: it holds all that is said, both ways."""
    active = Server(postgres, listen="127.0.0.1:0").__enter__()
    with (
        Server(postgres, listen="127.0.0.1:0") as standby,
        Proxy(active.address.port) as slow,
        obverse.connect(f"{slow.address},{standby.address}", patience=0) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        try:
            study = client.create_study(spec())
            slow.frozen = True
            asked = thread.submit(study.ask, 2)
            time.sleep(2 * channel._PROBE_SECONDS)
            slow.frozen = False
            first, second = asked.result()  # With no patience, a call given up would have failed.
            slow.frozen = True
            told = thread.submit(study.tell, first, bowl(**first.params))
        finally:
            active.__exit__()
        assert told.result().verdict == "accepted"
        assert study.tell(second, bowl(**second.params)).verdict == "accepted"


def test_two_addresses_of_one_server_do_not_break_a_waiting_ask(server, hasty):
    with (
        Proxy(server.address.port) as other,
        obverse.connect(f"{server.address},{other.address}", patience=0) as client,
    ):
        (study := client.create_study(spec())).pause()
        assert not study.calls.ask(1, wait=0.5).trials


@pytest.mark.slow
def test_a_waiting_ask_leaves_a_frozen_server_before_its_own_deadline(postgres, tmp_path):
    with (
        ServerProcess(postgres, log=tmp_path / "log") as active,
        Server(postgres, listen="127.0.0.1:0") as standby,
        obverse.connect(f"{active.address},{standby.address}") as client,
        ThreadPoolExecutor(1) as thread,
    ):
        (study := client.create_study(spec())).pause()
        asked = thread.submit(study.calls.ask, 1, wait=60)
        active.process.send_signal(signal.SIGSTOP)
        eventually(lambda: healthy(str(standby.address)))
        standby.client().study("s").resume()
        try:
            assert len(asked.result(30).trials) == 1  # Its deadline is 90 s.
        finally:
            active.kill()
