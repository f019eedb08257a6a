"""Commands that are given a database which a run or a server holds."""

import os
import socket
import stat
from contextlib import ExitStack, nullcontext
from pathlib import Path

import pytest

import obverse
from obverse.errors import AuthenticationError, StateError, UnavailableError
from obverse_server import Server
from obverse_server.api.access import Access, Role
from obverse_server.api.door import Door, find_door
from obverse_server.cli import local
from tests import processes
from tests.cli.doors import (
    COLLEAGUE,
    OWNER,
    STRANGER,
    TEAM,
    as_user,
    calls,
    colleagues_server,
    copy_files,
    names,
    pause,
    rewrite_door,
    running,
    shared,
)
from tests.processes import ServerProcess, eventually
from tests.storage.databases import cluster, postgres
from tests.studies import spec

__all__ = ["calls", "cluster", "postgres", "shared"]


@pytest.fixture
def db(tmp_path, monkeypatch):
    """Its path is far longer than that of a Unix socket may be."""
    monkeypatch.setattr(local, "_LOCK_SECONDS", 0.1)
    path = tmp_path / ("deep " * 30) / "my.db"
    with Server(path) as server:
        server.client().create_study(spec())
    return path


def serving(server):
    try:
        server.require_serving()
    except UnavailableError:
        return False
    return True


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


@pytest.mark.parametrize("text", ['{"port": ', "[]", "[" * 4000], ids=["cut", "list", "deep"])
def test_a_holder_that_cannot_be_reached_is_explained(db, text):
    db.with_name("my.db.door").write_text(text)
    with Server(db), pytest.raises(StateError, match=r"in use by another program.*--server"):
        pause(db)


def test_a_copy_of_a_running_runs_folder_is_a_database_of_its_own(tmp_path):
    original, copy = tmp_path / "original", tmp_path / "copy"
    with running(original):
        copy_files("-a", original, copy)
        processes.obverse("delete", "s", "--yes", "--db", "copy/obverse.db", cwd=tmp_path)
        assert (names(original / "obverse.db"), names(copy / "obverse.db")) == (["s"], [])


def test_a_copy_that_another_program_holds_does_not_lead_to_the_original(db, tmp_path, calls):
    with Server(db, door=True):
        copy_files("-a", db.parent, tmp_path / "copy")
        with Server(copy := tmp_path / "copy" / "my.db"), pytest.raises(StateError, match="in use"):
            pause(copy)
    assert not calls


def test_a_door_beside_another_database_is_passed_over(db, tmp_path, calls):
    with Server(other := tmp_path / "other.db", door=True):
        copy_files(f"{other}.door", f"{db}.door")
        assert pause(db) == "paused"
    assert not calls


def test_a_relative_path_and_a_folder_of_hard_links_reach_the_holder(db, tmp_path, monkeypatch):
    monkeypatch.chdir(db.parent)
    with Server(db, door=True) as server:
        copy_files("-al", db.parent, tmp_path / "links")
        for name in ("my.db", "../links/my.db"):
            assert pause(name) == server.client().study("s").status().state == "paused"
            server.client().study("s").resume()


def test_a_lone_hard_link_is_refused_while_the_file_is_held(db, tmp_path):
    (link := tmp_path / "link.db").hardlink_to(db)
    with Server(db, door=True), pytest.raises(StateError, match="in use under another name"):
        pause(link)
    assert pause(link) == "paused"


def test_the_door_follows_the_server_to_a_file_that_took_the_place_of_its_own(db, tmp_path):
    moved, other = tmp_path / "moved" / "my.db", tmp_path / "other" / "my.db"
    with Server(other) as server:
        server.client().create_study(spec())
    with Server(db, door=True) as server:
        first = Door.of(db)
        db.parent.rename(moved.parent)
        assert find_door(moved) == first
        eventually(lambda: not serving(server))
        db.parent.mkdir(exist_ok=True)
        other.rename(db)
        eventually(lambda: find_door(db))

        assert pause(moved) == "paused"
        assert server.client().study("s").status().state == "active"
        assert pause(db) == server.client().study("s").status().state == "paused"


