"""Commands that are given a database which a run or a server holds."""

import dataclasses
import json
import os
import stat

import pytest

import obverse
from obverse.errors import AuthenticationError, StateError
from obverse_server import Server
from obverse_server.api.access import Access, Role
from obverse_server.api.door import Door
from obverse_server.cli import local
from tests.processes import ServerProcess
from tests.studies import spec


@pytest.fixture
def db(tmp_path, monkeypatch):
    """Its path is far longer than that of a Unix socket may be."""
    monkeypatch.setattr(local, "_LOCK_SECONDS", 0.1)
    path = tmp_path / ("deep " * 30) / "my.db"
    with Server(path) as server:
        server.client().create_study(spec())
    return path


def pause(db):
    with local.open_database(str(db), "change") as client:
        return client.study("s").pause().state


def test_a_command_reaches_the_holder_by_any_name_and_with_no_token(db, tmp_path, monkeypatch):
    monkeypatch.setenv("OBVERSE_TLS", "1")
    (tmp_path / "link.db").symlink_to(db)
    with Server(db, door=True, access=Access({"other": Role.READ})) as server:
        study = server.client(worker="busy").study("s")
        study.ask()
        assert pause(tmp_path / "link.db") == study.status().state == "paused"
        with local.open_database(str(db), "read") as client:
            assert [worker.name for worker in client.study("s").workers()] == ["busy"]
    assert not list(db.parent.glob("*.door"))


@pytest.mark.parametrize("token", ["", "guess"])
def test_the_port_is_of_no_use_without_the_file(db, token):
    with (
        Server(db, door=True),
        obverse.connect(str(Door.of(db).address), token=token) as client,
        pytest.raises(AuthenticationError),
    ):
        client.studies()


@pytest.mark.parametrize(("database", "door"), [(0o644, 0o600), (0o664, 0o640), (0o666, 0o644)])
def test_only_those_who_may_write_to_the_database_may_read_the_file(db, database, door):
    db.chmod(database)
    with Server(db, door=True):
        assert stat.S_IMODE(db.with_name("my.db.door").stat().st_mode) == door


def test_a_user_who_may_only_read_still_reads(db, monkeypatch):
    with Server(db, door=True), monkeypatch.context() as user:
        user.setattr(os, "access", lambda path, mode: mode != os.W_OK)  # Tests may run as root.
        with local.open_database(str(db), "read") as client:
            assert client.study("s").status().state == "active"
        with pytest.raises(StateError, match="read-only"):
            pause(db)


def test_the_file_of_a_killed_server_is_passed_over_and_then_replaced(db, tmp_path):
    with ServerProcess(db, log=tmp_path / "log"):
        assert Door.of(db).open
    assert not Door.of(db).open
    assert pause(db) == "paused"
    with Server(db, door=True):
        assert Door.of(db).open


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (json.dumps(dataclasses.asdict(Door(1, "t", "node-7"))), "in use on node-7"),
        ('{"port": ', "in use by another program"),
        ("[]", "in use by another program"),
    ],
    ids=["elsewhere", "cut short", "no table"],
)
def test_a_holder_that_cannot_be_reached_is_explained(db, text, words):
    db.with_name("my.db.door").write_text(text)
    with Server(db), pytest.raises(StateError, match=f"{words}.*--server"):
        pause(db)