def test_a_command_that_waited_cannot_change_a_file_that_replaced_its_own(db, tmp_path):
    copy_files(db, restored := tmp_path / "restored.db")
    with Server(db, door=True), local.open_database(str(db), "change") as client:
        study, first = client.study("s"), Door.of(db)
        restored.replace(db)
        assert find_door(db) != first
        eventually(lambda: find_door(db))
        with pytest.raises(AuthenticationError):
            study.pause()
        assert pause(db) == "paused"


def test_a_standby_that_takes_over_is_reached(postgres, monkeypatch):
    with ExitStack() as active:
        active.enter_context(Server(postgres, door=True)).client().create_study(spec())
        first = find_door(postgres)
        with Server(postgres, door=True):
            assert first and find_door(postgres) == first
            active.close()
            eventually(lambda: find_door(postgres))
            assert pause(postgres) == "paused"
            monkeypatch.setenv("PGSERVICEFILE", "may-lead-to-another-server")
            assert find_door(postgres) is None


def test_a_new_name_of_the_machine_locks_nobody_out(db, postgres, monkeypatch):
    with Server(db, door=True), Server(postgres, door=True) as server:
        server.client().create_study(spec())
        monkeypatch.setattr(socket, "gethostname", lambda: "on-another-network.local")
        assert pause(db) == pause(postgres) == "paused"


@pytest.mark.parametrize("host", ["node-7", socket.gethostname()], ids=["other name", "same name"])
def test_another_machine_is_named_and_not_called(db, calls, host):
    with Server(db, door=True):
        rewrite_door(db, host=host, machine="another")
        with pytest.raises(StateError, match=f"in use on {host}.*--server"):
            pause(db)
    assert not calls


@pytest.mark.parametrize(
    ("mode", "author", "door_mode", "believed"),
    [
        (0o644, OWNER, 0o600, True),
        (0o644, 0, 0o600, True),
        (0o666, STRANGER, 0o644, True),
        (0o644, STRANGER, 0o644, False),
        (0o664, STRANGER, 0o640, False),
        (0o644, OWNER, 0o666, False),
        (0o644, OWNER, 0o660, False),
    ],
)
def test_a_door_is_believed_only_from_a_writer(shared, calls, mode, author, door_mode, believed):
    shared.chmod(mode)
    with Server(shared, door=True):
        os.chown(door := f"{shared}.door", author, TEAM)  # As in a folder that gives its group.
        Path(door).chmod(door_mode)
        with nullcontext() if believed else pytest.raises(StateError, match="in use"):
            pause(shared)
    assert bool(calls) == believed


def test_a_colleagues_run_is_reached(shared):
    with colleagues_server(shared), as_user(OWNER, TEAM):
        assert Path(f"{shared}.door").stat().st_uid == COLLEAGUE
        assert pause(shared) == "paused"


@pytest.mark.parametrize("kind", ["link", "fifo", "folder"])
def test_only_a_plain_file_is_a_door(db, tmp_path, calls, kind):
    door = db.with_name("my.db.door")
    with Server(db, door=True):
        real = door.rename(tmp_path / "real")
        {"link": lambda d: d.symlink_to(real), "fifo": os.mkfifo, "folder": Path.mkdir}[kind](door)
        with pytest.raises(StateError, match="in use"):
            pause(db)
    assert not calls


def test_a_strangers_file_in_the_way_stops_no_server_and_gets_no_token(shared, caplog):
    (door := Path(f"{shared}.door")).touch()
    door.chmod(0o666)
    os.chown(door, STRANGER, STRANGER)
    with as_user(OWNER, TEAM), Server(shared, door=True) as server:
        assert server.client().study("s").pause().state == "paused"
        assert door.read_text() == ""
    assert caplog.text.count("cannot reach this process") == 1
